"""Forms on an orthant, or on any cone that as many linear inequalities as variables cut out.

At the apex such a form p vanishes too fast for an identity p = cone terms. But often M p = K does hold, where M is a
power of the sum of the coordinates and K is in the cone: after x = z^2 that is the usual denominator. Then for a large
c the form D = p + c M has no negative coefficient, and D p = p^2 + c K, which is an identity that the checker knows.
"""

import math
from collections.abc import Iterator
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ..exact.rationals import echelon, exact, exponent, nearby, power_of_two
from ..exact.systems import Coordinates, System
from ..kernel.lifting import Generator, scalar
from ..kernel.polynomial import ONE, Monomial, Poly
from .model import Block, Program
from .solvers import predicted_seconds
from .templates import Shape, Template, block_memory, is_form

MOST_VARIABLES = 10  # there is a block for every second subset of them
HIGHEST_MULTIPLIER = 8  # Schur's inequality of degree d takes about d / 2
WEIGHT_ERROR = fmpq(1, 10)  # relative; a weight need only be about right, and a short one keeps the proof short


class Orthant(NamedTuple):
    """In `coordinates` each variable is the value of one generator, and the objective is `form` + `apex_value`."""

    coordinates: Coordinates
    generators: dict[str, str]  # by variable
    form: Poly
    apex_value: fmpq
    weights: dict[str, fmpq]  # in the sum of the coordinates, which undo any choice of units

    @property
    def total(self) -> Poly:
        return Poly({(name,): weight for name, weight in self.weights.items()})

    @property
    def simplex(self) -> System:
        """The form's zeros are rays, and each meets the simplex once."""
        sides = (scalar(name, Poly.variable(name), "") for name in self.generators)
        return System(self.form, (*sides, scalar("", self.total - 1, "", is_equality=True)))

    def shapes(self) -> Iterator[Shape]:
        count = len(self.generators)
        for power in range(HIGHEST_MULTIPLIER + 1):
            degree = self.form.degree + power
            orders = [math.comb(count - 1 + half, half) for _, half in self._slots(degree)]
            seconds, memory = sum(map(predicted_seconds, orders)), sum(map(block_memory, orders))
            yield Shape(Template(degree, multiplier=power, orthant=True), seconds, memory, max(orders))

    def program(self, template: Template) -> Program:
        """M p = K. Every term is a form of the same degree."""
        blocks = []
        for factors, half in self._slots(template.degree):
            basis = tuple((Poly({m: ONE}),) for m in combinations_with_replacement(self.generators, half))
            blocks.append(Block(self.names(factors), ((Poly({factors: ONE}),),), basis))
        sizes = {name: -float(exponent(weight)) for name, weight in self.weights.items()}
        return Program(self.form * self.total**template.multiplier, tuple(blocks), sizes=sizes)

    def names(self, factors: Monomial) -> tuple[str, ...]:
        return tuple(self.generators[name] for name in factors)

    def _slots(self, degree: int) -> Iterator[tuple[Monomial, int]]:
        """Each product of distinct variables, with the degree of the squares that complete it."""
        for count in range(degree % 2, min(degree, len(self.generators)) + 1, 2):
            yield from ((factors, (degree - count) // 2) for factors in combinations(self.generators, count))


def orthant_of(system: System) -> Orthant | None:
    """None unless the objective is a constant plus a form on such a cone. Other generators are left unused."""
    variables = system.variables
    sides = [g for g in system.generators if _is_half_space(g)]
    if len(sides) > len(variables):
        sides = [g for g in sides if not g.poly.constant]
    if len(sides) != len(variables) or not 2 <= len(variables) <= MOST_VARIABLES or system.objective.degree < 2:
        return None
    # Rows [A | I | -b] reduce to x = A^-1 (w - b), where w = A x + b holds the generators' values.
    count = len(variables)
    rows = [
        [
            *(g.poly.coefficient(name) for name in variables),
            *(fmpq(int(i == j)) for j in range(count)),
            -g.poly.constant,
        ]
        for i, g in enumerate(sides)
    ]
    reduced = echelon(rows)
    if list(reduced) != list(range(count)):
        return None
    monomials = [*((name,) for name in variables), ()]
    forward = {name: Poly(dict(zip(monomials, reduced[i][count:], strict=True))) for i, name in enumerate(variables)}
    objective = system.objective.substitute(forward)
    form = objective - objective.constant
    if not is_form(form):
        return None
    by_variable = dict(zip(variables, sides, strict=True))
    coordinates = Coordinates(forward, {name: g.poly for name, g in by_variable.items()})
    names = {name: g.name for name, g in by_variable.items()}
    return Orthant(coordinates, names, form, objective.constant, _weights(form, variables))


def _weights(form: Poly, variables: list[str]) -> dict[str, fmpq]:
    """Short numbers w, the least of them 1, such that the form's coefficients in w * x are as even as can be."""
    powers = np.array([[monomial.count(name) for name in variables] for monomial in form.terms])
    logs = [math.log2(abs(int(c.p))) - math.log2(int(c.q)) for c in form.terms.values()]
    fitted = np.linalg.lstsq(powers, np.array(logs) - np.mean(logs))[0]
    ratios = (exact(2 ** (size % 1)) * power_of_two(int(size)) for size in (fitted - fitted.min()).tolist())
    return {name: nearby(ratio, ratio * WEIGHT_ERROR) for name, ratio in zip(variables, ratios, strict=True)}


def _is_half_space(generator: Generator) -> bool:
    return len(generator.matrix) == 1 and not generator.is_equality and generator.poly.degree == 1
