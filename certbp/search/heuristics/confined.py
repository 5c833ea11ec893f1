"""Upper bounds where the follower's optimal answer is irrational: a small box that is shown to hold one."""

from collections.abc import Iterator

from flint import fmpq

from ...exact.rationals import exact, nearby, on_grid, power_of_two, short_decimal
from ...kernel.polynomial import ZERO
from ...nlp.minimiser import Point
from ...sos.prover import Prover
from ..context import Context, NoRelaxation
from ..incumbent import Incumbent
from ..lower_level.confinement import confine
from ..lower_level.feasibility import EFFORT, judge_point
from ..lower_level.responses import responses_for
from ..lower_level.validity import floats_of
from ..node import Node
from ..plugin import Heuristic
from ..relaxations.single_level import SingleLevel
from .easy import easy_guesses
from .observation import anywhere, observe

SHORT_ANSWER, SHORT_DENOMINATOR = 1e-6, 200  # relative distance to a fraction that is tried, and its limit
CLOSE_SHARE = fmpq(1, 10)  # of the gap: a point this near the estimate leaves the bound room enough


class EasyAnswer(Heuristic):
    """A first point: the follower's answer to an easy choice of the leader."""

    name = "easy-answer"
    priority = 990
    relaxations = (NoRelaxation,)

    def process(self, node: Node) -> None:
        incumbent = self.context.incumbent
        for guess in easy_guesses(self.context):
            if incumbent.point is None and incumbent.request.bound is None:
                _answer_to(incumbent, guess)


class ConfinedPoint(Heuristic):
    """Fixes a rational x near the minimiser of the single-level problem, and confines the follower's answer to it."""

    name = "confined-point"
    priority = 700
    relaxations = (SingleLevel,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return not context.is_explicit

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.incumbent, self.cutoff = context.incumbent, context.cutoff
        self.prover = context.shared(SingleLevel).prover

    def process(self, node: Node) -> None:
        observe(self.cutoff, self.prover, anywhere)
        wanted, estimate = self.incumbent.request.bound, self.cutoff.estimate
        if wanted is not None and (estimate is None or estimate >= wanted):
            return  # no point would refute the bound
        tried = []
        for leader in _leader_choices(self.incumbent, self.prover):
            if self.incumbent.settled or self._has_close_point():
                break
            if leader not in tried:
                tried.append(leader)
                _answer_to(self.incumbent, leader)
        self.cutoff.trust_point()

    def _has_close_point(self) -> bool:
        upper, minimisers = self.incumbent.upper, self.prover.minimisers()
        if upper is None or not minimisers:
            return False
        return upper <= minimisers[0].value + self.incumbent.tolerance(upper) * CLOSE_SHARE


def _leader_choices(incumbent: Incumbent, prover: Prover) -> Iterator[Point]:
    """At the minimiser itself, and then inside the inequalities by a margin that the box needs."""
    model = incumbent.model
    zeros = dict.fromkeys(model.variables, ZERO)
    ours = {row.source for row in model.leader_rows}
    for margin in (ZERO, incumbent.request.gap / 100, incumbent.request.gap * 100):
        generators = [
            g._replace(matrix=((g.poly - margin,),))
            if len(g.matrix) == 1 and not g.is_equality and g.about.removesuffix(", at a vertex") in ours
            else g
            for g in prover.original.generators
        ]
        inner = Prover(prover.original._replace(generators=tuple(generators)), prover.settings) if margin else prover
        if margin and inner.local.variables == prover.local.variables:
            inner.local.descend(m.floats for m in prover.minimisers()[:3])
        for minimiser in inner.minimisers()[:1]:
            values = zeros | inner.expand(minimiser.approximate)
            if not margin:  # the descent may have stopped short of a simple x
                yield {x: nearby(values[x], (1 + abs(values[x])) / 1000) for x in model.leader_variables}
            step = short_decimal(incumbent.request.gap / 10**5, incumbent.request.gap / 10**4) or power_of_two(-60)
            yield {
                x: values[x] if values[x].height_bits() < 40 else on_grid(values[x], step)
                for x in model.leader_variables
            }


def _answer_to(incumbent: Incumbent, point: Point) -> None:
    """With the follower's very answer if that is short, and else with a box round it."""
    model = incumbent.model
    leader = {x: point[x] for x in model.leader_variables}
    for response in responses_for(incumbent).at(floats_of(model, leader))[:1]:
        answer = {y: nearby(exact(v), exact(SHORT_ANSWER * (1 + abs(v)))) for y, v in response.values.items()}
        if all(v.q <= SHORT_DENOMINATOR for v in answer.values()) and judge_point(incumbent, leader | answer):
            return
    confine(incumbent, leader, EFFORT)
