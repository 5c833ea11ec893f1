"""A semidefinite member of an affine family of symmetric matrices, by cutting planes on its least eigenvalue."""

import math
from collections.abc import Iterator

import numpy as np

from ..supervision.clock import Clock
from .highs import Solver
from .model import FloatProgram, SparseMatrix

REACHES = 2.0, 64.0, 4096.0  # on the weights, in turn: small ones keep the result well scaled
MOST_ROUNDS = 60  # for each reach
NEGLIGIBLE = 1e-7  # for eigenvalues, where entries are about 1


def definite_combinations(matrices: np.ndarray, clock: Clock) -> Iterator[np.ndarray]:
    """Weights t for which matrices[0] + sum of t_k matrices[k] looks semidefinite, until one is definite."""
    values, vectors = np.linalg.eigh(np.sum(matrices @ matrices, axis=0))
    basis = vectors[:, values > NEGLIGIBLE**2 * values.max()]  # what all of them annul would hold the margin at zero
    matrices = basis.T @ matrices @ basis
    count = len(matrices) - 1
    no_rows = SparseMatrix.from_rows([], count + 1)  # the columns are the weights, and last the margin
    solver = Solver(FloatProgram([0] * count + [-1], no_rows, (-math.inf, 1), (0, 0)), clock)
    weights = np.zeros(count)
    for reach in REACHES:
        solver.set_bounds((-reach, reach), range(count))
        for _ in range(MOST_ROUNDS):
            clock.poll()
            values, vectors = np.linalg.eigh(matrices[0] + np.tensordot(weights, matrices[1:], 1))
            if values[0] > -NEGLIGIBLE:
                yield weights
            if values[0] > NEGLIGIBLE:
                return
            for vector in vectors.T[values <= NEGLIGIBLE]:
                constant, *slopes = matrices @ vector @ vector
                solver.add_row(np.array([*slopes, -1]), -constant)
            if not (solution := solver.solve()).has_point:
                return
            *found, margin = solution.point
            if margin < -NEGLIGIBLE or np.array_equal(found, weights):
                break
            weights = np.array(found)
