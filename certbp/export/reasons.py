"""Polynomials with a known sign, and the arithmetic that shows it. These mirror `reason` in Facts.v."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import reduce
from typing import Any

from flint import fmpq, fmpz

from ..kernel.polynomial import ONE, Monomial, Poly


class Sign(Enum):
    ZERO = auto()
    POSITIVE = auto()
    NONNEGATIVE = auto()
    WHOLE = auto()
    FRACTIONAL = auto()
    ANY = auto()


_NOT_NEGATIVE = {Sign.ZERO, Sign.POSITIVE, Sign.NONNEGATIVE}


@dataclass(frozen=True, eq=False)
class Reason:
    """Why `poly` has its sign. Rocq computes poly / scale, which keeps its numbers whole; `scale` is positive."""

    poly: Poly
    sign: Sign
    rule: str  # a constructor of `reason`, or a short form that data.py writes
    parts: tuple[Any, ...]
    scale: fmpq = ONE

    def __add__(self, other: "Reason | fmpq | int") -> "Reason":
        return total([self, _as_reason(other)])

    def __sub__(self, other: "Reason") -> "Reason":
        return self + other * -1

    def __mul__(self, other: "Reason | Poly | fmpq | int") -> "Reason":
        if isinstance(other, fmpq | int) and other > 0:
            return replace(self, poly=self.poly * other, scale=self.scale * other)
        other = _as_reason(other)
        sign = _sign_of_product(self.sign, other.sign)
        return Reason(other.poly * self.poly, sign, "Times", (other, self), self.scale * other.scale)

    @property
    def is_absurd(self) -> bool:
        if self.poly.degree:
            return False
        if self.poly:
            return self.poly.constant < 0 and self.sign in _NOT_NEGATIVE
        return self.sign in (Sign.POSITIVE, Sign.FRACTIONAL)

    def implies(self, sign: Sign) -> bool:
        return self.sign is sign or (sign is Sign.NONNEGATIVE and self.sign in _NOT_NEGATIVE)

    def in_units_of(self, scale: fmpq) -> "Reason":
        """The same, with Rocq computing poly / scale."""
        if scale == self.scale:
            return self
        factor = Reason(Poly.of(1), Sign.POSITIVE, "Plain", (Poly.of(self.scale / scale),))
        return Reason(self.poly, self.sign, "Times", (factor, self), scale)


def content(numbers: Iterable[fmpq]) -> fmpq:
    """The greatest rational of which all are whole multiples, or 1 if all are zero."""
    top, bottom = fmpz(0), fmpz(1)
    for c in numbers:
        top, bottom = top.gcd(c.p), bottom.lcm(c.q)
    return fmpq(top, bottom) or ONE


def primitive(poly: Poly) -> tuple[fmpq, Poly]:
    scale = content(poly.terms.values())
    return scale, poly * (1 / scale)


def plain(value: Poly | fmpq | int) -> Reason:
    poly = Poly.of(value)
    sign = Sign.ANY if poly.degree or poly.constant < 0 else Sign.POSITIVE if poly else Sign.ZERO
    scale, whole = primitive(poly)
    return Reason(poly, sign, "Plain", (whole,), scale)


def square(poly: Poly) -> Reason:
    scale, whole = primitive(poly)
    return Reason(poly * poly, Sign.NONNEGATIVE, "Square", (whole,), scale**2)


def total(reasons: Iterable[Reason]) -> Reason:
    parts = [reason for reason in reasons if reason.poly or reason.sign is not Sign.ZERO]
    if len(parts) <= 1:
        return parts[0] if parts else plain(0)
    scale = content(part.scale for part in parts)
    weighted = tuple((part.scale / scale, part) for part in parts)
    sign = reduce(_sign_of_sum, (part.sign for part in parts))
    return Reason(Poly.sum(part.poly for part in parts), sign, "Weighted", weighted, scale)


def product(reasons: Iterable[Reason]) -> Reason:
    factors = list(reasons)
    return reduce(Reason.__mul__, factors) if factors else plain(1)


def whole(poly: Poly, variables: Mapping[str, Reason]) -> Reason:
    """A polynomial with whole coefficients in `variables`, which are whole."""
    terms = list(poly.terms.items())
    if len(terms) > 1:  # by halves, so that a long sum is not a deep one
        middle = len(terms) // 2
        return unscaled_sum(*(whole(Poly(dict(half)), variables) for half in (terms[:middle], terms[middle:])))
    monomial, c = terms[0] if terms else ((), fmpq(0))
    return product([Reason(Poly.of(c), Sign.WHOLE, "Integer", (int(c.p),)), *(variables[name] for name in monomial)])


def unscaled_sum(first: Reason, second: Reason) -> Reason:
    """For whole and fractional numbers, which a scale would not leave so."""
    return Reason(first.poly + second.poly, _sign_of_sum(first.sign, second.sign), "Plus", (first, second))


def gap(number: Reason) -> Reason:
    """k (k - 1), for a whole k."""
    return Reason(number.poly * (number.poly - 1), Sign.NONNEGATIVE, "Gap", (number,))


def at_least_one(positive: Reason, variables: Mapping[str, Reason]) -> Reason:
    """k - 1 is not negative, for a positive k that is whole as `variables` are."""
    sign = Sign.NONNEGATIVE if positive.sign is Sign.POSITIVE else Sign.ANY
    return Reason(positive.poly - 1, sign, "Rounded", (whole(positive.poly, variables), positive.in_units_of(ONE)))


def rewritten(reason: Reason, target: Poly, equations: Mapping[Monomial, Reason]) -> Reason:
    """`reason`, plus the multiples of equations that turn it into `target`. Each is listed by a term to rewrite."""
    parts, rest = [reason], target - reason.poly
    for lead, equation in equations.items():
        while multiple := quotient(rest, lead) * (1 / equation.poly.coefficient(*lead)):
            parts.append(equation * multiple)
            rest -= parts[-1].poly
    return total(parts)


def quotient(poly: Poly, divisor: Monomial) -> Poly:
    """The terms that the monomial divides, divided by it."""
    terms = {}
    for monomial, c in poly.terms.items():
        if all(monomial.count(name) >= divisor.count(name) for name in divisor):
            names = list(monomial)
            for name in divisor:
                names.remove(name)
            terms[tuple(names)] = c
    return Poly(terms)


def _as_reason(value: Reason | Poly | fmpq | int) -> Reason:
    return value if isinstance(value, Reason) else plain(value)


def _sign_of_sum(s: Sign, t: Sign) -> Sign:
    if Sign.ZERO in (s, t):
        return t if s is Sign.ZERO else s
    if {s, t} <= _NOT_NEGATIVE:
        return Sign.POSITIVE if Sign.POSITIVE in (s, t) else Sign.NONNEGATIVE
    return s if t is Sign.WHOLE and s in (Sign.WHOLE, Sign.FRACTIONAL) else Sign.ANY


def _sign_of_product(s: Sign, t: Sign) -> Sign:
    if Sign.ZERO in (s, t):
        return Sign.ZERO
    if {s, t} <= _NOT_NEGATIVE:
        return Sign.POSITIVE if s is t is Sign.POSITIVE else Sign.NONNEGATIVE
    return Sign.WHOLE if s is t is Sign.WHOLE else Sign.ANY
