"""The check of a tree: each leaf of its walk closes its case."""

from .errors import Rejected
from .identity import check_identity
from .interval import check_interval
from .linear import check_linear
from .nodes import Identity, Interval, Linear, Visit
from .trees import ABSURD, Tree


def check_tree(tree: Tree) -> None:
    for visit in tree.walk():
        check_leaf(tree, visit)


def check_leaf(tree: Tree, visit: Visit) -> None:
    """The walk itself has checked any other node."""
    node, place, generators = visit.node, visit.place, tree.facts.generators
    if isinstance(node, Interval):
        check_interval(node.combination, place, tree.facts, tree.goal, tree.names)
    elif isinstance(node, Linear):
        claim, counts_strictness = ABSURD if node.shows_empty else tree.claim, tree.model.version >= 3
        check_linear(node.weights, place, claim, generators, tree.setting.rows, node.shows_empty and counts_strictness)
    elif isinstance(node, Identity):
        proved, bound = (
            check_identity(node.identity, place, tree.model.objective, generators, tree.names),
            tree.statement.bound,
        )
        if proved is not None and (bound is None or proved < bound):
            raise Rejected(f"{place}: this case proves only the bound {proved}")
