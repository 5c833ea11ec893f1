"""The one tree search: take the lowest open node, and let the plan's plugins close it or divide it."""

import heapq
from itertools import count

from .advice import bounding_advice
from .node import Branching, Node
from .plugin import Plan
from .proof_log import ProofLog

OVERFLOWED = "One method was given up, as its numbers grew too large for floating point."


def grow(plan: Plan, search: "Search") -> None:
    """Grow the plan's tree, and hand in the best proof that it holds, even after a stop or an overflow."""
    incumbent = plan.context.incumbent
    try:
        with incumbent.clock.enforced(), incumbent.clock.reserving(plan.reserve):
            search.run()
    except OverflowError:
        advice = bounding_advice(incumbent.model) or "rescale the problem so that its numbers lie nearer to 1"
        incumbent.note(f"{OVERFLOWED} It may help to {advice}.")
    finally:
        search.proof_log.hand_in()


class Search:
    def __init__(self, plan: Plan) -> None:
        self.context, self.plugins = plan.context, plan.plugins
        self.cutoff, self.tally = plan.context.cutoff, plan.context.incumbent.tally
        self.proof_log = ProofLog(plan)
        self.open: list[tuple[float, int, Node]] = []
        self.serial = count()  # among equals, the newest node goes first

    def run(self) -> None:
        self._admit(self.context.root)
        while self.open and not self.context.is_finished:
            self._step()
            self.proof_log.keep_up()

    def _step(self) -> None:
        *_, node = heapq.heappop(self.open)
        self._show_progress(node)
        self._work_on(node)

    def _show_progress(self, lowest: Node) -> None:
        self.tally.open, self.tally.floor = len(self.open) + 1, lowest.floor
        self.context.incumbent.report()

    def _work_on(self, node: Node) -> None:
        context = self.context
        branching = context.process(node, self.plugins)
        if branching is not None:
            self._divide(node, branching)
        elif context.is_closed(node) or context.is_covered(node):
            self._close(node)
        else:
            self._leave_open(node)
            return
        node.memo.clear()

    def _close(self, node: Node) -> None:
        self.tally.closed += 1

    def _leave_open(self, node: Node) -> None:
        """No plugin could close or divide the node, so the tree can prove no more than a proof on its path does."""
        node.memo.clear()
        if self.context.is_finished:
            return
        proofs = [above.proof for above in node.lineage() if above.proof is not None]
        known = self.context.incumbent.lower
        beats_known_bound = any(known is None or proof.bound is None or proof.bound > known for proof in proofs)
        if any(map(self.cutoff.is_enclosed_by, proofs)):
            self.cutoff.settle_for_enclosure()
        elif not beats_known_bound:
            self.context.is_given_up = True

    def _divide(self, node: Node, branching: Branching) -> None:
        node.branching = branching
        for child in branching.children:
            self._admit(child)

    def _admit(self, node: Node) -> None:
        for plugin in self.plugins:
            branching = plugin.bound(node)
            if self.context.is_closed(node):
                self._close(node)
            elif branching is not None:
                self._divide(node, branching)
            else:
                continue
            node.memo.clear()
            return
        self._queue(node)

    def _queue(self, node: Node) -> None:
        heapq.heappush(self.open, (node.estimate, -next(self.serial), node))
