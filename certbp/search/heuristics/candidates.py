"""The passage from floating points to the incumbent. Exact work is spent only on a point that promises a gain."""

import math

import numpy as np

from ...exact.arrays import Floats
from ...exact.rationals import exact, exponent, to_float
from ...exact.systems import System
from ...kernel.lifting import Generator
from ...kernel.polynomial import Poly
from ...lp.convex import ConvexProgram, is_convex_quadratic, is_linear
from ...nlp.floating import FloatPolys
from ...nlp.minimiser import DIGITS, Minimiser, Point
from ...nlp.model import FEASIBLE, NonlinearProgram
from ..lower_level.feasibility import judge_point
from ..lower_level.witness import POINT_SHARE, hand_in_near
from ..plugin import Context

FLOATING_NOISE = 1e-9  # relative: values that are closer may be those of one minimiser
SPARE_DIGITS = 12  # of a minimiser, beyond the gap's
NEAR_ENOUGH = 0.3  # of the gap: a point that came this near to its floating value is not tried again
MOST_ATTEMPTS = 3  # at one value, after which it is taken to lie just outside the feasible set
EXACT_SECONDS, EXACT_TERM_SECONDS = 3e-3, 4e-5  # predicted, as measured


class Candidates:
    """Floating values are those of the objective less its constant."""

    def __init__(self, context: Context, program: NonlinearProgram) -> None:
        self.context, self.incumbent, self.program = context, context.incumbent, program
        self._offset = context.model.objective.constant
        self._attempts: list[float] = []  # the values of the points that were settled
        self._objective = FloatPolys([context.model.objective - self._offset], program.variables)

    def value_at(self, point: Floats) -> float:
        return float(self._objective.values(point)[0])

    @property
    def value(self) -> float:
        """That of the best point, or the bound that was asked for if that is lower."""
        ends = [end for end in (self.incumbent.upper, self.incumbent.request.bound) if end is not None]
        return to_float(min(ends) - self._offset) if ends else math.inf

    def gap(self, value: float) -> float:
        return to_float(self.incumbent.request.gap) * max(abs(value + to_float(self._offset)), 1)

    def noise(self, value: float) -> float:
        return max(self.gap(value) * to_float(POINT_SHARE), FLOATING_NOISE * abs(value), FLOATING_NOISE**2)

    def is_beaten_by(self, value: float) -> bool:
        noise = self.noise(value)
        attempts = sum(abs(value - other) <= noise for other in self._attempts)
        allowed = 1 if self.value - value < NEAR_ENOUGH * self.gap(value) else MOST_ATTEMPTS
        margin = noise if self.incumbent.request.bound is None else 0.0
        return value < self.value - margin and attempts < allowed

    def offer(self, point: Floats, tight: int = 0) -> None:
        """The integers are whole at the point, and the follower is optimal wherever its `tight` rows are so."""
        value = self.value_at(point)
        if self.is_beaten_by(value) and self.program.violation(point) <= FEASIBLE:
            self._attempts.append(value)
            self.settle(point, tight)

    def settle(self, point: Floats, tight: int) -> None:
        """Exactly, whatever it promises. Where the integers leave a convex program, this finds its optimum."""
        center = dict(zip(self.program.variables, map(exact, point.tolist()), strict=True))
        system = self._rest(center, tight)
        terms = sum(len(g.matrix[0][0].terms) for g in system.generators) + len(system.objective.terms)
        self.context.clock.work += EXACT_SECONDS + EXACT_TERM_SECONDS * terms
        if all(map(is_linear, system.generators)) and is_convex_quadratic(system.objective):
            program = ConvexProgram(system.objective, system.generators, system.variables, self.context.clock)
            if (optimum := program.solve().point) is not None:
                judge_point(self.incumbent, center | program.values(optimum))
        else:
            with np.errstate(all="ignore"):
                self._refine(system, center)

    def _rest(self, center: Point, tight: int) -> System:
        """The problem that is left with the integers fixed and the follower's rows tight."""
        context = self.context
        follower = [g.as_equation() if tight >> i & 1 else g for i, g in enumerate(context.follower_rows)]
        system = System(context.model.objective, (*follower, *context.leader_rows))
        if not context.model.integers:
            return system
        system = system.substitute({name: Poly.of(center[name]) for name in context.model.integers})
        return system._replace(generators=tuple(g for g in system.generators if not _is_plainly_true(g)))

    def _refine(self, system: System, center: Point) -> None:
        incumbent, search = self.incumbent, NonlinearProgram(system, self.context.clock)
        digits = max(DIGITS, SPARE_DIGITS - exponent(incumbent.request.gap) * 3 // 10)
        minimiser = Minimiser(search, np.array([to_float(center[name]) for name in search.variables]), digits=digits)
        value, level = minimiser.value, minimiser.rational_value
        loss = incumbent.tolerance(value) * POINT_SHARE
        if incumbent.request.bound is not None and value < incumbent.request.bound:
            loss = min(loss, (incumbent.request.bound - value) / 2)
        if minimiser.rational is None or not judge_point(incumbent, center | minimiser.rational):
            hand_in_near(incumbent, center | minimiser.approximate, value + loss if level is None else level, loss)
        if incumbent.upper is not None and incumbent.upper <= value + loss:
            self.context.cutoff.consider(value if level is None else level, is_rational=level is not None)


def _is_plainly_true(g: Generator) -> bool:
    if len(g.matrix) > 1 or g.poly.degree:
        return False
    return g.poly.constant == 0 if g.is_equality else g.poly.constant >= 0
