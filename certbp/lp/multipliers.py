"""Exact multipliers from floating ones, with no further solve. This is the search's inner loop."""

import math
from collections.abc import Container, Iterable

import numpy as np
from flint import fmpq, fmpq_mat

from ..exact.elimination import add_multiple, dot
from ..exact.linear import LinearSystem, primitive
from ..exact.rationals import echelon, null_space, power_of_two
from ..kernel.polynomial import ONE, ZERO
from .convex import ConvexProgram
from .program import Sparse, Vector, sparse

GUESS_BITS = 30
MOST_ORDERED_COLUMNS = 60  # beyond these, pivots are chosen to keep the rows sparse, not for their large weights
MOST_CURVED_COLUMNS = 150  # the Hessian's inverse is dense, so a larger program is left to its exact basis
BALANCE_NOISE = 1e-11  # of the largest weight; a smaller one is taken for zero


def rounded(values: np.ndarray) -> Vector:
    """Short dyadic numbers that agree with `values` to GUESS_BITS bits of the largest."""
    shift = GUESS_BITS - math.frexp(np.abs(values).max(initial=0))[1]
    unit = power_of_two(-shift)
    return [unit * int(n) for n in np.rint(np.ldexp(values, shift)).tolist()]


def _support(weights: np.ndarray, share: float) -> list[int]:
    """Where the weights exceed this share of the largest, the largest first."""
    sizes = np.abs(weights)
    return list(np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > share * sizes.max(initial=0))].tolist())


class MultiplierRecovery:
    """Multipliers m for which objective - sum m_i row_i is bounded below; or, with `farkas`, the rows' sum is constant.

    That holds when the linear part cancels along every direction in which the Hessian vanishes. A row that involves
    one such direction alone takes up whatever is left there, so that only a small system needs solving.
    """

    def __init__(self, program: ConvexProgram, farkas: bool) -> None:
        self.program, self.farkas = program, farkas
        self.rows, self.cost, self.width = program.rows, {} if farkas else program.slopes, len(program.variables)
        self.curved = bool(program.hessian) and not farkas
        self.is_too_large = self.curved and self.width > MOST_CURVED_COLUMNS
        if self.curved and not self.is_too_large:
            hessian = [[row.get(j, ZERO) for j in range(self.width)] for row in program.hessian]
            flat = list(map(sparse, null_space(hessian, self.width)))
            *self.rows, self.cost = (sparse([dot(v, row) for v in flat]) for row in (*self.rows, self.cost))
            self.width, self._pivots = len(flat), list(echelon(hessian))
            self._inverse = fmpq_mat([[hessian[i][j] for j in self._pivots] for i in self._pivots]).inv()
        self.units = [(ONE if farkas else program.cost_unit) / unit for unit in program.row_units]

    def recover(self, weights: np.ndarray, tight: int) -> tuple[fmpq, Sparse] | None:
        """The bound and its multipliers. For `farkas` they are whole, and the rows sum to at most -1."""
        if self.is_too_large:
            return None
        absorbers: dict[int, int] = {}
        unknowns = []
        for i in _support(weights, BALANCE_NOISE):
            if len(self.rows[i]) != 1 or absorbers.setdefault(next(iter(self.rows[i])), i) != i:
                unknowns.append(i)
        guess = {i: value * self.units[i] for i, value in zip(unknowns, rounded(weights[unknowns]), strict=True)}
        multipliers = self._balance(guess, absorbers)
        if multipliers is None:
            return None
        rest = self._rest(multipliers, absorbers)
        multipliers |= {i: rest[j] / self.rows[i][j] for j, i in absorbers.items()}
        tight |= self.program.equations
        if any(weight < ZERO and not tight >> i & 1 for i, weight in multipliers.items()):
            return None
        bound = -sum((weight * self.program.constants[i] for i, weight in multipliers.items()), ZERO)
        if self.farkas:
            *whole, _ = primitive([*multipliers.values(), bound])
            return (ONE, dict(zip(multipliers, map(fmpq, whole), strict=True))) if bound > 0 else None
        return bound + self.program.objective.constant - self._curvature_loss(multipliers), multipliers

    def _rest(self, multipliers: Sparse, columns: Iterable[int]) -> Sparse:
        """What the weighted rows leave of the cost, in these columns."""
        rest = {j: self.cost.get(j, ZERO) for j in columns}
        for i, weight in multipliers.items():
            for j, entry in self.rows[i].items():
                if j in rest:
                    rest[j] -= weight * entry
        return rest

    def _balance(self, guess: Sparse, absorbed: Container[int]) -> Sparse | None:
        """Multipliers next to the guess that cancel the cost in the other columns."""
        equations: dict[int, Sparse] = {j: {} for j in self.cost if j not in absorbed}
        for i in guess:
            for j, entry in self.rows[i].items():
                if j not in absorbed:
                    equations.setdefault(j, {})[i] = entry
        system = LinearSystem.of(list(equations.values()), guess if self.width <= MOST_ORDERED_COLUMNS else None)
        return system.solve([self.cost.get(j, ZERO) for j in equations], guess)

    def _curvature_loss(self, multipliers: Sparse) -> fmpq:
        if not self.curved:
            return ZERO
        rest = dict(self.program.slopes)
        for i, weight in multipliers.items():
            add_multiple(rest, -weight, self.program.rows[i])
        slope = fmpq_mat(len(self._pivots), 1, [rest.get(j, ZERO) for j in self._pivots])
        return (slope.transpose() * (self._inverse * slope))[0, 0] / 2
