"""From an exact solution in convenient coordinates to an identity in the problem's own terms."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from flint import fmpq

from ..conic.model import Block
from ..conic.orthant import Orthant
from ..conic.rounding.grid import Exact, Term
from ..conic.rounding.writing import GramTerm, in_own_variables, terms_json
from ..conic.templates import LEVEL
from ..exact.systems import Elimination, System
from ..kernel.fields import Json
from ..kernel.lifting import Generator, scalar, variables_of
from ..kernel.polynomial import ONE, ZERO, Monomial, Poly


class LeftSide(NamedTuple):
    """What an identity says: with p = objective - bound, its left side is p, or -1, -p^power or p * denominator."""

    bound: fmpq | None
    kappa: fmpq | None = None
    power: int = 0
    denominator: Sequence[Poly] = ()  # whose squares are its fixed part; the terms with LEVEL add to that


class Identity(NamedTuple):
    """In the problem's own variables. The left side is the sum of the terms and of the multiples of equations."""

    side: LeftSide
    terms: list[GramTerm]
    ideal: dict[str, Poly]


def own_identity(
    found: Exact, side: LeftSide, backward: Mapping[str, Poly], original: System, elimination: Elimination
) -> Identity:
    terms = [in_own_variables(term, backward) for term in found.terms]
    ideal = {name: multiplier.substitute(backward) for name, multiplier in found.ideal.items()}
    side = side._replace(denominator=[square.substitute(backward) for square in side.denominator])
    if elimination.steps:
        generators = {g.name: g for g in original.generators}
        if side.kappa is not None:
            generators[LEVEL] = scalar(LEVEL, -original.objective + side.kappa, "")
        left = Poly.of(-1) if side.bound is None else original.objective - side.bound
        if side.power:
            left = -(left**side.power)
        left -= Poly.sum(generators[name].poly * multiplier for name, multiplier in ideal.items())
        multipliers, squares = _solved_multipliers(left, _right_side(side, terms), generators, elimination)
        terms, ideal = terms + squares, ideal | multipliers
    return Identity(side, terms, {name: multiplier for name, multiplier in ideal.items() if multiplier})


def identity_json(identity: Identity) -> Json:
    side, terms, ideal = identity
    written: Json = {"bound": None if side.bound is None else str(side.bound)}
    if side.denominator:
        fixed = {"times": [], "basis": list(map(str, side.denominator)), "weights": ["1"] * len(side.denominator)}
        written["denominator"] = [fixed, *terms_json([term._replace(times=()) for term in terms if term.times])]
    if side.kappa is not None:
        written["kappa"] = str(side.kappa)
    if side.power:
        written["power"] = str(side.power)
    written["terms"] = terms_json(_right_side(side, terms))
    if ideal:
        written["ideal"] = {name: str(multiplier) for name, multiplier in ideal.items()}
    return written


def _right_side(side: LeftSide, terms: list[GramTerm]) -> list[GramTerm]:
    return [term for term in terms if not term.times] if side.denominator else terms


def _solved_multipliers(
    left: Poly, terms: list[GramTerm], generators: dict[str, Generator], elimination: Elimination
) -> tuple[dict[str, Poly], list[GramTerm]]:
    """The multipliers of the solved equations, and the further squares that serve for opposite inequalities."""
    solved = elimination.images.keys()
    # Only what holds a solved variable adds to them.
    touched = (term for term in terms if solved & variables_of(generators[name] for name in term.times))
    left -= Poly.sum(_expanded(term, generators) for term in touched)
    multipliers, squares = elimination.multipliers(left), []
    for name, (opposite, ratio) in reversed(elimination.opposites.items()):
        if free := multipliers.get(name):  # 4 * free = (free + 1)^2 - (free - 1)^2
            halves = ((name, free + 1, fmpq(1, 4)), (opposite, free - 1, ratio / 4))
            pair = [GramTerm((g,), [(base,)], [[weight]]) for g, base, weight in halves if base]
            squares += pair
            left -= Poly.sum(_expanded(term, generators) for term in pair)
            multipliers = elimination.multipliers(left)
    return multipliers, squares


def _expanded(term: GramTerm, generators: Mapping[str, Generator]) -> Poly:
    factors = [generators[name].matrix for name in term.times]
    matrix = next((factor for factor in factors if len(factor) > 1), ((Poly.of(1),),))
    total = Poly.sum(matrix[i][j] * entry for i, j, entry in multiplier_entries(term))
    for ((factor,),) in (factor for factor in factors if len(factor) == 1):
        total *= factor
    return total


def multiplier_entries(term: GramTerm) -> Iterator[tuple[int, int, Poly]]:
    """The row, column and value of each entry of the matrix of polynomials that multiplies the term's generators."""
    pairs = [(vector, term.combined(row)) for row, vector in enumerate(term.basis)]
    for i, j in product(range(len(term.basis[0])), repeat=2):
        yield i, j, Poly.sum(vector[i] * combined[j] for vector, combined in pairs)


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
