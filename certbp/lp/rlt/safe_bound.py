"""Weighted sums of rows: how high they can be on a box, and the interval leaves that say so."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz

from ...exact.linear import primitive, solve_linear
from ...exact.rationals import decimal_near
from ...kernel.facts import Range
from ...kernel.fields import Json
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

    def leaf(self, weights: Sequence[int | fmpz]) -> Json:
        """With these in place of the floating weights. A leaf proves the same under any positive multiple of them."""
        listed, generators = self.products.listed, self.products.generators
        rows = [(listed[row], weight) for row, weight in zip(self.rows.tolist(), weights, strict=False) if weight]
        factors = {factor for product, _ in rows for factor in product.factors}
        triangles = [product for product, _ in rows if product.is_triangle]
        ends = {f: self.box.factor_end(f) for f in factors.union(*(triangle.opposites for triangle in triangles))}
        names = {factor: end.generator.name for factor, end in ends.items()}
        has_one_slope = all(end.slope == ends.get(factor ^ 1, end).slope for factor, end in ends.items())
        ratios = {} if has_one_slope else {triangle: self._balance(triangle) for triangle in triangles}
        scale = math.lcm(*(int(ratio.q) for ratio in ratios.values()))
        named: dict[str, str] = {}
        terms: list[Json] = []
        for product, weight in rows:
            text, own = str(weight * scale), [names[factor] for factor in product.factors]
            if product.poly == OBJECTIVE:
                named |= dict.fromkeys(self.products.goal_names, text)
            elif product.poly is not None:
                named[" ".join([generators[product.poly - 1].name, *own])] = text
            elif product.ellipsoid is not None:
                named[intersection_cut_name(product.ellipsoid)] = text
            elif product.roots:
                terms.append({"times": own, "basis": [str(self._square_root(product))], "weights": [text]})
            else:
                named[" ".join(own)] = text
                if product.is_triangle:
                    opposites = " ".join([names[factor ^ 1] for factor in product.factors])
                    named[opposites] = str(ratios[product] * weight * scale) if ratios else text
        extras = zip(self.extras, weights[len(self.rows) :], strict=True)
        terms += _extra_terms([(extra, str(weight * scale)) for extra, weight in extras if weight], named)
        return {"interval": {"weights": named} | ({"terms": terms} if terms else {})}

    def _square_root(self, product: Product) -> Poly:
        variable = Poly.variable(self.products.columns.variables[product.squared])
        roots = (self.box.grid_value(product.squared, fmpq(root, GRID)) for root in product.roots)
        return math.prod((variable - root for root in roots), start=Poly.of(1))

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


def _extra_terms(weighted: Sequence[tuple[Tangent | Cut, str]], named: dict[str, str]) -> list[Json]:
    """Of the squares and the matrices. An extra that is a generator itself is added to `named`."""
    terms: list[Json] = []
    squares: dict[str, str] = {}
    for extra, text in weighted:
        if isinstance(extra, Cut) and extra.vector:
            terms.append({"times": [extra.name], "basis": [list(map(str, extra.vector))], "weights": [text]})
        elif isinstance(extra, Cut):
            named[extra.name] = text
        elif extra.gap_name is not None:
            named[extra.gap_name] = text
        else:
            squares[extra.form_text()] = text
    return [*terms, {"times": [], "basis": list(squares), "weights": list(squares.values())}] if squares else terms


def whole_multiple(weights: np.ndarray, digits: np.ndarray) -> list[int]:
    """The shortest whole vector along the weights, once each is rounded to its number of significant digits."""
    is_used = (digits > 0) & (weights != 0)
    if not is_used.any():
        return [0] * len(weights)
    weights = np.where(is_used, weights, 0.0)
    exponents = np.floor(np.log10(np.abs(weights), out=np.zeros(len(weights)), where=is_used)).astype(int) + 1 - digits
    halves = exponents // 2  # one power of ten could overflow
    mantissas = np.rint(weights * 10.0**-halves * 10.0 ** (halves - exponents)).astype(np.int64)
    zeros = np.where(is_used, exponents - exponents[is_used].min(), 0)
    whole = [mantissa * 10**count for mantissa, count in zip(mantissas.tolist(), zeros.tolist(), strict=True)]
    divisor = math.gcd(*whole)
    return [number // divisor for number in whole] if divisor > 1 else whole


class Sum(NamedTuple):
    """In floats. On the columns its coefficients are `coefficients`, each to within its entry of `errors`."""

    terms: Terms
    limits: Limits
    coefficients: np.ndarray
    loads: np.ndarray  # for each column: the sum of the sizes of what the terms put on it
    masses: np.ndarray  # for each term: the sum of the sizes of its coefficients
    errors: np.ndarray

    @property
    def error(self) -> float:
        return float(self.errors.sum())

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
        highest = self.coefficients + self.errors
        rises = np.where(self.limits.upper[1:] == 1, np.maximum(highest[1:], 0), 0)
        return float(highest[0] + rises.sum())

    def short(self) -> "ShortSum":
        return ShortSum(self.terms, self.masses, bool(self.is_open.any()))


class ShortSum(NamedTuple):
    """The little that must be kept of a sum to write its leaf."""

    terms: Terms
    masses: np.ndarray
    has_open_columns: bool  # whose signs a shorter weight could spoil

    def leaf(self, room: float) -> Json:
        """With weights as short as they can be, if the top may rise by `room`."""
        if self.has_open_columns:
            return self.terms.leaf(whole_multiple(self.terms.weights, np.full(len(self.masses), MOST_DIGITS)))
        # Each term may use an equal part of the room: this is its size in such parts.
        with np.errstate(over="ignore"):
            shares = self.masses * len(self.masses) / max(room, 1e-300)
        shares[: len(self.terms.rows)][self.terms.rows == OBJECTIVE] += 1  # the goal stays, as its level may yet fall
        digits = np.clip(np.ceil(np.log10(np.maximum(shares, 1e-9)) + 0.8), 1, MOST_DIGITS).astype(int)
        return self.terms.leaf(whole_multiple(self.terms.weights, np.where(shares < 0.5, 0, digits)))


class ExactSum(NamedTuple):
    terms: Terms
    weights: Sequence[fmpq]
    total: Poly

    def top(self, ranges: Mapping[str, Range]) -> fmpq | None:
        return greatest_on(self.total.terms, ranges)

    def leaf(self) -> Json:
        return self.terms.leaf(primitive(self.weights))


def corrected(floating: Sum, columns: np.ndarray, goal: Poly, are_equations: np.ndarray) -> ExactSum | None:
    """Exact weights next to the floating ones, under which the coefficients of these columns vanish.

    The goal's weight stays as it is. `are_equations` says for each polynomial whether its weights may be negative.
    """
    terms, table = floating.terms, floating.terms.products.columns
    if not math.isfinite(floating.error):  # a weight has overflowed
        return None
    polys, ranges = terms.polys(goal), terms.box.ranges()
    weights = [decimal_near(weight, GUESS_DIGITS) for weight in terms.weights.tolist()]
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
