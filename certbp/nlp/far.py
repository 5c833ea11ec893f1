"""Following a descent to infinity: minimisers in ever larger boxes, so long as the box is what holds them back."""

from collections.abc import Iterator

import numpy as np

from ..exact.arrays import Floats
from .local_solve import LocalSolve
from .nonlinear import FEASIBLE, Flags, NonlinearProgram

FIRST_BOX, GROWTH, STAGES = 30.0, 10.0, 10  # the first in units of each variable's size
LEAST_STAGES = 3  # a minimiser that is merely far from the origin is reached within these
AT_THE_WALL = 0.5  # of the box
FADING, NOISE = 0.7, 1e-12  # a variable that shrinks so in a stage is measured by its own size, unless that is noise
MOST_TRAILS, STARTS = 3, 12


def trails(program: NonlinearProgram, tight: Flags) -> Iterator[list[Floats]]:
    """A few sequences of feasible points that run off in different directions, each lower than the one before."""
    random, seen = np.random.default_rng(0), set[bytes]()
    for _ in range(STARTS):
        first = _within(program, tight, FIRST_BOX, program.sizes).minimise(program.random_point(random))
        heading = (np.sign(first) * _at_the_wall(program, first, FIRST_BOX)).astype(int)
        if heading.any() and heading.tobytes() not in seen and program.violation(first, tight) <= FEASIBLE:
            seen.add(heading.tobytes())
            if len(trail := _follow(program, tight, first)) >= LEAST_STAGES:
                yield trail
            if len(seen) == MOST_TRAILS:
                return


def _follow(program: NonlinearProgram, tight: Flags, first: Floats) -> list[Floats]:
    trail, box, sizes = [first], FIRST_BOX, program.sizes
    for _ in range(STAGES):
        last, box = trail[-1], box * GROWTH
        if len(trail) > 1:  # each variable tends to follow a power law
            ratios = np.divide(last, trail[-2], out=np.ones(len(last)), where=last * trail[-2] > 0)
            guess = last * np.clip(ratios, GROWTH**-STAGES, GROWTH)
            is_fading = (ratios < FADING) & (ratios > GROWTH**-STAGES) & (np.abs(last) > NOISE * program.sizes)
            sizes = np.where(is_fading, np.abs(guess), program.sizes)
        else:
            guess = np.where(_at_the_wall(program, last, FIRST_BOX), last * GROWTH, last)
        point = _within(program, tight, box, sizes).minimise(guess)
        is_lower = program.violation(point, tight) <= FEASIBLE and program.value(point) < program.value(last)
        if not (is_lower and _at_the_wall(program, point, box).any()):
            break
        trail.append(point)
    return trail


def _walls(program: NonlinearProgram, box: float) -> Floats:
    return box * np.maximum(program.sizes, np.abs(np.clip(0, program.low, program.high)))


def _within(program: NonlinearProgram, tight: Flags, box: float, sizes: Floats) -> LocalSolve:
    walls = _walls(program, box)
    low, high = (np.where(np.isinf(end), np.sign(end) * walls, end) for end in (program.low, program.high))
    return LocalSolve(program.with_sizes(sizes), low, high, tight)


def _at_the_wall(program: NonlinearProgram, point: Floats, box: float) -> Flags:
    return np.isinf(np.where(point > 0, program.high, program.low)) & (
        np.abs(point) >= AT_THE_WALL * _walls(program, box)
    )
