"""The worker's side: a copy of the coordinator's tree, which grows the nodes that it is lent for one time slice."""

import pickle
import threading
import time
import warnings
from contextlib import nullcontext

import numpy as np

from ...supervision.clock import Clock, OutOfTime
from ..incumbent import Incumbent
from ..node import Node
from ..solve import Search
from ..statistics import Statistics
from ..tree import Tree
from .ledger import Ledger
from .messages import Best, Page, Recipe, Report, Task, best_of, is_better, signature_of
from .subtrees import receive, subtree_of

MOST_COPIES = 3  # that a worker keeps, for searches that share its executor; it never learns that one has ended
_kept = threading.local()


def work(task: Task) -> Report:
    """The one function that an executor runs. A copy that fails is dropped, since it may be half way through a step."""
    copies: dict[str, WorkerCopy] = vars(_kept).setdefault("copies", {})
    # An overflow only spoils a hint. The filter on warnings is the whole process's, so a thread leaves it alone.
    is_main = threading.current_thread() is threading.main_thread()
    quietly = warnings.catch_warnings(action="ignore", category=RuntimeWarning) if is_main else nullcontext()
    try:
        with quietly, np.errstate(all="ignore"):
            copy = copies.pop(task.tree, None) or WorkerCopy(task)
            report = copy.work_for_a_slice(task)
    except OutOfTime:
        raise TimeoutError("the time limit has passed") from None
    copies[task.tree] = copy
    if len(copies) > MOST_COPIES:
        del copies[next(iter(copies))]
    return report


class WorkerCopy:
    def __init__(self, task: Task) -> None:
        recipe: Recipe = pickle.loads(task.recipe)
        self.limits, self.clock = recipe.limits, Clock()
        self._set_clock(task)
        with self.limits.applied(), self.clock.enforced():
            self.incumbent = Incumbent(recipe.model, recipe.sets, recipe.request, self.clock)
            self.incumbent.search = recipe.search
            tree = Tree(self.incumbent, recipe.configuration, is_worker=True)
        if signature_of(tree) != recipe.signature:
            raise RuntimeError("it has another version of certbp or of its solvers")
        self.tree, self.context, self.ledger = tree, tree.context, Ledger(tree, is_coordinator=False)
        self.context.worker_id = self.ledger.author
        self._pages: dict[int, Page] = {}  # those that the coordinator may lack
        self._pages_written = 0
        self._unread_from = 0  # the first page of the bulletin that it has not read
        self._read_beyond: set[int] = set()  # and those after that one which it has

    def work_for_a_slice(self, task: Task) -> Report:
        context, tally = self.context, self.incumbent.tally
        self._set_clock(task)
        with self.limits.applied(), self.clock.enforced():
            self._adopt(task.best)
            self._read_bulletin(task)
            nodes: list[Node] = self.ledger.loads(task.nodes)
            for node in nodes:
                node.parent = context.root
                receive(node, self.tree)
            context.nodes_processed = max(context.nodes_processed, task.nodes_processed)
            context.is_given_up, tally.closed = False, 0
            work, started = self.clock.work, time.monotonic()
            search = _Slice(self.tree)
            search.run_for(nodes, task.seconds)
            seconds, still_open = time.monotonic() - started, search.still_open()
            subtrees = self.ledger.dumps([subtree_of(node, still_open, self.ledger) for node in nodes])
            pages, work = self._pages_for(task), self.clock.work - work
        best = best_of(self.tree)
        statistics, self.incumbent.statistics = self.incumbent.statistics, Statistics()
        effort = tally.closed, work, seconds, statistics
        return Report(self.ledger.author, best, pages, self._unread_from, subtrees, *effort)

    def _set_clock(self, task: Task) -> None:
        self.clock.restart(task.limit, task.remaining)

    def _adopt(self, best: Best) -> None:
        if is_better(best, self.incumbent):
            self.incumbent.offer_witness(best.witness or {})
            self.tree.credit_point_elsewhere()
        self.context.cutoff.share(best.belief)

    def _read_bulletin(self, task: Task) -> None:
        """A worker that joins late gets the older pages with a later task."""
        for number, page in enumerate(task.bulletin, task.bulletin_end - len(task.bulletin)):
            if number >= self._unread_from and number not in self._read_beyond:
                self._read_beyond.add(number)
                if page.author != self.ledger.author:
                    self.ledger.read(page)
        while self._unread_from in self._read_beyond:
            self._read_beyond.remove(self._unread_from)
            self._unread_from += 1

    def _pages_for(self, task: Task) -> dict[int, Page]:
        if (page := self.ledger.page()) is not None:
            self._pages[self._pages_written] = page
            self._pages_written += 1
        received = task.received.get(self.ledger.author, 0)
        self._pages = {number: page for number, page in self._pages.items() if number >= received}
        return dict(self._pages)


class _Slice(Search):
    """Whatever needs a view of the whole tree is left open, for the coordinator."""

    def __init__(self, tree: Tree) -> None:
        super().__init__(tree)
        self._set_aside: set[Node] = set()

    def run_for(self, nodes: list[Node], seconds: float) -> None:
        context = self.context
        context.slice_end = time.monotonic() + seconds
        for node in nodes:
            self.open.push(node)
        while self.open and not context.is_finished:
            node = self.open.pop()
            if self.cutoff.is_all_but_met_by(node.proof):
                self._set_aside.add(node)
            else:
                self._work_on(node)
            if context.is_slice_over:
                return

    def _leave_open(self, node: Node) -> None:
        self._set_aside.add(node)

    def still_open(self) -> set[Node]:
        return self._set_aside | set(self.open)
