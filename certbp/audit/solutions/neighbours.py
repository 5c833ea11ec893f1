"""An exactly feasible point next to a solver's."""

from collections.abc import Iterator, Mapping

from flint import fmpq

from ...exact.rationals import nearby, short_decimal
from ...kernel.exclusion import Region
from ...kernel.fields import Json
from ...kernel.polynomial import ONE, ZERO, Poly
from ...kernel.problem import Model
from ...nlp.face import MOST_UNKNOWNS
from ...search.heuristics.exact_repair import repair
from ...search.incumbent import Incumbent, Request
from ...search.lower_level.lifted_problem import lifted_problem
from ...search.lower_level.verification import EFFORT, verify_point, with_hidden
from ..nearby import point_within
from .least_move import least_move
from .misses import objective_value, with_whole_integers
from .sizes import magnitude

# Relative distances within which a simple fraction is looked for: a double's error, and then a solver's.
SIMPLE_DISTANCES = [fmpq(1, 10**digits) for digits in (12, 9, 6)]
REACH = fmpq(1, 10**6)  # relative: a solver's error, within which a point is sought first
ROUNDING = fmpq(1, 10**9)  # relative: what the arithmetic of a simplex method leaves
LOSS = fmpq(1, 10**9)  # relative: what it may cost the objective to give the rows slack
PROJECTION_EFFORT = 3.0  # predicted seconds
CENTRE_ERROR = fmpq(1, 10**9)  # of the point that is projected, so that its squares have few digits


def is_at_hand(values: Mapping[str, fmpq] | None, point: Mapping[str, fmpq], tolerance: fmpq) -> bool:
    """Whether they differ from the point by rounding alone, so that no nearer ones are worth seeking."""
    share = min(ROUNDING, tolerance)
    return values is not None and all(abs(values[name] - own) <= share * magnitude(own) for name, own in point.items())


def seek_neighbour(local: Incumbent, point: Mapping[str, fmpq], may_be_close: bool) -> None:
    """Hand one in to `local`, which is an incumbent for this alone. A point that misses much can only be projected."""
    centre = with_whole_integers(local.model, point)
    if may_be_close:
        _settle(local, centre)
    if local.point is None and len(centre) <= MOST_UNKNOWNS:
        _project(local, centre)


def _settle(local: Incumbent, centre: dict[str, fmpq]) -> None:
    if any(verify_point(local, candidate) for candidate in _guesses(local, centre)):
        return
    model = local.model
    reach = {name: ZERO if name in model.integers else REACH * max(ONE, abs(own)) for name, own in centre.items()}
    region: Region = {name: (own - reach[name], own + reach[name]) for name, own in centre.items()}
    if (witness := point_within(local, centre, region)) is not None and local.offer_witness(
        _for_any_objective(witness)
    ):
        return
    if model.variables == model.declared and model.has_linear_follower and all(r.is_affine for r in model.leader_rows):
        value = objective_value(local, centre)
        loss = LOSS * max(ONE, abs(value))
        repair(local, centre, target=value + loss, loss=loss)


def _guesses(local: Incumbent, centre: dict[str, fmpq]) -> Iterator[dict[str, fmpq]]:
    """The point itself, simple fractions beside it, and the nearest point that meets its rows if they are linear."""
    model, tried = local.model, [centre]
    yield centre
    for distance in SIMPLE_DISTANCES:
        simple = {value: nearby(value, distance * magnitude(value)) for value in set(centre.values())}
        if (guess := with_whole_integers(model, {name: simple[own] for name, own in centre.items()})) not in tried:
            tried.append(guess)
            yield guess
    if has_only_linear_rows(model) and (lifted := lifted_problem(local, with_hidden(local, centre, EFFORT))):
        moved = least_move(lifted.system.generators, lifted.start, model.integers, local.clock)
        yield from filter(None, [moved])


def has_only_linear_rows(model: Model) -> bool:
    """Once they are lifted, and with no follower."""
    return not model.follower_variables and all(row.is_linear and row.polyhedral for row in model.leader_rows)


def _project(local: Incumbent, centre: dict[str, fmpq]) -> None:
    short = {name: short_decimal(value - CENTRE_ERROR, value + CENTRE_ERROR) for name, value in centre.items()}
    distance = Poly.sum((Poly.variable(name) - value) ** 2 for name, value in short.items())
    inner = local.nested(local.model._replace(objective=distance), Request(), PROJECTION_EFFORT)
    if inner.point is None or inner.values is None:
        return
    # Judged afresh, a point gets the least value for an objective's worst case, which the distance leaves free.
    if "radius" in inner.point or not verify_point(local, inner.values):
        local.offer_witness(_for_any_objective(inner.point))


def _for_any_objective(witness: Json) -> Json:
    if "ideal" not in witness:
        return witness
    return witness | {"ideal": {name: part for name, part in witness["ideal"].items() if name != "objective"}}
