"""A basis of a large convex quadratic program, from Clarabel's interior point.

HiGHS's active-set method is dense in the directions that no row holds, and takes a step for each. Here the active rows
are read off the interior point, and Newton's method on them shows which were misread and which are dependent.
"""

from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ..supervision.clock import Clock
from .highs import Basis
from .model import FloatProgram, SparseMatrix

TOLERANCE = 1e-11
MOST_CORRECTIONS = 8  # of the active rows
NEWTON_STEPS = 4
DAMPING = 1e-10  # of a Newton step, which keeps it near the interior point where the system is singular
NOISE = 1e-13  # of the largest number in a solution
JITTER, DEPENDENT_PIVOT = 1e-15, 1e-10  # with the first on the diagonal, a dependent column's pivot is under the second


class Optimum(NamedTuple):
    """A dependent row is basic but keeps its dual, and a column that nothing decides is AT_ZERO but keeps its value."""

    value: float
    point: np.ndarray
    row_duals: np.ndarray
    reduced_costs: np.ndarray
    basis: Basis


def interior_optimum(program: FloatProgram, clock: Clock) -> Optimum | None:
    """None if there seems to be none. Each row has a lower side, and is an equation if it has an upper one."""
    face = _Face(program)
    if not face.start(clock):
        return None
    try:
        for _ in range(MOST_CORRECTIONS):
            clock.poll()
            face.polish()
            if not face.correct():
                break
        return face.optimum()
    except RuntimeError:  # SuperLU met a zero pivot
        return None


def _compressed(matrix: SparseMatrix) -> sparse.csr_matrix:
    return sparse.csr_matrix((matrix.values, matrix.columns, matrix.starts), (matrix.height, matrix.width))


class _Face:
    """A point with its duals, and the rows and bounds that are taken to be active there."""

    def __init__(self, program: FloatProgram) -> None:
        assert program.hessian
        self.cost, self.matrix = np.asarray(program.cost), _compressed(program.matrix)
        self.hessian = _compressed(program.hessian)
        self.lower, self.upper = map(np.asarray, program.bounds)
        self.sides = np.asarray(program.sides[0])
        self.is_equation, self.is_fixed = self.sides == program.sides[1], self.lower == self.upper

    def start(self, clock: Clock) -> bool:
        """Whether Clarabel gives a point. A row is active if its dual exceeds its slack."""
        unit = sparse.identity(len(self.cost), format="csr")
        has_lower, has_upper = (np.isfinite(ends) & ~self.is_fixed for ends in (self.lower, self.upper))
        groups = [
            (self.matrix, self.sides, self.is_equation),
            (unit, self.lower, self.is_fixed),
            (self.matrix, self.sides, ~self.is_equation),
            (unit, self.lower, has_lower),
            (-unit, -self.upper, has_upper),
        ]
        rows = sparse.vstack([-matrix[chosen] for matrix, _, chosen in groups], format="csc")
        sides = np.concatenate([-ends[chosen] for _, ends, chosen in groups])
        ends = np.cumsum([np.count_nonzero(chosen) for *_, chosen in groups])
        cones = [clarabel.ZeroConeT(int(ends[1])), clarabel.NonnegativeConeT(int(ends[-1] - ends[1]))]
        solution = _clarabel(sparse.triu(self.hessian, format="csc"), self.cost, rows, sides, cones, clock)
        if solution is None:
            return False
        self.point, self.duals = np.array(solution.x), np.zeros(len(self.sides))
        duals = np.split(np.array(solution.z), ends)
        is_active = np.split(np.array(solution.z) > np.array(solution.s), ends)
        self.duals[self.is_equation], self.duals[~self.is_equation] = duals[0], duals[2]
        self.is_active, self.at_lower, self.at_upper = self.is_equation.copy(), self.is_fixed.copy(), has_upper.copy()
        self.is_active[~self.is_equation], self.at_lower[has_lower], self.at_upper[has_upper] = is_active[2:5]
        self.at_upper &= ~self.at_lower
        return bool(np.isfinite(self.point).all() and np.isfinite(self.duals).all())

    @property
    def is_free(self) -> np.ndarray:
        return ~(self.at_lower | self.at_upper)

    @property
    def reduced_costs(self) -> np.ndarray:
        return self.cost + self.hessian @ self.point - self.matrix.T @ self.duals

    def _factorised(self, diagonal: float) -> SuperLU:
        """The optimality conditions in the free columns and the active rows' negated duals."""
        rows = self.matrix[self.is_active][:, self.is_free]
        system = sparse.bmat([[self.hessian[self.is_free][:, self.is_free], rows.T], [rows, None]])
        signs = np.repeat([1.0, -1.0], rows.shape[::-1]) * (2 + np.cos(np.arange(sum(rows.shape))))
        return splu((system + sparse.diags(diagonal * signs)).tocsc())

    def polish(self) -> None:
        self.point = np.where(self.at_lower, self.lower, np.where(self.at_upper, self.upper, self.point))
        self.duals[~self.is_active] = 0
        is_free, count = self.is_free, np.count_nonzero(self.is_free)
        if not (count or self.is_active.any()):
            return
        factors = self._factorised(DAMPING)
        for _ in range(NEWTON_STEPS):
            slacks = self.matrix @ self.point - self.sides
            step = factors.solve(-np.r_[self.reduced_costs[is_free], slacks[self.is_active]])
            self.point[is_free] += step[:count]
            self.duals[self.is_active] -= step[count:]

    def correct(self) -> bool:
        """Make broken rows active, and release those with a dual of the wrong sign. Whether there were any."""
        reduced_costs, slacks = self.reduced_costs, self.matrix @ self.point - self.sides
        primal_noise, dual_noise = (NOISE * (1 + np.abs(v).max(initial=0)) for v in (self.point, self.duals))
        rows = np.where(self.is_active, self.duals < -dual_noise, slacks < -primal_noise) & ~self.is_equation
        lower = np.where(self.at_lower, reduced_costs < -dual_noise, self.point < self.lower - primal_noise)
        upper = np.where(self.at_upper, reduced_costs > dual_noise, self.point > self.upper + primal_noise)
        lower &= ~self.is_fixed
        self.is_active ^= rows
        self.at_lower ^= lower
        self.at_upper ^= upper
        return bool(rows.any() or lower.any() or upper.any())

    def optimum(self) -> Optimum:
        columns = np.where(self.at_lower, Basis.AT_LOWER, np.where(self.at_upper, Basis.AT_UPPER, Basis.BASIC))
        rows = np.where(self.is_active, Basis.AT_LOWER, Basis.BASIC)
        free, active = np.flatnonzero(self.is_free), np.flatnonzero(self.is_active)
        if len(free) or len(active):  # a symmetric system is regular without its dependent columns and their rows
            factors = self._factorised(JITTER)
            is_dependent = np.abs(factors.U.diagonal())[factors.perm_c] < DEPENDENT_PIVOT
            columns[free[is_dependent[: len(free)]]] = Basis.AT_ZERO
            rows[active[is_dependent[len(free) :]]] = Basis.BASIC
        value = self.point @ (self.cost + self.hessian @ self.point / 2)
        basis = Basis.of(bytes(columns.tolist()), bytes(rows.tolist()))
        return Optimum(float(value), self.point, self.duals, np.where(self.is_free, 0, self.reduced_costs), basis)


def _clarabel(
    hessian: sparse.csc_matrix, cost: np.ndarray, rows: sparse.csc_matrix, sides: np.ndarray, cones: list, clock: Clock
) -> "clarabel.DefaultSolution | None":
    """Even a run that stalls ends near the optimum."""
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, clock.remaining, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = TOLERANCE
    try:
        solution = clarabel.DefaultSolver(hessian, cost, rows, sides, cones, settings).solve()
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Rust's, which no module exports
            raise
        return None
    clock.poll()
    return None if "Infeasible" in str(solution.status) else solution
