"""The exact test of a node that has become a single point, so that a problem with finitely many points always ends."""

from flint import fmpq

from ...kernel.lifting import Generator, scalar
from ...proof.lemmas import Lemma
from ...robust.scenarios import strings
from ..context import Context
from ..lower_level.robust_rows import Broken
from ..lower_level.verification import obstacle_to, verify_point
from ..node import Branching, Node, unchanged
from ..plugin import Heuristic
from ..relaxations.spatial import Spatial


class FixedPoint(Heuristic):
    """Other heuristics work in floats and to a budget, and so may miss that a point is feasible, or is not."""

    name = "fixed-point"
    priority = 220
    relaxations = (Spatial,)
    needs_whole_tree = True  # as it may list a scenario

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return bool(context.model.integers)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.spatial, self.incumbent = context.shared(Spatial), context.incumbent
        self._tested: set[tuple[fmpq, ...]] = set()

    def process(self, node: Node) -> Branching | None:
        if (point := self.spatial.only_point(node)) is None:
            return None
        if any(self._rules_out(g, node, point) for g in self.context.generators(node)):
            return None
        if (values := tuple(point.values())) not in self._tested:
            self._tested.add(values)
            if verify_point(self.incumbent, point):
                return unchanged(node)  # to be bounded under the new cutoff
        if isinstance(obstacle := obstacle_to(self.incumbent, point), Broken):
            self._rules_out(self._listed(obstacle), node, point)
        return None

    def _rules_out(self, generator: Generator, node: Node, point: dict[str, fmpq]) -> bool:
        """If the point breaks it, by however little, the node gets the proof of that."""
        if len(generator.matrix) > 1 or not generator.poly.variables <= point.keys():
            return False
        value = generator.poly.substitute(point).constant
        is_broken = value < 0 or (generator.is_equality if value else generator.is_strict)
        if is_broken:
            weights = {generator.name: "-1" if value > 0 else "1"}
            node.offer(Lemma(None, [{"interval": {"weights": weights}}], node.tight))
        return is_broken

    def _listed(self, broken: Broken) -> Generator:
        """The row at its scenario, as a generator of the proof."""
        context, (row, scenario) = self.context, broken
        generator = scalar(
            f"at{len(context.listed_scenarios) + 1}", row.poly.substitute(scenario), row.source, row.is_equality
        )
        context.listed_scenarios.append({"row": row.name, "at": strings(scenario)})
        context.scenarios.append(generator)
        return generator
