"""The exact point and multipliers of a basis, and the Farkas sums and rays that start from it.

A basis is a set of active rows that decides both the point and the multipliers. A row in one variable fixes that
variable, so that only the other rows and variables make a system. In a linear program that system is square.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from flint import fmpq

from ..exact.elimination import dot
from ..exact.linear import LinearSystem, Scaled, transposed
from ..kernel.polynomial import ONE, ZERO
from .program import Answer, ExactProgram, Sparse, dense


class Singular(Exception):
    """The active rows are no basis."""


class BasicSolution(NamedTuple):
    point: Scaled[int]
    slacks: Scaled[int]  # of the inactive rows
    multipliers: Scaled[int]  # of the active rows


class ExactBasis:
    """A variable that no row decides is held at a value by a pin: a further row, numbered after the program's own.

    At an optimum a pin has no multiplier, just as an inactive equation has no slack.
    """

    def __init__(self, program: ExactProgram, active: Iterable[int], pins: Mapping[int, fmpq]) -> None:
        self.program, self.height, self.pins = program, len(program.rows), pins
        self.rows = [*program.rows, *({j: ONE} for j in pins)]
        self.offsets = [*program.offsets, *(-value for value in pins.values())]
        self.active = {*active, *range(self.height, len(self.rows))}
        self._fixing: dict[int, int] = {}  # for each fixed variable, its row
        self._general: list[int] = []
        for i in sorted(self.active):
            if len(self.rows[i]) != 1 or self._fixing.setdefault(next(iter(self.rows[i])), i) != i:
                self._general.append(i)
        self._free = [j for j in range(program.width) if j not in self._fixing]

    @classmethod
    def repaired(cls, program: ExactProgram, wanted: Sequence[int], guess: Mapping[int, fmpq]) -> "ExactBasis":
        """With as many of the wanted rows as are independent, and pins at the guess for what they leave open."""
        columns = transposed((i, program.rows[i]) for i in wanted)
        active = LinearSystem.of(list(columns.values())).pivot_columns()
        decided = set(LinearSystem.of([*(program.rows[i] for i in active), *program.hessian]).pivot_columns())
        return cls(program, active, {j: guess.get(j, ZERO) for j in range(program.width) if j not in decided})

    def flipped(self, *rows: int) -> "ExactBasis":
        """With each of these made active or inactive. A pin that is released is gone."""
        active = self.active.symmetric_difference(rows)
        pins = {j: value for i, (j, value) in enumerate(self.pins.items(), self.height) if i in active}
        return ExactBasis(self.program, (i for i in active if i < self.height), pins)

    def must_vanish(self, row: int) -> bool:
        """Whether its slack, or if it is active its multiplier, must be zero."""
        return row >= self.height or (row in self.program.equations and row not in self.active)

    def is_wrong(self, row: int, value: fmpq) -> bool:
        """Whether its slack, or if it is active its multiplier, may not have this value."""
        return bool(value) if self.must_vanish(row) else value < ZERO and row not in self.program.equations

    def wrong_among(self, values: Scaled[int]) -> list[int]:
        return [i for i, value in values.entries.items() if self.is_wrong(i, value)]

    @cached_property
    def is_regular(self) -> bool:
        if self.program.hessian:
            return len(self._stationary_system.pivot_columns()) == len(self._free) + len(self._general)
        return len(self._free) == len(self._general) == len(self._primal_system.pivot_columns())

    @cached_property
    def solution(self) -> BasicSolution:
        return self.solve({i: offset for i, offset in enumerate(self.offsets) if offset}, self.program.cost)

    @cached_property
    def is_optimal(self) -> bool:
        return not (self.wrong_among(self.solution.slacks) or self.wrong_among(self.solution.multipliers))

    def optimum(self) -> Answer | None:
        point, _, multipliers = self.solution
        return Answer(dense(point.divided(), self.program.width), multipliers.divided()) if self.is_optimal else None

    def edge(self, row: int, sign: int) -> BasicSolution:
        """How all changes while the row's slack, or if it is inactive its multiplier, moves from zero by `sign`."""
        if row in self.active:
            return self.solve({row: fmpq(-sign)}, {})
        return self.solve({}, {j: -sign * entry for j, entry in self.rows[row].items()})

    def farkas(self, row: int, sign: int) -> Answer | None:
        """If this inactive row, times `sign`, contradicts the active ones."""
        point, _, multipliers = self.edge(row, sign)
        if point.entries or self.wrong_among(multipliers) or (sign < 0 and not self.must_vanish(row)):
            return None
        weights = multipliers.entries | {row: fmpq(sign * multipliers.denominator)}
        total = sum((weight * self.offsets[i] for i, weight in weights.items()), ZERO)
        return Answer(None, {i: weight / -total for i, weight in weights.items()}) if total < ZERO else None

    def ray(self, row: int, sign: int) -> Sparse | None:
        """If the cost falls for ever as this active row's slack moves by `sign`."""
        direction, slacks, multipliers = self.edge(row, sign)
        may_move = row >= self.height or (sign > 0 and row not in self.program.equations)
        if not may_move or multipliers.entries or self.wrong_among(slacks):
            return None
        return direction.divided() if dot(self.program.cost, direction.entries) < ZERO else None

    def solve(self, offsets: Sparse, cost: Sparse) -> BasicSolution:
        """For these offsets and this cost in place of the program's."""
        fixed = {j: -offsets[i] / self.rows[i][j] for j, i in self._fixing.items() if i in offsets}
        sides = [-offsets.get(i, ZERO) - dot(self.rows[i], fixed) for i in self._general]
        if self.program.hessian:
            moving, weights = self._stationary(fixed, sides, cost)
        else:
            slopes = [cost.get(j, ZERO) for j in self._free]
            moving = _solved(self._primal_system, sides) if any(sides) else Scaled({})
            weights = _solved(self._dual_system, slopes) if any(slopes) else Scaled({})
        point = Scaled(moving.entries | _times(fixed, moving), moving.denominator)
        return BasicSolution(point, self._slacks(point, offsets), self._multipliers(point, weights, cost))

    def _stationary(self, fixed: Sparse, sides: list[fmpq], cost: Sparse) -> tuple[Scaled[int], Scaled[int]]:
        """The free variables and the multipliers of the general rows, over one denominator."""
        slopes = [-cost.get(j, ZERO) - dot(self.program.hessian[j], fixed) for j in self._free]
        entries, denominator = _solved(self._stationary_system, [*slopes, *sides])
        moving = {j: value for j, value in entries.items() if j >= 0}
        return Scaled(moving, denominator), Scaled({~k: -value for k, value in entries.items() if k < 0}, denominator)

    def _slacks(self, point: Scaled[int], offsets: Sparse) -> Scaled[int]:
        inactive = (i for i in range(self.height) if i not in self.active)
        constants, entries = _times(offsets, point), point.entries
        slacks = {i: slack for i in inactive if (slack := dot(self.rows[i], entries) + constants.get(i, ZERO))}
        return Scaled(slacks, point.denominator)

    def _multipliers(self, point: Scaled[int], weights: Scaled[int], cost: Sparse) -> Scaled[int]:
        """The rows that fix variables take up what the general ones leave of the gradient."""
        slopes, hessian = _times(cost, weights), self.program.hessian
        rest = {j: slopes.get(j, ZERO) for j in self._fixing}
        for j in self._fixing if hessian else ():
            rest[j] += dot(hessian[j], point.entries)
        for i, weight in weights.entries.items():
            for j, entry in self.rows[i].items():
                if j in rest:
                    rest[j] -= weight * entry
        taken_up = {i: rest[j] / self.rows[i][j] for j, i in self._fixing.items() if rest[j]}
        return Scaled(weights.entries | taken_up, weights.denominator)

    def _on_free(self, row: Sparse) -> Sparse:
        return {j: entry for j, entry in row.items() if j not in self._fixing}

    @cached_property
    def _equations(self) -> list[Sparse]:
        return [self._on_free(self.rows[i]) for i in self._general]

    @cached_property
    def _primal_system(self) -> LinearSystem[int]:
        return LinearSystem.of(self._equations)

    @cached_property
    def _dual_system(self) -> LinearSystem[int]:
        columns = transposed(zip(self._general, self._equations, strict=True))
        return LinearSystem.of([columns.get(j, {}) for j in self._free])

    @cached_property
    def _stationary_system(self) -> LinearSystem[int]:
        """Its unknowns are the free variables and, in column ~i, the negative of the multiplier of row i."""
        columns = transposed((~i, row) for i, row in zip(self._general, self._equations, strict=True))
        gradient = [self._on_free(self.program.hessian[j]) | columns.get(j, {}) for j in self._free]
        return LinearSystem.of([*gradient, *self._equations])


def _solved(system: LinearSystem[int], rhs: list[fmpq]) -> Scaled[int]:
    if (solution := system.solve_scaled(rhs)) is None:
        raise Singular
    return Scaled({key: value for key, value in solution.entries.items() if value}, solution.denominator)


def _times(vector: Sparse, other: Scaled[int]) -> Sparse:
    """On the other's scale."""
    return vector if other.denominator == 1 else {j: entry * other.denominator for j, entry in vector.items()}
