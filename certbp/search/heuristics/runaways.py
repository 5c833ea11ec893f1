"""A descent that has run off along a branch: a ray or a curve, where the follower's multipliers can stay constant."""

from collections import defaultdict

from ...exact.rationals import exact, nearby
from ...exact.systems import System
from ...kernel.lifting import scalar
from ...kernel.point import lift_affine
from ...kernel.polynomial import Monomial, Poly, Terms
from ...robust.scenarios import Multiplier, as_json
from ..lower_level.branches import Branch
from ..plugin import Context
from .escapes import Pursuit, may_escape

WEIGHT_ERROR = 1e-7  # relative, of a floating multiplier


def constant_multipliers(branch: Branch) -> list[Multiplier] | None:
    """The branch's own, as the simplest fractions. None where the format has no path for the problem."""
    model = branch.ground.model
    holds = branch.own.holds if branch.own else []
    if any(hold.piece.is_cone for hold in holds) or not all(row.is_affine for row in model.rows.values()):
        return None
    weights = (branch.values[hold.weight] for hold in holds)
    return [
        Multiplier(model.rows[piece.row.name], nearby(exact(w), exact(WEIGHT_ERROR * (1 + abs(w)))), piece.scenario)
        for (piece, *_), w in zip(holds, weights, strict=True)
    ]


def pursue(context: Context, multipliers: list[Multiplier]) -> None:
    """Over the points at which these multipliers show the follower optimal."""
    model, ys = context.model, set(context.model.follower_variables)
    weighted = [row.poly.substitute(at) * weight for row, weight, at in multipliers]
    coefficients = defaultdict[Monomial, Terms](dict)
    for monomial, c in (model.follower_cost - Poly.sum(weighted)).terms.items():
        if own := tuple(name for name in monomial if name in ys):
            coefficients[own][tuple(name for name in monomial if name not in ys)] = c
    balance = [Poly(terms) for terms in coefficients.values()]
    if any(not poly.degree for poly in balance):
        return
    equations = [scalar(f"#{i}", poly, "", is_equality=True) for i, poly in enumerate(balance + weighted) if poly]
    system = System(model.objective, (*equations, *lift_affine(model.follower_rows), *lift_affine(model.leader_rows)))
    if may_escape(system):
        Pursuit(context, system, as_json(multipliers)).run()
