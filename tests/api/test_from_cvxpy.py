"""`Problem.from_cvxpy`, against cvxpy's own evaluation."""

import inspect

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse
from cvxpy.atoms.affine.wraps import nonneg_wrap
from cvxpy.transforms import indicator
from cvxpy.transforms.partial_optimize import partial_optimize
from flint import fmpq

from certbp import InputError, InputWarning, Problem, audit_solution, certify
from certbp.api.problem import statement_of
from certbp.exact.rationals import evaluate

DRAW = np.random.default_rng(1)
A, B = DRAW.integers(-9, 9, (2, 3)), DRAW.integers(-9, 9, (3, 3))
X, v, t = cp.Variable((2, 3), name="X"), cp.Variable(3, name="v"), cp.Variable(name="t")
S, D = cp.Variable((3, 3), name="S", symmetric=True), cp.Variable((3, 3), name="D", diag=True)
p = cp.Parameter(3, value=np.array([0.5, -2, 4]))
X.value, v.value, t.value = DRAW.integers(-99, 99, (2, 3)), np.array([3.0, -7, 11]), 5.0
S.value, D.value = B + B.T, np.diag([2.0, 3, 5])
VALUES = {f"{own.name()}_{i}_{j}": own.value[i, j] for own in (X, S) for i, j in np.ndindex(own.shape)}
VALUES |= {"v_0": 3, "v_1": -7, "v_2": 11, "t": 5, "D_0_0": 2, "D_1_1": 3, "D_2_2": 5}
EXPRESSIONS = {
    "columns first": lambda: cp.reshape(X, (3, 2), order="F"),
    "rows first": lambda: cp.reshape(X, (3, 2), order="C"),
    "vec": lambda: cp.vec(X, order="F"),
    "slices": lambda: X[::-1, 1:].T + X[[1, 0], [0, 2]],
    "mask": lambda: X[A > 0],
    "stacks": lambda: cp.vstack([X, v, cp.hstack([t, v[:2]])]),
    "products": lambda: A @ S @ X.T - t,
    "vectors": lambda: (v @ B) @ (v + 1) + cp.sum(X @ v),
    "sparse": lambda: scipy.sparse.csr_array(A) @ v / 4,
    "entrywise": lambda: cp.multiply(X, X + p) - t * X / np.array([[1, 2, 4], [8, 5, 10]]),
    "sums": lambda: cp.sum(X, axis=0) + cp.sum(S, axis=1) + cp.cumsum(v),
    "kept axes": lambda: cp.sum(X, axis=1, keepdims=True),
    "prod": lambda: cp.prod(X, axis=1),
    "diagonals": lambda: cp.diag(v) + D + cp.trace(S) + cp.diag(cp.diag(S, 1), -1),
    "triangle": lambda: cp.upper_tri(S @ B),
    "inner product": lambda: cp.vdot(X, A) + cp.real(t),
    "nothing": lambda: cp.prod(v[:0]) * t + cp.sum(cp.sum(X[:0], axis=1)),
    "kron": lambda: cp.kron(A, X),
    "squares": lambda: cp.sum_squares(X - A) + cp.quad_over_lin(v, 4) + cp.sum(v**4) + cp.square(t),
    "form": lambda: cp.quad_form(v - p, B @ B.T) + cp.quad_form(v, cp.psd_wrap(B @ B.T)),
}


@pytest.mark.parametrize("make", EXPRESSIONS.values(), ids=EXPRESSIONS)
def test_each_entry_is_what_cvxpy_computes(make):
    expression = make()
    model = statement_of(Problem.from_cvxpy(cp.Problem(cp.Minimize(0), [expression <= 0]))).model
    point = {name: fmpq(int(value)) for name, value in VALUES.items()}
    read = [-float(evaluate(row.poly, point)) for row in model.leader_rows]
    assert read == pytest.approx(np.ravel(expression.value).tolist(), rel=1e-14)


def test_attributes():
    a, b = cp.Variable(2, name="a", nonneg=True), cp.Variable(name="b", boolean=True)
    n, z = cp.Variable(name="n", integer=True), cp.Variable(name="z", nonpos=True)
    W = cp.Variable((2, 2), name="W", bounds=[np.array([[0.1, -np.inf], [3, 4]]), 9])
    read = Problem.from_cvxpy(cp.Problem(cp.Maximize(cp.sum(a) + b + n + z + W[1, 0]))).to_dict()
    assert (read["integer"], read["binary"], "maximize" in read) == (["n"], ["b"], True)
    bounds = {"0.1 <= W_0_0 <= 9", "W_0_1 <= 9", "3 <= W_1_0 <= 9", "4 <= W_1_1 <= 9"}
    assert set(read["subject_to"]) == {"a_0 >= 0", "a_1 >= 0", "z <= 0", *bounds}
    assert len(Problem.from_cvxpy(cp.Problem(cp.Minimize(cp.sum(S)))).variables) == 6


def read(objective, *constraints):
    return Problem.from_cvxpy(cp.Problem(cp.Minimize(objective), list(constraints)))


def exact_power(base, exponent):
    if "approx" not in inspect.signature(cp.power).parameters:
        pytest.skip("this cvxpy has one kind of power")
    return cp.power(base, exponent, approx=False)


@pytest.mark.parametrize(
    "make",
    [
        lambda: (t, exact_power(t, 6) <= 1),
        lambda: (t**3, t >= -2),
        lambda: (t**6, t <= 0),
        lambda: (cp.sum(v**3), v[:2] >= 0),
        lambda: ((t - 1) ** 3, t >= 0),
        lambda: ((t + v[0]) ** 3, t + v[0] >= -1, t - v[0] >= 0),
        lambda: (nonneg_wrap(t) ** 3,),
        lambda: (t, p[1] ** 3 <= t),
    ],
)
def test_a_power_whose_base_may_be_negative_is_refused(make):
    with pytest.raises(InputError, match=r"the base of a power [36] may be negative.*cvxpy.multiply"):
        read(*make())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("make", "least"),
    [
        (lambda: (t**3, t >= 2), 8),
        (lambda: (cp.Variable(name="n", nonneg=True) ** 3 + 1,), 1),
        (lambda: ((3 - cp.Variable(name="b", bounds=[0, 1])) ** 3,), 8),
        (lambda: ((1 - t) ** 3, 2 * t <= 2), 0),
        (lambda: ((t + v[0]) ** 3, 2 * t >= 2 - 2 * v[0]), 1),
        (lambda: ((cp.square(t - 1) + 1) ** 3,), 1),
        (lambda: (cp.multiply(t, t**2), t >= -2), -8),
        (lambda: (t, t >= cp.Constant(-2) ** 3 + p[2] ** 3), 56),
        (lambda: (t, exact_power(t, 4) <= 1), -1),
    ],
)
def test_a_power_with_one_meaning_is_read(make, least):
    assert certify(read(*make())).verdict.upper == least


@pytest.mark.filterwarnings("error")
def test_an_infinite_side_is_no_constraint():
    big = cp.Parameter(value=np.inf)
    z = cp.Variable(name="z", bounds=[-big, 3])
    problem = read(z, t <= np.inf, v >= -np.inf, v <= np.array([1, np.inf, 0.1]), -2 * big <= t, t <= big)
    assert problem.to_dict()["subject_to"] == ["v_0 <= 1", "v_2 <= 0.1", "z <= 3"]
    assert problem.to_dict()["labels"]["leader"] == ["constraints[2][0]", "constraints[2][2]"]


@pytest.mark.parametrize("size", [1e20, 1e30])
def test_a_vast_end_gets_both_readings(size):
    with pytest.warns(InputWarning, match=r"z, constraints\[0\]: .* the finite number .* solvers take it for infinity"):
        problem = read(cp.Variable(name="z", bounds=[-size, 0]), t <= size)
    assert problem.to_dict()["subject_to"][0] == f"t <= {10 ** round(np.log10(size))}"


def subclass(base):
    return type(base.__name__, (base,), {"__module__": "mine"})


@pytest.mark.parametrize(
    "make",
    [
        lambda: subclass(cp.Problem)(cp.Minimize(t)),
        lambda: cp.Problem(subclass(cp.Maximize)(t)),
        lambda: cp.Problem(cp.Minimize(subclass(cp.Variable)())),
        lambda: cp.Problem(cp.Minimize(t + subclass(cp.Parameter)(value=1))),
        lambda: cp.Problem(cp.Minimize(cp.Variable(bounds=[subclass(cp.Parameter)(value=1), 2]))),
        lambda: cp.Problem(cp.Minimize(subclass(cp.multiply)(t, t))),
        lambda: cp.Problem(cp.Minimize(t), [subclass(cp.NonNeg)(t)]),
        lambda: cp.Problem(cp.Minimize(t), [t <= subclass(cp.Parameter)(value=1) + np.inf]),
    ],
)
def test_a_subclass_is_not_taken_on_trust_even_under_its_bases_name(make):
    with pytest.raises(InputError, match=r"mine\.\w+ is not supported"):
        certify(make())


def test_the_values_in_the_model_are_the_claim():
    x = cp.Variable(2, name="x")
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.sum(x) == 1, x >= np.array([0.7, 0])])
    with pytest.raises(InputError, match=r"x\[0\] has no value"):
        audit_solution(problem)
    problem.solve(solver=cp.CLARABEL)
    assert audit_solution(problem).verdict == "confirmed"
    x.value = np.array([0.5, 0.5])
    found = audit_solution(problem)
    assert (found.verdict, found.violation.constraint) == ("refuted", "constraints[1][0]")


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: cp.norm(v) <= 1, r"constraints\[0\]: .* gives no polynomial"),
        (lambda: cp.abs(t) <= 1, "abs gives no polynomial"),
        (lambda: cp.sqrt(t) >= 1, "gives no polynomial"),
        (lambda: cp.quad_over_lin(v, t) <= 1, "gives no polynomial"),
        (lambda: v / t <= 1, "gives no polynomial"),
        (lambda: cp.power(t, cp.Parameter(value=np.inf)) <= 1, "gives no polynomial"),
        (lambda: partial_optimize(cp.Problem(cp.Minimize(t), [t >= v]), [t]) <= 1, "PartialProblem gives no"),
        (lambda: indicator([p >= 1]) <= t, "indicator gives no"),
        (lambda: cp.power(t, 4, max_denom=3) <= 1, "approximates the exponent 4"),
        (lambda: cp.inv_pos(p[1]) <= t, "outside the domain"),
        (lambda: cp.quad_over_lin(v, p[1]) <= 1, "gives no polynomial"),
        (lambda: t >= np.inf, "expected a finite number, found inf"),
        (lambda: t == np.inf, "expected a finite number, found inf"),
        (lambda: t + np.inf >= v, "expected a finite number, found inf"),
        (lambda: cp.FiniteSet(t, [1, 3]), "kind FiniteSet"),
        (lambda: cp.Variable((2, 2), sparsity=[(0,), (1,)]) <= 1, "attribute sparsity"),
        (lambda: S >> 0, "kind PSD"),
        (lambda: cp.SOC(t, v), "kind SOC"),
        (lambda: cp.Variable((2, 2), PSD=True) <= 1, "attribute PSD"),
        (lambda: cp.Variable(complex=True) == 1, "attribute complex"),
        (lambda: cp.Variable(2, integer=[(0,)]) <= 1, "for some entries"),
        (lambda: cp.Variable(name="t") <= t, "two variables are named t"),
        (lambda: t <= cp.Parameter(name="q"), "q has no value"),
    ],
)
def test_what_is_not_understood_is_refused(make, complaint):
    with pytest.raises(InputError, match=complaint):
        Problem.from_cvxpy(cp.Problem(cp.Minimize(0), [make()]))
