"""Local searches on the whole problem. Each ends at a point whose integers are whole and whose follower is optimal."""

import math
from typing import NamedTuple

import numpy as np

from ...exact.arrays import Floats
from ...exact.rationals import to_float
from ...exact.systems import System
from ...kernel.lifting import auxiliary_variables
from ...lp.convex import mask_of, members_of
from ...nlp.floating import FloatPolys
from ...nlp.local_solver import LocalSolver
from ...nlp.model import FEASIBLE, NonlinearProgram
from ..plugin import Context
from .candidates import Candidates

NEGLIGIBLE = 1e-9  # for the follower's multipliers, which are scaled to about 1
TIGHT_SLACK = 1e-6  # relative to a row's terms
NEARLY_WHOLE = 1e-6
SAME_VALUE = 1e-6  # relative
REAL_GAIN = 1e-4  # relative
PATIENCE = 3  # searches for each variable
RESPONSE_SECONDS = 3e-4  # predicted


class Found(NamedTuple):
    violation: float  # 0 if it is small enough
    value: float
    point: Floats

    def is_better_than(self, other: "Found | None") -> bool:
        return other is None or (self.violation, self.value) < (other.violation, other.value)


class Explorer:
    def __init__(self, context: Context) -> None:
        self.context, model = context, context.model
        generators = (*context.follower_rows, *context.leader_rows)
        names = [*model.variables, *auxiliary_variables(generators)]
        self.program = NonlinearProgram(System(model.objective, generators), context.clock, names, model.integers)
        self.candidates = Candidates(context, self.program)
        self.is_linear_once_whole = self.program.is_linear_in(~self.program.is_integer)
        self.agreement = 0  # the independent searches that have reached the best value
        self.anchor: Found | None = None  # the point that is being varied
        self._best: Found | None = None
        self._idle = 0  # searches since the anchor last moved
        self._unsettled: list[tuple[Found, int]] = []  # feasible points, each with the follower's tight rows
        self._follower_rows = FloatPolys([g.poly for g in context.follower_rows], names)
        self._settled: set[tuple[bytes, int]] = set()

    def hand_in(self) -> None:
        """Make the best of the new points exact, or else the next best."""
        unsettled, self._unsettled = self._unsettled, []
        for found, tight in sorted(unsettled, key=lambda entry: entry[0].value):
            self.candidates.offer(found.point, tight)

    def adopt(self, point: Floats, tight: int) -> None:
        """Find a point that is as good as this one, which is nearly feasible."""
        program, point = self.program, self.rounded(point)
        if (response := self._response(point)) is None:
            return
        face = self.face(response, point)
        if not self.is_linear_once_whole:
            self._record(face.minimise(point), response)
            self._record(face.project(point), response)  # the descent may have strayed
        elif (key := (point[program.is_integer].tobytes(), response)) not in self._settled:
            self._settled.add(key)
            self.candidates.settle(point, response)
            self._record(point, response)

    def relaxed(self, point: Floats, tight: int = 0) -> Floats:
        """A local minimiser that heeds neither the integers nor the follower's optimality."""
        return self.face(tight).minimise(point)

    def is_answer_optimal(self, point: Floats) -> bool:
        if not self.context.model.follower_variables:
            return True
        if (response := self._response(point)) is None:
            return False
        rows = self._follower_rows
        is_slack = rows.values(point) > TIGHT_SLACK * rows.magnitudes(self.program.reach(point))
        return not response & mask_of(is_slack)

    def complete(self, point: Floats, is_fresh: bool = True) -> Found:
        """Keep the integers, let the follower answer, and descend as far as that answer's basis stays optimal.

        A fresh point owes nothing to the best one.
        """
        self.context.clock.poll()
        if (response := self._response(point)) is None:
            point = self.face(0, point).minimise(point)  # to where the follower has an answer
            if (response := self._response(point)) is None:
                return Found(math.inf, math.inf, point)
        point = self._answered(point, response)
        return self._record(self.face(response, point).minimise(point, is_fresh), response, is_fresh)

    def _answered(self, point: Floats, response: int) -> Floats:
        """With the follower's variables moved onto the rows of its response."""
        if not response:
            return point
        rows, own = list(members_of(response)), np.isin(self.program.variables, self.context.follower.variables)
        slopes, slacks = self._follower_rows.jacobian(point)[rows] * own, self._follower_rows.values(point)[rows]
        return point - np.linalg.lstsq(slopes, slacks)[0]

    def _record(self, point: Floats, tight: int, is_fresh: bool = False) -> Found:
        program, best = self.program, self._best
        violation = self.face(tight).violation(point)
        found = Found(0.0 if violation <= FEASIBLE else violation, program.value(point), point)
        if not found.violation:
            self._unsettled.append((found, tight))
            if best is not None and not best.violation and _are_level(found.value, best.value):
                self.agreement += is_fresh
            elif found.is_better_than(best):
                self.agreement = 1
        if math.isfinite(violation) and found.is_better_than(best):
            self._best = found
        self._move_anchor(found)
        return found

    def _move_anchor(self, found: Found) -> None:
        """To a better point. One that has long led nowhere is given up, so that no single valley takes all the time."""
        anchor, self._idle = self.anchor, self._idle + 1
        if math.isfinite(found.violation) and found.is_better_than(anchor):
            if anchor is None or not np.allclose(
                (found.violation, found.value), (anchor.violation, anchor.value), rtol=REAL_GAIN, atol=NEGLIGIBLE
            ):
                self._idle = 0
            self.anchor = found
        elif self._idle > PATIENCE * len(found.point):
            self.anchor = None

    def rounded(self, point: Floats) -> Floats:
        return np.where(self.program.is_integer, np.round(point) + 0.0, point)

    def _response(self, point: Floats) -> int | None:
        """The rows on which the follower has multipliers, at the leader's part of the point."""
        if not self.context.model.follower_cost.degree:  # every feasible response is optimal, with no multipliers
            return 0
        follower = self.context.follower
        self.context.clock.work += RESPONSE_SECONDS
        slacks = self._follower_rows.values(point) / np.array([to_float(unit) for unit in follower.cone.row_units])
        weights = follower.respond(slacks) if np.isfinite(slacks).all() else None
        return None if weights is None else mask_of(np.abs(weights) > NEGLIGIBLE)

    def face(self, tight: int, whole: Floats | None = None) -> LocalSolver:
        """With these rows of the follower tight, and the integers as they are at `whole`."""
        program = self.program
        low, high, flags = program.low.copy(), program.high.copy(), program.is_equality.copy()
        for g in (self.context.follower_rows[i] for i in members_of(tight)):
            if g in program.rows:
                flags[program.rows.index(g)] = True
            else:
                (name,) = g.poly.variables
                j = program.variables.index(name)
                low[j] = high[j] = to_float(-g.poly.constant / g.poly.coefficient(name))
        if whole is not None:
            low, high = (np.where(program.is_integer, whole, end) for end in (low, high))
        return LocalSolver(program, (low, high), flags)


def _are_level(value: float, other: float) -> bool:
    return math.isclose(value, other, rel_tol=SAME_VALUE, abs_tol=NEGLIGIBLE)
