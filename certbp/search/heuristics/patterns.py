"""Points for a convex quadratic follower: a local search over which side of each pair is zero."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...exact.rationals import to_float
from ...kernel.lifting import Generator, auxiliary_variables
from ...kernel.problem import Model
from ...lp.convex import ConvexProgram
from ...lp.masks import members_of
from ...lp.scaled import Estimate
from ...supervision.clock import Clock
from ..context import Context
from ..lower_level.convex_answers import offer_solution
from ..node import Node
from ..plugin import Heuristic
from ..relaxations.kkt import KktRelaxation

SEARCH_NODES = 20  # between searches; early on, they also come at each power of two
MOST_MOVES = 20  # tried from one pattern
NEGLIGIBLE = 1e-9  # for multipliers and gains, which are scaled to about 1


class _Pattern(NamedTuple):
    held: int  # one side of each pair, as rows of the program
    best: Estimate  # the leader's best point among those where they are zero


class _Response:
    """The follower's own program, in floats. A point starts with the leader's variables."""

    def __init__(self, model: Model, lifted: Sequence[Generator], clock: Clock) -> None:
        self._leader = leader = list(model.leader_variables)
        own = [*model.follower_variables, *auxiliary_variables(lifted)]
        self._program = ConvexProgram(model.follower_cost, lifted, own, clock)
        slopes = model.follower_cost.gradient(own).values()
        rows = zip(lifted, self._program.row_units, strict=True)
        self._prices = np.array(
            [[to_float(s.coefficient(x) / self._program.cost_unit) for x in leader] for s in slopes]
        )
        self._shifts = np.array([[to_float(g.poly.coefficient(x) / unit) for x in leader] for g, unit in rows]).reshape(
            len(lifted), len(leader)
        )

    def multipliers(self, point: np.ndarray) -> np.ndarray | None:
        x = point[: len(self._leader)]
        estimate = self._program.moved(self._prices @ x, self._shifts @ x).estimate()
        return None if estimate is None or estimate.point is None else estimate.weights


class PatternSearch(Heuristic):
    name = "pattern-search"
    priority = 700
    relaxations = (KktRelaxation,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.relaxation = relaxation = context.shared(KktRelaxation)
        self.program = relaxation.program
        self._response = _Response(self.context.model, self.context.follower_rows, self.context.clock)
        pairs = list(zip(relaxation.rows, relaxation.signs, strict=True))
        self._partner = dict(pairs) | {sign: row for row, sign in pairs}
        self._seen: set[int] = set()

    def process(self, node: Node) -> None:
        estimate, nodes = self.relaxation.below_target(node), self.context.nodes_processed
        if estimate is None or estimate.point is None:
            return
        slacks, multipliers = self.relaxation.sides(estimate)
        if not (slacks * multipliers).any():
            pattern = self._pattern(multipliers > 0)
        elif nodes.bit_count() == 1 or not nodes % SEARCH_NODES:
            weights = self._response.multipliers(estimate.point)
            pattern = None if weights is None else self._pattern(weights[self.relaxation.rows] > NEGLIGIBLE)
        else:
            return
        if pattern is None:
            return
        while better := self._better_neighbour(pattern):
            pattern = better
        if pattern.best.value < self.relaxation.cutoff - NEGLIGIBLE:
            self._offer(pattern)

    def _pattern(self, has_multiplier: np.ndarray) -> _Pattern | None:
        pairs = zip(self.relaxation.rows, self.relaxation.signs, has_multiplier.tolist(), strict=True)
        return self._solved(sum(1 << (row if is_tight else sign) for row, sign, is_tight in pairs))

    def _solved(self, held: int) -> _Pattern | None:
        """None if it was seen before."""
        if held in self._seen:
            return None
        self._seen.add(held)
        best = self.program.estimate(held)
        return None if best is None or best.weights is None or best.point is None else _Pattern(held, best)

    def _better_neighbour(self, pattern: _Pattern) -> _Pattern | None:
        """Where both sides of a pair are zero, the one that holds the leader back can be released at no risk."""
        self.context.clock.poll()
        if (weights := pattern.best.weights) is None:
            return None
        slacks = self.program.slacks(pattern.best)
        holding = [i for i in members_of(pattern.held) if weights[i] < -NEGLIGIBLE and not slacks[self._partner[i]]]
        holding.sort(key=weights.__getitem__)
        moves = (self._solved(pattern.held ^ 1 << i ^ 1 << self._partner[i]) for i in holding[:MOST_MOVES])
        return next((move for move in moves if move and move.best.value < pattern.best.value - NEGLIGIBLE), None)

    def _offer(self, pattern: _Pattern) -> None:
        if point := self.program.solve(pattern.held, pattern.best).point:
            offer_solution(self.relaxation, point)
