"""The single-level problem in the variables and the follower's multipliers, for the forms `paper` and `unit`."""

from collections.abc import Iterator

from ...exact.rationals import to_float
from ...exact.systems import System
from ...kernel.errors import InputError
from ...kernel.fields import Json
from ...kernel.generators import single_level
from ...kernel.problem import Model
from ...sos.prover import Prover, Settings
from ..context import Context, Relaxation
from ..incumbent import Incumbent
from ..node import Node
from .provers import prover_settings
from .scenario_systems import Cuts

MOST_VERTICES = 4096


class SingleLevel(Relaxation):
    """Such a tree is only its root."""

    def __init__(self, context: Context, prover: Prover, preamble: Json | None = None) -> None:
        super().__init__(context)
        self.prover = prover
        context.preamble |= preamble or {}

    def relaxed_point(self, node: Node) -> dict[str, float] | None:
        points = (self.prover.expand(minimiser.approximate) for minimiser in self.prover.minimisers())
        return next(({name: to_float(value) for name, value in point.items()} for point in points), None)


def vertex_count(model: Model) -> int:
    rows = (row for row in model.rows.values() if all(region.kind == "box" for region in row.sets))
    return sum(2 ** len(row.parts()[1]) for row in rows)


def single_level_system(incumbent: Incumbent, form: str, as_printed: bool = False) -> System:
    """`as_printed` leaves out the equations that curved rows add to the paper's generators."""
    if (count := vertex_count(incumbent.model)) > MOST_VERTICES:
        raise InputError(
            f"the {form} form has a generator for each of {count:,} vertices of the boxes; use the cases form"
        )
    parts = single_level(incumbent.model, incumbent.members, on_sphere=form == "paper")
    implied = [] if as_printed else parts.complementarity
    generators = (*parts.inequalities, *parts.equations, *implied)
    return System(incumbent.model.objective, generators, implied=frozenset(g.name for g in implied))


def _system_and_settings(incumbent: Incumbent, form: str) -> tuple[System, Settings]:
    as_printed = incumbent.request.form == "paper"
    return single_level_system(incumbent, form, as_printed), prover_settings(incumbent)._replace(plain=as_printed)


def single_level_prover(incumbent: Incumbent, form: str) -> Prover:
    prover = Prover(*_system_and_settings(incumbent, form))
    prover.explore()
    return prover


def single_level_provers(incumbent: Incumbent, form: str) -> Iterator[tuple[Prover, Json]]:
    """Each with the scenarios that its proofs must list. A few of those stand for a spectrahedron's many variables."""
    if rows := [row for row in incumbent.model.rows.values() if any(region.kind == "psd" for region in row.sets)]:
        system, settings = _system_and_settings(incumbent, form)
        cuts = Cuts(incumbent, system, rows)
        yield cuts.tightened(settings), {"scenarios": cuts.listed}
    yield single_level_prover(incumbent, form), {}
