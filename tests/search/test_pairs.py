"""Followers with a price or a convex square in their cost, against the enumeration of active sets."""

import itertools
import json
import math
import random
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from instances import instance
from searching import EagerLearning, searched

import certbp

KINDS = ("convex", "revenue", "priced")
REACH = 3  # of every variable


def draw(seed, kind):
    """Over v = (x, y), a row (a, b) is a.v + b >= 0, and an objective (H, c) is v.H.v / 2 + c.v."""
    rng = random.Random(f"{kind} {seed}")
    m, n = rng.choice([(1, 1), (1, 2), (2, 1)])

    def array(*shape):
        return np.array([rng.choice([-2, -1, 0, 0, 1, 1, 2]) for _ in range(math.prod(shape))]).reshape(shape)

    own = np.arange(m + n) >= m
    root, prices = array(rng.randint(0, 1) * (kind != "priced"), m + n) * own, np.outer(array(m + n) * ~own, own)
    prices = prices * array(m + n) if kind == "revenue" else array(m + n, m + n) * np.outer(~own, own)
    cost = 2 * root.T @ root + prices + prices.T, array(m + n) * own
    root = array(rng.randint(0, 2), m + n)
    goal = -prices - prices.T if kind == "revenue" else 2 * root.T @ root, array(m + n)
    reach = own if kind == "revenue" else 1  # duality makes a revenue linear only if no price moves a row
    rows = [(array(m + n) * reach, rng.randint(-1, 3)) for _ in range(rng.randint(1, 2 if n == 1 else 1))]
    return {
        "m": m,
        "cost": cost,
        "goal": goal,
        "rows": rows,
        "shift": array(m + n) * reach * (rng.random() < 0.3),  # u times this, for u in [0, 1], joins the first row
        "equation": rng.random() < 0.2,  # instead, the first row is one
        "leader": [(array(m + n), rng.randint(0, 3)) for _ in range(rng.randint(0, 1))],
    }


def as_problem(data):
    m, size = data["m"], len(data["shift"])
    names = [f"v{i}" for i in range(size)]

    def form(a):
        return " + ".join(f"({c})*{name}" for c, name in zip(a, names, strict=True))

    def objective(hessian, slopes):
        return " + ".join([*(f"{name}*({form(a)})/2" for name, a in zip(names, hessian, strict=True)), form(slopes)])

    rows, leader = ([f"{form(a)} + {b} >= 0" for a, b in data[key]] for key in ("rows", "leader"))
    rows[0] = rows[0].replace(">=", "==") if data["equation"] else f"u*({form(data['shift'])}) + {rows[0]}"
    ranges = [f"0 <= {name} <= {REACH}" for name in names]
    return certbp.Problem(
        variables=names[:m],
        minimize=objective(*data["goal"]),
        subject_to=leader + ranges[:m],
        follower={"variables": names[m:], "minimize": objective(*data["cost"]), "subject_to": rows + ranges[m:]},
        uncertainty=[{"parameters": ["u"], "box": [[0, 1]]}],
    )


def by_enumeration(data):
    """For each independent set of rows with multipliers, the objective's stationary points on each face."""
    m, size = data["m"], len(data["shift"])
    ranges = [(sign * unit, REACH * (sign < 0)) for unit in np.eye(size) for sign in (1, -1)]
    first, limit = data["rows"][0]
    parallel = (-first, -limit) if data["equation"] else (first + data["shift"], limit)
    rows = [*data["rows"], parallel, *ranges[2 * m :]]
    primal = np.array([[*a, b] for a, b in rows + data["leader"] + ranges[: 2 * m]], dtype=float)
    (hessian, slopes), best = data["goal"], math.inf
    for active in subsets(len(rows), size - m):
        count = len(active)
        padded = np.insert(primal, [size] * count, 0, axis=1)
        signs = np.eye(size + count + 1)[size:-1]
        balance = np.hstack([data["cost"][0][m:], -primal[active, m:size].T, data["cost"][1][m:, None]])
        equations, inequalities = np.vstack([balance, padded[active]]), np.vstack([padded, signs])
        freedom = size + count - np.linalg.matrix_rank(equations[:, :-1])
        for face in subsets(len(inequalities), freedom):
            held = np.vstack([equations, inequalities[face]])
            system = np.zeros((size + count + len(held),) * 2)
            system[:size, :size], system[size + count :, : size + count] = hessian, held[:, :-1]
            system[: size + count, size + count :] = held[:, :-1].T
            right = -np.concatenate([slopes, np.zeros(count), held[:, -1]])
            point = np.append(np.linalg.lstsq(system, right)[0][: size + count], 1)
            if np.abs(equations @ point).max() < 1e-9 and (inequalities @ point).min() > -1e-9:
                best = min(best, point[:size] @ (hessian @ point[:size] / 2 + slopes))
    return best


def subsets(count, most):
    return [list(chosen) for k in range(most + 1) for chosen in itertools.combinations(range(count), k)]


def agrees(seed, kind, **choices):
    data = draw(seed, kind)
    certificate, expected = searched(as_problem(data), **choices).certificate, by_enumeration(data)
    assert not certificate.notes
    assert certificate.verdict.status == ("infeasible" if expected == math.inf else "optimal")
    assert expected == math.inf or float(certificate.verdict.lower) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_is_that_of_the_best_active_set(seed, kind):
    agrees(seed, kind)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(12, 16))
def test_exact_arithmetic_alone_finds_it_too(seed, kind):
    agrees(seed, kind, without=["pair-branching", "convex-bound"])


def test_lemmas_may_use_the_restated_revenue():
    certificate = searched(certbp.Problem.from_dict(instance("pricing 20 1")), added=[EagerLearning]).certificate
    assert certificate.verdict.status == "optimal"
    assert float(certificate.verdict.lower) == pytest.approx(1789.463845)
    restated, *steps = (step for step in json.loads(certificate.text)["proof"]["steps"] if "nodes" in step)
    assert "shows" in restated and any(step["nodes"][0] == {"use": [restated["name"]]} for step in steps)


def followed(objective, cost, rows=(), own=("y",), leader=("x >= 0",), **options):
    follower = {"variables": list(own), "minimize": cost, "subject_to": list(rows)}
    problem = certbp.Problem(variables=["x"], minimize=objective, subject_to=list(leader), follower=follower)
    return certbp.certify(problem, **options)


@pytest.mark.parametrize(
    ("objective", "cost", "rows", "own", "value"),
    [
        ("-x*(10 - x - y)", "-y*(10 - x - y)", ["y >= 0"], ["y"], Fraction(-25, 2)),  # convex with some of the identity
        ("x*y - 4*x", "(y - x)^2", [], ["y"], -4),  # convex on the plane of stationarity
        ("-x*(y + 5*z)", "(x - 2)*y + (x - 3)*z", ["0 <= y <= 1", "0 <= z <= 1"], ["y", "z"], -15),  # two identities
        ("-x*y", "x*y + 4*z", ["y + z == 3", "y >= 0", "z >= 0"], ["y", "z"], -12),
    ],
)
def test_a_product_is_restated_by_what_vanishes(objective, cost, rows, own, value):
    certificate = followed(objective, cost, rows, own)
    assert (certificate.verdict.status, certificate.verdict.lower) == ("optimal", value)
    nodes = json.loads(certificate.text)["proof"]["nodes"]
    assert {kind for node in nodes[1:-1] for kind in node} <= {"tight", "linear", "empty"}


def test_a_price_beyond_the_range_of_floats():
    verdict = followed("x - y", "(1 - 1e400*x)*y", ["0 <= y <= 1 + 1e400*x", "y <= 3"], leader=["0 <= x <= 1"]).verdict
    assert (verdict.status, verdict.lower) == ("optimal", Fraction(2, 10**400) - 3)


def test_a_follower_with_no_optimal_answer_leaves_no_point():
    assert followed("x + y", "-(x + 1)*y", ["y >= 0"]).verdict.status == "infeasible"


def test_a_ray_with_steady_multipliers_shows_no_bound():
    assert followed("x - y", "x*y", ["y >= 0"]).verdict.status == "unbounded"


def test_a_captive_buyer_shows_no_bound():
    assert followed("-x*y", "x*y", ["y >= 1"]).verdict.status == "unbounded"


def test_a_captive_buyer_refutes_every_bound():
    verdict = followed("-x*y", "x*y", ["y >= 1"], bound=-(10**30)).verdict
    assert verdict.status == "unbounded" and -verdict.point["x"] * verdict.point["y"] < -(10**30)


def test_convex_programs_need_no_scipy():
    problems = [instance("pricing 3 1"), instance("convex 2 1 1")]
    script = f"import sys, certbp, searching\nfor p in {problems}: searching.searched(certbp.Problem.from_dict(p))"
    command = [sys.executable, "-c", f"{script}\nprint(*sys.modules)"]
    modules = subprocess.run(
        command, cwd=Path(__file__).parent, capture_output=True, text=True, check=True
    ).stdout.split()
    assert "highspy" in modules and "scipy" not in modules
