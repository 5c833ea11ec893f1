"""One local minimiser, refined by Newton's method to any precision and recognised as rational where it is."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from flint import fmpq

from ..exact.arrays import Floats
from ..exact.rationals import evaluate, exact, exponent, nearby, power_of_two, recognised
from ..exact.systems import System
from ..kernel.psd import evaluated, is_psd
from .floating import FloatPolys, least_squares, normalised, pseudo_inverse
from .model import NonlinearProgram
from .newton import FLAT_BITS, KktEquations

Point = dict[str, fmpq]
DIGITS = 24  # of a point near a minimiser, unless the gap asks for more
BITS = 320  # to which a minimiser is refined at least: enough to recognise fractions of 30 digits over 30
BITS_PER_DIGIT = 5  # half as many again as a digit holds
SPARE_DIGITS = 12  # of a minimiser, beyond the gap's: the objective may be steep there
MOST_POLISHED, MOST_REFINED_TERMS = 600, 3000  # variables, and terms of the objective


def digits_for(gap: fmpq) -> int:
    return max(DIGITS, SPARE_DIGITS - exponent(gap) * 3 // 10)


def satisfies(system: System, point: Mapping[str, fmpq]) -> bool:
    for g in system.generators:
        if len(g.matrix) > 1:
            if not is_psd(evaluated(g.matrix, point)):
                return False
        elif (value := evaluate(g.poly, point)) < 0 or (g.is_equality and value):
            return False
    return True


class Minimiser:
    def __init__(
        self, program: NonlinearProgram, start: Floats, known: Point | None = None, digits: int = DIGITS
    ) -> None:
        """`digits` is how many the points near it may need."""
        self.digits, self.bits = digits, max(BITS, BITS_PER_DIGIT * digits)
        self.program, self.system, self.variables = program, program.system, program.variables
        # Complementarity is just what Newton's method lacks.
        self.active = program.active(start) + [g for g in self.system.generators if g.name in self.system.implied]
        self._polys = [program.goal, *(normalised(g.poly) for g in self.active)]
        self._kkt = KktEquations(self._polys[0], self._polys[1:], self.variables, program.clock)
        self._inverse: Floats | None = None
        self._state = self.floats = start
        self._refined: dict[int, Point | None] = {}
        self._known, self._violation = known, 0.0
        # Newton's method knows nothing of matrix constraints.
        self._on_matrix = program.has_singular_matrix(start)
        if known is None and not self._on_matrix and 0 < len(start) <= MOST_POLISHED:
            with np.errstate(all="ignore"):
                self._polish()

    def _polish(self) -> None:
        """Newton's method on the stationarity of the Lagrangian and the active constraints."""
        polys, size = FloatPolys(self._polys, self.variables), len(self.variables)
        slopes = polys.jacobian(self.floats)
        if not np.isfinite(slopes).all():
            return
        multipliers = least_squares(slopes[1:].T, -slopes[0], 1e-10, self.program.clock)
        if multipliers is None:
            return
        state = np.concatenate([self.floats, multipliers])
        self._state = state
        self._violation = float(np.abs(state[size:] * polys.values(self.floats)[1:]).sum())
        for _ in range(25):
            point, weights = state[:size], np.append(1.0, state[size:])
            slopes = polys.jacobian(point)
            zeros = np.zeros((len(self.active), len(self.active)))
            jacobian = np.block([[polys.hessian(point, weights), slopes[1:].T], [slopes[1:], zeros]])
            if not np.isfinite(jacobian).all():
                return
            scale = 1 / np.sqrt(np.maximum(np.abs(jacobian).max(axis=1), 1e-14 * np.abs(jacobian).max() + 1e-100))
            if (inverse := pseudo_inverse(jacobian * np.outer(scale, scale), 1e-9, self.program.clock)) is None:
                return
            inverse = scale[:, None] * inverse * scale
            step = inverse @ np.concatenate([weights @ slopes, polys.values(point)[1:]])
            state = state - step
            if np.abs(step[:size]).max() <= 1e-14 * np.abs(point).max() + 1e-30:
                break
        point, objective = state[:size], self.program.objective
        rise = 1e-2 if self.system.implied else 1e-5  # without complementarity, a descent ends well outside the set
        allowed = objective.values(self.floats) + rise * objective.magnitudes(np.abs(self.floats) + 1e-2)
        if np.isfinite(state).all() and self.program.is_nearly_feasible(point) and objective.values(point) <= allowed:
            self.floats, self._state, self._inverse = point, state, inverse
            self._violation = float(
                np.abs(state[size:]) @ (np.abs(polys.values(point)) + 1e-16 * polys.magnitudes(point))[1:]
            )

    def is_flat_at(self, point: Floats) -> bool:
        """Whether the point is close by, and on a level with this minimiser."""
        reach = np.abs(self.floats) + np.minimum(self.program.sizes, 1)
        if (np.abs(point - self.floats) > 0.01 * reach).any():
            return False
        values = [self.program.objective.values(p)[0] for p in (point, (point + self.floats) / 2)]
        return bool(values[1] <= values[0] + 1e-14 * self.program.objective.magnitudes(reach)[0])

    def refined(self, bits: int) -> Point | None:
        if bits not in self._refined:
            inverse = self._inverse
            self._refined[bits] = None if inverse is None else self._kkt.refine(self._state, inverse, bits)
        return self._refined[bits]

    @cached_property
    def _as_given(self) -> Point:
        return {name: exact(value) for name, value in zip(self.variables, self.floats.tolist(), strict=True)}

    @cached_property
    def approximate(self) -> Point:
        """The most precise values that are cheap to come by."""
        large = len(self.system.objective.terms) > MOST_REFINED_TERMS
        return self.rational or (not large and self.refined(self.bits)) or self._as_given

    @cached_property
    def rational(self) -> Point | None:
        """An exactly feasible rational point that is, by all appearances, this minimiser."""
        if self._known is not None:
            return self._known
        objective, sizes = self.program.objective, np.minimum(self.program.sizes, 1).tolist()
        noise = 1e-7 if self.program.matrices else 1e-10 if self.active else 1e-22
        size = objective.magnitudes(np.abs(self.floats) + 1e-3 * np.array(sizes))
        slack = noise * size
        # Outside a degenerate constraint, the floating point may lie well below the true minimum.
        slack += 10 * self._violation
        ceiling = evaluate(self.program.goal, self._as_given) + exact(float(slack[0]))
        for tolerance in (1e-13, 1e-10, 1e-7, 1e-5, 1e-3, 3e-2):
            reach = [tolerance * (abs(v) + s) for v, s in zip(self.floats.tolist(), sizes, strict=True)]
            point = _recognised(self._as_given, [exact(r) for r in reach], fmpq(1, 20))
            if point is not None and evaluate(self.program.goal, point) <= ceiling and satisfies(self.system, point):
                return point
        if len(self.system.objective.terms) > MOST_REFINED_TERMS or len(self._state) != len(self._kkt.unknowns):
            return None
        precise, bits = self.refined(self.bits), self.bits
        if precise is None and not self._on_matrix:
            precise, bits = self._kkt.solve_flat(self._state), FLAT_BITS
        if precise is None:
            return None
        found = {v: recognised(x, power_of_two(-bits * 7 // 8), power_of_two(-bits // 8)) for v, x in precise.items()}
        # A variable outside the objective may be free to move, and then has no value to recognise.
        if any(found[name] is None for name in self.system.objective.variables):
            return None
        point = {name: nearby(precise[name], fmpq(1, 1000)) if v is None else v for name, v in found.items()}
        is_as_low = evaluate(self.program.goal, point) <= ceiling + exact(1e-9 * float(size[0]))
        return point if is_as_low and satisfies(self.system, point) else None

    @cached_property
    def value(self) -> fmpq:
        return evaluate(self.system.objective, self.approximate)

    @cached_property
    def rational_value(self) -> fmpq | None:
        """The value, if it appears to be rational. The point need not be."""
        if self.rational is not None:
            return self.value
        constant, precise = self.system.objective.constant, self._refined.get(self.bits) is not None
        tolerance = power_of_two(60 - self.bits if precise else -32) * max(abs(self.value - constant), fmpq(1))
        for offset in (constant, fmpq(0)):
            if (value := recognised(self.value - offset, tolerance, power_of_two(-40 if precise else -12))) is not None:
                return value + offset
        return None


def _recognised(point: Point, tolerances: list[fmpq], chance: fmpq) -> Point | None:
    result = {}
    for (name, value), tolerance in zip(point.items(), tolerances, strict=True):
        if (entry := recognised(value, tolerance, chance)) is None:
            return None
        result[name] = entry
    return result
