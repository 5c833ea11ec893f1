"""The tree of nodes, the ways in which a node can be branched on, and the best proof that a tree holds."""

import math
from collections.abc import Iterator, Sequence, Set
from typing import Any, NamedTuple

from ..kernel.facts import sides
from ..kernel.lifting import Generator
from ..kernel.polynomial import Poly
from ..proof.lemmas import Bound, Clause, Lemma, ProofNode, weakest
from ..proof.splits import SignSplit, TightSplit


class Node:
    """The feasible points that meet the assumptions on the way from the root.

    A node may hold a proof of its own, and be branched on as well in the hope of a better one. So the search can stop
    at any moment.
    """

    __slots__ = (
        "assumptions",
        "branching",
        "cache",
        "depth",
        "estimate",
        "floor",
        "level",
        "parent",
        "proof",
        "tight",
        "zero",
    )

    def __init__(self, parent: "Node | None" = None, tight: int = 0, zero: int = 0) -> None:
        self.parent = parent
        self.tight, self.zero = tight, zero  # the follower's rows that are tight, and those that have no multiplier
        self.assumptions: Sequence[Generator] = ()  # what sign splits add to the parent's
        self.depth = 0  # the splits above it, as a certificate counts them
        self.level: int = 0 if parent is None else parent.level  # the branchings above it that gave several children
        self.estimate: float = -math.inf if parent is None else parent.estimate  # the lowest node is processed first
        self.floor: float = -math.inf if parent is None else parent.floor  # an unproved bound, to show progress
        self.proof: Lemma | None = None
        self.branching: Branching | None = None
        self.cache: dict[object, Any] = {}  # what plugins work out about an open node, each under a key of its own

    def offer(self, proof: Lemma) -> None:
        """Keep the proof if it is the best so far."""
        if self.proof is None or not self.proof.proves(proof.bound):
            self.proof = proof

    def lineage(self) -> Iterator["Node"]:
        """This node, its parent, and so on up to the root."""
        node: Node | None = self
        while node is not None:
            yield node
            node = node.parent

    @property
    def assumed(self) -> list[Generator]:
        """By the sign splits above it, from the root down."""
        return [g for node in reversed(list(self.lineage())) for g in node.assumptions]


class Branching(NamedTuple):
    """Splits that cover a node, in preorder, with a smaller node or a finished lemma in the place of each subtree."""

    parts: Sequence[ProofNode | Node | Lemma]
    clause: Clause | None = None  # if it is split on one; the children then come in the order of `rows`
    rows: Sequence[int] = ()

    @property
    def children(self) -> list[Node]:
        return [part for part in self.parts if isinstance(part, Node)]


def by_clause(node: Node, clause: Clause, order: Sequence[int], rows: Sequence[Generator]) -> Branching:
    """A child for each row in `order` being the first that is tight. They leave the node that `clause` closes."""
    parts: list[ProofNode | Node | Lemma] = []
    zero = node.zero
    for splits, i in enumerate(order, 1):
        child = Node(node, node.tight | 1 << i, zero)
        child.depth = node.depth + splits
        parts += [TightSplit(rows[i].name), child]
        zero |= 1 << i
    return Branching([*parts, clause], clause, order)


def by_pair(node: Node, row: int, name: str) -> Branching:
    """A child in which the follower's row is tight, and one in which its multiplier is zero."""
    children = [Node(node, node.tight | 1 << row, node.zero), Node(node, node.tight, node.zero | 1 << row)]
    for child in children:
        child.depth = node.depth + 1
    return Branching([TightSplit(name), *children])


def unchanged(node: Node) -> Branching:
    """The same node once more, to be bounded afresh. It leaves no trace in the proof."""
    child = Node(node, node.tight, node.zero)
    child.depth = node.depth
    return Branching([child])


def by_sign(node: Node, poly: Poly, integers: Set[str]) -> Branching:
    """A child for poly >= 0 and one for poly < 0. On integer variables both are rounded, as the checker does it."""
    children = [Node(node, node.tight, node.zero), Node(node, node.tight, node.zero)]
    split = SignSplit(poly, f"case{node.depth + 1}")
    for child, side in zip(children, sides(poly, split.name, integers), strict=True):
        child.depth, child.assumptions = node.depth + 1, (side,)
    return Branching([split, *children])


class Fact(NamedTuple):
    """A split on `beyond` >= 0 whose first child is closed, which leaves `kept`."""

    beyond: Poly
    proof: Lemma
    kept: Generator


def by_facts(node: Node, facts: Sequence[Fact]) -> Branching:
    """One child, in which all the facts are in force. Each fact's proof may use those before it."""
    child = Node(node, node.tight, node.zero)
    child.depth, child.assumptions = node.depth + len(facts), [fact.kept for fact in facts]
    return Branching(
        [*(part for fact in facts for part in (SignSplit(fact.beyond, fact.kept.name), fact.proof)), child]
    )


def top_down(root: Node) -> list[Node]:
    """Every node, each before its children."""
    nodes = [root]
    for node in nodes:
        if node.branching is not None:
            nodes += node.branching.children
    return nodes


def proved_bounds(root: Node) -> dict[Node, Bound]:
    """For each node that has one: the better of its own bound and the weakest of its parts' bounds."""
    proved: dict[Node, Bound] = {}
    for node in reversed(top_down(root)):
        if node.branching is not None and all(child in proved for child in node.branching.children):
            lemmas = (part.bound for part in node.branching.parts if isinstance(part, Lemma))
            proved[node] = weakest([*lemmas, *(proved[child] for child in node.branching.children)])
        if node.proof is not None and (node not in proved or node.proof.proves(proved[node])):
            proved[node] = node.proof.bound
    return proved


def shortest_proof(root: Node, bound: Bound) -> Lemma:
    """Of a bound that the tree proves. Wherever a node's own proof is enough, its subtree is left out."""
    parts: list[ProofNode | Lemma] = []
    pending: list[ProofNode | Node | Lemma] = [root]
    while pending:
        part = pending.pop()
        if not isinstance(part, Node):
            parts.append(part)
        elif part.proof is not None and part.proof.proves(bound):
            parts.append(part.proof)
        elif part.branching is not None:
            pending += reversed(part.branching.parts)
    return Lemma(bound, parts)
