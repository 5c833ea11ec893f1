"""Points for any problem: let the follower answer globally, descend along its answers, and make the result exact."""

import math
from functools import cached_property

import numpy as np

from ...exact.arrays import Floats
from ...exact.rationals import to_float
from ...exact.systems import System
from ...nlp.model import NonlinearProgram
from ...robust.scenarios import Multiplier
from ..context import Context, NoRelaxation, has_linear_program
from ..lower_level.branches import Branch, Ground
from ..lower_level.witness import POINT_SHARE
from ..node import Node
from ..plugin import Heuristic
from ..relaxations.spatial import Spatial
from .candidates import FLOATING_NOISE
from .exact_repair import Landing
from .explorer import NEARLY_WHOLE
from .local import (
    FADING_SECONDS,
    LEAST_VISIT_SECONDS,
    NEARLY_FEASIBLE,
    POINTLESS_SHARE,
    SHARE,
    URGENT_SHARE,
    fits_dense_slopes,
)
from .runaways import constant_multipliers, pursue

# All times are predicted seconds, so that a run does not depend on the machine.
ROOT_SECONDS = 0.3  # for random starts before the tree is grown
ROOT_AGREEMENT = 4  # they end sooner, once so many have reached the best value
FIRST_EFFORT, EFFORT_GROWTH = 1.5, 3.0  # of a nested search, and its factor at each further attempt on one value
MOST_ATTEMPTS = 3  # at one value, after which it is taken to lie just outside the feasible set
MOST_LANDINGS = 3  # in one visit
NEAR_ENOUGH = 0.3  # of the gap: a point that came this near to its floating value is not tried again
MOST_STEPS = 10  # from branch to branch, in one descent
MOST_RIVALS = 3
MOST_PINCHES = 6
MOST_ANSWERS = 3  # local optima of the follower from which the leader descends, at one choice
ROAMING_TURN = 4  # one start in so many is random, though there is a relaxed point
HINTED_SHARE = 1 / 4  # of the random points, whose own answers are tried too
BISECTIONS = 30  # towards the edge of the choices at which an answer stays optimal
RUN_OFF = 1e5  # times a variable's size
MOST_PURSUITS = 12  # of paths to infinity, each with other multipliers
SAME_VALUE = 1e-6  # relative


class BilevelPoints(Heuristic):
    name = "bilevel-points"
    priority = 700
    relaxations = (Spatial, NoRelaxation)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return not context.is_explicit and fits_dense_slopes(context.model)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        relaxation, model = context.relaxation, context.model
        self.relaxed_point = relaxation.relaxed_point
        if isinstance(relaxation, Spatial) and model.integers and not has_linear_program(model):
            self.relaxed_point = relaxation.inner_point  # branching on whole answers leaves x on their edges
        self.incumbent, self.model, self.clock = context.incumbent, context.model, context.clock
        self.spent = 0.0  # since the last better point
        self._total = self._others_before = 0.0
        self._visits = self._turns = self._urgent_misses = self._urgent_hits = 0
        self._random = np.random.default_rng(context.worker_id)
        self._found: list[Branch] = []  # feasible in floats, and not yet made exact
        self._best: Branch | None = None
        self._agreement = 0
        self._attempts: list[float] = []  # the values of the points that were landed
        self._pursued: list[list[Multiplier]] = []
        self._started: set[bytes] = set()

    @cached_property
    def ground(self) -> Ground:
        return Ground(self.incumbent)

    @cached_property
    def _region(self) -> NonlinearProgram:
        """For the ranges of the variables, and random points in them."""
        rows = (*self.ground.leader.generators, *self.ground.follower.generators)
        named = tuple(g._replace(name=str(i)) for i, g in enumerate(rows))
        return NonlinearProgram(
            System(self.model.objective, named), self.clock, self.model.variables, self.model.integers
        )

    def process(self, node: Node) -> None:
        upper, work = self.incumbent.upper, self.clock.work
        self._visits += 1
        with np.errstate(all="ignore"):
            self._search(node)
            self._hand_in()
        self.spent += self.clock.work - work
        self._total += self.clock.work - work
        if self.incumbent.upper != upper:
            self.spent, self._others_before = 0.0, self._others
            self._urgent_misses = self._urgent_hits = 0

    @property
    def _others(self) -> float:
        return max(self.clock.work - self._total, LEAST_VISIT_SECONDS * self._visits)

    def _is_due(self, extra_share: float = 0.0) -> bool:
        share = POINTLESS_SHARE if self.incumbent.upper is None else SHARE / (1 + self.spent / FADING_SECONDS)
        return self.spent <= (share + extra_share) * (self._others - self._others_before)

    def _search(self, node: Node) -> None:
        values = self.relaxed_point(node)
        relaxed = None if values is None else np.array([values.get(name, 0.0) for name in self.model.variables])
        if relaxed is not None and self._is_urgent(relaxed):
            self.start_from(relaxed)
        elif self._visits == 1 or self._is_due():
            self._turns += 1
            if relaxed is None or self._turns % ROAMING_TURN == 0 or not self.start_from(relaxed):
                self._roam()
        if self._visits == 1 and not self.context.worker_id:
            self._explore_root()

    def _is_urgent(self, point: Floats) -> bool:
        """Whether it is about feasible and better than the best, so that the tree cannot close its node without it."""
        region, value = self._region, float(self.ground.objective.values(point)[0])
        margin = self._noise(value) if self.incumbent.request.bound is None else 0.0
        if (
            not value < self._upper - margin
            or (np.abs(point - np.round(point))[region.is_integer] > NEARLY_WHOLE).any()
        ):
            return False
        if not region.violation(point) <= NEARLY_FEASIBLE:
            return False
        self._urgent_misses += 1
        is_cheap = self.ground.responses.is_linear or region.is_integer.any()
        may_look = is_cheap or self._urgent_misses.bit_count() == 1 or self._is_due(URGENT_SHARE)
        point = np.where(region.is_integer, np.round(point), point)
        if not may_look or not (self.ground.is_answer_optimal(point) or self.ground.is_answer_near(point)):
            return False
        self._urgent_hits += 1
        return self._is_finite or self._urgent_hits.bit_count() == 1 or self._is_due(URGENT_SHARE)

    @cached_property
    def _is_finite(self) -> bool:
        """Whether a tree has only so many relaxed points, none of which may be passed over."""
        return self._region.is_linear_in(~self._region.is_integer)

    def _explore_root(self) -> None:
        end = self.clock.work + ROOT_SECONDS
        while self.clock.work < end and self._agreement < ROOT_AGREEMENT and not self.context.cutoff.is_over:
            self._roam()
            if self.incumbent.request.bound is not None:  # any point below it ends the search
                self._hand_in()

    def _roam(self) -> None:
        """From a random point, or from the best one with some variables drawn anew or its integers moved by 1."""
        region, random = self._region, self._random
        self.clock.poll()
        region.charge(1)
        point = region.random_point(random)
        if self._best is not None and len(point) > 2 and random.random() < 1 / 2:
            near = self._best.point + region.is_integer * random.choice([-1, 1], len(point))
            is_drawn = random.random(len(point)) < 2 / len(point)
            point = np.where(is_drawn, np.where(region.is_integer, near, point), self._best.point)
        self.start_from(point, is_hint=random.random() < HINTED_SHARE)

    def start_from(self, point: Floats, is_hint: bool = True) -> bool:
        """Whether the point was a new one. Its own answer may be a hint at a tie from which the leader would gain."""
        region, ground = self._region, self.ground
        point = np.clip(np.where(region.is_integer, np.round(point) + 0.0, point), region.low, region.high)
        if not np.isfinite(point).all() or point.tobytes() in self._started:
            return False
        self._started.add(point.tobytes())
        if not self.model.follower_variables:
            self._descend(ground.through(point))
            return True
        if not ground.responses.at(point):
            point = ground.loose(point).solved().point  # to where the follower has an answer
        answers = [response.point for response in ground.responses.at(point) if not response.has_run_off][:MOST_ANSWERS]
        if answers and (favourite := ground.responses.favourite(answers[0], ground.leader.generators)) is not None:
            answers.insert(0, favourite)
        if is_hint and not any(np.allclose(point, answer) for answer in answers):
            answers.append(point)
        is_found = False
        for answer in answers:
            branch = ground.through(answer)
            is_found |= (has_end := self._descend(branch))
            if not (has_end and branch.is_balanced) and branch.own and ground.is_answer_optimal(answer):
                is_found |= self._descend(ground.frozen(answer))
        if answers and not is_found and (inside := ground.loose(answers[0]).solved()).is_feasible:
            for response in ground.responses.at(inside.point)[:1]:  # where the leader's rows can be met at all
                self._descend(ground.through(response.point))
        return True

    def _descend(self, start: Branch) -> bool:
        """Whether it found a feasible point."""
        branch = self._along(start)
        if branch is None:
            return False
        for _ in range(MOST_STEPS):
            ends = (
                self._along(neighbour, branch.value - self._noise(branch.value)) for neighbour in branch.neighbours()
            )
            if (lower := next(filter(None, ends), None)) is None:
                break
            branch = lower
        if self._best is not None and math.isclose(branch.value, self._best.value, rel_tol=SAME_VALUE, abs_tol=1e-9):
            self._agreement += 1
        elif self._best is None or branch.value < self._best.value:
            self._best, self._agreement = branch, 1
        return True

    def _along(self, start: Branch, ceiling: float = math.inf) -> Branch | None:
        """The lowest point of the branch, below the ceiling, up to where another answer becomes better."""
        branch, outside = start, None
        for _ in range(MOST_RIVALS + 1):
            branch = branch.solved()
            self._pursue_if_run_off(start, branch)
            if not branch.is_feasible or branch.value >= ceiling:
                break
            if branch.is_optimal_at(branch.point):
                self._found.append(branch := self._near_limit(branch))
                return branch
            outside, better = branch, self.ground.responses.at(branch.point)[0].point
            branch = branch.shutting_out(better, start.point) or branch.against(better)
        if outside is None or outside.value >= self._level or not self.ground.is_answer_optimal(start.point):
            return None
        edge = self._edge(start, outside)
        return edge if edge is not None and edge.value < ceiling else None

    def _near_limit(self, branch: Branch) -> Branch:
        """Where the follower is left with a single answer it has no multipliers, so the point stays just short."""
        for _ in range(MOST_PINCHES if branch.is_pinched else 0):
            further = branch.pinched_further()
            if not (further.is_feasible and further.value < branch.value):
                break
            branch, gain = further, branch.value - further.value
            if gain < self._gap(branch.value):  # and what is left is a small share of that
                break
        return branch

    def _pursue_if_run_off(self, start: Branch, end: Branch) -> None:
        is_far = (np.abs(end.point) > RUN_OFF * np.maximum(self._region.sizes, 1)).any()
        is_open_ended = not end.is_feasible and np.isinf(self._region.high - self._region.low).any()
        if (is_far or is_open_ended) and len(self._pursued) < MOST_PURSUITS:
            multipliers = constant_multipliers(start)
            if multipliers is not None and multipliers not in self._pursued:
                self._pursued.append(multipliers)
                pursue(self.context, multipliers)

    def _edge(self, inside: Branch, outside: Branch) -> Branch | None:
        """The last feasible point on the way from one choice of the leader to another."""
        start, good, bad, edge = inside, inside.point, outside.point, None
        for _ in range(BISECTIONS):
            middle = inside.moved_to((good + bad) / 2)
            if middle.is_feasible and self.ground.is_answer_optimal(middle.point):
                good, inside, edge = middle.point, middle, middle
                if outside.value >= middle.value:
                    break
            else:
                bad = (good + bad) / 2
            ends = [self.ground.objective.values(point)[0] for point in (good, bad)]
            if min(ends) >= self._level or abs(ends[0] - ends[1]) < self._noise(ends[0]):
                break
        edge = self._short_of(bad, start) or edge
        self._found += [] if edge is None else [edge]
        return edge

    def _short_of(self, beyond: Floats, start: Branch) -> Branch | None:
        """If the better answer there has only just become open: the lowest point at which it is safely shut out."""
        for better in self.ground.responses.at(beyond)[:1]:
            if (guarded := start.shutting_out(better.point, start.point)) is not None:
                end = guarded.solved()
                return end if end.is_feasible and self.ground.is_answer_optimal(end.point) else None
        return None

    @property
    def _upper(self) -> float:
        """The best point's value, or the bound that was asked for if that is lower; less the objective's constant."""
        ends = [end for end in (self.incumbent.upper, self.incumbent.request.bound) if end is not None]
        return to_float(min(ends) - self.model.objective.constant) if ends else math.inf

    @property
    def _level(self) -> float:
        """What a point must beat to be of use."""
        return min([self._upper, *(branch.value for branch in self._found)])

    def _gap(self, value: float) -> float:
        return to_float(self.incumbent.request.gap) * max(abs(value + to_float(self.model.objective.constant)), 1)

    def _noise(self, value: float) -> float:
        return max(self._gap(value) * to_float(POINT_SHARE), FLOATING_NOISE * abs(value), FLOATING_NOISE**2)

    def _hand_in(self) -> None:
        """Make the best of the new points exact, or else the next best."""
        found, self._found = sorted(self._found, key=lambda branch: branch.value), []
        tried: list[float] = []
        for branch in found:
            value, noise = branch.value, self._noise(branch.value)
            attempts = sum(abs(value - other) <= noise for other in self._attempts)
            allowed = 1 if self._upper - value < NEAR_ENOUGH * self._gap(value) else MOST_ATTEMPTS
            margin = noise if self.incumbent.request.bound is None else 0.0
            is_new = all(abs(value - other) > noise for other in tried)
            if value < self._upper - margin and attempts < allowed and is_new and len(tried) < MOST_LANDINGS:
                tried.append(value)
                self._attempts.append(value)
                Landing(self.context, branch, FIRST_EFFORT * EFFORT_GROWTH**attempts).run()
