"""Rows that keep a point out of a ball or an ellipsoid, and the intersection cut that each gives on a box.

The secant of a square is weak on a wide range. But if a corner of the box lies in the excluded ellipsoid, so does the
simplex between it and the points where its edges come out. The cut is the plane through those points. It is no sum of
products, so a proof that uses one first splits on it, and shows that the simplex is empty.
"""

import math
from collections.abc import Sequence, Set
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.linear import primitive
from ...exact.rationals import decimal_near, to_float
from ...kernel.fields import Json
from ...kernel.lifting import Generator
from ...kernel.polynomial import ONE, ZERO, Monomial, Poly
from .boxes import Box
from .columns import Columns

MOST_SQUARES = 4  # of one row; in more dimensions the simplex is a tiny part of the ellipsoid
LEAST_DEPTH = 1e-8  # of a corner in the ellipsoid, relative to the row's terms: floats then know six digits
KEPT_DEPTH = 0.999  # so that a rounded depth is not too large
STEEPENING = 1.001  # so that a rounded slope is not too small
CUT_DIGITS = 4
TINY = 1e-300


class ExcludedEllipsoid(NamedTuple):
    """sign * generator is a sum of positive squares of single variables, and of linear terms."""

    number: int  # of its polynomial
    generator: Generator
    sign: int


class IntersectionCuts(NamedTuple):
    """On one box. In each cut, the edges' slopes times the distances from the corner sum to at least its depth."""

    depths: np.ndarray  # 0 where there is no cut
    slopes: np.ndarray  # this and the rest are by edge
    is_upward: np.ndarray
    stays_inside: np.ndarray  # whether the whole edge lies in the ellipsoid


class _Entries(NamedTuple):
    """Variables of ellipsoids, with their coefficients."""

    owners: np.ndarray
    variables: np.ndarray
    slopes: np.ndarray
    curvatures: np.ndarray


class ExcludedEllipsoids:
    """An edge is a squared variable of one ellipsoid."""

    def __init__(self, generators: Sequence[Generator], columns: Columns, integers: Set[str]) -> None:
        sides = (
            ExcludedEllipsoid(k, g, sign) for k, g in enumerate(generators, 1) for sign in (1, -1)[: 1 + g.is_equality]
        )
        self.listed, self.columns = [row for row in sides if _excludes_ellipsoid(row, integers)], columns
        self.numbers = np.array([ellipsoid.number for ellipsoid in self.listed], dtype=np.int64)
        self.edges, self.linear = self._entries(is_squared=True), self._entries(is_squared=False)
        self._starts = np.searchsorted(self.edges.owners, np.arange(len(self.listed) + 1))
        self._constants = np.array([h.sign * to_float(h.generator.poly.constant) for h in self.listed])
        self._last: tuple[Box, IntersectionCuts] | None = None

    def _entries(self, is_squared: bool) -> _Entries:
        found = [
            (k, self.columns.numbers[name], *(sign * to_float(g.poly.coefficient(*[name] * power)) for power in (1, 2)))
            for k, (_, g, sign) in enumerate(self.listed)
            for name in sorted(g.poly.variables)
            if ((name, name) in g.poly.terms) == is_squared
        ]
        owners, variables, slopes, curvatures = np.array(found).reshape(len(found), 4).T
        return _Entries(owners.astype(np.int64), variables.astype(np.int64), slopes, curvatures)

    def _sums(self, entries: _Entries, values: np.ndarray) -> np.ndarray:
        return np.bincount(entries.owners, values, len(self.listed))

    def columns_of(self, k: int) -> list[int]:
        """Those of its cut: the constant, and then each edge."""
        return [0, *(self.edges.variables[self._starts[k] : self._starts[k + 1]] + 1).tolist()]

    def on(self, box: Box) -> IntersectionCuts:
        if self._last is None or self._last[0] is not box:
            self._last = box, self._cuts(box)
        return self._last[1]

    def _cuts(self, box: Box) -> IntersectionCuts:
        owners, variables, b, a = edges = self.edges
        lows, widths = box.anchors[variables], box.scales[variables]
        is_upward = b + a * (2 * lows + widths) > 0  # each edge starts from the end at which the row is lower
        corner = lows + widths * ~is_upward
        highest, sizes = self._linear_parts(box)
        depths = -highest - self._sums(edges, corner * (b + a * corner))
        sizes = sizes + self._sums(edges, np.abs(corner * b) + a * corner**2)
        is_inside = (depths > LEAST_DEPTH * sizes) & (self._sums(edges, ~box.is_bounded[variables]) == 0)
        depths = _rounded(np.where(is_inside, depths * KEPT_DEPTH, 0.0))
        rises = (b + 2 * a * corner) * np.where(is_upward, 1, -1)
        # The slope of the row's secant to where an edge leaves the ellipsoid solves s^2 = rise * s + a * depth.
        larger = (np.abs(rises) + np.sqrt(rises**2 + 4 * a * depths[owners])) / 2
        to_surface = np.where(rises >= 0, larger, a * depths[owners] / np.maximum(larger, TINY))
        to_far_end = rises + a * widths
        slopes = np.where(is_inside[owners] & (widths > 0), np.minimum(to_surface, to_far_end), 0.0)
        depths[self._sums(edges, slopes) <= 0] = 0
        return IntersectionCuts(
            depths, _rounded(np.maximum(slopes, 0) * STEEPENING), is_upward, to_far_end < to_surface
        )

    def _linear_parts(self, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """The most that the terms of the other variables and the constant can come to, and their sizes."""
        _, variables, slopes, _ = linear = self.linear
        if not len(variables):
            return self._constants, np.abs(self._constants)
        scales = box.scales[variables]
        is_best_far = slopes * scales > 0
        lacks_end = box.is_free[variables] | (is_best_far & ~box.is_bounded[variables])
        terms = np.where(lacks_end, math.inf, slopes * (box.anchors[variables] + scales * is_best_far))
        return self._constants + self._sums(linear, terms), np.abs(self._constants) + self._sums(linear, np.abs(terms))

    def rows(self, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """The cuts' coefficients, one cut after another, and the sizes that their errors are proportional to."""
        cuts, edges = self.on(box), self.edges
        rises = cuts.slopes * box.scales[edges.variables]
        at_anchors = self._sums(edges, rises * ~cuts.is_upward)
        values, sizes = np.empty((2, len(rises) + len(self.listed)))
        firsts, others = self._starts[:-1] + np.arange(len(self.listed)), np.arange(len(rises)) + edges.owners + 1
        values[firsts], values[others] = at_anchors - cuts.depths, np.where(cuts.is_upward, rises, -rises)
        sizes[firsts], sizes[others] = at_anchors + cuts.depths, rises
        return values, sizes

    def cut_off(self, k: int, box: Box) -> Poly:
        """The negative of the cut."""
        cuts = self.on(box)
        terms: dict[Monomial, fmpq] = {(): _exact(cuts.depths[k])}
        for edge, factor in self._near_factors(k, cuts).items():
            slope = _exact(cuts.slopes[edge]) * (1 if cuts.is_upward[edge] else -1)
            terms[(self.columns.variables[factor // 2],)] = -slope
            terms[()] += slope * box.factor_end(factor).value
        return Poly(terms)

    def _near_factors(self, k: int, cuts: IntersectionCuts) -> dict[int, int]:
        """By edge: the factor that vanishes at the corner."""
        edges = range(self._starts[k], self._starts[k + 1])
        return {e: 2 * int(self.edges.variables[e]) + (not cuts.is_upward[e]) for e in edges}

    def leaf(self, k: int, box: Box, label: str) -> Json:
        """That no point has `cut_off` >= 0, named `label`. Its product with a distance bounds that distance squared."""
        cuts, (_, generator, sign) = self.on(box), self.listed[k]
        weights = {generator.name: fmpq(sign), label: ONE}

        def add(amount: fmpq, factors: Sequence[int], *others: str) -> None:
            ends = [box.factor_end(factor) for factor in factors]
            product = " ".join(sorted([*others, *(end.generator.name for end in ends)]))
            weights[product] = weights.get(product, ZERO) + amount / math.prod((end.slope for end in ends), start=ONE)

        near = {edge: factor for edge, factor in self._near_factors(k, cuts).items() if box.scales[factor // 2]}
        slopes = {edge: _exact(cuts.slopes[edge]) for edge in near}
        for edge, factor in near.items():
            curvature = sign * generator.poly.coefficient(*[self.columns.variables[factor // 2]] * 2)
            if cuts.stays_inside[edge]:
                add(curvature, [factor, factor ^ 1])
                continue
            add(curvature / slopes[edge], [factor], label)
            for other in (other for other in near if other != edge):
                add(curvature / slopes[edge] * slopes[other], [factor, near[other]])
        whole = zip(weights, primitive(list(weights.values())), strict=True)
        return {"interval": {"weights": {name: str(amount) for name, amount in whole if amount}}}

    def middle(self, i: int, values: np.ndarray) -> float | None:
        """Variable i at the middle of the ellipsoid that holds the point most deeply, if any does."""
        edges = self.edges
        if not len(own := np.flatnonzero(edges.variables == i)):
            return None
        rows = self._constants.copy()
        for entries in (edges, self.linear):
            at = values[entries.variables]
            rows += self._sums(entries, at * (entries.slopes + entries.curvatures * at))
        e = own[np.argmin(rows[edges.owners[own]] / edges.curvatures[own])]
        return float(-edges.slopes[e] / edges.curvatures[e] / 2) if rows[edges.owners[e]] < 0 else None


def _rounded(values: np.ndarray) -> np.ndarray:
    steps = 10 ** (np.floor(np.log10(np.where(values > 0, values, 1.0))) + 1 - CUT_DIGITS)
    return np.rint(values / steps) * steps


def _exact(rounded: float) -> fmpq:
    return decimal_near(rounded, CUT_DIGITS)


def _excludes_ellipsoid(row: ExcludedEllipsoid, integers: Set[str]) -> bool:
    curved = [(m, c) for m, c in row.generator.poly.terms.items() if len(m) > 1]
    are_squares = all(len(m) == 2 and m[0] == m[1] and c * row.sign > ZERO for m, c in curved)
    has_integers = any(m[0] in integers for m, _ in curved)  # a split on their cut would be rounded
    return are_squares and not has_integers and 1 < len(curved) <= MOST_SQUARES
