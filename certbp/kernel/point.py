"""An upper bound on the objective: a feasible point, a feasible path, or a small box that holds a feasible point.

The follower's optimality rests on weak duality (Theorem 2.5) or on a nested proof, so no regularity is assumed.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from .errors import InputError, Rejected
from .existence import Box, check_solution, reduced
from .fields import Json, entries, rational, rationals, record, table, text
from .lifting import Generator, auxiliary_variables, lift, scalar
from .limits import spend
from .nested import Place, check_nested
from .paths import STEP, Path, check_along, check_constraints, read_moves
from .polynomial import ZERO, Monomial, Poly, Terms, height, monomial_text
from .problem import Model, Row, require_version
from .whole import value_at

Values = dict[str, fmpq]
_SHAPES = {  # by the key that tells them apart: the other keys required, those allowed, and the format version
    "confined": (["radius"], ["robust"], 1),
    "confining": (["radius"], ["robust"], 2),
    "equations": (["radius", "inverse"], ["multipliers", "optimal", "robust", "ideal"], 2),
    "curve": ([], ["multipliers", "over"], 2),
    "ray": ([], ["multipliers", "growth"], 1),
    "values": ([], ["multipliers", "optimal", "robust"], 1),
}
_KEYS = [*_SHAPES, "multipliers", "growth", "optimal", "robust", "over", "radius", "inverse", "ideal"]
_MULTIPLIER = re.compile("_k[0-9]+")  # a further unknown of a solved point


class Reached(NamedTuple):
    """A feasible point has an objective of at most `value`, or along a path the objective falls without end."""

    values: Values  # of the declared variables
    value: fmpq
    ray: Values | None = None
    curve: dict[str, str] | None = None
    radius: fmpq | None = None  # the point is known only to within this, in each of the `unknowns`
    unknowns: tuple[str, ...] = ()
    all_values: Mapping[str, fmpq] = {}  # the hidden and the auxiliary variables too

    @property
    def is_unbounded(self) -> bool:
        return self.ray is not None or self.curve is not None


def check_point(model: Model, witness: Any, place: str, members: Mapping[str, fmpq]) -> Reached:
    shape = _shape_of(model, witness, place)
    leader, follower = lift_affine(model.leader_rows), lift_affine(model.follower_rows)
    leader += [Generator(name, block, "the parameters lie in their set") for name, block in model.given]
    names = [*model.variables, *auxiliary_variables(leader + follower)]
    if shape == "equations":
        names += filter(_MULTIPLIER.fullmatch, table(witness["equations"], f"{place}.equations"))
    values = rationals(witness["values"], f"{place}.values", names)
    require_whole(model, values, f"{place}.values")
    proofs = robust_proofs(witness, place, model.leader_rows + model.follower_rows)
    here = Place(model, Box(values, (), ZERO))
    if shape in ("confined", "confining"):
        check_constraints(follower, values, place)
        check_robust(model.follower_rows, proofs, place, here, members)
        box = _confined(here, witness, place, members)
        box.check(leader, place)
        check_robust(model.leader_rows, proofs, place, Place(model, box), members)
        return _within(model, box, -model.objective)._replace(all_values=values)
    conditions = [*leader, *follower]
    if "optimal" not in witness:
        conditions += _weak_duality(model, witness, place, members)
    if shape == "equations":
        here, reached = _solved(model, witness, place, values, conditions)
    else:
        reached = _on_path(model, witness, place, values, conditions)
    check_robust(model.leader_rows + model.follower_rows, proofs, place, here, members)
    if "optimal" in witness:
        check_nested(here.answer_problem(), witness["optimal"], f"{place}.optimal", members)
    return reached._replace(all_values=values)


def _shape_of(model: Model, witness: Any, place: str) -> str:
    shape = next(key for key in _SHAPES if key in record(witness, place, ["values"], _KEYS))
    if shape == "values" and "radius" in witness:
        raise InputError(f"{place}: a radius goes with equations, or else the key 'confined' is missing")
    required, optional, version = _SHAPES[shape]
    record(witness, place, dict.fromkeys(["values", shape, *required]), optional)
    require_version(model.version, version, f"{place}.{shape}")
    for key in sorted(witness.keys() & {"optimal", "robust", "growth"}):
        require_version(model.version, 2, f"{place}.{key}")
    if witness.keys() >= {"optimal", "multipliers"}:
        raise InputError(f"{place}: give multipliers or the proof `optimal`, not both")
    return shape


def lift_affine(rows: Sequence[Row]) -> list[Generator]:
    return lift(row for row in rows if row.is_affine)


def require_whole(model: Model, values: Values, place: str) -> None:
    for name in sorted(model.integers & values.keys()):
        if values[name].q != 1:
            raise Rejected(f"{place}: {name} is not a whole number")


def robust_proofs(witness: Json, place: str, rows: Sequence[Row]) -> Json:
    """One for each row that is not affine in its parameters."""
    needed = dict.fromkeys(row.name for row in rows if not row.is_affine)
    return record(witness.get("robust", {}), f"{place}.robust", needed)


def check_robust(rows: Sequence[Row], proofs: Json, place: str, here: Place, members: Mapping[str, fmpq]) -> None:
    for row in (row for row in rows if row.name in proofs):
        check_nested(here.row_problem(row), proofs[row.name], f"{place}.robust.{row.name}", members)


def _weak_duality(model: Model, witness: Json, place: str, members: Mapping[str, fmpq]) -> list[Generator]:
    """Conditions under which the follower is optimal. Along a ray, each step adds the multipliers of `growth`."""
    cost = model.follower_cost
    first, growth = (_sum(model, witness.get(key, []), f"{place}.{key}", members) for key in ("multipliers", "growth"))
    balance, least_cost = _least_value(model, cost - first - growth * Poly.variable(STEP))
    return [
        *balance,
        scalar("optimal", least_cost - cost, "the multipliers leave a gap, so the follower may do better"),
    ]


def _own(model: Model, values: Mapping[str, fmpq]) -> Values:
    return {name: values[name] for name in model.declared}


def _within(model: Model, box: Box, gain: Poly) -> Reached:
    """`gain` is the negated objective, wherever the point lies in the box."""
    moving = tuple(name for name in model.declared if name in box.unknowns)
    return Reached(_own(model, box.values), -box.least(gain), radius=box.radius, unknowns=moving)


def _on_path(model: Model, witness: Json, place: str, values: Values, conditions: list[Generator]) -> Reached:
    kind = next((key for key in ("ray", "curve") if key in witness), None)
    reached = Reached(_own(model, values), value_at(model.objective, values))
    if kind is None:
        check_constraints(conditions, values, place)
        return reached
    moves, over = read_moves(witness, place, values, model.integers)
    moves = dict.fromkeys(values, Poly({})) | moves
    path = Path({name: over * value + moves[name] for name, value in values.items()}, over)
    check_along(conditions, path, place)
    if not path.falls_without_end(model.objective):
        raise Rejected(f"{place}.{kind}: the objective does not improve without end along the {kind}")
    if kind == "ray":
        return reached._replace(ray={name: moves[name].coefficient(STEP) for name in model.declared})
    spend(len(moves) * len(over.terms), height(over.terms.values()))  # each move is shown with its denominator
    shown = {name: f"({move})/({over})" if move and over != Poly.of(1) else str(move) for name, move in moves.items()}
    return reached._replace(curve={name: shown[name] for name in model.declared})


def _solved(
    model: Model, witness: Json, place: str, values: Values, conditions: list[Generator]
) -> tuple[Place, Reached]:
    continuous = {name: None for name in values if name not in model.integers}
    unknowns = record(witness["equations"], f"{place}.equations", (), continuous)
    box = Box(values, unknowns, rational(witness["radius"], f"{place}.radius"))
    if not unknowns or box.radius <= 0:
        raise InputError(f"{place}: a solved point needs an equation and a positive radius")
    equations = check_solution(witness, place, box)
    gain = scalar("objective", -model.objective, "")
    *conditions, gain = reduced([*conditions, gain], witness, place, equations, box)
    box.check(conditions, place)
    return Place(model, box, equations.values()), _within(model, box, gain.poly)


def _confined(here: Place, witness: Json, place: str, members: Mapping[str, fmpq]) -> Box:
    """The follower's answers that are as good as the given one lie within the radius of it, so a best one does too."""
    model, values = here.model, here.box.values
    box = Box(values, model.follower_variables, rational(witness["radius"], f"{place}.radius"))
    if box.radius < 0:
        raise InputError(f"{place}.radius: a radius is not negative")
    if box.radius >= 1 and not model.integers.isdisjoint(model.follower_variables):
        raise Rejected(f"{place}.radius: it reaches other whole numbers, so the follower's integers are not known")
    if "confining" in witness:
        check_nested(here.confining_problem(box.radius), witness["confining"], f"{place}.confining", members)
        return box
    cut = model.follower_cost.substitute(values) - model.follower_cost
    offsets = {y: Poly.variable(y) - values[y] for y in model.follower_variables}
    sides = {f"{sign}{y}": offset * factor for y, offset in offsets.items() for sign, factor in (("+", -1), ("-", 1))}
    for side, multipliers in record(witness["confined"], f"{place}.confined", sides).items():
        where = f"{place}.confined.{side}"
        balance, room = _least_value(model, sides[side] + box.radius - _sum(model, multipliers, where, members, cut))
        check_constraints(balance, values, where)
        if room.substitute(values).constant < 0:
            raise Rejected(f"{where}: the multipliers leave a gap, so a good answer may lie beyond the radius")
    return box


def _sum(model: Model, multipliers: Any, place: str, members: Mapping[str, fmpq], cut: Poly | None = None) -> Poly:
    """It is not negative at any answer that is open to the follower and meets cut >= 0."""
    rows, parts = {row.name: row for row in model.follower_rows}, []
    for multiplier, where in entries(multipliers, place):
        name = text(record(multiplier, where, ["row", "weight"], ["at"])["row"], f"{where}.row")
        weight = rational(multiplier["weight"], f"{where}.weight")
        if name in rows:
            poly, is_equality = rows[name].at(multiplier.get("at", {}), f"{where}.at", members), rows[name].is_equality
        elif name == "cost" and cut is not None and "at" not in multiplier:
            poly, is_equality = cut, False
        else:
            raise Rejected(f"{where}.row: {name[:40]!r} is not a row of the follower")
        if weight < 0 and not is_equality:
            raise Rejected(f"{where}.weight: the multiplier of {name} is negative")
        parts.append(poly * weight)
    return Poly.sum(parts)


def _least_value(model: Model, lagrangian: Poly) -> tuple[list[Generator], Poly]:
    """Equations under which it does not depend on the follower's answer, and its value then (Theorem 2.2)."""
    ys, coefficients = set(model.follower_variables), defaultdict[Monomial, Terms](dict)
    for monomial, c in lagrangian.terms.items():
        coefficients[tuple(n for n in monomial if n in ys)][tuple(n for n in monomial if n not in ys)] = c
    least = Poly(coefficients.pop((), {}))
    named = ((monomial_text(monomial), Poly(terms)) for monomial, terms in sorted(coefficients.items(), reverse=True))
    return [scalar(f"d:{y}", poly, f"the multipliers do not balance in {y}", True) for y, poly in named], least
