"""The follower's apparently global optimum at a choice of the leader, and a row's worst case, both in floats."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...exact.arrays import Floats
from ...exact.systems import System
from ...kernel.lifting import Generator
from ...kernel.problem import Row
from ...lp.highs import Options, Solver
from ...lp.model import FloatProgram, SparseMatrix
from ...nlp.floating import FloatPolys, normalised
from ...nlp.model import FEASIBLE, NonlinearProgram
from ...nlp.parametric import ParametricMinima
from ..context import Context
from ..incumbent import Incumbent
from .adversary import Adversary, Scenario
from .discretisation import Discretisation

MOST_EXCHANGES, MOST_CUT_ROUNDS = 20, 60  # of solving, and adding the scenarios that the answer breaks
CUT_DEPTH = 3e-10  # relative to a row's terms: a cut that would be shallower is lost in HiGHS's tolerance
TIED = 1e-9  # of the cost's terms
MOST_KNOWN = 2000  # choices of the leader whose answers are kept
OPTIONS = Options(tolerance=1e-10, gap=1e-10, most_nodes=5000)
LINEAR_SECONDS, INTEGER_SECONDS, PIVOT_SECONDS = 3e-4, 4e-3, 3e-5  # predicted, as measured


class Response(NamedTuple):
    values: dict[str, float]  # of all the follower's variables
    cost: float
    point: Floats  # with the leader's, in the order of the model's variables
    has_diverged: bool = False  # the answer is merely far out, and the follower may have no optimum


class Responses:
    """The search shares one, which `responses_for` gives."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.model, self.clock, self._members = incumbent.model, incumbent.clock, incumbent.members
        self.pieces = Discretisation(self.model.follower_rows, self.model.variables, self._members, self.clock)
        self.is_own = np.arange(len(self.model.variables)) >= len(self.model.leader_variables)
        self.cost = FloatPolys([self.model.follower_cost], self.model.variables)
        own = set(self.model.follower_variables)
        polys = [self.model.follower_cost, *(row.poly for row in self.model.follower_rows)]
        self.is_linear = all(sum(name in own for name in monomial) <= 1 for poly in polys for monomial in poly.terms)
        self._known: dict[bytes, list[Response]] = {}
        self._minima: tuple[int, ParametricMinima] | None = None  # with the version of the pieces
        self._adversaries: dict[str, Adversary] = {}

    def best(self, x: Mapping[str, float]) -> Response | None:
        """None if the follower appears to have no feasible answer. A leader's variable that is left out is 0."""
        return next(iter(self.at(np.array([float(x.get(name, 0)) for name in self.model.variables]))), None)

    def at(self, point: Floats) -> list[Response]:
        """The local optima at the leader's part of the point, the best first."""
        point = np.where(self.is_own, 0.0, point)
        if not np.isfinite(point).all():
            return []
        if not self.model.follower_variables:
            return [Response({}, 0.0, point)]
        if (key := point.tobytes()) not in self._known:
            if len(self._known) >= MOST_KNOWN:
                self._known = {}
            with np.errstate(all="ignore"):
                answers = (
                    self._by_cuts(point, self._linear_program(point)) if self.is_linear else self._by_exchange(point)
                )
            self._known[key] = [self._response(answer) for answer in answers]
        return self._known[key]

    def optimistic(self, answer: Floats, leader: Sequence[Generator]) -> Floats | None:
        """Of the optimal answers of a linear integer follower, the best for the leader, whose rows are linearised."""
        model = self.model
        if not self.is_linear or model.integers.isdisjoint(model.follower_variables):
            return None
        solver = self._linear_program(np.where(self.is_own, 0.0, answer))
        polys = FloatPolys([model.objective, -model.follower_cost, *(g.poly for g in leader)], model.variables)
        slopes, slacks = polys.jacobian(answer)[:, self.is_own], polys.values(answer)
        slacks[1] = TIED * polys.magnitudes(answer)[1]
        floors = slopes @ answer[self.is_own] - slacks
        solver.set_cost(slopes[0])
        for i, is_equality in enumerate([False, *(g.is_equality for g in leader)], 1):
            if slopes[i].any():
                solver.add_row(slopes[i], floors[i], floors[i] if is_equality else np.inf)
        return next((point for point in self._by_cuts(answer, solver) if (point != answer).any()), None)

    def adversary(self, row: Row) -> Adversary:
        """For a row of either level."""
        if row.name not in self._adversaries:
            self._adversaries[row.name] = Adversary(row, self.model.variables, self._members, self.clock)
        return self._adversaries[row.name]

    @property
    def minima(self) -> ParametricMinima:
        if self._minima is None or self._minima[0] != self.pieces.version:
            system = System(self.model.follower_cost, tuple(self.pieces.generators))
            program = NonlinearProgram(system, self.clock, self.model.variables, self.model.integers)
            remembered = self._minima[1].remembered if self._minima else []
            self._minima = self.pieces.version, ParametricMinima(program, self.is_own, remembered)
        return self._minima[1]

    def _response(self, point: Floats) -> Response:
        values = dict(zip(self.model.follower_variables, point[self.is_own].tolist(), strict=True))
        return Response(values, float(self.cost.values(point)[0]), point, self.minima.has_diverged(point))

    def _by_exchange(self, point: Floats) -> list[Floats]:
        minima: list[Floats] = []
        for _ in range(MOST_EXCHANGES):
            minima = self.minima.at(point)
            if not minima or not self.pieces.add_broken(minima[0]):
                break
        return minima

    @cached_property
    def _certain(self) -> tuple[FloatPolys, np.ndarray]:
        """Each of the follower's rows in one scenario, and which are equations."""
        rows = self.model.follower_rows
        polys = [normalised(row.poly.substitute(self._members) if row.sets else row.poly) for row in rows]
        return FloatPolys(polys, self.model.variables), np.array([row.is_equality for row in rows], dtype=bool)

    def _by_cuts(self, point: Floats, solver: Solver) -> list[Floats]:
        """A linear program, with a row for each scenario that an answer has broken."""
        point, minima = point.copy(), self.minima
        is_whole = minima.program.is_integer[self.is_own]
        for _ in range(MOST_CUT_ROUNDS):
            solution = solver.solve()
            self.clock.work += (INTEGER_SECONDS if is_whole.any() else LINEAR_SECONDS) + PIVOT_SECONDS * solution.pivots
            if not solution.has_point:
                return []
            point[self.is_own] = np.where(is_whole, np.round(solution.point) + 0.0, solution.point)
            if not self._add_cuts(solver, point):
                break
        return [point]

    def _linear_program(self, point: Floats) -> Solver:
        (rows, is_equality), minima = self._certain, self.minima
        slopes, floors = rows.jacobian(point)[:, self.is_own], -rows.values(point)
        cost = self.cost.jacobian(point)[0, self.is_own]
        is_idle = ~slopes.any(axis=1)
        floors[is_idle & (np.abs(floors) <= FEASIBLE * rows.magnitudes(minima.program.reach(point)))] = 0
        # A stand-in for a missing end is set only if it is needed, as a variable with no cost would sit on it.
        columns = minima.program.low[self.is_own], minima.program.high[self.is_own]
        cost, sides = cost / (np.abs(cost).max() or 1), (floors, np.where(is_equality, floors, np.inf))
        solver = Solver(FloatProgram(cost, SparseMatrix.from_dense(slopes), columns, sides), self.clock, OPTIONS)
        if not solver.solve().has_point:
            solver.set_bounds((minima.low[self.is_own], minima.high[self.is_own]))
        if (is_whole := minima.program.is_integer[self.is_own]).any():
            solver.set_integers(is_whole)
        return solver

    def _add_cuts(self, solver: Solver, point: Floats) -> bool:
        count = solver.height
        for adversary in self.pieces.adversaries.values():
            if (worst := adversary.worst(point)).slack < -CUT_DEPTH * worst.size:
                slopes = adversary.slopes(point, worst.parameters)[self.is_own]
                unit = np.abs(slopes).max() or worst.size
                floor = (slopes @ point[self.is_own] - worst.slack) / unit
                solver.add_row(slopes / unit, float(floor))
        return solver.height > count


_shared: WeakKeyDictionary[Incumbent, Responses] = WeakKeyDictionary()


def responses_for(incumbent: Incumbent) -> Responses:
    if incumbent not in _shared:
        _shared[incumbent] = Responses(incumbent)
    return _shared[incumbent]


def worst_scenario(context: Context, row: Row, values: Mapping[str, float]) -> Scenario:
    """An exact member of the row's sets at which it appears to be worst, or a short one that is about as bad."""
    adversary = responses_for(context.incumbent).adversary(row)
    point = np.array([float(values.get(name, 0)) for name in context.model.variables])
    with np.errstate(all="ignore"):
        return adversary.scenario(point, adversary.worst(point))
