"""An exact program together with its copy in floats, which a HiGHS instance keeps while rows are held tight."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ..exact.rationals import exponent, power_of_two, to_float
from ..supervision.clock import Clock
from .bounds import ColumnBounds
from .highs import Basis, Options, Solver, Status
from .masks import members_of
from .model import FloatProgram, SparseMatrix
from .program import ExactProgram, Sparse

TIGHT = 1e-11  # relative: the slack that a vertex may have in floats, or when it is printed to 15 digits
LARGEST_FOR_ACTIVE_SETS = 250  # variables of a quadratic program; beyond these, an interior point is found sooner
USUAL_COST_BITS, PENALTY_BITS = 6, 24  # by which the median scaled cost may lie below 1, and the largest above
FARTHEST = 1e18  # HiGHS takes a far larger number for infinite


class Estimate(NamedTuple):
    """A floating answer. `value` leaves out the constant and is in units of `cost_unit`; infinite if there is none."""

    value: float
    point: np.ndarray | None = None
    weights: np.ndarray | None = None  # multipliers of the scaled rows, or a Farkas ray
    ray: np.ndarray | None = None
    basis: Basis | None = None  # over the columns and the general rows


class ScaledProgram:
    """Each row and the cost are divided by a power of two. Rows in a `tight` mask are held at equality."""

    def __init__(self, exact: ExactProgram, clock: Clock) -> None:
        self.exact, self.clock = exact, clock
        self.cost_unit = _cost_unit([entry for row in (exact.cost, *exact.hessian) for entry in row.values()])
        self.row_units = [_unit(row.values()) for row in exact.rows]
        self.matrix = self._floats(exact.rows, self.row_units)
        self.offsets = _in_range([to_float(b / unit) for b, unit in zip(exact.offsets, self.row_units, strict=True)])
        self.cost = self._floats([exact.cost], [self.cost_unit]).dense()[0]
        self._tight, self._held = 0, set(exact.equations)

    def _floats(self, rows: Sequence[Sparse], units: Sequence[fmpq]) -> SparseMatrix:
        scaled = zip(rows, units, strict=True)
        floats = [{j: to_float(entry / unit) for j, entry in row.items()} for row, unit in scaled]
        return SparseMatrix.from_rows(floats, self.exact.width)

    @cached_property
    def bounds(self) -> ColumnBounds:
        """As the last estimate had them."""
        return ColumnBounds(self.matrix, self.offsets, self.exact.equations)

    @cached_property
    def general(self) -> np.ndarray:
        """The rows that are not bounds of columns."""
        return np.flatnonzero(np.diff(self.matrix.starts) != 1)

    @cached_property
    def general_rows(self) -> SparseMatrix:
        return self.matrix.chosen(self.general)

    @cached_property
    def curvature(self) -> SparseMatrix | None:
        hessian = self.exact.hessian
        return self._floats(hessian, [self.cost_unit] * len(hessian)) if hessian else None

    @cached_property
    def _places(self) -> dict[int, int]:
        """For each general row, its number in HiGHS."""
        return {i: k for k, i in enumerate(self.general.tolist())}

    def _float_program(self) -> FloatProgram:
        lower = -self.offsets[self.general]
        sides = lower, np.where([i in self._held for i in self._places], lower, math.inf)
        return FloatProgram(self.cost, self.general_rows, self.bounds.ranges, sides, hessian=self.curvature)

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self._float_program(), self.clock, Options(seeks_exact_basis=True))

    def start_from(self, point: np.ndarray) -> None:
        """Let the next solve of a linear program begin with the bounds and the rows that look tight at this point."""
        (low, high), rows = self.bounds.ranges, self.general_rows
        reach = TIGHT * (1 + np.abs(point))
        columns = np.select(
            [point <= low + reach, point >= high - reach], [Basis.AT_LOWER, Basis.AT_UPPER], Basis.BASIC
        )
        sizes = SparseMatrix(rows.starts, rows.columns, np.abs(rows.values), rows.width) @ reach
        is_tight = (rows @ point + self.offsets[self.general] <= sizes) | np.isin(self.general, list(self._held))
        sides = np.where(is_tight, Basis.AT_LOWER, Basis.BASIC)
        self._solver.start_from(Basis.of(bytes(columns.tolist()), bytes(sides.tolist())))

    def hold(self, tight: int) -> None:
        solver, bounds, held = self._solver, self.bounds, self._held
        for i in members_of(tight ^ self._tight):
            if i in self.exact.equations:
                continue
            held ^= {i}
            if i in bounds.column:
                solver.set_column_bounds(bounds.column[i], *bounds.update(bounds.column[i], held))
            else:
                side = -self.offsets[i]
                solver.set_row_sides(self._places[i], side, side if i in held else math.inf)
        self._tight = tight

    def estimate(self, tight: int = 0) -> Estimate | None:
        """None where HiGHS gives no usable answer."""
        self.hold(tight)
        if self.bounds.crossed:
            return Estimate(math.inf, weights=self.bounds.contradiction())
        return self.run()

    def run(self) -> Estimate | None:
        """With the rows that are held now. Bounds that have crossed are taken to meet."""
        if self.exact.hessian and self.exact.width > LARGEST_FOR_ACTIVE_SETS:
            return self.run_interior()
        if not self.exact.width or not self.exact.rows:
            return None
        solver = self._solver
        solution = solver.solve()
        if solution.status is Status.OPTIMAL:
            value, weights = solution.value, self._weights(solution.row_duals, solution.reduced_costs)
            is_finite = math.isfinite(value + weights.sum())
            return Estimate(value, solution.point, weights, basis=solver.basis()) if is_finite else None
        if solution.status is Status.INFEASIBLE and (ray := solver.farkas_ray()) is not None:
            weights = self._weights(ray, -self.general_rows.combination(ray))
            return Estimate(math.inf, weights=weights, basis=solver.basis())
        if solution.status is Status.UNBOUNDED and not self.exact.hessian:
            ray = solver.primal_ray()
            return None if ray is None else Estimate(-math.inf, solution.point, ray=ray, basis=solver.basis())
        return None

    def run_interior(self) -> Estimate | None:
        """For a quadratic program."""
        from .interior import interior_optimum  # late: it loads scipy

        if (found := interior_optimum(self._float_program(), self.clock)) is None or not math.isfinite(found.value):
            return None
        return Estimate(
            found.value, found.point, self._weights(found.row_duals, found.reduced_costs), basis=found.basis
        )

    def _weights(self, row_duals: np.ndarray, reduced_costs: np.ndarray) -> np.ndarray:
        weights = self.bounds.weights(reduced_costs)
        weights[self.general] = row_duals
        return weights

    def slacks(self, estimate: Estimate) -> np.ndarray:
        """Of the scaled rows at the point, or far along the ray. Exactly 0 for those that look tight."""
        slacks = self.matrix @ np.asarray(estimate.point) + self.offsets
        slacks[slacks < 1e-8 * (1 + np.abs(self.offsets))] = 0
        if estimate.ray is not None:
            rates = self.matrix @ estimate.ray / (np.abs(estimate.ray).max() or 1)
            slacks += np.where(rates > 1e-9, rates, 0) * 100 * (1 + slacks.max())
        return slacks


def _in_range(numbers: Sequence[float] | np.ndarray) -> np.ndarray:
    """HiGHS leaves out every row if one has an end that is not a number."""
    return np.clip(np.nan_to_num(numbers), -FARTHEST, FARTHEST)


def _cost_unit(entries: list[fmpq]) -> fmpq:
    """The largest, unless that is a penalty beside which the usual entry would vanish in HiGHS's tolerance."""
    sizes = sorted(map(exponent, entries)) or [0]
    usual, largest = sizes[len(sizes) // 2], sizes[-1]
    return power_of_two(max(min(largest, usual + USUAL_COST_BITS), largest - PENALTY_BITS))


def _unit(numbers: Iterable[fmpq]) -> fmpq:
    return power_of_two(exponent(max(map(abs, numbers), default=fmpq(1))))
