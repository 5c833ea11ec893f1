"""The cuts that hold in every node. Each node's linear program takes in those that are new to it."""

from collections.abc import Sequence

from ..kernel.lifting import Generator
from ..lp.rlt.columns import Columns
from ..lp.rlt.cuts import Cut, as_cut


class CutPool:
    def __init__(self, columns: Columns) -> None:
        self._columns, self._cuts = columns, list[Cut]()

    def __len__(self) -> int:
        return len(self._cuts)

    def add(self, generator: Generator) -> None:
        """It is left out if the relaxation has no column for one of its terms."""
        if cut := as_cut(generator, self._columns):
            self._cuts.append(cut)

    def since(self, count: int) -> tuple[Cut, ...]:
        """Those that came after the first `count`."""
        return tuple(self._cuts[count:])

    def missing_from(self, cuts: Sequence[Cut]) -> tuple[Cut, ...]:
        """By name, since another worker has its own copies, in another order."""
        known = {cut.name for cut in cuts}
        return tuple(cut for cut in self._cuts if cut.name not in known)
