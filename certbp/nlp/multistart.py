"""The one multistart driver: local solves from many starts, and the distinct minimisers that they reach."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations, islice, product

import numpy as np

from ..exact.arrays import Floats
from ..kernel.polynomial import Monomial
from .local_solver import LARGEST_DENSE, LocalSolver
from .model import NonlinearProgram

SAME_POINT = 1e-4  # relative
SAME_VALUE = 1e-7  # relative to the objective's terms
MOST_ALIKE = 3  # tied minimisers that differ only outside the objective
MANY_TIES = 12  # more than these suggest a continuum of minimisers


class Multistart:
    """`found` holds the feasible local minimisers so far, lowest first."""

    def __init__(self, program: NonlinearProgram, solver: LocalSolver | None = None) -> None:
        self.program, self.variables = program, program.variables
        self.solver = solver or LocalSolver(program)
        self.found: list[Floats] = []
        self.escapes = self.solver.escapes
        self._random = np.random.default_rng(0)

    def random_starts(self, count: int) -> Iterator[Floats]:
        """The first lies beside the origin, where many minimisers are."""
        for k in range(count):
            yield self.program.random_point(self._random) * (1 if k else 0.01)

    def moment_starts(self, moments: Mapping[Monomial, float], count: int) -> Iterator[Floats]:
        """The mean of a relaxation's measure, and draws with its spread, which reach its several atoms."""
        mass = moments.get((), 0.0) or 1.0
        mean = np.array([moments.get((name,), 0.0) / mass for name in self.variables])
        squares = np.array([moments.get((name, name), 0.0) / mass for name in self.variables])
        spread = np.sqrt(np.maximum(squares - mean**2, 0))
        yield mean
        root = None
        if len(mean) <= LARGEST_DENSE and all(pair in moments for pair in combinations(self.variables, 2)):
            second = np.array(
                [[moments.get(tuple(sorted((a, b))), 0.0) for a in self.variables] for b in self.variables]
            )
            values, vectors = np.linalg.eigh(np.nan_to_num(second / mass - np.outer(mean, mean)))
            root = vectors * np.sqrt(np.maximum(values, 0))
        for k in range(count // 2):
            # An atom of little weight lies many standard deviations out.
            signs = self._random.choice([-1.0, 1.0], len(mean)) * (1, 3, 0.7, 10)[k % 4]
            step = signs * spread if root is None else root @ signs
            yield from (mean + step, mean - step)

    def minima(self, starts: Iterable[Floats]) -> Iterator[Floats]:
        """Each new minimiser as it is reached, so that a caller pays only for those that it takes."""
        return (end for start in starts if (end := self._solve_from(start)) is not None)

    def descend(self, starts: Iterable[Floats], stall_limit: int = 100) -> None:
        """Stops early once so many solves in a row have found neither a lower minimiser nor one that ties."""
        if self.program.matrices:  # an eigenvalue's kinks make each solve dear
            stall_limit = min(stall_limit, 2)
        stalled = 0
        for start in starts:
            ties, least = len(self.lowest()), self._least_value
            self._solve_from(start)
            is_progress = ties < len(self.lowest()) <= MANY_TIES or self._tie_ceiling < least
            stalled = 0 if is_progress else stalled + 1
            if stalled >= stall_limit * (1 if self.found else 2):
                return

    def _solve_from(self, start: Floats) -> Floats | None:
        self.program.clock.poll()
        escapes, end = len(self.escapes), self.solver.minimise(start)
        return end if len(self.escapes) == escapes and self.consider(end) else None

    def consider(self, point: Floats) -> bool:
        """Whether it is feasible and new, and so has joined `found`."""
        with np.errstate(all="ignore"):
            if not np.isfinite(point).all() or not self.program.is_nearly_feasible(point):
                return False
            tolerance = SAME_POINT * self.program.reach(point)
            if any((np.abs(point - other) <= tolerance).all() for other in self.found):
                return False
            self.found = sorted([*self.found, point], key=self.program.value)
        return True

    def consider_lattice(self) -> None:
        """On a continuum of minimisers, local solves never end on the simple ones."""
        size, ceiling = len(self.variables), self._tie_ceiling
        lattice = product(*[(0.0, 1.0, -1.0, 2.0, -2.0)[: 5 if size <= 3 else 3 if size <= 5 else 1]] * size)
        tied = (point for point in map(np.array, lattice) if self.program.value(point) <= ceiling)
        for point in islice(filter(self.program.is_nearly_feasible, tied), 2):
            if not any(np.array_equal(point, other) for other in self.found):
                self.found.insert(0, point)

    @property
    def _least_value(self) -> float:
        return self.program.value(self.found[0]) if self.found else np.inf

    @property
    def _tie_ceiling(self) -> float:
        if not self.found:
            return np.inf
        terms = self.program.objective.magnitudes(np.abs(self.found[0]) + 0.01 * self.program.sizes)[0]
        return self._least_value + SAME_VALUE * float(terms)

    def lowest(self) -> list[Floats]:
        """The minimisers that tie for the least value; few of those that differ only outside the objective."""
        program, ceiling, kept = self.program, self._tie_ceiling, list[Floats]()
        in_objective = np.isin(np.arange(len(self.variables)), program.objective.factors)
        for point in (point for point in self.found if program.value(point) <= ceiling):
            near = 1e-2 * (np.abs(point) + np.minimum(program.sizes, 1))
            if sum((np.abs(point - other) <= near)[in_objective].all() for other in kept) < MOST_ALIKE:
                kept.append(point)
        return kept
