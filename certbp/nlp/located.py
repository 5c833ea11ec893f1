"""Minimisers that doubles cannot place, and the measures that tell when that is so."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from functools import cache, cached_property

import numpy as np
from flint import fmpq

from ..exact.rationals import evaluate, exponent, power_of_two, recognised, to_float
from ..exact.systems import System
from ..kernel.polynomial import ONE, Poly
from .minimiser import Minimiser, Point, satisfies
from .model import NonlinearProgram

FLOAT_RANGE = 600  # bits that a monomial may span in the floating copy of a point
TRUSTED_SHARE = 0.75  # of the bits that a point is refined to; the rest allows for its conditioning
CHANCE = power_of_two(-32)  # of taking a random number for a rational


def cancellation(poly: Poly, point: Mapping[str, fmpq], value: fmpq) -> int:
    """The bits by which the terms of `poly` at the point exceed `value`, or 1 if that is more, as in the gap."""
    terms = Poly({monomial: abs(c) for monomial, c in poly.terms.items() if monomial})
    size = evaluate(terms, {name: abs(entry) for name, entry in point.items()})
    return max(exponent(size / max(abs(value), ONE)), 0)


def axis_sizes(system: System, typical: Mapping[str, float]) -> dict[str, float]:
    """log2 of how far along each axis something happens, or else the `typical` size, which tiny terms may sway."""
    level = max(abs(system.objective.constant), ONE)
    reaches = _root_sizes(system.objective - system.objective.constant + level)
    limits: dict[str, float] = {}  # from constraints that close an axis on both sides
    ends: dict[str, dict[bool, float]] = defaultdict(dict)
    for g in (g for g in system.generators if len(g.matrix) == 1):
        sizes = _root_sizes(g.poly)
        for name, size in sizes.items():
            reaches[name] = max(size, reaches.get(name, size))
        for name, powers in _on_axes(g.poly).items():
            degree, size = max(powers), sizes.get(name, -math.inf)
            if degree % 2 == 0 and (powers[degree] < 0 or g.is_equality) and g.poly.constant:
                limits[name] = min(size, limits.get(name, size))
            elif g.poly.degree == 1 and len(g.poly.variables) == 1:
                ends[name][powers[degree] > 0] = size
    ranges = {name: max(pair.values()) for name, pair in ends.items() if len(pair) == 2}
    return {**typical, **reaches, **limits, **{name: size for name, size in ranges.items() if math.isfinite(size)}}


def _on_axes(poly: Poly) -> dict[str, dict[int, fmpq]]:
    """The coefficients of each variable's own powers."""
    axes: dict[str, dict[int, fmpq]] = defaultdict(dict)
    for monomial, c in poly.terms.items():
        if monomial and monomial[0] == monomial[-1]:
            axes[monomial[0]][len(monomial)] = c
    return axes


def _root_sizes(poly: Poly) -> dict[str, float]:
    """log2 of about the largest root on each axis, between Maclaurin's lower bound and Fujiwara's upper one."""
    sizes = {}
    for name, powers in _on_axes(poly).items():
        top = max(powers)
        if lower := {k: c for k, c in (powers | {0: poly.constant}).items() if c and k < top}:
            sizes[name] = max(
                (exponent(c / powers[top]) - math.log2(math.comb(top, k)) / 2) / (top - k) for k, c in lower.items()
            )
    return sizes


class Located(Minimiser):
    """A minimiser that is placed by `locate`, to any number of bits, in place of Newton's method from floats."""

    def __init__(
        self,
        program: NonlinearProgram,
        near: Point,
        locate: Callable[[int], Point | None],
        active: Collection[str],
        digits: int,
    ) -> None:
        """`near` stands in where `locate` fails. `active` names the constraints that are tight."""
        objective = program.system.objective
        lost = cancellation(objective, near, evaluate(objective, near))
        tiniest = min((exponent(value) for value in near.values() if value), default=0)
        largest = 2.0 ** (FLOAT_RANGE // max(program.objective.degree, program.constraints.degree, 1))
        floats = np.clip([to_float(near[name]) for name in program.variables], -largest, largest)
        super().__init__(program, floats, near, digits + math.ceil((lost + max(-tiniest, 0)) * math.log10(2)))
        self.active = [g for g in program.scalars if g.name in active]
        self._near, self._locate, self._lost = near, cache(locate), lost

    def refined(self, bits: int) -> Point | None:
        return self._locate(bits)

    @cached_property
    def approximate(self) -> Point:
        return self.rational or self.refined(self.bits) or self._near

    @cached_property
    def rational(self) -> Point | None:
        if (precise := self.refined(self.bits)) is None:
            return None
        point = {}
        for name, value in precise.items():
            if (entry := recognised(value, self._error * max(abs(value), ONE), CHANCE)) is None:
                return None
            point[name] = entry
        return point if satisfies(self.system, point) else None

    @cached_property
    def rational_value(self) -> fmpq | None:
        if self.rational is not None:
            return self.value
        if self.refined(self.bits) is None:
            return None
        constant = self.system.objective.constant
        error = self._error * power_of_two(self._lost) * max(abs(self.value), ONE)
        for offset in (constant, fmpq(0)):
            if (value := recognised(self.value - offset, error, CHANCE)) is not None:
                return value + offset
        return None

    @property
    def _error(self) -> fmpq:
        return power_of_two(-int(TRUSTED_SHARE * self.bits))


def lowest(minimisers: Collection[Located]) -> list[Minimiser]:
    """Those that tie for the least value, to the digits that the gap asks for."""
    if not minimisers:
        return []
    best = min(minimisers, key=lambda m: m.value)
    ceiling = best.value + max(abs(best.value), ONE) / fmpq(10) ** min(m.digits for m in minimisers)
    return [m for m in minimisers if m.value <= ceiling]
