"""The paper's relaxation (D_k), with an exact bound next to its floating value."""

from ..exact.rationals import exact, to_float
from ..exact.systems import System
from ..kernel.generators import generators_for
from ..search.incumbent import Incumbent, Request, single
from ..search.relaxations.single_level import single_level_system
from ..search.relaxators.climb import retreat
from ..search.relaxators.single_level import default_kappa
from ..search.strategy import search
from ..sos.prover import Prover, Settings


def solve_relaxation(incumbent: Incumbent) -> float | None:
    """The floating value, for the minimised objective. The exact bound goes to the incumbent."""
    model, request = incumbent.model, incumbent.request
    kappa = request.kappa
    if model.follower_variables:
        form, system = "paper", single_level_system(incumbent, "paper")
        if kappa is None:
            scout = Incumbent(model, incumbent.sets, Request(solver=request.solver), incumbent.clock)
            search(scout)
            kappa = None if scout.upper is None else default_kappa(scout.upper)
    else:
        form, system = "direct", System(model.objective, tuple(generators_for(model, "direct", incumbent.members)))
    prover = Prover(
        system, Settings(incumbent.clock, request.solver, request.degree, kappa, plain=True, simplify=False)
    )
    shape = next(prover.hierarchy(), None)
    value = None if shape is None else prover.relax(shape.template)
    incumbent.notes += prover.notes
    if shape is None:
        return None
    if value is None:
        incumbent.note(
            "The solver gave no finite value. The relaxation may have no solution at this degree; or it is unbounded, "
            "because no feasible point is as good as kappa."
        )
        return None
    for bound, identity in retreat(prover, shape.template, value, 1e-6, ceiling=2e-4):
        incumbent.offer_proof(form, bound, single(identity))
    return to_float(exact(value) + prover.offset)
