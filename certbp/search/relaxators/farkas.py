"""Theorem 2.2: an affine inequality that follows from a robust linear system is a sum of its rows at some scenarios."""

from collections.abc import Sequence

from flint import fmpq

from ...exact.rationals import evaluate
from ...kernel.lifting import lift, variables_of
from ...kernel.polynomial import Poly
from ...kernel.problem import Model, Row
from ...lp.convex import ConvexProgram, is_linear
from ...robust.scenarios import Multiplier, multipliers, strings
from ..incumbent import NO_MULTIPLIERS, Incumbent


def is_linear_program(model: Model) -> bool:
    rows_are_linear = all(row.is_linear for row in model.leader_rows)
    return model.objective.degree <= 1 and rows_are_linear and not model.integers


def find_multipliers(
    rows: Sequence[Row], objective: Poly, bound: fmpq, incumbent: Incumbent
) -> list[Multiplier] | None:
    """Multipliers whose sum is objective - bound, less a constant that is not negative."""
    generators = lift(rows)
    if all(map(is_linear, generators)):
        program = ConvexProgram(
            objective, generators, sorted(objective.variables | variables_of(generators)), incumbent.clock
        )
        answer = program.solve()
        if answer.point is None or answer.ray is not None or evaluate(objective, program.values(answer.point)) < bound:
            return None
        return multipliers(rows, program.named(answer.multipliers))
    from ...sos.duals import LINEAR, conic_prover, dual_weights  # late: it loads scipy
    from ...sos.prover import Settings

    prover = conic_prover(objective, generators, Settings(incumbent.clock, incumbent.request.solver))
    prover.relax(LINEAR)  # its minimiser shows the face
    dual = dual_weights(prover, bound)
    return None if dual is None else multipliers(rows, *dual)


def prove_by_multipliers(incumbent: Incumbent) -> list[Multiplier] | None:
    """Prove the requested bound on a robust linear program with no follower."""
    model, bound = incumbent.model, incumbent.request.bound
    found = None if bound is None else find_multipliers(model.leader_rows, model.objective, bound, incumbent)
    if found is None:
        if not all(row.polyhedral for row in model.leader_rows):
            incumbent.note(NO_MULTIPLIERS)
        return None
    scenarios = [{"row": row.name, "at": strings(at)} for row, _, at in found]
    weights = {f"at{i}": str(multiplier.weight) for i, multiplier in enumerate(found, 1)}
    incumbent.offer_proof("direct", bound, {"scenarios": scenarios, "nodes": [{"linear": weights}]})
    return found
