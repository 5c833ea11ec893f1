"""One checked proof of a bound, unpacked into steps: a certificate's own, a nested one or that of a region."""

from collections import Counter, deque
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from flint import fmpq

from ..kernel import nodes
from ..kernel.bound import setting_of
from ..kernel.expression import parse_polynomial
from ..kernel.fields import Json
from ..kernel.lifting import Generator
from ..kernel.problem import WORST_OBJECTIVE, Model, Row
from .formulas import Notation
from .hidden import FIRST_ORDER
from .parts import Part, parts_of
from .steps import Step, steps

MOST_STEPS = 400  # shown; the certificate holds the rest
MOST_NESTED_STEPS = 60  # likewise, of each nested proof and that of each region
MOST_NODES_AT_A_GLANCE = 20  # a larger proof opens with a summary

_SIGNS = "Every square and every generator is non-negative at a feasible point, and every equation vanishes there."
_CASES = (
    "The cases cover all feasible points: {}a polynomial has one sign or the other. A case whose left "
    "side is -1 is empty."
)
_TIGHT = "a row of the follower is tight or has a zero multiplier, and "
_NESTED = (
    "That is so if f is not negative wherever the generators hold. There every square is non-negative too, and every "
    "equation vanishes."
)
_ANSWERS = (
    "The follower's optimality is used by comparing with another answer, which breaks one of its constraints or else "
    "is no better."
)
_SCALED = (
    "Beside a curved row that objective has a multiplier too. It and those of the curved rows sum to 1, so these are "
    "Fritz John's conditions, which need no Slater point."
)
_GOAL = "The exception is the generator goal, which holds at the points that would break the bound."
_SLATER = "The follower has multipliers, since the certificate shows that {} meets its curved rows strictly."
_KAPPA = "A number at least the bound, less f, is a positive factor wherever the bound would fail."
_MATRICES = "For a matrix M and a vector v, M(v) stands for the quadratic form of M at v."
_WHOLE = "A polynomial in integer variables takes only evenly spaced values, so no case is needed between two of them."
_NARROWING = "To narrow a case is to close one part of it, and to go on with the rest."
_INTERVAL = (
    "A chain that starts with 0 is a contradiction, so no point of its case breaks the bound: the signs of the "
    "generators give its first link, and multiplying out the sum and bounding it on the ranges gives the second."
)
_GAPS = "For an integer variable v, the factor (v - k)(v - k - 1) is not negative at any whole k."
_DEFINITIONS = "Each equation whose name starts with let defines a new variable, and so rules out no point."
_LEMMAS = "A lemma serves in any case that meets its assumptions. None rests on itself, even through others."
_STRONGER = "One that shows a higher bound than the case needs serves too."
_SPLITS = {"sign": "on a sign", "tight": "on whether a row is tight", "answer": "on another answer of the follower"}
_LEAVES = {
    "linear": "by a combination of generators",
    "empty": "as empty",
    "identity": "by sums of squares",
    "interval": "by a bound on ranges",
    "lemma": "by a lemma",
}


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def _kind(node: nodes.Branch | nodes.Leaf) -> str:
    """As `_SPLITS` and `_LEAVES` have it."""
    return "empty" if isinstance(node, nodes.Linear) and node.shows_empty else type(node).__name__.lower()


def _named_in(shown: Iterable[Step]) -> set[str]:
    return {g.name for step in shown if step.leaf for g in step.leaf.generators}


class Tree(NamedTuple):
    """As much of a part as is shown."""

    part: Part
    steps: list[Step]
    own_goal: Generator | None  # if its steps name a goal that is not the proof's


class Argument:
    """`claim` is what a nested proof shows, as the end of a sentence. `region` has the rows that a region adds."""

    def __init__(
        self,
        model: Model,
        proof: Json,
        members: Mapping[str, fmpq],
        claim: str | None = None,
        region: Sequence[Row] | None = None,
    ) -> None:
        self.model, self.proof, self.claim, self.region = model, proof, claim, region
        self.setting = setting_of(model, proof, "proof", members)

    @property
    def title(self) -> str:
        return "Nested proof" if self.claim else "Proof" if self.region is None else "Proof for a region"

    @cached_property
    def _parts(self) -> list[Part]:
        return parts_of(self.setting, self.proof)

    @cached_property
    def trees(self) -> list[Tree]:
        """The proof's own tree, and then its lemmas in the order in which a reader meets them, while there is room."""
        trees, room = [], MOST_STEPS if self.claim is None and self.region is None else MOST_NESTED_STEPS
        cited, listed, done = deque[Part](), iter(self._parts), set[Part]()
        while room > 0 and (part := cited.popleft() if cited else next(listed, None)):
            if part in done:
                continue
            done.add(part)
            shown = []
            for step in steps(part, self.setting):
                shown.append(step)
                cited += step.cited
                room -= len(step.used) or 1
                if room <= 0:
                    break
            has_own_goal = part.goal != self._parts[0].goal and "goal" in _named_in(shown)
            trees.append(Tree(part, shown, part.goal if has_own_goal else None))
        return trees

    @cached_property
    def shown_parts(self) -> set[Part]:
        return {tree.part for tree in self.trees}

    @cached_property
    def _kinds(self) -> Counter[str]:
        """Of all its nodes, shown or not."""
        return Counter(_kind(visit.node) for part in self._parts for visit in part.visits)

    @property
    def omitted(self) -> int:
        return self._kinds.total() - sum(step.nodes for step in self._shown)

    @property
    def is_large(self) -> bool:
        return self._kinds.total() > MOST_NODES_AT_A_GLANCE

    def summary(self) -> list[str]:
        """What a large proof is made of."""
        if not self.is_large:
            return []
        total, lemmas = self._kinds.total(), len(self._parts) - 1
        sentences = [
            f"The proof has {total:,} steps" + (f", with those of {counted(lemmas, 'lemma')}." if lemmas else ".")
        ]
        for verb, noun, kinds in (("makes", "split", _SPLITS), ("closes", "case", _LEAVES)):
            counts = {words: self._kinds[kind] for kind, words in kinds.items() if self._kinds[kind]}
            listed = ", ".join(f"{count:,} {words}" for words, count in counts.items())
            sentences += [f"It {verb} {counted(sum(counts.values()), noun)}: {listed}."] if counts else []
        if self._kinds["use"]:
            sentences.append(f"In {counted(self._kinds['use'], 'place')} it takes up inequalities that lemmas show.")
        if self.omitted:
            sentences.append(f"All were checked, and {total - self.omitted:,} of the steps are shown.")
        return sentences

    @cached_property
    def _shown(self) -> list[Step]:
        return [step for tree in self.trees for step in tree.steps]

    @cached_property
    def _named(self) -> set[str]:
        """The generators that the shown steps name."""
        names = _named_in(self._shown) | {step.case.assumption.name for step in self._shown if step.case}
        return names | {g.name for tree in self.trees for g in tree.part.statement.assumptions}

    @cached_property
    def used(self) -> list[Generator]:
        """The generators that a reader needs. Any step may hold the variable of a definition."""
        defined = {f"let{i}" for i, _ in enumerate(self.proof.get("let", []), 1)}
        used = [g for g in self.setting.generators.values() if g.name in self._named or g.name in defined]
        goal = self._parts[0].goal
        if goal and any("goal" in _named_in(tree.steps) for tree in self.trees if tree.own_goal is None):
            used.append(goal._replace(about="wherever the bound would fail"))
        return used

    def explanation(self, notation: Notation) -> list[str]:
        """How to read the identities."""
        objective = "the negated objective" if self.model.maximize else "the objective"
        text = [_NESTED] if self.claim else [f"Below, f is {objective}.", _SIGNS]
        text += [_GOAL] if "goal" in self._named else []
        is_split = any(self._kinds[kind] for kind in _SPLITS)
        bound, lemmas = self._parts[0].statement.bound, [tree.part.statement for tree in self.trees[1:]]
        has_pairs = any(step.case and step.case.assumption.is_equality for step in self._shown)
        has_ceiling = any(step.leaf and step.leaf.ceiling for step in self._shown)
        has_gram = any(step.leaf and step.leaf.by_gram for step in self._shown)
        needed = {
            FIRST_ORDER: self.proof["form"] == "kkt",
            _SCALED: self.proof["form"] == "kkt" and "scale" in self.setting.generators,
            _CASES.format(_TIGHT if has_pairs else ""): is_split,
            _ANSWERS: any(step.answer is not None for step in self._shown),
            _WHOLE: bool(self.model.integers) and (is_split or has_ceiling or any(each.shows for each in lemmas)),
            _NARROWING: any(step.narrowing for step in self._shown),
            _LEMMAS: len(self._parts) > 1,
            _STRONGER: any(each.bound not in (None, bound) for each in lemmas),
            _INTERVAL: has_ceiling,
            _GAPS: any(name.startswith("gap:") for name in self._named),
            _DEFINITIONS: bool(self.proof.get("let")),
            _KAPPA: "kappa" in self._named,
            _MATRICES: has_gram or any(len(g.matrix) > 1 for g in self.used),
        }
        text += [sentence for sentence, is_needed in needed.items() if is_needed]
        text = [notation.explaining(sentence) for sentence in text]
        if WORST_OBJECTIVE in self.model.objective.variables:
            worst = notation.math(f"{notation.objective} = {notation.name(WORST_OBJECTIVE)}")
            text.insert(1, f"It counts in its worst case, so {worst}.")
        if "slater" in self.proof:
            given, names = self.proof["slater"]["answer"], self.model.variables
            answer = {y: parse_polynomial(source, names, "") for y, source in given.items()}
            text.append(_SLATER.format(notation.answer(answer)))
        return text
