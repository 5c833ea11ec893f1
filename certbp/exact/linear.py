"""The exact solution of linear equations of any shape and rank.

Singletons are peeled off, and elimination goes on while the rows stay sparse. Only the nucleus goes to flint.
A large regular nucleus is not eliminated at all, but solved by lifting.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Generic, NamedTuple

from flint import fmpq, fmpq_mat, fmpz

from ..kernel.polynomial import ZERO
from .elimination import Elimination, Key, Row, dot

if TYPE_CHECKING:
    from .lifting import Lifting

LEAST_LIFTED = 40  # rows of a nucleus
FLINT_SPEED = 30  # entries of a dense matrix that flint updates while Python updates one of a sparse row
DENSE_SHARE = 0.5  # of entries that are not zero; such a matrix is all nucleus


class Scaled(NamedTuple, Generic[Key]):
    """A vector times a positive number. With the long denominator taken out, sums need no long common divisors."""

    entries: Row[Key]
    denominator: fmpz = fmpz(1)

    def divided(self) -> Row[Key]:
        if self.denominator == 1:
            return self.entries
        return {key: entry / self.denominator for key, entry in self.entries.items()}


class LinearSystem(Generic[Key]):
    """The left-hand sides of equations, prepared for any right-hand side. No entry of a row may be zero."""

    def __init__(self, elimination: Elimination[Key] | None, nucleus: Mapping[int, Row[Key]], columns: list[Key]):
        """Use `of`, or `eliminated` for a pivot rule of your own."""
        self._pivots = elimination.pivots if elimination else []
        self._emptied = list(elimination.without_pivot) if elimination else []
        self._numbers, self._columns = list(nucleus), columns
        self._rows = list(nucleus.values())
        self._lifting: Lifting | None = None

    @cached_property
    def _nucleus(self) -> fmpq_mat:
        """With a last column for the right-hand side."""
        entries = [row.get(key, ZERO) for row in self._rows for key in (*self._columns, None)]  # type: ignore[arg-type]
        return fmpq_mat(len(self._rows), len(self._columns) + 1, entries)

    @classmethod
    def of(cls, rows: Sequence[Row[Key]], order: Collection[Key] | None = None) -> "LinearSystem[Key]":
        """With an `order` of all columns, the pivots are the earliest that can be. Without, they keep rows sparse."""
        if order is None:
            columns: Collection[Key] = dict.fromkeys(key for row in rows for key in row)
        else:
            columns = order
        if sum(map(len, rows)) >= DENSE_SHARE * len(rows) * len(columns):
            return cls(None, dict(enumerate(rows)), list(columns))
        if order is None:
            elimination = Elimination(rows)
        else:
            ranks = {key: rank for rank, key in enumerate(order)}
            elimination = Elimination(rows, lambda row: [min(row, key=ranks.__getitem__)])
        elimination.peel_columns()
        left, pivots = elimination.rows, elimination.pivots
        if order is None and len(left) >= LEAST_LIFTED:
            elimination.run(lambda _: True)  # the rows that are singletons
            if lifted := cls._lifted(elimination):
                return lifted
        elimination.run(lambda updates: updates * FLINT_SPEED > len(left) * (len(columns) - len(pivots)))
        held = {key for row in left.values() for key in row}
        return cls(elimination, left, [key for key in columns if key in held])

    @classmethod
    def eliminated(cls, elimination: Elimination[Key]) -> "LinearSystem[Key]":
        return cls(elimination, elimination.rows, list(dict.fromkeys(k for r in elimination.rows.values() for k in r)))

    @classmethod
    def _lifted(cls, elimination: Elimination[Key]) -> "LinearSystem[Key] | None":
        system = cls.eliminated(elimination)
        if not len(system._rows) == len(system._columns) >= LEAST_LIFTED or not all(system._rows):
            return None
        from .lifting import Lifting  # late: it loads numpy

        places = {key: j for j, key in enumerate(system._columns)}
        system._lifting = Lifting([{places[key]: entry for key, entry in row.items()} for row in system._rows])
        return system if system._lifting.is_usable else None

    def pivot_columns(self) -> list[Key]:
        """As many independent columns as there are."""
        if self._lifting:
            return [pivot.column for pivot in self._pivots] + self._columns
        reduced, rank = self._nucleus.rref()
        return [pivot.column for pivot in self._pivots] + [self._columns[j] for j in _leading_columns(reduced, rank)]

    def solve(self, rhs: Sequence[fmpq], free: Mapping[Key, fmpq] | None = None) -> Row[Key] | None:
        """None if the equations contradict each other.

        A column that is no pivot keeps its value in `free`. One that is in neither is zero, and is left out.
        """
        solution = self.solve_scaled(rhs, free)
        return None if solution is None else solution.divided()

    def solve_scaled(self, rhs: Sequence[fmpq], free: Mapping[Key, fmpq] | None = None) -> Scaled[Key] | None:
        """As `solve`."""
        rhs, values, denominator = list(rhs), dict(free or {}), fmpz(1)
        for number, _, entry, _, cleared in self._pivots:
            if cleared and rhs[number]:
                amount = rhs[number] / entry
                for other, multiple in cleared:
                    rhs[other] -= multiple * amount
        if any(rhs[number] for number in self._emptied):
            return None
        sides = [rhs[number] for number in self._numbers]
        if self._lifting and (lifted := self._lifting.solve(sides)):
            numerators, denominator = lifted
            rhs = [side * denominator for side in rhs]
            values = {key: value * denominator for key, value in values.items()}
            values.update(zip(self._columns, map(fmpq, numerators), strict=True))
        elif sides and not self._solve_nucleus(sides, values):
            return None
        for number, column, entry, others, _ in reversed(self._pivots):
            values[column] = (rhs[number] - dot(others, values) if others else rhs[number]) / entry
        return Scaled(values, denominator)

    def _solve_nucleus(self, rhs: Sequence[fmpq], values: Row[Key]) -> bool:
        """Whether there is a solution, which is then written into `values`."""
        columns, width, augmented = self._columns, len(self._columns), fmpq_mat(self._nucleus)
        numerators, denominator = over_one_denominator(rhs)  # or flint would multiply each row by a long denominator
        for i, numerator in enumerate(numerators):
            augmented[i, width] = numerator
        reduced, rank = augmented.rref()
        leading = _leading_columns(reduced, rank)
        if width in leading:
            return False
        given = [(j, values[columns[j]]) for j in sorted(set(range(width)) - set(leading)) if values.get(columns[j])]
        for i, j in enumerate(leading):
            values[columns[j]] = reduced[i, width] / denominator - sum((reduced[i, k] * v for k, v in given), ZERO)
        return True


def solve_linear(rows: Sequence[Row[Key]], rhs: Sequence[fmpq], guess: Mapping[Key, fmpq]) -> Row[Key] | None:
    """A value for each key of `guess`. The earliest move to meet the equations, and the others keep their guess."""
    return LinearSystem.of(rows, guess).solve(rhs, guess)


def transposed(rows: Iterable[tuple[int, Row[Key]]]) -> dict[Key, Row[int]]:
    """Of numbered rows: the columns that are not empty."""
    columns: dict[Key, Row[int]] = {}
    for number, row in rows:
        for key, entry in row.items():
            columns.setdefault(key, {})[number] = entry
    return columns


def over_one_denominator(vector: Sequence[fmpq]) -> tuple[list[fmpz], fmpz]:
    numerators, denominator = fmpq_mat(1, len(vector), vector).numer_denom()
    return numerators.entries(), denominator


def primitive(vector: Sequence[fmpq]) -> list[fmpz]:
    """The shortest whole vector in the same direction."""
    numerators, _ = over_one_denominator(vector)
    divisor = reduce(fmpz.gcd, numerators, fmpz(0))
    return [numerator // divisor for numerator in numerators] if divisor > 1 else numerators


def _leading_columns(echelon_form: fmpq_mat, rank: int) -> list[int]:
    leading, column = [], 0
    for row in range(rank):
        while not echelon_form[row, column]:
            column += 1
        leading.append(column)
        column += 1
    return leading
