"""Chords over the absolute values in the follower's rows.

Without them a relaxation can make any such row tight for nothing, by raising a variable that only bounds an absolute
value, and splits on complementarity hardly move the bound.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from ..kernel.chords import chord_of
from ..kernel.facts import narrowed
from ..kernel.fields import Json
from ..kernel.lifting import Generator
from ..kernel.polynomial import ONE, Poly

LOW, HIGH = 1, -1  # the sign of a variable in its distance from that end


class Chord(NamedTuple):
    generator: Generator
    entry: Json  # as the proof lists it


class _End(NamedTuple):
    """Of a linear polynomial, whose distance from it is the weighted sum of these generators."""

    value: fmpq
    weights: Mapping[str, fmpq]


def chords(follower: Sequence[Generator], leader: Sequence[Generator]) -> Iterator[Chord]:
    """One for each absolute value of a linear polynomial that has an end on the variables' own ranges."""
    ends = _variable_ends([*follower, *leader]) if follower else {}
    for name, above in ((g.name[:-1], g.poly) for g in follower if g.name.endswith("+")):
        inside = Poly.variable(f"_{name}") - above
        low, high = (_end_of(inside, side, ends) for side in (LOW, HIGH))
        if low and high and low.value < high.value:
            slope = (abs(high.value) - abs(low.value)) / (high.value - low.value)
        else:
            slope = ONE if low else -ONE
        if (anchor := low or high) is None:
            continue
        top = (inside - anchor.value) * slope + abs(anchor.value)
        proofs = {"+": _times(high, 1 - slope), "-": _times(low, 1 + slope)}
        yield Chord(chord_of(name, top), {"of": name, "top": str(top), **proofs})


def used_chords(known: Sequence[Chord], tree: Json) -> list[Json]:
    """The entries of those that the tree names. An `interval` leaf relies on the ends of ranges without naming them."""
    if not known:
        return []
    named = {name for node in tree["nodes"] for name in _generators_named(node)}
    uses_ranges = any("interval" in node for node in tree["nodes"])
    return [c.entry for c in known if c.generator.name in named or (uses_ranges and narrowed({}, c.generator))]


def _generators_named(node: Json) -> Iterator[str]:
    """Those to which a leaf gives weight, alone or in a product. A split names none."""
    combination = node.get("interval") or node.get("identity") or {"weights": node.get("linear") or node.get("empty")}
    for factors in combination.get("weights") or ():
        yield from factors.split(" ")
    yield from combination.get("ideal", ())
    for term in combination.get("terms", ()):
        yield from term["times"]


def _variable_ends(generators: Sequence[Generator]) -> dict[tuple[str, int], _End]:
    ends: dict[tuple[str, int], _End] = {}
    for g in generators:
        for name, found in narrowed({}, g).items():
            for side, value in ((LOW, found.low), (HIGH, found.high)):
                if value is not None and ((name, side) not in ends or side * (value - ends[name, side].value) > 0):
                    ends[name, side] = _End(value, {g.name: side / g.poly.coefficient(name)})
    return ends


def _end_of(poly: Poly, side: int, ends: Mapping[tuple[str, int], _End]) -> _End | None:
    if poly.degree != 1:
        return None
    value, weights = poly.constant, dict[str, fmpq]()
    for name in sorted(poly.variables):
        slope = poly.coefficient(name)
        if (end := ends.get((name, side if slope > 0 else -side))) is None:
            return None
        value += slope * end.value
        weights |= {row: weight * abs(slope) for row, weight in end.weights.items()}
    return _End(value, weights)


def _times(end: _End | None, factor: fmpq) -> dict[str, str]:
    return {name: str(weight * factor) for name, weight in end.weights.items()} if end and factor else {}
