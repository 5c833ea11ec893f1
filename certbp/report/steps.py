"""A checked tree as the steps in which people read it.

A sign split with a leaf on just one side only narrows its case. It is one step, and the other side goes on at the
same depth. That leaf may stand after a large subtree, so the nodes are not taken in their order.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..kernel.facts import Facts, Range, narrowed
from ..kernel.lifting import Generator
from ..kernel.nodes import Answer, Branch, Lemma, Sign, Use, Visit
from ..kernel.polynomial import Poly
from ..kernel.problem import Row
from ..kernel.setting import Setting
from .leaves import Leaf, LeafReader
from .parts import Part


class Tightening(NamedTuple):
    closed: Generator  # the side that the step's leaf closes
    kept: Generator
    ranges: dict[str, Range]  # the new range, if `kept` is about one variable


class Case(NamedTuple):
    """One child of a split."""

    assumption: Generator
    of_answer: bool = False
    broken: Row | None = None  # by the answer; without one, it is no better
    membership: Sequence[Generator] = ()  # of the parameter values at which it is broken


class Step(NamedTuple):
    depth: int
    case: Case | None = None  # which begins here
    narrowing: Tightening | None = None
    leaf: Leaf | None = None
    lemma: Part | None = None  # that closes the case
    used: Sequence[tuple[Generator, Part]] = ()  # inequalities that hold from here on, and the lemmas that show them
    answer: dict[str, Poly] | None = None  # on which the step splits
    size: int = 1  # the nodes from here to the end of its case

    @property
    def nodes(self) -> int:
        return 1 if self.narrowing is None else 2

    @property
    def cited(self) -> list[Part]:
        return [self.lemma] if self.lemma else [part for _, part in self.used]


class _Pending(NamedTuple):
    visit: Visit
    depth: int  # as shown
    inherited: int  # assumptions that are in force before those of its case
    case: Case | None = None  # None where the case above goes on, and needs no heading


class _Layout:
    """The children of each node and the size of its subtree, by its number."""

    def __init__(self, visits: Sequence[Visit]) -> None:
        self.children: list[list[Visit]] = [[] for _ in range(len(visits) + 1)]
        self.sizes = [1] * (len(visits) + 1)
        for visit in visits:
            self.children[visit.parent].append(visit)
        for visit in reversed(visits):
            self.sizes[visit.parent] += self.sizes[visit.number]


def _case(split: Branch, child: Visit) -> Case:
    assumption, *membership = child.case.generators
    if not isinstance(split, Answer):
        return Case(assumption)
    return Case(assumption, True, split.broken[child.child] if child.child < len(split.broken) else None, membership)


def steps(part: Part, setting: Setting) -> Iterator[Step]:
    facts = Facts(dict(setting.generators), setting.model.integers)
    names = setting.names.union(*(visit.case.fresh for visit in part.visits))
    reader = LeafReader(setting.model.objective, part.statement.bound, part.goal, facts, names)

    def closing(step: Step, visit: Visit) -> Step:
        assert not isinstance(visit.node, Branch)
        if isinstance(visit.node, Lemma):
            return step._replace(lemma=part.cited[visit.node.statement.name])
        return step._replace(leaf=reader.read(visit.node).shortened())

    layout, pending, assumed = _Layout(part.visits), [_Pending(part.visits[0], 0, 0)], 0
    while pending:
        visit, depth, inherited, case = pending.pop()
        for _ in range(inherited, assumed):
            facts.retract()
        for generator in visit.case.generators:
            facts.assume(generator)
        assumed = inherited + len(visit.case.generators)
        node, children = visit.node, layout.children[visit.number]
        step = Step(depth, case, size=layout.sizes[visit.number])
        going_on = [child for child in children if isinstance(child.node, Branch)]
        if not isinstance(node, Branch):
            yield closing(step, visit)
        elif isinstance(node, Use):
            yield step._replace(used=[(shown, part.cited[shown.name]) for shown in children[0].case.generators])
            pending.append(_Pending(children[0], depth, assumed))
        elif isinstance(node, Sign) and len(going_on) == 1:
            rest, leaf = going_on[0], children[1 - going_on[0].child]
            (kept,), (closed,) = rest.case.generators, leaf.case.generators
            step = step._replace(narrowing=Tightening(closed, kept, narrowed(facts.ranges, kept)))
            facts.assume(closed)
            yield closing(step, leaf)
            facts.retract()
            pending.append(_Pending(rest, depth, assumed))
        else:
            yield step._replace(answer=node.answer if isinstance(node, Answer) else None)
            pending += [_Pending(child, depth + 1, assumed, _case(node, child)) for child in reversed(children)]
