"""Polynomials in whole numbers, expanded at the corner of the ranges.

A variable with both ends is low + (high - low) * e here, for an e from 0 to 1. So the top of a polynomial is its
constant plus its positive coefficients. Each e has a prime, and a monomial is the product of its variables' primes.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from math import lcm
from operator import mul
from typing import Any, NamedTuple, TypeVar

from flint import fmpq, fmpz

from .facts import NO_ENDS, Facts
from .limits import current_limits, spend
from .polynomial import metered_number
from .whole import OPERATIONS_PER_STEP, TooLong, Whole, common_denominator, most_bits

# Terms by monomial, their positive denominator, and upper bounds on their degree and on the bits of a number.
Expanded = tuple[dict[int, int], int, int, int]
Part = tuple[int, int, Expanded]  # of a sum, after its weight's numerator and positive denominator
_Value = TypeVar("_Value")
_NO_WIDTH, _FREE = 2, 3  # further factors of the monomial of an e that has no width, and of one that is free too
_MOST_HELD = 100_000  # terms and names that are remembered


class LinearSum(NamedTuple):
    """Its constant, and the variables and coefficients of its negative terms and then of its positive ones."""

    constant: int
    signs: list[tuple[list[str], list[int]]]

    @staticmethod
    def of(terms: dict[str, int]) -> "LinearSum":
        constant = terms.pop("", 0)
        signs = [name for name, c in terms.items() if c < 0], [name for name, c in terms.items() if c > 0]
        return LinearSum(constant, [(names, list(map(terms.__getitem__, names))) for names in signs])


class Corner:
    """It remembers what has been worked out, until a range or a generator on which that rests changes."""

    def __init__(self, facts: Facts) -> None:
        self._facts, self._most_bits, self._most_degree = facts, most_bits(), current_limits().degree
        self._most_terms = min(_MOST_HELD, current_limits().terms)
        self._known: dict[Hashable, Any] = {}
        self.recall = self._known.get
        self._clear()
        facts.changed.clear()

    def _clear(self) -> None:
        self._known.clear()
        self._dependents: dict[str, list[Hashable]] = defaultdict(list)  # of each variable and generator
        self._whole_ends: tuple[dict[str, int], dict[str, int]] = {}, {}  # some of the lower ones and the upper ones
        self._primes: dict[str, int] = {}
        self._free: set[int] = set()
        self._last_prime, self._held = _FREE, 0

    def follow(self) -> bool:
        """Move to the case in hand, and say whether its ranges are empty."""
        is_empty, (lows, highs) = self._facts.have_crossed_ends(), self._whole_ends
        for name in self._facts.changed:
            lows.pop(name, None)
            highs.pop(name, None)
            for key in self._dependents.pop(name, ()):
                self._known.pop(key, None)
        self._facts.changed.clear()
        if self._held > _MOST_HELD:
            self._clear()
        return is_empty

    def remember(self, key: Hashable, rests_on: Collection[str], value: _Value, size: int) -> _Value:
        for name in rests_on:
            self._dependents[name].append(key)
        self._known[key] = value
        self._held += 1 + size + len(rests_on)
        return value

    def linear_top(self, linear: LinearSum) -> int | fmpq | None:
        """Degree 1 needs no expansion: each variable goes to one of its ends."""
        top: int | fmpq = linear.constant
        for side, (names, coefficients) in enumerate(linear.signs):
            ends: list[Any] = list(map(self._whole_ends[side].get, names))
            at = -1
            for _ in range(ends.count(None)):
                at = ends.index(None, at + 1)
                end = self._facts.ranges.get(names[at], NO_ENDS)[side]
                if end is None:
                    return None
                if end.height_bits() > self._most_bits:
                    raise TooLong
                if end.q == 1:
                    ends[at] = self._whole_ends[side][names[at]] = int(end.p)
                else:
                    ends[at], top = 0, metered_number(end * coefficients[at] + top)
            top += sum(map(mul, coefficients, ends))
        return top

    def top(self, parts: Sequence[Part]) -> int | None:
        """A positive multiple of that of their sum."""
        terms = self._sum(parts)[0]
        top = terms.pop(1, 0)
        for monomial, c in terms.items():
            if c > 0:
                if not monomial % _NO_WIDTH:
                    return None
                top += c
            elif c and not monomial % _FREE and self._has_either_sign(monomial):
                return None
        return top

    def _has_either_sign(self, monomial: int) -> bool:
        spend(1 + (monomial.bit_length() // 16) ** 2)
        return any(power % 2 and int(prime) in self._free for prime, power in fmpz(monomial).factor())

    def parts(self, terms: dict[str, int], denominator: int) -> list[Part]:
        """Of a polynomial with the terms of a `Whole`."""
        recall = self.recall
        return [(c, denominator, recall(key) or self._monomial(key)) for key, c in terms.items() if c]

    def product(self, factors: Sequence[Whole]) -> Expanded:
        """Of one or more."""
        terms, denominator, degree, bits = self.recall(factors[0]) or self._polynomial(factors[0])
        for factor in factors[1:]:
            right, below, more_degree, more_bits = self.recall(factor) or self._polynomial(factor)
            degree, bits = degree + more_degree, bits + more_bits + len(right).bit_length()
            terms, denominator = self._times(terms, right, degree, bits), denominator * below
        return terms, denominator, degree, bits

    def _polynomial(self, whole: Whole) -> Expanded:
        terms, denominator = self._sum(self.parts(whole.terms, whole.denominator))
        terms = {monomial: c for monomial, c in terms.items() if c}
        bits = max([denominator, *map(abs, terms.values())]).bit_length()
        return self.remember(whole, whole.variables, (terms, denominator, whole.degree, bits), len(terms))

    def _monomial(self, key: str) -> Expanded:
        start, _, last = key.rpartition("*")
        if not start:
            return self.remember(key, (key,), self._variable(key) if key else ({1: 1}, 1, 0, 1), 2)
        left, above, degree, bits = self.recall(start) or self._monomial(start)
        right, below, _, more_bits = self.recall(last) or self._monomial(last)
        degree, bits = degree + 1, bits + more_bits + 1
        terms = self._times(left, right, degree, bits)
        return self.remember(key, set(key.split("*")), (terms, above * below, degree, bits), len(terms))

    def _variable(self, name: str) -> Expanded:
        low, high = self._facts.ranges.get(name, NO_ENDS)
        prime, origin = self._primes.get(name) or self._new_prime(name), high if low is None else low
        if origin is None:
            self._free.add(prime)
            return {prime * _NO_WIDTH * _FREE: 1}, 1, 1, 1
        self._free.discard(prime)
        start, denominator = int(origin.p), int(origin.q)
        if low is None or high is None:
            monomial, slope = prime * _NO_WIDTH, -denominator if low is None else denominator
        else:
            own, other = denominator, int(high.q)
            denominator = lcm(own, other)
            start *= denominator // own
            monomial, slope = prime, max(0, int(high.p) * (denominator // other) - start)
        bits = max(abs(start), slope, denominator).bit_length()
        if bits > self._most_bits:
            raise TooLong
        return {key: c for key, c in ((monomial, slope), (1, start)) if c}, denominator, 1, bits

    def _new_prime(self, name: str) -> int:
        prime = self._last_prime + 2
        while not fmpz(prime).is_prime():
            prime += 2
        self._last_prime = self._primes[name] = prime
        return prime

    def _times(self, left: dict[int, int], right: dict[int, int], degree: int, bits: int) -> dict[int, int]:
        operations = len(left) * len(right)
        if degree > self._most_degree or bits > self._most_bits or operations > self._most_terms:
            raise TooLong
        if operations >= OPERATIONS_PER_STEP**2:
            spend(operations // OPERATIONS_PER_STEP, bits)
        total: dict[int, int] = {}
        for second, b in right.items():
            for first, a in left.items():
                monomial = first * second
                total[monomial] = total[monomial] + a * b if monomial in total else a * b
        return total

    def _sum(self, parts: Sequence[Part]) -> tuple[dict[int, int], int]:
        """Its terms, some of which may be zero, and their denominator."""
        denominators = [denominator * expanded[1] for _, denominator, expanded in parts]
        common = common_denominator(denominators, self._most_bits)
        total: dict[int, int] = {}
        operations = 0
        for (numerator, _, (terms, _, _, _)), denominator in zip(parts, denominators, strict=True):
            scale = numerator * (common // denominator)
            operations += len(terms)
            for monomial, c in terms.items():
                total[monomial] = total[monomial] + scale * c if monomial in total else scale * c
        if operations >= OPERATIONS_PER_STEP**2:  # only now, as each part has been paid for once already
            spend(operations // OPERATIONS_PER_STEP, common.bit_length())
        return total, common
