"""Exact tests of a rational point: is it robust feasible, and is the follower optimal at it?

For a linear follower these are Theorems 2.5, 5.1 and 5.2. Any other takes a nested proof, or a better answer.
"""

from collections.abc import Iterator, Mapping
from itertools import islice, product
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from flint import fmpq

from ...exact.rationals import evaluate, exact
from ...kernel.fields import Json
from ...kernel.lifting import Generator, auxiliary_variables, scalar
from ...kernel.point import lift_affine
from ...kernel.polynomial import ZERO, Poly
from ...kernel.problem import WORST_COST, WORST_OBJECTIVE, Model
from ...lp.convex import ConvexProgram, is_linear
from ...nlp.rounding import short_number
from ...robust.scenarios import multipliers_json, strings
from ...robust.worst_case import Values
from ..incumbent import NO_MULTIPLIERS, Incumbent
from .branch_problem import BranchProblem
from .branches import BilevelProgram
from .multipliers import by_multipliers
from .responses import responses_for
from .robust_rows import (
    Broken,
    Shown,
    counterexample,
    exact_worst,
    examine,
    floats_of,
    nested_search,
    place_of,
    proof_of,
    worst_value,
)

EFFORT, EXPLAINING_EFFORT = 1.0, 20.0  # predicted seconds for one nested search
ANSWER_ROUNDINGS = [fmpq(1, 10**digits) for digits in (2, 4, 7, 11)]  # relative, of a better answer
STEP_BACK = 10  # times that rounding
WORST_COST_LOSS = fmpq(1, 10**9)  # sets the radius of a solved point
UNDECIDED = "The search could neither prove the follower's answer optimal nor find a better one."


class Better(NamedTuple):
    """An answer that costs the follower less, with what shows it to be feasible."""

    values: Values
    robust: Json = {}  # noqa: RUF012 (a tuple's default is never changed)


# By the leader's choice and the follower's cost, which are all that a nested proof depends on.
_proofs: WeakKeyDictionary[Incumbent, dict[tuple[fmpq, ...], Json]] = WeakKeyDictionary()


def follower_at(model: Model, values: Mapping[str, fmpq]) -> list[Generator]:
    """The follower's affine rows, lifted, with the leader's variables fixed."""
    fixed = {x: values[x] for x in model.leader_variables if x in values}
    return [
        g._replace(matrix=tuple(tuple(entry.substitute(fixed) for entry in line) for line in g.matrix))
        for g in lift_affine(model.follower_rows)
    ]


def verify_point(
    incumbent: Incumbent, point: Mapping[str, fmpq], explain: bool = False, effort: float | None = None
) -> bool | None:
    """True: the kernel took the point. False: it is ruled out, with `explain` by an exclusion. None: undecided.

    Only the declared variables are read. `effort` limits each nested search, in predicted seconds.
    """
    model = incumbent.model
    effort = (EXPLAINING_EFFORT if explain else EFFORT) if effort is None else effort
    declared = {name: point[name] for name in model.variables if name not in (WORST_OBJECTIVE, WORST_COST)}

    def rule_out(reason: Json) -> bool:
        if explain:
            incumbent.exclusions.append({"point": strings(declared), **{k: part for k, part in reason.items() if part}})
        return False

    if fractional := [name for name in sorted(model.integers) if declared[name].q != 1]:
        return rule_out({"fractional": fractional[0]})
    values = with_hidden(incumbent, declared, effort)
    shown = []
    for rows in (model.leader_rows, model.follower_rows):
        found = examine(incumbent, rows, values, effort)
        if isinstance(found, Broken):
            is_hidden = not found.row.poly.variables.isdisjoint((WORST_OBJECTIVE, WORST_COST))
            return None if is_hidden else rule_out({"row": found.row.name, "at": strings(found.scenario)})
        shown += [] if found is None else [found]
    if len(shown) < 2:
        return None
    leader, follower = shown
    values |= leader.auxiliary | follower.auxiliary
    reason = _optimality(incumbent, values, explain, effort) if model.follower_variables else {}
    if isinstance(reason, Better):
        at = exact_worst(incumbent, model.follower_rows[-1], values) if WORST_COST in values else {}
        return rule_out({"better": strings(reason.values), "robust": reason.robust, "at": strings(at)})
    if reason is None:
        if WORST_COST in values and _with_irrational_cost(incumbent, values, effort):
            return True
        if explain:
            incumbent.note(NO_MULTIPLIERS if model.has_linear_follower else UNDECIDED)
        return None
    witness = {"values": strings(values), **reason, "robust": leader.robust | follower.robust}
    return incumbent.offer_witness({key: part for key, part in witness.items() if part or key == "values"}) or None


def obstacle_to(incumbent: Incumbent, point: Values) -> Broken | Better | None:
    """What rules out a point with whole integers, if that is found."""
    model, values = incumbent.model, with_hidden(incumbent, point, EFFORT)
    for rows in (model.leader_rows, model.follower_rows):
        if not isinstance(found := examine(incumbent, rows, values, EFFORT), Shown):
            return found
        values |= found.auxiliary
    reason = _optimality(incumbent, values, True, EFFORT) if model.follower_variables else None
    return reason if isinstance(reason, Better) else None


def with_hidden(incumbent: Incumbent, declared: Values, effort: float) -> Values:
    """With each objective's worst case, or a value just above one that is irrational."""
    model, values = incumbent.model, dict(declared)
    rows = model.leader_rows + model.follower_rows  # in a nested problem, the follower's have become the leader's
    for hidden in (WORST_OBJECTIVE, WORST_COST):
        if hidden in model.variables:
            row = next(row for row in rows if hidden in row.poly.variables)
            values[hidden] = worst_value(incumbent, row, hidden, declared, effort)[0]
    return values


def _optimality(incumbent: Incumbent, values: Values, seek_better: bool, effort: float) -> Json | Better | None:
    """The part of a witness that shows the follower optimal, by the cheapest means that serves."""
    model = incumbent.model
    leader = {x: values[x] for x in model.leader_variables}
    cost, generators = model.follower_cost.substitute(leader), follower_at(model, values)
    is_continuous = model.integers.isdisjoint(model.follower_variables)
    is_lifted = is_continuous and cost.degree <= 1 and all(row.is_affine for row in model.follower_rows)
    if is_lifted and all(row.polyhedral for row in model.follower_rows) and all(map(is_linear, generators)):
        return _linear_follower(incumbent, cost, generators, values)
    if (reason := by_multipliers(incumbent, values)) is not None:
        return reason
    if model.has_linear_follower:
        return _curved_follower(incumbent, values, seek_better)
    key, proofs = (*leader.values(), evaluate(cost, values)), _proofs.setdefault(incumbent, {})
    if key in proofs:
        return {"optimal": proofs[key]}
    for answer in _likely_answers(incumbent, values):
        if (better := as_better(incumbent, values, answer, effort)) is not None:
            return better
    inner = nested_search(incumbent, place_of(model, values).answer_problem(), effort)
    if (proof := proof_of(inner)) is not None:
        proofs[key] = proof
        return {"optimal": proof}
    return None if (found := counterexample(inner)) is None else as_better(incumbent, values, found, effort)


def _with_irrational_cost(incumbent: Incumbent, values: Values, effort: float) -> bool:
    """Offer the point as a solved one, whose unknowns are the follower's worst cost and its multipliers."""
    model, program = incumbent.model, BilevelProgram(incumbent)
    with np.errstate(all="ignore"):
        point = floats_of(model, values)
        row = model.follower_rows[-1]
        point[model.variables.index(WORST_COST)] -= program.responses.adversary(row).worst(point).slack
        if not program.is_answer_optimal(point):
            return False
        problem = BranchProblem(program.through(point), effort)
        centre = problem.start | {name: values[name] for name in model.declared}
        return any(map(problem.prove, islice(problem.exact_points(centre, WORST_COST_LOSS, set(model.declared)), 2)))


def _likely_answers(incumbent: Incumbent, values: Values) -> Iterator[Values]:
    """The follower's optimum with ever more digits. A step towards the given answer may keep it feasible."""
    model = incumbent.model
    for response in responses_for(incumbent).at(floats_of(model, values))[:1]:
        best = {y: exact(value) for y, value in response.values.items()}
        for share, step_back in product(ANSWER_ROUNDINGS, (0, STEP_BACK)):
            moved = {y: v + (values[y] - v) * share * step_back for y, v in best.items() if y not in model.integers}
            yield best | {y: short_number(v, share * (1 + abs(v))) for y, v in moved.items()}


def as_better(incumbent: Incumbent, values: Values, answer: Values, effort: float) -> Better | None:
    model = incumbent.model
    there, cost = values | answer, evaluate(model.follower_cost, values)
    if WORST_COST in values:
        row = model.follower_rows[-1]
        cost -= evaluate(row.poly, values | exact_worst(incumbent, row, values))
        there[WORST_COST] = worst_value(incumbent, row, WORST_COST, there | {WORST_COST: ZERO}, effort)[0]
    if evaluate(model.follower_cost, there) >= cost:
        return None
    shown = examine(incumbent, model.follower_rows, there, effort)
    if not isinstance(shown, Shown):
        return None
    return Better({y: there[y] for y in model.follower_variables} | shown.auxiliary, shown.robust)


def _linear_follower(incumbent: Incumbent, cost: Poly, generators: list[Generator], values: Values) -> Json | Better:
    model = incumbent.model
    variables = [*model.follower_variables, *auxiliary_variables(generators)]
    program = ConvexProgram(cost, generators, variables, incumbent.clock)
    answer = program.solve()
    best = program.values(answer.point or [])
    excess = evaluate(cost, best) - evaluate(cost, values)
    if answer.ray is not None:
        ray = program.values(answer.ray)
        length = (max(excess, ZERO) / -evaluate(cost, ray)).floor() + 1
        return Better({name: value + length * ray[name] for name, value in best.items()})
    if excess < 0:
        return Better(best)
    return {"multipliers": multipliers_json(model.follower_rows, program.named(answer.multipliers))}


def _curved_follower(incumbent: Incumbent, values: Values, seek_better: bool) -> Json | Better | None:
    from ...sos.duals import LINEAR, conic_prover, dual_weights  # late: it loads scipy
    from ...sos.prover import Settings

    model, settings = incumbent.model, Settings(incumbent.clock, incumbent.request.solver)
    generators, cost = follower_at(model, values), evaluate(model.follower_cost, values)
    if dual := dual_weights(conic_prover(model.follower_cost, generators, settings), cost, values):
        return {"multipliers": multipliers_json(model.follower_rows, *dual)}
    if not seek_better:
        return None
    # Within a box round the given answer the follower has a minimum, even if it is unbounded outside.
    for y in model.follower_variables:
        offset, reach = Poly.variable(y) - values[y], 1 + abs(values[y])
        generators += [scalar(f"{y}+", offset + reach, ""), scalar(f"{y}-", -offset + reach, "")]
    prover = conic_prover(model.follower_cost, generators, settings)
    prover.relax(LINEAR)
    for minimiser in prover.minimisers():
        for answer in prover.points(minimiser):
            if evaluate(model.follower_cost, answer) < cost:
                return as_better(incumbent, values, answer, EFFORT) if WORST_COST in values else Better(answer)
    return None
