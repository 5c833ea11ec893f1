"""Exactly feasible rational points near a minimiser that is itself irrational, or one of a continuum."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import islice, product

import numpy as np
from flint import fmpq

from ..exact.linear import solve_linear
from ..exact.rationals import evaluate, exact, exponent, on_grid, power_of_two
from ..kernel.polynomial import ZERO, Poly
from ..supervision.steps import run_step
from .floating import FloatPolys, least_squares, normalised
from .minimiser import Minimiser, Point, satisfies

SHORT_DIGITS = (0, 1, 2, 4, 6, 8, 10, 12, 16)  # tried one by one, since short points are the nicer to read
HEAVY_EQUATIONS = 80  # beyond these, solving them exactly can take half a second
BASE_POINTS = 6  # on one quadric; the secant from one of them is nearly always well conditioned
BASE_POINT_WORK = 20_000  # terms evaluated in looking for them: about 10 ms, whatever the quadric


def feasible_points(minimiser: Minimiser) -> Iterator[Point]:
    """Ever closer to the minimiser, and with ever longer numbers."""
    if minimiser.rational is not None:
        yield minimiser.rational
        return
    system, center, clock = minimiser.system, minimiser.approximate, minimiser.search.clock
    curved = [g.poly for g in minimiser.active if not g.is_equality and g.poly.degree > 1]
    flat = [g.poly for g in minimiser.active if not g.is_equality and g.poly.degree == 1]
    equations = [g.poly for g in minimiser.active if g.is_equality]
    inward = _inward(minimiser, curved + flat, equations)
    along = _inward(minimiser, curved, equations + flat)
    sizes = np.minimum(minimiser.search.sizes, 1).tolist()
    for digits in _digits_up_to(minimiser.digits):
        clock.poll()
        steps = {
            name: fmpq(10) ** (exponent(exact(s)) * 3 // 10 - digits) for name, s in zip(center, sizes, strict=True)
        }
        for direction, held, push in (
            (along, equations + flat, 0),
            (along, equations + flat, 30),
            (inward, equations, 30),
        ):
            moved = {name: value + direction[name] * push * max(steps.values()) for name, value in center.items()}
            step = partial(_onto, held, {name: on_grid(value, steps[name]) for name, value in moved.items()})
            point = run_step("Solving the equations at a point", step, clock, heavy=len(held) > HEAVY_EQUATIONS)
            if point is not None and satisfies(system, point):
                yield point
                break


def _digits_up_to(most: int) -> Iterator[int]:
    yield from SHORT_DIGITS
    digits = SHORT_DIGITS[-1]
    while digits < most:
        yield (digits := min(digits * 3 // 2, most))


def _inward(minimiser: Minimiser, rising: Sequence[Poly], level: Sequence[Poly]) -> Point:
    """A direction in which each of `rising` grows and none of `level` changes, to first order."""
    slopes = FloatPolys([normalised(poly) for poly in (*rising, *level)], minimiser.variables).jacobian(
        minimiser.floats
    )
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
    rows = [*zip(slopes, [1.0] * len(rising) + [0.0] * len(level), strict=True)]
    rows += minimiser.search.singular_directions(minimiser.floats)
    direction = None
    if rows and len(minimiser.variables) <= 1000:
        matrix, rates = (np.array(part) for part in zip(*rows, strict=True))
        direction = least_squares(matrix, rates, 1e-8, minimiser.search.clock)
    if direction is None:
        direction = np.zeros(len(minimiser.variables))
    return dict(zip(minimiser.variables, map(exact, direction.tolist()), strict=True))


def _onto(equations: Sequence[Poly], point: Point) -> Point | None:
    """A rational point near `point` on the equations: quadrics by a secant, the rest by solving for some variables."""
    fixed: set[str] = set()
    for equation in equations:
        squared = {name for monomial in equation.terms for name in monomial if monomial.count(name) > 1}
        if equation.degree == 2 and squared == equation.variables and not fixed & squared:
            point = point | (_onto_quadric(equation, point) or {})
            fixed |= squared
    rest = [poly for poly in equations if not poly.variables <= fixed]
    slopes = [poly.gradient(poly.variables) for poly in rest]
    steepest = {
        name: max(abs(evaluate(slope[name], point)) for slope in slopes if name in slope)
        for name in sorted({name for slope in slopes for name in slope} - fixed)
    }
    solved: list[str] = []
    for name in sorted(steepest, key=lambda name: -steepest[name]):
        if all(slope[name].variables.isdisjoint([name, *solved]) for slope in slopes if name in slope):
            solved.append(name)
    rows = [{name: c for name in solved if name in slope and (c := evaluate(slope[name], point))} for slope in slopes]
    changes = solve_linear(rows, [-evaluate(poly, point) for poly in rest], dict.fromkeys(solved, ZERO))
    return None if changes is None else point | {name: point[name] + change for name, change in changes.items()}


def _onto_quadric(quadric: Poly, point: Point) -> Point | None:
    """The second point in which the line from a known rational point towards `point` meets the quadric."""
    if not (ahead := evaluate(quadric, point)):
        return None
    secants = []
    for base in _rational_points(quadric):
        # On the line the quadric is slope * t + curve * t^2, with `point` at t = 1 and its mirror image at t = -1.
        behind = evaluate(quadric, {name: 2 * value - point[name] for name, value in base.items()})
        if curve := (ahead + behind) / 2:
            secants.append((1 - ahead / curve, base))
    if not secants:
        return None
    length, base = min(secants, key=lambda secant: abs(secant[0] - 1))
    return {name: value + length * (point[name] - value) for name, value in base.items()}


@lru_cache(maxsize=256)
def _rational_points(quadric: Poly) -> tuple[Point, ...]:
    """A few points on the quadric. Many have none, so the search has a budget, and is made once for each."""
    trials = max(BASE_POINT_WORK // len(quadric.terms), 1)
    found = (point for line in islice(_small_lines(quadric), trials) for point in _rational_roots(quadric, *line))
    return tuple(islice(found, BASE_POINTS))


def _small_lines(quadric: Poly) -> Iterator[tuple[str, Point]]:
    """Lines along an axis: the variable that runs, and small values of the others."""
    names = sorted(quadric.variables)
    small = [
        fmpq(0),
        *(sign * n * power_of_two(-k) for n in range(1, 8) for k in (0, 1)[: 1 + n % 2] for sign in (1, -1)),
    ]
    for values in product(small, repeat=len(names) - 1):
        for free in names[:4]:
            yield free, dict(zip((name for name in names if name != free), values, strict=True))


def _rational_roots(quadric: Poly, free: str, others: Point) -> list[Point]:
    """Where the line meets the quadric, if its discriminant is a square."""
    coefficients = [ZERO] * 3
    for monomial, term in quadric.terms.items():
        for name in monomial:
            if name != free:
                term *= others[name]
        coefficients[monomial.count(free)] += term
    c, b, a = coefficients
    discriminant = b * b - 4 * a * c
    if discriminant < 0 or not (discriminant.p.is_square() and discriminant.q.is_square()):
        return []
    root = fmpq(discriminant.p.isqrt(), discriminant.q.isqrt())
    return [others | {free: (sign * root - b) / (2 * a)} for sign in (1, -1)]
