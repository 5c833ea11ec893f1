"""The only door to HiGHS. Every run ends by the clock, and every result is only a hint."""

import math
from collections.abc import Sequence
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from ..supervision.clock import Clock, OutOfTime
from .model import Bounds, FloatProgram, SparseMatrix

# The primal simplex method can cycle in steps that it does not count as pivots, and then only a time limit stops it.
# So a linear program gets these seconds, and these more for each entry times each row or column: 100 times its need.
STALL_SECONDS, STALL_SECONDS_BY_SIZE = 0.25, 1e-6
INTERRUPTIBLE_SIZE = 1e7  # measured as above; below, a run is brief and a callback at each pivot would slow it
INTERIOR_SIZE = 5e6  # rows times entries; from no basis, presolve and the interior-point method are then the faster way
POLISHED_SIZE = 5e5  # likewise; beyond it, a first run ends with the finest tolerance
FINEST_TOLERANCE = 1e-10  # that HiGHS takes
BRIEF_SHARE = 0.25  # of the time that is left, so that a brief search's point can still be used
GUESS_PIVOTS = 2000  # from a given point's basis
UNLIMITED = 2**31 - 1

Indices = Sequence[int] | np.ndarray
_MODEL, _ERROR = highspy.HighsModelStatus, highspy.HighsStatus.kError
_ROW_WISE, _MINIMISE = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
_BASIS_STATUSES = {int(status): status for status in highspy.HighsBasisStatus.__members__.values()}
_CHOOSE_BY_BASIS = 0
_COMMON = {  # never "threads": once a program has run HiGHS with another count, every run with this one fails
    "output_flag": False,
    "presolve": "off",  # it would throw the basis and the rays away
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest edge costs more to set up than a re-solve takes
    "ipm_iteration_limit": 200,
    "qp_iteration_limit": 2000,
    "qp_regularization_value": 1e-10,  # with the default, 1e-7, it often fails where many columns have no square
}
_FOR_SCALED_ROWS = {
    "simplex_scale_strategy": 0,
    "small_matrix_value": 1e-12,
    "simplex_strategy": _CHOOSE_BY_BASIS,  # primal after a change of cost, and otherwise dual
    "primal_simplex_bound_perturbation_multiplier": 0.0,  # taking it off again costs a quarter more pivots
}
_FOR_SHORT_TREES = {"mip_allow_restart": False, "mip_pscost_minreliable": 0}


class Options(NamedTuple):
    tolerance: float = 1e-7  # of primal and dual feasibility
    is_scaled: bool = False  # the rows come scaled, so that HiGHS takes them as they are, tiny entries too
    most_pivots: int = UNLIMITED  # of one run
    seeks_exact_basis: bool = False  # then the first run of a large linear program is presolved and polished
    # The rest are for programs with integers.
    most_nodes: int = UNLIMITED
    gap: float = 1e-4  # relative
    is_brief: bool = False  # no restarts, no strong branching, and only a share of the time


class Status(Enum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"  # with integers: a point, from a search that met a limit
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"


_STATUSES = {
    _MODEL.kOptimal: Status.OPTIMAL,
    _MODEL.kInfeasible: Status.INFEASIBLE,
    _MODEL.kUnbounded: Status.UNBOUNDED,
    _MODEL.kUnboundedOrInfeasible: Status.UNBOUNDED,
}


class Solution:
    """The vectors mean something only if it `has_point`, but for the `point` of an unbounded program.

    Each is converted when it is first read. A dual is positive at a lower side or bound, and negative at an upper one.
    """

    def __init__(self, status: Status, pivots: int = 0, value: float = math.nan, vectors: Any = None) -> None:
        self.status, self.pivots, self.value, self._vectors = status, pivots, value, vectors

    @property
    def has_point(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)

    @cached_property
    def point(self) -> np.ndarray:
        return np.array(self._vectors.col_value)

    @cached_property
    def row_values(self) -> np.ndarray:
        return np.array(self._vectors.row_value)

    @cached_property
    def row_duals(self) -> np.ndarray:
        return np.array(self._vectors.row_dual)

    @cached_property
    def reduced_costs(self) -> np.ndarray:
        return np.array(self._vectors.col_dual)

    def __getstate__(self) -> dict[str, Any]:
        vectors = () if self._vectors is None else ("point", "row_values", "row_duals", "reduced_costs")
        return self.__dict__ | {name: getattr(self, name) for name in vectors} | {"_vectors": None}


class Basis:
    """Where each column and row stands. It is kept in HiGHS's own form, as most bases are only handed back."""

    AT_LOWER, BASIC, AT_UPPER, AT_ZERO = range(4)

    def __init__(self, native: Any) -> None:
        self.native = native

    @classmethod
    def of(cls, columns: bytes, rows: bytes, needs_repair: bool = True) -> "Basis":
        """From the statuses. With `needs_repair`, HiGHS completes a basis that is singular."""
        native = highspy.HighsBasis()
        native.col_status, native.row_status = ([_BASIS_STATUSES[k] for k in codes] for codes in (columns, rows))
        native.valid, native.alien = True, needs_repair
        return cls(native)

    @property
    def columns(self) -> bytes:
        return bytes(map(int, self.native.col_status))

    @property
    def rows(self) -> bytes:
        return bytes(map(int, self.native.row_status))

    def __reduce__(self) -> tuple[Any, ...]:
        return Basis.of, (self.columns, self.rows, self.native.alien)


class Solver:
    """One instance of HiGHS. After a change to its program, it starts from the basis that it had.

    A program with numbers that HiGHS cannot take is no error: its solves have the status FAILED.
    """

    def __init__(self, program: FloatProgram | None, clock: Clock, options: Options | None = None) -> None:
        self.clock, self.options = clock, options or Options()
        self.height = self.width = self._entries = 0
        self._has_rows = self._has_cost = self._is_warm = self._is_guessed = self._is_interruptible = False
        self._has_integers = self._is_quadratic = False
        self._highs = highspy.Highs()
        self._configure(_COMMON | (_FOR_SCALED_ROWS if self.options.is_scaled else {}))
        self._set_tolerance(self.options.tolerance)
        self._configure({"simplex_iteration_limit": self.options.most_pivots})
        if program is not None:
            self.load(program)

    def _configure(self, settings: dict[str, Any]) -> None:
        for name, value in settings.items():
            self._highs.setOptionValue(name, value)

    def _set_tolerance(self, tolerance: float) -> None:
        self._configure({f"{side}_feasibility_tolerance": tolerance for side in ("primal", "dual")})

    def load(self, program: FloatProgram, basis: Basis | None = None) -> None:
        """In place of the program that it had."""
        matrix = program.matrix
        self.height, self.width, self._entries = matrix.height, matrix.width, len(matrix.values)
        cost = _floats(program.cost, self.width)
        self._has_cost, self._has_rows = _is_finite(cost), _is_finite(matrix.values)
        self._is_warm = self._is_quadratic = False
        if self._has_rows:
            shape = self.width, self.height, self._entries, _ROW_WISE, _MINIMISE, 0.0
            cost = cost if self._has_cost else np.zeros(self.width)
            ends = *_ends(program.bounds, self.width), *_ends(program.sides, self.height)
            entries = matrix.starts[:-1], matrix.columns, matrix.values
            self._has_rows = (
                self._highs.passModel(*shape, cost, *ends, *entries, np.zeros(self.width, np.int32)) != _ERROR
            )
        if self._has_integers or program.is_integer is not None:
            self.set_integers(np.zeros(self.width, bool) if program.is_integer is None else program.is_integer)
        if self._has_rows and program.hessian is not None:
            self._load_hessian(program.hessian)
        if self._has_rows and basis is not None:
            self.set_basis(basis)

    def _load_hessian(self, hessian: SparseMatrix) -> None:
        is_upper = (hessian.columns >= hessian.rows) & (hessian.values != 0)
        rows, columns, values = hessian.rows[is_upper], hessian.columns[is_upper], hessian.values[is_upper]
        triangle = highspy.HessianFormat.kTriangular, np.searchsorted(rows, np.arange(self.width)), columns, values
        self._has_rows = _is_finite(values) and self._highs.passHessian(self.width, len(values), *triangle) != _ERROR
        self._is_quadratic = bool(len(values))

    def set_integers(self, is_integer: np.ndarray) -> None:
        """A flag for each column."""
        self._highs.changeColsIntegrality(self.width, np.arange(self.width), is_integer.astype(np.uint8))
        self._has_integers, options = bool(is_integer.any()), self.options
        self._configure({"presolve": "on" if self._has_integers else "off", "mip_max_nodes": options.most_nodes})
        self._configure({"mip_rel_gap": options.gap, "mip_abs_gap": min(options.gap, 1e-6)})
        if options.tolerance < Options().tolerance:
            self._configure({"mip_feasibility_tolerance": options.tolerance})
        self._configure(_FOR_SHORT_TREES if options.is_brief else {})

    def set_cost(self, cost: ArrayLike) -> None:
        values, columns = _floats(cost, self.width), np.arange(self.width, dtype=np.int32)
        self._has_cost = _is_finite(values) and self._highs.changeColsCost(self.width, columns, values) != _ERROR

    def set_bounds(self, bounds: Bounds, columns: Indices | None = None) -> None:
        """Of these columns, or of all."""
        indices = np.arange(self.width, dtype=np.int32) if columns is None else np.asarray(columns, np.int32)
        self._highs.changeColsBounds(len(indices), indices, *_ends(bounds, len(indices)))

    def set_column_bounds(self, column: int, lower: float, upper: float) -> None:
        self._highs.changeColBounds(column, lower, upper)

    def set_row_sides(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(row, lower, upper)

    def add_rows(self, matrix: SparseMatrix, sides: Bounds) -> None:
        self.height, self._entries = self.height + matrix.height, self._entries + len(matrix.values)
        entries = len(matrix.values), matrix.starts[:-1].astype(np.int32), matrix.columns, matrix.values
        self._has_rows = (
            self._has_rows
            and _is_finite(matrix.values)
            and self._highs.addRows(matrix.height, *_ends(sides, matrix.height), *entries) != _ERROR
        )

    def add_row(self, slopes: np.ndarray, lower: ArrayLike, upper: ArrayLike = math.inf) -> None:
        """With a slope for each column."""
        self.add_rows(SparseMatrix.from_dense(slopes[None, :]), (lower, upper))

    def delete_rows(self, rows: Indices) -> None:
        """In ascending order. The basis survives if they are all slack."""
        self.height -= len(rows)
        if self._has_rows:
            self._highs.deleteRows(len(rows), np.asarray(rows, np.int32))
            self._entries = self._highs.getNumNz()

    def basis(self) -> Basis | None:
        native = self._highs.getBasis()
        return Basis(native) if self._has_rows and native.valid else None

    def set_basis(self, basis: Basis) -> None:
        self._is_warm = self._highs.setBasis(basis.native) != _ERROR

    def start_from(self, basis: Basis) -> None:
        """If it is feasible, the primal simplex method leaves its point only for a better one."""
        self._configure({"simplex_strategy": _CHOOSE_BY_BASIS})
        self.set_basis(basis)
        self._is_guessed = True

    def solve(self, may_restart: bool = True) -> Solution:
        """A linear program that fails or stalls is tried from no basis, and then by the interior-point method."""
        if not (self._has_rows and self._has_cost):
            return Solution(Status.FAILED)
        if self._has_integers and self.options.is_brief:
            return self._run(BRIEF_SHARE * self.clock.remaining)
        if self._has_integers or self._is_quadratic:
            return self._run(math.inf)
        size = (self.height + self.width) * self._entries
        if size > INTERRUPTIBLE_SIZE and not self._is_interruptible:
            self._make_interruptible()
        seconds = STALL_SECONDS + STALL_SECONDS_BY_SIZE * size
        if self._is_guessed:
            self._try_guess(seconds)
        was_warm, self._is_warm = self._is_warm, True
        solution = self._run_first(seconds) if self.options.seeks_exact_basis and not was_warm else self._run(seconds)
        if not may_restart:
            return solution
        if solution.status is Status.FAILED and was_warm:  # a basis from another program may be singular here
            solution = self._run_afresh("simplex", seconds, solution.pivots)
        if solution.status is Status.FAILED:
            solution = self._run_afresh("ipm", seconds, solution.pivots)
        return solution

    def _make_interruptible(self) -> None:
        """The time limit does not see Ctrl-C."""
        clock, self._is_interruptible = self.clock, True
        for callback in (self._highs.cbSimplexInterrupt, self._highs.cbIpmInterrupt):
            callback.subscribe(lambda event: event.interrupt(clock.expired))

    def _replace_instance(self) -> None:
        """An exception in a callback, such as the watchdog's, leaves HiGHS in a state in which its next run crashes."""
        spoilt, self._highs = self._highs, highspy.Highs()
        self._highs.passOptions(spoilt.getOptions())
        self._has_rows = self._is_interruptible = False  # its program is lost, so solves fail until another is loaded

    def _try_guess(self, seconds: float) -> None:
        """A degenerate point says little about its basis. If that is far from optimal, no basis is the better start."""
        self._is_guessed = False
        self._configure({"simplex_iteration_limit": GUESS_PIVOTS})
        try:
            if self._run(seconds).status is Status.FAILED:
                self._highs.clearSolver()
                self._is_warm = False
        finally:
            self._configure({"simplex_iteration_limit": self.options.most_pivots})

    def _run_first(self, seconds: float) -> Solution:
        size = self.height * self._entries
        if size > INTERIOR_SIZE and not (self._run_presolved(seconds).status is Status.OPTIMAL and self.basis()):
            self._highs.clearSolver()
        solution = self._run(seconds)
        if size > POLISHED_SIZE and solution.status is Status.OPTIMAL:
            return self._run_finely(seconds) or self._run(seconds)
        return solution

    def _run_presolved(self, seconds: float) -> Solution:
        """Crossover leaves a basis of the whole program, but there is no ray."""
        self._configure({"presolve": "on"})
        try:
            return self._run_afresh("ipm", seconds, 0)
        finally:
            self._configure({"presolve": "off"})

    def _run_finely(self, seconds: float) -> Solution | None:
        """A few more pivots cost far less than the exact solve of a large basis that then needs refining."""
        self._set_tolerance(FINEST_TOLERANCE)
        try:
            solution = self._run(seconds)
        finally:
            self._set_tolerance(self.options.tolerance)
        return solution if solution.status is Status.OPTIMAL else None

    def _run_afresh(self, method: str, seconds: float, pivots: int) -> Solution:
        self._highs.clearSolver()
        self._configure({"solver": method})
        try:
            return self._run(seconds, pivots)
        finally:
            self._configure({"solver": "choose"})

    def _run(self, seconds: float, pivots: int = 0) -> Solution:
        highs, remaining = self._highs, self.clock.remaining
        if remaining <= 0:
            raise OutOfTime
        if not self._has_rows:
            return Solution(Status.FAILED, pivots)
        # The limit is on all runs of this instance together, but a search with integers starts its own count.
        elapsed = 0.0 if self._has_integers else highs.getRunTime()
        highs.setOptionValue("time_limit", elapsed + min(seconds, remaining))
        highs.run()
        if self._is_interruptible and highs.getModelStatus() == _MODEL.kSolveError:
            self._replace_instance()
            self.clock.poll()
            return Solution(Status.FAILED, pivots)
        answer, count = highs.getInfoValue("simplex_iteration_count")
        pivots += max(count, 0) if answer == highspy.HighsStatus.kOk else 0  # a failed run leaves it uninitialised
        status = _STATUSES.get(highs.getModelStatus(), Status.FAILED)
        if status is Status.INFEASIBLE:
            return Solution(status, pivots, math.inf)
        vectors = highs.getSolution()
        if status is Status.FAILED:
            self.clock.poll()
            if not (self._has_integers and vectors.value_valid):
                return Solution(status, pivots)
            status = Status.FEASIBLE
        return Solution(status, pivots, -math.inf if status is Status.UNBOUNDED else highs.getObjectiveValue(), vectors)

    def farkas_ray(self) -> np.ndarray | None:
        """After an infeasible solve: weights on the rows, signed as duals, whose sum the bounds contradict."""
        _, is_found, ray = self._highs.getDualRay()
        return np.array(ray) if is_found else None

    def primal_ray(self) -> np.ndarray | None:
        """After an unbounded solve of a linear program: a direction along which the cost falls."""
        _, is_found, ray = self._highs.getPrimalRay()
        return np.array(ray) if is_found else None


def solve(program: FloatProgram, clock: Clock, options: Options | None = None) -> Solution:
    return Solver(program, clock, options).solve()


def _floats(values: ArrayLike, count: int) -> np.ndarray:
    floats = np.asarray(values, float)
    if floats.ndim and len(floats) != count:  # HiGHS would read past its end
        raise ValueError(f"{len(floats)} numbers were given for {count} rows or columns")
    return np.ascontiguousarray(floats) if floats.ndim else np.full(count, floats)


def _ends(bounds: Bounds, count: int) -> tuple[np.ndarray, np.ndarray]:
    return _floats(bounds[0], count), _floats(bounds[1], count)


def _is_finite(values: np.ndarray) -> bool:
    return bool(np.isfinite(values).all())
