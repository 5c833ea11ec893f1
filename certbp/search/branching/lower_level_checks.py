"""Why a row cannot fail at an answer of the follower: the leaves that close the first children of an answer's split."""

from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

from flint import fmpq

from ...exact.systems import System
from ...kernel.facts import Assumption, lattice_step
from ...kernel.fields import Json
from ...kernel.interval import greatest_on
from ...kernel.lifting import Generator, variables_of
from ...kernel.polynomial import ZERO, Poly
from ...lp.convex import ConvexProgram, is_linear
from ...lp.rlt.boxes import Box
from ...robust.scenarios import strings
from ...sos.prover import Prover, Settings
from ..context import Context

MOST_TEMPLATES, LONGEST_SOLVE = 3, 0.05  # for one identity; predicted seconds
FIRST_EFFORT, SHARE = 0.2, 0.1  # predicted seconds for identities that are not found, and of the other work


class RowCheck(NamedTuple):
    """That a row's failure at an answer contradicts `guard` >= 0."""

    failure: str  # the name of the generator which says that the row fails
    guard: Poly | None  # None if the node's ranges are enough
    combination: Json

    def leaf(self, held: Mapping[Poly, Generator]) -> Json:
        own = {} if self.guard is None else {held[self.guard].name: "1"}
        weights = {self.failure: "1"} | self.combination.get("weights", {}) | own
        return {"interval": self.combination | {"weights": weights}}


def _fixed_values(poly: Poly, box: Box) -> dict[str, fmpq]:
    ranges = ((name, box.range(box.index[name])) for name in poly.variables if name in box.index)
    return {name: low for name, (low, high) in ranges if low is not None and low == high}


class LowerLevelChecks:
    def __init__(self, context: Context) -> None:
        self.context, self._wasted = context, 0.0

    def about(self, failure: Assumption, box: Box, is_last_chance: bool) -> RowCheck | None:
        """None if the row's worst parameter values are not known in advance, and no identity is found either."""
        negative, *blocks = failure.generators
        # The checker puts in the value of a fixed variable too. A parameter that it multiplies then has a plain slope.
        negative = negative._replace(matrix=((negative.poly.substitute(_fixed_values(negative.poly, box)),),))
        moving = Poly({m: c for m, c in negative.poly.terms.items() if not failure.fresh.isdisjoint(m)})
        excess, weights = negative.poly - moving, {}
        if moving.degree > 1 or (moving and not all(map(is_linear, blocks))):
            is_affordable = self._wasted <= FIRST_EFFORT + SHARE * self.context.clock.work
            return self._by_squares(negative, blocks, box) if is_affordable or is_last_chance else None
        if moving:
            program = ConvexProgram(-moving, blocks, sorted(variables_of(blocks)), self.context.clock)
            multipliers = program.named(program.solve().multipliers)
            excess = negative.poly + Poly.sum(g.poly * multipliers[g.name] for g in blocks if g.name in multipliers)
            weights = strings(multipliers)
        ranges = {name: box.range(box.index[name]) for name in excess.variables}
        top = greatest_on(excess.terms, ranges)
        if top is not None and (top < 0 or (top == 0 and negative.is_strict)):
            return RowCheck(negative.name, None, {"weights": weights})
        # On integers the failure is rounded, and lies a whole step away from the guard.
        guard = -excess if negative.is_strict else -excess - lattice_step(excess)
        return RowCheck(negative.name, guard, {"weights": weights})

    def _by_squares(self, negative: Generator, blocks: list[Generator], box: Box) -> RowCheck | None:
        clock, before = self.context.clock, self.context.clock.work
        own = (box.index[name] for name in sorted(negative.poly.variables) if name in box.index)
        ends = {end.generator.name: end.generator for i in own for end in (box.lows[i], box.highs[i]) if end}
        prover = Prover(System(-negative.poly, (*blocks, *ends.values())), Settings(clock))
        prover.explore(4)
        for shape in islice(prover.hierarchy(), MOST_TEMPLATES):
            is_plain = not (shape.template.level or shape.template.multiplier) and shape.seconds <= LONGEST_SOLVE
            if is_plain and (identity := prover.attempt(shape.template, ZERO, solves=3)):
                return RowCheck(
                    negative.name, None, {key: identity[key] for key in ("terms", "ideal") if key in identity}
                )
        self._wasted += clock.work - before + LONGEST_SOLVE
        return None
