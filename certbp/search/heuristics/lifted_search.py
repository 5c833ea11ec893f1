"""Local search with at most a linear follower: fix the integers and the follower's basis, and solve for the rest."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...exact.arrays import Floats
from ...exact.rationals import to_float
from ...exact.systems import System
from ...kernel.lifting import auxiliary_variables
from ...lp.masks import mask_of, members_of
from ...nlp.floating import FloatPolys
from ...nlp.lattice import LatticeWalk
from ...nlp.local_solver import INTEGER_SECONDS, LocalSolver
from ...nlp.model import ACTIVE, FEASIBLE, Flags, NonlinearProgram
from ..context import Context
from .candidates import Candidates
from .perturbation import perturbed

NEGLIGIBLE = 1e-9  # for the follower's multipliers, which are scaled to about 1
REAL_GAIN = 1e-4  # relative
STALL_LIMIT = 3  # local solves for each variable
RANDOM_STARTS = 3  # before a point is worth perturbing
PERTURBING_SHARE = 2  # times the work of each other kind of start, since it finds the most
RESPONSE_SECONDS = 3e-4  # predicted


class _End(NamedTuple):
    violation: float  # 0 if it is small enough
    value: float
    point: Floats


class LiftedSearch:
    def __init__(self, context: Context, candidates: Candidates, random: np.random.Generator) -> None:
        self.context, self.candidates, self.random, model = context, candidates, random, context.model
        generators = (*context.follower_rows, *context.leader_rows)
        names = [*model.variables, *auxiliary_variables(generators)]
        self.program = NonlinearProgram(System(model.objective, generators), context.clock, names, model.integers)
        self.has_cheap_check = True
        self._follower_rows = FloatPolys([g.poly for g in context.follower_rows], names)
        self._current: _End | None = None  # the point that is being perturbed
        self._stalled = self._random_starts = 0
        self._repaired: set[tuple[bytes, int]] = set()
        # The kinds of start take turns by the work that each has had.
        self._spent: dict[Callable[[], None], float] = {self._from_random: 0.0, self._from_perturbed: 0.0}
        if model.integers and not model.follower_variables and not self._is_only_boxed:
            self._spent[self._from_linear_part] = INTEGER_SECONDS
            if self.program.is_linear_in(np.ones(len(names), dtype=bool)):  # then HiGHS's point is the best start
                self._spent[self._from_linear_part], self._random_starts = -INTEGER_SECONDS, RANDOM_STARTS

    @cached_property
    def _lattice(self) -> LatticeWalk:
        return LatticeWalk(self.program)

    @property
    def _is_only_boxed(self) -> bool:
        """Whether the integers decide everything, and need only keep to their ranges."""
        return self._lattice.moves_all and not len(self._lattice.is_equality)

    def is_answer_optimal(self, point: Floats) -> bool:
        if (basis := self._basis(point)) is None:
            return False
        rows = self._follower_rows
        return not basis & mask_of(rows.values(point) > ACTIVE * rows.magnitudes(self.program.reach(point)))

    def adopt(self, point: Floats) -> None:
        """Find a point that is as good as this one, which is nearly feasible."""
        program, point = self.program, self.program.rounded(point)
        if (basis := self._basis(point)) is None:
            return
        solver = self._solver(basis, point)
        if not program.is_linear_in(~program.is_integer):
            self._record(solver, solver.minimise(point))
            self._record(solver, solver.project(point))  # the descent may have strayed
        elif (key := (point[program.is_integer].tobytes(), basis)) not in self._repaired:
            self._repaired.add(key)
            self.candidates.repair(point)
            self._record(solver, point)

    def start_from(self, point: Floats, tight: int = 0) -> bool:
        """`tight` holds follower's rows that may as well be tight."""
        program = self.program
        if program.is_integer.any():
            is_binary = (program.high - program.low)[program.is_integer].max() <= 1
            if not (is_binary and self._lattice.moves_all):
                point = self._solver(tight).minimise(point)
            point = program.rounded(point)
            if not self._lattice.moves_all and self._complete(point):
                return True
            point = self._lattice.walk(point, self.random)
        self._complete(point)
        return True

    def restart(self) -> None:
        """From a point that no relaxation has suggested."""
        clock = self.program.clock
        is_early = self._random_starts < RANDOM_STARTS
        kind, before = self._from_random if is_early else min(self._spent, key=self._spent.__getitem__), clock.work
        kind()
        self._spent[kind] += (clock.work - before) / (PERTURBING_SHARE if kind == self._from_perturbed else 1)

    def _from_random(self) -> None:
        self._random_starts += 1
        self.start_from(self.program.random_point(self.random))

    def _near_current(self) -> Floats:
        if self._current is None:
            return self.program.random_point(self.random)
        return perturbed(self.program, self._current.point, self.random)

    def _from_perturbed(self) -> None:
        point = self.program.rounded(self._near_current())
        if self.program.is_integer.any() and self._lattice.moves_all:
            point = self._lattice.walk(point, self.random)
        self._complete(point, is_independent=False)

    def _from_linear_part(self) -> None:
        """Fix enough variables to leave a mixed-integer linear program, and solve that."""
        program, point = self.program, self._near_current()
        point = program.rounded(self._solver(0).minimise(point) if self.random.random() < 1 / 2 else point)
        is_fixed = _linearising_set(program, self.random)
        low, high = (np.where(is_fixed, point, end) for end in (program.low, program.high))
        if (found := LocalSolver(program, (low, high)).solve_with_integers(point)) is not None:
            self._complete(program.rounded(found), is_independent=False)

    def _complete(self, point: Floats, is_independent: bool = True) -> bool:
        """Keep the integers, let the follower answer, and descend on that basis. Whether the end is feasible."""
        self.context.clock.poll()
        if (basis := self._basis(point)) is None:
            point = self._solver(0, point).minimise(point)  # to where the follower has an answer
            if (basis := self._basis(point)) is None:
                return False
        solver = self._solver(basis, point)
        return self._record(solver, solver.minimise(self._answered(point, basis), is_independent), is_independent)

    def _answered(self, point: Floats, basis: int) -> Floats:
        """With the follower's variables moved onto the rows of its basis."""
        if not basis:
            return point
        rows, own = list(members_of(basis)), np.isin(self.program.variables, self.context.follower.variables)
        slopes, slacks = self._follower_rows.jacobian(point)[rows] * own, self._follower_rows.values(point)[rows]
        return point - np.linalg.lstsq(slopes, slacks)[0]

    def _record(self, solver: LocalSolver, point: Floats, is_independent: bool = False) -> bool:
        """Whether the point is feasible."""
        violation = solver.violation(point)
        if is_feasible := violation <= FEASIBLE:
            self.candidates.add(point, is_independent=is_independent)
        self._move_to(_End(0.0 if is_feasible else violation, self.candidates.value(point), point))
        return is_feasible

    def _move_to(self, end: _End) -> None:
        """If it is better. A point that has long led nowhere is given up, so that no one valley takes all the time."""
        current, self._stalled = self._current, self._stalled + 1
        if math.isfinite(end.violation) and (current is None or end[:2] < current[:2]):
            if current is None or not np.allclose(end[:2], current[:2], rtol=REAL_GAIN, atol=NEGLIGIBLE):
                self._stalled = 0
            self._current = end
        elif self._stalled > STALL_LIMIT * len(end.point):
            self._current = None

    def _basis(self, point: Floats) -> int | None:
        """The rows on which the follower has multipliers, at the leader's part of the point."""
        if not self.context.model.follower_cost.degree:  # every feasible answer is optimal, with no multipliers
            return 0
        follower = self.context.follower
        self.context.clock.work += RESPONSE_SECONDS
        slacks = self._follower_rows.values(point) / np.array([to_float(unit) for unit in follower.cone.row_units])
        weights = follower.respond(slacks) if np.isfinite(slacks).all() else None
        return None if weights is None else mask_of(np.abs(weights) > NEGLIGIBLE)

    def _solver(self, tight: int, whole: Floats | None = None) -> LocalSolver:
        """With these rows of the follower tight, and the integers as they are at `whole`."""
        program = self.program
        low, high, flags = program.low.copy(), program.high.copy(), program.is_equality.copy()
        for g in (self.context.follower_rows[i] for i in members_of(tight)):
            if g in program.rows:
                flags[program.rows.index(g)] = True
            else:
                (name,) = g.poly.variables
                j = program.variables.index(name)
                low[j] = high[j] = to_float(-g.poly.constant / g.poly.coefficient(name))
        if whole is not None:
            low, high = (np.where(program.is_integer, whole, end) for end in (low, high))
        return LocalSolver(program, (low, high), flags)


def _linearising_set(program: NonlinearProgram, random: np.random.Generator) -> Flags:
    """A few variables that leave the problem linear once they are fixed. Each call may give others."""
    size = len(program.variables)
    is_free = np.append(np.ones(size, dtype=bool), False)  # the last stands for the factor 1
    terms = [program.objective.factors, program.constraints.factors]
    while True:
        products = np.concatenate([factors[:, is_free[factors].sum(axis=0) > 1].ravel() for factors in terms])
        counts = np.bincount(products, minlength=size + 1) * is_free
        if not counts.any():
            return ~is_free[:size]
        is_free[np.argmax(counts * random.uniform(0.5, 1, size + 1))] = False
