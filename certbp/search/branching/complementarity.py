"""Branching on the optimality of a linear follower."""

from ..clauses import split_on
from ..context import Context, Relaxation
from ..node import Branching, Node
from ..plugin import BranchingRule

PROBING_SETTLED_COST = 0.05  # for a clause's rows that are settled already: a shorter one is learnt for more nodes


class ComplementarityBranching(BranchingRule):
    """Cuts off a point that beats the cutoff, if the follower is not optimal there."""

    name = "complementarity-branching"
    priority = 550
    relaxations = (Relaxation,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return context.is_explicit and bool(context.model.follower_variables)

    def process(self, node: Node) -> Branching | None:
        context = self.context
        slacks, settled_cost = context.relaxation.slacks(node), PROBING_SETTLED_COST if context.is_probing else 0.0
        clause = None if slacks is None else context.follower.clause(slacks, node.zero, settled_cost)
        if clause is None or clause.rows & node.tight:
            return None
        return split_on(context, node, clause, slacks)
