"""Splits the range of one variable: an integer that is left fractional, or a factor of a wrong product."""

import numpy as np
from flint import fmpq

from ...exact.rationals import to_float
from ...kernel.polynomial import Poly
from ...lp.rlt.boxes import Box
from ..context import Context
from ..node import Branching, Node, by_sign
from ..plugin import BranchingRule
from ..pseudo_costs import DOWN, UP, Move
from ..relaxations.spatial import Solved, Spatial

WHOLE = 1e-6  # an integer variable this near a whole number counts as whole
LEAST_VIOLATION = 1e-10  # a smaller error in a product is the solver's own
INNER = 0.15  # of a range: no split lies nearer than this to an end, so that both parts shrink
ELLIPSOID_INNER, ELLIPSOID_ROOM = 0.03, 1e-3  # the same for an excluded ellipsoid's middle, and the play round it
PULL = 0.4  # of the way from the relaxation's solution to the middle
IDLE_STRAIN = 1e-4  # relative: a wrong product counts a little even where the bound does not lean on it
WIDTH_POWER = 0.5  # on the share of its first range that a variable has left, so that no range stays wide
ENDLESS_WIDTH = 2.0  # that share, for a range that lacks an end
PRODUCT_BONUS = 10  # for an integer that is also a factor of the most wrong product
LONGEST_STEP = 100.0  # times a variable's typical size, from the only end of its range
PLACE_ROOM = 0.02  # of a range: how far a split may move, to lie at a short number
SPARE_BLIND_SPLITS = 10  # with no solution to go by, beyond the two that give each variable both ends
LONGEST_PLACE = 128  # bits; a longer value is hardly that of the optimum itself
THINNEST = 1e-18  # of its first range, and absolutely: within a thinner range, floats can find no new point
DEEPEST = 3000  # splits, beyond which a node is given up
FARTHEST = 1e12  # times a variable's typical size: a range without an end is not split beyond this


def violations(spatial: Spatial, solved: Solved) -> np.ndarray:
    """For each variable: by how much the columns that hold it differ from their products, weighted by their strain."""
    columns, count = spatial.columns, len(spatial.variables)
    errors = np.abs(solved.point - columns.values(solved.point[1 : count + 1]))
    errors[errors < LEAST_VIOLATION] = 0
    weighted = errors * (solved.strains + IDLE_STRAIN * solved.strains[1:].max(initial=1.0))
    return sum((np.bincount(row, weighted, count + 1)[:count] for row in columns.factors), np.zeros(count))


class IntegerBranching(BranchingRule):
    """Of the integers that the relaxation leaves fractional, takes the one that promises most on both sides."""

    name = "integer-branching"
    priority = 300
    relaxations = (Spatial,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return bool(context.model.integers)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.spatial = context.shared(Spatial)

    def process(self, node: Node) -> Branching | None:
        spatial, state = self.spatial, self.spatial.state(node)
        if state.solved is None:
            return None
        values = state.box.anchors + state.box.scales * state.solved.point[1 : len(spatial.variables) + 1]
        above = values - np.floor(values)
        is_fractional = spatial.is_integer & (above > WHOLE) & (above < 1 - WHOLE)
        if not is_fractional.any():
            return None
        rates = spatial.integer_costs.rates()
        scores = rates[UP] * (1 - above) * rates[DOWN] * above
        wrong = violations(spatial, state.solved)
        scores *= 1 + PRODUCT_BONUS * wrong / (wrong.max() or 1)
        i = int(np.argmax(scores * is_fractional))
        whole = fmpq(int(np.ceil(values[i])))
        branching = by_sign(node, Poly.variable(spatial.variables[i]) - whole, spatial.context.model.integers)
        for side, distance in ((UP, 1 - above[i]), (DOWN, above[i])):
            spatial.state(branching.children[side]).move = Move(i, side, distance, node.estimate)
        return branching


class RangeBranching(BranchingRule):
    """Takes the variable whose products the relaxation has most wrong."""

    name = "range-branching"
    priority = 200
    relaxations = (Spatial,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.spatial = context.shared(Spatial)
        self._point: object = None
        self._best: dict[str, fmpq] = {}

    def process(self, node: Node) -> Branching | None:
        spatial, state = self.spatial, self.spatial.state(node)
        box, root = state.box, spatial.root_box
        is_far = np.abs(box.anchors) > FARTHEST * np.array(box.sizes)
        can_split = (box.scales != 0) & (spatial.is_curved | spatial.is_integer) & (box.is_bounded | ~is_far)
        widths = np.where(
            box.is_bounded, np.abs(box.scales / np.where(root.scales == 0, 1, root.scales)), ENDLESS_WIDTH
        )
        is_hopeless = node.depth > DEEPEST or state.blind_splits > 2 * len(widths) + SPARE_BLIND_SPLITS
        if self.context.incumbent.point is None:  # then there may be no cutoff that any splitting could reach
            can_split &= spatial.is_integer | (widths > THINNEST) | (np.abs(box.scales) > THINNEST)
        if is_hopeless or not can_split.any():
            return None
        if self.context.cutoff.is_enclosed_by(node.proof) and (around := can_split & self._around_best(box)).any():
            can_split = around  # products are exact at a corner, so the best point is made one
        scores = np.zeros(len(widths)) if state.solved is None else violations(spatial, state.solved) * can_split
        if not scores.any():
            scores = can_split * 1.0
        i = int(np.argmax(scores * widths**WIDTH_POWER))
        at = 0.5 if state.solved is None else float(state.solved.point[i + 1])
        place = self._place(node, box, i, at)
        return by_sign(node, Poly.variable(spatial.variables[i]) - place, self.context.model.integers)

    def _around_best(self, box: Box) -> np.ndarray:
        """Which ranges have the best point strictly inside, if its value is to be proved exactly."""
        incumbent, flags = self.context.incumbent, np.zeros(len(box.scales), dtype=bool)
        if incumbent.point is not self._point:
            self._point, self._best = incumbent.point, self.spatial.with_definitions(incumbent.all_values)
        if self.context.cutoff.tight is not None:
            for name, value in self._best.items():
                low, high = box.range(box.index[name])
                is_inside = (low is None or low < value) and (high is None or value < high)
                flags[box.index[name]] = is_inside and value.height_bits() < LONGEST_PLACE
        return flags

    def _place(self, node: Node, box: Box, i: int, at: float) -> fmpq:
        if self._around_best(box)[i]:
            value = self._best[self.spatial.variables[i]]
            is_near_end = (
                box.is_bounded[i] and not INNER < (to_float(value) - box.anchors[i]) / box.scales[i] < 1 - INNER
            )
            if not is_near_end or self.context.cutoff.is_enclosed_by(node.proof):
                return value
        values = self.spatial.values(node)
        if (
            values is not None
            and box.is_bounded[i]
            and (middle := self.spatial.ellipsoids.middle(i, values)) is not None
        ):
            share = (middle - box.anchors[i]) / box.scales[i]
            if ELLIPSOID_INNER < share < 1 - ELLIPSOID_INNER:  # each part then has a corner at the middle, for a cut
                return box.short_value(i, share - ELLIPSOID_ROOM, share + ELLIPSOID_ROOM)
        if box.is_free[i]:
            return fmpq(0)
        if not box.is_bounded[i]:
            at = min(max(at, 1.0), LONGEST_STEP)
            return box.short_value(i, at, 2 * at)
        at = min(max(at + PULL * (0.5 - at), INNER), 1 - INNER)
        return box.short_value(i, at - PLACE_ROOM, at + PLACE_ROOM)
