"""A primal-dual interior-point method at any precision, for small programs whose equations have rank one.

    maximise u[0]  with  sum over blocks of  weight[i] * v_i' X v_i  +  (F u)[i]  =  b[i],  each X semidefinite.

An identity of polynomials has that form at sample points. The Schur complement is then an entrywise product of two
matrix products, which flint does quickly. The direction is Helmberg, Kojima and Monteiro's, with Mehrotra's corrector.
"""

from collections.abc import Iterator, Sequence
from operator import mul
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx

from ..exact.arrays import Floats
from ..exact.multiprecision import magnitude
from ..supervision.clock import Clock

START = 1000  # each X starts at this multiple of the identity, which should exceed the solution
CAUTIOUS_STEP, BOLD_STEP = 0.85, 0.98  # of the way to the boundary: after a short predictor, and after a full one
SHORTEST_STEP = 1e-4  # below this on both sides the method has stalled
ITERATIONS_PER_BIT = 0.6  # twice what an ordinary run takes to halve its gap
SPARE_ITERATIONS = 40  # to become feasible


class SampledBlock(NamedTuple):
    vectors: arb_mat  # v_i by rows
    weighted: arb_mat  # weight[i] * v_i by rows


class Sampled(NamedTuple):
    blocks: Sequence[SampledBlock]
    free: arb_mat  # F, with independent columns
    rhs: arb_mat  # b, a column


class Iterate(NamedTuple):
    grams: list[arb_mat]
    free: list[arb]
    dual: list[arb]
    is_feasible: bool  # whether `grams` and `free` meet the equations
    error: arb  # about how far free[0] lies below the maximum


class _Direction(NamedTuple):
    grams: list[arb_mat]
    slacks: list[arb_mat]
    free: arb_mat
    dual: arb_mat


def precision(base: int, depth: int) -> int:
    """The bits that resolve a gap of 2^-depth: the Schur complement's condition grows as its square."""
    return base + 2 * depth


def predicted_seconds(equations: int, free: int, orders: Sequence[int], base: int, depth: int) -> float:
    """Roughly what it takes to reach a gap of 2^-depth."""
    products = 0.7 * (equations + free) ** 3 + sum(
        2 * equations**2 * n + 8 * equations * n**2 + 24 * n**3 for n in orders
    )
    entries = sum(equations**2 + 6 * equations * n + 10 * n**2 + 300 for n in orders) + 2 * (equations + free) ** 2
    per_product = 6e-8 * (precision(base, depth // 2) / 512) ** 1.3
    return (15 + depth / 4) * (per_product * products + 1e-6 * entries)


def iterates(problem: Sampled, base: int, depth: int, clock: Clock) -> Iterator[Iterate]:
    """Ever better ones, until the gap is 2^-depth or the method stalls. `base` bits cover the data's own condition."""
    state = _State(problem)
    for _ in range(SPARE_ITERATIONS + int(ITERATIONS_PER_BIT * depth)):
        clock.poll()
        reached = max(-magnitude(state.gap), 0)
        if reached > depth:
            return
        with ctx.workprec(precision(base, reached)):
            try:
                is_moving = state.advance()
            except (ZeroDivisionError, np.linalg.LinAlgError):  # definiteness is lost to rounding
                return
            iterate = state.iterate()
        yield iterate
        if not is_moving:
            return


class _Cone:
    """A definite matrix with a W such that W matrix W' is about the identity. In W's frame doubles are enough."""

    def __init__(self, order: int, size: int) -> None:
        self.matrix = _from_floats(np.eye(order) * size)
        self._whitening = _from_floats(np.eye(order) / size**0.5)

    def _whitened(self, matrix: arb_mat) -> Floats:
        entries = ((self._whitening * matrix).mid() * self._whitening.transpose()).entries()
        return np.array(list(map(float, entries))).reshape(matrix.nrows(), -1)

    def room(self, direction: arb_mat) -> float:
        """The step along `direction` that reaches the boundary."""
        least = np.linalg.eigvalsh(self._whitened(direction))[0]
        if not np.isfinite(least):
            raise np.linalg.LinAlgError
        return -1 / least if least < 0 else np.inf

    def move(self, direction: arb_mat, step: float) -> None:
        self.matrix = (self.matrix + direction * arb(step)).mid()
        root = np.linalg.cholesky(self._whitened(self.matrix))
        self._whitening = (_from_floats(np.linalg.inv(root)) * self._whitening).mid()

    def inverse(self) -> arb_mat:
        return self.matrix.solve(_from_floats(np.eye(self.matrix.nrows())), algorithm="approx").mid()


class _State:
    def __init__(self, problem: Sampled) -> None:
        self.problem = problem
        orders = [block.vectors.ncols() for block in problem.blocks]
        self.grams, self.slacks = [_Cone(n, START) for n in orders], [_Cone(n, 1) for n in orders]
        self.free, self.dual = arb_mat(problem.free.ncols(), 1), arb_mat(problem.rhs.nrows(), 1)
        self.dimension = sum(orders)
        self.gap = arb(START * self.dimension)
        self.infeasibility = arb(START)  # about the size of the equations' residual, which each step cuts in proportion

    def iterate(self) -> Iterate:
        ceiling = (self.problem.rhs.transpose() * self.dual)[0, 0]
        error = (self.gap + self.infeasibility + abs(ceiling - self.free[0, 0])).mid()
        grams = [cone.matrix for cone in self.grams]
        return Iterate(grams, self.free.entries(), self.dual.entries(), self.infeasibility == 0, error)

    def advance(self) -> bool:
        """One step. False if it was too short to be of use."""
        inverses = [cone.inverse() for cone in self.slacks]
        system = self._newton_system(inverses)
        excesses = [
            (_adjoint(block, self.dual) - slack.matrix).mid()
            for block, slack in zip(self.problem.blocks, self.slacks, strict=True)
        ]
        predictor = self._direction(system, inverses, excesses, [z * 0 for z in inverses])
        primal, dual = self._steps(predictor, 1.0)
        shrinkage = float(self._gap_after(predictor, primal, dual) / self.gap)
        target = (self.gap / self.dimension * min(max(shrinkage, 1e-3), 1.0) ** 2).mid()
        pulls = [
            (z * target - (dx * ds).mid() * z).mid()
            for z, dx, ds in zip(inverses, predictor.grams, predictor.slacks, strict=True)
        ]
        corrector = self._direction(system, inverses, excesses, pulls)
        primal, dual = self._steps(corrector, CAUTIOUS_STEP + (BOLD_STEP - CAUTIOUS_STEP) * min(primal, dual))
        self.gap = self._gap_after(corrector, primal, dual)
        for cone, change in zip(self.grams, corrector.grams, strict=True):
            cone.move(change, primal)
        for cone, change in zip(self.slacks, corrector.slacks, strict=True):
            cone.move(change, dual)
        self.free = (self.free + corrector.free * arb(primal)).mid()
        self.dual = (self.dual + corrector.dual * arb(dual)).mid()
        self.infeasibility = (self.infeasibility * (1 - primal)).mid()
        return max(primal, dual) > SHORTEST_STEP

    def _newton_system(self, inverses: Sequence[arb_mat]) -> arb_mat:
        """[[M, -F], [F', 0]], with M the Schur complement."""
        count, free = self.dual.nrows(), self.problem.free
        schur = arb_mat(count, count)
        for block, gram, inverse in zip(self.problem.blocks, self.grams, inverses, strict=True):
            left = (block.weighted * gram.matrix).mid() * block.weighted.transpose()
            right = (block.vectors * inverse).mid() * block.vectors.transpose()
            schur += arb_mat(count, count, list(map(mul, left.entries(), right.entries())))
        rows = [own + border for own, border in zip(schur.tolist(), (-free).tolist(), strict=True)]
        rows += [border + [arb(0)] * free.ncols() for border in free.transpose().tolist()]
        return arb_mat(rows).mid()

    def _direction(
        self, system: arb_mat, inverses: Sequence[arb_mat], excesses: Sequence[arb_mat], pulls: Sequence[arb_mat]
    ) -> _Direction:
        """Newton's step to feasibility and to X + dX = pull - X dS Z, where Z is the inverse of the slack S."""
        problem, grams = self.problem, [cone.matrix for cone in self.grams]
        top = problem.free * self.free - problem.rhs
        for block, x, z, excess, pull in zip(problem.blocks, grams, inverses, excesses, pulls, strict=True):
            top += _apply(block, (pull - (x * excess).mid() * z).mid())
        bottom = -problem.free.transpose() * self.dual
        bottom[0, 0] += 1
        right = _column(top.entries() + bottom.entries())
        solution = system.solve(right, algorithm="approx").entries()
        dual, free = _column(solution[: top.nrows()]), _column(solution[top.nrows() :])
        slacks = [
            (_adjoint(block, dual) + excess).mid() for block, excess in zip(problem.blocks, excesses, strict=True)
        ]
        changes = [
            _symmetric(pull - x - (x * ds).mid() * z)
            for x, z, ds, pull in zip(grams, inverses, slacks, pulls, strict=True)
        ]
        return _Direction(changes, slacks, free, dual)

    def _steps(self, direction: _Direction, share: float) -> tuple[float, float]:
        primal = min(map(_Cone.room, self.grams, direction.grams))
        dual = min(map(_Cone.room, self.slacks, direction.slacks))
        return min(share * primal, 1.0), min(share * dual, 1.0)

    def _gap_after(self, direction: _Direction, primal: float, dual: float) -> arb:
        total = arb(0)
        for x, s, dx, ds in zip(self.grams, self.slacks, direction.grams, direction.slacks, strict=True):
            total += sum(map(mul, (x.matrix + dx * arb(primal)).entries(), (s.matrix + ds * arb(dual)).entries()))
        return total.mid()


def _apply(block: SampledBlock, matrix: arb_mat) -> arb_mat:
    """weight[i] * v_i' matrix v_i, as a column."""
    rows = zip((block.weighted * matrix).tolist(), block.vectors.tolist(), strict=True)
    return _column([sum(map(mul, left, right)) for left, right in rows])


def _adjoint(block: SampledBlock, dual: arb_mat) -> arb_mat:
    """The sum of dual[i] * weight[i] * v_i v_i'."""
    scaled = [[y * entry for entry in row] for y, row in zip(dual.entries(), block.vectors.tolist(), strict=True)]
    return _symmetric(block.weighted.transpose() * arb_mat(scaled).mid())


def _symmetric(matrix: arb_mat) -> arb_mat:
    return ((matrix + matrix.transpose()) * arb(0.5)).mid()


def _column(entries: list[arb]) -> arb_mat:
    return arb_mat(len(entries), 1, entries).mid()


def _from_floats(matrix: Floats) -> arb_mat:
    return arb_mat(matrix.tolist())
