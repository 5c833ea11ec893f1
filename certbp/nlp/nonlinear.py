"""A whole problem in floats, with its ranges apart from its rows."""

import copy
from collections.abc import Sequence, Set

import numpy as np

from ..exact.arrays import Floats
from ..exact.rationals import to_float
from ..exact.systems import System, typical_sizes
from ..kernel.facts import Facts, Range, narrowed
from ..supervision.clock import Clock
from .descent import least_eigenvalue
from .floating import FloatPolys, normalised

Flags = np.ndarray
FEASIBLE = 1e-7  # relative to a row's terms: what a local solve may leave of it
LEAST_REACH = 0.01  # of a variable's size, or of 1: so that a row can be tight at the origin
WIDEST_SAMPLED = 1e4  # a wider range is more likely a stand-in for none than a hint of the size
SHRUNK_SHARE = 1 / 3  # of the random points are spread over the orders of magnitude, since ranges are often generous
CORNERED_SHARE = 1 / 4  # of them have half their variables at an end of the range
FAR = 1e12  # times its size: a variable beyond this has run off
# Predicted seconds, as measured.
CALL_SECONDS, TERM_SECONDS, ENTRY_SECONDS = 1.5e-4, 4e-8, 3e-9


class NonlinearProgram:
    """Points are arrays in the order of `variables`. A `tight` array flags the rows that are held at zero."""

    def __init__(self, system: System, variables: Sequence[str], integers: Set[str], clock: Clock) -> None:
        self.system, self.variables, self.clock = system, variables, clock
        self.is_integer = np.array([name in integers for name in variables], dtype=bool)
        ranges = Facts({g.name: g for g in system.generators}, integers).ranges
        ends = [ranges.get(name, Range()) for name in variables]
        low = np.array([-np.inf if end.low is None else to_float(end.low) for end in ends])
        high = np.array([np.inf if end.high is None else to_float(end.high) for end in ends])
        self.low, self.high = np.where(self.is_integer, [np.ceil(low), np.floor(high)], [low, high])
        self.rows = [g for g in system.generators if len(g.matrix) == 1 and not narrowed({}, g)]
        self.is_equality = np.array([g.is_equality for g in self.rows], dtype=bool)
        self.objective = FloatPolys([system.objective - system.objective.constant], variables)
        self.constraints = FloatPolys([normalised(g.poly) for g in self.rows], variables)
        self.matrices = [
            FloatPolys([entry for line in g.matrix for entry in line], variables)
            for g in system.generators
            if len(g.matrix) > 1 and not g.name.endswith(".cone")  # a cone restates scalar rows
        ]
        self.sizes = self._sizes()
        self._least_reach = LEAST_REACH * np.minimum(self.sizes, 1)
        self._terms = self.objective.factors.size + self.constraints.factors.size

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
        """Of the objective less its constant, which may dwarf the rest."""
        return float(self.objective.values(point)[0])

    def violations(self, point: Floats, tight: Flags | None = None) -> Floats:
        """Of the rows, relative to their terms."""
        slacks = self.constraints.values(point) / (self.constraints.magnitudes(self.reach(point)) + 1e-300)
        return np.where(self.is_equality if tight is None else tight, np.abs(slacks), np.maximum(-slacks, 0))

    def violation(self, point: Floats, tight: Flags | None = None) -> float:
        if not (np.abs(point) <= FAR * np.maximum(self.sizes, 1)).all():
            return np.inf
        worst = float(np.linalg.norm(self.violations(point, tight)))
        return float(max([worst, *(-least_eigenvalue(matrix, point)[0] for matrix in self.matrices)]))

    def reach(self, point: Floats) -> Floats:
        return np.abs(point) + self._least_reach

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
        self.clock.work += evaluations * (CALL_SECONDS + TERM_SECONDS * self._terms + ENTRY_SECONDS * entries)
