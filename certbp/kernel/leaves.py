"""The check of a tree: each leaf of its walk closes its case."""

from .errors import Rejected
from .identity import check_identity
from .interval import check_combination, gap
from .lifting import Generator
from .limits import Credit
from .linear import check_linear
from .nodes import Identity, Interval, Linear, Visit
from .quick_interval import QuickIntervals
from .setting import ABSURD
from .trees import Tree

_BY_ARITHMETIC = (Interval, Linear, Identity)


def check_tree(tree: Tree) -> None:
    check = Leaves(tree).check
    for visit in tree.walk():
        check(visit)


class _Cited(dict[str, Generator]):
    """The generators that one leaf has named. Each earns it the work of reading that generator, once."""

    def __init__(self, tree: Tree, credit: Credit) -> None:
        self._tree, self._in_force, self._credit = tree, tree.facts.generators, credit
        self.is_interval = False

    def __missing__(self, name: str) -> Generator:
        generator = self._in_force.get(name)
        if generator is None:
            generator = self._of_intervals(name)
        else:
            self._credit.earn(generator.length)
        self[name] = generator
        return generator

    def _of_intervals(self, name: str) -> Generator:
        if not self.is_interval:
            raise KeyError(name)
        if name == "goal":
            self._credit.earn(self._tree.model.objective.length)
            if self._tree.goal:
                return self._tree.goal
        return gap(name, self._tree.model.integers)


class Leaves:
    """Checks the leaves of one walk of a tree."""

    def __init__(self, tree: Tree) -> None:
        self._tree, self._credit = tree, Credit()
        self._cited = _Cited(tree, self._credit)
        self._quick = QuickIntervals(tree.facts, self._cited, tree.names)

    def check(self, visit: Visit) -> None:
        """The walk itself has checked any other node."""
        node = visit.node
        if not isinstance(node, _BY_ARITHMETIC):
            return
        self._cited.clear()
        self._cited.is_interval = isinstance(node, Interval)
        with self._credit:
            if isinstance(node, Interval):
                self._interval(node, visit.place)
            elif isinstance(node, Linear):
                self._linear(node, visit.place)
            else:
                self._identity(node, visit.place)

    def _interval(self, leaf: Interval, place: str) -> None:
        if not self._quick.accepts(leaf.combination):
            check_combination(leaf.combination, place, self._tree.facts, self._cited, self._tree.names)

    def _linear(self, leaf: Linear, place: str) -> None:
        tree = self._tree
        if leaf.shows_empty:
            check_linear(leaf.weights, place, ABSURD.poly, self._cited, may_reach_zero=tree.model.version >= 3)
        else:
            self._credit.earn(tree.model.objective.length)
            check_linear(leaf.weights, place, tree.claim.poly, self._cited)

    def _identity(self, leaf: Identity, place: str) -> None:
        objective, bound = self._tree.model.objective, self._tree.statement.bound
        self._credit.earn(objective.length)
        proved = check_identity(leaf.identity, place, objective, self._cited, self._tree.names)
        if proved is not None and (bound is None or proved < bound):
            raise Rejected(f"{place}: this case proves only the bound {proved}")
