"""Starts near a good point, for iterated local search."""

import numpy as np

from ...exact.arrays import Floats
from ...nlp.model import NonlinearProgram

REDRAWN_SHARES = (0.05, 0.15, 0.4)  # of the variables
MOVE_SHARES = (0.03, 0.1, 0.3)  # of the way to a random point
LONGEST_RUN = 3  # of adjacent variables that are varied together
INTEGER_STEP_CHANCE = 1 / 3


def perturbed(program: NonlinearProgram, good: Floats, random: np.random.Generator) -> Floats:
    """With one or two integers moved by 1, some variables drawn anew or exchanged, or all of them moved a little."""
    size, point = len(good), good.copy()
    if program.is_integer.any() and random.random() < INTEGER_STEP_CHANCE:
        for j in random.choice(np.flatnonzero(program.is_integer), random.integers(1, 3)):
            can_rise, can_fall = point[j] < program.high[j], point[j] > program.low[j]
            point[j] += random.choice([-1, 1]) if can_rise and can_fall else int(can_rise) - int(can_fall)
        return point
    drawn = program.random_point(random)
    # The variables of one object, such as its coordinates, tend to be declared together.
    length = min(int(random.integers(1, LONGEST_RUN + 1)), size)
    first, second = (slice(i, i + length) for i in random.integers(size - length + 1, size=2))
    match random.choice(["move all", "draw some", "draw a run", "exchange runs"]):
        case "move all":
            point += (drawn - good) * random.choice(MOVE_SHARES)
        case "draw some":
            is_drawn = random.random(size) < random.choice(REDRAWN_SHARES)
            is_drawn[random.integers(size)] = True
            point[is_drawn] = drawn[is_drawn]
        case "draw a run":
            point[first] = drawn[first]
        case _:
            point[first], point[second] = good[second], good[first]
    return np.clip(point, program.low, program.high)
