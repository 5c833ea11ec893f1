"""Short rationals and polynomials as whole numbers over a common denominator, in which leaves are checked quickly.

What is not short raises TooLong, and is left to the arithmetic of `polynomial`, which reduces and meters each number.
"""

import re
from collections.abc import Container, Iterable, Sequence
from functools import lru_cache
from math import lcm
from typing import Any

from .expression import has_plain_shape, plain_term, plain_terms
from .limits import current_limits, spend
from .polynomial import Poly

OPERATIONS_PER_STEP = 4  # on short whole numbers, in the time of one on fractions
_SHORT_BITS = 512  # of a coefficient
_SHORT_DEGREE = 64
_MOST_BITS = 4096  # of what is computed from short numbers
_SHORT_NUMBER = re.compile(r"(-?[0-9]{1,150})(?:/([1-9][0-9]{0,149})|(?:\.([0-9]{0,99}))?(?:[eE]([-+]?[0-9]{1,2}))?)")


class TooLong(Exception):
    """Or in some other way not for this arithmetic. It says nothing about the verdict."""


class Whole:
    """A polynomial, with terms by keys such as "", "x" and "x*x*y", whose hashes Python keeps."""

    __slots__ = ("degree", "denominator", "terms", "variables")

    def __init__(self, terms: Sequence[tuple[Sequence[str], int, int]]) -> None:
        """Each term is its sorted variables, its numerator and its positive denominator."""
        self.denominator = common = common_denominator([term[2] for term in terms], _SHORT_BITS)
        self.terms: dict[str, int] = {}
        self.variables: set[str] = set()
        self.degree = 0
        for monomial, numerator, denominator in terms:
            key = "*".join(monomial)
            self.terms[key] = self.terms.get(key, 0) + numerator * (common // denominator)
            self.variables.update(monomial)
            if len(monomial) > self.degree:
                self.degree = len(monomial)
            if self.degree > _SHORT_DEGREE or numerator.bit_length() > _SHORT_BITS:
                raise TooLong


def whole_of(poly: Poly) -> Whole:
    if poly.whole is None:
        poly.whole = Whole([(monomial, int(c.p), int(c.q)) for monomial, c in poly.terms.items()])
    return poly.whole


def read_whole(text: Any, names: Container[str]) -> Whole:
    """Of a plain sum such as 3/4*x^2*y - 0.5, in these names."""
    if type(text) is not str or not has_plain_shape(text):
        raise TooLong
    whole = Whole(list(map(plain_term, plain_terms(text))))
    if not all(map(names.__contains__, whole.variables)):
        raise TooLong
    return whole


def most_bits() -> int:
    return min(_MOST_BITS, current_limits().digits)


def common_denominator(denominators: Iterable[int], bits: int) -> int:
    common = 1
    for denominator in denominators:
        if common % denominator:
            common = lcm(common, denominator)
            if common.bit_length() > bits:
                raise TooLong
    return common


def short_number(value: Any, may_be_decimal: bool) -> tuple[int, int]:
    """The numerator and the positive denominator of a rational or a decimal."""
    found = _read_number(value) if type(value) is str and len(value) < _SHORT_BITS else None
    if found is None or (found[2] and not may_be_decimal):
        raise TooLong
    return found[0], found[1]


@lru_cache(4096)
def _read_number(text: str) -> tuple[int, int, bool] | None:
    if not (match := _SHORT_NUMBER.fullmatch(text)):
        return None
    top, bottom, fraction, exponent = match.groups()
    if fraction is None and exponent is None:
        return int(top), int(bottom or 1), False
    numerator, shift = int(top + (fraction or "")), int(exponent or 0) - len(fraction or "")
    return (numerator, 10**-shift, True) if shift < 0 else (numerator * 10**shift, 1, True)


def weighted_sum(rows: Sequence[tuple[int, int, Whole]]) -> tuple[dict[str, int], int]:
    """Of each row times a numerator over a denominator: the terms, some of which may be zero, and their denominator."""
    if len(rows) == 1 and rows[0][0] == 1:
        _, denominator, row = rows[0]
        spend(len(row.terms) // OPERATIONS_PER_STEP)
        return dict(row.terms), denominator * row.denominator
    denominators = [denominator * row.denominator for _, denominator, row in rows]
    common = common_denominator(denominators, most_bits())
    spend(sum([len(row.terms) for _, _, row in rows]) // OPERATIONS_PER_STEP, common.bit_length())
    total: dict[str, int] = {}
    for (numerator, _, row), denominator in zip(rows, denominators, strict=True):
        scale = numerator * (common // denominator)
        for key, c in row.terms.items():
            total[key] = total[key] + scale * c if key in total else scale * c
    return total, common
