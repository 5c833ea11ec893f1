"""The splits of a proof, and what each of their children assumes."""

from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple, TypeAlias

from ..kernel.facts import Assumption, sides
from ..kernel.fields import Json
from ..kernel.lifting import Generator
from ..kernel.polynomial import Poly


class SignSplit(NamedTuple):
    """Its children assume, under `name`, that `poly` >= 0 holds and that it fails."""

    poly: Poly
    name: str

    @property
    def width(self) -> int:
        return 2


class TightSplit(NamedTuple):
    """Its children assume that the follower's row is tight, and that its multiplier is zero."""

    row: str

    @property
    def width(self) -> int:
        return 2


class Comparison(NamedTuple):
    """With another answer. Each child but the last assumes that it breaks a row, and the last that it is no better."""

    answer: Mapping[str, Poly]
    name: str
    cases: Sequence[Assumption]  # as the kernel makes them

    @property
    def width(self) -> int:
        return len(self.cases)


Split: TypeAlias = SignSplit | TightSplit | Comparison


class Case(NamedTuple):
    """One child of a split, within another such case or else at the root."""

    above: "Case | None"
    split: Split
    child: int


def assumptions(case: Case | None, used: Set[str] | None, integers: Set[str]) -> dict[str, str] | None:
    """As a step states them. Of the sign splits only the `used` count, or all for None. None if one is a matrix."""
    stated: list[tuple[str, str]] = []
    while case is not None:
        case, split, child = case
        generators: Sequence[Generator] = ()
        if isinstance(split, TightSplit):
            stated.append((f"m:{split.row}" if child else split.row, "tight"))
        elif isinstance(split, Comparison):
            generators = split.cases[child].generators
        elif used is None or split.name in used:
            generators = [sides(split.poly, split.name, integers)[child]]
        if any(len(g.matrix) > 1 for g in generators):
            return None
        stated += [(g.name, f"{g.poly} {'>' if g.is_strict else '>='} 0") for g in reversed(generators)]
    return dict(reversed(stated))


def tree_as_json(nodes: Sequence[Split | Json]) -> list[Json]:
    """From splits and finished leaves in preorder. A split states its name only where its depth would give another."""
    written, depths = [], [1]
    for node in nodes:
        depth = depths.pop()
        if isinstance(node, dict):
            written.append(node)
            continue
        depths += [depth + 1] * node.width
        if isinstance(node, TightSplit):
            written.append({"tight": node.row})
            continue
        name = {} if node.name == f"case{depth}" else {"name": node.name}
        if isinstance(node, SignSplit):
            written.append({"sign": str(node.poly), **name})
        else:
            written.append({"answer": {y: str(z) for y, z in node.answer.items()}, **name})
    return written


def child_starts(parts: Sequence[object]) -> dict[int, list[int]]:
    """For the place of each split in a preorder, the places at which its children begin."""
    starts: dict[int, list[int]] = {}
    finished: list[int] = []
    for place in reversed(range(len(parts))):
        if isinstance(part := parts[place], Split):
            starts[place] = [finished.pop() for _ in range(part.width)]
        finished.append(place)
    return starts


def case_at(parts: Sequence[object], place: int, above: Case | None) -> Case | None:
    """The case in which the part at this place of a preorder stands."""
    starts, at = child_starts(parts), 0
    while at != place and isinstance(split := parts[at], Split):
        child = sum(start <= place for start in starts[at]) - 1
        above, at = Case(above, split, child), starts[at][child]
    return above
