"""Weighted sums of rows: how high they can be on a box, and the interval leaves that say so."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.linear import solve_linear
from ...kernel.facts import Range
from ...kernel.fields import Json
from ...kernel.fields import weight as read_weight
from ...kernel.interval import at_corner, greatest_on
from ...kernel.polynomial import ONE, ZERO, Poly
from .boxes import Box
from .columns import Limits
from .cuts import Cut
from .products import GRID, OBJECTIVE, Product, Products
from .tangents import Tangent

FLOAT_ERROR = 2e-14  # times the sizes of its terms: more than a coefficient can be wrong by
MOST_DIGITS = 15  # of a weight
SIGN_NOISE = 1e-9  # times the weights on a column: a coefficient this near zero may have either sign
GUESS_DIGITS = 12  # of the weights that an exact correction leaves as they are


class Terms(NamedTuple):
    """Rows, tangents and cuts with the weights on their own generators. The objective's row stands for the goal."""

    products: Products
    box: Box
    rows: np.ndarray
    extras: Sequence[Tangent | Cut]
    weights: np.ndarray

    @property
    def intersection_cuts(self) -> list[int]:
        """The numbers of the excluded ellipsoids whose cuts are among the rows."""
        first, stop = self.products.intersection_cuts.start, self.products.intersection_cuts.stop
        return [row - first for row in self.rows.tolist() if first <= row < stop] if first < stop else []

    def ends(self) -> list[str]:
        """The generators of the ranges of all its variables, by which the sum is bounded."""
        variables = set[int]().union(*map(self.products.variables_of, self.rows.tolist()))
        for extra in self.extras:
            names = extra.poly.variables if isinstance(extra, Cut) else extra.layout.names
            variables.update(map(self.box.index.__getitem__, names))
        return self.box.names_of_ends(variables)

    def leaf(self, texts: Sequence[str | None]) -> Json:
        """With these in place of the weights. None leaves a term out."""
        weights: dict[str, str] = {}
        squares: dict[str, str] = {}
        terms: list[Json] = []
        for row, text in zip(self.rows.tolist(), texts, strict=False):
            product = self.products.listed[row]
            if text is not None and product.roots:
                own = {"times": self._names(product.factors), "basis": [str(self._square_root(product))]}
                terms.append(own | {"weights": [str(_decimal(text))]})
            elif text is not None:
                weights |= self._named(row, text)
        for extra, text in zip(self.extras, texts[len(self.rows) :], strict=True):
            if text is None:
                continue
            if isinstance(extra, Cut) and extra.vector:
                basis = [list(map(str, extra.vector))]
                terms.append({"times": [extra.name], "basis": basis, "weights": [str(_decimal(text))]})
            elif isinstance(extra, Cut):
                weights[extra.name] = text
            elif extra.gap_name is not None:
                weights[extra.gap_name] = text
            else:
                squares[extra.form_text()] = str(_decimal(text))
        if squares:
            terms.append({"times": [], "basis": list(squares), "weights": list(squares.values())})
        return {"interval": {"weights": weights} | ({"terms": terms} if terms else {})}

    def _square_root(self, product: Product) -> Poly:
        variable = Poly.variable(self.products.columns.variables[product.squared])
        roots = (self.box.grid_value(product.squared, fmpq(root, GRID)) for root in product.roots)
        return math.prod((variable - root for root in roots), start=Poly.of(1))

    def _named(self, row: int, text: str) -> dict[str, str]:
        if row == OBJECTIVE:
            return dict.fromkeys(self.products.goal_names, text)
        product = self.products.listed[row]
        if product.ellipsoid is not None:
            return {intersection_cut_name(product.ellipsoid): text}
        own = [] if product.poly is None else [self.products.generators[product.poly - 1].name]
        named = {" ".join([*own, *self._names(product.factors)]): text}
        if product.is_triangle:
            ratio = self._balance(product)
            named[" ".join(self._names(product.opposites))] = text if ratio == 1 else str(_decimal(text) * ratio)
        return named

    def _names(self, factors: Sequence[int]) -> list[str]:
        return [self.box.factor_end(factor).generator.name for factor in factors]

    def _balance(self, triangle: Product) -> fmpq:
        """The weight on the opposite factors that cancels the cubic term."""
        pairs = zip(triangle.factors, triangle.opposites, strict=True)
        return math.prod((self.box.factor_end(a).slope / self.box.factor_end(b).slope for a, b in pairs), start=ONE)

    def _times(self, poly: Poly, factors: Sequence[int]) -> Poly:
        for factor in factors:
            poly *= self.box.factor_end(factor).generator.poly
        return poly

    def polys(self, goal: Poly) -> list[Poly]:
        """What each weight multiplies."""
        result, own = [], [goal, *self.products.expansions.polys[1:]]
        for product in map(self.products.listed.__getitem__, self.rows.tolist()):
            poly = self._times(Poly.of(1) if product.poly is None else own[product.poly], product.factors)
            if product.ellipsoid is not None:
                poly = -self.products.ellipsoids.cut_off(product.ellipsoid, self.box)
            if product.roots:
                poly *= self._square_root(product) ** 2
            if product.is_triangle:
                poly += self._times(Poly.of(self._balance(product)), product.opposites)
            result.append(poly)
        return result + [extra.poly for extra in self.extras]


def intersection_cut_name(k: int) -> str:
    return f"intersection:{k}"


def _decimal(text: str) -> fmpq:
    return read_weight(text, "")


class Sum(NamedTuple):
    """In floats. On the columns its coefficients are `coefficients`, to within `error` in all."""

    terms: Terms
    limits: Limits
    coefficients: np.ndarray
    loads: np.ndarray  # for each column: the sum of the sizes of what the terms put on it
    masses: np.ndarray  # for each term: the sum of the sizes of its coefficients
    error: float

    @property
    def is_open(self) -> np.ndarray:
        """Which columns can grow without limit, and take some weight."""
        return np.isinf(self.limits.upper) & (self.loads > 0)

    @property
    def uncertain_columns(self) -> np.ndarray:
        """The open columns that are not clearly harmless. Only an exact correction can make them so."""
        is_harmless = (self.coefficients < -SIGN_NOISE * self.loads) & (self.limits.lower == 0)
        return np.flatnonzero(self.is_open & ~is_harmless)

    @property
    def top(self) -> float:
        """An upper bound on the box, with the open columns left out."""
        is_counted = (self.limits.upper == 1) & (self.coefficients > 0)
        return float(self.coefficients[0] + self.coefficients[1:] @ is_counted[1:]) + self.error

    def short(self) -> "ShortSum":
        return ShortSum(self.terms, self.masses, bool(self.is_open.any()))


class ShortSum(NamedTuple):
    """The little that must be kept of a sum to write its leaf."""

    terms: Terms
    masses: np.ndarray
    is_delicate: bool  # it has open columns, whose signs a shorter weight could spoil

    def leaf(self, room: float) -> Json:
        """With weights as short as they can be, if the top may rise by `room`."""
        shares = self.masses * len(self.masses) / max(room, 1e-300) if not self.is_delicate else self.masses * math.inf
        shares[: len(self.terms.rows)][self.terms.rows == OBJECTIVE] += 1  # the goal stays, as its level may yet fall
        digits = np.clip(np.ceil(np.log10(np.maximum(shares, 1e-9)) + 0.8), 1, MOST_DIGITS).astype(int).tolist()
        pairs = zip(self.terms.weights.tolist(), digits, shares.tolist(), strict=True)
        return self.terms.leaf([None if share < 0.5 else f"{weight:.{count}g}" for weight, count, share in pairs])


class ExactSum(NamedTuple):
    terms: Terms
    weights: Sequence[fmpq]
    total: Poly

    def top(self, ranges: Mapping[str, Range]) -> fmpq | None:
        return greatest_on(self.total.terms, ranges)

    @property
    def goal_weight(self) -> fmpq:
        rows = self.terms.rows.tolist()
        return self.weights[rows.index(OBJECTIVE)] if OBJECTIVE in rows else ZERO

    def leaf(self) -> Json:
        return self.terms.leaf([str(weight) if weight else None for weight in self.weights])


def corrected(floating: Sum, columns: np.ndarray, goal: Poly, are_equations: np.ndarray) -> ExactSum | None:
    """Exact weights next to the floating ones, under which the coefficients of these columns vanish.

    The goal's weight stays as it is. `are_equations` says for each polynomial whether its weights may be negative.
    """
    terms, table = floating.terms, floating.terms.products.columns
    if not math.isfinite(floating.error):  # a weight has overflowed
        return None
    polys, ranges = terms.polys(goal), terms.box.ranges()
    weights = [_decimal(f"{weight:.{GUESS_DIGITS}g}") for weight in terms.weights.tolist()]
    # The heaviest terms go first, so that they take up the correction. The goal, or else the lightest, anchors it.
    order = np.argsort(-floating.masses, kind="stable").tolist()
    fixed = terms.rows.tolist().index(OBJECTIVE) if OBJECTIVE in terms.rows else None
    moving = [k for k in order if k != fixed]
    if len(columns):
        shifted = [{table.powers(m): c for m, c in at_corner(poly.terms, ranges).items()} for poly in polys]
        monomials = [table.monomials[j] for j in columns.tolist()]
        equations = [{k: c for k in moving if (c := shifted[k].get(monomial))} for monomial in monomials]
        rhs = [
            ZERO if fixed is None else -weights[fixed] * shifted[fixed].get(monomial, ZERO) for monomial in monomials
        ]
        if (solution := solve_linear(equations, rhs, {k: weights[k] for k in moving})) is None:
            return None
        weights = [solution.get(k, weight) for k, weight in enumerate(weights)]
    may_be_negative = [*are_equations[terms.products.polys[terms.rows]].tolist(), *[False] * len(terms.extras)]
    signs = np.sign(np.append(terms.products.units(terms.box)[terms.rows], np.ones(len(terms.extras))))
    if any(w * int(sign) < 0 and not free for w, sign, free in zip(weights, signs, may_be_negative, strict=True)):
        return None
    return ExactSum(terms, weights, Poly.sum(poly * weight for poly, weight in zip(polys, weights, strict=True)))
