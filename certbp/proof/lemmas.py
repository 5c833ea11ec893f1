"""Finished pieces of proof, and their flat form in a certificate.

Sets of the follower's lifted rows are held as the bits of an integer.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

from flint import fmpq

from ..kernel.fields import Json
from ..kernel.lifting import Generator
from ..lp.convex import members_of

Bound: TypeAlias = fmpq | None  # None is the strongest: there is no point at all
# A node of the certificate; or, as it may never be needed, a function that writes it for the proof's final bound.
ProofNode: TypeAlias = Json | Callable[[Bound], Json]
PREMISE = "case1"


def weakest(bounds: Iterable[Bound]) -> Bound:
    return min((bound for bound in bounds if bound is not None), default=None)


class Lemma:
    """A proof of `bound` wherever the follower's rows in `tight` are tight and those in `zero` have no multiplier.

    `parts` lists its nodes in preorder, with other lemmas in the place of subtrees. A lemma that relies on a sign
    split serves only in the case that it was made for.
    """

    __slots__ = ("bound", "parts", "tight", "zero")

    def __init__(self, bound: Bound, parts: Sequence["ProofNode | Lemma"], tight: int = 0, zero: int = 0) -> None:
        self.bound, self.parts, self.tight, self.zero = bound, parts, tight, zero

    def proves(self, bound: Bound) -> bool:
        return self.bound is None or (bound is not None and self.bound >= bound)


class Clause(Lemma):
    """One of `rows` is tight, since the case in which none of them has a multiplier is empty."""

    __slots__ = ()

    @property
    def rows(self) -> int:
        return self.zero


class Premise(NamedTuple):
    """A fact that holds at every feasible point. A lemma sees no split outside it, so each tree proves it anew."""

    split: Json  # on its sign. It opens the tree, so the fact is named PREMISE; that tree has no other sign split
    refutation: Json  # the leaf for the side on which it fails


class Premised(Lemma):
    """A leaf that gives weight to a premise."""

    __slots__ = ("premise",)

    def __init__(self, leaf: Lemma, premise: Premise) -> None:
        super().__init__(leaf.bound, leaf.parts, leaf.tight, leaf.zero)
        self.premise = premise


def flattened(root: Lemma, rows: Sequence[Generator]) -> Json:
    """The `nodes` of a proof, and as its `lemmas` those that serve more than once."""
    numbers = {lemma: str(k) for k, lemma in enumerate(_reused(root), 1)}

    def nodes(lemma: Lemma) -> list[Json]:
        pending: list[ProofNode | Lemma] = [lemma]
        written, premise = [], None
        while pending:
            part = pending.pop()
            if not isinstance(part, Lemma):
                written.append(part(root.bound) if callable(part) else part)
            elif part in numbers and part is not lemma:
                written.append({"lemma": numbers[part]})
            else:
                pending += reversed(part.parts)
                premise = part.premise if isinstance(part, Premised) else premise
        return written if premise is None else [premise.split, *written, premise.refutation]

    def equations(lemma: Lemma) -> list[str]:
        return [rows[i].name for i in members_of(lemma.tight)] + [f"m:{rows[i].name}" for i in members_of(lemma.zero)]

    lemmas = [{"assume": equations(lemma), "nodes": nodes(lemma)} for lemma in numbers]
    return ({"lemmas": lemmas} if lemmas else {}) | {"nodes": nodes(root)}


def _reused(root: Lemma) -> list[Lemma]:
    """The lemmas that stand in several places, each after all that it uses."""
    uses: Counter[Lemma] = Counter()
    finished: list[Lemma] = []
    stack = [(root, iter(root.parts))]
    while stack:
        lemma, parts = stack[-1]
        part = next(parts, None)
        if part is None:
            finished.append(lemma)
            stack.pop()
        elif isinstance(part, Lemma):
            uses[part] += 1
            if uses[part] == 1:
                stack.append((part, iter(part.parts)))
    return [lemma for lemma in finished if uses[lemma] > 1]
