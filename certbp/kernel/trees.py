"""The one walk of a proof: its steps in order, and each tree in preorder with the facts in force.

The walk enforces all rules but those of the leaves that need arithmetic, which `leaves` checks.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from .answers import answer_children, read_answer
from .errors import Rejected
from .facts import Assumption, Facts, sides
from .fields import Json, array, choice, entries, parse_json, record, text, texts
from .lifting import Generator
from .limits import Credit
from .nodes import Answer, Branch, Identity, Interval, Leaf, Lemma, Linear, Sign, Tight, Use, Visit
from .problem import require_version
from .setting import Setting
from .statements import (
    SPLIT_NAME,
    Ledger,
    Statement,
    as_equation,
    head_of,
    read_bound,
    read_name,
    read_statement,
    require_applies,
)
from .stream import Line, Stream

SPLITS = ("tight", "sign", "answer")
_ARITHMETIC = ("linear", "empty", "identity", "interval")
NODES = (*SPLITS, *_ARITHMETIC, "lemma", "use")
_SINCE_VERSION = {"answer": 2, "interval": 2, "use": 3}
Elsewhere = Callable[[Line, Ledger, str], bool]  # enters a step whose tree is checked elsewhere, or else says False


class Forget(NamedTuple):
    names: Sequence[str]


class Scope:
    """What is in force in the case in hand. The trees of a proof share one, so they are walked one at a time."""

    def __init__(self, setting: Setting) -> None:
        self.facts = Facts(dict(setting.generators), setting.model.integers, setting.root)
        self.names = set(setting.names)  # that polynomials may hold
        self._cases: list[Assumption] = []

    def enter(self, case: Assumption, place: str) -> None:
        if case.fresh:
            if not self.names.isdisjoint(case.fresh):
                raise Rejected(f"{place}: the variable {min(case.fresh & self.names)[:40]} is not new here")
            self.names |= case.fresh
        for generator in case.generators:
            # An equation here is a generator of the proof that is taken as one. Nothing else may replace a name.
            if generator.name in self.facts.generators and not generator.is_equality:
                raise Rejected(f"{place}: the name {generator.name[:40]!r} is already in force")
            self.facts.assume(generator)
        self._cases.append(case)

    def leave(self) -> None:
        generators, fresh = self._cases.pop()
        self.names -= fresh
        for _ in generators:
            self.facts.retract()

    def leave_all(self) -> None:
        while self._cases:
            self.leave()


class _Open:
    """A node above the one in hand. `splits` counts from the root down to and including it."""

    def __init__(self, number: int, place: str, cases: Sequence[Assumption], splits: int) -> None:
        self.number, self.place, self.cases, self.splits = number, place, cases, splits
        self.child = 0


class Tree:
    """The proof of one statement. During its walk, `facts` and `names` are those of the node in hand."""

    def __init__(self, statement: Statement, nodes: Any, place: str, ledger: Ledger, scope: Scope) -> None:
        self.statement, self.nodes, self.place = statement, nodes, place
        self.setting, self.model = ledger.setting, ledger.setting.model
        self.facts, self.names = scope.facts, scope.names
        self.cited: set[str] = set()  # by the nodes walked so far
        self._ledger, self._scope = ledger, scope

    @cached_property
    def claim(self) -> Generator:
        """What a linear leaf shows."""
        return self.setting.claim(self.statement.bound)

    @cached_property
    def goal(self) -> Generator | None:
        """That the bound fails."""
        return None if self.statement.bound is None else self.setting.goal(self.statement.bound)

    def walk(self) -> Iterator[Visit]:
        scope, (_, _, assumptions, shows, fresh) = self._scope, self.statement
        denial = [sides(shows.poly, "fails", self.model.integers).fails] if shows else []
        path = [_Open(0, self.place, [Assumption([*assumptions, *denial], fresh)], 0)]
        scope.leave_all()
        for number, entry in enumerate(array(self.nodes, f"{self.place}.nodes"), 1):
            place = f"{self.place}.nodes[{number}]"
            if not path:
                raise Rejected(f"{place}: the tree is already complete")
            above = path[-1]
            case = above.cases[above.child]
            scope.enter(case, above.place)
            node, place = self._read(entry, place, above.splits + 1)
            yield Visit(node, place, number, above.number, above.child, case)
            if isinstance(node, Branch):
                path.append(_Open(number, place, node.cases, above.splits + (not isinstance(node, Use))))
                continue
            while path:
                scope.leave()
                path[-1].child += 1
                if path[-1].child < len(path[-1].cases):
                    break
                path.pop()
        if path:
            raise Rejected(f"{self.place}.nodes: a case is missing, so the leaves do not cover the problem")

    def _read(self, entry: Any, place: str, depth: int) -> tuple[Branch | Leaf, str]:
        """With the place of its content."""
        name = None
        if isinstance(entry, dict) and "name" in entry and ("sign" in entry or "answer" in entry):
            require_version(self.model.version, 3, f"{place}.name")
            entry = dict(entry)
            name = read_name(entry.pop("name"), f"{place}.name", SPLIT_NAME)
        kind, content = choice(entry, place, NODES)
        place = f"{place}.{kind}"
        if not (self.setting.may_split or kind in _ARITHMETIC):
            raise Rejected(f"{place}: only the cases form and the kkt form have splits and lemmas")
        if self.model.version < 3:
            require_version(self.model.version, _SINCE_VERSION.get(kind, 1), place)
        match kind:
            case "sign":
                return self._sign(content, place, name or f"case{depth}"), place
            case "interval":
                return Interval(content), place
            case "linear" | "empty":
                return Linear(content, kind == "empty" or self.statement.bound is None), place
            case "identity":
                return Identity(content), place
            case "tight":
                return self._tight(text(content, place), place), place
            case "answer":
                return self._answer(content, place, name.removeprefix("case") if name else str(depth)), place
            case "use":
                return self._use(texts(content, place), place), place
            case _:
                return self._lemma(text(content, place), place), place

    def _sign(self, content: Any, place: str, name: str) -> Sign:
        poly, (holds, fails) = self.setting.sign(content, self.names, place)
        return Sign(poly, (Assumption((Generator(name, *holds[1:]),)), Assumption((Generator(name, *fails[1:]),))))

    def _answer(self, content: Any, place: str, label: str) -> Answer:
        answer = read_answer(self.model, content, place, self.names)
        with Credit(self.model.follower_cost.length + sum(row.length for row in self.model.follower_rows)):
            return Answer(answer, label, *answer_children(self.model, answer, label))

    def _tight(self, name: str, place: str) -> Tight:
        pair, equations = (name, f"m:{name}"), self.setting.equations
        if not all(each in equations for each in pair):
            raise Rejected(
                f"{place}: {name[:40]!r} is not an inequality of a follower that has a multiplier in this form"
            )
        return Tight(name, [Assumption([equations[each]]) for each in pair])

    def _cite(self, name: str, place: str) -> Statement:
        statement = self._ledger.statement(name, place)
        require_applies(statement, self.facts.generators, self.statement.bound, place)
        self.cited.add(name)
        return statement

    def _lemma(self, name: str, place: str) -> Lemma:
        statement = self._cite(name, place)
        if statement.shows is not None:
            raise Rejected(f"{place}: the step {name[:40]} shows an inequality, and closes no case")
        return Lemma(statement)

    def _use(self, names: list[str], place: str) -> Use:
        statements, shown = [self._cite(name, place) for name in names], []
        for statement in statements:
            if statement.shows is None:
                raise Rejected(f"{place}: the step {statement.name[:40]} shows no inequality")
            shown.append(statement.shows)
        return Use(statements, [Assumption(shown)])


def step_tree(step: Any, place: str, ledger: Ledger, scope: Scope) -> tuple[Tree, str]:
    """With the step's head."""
    head = head_of(record(step, place, ["name", "bound", "nodes"], ["assume", "shows"]), place)
    if not ledger.setting.may_split:
        raise Rejected(f"{place}: only the cases form and the kkt form have steps")
    return Tree(read_statement(ledger.setting, step, place), step["nodes"], place, ledger, scope), head


def walk_proof(
    setting: Setting, proof: Json, place: str, elsewhere: Elsewhere | None = None
) -> Iterator[Tree | Forget]:
    """Its steps, its lemmas, and last its own tree. Walk a tree, or pass it over, before asking for the next."""
    steps, bound = proof.get("steps", []), read_bound(proof["bound"], f"{place}.bound")
    ledger, scope = Ledger(setting, steps.held if isinstance(steps, Stream) else 0), Scope(setting)
    require_version(setting.model.version, 3 if "steps" in proof else 1, f"{place}.steps")
    for number, step in enumerate(steps if isinstance(steps, Stream) else array(steps, f"{place}.steps"), 1):
        where = f"{place}.steps[{number}]"
        if isinstance(step, Line):
            if elsewhere and elsewhere(step, ledger, where):
                continue
            step = parse_json(step.text)
        if isinstance(step, dict) and "forget" in step:
            names = texts(record(step, where, ["forget"])["forget"], f"{where}.forget")
            for name in names:
                ledger.forget(name, f"{where}.forget")
            yield Forget(names)
        else:
            tree, head = step_tree(step, where, ledger, scope)
            yield tree
            ledger.enter(tree.statement.name, head, where, tree.statement)
    for number, (lemma, where) in enumerate(entries(proof.get("lemmas", []), f"{place}.lemmas"), 1):
        assumed = texts(record(lemma, where, ["assume", "nodes"])["assume"], f"{where}.assume")
        statement = Statement(str(number), bound, tuple(as_equation(setting, n, f"{where}.assume") for n in assumed))
        yield Tree(statement, lemma["nodes"], where, ledger, scope)
        ledger.enter_lemma(statement)
    yield Tree(Statement("", bound), proof["nodes"], place, ledger, scope)
