"""A refutation says what is wrong, and the evidence holds the claim's own proof."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from support import run, write

from certbp import audit_claim

NOMINAL = """variables = ["x"]
minimize = "x^4 + (x - 1)^2 + y^2 + 3*y"
[follower]
variables = ["y"]
maximize = "y"
subject_to = ["(2 + u)*y - x <= 1"]
[[uncertainty]]
parameters = ["u"]
box = [[-1, 1]]
[claim]
point = {x = "0.5", y = "0.75"}
"""
WELLS = 'variables = ["x"]\nminimize = "3*x^4 - 4*x^3 - 12*x^2"\n[claim]\n'  # -5 at x = -1, and -32 at x = 2


def audit(text):
    return audit_claim(write("c.toml", text))


@pytest.mark.parametrize("value", ["", 'value = "3.125"'])
def test_a_point_that_ignores_the_uncertainty_gets_its_row_and_scenario(value):
    found = audit(NOMINAL + value)
    assert found.verdict == "refuted" and "it breaks (2 + u)*y - x <= 1 at u = 1" in found.reason


def test_a_point_that_breaks_a_row_only_by_rounding_is_not_blamed():
    claim = (
        'variables = ["x"]\nmaximize = "x"\nsubject_to = ["x^2 <= 2"]\n[claim]\nvalue = "1.2"\npoint = {x = "1.415"}'
    )
    found = audit(claim)
    assert found.verdict == "refuted" and "breaks" not in found.reason


@pytest.mark.parametrize(
    "claim", ["value = -5", "point = {x = -1}", 'point = {x = "-1.00"}', 'value = "-4.00"\npoint = {x = "-1.00"}']
)
def test_a_local_minimum_gets_the_better_point(claim):
    found = audit(WELLS + claim)
    assert found.verdict == "refuted" and found.reason.endswith("the better point is at x = 2")


def test_a_value_that_nothing_reaches_has_no_better_point():
    assert audit(WELLS + "value = -40").reason == "the optimum is -32"


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [('value = "-0.1"', "confirmed"), ('bound = "-0.1"\nvalue = 0', "confirmed"), ('value = "-0.100"', "refuted")],
)
def test_the_evidence_holds_the_repaired_proof(claim, verdict):
    term = '[[claim.term]]\nbasis = ["1", "x"]\ngram = [[1.1001, -1.0001], [-1.0001, 0.9999]]'
    write("c.toml", f'variables = ["x"]\nminimize = "x^2 - 2*x + 1"\n[claim]\n{claim}\n{term}')
    record = run("audit", "c.toml", "--json", "-o", "e.json").record
    assert (record["verdict"], record["proof"]) == (verdict, "repaired")
    evidence = json.loads(Path("e.json").read_text())
    proofs = [evidence["proof"], *(own["proof"] for own in evidence.get("exclusions", []))]
    is_main_proof = claim == 'value = "-0.1"'  # the others need the bound 0 too
    assert [Fraction(own["bound"]) for own in proofs] == [0] * (not is_main_proof) + [Fraction(-1, 10)]
    assert run("check", "e.json").status == 0
    assert all(run("show", "e.json", "--format", form).status == 0 for form in ("text", "html", "latex"))
