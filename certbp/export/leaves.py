"""Each kind of leaf as one sum that cannot be negative, and yet is."""

import random
from collections.abc import Callable, Sequence

from flint import fmpq

from ..kernel.fields import Json, rational, weight
from ..kernel.interval import at_corner
from ..kernel.polynomial import ZERO, Monomial, Poly
from .cases import Case, distance
from .known import Semidefinite
from .reasons import Reason, Sign, plain, product, rewritten, square, total
from .squares import matrix_squares, nonnegative_quadratic, scalar_squares
from .texts import read_poly

Lookup = Callable[[str], Reason | Semidefinite]


def linear_leaf(weights: Json, case: Case, goal: Reason | None) -> Reason:
    """`goal` is bound - f, which is positive; None stands for a leaf that shows its case to be empty."""
    weighted = total(case.scalar(name) * rational(value, name) for name, value in weights.items())
    if goal is None:
        return weighted + nonnegative_quadratic(-weighted.poly - (0 if weighted.sign is Sign.POSITIVE else 1))
    return total([goal, weighted, nonnegative_quadratic(-weighted.poly - goal.poly)])


def identity_leaf(identity: Json, case: Case, goal: Reason | None) -> Reason:
    if identity["bound"] is None or goal is None:
        return _right_side(identity, case, case.reason)
    objective, bound = case.setting.model.objective, rational(identity["bound"], "bound")
    shortfall = goal + (-objective + bound - goal.poly).constant
    if shortfall.is_absurd:
        return shortfall
    power = int(rational(identity.get("power", "1"), "power").p)
    left = product([shortfall] * power) if objective.degree else plain(shortfall.poly**power)
    if "denominator" in identity:
        denominator, numerator = (
            _terms(identity["denominator"], case, case.reason),
            _right_side(identity, case, case.reason),
        )
        return left + case.setting.steps.divide(denominator, numerator, -left.poly, _positive_point(denominator.poly))
    level = shortfall + (rational(identity.get("kappa", identity["bound"]), "kappa") - bound)
    return left + _right_side(identity, case, lambda name: level if name == "kappa" else case.reason(name))


def _positive_point(denominator: Poly) -> dict[str, int]:
    """By Schwartz and Zippel, at least every other draw is no root."""
    draws, names, size = random.Random(0), sorted(denominator.variables), 2 * denominator.degree + 1
    while True:
        point = {name: draws.randrange(size) for name in names}
        if not denominator or denominator.substitute({name: fmpq(value) for name, value in point.items()}):
            return point


def _right_side(identity: Json, case: Case, lookup: Lookup) -> Reason:
    ideal = (case.scalar(name) * read_poly(text) for name, text in identity.get("ideal", {}).items())
    return total([_terms(identity.get("terms", []), case, lookup), *ideal])


def _terms(terms: Sequence[Json], case: Case, lookup: Lookup) -> Reason:
    parts = []
    for term in terms:
        factors = {name: lookup(name) for name in term["times"]}
        scalars = [reason for name in term["times"] if isinstance(reason := factors[name], Reason)]
        matrices = {name: form for name, form in factors.items() if not isinstance(form, Reason)}
        if matrices:
            ((name, form),) = matrices.items()
            squares = matrix_squares(term, form, len(case.generators[name][0].matrix))
        else:
            squares = scalar_squares(term)
        parts.append(product([squares, *scalars]))
    return total(parts)


def interval_leaf(leaf: Json, case: Case) -> Reason:
    """The leaf's sum, plus the products of ranges that show it to be at most its top."""
    for name, low in case.lows.items():
        if name in case.highs and case.highs[name].value < low.value:
            return distance(low) + distance(case.highs[name])
    weighted = [
        product(map(case.scalar, key.split(" "))) * weight(value, key) for key, value in leaf["weights"].items()
    ]
    combination = total([*weighted, _right_side(leaf, case, case.reason)])
    ranges = {name: case.range_of(name) for name in sorted(combination.poly.variables)}
    top, room = ZERO, []
    for monomial, c in at_corner(combination.poly.terms, ranges).items():
        if not monomial:
            top += c
        elif c < 0:
            room.append(_from_corner(monomial, case) * -c)
        elif c > 0:
            for position in reversed(range(len(monomial))):  # one distance after another grows to its width
                low, high = case.lows[monomial[position]], case.highs[monomial[position]]
                room.append(product([distance(high), *(distance(case.lows[v]) for v in monomial[:position])]) * c)
                c *= high.value - low.value
            top += c
    fixed: dict[Monomial, Reason] = {
        (name,): case.setting.steps.vanishes(distance(case.lows[name]), distance(case.highs[name]))
        for name, (low, high) in ranges.items()
        if low is not None and low == high
    }
    return rewritten(total([combination, *room]), Poly.of(top), fixed)


def _from_corner(monomial: Monomial, case: Case) -> Reason:
    """The product of each variable's distance from its end. A variable with no end has an even power."""
    ends = [case.lows.get(name) or case.highs.get(name) for name in monomial]
    free = tuple(name for name, end in zip(monomial, ends, strict=True) if end is None)
    squared = [square(Poly({free[::2]: fmpq(1)}))] if free else []
    return product([*squared, *(distance(end) for end in ends if end is not None)])
