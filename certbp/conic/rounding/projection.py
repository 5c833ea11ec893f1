"""Exact correction of a rounded solution, on a few well-conditioned unknowns."""

import numpy as np
from flint import fmpq

from ...exact.arrays import Floats
from ..model import Equations
from ..solvers import Ints
from .nucleus import FREE_PREFERENCE, Unsolvable, nucleus_of

SMALLEST_PIVOT = 0.03  # of the largest entry in its row


class Projector:
    """Chooses one pivot for each independent equation.

    Most equations own an unknown that occurs in no other, or in none that is left. These are peeled off in waves,
    and cost nothing to solve. What remains falls into nuclei.
    """

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self._column_starts = np.searchsorted(equations.columns, np.arange(equations.width + 1)).tolist()
        self._rows, self._columns = equations.rows.tolist(), equations.columns.tolist()
        self.pivots: list[int] = []  # places among the equations' non-zero entries
        left = self._peel()
        self.nuclei = [
            nucleus_of(equations, places) for places in _connected(equations, np.flatnonzero(left[equations.rows]))
        ]
        untouched = np.bincount(equations.rows, minlength=len(left)) == 0
        if any(equations.rhs[row] for row in np.flatnonzero(untouched)):
            raise Unsolvable
        solved = [*equations.rows[self.pivots], *(row for nucleus in self.nuclei for row in nucleus.rows)]
        self.rows: Ints = np.sort(np.array(solved, dtype=np.int64))

    @property
    def is_determined(self) -> bool:
        """Whether the equations leave only one candidate, which needs no solver."""
        return len(self.rows) == self.equations.width

    def _peel(self) -> np.ndarray:
        eq = self.equations
        left = np.ones(len(eq.rhs), dtype=bool)
        merit = np.abs(eq.floats) * np.where(eq.columns < eq.free, FREE_PREFERENCE, 1)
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

    def nearest(self, unknowns: Floats) -> Floats:
        """The orthogonal projection onto the equations, in floats, by conjugate gradients on the normal equations."""
        matrix = self.equations.matrix[self.rows] @ self.equations.svec
        residual = self.equations.float_rhs[self.rows] - self.equations.matrix[self.rows] @ unknowns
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

        for changes in [nucleus.moves(residual) for nucleus in self.nuclei]:
            if changes is None:  # the floats chose dependent pivots
                return None
            for column, amount in changes.items():
                move(column, amount)
        for place in reversed(self.pivots):
            if excess := residual[self._rows[place]]:
                move(self._columns[place], excess / values[place])
        return None if any(residual) else unknowns


def _connected(equations: Equations, places: Ints) -> list[Ints]:
    """The given entries, grouped so that no two groups share an equation or an unknown."""
    if not len(places):
        return []
    from scipy.sparse import coo_matrix  # late: slow to load, and only large programs need them
    from scipy.sparse.csgraph import connected_components

    count = len(equations.rhs)
    edges = (np.ones(len(places)), (equations.rows[places], count + equations.columns[places]))
    _, labels = connected_components(coo_matrix(edges, shape=(count + equations.width,) * 2), directed=False)
    labels = labels[equations.rows[places]]
    order = np.argsort(labels, kind="stable")
    return np.split(places[order], np.flatnonzero(np.diff(labels[order])) + 1)
