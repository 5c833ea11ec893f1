"""What a point must meet for all parameter values, or all answers, as plain problems whose objective is not negative.

The checker builds each problem itself, so a nested proof cannot be about another one.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from flint import fmpq

from .bound import check_bound
from .errors import Rejected
from .existence import Box
from .limits import spend
from .polynomial import Poly
from .problem import Model, Row
from .sets import HIDDEN


class Place:
    """A point that lies in the box and solves the equations. In a nested problem its unknowns are variables too."""

    def __init__(self, model: Model, box: Box, equations: Iterable[Poly] = ()) -> None:
        self.model, self.box = model, box
        self.unknowns = {name: f"{HIDDEN}at_{name}" for name in box.unknowns}
        self.images: dict[str, Poly | fmpq] = {**box.values, **{v: Poly.variable(n) for v, n in self.unknowns.items()}}
        offsets = [Poly.variable(self.unknowns[name]) - box.values[name] for name in box.unknowns]
        self.rows = [_row(offset * sign + box.radius) for offset in offsets for sign in (1, -1)]
        self.rows += [_row(poly.substitute(self.images), is_equality=True) for poly in equations]

    def row_problem(self, row: Row) -> Model:
        """The row, over its parameters."""
        blocks = [(f"U{s.number}.{b}", block) for s in row.sets for b, block in enumerate(s.blocks, 1)]
        spend(sum(len(block) ** 2 for _, block in blocks))
        scalars = [_row(block[0][0]) for _, block in blocks if len(block) == 1]
        matrices = [(name, block) for name, block in blocks if len(block) > 1]
        parameters = [p for region in row.sets for p in region.center]
        return self._problem(parameters, row.poly.substitute(self.images), scalars)._replace(
            sets=(), given=tuple(matrices)
        )

    def answer_problem(self) -> Model:
        """What any answer that is open costs the follower beyond the point's own."""
        return self._problem(self.model.follower_variables, self._extra_cost(), self._open_answers())

    def confining_problem(self, radius: fmpq) -> Model:
        """How far within `radius` of the point's own any answer lies that is open and costs no more."""
        ys = self.model.follower_variables
        room = -Poly.sum((Poly.variable(y) - self.images[y]) ** 2 for y in ys) + radius**2
        return self._problem(ys, room, [*self._open_answers(), _row(-self._extra_cost())])

    def _leader(self) -> dict[str, Poly | fmpq]:
        return {x: self.images[x] for x in self.model.leader_variables}

    def _extra_cost(self) -> Poly:
        return self.model.follower_cost.substitute(self._leader()) - self.model.follower_cost.substitute(self.images)

    def _open_answers(self) -> list[Row]:
        leader, rows = self._leader(), []
        for row in self.model.follower_rows:
            poly = row.poly.substitute(leader)
            occurring = poly.variables
            rows.append(row._replace(poly=poly, sets=tuple(s for s in row.sets if not occurring.isdisjoint(s.center))))
        return rows

    def _problem(self, quantified: Sequence[str], objective: Poly, rows: list[Row]) -> Model:
        numbered = tuple(row._replace(name=f"L{i}") for i, row in enumerate([*rows, *self.rows], 1))
        integers = self.model.integers.intersection(quantified)
        variables = (*quantified, *self.unknowns.values())
        return Model(
            variables, (), False, objective, Poly({}), numbered, (), self.model.sets, integers, self.model.version
        )


def _row(poly: Poly, is_equality: bool = False) -> Row:
    return Row("", poly, is_equality, "a condition of the nested problem")


def check_nested(problem: Model, proof: Any, place: str, members: Mapping[str, fmpq]) -> None:
    bound = check_bound(problem, proof, place, members)
    if bound is not None and bound < 0:
        raise Rejected(f"{place}.bound: a nested proof must reach 0, not only {str(bound)[:60]}")
