"""Splits on one of the follower's rows and its multiplier, of which at least one is zero."""

import numpy as np

from ...nlp.floating import FloatPolys
from ..context import Context
from ..node import Branching, Node, by_pair
from ..plugin import BranchingRule
from ..relaxations.spatial import Spatial

LEAST_SLACK = 1e-7  # relative to a row's terms
LEAST_MULTIPLIER = 1e-9


class RelaxedPairBranching(BranchingRule):
    """Takes the pair with the largest product at the relaxation's solution, or any if there is no solution."""

    name = "relaxed-pair-branching"
    priority = 530
    relaxations = (Spatial,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return bool(context.multipliers)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.spatial = spatial = context.shared(Spatial)
        multipliers = self.context.multipliers
        self.rows = [i for i, g in enumerate(self.context.follower_rows) if i in multipliers]
        self._slacks = FloatPolys([self.context.follower_rows[i].poly for i in self.rows], spatial.variables)
        self._multipliers = FloatPolys([multipliers[i].poly for i in self.rows], spatial.variables)

    def process(self, node: Node) -> Branching | None:
        is_open = np.array([not (node.tight | node.zero) >> i & 1 for i in self.rows], dtype=bool)
        if not is_open.any():
            return None
        values = self.spatial.values(node)
        if values is None:
            return self._split(node, self.rows[int(np.argmax(is_open))])
        slacks = self._slacks.values(values) / (self._slacks.magnitudes(np.abs(values) + 1e-2) + 1e-300)
        multipliers = self._multipliers.values(values)
        is_broken = is_open & (slacks > LEAST_SLACK)
        if not self.context.cutoff.is_enclosed_by(
            node.proof
        ):  # after that, any multiplier may be what spoils exactness
            is_broken &= multipliers > LEAST_MULTIPLIER
        if not is_broken.any():
            return None
        scores = is_broken * slacks * np.sqrt(np.abs(multipliers) + LEAST_MULTIPLIER)
        return self._split(node, self.rows[int(np.argmax(scores))])

    def _split(self, node: Node, row: int) -> Branching:
        branching = by_pair(node, row, self.context.follower_rows[row].name)
        self.spatial.restating.make_tight(branching.children[0], row)
        return branching
