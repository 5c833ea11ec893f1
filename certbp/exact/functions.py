"""Rational functions of one variable s, and how they behave as s grows without end."""

from collections.abc import Mapping, Sequence
from math import prod

from flint import fmpq, fmpq_mpoly_ctx, fmpq_poly

from ..kernel.polynomial import ZERO, Poly

LARGEST_FACTORED = 400  # the product of the two degrees; not far beyond, factoring takes seconds and then minutes


class Function:
    """top / bottom in lowest terms, with a monic bottom, which is therefore positive in the end."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: fmpq_poly, bottom: fmpq_poly | None = None) -> None:
        if bottom is None or bottom == 1:
            self.top, self.bottom = top, fmpq_poly([1])
        else:
            common = top.gcd(bottom) * bottom.leading_coefficient()
            self.top, self.bottom = top // common, bottom // common

    @staticmethod
    def power(coefficient: fmpq | int, exponent: int = 0) -> "Function":
        """coefficient * s^exponent."""
        return Function(fmpq_poly([0] * max(exponent, 0) + [coefficient]), fmpq_poly([0] * max(-exponent, 0) + [1]))

    def __add__(self, other: "Function") -> "Function":
        return Function(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __mul__(self, other: "Function") -> "Function":
        return Function(self.top * other.top, self.bottom * other.bottom)

    def __call__(self, s: fmpq | int) -> fmpq:
        return self.top(s) / self.bottom(s)

    @property
    def size(self) -> int:
        return max(self.top.degree(), self.bottom.degree())

    @property
    def sign(self) -> int:
        """In the end."""
        lead = self.top.leading_coefficient()
        return int(lead > 0) - int(lead < 0)

    @property
    def limit(self) -> fmpq | None:
        """None if it is infinite."""
        growth = self.top.degree() - self.bottom.degree()
        return None if growth > 0 else self.top.leading_coefficient() if growth == 0 else ZERO


def composed(poly: Poly, functions: Mapping[str, Function]) -> Function:
    return coefficients_in(poly, "", functions)[0]


def coefficients_in(poly: Poly, unknown: str, functions: Mapping[str, Function]) -> list[Function]:
    """Of each power of the unknown, with the functions in the place of the other variables."""
    coefficients = [Function.power(0)] * (1 + max((monomial.count(unknown) for monomial in poly.terms), default=0))
    for monomial, c in poly.terms.items():
        term = prod((functions[name] for name in monomial if name != unknown), start=Function.power(c))
        coefficients[monomial.count(unknown)] += term
    return coefficients


def roots(coefficients: Sequence[Function]) -> list[Function]:
    """Those that are rational functions, of the polynomial with these coefficients. A large one is not searched."""
    bottom = prod((c.bottom for c in coefficients), start=fmpq_poly([1]))
    tops = [c.top * (bottom // c.bottom) for c in coefficients]
    if len(tops) == 2:
        return [Function(-tops[0], tops[1])] if tops[1] else []
    if len(tops) * max(top.degree() for top in tops) > LARGEST_FACTORED:
        return []
    terms: dict[tuple[int, ...], fmpq] = {
        (power, i): c for power, top in enumerate(tops) for i, c in enumerate(top.coeffs()) if c
    }
    found = []
    for factor, _ in fmpq_mpoly_ctx.get(("x", 2)).from_dict(terms).factor()[1]:
        (power, degree), table = factor.degrees(), factor.to_dict()
        if power == 1:
            constant, slope = (fmpq_poly([table.get((k, i), 0) for i in range(degree + 1)]) for k in (0, 1))
            found.append(Function(-constant, slope))
    return found
