"""A linear follower's tree against brute force, and where floats mislead."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from instances import instance
from scipy.optimize import linprog
from searching import EagerLearning, searched

import certbp


def draw(seed, quadratic):
    """A row is (coefficients, upper limit). Small integers make ties and degeneracy common."""
    rng = random.Random(seed)
    m, n = rng.randint(0, 2), rng.randint(1, 2)

    def vector():
        return [rng.choice([-2, -1, 0, 0, 1, 1, 2]) for _ in range(m + n)]

    rows = [(vector(), rng.randint(-1, 3)) for _ in range(rng.randint(1, 4))]
    rows += [rng.choice(rows)] * rng.randint(0, 1) + [([0] * (m + n), 0)] * (rng.random() < 0.2)
    if rng.random() < 0.2:
        rows.append(([-c for c in rows[0][0]], -rows[0][1]))
    if rng.random() < 0.6:
        rows += [([sign * (j == m + k) for j in range(m + n)], 3) for k in range(n) for sign in (1, -1)]
    leader = [(vector(), rng.randint(0, 4)) for _ in range(rng.randint(0, 3))]
    return {
        "m": m,
        "n": n,
        "rows": rows,
        "leader": leader,
        "cost": vector()[m:],
        "goal": vector(),
        "shift": vector(),
        "quadratic": quadratic,
    }


def as_problem(data):
    names = [f"x{i}" for i in range(data["m"])] + [f"y{i}" for i in range(data["n"])]

    def form(coefficients, own=names):
        return " + ".join(f"({c})*{name}" for c, name in zip(coefficients, own, strict=True))

    rows = [f"{form(row)} <= {limit}" for row, limit in data["rows"]]
    rows[-1] = f"u*({form(data['shift'])}) + {rows[-1]}"
    return certbp.Problem(
        variables=names[: data["m"]],
        minimize=form(data["goal"]) + "".join(f" + {name}^2" for name in names if data["quadratic"]),
        subject_to=[f"{form(row)} <= {limit}" for row, limit in data["leader"]],
        follower={
            "variables": names[data["m"] :],
            "minimize": form(data["cost"], names[data["m"] :]),
            "subject_to": rows,
        },
        uncertainty=[{"parameters": ["u"], "box": [[0, 1]]}],
    )


def least_on(matrix, limits, tight, goal, quadratic):
    if not quadratic:
        equations = {"A_eq": matrix[tight], "b_eq": limits[tight]} if tight else {}
        if linprog(0 * goal, matrix, limits, bounds=(None, None), **equations).status == 2:
            return math.inf
        result = linprog(goal, matrix, limits, bounds=(None, None), **equations)
        return result.fun if result.status == 0 else -math.inf
    best = math.inf
    for more in itertools.chain.from_iterable(
        itertools.combinations(range(len(limits)), k) for k in range(len(goal) + 1)
    ):
        face = [*tight, *more]
        point = -goal / 2 + np.linalg.pinv(matrix[face]) @ (limits[face] + matrix[face] @ goal / 2)
        if (matrix @ point <= limits + 1e-9).all() and np.allclose(matrix[face] @ point, limits[face]):
            best = min(best, point @ point + goal @ point)
    return best


def brute_force(data):
    """The least value over every small set of tight rows that supports the follower's multipliers."""
    last, limit = data["rows"][-1]
    rows = [*data["rows"], ([a + b for a, b in zip(last, data["shift"], strict=True)], limit)]
    matrix = np.array([row for row, _ in rows + data["leader"]], float)
    limits, cost, best = np.array([b for _, b in rows + data["leader"]], float), np.array(data["cost"], float), math.inf
    supports = []
    for tight in (list(c) for k in range(data["n"] + 1) for c in itertools.combinations(range(len(rows)), k)):
        own = matrix[tight][:, data["m"] :].T
        weights = np.linalg.pinv(own) @ -cost
        if (
            np.allclose(own @ weights, -cost)
            and (weights >= -1e-9).all()
            and not any(s <= set(tight) for s in supports)
        ):
            supports.append(set(tight))
            best = min(best, least_on(matrix, limits, tight, np.array(data["goal"], float), data["quadratic"]))
    return best


def agrees(data, **choices):
    certificate, expected = searched(as_problem(data), **choices).certificate, brute_force(data)
    verdict = certificate.verdict
    assert not certificate.notes
    assert verdict.status == {math.inf: "infeasible", -math.inf: "unbounded"}.get(expected, "optimal")
    assert verdict.status != "optimal" or float(verdict.lower) == pytest.approx(expected, abs=1e-7)
    return verdict.status


def test_linear_problems_agree_with_enumeration():
    assert {agrees(draw(seed, False)) for seed in range(120)} == {"optimal", "infeasible", "unbounded"}


def test_convex_problems_agree_with_enumeration():
    assert {agrees(draw(seed, True)) for seed in range(200, 225)} == {"optimal", "infeasible"}


def test_learning_alone_agrees_with_enumeration():
    assert len({agrees(draw(seed, False), added=[EagerLearning]) for seed in range(300, 360)}) == 3


def test_exact_arithmetic_alone_agrees_with_enumeration():
    in_floats = ["basis-search", "complementarity-branching", "convex-bound"]
    assert len({agrees(draw(seed, seed % 4 == 0), without=in_floats) for seed in range(400, 440)}) == 3


@pytest.mark.parametrize(
    ("name", "value"),
    [("linear 5 2 2", -88.15625), ("linear 2 24 3", 6.2), ("convex 5 2 2", 134.65011), ("quartic 2 1 2", 448.53301)],
)
def test_ladder_matches_a_floating_solver(name, value):
    verdict = certbp.certify(certbp.Problem.from_dict(instance(name))).verdict
    assert float(verdict.upper) == pytest.approx(value, rel=1e-6)
    assert verdict.upper - verdict.lower <= (verdict.upper / 10**6 if "quartic" in name else 0)


@pytest.mark.parametrize("power", [12, 30, 400])
def test_rows_that_floats_cannot_tell_apart(power):
    tiny = Fraction(1, 10**power)
    rows = [f"y >= (1 + 1e-{power})*x - 1", "y >= x - 1", f"1e{power}*y >= -1e{power}"]
    follower = {"variables": ["y"], "minimize": "y", "subject_to": rows}
    verdict = certbp.certify(
        certbp.Problem(variables=["x"], maximize="y - x", subject_to=["0 <= x <= 3"], follower=follower)
    ).verdict
    assert (verdict.status, verdict.lower) == ("optimal", 3 * tiny - 1)


def test_maximize_at_both_levels_with_equations_and_free_variables():
    follower = {"variables": ["y", "z"], "maximize": "y", "subject_to": ["y + z == x", "z >= 1/3"]}
    problem = certbp.Problem(variables=["x", "w"], maximize="y - (w - 1)^2", subject_to=["x == 2*w"], follower=follower)
    verdict = certbp.certify(problem).verdict
    assert (verdict.status, verdict.upper, verdict.point["x"]) == ("optimal", Fraction(8, 3), 4)


def test_a_follower_that_is_unbounded_everywhere_with_a_quartic_leader():
    follower = {"variables": ["y"], "minimize": "y", "subject_to": ["y <= x"]}
    assert (
        certbp.certify(certbp.Problem(variables=["x"], minimize="x^4 - y^3", follower=follower)).verdict.status
        == "infeasible"
    )


def test_sign_splits_close_what_one_identity_of_low_degree_cannot():
    problem = certbp.Problem(variables=["x"], minimize="x^4 - 5*x^2 + x^3", subject_to=["-3 <= x <= 3", "x^3 - x >= 0"])
    certificate = certbp.certify(problem, degree=4, gap="1e-3")
    assert certificate.verdict.upper - certificate.verdict.lower <= abs(certificate.verdict.upper) / 1000
    assert any("sign" in node for node in certificate.to_dict()["proof"]["nodes"])


def test_progress_reports_an_enclosure():
    seen = []
    verdict = certbp.certify(certbp.Problem.from_dict(instance("linear 30 0 2")), progress=seen.append).verdict
    assert seen and seen[-1].closed > 0
    assert all(progress.lower - 1e-6 <= verdict.lower <= progress.upper + 1e-6 for progress in seen)
