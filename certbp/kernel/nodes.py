"""The kinds of node in a tree, as `trees.Tree.walk` gives them to the checker and to all that shows a proof."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .facts import Assumption
from .polynomial import Poly
from .problem import Row
from .statements import Statement


class Sign(NamedTuple):
    """Its children assume that `poly` >= 0 holds, and that it fails."""

    poly: Poly
    cases: Sequence[Assumption]


class Tight(NamedTuple):
    """Its children assume that the generator is zero, and that its multiplier is."""

    generator: str
    cases: Sequence[Assumption]


class Answer(NamedTuple):
    """Each child but the last assumes that the answer breaks a row, and the last that it is no better."""

    answer: dict[str, Poly]
    label: str  # the D of caseD and of _eD_p
    broken: Sequence[Row]  # for each child but the last
    cases: Sequence[Assumption]


class Use(NamedTuple):
    """Its one child has what these steps show."""

    statements: Sequence[Statement]
    cases: Sequence[Assumption]


class Lemma(NamedTuple):
    """A leaf: an earlier step or lemma has closed this case."""

    statement: Statement


class Linear(NamedTuple):
    """A leaf, whose weights show the bound, or else that the case is empty."""

    weights: Any
    shows_empty: bool


class Interval(NamedTuple):
    """A leaf, which `interval.interval_sum` reads."""

    combination: Any


class Identity(NamedTuple):
    """A leaf, which `identity.check_identity` reads."""

    identity: Any


Branch = Sign | Tight | Answer | Use
Leaf = Lemma | Linear | Interval | Identity


class Visit(NamedTuple):
    """One node of a walk."""

    node: Branch | Leaf
    place: str
    number: int  # in preorder, from 1
    parent: int  # its number, or 0 at the root
    child: int  # which of the parent's cases this is, from 0
    case: Assumption  # what that case adds; at the root, the step's assumptions and `fails`
