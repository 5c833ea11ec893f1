"""Exact multipliers and points from floating ones, with no further solve. This is the search's inner loop."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpz, fmpz_mat

from ..exact.rationals import echelon, null_space, power_of_two
from ..exact.sparse import add_multiple, triangular
from ..kernel.polynomial import ONE, ZERO
from .active_set import Answer, Vector, dot
from .convex import ConvexProgram, Estimate, Sparse, mask_of, members_of, simple_near

GUESS_BITS = 30
MOST_DENSE_COLUMNS = 60  # up to these, flint's dense elimination is faster than a sparse one in Python
SPARSE_COLUMN = 8  # entries on average; with more, elimination fills the matrix
BALANCE_NOISE = 1e-11  # of the largest weight; a smaller one is taken for zero
STATIONARY_NOISE = 1e-8  # likewise where its row is then held tight, so that noise would do harm
CONSTANT = -1  # the column of an equation's constant term


def integer_row(row: Sequence[fmpq]) -> tuple[list[int], int]:
    """The row times the least number that makes it whole, and that number."""
    numerators, common = over_one_denominator(row)
    return list(map(int, numerators)), int(common)


def over_one_denominator(vector: Sequence[fmpq]) -> tuple[list[fmpz], fmpz]:
    numerators, denominator = fmpq_mat(1, len(vector), vector).numer_denom()
    return numerators.entries(), denominator


def primitive(vector: Sequence[fmpq]) -> list[fmpz]:
    """The shortest whole vector in the same direction."""
    numerators, _ = over_one_denominator(vector)
    divisor = reduce(fmpz.gcd, numerators, fmpz(0))
    return [numerator // divisor for numerator in numerators] if divisor > 1 else numerators


def solve_near(equations: list[list[int]], guess: Sequence[fmpq]) -> Vector | None:
    """A solution of the integer rows [a | b] that keeps the guess wherever the rows leave a choice."""
    solution, width = list(guess), len(guess)
    if not equations:
        return solution
    reduced, denominator, rank = fmpz_mat(equations).rref()
    pivots: list[int] = []
    for i in range(rank):
        column = pivots[-1] + 1 if pivots else 0
        while not reduced[i, column]:
            column += 1
        pivots.append(column)
    if width in pivots:
        return None
    free = [j for j in range(width) if j not in pivots] if rank < width else []
    for i, pivot in enumerate(pivots):
        solution[pivot] = (reduced[i, width] - sum((guess[j] * reduced[i, j] for j in free), ZERO)) / denominator
    return solution


def rounded(values: np.ndarray) -> Vector:
    """Short dyadic numbers that agree with `values` to GUESS_BITS bits of the largest."""
    shift = GUESS_BITS - math.frexp(np.abs(values).max(initial=0))[1]
    unit = power_of_two(-shift)
    return [unit * int(n) for n in np.rint(np.ldexp(values, shift)).tolist()]


def _product(row: Sparse, vector: Mapping[int, fmpq]) -> fmpq:
    return sum((entry * vector[j] for j, entry in row.items() if j in vector), ZERO)


def _sparse(vector: Iterable[fmpq]) -> Sparse:
    return {j: entry for j, entry in enumerate(vector) if entry}


def _solve_sparse(equations: Iterable[Sparse], guess: Sparse) -> Sparse | None:
    """As `solve_near`. The unknowns are the keys of `guess`, and each equation has its constant under CONSTANT."""
    system = triangular(equations, guess)
    if system.rest:
        return None
    values = system.values(guess | {CONSTANT: ONE})
    return {key: values[key] for key in guess}


def _support(weights: np.ndarray, share: float) -> list[int]:
    """Where the weights exceed this share of the largest, the largest first."""
    sizes = np.abs(weights)
    return list(np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > share * sizes.max(initial=0))].tolist())


def exact_optimum(program: ConvexProgram, tight: int, estimate: Estimate | None) -> Answer:
    """As `program.solve`, but from one sparse system wherever the floats have found the right rows."""
    recovered = None if estimate is None else _recover_optimum(program, tight | program.equations, estimate)
    return recovered or program.solve(tight, estimate)


def _recover_optimum(program: ConvexProgram, tight: int, estimate: Estimate) -> Answer | None:
    """Solve for the point and, in the columns after it, the multipliers."""
    if estimate.point is None or estimate.weights is None or not np.isfinite(estimate.point).all():
        return None
    size, support = len(program.variables), _support(estimate.weights, STATIONARY_NOISE)
    active = sorted({*support, *members_of(tight | mask_of(program.slacks(estimate) == 0))})
    equations = [program.rows[i] | ({CONSTANT: b} if (b := program.constants[i]) else {}) for i in active]
    guess = dict(enumerate(map(simple_near, estimate.point.tolist())))
    gradient = [dict(row) for row in program.hessian or [{}] * size]
    for j, slope in program.slopes.items():
        gradient[j][CONSTANT] = slope
    for i in support:
        guess[size + i] = simple_near(estimate.weights[i]) * program.cost_unit / program.row_units[i]
        for j, entry in program.rows[i].items():
            gradient[j][size + i] = -entry
    if (solution := _solve_sparse(equations + gradient, guess)) is None:
        return None
    multipliers = {i: solution[size + i] for i in support}
    if any(weight < ZERO and not tight >> i & 1 for i, weight in multipliers.items()):
        return None
    is_inside = all(_product(row, solution) + b >= ZERO for row, b in zip(program.rows, program.constants, strict=True))
    return Answer([solution[j] for j in range(size)], multipliers) if is_inside else None


class _WholeColumns(NamedTuple):
    """A line for each column of the rows with the cost below them, times the least number that makes it whole."""

    table: np.ndarray
    matrix: fmpz_mat  # the same
    scales: list[int]


class Leaves:
    """Multipliers m for which objective - sum m_i row_i is bounded below; or, with `farkas`, the rows' sum is constant.

    That holds when the linear part cancels along every direction in which the Hessian vanishes. A row that involves
    one such direction alone takes up whatever is left there, so that only a small system needs solving.
    """

    def __init__(self, program: ConvexProgram, farkas: bool) -> None:
        self.program, self.farkas = program, farkas
        self.rows, self.cost, self.width = program.rows, {} if farkas else program.slopes, len(program.variables)
        self.curved = bool(program.hessian) and not farkas
        if self.curved:
            hessian = program.data.hessian
            flat = list(map(_sparse, null_space(hessian, self.width)))
            *self.rows, self.cost = (_sparse(_product(v, row) for v in flat) for row in (*self.rows, self.cost))
            self.width, self._pivots = len(flat), list(echelon(hessian))
            self._inverse = fmpq_mat([[hessian[i][j] for j in self._pivots] for i in self._pivots]).inv()
        self.is_sparse = self.width > MOST_DENSE_COLUMNS and sum(map(len, self.rows)) < SPARSE_COLUMN * self.width
        self.units = [(ONE if farkas else program.cost_unit) / unit for unit in program.row_units]

    @cached_property
    def _whole(self) -> _WholeColumns:
        dense = ([row.get(j, ZERO) for row in (*self.rows, self.cost)] for j in range(self.width))
        columns = list(map(integer_row, dense))
        table = np.array([column for column, _ in columns], dtype=object).reshape(self.width, len(self.rows) + 1)
        return _WholeColumns(table, fmpz_mat(*table.shape, table.ravel().tolist()), [scale for _, scale in columns])

    def recover(self, weights: np.ndarray, tight: int) -> tuple[fmpq, Sparse] | None:
        """The bound and its multipliers. For `farkas` they are whole, and the rows sum to at most -1."""
        absorbers: dict[int, int] = {}
        unknowns = []
        for i in _support(weights, BALANCE_NOISE):
            if len(self.rows[i]) != 1 or absorbers.setdefault(next(iter(self.rows[i])), i) != i:
                unknowns.append(i)
        guess = {i: value * self.units[i] for i, value in zip(unknowns, rounded(weights[unknowns]), strict=True)}
        multipliers = (self._balance_sparse if self.is_sparse else self._balance_dense)(guess, absorbers)
        if multipliers is None:
            return None
        rest = (self._rest_sparse if self.is_sparse else self._rest_dense)(multipliers, absorbers)
        multipliers |= {i: rest[j] / self.rows[i][j] for j, i in absorbers.items()}
        tight |= self.program.equations
        if any(weight < ZERO and not tight >> i & 1 for i, weight in multipliers.items()):
            return None
        bound = -sum((weight * self.program.constants[i] for i, weight in multipliers.items()), ZERO)
        if self.farkas:
            *whole, _ = primitive([*multipliers.values(), bound])
            return (ONE, dict(zip(multipliers, map(fmpq, whole), strict=True))) if bound > 0 else None
        return bound + self.program.objective.constant - self._curvature_loss(multipliers), multipliers

    def _balance_dense(self, guess: Sparse, absorbed: Container[int]) -> Sparse | None:
        equations = self._whole.table[[j for j in range(self.width) if j not in absorbed]][:, [*guess, -1]].tolist()
        solution = solve_near([equation for equation in equations if any(equation)], list(guess.values()))
        return None if solution is None else dict(zip(guess, solution, strict=True))

    def _rest_dense(self, multipliers: Sparse, columns: Iterable[int]) -> Sparse:
        """What the weighted rows leave of the cost, in these columns."""
        numerators, denominator = over_one_denominator(list(multipliers.values()))
        weights = fmpz_mat(len(self.rows) + 1, 1)
        weights[len(self.rows), 0] = denominator
        for i, numerator in zip(multipliers, numerators, strict=True):
            weights[i, 0] = -numerator
        sums, scales = (self._whole.matrix * weights).entries(), self._whole.scales
        return {j: fmpq(sums[j], denominator * scales[j]) for j in columns}

    def _rest_sparse(self, multipliers: Sparse, columns: Iterable[int]) -> Sparse:
        rest = {j: self.cost.get(j, ZERO) for j in columns}
        for i, weight in multipliers.items():
            for j, entry in self.rows[i].items():
                if j in rest:
                    rest[j] -= weight * entry
        return rest

    def _balance_sparse(self, guess: Sparse, absorbed: Container[int]) -> Sparse | None:
        equations = defaultdict(dict, {j: {CONSTANT: -c} for j, c in self.cost.items() if j not in absorbed})
        for i in guess:
            for j, entry in self.rows[i].items():
                if j not in absorbed:
                    equations[j][i] = entry
        return _solve_sparse(equations.values(), guess)

    def _curvature_loss(self, multipliers: Sparse) -> fmpq:
        if not self.curved:
            return ZERO
        rest = dict(self.program.slopes)
        for i, weight in multipliers.items():
            add_multiple(rest, -weight, self.program.rows[i])
        slope = [rest.get(j, ZERO) for j in self._pivots]
        return dot(slope, (self._inverse * fmpq_mat(len(slope), 1, slope)).entries()) / 2
