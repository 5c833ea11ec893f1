"""Newton's method beyond double precision, on the conditions that hold at a constrained minimiser."""

import random
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from flint import arb, arb_mat, ctx, fmpq

from ..exact.arrays import Floats
from ..exact.multiprecision import rational, value_at
from ..exact.rationals import exponent
from ..kernel.polynomial import Poly
from ..supervision.clock import Clock

FLAT_BITS = 100
MOST_FLAT_UNKNOWNS = 24


class Conditions:
    """Stationarity of the Lagrangian, and the active constraints. A state is the point and then the multipliers."""

    def __init__(self, objective: Poly, active: Sequence[Poly], variables: Sequence[str], clock: Clock) -> None:
        self.variables, self.clock = variables, clock
        self.unknowns = [*variables, *(f"#{i}" for i in range(len(active)))]
        self._polys = objective, active

    @cached_property
    def equations(self) -> list[Poly]:
        objective, active = self._polys
        weighted = (poly * Poly.variable(f"#{i}") for i, poly in enumerate(active))
        return list(Poly.sum((objective, *weighted)).gradient(self.unknowns).values())

    def _residual(self, state: Sequence[arb]) -> list[arb]:
        point = dict(zip(self.unknowns, state, strict=True))
        return [value_at(equation, point) for equation in self.equations]

    def _point(self, state: Sequence[arb]) -> dict[str, fmpq]:
        return {name: rational(value) for name, value in zip(self.variables, state, strict=False)}

    def refine(self, start: Floats, inverse: Floats, bits: int) -> dict[str, fmpq] | None:
        """From precise residuals and one floating inverse of the Jacobian. None where that stalls."""
        with ctx.workprec(bits + 64):
            # On a curve of minimisers this noise leads to a generic point, whose relations are the whole curve's.
            noise, reached = random.Random(0), 0
            state = [arb(v) * (1 + arb(noise.getrandbits(bits)) * arb(2) ** (-bits - 44)) for v in start.tolist()]
            while reached < bits:
                self.clock.poll()
                residual = self._residual(state)
                now = -max((exponent(rational(r)) for r in residual if r != 0), default=-bits)
                if now < reached + 3:
                    return None
                reached, unit = now, arb(2) ** -now
                step = inverse @ np.array([float(r / unit) for r in residual])
                state = [(value - arb(change) * unit).mid() for value, change in zip(state, step.tolist(), strict=True)]
            return self._point(state)

    def refine_flat(self, start: Floats) -> dict[str, fmpq] | None:
        """To FLAT_BITS where the Jacobian is singular, as at the minimum of x^4, which floats place to four digits."""
        size = len(self.unknowns)
        if size > MOST_FLAT_UNKNOWNS or sum(len(equation.terms) for equation in self.equations) > 1000:
            return None
        slopes = [slope for equation in self.equations for slope in equation.gradient(self.unknowns).values()]
        with ctx.workprec(20 * FLAT_BITS):
            state, lengths = list(map(arb, start.tolist())), [0.0, 0.0]
            for _ in range(60):
                self.clock.poll()
                point, residual = dict(zip(self.unknowns, state, strict=True)), self._residual(state)
                jacobian, column = (
                    arb_mat(size, size, [value_at(slope, point) for slope in slopes]),
                    arb_mat(size, 1, residual),
                )
                normal, damping = (
                    jacobian.transpose() * jacobian,
                    sum((r * r for r in residual), arb(2) ** (-18 * FLAT_BITS)),
                )
                for i in range(size):
                    normal[i, i] += damping / 2**20
                step = normal.solve(jacobian.transpose() * column, algorithm="approx").entries()
                lengths.append(max(abs(float(change)) for change in step[: len(self.variables)]))
                if not lengths[-1] >= 2.0**-FLAT_BITS:
                    return self._point(state) if lengths[-1] >= 0 else None
                # At a root of multiplicity m the steps shrink by (m - 1) / m, and one step m times as long arrives.
                before, now = lengths[-2] / (lengths[-3] or np.inf), lengths[-1] / (lengths[-2] or np.inf)
                stride = round(1 / (1 - now)) if 0.45 < now < 0.95 and abs(now - before) < 0.01 else 1
                lengths += [0.0] * (stride > 1)
                state = [(value - change * stride).mid() for value, change in zip(state, step, strict=True)]
        return None
