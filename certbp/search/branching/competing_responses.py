"""From the follower's floating optimum at one x to exact answers that stay open, and better, near that x."""

from collections.abc import Iterator, Mapping

import numpy as np
from flint import fmpq

from ...exact.rationals import echelon, evaluate, exact, nearby, recognised, to_float
from ...kernel.interval import greatest_on
from ...kernel.polynomial import ZERO, Poly
from ...kernel.problem import WORST_COST, Row
from ...lp.rlt.boxes import Box
from ...nlp.floating import FloatPolys
from ..context import Context
from ..lower_level.responses import Responses, worst_scenario

Answer = dict[str, Poly]
Point = dict[str, fmpq]
LEAST_GAIN = 1e-9  # relative to the terms of the cost
LEAST_DISTANCE = 1e-3  # relative: a better answer nearer than this is left to the first-order conditions
KEPT_GAIN = fmpq(9, 10)  # of the gain, which rounding the answer and moving it inside must leave
TIGHT = 1e-7  # relative to a row's terms
ROUNDINGS = (1e-2, 1e-4, 1e-6, 1e-8, 1e-11)  # relative; the shortest answer that will do is taken
FIT_STEP, FIT_ERROR, FIT_CHANCE = 0.03, fmpq(1, 10**5), fmpq(1, 100)  # the chance that a random slope looks as simple
MOST_FITTED, MOST_MISFITS = 6, 4  # leader's variables, and tries in all that may fail; each asks the follower again
STEPS_INSIDE = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)


class CompetingResponses:
    """An answer that is only just open at x would leave x in the closure of the node in which it fails.

    So it follows the linear rows that it touches as x moves, and keeps clear of the other rows.
    """

    def __init__(self, context: Context, responses: Responses) -> None:
        self.context, self.model, self.responses = context, context.model, responses
        self._misfits = 0
        self.rows = [row for row in self.model.follower_rows if not row.sets]
        self._rows = FloatPolys([row.poly for row in self.rows], self.model.variables)
        self._cost = FloatPolys([self.model.follower_cost], self.model.variables)
        self._is_own = np.isin(self.model.variables, self.model.follower_variables)
        self._is_whole = np.array([name in self.model.integers for name in self.model.variables], dtype=bool)
        self._follows = np.array([row.poly.degree <= 1 for row in self.rows], dtype=bool)

    def of(self, point: Mapping[str, float], box: Box) -> Iterator[Answer]:
        """Better answers than the point's own: first one that moves with x, and then a constant one."""
        response = self.responses.best({x: point[x] for x in self.model.leader_variables})
        if response is None:
            return
        here = np.array([point[name] for name in self.model.variables])
        there = np.array([response.values.get(name, point[name]) for name in self.model.variables])
        gain = float(self._cost.values(here)[0] - self._cost.values(there)[0])
        is_far = np.abs(there - here) > LEAST_DISTANCE * (np.abs(here) + 0.1)
        if not is_far.any() or gain <= LEAST_GAIN * (self._cost.magnitudes(here)[0] + 1e-3):
            return
        is_tight = np.abs(self._rows.values(there)) <= TIGHT * self._rows.magnitudes(np.abs(there) + 1e-2)
        at = {
            name: nearby(exact(v), exact(1e-13 * (1 + abs(v))))
            for name, v in zip(self.model.variables, here.tolist(), strict=True)
        }
        for answer in self._fitted(there):
            answer = self._with_worst_cost(answer, at)
            if self._is_good(answer, at, exact(gain)) and self._has_linear_limits(answer, box):
                yield answer
        staying = self._staying(is_far)
        for follows in (self._follows, self._follows & self._is_fixed_in_x):
            moved = self._inside(there, is_tight & ~follows, is_tight & follows, gain)
            touched = [row for row, is_touched in zip(self.rows, is_tight & follows, strict=True) if is_touched]
            for tolerance in ROUNDINGS:
                answer = self._following(self._rounded(moved, tolerance), touched, box)
                answer = {y: poly for y, poly in answer.items() if y not in staying}
                answer = self._with_worst_cost(answer, at)
                if self._is_good(answer, at, exact(gain)):
                    yield answer
                    break

    def _staying(self, is_far: np.ndarray) -> set[str]:
        """The variables of the uncertain rows in which nothing moves. Left as they are, they keep those rows open."""
        moving = {name for name, moves in zip(self.model.variables, is_far, strict=True) if moves}
        rows = (row.poly.variables for row in self.model.follower_rows if row.sets)
        return {name for names in rows if names.isdisjoint(moving) for name in names}

    def near(self, point: Mapping[str, float]) -> Iterator[Answer]:
        """The follower's response near a point at which it is optimal already, if that is affine in x."""
        at = {name: exact(point[name]) for name in self.model.variables}
        for answer in self._fitted(np.array([point[name] for name in self.model.variables])):
            yield self._with_worst_cost(answer, at)

    def _fitted(self, there: np.ndarray) -> Iterator[Answer]:
        """The follower's response as an affine function of x, if it appears to be one with simple coefficients."""
        xs, ys = self.model.leader_variables, self.model.follower_variables
        if self._misfits >= MOST_MISFITS or not 0 < len(xs) <= MOST_FITTED or self._is_whole.any():
            return
        self._misfits += 1
        places = [there, *(there + FIT_STEP * axis for axis in np.eye(len(there))[: len(xs)])]
        responses = [self.responses.at(place)[:1] for place in places]
        if not all(responses):
            return
        points = np.array([response.point for (response,) in responses])
        lines = np.linalg.solve(np.c_[points[:, : len(xs)], np.ones(len(points))], points[:, len(xs) :])
        answer = {}
        for y, line in zip(ys, lines.T.tolist(), strict=True):
            simple = [recognised(exact(c), FIT_ERROR, FIT_CHANCE) for c in line]
            if y != WORST_COST and None in simple:
                return
            answer[y] = Poly({m: c for m, c in zip([*((x,) for x in xs), ()], simple, strict=True) if c})
        self._misfits -= 1
        yield answer

    def _has_linear_limits(self, answer: Answer, box: Box) -> bool:
        """Whether the x at which it is open form a polyhedron. A split along a curve hardly helps either side."""
        curved = (poly for row in self.rows if (poly := row.poly.substitute(answer)).degree > 1)
        tops = (greatest_on((-poly).terms, box.ranges()) for poly in curved)
        return all(top is not None and top <= 0 for top in tops)

    def _with_worst_cost(self, answer: Answer, at: Point) -> Answer:
        """A follower that guards against the worst case pays what it does in the worst scenario at x."""
        if WORST_COST not in answer:
            return answer
        row, there = self.model.follower_rows[-1], at | {y: evaluate(poly, at) for y, poly in answer.items()}
        scenario = worst_scenario(self.context, row, {name: to_float(value) for name, value in there.items()})
        cost = Poly.variable(WORST_COST) - row.poly.substitute(scenario)
        return answer | {WORST_COST: cost.substitute(answer)}

    @property
    def _is_fixed_in_x(self) -> np.ndarray:
        return np.array([row.poly.variables.isdisjoint(self.model.leader_variables) for row in self.rows], dtype=bool)

    def _inside(self, there: np.ndarray, leaving: np.ndarray, held: np.ndarray, gain: float) -> np.ndarray:
        """As far from the `leaving` rows as the gain allows."""
        is_free = self._is_own & ~self._is_whole
        if not leaving.any() or not is_free.any():
            return there
        slopes = self._rows.jacobian(there)[:, is_free]
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
        direction = np.zeros(len(there))
        direction[is_free] = np.linalg.lstsq(slopes[leaving | held], leaving[leaving | held] * 1.0, rcond=1e-8)[0]
        for step in STEPS_INSIDE:
            moved = there + step * direction
            is_open = (self._rows.values(moved)[~held] >= 0).all()
            if is_open and self._cost.values(moved)[0] - self._cost.values(there)[0] <= gain / 20:
                return moved
        return there

    def _rounded(self, values: np.ndarray, tolerance: float) -> Point:
        pairs = zip(self.model.variables, values.tolist(), self._is_own, self._is_whole, strict=True)
        return {
            name: fmpq(round(v)) if is_whole else nearby(exact(v), exact(tolerance * (1 + abs(v))))
            for name, v, is_own, is_whole in pairs
            if is_own
        }

    def _following(self, values: Point, touched: list[Row], box: Box) -> Answer:
        """The answer under which the touched rows stay exactly tight, as far as they would otherwise break."""
        integers, ranges = self.model.integers, box.ranges()
        answer = {y: Poly.of(value) for y, value in values.items()}
        threatened, safe = list[Row](), list[Row]()
        for row in touched:
            top = greatest_on((-row.poly.substitute(values)).terms, ranges)
            is_safe = top is not None and top <= 0 and not row.is_equality
            (safe if is_safe else threatened).append(row)
        for row in threatened:  # an integer follows only a row of its own, and only by whole steps
            if len(own := row.poly.variables & values.keys()) == 1 and own <= integers:
                (y,) = own
                image = Poly.variable(y) - row.poly * (1 / row.poly.coefficient(y))
                if image.variables <= integers and all(c.q == 1 for c in image.terms.values()):
                    answer[y] = image
        free = [y for y in values if y not in integers]
        whole = {y: image for y, image in answer.items() if y in integers}
        polys = [row.poly.substitute(whole) for row in threatened + safe]
        independent = echelon([[poly.coefficient(y) for poly in polys] for y in free])
        columns = [*((y,) for y in free), *((x,) for x in self.model.leader_variables), ()]
        for pivot, line in echelon([[polys[k].coefficient(*m) for m in columns] for k in independent]).items():
            rest = Poly({m: -c for j, (m, c) in enumerate(zip(columns, line, strict=True)) if j != pivot})
            answer[free[pivot]] = rest.substitute(values)
        return answer

    def _is_good(self, answer: Answer, at: Point, gain: fmpq) -> bool:
        there = at | {y: evaluate(poly, at) for y, poly in answer.items()}
        slacks = ((row, evaluate(row.poly, there)) for row in self.rows)
        is_open = all(slack == ZERO or (slack > -exact(1e-11) and not row.is_equality) for row, slack in slacks)
        cost = self.model.follower_cost
        return is_open and evaluate(cost, at) - evaluate(cost, there) >= gain * KEPT_GAIN
