"""Closes a node by conflict-driven search, as a SAT solver would. All nodes share the lemmas that it learns."""

from itertools import islice

from ...proof.lemmas import Lemma
from ..context import Context
from ..node import Branching, Node, unchanged
from ..plugin import ConflictHandler, Plugins
from ..relaxations.convex import ConvexProgramRelaxation
from .learner import Learner

LAST_SHARE = 0.3  # of a time limit: this much is kept for raising the bound by best-first splits
LEAST_ACTIVITY = 0.3  # so that slack still ranks the rows that no conflict has involved
PROGRESS_NODES = 32


class ClauseLearning(ConflictHandler):
    """The plugins after it probe each set of assumptions that the learner makes: they close it, or branch on it."""

    name = "clause-learning"
    priority = 800
    relaxations = (ConvexProgramRelaxation,)
    best_first_nodes = 16  # the top of the tree is grown without learning, which gives a bound at any time
    restart_nodes = 200  # then early decisions are made again, with what has been learnt since

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return bool(context.model.follower_variables)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.learner = Learner(context.follower_rows)
        # Where workers share the tree:
        self._exported = 0  # how many of the known lemmas the other workers have
        self._imported: list[Lemma] = []  # from them, to be adopted at the next beginning
        self._foreign: set[Lemma] = set()
        self._paused: Node | None = None  # the node that was handed back, whose search can go on where it stopped

    def start(self, tree: Plugins) -> None:
        self._tree = tree

    def export_learnt(self) -> list[Lemma]:
        learnt = [lemma for lemma in islice(self.learner.known, self._exported, None) if lemma not in self._foreign]
        self._exported = len(self.learner.known)
        return learnt

    def import_learnt(self, learnt: list[Lemma]) -> None:
        self._imported += learnt
        self._foreign.update(learnt)

    def _begin(self, node: Node) -> Lemma | None:
        self.learner.adopt(self._imported)
        self._imported = []
        return self.learner.begin(node.tight, node.zero)

    def process(self, node: Node) -> Branching | None:
        context, learner = self.context, self.learner
        if context.nodes_processed <= self.best_first_nodes or context.is_short_of_nodes:
            return None
        is_resumed, self._paused = self._paused is not None and node.parent is self._paused, None
        proof = None if is_resumed else self._begin(node)
        known = len(learner.known)  # at the last restart; with nothing new, another would repeat the same decisions
        while proof is None:
            if context.clock.remaining < LAST_SHARE * context.clock.limit:
                return None
            trial = Node(node, learner.tight, learner.zero)
            branching = self._probe(trial)
            if branching is not None and branching.clause is not None:
                proof = self._follow(trial, branching, branching.clause)
            elif branching is not None:
                first = min(branching.children, key=lambda child: child.estimate)
                proof = learner.decide_as(first.tight, first.zero)
            elif trial.proof is not None and context.is_closed(trial):
                context.incumbent.tally.closed += 1
                proof = learner.learn(trial.proof)
            else:
                return None
            if proof is None and context.nodes_processed % self.restart_nodes == 0 and len(learner.known) > known:
                known = len(learner.known)
                learner.restart()
                proof = self._begin(node) if self._imported else None
            if context.nodes_processed % PROGRESS_NODES == 0:
                context.incumbent.report()
            # Only a time slice that has closed a node is sure to have made progress.
            if proof is None and context.is_slice_over and branching is None:
                self._paused = node
                return unchanged(node)
        node.offer(proof)
        return None

    def _probe(self, trial: Node) -> Branching | None:
        self.context.is_probing = True
        try:
            return self._tree.process(trial, after=self)
        finally:
            self.context.is_probing = False

    def _follow(self, trial: Node, branching: Branching, clause: Lemma) -> Lemma | None:
        """Learn the clause. Unless that settles something, assume its most promising row to be tight."""
        learner, before = self.learner, self.learner.held
        proof = learner.learn(clause)
        if proof is not None or len(branching.rows) <= 1 or learner.held != before:
            return proof
        slacks = self.context.relaxation.slacks(trial)

        def promise(row: int) -> float:
            return (0.0 if slacks is None else slacks[row]) * (learner.activity(row) + LEAST_ACTIVITY)

        return learner.decide(max(sorted(branching.rows), key=promise))
