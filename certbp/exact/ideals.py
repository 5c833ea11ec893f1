"""Polynomials as multiples of others: division, factors, and membership of an ideal."""

from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement
from math import comb

from flint import fmpq, fmpq_mpoly_ctx

from ..kernel.polynomial import ONE, ZERO, Monomial, Poly
from .linear import solve_linear, transposed

HIGHEST_MULTIPLIER = 4  # the degree up to which multipliers are sought
MOST_ENTRIES = 40_000  # of the matrix for them, which takes about 10 ms to solve
TALLEST = 4  # times as many rows as columns
MOST_FACTORED_TERMS = 400  # a longer row hardly ever has factors
HIGHEST_FACTORED_DEGREE = 20  # in several variables; flint takes a second for x^24 + y^24 - 1, and minutes at 100


def divide(poly: Poly, divisor: Poly, name: str) -> tuple[Poly, Poly]:
    """Quotient and remainder in `name`, whose highest power in the divisor has the coefficient 1."""
    power = max(monomial.count(name) for monomial in divisor.terms)
    quotient = Poly({})
    while high := {_lowered(m, name, power): c for m, c in poly.terms.items() if m.count(name) >= power}:
        quotient, poly = quotient + Poly(high), poly - divisor * Poly(high)
    return quotient, poly


def _lowered(monomial: Monomial, name: str, power: int) -> Monomial:
    first = monomial.index(name)
    return monomial[:first] + monomial[first + power :]


def factors(poly: Poly) -> list[Poly]:
    """Their product is the polynomial. Each is irreducible, or constant, unless the polynomial is long or high."""
    is_too_high = poly.degree > HIGHEST_FACTORED_DEGREE and len(poly.variables) > 1
    if poly.degree <= 1 or is_too_high or len(poly.terms) > MOST_FACTORED_TERMS:
        return [poly]
    names = sorted(poly.variables)
    ring = fmpq_mpoly_ctx.get(("x", len(names)))
    unit, found = ring.from_dict({tuple(map(m.count, names)): c for m, c in poly.terms.items()}).factor()
    if sum(count for _, count in found) == 1:
        return [poly]

    def monomial(powers: Sequence[int]) -> Monomial:
        return tuple(name for name, power in zip(names, powers, strict=True) for _ in range(power))

    repeated = (factor for factor, count in found for _ in range(count))
    return [Poly.of(unit), *(Poly({monomial(powers): c for powers, c in f.to_dict().items()}) for f in repeated)]


def multipliers(target: Poly, equations: Mapping[str, Poly]) -> dict[str, Poly] | None:
    """Polynomials of low degree that make `target` the sum of their products with the equations."""
    names = sorted(target.variables.union(*(poly.variables for poly in equations.values())))
    for degree in range(HIGHEST_MULTIPLIER + 1):
        width = len(equations) * comb(len(names) + degree, degree)
        if degree and width**2 > MOST_ENTRIES:
            break
        monomials = [m for d in range(degree + 1) for m in combinations_with_replacement(names, d)]
        columns = [(key, monomial) for monomial in monomials for key in equations]
        products = [equations[key] * Poly({monomial: ONE}) for key, monomial in columns]
        if (weights := _combination(target, products)) is not None:
            terms: dict[str, dict[Monomial, fmpq]] = {key: {} for key in equations}
            for (key, monomial), weight in zip(columns, weights, strict=True):
                terms[key][monomial] = weight
            return {key: Poly(multiplier) for key, multiplier in terms.items()}
    return None


def _combination(target: Poly, parts: Sequence[Poly]) -> list[fmpq] | None:
    rows = transposed(enumerate(part.terms for part in parts))
    if not target.terms.keys() <= rows.keys() or len(rows) * len(parts) > TALLEST * MOST_ENTRIES:
        return None
    zeros = dict.fromkeys(range(len(parts)), ZERO)
    weights = solve_linear(list(rows.values()), [target.terms.get(monomial, ZERO) for monomial in rows], zeros)
    return None if weights is None else list(weights.values())
