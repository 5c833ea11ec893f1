"""The coordinator's side: it grows the tree as ever, and between its own nodes lends open nodes to an executor.

It never depends on a worker. Nodes that do not come back, or not in time, are done here.
"""

import math
import os
import pickle
import time
from collections.abc import Iterable
from concurrent.futures import CancelledError, Executor, Future
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from queue import Empty, SimpleQueue
from typing import NamedTuple

from ...kernel.limits import current_limits
from ...proof.lemmas import Lemma
from ..incumbent import log
from ..node import Branching, Node
from ..solve import Search
from ..tree import Tree
from .ledger import Ledger
from .messages import Page, Recipe, Report, Task, best_of, is_better, signature_of
from .subtrees import Subtree, graft, to_lend
from .worker_copy import work

SLICE_SHARE = 0.15  # of the time so far, and of that which is left
POLL_SECONDS = 0.02
IDLE_SLICES = 2  # then a loan's nodes are taken back, if there is nothing else to do here

LOANS_PER_WORKER = 2  # so that each finds its next task waiting
MOST_NODES = 400  # in one loan
BATCH_DECAY = 0.8  # of the nodes in a loan, whenever they have lasted a whole time slice; otherwise they double
MOST_FAILURES = 4  # in a row, after which nothing more is lent


@dataclass
class _Loan:
    nodes: list[Node]  # none once they have been taken back
    seconds: float
    made: float


class _Worker(NamedTuple):
    last_seen: float
    bulletin_read: int


class Coordinator(Search):
    def __init__(self, tree: Tree, executor: Executor) -> None:
        super().__init__(tree, executor)
        self.executor, self.slices = executor, tree.context.incumbent.request.time_slices
        self.incumbent, self.clock = tree.context.incumbent, tree.context.clock
        self._ledger = Ledger(tree, is_coordinator=True)
        self._name, self._task_numbers, self._recipe = os.urandom(16).hex(), count(), b""
        self._loans: dict[Future[Report], _Loan] = {}
        self._finished: SimpleQueue[Future[Report]] = SimpleQueue()
        self._workers: dict[int, _Worker] = {}
        self._bulletin: list[Page] = []
        self._received: dict[int, int] = {}  # for each worker, how many of its pages
        self._kept: set[Node] = set()  # that a worker could neither close nor branch on
        self._started, self._batch, self._failures = time.monotonic(), 1.0, 0
        self._slowest_return = 0.0  # of recent loans, in seconds

    def _grow(self) -> None:
        context, sharing_from = self.context, self._started + self.slices.alone
        self._admit(context.root)
        try:
            while (self.open or self._lent) and not context.is_finished:
                if time.monotonic() >= sharing_from:
                    self._exchange()
                context.slice_end = max(time.monotonic() + self.slices.coordinator, sharing_from)
                if self._must_wait():
                    self._wait()
                    self.proof_log.keep_up()
                elif self.open:
                    self._step()
        finally:
            context.slice_end, context.is_short_of_nodes = math.inf, False
            for future in self._loans:
                future.cancel()

    @property
    def _lent(self) -> int:
        return sum(len(loan.nodes) for loan in self._loans.values())

    def _show_progress(self, lowest: Node) -> None:
        floors = (loan.nodes[0].floor for loan in self._loans.values() if loan.nodes)
        self.tally.open, self.tally.floor = len(self.open) + self._lent + 1, min([lowest.floor, *floors])
        self.incumbent.report()

    def _close(self, node: Node) -> None:
        super()._close(node)
        self._write_out([node.proof])

    def _branch(self, node: Node, branching: Branching) -> None:
        self._write_out(branching.parts)
        super()._branch(node, branching)

    def _write_out(self, parts: Iterable[object]) -> None:
        """Now, while the workers are busy too, rather than at the end."""
        for part in parts if self._workers else ():
            if isinstance(part, Lemma):
                self._ledger.write_out(part)

    def _must_wait(self) -> bool:
        """The search for an exact optimum has a budget, and begins only once every node is enclosed."""
        return (not self.open or self.cutoff.is_all_but_met_by(self.open.lowest.proof)) and self._lent > 0

    def _wait(self) -> None:
        """Rather than idle, take back the newest loan if no worker has begun it, or if it is slow to return."""
        self.clock.poll()
        future, newest = [(future, loan) for future, loan in self._loans.items() if loan.nodes][-1]
        is_queued = len(self._loans) > len(self._workers) and not future.running()
        if (is_queued and future.cancel()) or time.monotonic() - newest.made > IDLE_SLICES * self._slice:
            self._take_back(newest)
            return
        with suppress(Empty):
            self._settle(self._finished.get(timeout=POLL_SECONDS))

    def _exchange(self) -> None:
        if not self._recipe:
            self._call_workers()
        while not self._finished.empty():
            self._settle(self._finished.get())
        longest_wait = max(self.slices.overdue, 2 * self._slowest_return)
        overdue = time.monotonic() - longest_wait
        for loan in self._loans.values():
            if loan.made < overdue:
                self._take_back(loan)
        if self._failures < MOST_FAILURES and not self.context.is_finished:
            self._lend(LOANS_PER_WORKER * len(self._workers) or 1, overdue)
        else:
            self.context.is_short_of_nodes = False

    def _call_workers(self) -> None:
        """A worker's first task takes seconds, to start and to build its copy. So it holds no nodes."""
        incumbent, configuration = self.incumbent, self.context.configuration
        problem = (incumbent.model, incumbent.sets, incumbent.request._replace(progress=None), current_limits())
        self._recipe = pickle.dumps(Recipe(*problem, incumbent.search, configuration, signature_of(self.tree)))
        # Executors have no public count. A wrong guess is put right as the workers answer.
        for _ in range(getattr(self.executor, "_max_workers", None) or os.cpu_count() or 1):
            self._submit([], 0.0)

    def _lend(self, wanted: int, overdue: float) -> None:
        while (missing := wanted - len(self._loans)) > 0:
            if not self._workers:
                self._submit([], 0.0)
                return
            fair_share = len(self.open) // (missing + 1)
            if not (nodes := self._chosen(min(round(self._batch), fair_share or len(self.open) // 2))):
                break
            self._submit(nodes, self._slice if fair_share > 1 else self.slices.shortest)
            if self._failures >= MOST_FAILURES:
                return
        self.context.is_short_of_nodes = len(self._loans) < wanted and bool(self._workers)
        if any(worker.last_seen < overdue for worker in self._workers.values()):
            self._workers = {author: own for author, own in self._workers.items() if own.last_seen >= overdue}

    @property
    def _slice(self) -> float:
        seconds = SLICE_SHARE * min(time.monotonic() - self._started, self.clock.remaining)
        return min(max(seconds, self.slices.shortest), self.slices.longest)

    def _chosen(self, wanted: int) -> list[Node]:
        """Every other one of the lowest nodes."""
        if not wanted or self.cutoff.is_all_but_met_by(self.open.lowest.proof):
            return []
        chosen = []
        for place, node in enumerate([self.open.pop() for _ in range(2 * wanted)]):
            if place % 2 and self._may_lend(node):
                chosen.append(node)
            else:
                self.open.push(node)
        return chosen

    def _may_lend(self, node: Node) -> bool:
        is_done = self.context.is_closed(node) or self.context.is_covered(node)
        return not (is_done or node in self._kept or self.cutoff.is_all_but_met_by(node.proof))

    def _submit(self, nodes: list[Node], seconds: float) -> None:
        loan = _Loan(nodes, seconds, time.monotonic())
        try:
            future = self.executor.submit(work, self._task(loan))
        except Exception as error:
            self._fail(loan, error)
            return
        self._loans[future] = loan
        future.add_done_callback(self._finished.put)

    def _task(self, loan: _Loan) -> Task:
        if (page := self._ledger.page()) is not None:
            self._bulletin.append(page._replace(proofs=b""))
        unread = min((worker.bulletin_read for worker in self._workers.values()), default=0)
        return Task(
            tree=self._name,
            number=next(self._task_numbers),
            recipe=self._recipe,
            best=best_of(self.tree),
            bulletin=self._bulletin[unread:],
            bulletin_end=len(self._bulletin),
            received=dict(self._received),
            nodes=self._ledger.dumps([to_lend(node, self._ledger) for node in loan.nodes]),
            nodes_processed=self.context.nodes_processed,
            seconds=loan.seconds,
            limit=self.clock.limit,
            remaining=self.clock.remaining,
        )

    def _settle(self, future: Future[Report]) -> None:
        loan = self._loans.pop(future)
        if future.cancelled() and not loan.nodes:
            return
        try:
            report = future.result()
            self._learn_from(report)
            subtrees = self._ledger.loads(report.subtrees) if loan.nodes else []
        except (Exception, CancelledError) as error:
            self._fail(loan, error)
            return
        self._workers[report.author] = _Worker(time.monotonic(), report.bulletin_read)
        if loan.nodes:
            self._graft(loan, subtrees, report)

    def _learn_from(self, report: Report) -> None:
        """The point comes first: the worker's leaves hold only up to its value."""
        if is_better(report.best, self.incumbent):
            self.incumbent.offer_witness(report.best.witness or {})
        if is_better(report.best, self.incumbent):
            raise RuntimeError("the checker rejects its point")
        self.tree.credit_point_elsewhere()
        self.incumbent.statistics.add(report.statistics)
        self.cutoff.share(report.best.belief)
        for number, page in sorted(report.pages.items()):
            if number == self._received.get(report.author, 0):
                self._ledger.read(page)
                self._bulletin.append(page._replace(proofs=b""))
                self._received[report.author] = number + 1

    def _graft(self, loan: _Loan, subtrees: list[Subtree], report: Report) -> None:
        ran_dry = report.seconds < loan.seconds
        for node, subtree in zip(loan.nodes, subtrees, strict=True):
            for opened in graft(node, subtree, self.tree):
                self.open.push(opened)
                if ran_dry:  # so the worker could do nothing with it
                    self._kept.add(opened)
        self.tally.closed += report.closed
        self.clock.work += report.work
        self._batch = min(2 * len(loan.nodes), MOST_NODES) if ran_dry else max(BATCH_DECAY * self._batch, 1.0)
        self._slowest_return = max(time.monotonic() - loan.made, BATCH_DECAY * self._slowest_return)
        self._failures = 0

    def _take_back(self, loan: _Loan) -> None:
        """Its worker may still answer, with a point or with lemmas."""
        for node in loan.nodes:
            self.open.push(node)
        loan.nodes = []

    def _fail(self, loan: _Loan, error: BaseException) -> None:
        log.debug("a worker failed", exc_info=error)
        self._take_back(loan)
        self._failures += 1
        if not self.clock.expired:
            self.incumbent.note(f"A worker failed, and its nodes were done again: {str(error)[:200] or repr(error)}")
