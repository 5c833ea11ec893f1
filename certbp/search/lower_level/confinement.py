"""A rational choice of the leader, with a small box that is shown to hold the follower's optimal answer to it.

It serves where the worst scenario of a row moves with the answer, and so is irrational too. At a fixed choice the
rows must be linear, and the cost linear or convex quadratic. Rows at scenarios then give a polyhedron that
holds the feasible answers.
"""

import numpy as np
from flint import fmpq

from ...exact.rationals import evaluate, exact, on_grid, power_of_two, short_decimal
from ...kernel.existence import Box
from ...kernel.fields import Json
from ...kernel.lifting import Generator, scalar
from ...kernel.nested import Place
from ...kernel.polynomial import ZERO, Poly
from ...kernel.quadratic import is_nonnegative_quadratic
from ...lp.convex import ConvexProgram, is_convex_quadratic
from ...robust.scenarios import Multiplier, as_json, strings
from ...robust.worst_case import Values, auxiliary_values, worst_case
from ..incumbent import Incumbent
from .linear_leaf import linear_leaf_proof
from .responses import responses_for
from .robust_rows import Shown, exact_worst, examine, floats_of, robust_in

PROBE = power_of_two(-30)  # how far from the given answer the first cuts are taken
MOST_ROUNDS, MOST_CUTS = 80, 12  # of cuts for the answer, and for one side of the box
ROUNDING_ERROR = 4e-16  # relative to a row's terms: a violation that floats cannot tell from none
MARGINS = [
    power_of_two(-bits) for bits in (64, 56, 50, 46, 42, 34, 26)
]  # likewise: slacks that make an answer feasible
STEEPNESSES = [power_of_two(bits) for bits in range(-20, 40, 2)]  # of the Lagrangian, against the squared distance
ROUND_SECONDS = 2e-4  # predicted for each row, as measured


def confine(incumbent: Incumbent, point: Values, effort: float) -> bool:
    """Offer the leader's part of the point with the follower's answer to it."""
    model = incumbent.model
    if not model.integers.isdisjoint(model.follower_variables):
        return False
    cuts = _Cuts(incumbent, {x: point[x] for x in model.leader_variables})
    if not cuts.is_convex:
        return False
    with np.errstate(all="ignore"):
        found = cuts.feasible_answer(point, effort)
        if found is None or (box := cuts.box(found[0])) is None:
            return False
    (values, robust), (radius, reason) = found, box
    rows = [row for row in model.leader_rows if row.is_affine]
    auxiliary = auxiliary_values(
        rows, [worst_case(row, values, incumbent.members, incumbent.clock) for row in rows], values
    )
    place = Place(model, Box(values, model.follower_variables, radius))
    if auxiliary is None or (proofs := robust_in(incumbent, place, model.leader_rows, effort)) is None:
        return False
    reason |= {"radius": str(radius)} | ({"robust": robust | proofs} if robust or proofs else {})
    # The leader's absolute values and norms must cover the whole box, not only its centre.
    for padding in (ZERO, radius, radius * 100):
        padded = {name: value + (padding if "z" not in name else 0) for name, value in auxiliary.items()}
        if incumbent.offer_witness({"values": strings(values | padded), **reason}):
            return True
    return False


class _Cuts:
    """The follower's rows at the worst scenarios for the answers that have been looked at."""

    def __init__(self, incumbent: Incumbent, leader: Values) -> None:
        self.incumbent, self.model, self.leader = incumbent, incumbent.model, leader
        self.ys, self.cost = self.model.follower_variables, self.model.follower_cost.substitute(leader)
        self.sources: list[Multiplier] = []
        self.rows: list[Generator] = []
        self._margins: list[fmpq] = []  # the size of the row's terms where its scenario moves, and else 0

    @property
    def is_convex(self) -> bool:
        monomials = (m for row in self.model.follower_rows for m in row.poly.substitute(self.leader).terms)
        return is_convex_quadratic(self.cost) and all(sum(name in self.ys for name in m) <= 1 for m in monomials)

    def _cut_at(self, answer: Values, least_depth: float = -np.inf) -> bool:
        """Whether a row is added."""
        point, count = floats_of(self.model, self.leader | answer), len(self.rows)
        for row in self.model.follower_rows:
            adversary = responses_for(self.incumbent).adversary(row)
            for worst in adversary.local_worsts(point):
                if -worst.slack > least_depth * worst.size and (row.sets or not count):
                    if row.is_affine:
                        scenario = adversary.shortened(exact_worst(self.incumbent, row, self.leader | answer))
                    else:
                        scenario = adversary.precise_scenario(worst)
                    source = Multiplier(row, ZERO, scenario)
                    if source not in self.sources:
                        self.sources.append(source)
                        self.rows.append(scalar("", row.poly.substitute(self.leader | source.at), "", row.is_equality))
                        self._margins.append(ZERO if row.polyhedral and row.is_affine else exact(worst.size))
        return len(self.rows) > count

    def _program(self, objective: Poly, rows: list[Generator]) -> ConvexProgram:
        self.incumbent.clock.work += ROUND_SECONDS * len(rows)
        return ConvexProgram(objective, rows, self.ys, self.incumbent.clock)

    def feasible_answer(self, point: Values, effort: float) -> tuple[Values, Json] | None:
        """One that is very nearly optimal, with its auxiliary values and the proofs of its rows.

        The point's own answer is taken to be the optimal one to many digits, and is only moved inside.
        """
        incumbent, model = self.incumbent, self.model
        given = {y: on_grid(point[y], MARGINS[0] / 16) for y in self.ys}
        objective = Poly.sum((Poly.variable(y) - value) ** 2 for y, value in given.items())
        self._cut_at(given)
        for margin in MARGINS if self.rows else ():
            if (answer := self._optimum(objective, margin)) is None:
                return None
            values = self.leader | answer
            if isinstance(shown := examine(incumbent, model.follower_rows, values, effort), Shown):
                return values | shown.auxiliary, shown.robust
        return None

    def _optimum(self, objective: Poly, margin: fmpq) -> Values | None:
        for _ in range(MOST_ROUNDS):
            pairs = zip(self.rows, self._margins, strict=True)
            program = self._program(objective, [g._replace(matrix=((g.poly - margin * size,),)) for g, size in pairs])
            point, _, ray = program.solve()
            if point is None:
                return None
            far = program.values(point if ray is None else [v + rate for v, rate in zip(point, ray, strict=True)])
            if not self._cut_at(far, -np.inf if ray else ROUNDING_ERROR):
                return None if ray else far
        return None

    def box(self, values: Values) -> tuple[fmpq, Json] | None:
        """The radius, and the part of a witness that shows it."""
        answer = {y: values[y] for y in self.ys}
        self._cut_at(answer)
        if self.cost.degree > 1:
            return self._by_curvature(values)
        for y in self.ys:
            for sign in (1, -1):
                self._cut_at(answer | {y: answer[y] + sign * PROBE}, -float(PROBE) * 100)
        radius, sides = ZERO, {}
        for y in self.ys:
            for label, sign in (("+", 1), ("-", -1)):
                if (found := self._reach(answer, y, sign)) is None:
                    return None
                radius, sides[label + y] = max(radius, found[0]), found[1]
        return short_decimal(radius, radius * fmpq(11, 10)), {"confined": sides}

    def _weighted(self, weights: dict[int, fmpq]) -> list[Multiplier]:
        return [self.sources[i]._replace(weight=w) for i, w in sorted(weights.items()) if w and i < len(self.sources)]

    def _reach(self, answer: Values, y: str, sign: int) -> tuple[fmpq, list[Json]] | None:
        result, as_cheap = None, scalar("", -self.cost + evaluate(self.cost, answer), "")
        for _ in range(MOST_CUTS):
            program = self._program(Poly.variable(y) * -sign, [*self.rows, as_cheap])
            point, weights, ray = program.solve()
            farthest = program.values(point or [])
            if ray is None:
                cost = {"row": "cost", "weight": str(weights.get(len(self.rows), ZERO))}
                result = (farthest[y] - answer[y]) * sign, [cost, *as_json(self._weighted(weights))]
                if result[0] <= 10 * PROBE:
                    break
            away = program.values(ray) if ray else {v: farthest[v] - answer[v] for v in farthest}
            size = max(map(abs, away.values()))
            step = min(size / 2, max(size / 64, PROBE)) / size
            if not self._cut_at({v: on_grid(answer[v] + step * rate, PROBE**2) for v, rate in away.items()}):
                break
        return result

    def _by_curvature(self, values: Values) -> tuple[fmpq, Json] | None:
        """Where the Lagrangian is strictly convex, the answers that are as cheap lie in a small ellipsoid."""
        program = self._program(self.cost, self.rows)
        point, weights, ray = program.solve()
        if point is None or ray is not None:
            return None
        least = program.values(point)
        spread = Poly.sum((Poly.variable(y) - least[y]) ** 2 for y in self.ys)
        lagrangian = self.cost - Poly.sum(self.rows[i].poly * weight for i, weight in weights.items())
        rise, excess = (
            lagrangian - evaluate(lagrangian, least),
            evaluate(self.cost, values) - evaluate(lagrangian, least),
        )
        steepness = next((k for k in STEEPNESSES if is_nonnegative_quadratic(rise * k - spread * 2)), None)
        if steepness is None:
            return None
        # The squared distance from the given answer is at most twice that from the least, plus twice theirs.
        distance = exact(float(steepness * excess + 2 * evaluate(spread, values)) ** 0.5)
        radius = short_decimal(distance * fmpq(21, 20), distance * fmpq(11, 10))
        scaled = [multiplier._replace(weight=multiplier.weight * steepness) for multiplier in self._weighted(weights)]
        cheapness = {f"L{len(self.model.follower_rows) + 1}": steepness}
        return radius, {"confining": linear_leaf_proof(self.model, values, scaled, cheapness)}
