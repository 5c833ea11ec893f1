"""The shortest move from a point that nearly meets linear rows to one that meets them exactly."""

from collections.abc import Mapping, Sequence, Set

from flint import fmpq

from ...exact.rationals import evaluate, exponent, power_of_two
from ...kernel.lifting import Generator
from ...kernel.polynomial import ONE, ZERO, Poly
from ...lp.program import ExactProgram, Sparse
from ...lp.scaled import ScaledProgram
from ...lp.solving import solve_exactly
from ...supervision.clock import Clock
from .sizes import magnitude

FARTHEST = 10**9  # times the worst miss: a row that lies farther off is left out, as floats could not hold both


def least_move(
    rows: Sequence[Generator], point: Mapping[str, fmpq], fixed: Set[str], clock: Clock
) -> dict[str, fmpq] | None:
    """The point that it leads to, which has yet to be tested on the far rows. Moves count relative to the values.

    The program has two columns for each variable, for its rise and its fall, in units of the worst miss.
    """
    names = [name for name in point if name not in fixed]
    rises = {name: 2 * j for j, name in enumerate(names)}
    sizes = {name: power_of_two(exponent(magnitude(point[name]))) for name in names}
    measured = [(g, evaluate(g.poly, point), _steepest(g.poly, sizes)) for g in rows]
    misses = (abs(slack) / steepest for g, slack, steepest in measured if slack < 0 or (slack and g.is_equality))
    unit = power_of_two(exponent(max(misses, default=ONE)))
    near = [(g, slack) for g, slack, steepest in measured if g.is_equality or slack <= FARTHEST * unit * steepest]

    def slopes(g: Generator, slack: fmpq) -> Sparse:
        own = {rises[name]: g.poly.coefficient(name) * sizes[name] for name in sorted(g.poly.variables - fixed)}
        both = own | {j + 1: -slope for j, slope in own.items()}
        is_met_bound = len(own) == 1 and slack >= 0 and not g.is_equality  # which limits only one of the two columns
        return {j: slope for j, slope in both.items() if slope < 0} if is_met_bound else both

    width = 2 * len(names)
    program = ExactProgram(
        width,
        [*(slopes(g, slack) for g, slack in near), *({j: ONE} for j in range(width))],
        [*(slack / unit for _, slack in near), *[ZERO] * width],
        frozenset(i for i, (g, _) in enumerate(near) if g.is_equality),
        dict.fromkeys(range(width), ONE),
    )
    if (moves := solve_exactly(ScaledProgram(program, clock)).point) is None:
        return None
    return {**point, **{v: point[v] + (moves[j] - moves[j + 1]) * unit * sizes[v] for v, j in rises.items()}}


def _steepest(poly: Poly, sizes: Mapping[str, fmpq]) -> fmpq:
    return max((abs(poly.coefficient(name)) * sizes[name] for name in poly.variables if name in sizes), default=ONE)
