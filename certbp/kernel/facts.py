"""What is known in one case of a tree: the generators in force, and the ranges that they give the variables."""

from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

from flint import fmpq, fmpz

from .lifting import Generator
from .limits import require_bits, spend
from .polynomial import Poly, height

_ASSUMED = "assumed in this case"


class Range(NamedTuple):
    low: fmpq | None = None
    high: fmpq | None = None


NO_ENDS = Range()


class Sides(NamedTuple):
    """At every point that is whole in the integer variables, one of the two is true."""

    holds: Generator
    fails: Generator


class Assumption(NamedTuple):
    """What one child of a split adds."""

    generators: Sequence[Generator]
    fresh: frozenset[str] = frozenset()  # variables that only its subtree may name


def sides(poly: Poly, name: str, integers: Set[str]) -> Sides:
    """poly >= 0 and poly < 0, each rounded if poly takes its values on a lattice."""
    if not (poly.degree and poly.variables <= integers):
        return Sides(Generator(name, ((poly,),), _ASSUMED), Generator(name, ((-poly,),), _ASSUMED, is_strict=True))
    step = lattice_step(poly)
    rounded = poly - poly.constant + step * (poly.constant / step).floor()
    return Sides(Generator(name, ((rounded,),), _ASSUMED), Generator(name, ((-rounded - step,),), _ASSUMED))


def lattice_step(poly: Poly) -> fmpq:
    """The greatest rational of which every coefficient but the constant is a whole multiple."""
    top, bottom = fmpz(0), fmpz(1)
    spend(len(poly.terms), height(poly.terms.values()))
    for monomial, c in poly.terms.items():
        if monomial:
            top, bottom = top.gcd(c.p), bottom.lcm(c.q)
            require_bits(bottom.bit_length())
            spend(1, bottom.bit_length())
    return fmpq(top, bottom)


def narrowed(ranges: Mapping[str, Range], generator: Generator) -> dict[str, Range]:
    """If the generator is linear in a single variable: that variable's range once the generator holds too."""
    poly = generator.matrix[0][0]
    if poly.end is None:
        poly.end = _end_of(poly)
    if not poly.end or len(generator.matrix) > 1:
        return {}
    name, end, is_lower, bits = poly.end
    spend(1, bits)
    low, high = ranges.get(name, NO_ENDS)
    if (is_lower or generator.is_equality) and (low is None or end > low):
        low = end
    if (not is_lower or generator.is_equality) and (high is None or end < high):
        high = end
    return {name: Range(low, high)}


def _end_of(poly: Poly) -> tuple[str, fmpq, bool, int] | tuple[()]:
    """If it is linear in one variable: that variable, its root, whether it rises, and the bits of its numbers."""
    if len(poly.terms) != 1 + (() in poly.terms) or len(monomial := max(poly.terms)) > 1:
        return ()
    slope = poly.terms[monomial]
    return monomial[0], -poly.constant / slope, slope.p > 0, height(poly.terms.values())


def _are_crossed(ends: Range) -> bool:
    return ends.low is not None and ends.high is not None and ends.high < ends.low


class Facts:
    """Assumptions are made and retracted last in, first out. `generators` changes in place.

    `alike` has the same generators and never an assumption, so that many can share the work of finding its ranges.
    """

    def __init__(self, generators: dict[str, Generator], integers: Set[str], alike: "Facts | None" = None) -> None:
        self.generators, self.integers, self._alike = generators, integers, alike
        self._given = [] if alike else list(generators.values())
        self._assumed: list[tuple[Generator, Generator | None]] = []  # each with the generator that it hides
        self._ranges: dict[str, Range] | None = None
        self._is_empty = False
        # For each of the assumptions that `_ranges` reflects: the range that it hides, if any, and `_is_empty` before.
        self._hidden: list[tuple[str, Range, bool] | None] = []
        self.changed: set[str] = set()  # generators, and variables with a new range, until a reader clears this

    def assume(self, generator: Generator) -> None:
        name = generator.name
        self._assumed.append((generator, self.generators.get(name)))
        self.generators[name] = generator
        self.changed.add(name)

    def retract(self) -> None:
        if self._ranges and len(self._hidden) == len(self._assumed) and (before := self._hidden[-1]):
            name, self._ranges[name], self._is_empty = before
            self.changed.add(name)
        generator, hidden = self._assumed.pop()
        self.changed.add(generator.name)
        del self._hidden[len(self._assumed) :]
        if hidden is None:
            del self.generators[generator.name]
        else:
            self.generators[generator.name] = hidden

    @property
    def ranges(self) -> dict[str, Range]:
        """Brought up to date only when asked for, which most trees never do."""
        ranges = self._first_ranges() if self._ranges is None else self._ranges
        while len(self._hidden) < len(self._assumed):
            before = None
            for name, ends in narrowed(ranges, self._assumed[len(self._hidden)][0]).items():
                before, ranges[name] = (name, ranges.get(name, NO_ENDS), self._is_empty), ends
                self._is_empty = self._is_empty or _are_crossed(ends)
                self.changed.add(name)
            self._hidden.append(before)
        return ranges

    def _first_ranges(self) -> dict[str, Range]:
        ranges = dict(self._alike.ranges) if self._alike else {}
        for generator in self._given:
            ranges |= narrowed(ranges, generator)
        self._is_empty = self._alike.have_crossed_ends() if self._alike else any(map(_are_crossed, ranges.values()))
        self._ranges = ranges
        return ranges

    def have_crossed_ends(self) -> bool:
        return bool(self.ranges) and self._is_empty
