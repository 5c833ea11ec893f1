"""The door to HiGHS: each kind of answer, each change to a program, and the clock."""

import math
import pickle
import threading

import numpy as np
import pytest

import certbp
from certbp.lp.highs import Basis, Options, Solver, Status, solve
from certbp.lp.model import FloatProgram, SparseMatrix
from certbp.supervision.clock import Clock, OutOfTime

INF = math.inf
ROWS = SparseMatrix.from_dense(np.array([[1, 2], [2, 1]]))
COVER = FloatProgram([1, 1], ROWS, (0, INF), (3, INF))


def large_program(size):
    random = np.random.default_rng(0)
    matrix = random.random((size, size)) * (random.random((size, size)) < 0.2)
    return FloatProgram(random.random(size) + 1, SparseMatrix.from_dense(matrix), (0, INF), (1, INF))


def test_a_sparse_matrix_acts_as_the_dense_one():
    dense = np.array([[0, 0, 0], [3, 0, -4], [0, 0, 0], [0, 5, 0.0]])
    matrix = SparseMatrix.from_rows([{}, {0: 3, 2: -4}, {}, {1: 5}], 3)
    assert (matrix @ np.array([1, 2, 3])).tolist() == [0, -9, 0, 10]
    assert matrix.combination(np.array([1, 2, 3, 4])).tolist() == [6, 20, -8]
    assert matrix.row_norms().tolist() == [0, 5, 0, 5]
    assert matrix.chosen(np.array([3, 0, 1])).dense().tolist() == dense[[3, 0, 1]].tolist()
    assert SparseMatrix.from_dense(dense).dense().tolist() == dense.tolist()


def test_an_optimum_comes_with_its_duals():
    solution = pickle.loads(pickle.dumps(solve(COVER, Clock())))
    assert (solution.status, solution.value) == (Status.OPTIMAL, pytest.approx(2))
    assert [*solution.point, *solution.row_values, *solution.row_duals] == pytest.approx([1, 1, 3, 3, 1 / 3, 1 / 3])


def test_each_change_is_seen_by_the_next_solve():
    solver = Solver(COVER, Clock())
    solver.add_row(np.array([1, 0]), 2)
    assert solver.solve().point == pytest.approx([2, 0.5])
    solver.delete_rows([2])
    solver.set_cost([1, 3])
    assert solver.solve().point == pytest.approx([3, 0])
    solver.set_bounds((0, 2), [0])
    assert solver.solve().point == pytest.approx([2, 0.5])
    solver.set_row_sides(0, 4, 4)
    assert solver.solve().point == pytest.approx([2, 1])


def test_a_basis_survives_pickling_and_saves_the_pivots():
    first = Solver(program := large_program(30), Clock())
    assert first.solve().pivots > 0
    basis = pickle.loads(pickle.dumps(first.basis()))
    assert (basis.columns + basis.rows).count(Basis.BASIC) == 30
    second = Solver(None, Clock())
    second.load(program, basis)
    assert second.solve().pivots == 0


def test_rays_prove_that_there_is_no_optimum():
    empty = Solver(COVER._replace(bounds=(0, 0.5)), Clock())
    assert empty.solve().status is Status.INFEASIBLE
    ray = empty.farkas_ray()
    assert ray.min() >= 0 and ROWS.combination(ray).sum() * 0.5 < 3 * ray.sum()
    endless = Solver(COVER._replace(cost=[-1, 1]), Clock())
    assert endless.solve().status is Status.UNBOUNDED
    ray = endless.primal_ray()
    assert ray[0] > ray[1] >= 0


def test_integers_are_kept_whole_until_another_program_is_loaded():
    program = COVER._replace(sides=(4, INF))
    solver = Solver(program._replace(is_integer=np.array([True, True])), Clock())
    assert solver.solve().value == pytest.approx(3)
    solver.load(program)
    assert solver.solve().value == pytest.approx(8 / 3)


@pytest.mark.parametrize("size", [2, 300])
def test_a_quadratic_program_is_solved(size):
    hessian = SparseMatrix.from_dense(2 * np.eye(size) + np.eye(size, k=1) + np.eye(size, k=-1) + np.eye(size))
    program = FloatProgram(-(hessian @ np.ones(size)), SparseMatrix.from_dense(np.ones((1, size))), (0, 5), (1, INF))
    assert solve(program._replace(hessian=hessian), Clock()).point == pytest.approx(np.ones(size), abs=1e-5)


@pytest.mark.parametrize("number", [math.nan, INF, 1e300])
def test_a_number_that_highs_cannot_take_fails_only_that_program(number):
    solver = Solver(COVER, Clock())
    solver.add_row(np.array([number, 1]), 0)
    assert solver.solve().status is Status.FAILED
    solver.load(COVER._replace(matrix=SparseMatrix.from_dense(np.array([[number, 1], [1, 1]]))))
    assert solver.solve().status is Status.FAILED and solver.basis() is None
    solver.load(COVER)
    assert solver.solve().value == pytest.approx(2)


def test_another_method_takes_over_at_the_limit_on_pivots():
    program = large_program(30)
    assert solve(program, Clock(), Options(most_pivots=1)).value == pytest.approx(solve(program, Clock()).value)


def test_a_long_run_ends_at_the_time_limit_and_at_an_interruption():
    program = large_program(1500)
    with pytest.raises(OutOfTime):
        solve(program, Clock(0.05))
    solver = Solver(program, clock := Clock())
    threading.Timer(0.02, setattr, (clock, "interrupted", True)).start()
    with pytest.raises(OutOfTime):
        solver.solve()


def test_a_problem_on_whose_relaxation_the_simplex_method_cycles_is_settled():
    problem = certbp.Problem(
        variables=["x1"],
        integer=["x1"],
        minimize="-y1/1500000000000 - 3*y1 - y2 + 10^25 + y2*u",
        subject_to=["-2 <= x1 <= 2"],
        follower={
            "variables": ["y1", "y2"],
            "integer": ["y1", "y2"],
            "minimize": "-20000000*y2*y1 + 30000000*x1 + 1 + 2*y2*u",
            "subject_to": ["-2 <= y1 <= 2", "-2 <= y2 <= 2"],
        },
        uncertainty=[{"parameters": ["u"], "ball": {"radius": "1/2", "center": ["1"]}}],
    )
    verdict = certbp.certify(problem, time_limit=60).verdict
    assert verdict.lower <= verdict.upper and round(verdict.upper) == 10**25 + 7
