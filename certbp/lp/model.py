"""Linear, convex quadratic and mixed-integer programs in floats, with sparse rows."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

Bounds = tuple[ArrayLike, ArrayLike]  # lower and upper; each is one number for all, or one each, and may be infinite


class SparseMatrix:
    """Compressed rows: row i has its entries in the places from starts[i] up to starts[i + 1].

    It stands in for scipy's class, which takes longer to load than most linear programs do to solve.
    """

    def __init__(self, starts: np.ndarray, columns: np.ndarray, values: np.ndarray, width: int) -> None:
        self.starts, self.columns, self.values = starts, columns, values
        self.height, self.width = len(starts) - 1, width

    @classmethod
    def from_dense(cls, matrix: np.ndarray) -> "SparseMatrix":
        rows, columns = np.nonzero(matrix)
        height, width = matrix.shape
        return cls(np.searchsorted(rows, np.arange(height + 1)), columns, matrix[rows, columns].astype(float), width)

    @classmethod
    def from_rows(cls, rows: Sequence[Mapping[int, float]], width: int) -> "SparseMatrix":
        columns = np.array([column for row in rows for column in row], dtype=np.int64)
        values = np.array([value for row in rows for value in row.values()], dtype=float)
        return cls(np.cumsum([0, *map(len, rows)]), columns, values, width)

    @cached_property
    def rows(self) -> np.ndarray:
        """The row of each entry."""
        return np.repeat(np.arange(self.height), np.diff(self.starts))

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        return _sums(self.rows, self.values * vector[self.columns], self.height)

    def combination(self, weights: np.ndarray) -> np.ndarray:
        """The weighted sum of the rows."""
        return _sums(self.columns, self.values * weights[self.rows], self.width)

    def row_norms(self) -> np.ndarray:
        return np.sqrt(_sums(self.rows, self.values**2, self.height))

    def chosen(self, rows: np.ndarray) -> "SparseMatrix":
        starts, places = places_of_rows(self.starts, rows)
        return SparseMatrix(starts, self.columns[places], self.values[places], self.width)

    def transposed(self) -> "SparseMatrix":
        order = np.argsort(self.columns, kind="stable")
        starts = np.searchsorted(self.columns[order], np.arange(self.width + 1))
        return SparseMatrix(starts, self.rows[order], self.values[order], self.height)

    def with_row(self, slopes: np.ndarray) -> "SparseMatrix":
        """Below the others. It has a slope for each column."""
        own = np.flatnonzero(slopes)
        starts = np.append(self.starts, len(self.values) + len(own))
        return SparseMatrix(starts, np.r_[self.columns, own], np.r_[self.values, slopes[own]], self.width)

    def dense(self) -> np.ndarray:
        matrix = np.zeros((self.height, self.width))
        matrix[self.rows, self.columns] = self.values
        return matrix


def places_of_rows(starts: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a matrix of only these rows: where each starts, and where its entries stood before."""
    lengths = starts[rows + 1] - starts[rows]
    new_starts = np.concatenate([[0], np.cumsum(lengths)])
    return new_starts, np.arange(new_starts[-1]) + np.repeat(starts[rows] - new_starts[:-1], lengths)


def _sums(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(groups, values, count) if len(values) else np.zeros(count)  # or it would give whole numbers


class FloatProgram(NamedTuple):
    """Minimise cost.x + x.hessian.x / 2, with x within `bounds` and matrix.x within `sides`."""

    cost: ArrayLike
    matrix: SparseMatrix
    bounds: Bounds
    sides: Bounds
    is_integer: np.ndarray | None = None  # a flag for each column
    hessian: SparseMatrix | None = None  # symmetric and positive semidefinite; not together with integers
