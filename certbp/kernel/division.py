"""Which parts of a proof one process checks: all, or all that have no receipt, or its share."""

from collections.abc import Iterator
from contextlib import contextmanager

from .fields import Json
from .leaves import Leaves, check_tree
from .limits import work_left
from .nodes import Branch
from .receipts import Receipts
from .setting import Setting
from .statements import Ledger, head_of
from .stream import Line
from .trees import Tree, walk_proof

_LEAF_SIZE = 500  # as if in characters


def check_trees(setting: Setting, proof: Json, place: str, receipts: Receipts | None = None) -> None:
    for item in walk_proof(setting, proof, place, receipts.enter if receipts else None):
        if isinstance(item, Tree):
            check_tree(item)


class Division:
    """One of `count` processes that read the same text. All walk the proof, and deal out its tasks in the same way.

    A task is a step, or a leaf of a lemma or of the proof's own tree. It goes to whoever has had the least so far.
    """

    def __init__(self, number: int, count: int) -> None:
        self._number, self._loads = number, [0] * count
        self.tasks = 0  # dealt so far
        self.owns_task = False  # the last of them
        self.work = 0  # that its own tasks took

    def _deal(self, size: int) -> bool:
        owner = self._loads.index(min(self._loads))
        self._loads[owner] += size
        self.tasks, self.owns_task = self.tasks + 1, owner == self._number
        return self.owns_task

    def _enter(self, line: Line, ledger: Ledger, place: str) -> bool:
        step = line.skimmed
        if not isinstance(step, dict) or "forget" in step or self._deal(len(line.text)):
            return False
        head = head_of(step, place)
        ledger.enter(step["name"], head, place)
        return True

    @contextmanager
    def _working(self) -> Iterator[None]:
        before = work_left()
        yield
        self.work += before - work_left()

    def check_trees(self, setting: Setting, proof: Json, place: str) -> None:
        for item in walk_proof(setting, proof, place, self._enter):
            if not isinstance(item, Tree):
                continue
            if item.statement.name[:1].isalpha():  # a step, which comes this far only if it is its own
                with self._working():
                    check_tree(item)
                continue
            leaves = Leaves(item)
            for visit in item.walk():
                if not isinstance(visit.node, Branch) and self._deal(_LEAF_SIZE):
                    with self._working():
                        leaves.check(visit)
