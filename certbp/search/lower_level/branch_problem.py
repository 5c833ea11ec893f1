"""Near a point of any other problem, the equations of its branch stand for the follower, and proofs are nested."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
from flint import fmpq

from ...exact.rationals import exact
from ...exact.systems import System
from ...kernel.existence import Box
from ...kernel.fields import Json
from ...kernel.lifting import Generator, auxiliary_variables, scalar
from ...kernel.nested import Place
from ...kernel.point import lift_affine
from ...kernel.polynomial import Poly
from ...kernel.problem import Model
from ...nlp.minimiser import Point
from ...nlp.rounding import Rounding
from ...nlp.solved import Enclosure, ExactPoint
from ...robust.scenarios import strings
from ...robust.worst_case import auxiliary_values, worst_case
from ..incumbent import Incumbent
from .branches import NEAR_ANSWER, Branch
from .confinement import confine
from .kkt_points import OWN, KktPoint
from .multipliers import stationary_multipliers
from .neighbourhoods import OptimalityProof
from .robust_rows import floats_of, nested_search, proof_of, robust_in

PLAIN_BITS = 8  # an answer this short is worth a nested search even if it has no multipliers
NEAR_TIE = 1e-3  # of the cost's terms: another local optimum within this gets a neighbourhood of its own
MOST_NEAR_TIES = 7
MIRRORED = 1e-6  # relative: a tied answer's coordinates that are this close in size are taken to be equal in size
MOST_PROOFS = 3  # of solved and confined points, for one floating point


class BranchProblem:
    """For a feasible point of the branch, at which the follower appears to be optimal.

    `effort` limits each nested search, in predicted seconds.
    """

    def __init__(self, branch: Branch, effort: float) -> None:
        self.incumbent, self.model, self.effort = branch.program.incumbent, branch.program.model, effort
        self._given = branch
        self._attempts: list[Set[str] | None] = []  # the unknowns of each solved point; None for a confined one

    @cached_property
    def _branch(self) -> Branch:
        """With multipliers if there are any, and with just those other answers as competitors that nearly tie."""
        branch, point, responses = self._given, self._given.point, self._given.program.responses
        if branch.own is None and (stationary := branch.program.through(point)).own and stationary.is_balanced:
            branch = stationary
        if branch.own is None or responses.is_linear or responses.minima.is_convex(point, responses.is_own):
            return branch
        reach = np.abs(point) + 1
        ceiling = responses.cost.values(point)[0] + NEAR_TIE * responses.cost.magnitudes(reach)[0]
        others = [r for r in responses.at(point) if (np.abs(r.point - point) > NEAR_ANSWER * reach).any()]
        branch = replace(branch, competitors=())
        for other in [other for other in others if other.cost <= ceiling][:MOST_NEAR_TIES]:
            branch = branch.against(other.point)
        return branch

    @cached_property
    def system(self) -> System:
        """An answer that mirrors the point's own ties with it at every x, which only linear equations can show."""
        branch = self._branch
        system, own = branch.system(is_lean=True), branch.own
        rows = [g for competitor in branch.competitors if own for g in _mirror(own, competitor, branch.values)]
        return system._replace(generators=(*rows, *system.generators))

    @property
    def start(self) -> Point:
        return {name: exact(self._branch.values[name]) for name in (*self.model.variables, *self.system.variables)}

    def exact_points(self, centre: Point, loss: fmpq, fixed: Set[str] = frozenset()) -> Iterator[ExactPoint]:
        """They also meet what the kernel asks of a solved point. The integers and the `fixed` variables stay."""
        model, rows = self.model, list(self.system.generators)
        if (auxiliary := _auxiliary(self.incumbent, centre)) is not None:
            rows, centre = rows + _lifted(model), centre | auxiliary
        for answer in filter(None, (self._branch.own, *self._branch.competitors)):
            equations, values = answer.reciprocals(centre)
            rows, centre = rows + equations, centre | values
        system, kept = System(model.objective, tuple(rows)), model.integers | fixed
        for found in Rounding(system, centre, kept, loss, self.incumbent.clock, model.leader_variables).points():
            yield found
            if len(self._attempts) >= MOST_PROOFS:
                return

    def may_be_optimal(self, point: Point) -> bool:
        """Whether a rational point is worth a lower-level check."""
        model, branch = self.model, self._given
        if not branch.is_optimal_at(floats_of(model, point)):
            return False
        is_plain = all(point[y].height_bits() <= PLAIN_BITS for y in model.follower_variables)
        needs_no_multipliers = branch.own is None or not model.integers.isdisjoint(model.follower_variables)
        return is_plain or needs_no_multipliers or stationary_multipliers(self.incumbent, point) is not None

    def prove(self, found: ExactPoint) -> bool:
        """As a confined point if the answer is held back as no nested problem can state. Else as a solved one."""
        active = self._branch.own.active if self._branch.own else ()
        if any(row.moving or (row.piece.is_cone and row.piece.scenario) for row in active):
            self._attempts.append(None)
            return confine(self.incumbent, found.values, self.effort)
        if found.enclosure is None or not self._branch.is_optimal_at(floats_of(self.model, found.values)):
            return False
        # A proof that failed would fail again with other digits. A rational point beside it may fare better.
        if (unknowns := found.enclosure.equations.keys() & self.model.variables) in self._attempts:
            return False
        self._attempts.append(unknowns)
        return self._prove_solved(found, found.enclosure)

    def _prove_solved(self, found: ExactPoint, box: Enclosure) -> bool:
        incumbent, model, branch = self.incumbent, self.model, self._branch
        names = [*model.variables, *auxiliary_variables(_lifted(model))]
        if not found.values.keys() >= set(names):
            return False
        witness: Json = {"values": strings({name: found.values[name] for name in (*names, *box.equations)})}
        ideal = {name: multiples for name, multiples in box.ideal.items() if not name.startswith(OWN)}
        witness |= box._replace(ideal=ideal).as_json()
        place = Place(model, Box(found.values, box.equations, box.radius), box.equations.values())
        if (robust := robust_in(incumbent, Place(model, place.box), list(model.rows.values()), self.effort)) is None:
            return False
        if model.follower_variables:
            if branch.own is None:
                optimal = proof_of(nested_search(incumbent, place.answer_problem(), self.effort))
            else:
                optimal = OptimalityProof(incumbent, found, [branch.own, *branch.competitors]).proof(self.effort)
            if optimal is None:
                return False
            witness["optimal"] = {key: part for key, part in optimal.items() if part}
        return incumbent.offer_witness(witness | ({"robust": robust} if robust else {}))


def _lifted(model: Model) -> list[Generator]:
    return lift_affine(model.leader_rows) + lift_affine(model.follower_rows)


def _auxiliary(incumbent: Incumbent, centre: Point) -> Point | None:
    """None where there is a spectrahedron, as its dual matrix can hold no unknown."""
    values = Point()
    for level in (incumbent.model.leader_rows, incumbent.model.follower_rows):
        rows = [row for row in level if row.sets and row.is_affine]
        if any(region.kind == "psd" for row in rows for region in row.sets):
            return None
        worst_cases = [worst_case(row, centre, incumbent.members, incumbent.clock) for row in rows]
        values |= auxiliary_values(rows, worst_cases, centre) or {}
    return values


def _mirror(own: KktPoint, competitor: KktPoint, values: Mapping[str, float]) -> list[Generator]:
    """Equations that match the competitor's unknowns with the own answer's, up to sign, if the cost is symmetric."""
    answers = [name for y in competitor.continuous for name in competitor.images[y].variables], own.continuous
    weights = [row.weight for row in competitor.active], [row.weight for row in own.active]
    images = {}
    for names, matches in (answers, weights):
        for i, name in enumerate(names):
            pairs = product([*matches[i:], *matches[:i]], (1, -1))  # its own counterpart first
            near = MIRRORED * (1 + abs(values[name]))
            fits = (Poly.variable(v) * sign for v, sign in pairs if abs(values[name] - sign * values[v]) <= near)
            if (image := next(fits, None)) is None:
                return []
            images[name] = image
    if competitor.cost.substitute(images) != own.cost:
        return []
    return [scalar(f"{OWN}mirror{name}", Poly.variable(name) - image, "", True) for name, image in images.items()]
