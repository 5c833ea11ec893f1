"""Written steps of format 3, and the order in which a certificate lists them."""

import json
from collections.abc import Iterable, Iterator, Sequence, Set
from typing import TYPE_CHECKING

from ..kernel.fields import Json
from .lemmas import Bound, Lemma

if TYPE_CHECKING:
    from ..kernel.receipts import Receipt


class Step(Lemma):
    """A lemma that has been written as one line of the certificate, and stands in its tree as one leaf."""

    __slots__ = ("cited", "head", "is_handed_in", "line", "receipt", "used")

    def __init__(self, bound: Bound, head: Json, nodes: list[Json], cited: Sequence["Step"], used: Set[str] | None):
        """`head` is all of the step but its nodes. `used` names the sign splits above it that it needs, or is None."""
        super().__init__(bound, ())
        self.head, self.cited, self.used = head, cited, used
        self.line = json.dumps(head | {"nodes": nodes}, separators=(",", ":"))
        self.is_handed_in = False  # to the kernel, with all that it cites
        self.receipt: Receipt | None = None  # once the kernel has passed it

    @property
    def name(self) -> str:
        return self.head["name"]


def in_order(cited: Iterable[Step], only_new: bool = False) -> list[Step]:
    """These and all that they rest on, each right after what it cites, so that a checker holds few at a time."""
    ordered: list[Step] = []
    seen: set[Step] = set()
    path: list[tuple[Step | None, Iterator[Step]]] = [(None, iter(cited))]
    while path:
        step, rest = path[-1]
        if (
            below := next((own for own in rest if own not in seen and not (only_new and own.is_handed_in)), None)
        ) is not None:
            seen.add(below)
            path.append((below, iter(below.cited)))
            continue
        path.pop()
        if step is not None:
            ordered.append(step)
    return ordered


def lines_of(steps: Sequence[Step], kept: Iterable[Step]) -> list[str]:
    """Of steps that are in order. Each is forgotten after its last use, unless it is `kept` for the proof's tree."""
    lines, needed = [], set(kept)
    for step in reversed(steps):
        if last_used := [own for own in step.cited if own not in needed]:
            lines.append(json.dumps({"forget": [own.name for own in last_used]}, separators=(",", ":")))
            needed.update(last_used)
        lines.append(step.line)
    return lines[::-1]
