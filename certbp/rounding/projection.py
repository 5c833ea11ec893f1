"""Exact correction of a rounded solution, on a few well-conditioned unknowns."""

from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, nmod_mat

from ..kernel.polynomial import ZERO
from ..relax.program import Equations
from ..relax.solvers import Floats, Ints

PRIME = 2**61 - 1
LARGEST_CORE = 40_000_000  # entries of a dense matrix
SMALLEST_PIVOT = 0.03  # of the largest entry in its row


class Unsolvable(Exception):
    """The equations contradict each other, or are too large to solve exactly."""


class _Core(NamedTuple):
    rows: list[int]
    columns: list[int]
    matrix: fmpq_mat


class Projector:
    """Chooses one pivot for each independent equation.

    Most equations own an unknown that occurs in no other, or in none that is left. These are peeled off in waves,
    and cost nothing to solve. What remains falls into dense cores.
    """

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self._column_starts = np.searchsorted(equations.columns, np.arange(equations.width + 1)).tolist()
        self._rows, self._columns = equations.rows.tolist(), equations.columns.tolist()
        self.pivots: list[int] = []  # places among the equations' non-zero entries
        self.cores: list[_Core] = []
        left = self._peel()
        for places in _connected(equations, np.flatnonzero(left[equations.rows])):
            self._add_core(places)
        untouched = np.bincount(equations.rows, minlength=len(left)) == 0
        if any(equations.rhs[row] for row in np.flatnonzero(untouched)):
            raise Unsolvable
        solved = [*equations.rows[self.pivots], *(row for core in self.cores for row in core.rows)]
        self.rows: Ints = np.sort(np.array(solved, dtype=np.int64))

    def _peel(self) -> np.ndarray:
        eq = self.equations
        left = np.ones(len(eq.rhs), dtype=bool)
        # A free unknown absorbs an error at no cost, and an off-diagonal one at less cost than a diagonal one.
        merit = np.abs(eq.floats) * np.where(eq.columns < eq.free, 8, 1)
        places = np.arange(len(eq.rows))
        while True:
            alone = np.bincount(eq.columns[places], minlength=eq.width) == 1
            candidates = places[alone[eq.columns[places]] & (merit[places] >= SMALLEST_PIVOT)]
            if not len(candidates):
                return left
            candidates = candidates[np.argsort(-merit[candidates], kind="stable")]
            rows, first = np.unique(eq.rows[candidates], return_index=True)
            self.pivots += candidates[first].tolist()
            left[rows] = False
            places = places[left[eq.rows[places]]]

    def _add_core(self, places: Ints) -> None:
        from scipy.linalg import qr

        eq = self.equations
        rows, row_of = np.unique(eq.rows[places], return_inverse=True)
        columns, column_of = np.unique(eq.columns[places], return_inverse=True)
        if len(rows) * len(columns) > LARGEST_CORE:
            raise Unsolvable
        cells = list(zip(row_of.tolist(), column_of.tolist(), (eq.values[p] for p in places.tolist()), strict=True))
        # Ranks modulo a large prime are exact but for a negligible chance, which only costs this attempt.
        transposed = nmod_mat(len(columns) + 1, len(rows), PRIME)
        for i, j, value in cells:
            transposed[j, i] = _modular(value)
        reduced, rank = transposed.rref()
        for i, row in enumerate(rows.tolist()):
            transposed[len(columns), i] = _modular(eq.rhs[row])
        if transposed.rank() > rank:
            raise Unsolvable
        independent: list[int] = []
        for k in range(rank):
            start = independent[-1] + 1 if independent else 0
            independent.append(next(i for i in range(start, len(rows)) if int(reduced[k, i])))
        floats = np.zeros((len(rows), len(columns)))
        floats[row_of, column_of] = eq.floats[places]
        if rank < len(rows):  # the solver needs rows that are far from dependent, not merely independent
            triangle, order = qr(floats.T, mode="r", pivoting=True)
            if abs(triangle[rank - 1, rank - 1]) > 1e-11:
                independent = sorted(order[:rank].tolist())
        triangle, order = qr(floats[independent] * np.where(columns < eq.free, 8, 1), mode="r", pivoting=True)
        chosen = order[:rank].tolist()
        row_at, column_at = ({old: new for new, old in enumerate(kept)} for kept in (independent, chosen))
        matrix = fmpq_mat(rank, rank)
        for i, j, value in cells:
            if i in row_at and j in column_at:
                matrix[row_at[i], column_at[j]] = value
        self.cores.append(_Core(rows[independent].tolist(), columns[chosen].tolist(), matrix))

    def nearest(self, unknowns: Floats) -> Floats:
        """The orthogonal projection onto the equations, in floats, by conjugate gradients on the normal equations."""
        matrix = self.equations.matrix[self.rows] @ self.equations.svec
        direction = residual = self.equations.float_rhs[self.rows] - self.equations.matrix[self.rows] @ unknowns
        norms = np.asarray(matrix.multiply(matrix).sum(axis=1)).ravel()
        direction, step = residual / norms, np.zeros(self.equations.width)
        floor = (1e-16 * np.abs(unknowns).max(initial=0)) ** 2
        for _ in range(200):
            before, image = residual @ (residual / norms), matrix.T @ direction
            if before <= floor or not image.any():
                break
            length = before / (image @ image)
            step, residual = step + length * image, residual - length * (matrix @ image)
            direction = residual / norms + (residual @ (residual / norms)) / before * direction
        return unknowns + self.equations.svec @ step

    def residual(self, unknowns: list[fmpq]) -> list[fmpq]:
        residual = list(self.equations.rhs)
        for row, column, value in zip(self._rows, self._columns, self.equations.values, strict=True):
            residual[row] -= value * unknowns[column]
        return residual

    def correct(self, unknowns: list[fmpq]) -> list[fmpq] | None:
        """Change the pivots so that every equation holds exactly."""
        unknowns, values, residual = list(unknowns), self.equations.values, self.residual(unknowns)

        def move(column: int, amount: fmpq) -> None:
            unknowns[column] += amount
            for place in range(self._column_starts[column], self._column_starts[column + 1]):
                residual[self._rows[place]] -= values[place] * amount

        for core in self.cores:
            try:
                amounts = core.matrix.solve(fmpq_mat(len(core.rows), 1, [residual[row] for row in core.rows]))
            except ZeroDivisionError:
                return None
            for column, amount in zip(core.columns, amounts.entries(), strict=True):
                move(column, amount)
        for place in reversed(self.pivots):
            if (excess := residual[self._rows[place]]) != ZERO:
                move(self._columns[place], excess / values[place])
        return None if any(residual) else unknowns


def _modular(value: fmpq) -> int:
    return int(value.p) * pow(int(value.q) % PRIME or 1, -1, PRIME) % PRIME


def _connected(equations: Equations, places: Ints) -> list[Ints]:
    """The given entries, grouped so that no two groups share an equation or an unknown."""
    if not len(places):
        return []
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    count = len(equations.rhs)
    edges = (np.ones(len(places)), (equations.rows[places], count + equations.columns[places]))
    _, labels = connected_components(coo_matrix(edges, shape=(count + equations.width,) * 2), directed=False)
    labels = labels[equations.rows[places]]
    order = np.argsort(labels, kind="stable")
    return np.split(places[order], np.flatnonzero(np.diff(labels[order])) + 1)
