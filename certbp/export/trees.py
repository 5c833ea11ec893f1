"""A certificate's proof of a bound, followed node by node."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, assert_never

from flint import fmpq

from ..kernel.bound import setting_of
from ..kernel.facts import Assumption, sides
from ..kernel.fields import Json
from ..kernel.lifting import Generator
from ..kernel.nodes import Answer, Branch, Identity, Interval, Leaf, Lemma, Linear, Sign, Tight, Use
from ..kernel.polynomial import Poly
from ..kernel.statements import Statement, read_bound
from ..kernel.trees import Forget, Tree, walk_proof
from . import reasons
from .cases import Case, Shown, rounded
from .errors import NotCovered
from .forms import derive_generators
from .leaves import identity_leaf, interval_leaf, linear_leaf
from .reasons import Reason, plain
from .rows import Broken
from .setting import Setting
from .steps import Refuted

Children = Iterator[list[Shown]]  # each is yielded once the steps that lead into it are written


class _Goal(NamedTuple):
    """That a tree's bound fails."""

    shortfall: Reason  # the bound minus the objective, which is positive
    generator: Generator  # the same, rounded if the objective takes its values on a lattice
    reason: Reason  # of the generator


def bound_of(proof: Json) -> fmpq | None:
    return read_bound(proof["bound"], "bound")


def refute(setting: Setting, proof: Json, shortfall: Reason | None) -> None:
    """Close the case in hand, where `shortfall`, the proof's bound minus the objective, is positive if there is one."""
    stated = setting_of(setting.model, proof, "proof", setting.members)
    try:
        derive_generators(setting, proof, stated.generators)
        case = Case(setting)
        case.enter((g, setting.known.generator(g)) for g in stated.generators.values())
        trees = _Trees(case, shortfall)
        for item in walk_proof(stated, proof, "proof"):
            trees.take(item)
    except NotCovered as missing:
        if not setting.gaps:
            raise
        raise NotCovered(f"{' and '.join(dict.fromkeys(setting.gaps))} (it uses {missing})") from None


class _Trees:
    """A step or a lemma is refuted once: its assumptions, that its bound fails, and that what it shows fails."""

    def __init__(self, case: Case, shortfall: Reason | None) -> None:
        self.case, self.setting, self.steps = case, case.setting, case.setting.steps
        self._shortfall = shortfall and self.steps.keep(shortfall)
        self._negated_objective = self._shortfall  # but for a constant, so that no step writes the objective out
        self._goal: _Goal | None = None  # of the tree in hand
        self._live: dict[str, Refuted] = {}

    def take(self, item: Tree | Forget) -> None:
        if isinstance(item, Forget):
            for name in item.names:
                del self._live[name]
        elif item.statement.name:
            self._prove_step(item)
        else:
            self._goal = None
            if self._shortfall and item.goal:
                _, reason = rounded(self.setting, self._shortfall, item.goal)
                self._goal = _Goal(self._shortfall, item.goal, reason)
            self._follow(item, [])

    def _prove_step(self, tree: Tree) -> None:
        name, _, assumptions, shows, fresh = tree.statement
        conditions = [(self.case.scalar(g.name) if g.is_equality else plain(g.poly), _sign_of(g)) for g in assumptions]
        if tree.goal:
            self._negated_objective = self._negated_objective or self.steps.keep(plain(tree.goal.poly))
            conditions.append((_shifted(self._negated_objective, tree.goal.poly), _sign_of(tree.goal)))
        if shows:
            conditions.append((plain(-shows.poly), reasons.Sign.POSITIVE))
        refuted = self.steps.suppose(conditions, sorted(fresh))
        added: list[Shown] = list(zip(assumptions, refuted.conditions, strict=False))
        self._goal = None
        if tree.goal:
            reason = refuted.conditions[len(assumptions)]
            self._goal = _Goal(_shifted(reason, -tree.claim.poly), tree.goal, reason)
        if shows:
            denial = sides(shows.poly, "fails", tree.model.integers).fails
            added.append(rounded(self.setting, refuted.conditions[-1], denial))
        self._follow(tree, added)
        self._live[name] = refuted

    def _follow(self, tree: Tree, assumed: list[Shown]) -> None:
        case = self.case
        case.enter(assumed)
        case.name_goal(self._goal and (self._goal.generator, self._goal.reason))
        path: list[Children] = []  # the nodes above, each of which has entered a case of its own
        for visit in tree.walk():
            if isinstance(visit.node, Branch):
                path.append(self._children(visit.node))
            else:
                self._close(visit.node)
                case.leave()
            while path and (added := next(path[-1], None)) is None:
                path.pop()
                case.leave()
            if path and added is not None:
                case.enter(added)

    def _close(self, leaf: Leaf) -> None:
        case, shortfall = self.case, self._goal and self._goal.shortfall
        match leaf:
            case Lemma(statement):
                self._cite(statement)
            case Identity(identity):
                self.steps.close(identity_leaf(identity, case, shortfall))
            case Interval(combination):
                self.steps.close(interval_leaf(combination, case))
            case Linear(weights, shows_empty):
                self.steps.close(linear_leaf(weights, case, None if shows_empty else shortfall))
            case _:
                assert_never(leaf)

    def _cite(self, statement: Statement, *denial: Reason) -> None:
        refuted, met = self._live[statement.name], [self.case.scalar(g.name) for g in statement.assumptions]
        if statement.bound is not None and self._goal:
            met.append(_shifted(self._goal.reason, refuted.conditions[len(met)].poly))
        self.steps.cite(refuted, [*met, *denial])

    def _children(self, branch: Branch) -> Children:
        match branch:
            case Sign():
                return self._sign(branch.cases)
            case Tight():
                return self._tight(branch.generator)
            case Answer():
                return self._answer(branch)
            case Use():
                return self._use(branch)
            case _:
                assert_never(branch)

    def _sign(self, cases: Sequence[Assumption]) -> Children:
        (holding,), (failing,) = (case.generators for case in cases)
        holds, fails = self.steps.split(holding.poly)
        yield [(holding, holds)]
        yield [rounded(self.setting, fails, failing)]

    def _tight(self, name: str) -> Children:
        case = self.case
        multiplier = case.scalar(f"m:{name}")
        slack, tight = self.steps.tight(case.scalar(name), zero_first=True)
        yield [case.as_equation(name, tight)]
        positive, zero = self.steps.tight(multiplier)
        self.steps.close(slack * positive + self.setting.known[-slack.poly * positive.poly])
        yield [case.as_equation(f"m:{name}", zero)]

    def _answer(self, split: Answer) -> Children:
        setting, answer, listed = self.setting, split.answer, iter(split.cases)
        for case in setting.compare_with(answer, setting.known, f"_e{split.label}_"):
            if not isinstance(case, Broken):
                yield [rounded(setting, case, next(listed).generators[0])]
            elif case.row.poly.substitute(answer) == case.row.poly:
                case.refute(setting.assumed.rows[case.row.name](case.parameters, case.known))
            elif case.violation.is_absurd:
                self.steps.close(case.violation)
            else:
                negative, *membership = next(listed).generators
                inside: list[Shown] = [(g, case.known.generator(g)) for g in membership]
                yield [rounded(setting, case.violation, negative), *inside]

    def _use(self, use: Use) -> Children:
        added: list[Shown] = []
        for statement, shown in zip(use.statements, use.cases[0].generators, strict=True):
            fails, holds = self.steps.cut(shown.poly)
            self._cite(statement, fails)
            added.append((shown, holds))
        yield added


def _sign_of(generator: Generator) -> reasons.Sign:
    if generator.is_equality:
        return reasons.Sign.ZERO
    return reasons.Sign.POSITIVE if generator.is_strict else reasons.Sign.NONNEGATIVE


def _shifted(reason: Reason, goal: Poly) -> Reason:
    """Goals differ only in their constants."""
    return reason + (goal.constant - reason.poly.constant)
