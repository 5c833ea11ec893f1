"""Sums of squares on a small follower's first-order conditions, where products of ranges close in too slowly."""

from itertools import takewhile

from ...exact.systems import System
from ...proof.lemmas import Lemma
from ...sos.prover import Prover
from ..context import Context
from ..node import Branching, Node, by_pair
from ..plugin import Relaxator
from ..relaxations.provers import prover_settings
from ..relaxations.spatial import Spatial

EFFORT = 3.0  # predicted seconds for the identities and the splits before them, after which the tree goes on without


class SquaresOnConditions(Relaxator):
    """First decides each flat row and its multiplier, since an identity seldom exists while that has no upper end."""

    name = "squares-on-conditions"
    priority = 650
    relaxations = (Spatial,)
    needs_whole_tree = True

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return context.configuration.is_retry

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._deadline = context.clock.work + EFFORT
        self._flat = [i for i in context.multipliers if context.is_flat(i)]
        self._tried: set[int] = set()  # by their tight rows

    def process(self, node: Node) -> Branching | None:
        context = self.context
        bound = context.cutoff.target if context.cutoff.loose is None else context.cutoff.loose
        if bound is None or context.clock.work > self._deadline or node.tight in self._tried:
            return None
        for row in self._flat:
            if not (node.tight | node.zero) >> row & 1:
                return by_pair(node, row, context.follower_rows[row].name)
        self._tried.add(node.tight)
        bare = Node(context.root, node.tight, node.zero)  # the tightened ranges would only make the program larger
        system = System(context.model.objective, tuple(context.all_generators(bare)))
        prover = Prover(system, prover_settings(context.incumbent)._replace(simplify=False))
        for shape in takewhile(lambda shape: context.clock.work + shape.seconds <= self._deadline, prover.hierarchy()):
            if identity := prover.attempt(shape.template, bound, solves=1):
                node.offer(Lemma(bound, [{"identity": identity}], node.tight))
                break
        return None
