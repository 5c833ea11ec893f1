"""Splits on the optimality of a linear follower."""

from ..clauses import Slacks, remaining_clause, split_on
from ..node import Branching, Node
from ..plugin import Context, Plugin


class ComplementaritySplit(Plugin):
    """Cuts off a point that beats the target, if the follower is not optimal there."""

    def __init__(self, context: Context, slacks: Slacks, settled_cost: float = 0.0) -> None:
        self.context, self.slacks, self.settled_cost = context, slacks, settled_cost

    def process(self, node: Node) -> Branching | None:
        if not self.context.model.follower_variables:
            return None
        slacks = self.slacks(node)
        clause = None if slacks is None else self.context.follower.clause(slacks, node.zero, self.settled_cost)
        if clause is None or clause.rows & node.tight:
            return None
        return split_on(self.context, node, clause, slacks)


class RemainingComplementarity(Plugin):
    """Splits a node that nothing could close, for as long as the follower need not be optimal in it."""

    def __init__(self, context: Context, slacks: Slacks) -> None:
        self.context, self.slacks = context, slacks

    def process(self, node: Node) -> Branching | None:
        slacks = self.slacks(node)
        clause = remaining_clause(self.context, node, slacks)
        return None if clause is None else split_on(self.context, node, clause, slacks)
