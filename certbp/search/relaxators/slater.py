"""Slater witnesses: an answer z(x, y) that meets the follower's curved rows strictly at every feasible point."""

from collections.abc import Iterator, Mapping, Sequence

from flint import fmpq

from ...exact.rationals import power_of_two
from ...exact.systems import System
from ...kernel.bound import slater_generators
from ...kernel.fields import Json
from ...kernel.lifting import Generator, lift, scalar
from ...kernel.polynomial import ONE, ZERO, Poly
from ...kernel.problem import Row
from ...lp.convex import ConvexProgram, is_linear
from ...sos.duals import LINEAR, conic_prover
from ...sos.prover import Prover, Settings
from ..incumbent import Incumbent

MARGIN = "_margin"
LARGEST_REACH = 1000


def strict_point(
    rows: Sequence[Row], variables: Sequence[str], settings: Settings, strict: bool = False
) -> tuple[dict[str, fmpq], fmpq] | None:
    """Values that meet the rows, with the margin by which they meet the curved ones, or with `strict` all."""
    margin = Poly.variable(MARGIN)
    tightened = [
        row._replace(poly=row.poly - margin) if (strict and not row.is_equality) or not row.polyhedral else row
        for row in rows
    ]
    generators = [*lift(map(without_idle_sets, tightened)), scalar("cap", -margin + 1, "")]
    if all(map(is_linear, generators)):
        names = sorted({*variables, *System(margin, tuple(generators)).variables})
        program = ConvexProgram(-margin, generators, names, settings.clock)
        points = [program.values(point)] if (point := program.solve().point) is not None else []
    else:
        # The set may be unbounded. A box keeps the solver's answer from drifting off with it.
        generators += [
            scalar(f"{v}{sign}", Poly.variable(v) * sign + LARGEST_REACH, "") for v in variables for sign in (1, -1)
        ]
        prover = conic_prover(-margin, generators, settings)
        prover.relax(LINEAR)
        points = [point for minimiser in prover.minimisers()[:2] for point in prover.points(minimiser)]
    for found in points:
        if found[MARGIN] > 0:
            return {name: found.get(name, ZERO) for name in variables}, found[MARGIN]
    return None


def without_idle_sets(row: Row) -> Row:
    """After a substitution, a row may no longer depend on some of its sets."""
    return row._replace(sets=tuple(region for region in row.sets if row.poly.variables & region.center.keys()))


def recession_rows(rows: Sequence[Row], leader: Mapping[str, fmpq], parameters: Mapping[str, fmpq]) -> list[Row]:
    """The rows without their constant parts, with the leader moving in the given direction."""
    moving = (Poly({m: c for m, c in row.poly.terms.items() if not parameters.keys() >= set(m)}) for row in rows)
    return [row._replace(poly=poly.substitute(leader)) for row, poly in zip(rows, moving, strict=True)]


def slater_witness(incumbent: Incumbent) -> Json | None:
    settings = Settings(incumbent.clock, incumbent.request.solver)
    generators = tuple(slater_generators(incumbent.model, incumbent.members).values())
    for answer, margin in _candidates(incumbent, settings):
        identities = {}
        for row in incumbent.model.follower_rows:
            for name, sign in [(row.name, 1), (f"-{row.name}", -1)][: 1 + row.is_equality]:
                bound = ZERO if row.polyhedral else margin / 2
                identities[name] = _prove(row.poly.substitute(answer) * sign, bound, row, generators, settings)
            if None in identities.values():
                break
        else:
            return {"answer": {y: str(poly) for y, poly in answer.items()}, "rows": identities}
    return None


def _prove(poly: Poly, bound: fmpq, row: Row, generators: Sequence[Generator], settings: Settings) -> Json | None:
    """Try with the row's own sets and the leader's rows first, which is small and nearly always enough."""
    own = [
        g for g in generators if g.name == f"{row.name}.u" or any(g.name.startswith(f"U{s.number}.") for s in row.sets)
    ]
    own += [g for g in generators if g.name == row.name and not row.sets]
    for chosen in (own, own + [g for g in generators if g.name[0] == "L"]):
        prover = Prover(System(poly, tuple(chosen)), Settings(settings.clock, settings.solver))
        for shape in prover.hierarchy():
            is_small = shape.template.degree <= max(poly.degree, 2) and not shape.template.level and shape.seconds < 3
            if is_small and (identity := prover.attempt(shape.template, bound, solves=4)):
                return identity
    return None


def _candidates(incumbent: Incumbent, settings: Settings) -> Iterator[tuple[dict[str, Poly], fmpq]]:
    model = incumbent.model
    ys, rows = model.follower_variables, model.follower_rows
    # A direction that loosens every curved row serves at every x.
    still = recession_rows(rows, dict.fromkeys(model.leader_variables, ZERO), incumbent.members)
    if found := strict_point(still, ys, settings):
        yield {y: Poly.variable(y) + found[0][y] for y in ys}, found[1]
    # Else an affine answer, fitted at the extremes of the leader's linear rows.
    corners = _corners(incumbent, settings)
    for xs in ((), model.leader_variables):
        unknown = {
            y: Poly.sum([Poly.variable(f"{y}:"), *(Poly.variable(f"{y}:{x}") * Poly.variable(x) for x in xs)])
            for y in ys
        }
        names = [f"{y}:{x}" for y in ys for x in ("", *xs)]
        sampled = [
            row._replace(name=f"F{k * len(rows) + j}", poly=row.poly.substitute(unknown).substitute(corner))
            for k, corner in enumerate(corners)
            for j, row in enumerate(rows)
        ]
        if corners and (found := strict_point(sampled, names, settings)):
            yield {y: poly.substitute(found[0]) for y, poly in unknown.items()}, found[1]


def _corners(incumbent: Incumbent, settings: Settings) -> list[dict[str, fmpq]]:
    """Extreme values of x under all the linear constraints, and far points where those leave it free."""
    model = incumbent.model
    linear = [g for g in lift(model.leader_rows) if is_linear(g)]
    names = sorted({*model.variables, *System(Poly({}), tuple(linear)).variables})
    xs = [Poly.variable(x) for x in model.leader_variables]
    mixed = [Poly.sum(x * (1 if k >> i & 1 else -1) for i, x in enumerate(xs)) for k in range(2 ** min(len(xs), 4))]
    corners = []
    for direction in [*xs, *(-x for x in xs), *mixed]:
        program = ConvexProgram(direction, linear, names, settings.clock)
        answer = program.solve()
        if answer.point is not None:
            point = program.values(answer.point)
            for name, rate in program.values(answer.ray).items() if answer.ray else ():
                point[name] += rate * power_of_two(6) / max(map(abs, answer.ray or [ONE]))
            corner = {x: point[x] for x in model.leader_variables}
            corners += [corner] * (corner not in corners)
    return corners
