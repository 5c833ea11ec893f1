"""Local descents in each node. They give it its estimate, and the problem its points."""

import math

import numpy as np
from flint import fmpq

from ...exact.rationals import evaluate, to_float
from ..context import Context
from ..node import Node
from ..plugin import Heuristic
from ..relaxations.provers import NodeProvers
from .observation import observe

ROOT_STARTS, NODE_STARTS = 30, 8  # a smaller node also starts from its parent's lowest point


class Descents(Heuristic):
    name = "descents"
    priority = 750
    relaxations = (NodeProvers,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.provers = context.shared(NodeProvers)

    def bound(self, node: Node) -> None:
        prover = self.provers.of(node)
        if node.parent is not None and (start := self.provers.lowest(node.parent)) is not None:
            prover.local.descend([np.array([to_float(start.get(name, fmpq(0))) for name in prover.local.variables])])
        prover.explore(ROOT_STARTS if node.parent is None else NODE_STARTS)
        lowest = self.provers.lowest(node)
        node.estimate = math.inf if lowest is None else to_float(evaluate(self.context.model.objective, lowest))

    def process(self, node: Node) -> None:
        observe(self.context.cutoff, self.provers.of(node), lambda found: self.provers.is_admissible(node, found))
