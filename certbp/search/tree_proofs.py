"""What a tree of nodes proves as it stands, and which of its subtrees are closed."""

import heapq
from itertools import count
from typing import NamedTuple

from flint import fmpq

from ..proof.lemmas import Bound, Lemma
from ..proof.splits import Case, case_at
from .node import Node, top_down


class Survey(NamedTuple):
    closed: list[tuple[Node, int]]  # the largest closed subtrees that reach the size asked for, each with its size
    nodes: int  # outside those
    parts: int  # of a proof, likewise: the work that a stop would leave
    unproved: list[Node]  # open nodes with no proof of their own


def survey(root: Node, target: Bound, least_size: int) -> Survey:
    """A subtree is closed if it proves the target. Its size is the number of parts in that proof."""
    sizes: dict[Node, int] = {}
    for node in reversed(top_down(root)):
        if node.proof is not None and node.proof.proves(target):
            sizes[node] = node.proof.size(least_size)
        elif node.branching is not None:
            size = 0
            for part in node.branching.parts:
                if not (
                    part in sizes if isinstance(part, Node) else not isinstance(part, Lemma) or part.proves(target)
                ):
                    break
                size += sizes[part] if isinstance(part, Node) else 1
            else:
                sizes[node] = size
    closed, pending, parts, unproved = [], [root], 0, []
    for node in pending:
        if sizes.get(node, 0) >= least_size:
            closed.append((node, sizes[node]))
        elif node in sizes:
            parts += sizes[node]
        elif node.branching is not None:
            pending += (children := node.branching.children)
            parts += len(node.branching.parts) - len(children)
        else:
            parts += 1
            if node.proof is None:
                unproved.append(node)
    return Survey(closed, len(pending), parts, unproved)


def case_of(node: Node) -> Case | None:
    """The splits on the way from the root."""
    case = None
    for own in reversed(list(node.lineage())):
        if own.parent is not None and own.parent.branching is not None:
            parts = own.parent.branching.parts
            case = case_at(parts, next(place for place, part in enumerate(parts) if part is own), case)
    return case


class Reach(NamedTuple):
    bound: Bound
    parts: int  # in the proof of that bound, at most


def best_bound(root: Node, most_parts: float) -> Reach | None:
    """The best bound that the top of the tree proves in so many parts; None if there is none.

    It opens the node with the weakest proof again and again, as the search did.
    """
    order, parts = count(), 1
    frontier: list[tuple[tuple[int, fmpq], int, Node | None]] = [(_strength(root.proof), next(order), root)]
    best, best_parts = frontier[0][0], parts
    while (node := frontier[0][-1]) is not None and node.branching is not None and frontier[0][0] < _EMPTY:
        parts += len(node.branching.parts) - 1
        if parts > most_parts:
            break
        heapq.heappop(frontier)
        for part in node.branching.parts:
            if isinstance(part, Node):
                heapq.heappush(frontier, (_strength(part.proof), next(order), part))
            elif isinstance(part, Lemma):
                heapq.heappush(frontier, (_strength(part), next(order), None))
        if frontier[0][0] > best:
            best, best_parts = frontier[0][0], parts
    return None if best == _UNPROVED else Reach(None if best == _EMPTY else best[1], best_parts)


_UNPROVED, _EMPTY = (-1, fmpq(0)), (1, fmpq(0))


def _strength(proof: Lemma | None) -> tuple[int, fmpq]:
    return _UNPROVED if proof is None else _EMPTY if proof.bound is None else (0, proof.bound)
