"""Restates quadratics in the linear forms that they are built from, as facts at the root that every node then uses."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from ...kernel.bound import definitions
from ...kernel.fields import Json
from ...kernel.lifting import Generator, lift, scalar
from ...kernel.optimality import alignment, row_multipliers, weighted_row
from ...kernel.polynomial import Poly
from ...kernel.problem import Row
from ...lp.rlt.forms import Forms, Restated
from ...proof.lemmas import Lemma
from ...proof.splits import SignSplit
from ..context import Context
from ..node import Branching, Node

LARGEST_PART = 60  # variables; the exact forms of a larger one have very long coefficients


class _Fact(NamedTuple):
    generator: Generator
    proof: Lemma  # that it cannot fail


class Restatement:
    """`objective`, `goal_names`, `rows` and `matrices` are the problem as the linear relaxations are to see it."""

    def __init__(self, context: Context) -> None:
        self.context, self._facts = context, list[_Fact]()
        generators = list(self._useful_generators())
        self.matrices = [g for g in generators if len(g.matrix) > 1]
        scalars = [g for g in generators if len(g.matrix) == 1]
        own = {g.name for g in context.leader_rows if not g.is_equality}
        forms = Forms(
            [context.model.objective, *(g.poly for g in scalars if g.name in own)],
            [g.poly for g in scalars if g.name not in own],
            LARGEST_PART,
        )
        self._restated = {name: found for row in context.model.follower_rows for name, found in self._round(row, forms)}
        for g in (g for g in scalars if g.name in own):
            if found := forms.restated(g.poly, -1):
                self._restated[g.name] = found
        self.objective, self.goal_names = context.model.objective, ["goal"]
        if found := forms.restated(self.objective, 1):
            # The goal plus the fact f - f' >= 0 is the goal in the forms.
            difference = Restated(self.objective - found.poly, found.negated().ideal)
            self.objective = found.poly
            self.goal_names.append(self._keep(difference, {}))
        self.rows = [g for g in scalars if g.name not in self._restated]
        first_row = len(self._facts)
        for g in (g for g in scalars if g.name in self._restated):
            self._keep(self._restated[g.name], {g.name: "1"})
            if g.is_equality:
                self._keep(self._restated[g.name].negated(), {g.name: "-1"})
        context.definitions = definitions(forms.listed)
        self.rows += [*(fact.generator for fact in self._facts[first_row:]), *context.definitions]
        context.preamble["let"] = list(map(str, forms.listed))
        self._due: dict[Node, str] = {}

    def _useful_generators(self) -> Iterator[Generator]:
        """Splits do the work of a flat row's complementarity, unless it gives strong duality for the leader's products.

        A leader's cone does the work of the quadratic that restates it.
        """
        context, model = self.context, self.context.model
        has_revenue = any(len(m) > 1 and m in model.follower_cost.terms for m in model.objective.terms)
        needless = {
            f"c:{g.name}" for i, g in enumerate(context.follower_rows) if context.is_flat(i) and not has_revenue
        }
        needless |= {g.name.removesuffix(".cone") + ".norm" for g in context.leader_rows if g.name.endswith(".cone")}
        if context.conditions is not None:
            cones = context.conditions.cones
            needless |= {g.name for g, after in pairwise(cones) if _is_norm_of(g, after)}
        return (g for g in context.all_generators(context.root) if g.name not in needless)

    def _round(self, row: Row, forms: Forms) -> Iterator[tuple[str, Restated]]:
        """The conditions of a follower's row on one round set, in its nominal part and its slopes."""
        if self.context.conditions is None or not row.is_affine or [s.is_round for s in row.sets] != [True]:
            return
        (region,), (nominal, slopes) = row.sets, row.parts()
        moves = (forms.standing_for(slope) * (Poly.variable(p) - region.center[p]) for p, slope in slopes.items())
        short = row._replace(poly=forms.standing_for(nominal) + Poly.sum(moves))
        mu, scaled = row_multipliers(row)
        polys = {g.name: g.poly for g in lift([short]) if g.name.endswith(".norm")}
        polys[f"c:{row.name}"] = weighted_row(short, mu, scaled)
        polys |= {f"c:{row.name}.{p}": poly for p, poly in alignment(short, mu, scaled).items()}
        for name, poly in polys.items():
            if ideal := forms.multipliers(poly):
                yield name, Restated(poly, ideal)

    def _keep(self, found: Restated, weights: Json) -> str:
        self._facts.append(_fact(f"case{len(self._facts) + 1}", found, weights))
        return self._facts[-1].generator.name

    @property
    def follower_polys(self) -> list[Poly]:
        """The follower's rows, as the relaxations see them."""
        scalars = (g for g in self.context.follower_rows if len(g.matrix) == 1)
        return [self._restated.get(g.name, g).poly for g in scalars]

    def make_tight(self, node: Node, row: int) -> None:
        """The follower's row has become an equation in this node, and so must its restatement."""
        if (name := self.context.follower_rows[row].name) in self._restated:
            self._due[node] = name

    def facts_due(self, node: Node) -> Branching | None:
        """The splits that prove the restated rows which the node's relaxation is about to use."""
        child, facts = Node(node, node.tight, node.zero), self._facts if node is self.context.root else []
        if name := self._due.pop(node, None):
            facts = [_fact(f"case{node.depth + 1}", self._restated[name].negated(), {name: "-1"})]
            child.assumptions = [facts[0].generator]
        if not facts:
            return None
        child.depth = node.depth + len(facts)
        splits = [SignSplit(fact.generator.poly, fact.generator.name) for fact in facts]
        return Branching([*splits, child, *(fact.proof for fact in reversed(facts))])


def _fact(name: str, found: Restated, weights: Json) -> _Fact:
    ideal = {definition: str(multiplier) for definition, multiplier in found.ideal.items()}
    leaf = {"interval": {"weights": {name: "1"} | weights, "ideal": ideal}}
    return _Fact(scalar(name, found.poly, ""), Lemma(None, [leaf]))


def _is_norm_of(g: Generator, after: Generator) -> bool:
    """A round set's cone comes as a quadratic and then as a matrix."""
    return len(g.matrix) == 1 and g.poly.degree == 2 and len(after.matrix) > 1 and g.about == after.about
