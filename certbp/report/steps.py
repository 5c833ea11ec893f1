"""A checked tree as the steps in which people read it.

A sign split with a leaf on just one side only narrows its case. It is one step, and the other side goes on at the
same depth. That leaf may stand after a large subtree, so the nodes are not taken in their order.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..kernel.answers import answer_cases, read_answer
from ..kernel.expression import parse_polynomial
from ..kernel.facts import Facts, Range, narrowed, sides
from ..kernel.fields import Json
from ..kernel.lifting import Generator
from ..kernel.polynomial import Poly
from ..kernel.problem import Model, Row
from .leaves import Leaf, LeafReader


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
    lemma: str | None = None
    answer: dict[str, Poly] | None = None  # on which the step splits
    size: int = 1  # the nodes from here to the end of its case

    @property
    def nodes(self) -> int:
        return 1 if self.narrowing is None else 2


class _Visit(NamedTuple):
    node: int
    splits: int  # above it
    depth: int  # as shown
    case: Case | None = None
    inherited: int = 0  # assumptions that are in force before those of its case
    is_rest: bool = False  # what a narrowing leaves, which needs no heading


class _Answer(NamedTuple):
    polys: dict[str, Poly]
    cases: list[Case]


class _Layout:
    """Where each subtree ends. The number of an answer's children depends on the answer, so all are read here."""

    def __init__(self, nodes: list[Json], model: Model, names: set[str]) -> None:
        self.ends = list(range(1, len(nodes) + 1))  # for each node, the first one after its subtree
        self.answers: dict[int, _Answer] = {}
        path: list[int] = []  # the splits above
        missing: list[int] = []  # how many children each of them still lacks
        for i, node in enumerate(nodes):
            if "answer" in node:
                self.answers[i] = _read_answer(model, node["answer"], len(path) + 1, names)
            if _is_split(node):
                path.append(i)
                missing.append(len(self.answers[i].cases) if i in self.answers else 2)
                continue
            while missing and missing[-1] == 1:
                missing.pop()
                self.ends[path.pop()] = i + 1
            if missing:
                missing[-1] -= 1

    def children(self, split: int) -> Iterator[int]:
        child = split + 1
        while child < self.ends[split]:
            yield child
            child = self.ends[child]


def _is_split(node: Json) -> bool:
    return "sign" in node or "tight" in node or "answer" in node


def _read_answer(model: Model, content: Json, number: int, names: set[str]) -> _Answer:
    """The variables that its children bring are added to `names`."""
    polys, cases = read_answer(model, content, "", names), []
    for row in model.follower_rows:
        *failures, _ = answer_cases(model._replace(follower_rows=(row,)), polys, number)
        for (negative, *membership), fresh in failures:
            cases.append(Case(negative, True, row, membership))
            names |= fresh
    (no_better,) = answer_cases(model._replace(follower_rows=()), polys, number)
    return _Answer(polys, [*cases, Case(no_better.generators[0], of_answer=True)])


def steps(nodes: list[Json], model: Model, facts: Facts, reader: LeafReader, narrowings: bool) -> Iterator[Step]:
    """Without `narrowings`, one step for each node in its order."""

    def closing(step: Step, node: Json) -> Step:
        ((kind, content),) = node.items()
        if kind == "lemma":
            return step._replace(lemma=content)
        return step._replace(leaf=reader.read(kind, content, facts))

    layout, pending, assumed = _Layout(nodes, model, reader.names), [_Visit(0, 0, 0)], 0
    while pending:
        visit = pending.pop()
        if visit.case is not None:
            for _ in range(visit.inherited, assumed):
                facts.retract()
            for generator in (visit.case.assumption, *visit.case.membership):
                facts.assume(generator)
            assumed = visit.inherited + 1 + len(visit.case.membership)
        node, size = nodes[visit.node], layout.ends[visit.node] - visit.node
        step = Step(visit.depth, None if visit.is_rest else visit.case, size=size)
        if not _is_split(node):
            yield closing(step, node)
            continue
        answer = layout.answers.get(visit.node)
        cases = answer.cases if answer else _sides_of(node, visit.splits + 1, facts, reader.names)
        sides_by_node = dict(zip(layout.children(visit.node), cases, strict=True))
        children = [_Visit(i, visit.splits + 1, visit.depth + 1, case, assumed) for i, case in sides_by_node.items()]
        going_on = [child for child in children if _is_split(nodes[child.node])]
        if not (narrowings and "sign" in node and len(going_on) == 1):
            yield step._replace(answer=answer.polys if answer else None)
            pending += reversed(children)
            continue
        (rest,) = going_on
        kept = sides_by_node.pop(rest.node).assumption
        ((leaf, closed),) = sides_by_node.items()
        step = step._replace(narrowing=Tightening(closed.assumption, kept, narrowed(facts.ranges, kept)))
        facts.assume(closed.assumption)
        yield closing(step, nodes[leaf])
        facts.retract()
        pending.append(rest._replace(depth=visit.depth, is_rest=True))


def _sides_of(split: Json, number: int, facts: Facts, names: set[str]) -> list[Case]:
    if "sign" in split:
        return list(map(Case, sides(parse_polynomial(split["sign"], names, ""), f"case{number}", facts.integers)))
    return [Case(facts.generators[name].as_equation()) for name in (split["tight"], f"m:{split['tight']}")]
