"""Linear models of a problem round a point, solved by HiGHS with the integer variables kept whole."""

from collections.abc import Sequence

import numpy as np

from ..exact.arrays import Floats
from ..lp import highs
from ..lp.model import FloatProgram, SparseMatrix
from .model import Flags, NonlinearProgram

MOST_NODES = 40  # it is a heuristic: the tree does the rest
RUN_SECONDS, PIVOT_SECONDS = 0.012, 1e-4  # predicted, as measured


def linearising_set(program: NonlinearProgram, random: np.random.Generator) -> Flags:
    """A few variables that leave the problem linear once they are fixed. Each call may give others."""
    size = len(program.variables)
    is_free = np.append(np.ones(size, dtype=bool), False)  # the last stands for the factor 1
    terms = [program.objective.factors, program.constraints.factors]
    while True:
        products = np.concatenate([factors[:, is_free[factors].sum(axis=0) > 1].ravel() for factors in terms])
        counts = np.bincount(products, minlength=size + 1) * is_free
        if not counts.any():
            return ~is_free[:size]
        is_free[np.argmax(counts * random.uniform(0.5, 1, size + 1))] = False


def solve_linearised(program: NonlinearProgram, points: Sequence[Floats], low: Floats, high: Floats) -> Floats | None:
    """With the tangents at the last point, and the inequalities' tangents at the others. None if none is found."""
    *earlier, point = points
    is_curved = program.constraints.degrees(low < high) > 1
    kept = [is_curved & ~program.is_equality] * len(earlier) + [np.ones(len(program.rows), dtype=bool)]
    slopes, floors = [], []
    for at, rows in zip(points, kept, strict=True):
        slopes.append(program.constraints.jacobian(at)[rows])
        floors.append(slopes[-1] @ at - program.constraints.values(at)[rows])
    matrix, floor, cost = np.vstack(slopes), np.concatenate(floors), program.objective.jacobian(point)[0]
    is_equality = np.concatenate([program.is_equality[rows] for rows in kept])
    cost, sides = cost / (np.abs(cost).max() or 1), (floor, np.where(is_equality, floor, np.inf))
    linear = FloatProgram(cost, SparseMatrix.from_dense(matrix), (low, high), sides, program.is_integer)
    solution = highs.solve(linear, program.clock, highs.Options(most_nodes=MOST_NODES, is_brief=True))
    program.clock.work += RUN_SECONDS + PIVOT_SECONDS * solution.pivots
    return np.clip(solution.point, low, high) if solution.has_point else None
