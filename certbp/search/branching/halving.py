"""Splits the range of a variable, where no identity of modest degree closes the whole of it."""

from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpq

from ...exact.rationals import nearby
from ...exact.systems import System
from ...kernel.polynomial import Poly
from ...lp.convex import ConvexProgram, is_linear
from ..context import Context
from ..node import Branching, Node, by_sign
from ..plugin import BranchingRule
from ..relaxations.provers import NodeProvers

MOST_SPLITS, DEEPEST_SPLIT = 60, 12  # each node costs several semidefinite programs
MOST_CANDIDATES = 40  # each costs two exact linear programs
INNER_REACH = fmpq(2, 5)  # of the width, on each side of the middle


class _Span(NamedTuple):
    width: fmpq
    name: str
    low: fmpq


class Halving(BranchingRule):
    """Takes the longest range of a variable that occurs non-linearly, at the minimiser if that lies well inside."""

    name = "halving"
    priority = 200
    relaxations = (NodeProvers,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return context.seeks_proof

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.provers = context.shared(NodeProvers)
        self._splits = 0

    def process(self, node: Node) -> Branching | None:
        prover = self.provers.of(node)
        is_spent = self._splits >= MOST_SPLITS or len(node.assumed) >= DEEPEST_SPLIT
        is_too_large = bool(prover.notes)  # for the memory, which a split does not change
        if is_spent or is_too_large or self.context.cutoff.is_enclosed_by(node.proof):
            return None
        span = max(self._spans(prover.system), default=None)
        if span is None or not span.width:
            return None
        middle, lowest = span.low + span.width / 2, self.provers.lowest(node)
        if lowest is not None and abs(lowest[span.name] - middle) < span.width * INNER_REACH:
            at = nearby(lowest[span.name], span.width / 1000)
        else:
            at = nearby(middle, span.width / 16)
        self._splits += 1
        return by_sign(node, Poly.variable(span.name) - at, self.context.model.integers)

    def _spans(self, system: System) -> Iterator[_Span]:
        polys = [system.objective, *(g.poly for g in system.generators if len(g.matrix) == 1)]
        curved = sorted({name for poly in polys for monomial in poly.terms if len(monomial) > 1 for name in monomial})
        linear = [g for g in system.generators if is_linear(g)]
        for name in curved[:MOST_CANDIDATES]:
            ends = []
            for sign in (1, -1):
                program = ConvexProgram(Poly.variable(name) * sign, linear, system.variables, self.context.clock)
                answer = program.solve()
                if answer.point is not None and answer.ray is None:
                    ends.append(program.values(answer.point)[name])
            if len(ends) == 2:
                low, high = ends
                yield _Span(high - low, name, low)
