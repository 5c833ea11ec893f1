"""Equations that hold for every value of their parameters, as affine decision rules need them."""

from fractions import Fraction

import pytest

import certbp

SETS_WITH_INTERIOR = {
    "box": {"box": [[2, 4], [0, 1]]},
    "budget": {"budget": {"center": [3, 1], "radius": 1, "total": "1/2"}},
    "polytope": {"polytope": ["u >= 0", "v >= 0", "u + v <= 1"]},
    "ball": {"ball": {"center": [3, 1], "radius": "1/7"}},
    "ellipsoid": {"ellipsoid": {"center": [3, 1], "matrix": [[1000, "1/9"], ["1/9", "1/999"]]}},
}


def supply(region, *more_rows, **more):
    """The rule a + b*u + c*v meets the demand 5 + 2*u - v/3."""
    rows = ["a + b*u + c*v == 5 + 2*u - v/3", "-9 <= b <= 9", "-9 <= c <= 9", *more_rows]
    table = {"variables": ["a", "b", "c"], "minimize": "b + c", "subject_to": rows}
    return certbp.Problem.from_dict(table | {"uncertainty": [{"parameters": ["u", "v"], **region}]} | more)


@pytest.mark.parametrize("kind", SETS_WITH_INTERIOR)
def test_an_interior_fixes_every_coefficient(kind):
    verdict = certbp.certify(supply(SETS_WITH_INTERIOR[kind])).verdict
    assert (verdict.status, verdict.point) == ("optimal", {"a": 5, "b": 2, "c": Fraction(-1, 3)})


@pytest.mark.parametrize(
    ("region", "optimum"),
    [
        ({"ball": {"center": [3, 1], "radius": 0}}, -18),
        ({"box": [[3, 3], [0, 1]]}, -9 - Fraction(1, 3)),
        ({"polytope": ["u + v == 1", "0 <= u <= 1"]}, -18 + Fraction(7, 3)),
    ],
)
def test_a_flat_set_leaves_coefficients_free(region, optimum):
    verdict = certbp.certify(supply(region)).verdict
    assert (verdict.status, verdict.upper) == ("optimal", optimum)


@pytest.mark.parametrize("kind", ["budget", "ball", "ellipsoid"])
def test_a_coefficient_that_cannot_be_matched_leaves_no_point(kind):
    assert certbp.certify(supply(SETS_WITH_INTERIOR[kind], "b <= 1.999999999")).verdict.status == "infeasible"


def test_several_sets_in_one_equation():
    regions = [
        {"parameters": ["u"], "ball": {"center": [2], "radius": 1}},
        {"parameters": ["w", "v"], "ellipsoid": {"matrix": [[2, 1], [1, 2]]}},
        {"parameters": ["t"], "polytope": ["t == 4"]},
    ]
    rows = ["a + b*u + c*v + d*t == 5 + 2*u - v", "0 <= a <= 3"]
    problem = certbp.Problem(variables=list("abcd"), minimize="b + c + d", subject_to=rows, uncertainty=regions)
    verdict = certbp.certify(problem).verdict
    assert (verdict.status, verdict.upper) == ("optimal", Fraction(3, 2))


@pytest.mark.parametrize("cost", ["y", "(y - a)^2", "y^4 - y"])
def test_the_leaders_equation_beside_a_follower(cost):
    follower = {"variables": ["y"], "minimize": cost, "subject_to": ["b <= y <= 4"]}
    verdict = certbp.certify(supply(SETS_WITH_INTERIOR["ball"], follower=follower, minimize="y + c")).verdict
    assert (verdict.status, verdict.upper) == ("optimal", (4 if "a" in cost else 2) - Fraction(1, 3))


def test_an_equation_beside_an_inequality_on_the_same_ball():
    rows = ["a + c + (b + d)*u == 3 + u", "a + b*u >= 0", "c + d*u >= 0", "a + b*u <= 2"]
    region = {"parameters": ["u"], "ball": {"radius": 1}}
    problem = certbp.Problem(variables=list("abcd"), minimize="c", subject_to=rows, uncertainty=[region])
    verdict = certbp.certify(problem).verdict
    assert verdict.lower <= 1 <= verdict.upper <= verdict.lower + Fraction(1, 10**6)
