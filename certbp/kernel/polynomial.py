"""Sparse polynomials over the rationals.

A monomial is the sorted tuple of its variables, so x^2*y is ("x", "x", "y"). Unlike flint's `fmpq_mpoly`, a term
costs nothing for the variables that it lacks, and polynomials belong to no context that could differ.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, groupby
from typing import Any

from flint import fmpq

from .limits import is_metered, require, require_bits, spend, spend_on_product

Monomial = tuple[str, ...]
Terms = dict[Monomial, fmpq]
ZERO, ONE = fmpq(0), fmpq(1)
_BITS_PER_STEP = 2000  # that an addition handles in the time of one step


def height(numbers: Iterable[fmpq]) -> int:
    """The most bits in any numerator or denominator."""
    return max([0, *map(fmpq.height_bits, numbers)])


def metered_number(value: fmpq) -> fmpq:
    """For a running sum or product, which can grow far longer than any of its terms."""
    if (bits := value.height_bits()) > _BITS_PER_STEP and is_metered():
        require_bits(bits)
        spend(bits // _BITS_PER_STEP)
    return value


def add_product(total: Terms, left: Terms, right: Terms) -> Terms:
    """Add left times right to `total`, and return it. The caller pays."""
    for second, b in right.items():
        for first, a in left.items():
            monomial = tuple(sorted(first + second)) if first and second else first or second
            total[monomial] = metered_number(total[monomial] + a * b) if monomial in total else a * b
    return total


class Poly:
    """A polynomial, never changed once built. `terms` holds no zero coefficient."""

    __slots__ = ("_length", "_size", "end", "terms", "whole")

    def __init__(self, terms: Mapping[Monomial, fmpq]) -> None:
        self.terms = dict(terms) if all(terms.values()) else {monomial: c for monomial, c in terms.items() if c}
        self._size: tuple[int, int] | None = None
        self._length: int | None = None
        self.whole: Any = None  # kept here by `whole.whole_of`
        self.end: Any = None  # kept here by `facts.narrowed`

    @staticmethod
    def of(value: "Poly | fmpq | int") -> "Poly":
        return value if isinstance(value, Poly) else Poly({(): fmpq(value)})

    @staticmethod
    def variable(name: str) -> "Poly":
        return Poly({(name,): ONE})

    @staticmethod
    def sum(parts: Iterable["Poly"]) -> "Poly":
        total: dict[Monomial, fmpq] = {}
        for part in parts:
            spend(len(part.terms))
            if not total:
                total = dict(part.terms)
                continue
            for monomial, c in part.terms.items():
                total[monomial] = metered_number(total[monomial] + c) if monomial in total else c
        require("terms", len(total))
        return Poly(total)

    @property
    def size(self) -> tuple[int, int]:
        """The degree, and the most bits in a coefficient: what the cost of a product depends on."""
        if self._size is None:
            self._size = self.degree, height(self.terms.values())
        return self._size

    @property
    def length(self) -> int:
        """How many coefficients and variables it takes to write it out."""
        if self._length is None:
            self._length = len(self.terms) + sum(map(len, self.terms))
        return self._length

    @property
    def degree(self) -> int:
        return max(map(len, self.terms)) if self.terms else 0

    @property
    def constant(self) -> fmpq:
        return self.terms.get((), ZERO)

    @property
    def variables(self) -> set[str]:
        return set(chain.from_iterable(self.terms))

    def coefficient(self, *monomial: str) -> fmpq:
        return self.terms.get(monomial, ZERO)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Poly) and self.terms == other.terms

    def __hash__(self) -> int:
        # As text, since Python salts its hash: numbers with equal hashes are easy to write down.
        return hash(frozenset(zip(self.terms, map(str, self.terms.values()), strict=True)))

    def __neg__(self) -> "Poly":
        spend(len(self.terms))
        return Poly({monomial: -c for monomial, c in self.terms.items()})

    def __add__(self, other: "Poly | fmpq | int") -> "Poly":
        return Poly.sum((self, Poly.of(other)))

    def __sub__(self, other: "Poly | fmpq | int") -> "Poly":
        return self + -other

    def __mul__(self, other: "Poly | fmpq | int") -> "Poly":
        other = Poly.of(other)
        if other is UNIT or other.terms == UNIT.terms:
            return self
        if not (self.terms and other.terms):  # even measuring the other factor would be work that nothing pays for
            return Poly({})
        if is_metered():
            (own_degree, own_bits), (degree, bits) = self.size, other.size
            spend_on_product(8 + len(self.terms) * len(other.terms), own_degree + degree, own_bits + bits)
        product = add_product({}, self.terms, other.terms)
        require("terms", len(product))
        return Poly(product)

    def __pow__(self, exponent: int) -> "Poly":
        require("degree", self.degree * exponent)
        bits = height(self.terms.values()) * exponent
        require_bits(bits)
        if not self.degree:
            spend(1, bits)
            return Poly.of(self.constant**exponent)
        power = self if exponent else Poly.of(1)
        for _ in range(exponent - 1):
            power *= self
        return power

    def substitute(self, values: Mapping[str, "Poly | fmpq"]) -> "Poly":
        """Replace the named variables, all at once, and keep the others."""
        if not self.terms:  # as most entries of a large matrix are, and even those take time
            spend(1)
            return self
        present = self.variables
        numbers = {name: value for name in present if isinstance(value := values.get(name), fmpq)}
        if len(numbers) == sum(name in values for name in present):
            return self._at_numbers(numbers)
        images: dict[Monomial, Poly] = {(): Poly.of(1)}
        cofactors: dict[Monomial, dict[Monomial, fmpq]] = {}
        spend(len(self.terms))
        for monomial, c in self.terms.items():
            replaced = tuple(name for name in monomial if name in values)
            cofactors.setdefault(replaced, {})[tuple(name for name in monomial if name not in values)] = c
            for end, name in enumerate(replaced, 1):
                if replaced[:end] not in images:
                    images[replaced[:end]] = Poly.of(values[name]) * images[replaced[: end - 1]]
        return Poly.sum(Poly(kept) * images[replaced] for replaced, kept in cofactors.items())

    def _at_numbers(self, values: Mapping[str, fmpq]) -> "Poly":
        degree, bits = self.size
        spend_on_product(len(self.terms), degree, bits + degree * height(values.values()))
        total: Terms = {}
        for monomial, term in self.terms.items():
            kept: Monomial = ()
            for name in monomial:
                if name in values:
                    term *= values[name]
                else:
                    kept += (name,)
            total[kept] = metered_number(total[kept] + term) if kept in total else term
        return Poly(total)

    def gradient(self, variables: Iterable[str]) -> dict[str, "Poly"]:
        """The partial derivative in each of `variables`."""
        partials: dict[str, dict[Monomial, fmpq]] = {name: {} for name in variables}
        spend(len(partials) + len(self.terms))
        for monomial, c in self.terms.items():
            for i, name in enumerate(monomial):
                if name in partials:
                    partials[name][monomial[:i] + monomial[i + 1 :]] = c * monomial.count(name)
        return {name: Poly(terms) for name, terms in partials.items()}

    def __str__(self) -> str:
        """Text that reads back as the same polynomial, highest degree first."""
        pieces = []
        for monomial in sorted(self.terms, key=lambda m: (-len(m), m)):
            c = self.terms[monomial]
            factors = [str(abs(c))] if abs(c) != 1 or not monomial else []
            factors += [monomial_text(monomial)] if monomial else []
            pieces.append(("- " if c < 0 else "+ ") + "*".join(factors))
        text = " ".join(pieces) or "+ 0"
        return text[2:] if text[0] == "+" else "-" + text[2:]

    __repr__ = __str__


UNIT = Poly({(): ONE})


def add_multiple(total: Terms, amount: fmpq, factors: Sequence[Poly]) -> None:
    """Add `amount` times the product of one or more factors to `total`. Large trees spend most of their time here."""
    part: Terms = {(): amount}
    degree, bits = 0, amount.height_bits()
    for count, factor in enumerate(factors, 1):
        own_degree, own_bits = factor.size
        degree, bits = degree + own_degree, bits + own_bits
        spend_on_product((len(part) or 1) * (len(factor.terms) or 1), degree, bits)
        part = add_product(total if count == len(factors) else {}, part, factor.terms)


def monomial_text(monomial: Monomial) -> str:
    powers = [(name, len(list(run))) for name, run in groupby(monomial)]
    return "*".join(name if power == 1 else f"{name}^{power}" for name, power in powers) or "1"


Matrix = tuple[tuple[Poly, ...], ...]  # symmetric; an inequality g >= 0 is the matrix ((g,),)
