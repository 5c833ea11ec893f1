"""One term of a published proof: its value, the error that its printing allows, and its plain faults."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq

from ..exact.rationals import approximate
from ..exact.squares import triangle_json
from ..kernel.fields import Json
from ..kernel.lifting import Generator
from ..kernel.polynomial import ONE, ZERO, Poly, monomial_text
from ..kernel.psd import is_psd
from .claims import Term
from .printed import Printed, magnitudes

LARGE_ORDER = 30  # from here on a factor spares the checker a long elimination
SHOWN_TERMS = 3


class Invalid(Exception):
    """Why a published proof is invalid."""


class Resolved(NamedTuple):
    """A term whose factors are `scale` times the product of `generators`."""

    term: Term
    generators: list[Generator]
    scale: fmpq
    place: str

    @property
    def equation(self) -> Generator | None:
        """A factor that vanishes. The rest of the term is then its multiplier, which may have any sign."""
        return next((g for g in self.generators if g.is_equality), None)

    @property
    def is_floating(self) -> bool:
        return any(own.is_floating for own in self.term.basis) or any(cell.is_floating for _, _, cell in self.cells())

    def cells(self) -> Iterator[tuple[int, int, Printed]]:
        """The entries of the Gram matrix, whose diagonal the weights are."""
        if self.term.gram is None:
            return ((i, i, weight) for i, weight in enumerate(self.term.weights or []))
        return ((i, j, cell) for i, row in enumerate(self.term.gram) for j, cell in enumerate(row))

    def product(self) -> Poly:
        return math.prod((g.poly for g in self.generators), start=Poly.of(self.scale))

    def cofactor(self) -> Poly:
        """The product without its equation."""
        others = list(self.generators)
        if self.equation is not None:
            others.remove(self.equation)
        return self._replace(generators=others).product()

    def squares(self) -> Poly:
        basis = self.term.basis
        return Poly.sum(basis[i].poly * basis[j].poly * cell.value for i, j, cell in self.cells() if cell.value)

    def printing_error(self) -> Poly:
        """How far the last printed digits can move each coefficient of the squares."""
        low = [magnitudes(own.poly) for own in self.term.basis]
        high = [size + own.error for size, own in zip(low, self.term.basis, strict=True)]
        return Poly.sum(
            high[i] * high[j] * (abs(c.value) + c.error) - low[i] * low[j] * abs(c.value) for i, j, c in self.cells()
        )

    def effects(self) -> Iterator[fmpq]:
        """For each of the `cells`, the size of the coefficients that it multiplies in the identity."""
        sizes, product = [largest(own.poly) for own in self.term.basis], largest(self.product())
        return (sizes[i] * sizes[j] * product for i, j, _ in self.cells())

    def size(self) -> fmpq:
        """The most that one entry adds to the identity."""
        pairs = zip(self.cells(), self.effects(), strict=True)
        return max((abs(cell.value) * effect for (_, _, cell), effect in pairs), default=ZERO)

    def lower(self) -> list[list[fmpq]]:
        """The lower triangle of the Gram matrix's symmetric part, as printed."""
        lower = [[ZERO] * (i + 1) for i in range(len(self.term.basis))]
        for i, j, cell in self.cells():
            lower[max(i, j)][min(i, j)] += cell.value if i == j else cell.value / 2
        return lower

    def as_json(self) -> Json:
        result = {"times": [g.name for g in self.generators], "basis": [str(own.poly) for own in self.term.basis]}
        if self.term.gram is None:
            return result | {"weights": [str(weight.value * self.scale) for _, _, weight in self.cells()]}
        lower = [[entry * self.scale for entry in row] for row in self.lower()]
        return _with_factor(self, lower) or result | {"gram": triangle_json(lower)}


def largest(poly: Poly) -> fmpq:
    return max(map(abs, poly.terms.values()), default=ZERO)


def residual_terms(residual: Poly) -> str:
    worst = sorted(residual.terms.items(), key=lambda term: -abs(term[1]))[:SHOWN_TERMS]
    listing = ", ".join(approximate(c) + (f"*{monomial_text(m)}" if m else "") for m, c in worst)
    return f"the largest residual terms are {listing}"


def _with_factor(resolved: Resolved, lower: list[list[fmpq]]) -> Json | None:
    """A large definite block with the factor that spares the checker an elimination."""
    if len(lower) <= LARGE_ORDER:
        return None
    from ..conic.model import Block  # these load numpy and scipy, which a small exact proof does not need
    from ..conic.rounding.digits import definite_term
    from ..conic.rounding.writing import term_json

    basis = tuple((own.poly,) for own in resolved.term.basis)
    term = definite_term(Block(tuple(g.name for g in resolved.generators), (), basis), lower)
    return None if term is None else term_json(term, {})


def refuse_plain_faults(resolved: Resolved, reach: fmpq) -> None:
    """Raise if a weight is negative, or a matrix lopsided, by more than rounding explains.

    Beyond its printed error, an entry may be off by whatever changes the identity by `reach`.
    """
    if resolved.equation is not None:
        return
    gram = resolved.term.gram
    for (i, j, cell), effect in zip(resolved.cells(), resolved.effects(), strict=True):
        room = reach / (effect or ONE)
        if gram is None and -cell.value > max(cell.error, room):
            raise Invalid(f"in {resolved.place}, weight {i + 1} is negative: {approximate(cell.value)}")
        if gram is not None and j < i:
            mirror = gram[j][i]
            if abs(cell.value - mirror.value) > max(cell.error + mirror.error, room):
                raise Invalid(f"in {resolved.place}, the Gram matrix is not symmetric at entry ({i + 1}, {j + 1})")


def negativity(resolved: Resolved) -> str | None:
    """Why the term, exactly as printed, is no sum of squares."""
    if resolved.equation is not None:
        return None
    if resolved.term.gram is None:
        bad = [i + 1 for i, _, weight in resolved.cells() if weight.value < 0]
        return f"in {resolved.place}, weight {bad[0]} is negative" if bad else None
    lower = resolved.lower()
    if _with_factor(resolved, lower) or is_psd(lower):
        return None
    return negative_along(resolved, _negative_direction(lower))


def negative_along(resolved: Resolved, direction: Sequence[fmpq]) -> str:
    shown = ", ".join(approximate(entry).rpartition("≈ ")[2] for entry in direction)
    return f"in {resolved.place}, the Gram matrix is negative in the direction ({shown})"


def _negative_direction(lower: Sequence[Sequence[fmpq]]) -> list[fmpq]:
    """A vector v with v^T Q v < 0, for a Q that is not semidefinite. Symmetric elimination finds it."""
    span = range(len(lower))
    rest = [[lower[max(i, j)][min(i, j)] for j in span] for i in span]
    axes = [[fmpq(int(i == j)) for j in span] for i in span]
    for k in span:
        if (i := next((i for i in span[k:] if rest[i][i] < 0), None)) is not None:
            return axes[i]
        for i in (i for i in span[k + 1 :] if rest[i][k]):
            ratio = rest[i][k] / rest[k][k] if rest[k][k] else (rest[i][i] + 1) / (2 * rest[i][k])
            axes[i] = [a - ratio * b for a, b in zip(axes[i], axes[k], strict=True)]
            if not rest[k][k]:
                return axes[i]
            rest[i] = [a - ratio * b for a, b in zip(rest[i], rest[k], strict=True)]
    raise ValueError("the matrix is positive semidefinite")
