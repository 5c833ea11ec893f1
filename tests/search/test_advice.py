"""What a search says when it ends without the answer, or with one that the user may not expect."""

import pytest
from flint import fmpq

import certbp
from certbp.kernel.problem import read_model
from certbp.search.advice import explain_shortfall
from certbp.search.incumbent import Request
from certbp.search.strategy import new_incumbent
from certbp.supervision.clock import Clock

BOX = {"parameters": ["d", "e"], "box": [[90, 110], [0, 1]]}


def notes_of(variables, *rows, uncertainty=BOX, status="infeasible"):
    problem = certbp.Problem(variables=[*variables], minimize="x", subject_to=[*rows], uncertainty=[uncertainty])
    certificate = certbp.certify(problem)
    assert certificate.verdict.status == status
    return " ".join(certificate.notes)


def test_a_followers_balance_that_cannot_hold_for_every_demand():
    rows = ["balance: g + h == d", "0 <= g <= 80", "0 <= h <= 100"]
    follower = {"variables": ["g", "h"], "minimize": "bid*g + 30*h", "subject_to": rows}
    problem = certbp.Problem(
        variables=["bid"], maximize="(bid - 10)*g", subject_to=["0 <= bid <= 60"], follower=follower, uncertainty=[BOX]
    )
    (note,) = certbp.certify(problem).notes
    assert "balance" in note and "cannot hold for every d: no point meets it at d = 90 and at d = 110." in note


@pytest.mark.parametrize("row", ["d*x == 5", "(x + 1)*d + x*e == y", "x + d^2 == y"])
@pytest.mark.parametrize(
    "shape", [{"box": [[1, 2], [0, 1]]}, {"ball": {"radius": 1}}, {"polytope": ["d >= 1", "e >= 0", "d + e <= 3"]}]
)
def test_any_equation_that_no_point_meets_for_all_its_parameters(row, shape):
    notes = notes_of("xy", row, "-3 <= x <= 3", "-9 <= y <= 9", uncertainty={"parameters": ["d", "e"], **shape})
    assert f"{row} cannot hold for every d" in notes


def test_an_equation_that_forces_what_another_row_forbids():
    assert "holds for every d only where x = 0" in notes_of("xy", "d*x == y", "x >= 1")


def test_an_equation_that_can_hold_gets_no_note():
    assert not notes_of("xy", "d*x == y", "x >= -1", status="optimal")
    flat = {"parameters": ["d", "e"], "polytope": ["d + e == 1", "0 <= d <= 1"]}
    assert not notes_of("x", "x == d + e", "x >= 2", uncertainty=flat)


@pytest.mark.parametrize(("rows", "advice"), [(["0 <= y <= 1"], "Accept"), (["y >= 0"], "Give y a lower and an upper")])
def test_only_variables_that_lack_an_end_are_to_be_bounded(rows, advice):
    model = read_model({"variables": ["x", "y"], "minimize": "x + y", "subject_to": ["0 <= x <= 2", *rows]})
    incumbent = new_incumbent(model, [], Request(), Clock())
    incumbent.offer_point({"x": fmpq(1), "y": fmpq(1)}, [])
    incumbent.offer_proof("direct", fmpq(0), {"nodes": [{"linear": {"L1": "1", "L3": "1"}}]})
    explain_shortfall(incumbent)
    (note,) = incumbent.notes
    assert f"no closer enclosure. {advice}" in note
