"""The worst parameter values for rows at a given point, and the auxiliary values that show the rows to hold there."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from ..exact.rationals import evaluate
from ..kernel.polynomial import ONE, ZERO, Poly
from ..kernel.problem import Row
from ..kernel.sets import UncertaintySet
from ..lp.convex import ConvexProgram
from ..supervision.clock import Clock
from .budgets import budget_of
from .scenarios import absolute_values, set_generators

Values = dict[str, fmpq]
ROOT_BITS = 160


Duals = Callable[[], list[list[list[fmpq]]] | None]  # a matrix for each block of a set; dear for a spectrahedron


class WorstCase(NamedTuple):
    scenario: Values  # a member of the row's sets: the worst, or next to it where the worst is irrational
    norms: Values
    duals: dict[str, Duals]  # by the stem of their variables


def root_above(square: fmpq) -> fmpq:
    """The square root if it is rational, else a rational just above it."""
    if square.p.is_square() and square.q.is_square():
        return fmpq(square.p.isqrt(), square.q.isqrt())
    return fmpq(((square.p * square.q) << (2 * ROOT_BITS)).isqrt() + 1, square.q << ROOT_BITS)


def worst_case(row: Row, values: Mapping[str, fmpq], members: Mapping[str, fmpq], clock: Clock) -> WorstCase:
    """For a row that is affine in its parameters."""
    rates = {p: evaluate(slope, values) for p, slope in row.parts()[1].items()}
    case = WorstCase({}, {}, {})
    first_round = next((region.number for region in row.sets if region.is_round), None)
    for region in row.sets:
        own, stem = {p: rates[p] for p in region.among(rates.keys())}, f"_{row.name}s{region.number}"
        if region.kind == "box":
            worst = {p: region.center[p] + region.radii[p] * (-1 if rate > 0 else 1) for p, rate in own.items()}
        elif region.is_round:
            worst, loss = _least_on_round(region, own)
            if region.number != first_round:
                case.norms[stem] = loss
        else:
            worst, case.duals[stem] = _least_on(region, Poly({(p,): rate for p, rate in own.items()}), members, clock)
        case.scenario.update(worst)
    return case


def _least_on_round(region: UncertaintySet, rates: Values) -> tuple[Values, fmpq]:
    """The worst member, and how much less the row is there than at the centre. Both are safely rounded."""
    if region.metric is None:
        radius, direction = next(iter(region.radii.values())), rates
    else:
        radius, vector = ONE, [rates.get(p, ZERO) for p in region.center]
        lines = zip(region.center, region.metric.inverse, strict=True)
        direction = {p: sum((a * b for a, b in zip(line, vector, strict=True)), ZERO) for p, line in lines}
    norm = root_above(sum((rate * direction[p] for p, rate in rates.items()), ZERO))
    return {p: region.center[p] - radius * step / (norm or 1) for p, step in direction.items()}, radius * norm


def _least_on(region: UncertaintySet, linear: Poly, members: Mapping[str, fmpq], clock: Clock) -> tuple[Values, Duals]:
    if budget := budget_of(region):
        vertex, weights = budget.least({p: linear.coefficient(p) for p in budget.center})
        return vertex, lambda: [[[weight]] for weight in weights]
    if region.polyhedral:
        program = ConvexProgram(linear, set_generators(region), list(region.center), clock)
        point, multipliers, _ = program.solve()
        return program.values(point or []), lambda: [[[multipliers.get(b, ZERO)]] for b in range(len(region.blocks))]
    from ..sos.prover import Settings  # late: these load scipy
    from .spectrahedra import least_value

    worst, dual = least_value(region, linear, members, Settings(clock))
    return worst, lambda: None if (matrix := dual()) is None else [matrix]


def auxiliary_values(rows: Sequence[Row], cases: Sequence[WorstCase], values: Mapping[str, fmpq]) -> Values | None:
    """For the rows' lifted variables. None if no dual matrix is found for a spectrahedron."""
    result = {f"_{stem}": abs(evaluate(inner, values)) for stem, inner in absolute_values(rows).items()}
    for case in cases:
        result |= case.norms
        for stem, find in case.duals.items():
            if (duals := find()) is None:
                return None
            for b, dual in enumerate(duals, 1):
                result |= {
                    f"{stem}z{b}_{i}_{j}": line[j - 1] for i, line in enumerate(dual, 1) for j in range(1, i + 1)
                }
    return result
