"""A node's ranges as they are tightened, each step with its proof.

The steps come from sums of rows: a sum that is negative wherever a variable is large bounds that variable.
"""

import numpy as np

from ..kernel.facts import sides
from ..kernel.lifting import Generator, scalar
from ..kernel.polynomial import Poly
from ..lp.rlt.boxes import Box
from ..lp.rlt.products import OBJECTIVE
from ..lp.rlt.safe_bound import Sum, Terms, corrected
from ..proof.lemmas import ProofNode, Traced
from .node import Branching, Fact, Node, by_facts
from .relaxations.intersection_cuts import with_labels
from .relaxations.spatial import Spatial, exact_work

LEAST_MARGIN, MOST_MARGIN = 1e-4, 1e-3  # of the new width: given away, for a short end and short weights
SMALLEST_MARGIN = 1e-7  # of the old width
SHORTEST_RANGE = 1e-9  # relative to the range at the root: a shorter one is as good as fixed
FARTHEST = 1e9  # relative to the variable's scale: an end beyond this is of no use
RUNAWAY = 1e20  # times a variable's typical size: chasing a range's only end further would overflow its products
# The solver's tolerance is a share of each range. So a vast one is tightened even if its variable is in no product.
VAST_WIDTH = 1e3
VAST_GAIN = 0.99  # of such a range: the least that is worth cutting off


class Domain:
    """Gathers the facts for one node. `box` is the node's, tightened by those so far."""

    def __init__(self, spatial: Spatial, node: Node) -> None:
        self.spatial, self.node, self.box = spatial, node, spatial.state(node).box
        self.facts: list[Fact] = []
        self._cut_labels: dict[tuple[Box, int], str] = {}  # of the intersection cuts among the facts
        self.is_empty = False  # whether two ends have crossed

    def branching(self) -> Branching | None:
        if not self.facts:
            return None
        branching = by_facts(self.node, self.facts)
        cut_names = set(self._cut_labels.values())  # the child's box has intersection cuts of its own
        branching.children[0].assumptions = [fact.kept for fact in self.facts if fact.kept.name not in cut_names]
        return branching

    def worthwhile(
        self, box: Box, variables: np.ndarray, limits: np.ndarray, caps: np.ndarray, share: float
    ) -> np.ndarray:
        """Which of these new ends would cut off `share` of a range, or give it an end that it lacks.

        `limits` are values of t on the box. `caps` says which of them are upper ones.
        """
        scales, is_integer = box.scales[variables], self.spatial.is_integer[variables]
        with np.errstate(all="ignore"):
            ends = box.anchors[variables] + scales * limits
            whole = np.where(caps == (scales > 0), np.floor(ends + 1e-6), np.ceil(ends - 1e-6))
            limits = np.where(is_integer, (whole - box.anchors[variables]) / scales, limits)
        gains = np.where(caps, 1 - limits, limits)
        is_new_end = np.where(caps, ~box.is_bounded[variables], box.is_free[variables]) & (np.abs(limits) < FARTHEST)
        is_wide = np.abs(scales) > SHORTEST_RANGE * np.minimum(np.abs(self.spatial.root_box.scales[variables]), 1)
        runs_away = ~box.is_bounded[variables] & (np.abs(ends) > RUNAWAY * np.array(box.sizes)[variables])
        is_needlessly_vast = box.is_bounded[variables] & (np.abs(scales) > VAST_WIDTH) & (gains > VAST_GAIN)
        matters = (self.spatial.needs_tight_range[variables] | is_needlessly_vast) & ~runs_away
        return is_new_end | (matters & is_wide & (gains > share) & np.isfinite(gains))

    def use(self, floating: Sum, share: float, only: int | None = None, lift: float = 0.0) -> int:
        """Add the facts that the sum gives, and count them. `lift` is what the level has risen by since it was made."""
        box, count = floating.terms.box, len(self.spatial.variables)
        slopes, top, uncertain = floating.coefficients[1 : count + 1], floating.top + lift, floating.uncertain_columns
        variables = np.flatnonzero(np.abs(slopes) > 1e-9 * floating.loads.max()) if only is None else np.array([only])
        slopes = slopes[variables]
        with np.errstate(all="ignore"):
            limits = (np.maximum(slopes, 0) * box.is_bounded[variables] - top) / slopes
        chosen = np.flatnonzero(self.worthwhile(box, variables, limits, slopes < 0, share) & (slopes != 0))
        before = len(self.facts)
        for i, slope, limit in zip(*(part[chosen].tolist() for part in (variables, slopes, limits)), strict=True):
            others = uncertain[uncertain != i + 1]
            if self.is_empty:  # beyond crossed ends, the sums' bounds no longer hold
                break
            if only is not None or not len(others):
                self._add(floating, i, slope, limit, others)
        return len(self.facts) - before

    def _add(self, floating: Sum, i: int, slope: float, limit: float, uncertain: np.ndarray) -> None:
        spatial, box, side = self.spatial, floating.terms.box, 1 if slope < 0 else -1
        width = abs(limit - (slope > 0)) if box.is_bounded[i] else max(abs(limit), 1.0)
        least = max(LEAST_MARGIN * width, SMALLEST_MARGIN, 2 * floating.error / abs(slope))
        margin = SMALLEST_MARGIN / 10 if spatial.is_integer[i] else least
        end = box.short_value(i, limit + side * margin, limit + side * margin * (1 + MOST_MARGIN / LEAST_MARGIN / 2))
        is_upper = (side > 0) == (box.scales[i] > 0)
        beyond = (Poly.variable(spatial.variables[i]) - end) * (1 if is_upper else -1)
        new_cuts = [k for k in floating.terms.intersection_cuts if (box, k) not in self._cut_labels]
        label = f"case{self.node.depth + len(self.facts) + len(new_cuts) + 1}"
        ruled_out, kept = sides(beyond, label, spatial.context.model.integers)
        tighter = self.box.tightened([kept])
        if tighter.range(i) == self.box.range(i):
            return
        if found := self._leaf(floating, i, abs(slope) * margin, uncertain, ruled_out):
            leaf, bounded = found
            bound = spatial.context.cutoff.target if OBJECTIVE in floating.terms.rows else None
            for k in new_cuts:
                self._add_intersection_cut(box, k)
            leaf = with_labels(leaf, {k: self._cut_labels[box, k] for k in floating.terms.intersection_cuts})
            self.facts.append(Fact(ruled_out.poly, Traced(bound, [leaf], self.node.tight, bounded.ends), kept))
            spatial.count_bytes(floating, len(new_cuts))
            low, high = tighter.range(i)
            self.box, self.is_empty = tighter, low is not None and high is not None and high < low

    def _add_intersection_cut(self, box: Box, k: int) -> None:
        ellipsoids = self.spatial.ellipsoids
        self._cut_labels[box, k] = label = f"case{self.node.depth + len(self.facts) + 1}"
        products = self.spatial.rlt.products
        cut_off, variables = ellipsoids.cut_off(k, box), products.variables_of(products.intersection_cuts.start + k)
        proof = Traced(None, [lambda _: ellipsoids.leaf(k, box, label)], 0, lambda: box.names_of_ends(variables))
        self.facts.append(Fact(cut_off, proof, scalar(label, -cut_off, "an intersection cut")))

    def _leaf(
        self, floating: Sum, i: int, room: float, uncertain: np.ndarray, ruled_out: Generator
    ) -> tuple[ProofNode, Terms] | None:
        """And the sum's terms, with the box that it is bounded on.

        It is bounded no worse on a part of its own box, provided that the anchors stay on the same side.
        """
        spatial, box = self.spatial, floating.terms.box
        are_alike = (box.is_free == self.box.is_free) & ((box.scales < 0) == (self.box.scales < 0))
        keeps_sides = box.lows[i] is not None and are_alike.all()
        if keeps_sides and not len(uncertain):
            short = floating.short()
            return (lambda _: short.leaf(room)), floating.terms
        found = corrected(floating, uncertain, spatial.goal(spatial.level), spatial.are_equations(self.node))
        spatial.context.clock.work += exact_work(floating)
        top = None if found is None else found.top(self.box.tightened([ruled_out]).ranges())
        if found is None or top is None or top >= 0:
            return None
        return found.leaf(), floating.terms._replace(box=self.box)
