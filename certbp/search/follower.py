"""The follower's linear program, seen through its improving directions.

If the follower's cost falls along d, then at an optimal answer some row that d runs into must be tight. That set of
rows is a clause. It is proved by closing the node in which they all have zero multipliers, with d as the weights.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from operator import mul

import numpy as np
from flint import fmpq, fmpz

from ..exact.linear import over_one_denominator, primitive, solve_linear
from ..kernel.lifting import Generator, auxiliary_variables
from ..kernel.polynomial import ZERO, Poly
from ..kernel.problem import Model
from ..lp.convex import ConvexProgram
from ..lp.highs import Solver
from ..lp.masks import mask_of, members_of
from ..lp.model import FloatProgram
from ..lp.multipliers import rounded
from ..lp.program import Vector
from ..proof.lemmas import Clause
from ..supervision.clock import Clock

AUXILIARY_PRICE = 10.0  # so that a row is settled before the rows that only define its auxiliary variables
LEAST_RELATIVE_SLACK = 0.03  # keeps the prices within a range that the solver handles well
SCALE_CAP = 1e7  # on the multiple of the cost that is balanced; to come near it means that the cost can be
NEGLIGIBLE_RATE = 1e-9


class Follower:
    """Row i is the i-th of the follower's lifted generators."""

    def __init__(self, model: Model, lifted: Sequence[Generator], clock: Clock) -> None:
        self.variables = [*model.follower_variables, *auxiliary_variables(lifted)]
        self.count, own = len(lifted), set(self.variables)
        slopes = [
            g._replace(matrix=((Poly({m: c for m, c in g.poly.terms.items() if own & set(m)}),),)) for g in lifted
        ]
        self.cone = ConvexProgram(model.follower_cost, slopes, self.variables, clock)
        self._is_equality = np.array([g.is_equality for g in lifted], dtype=bool)
        self._columns = [list(row) for row in self.cone.rows]
        # The rows and then the cost, each times a number that makes it whole.
        rows = (*self.cone.rows, self.cone.slopes)
        integers, self._scales = zip(*(over_one_denominator(list(row.values())) for row in rows), strict=True)
        self._whole_rows = [(list(row), whole) for row, whole in zip(rows, integers, strict=True)]
        self._has_cost = bool(self.cone.slopes)
        self._lower_caps = np.where(self._is_equality, -math.inf, 0)
        own_rows = {row.name for row in model.follower_rows}
        self._base_prices = np.array([1.0 if g.name in own_rows else AUXILIARY_PRICE for g in lifted])
        self._known: dict[bytes, Clause | None] = {}

    @cached_property
    def _directions(self) -> Solver:
        """Maximise s with sum m_i row_i = s * cost and each m_i capped. Its dual is the cheapest direction."""
        matrix = self.cone.matrix.with_row(-self.cone.cost).transposed()
        bounds = 0, [math.inf] * self.count + [SCALE_CAP]
        return Solver(FloatProgram([0] * self.count + [-1], matrix, bounds, (0, 0)), self.cone.clock)

    @cached_property
    def _dual(self) -> Solver:
        matrix, cost = self.cone.matrix.transposed(), self.cone.cost
        return Solver(FloatProgram(0, matrix, (self._lower_caps, math.inf), (cost, cost)), self.cone.clock)

    def clause(self, slacks: np.ndarray, zero: int, settled_cost: float = 0.0) -> Clause | None:
        """A short clause of rows that have slack or are in `zero`. None if the answer looks optimal.

        A price on the rows in `zero` gives a clause that is longer here, but shorter and of more use elsewhere.
        """
        if not self._has_cost:
            return None
        # Running into a row with much slack is cheap, as making that row tight moves the bound most.
        prices = self._base_prices / np.maximum(slacks / slacks.max(initial=1e-300), LEAST_RELATIVE_SLACK)
        caps = np.where((slacks > 0) & ~self._is_equality, prices, math.inf)
        caps[list(members_of(zero))] = settled_cost
        self._directions.set_bounds((self._lower_caps, caps), np.arange(self.count))
        solution = self._directions.solve()
        if not solution.has_point or solution.value < -0.9 * SCALE_CAP:
            return None
        direction = -solution.row_duals
        rates = self.cone.matrix @ direction
        signs = np.sign(rates) * (np.abs(rates) > NEGLIGIBLE_RATE * np.abs(direction).max())
        if (key := (signs < 0).tobytes()) not in self._known:
            self._known[key] = self._exact_clause(direction, mask_of(signs == 0))
        return self._known[key]

    def _exact_clause(self, direction: np.ndarray, level: int) -> Clause | None:
        rows = list(members_of(level | self.cone.equations))
        pinned = {self._columns[i][0] for i in rows if len(self._columns[i]) == 1}
        moving = [j for j in np.argsort(np.abs(direction), kind="stable").tolist() if j not in pinned]
        general = [i for i in rows if len(self._columns[i]) > 1]
        equations = [{j: c for j, c in self.cone.rows[i].items() if j not in pinned} for i in general]
        guess = dict(zip(moving, rounded(direction[moving]), strict=True))
        solution = solve_linear(equations, [ZERO] * len(equations), guess) or {}
        return self._clause_of([solution.get(j, ZERO) for j in range(len(direction))])

    def _clause_of(self, direction: Vector) -> Clause | None:
        """None unless the cost falls along it. Whole weights are the shortest to write, and the quickest to check."""
        steps = [step * self._scales[-1] for step in primitive(direction)]  # so that a gain is at least 1
        *rates, rise = (sum(map(mul, slopes, map(steps.__getitem__, columns))) for columns, slopes in self._whole_rows)
        if rise >= 0:
            return None
        blocking = sum(1 << i for i, rate in enumerate(rates) if rate < 0) & ~self.cone.equations
        return Clause(None, [lambda _: {"empty": self._weights(steps, rates)}], zero=blocking)

    def _weights(self, steps: Sequence[fmpz], rates: Sequence[fmpz | int]) -> dict[str, str]:
        weights = {f"d:{name}": str(step) for name, step in zip(self.variables, steps, strict=True) if step}
        for g, rate, scale in zip(self.cone.generators, rates, self._scales, strict=False):
            if rate and not g.is_equality:
                weights[f"m:{g.name}"] = str(fmpq(rate, scale))
        return weights

    def respond(self, slacks: np.ndarray) -> np.ndarray | None:
        """Floating multipliers of the follower's optimum, given its scaled rows' slacks at any answer."""
        self._dual.set_cost(slacks)
        solution = self._dual.solve()
        return solution.point if solution.has_point else None

    def decide(self, tight: int) -> dict[str, fmpq] | Clause:
        """Exactly: multipliers on the tight rows, or else a clause that holds none of them."""
        rows = [self.cone.generators[i] for i in members_of(tight | self.cone.equations)]
        cone = ConvexProgram(self.cone.objective, rows, self.variables, self.cone.clock)
        answer = cone.solve()
        clause = None if answer.ray is None else self._clause_of(answer.ray)
        return clause or cone.named(answer.multipliers)
