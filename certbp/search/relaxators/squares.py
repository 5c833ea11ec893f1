"""Plugins that close a node with one sum-of-squares identity."""

import math
from collections.abc import Iterable
from itertools import islice

from ...exact.systems import System
from ...kernel.lifting import variables_of
from ...nlp.local_solver import LARGEST_DENSE
from ...proof.lemmas import Lemma
from ...sos.prover import Prover
from ..clauses import remaining_clause
from ..context import Context
from ..heuristics.observation import nowhere
from ..node import Node
from ..plugin import Relaxator
from ..relaxations.provers import NodeProvers
from .climb import Climb, Proved

# Predicted seconds of solving for one node.
INNER_EFFORT = 0.25  # while a split on the follower may make it easier
LEAF_EFFORT = 3.0
ROOT_EFFORT = 30.0  # where one identity is all that can be hoped for
LONG_RUN_NODES = 12  # after these a user may well interrupt, and should then get a bound


def offer_identities(node: Node, identities: Iterable[Proved]) -> None:
    for bound, identity in identities:
        node.offer(Lemma(bound, [{"identity": identity}], node.tight))


class SumsOfSquares(Relaxator):
    """Climbs the templates for a node, with more effort the fewer other ways there are to close it."""

    name = "sums-of-squares"
    priority = 480
    relaxations = (NodeProvers,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return context.seeks_proof

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.provers = context.shared(NodeProvers)

    def process(self, node: Node) -> None:
        context, prover = self.context, self.provers.of(node)
        climb = Climb(prover, context.cutoff, lambda minimiser: self.provers.is_admissible(node, minimiser))
        if remaining_clause(context, node) is not None:
            offer_identities(node, climb.within(INNER_EFFORT))
        elif node is context.root:
            has_limit = math.isfinite(context.clock.limit)
            offer_identities(node, climb.to_the_end(max(ROOT_EFFORT, context.clock.limit if has_limit else 0)))
        else:
            offer_identities(node, climb.to_the_end(LEAF_EFFORT))
        for note in prover.notes:
            context.incumbent.note(note)


class BoundAtOnce(Relaxator):
    """A requested bound that lies well inside the cone needs no search for minimisers."""

    name = "bound-at-once"
    priority = 940
    frequency = 0
    relaxations = (NodeProvers,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        is_plain_and_small = not context.model.follower_variables and len(context.model.variables) <= LARGEST_DENSE
        return is_plain_and_small and context.incumbent.request.bound is not None

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.provers = context.shared(NodeProvers)

    def bound(self, node: Node) -> None:
        wanted = self.context.incumbent.request.bound
        if wanted is None or node is not self.context.root:
            return
        prover = self.provers.of(node)
        for shape in islice(prover.hierarchy(), 1):
            if identity := prover.attempt(shape.template, wanted, solves=1):
                offer_identities(node, [Proved(wanted, identity)])


class RootBound(Relaxator):
    """A bound that ignores the follower's optimality, to have one whatever becomes of the tree."""

    name = "root-bound"
    priority = 930
    relaxations = (NodeProvers,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return context.seeks_proof and bool(context.follower_rows)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.settings = context.shared(NodeProvers).settings
        self._due = 1 if math.isfinite(context.clock.limit) else LONG_RUN_NODES

    def process(self, node: Node) -> None:
        if self.context.nodes_processed == self._due:
            self.finish(self.context.root)

    def finish(self, node: Node) -> None:
        context = self.context
        if node is not context.root or node.proof is not None:
            return
        generators = tuple(context.generators(node))
        prover = Prover(System(context.model.objective, generators), self.settings)
        if any(shape.seconds > INNER_EFFORT for shape in islice(prover.hierarchy(), 1)):
            ranges = tuple(g for g in generators if len(variables_of([g])) == 1)
            prover = Prover(System(context.model.objective, ranges), self.settings)
        offer_identities(node, Climb(prover, context.cutoff, nowhere).to_the_end(INNER_EFFORT / 4))
