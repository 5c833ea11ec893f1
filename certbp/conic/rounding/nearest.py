"""Exact solutions next to Gram matrices that came from elsewhere."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
from flint import fmpq, fmpq_mat

from ...exact.arrays import Floats
from ...exact.rationals import to_float
from ...kernel.polynomial import ZERO
from ...supervision.clock import Clock
from ..faces import kernel_cuts, numerical_faces
from ..model import Equations, Program
from .digits import corrected, precise_faces
from .given import Given, floats, lower_entries
from .grid import Exact, only_solution, round_on_grid
from .inward import Distance, closest, least_eigenvalue, reflected
from .nucleus import Unsolvable
from .projection import Projector
from .rounder import Rounder

BEYOND_DOUBLES = 1e-20  # errors below this share of the largest entry show a computation in higher precision
FINEST_STEP = 1e-16  # of a grid for the scaled unknowns, which are near 1
NOISE_SPREAD = 100  # how much larger than an entry's error a zero eigenvalue may look
FACES_PER_CUT = 2
WIDEST_QUICK = 200  # unknowns; up to here a solver is quicker than reflections are
WIDEST_CLOSEST = 700  # unknowns; the program for the closest solution is dense, and takes seconds at this size
SHARES = [10.0**k for k in np.arange(-12, 0, 0.25)]  # of the way from the given matrices to an inner solution


class Neighbourhood:
    """Each method yields exact solutions of a program on the given blocks, or on faces of them.

    The free unknowns start at zero. `error` is the size of the entries' errors, and `step` the coarsest grid wanted.
    """

    def __init__(self, given: Iterable[Given], error: float, step: float, clock: Clock) -> None:
        self.given = {own.block.times: own for own in given}
        self.error, self.step, self.clock = error, step, clock
        self.size = max((np.abs(floats(own.gram)).max() for own in self.given.values()), default=0.0) or 1.0
        self.is_precise = error <= BEYOND_DOUBLES * self.size

    def by_projection(self, program: Program) -> Iterator[Exact]:
        """Without a solver: on the whole cone, and then on the faces that the matrices themselves suggest."""
        if (projector := _projector(program)) is None:
            return
        yield from self._projected(projector)
        equations = projector.equations
        if self.is_precise:
            for face in precise_faces(equations.program, self._on_face(equations), self.clock):
                yield from self._projected(_projector(face))
        for face in _suggested_faces(equations, self._start(equations), NOISE_SPREAD * self.error / self.size):
            yield from self._projected(_projector(face))

    def by_solving(self, program: Program, is_loose: bool) -> Iterator[Exact]:
        """By semidefinite programs. `is_loose` says that the bound lies below the minimum."""
        inside = Rounder(None, self.clock).solve(program, interior=is_loose)
        if inside is None:
            return
        face = program.with_blocks([term.block for term in inside.terms])
        if projector := _projector(face):
            if face.blocks != program.blocks:
                yield from self._projected(projector)
            yield from self._towards(projector, inside)
        # An inner solution may by chance lie on a smaller face than the closest one.
        for candidate in (program,) if face.blocks == program.blocks else (face, program):
            yield from self._closest(_projector(candidate))
        yield inside

    def _projected(self, projector: Projector | None) -> Iterator[Exact]:
        if projector is None:
            return
        equations = projector.equations
        if len(projector.rows) == equations.width:
            yield from filter(None, [only_solution(projector)])
            return
        unknowns = self._exact_start(equations)
        if self.is_precise and (exact := corrected(projector, unknowns)):
            yield exact
        start = _scaled(equations, unknowns)
        if not np.isfinite(start).all():
            return
        exact = self._rounded(projector, start)
        if exact is None and equations.width > WIDEST_QUICK:
            exact = self._rounded(projector, reflected(projector, start, self.clock))
        if exact:
            yield exact
        if not self.is_precise and (exact := corrected(projector, unknowns)):
            yield exact

    def _towards(self, projector: Projector, inside: Exact) -> Iterator[Exact]:
        """The first definite solution on the way to an inner one."""
        equations = projector.equations
        if equations.program.blocks != tuple(term.block for term in inside.terms):
            return
        free = [inside.ideal[own.name].coefficient(*m) for own in equations.program.ideals for m in own.monomials]
        goal = _scaled(equations, free + [entry for term in inside.terms for row in term.gram for entry in row])
        start = projector.nearest(self._start(equations))
        mixtures = (start + share * (goal - start) for share in SHARES)
        definite = (mixture for mixture in mixtures if least_eigenvalue(equations, mixture) > 0)
        yield from islice(filter(None, (self._rounded(projector, mixture) for mixture in definite)), 1)

    def _closest(self, projector: Projector | None, may_descend: bool = True) -> Iterator[Exact]:
        has_rooms = any(own.room is not None for own in self.given.values())
        if projector is None or not has_rooms or not len(projector.rows) < projector.equations.width <= WIDEST_CLOSEST:
            return
        equations = projector.equations
        for unknowns in closest(projector, self._start(equations), self._distance(equations), self.clock):
            if exact := self._rounded(projector, unknowns):
                yield exact
            elif may_descend:
                for face in _suggested_faces(equations, unknowns, accuracy=1e-10):
                    yield from self._closest(_projector(face), may_descend=False)
                return

    def _distance(self, equations: Equations) -> Distance:
        parts, offsets = [np.zeros((0, equations.width))], [np.zeros(0)]
        for block, first, end in zip(equations.program.blocks, equations.starts, equations.starts[1:], strict=False):
            own = self.given[block.times]
            if own.room is None:
                continue
            change = floats(own.change_to(block))
            (a, b), (i, j) = np.tril_indices(len(change)), np.tril_indices(len(own.room))
            effects = (change[a][:, i] * change[b][:, j] + change[b][:, i] * change[a][:, j]).T / np.where(a == b, 2, 1)
            room = np.maximum(own.room[i, j], FINEST_STEP * self.size)
            part = np.zeros((len(room), equations.width))
            part[:, first:end] = np.ldexp(effects, equations.column_scales[first:end]) / room[:, None]
            parts.append(part)
            offsets.append(floats(own.gram)[i, j] / room)
        return Distance(np.vstack(parts), np.concatenate(offsets))

    def _rounded(self, projector: Projector, unknowns: Floats | None) -> Exact | None:
        if unknowns is None:
            return None
        step = float(np.ldexp(self.step, -int(projector.equations.column_scales.max())))
        return round_on_grid(projector, unknowns, self.clock, max(step, FINEST_STEP))

    def _on_face(self, equations: Equations) -> list[fmpq_mat]:
        return [self.given[block.times].on_face(block) for block in equations.program.blocks]

    def _exact_start(self, equations: Equations) -> list[fmpq]:
        return [ZERO] * equations.free + [entry for gram in self._on_face(equations) for entry in lower_entries(gram)]

    def _start(self, equations: Equations) -> Floats:
        return _scaled(equations, self._exact_start(equations))


def _projector(program: Program) -> Projector | None:
    try:
        return Projector(Equations(program).without_forced_zeros())
    except Unsolvable:
        return None


def _scaled(equations: Equations, unknowns: list[fmpq]) -> Floats:
    return np.ldexp(np.array([to_float(value) for value in unknowns]), -equations.column_scales)


def _suggested_faces(equations: Equations, unknowns: Floats, accuracy: float) -> Iterator[Program]:
    if not np.isfinite(unknowns).all():
        return
    grams = equations.grams(unknowns)
    for cut in kernel_cuts([np.linalg.eigvalsh(gram) for gram in grams], accuracy):
        yield from islice(numerical_faces(equations, grams, cut), FACES_PER_CUT)
