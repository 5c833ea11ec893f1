"""Clauses on a linear follower: if it could improve along a direction, a row in the way must be tight."""

import numpy as np

from ..lp.masks import members_of
from ..proof.lemmas import Clause
from .context import Context
from .node import Branching, Node, by_clause

UNDECIDED_SLACK = 0.01  # lets a row that happens to be tight at the point be split on too


def split_on(context: Context, node: Node, clause: Clause, slacks: np.ndarray | None) -> Branching:
    """The row with the most slack goes first, since making it tight moves the bound most."""
    rows = list(members_of(clause.rows & ~node.zero))
    if slacks is not None:
        rows.sort(key=lambda i: -slacks[i])
    return by_clause(node, clause, rows, context.follower_rows)


def remaining_clause(context: Context, node: Node, slacks: np.ndarray | None = None) -> Clause | None:
    """A clause that the node does not meet. None if the follower is optimal all over it."""
    if remaining_clause not in node.cache:
        weights = np.ones(len(context.follower_rows)) if slacks is None else slacks + UNDECIDED_SLACK
        weights[list(members_of(node.tight))] = 0
        clause = context.follower.clause(weights, node.zero)
        if clause is None or clause.rows & node.tight:
            decision = context.follower.decide(node.tight)
            clause = decision if isinstance(decision, Clause) else None
        node.cache[remaining_clause] = clause
    return node.cache[remaining_clause]
