"""From a floating point on a branch to one that the kernel accepts: short and rational if it can be, or else solved."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np
from flint import fmpq

from ...exact.rationals import evaluate, exact, exponent, nearby
from ...exact.systems import System
from ...kernel.lifting import Generator, scalar
from ...kernel.polynomial import Poly
from ...nlp.minimiser import DIGITS, Minimiser, Point
from ...nlp.model import NonlinearProgram
from ...nlp.solved import ExactPoint, recognised_at
from ..lower_level.branches import Branch
from ..lower_level.confinement import confine
from ..lower_level.feasibility import judge_point
from ..lower_level.solved_points import hand_in_solved, settled_points
from ..lower_level.stationarity import stationary_multipliers
from ..lower_level.stationary import OWN, Stationary
from ..lower_level.validity import floats_of
from ..lower_level.witness import INEXACT_SHARE, MOST_VARIABLES, POINT_SHARE
from ..plugin import Context
from .candidates import SPARE_DIGITS

SIMPLE_DISTANCES = [fmpq(1, 10**digits) for digits in (3, 5, 7, 10)]  # relative: within which a fraction is looked for
SIMPLE_CHANCE = fmpq(1, 10)  # that a random number has one as simple so near
PLAIN_BITS = 8  # an answer this short is worth a nested search even if it has no multipliers
NEAR_TIE = 1e-3  # of the cost's terms: another local optimum within this gets a basin of its own
MOST_RIVALS = 7
SAME_ANSWER = 1e-3  # relative
MIRRORED = 1e-6  # relative: a tied answer's coordinates that are this close in size are taken to be equal in size
MOST_PROOFS = 4  # that are sought for one floating point
ROW_SECONDS, REFINING_SECONDS = 1e-4, 6e-4  # predicted for each row, as measured


class Landing:
    """One attempt, for a feasible point of the branch at which the follower appears to be optimal."""

    def __init__(self, context: Context, branch: Branch, effort: float) -> None:
        self.context, self.incumbent, self.model = context, context.incumbent, context.model
        self.branch, self.ground, self.effort = branch, branch.ground, effort
        self.value = exact(branch.value) + self.model.objective.constant
        self.loss = self.incumbent.tolerance(self.value) * POINT_SHARE
        if (bound := self.incumbent.request.bound) is not None and self.value < bound:
            self.loss = min(self.loss, (bound - self.value) / 2)
        self._judged: list[Point] = []
        self._solved_for: list[set[str]] = []
        self._proofs = 0

    def run(self) -> None:
        given = {name: exact(value) for name, value in self.branch.values.items()}
        for point in sorted(self._simple_points(given), key=lambda point: evaluate(self.model.objective, point)):
            if self._judge(point):
                break
        if self._has_reached(self.value + self.loss * INEXACT_SHARE) or len(given) > MOST_VARIABLES:
            return
        branch = self.branch
        if branch.own is None and (stationary := self.ground.through(branch.point)).own and stationary.is_balanced:
            branch = stationary
        branch = self._with_near_ties(branch)
        system = self._with_mirrors(branch)
        center, level = self._refined(system, branch)
        if all(center[name].height_bits() < self._bits // 2 for name in self.model.declared):
            self._judge(center)
        enough = self.value + self.loss if level is None else level + self.loss * INEXACT_SHARE
        if not self._has_reached(enough) and self.loss > 0:
            self._settle(branch, system, center, enough)
        if self._has_reached(self.value + self.loss) and not self._has_reached(self.value - self.loss):
            is_attained = level is not None and self.incumbent.upper == level
            self.context.cutoff.consider(self.value if level is None else level, is_rational=is_attained)

    def _has_reached(self, value: fmpq) -> bool:
        return self.incumbent.upper is not None and self.incumbent.upper <= value

    def _simple_points(self, given: Point) -> Iterator[Point]:
        for distance in SIMPLE_DISTANCES:
            reach = {name: distance * (1 + abs(given[name])) for name in self.model.variables}
            point = {name: nearby(given[name], tolerance) for name, tolerance in reach.items()}
            point |= {name: given[name] for name in self.model.integers}
            if all(point[v].q ** 2 * distance <= SIMPLE_CHANCE for v in self.model.declared):
                yield point

    def _judge(self, point: Point) -> bool:
        """Unless a cheap test shows that it would be in vain."""
        incumbent, model = self.incumbent, self.model
        point = {name: point[name] for name in model.variables}
        if point in self._judged or self._has_reached(evaluate(model.objective, point)):
            return False
        self._judged.append(point)
        incumbent.clock.work += ROW_SECONDS * len(model.rows)
        for row in (row for row in model.rows.values() if not row.sets):
            if (slack := evaluate(row.poly, point)) < 0 or (slack and row.is_equality):
                return False
        if model.follower_variables and not self._may_be_optimal(point):
            return False
        self._proofs += 1
        return bool(judge_point(incumbent, point, effort=self.effort))

    def _may_be_optimal(self, point: Point) -> bool:
        if not self.branch.is_optimal_at(floats_of(self.model, point)):
            return False
        is_plain = all(point[y].height_bits() <= PLAIN_BITS for y in self.model.follower_variables)
        is_stationary_by_design = self.branch.own is None or not self.model.integers.isdisjoint(
            self.model.follower_variables
        )
        return is_plain or is_stationary_by_design or stationary_multipliers(self.incumbent, point) is not None

    def _with_near_ties(self, branch: Branch) -> Branch:
        """With just those other answers as rivals that are about as good."""
        responses, point = self.ground.responses, branch.point
        if branch.own is None or responses.is_linear or responses.landscape.is_convex(point, responses.is_own):
            return branch
        reach = np.abs(point) + 1
        ceiling = responses.cost.values(point)[0] + NEAR_TIE * responses.cost.magnitudes(reach)[0]
        others = [r.point for r in responses.at(point) if (np.abs(r.point - point) > SAME_ANSWER * reach).any()]
        others = [other for other in others if responses.cost.values(other)[0] <= ceiling]
        branch = replace(branch, rivals=())
        for other in others[:MOST_RIVALS]:
            branch = branch.against(other)
        return branch

    def _with_mirrors(self, branch: Branch) -> System:
        """An answer that mirrors the point's own ties with it at every x, which only linear equations can show."""
        system, own = branch.system(is_lean=True), branch.own
        rows = [g for rival in branch.rivals if own for g in _mirror(own, rival, branch.values)]
        return system._replace(generators=(*rows, *system.generators))

    @property
    def _bits(self) -> int:
        return 5 * max(DIGITS, SPARE_DIGITS - exponent(self.incumbent.request.gap) * 3 // 10)

    def _refined(self, system: System, branch: Branch) -> tuple[Point, fmpq | None]:
        """The minimiser to many digits, or exactly, and its value if that appears to be rational."""
        center = {name: exact(branch.values[name]) for name in (*self.model.variables, *system.variables)}
        system = system.substitute({name: Poly.of(center[name]) for name in self.model.integers})
        system = system._replace(generators=tuple(g for g in system.generators if g.poly.degree))
        self.incumbent.clock.work += REFINING_SECONDS * len(system.generators)
        search = NonlinearProgram(system, self.incumbent.clock)
        start = np.array([branch.values[name] for name in search.variables])
        minimiser = Minimiser(search, start, digits=self._bits // 5)
        center |= minimiser.approximate
        if minimiser.rational is None and minimiser.refined(minimiser.bits) is not None:
            center |= {v: simple for v in center if (simple := recognised_at(center[v], minimiser.bits)) is not None}
        self.value = minimiser.value
        return center, minimiser.rational_value

    def _settle(self, branch: Branch, system: System, center: Point, enough: fmpq) -> None:
        postponed = []
        for found in settled_points(branch, system, center, self.model.integers, self.loss):
            if found.value > self.value + self.loss:
                postponed.append(found)
            elif self._hand_in(branch, found) and (self._has_reached(enough) or not found.is_exact):
                return
            if self._proofs >= MOST_PROOFS:
                break
        for found in sorted(postponed, key=lambda found: found.value)[:2]:
            self._hand_in(branch, found)

    def _hand_in(self, branch: Branch, found: ExactPoint) -> bool:
        model, box = self.model, found.enclosure
        if self._has_reached(found.value):
            return False
        if (box is None or box.equations.keys().isdisjoint(model.variables)) and self._judge(found.values):
            return True
        if _needs_confining(branch):
            self._proofs += 1
            return confine(self.incumbent, found.values, self.effort)
        if box is None or not branch.is_optimal_at(floats_of(model, found.values)):
            return False
        # A proof that failed would fail again with other digits. A rational point beside it may fare better.
        if (unknowns := box.equations.keys() & model.variables) in self._solved_for:
            return False
        self._solved_for.append(unknowns)
        self._proofs += 1
        return hand_in_solved(branch, found, self.effort)


def _needs_confining(branch: Branch) -> bool:
    """Whether the answer is held back in a way that no row or cone of a nested problem states."""
    holds = branch.own.holds if branch.own else ()
    return any(hold.drift or (hold.piece.is_cone and hold.piece.scenario) for hold in holds)


def _mirror(own: Stationary, rival: Stationary, values: Mapping[str, float]) -> list[Generator]:
    """Equations that match the rival's unknowns with the own answer's, up to sign, if the cost has that symmetry."""
    answers = [name for y in rival.continuous for name in rival.images[y].variables], own.continuous
    weights = [hold.weight for hold in rival.holds], [hold.weight for hold in own.holds]
    images = {}
    for names, matches in (answers, weights):
        for i, name in enumerate(names):
            pairs = product([*matches[i:], *matches[:i]], (1, -1))  # its own counterpart first
            near = MIRRORED * (1 + abs(values[name]))
            fits = (Poly.variable(v) * sign for v, sign in pairs if abs(values[name] - sign * values[v]) <= near)
            if (image := next(fits, None)) is None:
                return []
            images[name] = image
    if rival.cost.substitute(images) != own.cost:
        return []
    return [scalar(f"{OWN}mirror{name}", Poly.variable(name) - image, "", True) for name, image in images.items()]
