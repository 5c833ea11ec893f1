"""Exact pivots from any basis, which have the last word where floats cannot tell: the parametric self-dual method.

The offsets and the cost are disturbed so that the basis is optimal, and the disturbance is then scaled down to zero.
Each slack or multiplier that would turn negative on the way causes one pivot. The disturbance is random, so that no
two turn at once and no basis returns. From a nearly optimal basis, few pivots are needed.
"""

import random
from typing import NamedTuple

from flint import fmpq

from ..exact.elimination import add_multiple
from ..kernel.polynomial import ZERO
from ..supervision.clock import Clock
from .basis import BasicSolution, ExactBasis
from .program import Answer, Sparse, dense

DISTURBANCE_BITS = 48


class _Disturbance(NamedTuple):
    offsets: Sparse
    cost: Sparse


def pivoted(basis: ExactBasis, clock: Clock) -> Answer:
    """The answer to the program of a regular basis."""
    disturbance = None
    while (answer := basis.optimum()) is None:
        clock.poll()
        disturbance = disturbance or _disturbance(basis)
        values, rates = _by_row(basis.solution), _by_row(basis.solve(*disturbance))
        wrong = [i for i, value in values.items() if basis.is_wrong(i, value)]
        if forced := [i for i in wrong if basis.must_vanish(i)]:
            row, share = forced[0], ZERO
        else:
            share, row = max((-values[i] / rates[i], i) for i in wrong)
        sign = 1 if values[row] < ZERO else -1
        edge = _by_row(basis.edge(row, sign))
        if row in edge:  # the objective is curved along the edge, so the row comes right by itself
            pivots = [row]
        elif blocking := [i for i, rate in edge.items() if basis.is_wrong(i, rate)]:
            lengths = (((values.get(i, ZERO) + share * rates.get(i, ZERO)) / -edge[i], i) for i in blocking)
            pivots = [row, next(filter(basis.must_vanish, blocking), min(lengths)[1])]
        else:
            return _without_optimum(basis, row, sign, clock)
        if any(map(basis.must_vanish, pivots)):  # such a pivot is never undone, but it leaves the path
            disturbance = None
        basis = basis.flipped(*pivots)
    return answer


def _by_row(solution: BasicSolution) -> Sparse:
    """Each row's slack, or its multiplier if it is active."""
    return solution.slacks.divided() | solution.multipliers.divided()


def _disturbance(basis: ExactBasis) -> _Disturbance:
    """It raises each inequality's slack or multiplier, and moves nothing else."""
    chance, disturbance = random.Random(0), _Disturbance({}, {})
    for i in range(basis.height):
        if i not in basis.program.equations:
            amount = fmpq(chance.getrandbits(DISTURBANCE_BITS) + (1 << DISTURBANCE_BITS))
            if i in basis.active:
                add_multiple(disturbance.cost, amount, basis.rows[i])
            else:
                disturbance.offsets[i] = amount
    return disturbance


def _without_optimum(basis: ExactBasis, row: int, sign: int, clock: Clock) -> Answer:
    """Nothing blocks the row's edge, so it is a Farkas sum, or a ray that lacks only a point to start from."""
    if row not in basis.active:
        contradiction = basis.farkas(row, sign)
        assert contradiction
        return contradiction
    program, ray = basis.program, basis.ray(row, sign)
    assert ray
    start = pivoted(ExactBasis(program._replace(cost={}), basis.active, basis.pins), clock)
    return start if start.point is None else Answer(start.point, {}, dense(ray, program.width))
