"""Nodes on their way to a worker, and the subtrees that come back in their place.

An open node travels with what the plugins have worked out about it, such as its box and its basis, so that the search
goes on elsewhere just as it would have here. A closed subtree travels as one lemma.
"""

import copy
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...proof.lemmas import Lemma, ProofNode
from ..node import Branching, Node, proved_bounds, shortest_proof, top_down
from ..tree import Tree
from .ledger import Ledger


class Fork(NamedTuple):
    """A node that was branched on. Nodes travel unlinked, as pickle would recurse along a deep tree."""

    node: Node
    parts: Sequence[ProofNode | Node | Lemma]


class Subtree(NamedTuple):
    """What has become of a node that was lent."""

    proof: Lemma | None
    parts: Sequence[ProofNode | Node | Lemma]  # none if it was not branched on
    forks: Sequence[Fork]  # below it
    open: Sequence[Node]


def to_lend(node: Node, ledger: Ledger) -> Node:
    """A copy that assumes all that its ancestors do, and so can hang from a copy's root."""
    lent = _open_copy(node, ledger)
    lent.assumptions = node.assumed
    return lent


def receive(node: Node, tree: Tree) -> None:
    for plugin in tree.plugins:
        plugin.receive(node)


def subtree_of(top: Node, still_open: Collection[Node], ledger: Ledger) -> Subtree:
    if top.branching is None:
        return Subtree(None if top in still_open else top.proof, (), (), ())
    nodes = top_down(top)
    for node in (node for node in nodes if node in still_open):
        node.proof = _written_proof(node)  # first, so that the proofs above it which may stand in for it are kept
    proved, copies = proved_bounds(top), dict[Node, Node]()
    forks: list[Fork] = []
    opened: list[Node] = []

    def travelling(part: ProofNode | Node | Lemma) -> ProofNode | Node | Lemma:
        if isinstance(part, Node):
            return copies[part] if part in copies else shortest_proof(part, proved[part])
        return part(None) if callable(part) else part

    for node in reversed(nodes):
        if node in still_open:
            copies[node] = _open_copy(node, ledger)
            opened.append(copies[node])
        elif node.branching is not None and any(child in copies for child in node.branching.children):
            is_best_proof = node.proof is not None and node.proof.proves(proved[node])
            copies[node] = _bare_copy(node, node.proof if is_best_proof else None)
            forks.append(Fork(copies[node], list(map(travelling, node.branching.parts))))
    if top not in copies:
        return Subtree(shortest_proof(top, proved[top]), (), (), ())
    own = forks.pop()
    return Subtree(own.node.proof, own.parts, forks, opened)


def graft(node: Node, subtree: Subtree, tree: Tree) -> Sequence[Node]:
    """Put the subtree in the node's place, and return the nodes that are open there."""
    for fork in subtree.forks:
        fork.node.branching = _linked(fork.node, fork.parts)
    branching = _linked(node, subtree.parts) if subtree.parts else None
    for opened in subtree.open:
        receive(opened, tree)
    if subtree.proof is not None:
        node.offer(subtree.proof)
    if branching is None and not tree.context.is_closed(node):
        return [node]
    node.branching = branching  # last, and in one step, as the search may be stopped at any line
    node.cache.clear()
    return subtree.open


def _linked(node: Node, parts: Sequence[ProofNode | Node | Lemma]) -> Branching:
    branching = Branching(parts)
    for child in branching.children:
        child.parent = node
    return branching


def _bare_copy(node: Node, proof: Lemma | None) -> Node:
    bare = copy.copy(node)
    bare.parent, bare.branching, bare.proof, bare.cache = None, None, proof, {}
    return bare


def _written_proof(node: Node) -> Lemma | None:
    """An open node's own proof is seldom needed. If it is not written yet, the plugin that made it offers it anew."""
    return None if node.proof is None or any(map(callable, node.proof.parts)) else node.proof


def _open_copy(node: Node, ledger: Ledger) -> Node:
    opened = _bare_copy(node, _written_proof(node))
    opened.cache = {key: value for key, value in node.cache.items() if ledger.is_shared_state(key)}
    return opened
