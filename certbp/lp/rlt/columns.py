"""The monomials that are columns, and polynomials' coefficients on them for any box."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.rationals import to_float
from ...kernel.polynomial import ONE, ZERO, Monomial, Poly
from .boxes import Box

Powers = tuple[int, ...]  # a monomial, as the sorted numbers of its variables


@lru_cache(maxsize=1 << 14)
def divisors(monomial: Powers) -> list[tuple[Powers, Powers, int]]:
    """Each divisor with its cofactor, and the number of ways to choose it."""
    counts, found = Counter(monomial), []
    for taken in product(*(range(count + 1) for count in counts.values())):
        pairs = list(zip(counts.items(), taken, strict=True))
        divisor = tuple(i for (i, _), k in pairs for _ in range(k))
        cofactor = tuple(i for (i, count), k in pairs for _ in range(count - k))
        found.append((divisor, cofactor, math.prod(math.comb(count, k) for (_, count), k in pairs)))
    return found


def expansion_size(polys: Iterable[Poly]) -> int:
    """The terms that moving the origin takes."""
    return sum(math.prod(count + 1 for count in Counter(m).values()) for poly in polys for m in poly.terms)


class Limits(NamedTuple):
    """Of each column on a box, just as the checker's interval rule sees them."""

    lower: np.ndarray  # 0 or -inf, and 1 for the constant
    upper: np.ndarray  # 0, 1 or inf


class Columns:
    """Column 0 is the constant 1 and column i + 1 is t_i. Every divisor of a column is one too."""

    def __init__(self, variables: Sequence[str], monomials: Iterable[Monomial]) -> None:
        self.variables, self.count = variables, len(variables)
        self.numbers = {name: i for i, name in enumerate(variables)}
        needed = {divisor for m in set(monomials) for divisor, _, _ in divisors(self.powers(m)) if len(divisor) > 1}
        self.monomials: list[Powers] = [(), *((i,) for i in range(self.count)), *sorted(needed)]
        self.index = {monomial: j for j, monomial in enumerate(self.monomials)}
        self.width, degree = len(self.monomials), max(map(len, self.monomials))
        # Each column lists its variables, padded with an extra one whose value is 1.
        self.factors = self._padded(self.monomials, degree)
        self._odd_factors = self._padded([tuple(i for i in set(m) if m.count(i) % 2) for m in self.monomials], degree)

    def _padded(self, monomials: Sequence[Powers], degree: int) -> np.ndarray:
        rows = [(*m, *[self.count] * (degree - len(m))) for m in monomials]
        return np.array(rows, dtype=np.int64).reshape(len(rows), degree).T.copy()

    def powers(self, monomial: Monomial) -> Powers:
        return tuple(sorted(self.numbers[name] for name in monomial))

    def hold(self, poly: Poly) -> bool:
        return poly.variables <= self.numbers.keys() and all(self.powers(m) in self.index for m in poly.terms)

    def vector(self, poly: Poly) -> np.ndarray:
        """The polynomial's own coefficients, by column."""
        result = np.zeros(self.width)
        result[[self.index[self.powers(m)] for m in poly.terms]] = list(map(to_float, poly.terms.values()))
        return result

    def values(self, point: np.ndarray) -> np.ndarray:
        return np.append(point, 1.0)[self.factors].prod(axis=0)

    def limits(self, box: Box) -> Limits:
        vanishes = self.values(box.scales != 0) == 0
        upper = np.where(vanishes, 0.0, np.where(self.values(box.is_bounded) > 0, 1.0, math.inf))
        has_any_sign = np.append(box.is_free, False)[self._odd_factors].any(axis=0) & ~vanishes
        lower = np.where(has_any_sign, -math.inf, 0.0)
        lower[0] = 1.0
        return Limits(lower, upper)


class Local(NamedTuple):
    """The coefficients of some polynomials on one box, one polynomial after another."""

    values: np.ndarray
    sizes: np.ndarray  # each value's rounding error is proportional to this


class Expansions:
    """Polynomial k has its coefficients in the slots from starts[k] on, of which the first is its constant."""

    def __init__(self, columns: Columns, polys: Sequence[Poly]) -> None:
        self.columns, self.polys = columns, polys
        slot_columns: list[int] = []
        starts, slots, cofactors, weights = [0], [], [], []
        for poly in polys:
            own = {0: starts[-1]}
            for monomial, c in poly.terms.items():
                for divisor, cofactor, ways in divisors(columns.powers(monomial)):
                    slots.append(own.setdefault(columns.index[divisor], starts[-1] + len(own)))
                    cofactors.append(columns.index[cofactor])
                    weights.append(c * ways)
            slot_columns += own
            starts.append(len(slot_columns))
        self.starts, self.slot_columns = np.array(starts), np.array(slot_columns, dtype=np.int64)
        self.owners = np.repeat(np.arange(len(polys)), np.diff(self.starts))
        self._slots, self._cofactors = np.array(slots, dtype=np.int64), np.array(cofactors, dtype=np.int64)
        self._exact_weights, self._weights = np.array(weights, dtype=object), np.array([to_float(c) for c in weights])

    @classmethod
    def joined(cls, columns: Columns, parts: Sequence["Expansions"]) -> "Expansions":
        """Of parts that have one polynomial each."""
        result = cls.__new__(cls)
        counts = [len(part.slot_columns) for part in parts]
        result.columns, result.polys = columns, [part.polys[0] for part in parts]
        result.starts, result.owners = np.cumsum([0, *counts]), np.repeat(np.arange(len(parts)), counts)
        result.slot_columns = np.concatenate([part.slot_columns for part in parts])
        offsets = np.repeat(result.starts[:-1], [len(part._slots) for part in parts])
        result._slots = np.concatenate([part._slots for part in parts]) + offsets
        result._cofactors = np.concatenate([part._cofactors for part in parts])
        result._weights = np.concatenate([part._weights for part in parts])
        result._exact_weights = np.concatenate([part._exact_weights for part in parts])
        return result

    def slots_of(self, k: int) -> range:
        return range(self.starts[k], self.starts[k + 1])

    def on(self, box: Box) -> Local:
        terms, count = self._weights * self.columns.values(box.anchors)[self._cofactors], len(self.slot_columns)
        scales = self.columns.values(box.scales)[self.slot_columns]
        sizes = np.bincount(self._slots, np.abs(terms), count) * np.abs(scales)
        return Local(np.bincount(self._slots, terms, count) * scales, sizes)

    @property
    def count_of_terms(self) -> int:
        return len(self._slots)

    def exactly_on(self, box: Box, shift: fmpq = ZERO) -> Local:
        """With no cancellation, and with `shift` added to the first polynomial."""
        anchors = np.array([*map(box.anchor, range(self.columns.count)), ONE], dtype=object)
        at_anchors = anchors[self.columns.factors].prod(axis=0)
        sums = np.full(len(self.slot_columns), ZERO, dtype=object)
        sums[0] = shift
        np.add.at(sums, self._slots, self._exact_weights * at_anchors[self._cofactors])
        values = np.array([to_float(c) for c in sums]) * self.columns.values(box.scales)[self.slot_columns]
        return Local(values, np.abs(values))
