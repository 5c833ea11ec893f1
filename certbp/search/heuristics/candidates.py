"""Floating points that wait for an exact repair, which is spent only on those that promise a gain."""

import math
from typing import NamedTuple

from ...exact.arrays import Floats
from ...exact.rationals import exact, to_float
from ...nlp.floating import FloatPolys
from ..context import Context
from ..lower_level.branches import Branch
from .exact_repair import POINT_SHARE, repair

FLOATING_NOISE = 1e-9  # relative: values that are closer may be those of one minimiser
SAME_VALUE = 1e-6  # relative: local solves that end this close agree
NEAR_ENOUGH = 0.3  # of the gap: a point that came this near to its floating value is not tried again
MOST_ATTEMPTS = 3  # at one value, after which it is taken to lie just outside the feasible set
MOST_REPAIRS = 3  # at one node
FIRST_EFFORT, EFFORT_GROWTH = 1.5, 3.0  # predicted seconds of a nested search, and their factor at each further attempt


class Candidate(NamedTuple):
    value: float
    point: Floats
    branch: Branch | None


class Candidates:
    """A point starts with the model's variables. Values are those of the objective less its constant."""

    def __init__(self, context: Context) -> None:
        self.context, self.incumbent, self.model = context, context.incumbent, context.model
        self._offset = self.model.objective.constant
        self._objective = FloatPolys([self.model.objective - self._offset], self.model.variables)
        self._waiting: list[Candidate] = []
        self._attempts: list[float] = []  # the values of those that were repaired
        self.best: Candidate | None = None
        self.agreement = 0  # the independent local solves that have reached the best value

    def value(self, point: Floats) -> float:
        return float(self._objective.values(point[: self._objective.size])[0])

    def gap(self, value: float) -> float:
        return to_float(self.incumbent.request.gap) * max(abs(value + to_float(self._offset)), 1)

    def noise(self, value: float) -> float:
        return max(self.gap(value) * to_float(POINT_SHARE), FLOATING_NOISE * abs(value), FLOATING_NOISE**2)

    @property
    def _upper(self) -> float:
        """The incumbent's value, or the bound that was asked for if that is lower."""
        ends = [end for end in (self.incumbent.upper, self.incumbent.request.bound) if end is not None]
        return to_float(min(ends) - self._offset) if ends else math.inf

    @property
    def level(self) -> float:
        """What a point must beat to be of use."""
        return min([self._upper, *(candidate.value for candidate in self._waiting)])

    def beats_incumbent(self, value: float) -> bool:
        return value < self._upper - (self.noise(value) if self.incumbent.request.bound is None else 0.0)

    def add(self, point: Floats, branch: Branch | None = None, is_independent: bool = True) -> None:
        """It is feasible in floats. An independent point owes nothing to the best one."""
        candidate, best = Candidate(self.value(point), point, branch), self.best
        self._waiting.append(candidate)
        if best is not None and math.isclose(candidate.value, best.value, rel_tol=SAME_VALUE, abs_tol=FLOATING_NOISE):
            self.agreement += is_independent
        elif best is None or candidate.value < best.value:
            self.best, self.agreement = candidate, 1

    def repair_best(self) -> None:
        """Make the best of the new points exact, or else the next best."""
        waiting, self._waiting = sorted(self._waiting, key=lambda candidate: candidate.value), []
        tried: list[float] = []
        for value, point, branch in waiting:
            noise = self.noise(value)
            attempts = sum(abs(value - other) <= noise for other in self._attempts)
            allowed = 1 if self._upper - value < NEAR_ENOUGH * self.gap(value) else MOST_ATTEMPTS
            is_new = all(abs(value - other) > noise for other in tried)
            if self.beats_incumbent(value) and attempts < allowed and is_new and len(tried) < MOST_REPAIRS:
                tried.append(value)
                self._attempts.append(value)
                self.repair(point, branch, FIRST_EFFORT * EFFORT_GROWTH**attempts)

    def repair(self, point: Floats, branch: Branch | None = None, effort: float = FIRST_EFFORT) -> None:
        """At once, whatever it promises."""
        values = dict(zip(self.model.variables, map(exact, point.tolist()), strict=False))
        if (minimum := repair(self.incumbent, values, polish=True, branch=branch, effort=effort)) is not None:
            self.context.cutoff.consider(*minimum)
