"""From a program to an exact solution where doubles cannot tell its interior from its boundary."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from flint import arb, arb_mat, ctx, fmpq

from ...exact.multiprecision import magnitude, rational
from ...exact.rationals import exponent, on_grid, power_of_two, recognised
from ...kernel.polynomial import ZERO
from ...supervision.clock import Clock
from ...supervision.steps import run_step
from ..faces import Rows, restricted
from ..model import Equations, Program
from ..precise import PreciseCentre, PreciseProgram, PreciseValue
from .grid import Exact, only_solution, verified
from .nucleus import Unsolvable
from .projection import Projector
from .univariate import centre_from_roots, is_plain_univariate

GUARD_BITS = (3, 8, 16, 32, 64, 128)  # of the grid below the margin: the exact correction magnifies rounding errors
MOST_FACES = 3  # each costs a solve to the full depth, and one is nearly always enough
WIDEST = 3000  # unknowns; no larger program is affordable, so its equations need not be built to find that out
HEAVY_SECONDS = 1.0  # predicted for a whole solve; beyond, the exact steps after it may be long too
CLEAR_GAP = 16  # bits between the pivots that vanish and those that do not


class Precision(NamedTuple):
    depth: int  # bits below the target's largest term that are to be resolved
    seconds: float  # the most that one solve may be predicted to take


def is_affordable(program: Program, precision: Precision) -> bool:
    return _prepared(program, precision) is not None


def solve_precisely(program: Program, precision: Precision, clock: Clock, faces: int = MOST_FACES) -> Exact | None:
    if (prepared := _prepared(program, precision)) is None:
        return None
    projector, precise = prepared
    if projector.is_determined:
        return only_solution(projector)
    step = partial(_solve, projector, precise, clock)
    found = run_step("The high-precision solver", step, clock, heavy=precise.seconds > HEAVY_SECONDS)
    if isinstance(found, Program):
        return solve_precisely(found, precision, clock, faces - 1) if faces else None
    return found


def precise_value(program: Program, precision: Precision, clock: Clock, faces: int = MOST_FACES) -> PreciseValue | None:
    """The greatest value of the program's first free unknown."""
    if (prepared := _prepared(program, precision)) is None:
        return None
    _, precise = prepared
    step = partial(_maximise, precise, clock)
    found = run_step("The high-precision solver", step, clock, heavy=precise.seconds > HEAVY_SECONDS)
    if isinstance(found, Program):
        return precise_value(found, precision, clock, faces - 1) if faces else None
    return found


def _maximise(precise: PreciseProgram, clock: Clock) -> PreciseValue | Program | None:
    """The value; or else a face, since with no interior the method would not converge."""
    if (centre := precise.centre(clock)) is None:
        return None
    return precise.greatest_constant(clock) if centre.margin > 0 else _face(precise.equations, centre)


def _prepared(program: Program, precision: Precision) -> tuple[Projector, PreciseProgram] | None:
    if not program.target or (program.width > WIDEST and not is_plain_univariate(program)):
        return None
    try:
        projector = Projector(Equations(program).without_forced_zeros())
    except Unsolvable:
        return None
    precise = PreciseProgram(projector.equations, len(projector.rows), precision.depth)
    is_cheap = precise.seconds <= precision.seconds or is_plain_univariate(projector.equations.program)
    return (projector, precise) if is_cheap else None


def _solve(projector: Projector, precise: PreciseProgram, clock: Clock) -> Exact | Program | None:
    """A solution, or else a face that holds them all."""
    if is_plain_univariate(projector.equations.program):
        centre = centre_from_roots(projector.equations, precise.depth, clock)
    else:
        centre = precise.centre(clock)
    if centre is None:
        return None
    return _rounded(projector, centre, clock) if centre.margin > 0 else _face(projector.equations, centre)


def _rounded(projector: Projector, centre: PreciseCentre, clock: Clock) -> Exact | None:
    units = [power_of_two(scale) for scale in projector.equations.column_scales.tolist()]
    for guard in GUARD_BITS:
        clock.poll()
        step = power_of_two(exponent(centre.margin) - guard)
        rounded = [on_grid(value, step) * unit for value, unit in zip(centre.unknowns, units, strict=True)]
        corrected = projector.correct(rounded)
        if corrected is not None and (exact := verified(projector.equations, corrected)):
            return exact
    return None


def _face(equations: Equations, centre: PreciseCentre) -> Program | None:
    """The program without the centre's kernels, as far as they are recognisably rational."""
    with ctx.workprec(2 * max(centre.bits, 53)):
        grams = _grams(equations, centre)
        pivots = [_pivots(gram) for gram in grams]
        # A vanishing pivot is about as small as the solver's error, or as its root without strict complementarity.
        levels = sorted({0, *(level for block in pivots for _, level in block)})
        gaps = [(high - low, low, high) for low, high in pairwise(levels) if high - low >= CLEAR_GAP]
        if not gaps:
            return None
        _, low, high = max(gaps)
        blocks = []
        for number, (block, gram) in enumerate(zip(equations.program.blocks, grams, strict=True)):
            kept = [i for i, level in pivots[number] if level >= high]
            kernel = _kernel(gram, kept, equations.block_scales(number).tolist(), high - low)
            blocks.append(restricted(block, kernel or []))
    return equations.program.with_blocks(blocks) if blocks != list(equations.program.blocks) else None


def _grams(equations: Equations, centre: PreciseCentre) -> list[list[list[arb]]]:
    """Without the margin, so that they are definite."""
    grams = []
    for order, start in zip(equations.orders, equations.starts.tolist(), strict=False):
        gram = [[arb(0)] * order for _ in range(order)]
        for i in range(order):
            for j in range(i + 1):
                entry = centre.unknowns[start + i * (i + 1) // 2 + j]
                gram[i][j] = gram[j][i] = arb(entry - centre.margin if i == j else entry).mid()
        grams.append(gram)
    return grams


def _pivots(gram: list[list[arb]]) -> list[tuple[int, int]]:
    """Cholesky's method with the largest pivot first: each index with log2 of its pivot."""
    rest = {i: dict(enumerate(row)) for i, row in enumerate(gram)}
    pivots = []
    while rest:
        chosen = max(rest, key=lambda i: rest[i][i])
        line = rest.pop(chosen)
        pivots.append((chosen, magnitude(line[chosen])))
        for row in rest.values() if line[chosen] > 0 else ():
            ratio = row[chosen] / line[chosen]
            for j in rest:
                row[j] = (row[j] - ratio * line[j]).mid()
    return pivots


def _kernel(gram: list[list[arb]], kept: list[int], scales: Sequence[int], gap: int) -> Rows | None:
    """Its echelon form in the unscaled basis, given the rows that span the range. Half the gap's bits are good."""
    dropped = [j for j in range(len(gram)) if j not in kept]
    rows = [[fmpq(int(i == j)) for i in range(len(gram))] for j in dropped]
    if not kept or not dropped:
        return rows
    inner, border = (arb_mat([[gram[i][j] for j in columns] for i in kept]) for columns in (kept, dropped))
    combinations = inner.solve(border, algorithm="approx")
    error, chance = power_of_two(-gap * 2 // 5), power_of_two(-gap // 16)
    for k, (j, row) in enumerate(zip(dropped, rows, strict=True)):
        for place, i in enumerate(kept):
            value, unit = rational(combinations[place, k]), power_of_two(scales[j] - scales[i])
            entry = ZERO if abs(value) <= error else recognised(value * unit, error * unit, chance)
            if entry is None:
                return None
            row[i] = -entry
    return rows
