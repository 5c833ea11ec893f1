"""What lies at infinity: a curve along which the objective falls without end, or an infimum that is not attained."""

import numpy as np

from ...exact.systems import System
from ...proof.lemmas import Clause
from ...robust.scenarios import multipliers_json
from ..clauses import remaining_clause
from ..context import Context
from ..node import Node
from ..plugin import Heuristic
from ..relaxations.provers import NodeProvers
from ..relaxations.spatial import Spatial
from .curve_search import CurveSearch, may_escape


class Escapes(Heuristic):
    """Looks once at each node all over which the follower is optimal, and so at the root if there is no follower.

    It looks only where the relaxation may be unbounded, or where the search ends without a bound.
    """

    name = "escapes"
    priority = 730
    relaxations = (Spatial, NodeProvers)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return context.is_explicit and not context.unlifted_rows

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._seen: set[int] = set()

    def process(self, node: Node) -> None:
        if node.tight not in self._seen and self.context.relaxation.may_be_unbounded(node):
            self.finish(node)

    def finish(self, node: Node) -> None:
        context, model = self.context, self.context.model
        if node.tight in self._seen or context.incumbent.settled:
            return
        self._seen.add(node.tight)
        follower = [g.as_equation() if node.tight >> i & 1 else g for i, g in enumerate(context.follower_rows)]
        system = System(model.objective, (*follower, *context.leader_rows))
        if not may_escape(system, model.declared) or remaining_clause(context, node):
            return
        weights = context.follower.decide(node.tight) if model.follower_variables else {}
        if not isinstance(weights, Clause):
            with np.errstate(all="ignore"):
                CurveSearch(context, system, multipliers_json(model.follower_rows, weights)).run()
