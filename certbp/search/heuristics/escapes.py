"""What lies at infinity: a curve along which the objective falls without end, or an infimum that is not attained."""

from collections.abc import Sequence

import numpy as np
from flint import fmpq

from ...exact.functions import Function, composed
from ...exact.rationals import evaluate, exact, recognised
from ...exact.systems import System
from ...kernel.facts import Facts, Range
from ...kernel.fields import Json, rationals
from ...kernel.lifting import auxiliary_variables
from ...nlp.curves import Curve, feasible_curves
from ...nlp.divergence import diverging_sequences
from ...nlp.minimiser import Point
from ...nlp.model import NonlinearProgram
from ...proof.lemmas import Clause
from ...robust.scenarios import multipliers_json, strings
from ..clauses import remaining_clause
from ..context import Context
from ..lower_level.witness import POINT_SHARE, hand_in_near
from ..node import Node
from ..plugin import Heuristic
from ..relaxations.provers import NodeProvers
from ..relaxations.spatial import Spatial
from .paths import made_whole, path_from, point_at, starts
from .rays import MOST_TERMS, is_plainly_coercive

MOST_VARIABLES = 60
TRAIL_SECONDS, BLIND_SECONDS = 0.4, 0.04  # predicted, for trials of curves: along a trail, and without one
MOST_OFFERS = 12  # of one curve, each from farther out
SIMPLE_CHANCE = fmpq(1, 1000)  # that a trail's last value lies so near to so simple a number by accident


class Escapes(Heuristic):
    """Looks once at each node all over which the follower is optimal, and so at the root if there is no follower.

    It looks only where the relaxation may be unbounded, or where the search ends without a bound.
    """

    name = "escapes"
    priority = 730
    relaxations = (Spatial, NodeProvers)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return context.is_explicit and not context.unlifted_rows

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._seen: set[int] = set()

    def process(self, node: Node) -> None:
        if node.tight not in self._seen and self.context.relaxation.may_be_unbounded(node):
            self.finish(node)

    def finish(self, node: Node) -> None:
        context, model = self.context, self.context.model
        if node.tight in self._seen or context.incumbent.settled:
            return
        self._seen.add(node.tight)
        follower = [g.as_equation() if node.tight >> i & 1 else g for i, g in enumerate(context.follower_rows)]
        system = System(model.objective, (*follower, *context.leader_rows))
        if not may_escape(system) or remaining_clause(context, node):
            return
        weights = context.follower.decide(node.tight) if model.follower_variables else {}
        if not isinstance(weights, Clause):
            with np.errstate(all="ignore"):
                Pursuit(context, system, multipliers_json(model.follower_rows, weights)).run()


def may_escape(system: System) -> bool:
    names, objective = system.variables, system.objective
    if len(names) > MOST_VARIABLES or len(objective.terms) > MOST_TERMS or not objective.degree:
        return False
    ranges = Facts({g.name: g for g in system.generators}, frozenset()).ranges
    return any(None in ranges.get(name, Range()) for name in names) and not is_plainly_coercive(objective, names)


class Pursuit:
    def __init__(self, context: Context, system: System, multipliers: list[Json]) -> None:
        self.context, self.incumbent, self.system = context, context.incumbent, system
        self.multipliers = {"multipliers": multipliers} if multipliers else {}
        self.names = [*context.model.variables, *auxiliary_variables(system.generators)]
        known = self.incumbent.point
        self.base = None if known is None else rationals(known["values"], "", (), known["values"])
        self.lowest_limit: fmpq | None = None  # of the curves so far

    def run(self) -> None:
        program = NonlinearProgram(self.system, self.context.clock, self.names)
        self._try_curves([], BLIND_SECONDS)
        for floats in () if self._is_over else diverging_sequences(program):
            trail = [dict(zip(self.names, map(exact, point.tolist()), strict=True)) for point in floats]
            if not self._is_explained(trail):
                self._keep(trail[:1])  # in node the time runs out
                self._try_curves(trail, TRAIL_SECONDS)
            if not self._is_explained(trail):
                self._keep(trail)
                self._guess_infimum()
            if self._is_over:
                return

    @property
    def _is_over(self) -> bool:
        return self.incumbent.ray or self.incumbent.refuted

    def _is_explained(self, trail: Sequence[Point]) -> bool:
        """Whether something is known that goes as low as the trail."""
        if self._is_over or not trail:
            return self._is_over
        lowest = evaluate(self.system.objective, trail[-1])
        known = (end for end in (self.lowest_limit, self.incumbent.upper) if end is not None)
        is_converging = self._last_gain(trail) < self._last_gain(trail[:-1])
        return is_converging and any(end <= lowest + self._loss(lowest) for end in known)

    def _last_gain(self, trail: Sequence[Point]) -> fmpq:
        return evaluate(self.system.objective, trail[-2]) - evaluate(self.system.objective, trail[-1])

    def _try_curves(self, trail: Sequence[Point], seconds: float) -> None:
        clock = self.context.clock
        end = clock.work + seconds
        for curve in feasible_curves(self.system, trail, self.base, clock):
            if curve is not None and self._consider(curve) and self._is_explained(trail):
                return
            if clock.work > end:
                return

    def _consider(self, curve: Curve) -> bool:
        """Whether it gave something new."""
        whole = made_whole(dict.fromkeys(self.names, Function.power(0)) | curve, self.context.model.integers)
        if whole is None:
            return False
        objective = composed(self.system.objective, whole)
        if (limit := objective.limit) is None:
            return objective.sign < 0 and self._hand_in_path(whole, objective)
        is_falling = (objective + Function.power(-limit)).sign > 0
        is_lowest = all(end is None or limit < end for end in (self.lowest_limit, self.incumbent.upper))
        return is_falling and is_lowest and self._approach(whole, objective, limit)

    def _starts(self, curve: Curve, objective: Function, below: fmpq | None) -> list[int]:
        found: list[int] = []
        for s in starts():
            if len(found) == MOST_OFFERS:
                break
            if all(f.bottom(s) for f in curve.values()) and (below is None or objective(s) < below):
                found.append(s)
        return found

    def _hand_in_path(self, curve: Curve, objective: Function) -> bool:
        """From where a bound that was asked for is already broken. Failing that, one point of it is kept."""
        places = self._starts(curve, objective, self.incumbent.request.bound)
        paths = (path for s in places if (path := path_from(curve, s)) is not None)
        if any(self.incumbent.offer_witness(path | self.multipliers) for path in paths):
            return True
        self._hand_in_point(curve, places)
        return self._is_over

    def _hand_in_point(self, curve: Curve, places: Sequence[int]) -> bool:
        points = (point for s in places if (point := point_at(curve, s)) is not None)
        return any(self.incumbent.offer_witness({"values": strings(point)} | self.multipliers) for point in points)

    def _approach(self, curve: Curve, objective: Function, limit: fmpq) -> bool:
        if not self._hand_in_point(curve, self._starts(curve, objective, limit + self._loss(limit))):
            return False
        self.lowest_limit = limit
        self.context.cutoff.consider(limit, is_rational=True)
        return True

    def _loss(self, value: fmpq) -> fmpq:
        loss, wanted = self.incumbent.tolerance(value) * POINT_SHARE, self.incumbent.request.bound
        return min(loss, (wanted - value) / 2) if wanted is not None and value < wanted else loss

    def _keep(self, trail: Sequence[Point]) -> None:
        """Hand in the farthest point that can be made exact. Even without a curve, it refutes false bounds."""
        incumbent = self.incumbent
        for point in reversed(trail):
            value = evaluate(self.system.objective, point)
            enough = value + self._loss(value)
            if incumbent.upper is None or incumbent.upper > enough:
                hand_in_near(incumbent, point, enough, self._loss(value))
            if incumbent.upper is not None and incumbent.upper <= enough:
                break

    def _guess_infimum(self) -> None:
        incumbent = self.incumbent
        if incumbent.upper is not None:
            limit = recognised(incumbent.upper, self._loss(incumbent.upper), SIMPLE_CHANCE)
            if limit is not None and limit < incumbent.upper:
                self.context.cutoff.consider(limit, is_rational=True)
