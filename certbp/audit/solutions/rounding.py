"""The point that a solver held, where its file rounds the values or leaves small ones out."""

from collections.abc import Iterator, Mapping

from flint import fmpq

from ...kernel.exclusion import Region, restricted
from ...kernel.polynomial import ZERO
from ...search.incumbent import Incumbent, Request
from .evidence import Candidate

EFFORT = 10.0  # predicted seconds for the best point that rounds to the file's


def unrounded_points(candidate: Candidate, incumbent: Incumbent, local: Incumbent) -> Iterator[dict[str, fmpq]]:
    """Points that the file could stand for, and that are likely to be optimal. Each has yet to be judged."""
    for known in (incumbent.values, local.values):
        if known is not None:
            yield _nearest_allowed(candidate, known)
    errors = candidate.errors
    region: Region = {
        name: (value - errors.get(name, ZERO), value + errors.get(name, ZERO))
        for name, value in candidate.point.items()
    }
    request = Request(gap=min(Request().gap, candidate.tolerance / 2))
    if (best := incumbent.nested(restricted(incumbent.model, region), request, EFFORT).values) is not None:
        yield _nearest_allowed(candidate, best)


def _nearest_allowed(candidate: Candidate, wanted: Mapping[str, fmpq]) -> dict[str, fmpq]:
    point = dict(candidate.point)
    for name, error in candidate.errors.items():
        point[name] = min(max(wanted[name], point[name] - error), point[name] + error)
    return point
