"""Well-conditioned pivots for the equations that cannot be peeled off: by elimination if sparse, and else by QR."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq, nmod_mat

from ...exact.elimination import Elimination, Row
from ...exact.linear import LinearSystem
from ...exact.rationals import exponent
from ..model import Equations
from ..solvers import Ints

PRIME = 2**61 - 1
LARGEST_DENSE = 6_000_000  # entries
MOST_FILL = 40  # updates for each entry; beyond, the rows have filled in
PIVOT_BITS = 2  # by which a pivot may be smaller than the largest entry of its row
FREE_PREFERENCE = 8  # a free unknown absorbs an error at no cost to any eigenvalue


class Unsolvable(Exception):
    """The equations contradict each other, or are too large to solve exactly."""


class Nucleus(NamedTuple):
    rows: list[int]  # independent
    system: LinearSystem[int]
    numbers: list[int]  # the system's rows, among which some may be dependent

    def moves(self, residual: Sequence[fmpq]) -> Row[int] | None:
        """Changes to the pivot unknowns that take up the residual."""
        return self.system.solve([residual[row] for row in self.numbers])


def nucleus_of(equations: Equations, places: Ints) -> Nucleus:
    """For the equations that hold these non-zero entries."""
    rows, row_of = np.unique(equations.rows[places], return_inverse=True)
    columns, column_of = np.unique(equations.columns[places], return_inverse=True)
    size = len(rows) * len(columns)
    if size > 100_000 and size > 50 * len(places) and (nucleus := _sparse_nucleus(equations, places.tolist())):
        return nucleus
    if size > LARGEST_DENSE:
        raise Unsolvable
    return _dense_nucleus(equations, places, (rows, row_of), (columns, column_of))


def _sparse_nucleus(equations: Equations, places: list[int]) -> Nucleus | None:
    """None if the rows fill in."""
    rows: dict[int, Row[int]] = {}
    for place, row, column in zip(
        places, equations.rows[places].tolist(), equations.columns[places].tolist(), strict=True
    ):
        rows.setdefault(row, {})[column] = equations.values[place]
    numbers, scales = sorted(rows), equations.column_scales.tolist()

    def large_entries(row: Row[int]) -> list[int]:
        sizes = {j: exponent(value) + scales[j] for j, value in row.items()}
        least = max(sizes.values()) - PIVOT_BITS
        return sorted((j for j in row if sizes[j] >= least), key=lambda j: -sizes[j])

    elimination = Elimination(map(rows.__getitem__, numbers), large_entries)
    elimination.run(lambda updates: elimination.work + updates > MOST_FILL * len(places))
    if elimination.rows:
        return None
    nucleus = Nucleus(
        [numbers[pivot.number] for pivot in elimination.pivots], LinearSystem.eliminated(elimination), numbers
    )
    if elimination.without_pivot and nucleus.moves(equations.rhs) is None:
        raise Unsolvable
    return nucleus


def _dense_nucleus(eq: Equations, places: Ints, by_row: tuple[Ints, Ints], by_column: tuple[Ints, Ints]) -> Nucleus:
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
    square: dict[int, Row[int]] = {i: {} for i in independent}
    labels = dict(zip(chosen, columns[chosen].tolist(), strict=True))
    for i, j, value in cells:
        if i in square and j in labels:
            square[i][labels[j]] = value
    numbers = rows[independent].tolist()
    return Nucleus(numbers, LinearSystem.of(list(square.values())), numbers)


def _modular(value: fmpq) -> int:
    return int(value.p) * pow(int(value.q) % PRIME or 1, -1, PRIME) % PRIME
