"""Bounds from the linear relaxation by products of ranges and rows."""

import math
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.rationals import exact, to_float
from ...kernel.fields import Json
from ...lp.rlt.boxes import Box
from ...lp.rlt.products import OBJECTIVE
from ...lp.rlt.program import Outcome, Program
from ...lp.rlt.safe_bound import Sum, corrected
from ...proof.lemmas import Bound, Lemma, Traced
from ...robust.scenarios import strings
from ..context import Context
from ..node import Node
from ..plugin import Relaxator
from ..relaxations.spatial import Solved, Spatial, State, exact_work


class _Rounds(NamedTuple):
    """Of adding broken rows to one program. Its children go on from where it stopped."""

    most: int
    least_gain: float  # of the distance to the target; a round that gains less is poor
    most_poor: int  # after these, splitting does better
    effort: float  # predicted seconds


TOP_ROUNDS = _Rounds(most=60, least_gain=0.005, most_poor=3, effort=6.0)
NODE_ROUNDS = _Rounds(most=12, least_gain=0.1, most_poor=1, effort=0.5)
ERROR_SHARE = 0.02  # of the gap: rounding errors beyond this call for exact coefficients
SLIVER = 1e-4  # relative: on a shorter range, cancellation can hide which multipliers are the exact ones
NEGLIGIBLE_SHORTFALL = 1e-4  # of the gap
NEAR_MISS = 1e-9  # relative to the weights: a floating bound this close to the target may reach it exactly
BASIC = 1e-8  # relative to the weights on it: a column with a smaller coefficient has none in exact arithmetic


class ProductBound(Relaxator):
    """Solves each new node's program. Its rounded multipliers are a proof, at the cost of a few multiplications."""

    name = "product-bound"
    priority = 850
    is_required = True
    relaxations = (Spatial,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.spatial = context.shared(Spatial)

    def bound(self, node: Node) -> None:
        state = self.spatial.state(node)
        if weights := state.box.contradiction():
            node.offer(Traced(None, [{"empty": strings(weights)}], node.tight, tuple))
            return
        self._solve(node)
        if not self.context.is_closed(node) and not state.is_precise and self._is_too_coarse(state):
            state.is_precise = True
            self._solve(node)

    def _is_too_coarse(self, state: State) -> bool:
        """Whether rounding errors may be what keeps the node open, or kept its program from an answer."""
        solved = state.solved
        if solved is None or (estimate := self.context.cutoff.estimate) is None:
            return solved is None and bool(state.box.is_bounded.all())
        error, tolerance = solved.bounding.error, to_float(self.context.incumbent.tolerance(estimate))
        shortfall = solved.bounding.top
        spoils_enclosure = error > ERROR_SHARE * tolerance
        may_spoil_exactness = self.context.cutoff.tight is not None and _has_sliver(state.box)
        may_be_the_cause = error > ERROR_SHARE * shortfall or shortfall < NEGLIGIBLE_SHORTFALL * tolerance
        return (spoils_enclosure or may_spoil_exactness) and may_be_the_cause

    def _solve(self, node: Node) -> None:
        spatial, state = self.spatial, self.spatial.state(node)
        level, program = spatial.level, spatial.program(node)
        outcome = program.solve()
        if outcome is Outcome.UNBOUNDED and program.add_all_products():
            outcome = program.solve()
        if outcome is Outcome.SOLVED and state.is_top:  # the rounds may take long, and be stopped
            self._record(node, program, level)
        if outcome is Outcome.SOLVED:
            outcome = self._after_rounds(program, TOP_ROUNDS if state.is_top else NODE_ROUNDS)
        if outcome is Outcome.SOLVED:
            self._record(node, program, level)
        elif outcome is Outcome.EMPTY and (proof := emptiness(spatial, node, program.dual_sum(with_objective=False))):
            node.offer(proof)
        if not self.context.is_closed(node):
            state.start = program.start()
        if state.move is not None:
            ceiling = math.inf if self.context.cutoff.target is None else to_float(level)
            spatial.integer_costs.record(
                state.move, ceiling if outcome is Outcome.EMPTY else min(node.estimate, ceiling)
            )
            state.move = None

    def _record(self, node: Node, program: Program, level: fmpq) -> None:
        solved = Solved(program.point, program.strains(), program.dual_sum(with_objective=True), level)
        state = self.spatial.state(node)
        state.solved = solved
        node.estimate = node.floor = max(node.estimate, solved.value)
        if not len(solved.bounding.uncertain_columns):
            self._offer_rounded(node, solved)
        elif self._may_close(solved) or state.is_top:  # a stop may leave no time to prove the nodes below
            _offer_exact(self.spatial, node, solved, solved.bounding.uncertain_columns)

    def _after_rounds(self, program: Program, rounds: _Rounds) -> Outcome:
        """Add the rows that the solution breaks, for as long as that pays."""
        clock, has_target = self.context.clock, self.context.cutoff.target is not None
        first = last = program.excess
        deadline, poor_rounds = clock.work + rounds.effort, 0
        for _ in range(rounds.most):
            is_enough = (has_target and last > 0) or poor_rounds >= rounds.most_poor or clock.work > deadline
            if is_enough or not program.add_broken_rows():
                break
            if (outcome := program.solve()) is not Outcome.SOLVED:
                return outcome
            gain, last = program.excess - last, program.excess
            poor_rounds += gain <= rounds.least_gain * (-last if has_target else last - first)
        return Outcome.SOLVED

    def _may_close(self, solved: Solved) -> bool:
        return self.context.cutoff.target is not None and solved.bounding.top < NEAR_MISS * solved.bounding.masses.sum()

    def _offer_rounded(self, node: Node, solved: Solved) -> None:
        if not math.isfinite(top := solved.bounding.top):
            return
        spatial, short, reached = self.spatial, solved.bounding.short(), solved.level - exact(top)

        def leaf(bound: Bound) -> Json:
            return short.leaf(0.0 if bound is None else to_float(reached - spatial.level_for(bound)))

        node.offer(spatial.lemma(node, spatial.raised(reached), leaf, solved.bounding))

    def receive(self, node: Node) -> None:
        if (solved := self.spatial.state(node).solved) and not len(solved.bounding.uncertain_columns):
            self._offer_rounded(node, solved)

    def finish(self, node: Node) -> None:
        if self.spatial in node.cache and (solved := self.spatial.state(node).solved):
            _offer_exact(self.spatial, node, solved, solved.bounding.uncertain_columns)


class ExactMultipliers(Relaxator):
    """A node that touches the optimum is closed only by exact multipliers."""

    name = "exact-multipliers"
    priority = 640
    relaxations = (Spatial,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.spatial = context.shared(Spatial)

    def process(self, node: Node) -> None:
        solved = self.spatial.state(node).solved
        if solved is None or self.spatial.context.cutoff.target is None:
            return
        bounding = solved.bounding
        shortfall = to_float(self.spatial.level - solved.level) + bounding.top
        if shortfall <= NEAR_MISS * bounding.masses.sum() + 2 * bounding.error:
            is_basic = (np.abs(bounding.coefficients) <= BASIC * bounding.loads) & (bounding.loads > 0)
            is_basic[0] = False
            _offer_exact(self.spatial, node, solved, np.union1d(np.flatnonzero(is_basic), bounding.uncertain_columns))


def _has_sliver(box: Box) -> bool:
    return bool(((box.scales != 0) & (np.abs(box.scales) < SLIVER * np.maximum(np.abs(box.anchors), 1))).any())


def _offer_exact(spatial: Spatial, node: Node, solved: Solved, vanishing: np.ndarray) -> None:
    """With weights under which the coefficients of these columns are exactly zero."""
    found = corrected(solved.bounding, vanishing, spatial.goal(solved.level), spatial.are_equations(node))
    spatial.context.clock.work += exact_work(solved.bounding)
    top = None if found is None else found.top(solved.bounding.terms.box.ranges())
    if found is not None and top is not None:
        node.offer(spatial.lemma(node, spatial.raised(solved.level - top), found.leaf(), solved.bounding))


def emptiness(spatial: Spatial, node: Node, floating: Sum) -> Lemma | None:
    """From a sum that is negative all over the box. If it holds the goal, the node has no point below the target."""
    bound = spatial.context.cutoff.target if OBJECTIVE in floating.terms.rows else None
    if not len(floating.uncertain_columns) and floating.top < 0:
        short, room = floating.short(), -floating.top
        return spatial.lemma(node, bound, lambda _: short.leaf(room), floating)
    found = corrected(floating, floating.uncertain_columns, spatial.goal(spatial.level), spatial.are_equations(node))
    spatial.context.clock.work += exact_work(floating)
    top = None if found is None else found.top(floating.terms.box.ranges())
    if found is None or top is None or top >= 0:
        return None
    return spatial.lemma(node, bound, found.leaf(), floating)
