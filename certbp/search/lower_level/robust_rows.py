"""Whether rows hold at a rational point for all their parameters: what shows that they do, or where one fails."""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.rationals import evaluate, short_decimal, to_float
from ...kernel.errors import Rejected
from ...kernel.existence import Box
from ...kernel.fields import Json
from ...kernel.nested import Place
from ...kernel.paths import check_constraints
from ...kernel.point import lift_affine
from ...kernel.polynomial import ZERO
from ...kernel.problem import Model, Row
from ...robust.worst_case import Values, auxiliary_values, worst_case
from ..incumbent import Incumbent, Request
from .responses import responses_for

HIDDEN_SHARE = fmpq(1, 100)  # of the gap: how far a hidden variable may lie above a worst case that is irrational


class Broken(NamedTuple):
    row: Row
    scenario: Values


class Shown(NamedTuple):
    auxiliary: Values  # of the affine rows, lifted
    robust: Json  # a nested proof for each other row


def place_of(model: Model, values: Mapping[str, fmpq]) -> Place:
    return Place(model, Box(values, (), ZERO))


def floats_of(model: Model, values: Mapping[str, fmpq]) -> np.ndarray:
    return np.array([to_float(values.get(name, ZERO)) for name in model.variables])


def nested_search(incumbent: Incumbent, problem: Model, effort: float) -> Incumbent:
    """For a proof that the objective is not negative, or a point at which it is."""
    return incumbent.nested(problem, Request(bound=ZERO, solver=incumbent.request.solver), effort)


def proof_of(inner: Incumbent) -> Json | None:
    return inner.proof if inner.settled and not inner.refuted else None


def robust_in(incumbent: Incumbent, place: Place, rows: Sequence[Row], effort: float) -> Json | None:
    """Proofs that those of the rows which are not affine hold all over the place's box."""
    proofs = {}
    for row in (row for row in rows if not row.is_affine):
        if (proof := proof_of(nested_search(incumbent, place.row_problem(row), effort))) is None:
            return None
        proofs[row.name] = proof
    return proofs


def counterexample(inner: Incumbent) -> Values | None:
    """A rational point that refutes a nested claim."""
    if not inner.refuted or inner.point is None or "radius" in inner.point:
        return None
    found = inner.all_values  # with the hidden variables, such as a follower's worst cost
    values = {name: found[name] for name in inner.model.variables}
    return values if evaluate(inner.model.objective, values) < 0 else None


def exact_worst(incumbent: Incumbent, row: Row, values: Mapping[str, fmpq]) -> Values:
    """The worst scenario if that is rational and can be recognised, and else one beside it."""
    if row.is_affine:
        return worst_case(row, values, incumbent.members, incumbent.clock).scenario
    adversary, point = responses_for(incumbent).adversary(row), floats_of(incumbent.model, values)
    with np.errstate(all="ignore"):
        scenarios = [adversary.scenario(point, worst, 0) for worst in adversary.local_worsts(point)]
    return min(scenarios, key=lambda scenario: evaluate(row.poly, {**values, **scenario}))


def examine(incumbent: Incumbent, rows: Sequence[Row], values: Values, effort: float) -> Shown | Broken | None:
    """The rows are those of one level. None: undecided."""
    affine, others = [row for row in rows if row.is_affine], [row for row in rows if not row.is_affine]
    worst_cases = []
    for row in affine + others:
        if row.is_affine:
            worst_cases.append(worst_case(row, values, incumbent.members, incumbent.clock))
        scenario = worst_cases[-1].scenario if row.is_affine else exact_worst(incumbent, row, values)
        slack = evaluate(row.poly, ChainMap(scenario, values) if scenario else values)
        if slack < 0 or (slack and row.is_equality):
            return Broken(row, scenario)
    proofs = {}
    for row in others:
        inner = nested_search(incumbent, place_of(incumbent.model, values).row_problem(row), effort)
        if (proof := proof_of(inner)) is None:
            return None if (found := counterexample(inner)) is None else Broken(row, found)
        proofs[row.name] = proof
    auxiliary = auxiliary_values(affine, worst_cases, values)
    return None if auxiliary is None else Shown(auxiliary, proofs)


def worst_value(incumbent: Incumbent, row: Row, hidden: str, values: Values, effort: float) -> tuple[fmpq, bool]:
    """A value for the hidden variable of an objective's row, and whether it is known to be the least that will do."""
    values = values | {hidden: ZERO}
    least = -evaluate(row.poly, values | exact_worst(incumbent, row, values))
    found = examine(incumbent, [row], values | {hidden: least}, effort)
    if isinstance(found, Broken):
        least = -evaluate(row.poly, values | found.scenario)
    elif found is not None and _meets_lifted(row, values | {hidden: least} | found.auxiliary):
        return least, True
    room = (incumbent.tolerance(least) or fmpq(1, 10**12)) * HIDDEN_SHARE
    return short_decimal(least + room / 2, least + room), False


def _meets_lifted(row: Row, values: Values) -> bool:
    try:
        check_constraints(lift_affine([row]), values, "")
    except Rejected:
        return False
    return True
