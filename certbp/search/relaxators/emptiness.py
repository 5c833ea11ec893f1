"""Cheap proofs that a node holds no point."""

import numpy as np

from ...kernel.lifting import variables_of
from ...kernel.polynomial import Poly
from ...lp.convex import ConvexProgram, is_linear
from ...proof.lemmas import Lemma
from ...robust.scenarios import strings
from ..node import Node
from ..plugin import Context, Plugin

MOST_ROWS = 1000  # the exact solver is dense


class NoMultipliers(Plugin):
    """The rows that may still have multipliers cannot balance the follower's cost."""

    def __init__(self, context: Context) -> None:
        self.context = context

    def bound(self, node: Node) -> None:
        if self.context.model.follower_variables:
            clause = self.context.follower.clause(np.zeros(len(self.context.follower_rows)), node.zero)
            if clause is not None and not clause.rows & ~node.zero:
                node.offer(clause)


class LinearEmptiness(Plugin):
    """The linear generators contradict each other."""

    def __init__(self, context: Context) -> None:
        self.context = context

    def bound(self, node: Node) -> None:
        linear = [g for g in self.context.generators(node) if is_linear(g)]
        if 0 < len(linear) <= MOST_ROWS:
            program = ConvexProgram(Poly({}), linear, sorted(variables_of(linear)), self.context.clock)
            answer = program.solve()
            if answer.point is None:
                node.offer(Lemma(None, [{"empty": strings(program.named(answer.multipliers))}], node.tight))
