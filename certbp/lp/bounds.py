"""Rows in one variable, given to HiGHS as the bounds of its columns, where they cost a solve no time."""

import math
from collections.abc import Container

import numpy as np

from .highs import Basis
from .model import SparseMatrix

LOW, HIGH = 0, 1


class ColumnBounds:
    """Row i is matrix[i].x + offsets[i] >= 0, and an equation if it is among the `tight` ones."""

    def __init__(self, matrix: SparseMatrix, offsets: np.ndarray, tight: Container[int]) -> None:
        count, width = matrix.height, matrix.width
        singles = np.flatnonzero(np.diff(matrix.starts) == 1)
        self.column: dict[int, int] = dict(
            zip(singles.tolist(), matrix.columns[matrix.starts[singles]].tolist(), strict=True)
        )
        self._slopes = np.ones(count + 1)  # the last stands for no row, where a bound is infinite
        self._rows: list[list[tuple[int, int, float]]] = [[] for _ in range(width)]  # each with its side and its root
        for i, j in self.column.items():
            self._slopes[i] = slope = matrix.values[matrix.starts[i]]
            self._rows[j].append((i, LOW if slope > 0 else HIGH, float(-offsets[i] / slope)))
        self._bounds = [(-math.inf, math.inf)] * width
        self._owners = np.full((2, width), count)  # by side: the row that gives each column its bound
        self.crossed: set[int] = set()  # the columns whose lower bound lies above the upper one
        for j in set(self.column.values()):
            self.update(j, tight)

    @property
    def ranges(self) -> tuple[np.ndarray, np.ndarray]:
        low, high = np.array(self._bounds).reshape(-1, 2).T
        return low, high

    def update(self, column: int, tight: Container[int]) -> tuple[float, float]:
        """The column's bounds. Of two rows that give the same bound, one that does so as an inequality owns it."""
        rows, nobody = self._rows[column], len(self._slopes) - 1
        sides = [*rows, *((i, 1 - side, root) for i, side, root in rows if i in tight)]
        low, high, owners = -math.inf, math.inf, [nobody, nobody]
        for i, side, root in sides:
            if side == LOW and root > low:
                low, owners[LOW] = root, i
            elif side == HIGH and root < high:
                high, owners[HIGH] = root, i
        self._owners[:, column] = owners
        (self.crossed.add if low > high else self.crossed.discard)(column)
        self._bounds[column] = min(low, high), high
        return self._bounds[column]

    def weights(self, reduced_costs: np.ndarray) -> np.ndarray:
        """On all rows: those that take up the columns' reduced costs."""
        owners = np.where(reduced_costs > 0, self._owners[LOW], self._owners[HIGH])
        weights = np.zeros(len(self._slopes))
        weights[owners] = reduced_costs / self._slopes[owners]
        return weights[:-1]

    def active_rows(self, statuses: bytes) -> tuple[list[int], list[int]]:
        """The rows that hold the nonbasic columns, and the nonbasic columns that no row holds."""
        codes = np.frombuffer(statuses, np.uint8)
        owners = np.where(codes == Basis.AT_UPPER, self._owners[HIGH], self._owners[LOW])
        is_held = ((codes == Basis.AT_LOWER) | (codes == Basis.AT_UPPER)) & (owners < len(self._slopes) - 1)
        return owners[is_held].tolist(), np.flatnonzero(~is_held & (codes != Basis.BASIC)).tolist()

    def sides_with_weight(self, statuses: bytes, weights: np.ndarray, may_move: bool = False) -> bytes:
        """With each fixed nonbasic column at the bound that has a weight; or each nonbasic one, if they `may_move`."""
        codes, (low, high) = np.frombuffer(statuses, np.uint8).copy(), self.ranges
        is_open = (codes != Basis.BASIC) & ((low == high) | may_move)
        on_sides = np.append(weights, 0)[self._owners] * self._slopes[self._owners]
        codes[is_open & (on_sides[LOW] > 0)] = Basis.AT_LOWER
        codes[is_open & (on_sides[HIGH] < 0)] = Basis.AT_UPPER
        return codes.tobytes()

    def contradiction(self) -> np.ndarray:
        """A Farkas ray, from a column whose bounds have crossed."""
        lower, upper = self._owners[:, min(self.crossed)]
        weights = np.zeros(len(self._slopes) - 1)
        weights[lower], weights[upper] = 1 / self._slopes[lower], -1 / self._slopes[upper]
        return weights
