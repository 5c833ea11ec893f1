"""A leaf that needs no exact identity: a sum that cannot be negative in the case, yet is so all over its ranges."""

import re
from collections import defaultdict
from collections.abc import Container, Mapping
from typing import Any

from flint import fmpq

from .errors import Rejected
from .facts import NO_ENDS, Facts, Range
from .fields import rational, record, table, weight
from .identity import Generators, lookup, right_side
from .lifting import Generator, scalar
from .limits import require, spend, spend_on_product
from .polynomial import ZERO, Monomial, Poly, Terms, add_multiple, height, metered_number

_GAP = re.compile(r"gap:([^:]+):(-?[0-9]+)")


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
            for name in monomial:
                low, high = ends[name]
                if low is None or high is None:
                    return None
                spend_on_product(1, 0, c.height_bits() + low.height_bits() + high.height_bits())
                c *= high - low
            top = metered_number(top + c)
    return top


def at_corner(terms: Terms, ranges: Mapping[str, Range]) -> Terms:
    """The polynomial in each variable's distance from its lower end, or else from its upper one. The names stay."""
    # Horner's rule. The polynomial is a sum of heads, which are monomials in the variables, times tails, which are
    # polynomials in the distances. Longest first, each head hands its last variable over to its tail.
    spend(sum(map(len, terms)))
    levels: dict[int, dict[Monomial, Terms]] = defaultdict(dict)  # the tail of each head, by the head's length
    for monomial, c in terms.items():
        if c:
            levels[len(monomial)][monomial] = {(): c}
    degree = max(levels, default=0)
    for length in range(degree, 0, -1):
        tails, shorter = levels.pop(length), levels[length - 1]
        corners = {name: _corner(ranges.get(name, NO_ENDS)) for name in {head[-1] for head in tails}}
        numbers = [c for tail in tails.values() for c in tail.values()]
        spend_on_product(2 * len(numbers), degree, height(numbers) + height(c for c, _ in corners.values()))
        for head, tail in tails.items():
            (origin, direction), total = corners[head[-1]], shorter.setdefault(head[:-1], {})
            for monomial, c in tail.items():
                if origin:
                    total[monomial] = metered_number(total[monomial] + c * origin) if monomial in total else c * origin
                if direction:
                    longer, moved = head[-1:] + monomial, c if direction > 0 else -c  # a tail's variables sort later
                    total[longer] = metered_number(total[longer] + moved) if longer in total else moved
        require("terms", max(map(len, shorter.values())))
    return levels[0].get((), {})


def _corner(ends: Range) -> tuple[fmpq, int]:
    """The origin and the direction: the variable is its origin plus its distance in that direction, or is fixed."""
    low, high = ends
    if low is None:
        return (ZERO, 1) if high is None else (high, -1)
    return low, (0 if high is not None and high <= low else 1)
