"""Tightens ranges by one row at a time. It needs no solver, and its leaves have a term or two."""

import numpy as np

from ...exact.rationals import to_float
from ...lp.rlt.boxes import Box
from ...lp.rlt.columns import Limits
from ...lp.rlt.products import OBJECTIVE, Product, Rows
from ...lp.rlt.program import weighted_sum
from ...lp.rlt.safe_bound import FLOAT_ERROR, Sum, Terms
from ..context import Context
from ..domain import Domain
from ..node import Branching, Node
from ..plugin import Propagator
from ..relaxations.spatial import Spatial
from ..relaxators.products import emptiness

LEAST_GAIN = 0.15  # of a range
MOST_ROUNDS = 6
ROUND_WORK, FACT_WORK = 3e-4, 4e-4  # predicted seconds


class Propagation(Propagator):
    name = "propagation"
    priority = 900
    relaxations = (Spatial,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.spatial = spatial = context.shared(Spatial)
        self.expansions, self.products = spatial.rlt.expansions, spatial.rlt.products
        columns, owners = self.expansions.slot_columns, self.expansions.owners
        monomials = [spatial.columns.monomials[j] for j in columns.tolist()]
        self._linear = np.flatnonzero([len(m) == 1 for m in monomials])
        self._squares = np.flatnonzero([len(m) == 2 and m[0] == m[1] for m in monomials])
        slots = {pair: slot for slot, pair in enumerate(zip(owners.tolist(), monomials, strict=True))}
        self._roots = np.array([slots[owners[slot], monomials[slot][:1]] for slot in self._squares], dtype=np.int64)
        self._made: Node | None = None

    def bound(self, node: Node) -> Branching | None:
        if node is self._made or self.spatial.state(node).box.contradiction():
            return None
        domain = Domain(self.spatial, node)
        for _ in range(MOST_ROUNDS):
            self.context.clock.work += ROUND_WORK
            if not self._tighten(domain) or domain.is_empty:
                break
        self.context.clock.work += FACT_WORK * len(domain.facts)
        branching = None if self.context.is_closed(node) else domain.branching()
        self._made = None if branching is None else branching.children[0]
        return branching

    def _tighten(self, domain: Domain) -> bool:
        """Whether any row gave a fact."""
        box, expansions = domain.box, self.expansions
        limits, local = self.spatial.columns.limits(box), expansions.on(box)
        level = to_float(self.spatial.level)
        local.values[0] += level
        local.sizes[0] += abs(level)
        in_force = np.arange(len(expansions.polys)) != (OBJECTIVE if self.context.cutoff.target is None else -1)
        found = 0
        for sign, usable in ((1, in_force), (-1, self.spatial.are_equations(domain.node)[:-1])):
            if not usable.any():
                continue
            values, moved = self._with_secants(sign * local.values, box)
            rows = Rows(expansions.starts, expansions.slot_columns, values, local.sizes + moved)
            for k in self._promising(domain, box, rows, limits, usable):
                floating = self._sum(k, sign, sign * local.values, rows, box, limits)
                if floating.top < 0 and not len(floating.uncertain_columns) and not domain.facts:
                    if proof := emptiness(self.spatial, domain.node, floating):
                        domain.node.offer(proof)
                    return False
                found += domain.use(floating, LEAST_GAIN)
        return found > 0

    def _with_secants(self, values: np.ndarray, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """With t in the place of t^2, wherever that is larger. Also returns the amounts that moved to each t."""
        variables = self.expansions.slot_columns[self._roots] - 1
        amounts = np.maximum(values[self._squares], 0) * box.is_bounded[variables]
        moved = np.zeros(len(values))
        moved[self._roots] = amounts
        values = values + moved
        values[self._squares] -= amounts
        return values, moved

    def _promising(self, domain: Domain, box: Box, rows: Rows, limits: Limits, usable: np.ndarray) -> list[int]:
        """The rows that cannot hold, or else for each end the row that tightens it most."""
        values, upper, lower = rows.values, limits.upper[rows.columns], limits.lower[rows.columns]
        is_endless = (np.isinf(upper) & (values > 0)) | (np.isinf(lower) & (values != 0))
        highest = np.where(rows.columns == 0, values, np.maximum(values, 0) * (upper == 1))
        tops, endless = rows.sums(highest + FLOAT_ERROR * rows.sizes), rows.sums(is_endless.astype(float))
        if len(broken := np.flatnonzero(usable & (tops < 0) & (endless == 0))):
            return [int(broken[0])]
        slots, owners = self._linear, self.expansions.owners[self._linear]
        is_usable = usable[owners] & (values[slots] != 0) & (endless[owners] == is_endless[slots])
        slots, owners = slots[is_usable], owners[is_usable]
        ends, caps, variables = (
            (highest[slots] - tops[owners]) / values[slots],
            values[slots] < 0,
            rows.columns[slots] - 1,
        )
        good = np.flatnonzero(domain.worthwhile(box, variables, ends, caps, LEAST_GAIN))
        good = good[np.argsort(np.where(caps, ends, -ends)[good], kind="stable")]
        _, best = np.unique((2 * variables + caps)[good], return_index=True)
        return list(dict.fromkeys(owners[good[best]].tolist()))

    def _sum(self, k: int, sign: int, plain: np.ndarray, rows: Rows, box: Box, limits: Limits) -> Sum:
        own = rows.chosen(np.array([k]))
        numbers, weights, masses = [k], [float(sign)], [float(np.abs(plain[self.expansions.slots_of(k)]).sum())]
        for slot in self._squares[self.expansions.owners[self._squares] == k].tolist():
            if amount := plain[slot] - rows.values[slot]:
                i = self.spatial.columns.monomials[self.expansions.slot_columns[slot]][0]
                numbers.append(self.products.numbers[Product(None, (2 * i + 1, 2 * i))])
                weights.append(amount / (box.factor_units[2 * i] * box.factor_units[2 * i + 1]))
                masses.append(2 * amount)
        terms = Terms(self.products, box, np.array(numbers), (), np.array(weights))
        return weighted_sum(terms, limits, own, np.ones(1))._replace(masses=np.array(masses))
