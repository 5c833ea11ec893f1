"""Short rationals and polynomials as whole numbers over a common denominator, in which leaves are checked quickly.

What is not short raises TooLong, and is left to the arithmetic of `polynomial`, which reduces and meters each number.
"""

import re
from collections.abc import Container, Iterable, Mapping, Sequence
from functools import lru_cache
from math import lcm
from typing import Any

from flint import fmpq, fmpz

from .expression import has_plain_shape, plain_term, plain_terms
from .limits import current_limits, spend
from .polynomial import ZERO, Monomial, Poly, height, metered_number

OPERATIONS_PER_STEP = 4  # on short whole numbers, in the time of one on fractions
_SHORT_BITS = 512  # of a coefficient
_SHORT_DEGREE = 64
_BITS_PER_STEP = 4000  # of a whole number that is multiplied by a short one in the time of one step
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


def over_common_denominator(numbers: Sequence[fmpq]) -> tuple[list[fmpq], fmpz]:
    """The numbers times a positive one, and that one. It is 1 unless they share nearly all of a long denominator.

    Those of a basis do, and a sum of them then needs no long greatest common divisor for each term.
    """
    longest, common = height(numbers), fmpz(1)
    if longest <= _SHORT_BITS:
        return list(numbers), common
    for number in numbers:
        if common % number.q:
            spend(1, longest)
            if (common := common.lcm(number.q)).bit_length() > 2 * longest:
                return list(numbers), fmpz(1)
    spend(len(numbers) * (1 + longest // _BITS_PER_STEP))
    return [fmpq(number.p * (common // number.q)) for number in numbers], common


def linear_values(values: Mapping[str, fmpq]) -> tuple[dict[Monomial, fmpq], fmpz]:
    """The value of each monomial of degree at most 1, times a positive number, and that number."""
    numerators, common = over_common_denominator(list(values.values()))
    scaled: dict[Monomial, fmpq] = {(name,): value for name, value in zip(values, numerators, strict=True)}
    return scaled | {(): fmpq(common)}, common


def spend_on_multiple(poly: Poly, number: fmpq) -> None:
    """A long whole number costs far less than a long fraction does."""
    if number.q == 1:
        spend(len(poly.terms) * (1 + number.height_bits() // _BITS_PER_STEP), poly.size[1])
    else:
        spend(len(poly.terms), number.height_bits())


def value_of(poly: Poly, values: Mapping[Monomial, fmpq]) -> fmpq:
    """Of each coefficient times the value of its monomial."""
    spend(len(poly.terms))
    total = ZERO
    for monomial, c in poly.terms.items():
        if value := values[monomial]:
            total += c * value
            if (bits := total.height_bits()) > _SHORT_BITS:
                spend(1 + bits // _BITS_PER_STEP, total.q.bit_length())
    return metered_number(total)


def value_at(poly: Poly, values: Mapping[str, fmpq]) -> fmpq:
    """Where `values` covers all its variables. The terms of each degree are summed over one denominator."""
    names = sorted(poly.variables)
    numerators, common = over_common_denominator([values[name] for name in names])
    if common == 1:
        return poly.substitute(values).constant
    scaled, parts = dict(zip(names, numerators, strict=True)), [dict[Monomial, fmpq]() for _ in range(poly.degree + 1)]
    for monomial, c in poly.terms.items():
        parts[len(monomial)][monomial] = c
    sums = (Poly(part).substitute(scaled).constant for part in parts)
    by_degree = Poly({("inverse",) * degree: total for degree, total in enumerate(sums)})
    return by_degree.substitute({"inverse": fmpq(1, common)}).constant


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
