"""Gram matrices as papers print them and as people store them."""

import json
from pathlib import Path

import numpy as np
import pytest
from flint import fmpq
from scipy.io import savemat
from support import write

from certbp import InputError, audit_claim
from certbp.audit.data_files import read_gram, read_list

MATRIX = [[4, fmpq(-1, 2), fmpq(3, 1000)], [fmpq(-1, 2), 5, 2], [fmpq(3, 1000), 2, 6]]
BODY = "4 & -0.5 & 0.003 \\\\\n-0.5 & 5 & 2 \\\\\n0.003 & 2 & 6\n"
PMATRIX = f"\\begin{{pmatrix}}\n{BODY}\\end{{pmatrix}}\n"


def gram(text, order=3):
    return [[cell.value for cell in row] for row in read_gram(Path(write("g.txt", text)), order).rows]


@pytest.mark.parametrize(
    "text",
    [
        PMATRIX,
        PMATRIX.replace("pmatrix", "bmatrix").replace("\n", " "),
        f"% the Gram matrix\n\\[ Q_0 = \\left(\\begin{{array}}{{rr|r}}{BODY}\\\\ \\hline\\end{{array}}\\right). \\]",
        f"\\begin{{equation}}\\label{{q}}\\mathbf{{Q}} = {PMATRIX}\\end{{equation}}",
        PMATRIX.replace("-0.5", "-\\frac{1}{2}").replace("0.003", "\\phantom{-}3 \\times 10^{-3}"),
        "\\begin{tabular}{c|ccc} & $1$ & $x$ & $y$ \\\\ $1$ & 4 & $-0.5$ & 0.003 \\\\[2pt]"
        " $x$ & & 5 & 2 \\\\ $y$ & & & 6"
        "\\end{tabular}",
        "\\frac12 \\begin{pmatrix} 8 & \\cdot & \\cdot \\\\ -1 & 10 & \\cdot \\\\ 0.006 & 4 & 12 \\end{pmatrix}",
        "Q = 10^{-3} \\begin{pmatrix} 4000 \\\\ -500 & 5000 \\\\ 3 & 2000 & 6000 \\end{pmatrix}",
        "4\n-0.5 5\n0.003 2 6\n",
        "4 -0.5 0.003\n   5 2\n     6\n",
        "The Gram matrix\n4,-0.5,0.003\n,5,2\n,,6\n",
        "4;;\n-0,5;5;\n0,003;2;6\n",
        "4 -0.5 0.003\n* 5 2\n* * 6\n",
        "a 4\nb -0.5 5\nc 0.003 2 6\n",
        "[[4], [-1/2, 5], [0.003, 2, 6]]",
    ],
)
def test_latex_and_triangles(text):
    assert gram(text) == MATRIX


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (PMATRIX + "^{-1}", "line 5: .*behind the matrix"),
        (PMATRIX + "+" + PMATRIX, "behind the matrix"),
        ("2Q = " + PMATRIX, "line 1: .*in front of the matrix"),
        ("Q^{-1} = " + PMATRIX, "in front of the matrix"),
        ("\\sqrt{2}" + PMATRIX, "in front of the matrix"),
        (PMATRIX.replace("pmatrix", "vmatrix"), "only the environments"),
        (PMATRIX.replace("& 5", "& \\sqrt{5}"), "line 3 has the entry"),
        (PMATRIX.replace("& 5", "& 5\\frac{1}{2}"), "line 3 has the entry"),
        (PMATRIX.replace("& 5", "& 5\\cdot 10^{-3}\\cdot 2"), "line 3 has the entry"),
        (PMATRIX.replace("& 5", "&"), "line 3 has the entry ''"),
        ("4\n-0.5 5\n0.003 2\n", "expected 3 rows of 3 numbers"),
        ("1 1 1 1\n4 -0.5 0.003\n5 2\n6\n", "expected 3 rows of 3 numbers"),
        ("4,-0.5,0.003\n,5,2\n,6,\n", "expected 3 rows of 3 numbers"),
        ("4\n-0.5 5\n0.003 NaN 6\n", "line 3 has the entry 'NaN'"),
        ("1 1 2 3\n1 4 0 0\n2 0 5 0\n3 0 0 6\n", "line 1: .*may be a row"),
        ("Cholesky factor\n4\n-0.5 5\n0.003 2 6\n", "line 1: the title says 'Cholesky'"),
        ("inv([[1, 0, 0], [0, 1, 0], [0, 0, 2]])", "line 1: the function 'inv'"),
        ("Inverse[{{1, 0, 0}, {0, 1, 0}, {0, 0, 2}}]", "the function 'Inverse'"),
    ],
)
def test_what_may_be_another_matrix_is_refused(text, complaint):
    with pytest.raises(InputError, match=f"g.txt: .*{complaint}"):
        gram(text)


@pytest.mark.parametrize(
    ("text", "complaint"), [("w2 = 1\nw1 = 3\n", "line 2: the label 1 follows 2"), ("[1, , 3]", "entry 2: it is empty")]
)
def test_a_list_whose_positions_are_in_doubt_is_refused(text, complaint):
    with pytest.raises(InputError, match=complaint):
        read_list(Path(write("w.txt", text)))


def proof_from(file, more=""):
    claim = 'variables = ["x"]\nminimize = "x^2 - 2*x + 2"\n[claim]\nbound = 0\n[[claim.term]]\nbasis = ["1", "x"]\n'
    return audit_claim(write("c.toml", f'{claim}gram = "{file}"\n{more}')).proof


@pytest.mark.parametrize("file", ["g.npz", "g.mat"])
def test_an_archive_of_arrays(file):
    def save(**arrays):
        return np.savez_compressed(file, **arrays) if file == "g.npz" else savemat(file, arrays)

    right, wrong = np.array([[2, -1], [-1, 1]]), np.array([[2, 1], [1, 1]])
    save(Q=right, other=np.eye(3))
    assert proof_from(file) == "exact"
    save(Q=right, R=wrong, other=np.eye(3))
    assert [proof_from(file, f'array = "{name}"') for name in "QR"] == ["exact", "invalid"]
    for more, complaint in [("", 'as in array = "Q"'), ('array = "other"', "2 by 2 matrix named 'other'")]:
        with pytest.raises(InputError, match=complaint):
            proof_from(file, more)


def test_arrays_that_are_refused():
    np.savez("g.npz", Q=np.array([[2, -1], [-1, 1]], dtype=object))
    with open("g.npy", "wb") as file:
        np.save(file, np.eye(2))
        np.save(file, np.eye(2))
    for file, more, complaint in [
        ("g.npz", "", "pickled objects are never loaded"),
        ("g.npy", "", "more follows the first array"),
        ("g.npy", 'array = "Q"', "names a matrix in a .npz or .mat file"),
        (write("h.npz", "2 -1"), "", "not a readable .npz file"),
    ]:
        with pytest.raises(InputError, match=complaint):
            proof_from(file, more)


@pytest.mark.parametrize("table", ["data", "constraint", "monomial", "solution", "term", "sos"])
def test_certsdp_has_no_key_that_is_passed_over_in_its_mathematics(table):
    monomial, one = {"exponents": [1], "coefficient": "1"}, {"exponents": [0], "coefficient": "1"}
    constraint, sos = {"name": "g", "polynomial": [monomial]}, {"squares": [[one]]}
    data, term = {"variables": ["x"], "polynomial": [monomial], "constraints": [constraint]}, {"sos": sos}
    term["constraint_product"], solution = ["g"], {"terms": [term]}
    document = {"certsdp_certificate_version": "1.0", "certificate_type": "positivstellensatz_certificate"}
    document |= {"problem": {"data": data}, "solution": solution}
    assert audit_claim(write("c.json", json.dumps(document))).proof == "exact"
    tables = {"data": data, "constraint": constraint, "monomial": monomial, "solution": solution, "term": term}
    tables.get(table, sos)["sense"] = "<="
    with pytest.raises(InputError, match="unknown key 'sense'"):
        audit_claim(write("c.json", json.dumps(document)))
