"""Unboundedness along a curve, and infima that are not attained."""

import pytest
from flint import fmpq

import certbp
from certbp.reading.statement import strict_statement
from certbp.search.heuristics.escapes import Escapes
from certbp.search.incumbent import Incumbent, Request
from certbp.search.plugin import Context
from certbp.supervision.clock import Clock


def searched(objective, *rows, bound=None, **more):
    variables = sorted(set(objective + "".join(rows)) & set("xyzmn"))
    document = {"variables": variables, "minimize": objective, "subject_to": list(rows), **more}
    context = Context(Incumbent(strict_statement(document).model, [], Request(bound=bound), Clock()))
    Escapes(context).process(context.root)
    return context


@pytest.mark.parametrize(
    "problem",
    [
        ("x", "y >= x^4 + x"),
        ("x + y", "x*y == 1"),
        ("x + y + z", "x*y*z == 1"),
        ("y", "y^2 == 2*x^3"),
        ("x", "x^2 - y^2 == 1"),
        ("x - 3*y", "(x - y)^2 == x + y"),
        ("(y - x^3 - 2*x)^2 + (z - x*y)^2 - x",),
        ("x", "3*x^2 + 5*x <= y <= 3*x^2 + 5*x + 1/100", "y*z >= 1", "z <= 1/1000"),
    ],
)
def test_a_curve_shows_unboundedness(problem):
    incumbent = searched(*problem).incumbent
    assert incumbent.ray
    assert "curve" in incumbent.point


def test_integer_variables_stay_whole_along_a_path():
    assert searched("-n", "2*n + 3*m == 1", integer=["m", "n"]).incumbent.point["ray"] == {"m": "-2", "n": "3"}
    assert searched("x", "x^2 == 2*n + 1", integer=["n"]).incumbent.ray
    assert searched("-n", "2*n + 4*m == 1", integer=["m", "n"]).incumbent.point is None


def test_a_curve_starts_where_the_bound_is_broken():
    incumbent = searched("x", "y >= x^2", bound=fmpq(-(10**40))).incumbent
    assert incumbent.ray
    assert incumbent.upper < -(10**40)


@pytest.mark.parametrize(
    ("problem", "infimum"),
    [
        (("x^2 + (x*y - 1)^2",), 0),
        (("x", "x^3*y == 1", "x >= 0", "y >= 0"), 0),
        (("y", "y*(3 + 3*x^2) == 2*x^2 + 3"), fmpq(2, 3)),
        (("y", "y^2*(x^3 + x + 1) == 1", "y >= 0"), 0),  # an elliptic curve, which no rational function traces
    ],
)
def test_points_come_within_the_gap_of_an_infimum_that_becomes_the_cutoff(problem, infimum):
    context = searched(*problem)
    assert 0 < context.incumbent.upper - infimum < fmpq(1, 10**7)
    assert context.cutoff.tight == infimum


def test_a_far_point_refutes_a_bound_where_no_curve_is_rational():
    incumbent = searched("-x", "y^2 == x^3 + x + 1", bound=fmpq(-5000)).incumbent
    assert incumbent.refuted
    assert not incumbent.ray


def test_a_bounded_problem_gives_no_path():
    assert not searched("x + y", "x*y >= 1", "x >= 0").incumbent.ray


def test_a_run_says_where_no_certificate_can_show_unboundedness():
    uncertainty = [{"parameters": ["u"], "box": [[-1, 1]]}]
    table = {"variables": ["x"], "maximize": "x", "subject_to": ["x >= u^2"], "uncertainty": uncertainty}
    certificate = certbp.certify(certbp.Problem.from_dict(table))
    assert certificate.verdict.upper is None and any("affine in its parameters" in note for note in certificate.notes)
