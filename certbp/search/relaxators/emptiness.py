"""Cheap proofs that a node holds no point."""

import numpy as np

from ...kernel.lifting import variables_of
from ...kernel.polynomial import Poly
from ...lp.convex import ConvexProgram, is_linear
from ...proof.lemmas import Lemma
from ...robust.scenarios import strings
from ..context import Context
from ..node import Node
from ..plugin import Relaxator
from ..relaxations.provers import NodeProvers
from ..relaxations.spatial import Spatial

MOST_ROWS = 1000  # the exact solver is dense


class NoMultipliers(Relaxator):
    """The rows that may still have multipliers cannot balance the follower's cost."""

    name = "no-multipliers"
    priority = 920
    relaxations = (Spatial, NodeProvers)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return context.is_explicit and bool(context.model.follower_variables)

    def bound(self, node: Node) -> None:
        clause = self.context.follower.clause(np.zeros(len(self.context.follower_rows)), node.zero)
        if clause is not None and not clause.rows & ~node.zero:
            node.offer(clause)


class LinearEmptiness(Relaxator):
    """The linear generators contradict each other."""

    name = "linear-emptiness"
    priority = 910
    relaxations = (NodeProvers,)

    def bound(self, node: Node) -> None:
        linear = [g for g in self.context.generators(node) if is_linear(g)]
        if 0 < len(linear) <= MOST_ROWS:
            program = ConvexProgram(Poly({}), linear, sorted(variables_of(linear)), self.context.clock)
            answer = program.solve()
            if answer.point is None:
                node.offer(Lemma(None, [{"empty": strings(program.named(answer.multipliers))}], node.tight))
