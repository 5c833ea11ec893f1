"""A leaf that needs no exact identity: a sum that cannot be negative in the case, yet is so all over its ranges."""

import re
from collections import Counter, defaultdict
from collections.abc import Container, Mapping
from typing import Any

from flint import fmpq, fmpq_poly

from .errors import Rejected
from .facts import NO_ENDS, Facts, Range
from .fields import rational, record, table, weight
from .identity import Generators, lookup, right_side
from .lifting import Generator, scalar
from .limits import require, spend, spend_on_product
from .polynomial import ZERO, Monomial, Poly, Terms, add_multiple, height, metered_number

_GAP = re.compile(r"gap:([^:]+):(-?[0-9]+)")
_NONE_LEFT = ""  # in place of the next variable to be moved


class _InForce(dict[str, Generator]):
    """`goal`, and on demand the case's generators and the gaps."""

    def __init__(self, facts: Facts, goal: Generator | None) -> None:
        super().__init__({} if goal is None else {"goal": goal})
        self.facts = facts

    def __missing__(self, name: str) -> Generator:
        return self.facts.generators.get(name) or gap(name, self.facts.integers)


def gap(name: str, integers: Container[str]) -> Generator:
    """`gap:v:k`: no whole number lies between k and k + 1. Any other name is a KeyError."""
    match = _GAP.fullmatch(name)
    if match is None or match[1] not in integers:
        raise KeyError(name)
    offset = Poly.variable(match[1]) - rational(match[2], name[:40])
    return scalar(name, offset * (offset - 1), f"{match[1]} is a whole number")


def in_force(facts: Facts, goal: Generator | None) -> Generators:
    return _InForce(facts, goal)


def check_interval(leaf: Any, place: str, facts: Facts, goal: Generator | None, names: Container[str]) -> None:
    """Show that no point of the case meets `goal`."""
    check_combination(leaf, place, facts, in_force(facts, goal), names)


def check_combination(leaf: Any, place: str, facts: Facts, generators: Generators, names: Container[str]) -> None:
    """Show that the generators, which may have `goal` among them, hold at no point within the ranges."""
    total, is_positive = interval_sum(leaf, place, generators, names)
    top = greatest_on(total, facts.ranges)
    is_negative = top is not None and (top < 0 or (top == 0 and is_positive))
    if is_negative or facts.have_crossed_ends():
        return
    if top is None:
        raise Rejected(f"{place}: the sum is not shown to be bounded above, since a variable in it lacks an end")
    raise Rejected(f"{place}: the sum is not shown to be negative on the ranges: it may reach {str(top)[:60]}")


def interval_sum(leaf: Any, place: str, generators: Generators, names: Container[str]) -> tuple[Terms, bool]:
    """The leaf's sum, which is not negative where the generators hold, and whether it is even positive there."""
    total: Terms = {}
    if len(record(leaf, place, ["weights"], ["terms", "ideal"])) > 1:
        total |= right_side(leaf, place, generators, None, names).terms
    is_positive, place = False, f"{place}.weights"
    for product, value in table(leaf["weights"], place).items():
        factors, amount = [lookup(generators, name, place) for name in product.split(" ")], weight(value, place)
        polys = [g.matrix[0][0] for g in factors if len(g.matrix) == 1]
        if len(polys) < len(factors):
            raise Rejected(f"{place}: {product[:80]} holds a matrix, which takes no scalar weight")
        if amount.p < 0 and not any(g.is_equality for g in factors):
            raise Rejected(f"{place}: {product[:80]} has a negative weight, but holds no equation of this case")
        is_positive = is_positive or (amount.p > 0 and all(g.is_strict for g in factors))
        add_multiple(total, amount, polys)
    require("terms", len(total))
    return total, is_positive


def greatest_on(terms: Terms, ranges: Mapping[str, Range]) -> fmpq | None:
    """An upper bound on the polynomial over the ranges, from its expansion at a corner. None if that gives none."""
    shifted = {monomial: c for monomial, c in at_corner(terms, ranges).items() if c}
    top = shifted.pop((), ZERO)
    ends = {name: ranges.get(name, NO_ENDS) for name in set().union(*shifted)}
    free = {name for name, (low, high) in ends.items() if low is None and high is None}
    for monomial, c in shifted.items():
        if free:
            signed = [name for name in monomial if name in free]
            if signed[::2] != signed[1::2]:  # an odd power, of either sign
                return None
        if c.p > 0:
            for name, power in Counter(monomial).items():
                low, high = ends[name]
                if low is None or high is None:
                    return None
                width = high - low
                spend_on_product(1, 0, c.height_bits() + power * (low.height_bits() + high.height_bits()))
                c *= width**power
            top = metered_number(top + c)
    return top


def at_corner(terms: Terms, ranges: Mapping[str, Range]) -> Terms:
    """The polynomial in each variable's distance from its lower end, or else from its upper one. The names stay."""
    # Each term waits for the last of its variables that has not been moved, so it is met once for each that it holds.
    spend(sum(map(len, terms)))
    waiting: dict[str, Terms] = defaultdict(dict)
    for monomial, c in terms.items():
        if c:
            waiting[monomial[-1] if monomial else _NONE_LEFT][monomial] = c
    for name in sorted(set().union(*terms), reverse=True):
        for (before, after), powers in _as_polynomials_in(name, waiting.pop(name, {})).items():
            total = waiting[before[-1] if before else _NONE_LEFT]
            for power, c in enumerate(_moved(powers, ranges.get(name, NO_ENDS), len(before) + len(after))):
                if c:
                    monomial = before + (name,) * power + after
                    total[monomial] = metered_number(total[monomial] + c) if monomial in total else c
            require("terms", len(total))
    return waiting[_NONE_LEFT]


def _as_polynomials_in(name: str, terms: Terms) -> dict[tuple[Monomial, Monomial], dict[int, fmpq]]:
    """For the variables that sort before it and after it: the coefficient of each of its powers."""
    grouped: dict[tuple[Monomial, Monomial], dict[int, fmpq]] = defaultdict(dict)
    for monomial, c in terms.items():
        start, power = monomial.index(name), monomial.count(name)
        grouped[monomial[:start], monomial[start + power :]][power] = c
    return grouped


def _moved(powers: Mapping[int, fmpq], ends: Range, other_degree: int) -> list[fmpq]:
    """The coefficients of a polynomial in one variable, in powers of its distance from the corner."""
    (origin, direction), degree = _corner(ends), max(powers)
    # flint holds the coefficients over one denominator, which is no longer than all of theirs together.
    denominator_bits = sum(q.bit_length() for q in {c.q for c in powers.values()})
    bits = height(powers.values()) + denominator_bits + degree * (origin.height_bits() + 1)
    spend_on_product(degree + 1, other_degree, bits)
    spend(degree * degree // 8)  # to write out the monomials
    return fmpq_poly([powers.get(k, ZERO) for k in range(degree + 1)])(fmpq_poly([origin, direction])).coeffs()


def _corner(ends: Range) -> tuple[fmpq, int]:
    """The origin and the direction: the variable is its origin plus its distance in that direction, or is fixed."""
    low, high = ends
    if low is None:
        return (ZERO, 1) if high is None else (high, -1)
    return low, (0 if high is not None and high <= low else 1)
