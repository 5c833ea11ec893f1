"""When to run local searches: from the relaxations' points and from other starts, within a share of the tree's work."""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...exact.arrays import Floats
from ...nlp.model import NEARLY_FEASIBLE
from ..context import Context, NoRelaxation, Relaxation, has_linear_program
from ..node import Node
from ..plugin import Heuristic
from ..relaxations.single_level import SingleLevel
from ..relaxations.spatial import Spatial
from .branch_search import BranchSearch
from .candidates import Candidates
from .lifted_search import LiftedSearch

# All times are predicted seconds, so that a run does not depend on the machine.
ROOT_SECONDS = 0.25  # for random starts before the tree is grown
ROOT_AGREEMENT = 4  # they end sooner, once so many have reached the best value
SHARE, SHARE_WITHOUT_POINT = 0.3, 1.0  # of the other plugins' work
FADING_SECONDS = 0.3  # after this long with no better point, its share has halved
URGENT_SHARE = 0.3  # more, for relaxed points that are nearly feasible
LEAST_NODE_SECONDS = 1e-3  # that a node is taken to cost the other plugins
RESTART_PERIOD = 3  # one start in so many ignores the relaxed point
MOST_ENTRIES = 2 * 10**7  # variables times rows, since slopes are held in a dense matrix
NEARLY_WHOLE = 1e-6


class LocalPoints(Heuristic):
    """For a problem that its lifted rows state in full, but for the optimality of a linear follower."""

    name = "local-points"
    priority = 700
    relaxations: ClassVar[tuple[type[Relaxation], ...]] = (Spatial,)
    search_type: ClassVar[type[LiftedSearch | BranchSearch]] = LiftedSearch

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return context.is_explicit and _fits_dense_slopes(context)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._spent = self._total = 0.0  # since the last better point, and in all
        self._others_before = 0.0  # the other plugins' work when that point was found
        self._nodes = self._starts = 0
        self._checks = self._adoptions = 0  # of nearly feasible points, since the last better point

    @cached_property
    def search(self) -> LiftedSearch | BranchSearch:
        return self.search_type(self.context, Candidates(self.context), np.random.default_rng(self.context.worker_id))

    def process(self, node: Node) -> None:
        incumbent, clock = self.context.incumbent, self.context.clock
        upper, work = incumbent.upper, clock.work
        self._nodes += 1
        with np.errstate(all="ignore"):
            self._search_at(node)
            if self._nodes == 1 and not self.context.worker_id:
                self._explore_root()
            self.search.candidates.repair_best()
        self._spent += clock.work - work
        self._total += clock.work - work
        if incumbent.upper != upper:
            self._spent, self._others_before = 0.0, self._others
            self._checks = self._adoptions = 0

    @property
    def _others(self) -> float:
        return max(self.context.clock.work - self._total, LEAST_NODE_SECONDS * self._nodes)

    def _is_due(self, extra_share: float = 0.0) -> bool:
        has_point = self.context.incumbent.upper is not None
        share = SHARE / (1 + self._spent / FADING_SECONDS) if has_point else SHARE_WITHOUT_POINT
        return self._spent <= (share + extra_share) * (self._others - self._others_before)

    def _search_at(self, node: Node) -> None:
        point = self._relaxed(node)
        if point is not None and self._is_urgent(point):
            self.search.adopt(point)
        elif self._nodes == 1 or self._is_due():
            self._starts += 1
            if point is None or self._starts % RESTART_PERIOD == 0 or not self.search.start_from(point, node.tight):
                self.search.restart()

    def _explore_root(self) -> None:
        context, candidates = self.context, self.search.candidates
        end = context.clock.work + ROOT_SECONDS
        while context.clock.work < end and candidates.agreement < ROOT_AGREEMENT and not context.cutoff.is_over:
            self.search.restart()
            if context.incumbent.request.bound is not None:  # any point below it ends the search
                candidates.repair_best()

    def _relaxed_values(self, node: Node) -> Mapping[str, float] | None:
        return self.context.relaxation.relaxed_point(node)

    def _relaxed(self, node: Node) -> Floats | None:
        if (values := self._relaxed_values(node)) is None:
            return None
        program = self.search.program
        point = np.array([values.get(name, 0.0) for name in program.variables])
        return np.clip(point, program.low, program.high) if np.isfinite(point).all() else None

    def _is_urgent(self, point: Floats) -> bool:
        """Whether it is nearly feasible and better than the best, so that its node cannot close without a new point."""
        search, program = self.search, self.search.program
        if (np.abs(point - program.rounded(point)) > NEARLY_WHOLE).any():
            return False
        if not self._has_finite_tree:
            is_better = search.candidates.beats_incumbent(search.candidates.value(point))
            if not (is_better and program.violation(point) <= NEARLY_FEASIBLE):
                return False
        self._checks += 1
        if not ((search.has_cheap_check or self._may_spend(self._checks)) and search.is_answer_optimal(point)):
            return False
        self._adoptions += 1
        return self._has_finite_tree or self._may_spend(self._adoptions)

    def _may_spend(self, count: int) -> bool:
        """At each power of two, however the budget stands."""
        return count.bit_count() == 1 or self._is_due(URGENT_SHARE)

    @cached_property
    def _has_finite_tree(self) -> bool:
        """Then there are only so many relaxed points, none of which may be passed over."""
        return self.search.program.is_linear_in(~self.search.program.is_integer)


class BilevelPoints(LocalPoints):
    """The same for any follower and any robust row."""

    name = "bilevel-points"
    relaxations = (Spatial, NoRelaxation, SingleLevel)
    search_type = BranchSearch

    @classmethod
    def accepts(cls, context: Context) -> bool:
        """The single-level problem has a minimiser to start from only once its bound has been sought."""
        is_too_early = isinstance(context.relaxation, SingleLevel) and context.seeks_proof
        return not (context.is_explicit or is_too_early) and _fits_dense_slopes(context)

    def _relaxed_values(self, node: Node) -> Mapping[str, float] | None:
        relaxation, model = self.context.relaxation, self.context.model
        if isinstance(relaxation, Spatial) and model.integers and not has_linear_program(model):
            return relaxation.inner_point(node)  # branching on whole answers leaves x on their edges
        return relaxation.relaxed_point(node)


def _fits_dense_slopes(context: Context) -> bool:
    return len(context.model.variables) * len(context.model.rows) <= MOST_ENTRIES
