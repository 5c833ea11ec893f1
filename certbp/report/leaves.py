"""The leaves of a checked proof, each unpacked into one shape for every format to print."""

from itertools import count
from typing import Any, NamedTuple

from flint import fmpq

from ..exact.squares import Vector, weighted_squares
from ..kernel.expression import parse_polynomial
from ..kernel.facts import Facts, Range, sides
from ..kernel.fields import Json, rational, triangle, weight
from ..kernel.identity import Generators, read_basis
from ..kernel.interval import greatest_on, in_force, interval_sum
from ..kernel.lifting import Generator, scalar
from ..kernel.polynomial import ONE, Poly
from ..kernel.problem import Model
from ..kernel.psd import Triangle

LONGEST_SQUARES = 30  # a larger Gram matrix is named, not written out
GRAM_WORDS = 100  # characters that it takes to name a Gram matrix, and to say what it is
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
    """The sum of an interval leaf, `total`, is at most `top` on the `ranges`."""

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
        """With a name for each Gram matrix that is shorter than its squares."""
        numbers = count(1)

        def named(products: list[Product]) -> list[Product]:
            return [p._replace(gram_name=f"gram{next(numbers)}") if p.is_shorter_as_gram else p for p in products]

        return self._replace(denominator=self.denominator and named(self.denominator), products=named(self.products))


class LeafReader:
    """For one proof, whose polynomials may hold `names`."""

    def __init__(self, model: Model, proof: Json, names: set[str]) -> None:
        self.objective, self.names = model.objective, names
        self.bound = None if proof.get("bound") is None else rational(proof["bound"], "")
        self.goal = None
        if self.bound is not None:
            goal = sides(model.objective - self.bound, "goal", model.integers).fails
            self.goal = goal._replace(about="wherever the bound would fail")

    def read(self, kind: str, content: Json, facts: Facts) -> Leaf:
        if kind == "identity":
            return self._identity(content, facts.generators)
        if kind == "interval":
            return self._interval(content, facts)
        return self._linear(content, facts.generators, self.bound if kind == "linear" else None)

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

    def _linear(self, weights: Json, generators: Generators, bound: fmpq | None) -> Leaf:
        pairs = [(generators[name], rational(amount, "")) for name, amount in weights.items()]
        rest = (Poly.of(-1) if bound is None else self.objective - bound) - Poly.sum(g.poly * w for g, w in pairs)
        monomials = [*((name,) for name in sorted(rest.variables)), ()]
        gram = [
            [rest.coefficient(*b, *a) / (1 if a == b else 2) for b in monomials[: i + 1]]
            for i, a in enumerate(monomials)
        ]
        products = [Product([], [(Poly({m: ONE}),) for m in monomials], gram)] if rest else []
        products += [Product([g], [_UNIT], None, [amount]) for g, amount in pairs if not g.is_equality]
        return Leaf(bound, products, [(g, Poly.of(amount)) for g, amount in pairs if g.is_equality])

    def _interval(self, leaf: Json, facts: Facts) -> Leaf:
        generators = in_force(facts, self.goal)
        terms, is_positive = interval_sum(leaf, "", generators, self.names)
        total, top = Poly(terms), greatest_on(terms, facts.ranges)
        assert top is not None  # the checker has accepted the leaf
        ranges = {name: facts.ranges[name] for name in sorted(total.variables) if name in facts.ranges}
        ranges = {name: ends for name, ends in ranges.items() if ends != Range()}
        products = [
            Product([generators[name] for name in factors.split(" ")], [_UNIT], None, [weight(amount, "")])
            for factors, amount in leaf["weights"].items()
        ]
        products += [self._product(term, generators) for term in leaf.get("terms", [])]
        return Leaf(None, products, self._ideal(leaf, generators), ceiling=Ceiling(total, top, ranges, is_positive))
