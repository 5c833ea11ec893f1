"""From a growing tree to the proof of its bound, which is written and checked as the search goes.

Now and then the closed subtrees become steps, which the kernel checks at once and whose nodes are freed. The clock
keeps time in reserve for the rest, and the supervisor gets a draft: the best proof that is quick to write.
"""

import json
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from flint import fmpq

from ..exact.rationals import short_decimal
from ..kernel.fields import Json
from ..proof.checker import StepChecker
from ..proof.lemmas import Bound
from ..proof.steps import Step, in_order, lines_of
from ..proof.writer import LONGEST_STEP, Writer, Written
from ..supervision.clock import OutOfTime
from .chords import used_chords
from .incumbent import Proof
from .node import Node, proved_bounds, shortest_proof, top_down
from .pace import Pace
from .tree import Tree
from .tree_proofs import Reach, best_bound, case_of, survey

if TYPE_CHECKING:
    from concurrent.futures import Executor

SMALLEST_STREAMED_TREE = (
    300  # nodes, processed and closed; the proof of a smaller one is written in one piece at the end
)
SHORTEST_STEP = 48  # parts; a smaller closed subtree waits to become part of a larger one
SURVEY_GROWTH = 0.5  # of the live nodes, between two surveys, so that all surveys together cost a few passes
DRAFT_GROWTH = 2  # a draft is worth its time if it may have this many times the parts of the last one
LONGEST_UNSURVEYED = 0.08  # of a time limit, as one node can add much to the proof
REHEARSAL_START, REHEARSAL_SHARE = 0.05, 0.01  # of a time limit: when the first is due, and how long each may take
REHEARSAL_GROWTH = 2  # of the tree, after which its last rehearsal no longer speaks for it
REHEARSED_NODES = 8
FINISH_SECONDS = 0.5  # after a stop, for the open nodes that have no proof yet; beyond what was reserved for them
LATEST_SECONDS = 0.8  # past the limit, by which a proof must be checked if the supervisor is to wait for it
LONGEST_PLAIN_BITS = 48  # a longer bound is rounded down, for people to read
RELATIVE_ROUNDING = fmpq(1, 10**9)  # at most
ROUNDING_SHARE = fmpq(1, 1000)  # of the distance to the best point, which that rounding may cost
NO_TIME_TO_CHECK = "There was no time to check all of the tree, so the bound is that of its upper part."


class _RehearsalOver(Exception):
    pass


class ProofLog:
    def __init__(self, tree: Tree, executor: "Executor | None" = None) -> None:
        """An executor's workers take their share of the checks."""
        self.tree, self.context = tree, tree.context
        self.incumbent, self.clock = incumbent, clock = tree.context.incumbent, tree.context.clock
        # Any other proof ends up within a point's or a worker's, and is checked with that.
        self._is_result = incumbent.sends_checkpoints and tree.form is not None
        self._is_streamed = self._is_result and tree.form in ("cases", "kkt")
        longest_step = LONGEST_STEP if self._is_streamed else math.inf
        self._writer = Writer(self.context.follower_rows, incumbent.model.integers, longest_step)
        self._checker = StepChecker(incumbent.model, incumbent.members, executor)
        self._surveyed, self._pace = time.monotonic(), Pace(self.context.relaxation.reserve)
        self._next_survey = self._rehearsed_parts = 0
        self._draft_parts = 0.0
        if self._is_result:
            clock.checkpoints.catch_up = lambda: self._draft(self._pace.parts_within(self._seconds_left))

    def keep_up(self) -> None:
        """Between any two nodes. Without a time limit, nothing that shapes the final proof goes by elapsed time."""
        work_done, clock = self.context.nodes_processed + self.incumbent.tally.closed, self.clock
        is_due = work_done >= self._next_survey or time.monotonic() > self._surveyed + LONGEST_UNSURVEYED * clock.limit
        if not (self._is_result and is_due) or self.context.is_finished:
            return
        is_large = self._is_streamed and work_done >= SMALLEST_STREAMED_TREE
        found = survey(self.context.root, self.context.cutoff.target, SHORTEST_STEP)
        self._next_survey, self._surveyed = work_done + int(SURVEY_GROWTH * found.nodes), time.monotonic()
        pace = self._pace
        pace.unproved, pace.parts = len(found.unproved), found.parts
        for node, size in found.closed:
            if not (is_large and self._seal(node)):
                pace.parts += size
        has_grown = pace.parts > REHEARSAL_GROWTH * self._rehearsed_parts
        if self._is_streamed and has_grown and clock.elapsed > REHEARSAL_START * clock.limit:
            self._rehearse_finishing(found.unproved[-REHEARSED_NODES:])
            self._rehearse_writing()
        is_first = self.incumbent.draft is None and self.incumbent.proof is None
        if (parts := pace.parts_within(clock.checkpoints.spare_seconds(is_first))) > DRAFT_GROWTH * self._draft_parts:
            self._draft_parts = min(parts, pace.parts)
            clock.checkpoints.offer(lambda: self._draft(parts), is_first)
        clock.reserve(*pace.reserve())

    def _rehearse_finishing(self, nodes: Sequence[Node]) -> None:
        if len(nodes) == REHEARSED_NODES:
            started = time.monotonic()
            for node in nodes:
                self.tree.finish(node)
            self._pace.per_node, self._rehearsed_parts = (time.monotonic() - started) / len(nodes), self._pace.parts

    def _rehearse_writing(self) -> None:
        """Begin on the proof that a stop would call for, to measure the pace. Leaves differ a hundredfold in cost."""
        reach = best_bound(self.context.root, math.inf)
        if reach is None or reach.parts < SHORTEST_STEP:
            return
        preamble, bound, started = self._preamble(), self._stated(reach.bound), time.monotonic()

        def check(step: Step) -> None:
            self._checker.check([step], preamble, may_send=False)
            if time.monotonic() > started + REHEARSAL_SHARE * self.clock.limit:
                raise _RehearsalOver

        writer = self._writer.for_draft(check)
        with suppress(_RehearsalOver):
            writer.step(shortest_proof(self.context.root, bound), None, bound)
        self._pace.per_part = (time.monotonic() - started) / max(writer.parts_done, 1)
        self._rehearsed_parts = self._pace.parts

    def hand_in(self) -> None:
        """Give the incumbent the best proof that the tree holds."""
        if self.tree.form is not None and not (self.incumbent.refuted or self.incumbent.ray):
            self._finish_open_nodes()
            with self.clock.checkpoints.checking():
                self._checker.finish()
                self._drop_refused_steps()
                reach = self._reach_in_time()
                proof = reach and self._proof(reach, self._writer, is_draft=False)
            if proof is not None:
                self.incumbent.adopt(proof)
        if self._is_result:
            self.clock.checkpoints.catch_up = None
            self.clock.reserve(0.0)

    def _reach_in_time(self) -> Reach | None:
        """All that the tree proves, unless the reserve has fallen so short that the supervisor would not wait."""
        reach = best_bound(self.context.root, math.inf)
        if reach is None or self._pace.per_part is None or not self.clock.expired:
            return reach
        if reach.parts <= (affordable := self._pace.parts_within(self._seconds_left)):
            return reach
        self.incumbent.note(NO_TIME_TO_CHECK)
        return best_bound(self.context.root, affordable)

    @property
    def _seconds_left(self) -> float:
        return self.clock.limit - self.clock.elapsed + LATEST_SECONDS

    def _seal(self, node: Node) -> bool:
        """Put a step in the place of a closed subtree, unless no step can assume what that does."""
        self.clock.poll()
        lemma = shortest_proof(node, self._stated_for_step(proved_bounds(node)[node]))
        if (step := self._writer.step(lemma, case_of(node), self._ceiling)) is None:
            return False
        node.proof, node.branching = step, None
        self._writer.settle()
        self._checker.check([step], self._preamble())
        return True

    def _stated_for_step(self, proved: Bound) -> Bound:
        stated, target = self._stated(proved), self.context.cutoff.target
        return stated if stated is None or target is None or stated >= target else target

    def _drop_refused_steps(self) -> None:
        """Their nodes fall back on the proofs above them."""
        if not (refused := self._checker.refused):
            return
        self.incumbent.note_rejection(next(iter(refused.values())))
        for node in top_down(self.context.root):
            if isinstance(node.proof, Step) and any(step in refused for step in in_order([node.proof])):
                node.proof = None

    def _finish_open_nodes(self) -> None:
        """Give a proof to those that have none. If time is short, from the top, so that each level can stand in."""
        root, clock = self.context.root, self.clock
        if not (unproved := [node for node in top_down(root) if node.proof is None and node.branching is None]):
            return
        needed = len(unproved) * self._pace.per_node
        has_time = self._is_result and not clock.interrupted and math.isfinite(clock.limit)
        seconds = FINISH_SECONDS + (min(max(clock.limit - clock.elapsed, 0) / 2, 2 * needed) if has_time else 0)
        with suppress(OutOfTime), clock.overtime(seconds), clock.enforced():
            for node in unproved if needed < seconds else ():
                self.tree.finish(node)
            proved = proved_bounds(root)
            for node in (node for node in top_down(root) if node not in proved):
                self.tree.finish(node)

    def _draft(self, most_parts: float) -> bool:
        """Whether there is a better one than before."""
        reach, known = best_bound(self.context.root, most_parts), self.incumbent.draft
        if reach is None or (known is not None and known.proves(self._stated(reach.bound))):
            return False
        work, started = self.clock.work, time.monotonic()
        try:
            proof = self._proof(reach, self._writer.for_draft(), is_draft=True)
        finally:
            self.clock.work = work  # which steers the search, and which writing a leaf may add to
        if not self._rehearsed_parts and reach.parts >= SHORTEST_STEP:
            self._pace.per_part = (time.monotonic() - started) / reach.parts
        self.incumbent.draft = proof or known
        return proof is not None

    def _proof(self, reach: Reach, writer: Writer, is_draft: bool) -> Proof | None:
        bound = self._stated(reach.bound)
        lemma = shortest_proof(self.context.root, bound)
        # As a step it gets a receipt, so that each better point's checkpoint need not check it again.
        step = writer.step(lemma, None, bound) if is_draft and self._is_streamed and reach.parts > 1 else None
        written = writer.tree(lemma) if step is None else Written([{"lemma": step.name}], [step])
        steps = in_order(written.cited)
        if self._is_streamed and steps:
            self._checker.check(written.cited, self._preamble(), may_send=not is_draft)
            if not is_draft:
                self._checker.finish()
            if reasons := [self._checker.refused[step] for step in steps if step in self._checker.refused]:
                if not is_draft:
                    self.incumbent.note_rejection(reasons[0])
                    return self.incumbent.draft
                return None
        receipts = [step.receipt for step in steps if step.receipt is not None]
        return Proof(bound, self._document(bound, written, steps), receipts)

    def _preamble(self) -> Json:
        listed = {**self.tree.extra, "chords": [chord.entry for chord in self.context.chords]}
        return {"form": self.tree.form} | {
            key: list(part) if isinstance(part, list) else part for key, part in listed.items() if part
        }

    def _document(self, bound: Bound, written: Written, steps: Sequence[Step]) -> Json:
        context, preamble = self.context, self._preamble()
        document = {"form": self.tree.form, "bound": None if bound is None else str(bound)} | preamble
        if steps:
            lines = lines_of(steps, written.cited)
            return document | {
                "steps": lines if self._is_result else list(map(json.loads, lines)),
                "nodes": written.nodes,
            }
        document["chords"] = used_chords(context.chords, {"nodes": written.nodes})
        if context.root.proof is not None and context.root.proof.proves(bound):
            document["let"] = []  # only the nodes below the root use definitions
        is_one_identity = len(written.nodes) == 1 and not context.model.follower_variables
        if self.tree.form == "cases" and is_one_identity and self.incumbent.request.form != "cases":
            document["form"] = "direct"
        return {key: part for key, part in document.items() if part != []} | {"nodes": written.nodes}

    @property
    def _ceiling(self) -> Bound:
        """The most that the proof will ever state."""
        wanted = self.incumbent.request.bound
        return self.incumbent.upper if wanted is None else wanted

    def _stated(self, proved: Bound) -> Bound:
        """No more than was asked for, and with no more digits than matter."""
        wanted, upper = self.incumbent.request.bound, self.incumbent.upper
        if proved is None:
            return None
        if wanted is not None and proved >= wanted:
            return wanted
        if upper is not None and proved >= upper:
            return upper
        if proved.height_bits() <= LONGEST_PLAIN_BITS:
            return proved
        room = abs(proved) * RELATIVE_ROUNDING
        if upper is not None:
            room = min(room, (upper - proved) * ROUNDING_SHARE)
        return short_decimal(proved - room, proved)
