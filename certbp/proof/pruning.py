"""Leaves out of a proof the splits that it turns out not to use. Most are narrowed ranges.

Sets of splits on one path are held as the bits of an integer, each at the number in its name `caseN`.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import NamedTuple

from ..kernel.fields import Json
from .lemmas import Bound, Lemma, ProofNode

_CASE = re.compile(r"case([0-9]+)")
_ALL = -1


class Traced(Lemma):
    """Sign splits and `interval` or `empty` leaves, of which it is known which splits above them they use.

    Those are the ones that they name, and the ones among `ends`: the generators of the ranges that they rely on.
    """

    __slots__ = ("ends",)

    def __init__(self, bound: Bound, parts: Sequence[ProofNode], tight: int, ends: Callable[[], Iterable[str]]) -> None:
        super().__init__(bound, parts, tight)
        self.ends = ends

    def __copy__(self) -> Lemma:
        """A copy is for another process, to which `ends` cannot go."""
        return Lemma(self.bound, self.parts, self.tight)


class _Split(NamedTuple):
    node: Json
    depth: int
    first: "_Tree"
    second: "_Tree"
    is_kept: bool  # if not, the second subtree serves for both


class _Tree(NamedTuple):
    top: _Split | Lemma | list[Json]
    uses: int


def pruned(proof: Lemma) -> Lemma:
    """`proof` has only splits in two and lemmas as its parts. Any other is returned as it is."""
    if not any(isinstance(part, Traced) for part in proof.parts):
        return proof
    parts = [part(proof.bound) if callable(part) else part for part in proof.parts]
    if not all(isinstance(part, Lemma) or "sign" in part or "tight" in part for part in parts):
        return proof
    return Lemma(proof.bound, _written(_with_uses(parts, proof.bound)))


def _depths(parts: Sequence[Json | Lemma]) -> list[int]:
    """Of each part, counting itself."""
    depths, upcoming = [], [1]
    for part in parts:
        depths.append(depth := upcoming.pop())
        if not isinstance(part, Lemma):
            upcoming += [depth + 1] * 2
    return depths


def _with_uses(parts: Sequence[Json | Lemma], bound: Bound) -> _Tree:
    """From the leaves up. A lemma is written only once it is known to be needed."""

    def opened(subtree: _Tree | Lemma) -> _Tree:
        if isinstance(subtree, _Tree):
            return subtree
        if not isinstance(subtree, Traced):
            return _Tree(subtree, _ALL)
        nodes = [part(bound) if callable(part) else part for part in subtree.parts if not isinstance(part, Lemma)]
        names = {*subtree.ends(), *(name for node in nodes for name in _names_in(node))}
        return _Tree(nodes, sum(1 << number for number in map(_number, names) if number))

    finished: list[_Tree | Lemma] = []
    for part, depth in zip(reversed(parts), reversed(_depths(parts)), strict=True):
        if isinstance(part, Lemma):
            finished.append(part)
            continue
        waiting, second = finished.pop(), opened(finished.pop())
        is_kept = "tight" in part or bool(second.uses >> depth & 1)
        first = opened(waiting) if is_kept else second
        finished.append(_Tree(_Split(part, depth, first, second, is_kept), first.uses | second.uses))
    return opened(finished.pop())


def _written(tree: _Tree) -> list[ProofNode | Lemma]:
    parts: list[ProofNode | Lemma] = []
    pending = [(tree.top, 0)]  # with the splits above it that are left out
    while pending:
        top, dropped = pending.pop()
        if isinstance(top, Lemma):
            parts.append(top)
        elif isinstance(top, list):
            parts += [_renamed(node, partial(_new_name, dropped)) for node in top] if dropped else top
        elif top.is_kept:
            parts.append(top.node)
            pending += [(top.second.top, dropped), (top.first.top, dropped)]
        else:
            pending.append((top.second.top, dropped | 1 << top.depth))
    return parts


@cache
def _number(name: str) -> int:
    """Of the split that gives the generator, or 0."""
    return int(match[1]) if (match := _CASE.fullmatch(name)) else 0


def _new_name(dropped: int, name: str) -> str:
    number = _number(name)
    return f"case{number - (dropped & (1 << number) - 1).bit_count()}" if number else name


def _names_in(node: Json) -> list[str]:
    leaf = node.get("interval") or {"weights": node.get("empty", {})}
    return [*" ".join(leaf["weights"]).split(" "), *(name for term in leaf.get("terms", []) for name in term["times"])]


def _renamed(node: Json, new_name: Callable[[str], str]) -> Json:
    def keyed(weights: Json) -> Json:
        return {" ".join(map(new_name, product.split(" "))): weight for product, weight in weights.items()}

    if "empty" in node:
        return {"empty": keyed(node["empty"])}
    if (leaf := node.get("interval")) is None:
        return node
    terms = [term | {"times": list(map(new_name, term["times"]))} for term in leaf.get("terms", [])]
    return {"interval": {"weights": keyed(leaf["weights"])} | ({"terms": terms} if terms else {})}
