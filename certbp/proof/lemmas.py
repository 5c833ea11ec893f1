"""Finished pieces of proof, as plugins hand them in.

Sets of the follower's lifted rows are held as the bits of an integer.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

from flint import fmpq

from ..kernel.fields import Json
from ..kernel.polynomial import Poly
from .splits import Split

Bound: TypeAlias = fmpq | None  # None is the strongest: there is no point at all
# A split, or a leaf of the certificate; or, as it may never be needed, a function that makes one for a given bound.
ProofNode: TypeAlias = Split | Json | Callable[[Bound], Split | Json]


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

    def size(self, most: int) -> int:
        """Its parts, and those of the lemmas in it. They are counted only until there are `most`."""
        size, pending = 0, [self]
        while pending and size < most:
            parts = pending.pop().parts
            size += len(parts) or 1
            pending += (part for part in parts if isinstance(part, Lemma))
        return size


class Clause(Lemma):
    """One of `rows` is tight, since the case in which none of them has a multiplier is empty."""

    __slots__ = ()

    @property
    def rows(self) -> int:
        return self.zero


class Traced(Lemma):
    """Sign splits and `interval` or `empty` leaves, of which it is known which splits above them they use.

    Those are the ones that they name, and the ones among `ends`: the generators of the ranges that they rely on.
    """

    __slots__ = ("ends",)

    def __init__(self, bound: Bound, parts: Sequence[ProofNode], tight: int, ends: Callable[[], Iterable[str]]) -> None:
        super().__init__(bound, parts, tight)
        self.ends = ends

    def __copy__(self) -> "Traced":
        """A copy is for another process, to which the names can go but not the function."""
        own = Traced(self.bound, (), self.tight, partial(iter, tuple(self.ends())))
        own.parts = self.parts
        return own


class Inequality(NamedTuple):
    """That `poly` >= 0 at every feasible point. The certificate derives it once, as a step of this name."""

    name: str
    poly: Poly
    refutation: Json  # the leaf for the case in which it `fails`


class Premised(Lemma):
    """A leaf that gives weight to a derived inequality."""

    __slots__ = ("premise",)

    def __init__(self, leaf: Lemma, premise: Inequality) -> None:
        super().__init__(leaf.bound, leaf.parts, leaf.tight, leaf.zero)
        self.premise = premise
