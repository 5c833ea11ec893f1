"""A sum-of-squares prover for each open node."""

import numpy as np
from flint import fmpq

from ...exact.rationals import evaluate, exact, to_float
from ...exact.systems import System
from ...nlp.minimiser import Minimiser, Point
from ...sos.prover import Prover, Settings
from ..context import Context, Relaxation
from ..incumbent import Incumbent
from ..node import Node

REMOTE = 30  # times a variable's typical size: a descent that ends there may only have tired
MOST_SIMPLIFIED = 8  # identities; a proof with more will not be read by eye
TIGHT_SLACK = 1e-6  # relative to a row's terms: what a descent leaves of a tight row
SMALLEST_SIZE = fmpq(1, 100)  # that a variable adds to those terms, so that a row can be tight at the origin


def prover_settings(incumbent: Incumbent) -> Settings:
    request = incumbent.request
    return Settings(incumbent.clock, request.solver, request.degree, request.kappa, gap=request.gap)


def lowest_point(prover: Prover) -> Point | None:
    """The lowest point that the descents have seen, be it on the way to infinity."""
    local = prover.local
    points = [point for point in local.escapes if local.program.is_nearly_feasible(point)] + local.found[:1]
    if not points:
        return None
    lowest = min(points, key=local.program.value)
    return prover.expand(dict(zip(local.variables, map(exact, lowest.tolist()), strict=True)))


class NodeProvers(Relaxation):
    """The prover of each open node, and what its descents say about the follower."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = prover_settings(context.incumbent)
        self._made = 0

    def of(self, node: Node) -> Prover:
        if self not in node.cache:
            self._made += 1
            system = System(self.context.model.objective, tuple(self.context.generators(node)))
            node.cache[self] = Prover(system, self.settings._replace(simplify=self._made <= MOST_SIMPLIFIED))
        return node.cache[self]

    def lowest(self, node: Node) -> Point | None:
        point = lowest_point(self.of(node))
        return None if point is None else dict.fromkeys(self.context.model.variables, fmpq(0)) | point

    def slacks(self, node: Node) -> np.ndarray | None:
        """Of the follower's rows at the lowest point, if that lies below every bound worth proving."""
        cutoff, lowest = self.context.cutoff, self.lowest(node)
        least_cutoff = cutoff.tight if cutoff.loose is None else cutoff.loose
        if lowest is None or (
            least_cutoff is not None and evaluate(self.context.model.objective, lowest) >= least_cutoff
        ):
            return None
        return self._slacks_at(lowest, node.tight)

    def may_be_unbounded(self, node: Node) -> bool:
        """Whether the descents suggest that the node goes lower towards infinity."""
        local = self.of(node).local
        return (
            bool(local.escapes) or not local.found or bool((abs(local.found[0]) > REMOTE * local.program.sizes).any())
        )

    def is_admissible(self, node: Node, minimiser: Minimiser) -> bool:
        """Whether the follower appears to be optimal at the minimiser."""
        if not self.context.model.follower_variables:
            return True
        slacks = self._slacks_at(self.of(node).expand(minimiser.approximate), node.tight)
        return self.context.follower.clause(slacks, 0) is None

    def _slacks_at(self, point: Point, tight: int) -> np.ndarray:
        slacks = np.zeros(len(self.context.follower_rows))
        for i, g in enumerate(self.context.follower_rows):
            size = sum(abs(c) * (abs(point[m[0]]) + SMALLEST_SIZE if m else 1) for m, c in g.poly.terms.items())
            if size and not tight >> i & 1:
                slacks[i] = to_float(evaluate(g.poly, point) / size)
        return np.where(slacks > TIGHT_SLACK, slacks, 0)
