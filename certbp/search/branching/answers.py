"""Splits on another answer of the follower: either it is not open, or it is no better than the one in hand."""

from collections.abc import Hashable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...exact.rationals import to_float
from ...kernel.answers import answer_cases
from ...kernel.facts import sides
from ...kernel.lifting import Generator
from ...kernel.polynomial import Poly
from ...nlp.floating import FloatPolys
from ...proof.lemmas import Lemma, ProofNode
from ...proof.splits import Comparison, SignSplit
from ..context import Context, has_linear_program
from ..lower_level.responses import responses_for
from ..lower_level.verification import Better, obstacle_to
from ..node import Branching, Node
from ..plugin import BranchingRule
from ..relaxations.spatial import LastAnswer, Spatial
from .competing_responses import Answer, CompetingResponses
from .lower_level_checks import LowerLevelChecks

LEAST_GAIN = 1e-9  # relative to the terms of the cost
LEAST_PROGRESS = 0.03  # of the distance to the target
STALL_LIMIT = 2  # answers in a row that may fail to raise the bound
MOST_TRIED = 3  # of the earlier answers, at one node
LONGEST_BEST = 40  # bits; a longer value has been rounded, and is no better than the follower's fresh answer
POOL_SIZE = 400
COST_WEIGHT, NO_WEIGHT = "_mu0", 1e-7  # in Fritz John's conditions, whose multipliers sum to 1
SPLIT_WORK, ROW_WORK = 5e-4, 4e-5  # predicted seconds


class _Known(NamedTuple):
    answer: Answer
    gain: Poly  # what the follower would save by it
    rows: FloatPolys  # the follower's rows at it, but for those with parameters


class AnswerBranching(BranchingRule):
    """It tries the answers that it has seen. With `asks_follower` it then seeks the follower's optimum too."""

    name = "answer-branching"
    priority = 540
    relaxations = (Spatial,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return not has_linear_program(context.model)  # whose first-order conditions are enough

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.spatial, self.pool = context.shared(Spatial), context.shared(Pool)

    @property
    def asks_follower(self) -> bool:
        return not self.context.model.integers

    def process(self, node: Node) -> Branching | None:
        if self.context.model.has_linear_follower and not self._ignores_cost(node):
            return None
        values, state = self.spatial.values(node), self.spatial.state(node)
        self.pool.learn_best()
        if values is None:
            return self._at_best_point(node)
        failures = self._failures(node, state.last_answer)
        other_splits_owed = failures - STALL_LIMIT - state.last_answer.splits_since
        if self.pool.has_continuous and other_splits_owed > 0 and self.spatial.only_point(node) is None:
            return None
        for known in self._candidates(node, values):
            key, tried = _key(known.answer), state.last_answer.tried
            is_useful = key not in tried and self._cuts_off(node, known, values)
            if is_useful and (branching := self._split(node, known.answer)):
                for child in branching.children:
                    self.spatial.state(child).last_answer = LastAnswer(node.estimate, failures, 0, tried | {key})
                return branching
        return None

    def _ignores_cost(self, node: Node) -> bool:
        """On curved rows, a linear follower's first-order conditions are enough unless they give its cost no weight."""
        point = self.spatial.relaxed_point(node)
        return point is not None and point.get(COST_WEIGHT, 1) < NO_WEIGHT

    def _at_best_point(self, node: Node) -> Branching | None:
        """With no bound to go by: once, the follower's response at the best point, or 0, if open for every x."""
        incumbent, pool = self.context.incumbent, self.pool
        if pool.has_tried_best_point or incumbent.point is None or not pool.has_continuous:
            return None
        pool.has_tried_best_point = True
        point = {name: to_float(value) for name, value in incumbent.all_values.items()}
        origin = {y: Poly({}) for y in pool.best}
        for answer in chain(pool.competing.near(point), [pool.best, origin]):
            if pool.learn(answer) and (branching := self._split(node, answer)) and len(branching.children) == 1:
                return branching
        return None

    def _failures(self, node: Node, last: LastAnswer) -> int:
        """Answers near a smooth optimum gain little. The longer they fail to pay, the more other splits go first."""
        target = self.context.cutoff.target
        distance = 1 + abs(node.estimate) if target is None else to_float(target) - node.estimate
        has_paid = not last.splits_since and node.estimate - last.before > LEAST_PROGRESS * distance
        return 0 if has_paid else last.failures + 1

    def _candidates(self, node: Node, values: np.ndarray) -> Iterator[_Known]:
        yield from self.pool.best_at(values)
        if not self.asks_follower:
            return
        point = self.spatial.inner_point(node) or {}
        for answer in self.pool.competing.of(point, self.spatial.state(node).box):
            if (known := self.pool.learn(answer)) is not None:
                yield known

    def _cuts_off(self, node: Node, known: _Known, values: np.ndarray) -> bool:
        """Whether the relaxation itself, and not only the true products, would see the answer as open and better."""
        gain = self.spatial.relaxed_value(node, known.gain)
        is_open = (known.rows.values(values) >= -LEAST_GAIN * known.rows.magnitudes(np.abs(values) + 1)).all()
        return bool(is_open and gain.relaxed > max(LEAST_GAIN * gain.size, gain.true / 2))

    def _split(self, node: Node, answer: Answer) -> Branching | None:
        """Sign splits on the rows that may fail come first, so that the children do not overlap."""
        model, box = self.context.model, self.spatial.state(node).box
        self.context.clock.work += SPLIT_WORK + ROW_WORK * len(model.follower_rows)
        label = f"{node.depth + 1}a"  # its place among the splits is known only once the guards are
        *failures, no_better = answer_cases(model, answer, label)
        is_last_chance = self.spatial.only_point(node) is not None
        checks = [self.pool.checks.about(failure, box, is_last_chance) for failure in failures]
        if any(check is None for check in checks):
            return None
        guards = list(dict.fromkeys(d.guard for d in checks if d is not None and d.guard is not None))
        held: dict[Poly, Generator] = {}
        outside = []
        for number, guard in enumerate(guards, node.depth + 1):
            holds, fails = sides(guard, f"case{number}", model.integers)
            outside.append(_child(node, number, [*held.values(), fails]))
            held[guard] = holds
        depth = node.depth + len(guards) + 1
        if not all(self.spatial.columns.hold(poly) for poly in (*guards, no_better.generators[0].poly)):
            return None
        leaves = [Lemma(None, [check.leaf(held)], node.tight) for check in checks if check is not None]
        splits: list[ProofNode] = [
            *(SignSplit(guard, side.name) for guard, side in held.items()),
            Comparison(answer, f"case{label}", [*failures, no_better]),
        ]
        inside = _child(node, depth, [*held.values(), *no_better.generators])
        return Branching([*splits, *leaves, inside, *reversed(outside)])


class FreshAnswerBranching(AnswerBranching):
    """With integers: asks the follower only once they are whole in the relaxed solution."""

    name = "fresh-answer-branching"
    priority = 250

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return bool(context.model.integers) and super().accepts(context)

    @property
    def asks_follower(self) -> bool:
        return True

    def process(self, node: Node) -> Branching | None:
        return super().process(node) or self._on_exact_answer(node)

    def _on_exact_answer(self, node: Node) -> Branching | None:
        """At a single point: an answer that is better by less than floats can see."""
        state, point = self.spatial.state(node), self.spatial.only_point(node)
        if point is None or not isinstance(better := obstacle_to(self.context.incumbent, point), Better):
            return None
        answer = {y: Poly.of(better.values[y]) for y in self.context.model.follower_variables}
        last = state.last_answer
        if _key(answer) in last.tried or (branching := self._split(node, answer)) is None:
            return None
        for child in branching.children:
            self.spatial.state(child).last_answer = last._replace(tried=last.tried | {_key(answer)})
        return branching


def _key(answer: Answer) -> Hashable:
    return frozenset(answer.items())


def _child(node: Node, depth: int, assumptions: list[Generator]) -> Node:
    child = Node(node, node.tight, node.zero)
    child.depth, child.assumptions = depth, assumptions
    return child


class Pool:
    """The answers that have been found. One that served in one node often serves in its neighbours."""

    def __init__(self, context: Context) -> None:
        self.spatial, self.model = context.shared(Spatial), context.model
        self.has_continuous = not self.model.integers.issuperset(self.model.follower_variables)
        self.competing = CompetingResponses(context, responses_for(context.incumbent))
        self.has_tried_best_point = False
        self.checks = LowerLevelChecks(context)
        self.best: Answer = {}  # the follower's, at the best point
        self._best_point: object = None
        self._known: dict[Hashable, _Known] = {}
        self._gains = np.zeros((0, self.spatial.columns.width))

    def learn(self, answer: Answer) -> _Known | None:
        """None for an answer that the relaxation has no columns for."""
        if (key := _key(answer)) not in self._known:
            cost, columns = self.model.follower_cost, self.spatial.columns
            gain = cost - cost.substitute(answer)
            if not columns.hold(gain):
                return None
            rows = [row.poly.substitute(answer) for row in self.model.follower_rows if not row.sets]
            self._known[key] = _Known(answer, gain, FloatPolys([p for p in rows if p.degree], self.spatial.variables))
            self._gains = np.vstack([self._gains[1 - POOL_SIZE :], columns.vector(gain)])
        return self._known[key]

    def learn_best(self) -> None:
        """Where the two players' interests are opposed, the answer at the optimum is the one that proves it."""
        incumbent = self.spatial.context.incumbent
        if incumbent.point is not self._best_point:
            self._best_point = incumbent.point
            self.best = {y: Poly.of(incumbent.all_values[y]) for y in self.model.follower_variables}
            if incumbent.values is not None and all(
                z.constant.height_bits() < LONGEST_BEST for z in self.best.values()
            ):
                self.learn(self.best)

    def best_at(self, values: np.ndarray) -> Iterator[_Known]:
        gains = self._gains @ self.spatial.columns.values(values)
        recent = list(self._known.values())[len(self._known) - len(gains) :]
        for k in np.argsort(-gains, kind="stable")[:MOST_TRIED].tolist():
            if gains[k] > 0:
                yield recent[k]
