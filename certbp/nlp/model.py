"""The one floating model of a polynomial problem, with its ranges apart from its rows."""

import copy
from collections.abc import Sequence, Set
from functools import cached_property

import numpy as np

from ..exact.arrays import Floats
from ..exact.rationals import to_float
from ..exact.systems import System, typical_sizes
from ..kernel.facts import Range, narrowed
from ..kernel.lifting import Generator
from ..kernel.polynomial import Poly
from ..supervision.clock import Clock
from .floating import FloatPolys, normalised

Flags = np.ndarray
# Relative to the size of a row's terms.
FEASIBLE = 1e-7  # what a local solve may leave of it
NEARLY_FEASIBLE = 1e-5  # what a relaxation, or a solve at a degenerate point, may leave
ACTIVE = 1e-6  # with less slack it is taken to be tight

LEAST_REACH = 0.01  # of a variable's size, or of 1: so that a row can be tight at the origin
WIDEST_SAMPLED = 1e4  # a wider range is more likely a stand-in for none than a hint of the size
SHRUNK_SHARE = 1 / 3  # of the random points are spread over the orders of magnitude, since ranges are often generous
CORNERED_SHARE = 1 / 4  # of them have half their variables at an end of the range
FARTHEST = 1e12  # times its size: beyond this, floats cannot tell whether the rows hold
# Predicted seconds, as measured.
CALL_SECONDS, TERM_SECONDS, ENTRY_SECONDS = 1.5e-4, 4e-8, 3e-9


class NonlinearProgram:
    """Points are arrays in the order of `variables`. A `tight` array flags the rows that are held at zero."""

    def __init__(
        self,
        system: System,
        clock: Clock,
        variables: Sequence[str] | None = None,
        integers: Set[str] = frozenset(),
        is_charged: bool = True,
    ) -> None:
        self.system, self.clock, self._is_charged = system, clock, is_charged
        self.variables = system.variables if variables is None else variables
        self.is_integer = np.array([name in integers for name in self.variables], dtype=bool)
        # An implied generator repeats others, which defeats SLSQP.
        self.scalars = [g for g in system.generators if len(g.matrix) == 1 and g.name not in system.implied]
        self.rows = [g for g in self.scalars if not narrowed({}, g)]
        self.is_equality = np.array([g.is_equality for g in self.rows], dtype=bool)
        self.low, self.high = self._ranges()
        self.goal = normalised(system.objective - system.objective.constant)
        self.objective = FloatPolys([self.goal], self.variables)
        self.constraints = FloatPolys([normalised(g.poly) for g in self.rows], self.variables)
        self.matrices = [
            FloatPolys([entry for line in g.matrix for entry in line], self.variables) for g in matrices_of(system)
        ]
        self.sizes = self._sizes()
        self._least_reach = LEAST_REACH * np.minimum(self.sizes, 1)
        self._terms = self.objective.factors.size + self.constraints.factors.size

    def _ranges(self) -> tuple[Floats, Floats]:
        ranges: dict[str, Range] = {}
        for g in self.scalars:
            ranges |= narrowed(ranges, g)
        ends = [ranges.get(name, Range()) for name in self.variables]
        low = np.array([-np.inf if end.low is None else to_float(end.low) for end in ends])
        high = np.array([np.inf if end.high is None else to_float(end.high) for end in ends])
        return np.where(self.is_integer, np.ceil(low), low), np.where(self.is_integer, np.floor(high), high)

    def _sizes(self) -> Floats:
        """The ranges where they are modest, and else what evens out the terms."""

        def is_vast(ends: Range) -> bool:
            return any(end is not None and abs(end) > int(WIDEST_SAMPLED) for end in ends)

        telling = tuple(g for g in self.system.generators if not any(map(is_vast, narrowed({}, g).values())))
        logs = typical_sizes(System(self.system.objective, telling))
        return np.exp2(np.clip([logs.get(name, 0.0) for name in self.variables], -100, 100))

    def with_sizes(self, sizes: Floats) -> "NonlinearProgram":
        program = copy.copy(self)
        program.sizes, program._least_reach = sizes, LEAST_REACH * np.minimum(sizes, 1)
        return program

    def value(self, point: Floats) -> float:
        """Of `goal`: the objective less its constant, which may dwarf the rest, and scaled so as not to overflow."""
        return float(self.objective.values(point)[0])

    def reach(self, point: Floats) -> Floats:
        """The size against which a change of each variable is measured."""
        return np.abs(point) + self._least_reach

    def rounded(self, point: Floats) -> Floats:
        return np.where(self.is_integer, np.round(point) + 0.0, point)

    def violations(self, point: Floats, tight: Flags | None = None) -> Floats:
        """Of the rows, relative to their terms."""
        slacks = self._relative(self.constraints, point)
        return np.where(self.is_equality if tight is None else tight, np.abs(slacks), np.maximum(-slacks, 0))

    def violation(self, point: Floats, tight: Flags | None = None) -> float:
        """Of the rows and the matrices, at a point within the ranges."""
        if not np.isfinite(point).all() or self.is_beyond(point, FARTHEST).any():
            return np.inf
        worst = float(np.linalg.norm(self.violations(point, tight)))
        return float(max([worst, *(-least_eigenvalue(matrix, point)[0] for matrix in self.matrices)]))

    def is_nearly_feasible(self, point: Floats) -> bool:
        outside = np.maximum(self.low - point, point - self.high) / self.reach(point)
        misses = [*outside, *self.violations(point), *(-least_eigenvalue(m, point)[0] for m in self.matrices)]
        return all(miss < NEARLY_FEASIBLE for miss in misses)

    def is_beyond(self, point: Floats, multiple: float) -> Flags:
        """Which variables lie farther out than this multiple of their size, on a side that has no end."""
        has_no_end = np.isinf(np.where(point > 0, self.high, self.low))
        return has_no_end & (np.abs(point) > multiple * self._distances)

    @property
    def _distances(self) -> Floats:
        return np.maximum(np.maximum(self.sizes, 1), np.abs(np.clip(0, self.low, self.high)))

    def box(self, multiple: float) -> tuple[Floats, Floats]:
        """The ranges, with this multiple of the size in place of each end that is missing."""
        low, high = (np.where(np.isinf(e), np.sign(e) * multiple * self._distances, e) for e in (self.low, self.high))
        return low, high

    def active(self, point: Floats) -> list[Generator]:
        """The scalar generators that appear to be tight, the ends of ranges among them."""
        slacks = self._relative(self._all_scalars, point)
        return [g for g, slack in zip(self.scalars, slacks, strict=True) if g.is_equality or slack < ACTIVE]

    @cached_property
    def _all_scalars(self) -> FloatPolys:
        return FloatPolys([normalised(g.poly) for g in self.scalars], self.variables)

    def _relative(self, polys: FloatPolys, point: Floats) -> Floats:
        return polys.values(point) / (polys.magnitudes(self.reach(point)) + 1e-300)

    def has_singular_matrix(self, point: Floats) -> bool:
        spectra = (np.linalg.eigvalsh(_square(matrix, point)) for matrix in self.matrices)
        return any(values[0] < NEARLY_FEASIBLE * max(values[-1], 1) for values in spectra)

    def random_point(self, random: np.random.Generator) -> Floats:
        spread = self.sizes * random.choice([0.3, 1, 1, 3, 10])
        is_modest = self.high - self.low <= np.maximum(WIDEST_SAMPLED, 4 * self.sizes)
        middle = np.clip(0, self.low, self.high)
        low = np.where(is_modest, self.low, np.maximum(self.low, middle - spread))
        high = np.where(is_modest, self.high, np.minimum(self.high, middle + spread))
        point = low + random.random(len(low)) * (high - low)
        if random.random() < SHRUNK_SHARE:
            point = middle + (point - middle) * np.maximum(self.sizes, 4) ** -random.random(len(low))
        if random.random() < CORNERED_SHARE:
            ends = np.where(random.random(len(low)) < random.random(), low, high)
            point = np.where(random.random(len(low)) < 1 / 2, ends, point)
        return point

    def is_linear_in(self, moving: Flags) -> bool:
        degrees = (polys.degrees(moving).max(initial=0) for polys in (self.objective, self.constraints))
        return max(degrees) <= 1 and not self.matrices

    def charge(self, evaluations: float, entries: float = 0) -> None:
        """For evaluating all the rows and their slopes so often, each time with a dense solve of this size."""
        if self._is_charged:
            self.clock.work += evaluations * (CALL_SECONDS + TERM_SECONDS * self._terms + ENTRY_SECONDS * entries)


def matrices_of(system: System) -> list[Generator]:
    """The matrix generators, without those that only restate a norm constraint, whose scalar rows are smoother."""
    matrices = [g for g in system.generators if len(g.matrix) > 1 and not g.name.endswith(".cone")]
    scalars = {g.poly for g in system.generators if len(g.matrix) == 1} if matrices else set()
    return [g for g in matrices if _norm_row(g) not in scalars]


def _norm_row(g: Generator) -> Poly | None:
    """What an arrow matrix says, as one row. None for any other matrix."""
    bound, inner = g.matrix[0][0], (entry for i, line in enumerate(g.matrix[:-1]) for entry in line[:i])
    if any(inner) or any(line[i] != bound for i, line in enumerate(g.matrix)):
        return None
    return bound**2 - Poly.sum(entry**2 for entry in g.matrix[-1][:-1])


def least_eigenvalue(matrix: FloatPolys, point: Floats) -> tuple[float, Floats]:
    """With its derivative in each entry."""
    values, vectors = np.linalg.eigh(_square(matrix, point))
    return float(values[0]), np.outer(vectors[:, 0], vectors[:, 0]).ravel()


def _square(matrix: FloatPolys, point: Floats) -> Floats:
    order = round(matrix.count**0.5)
    return np.nan_to_num(matrix.values(point)).reshape(order, order)
