"""The loop from a program to an exact solution: solve, round, and where that fails descend to a face."""

import importlib
import logging
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ...exact.arrays import Floats
from ...supervision.clock import Clock
from ...supervision.steps import run_step
from ..faces import kernel_cuts, numerical_faces
from ..model import Equations, Program
from ..sdp import Centre, centres, sparsest
from ..solvers import SolverChoice, load_default_solvers
from .grid import Exact, only_solution, round_on_grid
from .nucleus import Unsolvable
from .polish import polished_face
from .projection import Projector

log = logging.getLogger("certbp")
SIMPLIFIED_WIDTH = 400  # unknowns; above this a proof will not be read by eye anyway
HEAVY_WIDTH = 1000  # unknowns; above this one exact solve or decomposition can take half a second


class Outcome(NamedTuple):
    exact: Exact | None
    is_open: bool = False  # doubles could not tell whether there is a solution


def _is_outside(centre: Centre) -> bool:
    """Whether the margin is negative beyond the solver's error."""
    return centre.margin < -max(30 * centre.accuracy, 1e-7)


class Rounder:
    """Spends at most `solves` semidefinite solves on one program."""

    def __init__(self, solver: SolverChoice, clock: Clock, solves: int = 10) -> None:
        self.solver, self.clock, self.solves = solver, clock, solves

    def solve(self, program: Program, interior: bool = False, simplify: bool = False) -> Exact | None:
        """`interior` says that the bound is not tight, so that small eigenvalues call for scaling, not for a face."""
        return self.outcome(program, interior, simplify).exact

    def outcome(self, program: Program, interior: bool, simplify: bool) -> Outcome:
        is_heavy = program.width > HEAVY_WIDTH
        if is_heavy:
            load_default_solvers()
            importlib.import_module("scipy.sparse.csgraph")
        label = f"Rounding a proof with {program.width:,} unknowns"
        step = partial(self._outcome, program, interior, simplify)
        return run_step(label, step, self.clock, heavy=is_heavy) or Outcome(None)

    def _outcome(self, program: Program, interior: bool, simplify: bool) -> Outcome:
        if not program.target:
            return Outcome(Exact([], {}))
        self.clock.poll()
        try:
            projector = Projector(Equations(program).without_forced_zeros())
        except Unsolvable:
            return Outcome(None)
        if projector.is_determined:
            return Outcome(only_solution(projector))
        exact, centre = self._round(projector, precise=False)
        if exact is not None:
            return Outcome(self._simpler(projector) or exact if simplify else exact)
        if centre is None or _is_outside(centre):
            return Outcome(None, is_open=centre is None)
        exact = self._from_boundary(projector, centre, interior, simplify)
        return Outcome(exact, is_open=exact is None)

    def _from_boundary(self, projector: Projector, centre: Centre, interior: bool, simplify: bool) -> Exact | None:
        equations = projector.equations
        # A margin that the solver can tell from zero shows a thin interior. One that it cannot suggests a face.
        is_thin = centre.margin > 10 * centre.accuracy
        if interior and is_thin and (exact := self._rescaled(equations.program, centre)):
            return exact
        exact = self._descend(projector, centre, interior, simplify) if self.solves > 0 else None
        return exact or (self._rescaled(equations.program, centre) if interior and not is_thin else None)

    def _round(self, projector: Projector, precise: bool) -> tuple[Exact | None, Centre | None]:
        """An exact solution if rounding gives one, and the last floating one."""
        self.solves -= 1
        centre = None
        for centre in centres(projector.equations, projector.rows, self.solver, self.clock, precise):
            log.debug(
                "orders %s: margin %.1e, weight %.1e, accuracy %.0e",
                sorted(projector.equations.orders)[:-6:-1],
                centre.margin,
                centre.weight,
                centre.accuracy,
            )
            if _is_outside(centre):
                break
            if centre.weight > 1e-12 and (
                exact := round_on_grid(projector, centre.unknowns / centre.weight, self.clock)
            ):
                return exact, centre
        return None, centre

    def _rescaled(self, program: Program, centre: Centre) -> Exact | None:
        """Solve again in the scale of this solution's diagonal, where a thin interior is wide."""
        if centre.weight <= 1e-9:
            return None
        equations = Equations(program)
        diagonal = centre.unknowns[equations.diagonal]
        change = np.round(np.log2(np.maximum(diagonal / diagonal.max(initial=1e-300), 1e-10)) / 2).astype(np.int64)
        equations.rescale(equations.scales + np.concatenate([np.zeros(equations.free, dtype=np.int64), change]))
        return self._round(Projector(equations), precise=True)[0]

    def _descend(self, projector: Projector, centre: Centre, interior: bool, simplify: bool) -> Exact | None:
        for face in faces(projector, centre.unknowns, centre.weight, centre.accuracy, self.clock):
            if exact := self._outcome(face, interior, simplify).exact:
                return exact
            if self.solves <= 0:
                break
        return None

    def _simpler(self, projector: Projector) -> Exact | None:
        """The same proof from only those generators that a solution of least trace uses."""
        equations, blocks = projector.equations, projector.equations.program.blocks
        if equations.width > SIMPLIFIED_WIDTH or not any(block.times for block in blocks):
            return None
        unknowns = sparsest(equations, projector.rows, self.solver, self.clock)
        if unknowns is None:
            return None
        diagonals = [gram.diagonal() for gram in equations.grams(unknowns)]
        floor = 1e-6 * max(diagonal.max() for diagonal in diagonals)
        used = [
            block._replace(basis=tuple(vector for vector, d in zip(block.basis, diagonal, strict=True) if d > floor))
            for block, diagonal in zip(blocks, diagonals, strict=True)
        ]
        return Rounder(self.solver, self.clock, solves=2).solve(equations.program.with_blocks(used))


def faces(projector: Projector, unknowns: Floats, weight: float, accuracy: float, clock: Clock) -> Iterator[Program]:
    """Smaller programs that may hold the same solutions, the likeliest first."""
    equations = projector.equations
    grams = equations.grams(unknowns)
    share = weight * np.abs(equations.float_rhs).max()
    cuts = [cut for cut in kernel_cuts([np.linalg.eigvalsh(gram) for gram in grams], accuracy) if cut < share]
    for cut in cuts:
        yield from numerical_faces(equations, grams, cut)
        if cut == cuts[0] and (face := polished_face(projector, unknowns / weight, cut / weight, clock)):
            yield face
