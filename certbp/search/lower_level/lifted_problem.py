"""Near a point at which a linear follower is optimal, the lifted rows and fixed multipliers are the whole problem."""

from collections.abc import Iterator, Mapping

import numpy as np
from flint import fmpq

from ...exact.rationals import on_grid
from ...exact.systems import System
from ...kernel.generators import lifted_rows
from ...kernel.lifting import Generator, scalar
from ...kernel.polynomial import ONE, Poly
from ...lp.masks import mask_of
from ...nlp.minimiser import Point
from ...nlp.model import ACTIVE
from ...nlp.rounding import Rounding, scaled_point
from ...nlp.solved import ExactPoint
from ...proof.lemmas import Clause
from ...robust.scenarios import multipliers_json, strings
from ...robust.worst_case import auxiliary_values, worst_case
from ..follower import Follower
from ..incumbent import Incumbent


class LiftedProblem:
    """`system` is just what the kernel asks of a point. `start` has the auxiliary variables too."""

    def __init__(self, incumbent: Incumbent, system: System, start: Point, weights: Mapping[str, fmpq]) -> None:
        self.incumbent, self.system, self.start = incumbent, system, start
        self._multipliers = multipliers_json(incumbent.model.follower_rows, weights)

    def exact_points(self, centre: Point, loss: fmpq) -> Iterator[ExactPoint]:
        return Rounding(self.system, centre, self.incumbent.model.integers, loss, self.incumbent.clock).points()

    def may_be_optimal(self, point: Point) -> bool:
        return True

    def prove(self, found: ExactPoint) -> bool:
        witness = {"values": strings(dict(sorted(found.values.items()))), "multipliers": self._multipliers}
        witness |= {} if found.enclosure is None else found.enclosure.as_json()
        return self.incumbent.offer_witness({key: part for key, part in witness.items() if part})


def lifted_problem(incumbent: Incumbent, point: Mapping[str, fmpq]) -> LiftedProblem | None:
    """None if the follower does not appear to be optimal at the point, or a robust row has no dual there."""
    model = incumbent.model
    start = {name: on_grid(point[name], ONE) if name in model.integers else point[name] for name in model.variables}
    for level in (model.leader_rows, model.follower_rows):
        rows = [row for row in level if row.sets]
        worst_cases = [worst_case(row, start, incumbent.members, incumbent.clock) for row in rows]
        if (auxiliary := auxiliary_values(rows, worst_cases, start)) is None:
            return None
        start |= auxiliary
    leader, follower = lifted_rows(model, incumbent.members)
    if not model.follower_variables:
        return LiftedProblem(incumbent, System(model.objective, tuple(leader)), start, {})
    if (weights := _multipliers(incumbent, follower, start)) is None:
        return None
    optimal = scalar("optimal", -Poly.sum(g.poly * weights.get(g.name, 0) for g in follower), "", is_equality=True)
    follower = [g.as_equation() if g.name in weights else g for g in follower]
    return LiftedProblem(incumbent, System(model.objective, (*leader, *follower, optimal)), start, weights)


def _multipliers(incumbent: Incumbent, follower: list[Generator], point: Point) -> dict[str, fmpq] | None:
    at = scaled_point(System(Poly({}), tuple(follower)), point)
    tight = mask_of(np.array([at.slack(g.poly) < ACTIVE for g in follower], dtype=bool))
    weights = Follower(incumbent.model, follower, incumbent.clock).decide(tight)
    return None if isinstance(weights, Clause) else weights
