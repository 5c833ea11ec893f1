"""The open nodes, the lowest estimate first."""

import heapq
from collections.abc import Iterator
from itertools import count

from .node import Node


class NodeQueue:
    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Node]] = []
        self._serial = count()  # among equals, the newest node goes first

    def __len__(self) -> int:
        return len(self._heap)

    def __iter__(self) -> Iterator[Node]:
        """In no particular order."""
        return (node for *_, node in self._heap)

    @property
    def lowest(self) -> Node:
        return self._heap[0][-1]

    def push(self, node: Node) -> None:
        heapq.heappush(self._heap, (node.estimate, -next(self._serial), node))

    def pop(self) -> Node:
        return heapq.heappop(self._heap)[-1]
