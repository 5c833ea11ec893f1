"""The leaves of a checked proof, each unpacked into one shape for every format to print."""

from collections.abc import Container
from functools import reduce
from itertools import count
from typing import Any, NamedTuple, assert_never

from flint import fmpq, fmpz

from ..exact.squares import Vector, weighted_squares
from ..kernel.expression import parse_polynomial
from ..kernel.facts import Facts, Range, narrowed
from ..kernel.fields import Json, rational, triangle, weight
from ..kernel.identity import Generators, read_basis
from ..kernel.interval import greatest_on, in_force, interval_sum
from ..kernel.lifting import Generator, scalar
from ..kernel.nodes import Identity, Interval, Linear
from ..kernel.polynomial import ONE, ZERO, Poly
from ..kernel.psd import Triangle
from ..kernel.quadratic import is_nonnegative_quadratic

LONGEST_SQUARES = 30  # a larger Gram matrix is named, not written out
GRAM_WORDS = 100  # characters that it takes to name a Gram matrix, and to say what it is
MOST_PLACES = 20  # on each side of a decimal point
LEAST_SCALED_WEIGHT = 1000  # smaller whole weights read well as they are
_UNIT = (Poly.of(1),)


class Product(NamedTuple):
    """A sum of squares times generators. A weight is negative only where a factor is an equation."""

    factors: list[Generator]
    basis: list[Vector]
    gram: Triangle | None
    weights: list[fmpq] | None = None
    gram_name: str | None = None  # if it is shown by its Gram matrix, and not as squares

    @property
    def is_long(self) -> bool:
        return self.gram is not None and len(self.basis) > LONGEST_SQUARES

    def squares(self) -> list[tuple[fmpq, Vector]]:
        if self.gram is None:
            return [(amount, vector) for amount, vector in zip(self.weights or [], self.basis, strict=True) if amount]
        return weighted_squares(self.basis, self.gram)

    def scaled(self, factor: fmpq) -> "Product":
        gram = self.gram and [[entry * factor for entry in row] for row in self.gram]
        return self._replace(gram=gram, weights=self.weights and [amount * factor for amount in self.weights])

    @property
    def is_shorter_as_gram(self) -> bool:
        """Elimination can turn a matrix of short numbers into squares of very long ones."""
        if self.gram is None or self.is_long or any(len(g.matrix) > 1 for g in self.factors):
            return False
        as_gram = [*(entry for (entry,) in self.basis), *(entry for row in self.gram for entry in row)]
        as_squares = [part for amount, (base,) in self.squares() for part in (amount, base)]
        return _length(as_gram) + GRAM_WORDS < _length(as_squares)


def _length(parts: list[Any]) -> int:
    return len(", ".join(map(str, parts)))


class Ceiling(NamedTuple):
    """The sum of a leaf, `total`, is at most `top` on the `ranges`."""

    total: Poly
    top: fmpq
    ranges: dict[str, Range]
    is_positive: bool  # the sum is, wherever the generators hold


class Leaf(NamedTuple):
    """denominator * left = products + ideal, where left is -1, f - bound, or minus its power.

    With a `ceiling` there is no left side: products + ideal stays under the ceiling, so the generators cannot hold.
    """

    bound: fmpq | None
    products: list[Product]
    ideal: list[tuple[Generator, Poly]]
    power: int | None = None
    denominator: list[Product] | None = None
    ceiling: Ceiling | None = None

    @property
    def generators(self) -> list[Generator]:
        return [*(g for product in self.products for g in product.factors), *(g for g, _ in self.ideal)]

    @property
    def by_gram(self) -> list[Product]:
        return [product for product in (*(self.denominator or []), *self.products) if product.gram_name]

    def shortened(self) -> "Leaf":
        """With readable weights, and a name for each Gram matrix that is shorter than its squares."""
        numbers, leaf = count(1), self._rescaled()

        def named(products: list[Product]) -> list[Product]:
            return [p._replace(gram_name=f"gram{next(numbers)}") if p.is_shorter_as_gram else p for p in products]

        return leaf._replace(denominator=leaf.denominator and named(leaf.denominator), products=named(leaf.products))

    def _rescaled(self) -> "Leaf":
        """A sum under a ceiling shows the same at any scale."""
        if self.ceiling is None:
            return self
        factor = _readable_scale([p for p in self.products if p.basis == [_UNIT] and p.weights])
        return self._replace(
            products=[product.scaled(factor) for product in self.products],
            ideal=[(g, multiplier * factor) for g, multiplier in self.ideal],
            ceiling=self.ceiling._replace(total=self.ceiling.total * factor, top=self.ceiling.top * factor),
        )


def _readable_scale(products: list[Product]) -> fmpq:
    """It turns long whole weights into exact decimals, with one digit before the point in the goal's or the largest."""
    weighted = [([g.name for g in p.factors], abs(amount)) for p in products for amount in p.weights or [] if amount]
    amounts = [amount for _, amount in weighted]
    largest = max(amounts, default=ZERO)
    if largest < LEAST_SCALED_WEIGHT or any(amount.q != 1 for amount in amounts):
        return ONE
    common = reduce(fmpz.gcd, (amount.p for amount in amounts))
    if largest / common < LEAST_SCALED_WEIGHT:
        return ONE / common
    leading = next((amount for names, amount in weighted if names == ["goal"]), largest) / common
    return ONE / (common * 10 ** min(len(str(leading)) - 1, MOST_PLACES))


class LeafReader(NamedTuple):
    """For one tree. `facts` are those of the leaf in hand, whose polynomials may hold `names`."""

    objective: Poly
    bound: fmpq | None
    goal: Generator | None
    facts: Facts
    names: Container[str]

    def read(self, node: Identity | Interval | Linear) -> Leaf:
        match node:
            case Identity(identity):
                return self._identity(identity, self.facts.generators)
            case Interval(combination):
                return self._interval(combination)
            case Linear(weights, shows_empty):
                pairs = [(self.facts.generators[name], rational(amount, "")) for name, amount in weights.items()]
                return self._linear(pairs, None if shows_empty else self.bound)
            case _:
                assert_never(node)

    def _product(self, term: Json, generators: Generators) -> Product:
        factors = [generators[name] for name in term["times"]]
        order = max((len(g.matrix) for g in factors), default=1)
        basis = list(map(tuple, read_basis(term["basis"], "", order, self.names)))
        if "gram" in term:
            return Product(factors, basis, triangle(term["gram"], "", len(basis)))
        return Product(factors, basis, None, [rational(amount, "") for amount in term["weights"]])

    def _ideal(self, content: Json, generators: Generators) -> list[tuple[Generator, Poly]]:
        multipliers = content.get("ideal", {})
        return [(generators[name], parse_polynomial(text, self.names, "")) for name, text in multipliers.items()]

    def _identity(self, identity: Json, generators: dict[str, Generator]) -> Leaf:
        if "kappa" in identity:
            level = scalar("kappa", -self.objective + rational(identity["kappa"], ""), identity["kappa"])
            generators = generators | {"kappa": level}
        return Leaf(
            None if identity["bound"] is None else rational(identity["bound"], ""),
            [self._product(term, generators) for term in identity["terms"]],
            self._ideal(identity, generators),
            int(rational(identity["power"], "").p) if "power" in identity else None,
            [self._product(term, generators) for term in identity.get("denominator", [])] or None,
        )

    def _linear(self, pairs: list[tuple[Generator, fmpq]], bound: fmpq | None) -> Leaf:
        rest = (Poly.of(-1) if bound is None else self.objective - bound) - Poly.sum(g.poly * w for g, w in pairs)
        ceiling = None
        is_positive = any(g.is_strict and amount > 0 for g, amount in pairs)
        if bound is None and is_positive and not is_nonnegative_quadratic(rest):  # it reaches 0, but not -1
            rest, ceiling = rest + 1, Ceiling(Poly({}), ZERO, {}, is_positive=True)
        monomials = [*((name,) for name in sorted(rest.variables)), ()]
        gram = [
            [rest.coefficient(*b, *a) / (1 if a == b else 2) for b in monomials[: i + 1]]
            for i, a in enumerate(monomials)
        ]
        products = [Product([], [(Poly({m: ONE}),) for m in monomials], gram)] if rest else []
        products += [Product([g], [_UNIT], None, [amount]) for g, amount in pairs if not g.is_equality]
        return Leaf(bound, products, [(g, Poly.of(amount)) for g, amount in pairs if g.is_equality], ceiling=ceiling)

    def _crossed_ends(self) -> Leaf:
        """The two generators that leave some variable no value."""
        name, low, high = next(
            (name, low, high)
            for name, (low, high) in self.facts.ranges.items()
            if low is not None and high is not None and high < low
        )
        ends = [(g, narrowed({}, g).get(name, Range())) for g in self.facts.generators.values()]
        below, above = next(g for g, own in ends if own.low == low), next(g for g, own in ends if own.high == high)
        sides = ((below, low - high), (above, high - low))
        return self._linear([(g, 1 / (g.poly.coefficient(name) * gap)) for g, gap in sides], None)

    def _interval(self, leaf: Json) -> Leaf:
        facts = self.facts
        generators = in_force(facts, self.goal)
        terms, is_positive = interval_sum(leaf, "", generators, self.names)
        total, top = Poly(terms), greatest_on(terms, facts.ranges)
        if top is None or top > 0 or (top == 0 and not is_positive):
            return self._crossed_ends()
        ranges = {name: facts.ranges[name] for name in sorted(total.variables) if name in facts.ranges}
        ranges = {name: ends for name, ends in ranges.items() if ends != Range()}
        products = [
            Product([generators[name] for name in factors.split(" ")], [_UNIT], None, [weight(amount, "")])
            for factors, amount in leaf["weights"].items()
        ]
        products += [self._product(term, generators) for term in leaf.get("terms", [])]
        return Leaf(None, products, self._ideal(leaf, generators), ceiling=Ceiling(total, top, ranges, is_positive))
