"""The minimisers of a system in one variable, all of them, from flint's isolation of roots."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from flint import ctx, fmpq, fmpq_poly

from ..exact.multiprecision import rational
from ..exact.rationals import exponent, power_of_two
from ..exact.systems import System
from ..kernel.polynomial import Poly, height
from ..supervision.steps import run_step
from .located import Located, lowest
from .minimiser import Minimiser, Point
from .model import NonlinearProgram

FIRST_BITS = 128  # for a first look at each candidate, which tells how many more its value needs
HEAVY_BITS = 20_000  # degree times the bits of the coefficients, from which isolation can take half a second


def is_univariate(system: System) -> bool:
    return len(system.variables) == 1 and all(len(g.matrix) == 1 for g in system.generators)


def is_coercive(poly: Poly) -> bool:
    """Whether a polynomial in one variable rises without limit in both directions."""
    return poly.degree > 0 and poly.degree % 2 == 0 and poly.terms[max(poly.terms, key=len)] > 0


def minimisers_from_roots(program: NonlinearProgram, digits: int) -> list[Minimiser]:
    """The lowest of the feasible points at which the derivative or a constraint vanishes."""
    system, (name,) = program.system, program.variables
    constraints = {g.name: dense(g.poly) for g in system.generators}
    factors: list[fmpq_poly] = []
    for poly in (dense(system.objective).derivative(), *constraints.values()):
        factors += [factor for factor, _ in poly.factor()[1] if factor not in factors]

    def place(roots: Callable[[int], list[fmpq]], index: int, bits: int) -> Point | None:
        found = roots(bits)
        return {name: found[index]} if found else None

    candidates = []
    for factor in factors:
        roots = cache(partial(_real_roots, factor, program))
        active = {label for label, poly in constraints.items() if not poly % factor}
        others = [g for g in system.generators if g.name not in active]
        if any(g.is_equality for g in others):
            continue
        for index, root in enumerate(roots(FIRST_BITS)):
            candidate = Located(program, {name: root}, partial(place, roots, index), active, digits)
            if all(constraints[g.name](candidate.approximate[name]) > 0 for g in others):
                candidates.append(candidate)
    return lowest(candidates)


def dense(poly: Poly) -> fmpq_poly:
    by_degree = {len(monomial): c for monomial, c in poly.terms.items()}
    return fmpq_poly([by_degree.get(k, 0) for k in range(poly.degree + 1)])


def _real_roots(irreducible: fmpq_poly, program: NonlinearProgram, bits: int) -> list[fmpq]:
    """In ascending order."""
    coefficients, degree = irreducible.coeffs(), irreducible.degree()
    if degree == 1:
        return [-coefficients[0] / coefficients[1]]
    unit = power_of_two(exponent(coefficients[0] / coefficients[-1]) // degree)  # the iteration starts near 1

    def isolate() -> list[fmpq]:
        with ctx.workprec(bits):
            roots: list[Any] = irreducible(fmpq_poly([0, unit])).numer().complex_roots()
        return sorted(rational(root.real) * unit for root, _ in roots if root.imag.is_zero())

    is_heavy = degree * max(height(coefficients), bits // 8) > HEAVY_BITS
    return run_step("Isolating roots", isolate, program.clock, heavy=is_heavy) or []
