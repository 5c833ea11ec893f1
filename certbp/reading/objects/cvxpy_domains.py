"""The base of a power other than 1, 2, 4, 8, ..., which must be one that cannot be negative.

Whether cvxpy rules a negative base out or takes the plain power depends on how the problem is solved.
"""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from ...kernel.errors import InputError
from ...kernel.facts import Range
from ...kernel.interval import greatest_on
from ...kernel.polynomial import ONE, Poly
from ..models.formulation import Formulation


class Base(NamedTuple):
    poly: Poly
    exponent: int
    place: str


def require_signs(bases: Sequence[Base], formulation: Formulation) -> None:
    """Each is kept from being negative by one constraint, or by the bounds of its variables."""
    if not bases:
        return
    floors = _floors(formulation)
    ranges = {name: _range(name, floors) for name in formulation.columns}
    for base in bases:
        top = greatest_on((-base.poly).terms, ranges)
        if (top is None or top > 0) and not _is_held_up(base.poly, floors):
            raise InputError(
                f"{base.place}: the base of a power {base.exponent} may be negative, and whether cvxpy allows that "
                "depends on how it solves the problem; add the constraint that the base is >= 0, or for the plain "
                "power write a product, such as cvxpy.multiply(x, x**2)"
            )


def _direction(poly: Poly) -> tuple[Poly, fmpq]:
    """The part that varies, scaled so that its positive multiples give the same, and the scale."""
    varying = poly - poly.constant
    scale = abs(varying.terms[min(varying.terms)]) if varying else ONE
    return varying * (1 / scale), scale


def _floors(formulation: Formulation) -> dict[Poly, fmpq]:
    """The greatest lower end that a row or a bound gives to each direction."""
    ranged = [(Poly(row.terms), row.lower, row.upper) for row in formulation.rows]
    ranged += [(Poly.variable(name), column.lower, column.upper) for name, column in formulation.columns.items()]
    floors: dict[Poly, fmpq] = {}
    for body, lower, upper in ranged:
        for sign, end in ((1, lower), (-1, upper)):
            if end is not None:
                direction, scale = _direction(body * sign)
                floor = sign * (end - body.constant) / scale
                floors[direction] = max(floor, floors.get(direction, floor))
    return floors


def _range(name: str, floors: dict[Poly, fmpq]) -> Range:
    negated_upper = floors.get(-Poly.variable(name))
    return Range(floors.get(Poly.variable(name)), None if negated_upper is None else -negated_upper)


def _is_held_up(base: Poly, floors: dict[Poly, fmpq]) -> bool:
    direction, scale = _direction(base)
    return direction in floors and scale * floors[direction] + base.constant >= 0
