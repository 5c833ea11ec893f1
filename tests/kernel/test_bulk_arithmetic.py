"""Each quick way to read or to calculate gives what the plain way gives."""

import random
from fractions import Fraction
from itertools import pairwise, permutations, product

import pytest
from flint import fmpq, fmpq_mat
from forging import LEFT_OVER, assert_refused, assert_verdict, by_identity, linear, problem, proved, sign

from certbp.kernel.expression import parse_polynomial, parse_relations
from certbp.kernel.facts import Facts, Range
from certbp.kernel.fields import weight
from certbp.kernel.gram import Scaled, is_dominant_after
from certbp.kernel.interval import at_corner
from certbp.kernel.lifting import Generator, scalar
from certbp.kernel.polynomial import Poly
from certbp.kernel.whole import TooLong, short_number

LONG = 10**200
# The ends of a variable, and what it is in terms of its distance, for which its name stands.
CORNERS = {
    "a": (Range(fmpq(2, 3), fmpq(5)), "2/3 + a"),
    "b": (Range(None, fmpq(-3)), "-3 - b"),
    "c": (Range(fmpq(4), fmpq(4)), "4"),
    "d": (Range(), "d"),
    "e": (Range(fmpq(0), None), "e"),
}


def poly(text):
    return parse_polynomial(text, CORNERS, "")


def test_short_rationals_keep_their_values():
    texts = ["0", "-0", "007", "-3/4", "10/15", "5/1", "1/" + "9" * 100]
    assert [Fraction(*short_number(text, False)) for text in texts] == list(map(Fraction, texts))


def test_short_decimals_keep_their_values():
    texts = ["-0.5", "7.", "-1.25e-3", "1.5E+2", "12.e0", "3e1", "-0.001e2", "-3/4"]
    assert [Fraction(*short_number(text, True)) for text in texts] == list(map(Fraction, texts))


@pytest.mark.parametrize(
    "odd", ["", " ", "1 2", "1 ", "+1", "1_0", "1/0", "1/-2", "1/", "/2", "1/2/3", "1.5", "٣", "1\n", 1, None, []]
)
def test_a_malformed_rational_is_not_read_as_a_short_one(odd):
    with pytest.raises(TooLong):
        short_number(odd, False)
    assert_refused(
        proved(problem("x", "x >= 0"), 0) | {"proof": {"form": "cases", "bound": "0", "nodes": [linear(L1=odd)]}},
        "expected a rational",
    )


@pytest.mark.parametrize("text", ["7", "7" * 700, "-1.25e-3", "1.5E+2", "12.e0", ".5", "3e1", "0." + "3" * 700])
def test_a_decimal_keeps_its_value(text):
    assert Fraction(str(weight(text, ""))) == Fraction(text)


@pytest.mark.parametrize(("rows", "weights"), list(product((1, LONG), repeat=2)), ids=lambda factor: len(str(factor)))
def test_a_linear_leaf_is_exact_with_short_numbers_and_long_ones(rows, weights):
    about = problem("x/2 + y/5", f"x/{3 * rows} + y/{rows} >= 1/{rows}", "y <= 1", variables="x y")
    first, second = f"{3 * rows * weights}/{2 * weights}", f"{13 * weights}/{10 * weights}"
    nodes = sign("1 - y"), linear(L1=first, case1=second), linear(L1=first, L2=second)
    assert_verdict(proved(about, "1/5", *nodes), "bounded 1/5 None")
    assert_refused(proved(about, "201/1000", *nodes), f"nodes[2].linear: the remainder -1/1000 {LEFT_OVER}")


def test_the_expansion_at_a_corner_is_a_substitution():
    draw = random.Random(1)
    ranges = {name: ends for name, (ends, _) in CORNERS.items()}
    images = {name: poly(image) for name, (_, image) in CORNERS.items()}
    for _ in range(60):
        monomials = [tuple(sorted(draw.choices("abcde", k=draw.randint(0, 5)))) for _ in range(6)]
        terms = {monomial: fmpq(draw.randint(-3, 3), 2) for monomial in monomials}
        assert Poly(at_corner(terms, ranges)) == Poly(terms).substitute(images)


def test_dominance_in_whole_numbers_is_dominance():
    draw, outcomes = random.Random(1), set()

    def full(lower, is_mirrored):
        return fmpq_mat([[lower[max(i, j)][min(i, j)] * (is_mirrored or j <= i) for j in range(3)] for i in range(3)])

    for _ in range(200):
        gram, factor = (
            [[fmpq(draw.randint(-2, 2) + shift * (i == j), over) for j in range(i + 1)] for i in range(3)]
            for shift, over in ((5, 2), (0, 3))
        )
        scale = fmpq(draw.randint(-3, 3), 2)
        rest = full(gram, True) - full(factor, False) * full(factor, False).transpose() * scale**2
        expected = all(2 * row[i] >= sum(map(abs, row)) for i, row in enumerate(rest.tolist()))
        assert is_dominant_after(Scaled.of(gram), Scaled.of(factor), scale) == expected
        outcomes.add(expected)
    assert outcomes == {True, False}


def test_ranges_follow_the_assumptions_whenever_they_are_asked_for():
    draw, facts, ends = random.Random(1), Facts({"L1": scalar("L1", poly("a + 9"), "")}, frozenset()), [-9]
    for _ in range(300):
        if len(ends) > 1 and draw.random() < 0.55:
            facts.retract()
            ends.pop()
        else:
            ends.append(draw.randint(-9, 9))
            facts.assume(scalar(f"case{len(ends)}", poly("a") - ends[-1], ""))
        if draw.random() < 0.3:
            assert facts.ranges == {"a": Range(fmpq(max(ends)), None)}


def test_polynomials_that_differ_only_in_a_coefficient_differ_in_their_hashes():
    # Python gives whole numbers the same hash if they differ by a multiple of this prime.
    assert len({hash(poly("a") * (1 + k * (2**61 - 1)) + 1) for k in range(50)}) == 50
    assert hash(poly("a + 2*b")) == hash(poly("4/2*b + a"))


@pytest.mark.parametrize("order", list(permutations([((), -1), (("x",), 1), (("y",), 1)])))
def test_a_row_in_two_variables_gives_no_range_in_whatever_order_its_terms_stand(order):
    row = scalar("L1", Poly({monomial: fmpq(c) for monomial, c in order}), "")
    assert Facts({"L1": row}, frozenset()).ranges == {}


def test_a_matrix_gives_no_range():
    x, one = Poly.variable("x"), Poly.of(1)
    assert Facts({"M": Generator("M", ((x, one), (one, x)), "")}, frozenset()).ranges == {}


@pytest.mark.parametrize("signs", list(product(["<=", ">=", "=="], repeat=3)))
def test_a_plain_chain_is_its_links(signs):
    sides = ["1", "x", "2*y", "7"]
    links = [f"({left}) {sign} ({right})" for (left, right), sign in zip(pairwise(sides), signs, strict=True)]
    chain = "1" + "".join(f" {sign} {side}" for sign, side in zip(signs, sides[1:], strict=True))
    assert parse_relations(chain, "xy", "") == [pair for link in links for pair in parse_relations(link, "xy", "")]


def test_a_gram_matrix_is_multiplied_out_on_a_basis_in_any_order():
    term = {"times": [], "basis": ["x", "y", "1"], "gram": [["1"], ["1", "1"], ["1", "1", "1"]]}
    about = problem("(x + y + 1)^2", variables="x y")
    assert_verdict(by_identity(about, 0, term, form="direct"), "bounded 0 None")
