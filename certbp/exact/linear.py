"""The exact solution of linear equations of any shape and rank.

Singletons are peeled off, and elimination goes on while the rows stay sparse. Only the nucleus goes to flint.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import reduce
from typing import Generic

from flint import fmpq, fmpq_mat, fmpz

from ..kernel.polynomial import ZERO
from .elimination import Elimination, Key, Row, dot

FLINT_SPEED = 30  # entries of a dense matrix that flint updates while Python updates one of a sparse row
DENSE_SHARE = 0.5  # of entries that are not zero; such a matrix is all nucleus


class LinearSystem(Generic[Key]):
    """The left-hand sides of equations, prepared for any right-hand side. No entry of a row may be zero."""

    def __init__(self, elimination: Elimination[Key] | None, nucleus: Mapping[int, Row[Key]], columns: list[Key]):
        """Use `of`, or `eliminated` for a pivot rule of your own."""
        self._pivots = elimination.pivots if elimination else []
        self._emptied = list(elimination.without_pivot) if elimination else []
        self._numbers, self._columns = list(nucleus), columns
        # The nucleus, with a last column for the right-hand side.
        entries = [row.get(key, ZERO) for row in nucleus.values() for key in (*columns, None)]  # type: ignore[arg-type]
        self._nucleus = fmpq_mat(len(nucleus), len(columns) + 1, entries)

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
        elimination.run(lambda updates: updates * FLINT_SPEED > len(left) * (len(columns) - len(pivots)))
        held = {key for row in left.values() for key in row}
        return cls(elimination, left, [key for key in columns if key in held])

    @classmethod
    def eliminated(cls, elimination: Elimination[Key]) -> "LinearSystem[Key]":
        return cls(elimination, elimination.rows, list(dict.fromkeys(k for r in elimination.rows.values() for k in r)))

    def pivot_columns(self) -> list[Key]:
        """As many independent columns as there are."""
        reduced, rank = self._nucleus.rref()
        return [pivot.column for pivot in self._pivots] + [self._columns[j] for j in _leading_columns(reduced, rank)]

    def solve(self, rhs: Sequence[fmpq], free: Mapping[Key, fmpq] | None = None) -> Row[Key] | None:
        """None if the equations contradict each other.

        A column that is no pivot keeps its value in `free`. One that is in neither is zero, and is left out.
        """
        rhs, values = list(rhs), dict(free or {})
        for number, _, entry, _, cleared in self._pivots:
            if cleared and rhs[number]:
                amount = rhs[number] / entry
                for other, multiple in cleared:
                    rhs[other] -= multiple * amount
        if any(rhs[number] for number in self._emptied):
            return None
        if self._numbers and not self._solve_nucleus([rhs[number] for number in self._numbers], values):
            return None
        for number, column, entry, others, _ in reversed(self._pivots):
            values[column] = (rhs[number] - dot(others, values) if others else rhs[number]) / entry
        return values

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
