"""From an enclosure to an exact optimum. Linear leaves reach it only at a vertex; elsewhere it takes squares."""

import numpy as np
from flint import fmpq

from ...exact.rationals import to_float
from ...exact.systems import System
from ...kernel.polynomial import ONE
from ...proof.lemmas import Lemma
from ...sos.prover import Prover
from ..context import Context
from ..cutoff import NOISE
from ..heuristics.observation import nowhere
from ..node import Node
from ..plugin import Plugins, Relaxator
from ..relaxations.provers import prover_settings
from ..relaxations.spatial import Spatial
from .climb import Climb
from .root_squares import LARGEST_SMALL, RootSquares
from .squares import offer_identities

# Predicted seconds.
LEAST_EFFORT = 1.5  # for exactness, in all
EFFORT_SHARE = 0.3  # of what the enclosure took, if that is more
ROOT_EFFORT, LARGE_ROOT_EFFORT = 6.0, 0.9  # for one identity at the root, when all else has failed; it seldom is large
SPLITTING_SHARE = 0.3  # of the work on squares, for splitting
SPLITTING_EFFORT = 0.05  # first, since a few more linear programs reach a vertex
NODE_EFFORT = 0.3  # for one identity
ATTEMPT_WORK, GENERATOR_WORK = 0.02, 1.5e-3  # to set up a prover and descend, and for each of its generators

HIDDEN_WORK = 1.5  # of the predicted solves: descents and rounding on a small box's many constraints, as measured
LATE = 0.4  # of a time limit: with less left, the enclosure is handed in while it is still quick to check
STARTS = 4  # of descents, to see that the node holds nothing lower
QUARTERS_UP = (4, 3, 2, 0)  # of the way from a node to the largest like it: where identities are tried, in turn
NEAR = fmpq(1, 10**9)  # relative: what counts as enclosed where the gap is smaller


class ExactnessSearch:
    """Once every open node is enclosed: seeks identities round the best point, and gives up when that takes too long.

    A small box is badly scaled for an identity, and has many neighbours that touch the point too. So it tries the nodes
    above the one in hand first, from the largest in which the integer variables have the same ranges.
    """

    def __init__(self, context: Context) -> None:
        self.spatial, self.context = context.shared(Spatial), context
        self.root_squares: RootSquares | None = None  # if the tree has that plugin
        self._sought: fmpq | None = None
        self._created = self.context.clock.work
        self._started = self._spent = 0.0  # the work when the enclosure was reached, and that on squares since
        self._tried: set[Node] = set()

    def keep_to_budget(self, node: Node) -> None:
        cutoff, clock = self.context.cutoff, self.context.clock
        if cutoff.tight is None or not self.is_near_cutoff(node):
            return
        # A point that is better by less than the gap leaves the enclosure as it was, and so earns no more time.
        if self._sought is None or abs(self._sought - cutoff.tight) > self.context.incumbent.tolerance(cutoff.tight):
            self._sought, self._started, self._spent = cutoff.tight, clock.work, 0.0
        is_late = clock.remaining < LATE * clock.limit
        if is_late or clock.work - self._started > max(LEAST_EFFORT, EFFORT_SHARE * (self._started - self._created)):
            self.give_up()

    def seek(self, node: Node, can_split: bool) -> None:
        clock = self.context.clock
        self.keep_to_budget(node)
        if not self.is_near_cutoff(node) or self.context.is_finished:
            return
        for candidate in self._candidates(node):
            splitting = clock.work - self._started - self._spent
            is_due = not can_split or splitting >= SPLITTING_EFFORT + SPLITTING_SHARE * self._spent
            if is_due and candidate not in self._tried:
                self._tried.add(candidate)
                before = clock.work
                self._climb(candidate)
                clock.work += HIDDEN_WORK * (clock.work - before)
                self._spent += clock.work - before
            if self.context.is_closed(candidate):
                self.context.closed_late.add(candidate)
                return

    def give_up(self) -> None:
        context = self.context
        if self.root_squares is not None:
            is_small = len(context.model.variables) <= LARGEST_SMALL
            self.root_squares.pursue(ROOT_EFFORT if is_small or context.cutoff.loose is None else LARGE_ROOT_EFFORT)
        if context.cutoff.loose is None:
            context.is_given_up = True
        elif not context.is_closed(context.root):
            context.cutoff.settle_for_enclosure()

    def is_near_cutoff(self, node: Node) -> bool:
        return node.proof is not None and self.is_near(node.proof)

    def is_near(self, proof: Lemma) -> bool:
        """A requested bound that lies below the best point needs no exactness: splitting gets there in the end."""
        tight, estimate = self.context.cutoff.tight, self.context.cutoff.estimate
        if tight is None or estimate is None or tight < estimate:
            return False
        return proof.proves(tight - max(self.context.incumbent.tolerance(tight), NEAR * max(abs(tight), ONE)))

    def _candidates(self, node: Node) -> list[Node]:
        """The largest first. Nodes far from the point need no identity."""
        integers = self.context.model.integers
        if not self._touches(node):
            return []
        chain = [node]
        while (parent := chain[-1].parent) is not None and (parent.tight, parent.zero) == (node.tight, node.zero):
            is_split = parent.branching is not None and len(parent.branching.children) > 1
            if is_split and any(g.poly.variables <= integers for g in chain[-1].assumptions):
                break
            chain.append(parent)
        places = dict.fromkeys((len(chain) - 1) * quarters // 4 for quarters in QUARTERS_UP)
        return [chain[place] for place in places]

    def _touches(self, node: Node) -> bool:
        box, values = self.spatial.state(node).box, self.context.incumbent.values or {}
        for name, value in values.items():
            low, high = box.range(box.index[name])
            if (low is not None and value < low) or (high is not None and value > high):
                return False
        return True

    def _climb(self, node: Node) -> None:
        context, values = self.context, self.context.incumbent.values or {}
        system = System(context.model.objective, tuple(context.all_generators(node)))
        context.clock.work += ATTEMPT_WORK + GENERATOR_WORK * len(system.generators)
        prover = Prover(system, prover_settings(context.incumbent)._replace(simplify=False))
        start = [to_float(values[name]) if name in values else 0.0 for name in prover.local.variables]
        prover.local.descend([np.array(start)])
        prover.explore(STARTS)
        lowest, tight = prover.minimisers()[:1], context.cutoff.tight
        if tight is not None and all(m.value >= tight - context.incumbent.tolerance(tight) * NOISE for m in lowest):
            offer_identities(node, Climb(prover, context.cutoff, nowhere).within(NODE_EFFORT))


class _OnExactness(Relaxator):
    """The plugins that share the search for exactness, and its budget."""

    relaxations = (Spatial,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.exactness, self.spatial = context.shared(ExactnessSearch), context.shared(Spatial)

    def start(self, tree: Plugins) -> None:
        self.exactness.root_squares = next((p for p in tree.plugins if isinstance(p, RootSquares)), None)


class Exactness(_OnExactness):
    """For an enclosed node, in turn with branching."""

    name = "exact-identity"
    priority = 490
    needs_whole_tree = True

    def process(self, node: Node) -> None:
        self.exactness.seek(node, can_split=True)


class Enclosure(_OnExactness):
    """Comes before any branching rule, so that none can go on for ever in a tree that is enclosed."""

    name = "enclosure"
    priority = 820
    is_required = True

    def process(self, node: Node) -> None:
        # A tiny box can get a worse bound than its parent did. The parent's proof is then the one that gets written.
        above = self.spatial.state(node).best_above
        if above is not None and (self.spatial.context.cutoff.is_met_by(above) or self.exactness.is_near(above)):
            node.offer(above)
        if not self.spatial.context.worker_id:  # the budget is the whole tree's
            self.exactness.keep_to_budget(node)


class LastResort(_OnExactness):
    """For an enclosed node that no rule can branch on."""

    name = "last-identity"
    priority = 100
    needs_whole_tree = True

    def process(self, node: Node) -> None:
        self.exactness.seek(node, can_split=False)
        is_open = not any(map(self.exactness.context.is_closed, node.lineage()))
        if is_open and any(map(self.exactness.is_near_cutoff, node.lineage())):
            self.exactness.give_up()
