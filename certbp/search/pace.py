"""How long a stop would take, from what has been measured of this tree."""

import time

MARGIN = 1.9  # a rehearsal sees one side of the tree, and the whole has been measured at nearly twice its pace
FIRST_GUESS_PER_NODE = 2e-3  # seconds to prove an open node that has no proof yet
WRITING_FACTOR = 1.3  # on that time, with the margin, to write and check the proof too


class Pace:
    def __init__(self, least_share: float) -> None:
        """`least_share` is what the relaxation knows checking to take, as a share of the time to search."""
        self.per_part: float | None = None  # seconds to write and check one part of a proof
        self.per_node = FIRST_GUESS_PER_NODE
        self.parts = self.unproved = 0  # that a stop would leave, as last surveyed
        self._least_share, self._started = least_share, time.monotonic()
        self._last = self._started, 0  # the time of the survey before, and its parts

    def parts_within(self, seconds: float) -> float:
        """That can be written and checked. Until that is measured, they are taken to be as dear as their search."""
        return seconds / (self.per_part or (time.monotonic() - self._started) / max(self.parts, 1))

    def reserve(self) -> tuple[float, float]:
        """The seconds that a stop would take now, and how fast that grows with the time of the search."""
        seconds = MARGIN * ((self.per_part or 0.0) * self.parts + WRITING_FACTOR * self.per_node * self.unproved)
        (then, parts_then), self._last = self._last, (now := time.monotonic(), self.parts)
        growth = seconds * (1 - parts_then / max(self.parts, 1)) / max(now - then, 1e-3)
        return seconds, max(self._least_share, min(growth, MARGIN * WRITING_FACTOR))
