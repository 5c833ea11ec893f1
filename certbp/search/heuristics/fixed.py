"""The exact test of a node that has become a single point, so that a problem with finitely many points always ends."""

from flint import fmpq

from ..lower_level.feasibility import judge_point
from ..node import Branching, Node, unchanged
from ..plugin import Plugin
from ..relaxations.spatial import Spatial


class FixedPoint(Plugin):
    """Other heuristics work in floats and to a budget, and so may pass over a feasible point."""

    def __init__(self, spatial: Spatial) -> None:
        self.spatial, self.incumbent = spatial, spatial.context.incumbent
        self._tested: set[tuple[fmpq, ...]] = set()

    def process(self, node: Node) -> Branching | None:
        point = self.spatial.only_point(node)
        if point is None or (values := tuple(point.values())) in self._tested:
            return None
        self._tested.add(values)
        return unchanged(node) if judge_point(self.incumbent, point) else None  # to be bounded under the new cutoff
