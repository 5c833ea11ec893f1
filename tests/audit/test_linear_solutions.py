"""A solver's answer to a linear program: the proof starts from it, and its neighbour is the nearest feasible point."""

import random
from fractions import Fraction

import pytest

from certbp import Problem, audit_solution

SIZE = 40
NAMES = [f"x{i}" for i in range(SIZE)]
TOTAL = " + ".join(NAMES)


def simplex(objective=TOTAL):
    """With the usual objective, every feasible point is optimal."""
    rows = [" + ".join(f"3*{name}" for name in NAMES) + " == 1", *(f"{name} >= 0" for name in NAMES)]
    return Problem(variables=NAMES, minimize=objective, subject_to=rows)


@pytest.mark.parametrize("chosen", ["x0", "x17", "x39"])
def test_the_certificate_holds_the_very_vertex_among_many_optima(chosen):
    found = audit_solution(simplex(), dict.fromkeys(NAMES, 0) | {chosen: 1 / 3})
    assert (found.verdict, found.certificate.verdict.status) == ("confirmed", "optimal")
    assert found.certificate.verdict.point == found.nearby.point == dict.fromkeys(NAMES, 0) | {chosen: Fraction(1, 3)}


def inside(seed):
    draw = random.Random(seed)
    weights = [draw.uniform(1, 2) for _ in NAMES]
    return {name: weight / sum(weights) / 3 for name, weight in zip(NAMES, weights, strict=True)}


def test_a_point_inside_the_optimal_face_moves_only_by_its_miss():
    point = inside(1)
    found = audit_solution(simplex(), point)
    assert found.verdict == "confirmed"
    assert found.nearby.moved == found.violation.amount / 3 > 0


def test_a_start_that_is_not_optimal_is_left():
    found = audit_solution(simplex(objective="x0 - x1"), inside(2))
    assert (found.verdict, found.certificate.verdict.upper) == ("refuted", Fraction(-1, 3))
    assert found.nearby.moved < 1e-15


@pytest.mark.parametrize("region", [{"box": [[-1, 1]] * 2}, {"budget": {"radius": 1, "total": 2}}])
@pytest.mark.parametrize(("excess", "verdict"), [(1e-11, "confirmed"), (1e-3, "refuted")])
def test_a_robust_point_inside_the_optimal_face(region, excess, verdict):
    rows = ["(1 + u/10)*x + (1 + v/10)*y <= 1", "x >= 0", "y >= 0"]
    sets = [{"parameters": ["u", "v"], **region}]
    problem = Problem(variables=["x", "y"], maximize="x + y", subject_to=rows, uncertainty=sets)
    x = 0.31830988618379
    assert audit_solution(problem, {"x": x, "y": 10 / 11 - x + excess}).verdict == verdict


def test_a_start_on_a_ray_is_refuted():
    problem = Problem(variables=["x", "y"], minimize="-x", subject_to=["x - y <= 1", "y >= 0"])
    found = audit_solution(problem, {"x": 1, "y": 0})
    assert (found.verdict, found.certificate.verdict.status) == ("refuted", "unbounded")
