"""The paper's hypotheses on the follower: the Slater condition (3.11), and closedness of the cone of its constraints.

An answer other than "undecided" is given only after its witness has passed an exact test built on the kernel.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from ..exact.rationals import assignment, evaluate
from ..kernel.errors import Rejected
from ..kernel.fields import Json
from ..kernel.lifting import lift
from ..kernel.paths import check_constraints
from ..kernel.polynomial import ZERO, Poly
from ..kernel.problem import Row
from ..robust.scenarios import Multiplier, as_json, strings
from ..robust.worst_case import auxiliary_values, worst_case
from ..search.incumbent import Incumbent
from ..search.relaxators.farkas import find_multipliers
from ..search.relaxators.slater import MARGIN, recession_rows, strict_point, without_idle_sets
from ..sos.prover import Settings

Values = Mapping[str, fmpq]


class Hypothesis(NamedTuple):
    status: str  # holds, fails or undecided
    reason: str
    witness: Json | None = None


def _at(rows: Sequence[Row], leader: Values) -> list[Row]:
    return [without_idle_sets(row._replace(poly=row.poly.substitute(leader))) for row in rows]


def _meets(incumbent: Incumbent, rows: Sequence[Row], values: Values, margin: fmpq) -> bool:
    """Whether every row is at least `margin` at the point, for all parameter values."""
    rows = [without_idle_sets(row._replace(poly=row.poly - margin)) for row in rows]
    auxiliary = auxiliary_values(
        rows, [worst_case(row, values, incumbent.members, incumbent.clock) for row in rows], values
    )
    if auxiliary is None:
        return False
    try:
        check_constraints(lift(rows), {**values, **auxiliary}, "")
    except Rejected:
        return False
    return True


def _strictly(incumbent: Incumbent, rows: Sequence[Row]) -> Values | None:
    found = strict_point(rows, incumbent.model.follower_variables, Settings(incumbent.clock), strict=True)
    return found[0] if found and found[1] > 0 and _meets(incumbent, rows, found[0], found[1] / 2) else None


def _weakly(incumbent: Incumbent, rows: Sequence[Row]) -> Values | None:
    zero = dict.fromkeys(incumbent.model.follower_variables, ZERO)
    if _meets(incumbent, rows, zero, ZERO):
        return zero
    found = strict_point([without_idle_sets(row) for row in rows], list(zero), Settings(incumbent.clock))
    return found[0] if found and _meets(incumbent, rows, found[0], ZERO) else None


def _obstruction(incumbent: Incumbent, leader: Values) -> list[Multiplier] | None:
    """Positive multipliers that sum the rows at this x to a constant that is not positive."""
    rows = _at(incumbent.model.follower_rows, leader)
    margin = Poly.variable(MARGIN)
    found = find_multipliers([row._replace(poly=row.poly - margin) for row in rows], -margin, ZERO, incumbent)
    if not found or any(weight <= 0 for _, weight, _ in found):
        return None
    named = incumbent.model.rows
    try:
        total = Poly.sum(named[row.name].at(strings(at), "", incumbent.members) * weight for row, weight, at in found)
    except Rejected:
        return None
    total = total.substitute(leader)
    return found if not total.degree and total.constant <= 0 else None


def slater(incumbent: Incumbent) -> tuple[Hypothesis, tuple[Values, list[Multiplier]] | None]:
    """With the place and the multipliers, where it fails."""
    model, rows = incumbent.model, incumbent.model.follower_rows
    shown = model.labels.printed
    if not rows:
        return Hypothesis("holds", "there is no follower's constraint to meet", {}), None
    if equation := next((row for row in rows if row.is_equality), None):
        return Hypothesis("fails", f"the equation {equation.source} cannot hold strictly", {"row": equation.name}), None
    origin = dict.fromkeys(model.leader_variables, ZERO)
    if direction := _strictly(incumbent, recession_rows(rows, origin, incumbent.members)):
        reason = f"at any x, an answer far enough along {assignment(direction, shown)} meets every row strictly"
        return Hypothesis("holds", reason, {"direction": strings(direction)}), None
    suspects = [origin]
    if base := _strictly(incumbent, _at(rows, origin)):
        # The rows are linear, so an answer at x = 0 and one rate for each half-axis of x add up to an answer at any x.
        axes = {f"{label}{x}": origin | {x: fmpq(sign)} for x in origin for label, sign in (("+", 1), ("-", -1))}
        rates = {
            label: _weakly(incumbent, recession_rows(rows, axis, incumbent.members)) for label, axis in axes.items()
        }
        blocked = [axes[label] for label, rate in rates.items() if rate is None]
        if not blocked:
            reason = (
                f"{assignment(base, shown)} meets every row strictly at x = 0, "
                "and the answer can follow x along every axis"
            )
            witness = {"answer": strings(base), "rates": {label: strings(rate or {}) for label, rate in rates.items()}}
            return Hypothesis("holds", reason, witness), None
        suspects = [{x: v * 10**power for x, v in axis.items()} for axis in blocked[:4] for power in (0, 2, 4, 8, 16)]
    for leader in suspects:
        if found := _obstruction(incumbent, leader):
            where = f"at {assignment(leader, shown)}, " if leader else ""
            named = "; ".join(row.source + (f" at {assignment(at, shown)}" if at else "") for row, _, at in found)
            witness = {"x": strings(leader), "multipliers": as_json(found)}
            return Hypothesis("fails", f"{where}no answer meets these strictly: {named}", witness), (leader, found)
    return Hypothesis("undecided", "neither a strict answer for every x nor an x without one was found"), None


def closed_cone(
    incumbent: Incumbent, condition: Hypothesis, failure: tuple[Values, list[Multiplier]] | None
) -> Hypothesis:
    if all(row.polyhedral for row in incumbent.model.follower_rows):
        return Hypothesis("holds", "the follower's sets are polytopes: Proposition 2.4(i)", {"sets": incumbent.sets})
    if condition.status == "holds":
        return Hypothesis("holds", "the sets are compact and (3.11) holds: Proposition 2.4(ii)", condition.witness)
    if failure and len(failure[1]) == 1 and (found := _missing_limit(incumbent, failure[0], failure[1][0])):
        return found
    return Hypothesis(
        "undecided", "neither condition of Proposition 2.4 was shown; the cone may be closed all the same"
    )


def _missing_limit(incumbent: Incumbent, leader: Values, multiplier: Multiplier) -> Hypothesis | None:
    """The situation of Example 2.3: a row vanishes identically at a point u of its sphere.

    Its derivative w along the sphere is then a limit of the cone. If some answer is tight for that row at u alone, and
    strict for all others, then the only member of the cone that vanishes at it is zero. But w vanishes there too.
    """
    rows = _at(incumbent.model.follower_rows, leader)
    row = next(row for row in rows if row.name == multiplier.row.name)
    if [region.kind for region in row.sets] != ["ball"]:
        return None
    (ball,), slopes = row.sets, row.parts()[1]
    normal = {p: multiplier.at.get(p, ball.center[p]) - ball.center[p] for p in slopes}
    on_sphere = sum((v**2 for v in normal.values()), ZERO) == ball.radii[next(iter(slopes))] ** 2
    if not on_sphere or not any(normal.values()) or row.at(strings(multiplier.at), "", incumbent.members):
        return None
    pivot = next(p for p, v in normal.items() if v)
    tangents = [slopes[p] * normal[pivot] - slopes[pivot] * normal[p] for p in slopes]
    outward = -Poly.sum(slopes[p] * v for p, v in normal.items())
    others = [other for other in rows if other is not row] + [Row("F0", outward, False, "")]
    level = [Row(f"F0_{i}", tangent, True, "") for i, tangent in enumerate(tangents)]
    found = strict_point(others + level, incumbent.model.follower_variables, Settings(incumbent.clock), strict=True)
    limit = next(filter(None, tangents), None)
    if not found or limit is None or any(evaluate(tangent, found[0]) for tangent in tangents):
        return None
    if not found[1] > 0 or not _meets(incumbent, others, found[0], found[1] / 2):
        return None
    witness = {
        "x": strings(leader),
        "row": row.name,
        "at": strings(multiplier.at),
        "answer": strings(found[0]),
        "limit": str(limit),
    }
    return Hypothesis("fails", f"the inequality {limit} >= 0 is a limit of the cone, but not in it", witness)
