"""Linear and convex quadratic programs in exact numbers, with sparse rows, and their answers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from ..kernel.polynomial import ZERO

Vector = list[fmpq]
Sparse = dict[int, fmpq]  # the entries of a vector that are not zero


class ExactProgram(NamedTuple):
    """Minimise cost.x + x.hessian.x / 2 with rows[i].x + offsets[i] >= 0, and = 0 for the rows among `equations`."""

    width: int
    rows: Sequence[Sparse]
    offsets: Vector
    equations: frozenset[int]
    cost: Sparse
    hessian: Sequence[Sparse] = ()  # empty if linear


class Answer(NamedTuple):
    """An optimum with its multipliers; or a point and a ray; or no point, and multipliers that sum the rows to -1."""

    point: Vector | None
    multipliers: Sparse
    ray: Vector | None = None


def dense(vector: Mapping[int, fmpq], size: int) -> Vector:
    return [vector.get(j, ZERO) for j in range(size)]


def sparse(vector: Sequence[fmpq]) -> Sparse:
    return {j: entry for j, entry in enumerate(vector) if entry}
