"""From an exact solution in convenient coordinates to an identity in the problem's own terms."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from ..conic.model import Block
from ..conic.orthant import Orthant
from ..conic.rounding.grid import Exact, Term
from ..conic.rounding.writing import terms_json
from ..conic.templates import LEVEL
from ..exact.systems import Elimination, System
from ..kernel.fields import Json
from ..kernel.identity import sum_of_terms
from ..kernel.lifting import Generator, scalar, variables_of
from ..kernel.polynomial import ONE, ZERO, Monomial, Poly


class LeftSide(NamedTuple):
    """What an identity says: with p = objective - bound, its left side is p, or -1, -p^power or p * denominator."""

    bound: fmpq | None
    kappa: fmpq | None = None
    power: int = 0
    denominator: Sequence[Poly] = ()  # whose squares are its fixed part; the terms with LEVEL add to that


def identity_json(
    found: Exact, side: LeftSide, backward: Mapping[str, Poly], original: System, elimination: Elimination
) -> Json:
    terms = terms_json(found.terms, backward)
    ideal = {name: multiplier.substitute(backward) for name, multiplier in found.ideal.items()}
    identity: Json = {"bound": None if side.bound is None else str(side.bound)}
    left = Poly.of(-1) if side.bound is None else original.objective - side.bound
    generators = {g.name: g for g in original.generators}
    if side.denominator:
        fixed = [str(square.substitute(backward)) for square in side.denominator]
        free: list[Json] = [term | {"times": []} for term in terms if term["times"]]
        identity["denominator"] = [{"times": [], "basis": fixed, "weights": ["1"] * len(fixed)}, *free]
        terms = [term for term in terms if not term["times"]]
    if side.kappa is not None:
        identity["kappa"] = str(side.kappa)
        generators[LEVEL] = scalar(LEVEL, -original.objective + side.kappa, "")
    if side.power:
        identity["power"] = str(side.power)
        left = -(left**side.power)
    if elimination.steps:
        left -= Poly.sum(generators[name].poly * multiplier for name, multiplier in ideal.items())
        ideal |= _solved_multipliers(left, terms, generators, elimination, set(original.variables))
    identity["terms"] = terms
    if any(ideal.values()):
        identity["ideal"] = {name: str(multiplier) for name, multiplier in ideal.items() if multiplier}
    return identity


def _solved_multipliers(
    left: Poly, terms: list[Json], generators: dict[str, Generator], elimination: Elimination, names: set[str]
) -> dict[str, Poly]:
    """The multipliers of the solved equations. Those of opposite inequalities are added to `terms` as squares."""
    solved = elimination.images.keys()
    # Only what holds a solved variable adds to them.
    touched = [term for term in terms if solved & variables_of(generators[name] for name in term["times"])]
    left -= sum_of_terms(touched, "", generators, None, names)
    multipliers = elimination.multipliers(left)
    for name, (opposite, ratio) in reversed(elimination.opposites.items()):
        if free := multipliers.get(name):  # 4 * free = (free + 1)^2 - (free - 1)^2
            halves = ((name, free + 1, fmpq(1, 4)), (opposite, free - 1, ratio / 4))
            squares = [{"times": [g], "basis": [str(base)], "weights": [str(w)]} for g, base, w in halves if base]
            terms += squares
            left -= sum_of_terms(squares, "", generators, None, names)
            multipliers = elimination.multipliers(left)
    return multipliers


def without_multiplier(found: Exact, orthant: Orthant, multiplier: int) -> tuple[Exact, LeftSide]:
    """From s^multiplier * p = K, where s is the sum of the coordinates, to D p = p^power + c s^e K."""
    bound, degree = orthant.apex_value, orthant.form.degree
    if not multiplier:
        return found, LeftSide(bound)
    odd_power = math.ceil(multiplier / degree) // 2 * 2 + 1  # the least at which e is not negative
    half, is_odd = divmod(odd_power * degree - multiplier, 2)
    # An odd factor of s^e cannot go into the squares. The plain sum of the generators serves as well.
    further = [(name,) for name in orthant.generators] if is_odd else [()]
    cover = orthant.total ** (multiplier + 2 * half) * Poly(dict.fromkeys(further, ONE))
    own = orthant.form**odd_power
    least_c = max(max(-c / cover.terms[monomial] for monomial, c in own.terms.items()), ZERO)
    root = least_c.ceil().isqrt() + 1
    factor = orthant.total**half * fmpq(root)
    terms = []
    for term in found.terms:
        basis = tuple((vector[0] * factor,) for vector in term.block.basis)
        for more in further:
            matrix = ((term.block.matrix[0][0] * Poly({more: ONE}),),)
            terms.append(term._replace(block=Block(term.block.times + orthant.names(more), matrix, basis)))
    terms += _level_terms(own + cover * fmpq(root**2), orthant)
    return Exact(terms, {}), LeftSide(bound, kappa=bound, power=odd_power + 1)


def _level_terms(positive: Poly, orthant: Orthant) -> list[Term]:
    """LEVEL times a polynomial with no negative coefficient: each monomial is a square times distinct variables."""
    squares: dict[Monomial, dict[Monomial, fmpq]] = defaultdict(dict)
    for monomial, c in positive.terms.items():
        powers = {name: monomial.count(name) for name in orthant.generators}
        odd = tuple(name for name, power in powers.items() if power % 2)
        squares[odd][tuple(name for name, power in powers.items() for _ in range(power // 2))] = c
    terms = []
    for odd, weights in squares.items():
        basis = tuple((Poly({monomial: ONE}),) for monomial in weights)
        diagonal = [[*[ZERO] * i, weight] for i, weight in enumerate(weights.values())]
        terms.append(Term(Block((LEVEL, *orthant.names(odd)), ((-orthant.form * Poly({odd: ONE}),),), basis), diagonal))
    return terms
