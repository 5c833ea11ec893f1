"""Tightens ranges with the linear relaxation: by its multipliers, or by minimising and maximising each variable."""

import math

import numpy as np

from ...exact.rationals import to_float
from ...lp.rlt.program import Outcome, Program
from ..branching.ranges import violations
from ..context import Context
from ..domain import Domain
from ..node import Branching, Node
from ..plugin import Propagator
from ..relaxations.spatial import Spatial
from ..relaxators.products import emptiness

REDUCED_COST_GAIN = 0.35  # of a range; each fact repeats the whole leaf
MOST_TIGHTENINGS = 3  # in a row, by multipliers
ROOT_GAIN, NODE_GAIN = 0.05, 0.2  # of a range
ROOT_ROUNDS, NODE_ROUNDS = 30, 2
NODE_VARIABLES = 20  # below the root, only the ranges that the bound depends on most are tightened
SHARE = 0.15  # of the other plugins' work
REFUND = 0.97  # of the work on a node, if it was tightened
MOST_CREDIT = 1.0  # predicted seconds
IDLE_EFFORT = 0.1  # predicted seconds with no fact, after which a node is left as it is
MOST_COLUMNS = 600  # beyond these a program is too dear to solve for each variable, unless one lacks an end
SEPARATIONS, MOST_ENTRIES = 2, 6000  # rounds of adding rows for each end at the root, until the program is this large


class ReducedCosts(Propagator):
    """Moving a variable raises the bound at the rate of its reduced cost, so it cannot move far."""

    name = "reduced-costs"
    priority = 400
    relaxations = (Spatial,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.spatial, self.cutoff = context.shared(Spatial), context.cutoff

    def process(self, node: Node) -> Branching | None:
        state = self.spatial.state(node)
        if state.solved is None or self.cutoff.target is None or state.tightenings > MOST_TIGHTENINGS:
            return None
        if self.cutoff.is_enclosed_by(node.proof):  # what is left would be slivers, in which no vertex is exact
            return None
        domain, lift = Domain(self.spatial, node), to_float(self.spatial.level - state.solved.level)
        domain.use(state.solved.bounding, REDUCED_COST_GAIN, lift=lift)
        return domain.branching()


class ExtremeValues(Propagator):
    """Solves two linear programs for a variable. It is the only way to find ends that no single row gives."""

    name = "extreme-values"
    priority = 390
    relaxations = (Spatial,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.spatial = context.shared(Spatial)
        self._credit = 0.0  # predicted seconds that it may still spend
        self._last = self.context.clock.work

    def process(self, node: Node) -> Branching | None:
        """It earns time by a share of the other plugins' work, and by each fact that it finds."""
        clock, state = self.context.clock, self.spatial.state(node)
        self._credit = min(self._credit + SHARE * (clock.work - self._last), MOST_CREDIT)
        self._last = clock.work
        is_needed = state.is_top and (state.solved is None or not state.box.is_bounded.all())
        is_cheap = self.spatial.columns.width <= MOST_COLUMNS
        is_due = is_cheap and (state.is_top or self._credit > 0) and not self.context.cutoff.is_enclosed_by(node.proof)
        if state.tightenings > (ROOT_ROUNDS if state.is_top else NODE_ROUNDS) or not (is_needed or is_due):
            return None
        branching = self._tightened(node, state.is_top)
        spent, self._last = clock.work - self._last, clock.work
        if not state.is_top:
            self._credit -= spent * (1 - REFUND if branching is not None or self.context.is_closed(node) else 1)
        return branching

    def _tightened(self, node: Node, is_root: bool) -> Branching | None:
        spatial, state, clock = self.spatial, self.spatial.state(node), self.context.clock
        variables = self._chosen(node, is_root)
        if not variables:
            return None
        domain, program, gain = Domain(spatial, node), spatial.program(node), ROOT_GAIN if is_root else NODE_GAIN
        if self.context.cutoff.target is not None:
            program.impose_goal()
        count = len(spatial.variables)
        # The least and the greatest t in any solution so far. An end that one of them is near cannot move.
        least, greatest = np.full(count, math.inf), np.full(count, -math.inf)
        if state.solved is not None:
            least = greatest = state.solved.point[1 : count + 1]
        deadline = clock.work + IDLE_EFFORT
        for i in variables:
            if clock.work > deadline and state.box.is_bounded[i]:
                continue
            for sign in (1, -1):
                is_reached = least[i] < gain and not state.box.is_free[i] if sign > 0 else greatest[i] > 1 - gain
                if is_reached and (sign > 0 or state.box.is_bounded[i]):
                    continue
                outcome = self._extreme(program, i, sign, SEPARATIONS if is_root else 0)
                if outcome is Outcome.EMPTY:
                    if proof := emptiness(spatial, node, program.dual_sum(with_objective=False)):
                        node.offer(proof)
                    return None
                if outcome is Outcome.SOLVED:
                    point = program.point[1 : count + 1]
                    least, greatest = np.minimum(least, point), np.maximum(greatest, point)
                    cut_off = point[i] if sign > 0 else 1 - point[i]
                    may_tighten = cut_off > gain or spatial.is_integer[i] or not state.box.is_bounded[i]
                    if may_tighten and domain.use(program.dual_sum(with_objective=False), gain, only=i):
                        deadline = clock.work + IDLE_EFFORT
        return domain.branching()

    def _chosen(self, node: Node, is_root: bool) -> list[int]:
        spatial, state = self.spatial, self.spatial.state(node)
        box = state.box
        if is_root:
            return np.flatnonzero((spatial.is_curved & (box.scales != 0)) | ~box.is_bounded).tolist()
        if state.solved is None:
            return np.flatnonzero(~box.is_bounded).tolist()
        scores = violations(spatial, state.solved) * ~(spatial.is_integer & (box.scales <= 1))
        return [i for i in np.argsort(-scores, kind="stable")[:NODE_VARIABLES].tolist() if scores[i] > 0]

    def _extreme(self, program: Program, i: int, sign: int, separations: int) -> Outcome:
        program.optimise_column(i + 1, sign)
        outcome = program.solve()
        if outcome is Outcome.UNBOUNDED and program.add_all_products():
            outcome = program.solve()
        for _ in range(separations):
            is_sparse = len(program.rows.values) <= MOST_ENTRIES
            if outcome is Outcome.SOLVED and is_sparse and program.add_broken_rows():
                outcome = program.solve()
        return outcome
