"""Branch and bound: take the lowest open node, and let the tree's plugins close it or branch."""

from typing import TYPE_CHECKING

from .node import Branching, Node
from .node_queue import NodeQueue
from .proof_log import ProofLog
from .tree import Tree

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Search:
    def __init__(self, tree: Tree, executor: "Executor | None" = None) -> None:
        self.tree, self.context = tree, tree.context
        self.cutoff, self.tally = tree.context.cutoff, tree.context.incumbent.tally
        self.proof_log = ProofLog(tree, executor)
        self.open = NodeQueue()

    def solve(self) -> None:
        """Grow the tree, and hand in the best proof that it holds, even after a stop or an overflow."""
        clock = self.context.clock
        try:
            with clock.enforced():
                self._grow()
        finally:
            self.proof_log.hand_in()

    def _grow(self) -> None:
        self._admit(self.context.root)
        while self.open and not self.context.is_finished:
            self._step()

    def _step(self) -> None:
        node = self.open.pop()
        self._show_progress(node)
        self._work_on(node)
        self.proof_log.keep_up()

    def _show_progress(self, lowest: Node) -> None:
        self.tally.open, self.tally.floor = len(self.open) + 1, lowest.floor
        self.context.incumbent.report()

    def _work_on(self, node: Node) -> None:
        context = self.context
        branching = self.tree.process(node)
        if branching is not None:
            self._branch(node, branching)
        elif context.is_closed(node) or context.is_covered(node):
            self._close(node)
        else:
            self._leave_open(node)
            return
        node.cache.clear()

    def _close(self, node: Node) -> None:
        self.tally.closed += 1

    def _leave_open(self, node: Node) -> None:
        """No plugin could close the node or branch, so the tree can prove no more than a proof on its path does."""
        node.cache.clear()
        if self.context.is_finished:
            return
        proofs = [above.proof for above in node.lineage() if above.proof is not None]
        known = self.context.incumbent.lower
        beats_known_bound = any(known is None or proof.bound is None or proof.bound > known for proof in proofs)
        if any(map(self.cutoff.is_enclosed_by, proofs)):
            self.cutoff.settle_for_enclosure()
        elif not beats_known_bound:
            self.context.is_given_up = True

    def _branch(self, node: Node, branching: Branching) -> None:
        node.branching, children = branching, branching.children
        for child in children:
            child.level = node.level + (len(children) > 1)
            self._admit(child)

    def _admit(self, node: Node) -> None:
        branching = self.tree.bound(node)
        if self.context.is_closed(node):
            self._close(node)
        elif branching is not None:
            self._branch(node, branching)
        else:
            self.open.push(node)
            return
        node.cache.clear()
