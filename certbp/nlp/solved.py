"""A point on a face, in a form that can be checked: rational values, or a small box round a root of equations."""

from collections.abc import Mapping
from math import prod
from typing import NamedTuple

from flint import fmpq

from ..exact.algebraic import triangular_equations
from ..exact.ideals import divide, multipliers
from ..exact.rationals import evaluate, exact, exponent, on_grid, power_of_two, recognised
from ..exact.systems import System
from ..kernel.fields import Json
from ..kernel.polynomial import Poly
from ..supervision.clock import Clock
from .face import Face
from .krawczyk import root, short_inverse
from .minimiser import BITS, BITS_PER_DIGIT, Point, satisfies

OBJECTIVE = "objective"  # the kernel's name for -f among the conditions
CENTRE_DIGITS = 2  # beyond those of the radius
NOISE_BITS = 64  # of a root's precision, which evaluating a row there may lose
CHANCE = power_of_two(-40)  # that an irrational number is taken for a rational one

Multiples = dict[str, Poly]  # a multiplier for the equation of each unknown


class Enclosure(NamedTuple):
    """The parts of a solved point, as the certificate format names them."""

    radius: fmpq
    equations: dict[str, Poly]
    inverse: dict[str, dict[str, str]]
    ideal: dict[str, Multiples]

    def as_json(self) -> Json:
        ideal = {name: _texts(multiples) for name, multiples in self.ideal.items() if multiples}
        return {
            "radius": str(self.radius),
            "equations": _texts(self.equations),
            "inverse": self.inverse,
            "ideal": ideal,
        }


def _texts(polys: Mapping[str, Poly]) -> dict[str, str]:
    return {name: str(poly) for name, poly in polys.items()}


class ExactPoint(NamedTuple):
    values: Point
    value: fmpq
    enclosure: Enclosure | None = None  # None if the values are themselves feasible

    @property
    def is_exact(self) -> bool:
        """Whether `value` is the objective's very value at the point."""
        return self.enclosure is None or OBJECTIVE in self.enclosure.ideal


def solve_face(system: System, face: Face, digits: int, clock: Clock) -> ExactPoint | None:
    """The feasible point to which the face has shrunk. If it is irrational, the radius is about 10^-digits."""
    if not face.free:
        return _rational(system, {name: image.constant for name, image in face.images.items()})
    if (equations := face.square_system()) is None:
        return None
    bits = max(BITS, BITS_PER_DIGIT * digits)
    found = root(list(equations.values()), {name: face.at.values[name] for name in equations}, bits, clock)
    if found is None:
        return None
    solution = _Root(system, face, found, bits)
    simple = {name: value for name in found if (value := solution.recognised(found[name])) is not None}
    if simple and (smaller := solve_face(system, face.with_values(simple), digits, clock)) is not None:
        return smaller
    return solution.enclosed(equations, digits)


def solve_algebraic(system: System, face: Face, centre: Point, digits: int, clock: Clock) -> ExactPoint | None:
    """The point of the face that `centre` gives to BITS, if its coordinates are algebraic numbers of low degree."""
    free = {name: centre[name] for name in face.free}
    equations = triangular_equations(free, BITS - NOISE_BITS)
    if equations is None or all(poly.degree == 1 for poly in equations.values()):
        return None
    bits = max(BITS, BITS_PER_DIGIT * digits)
    found = root(list(equations.values()), {name: face.at.values[name] for name in free}, bits, clock)
    return None if found is None else _Root(system, face, found, bits).enclosed(equations, digits)


def _rational(system: System, point: Point) -> ExactPoint | None:
    return ExactPoint(point, evaluate(system.objective, point)) if satisfies(system, point) else None


def recognised_at(value: fmpq, bits: int) -> fmpq | None:
    """The rational that a value appears to be, if it comes from a point that is good to `bits`."""
    return recognised(value, power_of_two(NOISE_BITS - bits) * max(abs(value), fmpq(1)), CHANCE)


class _Root:
    """An irrational point of a face, known to `bits`."""

    def __init__(self, system: System, face: Face, free: Point, bits: int) -> None:
        self.system, self.face, self.free, self.bits = system, face, free, bits
        self.point = free | {name: evaluate(image, free) for name, image in face.images.items()}
        self.fixed = {name: image for name, image in face.images.items() if not image.degree}
        self.linear = {name: Poly.variable(name) - image for name, image in face.images.items() if image.degree}

    def recognised(self, value: fmpq) -> fmpq | None:
        return recognised_at(value, self.bits)

    def enclosed(self, equations: dict[str, Poly], digits: int) -> ExactPoint | None:
        if (vanishing := self._vanishing_rows()) is None:
            return None
        value = evaluate(self.system.objective, self.point)
        level = self.recognised(value)
        targets = vanishing | ({} if level is None else {OBJECTIVE: -self.system.objective + level})
        ideal = self._ideal(targets, equations, is_triangular=False)
        if len(ideal) < len(targets) and (own := triangular_equations(self.free, self.bits - NOISE_BITS)):
            better = self._ideal(targets, own, is_triangular=True)
            equations, ideal = (own, better) if len(better) == len(targets) else (equations, ideal)
        equations = equations | self.linear
        if not vanishing.keys() <= ideal.keys() or (inverse := short_inverse(equations, self.point)) is None:
            return None
        radius = self._radius(digits, inverse)
        step = radius / 10**CENTRE_DIGITS
        values = {name: on_grid(v, step) if name in equations else v for name, v in self.point.items()}
        value = level if level is not None and OBJECTIVE in ideal else value
        return ExactPoint(values, value, Enclosure(radius, equations, inverse, ideal))

    def _radius(self, digits: int, inverse: Mapping[str, Mapping[str, str]]) -> fmpq:
        """Smaller where an unknown is tiny, since the equations then bend within a short distance."""
        tiniest = min(exponent(self.point[name]) for name in inverse if self.point[name])
        return fmpq(1, 10 ** (digits + min(max(-tiniest - 20, 0) * 3 // 10, digits)))

    def _vanishing_rows(self) -> dict[str, Poly] | None:
        """Those that are zero at the root, which no box can show. None if a row fails there."""
        rows, noise = {}, power_of_two(NOISE_BITS - self.bits)
        for g in self.system.generators:
            if len(g.matrix) == 1:
                slack = evaluate(g.poly, self.point)
                if abs(slack) <= noise * exact(min(self.face.at.magnitude(g.poly), 1e300)):
                    rows[g.name] = g.poly
                elif slack < 0 or g.is_equality:
                    return None
        return rows

    def _ideal(self, targets: Mapping[str, Poly], equations: Multiples, is_triangular: bool) -> dict[str, Multiples]:
        """For the targets, up to the first that is not found to be a sum of multiples of the equations."""
        divisors = self.linear | (dict(reversed(equations.items())) if is_triangular else {})
        ideal = {}
        for name, target in targets.items():
            left, multiples = target.substitute(self.fixed), {}
            for unknown, divisor in divisors.items():
                multiples[unknown], left = divide(left, divisor, unknown)
            if left:
                factor, cofactors = self.face.at.vanishing_factor(left)
                if is_triangular or (found := multipliers(factor, equations)) is None:
                    break
                multiples |= {unknown: prod(cofactors, start=part) for unknown, part in found.items()}
            ideal[name] = {unknown: multiple for unknown, multiple in multiples.items() if multiple}
        return ideal
