"""At random points, a random model as its library evaluates it agrees with the problem as it was read."""

import random
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest

from certbp import Problem
from certbp.api.problem import statement_of
from certbp.exact.rationals import evaluate, exact

MODELS, POINTS = 40, 4
# Products of short decimals can look like noise.
pytestmark = pytest.mark.filterwarnings("ignore::certbp.InputWarning")


def quarter(draw):
    return draw.choice([-1, 1]) * draw.randint(1, 12) / 4


def as_read(problem, values):
    """The objective, and for each named constraint, and for the bounds as None, by how much it is missed."""
    model = statement_of(problem).model
    point = {name: exact(Fraction(values[model.labels.names.get(name, name)])) for name in model.declared}
    misses = {}
    for row in model.leader_rows:
        slack, name = float(evaluate(row.poly, point)), row.label and row.label.removesuffix(".lower")
        name = name and name.removesuffix(".upper")
        misses[name] = max(misses.get(name, 0), abs(slack) if row.is_equality else -slack)
    return float(evaluate(model.objective, point)) * (-1 if model.maximize else 1), model.maximize, misses


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-9)


def pyomo_term(pyo, m, draw, depth):
    if not depth:
        return draw.choice([*m.x.values(), *m.part.y.values(), m.fixed, m.p, *m.named.values()])
    a, b = (pyomo_term(pyo, m, draw, draw.randrange(depth)) for _ in range(2))
    return draw.choice(
        [
            lambda: a + b,
            lambda: a - quarter(draw) * b,
            lambda: -a * b + quarter(draw),
            lambda: a / draw.choice([m.p, m.fixed, 4, -m.p * 2]),
            lambda: a ** draw.choice([0, 1, 2, 3, m.two]) + b * m.p**-2,
            lambda: pyo.quicksum(quarter(draw) * own for own in m.x.values()) + a,
            lambda: pyo.sum_product(m.x, m.x) - abs(m.p) * b,
        ]
    )()


def pyomo_model(pyo, draw):
    m = pyo.ConcreteModel()
    m.p, m.two = pyo.Param(initialize=quarter(draw), mutable=True), pyo.Param(initialize=2, mutable=True)
    domain = draw.choice([pyo.Reals, pyo.NonNegativeReals, pyo.UnitInterval])
    m.x = pyo.Var(range(3), domain=domain, bounds=lambda *_: (draw.choice([None, -1, m.p]), draw.choice([None, 3])))
    m.part, m.fixed, m.named = pyo.Block(), pyo.Var(), pyo.Expression(pyo.Any)
    m.part.y = pyo.Var(["a", "b"], [1])
    m.fixed.fix(quarter(draw))
    m.named[1] = pyomo_term(pyo, m, draw, 2)
    goal = pyomo_term(pyo, m, draw, 3) + sum(m.x.values())
    m.goal = pyo.Objective(expr=goal, sense=draw.choice([pyo.minimize, pyo.maximize]))
    m.part.rows = pyo.ConstraintList()
    for _ in range(5):
        a, b = pyomo_term(pyo, m, draw, 3) + m.x[0], pyomo_term(pyo, m, draw, 2)
        row = m.part.rows.add(draw.choice([a <= b, a >= b, a == b, (m.p, a, 4), (None, a, m.p), (-1, a, None)]))
        if draw.random() < 0.2:
            row.deactivate()
    return m


def test_pyomo():
    pyo, draw = pytest.importorskip("pyomo.environ"), random.Random(0)
    for _ in range(MODELS):
        m = pyomo_model(pyo, draw)
        problem = Problem.from_pyomo(m)
        free = [own for own in m.component_data_objects(pyo.Var) if not own.fixed]
        for _ in range(POINTS):
            for own in free:
                own.set_value(quarter(draw), skip_validation=True)
            misses = {row.name: max(0, -row.slack()) for row in m.part.rows.values() if row.active}
            outside = [own.lb - own.value for own in free if own.has_lb()]
            outside += [own.value - own.ub for own in free if own.has_ub()]
            misses |= {None: max(0, *outside)} if outside else {}
            expected = close(pyo.value(m.goal)), not m.goal.is_minimizing(), close(misses)
            assert as_read(problem, {own.name: own.value for own in free}) == expected


def quarters(draw, *shape):
    return np.array([quarter(draw) for _ in range(int(np.prod(shape)))]).reshape(shape)


def cvxpy_term(leaves, draw, depth):
    """Of the shape (2, 3)."""
    if not depth:
        return draw.choice(leaves)
    a, b = (cvxpy_term(leaves, draw, draw.randrange(depth)) for _ in range(2))
    return draw.choice(
        [
            lambda: a - quarter(draw) * b + quarters(draw, 2, 3),
            lambda: cp.multiply(a, b) / quarters(draw, 2, 3),
            lambda: -(a ** draw.choice([1, 2])) + b[1, 2],
            lambda: a @ quarters(draw, 3, 3) + quarters(draw, 2, 2) @ b,
            lambda: cp.reshape(a.T, (2, 3), order=draw.choice("CF")),
            lambda: cp.vstack([cp.sum(a, axis=0), b[0, ::-1]]),
            lambda: cp.hstack([a[:, [2, 0]], cp.sum(b, axis=1, keepdims=True)]),
            lambda: cp.cumsum(a, axis=draw.randrange(2)) + cp.trace(b @ quarters(draw, 3, 2)),
            lambda: cp.kron(quarters(draw, 2, 1), a[:1]) + cp.sum_squares(b[0]),
            lambda: cp.diag(a[0])[1:] + cp.prod(b[:, 0]) + cp.quad_form(leaves[0][1, :2], np.array([[1, 2], [2, -3]])),
        ]
    )()


def test_cvxpy():
    draw = random.Random(0)
    for _ in range(MODELS):
        X, S = cp.Variable((2, 3), name="X"), cp.Variable((3, 3), name="S", symmetric=True)
        leaves = [X, S[:2], cp.Parameter((2, 3), value=quarters(draw, 2, 3))]
        a, b, c = (cvxpy_term(leaves, draw, 2) for _ in range(3))
        sense = draw.choice([cp.Minimize, cp.Maximize])
        constraints = [a <= b, b[0] >= c[1, 0], a[0, 0] == c[1, 1], cp.NonNeg(c), cp.Zero(b[1])]
        model = cp.Problem(sense(cp.sum(a) + X[0, 1] + S[2, 0]), constraints)
        problem = Problem.from_cvxpy(model)
        for _ in range(POINTS):
            half = quarters(draw, 3, 3)
            X.value, S.value = quarters(draw, 2, 3), half + half.T
            values = {f"{own.name()}[{i},{j}]": own.value[i, j] for own in (X, S) for i, j in np.ndindex(own.shape)}
            misses = {
                f"constraints[{k}]" + (f"[{','.join(map(str, index))}]" if index else ""): abs(miss)
                for k, constraint in enumerate(constraints)
                for index, miss in np.ndenumerate(constraint.residual)
            }
            assert as_read(problem, values) == (close(model.objective.value), sense is cp.Maximize, close(misses))
