"""A leaf whose claim is a weighted sum of generators, plus a polynomial of degree at most 2 that is never negative."""

from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any

from flint import fmpq

from .errors import Rejected
from .fields import SHORT_BITS, rational, short_multiple, short_numerators, table
from .identity import Generators, lookup
from .lifting import Generator, scalar
from .limits import spend
from .polynomial import ZERO, Monomial, Poly, Terms, height, metered_number
from .psd import is_nonnegative_quadratic

_ZEROS_PER_STEP = 64  # that are made and passed over in the time of one step


class IntegerRows:
    """Generators as whole coefficients over one denominator, on numbered monomials.

    A large tree adds up the same ones in every leaf, and does so several times as fast in this form.
    """

    def __init__(self, generators: Iterable[Generator] = ()) -> None:
        scalars = [g for g in generators if len(g.matrix) == 1]
        coefficients = [c for g in scalars for c in g.poly.terms.values()]
        spend(len(coefficients))
        common = short_multiple(int(c.q) for c in coefficients) if height(coefficients) <= SHORT_BITS else None
        self._scalars = scalars if common else []  # kept, so that no other matrix can come to have the id of one
        self._denominator = common or 1
        columns: dict[Monomial, int] = {}
        self._rows = {
            id(g.matrix): [
                (columns.setdefault(monomial, len(columns)), int((c * self._denominator).p))
                for monomial, c in g.poly.terms.items()
            ]
            for g in self._scalars
        }
        self._monomials = list(columns)

    def combination(self, generators: Sequence[Generator], numerators: Sequence[int], denominator: int) -> Terms:
        """The sum of each generator times its numerator over the denominator, all of which are short."""
        total: Terms = {}
        spend(len(self._monomials) // _ZEROS_PER_STEP)
        sums, steps = [0] * len(self._monomials), 0
        for generator, numerator in zip(generators, numerators, strict=True):
            row = self._rows.get(id(generator.matrix))
            if row is None:
                _add_multiple(total, generator, fmpq(numerator, denominator))
                continue
            steps += len(row)
            for column, c in row:
                sums[column] += numerator * c
        spend(steps)  # only now, as no leaf can take more steps than making the rows did
        for monomial, whole in zip(compress(self._monomials, sums), filter(None, sums), strict=True):
            total[monomial] = total.get(monomial, ZERO) + fmpq(whole, denominator * self._denominator)
        return total


def check_linear(
    weights: Any, place: str, claim: Generator, generators: Generators, rows: IntegerRows, may_reach_zero: bool = False
) -> None:
    """Show that the claim is not negative wherever the generators hold.

    If it `may_reach_zero`, the claim is -1, and 0 is as absurd once the weighted sum is positive.
    """
    short = short_numerators(table(weights, place).values())
    amounts: Sequence[int | fmpq] = short[0] if short else [rational(value, place) for value in weights.values()]
    used = [claim]
    for name, amount in zip(weights, amounts, strict=True):
        generator = generators.get(name) or lookup(generators, name, place)
        if len(generator.matrix) > 1:
            raise Rejected(f"{place}: {name} is a matrix, which takes no scalar weight")
        if amount < 0 and not generator.is_equality:
            raise Rejected(f"{place}: {name} has a negative weight, but is not an equation in this case")
        used.append(generator)
        if may_reach_zero and generator.is_strict and amount > 0:
            used[0] = scalar("", Poly({}), "a positive sum is at most 0")
    excess: Terms = {}  # of the weighted sum over the claim
    if short:
        numerators, denominator = short
        excess = rows.combination(used, [-denominator, *numerators], denominator)
    else:
        for generator, amount in zip(used, [-1, *amounts], strict=True):
            _add_multiple(excess, generator, fmpq(amount))
    remainder = Poly({monomial: -c for monomial, c in excess.items()})
    if not is_nonnegative_quadratic(remainder):
        raise Rejected(f"{place}: the remainder {str(remainder)[:200]} is not a non-negative quadratic")


def _add_multiple(total: Terms, generator: Generator, weight: fmpq) -> None:
    terms = generator.poly.terms
    spend(len(terms), weight.height_bits())
    for monomial, c in terms.items():
        total[monomial] = metered_number(total.get(monomial, ZERO) + weight * c)
