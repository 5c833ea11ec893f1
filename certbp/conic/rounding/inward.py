"""Short floating moves from a nearly semidefinite solution of the equations to a definite one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...exact.arrays import Floats
from ...supervision.clock import Clock
from ..model import Equations
from ..solvers import Conic, solutions
from .projection import Projector

MARGIN_SHARE = 0.3  # of the most negative eigenvalue: the margin that reflections aim at
ENOUGH_SHARE = 0.002  # and the one at which they stop, which a thin interior may still have
REFLECTIONS = 600  # where the interior is wide, a few dozen are enough
SMALLEST_MARGIN = 1e-12  # of the largest entry; below it doubles cannot see a margin
RANK_CUT = 1e-10  # of the largest singular value
WIDENINGS = (1.1, 3)  # definite solutions are sought this many times as far out as the closest one
SMALLEST_RADIUS = 1e-3  # as a share of the projection's own move, which leaves the solver room for a margin


class Distance(NamedTuple):
    """Each given entry's move, in units of its room, is `matrix @ unknowns - offset`."""

    matrix: Floats
    offset: Floats


def least_eigenvalue(equations: Equations, unknowns: Floats) -> float:
    return min((float(np.linalg.eigvalsh(gram)[0]) for gram in equations.grams(unknowns)), default=0.0)


def _smallest_margin(equations: Equations, unknowns: Floats) -> float:
    return SMALLEST_MARGIN * (float(np.abs(unknowns[equations.free :]).max(initial=0)) or 1.0)


def reflected(projector: Projector, start: Floats, clock: Clock) -> Floats | None:
    """A definite solution by the Douglas-Rachford method, which as a rule ends close to its start."""
    equations = projector.equations
    start = projector.nearest(start)
    deficit = max(-least_eigenvalue(equations, start), 100 * _smallest_margin(equations, start))
    margin, state = MARGIN_SHARE * deficit, start
    for _ in range(REFLECTIONS):
        clock.poll()
        solution = projector.nearest(state)
        if least_eigenvalue(equations, solution) > ENOUGH_SHARE * deficit:
            return solution
        state = state + _raised(equations, 2 * solution - state, margin) - solution
    return None


def _raised(equations: Equations, unknowns: Floats, margin: float) -> Floats:
    """The closest unknowns whose eigenvalues all reach the margin."""
    parts = [unknowns[: equations.free]]
    for gram in equations.grams(unknowns):
        values, vectors = np.linalg.eigh(gram)
        parts.append(((vectors * np.maximum(values, margin)) @ vectors.T)[np.tril_indices(len(gram))])
    return np.concatenate(parts)


def closest(projector: Projector, given: Floats, distance: Distance, clock: Clock) -> Iterator[Floats]:
    """Solutions as definite as can be, hardly farther than the semidefinite one whose largest move is least."""
    equations = projector.equations
    base = projector.nearest(given)
    length = max(
        -least_eigenvalue(equations, base), float(np.abs(base - given).max()), _smallest_margin(equations, base)
    )
    steps = length * _free_directions(projector)
    if not steps.size:
        return
    cone, rates, identity = _whitened(equations, base, steps, length)
    moves, move_rates = distance.matrix @ base - distance.offset, distance.matrix @ steps
    unit = max(np.abs(moves).max(initial=0), np.abs(move_rates).max(initial=0)) or 1.0
    constants = np.concatenate([cone, moves / unit, -moves / unit])
    slopes = np.vstack([rates, move_rates / unit, -move_rates / unit])
    margin = np.concatenate([identity, np.zeros(2 * len(moves))])
    reach = np.concatenate([np.zeros(len(cone)), np.ones(2 * len(moves))])
    orders = [*equations.orders, *[1] * (2 * len(moves))]
    if (found := _greatest(constants, slopes, reach, orders, clock)) is None:
        return
    least, allowed = max(-found[-1], 0.0), 1 / unit
    radii = [widening * max(least, SMALLEST_RADIUS) for widening in WIDENINGS]
    if least < allowed:
        radii.append((least + allowed) / 2)
    for radius in sorted(radii):
        if (found := _greatest(constants + radius * reach, slopes, margin, orders, clock)) is not None:
            yield base + steps @ found[:-1]


def _free_directions(projector: Projector) -> Floats:
    """Columns that span the changes which keep the equations, orthonormal on the Gram entries."""
    equations = projector.equations
    kernel = np.linalg.svd(equations.matrix[projector.rows].toarray())[2][len(projector.rows) :].T
    _, sizes, mixtures = np.linalg.svd(kernel[equations.free :], full_matrices=False)
    return kernel @ mixtures[sizes > RANK_CUT].T / sizes[sizes > RANK_CUT]


def _whitened(equations: Equations, base: Floats, steps: Floats, length: float) -> tuple[Floats, Floats, Floats]:
    """The base, the steps and the identity as a solver's entries, after a congruence that evens out the base.

    Its large eigenvalues become 1, so that the solver's accuracy is spent on the small ones.
    """
    roots = []
    for gram in equations.grams(base):
        values, vectors = np.linalg.eigh(gram)
        roots.append(vectors / np.sqrt(np.abs(values) + length))

    def entries(unknowns: Floats) -> Floats:
        blocks = (root.T @ gram @ root for root, gram in zip(roots, equations.grams(unknowns), strict=True))
        return np.concatenate([block[np.tril_indices(len(block))] for block in blocks])

    weights = np.where(equations.off_diagonal[equations.free :], np.sqrt(2), 1.0)
    rates = np.array([entries(step) * weights for step in steps.T]).T
    return entries(base) * weights, rates, equations.diagonal[equations.free :].astype(float)


def _greatest(constants: Floats, slopes: Floats, price: Floats, orders: Sequence[int], clock: Clock) -> Floats | None:
    """(z, t) with the greatest t for which constants + slopes @ z - t * price lies in the cones."""
    goal = np.append(np.zeros(slopes.shape[1]), 1.0)
    problem = Conic(sparse.csr_matrix(np.column_stack([-slopes, price]).T), goal, constants, 0, orders)
    solution = next(solutions(problem, None, clock, precise=True), None)
    return None if solution is None else solution.dual
