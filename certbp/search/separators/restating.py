"""Proves the restated quadratics that the linear relaxations are built from."""

from ..context import Context
from ..node import Branching, Node
from ..plugin import Separator
from ..relaxations.restating import Restatement
from ..relaxations.spatial import Spatial


class Restating(Separator):
    name = "restating"
    priority = 950
    relaxations = (Spatial,)
    is_required = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.restatement = context.shared(Restatement)

    def bound(self, node: Node) -> Branching | None:
        return self.restatement.facts_due(node)
