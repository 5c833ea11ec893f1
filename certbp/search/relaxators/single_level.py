"""One identity over the variables and the follower's multipliers: the paper's form, and its `unit` variant."""

from flint import fmpq

from ...exact.rationals import short_decimal
from ..context import Context
from ..heuristics.observation import anywhere, nowhere, observe
from ..node import Node
from ..plugin import Relaxator
from ..relaxations.single_level import SingleLevel
from .climb import Climb
from .squares import offer_identities

# Predicted seconds of solving. In the paper's form, exactness is often out of reach.
EFFORT = {"paper": 3.0, "unit": 4.0}


def default_kappa(value: fmpq) -> fmpq:
    """Some way above a feasible value, as in the paper's examples."""
    room = max(abs(value) / 2, fmpq(1))
    return short_decimal(value + room / 2, value + room)


class SingleLevelBound(Relaxator):
    name = "single-level-identity"
    priority = 480
    relaxations = (SingleLevel,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return context.seeks_proof

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.prover, self.effort = context.shared(SingleLevel).prover, EFFORT[str(context.configuration.form)]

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
