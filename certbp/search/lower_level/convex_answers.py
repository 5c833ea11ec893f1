"""Witnesses for solutions of a convex follower's optimality conditions."""

from flint import fmpq

from ...exact.rationals import evaluate
from ...kernel.fields import Json
from ...kernel.polynomial import ONE, ZERO
from ...lp.program import Vector
from ...robust.scenarios import Multiplier, as_json, multipliers, strings
from ..relaxations.kkt import KktRelaxation
from .linear_leaf import linear_leaf_proof

NO_RAY = (
    "The objective appears to be unbounded, along a ray on which the follower's objective is curved. A certificate "
    "cannot state such a ray. Bound the leader's variables, or refute any one value with --bound."
)


def offer_solution(relaxation: KktRelaxation, point: Vector, ray: Vector | None = None) -> None:
    """The point solves the conditions, and so does the whole of the ray from it."""
    incumbent, model = relaxation.context.incumbent, relaxation.context.model
    values, found = _parted(relaxation, point)
    if model.follower_cost.substitute({x: values[x] for x in model.leader_variables}).degree > 1:
        incumbent.offer_witness({"values": strings(values), "optimal": linear_leaf_proof(model, values, found, {})})
        return
    witness: Json = {"values": strings(values)} | ({"multipliers": as_json(found)} if found else {})
    if ray is not None:
        rates, growth = _parted(relaxation, ray)
        witness["ray"] = strings({name: rate for name, rate in rates.items() if rate})
        witness |= {"growth": as_json(growth)} if growth else {}
    incumbent.offer_witness(witness)


def _parted(relaxation: KktRelaxation, vector: Vector) -> tuple[dict[str, fmpq], list[Multiplier]]:
    """Into the values of the variables, and the follower's multipliers."""
    values = relaxation.program.values(vector)
    weights = {row: values.pop(name, ZERO) for name, row in _duals(relaxation).items()}
    return values, multipliers(relaxation.context.model.follower_rows, weights)


def _duals(relaxation: KktRelaxation) -> dict[str, str]:
    """Each multiplier's variable, with the name of its row."""
    return {f"_m{i}": g.name for i, g in enumerate(relaxation.context.follower_rows, 1)}


def offer_ray(relaxation: KktRelaxation, start: Vector, ray: Vector) -> None:
    """All along the ray the conditions hold, and the objective falls at a constant rate."""
    program, incumbent = relaxation.program, relaxation.context.incumbent

    def along(length: fmpq) -> Vector:
        return [value + length * rate for value, rate in zip(start, ray, strict=True)]

    length = ZERO
    if (wanted := incumbent.request.bound) is not None:
        first, second = (evaluate(program.objective, program.values(point)) for point in (start, along(ONE)))
        length = max(ZERO, fmpq(((first - wanted) / (first - second)).floor() + 1))
    offer_solution(relaxation, along(length))
    offer_solution(relaxation, along(length), ray)
    if not incumbent.settled:
        incumbent.note(NO_RAY)
