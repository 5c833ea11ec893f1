"""Splits on one pair: the follower's row is tight, or its multiplier is zero."""

import math
from typing import NamedTuple

import numpy as np

from ...lp.scaled import Estimate
from ..context import Context
from ..lower_level.convex_answers import offer_ray, offer_solution
from ..node import Branching, Node, by_pair
from ..plugin import BranchingRule, Relaxator
from ..pseudo_costs import Move, PseudoCosts
from ..relaxations.kkt import KktRelaxation

MOST_TRIALS = 3  # pairs whose children are solved before a split is chosen; more cost more than they save
LEAST_GAIN = 1e-3  # relative to the other child's, so that a split which moves only one child is still ranked


def _on_pair(relaxation: KktRelaxation, node: Node, pair: int) -> Branching:
    row = relaxation.rows[pair]
    return by_pair(node, row, relaxation.context.follower_rows[row].name)


class _Trial(NamedTuple):
    score: float
    branching: Branching


class PairBranching(BranchingRule):
    """Cuts off a point that beats the target. Earlier splits suggest the pairs, and trials choose among them."""

    name = "pair-branching"
    priority = 530
    relaxations = (KktRelaxation,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.relaxation = context.shared(KktRelaxation)
        self.costs = PseudoCosts(len(self.relaxation.rows))

    def process(self, node: Node) -> Branching | None:
        if (estimate := self.relaxation.below_target(node)) is None:
            return None
        sides, decided = self.relaxation.sides(estimate), node.tight | node.zero
        violated = [k for k in np.flatnonzero(sides.all(axis=0)).tolist() if not decided >> self.relaxation.rows[k] & 1]
        gaps = (sides * self.relaxation.units).prod(axis=0)
        promise = self.costs.rates().prod(axis=0) * gaps**2
        trials = []
        for pair in sorted(violated, key=lambda k: -promise[k])[:MOST_TRIALS]:
            trials.append(self._try(node, estimate, pair, gaps[pair]))
            if trials[-1].score == math.inf:
                break
        return max(trials, key=lambda trial: trial.score).branching if trials else None

    def _try(self, node: Node, estimate: Estimate, pair: int, gap: float) -> _Trial:
        branching, cutoff = _on_pair(self.relaxation, node, pair), self.relaxation.cutoff
        for side, child in enumerate(branching.children):
            if (found := self.relaxation.estimate(child)) is not None:
                child.estimate = found.value
                self.costs.record(Move(pair, side, gap, estimate.value), min(found.value, cutoff))
        low, high = sorted(child.estimate for child in branching.children)
        if low >= cutoff:
            return _Trial(math.inf, branching)
        if estimate.value == -math.inf:
            return _Trial(sum(value > -math.inf for value in (low, high)), branching)
        least, most = (max(min(value, cutoff) - estimate.value, 0) for value in (low, high))
        return _Trial(max(least, LEAST_GAIN * most) * most, branching)


class ExactPairs(Relaxator):
    """Has the last word where floats mislead: the exact optimum is a bound, or a better point, or breaks a pair."""

    name = "exact-pairs"
    priority = 450
    relaxations = (KktRelaxation,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.relaxation = context.shared(KktRelaxation)

    def process(self, node: Node) -> Branching | None:
        relaxation = self.relaxation
        answer = relaxation.solve(node)
        if proof := relaxation.exact_proof(answer):
            node.offer(proof)
        if answer.point is None or relaxation.context.is_closed(node):
            return None
        is_slack = [not is_tight for is_tight in relaxation.program.stays_tight(answer, len(relaxation.program.rows))]
        for pair, (row, sign) in enumerate(zip(relaxation.rows, relaxation.signs, strict=True)):
            if is_slack[row] and is_slack[sign]:
                return _on_pair(relaxation, node, pair)
        if answer.ray is None:
            offer_solution(relaxation, answer.point)
        else:
            offer_ray(relaxation, answer.point, answer.ray)
        return None
