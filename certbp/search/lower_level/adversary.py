"""The parameter values at which a row appears to be worst: found in floats, and then made exact members of its sets."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.arrays import Floats
from ...exact.rationals import exact, nearby, to_float
from ...exact.systems import System
from ...kernel.polynomial import Poly
from ...kernel.problem import Row
from ...kernel.sets import UncertaintySet
from ...lp.convex import ConvexProgram
from ...lp.highs import Solver
from ...lp.model import FloatProgram, SparseMatrix
from ...nlp.floating import FloatPolys
from ...nlp.model import LEAST_REACH, NonlinearProgram
from ...nlp.parametric import ParametricMinima
from ...nlp.rounding import short_number
from ...robust.scenarios import set_generators
from ...supervision.clock import Clock

Scenario = dict[str, fmpq]
FLOATING_LOSS = 1e-14  # relative to a row's terms: what a scenario may always lose by being made exact
SHORTNESS_LOSS = 0.02  # of the row's violation: what it may lose by being made short
ROUNDINGS = [fmpq(1, 10**digits) for digits in (2, 3, 4, 5, 6, 7, 9, 11, 13, 15)]  # relative to a set's size
FINEST_ROUNDING = fmpq(1, 10**22)
CALL_SECONDS, ROUNDING_SECONDS = 5e-5, 2e-4  # predicted, as measured


class Worst(NamedTuple):
    slack: float
    size: float  # of the row's terms
    parameters: Floats


class Adversary:
    """For one row. Points are arrays in the order of `variables`."""

    def __init__(self, row: Row, variables: Sequence[str], members: Mapping[str, fmpq], clock: Clock) -> None:
        self.row, self.members, self.clock = row, members, clock
        self.parameters = [p for region in row.sets for p in region.center]
        self._variables, self._is_affine = variables, row.is_affine
        self._poly = FloatPolys([row.poly], [*variables, *self.parameters])
        self._member = np.array([to_float(members[p]) for p in self.parameters])
        ends = np.cumsum([0, *(len(region.center) for region in row.sets)]).tolist()
        self._spans = [slice(*ends[i : i + 2]) for i in range(len(row.sets))]

    def at(self, point: Floats, parameters: Floats) -> Worst:
        reach = np.append(np.abs(point) + LEAST_REACH, np.abs(parameters))
        slack = self._poly.values(np.append(point, parameters))[0]
        return Worst(float(slack), float(self._poly.magnitudes(reach)[0]) + 1e-300, parameters)

    def slopes(self, point: Floats, parameters: Floats) -> Floats:
        """In the variables."""
        return self._poly.jacobian(np.append(point, parameters))[0, : len(point)]

    def rates(self, point: Floats, parameters: Floats) -> Floats:
        """In the parameters."""
        return self._poly.jacobian(np.append(point, parameters))[0, len(point) :]

    def worst(self, point: Floats) -> Worst:
        return self.local_worsts(point)[0]

    def local_worsts(self, point: Floats) -> list[Worst]:
        """The worst first."""
        self.clock.work += CALL_SECONDS
        whole = np.append(point, self._member)
        if not self.row.sets or not np.isfinite(point).all():
            return [self.at(point, self._member)]
        if not self._is_affine or any(region.kind == "psd" for region in self.row.sets):
            minima = [minimum[len(point) :] for minimum in self._minima.at(whole)]
            return [self.at(point, parameters) for parameters in minima or [self._member]]
        rates = self.rates(point, self._member)
        parts = [shape.least(rates[span]) for shape, span in zip(self._shapes, self._spans, strict=True)]
        return [self.at(point, np.concatenate(parts))]

    @cached_property
    def _shapes(self) -> list["_Shape"]:
        spans = zip(self.row.sets, self._spans, strict=True)
        return [_Shape(region, self._member[span], self.clock) for region, span in spans]

    @cached_property
    def _minima(self) -> ParametricMinima:
        blocks = [g for s in self.row.sets for g in set_generators(s)]
        names = [*self._variables, *self.parameters]
        program = NonlinearProgram(System(self.row.poly, tuple(blocks)), self.clock, names)
        return ParametricMinima(program, np.arange(len(names)) >= len(self._variables))

    def scenario(self, point: Floats, worst: Worst, loss_share: float = SHORTNESS_LOSS) -> Scenario:
        """An exact member of the sets that is about as bad, and as short as that allows."""
        allowed = worst.slack + max(FLOATING_LOSS * worst.size, -loss_share * worst.slack)
        given = dict(zip(self.parameters, map(exact, worst.parameters.tolist()), strict=True))
        scenario: Scenario = {}
        for share in ROUNDINGS:
            self.clock.work += ROUNDING_SECONDS
            parts = [self._member_near(region, given, share) for region in self.row.sets]
            if all(part is not None for part in parts):
                scenario = {p: value for part in parts if part for p, value in part.items()}
                if self.at(point, np.array([to_float(scenario[p]) for p in self.parameters])).slack <= allowed:
                    break
        return scenario or {p: self.members[p] for p in self.parameters}

    def precise_scenario(self, worst: Worst) -> Scenario:
        """An exact member of the sets, with all the digits that floats have."""
        given, scenario = dict(zip(self.parameters, map(exact, worst.parameters.tolist()), strict=True)), Scenario()
        for region in self.row.sets:
            shares = reversed(ROUNDINGS[:-2] if region.kind == "polytope" else ROUNDINGS)  # so that a vertex is exact
            parts = (self._member_near(region, given, share) for share in shares)
            scenario |= next(filter(None, parts), {p: self.members[p] for p in region.center})
        return scenario

    def shortened(self, scenario: Scenario) -> Scenario:
        """An exact member of the sets, with no more digits than a confined answer needs."""
        short = dict(scenario)
        for region in (region for region in self.row.sets if not region.polyhedral):
            given = {p: scenario.get(p, self.members[p]) for p in region.center}
            short |= self._member_near(region, given, FINEST_ROUNDING) or given
        return short

    def _member_near(self, region: UncertaintySet, given: Scenario, share: fmpq) -> Scenario | None:
        member = {p: self.members[p] for p in region.center}
        if region.kind == "box":
            return {p: _in_interval(given[p], member[p], region.radii[p], share) for p in member}
        size = max(abs(given[p] - member[p]) for p in member)
        rounded = {p: short_number(given[p], share * (size or 1)) for p in member}
        if region.contains(rounded):
            return rounded
        if region.polyhedral:  # which may be flat, so that no step leads inside
            distance = Poly.sum((Poly.variable(p) - value) ** 2 for p, value in rounded.items())
            program = ConvexProgram(distance, set_generators(region), list(member), self.clock)
            return program.values(program.solve().point or list(member.values()))
        pulled = {p: short_number(given[p] + (member[p] - given[p]) * share, share * size / 16) for p in member}
        return pulled if region.contains(pulled) else None


def _in_interval(value: fmpq, centre: fmpq, radius: fmpq, share: fmpq) -> fmpq:
    if abs(value - centre) >= radius * (1 - share):
        return centre + radius if value > centre else centre - radius
    return nearby(value, share * radius)


class _Shape:
    """Minimises a linear function on a box, a round set or a polytope."""

    def __init__(self, region: UncertaintySet, member: Floats, clock: Clock) -> None:
        self.region, self.member, self.clock = region, member, clock
        self.radii = np.array([to_float(radius) for radius in region.radii.values()])

    def least(self, rates: Floats) -> Floats:
        if self.region.kind == "box":
            return self.member - np.where(rates > 0, self.radii, -self.radii)
        if not rates.any():
            return self.member
        rates = rates / np.abs(rates).max()
        if self.region.is_round:
            direction = self._inverse @ rates
            return self.member - direction / (np.sqrt(rates @ direction) or 1)
        self._polytope.set_cost(rates)
        return solution.point if (solution := self._polytope.solve()).has_point else self.member

    @cached_property
    def _inverse(self) -> Floats:
        if self.region.metric is None:
            return np.diag(self.radii**2)
        return np.array([[to_float(entry) for entry in line] for line in self.region.metric.inverse])

    @cached_property
    def _polytope(self) -> Solver:
        rows = FloatPolys([block[0][0] for block in self.region.blocks], list(self.region.center))
        origin = np.zeros(len(self.member))
        matrix, sides = SparseMatrix.from_dense(rows.jacobian(origin)), (-rows.values(origin), np.inf)
        return Solver(FloatProgram(0, matrix, (-np.inf, np.inf), sides), self.clock)
