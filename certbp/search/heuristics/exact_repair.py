"""The one way from a floating point to one that the kernel accepts. Each stage runs only if those before fall short.

1. Propose: the point, as the start of a smooth problem that stands for the whole one near it.
2. Polish: that problem's minimiser, exactly if it is convex and quadratic, and else to many digits.
3. Round: exact points beside the result, rational or enclosed in a small box.
4. Prove: each with its witness, until one is as low as was hoped.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.rationals import evaluate, nearby, to_float
from ...exact.systems import System
from ...kernel.polynomial import Poly
from ...lp.convex import ConvexProgram, is_convex_quadratic, is_linear
from ...nlp.minimiser import Minimiser, Point, digits_for
from ...nlp.model import NonlinearProgram
from ...nlp.solved import ExactPoint, recognised_at
from ..context import is_explicit
from ..cutoff import SIMPLE_BITS
from ..incumbent import Incumbent
from ..lower_level.branch_problem import BranchProblem
from ..lower_level.branches import BilevelProgram, Branch
from ..lower_level.lifted_problem import LiftedProblem, lifted_problem
from ..lower_level.robust_rows import floats_of
from ..lower_level.verification import EFFORT, verify_point

POINT_SHARE = fmpq(1, 20)  # of the gap: how far above a minimiser a point may lie
INEXACT_SHARE = fmpq(1, 10**6)  # of that loss: far more than a radius costs
SIMPLE_DISTANCES = [fmpq(1, 10**digits) for digits in (3, 5, 7, 10)]  # relative: within which a fraction is looked for
SIMPLE_CHANCE = fmpq(1, 10)  # that a random number has one as simple so near
MOST_POSTPONED = 2  # points that are tried although they lose too much
ROW_SECONDS, POLISH_SECONDS, TERM_SECONDS = 1e-4, 3e-3, 6e-5  # predicted, as measured


class Minimum(NamedTuple):
    """The value of a local minimiser beside which the incumbent now has a point."""

    value: fmpq
    is_rational: bool


def allowed_loss(incumbent: Incumbent, value: fmpq) -> fmpq:
    """How far above a minimiser of this value a point may lie, and still serve the request."""
    loss, wanted = incumbent.tolerance(value) * POINT_SHARE, incumbent.request.bound
    return min(loss, (wanted - value) / 2) if wanted is not None and value < wanted else loss


def repair(
    incumbent: Incumbent,
    point: Mapping[str, fmpq],
    *,
    polish: bool = False,
    branch: Branch | None = None,
    target: fmpq | None = None,
    loss: fmpq | None = None,
    effort: float = EFFORT,
) -> Minimum | None:
    """Offer the incumbent exact points beside this nearly feasible one, until one reaches `target`.

    With `polish` they lie beside the local minimiser that the point is near. Rounding may cost the objective `loss`,
    and by default the target is that far above the point. `branch` is the one that the point lies on, if that is
    known. `effort` limits each nested search, in predicted seconds.
    """
    with np.errstate(all="ignore"):
        if branch is None and not is_explicit(incumbent.model):
            branch = BilevelProgram(incumbent).through(floats_of(incumbent.model, point))
        problem = lifted_problem(incumbent, point) if branch is None else BranchProblem(branch, effort)
        if problem is None:
            return None
        values = {name: point[name] for name in incumbent.model.variables}
        return _Repair(problem, values, loss, effort).run(polish, target)


class _Repair:
    def __init__(self, problem: LiftedProblem | BranchProblem, point: Point, loss: fmpq | None, effort: float) -> None:
        self.problem, self.point, self.effort = problem, point, effort
        self.incumbent, self.model = problem.incumbent, problem.incumbent.model
        self.value = evaluate(self.model.objective, point)  # the best estimate of the minimum so far
        self.loss = allowed_loss(self.incumbent, self.value) if loss is None else loss
        self._verified: list[Point] = []

    def run(self, polish: bool, target: fmpq | None) -> Minimum | None:
        if polish and isinstance(self.problem, BranchProblem) and self._try_simple_fractions():
            return None
        centre, level = self._polished() if polish else (self.problem.start | self.point, None)
        if target is None:
            target = self.value + self.loss if level is None else level
        if centre is not None and self.loss > 0 and not self._has_reached(target):
            self._round(centre, target)
        if not self._has_reached(self.value + self.loss) or self._has_reached(self.value - self.loss):
            return None
        return Minimum(self.value if level is None else level, self.incumbent.upper == level)

    def _has_reached(self, value: fmpq) -> bool:
        return self.incumbent.upper is not None and self.incumbent.upper <= value

    def _try_simple_fractions(self) -> bool:
        """Whether one is the minimiser. On a branch this saves most polishing, and needs no multipliers."""
        points = sorted(self._simple_fractions(), key=lambda point: evaluate(self.model.objective, point))
        if not any(map(self._verify, points)) or (upper := self.incumbent.upper) is None:
            return False
        return upper <= self.value + self.loss * INEXACT_SHARE and upper.height_bits() < SIMPLE_BITS

    def _simple_fractions(self) -> Iterator[Point]:
        for distance in SIMPLE_DISTANCES:
            point = {name: nearby(value, distance * (1 + abs(value))) for name, value in self.point.items()}
            point |= {name: self.point[name] for name in self.model.integers}
            if all(point[name].q ** 2 * distance <= SIMPLE_CHANCE for name in self.model.declared):
                yield point

    def _polished(self) -> tuple[Point | None, fmpq | None]:
        """The minimiser, or None if nothing is left to round; and its value if that appears to be rational."""
        incumbent, centre = self.incumbent, self.problem.start
        system = self.problem.system.substitute({name: Poly.of(centre[name]) for name in self.model.integers})
        system = System(system.objective, tuple(g for g in system.generators if len(g.matrix) > 1 or g.poly.degree))
        terms = sum(len(g.matrix[0][0].terms) for g in system.generators) + len(system.objective.terms)
        incumbent.clock.work += POLISH_SECONDS + TERM_SECONDS * terms
        if all(map(is_linear, system.generators)) and is_convex_quadratic(system.objective):
            convex = ConvexProgram(system.objective, system.generators, system.variables, incumbent.clock)
            if (optimum := convex.solve().point) is not None:
                centre |= convex.values(optimum)
                self.value = evaluate(system.objective, centre)
                return None if self._verify(centre) else centre, self.value
        program = NonlinearProgram(system, incumbent.clock)
        start = np.array([to_float(centre[name]) for name in program.variables])
        minimiser = Minimiser(program, start, digits=digits_for(incumbent.request.gap))
        centre, self.value = centre | minimiser.approximate, minimiser.value
        simple: Point = centre if minimiser.rational is not None else {}
        if not simple and minimiser.refined(minimiser.bits) is not None:  # only multipliers may be irrational
            simple = {v: r for v, value in centre.items() if (r := recognised_at(value, minimiser.bits)) is not None}
        if simple.keys() >= set(self.model.declared):
            self._verify(centre | simple)
        return centre | simple, minimiser.rational_value

    def _round(self, centre: Point, target: fmpq) -> None:
        postponed = []
        for found in self.problem.exact_points(centre, self.loss):
            if found.value > max(target, self.value + self.loss):
                postponed.append(found)
            # At an irrational point whose value is not shown exactly, more digits would not show it either.
            elif self._prove(found) and (self._has_reached(target + self.loss * INEXACT_SHARE) or not found.is_exact):
                return
        for found in sorted(postponed, key=lambda found: found.value)[:MOST_POSTPONED]:
            self._prove(found)

    def _prove(self, found: ExactPoint) -> bool:
        if self._has_reached(found.value):
            return False
        is_rational = found.enclosure is None or found.enclosure.equations.keys().isdisjoint(self.model.variables)
        return (is_rational and self._verify(found.values)) or self.problem.prove(found)

    def _verify(self, point: Point) -> bool:
        """For a rational point, unless a cheap test shows that it would be in vain."""
        model = self.model
        point = {name: point[name] for name in model.variables}
        if point in self._verified or self._has_reached(evaluate(model.objective, point)):
            return False
        self._verified.append(point)
        self.incumbent.clock.work += ROW_SECONDS * len(model.rows)
        for row in (row for row in model.rows.values() if not row.sets):
            if (slack := evaluate(row.poly, point)) < 0 or (slack and row.is_equality):
                return False
        if model.follower_variables and not self.problem.may_be_optimal(point):
            return False
        return bool(verify_point(self.incumbent, point, effort=self.effort))
