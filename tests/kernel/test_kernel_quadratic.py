"""Large quadratics, whose quick tests must agree with plain elimination, and sums of long fractions."""

import json
import random

import pytest
from flint import fmpq

import certbp
from certbp.kernel.errors import LimitError
from certbp.kernel.limits import Limits, metered
from certbp.kernel.polynomial import Poly
from certbp.kernel.quadratic import is_nonnegative_quadratic, minimiser_hint
from certbp.kernel.whole import value_at

SIZE, TINY = 40, fmpq(1, 10**60)
NAMES = [f"x{i}" for i in range(SIZE)]
CENTRE = {name: fmpq(3**400 + i, 7**250) for i, name in enumerate(NAMES)}


def squares(seed, centre=None):
    """A sum of squares that vanishes just on the line through the centre along (1, ..., 1)."""
    chance = random.Random(seed)
    x = [Poly.variable(name) - (centre[name] if centre else 0) for name in NAMES]
    if seed % 2:  # diagonally dominant, with nothing to spare
        return Poly.sum((x[i] - x[i - 1]) ** 2 * chance.randint(1, 9) for i in range(SIZE))
    triples = [(x[i], x[i - 1], x[chance.randrange(SIZE)]) for i in range(SIZE)] * 2
    return Poly.sum(((a - b) * chance.randint(1, 9) + (b - c) * chance.randint(-9, 9)) ** 2 for a, b, c in triples)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("change", [fmpq(1), TINY, fmpq(0), -TINY, *(fmpq(-1, 2**k) for k in range(86, 100, 2)), -1])
def test_a_form_is_judged_by_the_sign_of_the_least_change(seed, change):
    assert is_nonnegative_quadratic(squares(seed) + Poly.variable("x7") ** 2 * change) == (change >= 0)


@pytest.mark.parametrize("hint", [{}, CENTRE, CENTRE | {"x3": fmpq(1)}, dict.fromkeys(NAMES, fmpq(0))])
@pytest.mark.parametrize("seed", range(2))
def test_no_hint_changes_an_answer(seed, hint):
    poly, offset = squares(seed, CENTRE), Poly.variable("x7") - CENTRE["x7"]
    with minimiser_hint(lambda: hint):
        assert is_nonnegative_quadratic(poly)
        assert not is_nonnegative_quadratic(poly - TINY)
        assert not is_nonnegative_quadratic(poly + offset * TINY + 1)
        assert not is_nonnegative_quadratic(poly - offset**2 * TINY + 1)
        assert not is_nonnegative_quadratic(poly + Poly.variable("y") + 1)


def test_a_star_costs_work_in_proportion_to_its_terms():
    hub = Poly.variable("a")  # first by name, where it would fill in everything
    star = Poly.sum((hub * 3 - Poly.variable(f"x{i}")) ** 2 for i in range(2000))
    with Limits(work=100_000).applied(), metered(0):
        assert is_nonnegative_quadratic(star)
    with Limits(work=5_000).applied(), metered(0), pytest.raises(LimitError):
        is_nonnegative_quadratic(star)


def test_a_value_over_a_long_denominator():
    poly = squares(0) * Poly.variable("x1") + Poly.variable("x2") * fmpq(1, 3) - 5
    assert value_at(poly, CENTRE) == poly.substitute(CENTRE).constant


@pytest.mark.parametrize("part", ["point", "proof"])
def test_the_last_digit_of_a_long_fraction_counts(part):
    rows = [f"{3**400}*x + y >= 1", f"x + {7**250}*y >= 2"]
    certificate = certbp.certify(certbp.Problem(variables=["x", "y"], minimize="x + y", subject_to=rows))
    assert certificate.verdict.status == "optimal"
    document = certificate.to_dict()
    numbers = document["point"]["values"] if part == "point" else document["proof"]["nodes"][0]["linear"]
    name = min(numbers)
    numbers[name] = str(fmpq(numbers[name]) - fmpq(1, fmpq(numbers[name]).q))
    assert certbp.check(certbp.Certificate(json.dumps(document))).status == "rejected"
