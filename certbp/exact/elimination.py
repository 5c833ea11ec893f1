"""Gaussian elimination on sparse rational rows, whose cost follows their entries and not their number of columns."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Mapping
from typing import Generic, NamedTuple, TypeVar

from flint import fmpq

from ..kernel.polynomial import ZERO

Key = TypeVar("Key", bound=Hashable)
Row = dict[Key, fmpq]  # the entries that are not zero
PivotRule = Callable[[Row[Key]], list[Key]]  # the columns in which a row may have its pivot


def add_multiple(total: Row[Key], amount: fmpq, row: Mapping[Key, fmpq]) -> None:
    for key, entry in row.items():
        if value := total.get(key, ZERO) + amount * entry:
            total[key] = value
        else:
            total.pop(key, None)


def dot(row: Mapping[Key, fmpq], vector: Mapping[Key, fmpq]) -> fmpq:
    return sum((entry * vector[key] for key, entry in row.items() if key in vector), ZERO)


class Pivot(NamedTuple, Generic[Key]):
    number: int  # of its row
    column: Key
    entry: fmpq
    others: Row[Key]  # the rest of the row, which holds no earlier pivot's column
    cleared: list[tuple[int, fmpq]]  # the rows from which the column was removed, and their entries in it


class Elimination(Generic[Key]):
    """Short rows and rare columns go first, which keeps the other rows short (Markowitz)."""

    def __init__(self, rows: Iterable[Mapping[Key, fmpq]], rule: PivotRule[Key] = list) -> None:
        self.rows = dict(enumerate(map(dict, rows)))  # those that are left, by number
        self.pivots: list[Pivot[Key]] = []
        self.without_pivot: dict[int, Row[Key]] = {}  # the rows that came to hold no column which the rule allows
        self.work = 0  # entries updated
        self._rule = rule
        self._holders: dict[Key, set[int]] = defaultdict(set)
        for number, row in self.rows.items():
            for key in row:
                self._holders[key].add(number)

    def peel_columns(self) -> None:
        """Pivot on the columns that only one row holds. That takes no arithmetic, however long the row is."""
        singletons = [key for key, holders in self._holders.items() if len(holders) == 1]
        for key in singletons:  # it grows
            if len(self._holders.get(key, ())) == 1:
                (number,) = self._holders[key]
                if key in self._rule(row := self.rows[number]):
                    self._pivot(number, key)
                    singletons += (other for other in row if len(self._holders[other]) == 1)

    def run(self, is_too_dear: Callable[[int], bool] = lambda _: False) -> None:
        """Until no row is left, or until the number of entries that the next pivot would update `is_too_dear`."""
        rows, holders = self.rows, self._holders
        queue = sorted((len(row), number) for number, row in rows.items())
        while queue:
            length, number = heapq.heappop(queue)
            if number not in rows or length != len(rows[number]):
                continue
            if not (allowed := self._rule(rows[number]) if length else []):
                self.without_pivot[number] = self._take(number)
                continue
            column = allowed[0] if len(allowed) == 1 else min(allowed, key=lambda key: len(holders[key]))
            updates = (length - 1) * (len(holders[column]) - 1)
            if updates and is_too_dear(updates):
                return
            self.work += updates
            for other, _ in self._pivot(number, column).cleared:
                heapq.heappush(queue, (len(rows[other]), other))

    def _take(self, number: int) -> Row[Key]:
        row = self.rows.pop(number)
        for key in row:
            self._holders[key].remove(number)
        return row

    def _pivot(self, number: int, column: Key) -> Pivot[Key]:
        row, holders = self._take(number), self._holders
        entry = row.pop(column)
        cleared = [(other, self.rows[other].pop(column)) for other in sorted(holders.pop(column))]
        for other, multiple in cleared if row else ():
            target = self.rows[other]
            add_multiple(target, -multiple / entry, row)
            for key in row:
                (holders[key].add if key in target else holders[key].discard)(other)
        self.pivots.append(Pivot(number, column, entry, row, cleared))
        return self.pivots[-1]


class Triangular(NamedTuple, Generic[Key]):
    """Homogeneous equations, solved for some of their columns in terms of the others."""

    solved: dict[Key, Row[Key]]  # each pivot as a combination of later pivots and of other columns
    rest: list[Row[Key]]  # the equations that are left, which hold no unknown

    def combinations(self) -> dict[Key, Row[Key]]:
        """Each pivot as a combination of the columns that are not pivots."""
        found: dict[Key, Row[Key]] = {}
        for pivot, row in reversed(self.solved.items()):
            found[pivot] = {key: entry for key, entry in row.items() if key not in self.solved}
            for later in (key for key in row if key in self.solved):
                add_multiple(found[pivot], row[later], found[later])
        return found


def triangular(
    equations: Iterable[Mapping[Key, fmpq]], unknowns: Container[Key], preferred: Container[Key] = ()
) -> Triangular[Key]:
    """Solve for as many `unknowns` as can be, the `preferred` ones first."""

    def rule(row: Row[Key]) -> list[Key]:
        own = [key for key in row if key in unknowns]
        return [key for key in own if key in preferred] or own

    elimination = Elimination(equations, rule)
    elimination.run()
    solved = {p.column: {key: -entry / p.entry for key, entry in p.others.items()} for p in elimination.pivots}
    return Triangular(solved, [row for row in elimination.without_pivot.values() if row])
