"""Newton's method beyond double precision: on any equations, and on those that hold at a constrained minimiser."""

import math
import random
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from flint import arb, arb_mat, ctx, fmpq

from ..exact.arrays import Floats
from ..exact.multiprecision import magnitude, rational, value_at
from ..exact.rationals import exponent
from ..kernel.polynomial import Poly
from ..supervision.clock import Clock

Point = dict[str, fmpq]
LEAST_GAIN_BITS = 3  # of a step; with less, the root is singular
STEPS = 60  # ample for quadratic convergence, even after a slow start at a nearly flat point
SPARE_BITS = 192  # of the working precision, for the condition of the Jacobian
FLAT_BITS = 100  # to which a minimiser with a singular Jacobian is placed
MOST_FLAT_UNKNOWNS, MOST_FLAT_TERMS = 24, 1000


def refined_root(
    equations: Sequence[Poly], start: Mapping[str, float], inverse: Floats, bits: int, clock: Clock
) -> Point | None:
    """To within 2^-bits, from precise residuals and one floating inverse of the Jacobian. None where that stalls."""
    with ctx.workprec(bits + SPARE_BITS):
        # On a curve of roots this noise leads to a generic point, whose relations are the whole curve's.
        noise, error = random.Random(0), math.inf
        state = {v: arb(x) * (1 + arb(noise.getrandbits(bits)) * arb(2) ** (-bits - 44)) for v, x in start.items()}
        while error > -bits:
            clock.poll()
            residual = [rational(value_at(equation, state)) for equation in equations]
            if not any(residual):
                break
            size = max(exponent(r) for r in residual if r)
            unit = arb(2) ** size
            step = inverse @ np.array([float(r / unit) for r in residual])
            before, error = error, size + np.log2(np.abs(step).max(initial=1))
            if not error <= before - LEAST_GAIN_BITS or error == math.inf:
                return None
            state = {v: (x - arb(c) * unit).mid() for (v, x), c in zip(state.items(), step.tolist(), strict=True)}
        return {name: rational(value) for name, value in state.items()}


class KktEquations:
    """Stationarity of the Lagrangian, and the active constraints. A state is the point and then the multipliers."""

    def __init__(self, objective: Poly, active: Sequence[Poly], variables: Sequence[str], clock: Clock) -> None:
        self.variables, self.clock = variables, clock
        self.unknowns = [*variables, *(f"#{i}" for i in range(len(active)))]
        self._objective, self._active = objective, active

    @cached_property
    def _equations(self) -> list[Poly]:
        weighted = (poly * Poly.variable(f"#{i}") for i, poly in enumerate(self._active))
        return list(Poly.sum((self._objective, *weighted)).gradient(self.unknowns).values())

    @cached_property
    def _slopes(self) -> list[list[Poly]]:
        return [list(equation.gradient(self.unknowns).values()) for equation in self._equations]

    def refine(self, state: Floats, inverse: Floats, bits: int) -> Point | None:
        """From a state that is good to double precision."""
        start = dict(zip(self.unknowns, state.tolist(), strict=True))
        found = refined_root(self._equations, start, inverse, bits, self.clock)
        return None if found is None else {name: found[name] for name in self.variables}

    def solve(self, start: Point, bits: int, steps: int = STEPS) -> Point | None:
        """With the Jacobian at full precision too. The multipliers start at their least-squares values."""
        size = len(self.variables)
        with ctx.workprec(bits + SPARE_BITS):
            state = [arb(start.get(name, 0)) for name in self.unknowns]
            try:
                if self._active:
                    jacobian, residual = self._linearised(state)
                    normals = arb_mat([line[:size] for line in jacobian.tolist()[size:]])
                    descent = -arb_mat(residual.tolist()[:size])
                    fitted = (normals * normals.transpose()).solve(normals * descent, algorithm="approx")
                    state[size:] = fitted.entries()
                for _ in range(steps):
                    jacobian, residual = self._linearised(state)
                    step = jacobian.solve(residual, algorithm="approx").entries()
                    state = [(value - change).mid() for value, change in zip(state, step, strict=True)]
                    if max(map(magnitude, step[:size])) < -bits:
                        return self._point(state)
            except ZeroDivisionError:
                pass
        return None

    def solve_flat(self, start: Floats) -> Point | None:
        """To FLAT_BITS where the Jacobian is singular, as at the minimum of x^4, which floats place to four digits."""
        if len(self.unknowns) > MOST_FLAT_UNKNOWNS or sum(len(e.terms) for e in self._equations) > MOST_FLAT_TERMS:
            return None
        with ctx.workprec(20 * FLAT_BITS):
            state, lengths = list(map(arb, start.tolist())), [0.0, 0.0]
            for _ in range(STEPS):
                step = _damped_step(*self._linearised(state))
                lengths.append(max(abs(float(change)) for change in step[: len(self.variables)]))
                if not lengths[-1] >= 2.0**-FLAT_BITS:
                    return self._point(state) if lengths[-1] >= 0 else None
                # At a root of multiplicity m the steps shrink by (m - 1) / m, and one step m times as long arrives.
                before, now = lengths[-2] / (lengths[-3] or np.inf), lengths[-1] / (lengths[-2] or np.inf)
                stride = round(1 / (1 - now)) if 0.45 < now < 0.95 and abs(now - before) < 0.01 else 1
                lengths += [0.0] * (stride > 1)
                state = [(value - change * stride).mid() for value, change in zip(state, step, strict=True)]
        return None

    def _linearised(self, state: Sequence[arb]) -> tuple[arb_mat, arb_mat]:
        """The Jacobian and the residual."""
        self.clock.poll()
        point = dict(zip(self.unknowns, state, strict=True))
        jacobian = arb_mat([[value_at(slope, point) for slope in line] for line in self._slopes])
        return jacobian, arb_mat([[value_at(equation, point)] for equation in self._equations])

    def _point(self, state: Sequence[arb]) -> Point:
        return {name: rational(value) for name, value in zip(self.variables, state, strict=False)}


def _damped_step(jacobian: arb_mat, residual: arb_mat) -> list[arb]:
    """Levenberg and Marquardt's, with a damping that vanishes with the residual."""
    normal = jacobian.transpose() * jacobian
    damping = sum((r * r for r in residual.entries()), arb(2) ** (-18 * FLAT_BITS)) / 2**20
    for i in range(normal.nrows()):
        normal[i, i] += damping
    return normal.solve(jacobian.transpose() * residual, algorithm="approx").entries()
