"""The tree of cases as the search builds it, and its flat form in a certificate."""

import math
from collections.abc import Sequence
from typing import Any

from ..kernel.fields import Json
from ..kernel.lifting import Generator
from .convex import members_of
from .follower import Clause


class Case:
    """A node. `parts` are its proof so far, in preorder: certificate nodes, and cases still to be filled in."""

    __slots__ = ("assumed", "parts", "state", "tight", "value", "zero")

    def __init__(self, tight: int = 0, zero: int = 0, assumed: tuple[Generator, ...] = ()) -> None:
        self.tight, self.zero = tight, zero  # the follower's rows that are tight, and those with no multiplier
        self.assumed = assumed  # by sign splits
        self.value = -math.inf  # the search's idea of the least objective here
        self.state: Any = None
        self.parts: list[Json | Case] = []

    @property
    def depth(self) -> int:
        return self.tight.bit_count() + self.zero.bit_count() + len(self.assumed)

    def split(self, clause: Clause, rows: Sequence[Generator], order: Sequence[float]) -> list["Case"]:
        """One child for each row of the clause that may still have a multiplier, the highest in `order` last."""
        children, zero = [], self.zero
        self.parts = []
        for i in sorted(members_of(clause.rows & ~zero), key=order.__getitem__):
            children.append(Case(self.tight | 1 << i, zero, self.assumed))
            self.parts += [{"tight": rows[i].name}, children[-1]]
            zero |= 1 << i
        self.parts.append(clause.leaf)
        return children

    def nodes(self) -> list[Json]:
        nodes = []
        stack: list[Json | Case] = [self]
        while stack:
            part = stack.pop()
            if isinstance(part, Case):
                stack += reversed(part.parts)
            else:
                nodes.append(part)
        return nodes
