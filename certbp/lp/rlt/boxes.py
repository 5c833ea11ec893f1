"""The variables' ranges in one node, with the generators that give their ends."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.rationals import exact, to_float
from ...kernel.facts import Range
from ...kernel.lifting import Generator
from ...kernel.polynomial import ONE, ZERO


class End(NamedTuple):
    value: fmpq
    generator: Generator
    slope: fmpq  # the generator is this times the distance from the end; negative only if it is an equation


def is_range(generator: Generator) -> bool:
    return len(generator.matrix) == 1 and generator.poly.degree == 1 and len(generator.poly.variables) == 1


class Box:
    """Never changed once built. The anchors are the checker's: the lower end, or else the upper one, or else 0.

    Factor 2i is t_i and factor 2i + 1 is 1 - t_i. Without both ends, t_i has no upper limit.
    """

    __slots__ = ("anchors", "factor_units", "highs", "index", "is_bounded", "is_free", "lows", "scales", "sizes")

    def __init__(self, variables: Sequence[str], sizes: Sequence[float]) -> None:
        """With no ends at all. `sizes` are the scales of variables for as long as they lack one."""
        count = len(variables)
        self.index: Mapping[str, int] = {name: i for i, name in enumerate(variables)}
        self.sizes = sizes
        self.lows: list[End | None] = [None] * count
        self.highs: list[End | None] = [None] * count
        self.anchors, self.scales = np.zeros(count), np.array(sizes, dtype=float)
        self.is_bounded, self.is_free = np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
        self.factor_units = np.zeros(2 * count)  # a factor's generator is this times the factor; 0 if it has none

    def tightened(self, generators: Iterable[Generator]) -> "Box":
        """By those of the generators that are linear in one variable."""
        box = Box.__new__(Box)
        box.index, box.sizes, box.lows, box.highs = self.index, self.sizes, list(self.lows), list(self.highs)
        box.anchors, box.scales, box.factor_units = self.anchors.copy(), self.scales.copy(), self.factor_units.copy()
        box.is_bounded, box.is_free = self.is_bounded.copy(), self.is_free.copy()
        for generator in filter(is_range, generators):
            box._add(generator)
        return box

    def _add(self, generator: Generator) -> None:
        (name,) = generator.poly.variables
        i, slope = self.index[name], generator.poly.coefficient(name)
        value, low, high = -generator.poly.constant / slope, self.lows[i], self.highs[i]
        if (slope > 0 or generator.is_equality) and (low is None or value >= low.value):
            self.lows[i] = low = End(value, generator, slope)
        if (slope < 0 or generator.is_equality) and (high is None or value <= high.value):
            self.highs[i] = high = End(value, generator, -slope)
        self.is_free[i], self.is_bounded[i] = False, low is not None and high is not None
        if low is not None and high is not None:
            self.anchors[i], self.scales[i] = to_float(low.value), max(to_float(high.value - low.value), 0.0)
            self.factor_units[2 * i : 2 * i + 2] = [to_float(end.slope) * self.scales[i] for end in (low, high)]
        elif (end := low or high) is not None:
            self.anchors[i] = to_float(end.value)
            reach = max(self.sizes[i], abs(self.anchors[i]))
            self.scales[i] = reach if low is not None else -reach
            self.factor_units[2 * i] = to_float(end.slope) * reach

    def factor_end(self, factor: int) -> End:
        """The end at which a factor that has a generator vanishes."""
        i, is_complement = divmod(factor, 2)
        end = self.highs[i] if is_complement else self.lows[i] or self.highs[i]
        if end is None:
            raise LookupError("this factor has no generator")
        return end

    def names_of_ends(self, variables: Iterable[int]) -> list[str]:
        return [end.generator.name for i in variables for end in (self.lows[i], self.highs[i]) if end is not None]

    def range(self, i: int) -> Range:
        low, high = self.lows[i], self.highs[i]
        return Range(None if low is None else low.value, None if high is None else high.value)

    def ranges(self) -> dict[str, Range]:
        return {name: self.range(i) for name, i in self.index.items()}

    def grid_value(self, i: int, share: fmpq) -> fmpq:
        """Exactly where t is `share`."""
        low, high = self.range(i)
        return self.anchor(i) + share * (exact(float(self.scales[i])) if low is None or high is None else high - low)

    def anchor(self, i: int) -> fmpq:
        end = self.lows[i] or self.highs[i]
        return ZERO if end is None else end.value

    def value_at(self, i: int, t: float) -> fmpq:
        return self.anchor(i) + exact(t * float(self.scales[i]))

    def contradiction(self) -> dict[str, fmpq] | None:
        """If two ends cross: weights on their generators that sum to -1."""
        for i in np.flatnonzero(self.scales == 0).tolist():
            low, high = self.lows[i], self.highs[i]
            if low is not None and high is not None and high.value < low.value:
                return {end.generator.name: ONE / (end.slope * (low.value - high.value)) for end in (low, high)}
        return None

    def short_value(self, i: int, near: float, far: float) -> fmpq:
        """A short decimal at which t lies between `near` and `far`."""
        low, high = sorted((self.value_at(i, near), self.value_at(i, far)))
        if low == high:
            return low
        step = fmpq(10) ** math.ceil(math.log10(abs((far - near) * self.scales[i])))
        while (candidate := (high / step).floor() * step) < low:
            step /= 10
        return candidate
