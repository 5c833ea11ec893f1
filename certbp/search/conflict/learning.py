"""Closes a node by conflict-driven search, as a SAT solver would. All nodes share the lemmas that it learns."""

from collections.abc import Sequence
from itertools import islice

from ...proof.lemmas import Lemma
from ..clauses import Slacks
from ..node import Branching, Node, unchanged
from ..plugin import Context, Plugin
from .learner import Learner

BEST_FIRST_VISITS = 16  # the top of the tree is split without learning, which gives a bound at any time
RESTART_VISITS = 200  # then early decisions are made again, with what has been learned since
LAST_SHARE = 0.3  # of a time limit: this much is kept for raising the bound by best-first splits
LEARNING_SETTLED_COST = 0.05  # for a clause's rows that are settled already: shorter clauses serve more nodes
LEAST_ACTIVITY = 0.3  # so that slack still ranks the rows that no conflict has involved
PROGRESS_VISITS = 32


class ClauseLearning(Plugin):
    """`units` examine each set of assumptions that the learner makes. They close it, or split it on complementarity."""

    def __init__(self, context: Context, plugins: Sequence[Plugin], slacks: Slacks) -> None:
        self.context, self.plugins, self.slacks = context, plugins, slacks
        self.learner = Learner(context.follower_rows)
        # Where workers share the tree:
        self._told = 0  # how many of the known lemmas the twins have
        self._heard: list[Lemma] = []  # from them, to be adopted at the next beginning
        self._foreign: set[Lemma] = set()
        self._paused: Node | None = None  # the node that was handed back, whose search can go on where it stopped

    def news(self) -> list[Lemma]:
        news = [lemma for lemma in islice(self.learner.known, self._told, None) if lemma not in self._foreign]
        self._told = len(self.learner.known)
        return news

    def hear(self, news: list[Lemma]) -> None:
        self._heard += news
        self._foreign.update(news)

    def _begin(self, node: Node) -> Lemma | None:
        self.learner.adopt(self._heard)
        self._heard = []
        return self.learner.begin(node.tight, node.zero)

    def process(self, node: Node) -> Branching | None:
        context, learner = self.context, self.learner
        if context.visits <= BEST_FIRST_VISITS or context.is_short_of_nodes:
            return None
        is_resumed, self._paused = self._paused is not None and node.parent is self._paused, None
        proof = None if is_resumed else self._begin(node)
        known = len(learner.known)  # at the last restart; with nothing new, another would repeat the same decisions
        while proof is None:
            if context.clock.remaining < LAST_SHARE * context.clock.limit:
                return None
            trial = Node(node, learner.tight, learner.zero)
            branching = context.process(trial, self.plugins)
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
            if proof is None and context.visits % RESTART_VISITS == 0 and len(learner.known) > known:
                known = len(learner.known)
                learner.restart()
                proof = self._begin(node) if self._heard else None
            if context.visits % PROGRESS_VISITS == 0:
                context.incumbent.report()
            # Only a turn that has closed a node is sure to have made progress.
            if proof is None and context.is_turn_over and branching is None:
                self._paused = node
                return unchanged(node)
        node.offer(proof)
        return None

    def _follow(self, trial: Node, branching: Branching, clause: Lemma) -> Lemma | None:
        """Learn the clause. Unless that settles something, assume its most promising row to be tight."""
        learner, before = self.learner, self.learner.held
        proof = learner.learn(clause)
        if proof is not None or len(branching.rows) <= 1 or learner.held != before:
            return proof
        slacks = self.slacks(trial)

        def promise(row: int) -> float:
            return (0.0 if slacks is None else slacks[row]) * (learner.activity(row) + LEAST_ACTIVITY)

        return learner.decide(max(sorted(branching.rows), key=promise))
