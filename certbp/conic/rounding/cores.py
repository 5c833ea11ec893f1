"""Exact solvers for the equations that cannot be peeled off: dense ones through flint, sparse ones by elimination."""

import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, nmod_mat

from ...exact.rationals import exponent
from ...kernel.polynomial import ZERO
from ..model import Equations
from ..solvers import Ints

PRIME = 2**61 - 1
LARGEST_DENSE = 6_000_000  # entries
FREE_PREFERENCE = 8  # a free unknown absorbs an error at no cost to any eigenvalue


class Unsolvable(Exception):
    """The equations contradict each other, or are too large to solve exactly."""


class DenseCore(NamedTuple):
    rows: list[int]  # independent
    columns: list[int]
    matrix: fmpq_mat

    def moves(self, residual: Sequence[fmpq]) -> Iterator[tuple[int, fmpq]]:
        """Changes to the pivot unknowns that take up the residual."""
        amounts = self.matrix.solve(fmpq_mat(len(self.rows), 1, [residual[row] for row in self.rows]))
        return zip(self.columns, amounts.entries(), strict=True)


class SparseCore(NamedTuple):
    rows: list[int]
    steps: list[tuple[int, dict[int, fmpq], list[tuple[int, fmpq]]]]  # pivot column, its row, multiples taken of that

    def moves(self, residual: Sequence[fmpq]) -> Iterator[tuple[int, fmpq]]:
        right = {row: residual[row] for row in self.rows}
        for row, (_, _, multiples) in zip(self.rows, self.steps, strict=True):
            for other, ratio in multiples:
                if other in right:
                    right[other] -= ratio * right[row]
        amounts: dict[int, fmpq] = {}
        for row, (column, entries, _) in zip(self.rows[::-1], self.steps[::-1], strict=True):
            known = sum((value * amounts[j] for j, value in entries.items() if j in amounts), ZERO)
            amounts[column] = (right[row] - known) / entries[column]
        return iter(amounts.items())


def core_of(equations: Equations, places: Ints) -> DenseCore | SparseCore:
    """For the equations that hold these non-zero entries."""
    rows, row_of = np.unique(equations.rows[places], return_inverse=True)
    columns, column_of = np.unique(equations.columns[places], return_inverse=True)
    size = len(rows) * len(columns)
    if size > 100_000 and size > 50 * len(places) and (core := _sparse_core(equations, places.tolist())):
        return core
    if size > LARGEST_DENSE:
        raise Unsolvable
    return _dense_core(equations, places, (rows, row_of), (columns, column_of))


def _sparse_core(equations: Equations, places: list[int]) -> SparseCore | None:
    """Shortest row first, on a large entry whose column is short. None if the rows fill in."""
    rows: dict[int, dict[int, fmpq]] = {}
    holders: dict[int, set[int]] = {}
    for place, row, column in zip(
        places, equations.rows[places].tolist(), equations.columns[places].tolist(), strict=True
    ):
        rows.setdefault(row, {})[column] = equations.values[place]
        holders.setdefault(column, set()).add(row)
    right, scales = {row: equations.rhs[row] for row in rows}, equations.column_scales.tolist()
    queue = sorted((len(entries), row) for row, entries in rows.items())
    core, work = SparseCore([], []), 40 * len(places)
    while queue:
        length, row = heapq.heappop(queue)
        if row not in rows or length != len(rows[row]):
            continue
        entries = rows.pop(row)
        if not entries:
            if right[row]:
                raise Unsolvable
            continue
        sizes = {j: exponent(value) + scales[j] for j, value in entries.items()}
        top = max(sizes.values())
        pivot = min(entries, key=lambda j: (sizes[j] < top - 2, len(holders[j]), -sizes[j]))
        for j in entries:
            holders[j].discard(row)
        multiples = [(other, rows[other][pivot] / entries[pivot]) for other in sorted(holders[pivot])]
        for other, ratio in multiples:
            target = rows[other]
            right[other] -= ratio * right[row]
            for j, value in entries.items():
                target[j] = target.get(j, ZERO) - ratio * value
                holders[j].add(other)
                if not target[j]:
                    del target[j]
                    holders[j].discard(other)
            heapq.heappush(queue, (len(target), other))
        if (work := work - len(multiples) * len(entries)) < 0:
            return None
        core.rows.append(row)
        core.steps.append((pivot, entries, multiples))
    return core


def _dense_core(eq: Equations, places: Ints, by_row: tuple[Ints, Ints], by_column: tuple[Ints, Ints]) -> DenseCore:
    from scipy.linalg import qr  # late: it is slow to load, and many roundings do not need it

    (rows, row_of), (columns, column_of) = by_row, by_column
    cells = list(zip(row_of.tolist(), column_of.tolist(), (eq.values[p] for p in places.tolist()), strict=True))
    # Ranks modulo a large prime are exact but for a negligible chance, which only costs this attempt.
    transposed = nmod_mat(len(columns) + 1, len(rows), PRIME)
    for i, j, value in cells:
        transposed[j, i] = _modular(value)
    reduced, rank = transposed.rref()
    for i, row in enumerate(rows.tolist()):
        transposed[len(columns), i] = _modular(eq.rhs[row])
    if rank < len(rows) and transposed.rank() > rank:
        raise Unsolvable
    independent: list[int] = []
    for k in range(rank):
        start = independent[-1] + 1 if independent else 0
        independent.append(next(i for i in range(start, len(rows)) if int(reduced[k, i])))
    floats = np.zeros((len(rows), len(columns)))
    floats[row_of, column_of] = eq.floats[places]
    if 0 < rank < len(rows):  # the solver needs rows that are far from dependent, not merely independent
        triangle, order = qr(floats.T, mode="r", pivoting=True)
        if abs(triangle[rank - 1, rank - 1]) > 1e-11:
            independent = sorted(order[:rank].tolist())
    chosen = qr(floats[independent] * np.where(columns < eq.free, FREE_PREFERENCE, 1), mode="r", pivoting=True)[1][
        :rank
    ].tolist()
    row_at, column_at = ({old: new for new, old in enumerate(kept)} for kept in (independent, chosen))
    matrix = fmpq_mat(rank, rank)
    for i, j, value in cells:
        if i in row_at and j in column_at:
            matrix[row_at[i], column_at[j]] = value
    return DenseCore(rows[independent].tolist(), columns[chosen].tolist(), matrix)


def _modular(value: fmpq) -> int:
    return int(value.p) * pow(int(value.q) % PRIME or 1, -1, PRIME) % PRIME
