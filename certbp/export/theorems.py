"""The proof of each theorem: a bound, one on a region, a point that attains a value, and an unbounded path."""

from collections.abc import Mapping
from typing import NamedTuple

from flint import fmpq

from ..kernel.exclusion import Region, restricted
from ..kernel.fields import Json, rationals
from ..kernel.paths import STEP, read_moves
from ..kernel.point import check_point
from ..kernel.polynomial import Poly
from .errors import Mistranslated, NotCovered
from .formulas import Holds
from .known import Known
from .points import Point
from .reasons import square, total
from .rows import Assumed, assume, certain
from .setting import Follower, Setting
from .solved import Solution
from .statement import Statement, Theorem
from .steps import Claim, Steps
from .trees import bound_of, refute

Members = Mapping[str, fmpq]


class Proved(NamedTuple):
    theorem: Theorem
    data: str


def prove_bound(statement: Statement, proof: Json, members: Members) -> Proved:
    theorem = statement.bound(bound_of(proof))
    setting, beyond = _at_feasible_point(theorem, statement, members)
    return Proved(theorem, _refuted(setting, proof, beyond))


def prove_region(statement: Statement, name: str, region: Region, proof: Json, members: Members) -> Proved:
    theorem = statement.bound_in_region(name, region, bound_of(proof))
    setting, conclusion = _at_feasible_point(theorem, statement, members)
    steps, setting.model = setting.steps, restricted(statement.model, region)
    inside, beyond = steps.implication(conclusion)
    for row, end in zip(
        setting.model.leader_rows[len(statement.model.leader_rows) :], steps.parts(inside), strict=True
    ):
        setting.assumed.rows[row.name] = certain(*steps.signs(end))
    return Proved(theorem, _refuted(setting, proof, beyond))


def _at_feasible_point(theorem: Theorem, statement: Statement, members: Members) -> tuple[Setting, Claim]:
    """With the claim that the theorem's conclusion fails there."""
    model, steps = statement.model, Steps(theorem.formula)
    feasible, conclusion = steps.implication(steps.name(steps.denial, model.variables))
    leader, *follower = steps.parts(feasible)
    setting = Setting(model, members, Known(steps), assume(steps, leader, statement.leader, members))
    if follower:
        is_open, optimality = follower
        own = assume(steps, is_open, statement.follower, members)
        setting.assumed = Assumed(setting.assumed.rows | own.rows, setting.assumed.whole | own.whole)
        setting.follower = Follower(statement.follower, optimality)
    return setting, conclusion


def _refuted(setting: Setting, proof: Json, beyond: Claim) -> str:
    refute(setting, proof, None if bound_of(proof) is None else setting.steps.signs(beyond)[0])
    return setting.steps.finish()


def prove_point(statement: Statement, witness: Json, members: Members) -> Proved:
    if "confined" in witness or "confining" in witness:
        raise NotCovered("a confined point")
    values = rationals(witness["values"], "values", list(witness["values"]))
    if "equations" in witness:
        return _prove_solved(statement, witness, values, members)
    if "ray" in witness or "curve" in witness:
        return _prove_unbounded(statement, witness, values, members)
    theorem, point = statement.attained(values), {name: Poly.of(value) for name, value in values.items()}
    steps = Steps(theorem.formula)
    for part in steps.parts(steps.put(steps.denial, [point[v] for v in statement.model.variables])):
        if isinstance(part.formula, Holds):
            Point(statement, witness, members, point, Known(steps), {}).refute_infeasible(part)
        else:
            for violation in steps.signs(part):
                steps.close(violation)
    return Proved(theorem, steps.finish())


def _prove_solved(statement: Statement, witness: Json, values: Mapping[str, fmpq], members: Members) -> Proved:
    model = statement.model
    value = check_point(model, witness, "point", members).value
    theorem = statement.reached(value)
    known = Known(steps := Steps(theorem.formula))
    solution = Solution(model, witness, values, known)
    parts = steps.parts(steps.put(steps.denial, [solution.point[v] for v in model.variables]))
    Point(statement, witness, members, solution.point, known.within_case(), {}, solution).refute_infeasible(next(parts))
    (excess,) = steps.signs(next(parts))
    steps.close(excess + solution.shows("objective", -excess.poly, known))
    return Proved(theorem, steps.finish())


def _prove_unbounded(statement: Statement, witness: Json, values: Mapping[str, fmpq], members: Members) -> Proved:
    model, theorem = statement.model, statement.unbounded()
    moves, over = read_moves(witness, "point", values, model.integers)
    if over != Poly.of(1):
        raise NotCovered("a curve with a denominator")
    path = {name: moves.get(name, Poly({})) + value for name, value in values.items()}
    path = _from_where_it_falls(path | {STEP: Poly.variable(STEP)}, model.objective)
    objective = model.objective.substitute(path)
    rate, steps = -objective.coefficient(STEP), Steps(theorem.formula)
    level = Poly.variable(name := steps.new_name())
    no_point = steps.name(steps.denial, [name])
    needed = ((level if model.maximize else -level) + objective.constant) * (1 / rate)
    is_whole, excess = steps.whole_above(STEP, needed * needed + 1)
    known = Known(steps)
    known.add(excess + square(needed) + 1)
    parts = steps.parts(steps.put(no_point, [path[v] for v in model.variables]))
    Point(statement, witness, members, path, known, {STEP: is_whole}).refute_infeasible(next(parts))
    (falls_short,) = steps.signs(next(parts))
    is_far_enough = excess + square(needed - fmpq(1, 2)) + fmpq(3, 4)
    higher_terms = known[-objective + objective.constant - Poly.variable(STEP) * rate]
    steps.close(total([falls_short, is_far_enough * rate, higher_terms]))
    return Proved(theorem, steps.finish())


def _from_where_it_falls(path: dict[str, Poly], objective: Poly) -> dict[str, Poly]:
    """Start so far along that every power of the step lowers the objective. Its leading term does."""
    along, start = objective.substitute(path), 0
    if not along.degree or along.terms[(STEP,) * along.degree] > 0:
        raise Mistranslated("the objective does not fall along the path")
    while True:
        later = {STEP: Poly.variable(STEP) + start}
        shifted = along.substitute(later)
        if shifted.coefficient(STEP) < 0 and all(c < 0 for monomial, c in shifted.terms.items() if monomial):
            return {name: poly.substitute(later) for name, poly in path.items()}
        start = 2 * start + 1
