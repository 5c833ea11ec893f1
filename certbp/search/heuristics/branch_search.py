"""Local search with any follower: let it answer globally, and descend along the branches of its answers."""

import math

import numpy as np

from ...exact.arrays import Floats
from ...exact.systems import System
from ...nlp.model import NonlinearProgram
from ...robust.scenarios import Multiplier
from ..context import Context
from ..lower_level.branches import BilevelProgram, Branch
from .candidates import Candidates
from .curve_search import constant_multipliers, search_with_multipliers
from .perturbation import perturbed

MOST_STEPS = 10  # from branch to branch, in one descent
MOST_COMPETITORS = 3
MOST_APPROACHES = 6  # to a point that has no multipliers
MOST_ANSWERS = 3  # local optima of the follower from which the leader descends, at one choice
HINTED_SHARE = 1 / 4  # of the random points, whose own answers are tried too
BISECTIONS = 30  # towards the edge of the choices at which an answer stays optimal
FAR = 1e5  # times a variable's size: a descent that ends there may be on its way to infinity
MOST_CURVE_SEARCHES = 12  # each with other multipliers


class BranchSearch:
    def __init__(self, context: Context, candidates: Candidates, random: np.random.Generator) -> None:
        self.context, self.candidates, self.random, model = context, candidates, random, context.model
        self.bilevel = BilevelProgram(context.incumbent)
        self.responses = self.bilevel.responses
        rows = (*self.bilevel.leader.generators, *self.bilevel.follower.generators)
        self.program = NonlinearProgram(System(model.objective, rows), context.clock, model.variables, model.integers)
        self.has_cheap_check = self.responses.is_linear or bool(model.integers)
        self._started: set[bytes] = set()
        self._searched_multipliers: list[list[Multiplier]] = []

    def is_answer_optimal(self, point: Floats) -> bool:
        """Or near the optimal one: a relaxation comes no closer where the follower has little room."""
        point = self.program.rounded(point)
        return self.bilevel.is_answer_optimal(point) or self.bilevel.is_answer_near(point)

    def adopt(self, point: Floats) -> None:
        self.start_from(point)

    def restart(self) -> None:
        """From a random point, or from one near the best."""
        program, random, best = self.program, self.random, self.candidates.best
        program.clock.poll()
        program.charge(1)
        if best is not None and len(best.point) > 2 and random.random() < 1 / 2:
            point = perturbed(program, best.point, random)
        else:
            point = program.random_point(random)
        self.start_from(point, is_hint=random.random() < HINTED_SHARE)

    def start_from(self, point: Floats, tight: int = 0, is_hint: bool = True) -> bool:
        """Whether the point was a new one. Its own answer may be a hint at a tie from which the leader would gain."""
        bilevel, responses = self.bilevel, self.responses
        point = np.clip(self.program.rounded(point), self.program.low, self.program.high)
        if not np.isfinite(point).all() or point.tobytes() in self._started:
            return False
        self._started.add(point.tobytes())
        if not responses.at(point):
            point = bilevel.relaxed(point).solved().point  # to where the follower has an answer
        answers = [response.point for response in responses.at(point) if not response.has_diverged][:MOST_ANSWERS]
        if answers and (optimistic := responses.optimistic(answers[0], bilevel.leader.generators)) is not None:
            answers.insert(0, optimistic)
        if is_hint and not any(np.allclose(point, answer) for answer in answers):
            answers.append(point)
        for answer in answers:
            branch = bilevel.through(answer)
            if not (self._descend(branch) and branch.is_balanced) and branch.own and bilevel.is_answer_optimal(answer):
                self._descend(bilevel.frozen(answer))
        return True

    def _descend(self, start: Branch) -> bool:
        """From branch to branch. Whether it found a feasible point."""
        if (branch := self._along(start)) is None:
            return False
        for _ in range(MOST_STEPS):
            ceiling = branch.value - self.candidates.noise(branch.value)
            ends = (self._along(neighbour, ceiling) for neighbour in branch.neighbours())
            if (lower := next(filter(None, ends), None)) is None:
                break
            self.candidates.add(branch.point, branch, is_independent=False)
            branch = lower
        self.candidates.add(branch.point, branch)
        return True

    def _along(self, start: Branch, ceiling: float = math.inf) -> Branch | None:
        """The lowest point of the branch, below the ceiling, up to where another answer becomes better."""
        branch, outside = start, None
        for _ in range(MOST_COMPETITORS + 1):
            branch = branch.solved()
            self._seek_curve_if_diverged(start, branch)
            if not branch.is_feasible or branch.value >= ceiling:
                break
            if branch.is_optimal_at(branch.point):
                return self._near_limit(branch)
            outside, better = branch, self.responses.at(branch.point)[0].point
            branch = branch.shutting_out(better, start.point) or branch.against(better)
        if outside is None or outside.value >= self.candidates.level or not self.bilevel.is_answer_optimal(start.point):
            return None
        edge = self._edge(start, outside)
        return edge if edge is not None and edge.value < ceiling else None

    def _near_limit(self, branch: Branch) -> Branch:
        """Where the follower is left with a single answer it has no multipliers, so the point stays just short."""
        for _ in range(MOST_APPROACHES if branch.has_vast_multipliers else 0):
            further = branch.with_larger_multipliers()
            if not (further.is_feasible and further.value < branch.value):
                break
            branch, gain = further, branch.value - further.value
            if gain < self.candidates.gap(branch.value):  # and what is left is a small share of that
                break
        return branch

    def _seek_curve_if_diverged(self, start: Branch, end: Branch) -> None:
        is_open_ended = not end.is_feasible and np.isinf(self.program.high - self.program.low).any()
        may_have_diverged = is_open_ended or self.program.is_beyond(end.point, FAR).any()
        if may_have_diverged and len(self._searched_multipliers) < MOST_CURVE_SEARCHES:
            multipliers = constant_multipliers(start)
            if multipliers is not None and multipliers not in self._searched_multipliers:
                self._searched_multipliers.append(multipliers)
                search_with_multipliers(self.context, multipliers)

    def _edge(self, inside: Branch, outside: Branch) -> Branch | None:
        """The last feasible point on the way from one choice of the leader to another."""
        start, good, bad, edge = inside, inside.point, outside.point, None
        for _ in range(BISECTIONS):
            middle = inside.moved_to((good + bad) / 2)
            if middle.is_feasible and self.bilevel.is_answer_optimal(middle.point):
                good, inside, edge = middle.point, middle, middle
                if outside.value >= middle.value:
                    break
            else:
                bad = (good + bad) / 2
            ends = [self.candidates.value(point) for point in (good, bad)]
            if min(ends) >= self.candidates.level or abs(ends[0] - ends[1]) < self.candidates.noise(ends[0]):
                break
        return self._short_of(bad, start) or edge

    def _short_of(self, beyond: Floats, start: Branch) -> Branch | None:
        """If the better answer there has only just become feasible: the lowest point at which it is safely shut out."""
        for better in self.responses.at(beyond)[:1]:
            if (guarded := start.shutting_out(better.point, start.point)) is not None:
                end = guarded.solved()
                return end if end.is_feasible and self.bilevel.is_answer_optimal(end.point) else None
        return None
