"""Conditions at a point, or all along a ray or a rational curve that starts there."""

from collections.abc import Iterable, Mapping, Set
from typing import NamedTuple

from flint import fmpq

from .errors import Rejected
from .expression import parse_polynomial
from .fields import Json, rationals, record, text
from .lifting import Generator
from .limits import spend
from .polynomial import ZERO, Monomial, Poly
from .psd import is_psd
from .whole import linear_values, value_of

STEP = "_t"  # how far along
_OVER = "_over"  # stands for the common denominator; no generator holds this name


class Path(NamedTuple):
    """Each variable is its numerator over `over`, which is positive for every step that is not negative."""

    numerators: Mapping[str, Poly | fmpq]
    over: Poly = Poly.of(1)

    def along(self, poly: Poly, degree: int) -> Poly:
        """over^degree * poly, as a polynomial in the step. `degree` is at least that of `poly`."""
        if not poly:  # as most entries of a large matrix are
            return poly
        if self.over == Poly.of(1):
            return poly.substitute(self.numerators)
        spend(len(poly.terms) * degree)
        padded = Poly({tuple(sorted(m + (_OVER,) * (degree - len(m)))): c for m, c in poly.terms.items()})
        own = {name: self.numerators[name] for name in poly.variables}
        return padded.substitute({**own, _OVER: self.over})

    def falls_without_end(self, poly: Poly) -> bool:
        top = self.along(poly, poly.degree)
        return top.degree > poly.degree * self.over.degree and top.terms[(STEP,) * top.degree] < 0


def read_moves(witness: Json, place: str, names: Iterable[str], integers: Set[str]) -> tuple[dict[str, Poly], Poly]:
    """What a ray or a curve adds to the values, as numerators and their common denominator."""
    rates = rationals(witness.get("ray", {}), f"{place}.ray", (), list(names))
    moves = {name: Poly({(STEP,): rate}) for name, rate in rates.items()}
    for name, source in record(witness.get("curve", {}), f"{place}.curve", (), dict.fromkeys(names)).items():
        moves[name] = parse_polynomial(text(source, f"{place}.curve.{name}"), (STEP,), f"{place}.curve.{name}")
        if moves[name].constant:
            raise Rejected(f"{place}.curve.{name}: the curve does not start at the point")
    over = parse_polynomial(text(witness.get("over", "1"), f"{place}.over"), (STEP,), f"{place}.over")
    if over.constant <= 0 or any(c < 0 for c in over.terms.values()):
        raise Rejected(f"{place}.over: the denominator is not shown to be positive")
    for name in sorted(integers & moves.keys()):
        if any(c.q != 1 for c in moves[name].terms.values()) or (moves[name] and over != Poly.of(1)):
            raise Rejected(f"{place}: {name} is not shown to stay whole")
    return moves, over


def check_along(generators: Iterable[Generator], path: Path, place: str) -> None:
    """Each generator holds all along `path`, since it holds for the coefficient of every power of the step."""
    for g in generators:
        degree = max(entry.degree for line in g.matrix for entry in line)
        lower = [[path.along(entry, degree) for entry in line[:i]] for i, line in enumerate(g.matrix, 1)]
        powers: set[Monomial] = {monomial for line in lower for entry in line for monomial in entry.terms}
        for power in sorted(powers):
            if len(power) > 1:  # building the generator paid for the two matrices of a ray
                spend(len(lower) ** 2 // 2)
            if g.is_equality or not is_psd([[entry.terms.get(power, ZERO) for entry in line] for line in lower]):
                moving = "curve" if path.over.degree or len(power) > degree else "ray"
                raise Rejected(f"{place}: the {moving if power else 'point'} breaks {g.name} ({g.about[:200]})")


def _holds_at(g: Generator, values: Mapping[Monomial, fmpq]) -> bool:
    """The quick way for a linear scalar, with all monomials' values on one positive scale. False says nothing."""
    poly = g.matrix[0][0]
    if len(g.matrix) > 1 or not poly.terms.keys() <= values.keys():
        return False
    value = value_of(poly, values)
    return not value or (value > ZERO and not g.is_equality)


def check_constraints(generators: Iterable[Generator], values: Mapping[str, fmpq], place: str) -> None:
    scaled, _ = linear_values(values)
    check_along((g for g in generators if not _holds_at(g, scaled)), Path(values), place)
