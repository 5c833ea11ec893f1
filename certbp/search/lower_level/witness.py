"""From a point that nearly meets the whole problem to a witness that the kernel accepts."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.rationals import on_grid
from ...exact.systems import System
from ...kernel.fields import Json
from ...kernel.lifting import Generator, lift, scalar
from ...kernel.polynomial import ONE, Poly
from ...lp.convex import mask_of
from ...nlp.minimiser import Point
from ...nlp.model import ACTIVE
from ...nlp.rounding import Rounding, scaled_point
from ...nlp.solved import Enclosure, ExactPoint
from ...proof.lemmas import Clause
from ...robust.scenarios import multipliers_json, strings
from ...robust.worst_case import auxiliary_values, worst_case
from ..follower import Follower
from ..incumbent import Incumbent

MOST_VARIABLES = 400  # that are continuous; the exact elimination is cubic in them
INEXACT_SHARE = fmpq(1, 10**6)  # of the loss: far more than a radius costs
POINT_SHARE = fmpq(1, 20)  # of the gap: how far above a minimiser a point may lie


class Conditions(NamedTuple):
    """What the kernel asks of a point, once the follower's multipliers are chosen."""

    system: System
    center: Point  # with the auxiliary variables
    multipliers: list[Json]


def hand_in_near(incumbent: Incumbent, point: Mapping[str, fmpq], enough: fmpq, loss: fmpq) -> None:
    """Hand in points beside this one until one reaches `enough`. Giving the rows slack may cost about `loss`."""
    model = incumbent.model
    if len(model.variables) - len(model.integers) > MOST_VARIABLES or loss <= 0:
        return
    if (conditions := conditions_at(incumbent, point)) is None:
        return
    with np.errstate(all="ignore"):
        for found in Rounding(conditions.system, conditions.center, model.integers, loss, incumbent.clock).points():
            if incumbent.upper is None or found.value < incumbent.upper:
                incumbent.offer_witness(_witness(found, conditions.multipliers))
            # At an irrational point whose value is not shown exactly, more digits would not show it either.
            shortfall = 0 if found.is_exact else loss * INEXACT_SHARE
            if incumbent.upper is not None and incumbent.upper <= enough + shortfall:
                return


def conditions_at(incumbent: Incumbent, point: Mapping[str, fmpq]) -> Conditions | None:
    """None if the follower is not linear, or does not appear to be optimal at the point."""
    model = incumbent.model
    if not all(row.polyhedral for row in model.follower_rows):
        return None
    center = {name: on_grid(point[name], ONE) if name in model.integers else point[name] for name in model.variables}
    for rows in (model.leader_rows, model.follower_rows):
        nodes = [worst_case(row, center, incumbent.members, incumbent.clock) for row in rows if row.sets]
        if (auxiliary := auxiliary_values([row for row in rows if row.sets], nodes, center)) is None:
            return None
        center |= auxiliary
    leader, follower = lift(model.leader_rows), lift(model.follower_rows)
    if not model.follower_variables:
        return Conditions(System(model.objective, tuple(leader)), center, [])
    if (weights := _follower_weights(incumbent, follower, center)) is None:
        return None
    optimal = scalar("optimal", -Poly.sum(g.poly * weights.get(g.name, 0) for g in follower), "", is_equality=True)
    follower = [g.as_equation() if g.name in weights else g for g in follower]
    system = System(model.objective, (*leader, *follower, optimal))
    return Conditions(system, center, multipliers_json(model.follower_rows, weights))


def _follower_weights(incumbent: Incumbent, follower: list[Generator], center: Point) -> dict[str, fmpq] | None:
    site = scaled_point(System(Poly({}), tuple(follower)), center)
    tight = mask_of(np.array([site.slack(g.poly) < ACTIVE for g in follower], dtype=bool))
    weights = Follower(incumbent.model, follower, incumbent.clock).decide(tight)
    return None if isinstance(weights, Clause) else weights


def _witness(found: ExactPoint, multipliers: list[Json]) -> Json:
    witness: Json = {"values": strings(dict(sorted(found.values.items()))), "multipliers": multipliers}
    witness |= {} if found.enclosure is None else solved_parts(found.enclosure)
    return {key: part for key, part in witness.items() if part}


def solved_parts(box: Enclosure) -> Json:
    return {
        "radius": str(box.radius),
        "equations": _texts(box.equations),
        "inverse": box.inverse,
        "ideal": {name: _texts(multiples) for name, multiples in box.ideal.items() if multiples},
    }


def _texts(polys: Mapping[str, Poly]) -> dict[str, str]:
    return {name: str(poly) for name, poly in polys.items()}
