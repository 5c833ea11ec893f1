"""Polynomials compiled for evaluation in floats, with derivatives."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np

from ..exact.arrays import Floats
from ..exact.rationals import exponent, power_of_two, to_float
from ..kernel.polynomial import Poly
from ..supervision.clock import Clock
from ..supervision.steps import run_step

PIVOT_SHARE = 0.05  # of the best pivot: a weaker one may be taken for its other merits, and is still well conditioned
HEAVY_DECOMPOSITION = 10**8  # rows * columns * the lesser, from which a singular value decomposition takes 0.1 s


def normalised(poly: Poly) -> Poly:
    """The polynomial over a power of two that brings its largest coefficient, the constant aside, near 1."""
    return poly * power_of_two(-max((exponent(c) for monomial, c in poly.terms.items() if monomial), default=0))


def least_squares(matrix: Floats, right: Floats, rcond: float, clock: Clock) -> Floats | None:
    """The shortest best solution, with singular values below `rcond` of the largest taken as zero."""
    step = partial(np.linalg.lstsq, matrix, right, rcond=rcond)
    found = run_step("A least-squares solve", step, clock, heavy=_is_heavy(matrix))
    return None if found is None else found[0]


def pseudo_inverse(matrix: Floats, rcond: float, clock: Clock) -> Floats | None:
    return run_step("A pseudo-inverse", partial(np.linalg.pinv, matrix, rcond=rcond), clock, heavy=_is_heavy(matrix))


def _is_heavy(matrix: Floats) -> bool:
    return matrix.size * min(matrix.shape) > HEAVY_DECOMPOSITION


def independent_rows(matrix: Floats, tolerance: float) -> list[int]:
    """As many as there are, well conditioned, and among the earliest that are."""
    chosen: list[int] = []
    for _ in range(min(matrix.shape)):
        strengths = np.linalg.norm(matrix, axis=1)
        if not strengths.max() > tolerance:
            break
        chosen.append(int(np.argmax(strengths >= PIVOT_SHARE * strengths.max())))
        matrix = without_direction(matrix, matrix[chosen[-1]])
    return chosen


def without_direction(vectors: Floats, direction: Floats) -> Floats:
    """Each row less its part along the direction."""
    return vectors - np.outer(vectors @ direction, direction) / (direction @ direction)


class FloatPolys:
    def __init__(self, polys: Sequence[Poly], variables: Sequence[str]) -> None:
        self.count, self.size = len(polys), len(variables)
        index = {name: i for i, name in enumerate(variables)}
        self.degree = max((poly.degree for poly in polys), default=0)
        # Each term lists its variables, padded with an extra one whose value is 1.
        padded = [[*map(index.__getitem__, m), *[self.size] * (self.degree - len(m))] for p in polys for m in p.terms]
        self.factors = np.array(padded, dtype=np.int64).reshape(len(padded), self.degree).T
        self.owners = np.repeat(np.arange(self.count), [len(poly.terms) for poly in polys])
        self.coefficients = np.clip([to_float(c) for poly in polys for c in poly.terms.values()], -1e150, 1e150)

    def _terms(self, point: Floats) -> Floats:
        return self.coefficients * np.append(point, 1.0)[self.factors].prod(axis=0)

    def values(self, point: Floats) -> Floats:
        return np.bincount(self.owners, self._terms(point), self.count).astype(float)

    def magnitudes(self, point: Floats) -> Floats:
        """The sum of the sizes of the terms, to which the rounding error of a value is proportional."""
        return np.bincount(self.owners, np.abs(self._terms(point)), self.count).astype(float)

    def table(self, points: Floats) -> tuple[Floats, Floats]:
        """The values and the magnitudes, with a line for each of the points."""
        padded = np.hstack([points, np.ones((len(points), 1))])
        terms = np.tile(self.coefficients, (len(points), 1))
        for factor in self.factors:
            terms *= padded[:, factor]
        owned = self.owners[:, None] == np.arange(self.count)
        return terms @ owned, np.abs(terms) @ owned

    def in_one_variable(self, point: Floats, index: int) -> Floats:
        """A line of coefficients for each polynomial, from the constant up, with the other variables at the point."""
        others, lines = point.copy(), np.zeros((self.count, self.degree + 1))
        others[index] = 1
        np.add.at(lines, (self.owners, (self.factors == index).sum(axis=0)), self._terms(others))
        return lines

    def degrees(self, flagged: np.ndarray) -> np.ndarray:
        """Of each polynomial, in the flagged variables alone."""
        degrees = np.zeros(self.count, dtype=np.int64)
        np.maximum.at(degrees, self.owners, np.append(flagged, False)[self.factors].sum(axis=0))
        return degrees

    def jacobian(self, point: Floats) -> Floats:
        factors, width = np.append(point, 1.0)[self.factors], self.size + 1
        others = np.ones(factors.shape)
        others[1:] = np.cumprod(factors[:-1], axis=0)
        others[:-1] *= np.cumprod(factors[:0:-1], axis=0)[::-1]
        cells = (self.owners * width + self.factors).ravel()
        total = np.bincount(cells, (others * self.coefficients).ravel(), self.count * width)
        return total.reshape(self.count, width)[:, :-1].astype(float)

    def hessian(self, point: Floats, weights: Floats) -> Floats:
        """Of the weighted sum of the polynomials."""
        factors, width = np.append(point, 1.0)[self.factors], self.size + 1
        scaled, total = self.coefficients * weights[self.owners], np.zeros(width * width)
        for i, j in combinations(range(self.degree), 2):
            rest = factors[[k for k in range(self.degree) if k not in (i, j)]].prod(axis=0)
            total += np.bincount(self.factors[i] * width + self.factors[j], scaled * rest, width * width)
        half = total.reshape(width, width)[:-1, :-1]
        return half + half.T
