"""The semidefinite programs over one set of equations, solved beyond double precision."""

import logging
import math
import random
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx, fmpq

from ..exact.multiprecision import magnitude, rational, value_at
from ..exact.rationals import echelon, exponent, power_of_two
from ..kernel.polynomial import ONE, ZERO, Monomial, Poly
from ..supervision.clock import Clock
from . import interior
from .interior import Iterate, Sampled, SampledBlock
from .model import Equations

log = logging.getLogger("certbp")
SPARE_BITS = 96  # of working precision, beyond what the conditioning is known to take
BITS_PER_DEGREE = 6  # lost to interpolation in monomials at random points, squared in the Schur complement
WIDEST_RANGE = 4000  # bits between the scales of two equations; a program with more would crawl


class PreciseCentre(NamedTuple):
    """In the equations' scaled unknowns. With a margin that is not positive, it lies on the boundary."""

    unknowns: list[fmpq]
    margin: fmpq  # below every eigenvalue
    bits: int  # to which the margin is the greatest possible


class PreciseValue(NamedTuple):
    value: fmpq  # unproved
    error: fmpq
    moments: dict[Monomial, fmpq]  # up to degree 2


class PreciseProgram:
    """The identity at as many random points as it has independent equations, which says just as much as they do."""

    def __init__(self, equations: Equations, rank: int, depth: int) -> None:
        """Margins and values are resolved down to 2^-depth of the target's largest term."""
        self.equations, self.rank, self.depth = equations, rank, depth
        self._sizes = {name: round(equations.program.sizes.get(name, 0)) for m in equations.index for name in m}
        weights = np.array([sum(map(self._sizes.__getitem__, m)) for m in equations.index])
        self._range = int(np.ptp(equations.row_scales + weights))
        self._unit = int((equations.row_scales + weights).max())
        self._base = SPARE_BITS + BITS_PER_DEGREE * max(map(len, equations.index)) + 2 * self._range

    @property
    def seconds(self) -> float:
        """Predicted for one solve. Infinite where the method does not apply."""
        equations = self.equations
        has_matrices = any(len(block.matrix) > 1 for block in equations.program.blocks)
        if has_matrices or not equations.orders or self._range > WIDEST_RANGE:
            return math.inf
        return interior.predicted_seconds(self.rank, equations.free, equations.orders, self._base, self.depth)

    def centre(self, clock: Clock) -> PreciseCentre | None:
        """Maximise the least eigenvalue until its sign is clear. None if it is negative, or nothing is feasible."""
        last = None
        for last in self._iterates(clock, with_margin=True):
            is_ample, is_sign_clear = last.free[0] > 1, 2 * last.error < abs(last.free[0])
            if last.is_feasible and (is_ample or is_sign_clear):
                break
        if last is None or not last.is_feasible:
            return None
        margin, error = rational(last.free[0]), rational(last.error)
        log.debug("precise margin %s2^%d within 2^%d", "-" * (margin < 0), exponent(margin), exponent(error))
        if 2 * error < -margin:
            return None
        unknowns = [ZERO] * self.equations.free
        for column, value in zip(self._free_columns, last.free[1:], strict=True):
            unknowns[column] = rational(value)
        for gram in last.grams:
            for i, row in enumerate(gram.tolist()):
                unknowns += [*map(rational, row[:i]), rational(row[i]) + margin]
        return PreciseCentre(unknowns, margin, -exponent(error))

    def greatest_constant(self, clock: Clock) -> PreciseValue | None:
        """Maximise the first free unknown, which the caller has made the constant that is taken from the target."""
        best = min(self._iterates(clock, with_margin=False), key=lambda iterate: magnitude(iterate.error), default=None)
        if best is None:
            return None
        unit = power_of_two(int(self.equations.column_scales[0]))
        with ctx.workprec(interior.precision(self._base, self.depth)):
            monomials = [m for m in self.equations.index if len(m) <= 2]
            samples = arb_mat([[value_at(Poly({m: ONE}), point) for m in monomials] for point in self._points])
            sums = dict(zip(monomials, (arb_mat([best.dual]) * samples).entries(), strict=True))
        mass = rational(sums[()]) or ONE
        moments = {monomial: rational(total) / mass for monomial, total in sums.items()}
        return PreciseValue(rational(best.free[0]) * unit, rational(best.error) * unit, moments)

    def _iterates(self, clock: Clock, with_margin: bool) -> Iterator[Iterate]:
        clock.work += self.seconds
        with ctx.workprec(interior.precision(self._base, self.depth)):
            problem = self._sampled(with_margin)
        return interior.iterates(problem, self._base, self.depth, clock)

    def _sampled(self, with_margin: bool) -> Sampled:
        """With a margin t as the first free unknown, each Gram matrix is X + t times the identity."""
        equations, program, points = self.equations, self.equations.program, self._points
        unit = power_of_two(-self._unit)
        blocks, traces = [], [arb(0)] * len(points)
        for number, block in enumerate(program.blocks):
            scales = map(power_of_two, equations.block_scales(number).tolist())
            basis = [vector[0] * scale for vector, scale in zip(block.basis, scales, strict=True)]
            vectors = [[value_at(element, point) for element in basis] for point in points]
            weights = [value_at(block.matrix[0][0] * unit, point) for point in points]
            weighted = [[weight * entry for entry in row] for weight, row in zip(weights, vectors, strict=True)]
            traces = [t + w * sum(v * v for v in row) for t, w, row in zip(traces, weights, vectors, strict=True)]
            blocks.append(SampledBlock(arb_mat(vectors), arb_mat(weighted).mid()))
        multiples = [
            self._multiples[j] * (unit * power_of_two(int(equations.column_scales[j]))) for j in self._free_columns
        ]
        free = [[value_at(multiple, point) for multiple in multiples] for point in points]
        if with_margin:
            free = [[trace.mid(), *row] for trace, row in zip(traces, free, strict=True)]
        target = program.target * unit
        return Sampled(blocks, arb_mat(free), arb_mat([[value_at(target, point)] for point in points]))

    @cached_property
    def _points(self) -> list[dict[str, arb]]:
        draw = random.Random(0).uniform
        units = {name: arb(power_of_two(size)) for name, size in sorted(self._sizes.items())}
        return [{name: unit * math.cos(draw(0, math.pi)) for name, unit in units.items()} for _ in range(self.rank)]

    @cached_property
    def _multiples(self) -> list[Poly]:
        """What each free unknown contributes to the identity."""
        return [ideal.poly * Poly({m: ONE}) for ideal in self.equations.program.ideals for m in ideal.monomials]

    @cached_property
    def _free_columns(self) -> list[int]:
        """The free unknowns that are independent, the earliest first. The others stay zero."""
        return list(echelon([[poly.terms.get(m, ZERO) for poly in self._multiples] for m in self.equations.index]))
