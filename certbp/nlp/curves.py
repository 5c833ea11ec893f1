"""Rational curves that are feasible in the end, found by trial.

A trial gives the variables a function of s one after another: a power that a diverging sequence of points suggests, a
root of a row whose other variables have theirs, or a small power at random. A choice stands if the rows that it
completes hold for large s.
"""

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle, islice
from typing import NamedTuple

from flint import fmpq

from ..exact.functions import Function, coefficients_in, composed, roots
from ..exact.rationals import exact, nearby
from ..exact.systems import Coordinates, Elimination, System, along_leading_factors, leading_form
from ..kernel.lifting import variables_of
from ..kernel.polynomial import Poly
from ..supervision.clock import Clock
from .minimiser import Point

Curve = dict[str, Function]
# Plainest first: early trials draw from the start of each list, since a plain curve is the nicer to read.
COEFFICIENTS = (fmpq(1), fmpq(1), fmpq(1), fmpq(2), fmpq(1, 2), fmpq(3), fmpq(10), fmpq(1, 10))
EXPONENTS = (1, 0, 1, 2, -1, 0, 1, 2, 3, 4, -1, -2)
SHIFTS = (0, 0, 0, 0, 0, 1, -1)
TRIALS_PER_OPTION = 3
RANDOM_CHOICES = 4  # for one variable in one trial
TRUST = 0.8  # the chance that a sequence's suggestion is tried before the random ones
SCALES = (1, 2, 3, 4, 5, 6, 8, 12)  # the exponents of a sequence's fastest variable that are tried
EXPONENT_ERROR = 0.3
COEFFICIENT_ERRORS = (fmpq(1, 20), fmpq(1, 10**3), fmpq(1, 10**5))  # relative
NEGLIGIBLE = fmpq(1, 10**13)  # a smaller coordinate in a sequence is rounding noise
MOST_VIEWS, MOST_LEADING_TERMS = 4, 40
MOST_FLOOR_TERMS = 20
LARGEST_DEGREE = 40  # of one variable's function
TERM_SECONDS = 5e-5  # predicted, as measured


class _Row(NamedTuple):
    poly: Poly
    is_equality: bool


def feasible_curves(
    system: System, sequence: Sequence[Point], base: Point | None, clock: Clock
) -> Iterator[Curve | None]:
    """The outcome of each trial, without end. `base` is a feasible point. Matrix constraints are not looked at."""
    elimination, chance = Elimination(system), random.Random(0)
    reduced = elimination.system
    images = {name: elimination.images.get(name, Poly.variable(name)) for name in system.variables}
    while floor := _valley_floor(reduced):
        reduced, images = reduced.substitute(floor), {name: image.substitute(floor) for name, image in images.items()}
    polys = [g.poly for g in reduced.generators if len(g.matrix) == 1] + [reduced.objective]
    forms = (leading_form(poly) for poly in polys if poly.degree > 1)
    # A square has the same factors, and a degree at which they are looked for.
    turned = (along_leading_factors(form**2) for form in forms if 1 < len(form.terms) <= MOST_LEADING_TERMS)
    frames = [Coordinates(), *islice((frame for frame in turned if frame.forward), MOST_VIEWS - 1)]
    views = [_View(reduced, images, frame, sequence, base, clock) for frame in frames]
    for view in cycle(views):
        clock.poll()
        yield view.trial(chance)


def _valley_floor(system: System) -> dict[str, Poly]:
    """A variable that is in no row, and in which the objective is a fixed parabola, with its best value."""
    free = sorted(system.objective.variables - variables_of(system.generators))
    for name, slope in system.objective.gradient(free).items():
        if (curvature := slope.coefficient(name)) > 0:
            best = Poly.variable(name) - slope * (1 / curvature)
            if name not in best.variables and len(best.terms) <= MOST_FLOOR_TERMS:
                return {name: best}
    return {}


class _View:
    """The system in one choice of coordinates. A tilted parabola is upright along the factors of its leading form."""

    def __init__(
        self,
        system: System,
        images: Mapping[str, Poly],
        frame: Coordinates,
        sequence: Sequence[Point],
        base: Point | None,
        clock: Clock,
    ) -> None:
        self.clock, turned = clock, system.substitute(frame.forward)
        self.images = {name: image.substitute(frame.forward) for name, image in images.items()}
        self.names = sorted({name for image in self.images.values() for name in image.variables})
        rows = [_Row(g.poly, g.is_equality) for g in turned.generators if len(g.matrix) == 1]
        self.is_empty = any(not row.poly.degree and not _holds(row, {}) for row in rows)
        self.rows = {name: [row for row in rows if name in row.poly.variables] for name in self.names}
        self.slopes = turned.objective.gradient(self.names)
        self.base = {} if base is None else frame.locate(base)
        self._trials = 0
        self.suggestions = list(_power_laws([frame.locate(point) for point in sequence], self.names))

    def trial(self, chance: random.Random) -> Curve | None:
        self.clock.work += TERM_SECONDS * len(self.names)
        self._trials += 1
        curve: Curve = {}
        suggested = chance.choice(self.suggestions) if self.suggestions else {}
        waiting = chance.sample(self.names, len(self.names))
        while waiting:
            completed = {v: [row for row in self.rows[v] if _lacks_only(row.poly, v, curve)] for v in waiting}
            name = next((v for v in waiting if any(row.is_equality for row in completed[v])), waiting[0])
            waiting.remove(name)
            for choice in self._choices(name, completed[name], curve, suggested, chance):
                curve[name] = choice
                self.clock.work += TERM_SECONDS * sum(len(row.poly.terms) + 1 for row in completed[name])
                if choice.size <= LARGEST_DEGREE and all(_holds(row, curve) for row in completed[name]):
                    break
            else:
                return None
        return None if self.is_empty else {name: composed(image, curve) for name, image in self.images.items()}

    def _choices(
        self, name: str, rows: Sequence[_Row], curve: Curve, suggested: Curve, chance: random.Random
    ) -> list[Function]:
        for row in (row for row in rows if row.is_equality):
            coefficients = coefficients_in(row.poly, name, curve)
            if any(c.sign for c in coefficients):
                found = roots(coefficients)
                return chance.sample(found, len(found))
        polys = [row.poly for row in rows]
        polys += [slope for slope in [self.slopes[name]] if _lacks_only(slope, name, curve)]
        self.clock.work += TERM_SECONDS * sum(len(poly.terms) + 2 * poly.degree for poly in polys)
        likely = [root for poly in polys for root in roots(coefficients_in(poly, name, curve))]
        stay = Function.power(self.base.get(name, 0))
        if name in suggested:
            shifts = (Function.power(0), Function.power(0), stay, Function.power(chance.choice(SHIFTS)))
            likely += [suggested[name] + shift for shift in shifts]
        else:
            likely.append(stay)
        chance.shuffle(likely)
        others = [stay, *(_random_power(chance, 1 + self._trials // TRIALS_PER_OPTION) for _ in range(RANDOM_CHOICES))]
        chance.shuffle(others)
        trust = max(TRUST, 1 - 1 / len(self.names)) if suggested else 1 - TRUST
        return likely + others if chance.random() < trust else others + likely


def _lacks_only(poly: Poly, name: str, curve: Curve) -> bool:
    return poly.variables - curve.keys() == {name}


def _holds(row: _Row, curve: Curve) -> bool:
    sign = composed(row.poly, curve).sign
    return sign == 0 if row.is_equality else sign >= 0


def _random_power(chance: random.Random, options: int) -> Function:
    coefficient = chance.choice(COEFFICIENTS[:options]) * chance.choice((1, -1))
    power = Function.power(coefficient, chance.choice(EXPONENTS[:options]))
    return power + Function.power(chance.choice(SHIFTS[:options]))


def _power_laws(sequence: Sequence[Point], names: Sequence[str]) -> Iterator[Curve]:
    """Ways to read each variable as c * s^k: from the sequence's end, and from its middle, where floats are surer."""
    for end in sorted({len(sequence) - 1, len(sequence) // 2} if len(sequence) > 1 else ()):
        near, far = sequence[end - 1], sequence[end]
        live = [name for name in names if min(abs(near[name]), abs(far[name])) > NEGLIGIBLE]
        rates = {name: math.log(abs(far[name] / near[name])) for name in live}
        if (fastest := max(rates.values(), default=0)) <= 0:
            continue
        for scale in SCALES:
            powers = {name: round(scale * rate / fastest) for name, rate in rates.items()}
            if all(abs(scale * rates[name] / fastest - k) <= EXPONENT_ERROR for name, k in powers.items()):
                slowest = min((name for name in live if powers[name] > 0), key=powers.__getitem__)
                s = exact(float(abs(far[slowest])) ** (1 / powers[slowest]))
                ratios = {name: far[name] / s ** powers[name] for name in live}
                for error in COEFFICIENT_ERRORS:
                    laws = {v: Function.power(nearby(c, abs(c) * error), powers[v]) for v, c in ratios.items()}
                    yield dict.fromkeys(names, Function.power(0)) | laws
