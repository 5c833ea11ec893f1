"""Turns lemmas into the nodes and steps of a certificate.

A subtree becomes a step when it grows long, and so does a lemma that serves more than once. A sign split whose second
child never uses it is left out, with the proof of its first child. Most such splits are tightened ranges.
"""

from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence, Set
from collections.abc import Generator as Coroutine
from itertools import count
from typing import Any, NamedTuple

from flint import fmpq

from ..kernel.fields import Json
from ..kernel.lifting import Generator
from ..lp.masks import members_of
from .lemmas import Bound, Inequality, Lemma, Premised, Traced, weakest
from .splits import Case, SignSplit, Split, TightSplit, assumptions, child_starts, tree_as_json
from .steps import Step

LONGEST_STEP = 200  # nodes: few enough for a short line, and enough to make its list of assumptions a small part


class _Piece(NamedTuple):
    """A subtree whose leaves are written."""

    nodes: list[Split | Json]
    used: Set[str] | None  # the sign splits above it that it needs; None for all
    cited: list[Step]


class Written(NamedTuple):
    nodes: list[Json]
    cited: list[Step]


# A recursive call that yields its subcalls, as a tree may be deeper than Python's stack.
_Recursion = Coroutine["_Recursion", _Piece, _Piece]


class Writer:
    """For one tree. `rows` are the follower's, by whose numbers lemmas say what they assume."""

    def __init__(self, rows: Sequence[Generator], integers: Set[str], longest_step: float = LONGEST_STEP) -> None:
        self._rows, self._integers, self._longest_step = rows, integers, longest_step
        self._prefix, self._numbers = "s", count(1)
        self._steps: dict[Lemma, Step] = {}  # for those that have become one
        self._inequalities: dict[str, Step] = {}
        self._inlined: set[Lemma] = set()  # in earlier steps; one that is met again serves more than once
        self._uses: Counter[Lemma] = Counter()  # in the lemma in hand
        self._ceiling: Bound = None
        self._on_step: Callable[[Step], None] = lambda _: None
        self.parts_done = 0  # written or left out

    def for_draft(self, on_step: Callable[[Step], None] = lambda _: None) -> "Writer":
        """One that may cite the steps so far, but leaves no trace on this one. It reports each new step."""
        draft = Writer(self._rows, self._integers, self._longest_step)
        draft._prefix, draft._steps = "d", dict(self._steps)
        draft._inequalities, draft._on_step = dict(self._inequalities), on_step
        return draft

    def tree(self, lemma: Lemma) -> Written:
        """The proof's own tree, for the lemma's bound."""
        return self._written(self._whole(lemma, None, lemma.bound))

    def step(self, lemma: Lemma, case: Case | None, ceiling: Bound) -> Step | None:
        """For a lemma that holds in this case, or None if no step can assume that. No bound need pass `ceiling`."""
        if assumptions(case, frozenset(), self._integers) is None:
            return None
        return self._as_step(self._whole(lemma, case, ceiling), lemma.bound, case)

    def settle(self) -> None:
        """The last step has taken its lemma's place."""
        self._inlined.update(own for own in self._uses if (own.tight or own.zero) and not isinstance(own, Traced))
        self._uses = Counter()

    def _whole(self, lemma: Lemma, case: Case | None, ceiling: Bound) -> _Piece:
        self._uses, self._ceiling = _uses_within(lemma, self._steps), ceiling
        calls, result = [self._content(lemma, lemma.bound, case)], None
        while True:
            try:
                calls.append(calls[-1].send(result))  # type: ignore[arg-type]
                result = None
            except StopIteration as returned:
                calls.pop()
                result = returned.value
                if not calls:
                    return returned.value

    def _lemma(self, lemma: Lemma, bound: Bound, case: Case | None) -> _Recursion:
        if isinstance(lemma, Step):
            return _citing(lemma)
        if lemma not in self._steps and (self._uses[lemma] > 1 or lemma in self._inlined):
            own_bound = None if lemma.bound is None else weakest([lemma.bound, self._ceiling])
            own_case = self._own_case(lemma)
            piece = yield self._content(lemma, own_bound, own_case)
            self._steps[lemma] = self._as_step(piece._replace(used=frozenset()), own_bound, own_case)
        if lemma in self._steps:
            return _citing(self._steps[lemma])
        return (yield self._content(lemma, bound, case))

    def _own_case(self, lemma: Lemma) -> Case | None:
        """A lemma that serves in several places relies on no sign split."""
        case = None
        for child, rows in enumerate((lemma.tight, lemma.zero)):
            for row in members_of(rows):
                case = Case(case, TightSplit(self._rows[row].name), child)
        return case

    def _content(self, lemma: Lemma, bound: Bound, case: Case | None) -> _Recursion:
        parts: list[Any] = [part(bound) if callable(part) else part for part in lemma.parts]
        if isinstance(lemma, Traced):
            own = {part.name for part in parts if isinstance(part, SignSplit)}
            return _Piece(parts, _splits_among(_names_used(lemma, parts)) - own, [])
        if isinstance(lemma, Premised):
            return _Piece(parts, None, [self._derived(lemma.premise)])
        return (yield self._subtree(parts, child_starts(parts), 0, bound, case))

    def _derived(self, inequality: Inequality) -> Step:
        name, poly, refutation = inequality
        if name not in self._inequalities:
            head = {"name": name, "bound": None, "shows": str(poly)}
            self._inequalities[name] = Step(None, head, [refutation], (), frozenset())
        return self._inequalities[name]

    def _subtree(
        self, parts: list[Any], starts: dict[int, list[int]], place: int, bound: Bound, case: Case | None
    ) -> _Recursion:
        part = parts[place]
        if isinstance(part, Lemma):
            return (yield self._lemma(part, bound, case))
        if isinstance(part, dict):
            return _Piece([part], None, [])
        children: list[_Piece] = []
        for child, start in reversed(list(enumerate(starts[place]))):  # last first, which may show the rest needless
            inner = Case(case, part, child)
            piece = yield self._subtree(parts, starts, start, bound, inner)
            self.parts_done += 1
            if child and isinstance(part, SignSplit) and piece.used is not None and part.name not in piece.used:
                self.parts_done += 1
                return piece
            if len(piece.nodes) >= self._longest_step and assumptions(inner, frozenset(), self._integers) is not None:
                piece = _citing(self._as_step(piece, bound, inner))
            children.insert(0, piece)
        return _joined(part, children)

    def _as_step(self, piece: _Piece, bound: Bound, case: Case | None) -> Step:
        head: Json = {"name": f"{self._prefix}{next(self._numbers)}", "bound": _text(bound)}
        if assumed := assumptions(case, piece.used, self._integers):
            head["assume"] = assumed
        self._on_step(step := Step(bound, head, *self._written(piece), piece.used))
        return step

    def _written(self, piece: _Piece) -> Written:
        cited = list(dict.fromkeys(piece.cited))
        shown = [step.name for step in cited if "shows" in step.head]
        return Written([*([{"use": shown}] if shown else []), *tree_as_json(piece.nodes)], cited)


def _citing(step: Step) -> _Piece:
    return _Piece([{"lemma": step.name}], step.used, [step])


def _joined(split: Split, children: Sequence[_Piece]) -> _Piece:
    nodes: list[Split | Json] = [split]
    cited: list[Step] = []
    used: set[str] | None = set()
    for child in children:
        nodes += child.nodes
        cited += child.cited
        used = None if used is None or child.used is None else used | child.used
    if used is not None and isinstance(split, SignSplit):
        used.discard(split.name)
    return _Piece(nodes, used, cited)


def _uses_within(root: Lemma, written: Container[Lemma]) -> Counter[Lemma]:
    """In how many places each lemma stands, apart from those within the lemmas that are written already."""
    uses: Counter[Lemma] = Counter()
    pending = [root]
    while pending:
        for part in pending.pop().parts:
            if isinstance(part, Lemma):
                uses[part] += 1
                if uses[part] == 1 and part not in written:
                    pending.append(part)
    return uses


def _names_used(lemma: Traced, parts: Sequence[Split | Json]) -> Iterator[str]:
    yield from lemma.ends()
    for leaf in (part for part in parts if isinstance(part, dict)):
        combination = leaf.get("interval") or {"weights": leaf["empty"]}
        yield from " ".join(combination["weights"]).split(" ")
        yield from combination.get("ideal", ())
        for term in combination.get("terms", ()):
            yield from term["times"]


def _splits_among(names: Iterator[str]) -> set[str]:
    return {name for name in set(names) if name.startswith("case")}


def _text(bound: fmpq | None) -> str | None:
    return None if bound is None else str(bound)
