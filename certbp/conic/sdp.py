"""The semidefinite programs that are solved over one set of equations."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..exact.arrays import Floats
from ..kernel.polynomial import Monomial
from ..supervision.clock import Clock
from .model import Equations
from .solvers import Conic, Ints, SolverChoice, solutions


class Centre(NamedTuple):
    """A solution of the equations with their right side times `weight`, scaled to a mean eigenvalue of 1."""

    unknowns: Floats
    weight: float
    margin: float  # the least of the eigenvalues and the weight
    accuracy: float


def centres(equations: Equations, rows: Ints, solver: SolverChoice, clock: Clock, precise: bool) -> Iterator[Centre]:
    """Maximise the least eigenvalue under a fixed trace. As the target has a weight too, this is always feasible."""
    rhs = equations.float_rhs[rows]
    norm = np.abs(rhs).max(initial=0) or 1.0
    matrix = sparse.hstack([equations.matrix[rows] @ equations.svec, sparse.csr_matrix(-rhs[:, None] / norm)])
    identity = np.append(equations.diagonal, True).astype(float)
    matrix = sparse.vstack([matrix, sparse.csr_matrix(identity)])
    matrix = sparse.hstack([sparse.csr_matrix((matrix @ identity)[:, None]), matrix], format="csr")
    cost, goal = np.zeros(matrix.shape[1]), np.zeros(matrix.shape[0])
    cost[0], goal[-1] = -identity.sum(), identity.sum()
    problem = Conic(matrix, goal, cost, equations.free + 1, [*equations.orders, 1])
    for solution in solutions(problem, solver, clock, precise):
        margin = float(solution.primal[0])
        z = solution.primal[1:] + margin * identity
        yield Centre(equations.svec @ z[:-1], float(z[-1]) / norm, margin, solution.accuracy)


def sparsest(equations: Equations, rows: Ints, solver: SolverChoice, clock: Clock) -> Floats | None:
    """A solution of least trace in the blocks that have generators, which tends to leave most of them zero."""
    counts = np.diff(equations.starts)
    prices = np.repeat([len(block.times) + 1e-3 for block in equations.program.blocks], counts)
    cost = np.concatenate([np.zeros(equations.free), prices * (1 + 0.1 * np.linspace(0, 1, len(prices)))])
    matrix = equations.matrix[rows] @ equations.svec
    problem = Conic(matrix, equations.float_rhs[rows], cost * equations.diagonal, equations.free, equations.orders)
    solution = next(solutions(problem, solver, clock, precise=True), None)
    return None if solution is None else equations.svec @ solution.primal


class Relaxed(NamedTuple):
    value: float  # unproved
    moments: dict[Monomial, float]


def greatest_constant(equations: Equations, solver: SolverChoice, clock: Clock) -> Relaxed | None:
    """Maximise the first free unknown, which the caller has made the constant that is taken from the target."""
    cost = np.zeros(equations.width)
    cost[0] = -1
    problem = Conic(equations.matrix @ equations.svec, equations.float_rhs, cost, equations.free, equations.orders)
    solution = next(solutions(problem, solver, clock, precise=True), None)
    if solution is None:
        return None
    scale = int(equations.column_scales[0])
    with np.errstate(over="ignore"):
        value = float(np.ldexp(solution.primal[0], scale))
        moments = np.ldexp(-solution.dual, scale - equations.row_scales)
    low_degree = {monomial: float(moments[i]) for monomial, i in equations.index.items() if len(monomial) <= 2}
    return Relaxed(value, low_degree) if np.isfinite(value) else None
