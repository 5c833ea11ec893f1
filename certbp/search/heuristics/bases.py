"""Points for a linear follower under a convex leader: a local search over the follower's optimal bases."""

from typing import NamedTuple

import numpy as np

from ...exact.rationals import to_float
from ...lp.masks import mask_of, members_of
from ...lp.scaled import Estimate
from ..context import Context
from ..node import Node
from ..plugin import Heuristic
from ..relaxations.convex import ConvexRelaxation

SEARCH_NODES = 20  # between searches; early on, they also come at each power of two
FIRST_ANSWERS, ANSWERS_PER_NODE = 40.0, 0.08  # allowed after each better point; the first is usually the best
MOST_MOVES = 20  # tried from one basis
NEGLIGIBLE = 1e-9  # for multipliers and gains, which are scaled to about 1


class _Basis(NamedTuple):
    tight: int  # the rows on which the follower has multipliers
    best: Estimate  # the leader's best point among those where they stay tight


class BasisSearch(Heuristic):
    name = "basis-search"
    priority = 700
    relaxations = (ConvexRelaxation,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.relaxation = context.shared(ConvexRelaxation)
        self.program = self.relaxation.program
        units = zip(self.program.row_units, context.follower.cone.row_units, strict=False)
        self._slack_units = np.array([to_float(mine / its) for mine, its in units])  # from our rows' to the follower's
        self._seen: set[int] = set()
        self._allowed, self._last_node = FIRST_ANSWERS, 0  # the follower's answers that may still be worked out

    def process(self, node: Node) -> None:
        nodes = self.context.nodes_processed
        self._allowed, self._last_node = self._allowed + ANSWERS_PER_NODE * (nodes - self._last_node), nodes
        if self._allowed <= 0 or (nodes.bit_count() > 1 and nodes % SEARCH_NODES):
            return
        basis = self._answer_to(self.relaxation.below_target(node))
        if basis is None:
            return
        while better := self._better_neighbour(basis):
            basis = better
        if basis.best.value < self.relaxation.cutoff - NEGLIGIBLE:
            self._allowed = FIRST_ANSWERS
            answer = self.program.solve(basis.tight, basis.best)
            if answer.point:
                self.relaxation.hand_in(answer)

    def _better_neighbour(self, basis: _Basis) -> _Basis | None:
        """Release each row that holds the leader back, see where the leader goes, and let the follower answer."""
        self.context.clock.poll()
        if (weights := basis.best.weights) is None:
            return None
        holding = sorted((i for i in members_of(basis.tight) if weights[i] < -NEGLIGIBLE), key=weights.__getitem__)
        moves = (self._answer_to(self.program.estimate(basis.tight ^ 1 << i)) for i in holding[:MOST_MOVES])
        return next((move for move in moves if move and move.best.value < basis.best.value - NEGLIGIBLE), None)

    def _answer_to(self, estimate: Estimate | None) -> _Basis | None:
        """The follower's optimal basis at this x. None if it was seen before."""
        if estimate is None or estimate.point is None:
            return None
        self._allowed -= 1
        slacks = self.program.slacks(estimate)[: len(self._slack_units)]
        weights = self.context.follower.respond(slacks * self._slack_units)
        if weights is None or (tight := mask_of(np.abs(weights) > NEGLIGIBLE)) in self._seen:
            return None
        self._seen.add(tight)
        best = self.program.estimate(tight)
        return None if best is None or best.point is None else _Basis(tight, best)
