"""A linear function on one spectrahedron, minimised far beyond double precision along the central path."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from ..exact.rationals import evaluate, exponent, on_grid, power_of_two, to_float
from ..kernel.polynomial import ZERO, Matrix, Poly
from ..kernel.psd import is_definite
from ..supervision.clock import Clock

GAP_BITS = 80  # relative to the function's slopes: to which the path is followed
GUARD_BITS = 30  # of the grid, below the barrier's weight
SHRINK_BITS = 4  # of that weight, at each centred point
CENTRED = 0.25  # of Newton's decrement: below 1 the dual matrix is definite
MOST_STEPS = 600
STEP_SECONDS = 2e-5  # predicted for each entry of the matrix, as measured


class Least(NamedTuple):
    member: dict[str, fmpq]
    dual: list[list[fmpq]]  # definite, and its pairing with the matrix is the function plus a constant


def least_on_spectrahedron(block: Matrix, linear: Poly, inside: Mapping[str, fmpq], clock: Clock) -> Least | None:
    """`inside` gives every parameter. None if the matrix is not definite there, or the path is lost."""
    point, unit = dict(inside), power_of_two(max(map(exponent, linear.terms.values())))
    slopes = [fmpq_mat([[entry.coefficient(p) for entry in line] for line in block]) for p in point]
    cost, weight = [linear.coefficient(p) for p in point], unit
    for _ in range(MOST_STEPS):
        clock.poll()
        clock.work += STEP_SECONDS * len(block) ** 2
        matrix = fmpq_mat([[evaluate(entry, point) for entry in line] for line in block])
        if not is_definite([line[: i + 1] for i, line in enumerate(matrix.tolist())]):
            return None
        grid = weight / unit * power_of_two(-GUARD_BITS)
        inverse = _rounded(matrix.inv(), grid)
        scaled = [inverse * slope for slope in slopes]
        pull = [_trace(own) - c / weight for own, c in zip(scaled, cost, strict=True)]
        hessian = fmpq_mat([[_trace(left * right) for right in scaled] for left in scaled])
        step = hessian.solve(fmpq_mat(len(pull), 1, pull)).entries()
        decrement = max(to_float(sum((a * b for a, b in zip(step, pull, strict=True)), ZERO)), 0) ** 0.5
        if decrement < CENTRED and weight <= unit * power_of_two(-GAP_BITS):
            dual = inverse
            for own, change in zip(scaled, step, strict=True):
                dual = dual - own * inverse * change
            return Least(point, _matched(_rounded(dual * weight, grid * unit), slopes, cost).tolist())
        if decrement < CENTRED:
            weight *= power_of_two(-SHRINK_BITS)
        length = fmpq(64, int(64 * (1 + decrement)) + 1)
        point = {
            p: on_grid(value + change * length, grid) for (p, value), change in zip(point.items(), step, strict=True)
        }
    return None


def _trace(matrix: fmpq_mat) -> fmpq:
    return sum((matrix[i, i] for i in range(matrix.nrows())), ZERO)


def _rounded(matrix: fmpq_mat, grid: fmpq) -> fmpq_mat:
    return fmpq_mat([[on_grid(entry, grid) for entry in line] for line in matrix.tolist()])


def _matched(dual: fmpq_mat, slopes: Sequence[fmpq_mat], cost: Sequence[fmpq]) -> fmpq_mat:
    """The nearest matrix whose pairing with each slope is exactly its cost."""
    gram = fmpq_mat([[_trace(left * right) for right in slopes] for left in slopes])
    misses = [c - _trace(slope * dual) for slope, c in zip(slopes, cost, strict=True)]
    for slope, share in zip(slopes, gram.solve(fmpq_mat(len(misses), 1, misses)).entries(), strict=True):
        dual = dual + slope * share
    return dual
