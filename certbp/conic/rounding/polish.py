"""Newton's method on a low-rank factor, beyond double precision, for kernels with large denominators."""

from collections.abc import Sequence

import numpy as np
from flint import fmpq, fmpq_mat

from ...exact.arrays import Floats
from ...exact.rationals import echelon, exact, exponent, power_of_two, recognised, to_float
from ...nlp.floating import pseudo_inverse
from ...supervision.clock import Clock
from ..faces import echelon_form, restricted
from ..model import Equations, Program
from .projection import Projector

BITS = 600
LARGEST_JACOBIAN = 1_500_000


def polished_face(projector: Projector, unknowns: Floats, cut: float, clock: Clock) -> Program | None:
    """Solve the equations with each Gram matrix as R R^T, of the rank that `cut` leaves, and recognise R's range."""
    equations = projector.equations
    roots = []
    for gram in equations.grams(unknowns):
        values, vectors = np.linalg.eigh(gram)
        roots.append(vectors[:, values >= cut] * np.sqrt(values[values >= cut]))
    parameters = np.concatenate([unknowns[: equations.free], *(root.ravel() for root in roots)])
    shapes = [root.shape for root in roots]
    if not 0 < len(parameters) * len(equations.rhs) <= LARGEST_JACOBIAN:
        return None
    for _ in range(12):
        clock.poll()
        roots = _unpack(parameters, equations.free, shapes)
        grams = [(root @ root.T)[np.tril_indices(len(root))] for root in roots]
        residual = equations.float_rhs - equations.matrix @ np.concatenate([parameters[: equations.free], *grams])
        if (inverted := pseudo_inverse(_jacobian(equations, roots), 1e-9, clock)) is None:
            return None
        inverse = inverted
        parameters = parameters + inverse @ residual
        if not np.abs(residual).max() < 1e3:
            return None
        if np.abs(inverse @ residual).max() < 1e-12:
            break
    refined, bits = _refine(projector, [exact(value) for value in parameters.tolist()], shapes, inverse, clock)
    blocks = []
    for b, (block, root) in enumerate(
        zip(equations.program.blocks, _unpack(refined, equations.free, shapes), strict=True)
    ):
        kernel = _kernel(root, equations.block_scales(b).tolist(), bits)
        blocks.append(block if kernel is None else restricted(block, kernel))
    return equations.program.with_blocks(blocks) if blocks != list(equations.program.blocks) else None


def _unpack(parameters: np.ndarray, start: int, shapes: Sequence[tuple[int, ...]]) -> list[np.ndarray]:
    ends = np.cumsum([start, *(order * rank for order, rank in shapes)])
    return [parameters[a:b].reshape(shape) for a, b, shape in zip(ends, ends[1:], shapes, strict=False)]


def _jacobian(equations: Equations, roots: Sequence[Floats]) -> Floats:
    matrix = equations.matrix.tocsc()
    parts = [matrix[:, : equations.free].toarray()]
    for root, start, end in zip(roots, equations.starts, equations.starts[1:], strict=False):
        row, column = np.tril_indices(len(root))
        slopes = np.zeros((len(row), *root.shape))
        slopes[np.arange(len(row)), row] += root[column]
        slopes[np.arange(len(row)), column] += root[row]
        parts.append(matrix[:, start:end] @ slopes.reshape(len(row), root.size))
    return np.hstack(parts)


def _refine(
    projector: Projector, start: list[fmpq], shapes: Sequence[tuple[int, ...]], inverse: Floats, clock: Clock
) -> tuple[np.ndarray, int]:
    """Iterative refinement: exact residuals, floating corrections. Returns the parameters and their good bits."""
    equations = projector.equations
    parameters, bits = np.array(start, dtype=object), 0
    units = [power_of_two(scale) for scale in equations.column_scales.tolist()]
    while bits < BITS:
        clock.poll()
        unknowns = list(parameters[: equations.free])
        for root in _unpack(parameters, equations.free, shapes):
            factor = fmpq_mat(root.shape[0], root.shape[1], list(root.ravel()))
            unknowns += [
                entry for i, row in enumerate((factor * factor.transpose()).tolist()) for entry in row[: i + 1]
            ]
        residual = projector.residual([entry * unit for entry, unit in zip(unknowns, units, strict=True)])
        scaled = [r * power_of_two(-scale) for r, scale in zip(residual, equations.row_scales.tolist(), strict=True)]
        reached = -max((exponent(r) for r in scaled if r), default=-BITS)
        if reached < bits + 4:
            break
        bits = reached
        step = inverse @ np.array([to_float(r * power_of_two(bits)) for r in scaled])
        parameters = parameters + np.array([exact(s) * power_of_two(-bits) for s in step.tolist()], dtype=object)
    return parameters, bits


def _kernel(root: np.ndarray, scales: list[int], bits: int) -> list[list[fmpq]] | None:
    """Rational rows that span the orthogonal complement of the root's range, in the unscaled basis."""
    order, rank = root.shape
    if rank == order or bits < 30:
        return None
    pivots = echelon_form(np.vectorize(to_float)(root).T)[0] if rank else []
    columns = pivots + [j for j in range(order) if j not in pivots]
    reduced = echelon([[root[j, k] * power_of_two(scales[j]) for j in columns] for k in range(rank)])
    if list(reduced) != list(range(rank)):
        return None
    # At a singular solution only half the bits of the residual are good in the factor.
    for good in (bits * 3 // 4, bits * 2 // 5):
        rows = [[fmpq(int(j == free)) for j in range(order)] for free in columns[rank:]]
        for (i, pivot), (k, row) in ((p, r) for p in enumerate(pivots) for r in enumerate(rows)):
            entry = recognised(reduced[i][rank + k], power_of_two(-good), power_of_two(-good // 6))
            if entry is None:
                break
            row[pivot] = -entry
        else:
            return rows
    return None
