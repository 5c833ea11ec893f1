"""What is left of an identity once its squares are taken away: a constant, multiples of equations, and an error."""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from flint import fmpq
from scipy import sparse

from ..conic.model import Equations, Ideal, Program
from ..conic.rounding.nucleus import Unsolvable
from ..conic.rounding.projection import Projector
from ..exact.rationals import exact, exponent, power_of_two, to_float
from ..kernel.lifting import Generator
from ..kernel.limits import require
from ..kernel.polynomial import ZERO, Monomial, Poly, height

CONSTANT = Ideal("", Poly.of(1), ((),))
LARGEST_DENSE = 2_000_000  # entries of a least-squares problem that is solved directly
PROGRESS_BITS = 10  # a pass of refinement that gains fewer has reached the error itself
SPARE_BITS = 64  # refinement stops this far beyond the digits that were given


class Remainder(NamedTuple):
    """slack + the sum of multiplier * equation + error."""

    slack: fmpq
    multipliers: dict[str, Poly]
    error: Poly


def free_multiples(equations: Sequence[Generator], variables: set[str], degree: int) -> list[Ideal]:
    """The multiples of each equation that an identity of this degree can hold."""
    names = sorted(variables.union(*(g.poly.variables for g in equations)))
    even = degree + degree % 2
    reaches = [(g, max(even - g.poly.degree, 0)) for g in equations if g.poly]
    require("terms", sum(math.comb(len(names) + reach, reach) for _, reach in reaches))
    return [
        Ideal(g.name, g.poly, tuple(m for k in range(reach + 1) for m in combinations_with_replacement(names, k)))
        for g, reach in reaches
    ]


def exact_remainder(rest: Poly, ideals: Sequence[Ideal]) -> Remainder | None:
    """`rest` as multiples of the equations, plus a slack of either sign if need be. None if an error is left."""
    for own in (tuple(ideals), (CONSTANT, *ideals)):
        try:
            projector = Projector(Equations(Program(rest, (), own)))
        except Unsolvable:
            continue
        if (solution := projector.correct([ZERO] * projector.equations.width)) is not None:
            return _remainder(rest, own, solution)
    return None


def fitted_remainder(rest: Poly, ideals: Sequence[Ideal], with_slack: bool) -> Remainder:
    """With the least error, in the sense of least squares. The slack may have either sign.

    Doubles solve for corrections to exact numbers, so the fit is as precise as `rest` is.
    """
    if not ideals or not rest:
        slack = rest.constant if with_slack else ZERO
        return Remainder(slack, {}, rest - slack)
    own = (CONSTANT, *ideals) if with_slack else tuple(ideals)
    index: dict[Monomial, int] = {m: i for i, m in enumerate(rest.terms)}
    columns = [(ideal.poly, m) for ideal in own for m in ideal.monomials]
    units = [power_of_two(_size_bits(poly)) for poly, _ in columns]
    cells = [
        (to_float(c / units[j]), index.setdefault(tuple(sorted(m + other)), len(index)), j)
        for j, (poly, m) in enumerate(columns)
        for other, c in poly.terms.items()
    ]
    values, rows, places = zip(*cells, strict=True)
    matrix = sparse.csr_matrix((values, (rows, places)), shape=(len(index), len(columns)))
    solution, error = [ZERO] * len(columns), rest
    finest = _size_bits(rest) - height(rest.terms.values()) - SPARE_BITS
    while True:
        scale = power_of_two(before := _size_bits(error))
        step = _least_squares(matrix, np.array([to_float(error.coefficient(*m) / scale) for m in index]))
        solution = [old + exact(new) * scale / unit for old, new, unit in zip(solution, step, units, strict=True)]
        found = _remainder(rest, own, solution)
        error = found.error
        if not error or not finest < _size_bits(error) < before - PROGRESS_BITS:
            return found


def _size_bits(poly: Poly) -> int:
    return max(map(exponent, poly.terms.values()))


def _least_squares(matrix: sparse.csr_matrix, right: np.ndarray) -> list[float]:
    if math.prod(matrix.shape) <= LARGEST_DENSE:
        return np.linalg.lstsq(matrix.toarray(), right, rcond=None)[0].tolist()
    from scipy.sparse.linalg import lsmr  # slow to load, and rarely needed

    return lsmr(matrix, right, atol=1e-14, btol=1e-14)[0].tolist()


def _remainder(rest: Poly, ideals: Sequence[Ideal], solution: Sequence[fmpq]) -> Remainder:
    values = iter(solution)
    multipliers = {ideal.name: Poly({m: next(values) for m in ideal.monomials}) for ideal in ideals}
    error = rest - Poly.sum(multipliers[ideal.name] * ideal.poly for ideal in ideals)
    return Remainder(multipliers.pop(CONSTANT.name, Poly({})).constant, multipliers, error)
