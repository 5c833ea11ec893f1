"""The follower's multipliers at a rational point, and the proof of its optimality that they may give at once."""

from collections.abc import Sequence

from flint import fmpq

from ...exact.rationals import evaluate, power_of_two
from ...kernel.fields import Json
from ...kernel.lifting import scalar
from ...kernel.polynomial import Poly, height
from ...kernel.quadratic import is_nonnegative_quadratic
from ...lp.convex import ConvexProgram
from ...robust.scenarios import Multiplier, as_json
from ...robust.worst_case import Values
from ..incumbent import Incumbent
from .linear_leaf import linear_leaf_proof
from .robust_rows import exact_worst, place_of

MOST_ROUNDS = 40  # of adding the tight scenarios that block a descent
LONGEST_SCENARIO = 8000  # bits; where no multipliers exist, each round's scenario has twice the digits of the last
NUDGES = power_of_two(-20), power_of_two(-200)  # along a descent: one that floats can see, and one for exact rows
ROUND_SECONDS = 1e-3  # predicted


def by_multipliers(incumbent: Incumbent, values: Values) -> Json | None:
    """The part of a witness that shows the follower optimal, where its Lagrangian is constant or convex quadratic."""
    model = incumbent.model
    if (found := stationary_multipliers(incumbent, values)) is None:
        return None
    leader = {x: values[x] for x in model.leader_variables}
    problem = place_of(model, values).answer_problem()
    rest = problem.objective - Poly.sum(row.poly.substitute(leader | at) * weight for row, weight, at in found)
    if not rest:
        return {"multipliers": as_json(found)}
    if rest.degree > 2 or not is_nonnegative_quadratic(rest):
        return None
    return {"optimal": linear_leaf_proof(model, values, found, {})}


def stationary_multipliers(incumbent: Incumbent, values: Values) -> list[Multiplier] | None:
    """On rows that are exactly tight in a rational scenario. The slopes in the integer variables balance too."""
    model = incumbent.model
    ys = model.follower_variables

    def tangent(poly: Poly) -> Poly:
        return Poly({(y,): evaluate(slope, values) for y, slope in poly.gradient(ys).items()})

    tight = _tight_rows(incumbent, values, values, [])
    for _ in range(MOST_ROUNDS):
        incumbent.clock.work += ROUND_SECONDS
        rows = [scalar("", tangent(row.poly.substitute(at)), "", row.is_equality) for row, _, at in tight]
        program = ConvexProgram(tangent(model.follower_cost), rows, ys, incumbent.clock)
        answer = program.solve()
        if answer.ray is None:
            return [tight[i]._replace(weight=weight) for i, weight in sorted(answer.multipliers.items()) if weight]
        length, count = max(map(abs, answer.ray)), len(tight)
        for nudge in NUDGES:
            moved = values | {y: values[y] + rate * nudge / length for y, rate in program.values(answer.ray).items()}
            tight += _tight_rows(incumbent, values, moved, tight)
        if len(tight) == count:
            break
    return None


def _tight_rows(incumbent: Incumbent, values: Values, moved: Values, known: Sequence[Multiplier]) -> list[Multiplier]:
    """Those not yet known that are tight at `values`, each in its worst scenario at `moved`."""
    found = []
    for row in incumbent.model.follower_rows:
        if row.sets or not known:
            entry = Multiplier(row, fmpq(0), exact_worst(incumbent, row, moved) if row.sets else {})
            is_short = height(entry.at.values()) <= LONGEST_SCENARIO
            if is_short and not evaluate(row.poly, values | entry.at) and entry not in known:
                found.append(entry)
    return found
