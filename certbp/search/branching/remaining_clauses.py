"""The last branching on a linear follower's optimality, in a tree of sums of squares."""

from ..clauses import remaining_clause, split_on
from ..context import Context
from ..node import Branching, Node
from ..plugin import BranchingRule
from ..relaxations.provers import NodeProvers


class RemainingComplementarity(BranchingRule):
    """Branches on a node that nothing could close, for as long as the follower need not be optimal in it."""

    name = "remaining-complementarity"
    priority = 210
    relaxations = (NodeProvers,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return context.seeks_proof and bool(context.model.follower_variables)

    def process(self, node: Node) -> Branching | None:
        slacks = self.context.relaxation.slacks(node)
        clause = remaining_clause(self.context, node, slacks)
        return None if clause is None else split_on(self.context, node, clause, slacks)
