"""Witnesses for a point that solves the equations of a branch, and is known only to lie in a small box."""

from collections.abc import Iterator, Set

from flint import fmpq

from ...exact.systems import System
from ...kernel.existence import Box
from ...kernel.fields import Json
from ...kernel.lifting import Generator, auxiliary_variables
from ...kernel.nested import Place
from ...kernel.point import lift_affine
from ...kernel.problem import Model
from ...nlp.minimiser import Point
from ...nlp.rounding import Rounding
from ...nlp.solved import ExactPoint
from ...robust.scenarios import strings
from ...robust.worst_case import auxiliary_values, worst_case
from ..incumbent import Incumbent
from .branches import Branch
from .neighbourhoods import Basins
from .stationary import OWN
from .validity import nested_search, proof_of, robust_in
from .witness import solved_parts


def settled_points(branch: Branch, system: System, center: Point, fixed: Set[str], loss: fmpq) -> Iterator[ExactPoint]:
    """Exact points of the branch's system beside `center`, which also meet what the kernel asks of a solved point."""
    incumbent, model, rows = branch.ground.incumbent, branch.ground.model, list(system.generators)
    if (auxiliary := _auxiliary(incumbent, center)) is not None:
        rows, center = rows + _lifted(model), center | auxiliary
    for answer in filter(None, (branch.own, *branch.rivals)):
        equations, values = answer.reciprocals(center)
        rows, center = rows + equations, center | values
    system = system._replace(generators=tuple(rows))
    return Rounding(system, center, fixed, loss, incumbent.clock, model.leader_variables).points()


def hand_in_solved(branch: Branch, found: ExactPoint, effort: float) -> bool:
    incumbent, model, box = branch.ground.incumbent, branch.ground.model, found.enclosure
    names = [*model.variables, *auxiliary_variables(_lifted(model))]
    if box is None or not found.values.keys() >= set(names):
        return False
    witness: Json = {"values": strings({name: found.values[name] for name in (*names, *box.equations)})}
    ideal = {name: multiples for name, multiples in box.ideal.items() if not name.startswith(OWN)}
    witness |= solved_parts(box._replace(ideal=ideal))
    place = Place(model, Box(found.values, box.equations, box.radius), box.equations.values())
    if (robust := robust_in(incumbent, Place(model, place.box), list(model.rows.values()), effort)) is None:
        return False
    if model.follower_variables:
        if branch.own is None:
            optimal = proof_of(nested_search(incumbent, place.answer_problem(), effort))
        else:
            optimal = Basins(incumbent, found, [branch.own, *branch.rivals]).proof(effort)
        if optimal is None:
            return False
        witness["optimal"] = {key: part for key, part in optimal.items() if part}
    return incumbent.offer_witness(witness | ({"robust": robust} if robust else {}))


def _lifted(model: Model) -> list[Generator]:
    return lift_affine(model.leader_rows) + lift_affine(model.follower_rows)


def _auxiliary(incumbent: Incumbent, center: Point) -> Point | None:
    """None where there is a spectrahedron, as its dual matrix can hold no unknown."""
    values = Point()
    for level in (incumbent.model.leader_rows, incumbent.model.follower_rows):
        rows = [row for row in level if row.sets and row.is_affine]
        if any(region.kind == "psd" for row in rows for region in row.sets):
            return None
        nodes = [worst_case(row, center, incumbent.members, incumbent.clock) for row in rows]
        values |= auxiliary_values(rows, nodes, center) or {}
    return values
