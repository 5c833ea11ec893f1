"""Points for a spatial tree: local solves of the whole problem, from its relaxations' points and from random ones."""

from functools import cached_property

import numpy as np

from ...exact.arrays import Floats
from ...kernel.problem import Model
from ..context import Context
from ..node import Node
from ..plugin import Heuristic
from ..relaxations.spatial import Spatial
from .explorer import NEARLY_WHOLE, Explorer
from .roaming import Roaming

# All times are predicted seconds, so that a run does not depend on the machine.
ROOT_SECONDS = 0.25  # for random starts before the tree is grown
ROOT_AGREEMENT = 4  # they end sooner, once so many have reached the best value
SHARE, POINTLESS_SHARE = 0.3, 1.0  # of the other units' work: while there is a point, and while there is none
FADING_SECONDS = 0.3  # after this long with no better point, its share has halved
URGENT_SHARE = 0.3  # more, for relaxed points that are nearly feasible
LEAST_VISIT_SECONDS = 1e-3  # that a visit is taken to cost the other units
MOST_ENTRIES = 2 * 10**7  # variables times rows, since slopes are held in a dense matrix
NEARLY_FEASIBLE = 1e-5  # relative to a row's terms


def fits_dense_slopes(model: Model) -> bool:
    return len(model.variables) * (len(model.leader_rows) + len(model.follower_rows)) <= MOST_ENTRIES


class LocalPoints(Heuristic):
    name = "local-points"
    priority = 700
    relaxations = (Spatial,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return context.is_explicit and fits_dense_slopes(context.model)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.spent = 0.0  # since the last better point
        self._total = 0.0
        self._others_before = 0.0  # the other units' work when that point was found
        self._visits = self._turns = 0
        self._urgent_misses = 0

    @cached_property
    def explorer(self) -> Explorer:
        return Explorer(self.context)

    @cached_property
    def roaming(self) -> Roaming:
        return Roaming(self.explorer)

    def process(self, node: Node) -> None:
        incumbent, clock = self.context.incumbent, self.context.clock
        upper, work = incumbent.upper, clock.work
        self._visits += 1
        with np.errstate(all="ignore"):
            self._search(node)
            self.explorer.hand_in()
        self.spent += clock.work - work
        self._total += clock.work - work
        if incumbent.upper != upper:
            self.spent, self._others_before, self._urgent_misses = 0.0, self._others, 0

    @property
    def _others(self) -> float:
        return max(self.context.clock.work - self._total, LEAST_VISIT_SECONDS * self._visits)

    def _is_due(self, extra_share: float = 0.0) -> bool:
        share = POINTLESS_SHARE if self.context.incumbent.upper is None else SHARE / (1 + self.spent / FADING_SECONDS)
        return self.spent <= (share + extra_share) * (self._others - self._others_before)

    def _search(self, node: Node) -> None:
        explorer, point = self.explorer, self._relaxed(node)
        if point is not None and self._is_promising(point):
            # The tree cannot close this node without a point, so one is sought however the budget stands.
            self._urgent_misses += 1
            if explorer.is_linear_once_whole or self._urgent_misses.bit_count() == 1 or self._is_due(URGENT_SHARE):
                explorer.adopt(point, node.tight)
        elif point is not None and (not self._turns or self._is_due()):
            self._turns += 1
            if self._turns % 2:
                self.roaming.start_from(point, node.tight)
            else:
                self.roaming.roam()
        elif self._visits > 1 and self._is_due():
            self.roaming.roam()
        if self._visits == 1 and not self.context.worker_id:
            self._explore_root()

    def _explore_root(self) -> None:
        clock = self.context.clock
        end = clock.work + ROOT_SECONDS
        while clock.work < end and self.explorer.agreement < ROOT_AGREEMENT and not self.context.cutoff.is_over:
            self.roaming.roam()
            if self.context.incumbent.upper is None:
                self.explorer.hand_in()

    def _relaxed(self, node: Node) -> Floats | None:
        if (values := self.context.relaxation.relaxed_point(node)) is None:
            return None
        program = self.explorer.program
        point = np.array([values.get(name, 0.0) for name in program.variables])
        return np.clip(point, program.low, program.high) if np.isfinite(point).all() else None

    def _is_promising(self, point: Floats) -> bool:
        """Whether the point is nearly feasible, and better than the best by enough to keep its node open."""
        explorer, program = self.explorer, self.explorer.program
        if (np.abs(point - np.round(point))[program.is_integer] > NEARLY_WHOLE).any():
            return False
        if not explorer.is_linear_once_whole:
            value = explorer.candidates.value_at(point)
            if value >= explorer.candidates.value - explorer.candidates.noise(value):
                return False
            if program.violation(point) > NEARLY_FEASIBLE:
                return False
        return explorer.is_answer_optimal(point)
