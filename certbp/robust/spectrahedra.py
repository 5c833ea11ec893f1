"""Exact facts about one spectrahedron: a member, its boundedness, and the least value of a linear function on it."""

from collections.abc import Callable, Mapping

from flint import fmpq

from ..conic.barrier import least_on_spectrahedron
from ..conic.model import Block, Ideal, Program
from ..conic.rounding.rounder import Rounder
from ..exact.rationals import evaluate, exact, on_grid, power_of_two
from ..kernel.polynomial import ZERO, Poly
from ..kernel.sets import UncertaintySet
from ..sos.duals import LINEAR, conic_prover, dual_weights
from ..sos.prover import Settings
from ..supervision.clock import Clock
from .scenarios import set_generators


def _semidefinite_at(region: UncertaintySet, at_infinity: bool, clock: Clock) -> dict[str, fmpq] | None:
    """A rational point in the relative interior of the set, or a direction of trace 1 in which it recedes."""
    (matrix,) = region.blocks
    axes = [Poly.variable(f"e{i}") for i in range(len(matrix))]
    trace = Poly.sum(line[i] for i, line in enumerate(matrix)) * Poly.variable("trace")
    form = Poly.sum(
        a * b * entry for a, line in zip(axes, matrix, strict=True) for b, entry in zip(axes, line, strict=True)
    )
    slopes = (form + trace if at_infinity else form).gradient(region.center)
    target = -Poly.variable("trace") if at_infinity else form.substitute(region.center)
    ideals = tuple(Ideal(p, -slope, ((),)) for p, slope in slopes.items())
    block = Block((), ((Poly.of(1),),), tuple((axis,) for axis in axes))
    found = Rounder(None, clock).solve(Program(target, (block,), ideals))
    return None if found is None else {p: found.ideal.get(p, Poly({})).constant for p in region.center}


def member_and_bounding(
    region: UncertaintySet, clock: Clock
) -> tuple[dict[str, fmpq] | str, list[list[list[str]]] | None]:
    """In place of a member, what is wrong with the set. No bounding matrix means that the set is unbounded."""
    settings, generators, (matrix,) = Settings(clock), set_generators(region), region.blocks
    member = _semidefinite_at(region, at_infinity=False, clock=clock)
    if member is None:
        if conic_prover(Poly({}), generators, settings).attempt(LINEAR, None):
            return "is empty: the matrix is positive semidefinite nowhere", None
        return "has no rational member that certbp can find: it is empty or has no interior", None
    # With trace(A(u)) + <A(u), Z> constant, the identity plus Z is definite and orthogonal to every A_p.
    trace = Poly.sum(line[i] for i, line in enumerate(matrix))
    prover = conic_prover(-trace, generators, settings)
    least = prover.relax(LINEAR)
    dual = None if least is None else dual_weights(prover, exact(-2 * abs(least) - 1).floor() - trace.constant)
    if dual is None:
        if _semidefinite_at(region, at_infinity=True, clock=clock) is None:
            return "could not be shown bounded", None
        return member, None
    weights = dual[1].get("z1") or [[ZERO] * len(matrix)] * len(matrix)
    return member, [
        [[str(entry + int(i == j)) for j, entry in enumerate(line[: i + 1])] for i, line in enumerate(weights)]
    ]


def least_value(
    region: UncertaintySet, linear: Poly, member: Mapping[str, fmpq], settings: Settings
) -> tuple[dict[str, fmpq], Callable[[], list[list[fmpq]] | None]]:
    """A member at which `linear` is least or nearly so, and a way to find a dual matrix that bounds it as tightly."""
    zero = [[ZERO] * len(region.blocks[0])] * len(region.blocks[0])
    worst, is_exact = {p: member[p] for p in region.center}, False
    if not linear:
        return worst, lambda: zero
    prover = conic_prover(linear, set_generators(region), settings)
    prover.relax(LINEAR)
    for minimiser in prover.minimisers()[:1]:
        near, is_exact = worst | minimiser.approximate, minimiser.rational is not None
        steps = (power_of_two(-bits) for bits in (40, 34, 28, 22, 16, 8))  # towards the member, which lies inside
        pulled = ({p: on_grid(v + (worst[p] - v) * step, step / 4096) for p, v in near.items()} for step in steps)
        worst = near if is_exact else next(filter(region.contains, pulled), worst)
    inside = {p: member[p] for p in region.center}
    sharp = None if is_exact else least_on_spectrahedron(region.blocks[0], linear, inside, settings.clock)
    if sharp is not None and evaluate(linear, sharp.member) < evaluate(linear, worst):
        worst = sharp.member

    def dual() -> list[list[fmpq]] | None:
        value, scale = evaluate(linear, worst), max(map(abs, linear.terms.values()))
        bounds = [m.rational_value for m in prover.minimisers()[:1] if m.rational_value is not None]
        bounds += [] if sharp else [value - scale * power_of_two(-bits) for bits in (28, 24, 20, 10, 0)]
        for bound in bounds:
            if found := dual_weights(prover, bound):
                return found[1].get("z1") or zero
        return sharp.dual if sharp else None

    return worst, dual
