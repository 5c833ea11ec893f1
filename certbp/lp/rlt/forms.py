"""Quadratics restated in the linear forms of whose squares they are the sum.

With d = x - y as a variable of its own, (x - y)^2 is one column in place of three. Its tangents are short rows, its
secant spans only the range of d, and a split can be made on d.
"""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from ...kernel.polynomial import Poly


class Restated(NamedTuple):
    """A polynomial in the forms, which is the original one plus the sum of `ideal` times their equations."""

    poly: Poly
    ideal: dict[str, Poly]

    def negated(self) -> "Restated":
        return Restated(-self.poly, {name: -multiplier for name, multiplier in self.ideal.items()})


def quadratic_parts(poly: Poly) -> list[Poly]:
    """The terms of degree 2, in parts that share no variable."""
    groups: list[set[str]] = []
    for names in (set(monomial) for monomial in poly.terms if len(monomial) == 2):
        groups = [g for g in groups if not g & names] + [names.union(*(g for g in groups if g & names))]
    return [Poly({m: c for m, c in poly.terms.items() if len(m) == 2 and m[0] in group}) for group in groups]


def as_squares(form: Poly) -> list[tuple[fmpq, Poly]] | None:
    """Weighted squares of linear forms, with weights of one sign. None unless the quadratic form is semidefinite."""
    squares: list[tuple[fmpq, Poly]] = []
    while form:
        # The largest pivot keeps every coefficient of its linear form within 1.
        pivot = max(sorted(form.variables), key=lambda name: abs(form.coefficient(name, name)))
        weight = form.coefficient(pivot, pivot)
        if not weight or (squares and weight * squares[0][0] < 0):
            return None
        linear = form.gradient([pivot])[pivot] * (1 / (2 * weight))
        squares.append((weight, linear))
        form -= linear * linear * weight
    return squares


class Forms:
    """The definitions that restating some polynomials takes, as the `let` of a proof."""

    def __init__(self, polys: Sequence[Poly], others: Sequence[Poly], largest: int) -> None:
        """`others` stay as they are. A part that shares a product with them stays too, so that both see one column."""
        self.listed: list[Poly] = []
        self._numbers: dict[Poly, int] = {}
        parts = {part for poly in polys if poly.degree == 2 for part in quadratic_parts(poly)}
        self._squares = {part: as_squares(part) for part in parts if 1 < len(part.variables) <= largest}
        kept = [*others, *(poly for poly in polys if poly.degree > 2), *(p for p in parts if not self._squares.get(p))]
        self._shared = {m for poly in kept for m in poly.terms if len(set(m)) > 1}

    def restated(self, poly: Poly, sign: int) -> Restated | None:
        """`sign` is 1 for a polynomial to be kept low, and -1 for one to be kept high. None if nothing changes."""
        result = poly
        for part in quadratic_parts(poly) if poly.degree == 2 else []:
            squares = self._squares.get(part) or []
            # Secants over many forms are weaker than the products of the variables' own ranges.
            is_convex, is_low_rank = all(w * sign > 0 for w, _ in squares), 2 * len(squares) <= len(part.variables)
            if (is_convex or is_low_rank) and self._shared.isdisjoint(part.terms):
                for weight, form in squares:
                    result += (self.standing_for(form) ** 2 - form**2) * weight
        return Restated(result, ideal) if (ideal := self.multipliers(result)) else None

    def standing_for(self, form: Poly) -> Poly:
        """A defined variable, or the form itself if it is too simple to need one."""
        return Poly.variable(f"_{self._name(form)}") if len(form.variables) > 1 or form.degree > 1 else form

    def multipliers(self, poly: Poly) -> dict[str, Poly]:
        """Of the definitions, by which a quadratic differs from itself with the forms put back in."""
        found = {}
        for number, form in enumerate(self.listed, 1):
            if (name := f"_let{number}") in poly.variables:
                # A quadratic's divided difference is its slope at the middle.
                found[name[1:]] = poly.gradient([name])[name].substitute(
                    {name: (Poly.variable(name) + form) * fmpq(1, 2)}
                )
                poly = poly.substitute({name: form})
        return found

    def _name(self, form: Poly) -> str:
        if form not in self._numbers:
            self.listed.append(form)
            self._numbers[form] = len(self.listed)
        return f"let{self._numbers[form]}"
