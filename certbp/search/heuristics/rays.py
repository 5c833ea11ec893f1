"""Rays along which a polynomial objective falls without end."""

from collections.abc import Iterator, Sequence
from math import lcm

import numpy as np
from flint import fmpq

from ...exact.linear import LinearSystem
from ...exact.rationals import evaluate, exact, nearby, on_grid
from ...exact.systems import System, leading_form
from ...kernel.lifting import Generator, scalar
from ...kernel.polynomial import ONE, ZERO, Poly
from ...lp.convex import ConvexProgram, is_linear
from ...nlp.minimiser import Point
from ...proof.lemmas import Clause
from ...robust.scenarios import multipliers_json
from ...sos.prover import Prover, Settings
from ...supervision.clock import Clock
from ..clauses import remaining_clause
from ..context import Context
from ..node import Node
from ..plugin import Heuristic
from ..relaxations.provers import NodeProvers

MOST_VARIABLES, MOST_TERMS = 40, 1000  # each direction costs an exact substitution


class Rays(Heuristic):
    """Seeks a ray in a node all over which the follower is optimal."""

    name = "rays"
    priority = 740
    relaxations = (NodeProvers,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return not context.unlifted_rows

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.provers = context.shared(NodeProvers)

    def process(self, node: Node) -> None:
        context = self.context
        if remaining_clause(context, node) or isinstance(weights := context.follower.decide(node.tight), Clause):
            return
        multipliers = multipliers_json(context.model.follower_rows, weights)
        zeros = dict.fromkeys(context.model.variables, ZERO)
        for base, direction in candidate_rays(self.provers.of(node), context.clock):
            stride = lcm(*(int(direction.get(name, ZERO).q) for name in context.model.integers))
            whole = {name: on_grid(base.get(name, ZERO), ONE) for name in context.model.integers}
            rates = {name: rate * stride for name, rate in direction.items()}
            if context.incumbent.offer_point(zeros | base | whole, multipliers, rates):
                return


def candidate_rays(prover: Prover, clock: Clock) -> Iterator[tuple[Point, Point]]:
    """Points and directions that keep the linear generators and lower the objective. The kernel judges the rest."""
    system, variables = prover.original, prover.original.variables
    if len(variables) > MOST_VARIABLES or len(system.objective.terms) > MOST_TERMS:
        return
    linear = [g for g in system.generators if is_linear(g)]
    start = ConvexProgram(Poly({}), linear, variables, clock).solve().point
    if start is None:
        return
    recession = [scalar(g.name, g.poly - g.poly.constant, "", g.is_equality) for g in linear]
    if _is_bounded(recession, variables, clock) or is_plainly_coercive(system.objective, variables):
        return
    bases = [dict(zip(variables, start, strict=True))]
    bases += [point for minimiser in prover.minimisers()[:1] for point in prover.points(minimiser)][:1]
    step = Poly.variable("_t")
    for direction in _directions(prover, recession, variables, clock):
        rates = [evaluate(g.poly, direction) for g in recession]
        if any(rate < 0 or (rate and g.is_equality) for g, rate in zip(recession, rates, strict=True)):
            continue
        for base in [*bases, {name: value + 1 for name, value in bases[0].items()}]:
            along = system.objective.substitute({name: step * direction[name] + base[name] for name in variables})
            if along.degree and along.terms[("_t",) * along.degree] < 0:
                # Far enough out, a constraint that holds in the end has no negative coefficient.
                yield from (
                    ({v: base[v] + far * direction[v] for v in variables}, direction) for far in (0, 100, 10**9)
                )


def _is_bounded(recession: Sequence[Generator], variables: Sequence[str], clock: Clock) -> bool:
    """Whether no direction keeps all the linear generators."""
    program = ConvexProgram(-Poly.sum(g.poly for g in recession), recession, variables, clock)
    return len(LinearSystem.of(program.rows).pivot_columns()) == len(variables) and program.solve().ray is None


def is_plainly_coercive(objective: Poly, variables: Sequence[str]) -> bool:
    """Whether the leading form is a positive sum of even monomials, with a pure power of each variable."""
    leading = leading_form(objective).terms
    is_even = all(c > 0 and m[::2] == m[1::2] for m, c in leading.items())
    return is_even and all((name,) * objective.degree in leading for name in variables)


def _directions(
    prover: Prover, recession: Sequence[Generator], variables: Sequence[str], clock: Clock
) -> Iterator[Point]:
    zero = dict.fromkeys(variables, ZERO)
    yield from (zero | {name: fmpq(sign)} for name in variables for sign in (1, -1))
    origin = prover.expand({})
    for far in prover.local.escapes[:4]:
        for tolerance in (fmpq(1, 100), fmpq(1, 10**6)):
            unit = [nearby(exact(v), tolerance) for v in (far / np.abs(far).max()).tolist()]
            moved = prover.expand(dict(zip(prover.local.variables, unit, strict=True)))
            yield {name: moved[name] - origin[name] for name in variables}
    objective = prover.original.objective
    cube = [scalar(f"{name}{sign}", Poly.variable(name) * sign + 1, "") for name in variables for sign in (1, -1)]
    leading = leading_form(objective)
    steepest = Prover(System(leading, (*recession, *cube)), Settings(clock))
    steepest.explore(8)
    for minimiser in steepest.minimisers()[:2]:
        yield from (zero | point for point in steepest.points(minimiser) if evaluate(leading, point) < 0)
