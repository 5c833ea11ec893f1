"""Following a descent to infinity: minimisers in ever larger boxes, so long as the box is what holds them back."""

from collections.abc import Iterator

import numpy as np

from ..exact.arrays import Floats
from .local_solver import LocalSolver
from .model import FEASIBLE, Flags, NonlinearProgram
from .multistart import Multistart

FIRST_BOX, GROWTH, STAGES = 30.0, 10.0, 10  # the first in units of each variable's size
LEAST_STAGES = 3  # a minimiser that is merely far from the origin is reached within these
FADING, NOISE = 0.7, 1e-12  # a variable that shrinks so in a stage is measured by its own size, unless that is noise
MOST_SEQUENCES, STARTS = 3, 12


def diverging_sequences(program: NonlinearProgram) -> Iterator[list[Floats]]:
    """A few sequences of feasible points that diverge in different directions, each lower than the one before."""
    search, seen = Multistart(program, LocalSolver(program, program.box(FIRST_BOX))), set[bytes]()
    for first in search.minima(search.random_starts(STARTS)):
        heading = (np.sign(first) * _at_the_wall(program, first, FIRST_BOX)).astype(int)
        if heading.any() and heading.tobytes() not in seen and program.violation(first) <= FEASIBLE:
            seen.add(heading.tobytes())
            if len(sequence := _follow(program, first)) >= LEAST_STAGES:
                yield sequence
            if len(seen) == MOST_SEQUENCES:
                return


def _follow(program: NonlinearProgram, first: Floats) -> list[Floats]:
    sequence, box, sizes = [first], FIRST_BOX, program.sizes
    for _ in range(STAGES):
        last, box = sequence[-1], box * GROWTH
        if len(sequence) > 1:  # each variable tends to follow a power law
            ratios = np.divide(last, sequence[-2], out=np.ones(len(last)), where=last * sequence[-2] > 0)
            guess = last * np.clip(ratios, GROWTH**-STAGES, GROWTH)
            is_fading = (ratios < FADING) & (ratios > GROWTH**-STAGES) & (np.abs(last) > NOISE * program.sizes)
            sizes = np.where(is_fading, np.abs(guess), program.sizes)
        else:
            guess = np.where(_at_the_wall(program, last, FIRST_BOX), last * GROWTH, last)
        point = LocalSolver(program.with_sizes(sizes), program.box(box)).minimise(guess)
        is_lower = program.violation(point) <= FEASIBLE and program.value(point) < program.value(last)
        if not (is_lower and _at_the_wall(program, point, box).any()):
            break
        sequence.append(point)
    return sequence


def _at_the_wall(program: NonlinearProgram, point: Floats, box: float) -> Flags:
    return program.is_beyond(point, box / 2)
