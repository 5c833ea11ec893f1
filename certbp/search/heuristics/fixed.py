"""The exact test of a node that has become a single point, so that a problem with finitely many points always ends."""

from flint import fmpq

from ..context import Context
from ..lower_level.verification import verify_point
from ..node import Branching, Node, unchanged
from ..plugin import Heuristic
from ..relaxations.spatial import Spatial


class FixedPoint(Heuristic):
    """Other heuristics work in floats and to a budget, and so may pass over a feasible point."""

    name = "fixed-point"
    priority = 220
    relaxations = (Spatial,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return bool(context.model.integers)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.spatial, self.incumbent = context.shared(Spatial), context.incumbent
        self._tested: set[tuple[fmpq, ...]] = set()

    def process(self, node: Node) -> Branching | None:
        point = self.spatial.only_point(node)
        if point is None or (values := tuple(point.values())) in self._tested:
            return None
        self._tested.add(values)
        return unchanged(node) if verify_point(self.incumbent, point) else None  # to be bounded under the new cutoff
