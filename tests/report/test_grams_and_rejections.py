"""A Gram matrix in place of long squares, and a rejection in place of a proof."""

import json
import random
import re

import pytest
import sympy
from pages import assert_fits
from support import run, write

import certbp


def proved_by(gram, basis):
    vector = sympy.Matrix(sympy.sympify(basis))
    objective = sympy.expand((vector.T * gram * vector)[0])
    lower = [[str(gram[i, j]) for j in range(i + 1)] for i in range(len(basis))]
    identity = {"bound": "0", "terms": [{"times": [], "basis": basis, "gram": lower}]}
    problem = {"variables": ["x", "y"], "minimize": str(objective).replace("**", "^")}
    proof = {"form": "direct", "bound": "0", "nodes": [{"identity": identity}]}
    return certbp.Certificate(
        json.dumps({"format": "certbp", "version": 1, "problem": problem, "proof": proof})
    ), objective


def test_a_gram_matrix_is_shown_where_its_squares_are_longer():
    draw, basis = random.Random(1), ["1", "x", "y", "x^2", "x*y", "y^2", "x^3", "y^3"]
    root = sympy.Matrix(8, 8, lambda *_: draw.randint(-9, 9))
    certificate, objective = proved_by(root * root.T / 7, basis)
    text = certificate.show()
    assert "M(v) stands for" in " ".join(text.split()) and not re.search(r"\d{6}", text)
    vector = sympy.Matrix(sympy.sympify(re.search(r"f = \[gram1\]\((.*)\)", text)[1]))
    rows = [sympy.sympify(f"[{line}]") for line in text.partition("has the rows\n")[2].splitlines()]
    shown = sympy.Matrix(8, 8, lambda i, j: rows[max(i, j)][min(i, j)])
    assert sympy.expand((vector.T * shown * vector)[0]) == objective
    assert certificate.show("html").partition('class="gram"')[2].count("<td>") == 36
    assert certificate.show("latex").count("gram1") == 2
    assert_fits([certificate])


def test_short_squares_stay_squares():
    certificate, _ = proved_by(sympy.Matrix([[1, -1], [-1, 2]]), ["x", "y"])
    assert "gram" not in certificate.show() and ")^2" in certificate.show()


@pytest.mark.parametrize(
    ("format", "raw", "escaped"),
    [("html", "<script>", "&lt;script&gt;"), ("latex", r"\input", r"\ensuremath{\backslash}input")],
)
def test_the_reason_for_a_rejection_stays_text(format, raw, escaped):
    labels = {"leader": ["<script>x</script> \\input{file}"]}
    problem = {"variables": ["x"], "minimize": "x", "subject_to": ["x >= 0"], "labels": labels}
    document = {"format": "certbp", "version": 2, "problem": problem, "point": {"values": {"x": "-1"}}}
    outcome = run("show", write("c.json", json.dumps(document)), "--format", format)
    assert outcome.status == 1 and "The certificate is rejected" in outcome.out
    assert raw not in outcome.out and escaped in outcome.out
