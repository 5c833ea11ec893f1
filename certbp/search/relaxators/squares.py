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
from ..heuristics.observation import nowhere
from ..node import Node
from ..plugin import Context, Plugin
from ..relaxations.provers import NodeProvers
from .climb import Climb, Proved

# Predicted seconds of solving for one node.
INNER_EFFORT = 0.25  # while a split on the follower may make it easier
LEAF_EFFORT = 3.0
ROOT_EFFORT = 30.0  # where one identity is all that can be hoped for
LONG_RUN_VISITS = 12  # after these a user may well interrupt, and should then get a bound


def offer_identities(node: Node, identities: Iterable[Proved]) -> None:
    for bound, identity in identities:
        node.offer(Lemma(bound, [{"identity": identity}], node.tight))


class SumsOfSquares(Plugin):
    """Climbs the templates for a node, with more effort the fewer other ways there are to close it."""

    def __init__(self, context: Context, provers: NodeProvers) -> None:
        self.context, self.provers = context, provers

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


class BoundAtOnce(Plugin):
    """A requested bound that lies well inside the cone needs no search for minimisers."""

    def __init__(self, context: Context, provers: NodeProvers) -> None:
        self.context, self.provers = context, provers

    def bound(self, node: Node) -> None:
        model, wanted = self.context.model, self.context.incumbent.request.bound
        is_plain_and_small = not model.follower_variables and len(model.variables) <= LARGEST_DENSE
        if wanted is None or node is not self.context.root or not is_plain_and_small:
            return
        prover = self.provers.of(node)
        for shape in islice(prover.ladder(), 1):
            if identity := prover.attempt(shape.template, wanted, solves=1):
                offer_identities(node, [Proved(wanted, identity)])


class RootBound(Plugin):
    """A bound that ignores the follower's optimality, to have one whatever becomes of the tree."""

    def __init__(self, context: Context, provers: NodeProvers) -> None:
        self.context, self.settings = context, provers.settings
        self._due = 1 if math.isfinite(context.clock.limit) else LONG_RUN_VISITS

    def process(self, node: Node) -> None:
        if self.context.visits == self._due:
            self.finish(self.context.root)

    def finish(self, node: Node) -> None:
        context = self.context
        if node is not context.root or node.proof is not None or not context.follower_rows:
            return
        generators = tuple(context.generators(node))
        prover = Prover(System(context.model.objective, generators), self.settings)
        if any(shape.seconds > INNER_EFFORT for shape in islice(prover.ladder(), 1)):
            ranges = tuple(g for g in generators if len(variables_of([g])) == 1)
            prover = Prover(System(context.model.objective, ranges), self.settings)
        offer_identities(node, Climb(prover, context.cutoff, nowhere).to_the_end(INNER_EFFORT / 4))
