"""Bounds for a linear or convex quadratic objective over linear rows."""

import math

from ...exact.rationals import to_float
from ..clauses import split_on
from ..context import Context
from ..node import Branching, Node
from ..plugin import Relaxator
from ..relaxations.convex import ConvexProgramRelaxation, ConvexRelaxation


class ConvexBound(Relaxator):
    """Closes a node whose floating optimum reaches the target."""

    name = "convex-bound"
    priority = 500
    relaxations = (ConvexProgramRelaxation,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.relaxation = context.shared(ConvexProgramRelaxation)
        program = self.relaxation.program
        self.unit, self.constant = to_float(program.cost_unit), to_float(program.objective.constant)

    def bound(self, node: Node) -> None:
        estimate = self.relaxation.estimate(node)
        node.estimate = -math.inf if estimate is None else estimate.value
        node.floor = node.estimate * self.unit + self.constant

    def process(self, node: Node) -> None:
        estimate = self.relaxation.estimate(node)
        reaches_target = estimate is not None and estimate.value >= self.relaxation.cutoff
        if reaches_target and (proof := self.relaxation.recovered_proof(node)):
            node.offer(proof)

    def finish(self, node: Node) -> None:
        relaxation = self.relaxation
        proof = relaxation.recovered_proof(node)
        if proof := proof or relaxation.exact_proof(relaxation.solve(node)):
            node.offer(proof)


class ExactOptimum(Relaxator):
    """Has the last word where floats mislead: the exact optimum is a bound, or a better point, or is cut off."""

    name = "exact-optimum"
    priority = 450
    relaxations = (ConvexRelaxation,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.relaxation = context.shared(ConvexRelaxation)

    def process(self, node: Node) -> Branching | None:
        answer = self.relaxation.solve(node)
        if proof := self.relaxation.exact_proof(answer):
            node.offer(proof)
        if self.context.is_closed(node) or (clause := self.relaxation.hand_in(answer)) is None:
            return None
        return split_on(self.context, node, clause, self.relaxation.slacks(node))
