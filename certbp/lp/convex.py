"""A linear or convex quadratic objective over linear generators, solved in floats by HiGHS or exactly."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ..exact.rationals import exact, exponent, nearby, power_of_two, to_float
from ..kernel.lifting import Generator
from ..kernel.polynomial import ZERO, Poly
from ..kernel.psd import is_nonnegative_quadratic
from ..supervision.clock import Clock
from .active_set import Answer, ExactProgram, Sparse, minimise, times
from .bounds import ColumnBounds
from .highs import Solver, Status
from .model import FloatProgram, SparseMatrix

FARTHEST = 1e18  # HiGHS takes a far larger number for infinite


def members_of(mask: int) -> Iterator[int]:
    """Sets of rows are held as the bits of an integer."""
    while mask:
        low = mask & -mask
        yield low.bit_length() - 1
        mask ^= low


def mask_of(flags: np.ndarray) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def is_linear(generator: Generator) -> bool:
    return len(generator.matrix) == 1 and generator.poly.degree <= 1


def is_convex_quadratic(poly: Poly) -> bool:
    return poly.degree <= 2 and is_nonnegative_quadratic(Poly({m: c for m, c in poly.terms.items() if len(m) == 2}))


def seems_convex(poly: Poly) -> bool:
    """Whether it is a quadratic that is convex in each pair of variables. A full test can take minutes."""
    if poly.degree > 2:
        return False
    products = ((*monomial, c) for monomial, c in poly.terms.items() if len(monomial) == 2)
    return all(c > 0 if x == y else c**2 <= 4 * poly.coefficient(x, x) * poly.coefficient(y, y) for x, y, c in products)


def simple_near(value: float) -> fmpq:
    """A short rational that a solver may have meant."""
    return nearby(exact(value), exact(1e-9 * (1 + abs(value))))


def _in_range(numbers: Sequence[float] | np.ndarray) -> np.ndarray:
    """HiGHS leaves out every row if one has an end that is not a number."""
    return np.clip(np.nan_to_num(numbers), -FARTHEST, FARTHEST)


def _unit(numbers: Iterable[fmpq]) -> fmpq:
    return power_of_two(max((exponent(number) for number in numbers if number), default=0))


class Estimate(NamedTuple):
    """A floating answer. `value` leaves out the constant and is in units of `cost_unit`; infinite if there is none."""

    value: float
    point: np.ndarray | None = None
    weights: np.ndarray | None = None  # multipliers of the scaled rows, or a Farkas ray
    ray: np.ndarray | None = None


class ConvexProgram:
    """Rows in a `tight` mask are held at equality."""

    def __init__(
        self, objective: Poly, generators: Sequence[Generator], variables: Sequence[str], clock: Clock
    ) -> None:
        self.objective, self.generators, self.variables, self.clock = objective, generators, variables, clock
        self.equations = sum(1 << i for i, g in enumerate(generators) if g.is_equality)
        self._index = {name: j for j, name in enumerate(variables)}
        self.rows = [self._slopes(g.poly) for g in generators]
        self.constants = [g.poly.constant for g in generators]
        self.slopes = self._slopes(objective)
        self.hessian = list(map(self._slopes, objective.gradient(variables).values())) if objective.degree == 2 else []
        self.cost_unit = _unit(c for monomial, c in objective.terms.items() if monomial)
        self.row_units = [_unit(row.values()) for row in self.rows]
        self.matrix = self._floats(self.rows, self.row_units)
        self.offsets = _in_range([to_float(b / unit) for b, unit in zip(self.constants, self.row_units, strict=True)])
        self.cost = self._floats([self.slopes], [self.cost_unit]).dense()[0]
        self.exact = ExactProgram(self.rows, self.constants, self.slopes, self.hessian)
        self._tight = self.equations

    def _slopes(self, poly: Poly) -> Sparse:
        index = self._index
        return dict(sorted((index[m[0]], c) for m, c in poly.terms.items() if len(m) == 1 and m[0] in index))

    def _floats(self, rows: Sequence[Sparse], units: Sequence[fmpq]) -> SparseMatrix:
        """An entry that is too small for a float is left out."""
        scaled = zip(rows, units, strict=True)
        floats = [{j: value for j, entry in row.items() if (value := to_float(entry / unit))} for row, unit in scaled]
        return SparseMatrix.from_rows(floats, len(self.variables))

    @cached_property
    def _bounds(self) -> ColumnBounds:
        return ColumnBounds(self.matrix, self.offsets, self.equations)

    @cached_property
    def _places(self) -> dict[int, int]:
        """For each row that is not a bound of a column, its number in HiGHS."""
        return {i: k for k, i in enumerate(i for i in range(len(self.rows)) if i not in self._bounds.column)}

    @cached_property
    def _general(self) -> np.ndarray:
        return np.array(list(self._places), dtype=int)

    @cached_property
    def _general_rows(self) -> SparseMatrix:
        return self.matrix.chosen(self._general)

    @cached_property
    def _solver(self) -> Solver:
        own = self._general
        upper = np.where([g.is_equality for g in self.generators], -self.offsets, math.inf)
        hessian = self._floats(self.hessian, [self.cost_unit] * len(self.hessian)) if self.hessian else None
        sides = -self.offsets[own], upper[own]
        program = FloatProgram(self.cost, self._general_rows, self._bounds.ranges, sides, hessian=hessian)
        return Solver(program, self.clock)

    def moved(self, cost: np.ndarray, offsets: np.ndarray) -> "ConvexProgram":
        """For estimates alone: a copy with these added to the scaled cost and offsets, of a program never solved."""
        other = copy.copy(self)
        other.cost, other.offsets = _in_range(self.cost + cost), _in_range(self.offsets + offsets)
        return other

    def scaled(self, value: fmpq) -> float:
        return to_float((value - self.objective.constant) / self.cost_unit)

    def estimate(self, tight: int = 0) -> Estimate | None:
        """None where HiGHS gives no usable answer."""
        if not self.variables or not self.generators:
            return None
        solver, bounds, tight = self._solver, self._bounds, tight | self.equations
        for i in members_of(tight ^ self._tight):
            if i in bounds.column:
                solver.set_column_bounds(bounds.column[i], *bounds.update(bounds.column[i], tight))
            else:
                side = -self.offsets[i]
                solver.set_row_sides(self._places[i], side, side if tight >> i & 1 else math.inf)
        self._tight = tight
        if bounds.crossed:
            return Estimate(math.inf, weights=bounds.contradiction())
        return self._run()

    def _run(self) -> Estimate | None:
        solution = self._solver.solve()
        if solution.status is Status.OPTIMAL:
            value, weights = solution.value, self._weights(solution.row_duals, solution.reduced_costs)
            return Estimate(value, solution.point, weights) if math.isfinite(value + weights.sum()) else None
        if solution.status is Status.INFEASIBLE and (ray := self._solver.farkas_ray()) is not None:
            return Estimate(math.inf, weights=self._weights(ray, -self._general_rows.combination(ray)))
        if solution.status is Status.UNBOUNDED and not self.hessian:
            ray = self._solver.primal_ray()
            return None if ray is None else Estimate(-math.inf, solution.point, ray=ray)
        return None

    def _weights(self, row_duals: np.ndarray, reduced_costs: np.ndarray) -> np.ndarray:
        weights = self._bounds.weights(reduced_costs)
        weights[self._general] = row_duals
        return weights

    def solve(self, tight: int = 0, estimate: Estimate | None = None) -> Answer:
        """The exact answer, started from the floating one."""
        estimate = estimate or self.estimate(tight) or Estimate(0.0)
        hint: list[int] = []
        guess = [ZERO] * len(self.variables)
        if estimate.weights is not None:
            hint += np.flatnonzero(np.abs(estimate.weights) > 1e-10).tolist()
        if estimate.point is not None and np.isfinite(estimate.point).all():
            hint = list(dict.fromkeys([*hint, *np.flatnonzero(self.slacks(estimate) == 0).tolist()]))
            guess = list(map(simple_near, estimate.point.tolist()))
        return minimise(self.exact, set(members_of(tight | self.equations)), hint, guess, self.clock)

    def stays_tight(self, answer: Answer) -> list[bool]:
        """For each row, whether it is tight at the answer's point, and all along its ray."""
        rates = times(self.rows, answer.ray) if answer.ray else [ZERO] * len(self.rows)
        return [
            not slack and not rate for slack, rate in zip(self.exact.slacks(answer.point or []), rates, strict=True)
        ]

    def slacks(self, estimate: Estimate) -> np.ndarray:
        """Of the scaled rows at the point, or far along the ray. Exactly 0 for those that look tight."""
        slacks = self.matrix @ np.asarray(estimate.point) + self.offsets
        slacks[slacks < 1e-8 * (1 + np.abs(self.offsets))] = 0
        if estimate.ray is not None:
            rates = self.matrix @ estimate.ray / (np.abs(estimate.ray).max() or 1)
            slacks += np.where(rates > 1e-9, rates, 0) * 100 * (1 + slacks.max())
        return slacks

    def named(self, multipliers: Mapping[int, fmpq]) -> dict[str, fmpq]:
        return {self.generators[i].name: weight for i, weight in sorted(multipliers.items()) if weight}

    def values(self, vector: Sequence[fmpq]) -> dict[str, fmpq]:
        return dict(zip(self.variables, vector, strict=True))
