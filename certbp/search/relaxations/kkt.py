"""The optimality conditions of a convex quadratic follower, less complementarity, as a convex program.

Its columns include the multipliers. A pair is one of the follower's inequalities together with its multiplier's sign.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from flint import fmpq

from ...exact.rationals import to_float
from ...kernel.lifting import variables_of
from ...kernel.optimality import Conditions
from ...kernel.polynomial import Poly
from ...kernel.problem import Model
from ...lp.convex import is_convex_quadratic
from ...lp.masks import members_of
from ...lp.scaled import Estimate
from ...proof.lemmas import Inequality, Lemma, Premised
from ...robust.scenarios import strings
from ..context import Context, Unsuited
from ..node import Node
from .convex import ConvexProgramRelaxation
from .duality import Restatement, convex_restatement

RESTATED = "restated"  # the step which shows that the objective is no less than its restatement
KEPT_ESTIMATES = 2000  # a node is solved when a split is weighed, when it is made and when it is processed


def has_linear_conditions(model: Model) -> bool:
    """Whether there is a convex follower, and only complementarity and a quadratic objective are not linear."""
    if not model.follower_variables or model.integers or max(model.objective.degree, model.follower_cost.degree) > 2:
        return False
    if not all(row.polyhedral and row.is_linear for row in model.rows.values()):
        return False
    return is_convex_quadratic(model.follower_cost.substitute(dict.fromkeys(model.leader_variables, fmpq(0))))


def _convex_objective(context: Context, conditions: Conditions) -> Restatement | None:
    primal = context.follower_rows + context.leader_rows
    equations = [g for g in (*primal, *conditions.stationarity) if g.is_equality]
    duals = variables_of(conditions.stationarity) - variables_of(primal) - set(context.model.variables)
    return convex_restatement(context.model.objective, equations, conditions.complementarity, duals, context.clock)


class KktRelaxation(ConvexProgramRelaxation):
    """The follower's rows come first, and then the signs of their multipliers: `rows[k]` and `signs[k]` are pair k."""

    def __init__(self, context: Context) -> None:
        conditions = context.conditions
        if conditions is None or (objective := _convex_objective(context, conditions)) is None:
            raise Unsuited
        follower = context.follower_rows
        generators = [*follower, *conditions.signs, *conditions.stationarity, *context.outer_rows]
        super().__init__(context, objective.poly, generators)
        self.rows = [i for i, g in enumerate(follower) if not g.is_equality]
        self.signs = list(range(len(follower), len(follower) + len(self.rows)))
        self._places = np.array([self.rows, self.signs], dtype=int)
        self._sign_of = dict(zip(self.rows, self.signs, strict=True))
        self._premise = _premise(context.model.objective, objective) if objective.ideal else None
        self.units = np.array(list(map(to_float, self.program.row_units)))[self._places]
        self.estimate_with = lru_cache(KEPT_ESTIMATES)(self.program.estimate)

    def held(self, node: Node) -> int:
        if len(self.rows) == len(self.context.follower_rows):
            return node.tight | node.zero << len(self.rows)
        return node.tight | sum(1 << self._sign_of[i] for i in members_of(node.zero))

    def estimate(self, node: Node) -> Estimate | None:
        return self.estimate_with(self.held(node))

    def sides(self, estimate: Estimate) -> np.ndarray:
        """For the pairs: the rows' scaled slacks, and below them the multipliers. Exactly 0 for those that look so."""
        return self.program.slacks(estimate)[self._places]

    def lemma(self, bound: fmpq | None, multipliers: Mapping[int, fmpq]) -> Lemma:
        leaf, count = super().lemma(bound, multipliers), len(self.context.follower_rows)
        leaf.zero = sum(1 << self.rows[k] for k in members_of(leaf.tight >> count))
        leaf.tight &= (1 << count) - 1
        if bound is None or self._premise is None:
            return leaf
        leaf.parts = [lambda _: {"linear": {RESTATED: "1"} | strings(self.program.named(multipliers))}]
        return Premised(leaf, self._premise)


def _premise(objective: Poly, restated: Restatement) -> Inequality:
    """That the objective is no less than its restatement. Their difference is a sum of equations, and so zero."""
    weights = {name: str(poly) for name, poly in restated.ideal.items() if not poly.degree}
    ideal = {name: str(poly) for name, poly in restated.ideal.items() if poly.degree}
    refutation = {"interval": {"weights": {"fails": "1"} | weights, "ideal": ideal}}
    return Inequality(RESTATED, objective - restated.poly, refutation)
