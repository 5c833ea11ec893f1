"""A problem with finitely many points always ends: small robust bilevel problems in integers, against enumeration."""

import itertools
import random
import re
from fractions import Fraction

import pytest

import certbp

WHOLE = range(-2, 3)
COEFFICIENTS = ["-3", "-2", "-3/2", "-1", "-1/2", "-1/3", "1/3", "1/2", "2/3", "1", "2", "3"]
# Each with its vertices, among which a row that is affine in the parameters has its worst case.
SETS = {
    "box": ([["-1", "1/2"], ["0", "1"]], list(itertools.product([-1, Fraction(1, 2)], [0, 1]))),
    "budget": ({"radius": ["1", "2"], "total": "1"}, [(1, 0), (-1, 0), (0, 2), (0, -2)]),
    "polytope": (["u >= -1", "v >= 0", "u + v <= 1"], [(-1, 0), (1, 0), (-1, 2)]),
    "ball": ({"radius": "1"}, None),
}


def random_problem(seed):
    draw = random.Random(seed)
    xs, ys = ["x1", "x2"][: draw.randint(1, 2)], ["y1", "y2"][: draw.randint(1, 2)]
    kind = draw.choice(list(SETS))

    def polynomial(uncertain):
        names = xs + ys
        monomials = [draw.choices(names, k=draw.randint(1, 2)) for _ in range(2)] + [[draw.choice(ys)], []]
        monomials += [[*draw.choices(names, k=draw.randint(0, 1)), p] for p in "uv" if draw.random() < uncertain]
        return " + ".join("*".join([f"({draw.choice(COEFFICIENTS)})", *m]) for m in monomials)

    def level(names, rows):
        # On a ball the worst case of an objective is irrational.
        objective = polynomial(0 if kind == "ball" else 0.2)
        constraints = [f"-2 <= {name} <= 2" for name in names] + [f"{polynomial(0.5)} >= 0" for _ in range(rows)]
        return {"variables": names, "integer": names, "minimize": objective, "subject_to": constraints}

    uncertainty = [{"parameters": ["u", "v"], kind: SETS[kind][0]}]
    return level(xs, draw.randint(0, 1)) | {"follower": level(ys, draw.randint(1, 2)), "uncertainty": uncertainty}


def optimum_by_enumeration(problem):
    """None if it is infeasible."""
    follower = problem["follower"]
    xs, ys = problem["variables"], follower["variables"]
    (vertices,) = (SETS[kind][1] for kind in problem["uncertainty"][0] if kind in SETS)

    def function(text):
        exact = re.sub(r"(\d+)/(\d+)", r"Fraction(\1, \2)", text.removesuffix(" >= 0"))
        return eval(f"lambda {', '.join(xs + ys)}, u, v: {exact}", {"Fraction": Fraction})

    def worst(objective, point):
        return max(objective(*point, *scenario) for scenario in vertices or [(0, 0)])

    def holds(row, point):
        if vertices:
            return all(row(*point, *scenario) >= 0 for scenario in vertices)
        nominal = row(*point, 0, 0)
        return nominal >= 0 and nominal**2 >= (row(*point, 1, 0) - nominal) ** 2 + (row(*point, 0, 1) - nominal) ** 2

    value, cost = function(problem["minimize"]), function(follower["minimize"])
    leader_rows, follower_rows = (
        [function(row) for row in level["subject_to"] if row.endswith(">= 0")] for level in (problem, follower)
    )
    values = []
    for x in itertools.product(WHOLE, repeat=len(xs)):
        points = (x + y for y in itertools.product(WHOLE, repeat=len(ys)))
        costs = {point: worst(cost, point) for point in points if all(holds(row, point) for row in follower_rows)}
        optimal = (point for point, paid in costs.items() if paid == min(costs.values()))
        values += [worst(value, point) for point in optimal if all(holds(row, point) for row in leader_rows)]
    return min(values, default=None)


def assert_ends_as_enumeration_does(problem):
    certificate, optimum = certbp.certify(certbp.Problem(**problem)), optimum_by_enumeration(problem)
    assert not any("rejected" in note for note in certificate.notes)
    verdict = certificate.verdict
    assert (verdict.status, verdict.upper) == ("infeasible" if optimum is None else "optimal", optimum)
    return optimum


@pytest.mark.parametrize("seed", [*range(12), 54])
def test_random_problems(seed):
    assert_ends_as_enumeration_does(random_problem(seed))


def integer_problem(xs, objective, rows, cost, follower_rows, kind):
    def level(names, minimize, constraints):
        ranges = [f"-2 <= {name} <= 2" for name in names]
        return {"variables": names, "integer": names, "minimize": minimize, "subject_to": ranges + constraints}

    uncertainty = [{"parameters": ["u", "v"], kind: SETS[kind][0]}]
    return level(xs, objective, rows) | {
        "follower": level(["y1", "y2"], cost, follower_rows),
        "uncertainty": uncertainty,
    }


def test_a_parameter_that_multiplies_the_leaders_variable_in_a_followers_row():
    rows = ["1/2*y2 - 3*x1*x2 - 1/2*x1*v >= 0", "3*x1 + y1 + 2*y2*v >= 0"]
    problem = integer_problem(["x1", "x2"], "-2*y1*y2 + y2 - y1 - 2", [], "-2*x2*y2 - 1/2*y1*y1", rows, "budget")
    assert assert_ends_as_enumeration_does(problem) == -4


def test_a_leaf_that_relies_on_a_chord_only_as_the_end_of_a_range():
    rows, cost = ["8/3*x1 - 1 >= 0", "7/6*y1*y2 + 1 + 1/3*y1*u >= 0"], "2*x1 + 3*y1 - 1/3*y2*v - 2*u"
    problem = integer_problem(["x1"], "4/3*y2 - x1*x1", ["y1 - 3/2*x1 >= 0"], cost, rows, "box")
    assert assert_ends_as_enumeration_does(problem) is None


@pytest.mark.parametrize(
    ("row", "optimum"), [("x*y >= 6 + 1e-20", 6), ("x*y >= 6 + 1e-20*u", 6), ("x*y == 6 + 1e-20*x - 3e-20", 5)]
)
def test_a_row_that_is_broken_by_less_than_floats_can_see(row, optimum):
    sets = [{"parameters": ["u"], "box": [[-1, 1]]}] if "u" in row else []
    rows = ["0 <= x <= 5", "0 <= y <= 5", row]
    problem = certbp.Problem(
        variables=["x", "y"], integer=["x", "y"], minimize="x + y", subject_to=rows, uncertainty=sets
    )
    verdict = certbp.certify(problem).verdict
    assert verdict.lower == verdict.upper == optimum


def test_an_answer_that_is_better_by_less_than_floats_can_see():
    rows = ["0 <= y <= 3", "0 <= z <= 3", "y + z <= 3"]
    follower = {"variables": ["y", "z"], "integer": ["y", "z"], "maximize": "(1 + 1e-20)*y + z", "subject_to": rows}
    problem = certbp.Problem(
        variables=["x"], integer=["x"], minimize="x + y", subject_to=["0 <= x <= 3"], follower=follower
    )
    verdict = certbp.certify(problem).verdict
    assert verdict.lower == verdict.upper == 3
