"""Scenarios for a tree of sums of squares, found once at its root."""

from ...exact.systems import System
from ..context import Context
from ..node import Node
from ..plugin import Separator
from ..relaxations.provers import NodeProvers
from ..relaxations.scenario_systems import Cuts


class RootScenarios(Separator):
    """A spectrahedron with no interior gives its rows no generators but those at single scenarios."""

    name = "root-scenarios"
    priority = 1100
    frequency = 0
    relaxations = (NodeProvers,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return bool(context.unlifted_rows)

    def bound(self, node: Node) -> None:
        context = self.context
        if node is context.root:
            system = System(context.model.objective, tuple(context.generators(node)))
            cuts = Cuts(context.incumbent, system, context.unlifted_rows)
            cuts.tightened(context.shared(NodeProvers).settings)
            context.listed_scenarios += cuts.listed
            context.leader_rows += cuts.generators[len(cuts.generators) - len(cuts.listed) :]
