"""One identity over the variables and the follower's multipliers: the paper's form, and its `unit` variant."""

from collections.abc import Iterator

from flint import fmpq

from ...exact.rationals import short_decimal
from ...exact.systems import System
from ...kernel.errors import InputError
from ...kernel.fields import Json
from ...kernel.generators import single_level
from ...kernel.problem import Model
from ...sos.prover import Prover, Settings
from ..heuristics.observation import anywhere, nowhere, observe
from ..incumbent import Incumbent
from ..node import Node
from ..plugin import Context, Plugin
from ..relaxations.provers import prover_settings
from ..separators.root_scenarios import Cuts
from .climb import Climb
from .squares import offer_identities

MOST_VERTICES = 4096
# Predicted seconds of solving. In the paper's form, exactness is often out of reach.
EFFORT = {"paper": 3.0, "unit": 4.0}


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


def default_kappa(value: fmpq) -> fmpq:
    """Some way above a feasible value, as in the paper's examples."""
    room = max(abs(value) / 2, fmpq(1))
    return short_decimal(value + room / 2, value + room)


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


class SingleLevelBound(Plugin):
    def __init__(self, context: Context, prover: Prover, form: str) -> None:
        self.context, self.prover, self.effort = context, prover, EFFORT[form]

    def process(self, node: Node) -> None:
        incumbent, cutoff, prover = self.context.incumbent, self.context.cutoff, self.prover
        # Among the multipliers a descent is inexact, and on the sphere it may end where the follower is not optimal.
        admissible = anywhere if incumbent.upper is None else nowhere
        observe(cutoff, prover, admissible)
        if prover.settings.plain and prover.settings.kappa is None:
            values = [
                value for value in (incumbent.upper, cutoff.estimate, incumbent.request.bound) if value is not None
            ]
            prover.settings = prover.settings._replace(kappa=default_kappa(max(values)) if values else None)
        if not incumbent.refuted:
            offer_identities(node, Climb(prover, cutoff, admissible).to_the_end(self.effort))
        for note in prover.notes:
            incumbent.note(note)
