"""A first point, before any long step, so that a search that is stopped has something to show."""

from collections.abc import Iterator

from flint import fmpq

from ...kernel.facts import Facts
from ...kernel.lifting import auxiliary_variables, variables_of
from ...kernel.polynomial import ZERO, Poly
from ...lp.convex import ConvexProgram, is_linear
from ..context import Context
from ..lower_level.verification import follower_at, verify_point
from ..node import Node
from ..plugin import Heuristic
from ..relaxations.provers import NodeProvers
from ..relaxations.spatial import Spatial

MOST_ENTRIES = 20_000  # of the dense matrix of a linear program that still counts as easy


class EasyPoint(Heuristic):
    name = "easy-point"
    priority = 1000
    frequency = 0
    relaxations = (Spatial, NodeProvers)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return context.is_explicit and context.seeks_proof and context.incumbent.request.bound is None

    def bound(self, node: Node) -> None:
        incumbent = self.context.incumbent
        if node is self.context.root:
            for point in easy_guesses(self.context):
                if incumbent.point is None:
                    verify_point(incumbent, self._with_answer(point))

    def _with_answer(self, point: dict[str, fmpq]) -> dict[str, fmpq]:
        model = self.context.model
        if not model.follower_variables:
            return point
        rows = follower_at(model, point)
        names = [*model.follower_variables, *auxiliary_variables(rows)]
        program = ConvexProgram(model.follower_cost, rows, names, self.context.clock)
        answer = program.solve().point
        return point if answer is None else point | program.values(answer)


def easy_guesses(context: Context) -> Iterator[dict[str, fmpq]]:
    """The point of the variables' ranges that is nearest to the origin, and one that meets all the linear rows."""
    rows = context.leader_rows + context.follower_rows
    point = dict.fromkeys(context.model.variables, ZERO)
    for name, (low, high) in Facts({g.name: g for g in rows}, context.model.integers).ranges.items():
        if name in point:
            point[name] = low if low is not None and low > 0 else high if high is not None and high < 0 else ZERO
    yield point
    linear = [g for g in rows if is_linear(g)]
    names = sorted(variables_of(linear))
    if 0 < len(linear) * len(names) <= MOST_ENTRIES:
        program = ConvexProgram(Poly({}), linear, names, context.clock)
        if (inside := program.solve().point) is not None:
            yield point | program.values(inside)
