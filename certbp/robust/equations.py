"""An equation that holds all over a ball or an ellipsoid, as one equation for each coefficient.

Lifted, its two rows confine the slopes to the apex of a cone, which no solver or linear relaxation resolves. The rows
at the centre and at one step along each axis say the same, and are as linear as the slopes are. On boxes and polytopes
the lifted rows are linear already.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from flint import fmpq

from ..kernel.fields import Json
from ..kernel.lifting import Generator, scalar
from ..kernel.polynomial import ONE
from ..kernel.problem import Row
from ..kernel.sets import UncertaintySet
from .scenarios import strings


class Flattened(NamedTuple):
    generators: list[Generator]
    scenarios: list[Json]  # which a proof must list before any others


def flattened(rows: Sequence[Row], lifted: Sequence[Generator], members: Mapping[str, fmpq]) -> Flattened:
    """The lifted rows, with scenarios in place of the norms of their equations. They allow the same points."""
    norms, at_scenarios, listed = set[str](), list[Generator](), list[Json]()
    for sides in filter(_is_equation_on_round_set, pairwise(rows)):
        round_sets = [region for region in sides[0].sets if region.is_round]
        norms |= {f"{row.name}s{s.number}.{part}" for row in sides for s in round_sets for part in ("norm", "cone")}
        base = {p: members[p] for p in sides[0].center}
        for scenario in _centre_and_axes(round_sets, base):
            for row in sides:
                listed.append({"row": row.name, "at": strings(scenario)})
                at_scenarios.append(scalar(f"at{len(listed)}", row.poly.substitute(base | scenario), row.source))
    return Flattened([*(g for g in lifted if g.name not in norms), *at_scenarios], listed)


def _is_equation_on_round_set(sides: tuple[Row, Row]) -> bool:
    row, other = sides
    return any(region.is_round for region in row.sets) and row.is_affine and row.poly == -other.poly


def _centre_and_axes(round_sets: Sequence[UncertaintySet], centre: Mapping[str, fmpq]) -> Iterator[dict[str, fmpq]]:
    """Each names only the parameter that it moves. A ball of radius 0 has no such step, and leaves the slopes free."""
    yield {}
    for region in round_sets:
        for i, p in enumerate(region.center):
            step = _step_within(region.metric.matrix[i][i]) if region.metric else region.radii[p]
            if step and p in centre:
                yield {p: centre[p] + step}


def _step_within(curvature: fmpq) -> fmpq:
    """The greatest power of two whose square times the curvature is at most 1."""
    step = fmpq(2) ** ((curvature.q.bit_length() - curvature.p.bit_length()) // 2 + 1)
    while step**2 * curvature > ONE:
        step /= 2
    return step
