"""Minimisers of a system whose terms cancel or overflow in doubles.

Moving the origin and changing units is exact. Near the new origin nothing cancels, so a descent there sees further
digits, and the origin moves again. Newton's method at full precision finishes.
"""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from flint import fmpq

from ..exact.arrays import Floats
from ..exact.rationals import evaluate, exact, exponent, on_grid, power_of_two
from ..exact.systems import System, typical_sizes
from ..kernel.polynomial import ONE, ZERO, Monomial, Poly
from ..supervision.clock import Clock
from .floating import normalised
from .located import Located, axis_sizes, cancellation, lowest
from .minimiser import Minimiser, Point
from .model import NonlinearProgram
from .multistart import Multistart
from .newton import STEPS, KktEquations

MOST_VARIABLES, MOST_TERMS = 12, 3000  # the terms that moving the origin may produce
NOISY_BITS = 30  # of cancellation, which leave doubles less than the default gap
CLEAN_BITS = 20  # with no more, a descent ends well within the reach of Newton's method
EXTREME_BITS = 60  # of a variable's size, from which its powers threaten the range of doubles
MOST_FRAMES = 10  # each gains 50 bits over the degree
STARTS = 12  # in each frame
MOST_CANDIDATES = 6  # of the points that one frame's descents find
ORIGIN_BITS = 24  # of a move, in its frame: a descent is good to no more, and the coefficients stay short
ROUGH_ERROR = fmpq(1, 10**7)  # relative: how far below the minimum a descent in a clear frame may end
FLAT_STEPS_PER_BIT = 4  # at a flat point Newton's method only shrinks the error by a constant factor


def can_zoom(system: System) -> bool:
    if not 1 < len(system.variables) <= MOST_VARIABLES or any(len(g.matrix) > 1 for g in system.generators):
        return False
    monomials = [m for poly in (system.objective, *(g.poly for g in system.generators)) for m in poly.terms]
    degree = max(map(len, monomials))
    divisors = sum(math.prod(monomial.count(name) + 1 for name in set(monomial)) for monomial in monomials)
    return min(divisors, math.comb(len(system.variables) + degree, degree)) <= MOST_TERMS


def is_beyond_doubles(search: Multistart) -> bool:
    """Whether rounding or overflow may have misled the descents so far."""
    system = search.program.system
    objective, sizes = system.objective, axis_sizes(system, typical_sizes(system))
    if any(abs(size) > EXTREME_BITS for size in sizes.values()):
        return True
    if not search.found:
        corner = {name: power_of_two(round(size)) for name, size in sizes.items()}
        return not system.generators and cancellation(objective, corner, ONE) > NOISY_BITS
    floats = search.found[0]
    point = dict(zip(search.variables, map(exact, floats.tolist()), strict=True))
    return cancellation(objective, point, evaluate(objective, point)) > NOISY_BITS


class _Frame:
    """The system about an origin, in units in which its variables are of size 1."""

    def __init__(self, system: System, origin: Point, clock: Clock) -> None:
        moved = system.substitute({name: Poly.variable(name) + value for name, value in origin.items() if value})
        self.origin = origin
        self.units = {name: power_of_two(round(size)) for name, size in axis_sizes(moved, typical_sizes(moved)).items()}
        self.system = moved.substitute({name: Poly.variable(name) * unit for name, unit in self.units.items()})
        self.program = NonlinearProgram(self.system, clock).with_sizes(np.ones(len(self.units)))

    def inside(self, floats: Floats) -> Point:
        return dict(zip(self.program.variables, map(exact, floats.tolist()), strict=True))

    def outside(self, point: Point) -> Point:
        return {name: self.origin[name] + value * self.units[name] for name, value in point.items()}

    def refined(self, floats: Floats, bits: int, steps: int = STEPS) -> Point | None:
        program, active = self.program, self.program.active(floats)
        kkt = KktEquations(program.goal, [normalised(g.poly) for g in active], program.variables, program.clock)
        point = kkt.solve(self.inside(floats), bits, steps)
        inactive = (g.poly for g in program.scalars if g not in active)
        if point is None or any(evaluate(poly, point) < 0 for poly in inactive):
            return None
        return self.outside(point)


class Zoom:
    def __init__(self, search: Multistart, digits: int) -> None:
        self.search, self.program, self.system, self.digits = search, search.program, search.program.system, digits
        self._located: list[Located] = []
        self._rough: list[Located] = []  # known only as well as a descent knows them

    def minimisers(self) -> list[Minimiser]:
        located, rough = lowest(self._located), lowest(self._rough)
        if located and rough and rough[0].value >= located[0].value - ROUGH_ERROR * max(abs(located[0].value), ONE):
            return located
        return rough or located

    def explore(self) -> None:
        """From the best point that doubles have found, or else from the origin."""
        floats = self.search.found[0].tolist() if self.search.found else [0.0] * len(self.search.variables)
        self._follow(dict(zip(self.search.variables, (_short(exact(value)) for value in floats), strict=True)))

    def follow_moments(self, moments: Mapping[Monomial, fmpq]) -> None:
        """From the mean of a relaxation's measure."""
        self._follow({name: _short(moments.get((name,), ZERO)) for name in self.search.variables})

    def _follow(self, origin: Point) -> None:
        """Descend in one frame after another, each about the lowest point that the last could not see clearly."""
        objective = self.system.objective
        for _ in range(MOST_FRAMES):
            frame = _Frame(self.system, origin, self.program.clock)
            search = Multistart(frame.program)
            search.descend(search.random_starts(STARTS))
            points = sorted(search.found, key=lambda floats: evaluate(frame.system.objective, frame.inside(floats)))
            blurred = []
            for floats in points[:MOST_CANDIDATES]:
                point = frame.inside(floats)
                value = evaluate(frame.system.objective, point)
                is_clear = cancellation(frame.system.objective, point, value) <= CLEAN_BITS
                self._admit(frame, floats, is_clear)
                if not is_clear:
                    blurred.append(frame.outside({name: _short(entry) for name, entry in point.items()}))
            least = min((m.value for m in self._located), default=None)
            if not blurred or (least is not None and evaluate(objective, blurred[0]) >= least):
                return
            origin = blurred[0]

    def _admit(self, frame: _Frame, floats: Floats, is_clear: bool) -> None:
        locate, active = partial(frame.refined, floats), [g.name for g in frame.program.active(floats)]
        found = Located(self.program, frame.outside(frame.inside(floats)), locate, active, self.digits)
        if found.refined(found.bits) is None:  # flat or degenerate, where only a rational point can be pinned down
            if not is_clear:
                return
            if (point := Minimiser(frame.program, floats).rational) is None:
                # The objective is flat to fourth order at least, so one bit of the point gives a digit of the value.
                closer = frame.refined(floats, self.digits, FLAT_STEPS_PER_BIT * self.digits)
                rough = Located(self.program, closer, lambda _: None, active, self.digits) if closer else found
                self._rough.append(rough)
                return
            outside = frame.outside(point)
            found = Located(self.program, outside, lambda _: outside, active, self.digits)
        reach = power_of_two(-found.bits // 2)
        for other in self._located:
            if all(
                abs(x - other.approximate[name]) <= reach * frame.units[name] for name, x in found.approximate.items()
            ):
                return
        self._located.append(found)


def _short(value: fmpq) -> fmpq:
    return on_grid(value, power_of_two(exponent(value) - ORIGIN_BITS))
