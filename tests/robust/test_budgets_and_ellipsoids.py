"""Budgets and ellipsoids: reading them, their worst values, and their multipliers as scenarios."""

import random
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import fmpq

import certbp
from certbp.exact.rationals import evaluate
from certbp.kernel.lifting import lift
from certbp.kernel.paths import check_constraints
from certbp.reading.statement import table_statement
from certbp.robust.worst_case import auxiliary_values, worst_case
from certbp.supervision.clock import Clock


def table(*regions, row="u*x + v*y <= 5"):
    return {"variables": ["x", "y"], "minimize": "0", "subject_to": [row], "uncertainty": list(regions)}


def pair(**shape):
    return {"parameters": ["u", "v"], **shape}


def test_one_radius_serves_every_parameter():
    spellings = [0.5, "1/2", [0.5, 0.5], np.array([0.5, 0.5]), np.float64(0.5), sympy.Rational(1, 2)]
    first, *same = (certbp.Problem.from_dict(table(pair(budget={"radius": r, "total": 1}))) for r in spellings)
    assert all(problem == first for problem in same)
    assert first.to_dict()["uncertainty"][0]["budget"] == {"radius": ["0.5", "0.5"], "total": "1"}


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        ({"budget": {"radius": 1}}, "total"),
        ({"budget": {"total": 1}}, "radius"),
        ({"budget": {"radius": [1], "total": 1}}, "budget.radius"),
        ({"budget": {"radius": 1, "totl": 1}}, "did you mean 'total'"),
        ({"budget": {"radius": 1, "total": -1}}, "is empty"),
        ({"budget": 2}, "expected a table"),
        ({"ellipsoid": {"matrix": [[1, 2], [2, 1]]}}, "not positive definite"),
        ({"ellipsoid": {"matrix": [[1, 0], [1, 1]]}}, "not symmetric"),
        ({"ellipsoid": {"matrix": [[1]]}}, "ellipsoid.matrix"),
        ({"ellipsoid": {"matrix": [1, 4]}}, r"ellipsoid.matrix\[1\]"),
    ],
)
def test_a_faulty_set_is_named(shape, cause):
    with pytest.raises(certbp.InputError, match=cause):
        certbp.Problem.from_dict(table(pair(**shape)))


@pytest.mark.parametrize(
    ("shape", "fits"),
    [
        ({"budget": {"center": [1, 0], "radius": 2, "total": 0.5}}, True),
        ({"budget": {"center": [1, 0], "radius": 2, "total": 0.6}}, False),
        ({"budget": {"center": [2, 0], "radius": 2, "total": 7}}, True),
        ({"ellipsoid": {"centre": [1, 0], "matrix": np.array([[2, 1], [1, 1]])}}, True),
        ({"ellipsoid": {"center": [0.9, 0], "matrix": [[2, 1], [1, 1]]}}, False),
        ({"ellipsoid": {"center": [-5, 0], "matrix": [[2, 1], [1, 1]]}}, False),
    ],
)
def test_an_assumption_on_a_parameter_may_not_cut_the_set(shape, fits):
    given = table({"parameters": [sympy.Symbol("u", nonnegative=True), "v"], **shape})
    if fits:
        assert certbp.Problem.from_dict(given) == certbp.Problem.from_dict(table(pair(**shape)))
    else:
        with pytest.raises(certbp.InputError, match="would cut this set"):
            certbp.Problem.from_dict(given)


def slack_at_worst(given, values):
    """The row at its worst member, and its lifted slack. They meet only if both are best."""
    (row,) = table_statement(given).model.leader_rows
    case = worst_case(row, values, {}, Clock())
    assert all(region.contains(region.member | case.scenario) for region in row.sets)
    values = values | auxiliary_values([row], [case], values)
    check_constraints(lift([row]), values, "")
    return evaluate(row.poly, values | case.scenario), evaluate(
        next(g for g in lift([row]) if g.name == "L1").poly, values
    )


@pytest.mark.parametrize(("seed", "count"), [*((seed, 4) for seed in range(12)), (0, 120)])
def test_the_worst_value_on_a_budget_meets_its_dual(seed, count):
    rng, names = random.Random(seed), [f"u{i}" for i in range(count)]
    shape = {"center": [rng.randint(-2, 2) for _ in names], "radius": [rng.randint(0, 3) for _ in names]}
    region = {"parameters": names, "budget": shape | {"total": Fraction(rng.randint(0, 3 * count), 2)}}
    row = " + ".join(f"{u}*({rng.randint(-2, 2)}*x^2 + {rng.randint(-1, 1)}*x*y)" for u in names) + " <= 100000"
    at_worst, lifted = slack_at_worst(table(region, row=row), {"x": fmpq(1), "y": fmpq(2)})
    assert at_worst == lifted


def test_the_worst_value_on_two_ellipsoids():
    first = pair(ellipsoid={"center": [1, 0], "matrix": [[2, 1], [1, 1]]})
    second = {"parameters": ["a", "b"], "ellipsoid": {"matrix": [[1, 0], [0, 4]]}}
    # The losses are 3 + 3 and sqrt(3^2 + 8^2/4).
    at_worst, _ = slack_at_worst(table(first, second, row="u*x + a*x + b*y <= 11"), {"x": fmpq(3), "y": fmpq(8)})
    assert at_worst == 0


@pytest.mark.parametrize(
    ("shape", "normal"),
    [
        ({"ellipsoid": {"matrix": [[2, 1], [1, 1]]}}, (Fraction(3, 5), Fraction(1, 5))),
        ({"budget": {"radius": [1, 2], "total": 1.5}}, (Fraction(1), Fraction(-1))),
    ],
)
def test_multipliers_name_the_scenario(shape, normal):
    system, (u, v) = certbp.Problem.from_dict(table(pair(**shape))), normal
    ((_, _, weight, parameters),) = certbp.farkas(system, f"{u}*x + {v}*y <= 5").multipliers
    assert (weight, parameters) == (1, {"u": u, "v": v})
