"""Linear models of a problem round a point, solved by HiGHS with the integer variables kept whole."""

from collections.abc import Sequence

import highspy
import numpy as np

from ..exact.arrays import Floats
from ..lp.convex import INF, new_highs
from .nonlinear import Flags, NonlinearProgram

MOST_NODES = 40  # it is a heuristic: the tree does the rest
RUN_SECONDS, PIVOT_SECONDS = 0.012, 1e-4  # predicted, as measured
_OPTIONS = {
    "presolve": "on",
    "mip_max_nodes": MOST_NODES,
    "mip_rel_gap": 1e-4,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,  # no strong branching
}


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
    if not (np.isfinite(matrix).all() and np.isfinite(floor).all() and np.isfinite(cost).all()):
        return None
    is_equality = np.concatenate([program.is_equality[rows] for rows in kept])
    highs = new_highs(matrix, cost / (np.abs(cost).max() or 1), (low, high), (floor, np.where(is_equality, floor, INF)))
    whole = np.flatnonzero(program.is_integer).astype(np.int32)
    highs.changeColsIntegrality(len(whole), whole, np.full(len(whole), int(highspy.HighsVarType.kInteger), np.uint8))
    for option, value in (_OPTIONS | {"time_limit": max(program.clock.remaining, 0.0)}).items():
        highs.setOptionValue(option, value)
    highs.run()
    program.clock.work += RUN_SECONDS + PIVOT_SECONDS * max(highs.getInfo().simplex_iteration_count, 0)
    program.clock.poll()
    solution = highs.getSolution()
    return np.clip(solution.col_value, low, high) if solution.value_valid else None
