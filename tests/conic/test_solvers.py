"""The door to the conic solvers. One that panics, aborts, hangs or lies costs that solve and nothing else."""

import os
import sys
import time

import numpy as np
import pytest
from flint import fmpq
from scipy import sparse

from certbp.conic.solvers import Conic, clarabel_method, cvxpy_method, scs_method, solutions
from certbp.conic.templates import Template
from certbp.exact.systems import System
from certbp.kernel.expression import parse_polynomial
from certbp.sos.prover import Prover, Settings
from certbp.supervision.clock import Clock, OutOfTime

forking = pytest.mark.skipif(sys.platform != "linux", reason="steps run in process elsewhere")
QUARTIC = System(parse_polynomial("x^4 + y^4 + x*y + 1", "xy", ""), ())  # its minimum is 7/8
CLARABEL = clarabel_method()
IN_A_WORKER = CLARABEL._replace(heavy_seconds=0)


def prover_with(*methods, seconds=None):
    return Prover(QUARTIC, Settings(Clock(seconds), methods))


@pytest.mark.parametrize("method", [CLARABEL, scs_method(1e-8), cvxpy_method("CLARABEL")])
def test_each_method_lays_out_a_block_of_order_three(method):
    """The least eigenvalue of a matrix, with a free entry before the block and a scalar after it."""
    matrix = np.array([[2.0, 1.0, -3.0], [1.0, 5.0, 0.5], [-3.0, 0.5, 1.0]])
    row, column = np.tril_indices(3)
    cost = np.concatenate([[1], matrix[row, column] * np.where(row == column, 1, np.sqrt(2)), [1]])
    equations = sparse.csr_matrix(np.array([[0, *(row == column), 0], [1, *[0] * 6, -1]], float))
    (solution,) = solutions(Conic(equations, np.array([1.0, 2.0]), cost, 1, [3, 1]), [method], Clock())
    least = np.linalg.eigvalsh(matrix)[0]
    assert cost @ solution.primal == pytest.approx(least + 2, abs=1e-5)
    assert solution.dual == pytest.approx([least, 1], abs=1e-5)


def test_another_solver_takes_over_from_one_that_panics():
    class Panic(BaseException):
        pass

    def panic(*_):
        raise Panic

    assert prover_with(CLARABEL._replace(solve=panic)).attempt(Template(4), fmpq(0)) is None
    assert prover_with(CLARABEL._replace(solve=panic), scs_method(1e-7)).attempt(Template(4), fmpq(0))["bound"] == "0"


def test_a_solver_that_lies_proves_nothing_false():
    def lying(*arguments):
        solution = CLARABEL.solve(*arguments)
        return solution and solution._replace(primal=solution.primal + 0.44)

    assert prover_with(CLARABEL._replace(solve=lying)).attempt(Template(4), fmpq(9, 10)) is None


@forking
def test_scs_takes_over_when_clarabel_aborts_inside_a_worker():
    prover = prover_with(IN_A_WORKER._replace(solve=lambda *_: os.abort()), scs_method(1e-7))
    assert prover.attempt(Template(4), fmpq(0))["bound"] == "0"
    assert len(prover.notes) == 1 and "CLARABEL" in prover.notes[0] and "aborted" in prover.notes[0]


@forking
def test_a_solver_that_hangs_is_stopped_at_the_limit():
    with pytest.raises(OutOfTime):
        prover_with(IN_A_WORKER._replace(solve=lambda *_: time.sleep(600)), seconds=0.3).relax(Template(4))


def test_a_lack_of_memory_in_process_costs_one_solve():
    def exhaust_memory(*_):
        raise MemoryError

    prover = prover_with(CLARABEL._replace(solve=exhaust_memory), CLARABEL)
    assert prover.attempt(Template(4), fmpq(0))["bound"] == "0"
    assert "ran out of memory" in prover.notes[0]


def test_a_worker_changes_neither_the_proof_nor_the_work():
    here, there = prover_with(CLARABEL), prover_with(IN_A_WORKER)
    assert here.attempt(Template(4), fmpq(0)) == there.attempt(Template(4), fmpq(0)) is not None
    assert here.clock.work == there.clock.work
