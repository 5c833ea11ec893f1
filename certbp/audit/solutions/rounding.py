"""The point that a solver held, where its file rounds the values or leaves small ones out."""

from collections.abc import Iterator, Mapping

from flint import fmpq

from ...kernel.exclusion import restricted
from ...search.incumbent import Incumbent, Request
from .evidence import Candidate

EFFORT = 10.0  # predicted seconds for the best point that rounds to the file's


def unrounded_points(candidate: Candidate, incumbent: Incumbent, local: Incumbent) -> Iterator[dict[str, fmpq]]:
    """Points that the file could stand for, and that are likely to be optimal. Each has yet to be judged."""
    ranges = candidate.ambiguity.ranges(candidate.point)
    for known in (incumbent.values, local.values):
        if known is not None:
            yield _nearest_within(ranges, known)
    request = Request(gap=min(Request().gap, candidate.tolerance / 2))
    if (best := incumbent.nested(restricted(incumbent.model, {**ranges}), request, EFFORT).values) is not None:
        yield _nearest_within(ranges, best)


def _nearest_within(ranges: Mapping[str, tuple[fmpq, fmpq]], wanted: Mapping[str, fmpq]) -> dict[str, fmpq]:
    return {name: min(max(wanted[name], low), high) for name, (low, high) in ranges.items()}
