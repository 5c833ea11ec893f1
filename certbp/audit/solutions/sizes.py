"""How much of a polynomial's value a small error in the point can account for."""

from collections.abc import Mapping
from math import prod

from flint import fmpq

from ...exact.rationals import evaluate
from ...kernel.polynomial import ONE, ZERO, Poly


def magnitude(value: fmpq) -> fmpq:
    """What an error in the value is relative to."""
    return max(ONE, abs(value))


def slopes(poly: Poly, values: Mapping[str, fmpq]) -> dict[str, fmpq]:
    """The gradient, in one pass over the terms."""
    gradient: dict[str, fmpq] = {}
    for monomial, coefficient in poly.terms.items():
        for name in dict.fromkeys(monomial):
            others = list(monomial)
            others.remove(name)
            slope = prod((values[other] for other in others), start=coefficient * monomial.count(name))
            gradient[name] = gradient.get(name, ZERO) + slope
    return gradient


def scale(poly: Poly, values: Mapping[str, fmpq]) -> fmpq:
    """The size of the largest term, or 1 if that is more. Rounding the point errs in proportion to it.

    That is not so where the terms' slopes cancel, as in (x - 10^6)^2 near its zero. The size is therefore at most
    the value plus the first-order change if each variable moved by its own magnitude, which never limits a linear one.
    """
    explained = abs(evaluate(poly, values)) + _change(slopes(poly, values), values)
    return magnitude(min(_largest_term(poly, values), explained))


def saving_scale(cost: Poly, values: Mapping[str, fmpq], other: Mapping[str, fmpq]) -> fmpq:
    """Likewise for what the follower saves by the `other` answer. An error of the leader's changes both costs."""
    gradient = slopes(cost, values)
    for name, slope in slopes(cost, {**values, **other}).items():
        if name not in other:
            gradient[name] -= slope
    return magnitude(min(_largest_term(cost, values), _change(gradient, values)))


def _largest_term(poly: Poly, values: Mapping[str, fmpq]) -> fmpq:
    return max((abs(evaluate(Poly({monomial: c}), values)) for monomial, c in poly.terms.items()), default=ZERO)


def _change(gradient: Mapping[str, fmpq], values: Mapping[str, fmpq]) -> fmpq:
    return sum((abs(slope) * magnitude(values[name]) for name, slope in gradient.items()), ZERO)


def spread(poly: Poly, values: Mapping[str, fmpq], errors: Mapping[str, fmpq]) -> fmpq:
    """The most that the polynomial can change as each value moves by its error."""
    if not (moving := {name: errors[name] for name in poly.variables if name in errors}):
        return ZERO
    if poly.degree == 1:
        return sum((abs(poly.coefficient(name)) * error for name, error in moving.items()), ZERO)
    shifted = {name: Poly.variable(name) + values[name] if name in moving else values[name] for name in poly.variables}
    changes = poly.substitute(shifted).terms.items()
    return evaluate(Poly({monomial: abs(c) for monomial, c in changes if monomial}), moving)
