"""Restates a quadratic objective as a convex one, by what vanishes wherever the follower is optimal.

That is every product of a row and its multiplier, and every variable times a linear equation. Strong duality is one
such sum: it turns a revenue, price times quantity, into a linear function of the multipliers and the quantities.
"""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.elimination import add_multiple, triangular
from ...exact.rationals import exact, exponent, nearby, power_of_two, to_float
from ...kernel.lifting import Generator, variables_of
from ...kernel.polynomial import ONE, ZERO, Monomial, Poly, Terms
from ...lp.convex import is_convex_quadratic
from ...lp.pencil import definite_combinations
from ...supervision.clock import Clock

OBJECTIVE = "the objective"  # among the names of generators
MOST_PENCIL_ENTRIES = 2_000_000  # in all the dense matrices among whose combinations a semidefinite one is sought
TOLERANCES = fmpq(1, 4), fmpq(1, 100), fmpq(1, 10**4), fmpq(1, 10**8)  # for rounding weights; simple ones come first

Weights = dict[str, fmpq]  # on the objective and the products


class Restatement(NamedTuple):
    """The objective is `poly` plus the sum of each polynomial in `ideal` times the equation of that name."""

    poly: Poly
    ideal: dict[str, Poly]


def convex_restatement(
    objective: Poly, equations: Sequence[Generator], products: Sequence[Generator], duals: Container[str], clock: Clock
) -> Restatement | None:
    """`equations` are linear, and `products` are each linear in the multipliers `duals` and in the other variables."""
    if is_convex_quadratic(objective):
        return Restatement(objective, {})
    plane = _Plane(equations, duals)
    polys = {OBJECTIVE: objective} | {g.name: g.poly for g in products}
    for weights in _candidates({name: plane.form(poly) for name, poly in polys.items()}, clock):
        total = Poly.sum(polys[name] * weight for name, weight in weights.items())
        if is_convex_quadratic(plane.form(total)):
            ideal = plane.multipliers(total)
            poly = total - Poly.sum(g.poly * ideal[g.name] for g in equations if g.name in ideal)
            return Restatement(poly, ideal | {name: Poly.of(-w) for name, w in weights.items() if name != OBJECTIVE})
    return None


class _Plane:
    """The directions in which the equations stay true. They are solved for multipliers wherever they hold one."""

    def __init__(self, equations: Sequence[Generator], duals: Container[str]) -> None:
        # A column of its own for each equation records which of them a solved row is made of.
        rows = ({m[0]: c for m, c in g.poly.terms.items() if m} | {f"={g.name}": -ONE} for g in equations)
        solved = triangular(rows, variables_of(equations), duals).combinations()
        self._images = {v: Poly({(n,): c for n, c in row.items() if n[0] != "="}) for v, row in solved.items()}
        self._sources = {v: {n[1:]: c for n, c in row.items() if n[0] == "="} for v, row in solved.items()}

    def form(self, poly: Poly) -> Poly:
        """The terms of degree 2, on the plane."""
        return Poly({m: c for m, c in poly.terms.items() if len(m) == 2}).substitute(self._images)

    def multipliers(self, poly: Poly) -> dict[str, Poly]:
        """Of the equations, to leave `poly` its form. With primes for images, uv - u'v' = u(v - v') + v'(u - u')."""
        found: dict[str, Terms] = defaultdict(dict)
        for (u, v), c in ((m, c) for m, c in poly.terms.items() if len(m) == 2):
            for solved, factor in ((v, Poly.variable(u)), (u, self._images.get(v, Poly.variable(v)))):
                for name, weight in self._sources.get(solved, {}).items():
                    add_multiple(found[name], c * weight, factor.terms)
        return {name: Poly(terms) for name, terms in found.items() if terms}


def _candidates(forms: Mapping[str, Poly], clock: Clock) -> Iterator[Weights]:
    """Weights, with 1 on the objective, for which the sum of the forms may be semidefinite. Zero is tried first."""
    columns: dict[Monomial, Weights] = defaultdict(dict)
    for name, form in forms.items():
        for monomial, c in form.terms.items():
            columns[monomial][name] = c
    if linear := _family(list(columns.values()), forms):
        yield linear[OBJECTIVE]
    # In a semidefinite form, a variable that lacks a square occurs nowhere.
    family, flat = {name: {name: ONE} for name in forms}, set[str]()
    while family:
        clock.poll()
        members = {key: Poly.sum(forms[name] * w for name, w in weights.items()) for key, weights in family.items()}
        monomials = {monomial for form in members.values() for monomial in form.terms}
        lacking = {v for monomial in monomials for v in monomial if (v, v) not in monomials}
        if not lacking:
            yield from _semidefinite(family, members, clock)
            return
        flat |= lacking
        family = _family([column for monomial, column in columns.items() if not flat.isdisjoint(monomial)], forms)


def _family(vanishing: Sequence[Weights], forms: Mapping[str, Poly]) -> dict[str, Weights]:
    """A basis of the weights that cancel these terms. Only its member OBJECTIVE weighs that; empty if none can."""
    system = triangular(vanishing, forms.keys() - {OBJECTIVE})
    if system.rest:
        return {}
    family = {name: {name: ONE} for name in forms if name not in system.solved}
    for pivot, row in system.combinations().items():
        for name, weight in row.items():
            family[name][pivot] = weight
    return family


def _semidefinite(family: Mapping[str, Weights], members: Mapping[str, Poly], clock: Clock) -> Iterator[Weights]:
    yield family[OBJECTIVE]
    moves = [key for key, form in members.items() if form and key != OBJECTIVE]
    index = {name: i for i, name in enumerate(sorted({v for form in members.values() for v in form.variables}))}
    if not (moves and members[OBJECTIVE]) or len(moves) * len(index) ** 2 > MOST_PENCIL_ENTRIES:
        return
    units = {key: power_of_two(max(map(exponent, members[key].terms.values()))) for key in (OBJECTIVE, *moves)}
    matrices = np.zeros((len(units), len(index), len(index)))
    for matrix, (key, unit) in zip(matrices, units.items(), strict=True):
        for (u, v), c in members[key].terms.items():
            matrix[index[u], index[v]] = to_float(c / unit)
    for steps in definite_combinations(matrices + matrices.transpose(0, 2, 1), clock):
        for tolerance in TOLERANCES:
            weights = dict(family[OBJECTIVE])
            for key, step in zip(moves, steps.tolist(), strict=True):
                if (amount := nearby(exact(step), tolerance) * units[OBJECTIVE] / units[key]) != ZERO:
                    add_multiple(weights, amount, family[key])
            yield weights
