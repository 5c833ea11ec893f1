"""An upper bound on the objective: a feasible point, a feasible ray, or a small box that holds a feasible point.

The follower's optimality rests on weak duality alone (Theorem 2.5), so no regularity is assumed.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from flint import fmpq

from .errors import InputError, Rejected
from .fields import entries, rational, rationals, record, text
from .lifting import Generator, auxiliary_variables, lift
from .polynomial import ZERO, Monomial, Poly
from .problem import Model
from .psd import is_psd

STEP = "_t"  # how far along a ray


class Reached(NamedTuple):
    """A feasible point has an objective of at most `value`, or along `ray` the objective falls without end."""

    values: dict[str, fmpq]
    value: fmpq
    ray: dict[str, fmpq] | None = None
    radius: fmpq | None = None  # the point is known only to within this, in each of the follower's variables


def check_point(model: Model, witness: Any, place: str, members: Mapping[str, fmpq]) -> Reached:
    record(witness, place, ["values"], ["multipliers", "ray", "radius", "confined"])
    leader, follower = lift(model.leader_rows), lift(model.follower_rows)
    names = [*model.variables, *auxiliary_variables(leader + follower)]
    values = rationals(witness["values"], f"{place}.values", names)
    own = {name: values[name] for name in model.variables}
    if "radius" in witness or "confined" in witness:
        record(witness, place, ["values", "radius", "confined"])
        check_constraints(follower, values, place)
        radius = rational(witness["radius"], f"{place}.radius")
        return Reached(own, _check_confined(model, witness, place, members, values, radius, leader), radius=radius)
    direction = rationals(witness.get("ray", {}), f"{place}.ray", (), names)
    path = {name: Poly({(): value, (STEP,): direction.get(name, ZERO)}) for name, value in values.items()}
    check_constraints(leader + follower, path, place)
    excess = model.follower_cost - model.follower_cost.substitute(path)
    leader_path = {x: path[x] for x in model.leader_variables}
    _check_implied(model, witness.get("multipliers", []), f"{place}.multipliers", members, leader_path, excess, None)
    along = model.objective.substitute(path)
    if "ray" not in witness:
        return Reached(own, along.constant)
    if not along.degree or along.terms[(STEP,) * along.degree] > 0:
        raise Rejected(f"{place}.ray: the objective does not improve without end along the ray")
    return Reached(own, along.constant, ray={name: direction.get(name, ZERO) for name in model.variables})


def check_constraints(generators: Iterable[Generator], path: Mapping[str, Poly | fmpq], place: str) -> None:
    """Each generator holds all along `path`, since it holds for the coefficient of every power of the step."""
    for g in generators:
        lower = [[entry.substitute(path) for entry in line[:i]] for i, line in enumerate(g.matrix, 1)]
        powers: set[Monomial] = {monomial for line in lower for entry in line for monomial in entry.terms}
        for power in sorted(powers):
            if g.is_equality or not is_psd([[entry.coefficient(*power) for entry in line] for line in lower]):
                raise Rejected(f"{place}: the {'ray' if power else 'point'} breaks {g.name} ({g.about[:200]})")


def _check_implied(
    model: Model,
    multipliers: Any,
    place: str,
    members: Mapping[str, fmpq],
    leader: Mapping[str, Poly | fmpq],
    target: Poly,
    cut: Poly | None,
) -> None:
    """target >= 0 for every answer that is open to the follower and meets cut >= 0 (Theorem 2.2)."""
    rows = {row.name: row for row in model.follower_rows}
    parts = [target]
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
        parts.append(poly * -weight)
    for monomial, c in Poly.sum(parts).substitute(leader).terms.items():
        if set(monomial) - {STEP}:
            raise Rejected(f"{place}: the multipliers do not balance in {max(set(monomial) - {STEP})}")
        if c < 0:
            where = "along the ray" if monomial else "at the point"
            raise Rejected(f"{place}: the multipliers leave a gap {where}, so the follower may have a better answer")


def least_on_box(poly: Poly, radius: fmpq) -> fmpq:
    """A lower bound on `poly` where no variable exceeds `radius` in size."""
    offsets = dict.fromkeys(poly.variables, radius)
    return poly.constant - Poly({m: abs(c) for m, c in poly.terms.items() if m}).substitute(offsets).constant


def _check_confined(
    model: Model,
    witness: Any,
    place: str,
    members: Mapping[str, fmpq],
    values: Mapping[str, fmpq],
    radius: fmpq,
    leader: list[Generator],
) -> fmpq:
    """The follower's answers that are as good as the given one lie within `radius` of it, so a best one does too."""
    if radius < 0:
        raise InputError(f"{place}.radius: a radius is not negative")
    fixed = {x: values[x] for x in model.leader_variables}
    cut = model.follower_cost.substitute(values) - model.follower_cost
    offsets = {y: Poly.variable(y) - values[y] for y in model.follower_variables}
    sides = {f"{sign}{y}": offset * factor for y, offset in offsets.items() for sign, factor in (("+", -1), ("-", 1))}
    for side, multipliers in record(witness["confined"], f"{place}.confined", sides).items():
        _check_implied(model, multipliers, f"{place}.confined.{side}", members, fixed, sides[side] + radius, cut)
    near: dict[str, Poly | fmpq] = {**values, **{y: Poly.variable(y) + values[y] for y in offsets}}
    for g in leader:
        if len(g.matrix) == 1:
            poly = g.poly.substitute(near)
            if least_on_box(poly, radius) < 0 or (g.is_equality and poly):
                raise Rejected(f"{place}: {g.name} ({g.about[:200]}) may fail within the radius")
        elif not g.name.endswith(".cone"):  # an arrow matrix only restates two scalar generators
            check_constraints([g], values, place)
    return -least_on_box(-model.objective.substitute(near), radius)
