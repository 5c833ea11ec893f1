"""A leaf whose claim is a weighted sum of generators, plus a polynomial of degree at most 2 that is never negative."""

from typing import Any

from flint import fmpq

from .errors import Rejected
from .fields import rational, table
from .identity import Generators, lookup
from .limits import spend
from .polynomial import ZERO, Poly, Terms, metered_number
from .quadratic import is_nonnegative_quadratic
from .whole import TooLong, over_common_denominator, short_number, spend_on_multiple, weighted_sum, whole_of

_NOTHING = Poly({})


def check_linear(weights: Any, place: str, claim: Poly, generators: Generators, may_reach_zero: bool = False) -> None:
    """Show that the claim is not negative wherever the generators hold.

    If it `may_reach_zero`, the claim is -1, and 0 is as absurd once the weighted sum is positive.
    """
    amounts = [_read_weight(value, place) for value in table(weights, place).values()]
    polys = []
    for name, (numerator, _) in zip(weights, amounts, strict=True):
        _, matrix, _, is_equality, is_strict = lookup(generators, name, place)
        if len(matrix) > 1:
            raise Rejected(f"{place}: {name} is a matrix, which takes no scalar weight")
        if numerator < 0 and not is_equality:
            raise Rejected(f"{place}: {name} has a negative weight, but is not an equation in this case")
        if may_reach_zero and is_strict and numerator > 0:
            claim = _NOTHING
        polys.append(matrix[0][0])
    remainder = _negated_sum([(-1, 1), *amounts], [claim, *polys])
    if not is_nonnegative_quadratic(remainder):
        raise Rejected(f"{place}: the remainder {str(remainder)[:200]} is not a non-negative quadratic")


def _read_weight(value: Any, place: str) -> tuple[int | fmpq, int]:
    """A short one as its numerator and its denominator, and a long one as itself and 1."""
    try:
        return short_number(value, False)
    except TooLong:
        return rational(value, place), 1


def _negated_sum(amounts: list[tuple[int | fmpq, int]], polys: list[Poly]) -> Poly:
    pairs = list(zip(amounts, polys, strict=True))
    try:
        rows = [(top, bottom, poly.whole or whole_of(poly)) for (top, bottom), poly in pairs if type(top) is int]
        if len(rows) == len(pairs):
            terms, common = weighted_sum(rows)
            return Poly({tuple(key.split("*")) if key else (): fmpq(-c, common) for key, c in terms.items() if c})
    except TooLong:
        pass
    weights, scale = over_common_denominator([fmpq(top) / bottom for top, bottom in amounts])
    total: Terms = {}
    for weight, poly in zip(weights, polys, strict=True):
        spend_on_multiple(poly, weight)
        for monomial, c in poly.terms.items():
            total[monomial] = metered_number(total.get(monomial, ZERO) - weight * c)
    left = {monomial: c for monomial, c in total.items() if c}
    spend(len(left), scale.bit_length())
    return Poly({monomial: c / scale for monomial, c in left.items()})
