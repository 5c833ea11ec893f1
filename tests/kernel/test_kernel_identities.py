"""Section 5 of the format: terms, Gram matrices, kappa, powers and denominators."""

import random
from fractions import Fraction
from itertools import combinations

import pytest
from flint import fmpq, fmpq_mat
from forging import (
    Rule,
    against,
    assert_enforced,
    assert_refused,
    assert_verdict,
    ball,
    by_identity,
    each,
    kernel_answer,
    problem,
    square,
    text_of,
)

from certbp.kernel.psd import as_squares, is_definite, is_psd

BOWL, CAP = problem("x^2"), problem("-x^2")
HALF_LINE = problem("x", "x >= 1")
ORIGIN = problem("x", "x^2 == 0")
NOWHERE = problem("x", "-1 >= 0")
DISC = problem("x", "u*x <= 1", sets=[ball("u")])  # L1s1.cone is [[1, -x], [-x, 1]]
HALF, TINY = Fraction(1, 2), Fraction(1, 10**50)
NOT_IN_FORCE = "is not a generator that may be used here"


def quadratic_form(*lower, **more):
    """The claim that the form of this matrix is not negative. The identity holds, so only the matrix can fail."""
    basis = ["1", "x", "y"][: len(lower)]
    cells = [(1 if a == b else 2, q, basis[a], basis[b]) for a, line in enumerate(lower) for b, q in enumerate(line)]
    objective = " + ".join("*".join(map(str, cell)) for cell in cells)
    return by_identity(problem(objective, variables="x y"), 0, {"times": [], "basis": basis, "gram": lower} | more)


def factored(lower, scale, rows):
    return quadratic_form(*lower, factor={"scale": scale, "rows": rows})


def with_kappa(bound, kappa):
    return by_identity(BOWL, bound, square("x", weight=2), square(1, "kappa"), kappa=kappa)


def cone_gram(bound, *lower):
    return by_identity(DISC, bound, {"times": ["L1s1.cone"], "basis": [[1, 0], [0, 1]], "gram": lower})


def on_powers_of_x(objective):
    """Both 1 * x^2 and x * x give x^2, and both count: the form is 1 - x^2 + x^4."""
    return by_identity(
        problem(objective), 0, {"times": [], "basis": [1, "x", "x^2"], "gram": [[1], [0, 1], [-1, 0, 1]]}
    )


RULES = [
    *against(
        on_powers_of_x("1 - x^2 + x^4"),
        "bounded 0 None",
        ("the first of two products alone", on_powers_of_x("1 + x^2 + x^4"), "the identity fails"),
        ("the last of two products alone", on_powers_of_x("1 - 2*x^2 + x^4"), "the identity fails"),
    ),
    *against(
        by_identity(HALF_LINE, 1, square(1, "L1")),
        "bounded 1 None",
        ("sides differ in the constant", by_identity(HALF_LINE, 1 + TINY, square(1, "L1")), "fails at the monomial 1"),
        ("sides differ in a variable", by_identity(problem("x - x^3", "x >= 1"), 1, square(1, "L1")), "monomial x^3"),
        ("a generator that does not exist", by_identity(problem("x"), 1, square(1, "L1")), NOT_IN_FORCE),
        ("an ideal generator that does not exist", by_identity(problem("x"), 1, ideal={"L1": 1}), NOT_IN_FORCE),
        ("an undeclared name", by_identity(HALF_LINE, 1, square("1 + z - z", "L1")), "'z' is not a declared name"),
        ("a variable of no generator", by_identity(HALF_LINE, 1, square("1 + 0*_mu0", "L1")), "not a declared name"),
    ),
    Rule(
        "a free multiplier on an inequality",
        by_identity(problem("-x", "x == 0"), 0, ideal={"L1": -1}),
        "bounded 0 None",
        by_identity(problem("-x", "x >= 0"), 0, ideal={"L1": -1}),
        "L1 is not an equation here",
    ),
    Rule(
        "a product with a factor left out",
        by_identity(problem("x^2*(1 - x)", "0 <= x <= 1"), 0, square(1, "L1", "L2", "L1")),
        "bounded 0 None",
        by_identity(problem("x^2*(1 - x)", "0 <= x <= 1"), 0, square(1, "L1", "L2")),
        "the identity fails",
    ),
    *against(
        by_identity(BOWL, 0, square("x"), square(1, weight=0)),
        "bounded 0 None",
        ("a negative weight", by_identity(CAP, 0, square("x", weight=-1)), "the weight is negative"),
        ("a tiny negative weight", by_identity(BOWL, TINY, square("x"), square(1, weight=-TINY)), "weight is negative"),
        ("too few weights", by_identity(BOWL, 0, square("x") | {"basis": ["x", "1"]}), "expected a list of 2"),
        ("weights and a Gram matrix", by_identity(BOWL, 0, square("x") | {"gram": [[1]]}), "exactly one of"),
        ("no weights and no Gram matrix", by_identity(BOWL, 0, {"times": [], "basis": ["x"]}), "exactly one of"),
        ("weights and a factor", by_identity(BOWL, 0, square("x") | {"factor": {}}), "a factor goes with a Gram"),
        ("a list for a scalar", by_identity(BOWL, 0, square(["x"])), "expected a string"),
        ("an unknown key in a term", by_identity(BOWL, 0, square("x") | {"sign": 1}), "unknown key 'sign'"),
        ("an unknown key in an identity", by_identity(BOWL, 0, square("x"), slack=1), "unknown key 'slack'"),
    ),
    *against(
        with_kappa(0, 0),
        "bounded 0 None",
        ("kappa below the bound", with_kappa(1, -1), "kappa = -1 is below the bound 1"),
        ("kappa just below the bound", with_kappa(TINY, -TINY), "is below the bound"),
        ("kappa not given", by_identity(BOWL, 0, square("x", weight=2), square(1, "kappa")), NOT_IN_FORCE),
        ("kappa as an equation", by_identity(CAP, 0, kappa=0, ideal={"kappa": -1}), NOT_IN_FORCE),
        ("kappa for another name", by_identity(BOWL, 0, square("x", weight=2), square(1, "L1"), kappa=0), NOT_IN_FORCE),
    ),
    *against(
        by_identity(problem("x^2", "x^2 <= -1"), None, square("x"), square(1, "L1")),
        "infeasible",
        (
            "kappa in an emptiness proof",
            by_identity(BOWL, None, square("x"), square(1, "kappa"), kappa=-1),
            "takes no kappa",
        ),
        (
            "a power in an emptiness proof",
            by_identity(NOWHERE, None, square(1, "L1"), power=2),
            "takes no kappa, power",
        ),
        ("a denominator in an emptiness proof", by_identity(BOWL, None, denominator=[]), "power or denominator"),
        ("emptiness from 0 = 0", by_identity(BOWL, None), "the identity fails"),
        ("emptiness from 1 = 1", by_identity(BOWL, None, square(1)), "the identity fails"),
    ),
    *against(
        by_identity(ORIGIN, 0, power="4/2", ideal={"L1": -1}),
        "bounded 0 None",
        ("the power 1", by_identity(CAP, 0, square("x"), power=1), "must be even and positive"),
        ("the power 3", by_identity(CAP, 0, square("x^3"), power=3), "must be even and positive"),
        ("the power 0", by_identity(NOWHERE, 0, square(1, "L1"), power=0), "must be even and positive"),
        ("a negative power", by_identity(ORIGIN, 0, power=-2), "must be even and positive"),
        ("a fractional power", by_identity(ORIGIN, 0, power="8/3", ideal={"L1": "-x^6"}), "must be even and positive"),
        ("a power without its minus", by_identity(problem("x"), 0, square("x"), power=2), "the identity fails"),
    ),
    *against(
        by_identity(BOWL, 0, square("x^2"), denominator=[square("x")]),
        "bounded 0 None",
        ("a denominator of no terms", by_identity(CAP, 0, denominator=[]), "the denominator is zero"),
        ("a denominator that is zero", by_identity(CAP, 0, denominator=[square("x - x")]), "the denominator is zero"),
        ("a negative denominator", by_identity(CAP, 0, square("x"), denominator=[square(1, weight=-1)]), "is negative"),
        (
            "a denominator with an ideal",
            by_identity(ORIGIN, 5, denominator=[square("x")], ideal={"L1": "x - 5"}),
            NOT_IN_FORCE,
        ),
        (
            "a denominator with a generator in a term",
            by_identity(problem("0", "x^2 <= 0"), 1, square(1, "L1"), denominator=[square("x")]),
            NOT_IN_FORCE,
        ),
        (
            "a generator in the denominator",
            by_identity(problem("0", "x^2 <= 0"), 1, square("x"), denominator=[square(1, "L1")]),
            NOT_IN_FORCE,
        ),
        (
            "a denominator with kappa in a term",
            by_identity(BOWL, 0, square("x", weight=2), square(1, "kappa"), kappa=0, denominator=[square(1)]),
            NOT_IN_FORCE,
        ),
        (
            "kappa in the denominator",
            by_identity(CAP, 0, square("x^2"), kappa=0, denominator=[square(1, "kappa")]),
            NOT_IN_FORCE,
        ),
    ),
    *against(
        quadratic_form([0], [0, 1]),
        "bounded 0 None",
        ("diag(0, -1)", quadratic_form([0], [0, -1]), "not positive semidefinite"),
        ("diag(-1, 0)", quadratic_form([-1], [0, 0]), "not positive semidefinite"),
        ("diag(-1, -1)", quadratic_form([-1], [0, -1]), "not positive semidefinite"),
        ("a zero pivot above a non-zero entry", quadratic_form([0], [TINY, 1]), "not positive semidefinite"),
    ),
    *against(
        quadratic_form([4], [2, 1], [-6, -3, 9]),
        "bounded 0 None",
        ("a positive diagonal", quadratic_form([1], [2, 1]), "not positive semidefinite"),
        ("indefinite by a hair", quadratic_form([1], [1, 1 - TINY]), "not positive semidefinite"),
        ("only the determinant is negative", quadratic_form([1], [-1, 1], [-1, -1, 1]), "not positive semidefinite"),
        ("no leading minor is negative", quadratic_form([1], [1, 1], [1, 1, 0]), "not positive semidefinite"),
        ("a square for a triangle", quadratic_form([1], [0, 1], gram=[[1, 0], [0, 1]]), "expected a list of 1"),
        ("a triangle too small", quadratic_form([1], [0, 0], gram=[[1]]), "expected a list of 2"),
    ),
    *against(
        factored([[9], [18, 45]], 3, [[1], [2, 1]]),
        "bounded 0 None",
        (
            "a factor of an indefinite matrix",
            factored([[9], [18, 36 - TINY]], 3, [[1], [2, 0]]),
            "factor does not show",
        ),
        ("a factor too large", factored([[9], [18, 45]], 4, [[1], [2, 1]]), "factor does not show"),
        ("a factor too small", factored([[9], [18, 45]], 1, [[1], [2, 1]]), "factor does not show"),
        ("a factor of the wrong order", factored([[9], [18, 45]], 3, [[1]]), "expected a list of 2"),
        ("a factor with no scale", quadratic_form([1], factor={"rows": [[1]]}), "'scale' is missing"),
    ),
    *against(
        factored([[2], [1, 2], [-1, 1, 2]], 0, [[0], [0, 0], [0, 0, 0]]),
        "bounded 0 None",
        (
            "errors that cancel in a row",
            factored([[1], [1, 1], [-1, 1, 1]], 0, [[0], [0, 0], [0, 0, 0]]),
            "factor does not",
        ),
        ("a negative diagonal", factored([[-1]], 1, [[0]]), "factor does not show"),
        ("dominance missed by a hair", factored([[1 - TINY], [1, 1]], 0, [[0], [0, 0]]), "factor does not show"),
        ("a negative scale", factored([[-1]], -1, [[1]]), "factor does not show"),
    ),
    *against(
        by_identity(DISC, -1, square([1, -1], "L1s1.cone", "L1", weight=HALF)),
        "bounded -1 None",
        (
            "two matrices",
            by_identity(DISC, -1, square([1, -1], "L1s1.cone", "L1s1.cone", weight=HALF)),
            "at most one matrix",
        ),
        ("a short vector", by_identity(DISC, -1, square([1], "L1s1.cone")), "expected a list of 2"),
        ("a scalar for a vector", by_identity(DISC, -1, square(1, "L1s1.cone")), "expected a list"),
        ("a matrix in the ideal", by_identity(DISC, -1, ideal={"L1s1.cone": 1}), "is not an equation here"),
        (
            "a parameter in a basis",
            by_identity(DISC, -1, square(["1 + 0*u", -1], "L1s1.cone", weight=HALF)),
            "'u' is not a",
        ),
    ),
    Rule(
        "one entry of a matrix",
        cone_gram(-1, [HALF], [-HALF, HALF]),
        "bounded -1 None",
        cone_gram(0, [0], [-HALF, 0]),
        "not positive semidefinite",
    ),
    Rule(
        "a negative weight after a positive one",
        by_identity(problem("1 + x^2"), 0, {"times": [], "basis": [1, "x"], "weights": [1, 1]}),
        "bounded 0 None",
        by_identity(problem("1 - x^2"), 0, {"times": [], "basis": [1, "x"], "weights": [1, -1]}),
        "weight is negative",
    ),
]


@each(RULES)
def test_rule(rule):
    assert_enforced(rule)


@pytest.mark.parametrize(
    ("document", "verdict"),
    [
        (with_kappa(-1, 1), "bounded -1 None"),
        (by_identity(HALF_LINE, 1, square(1, "L1"), kappa=7), "bounded 1 None"),
        (by_identity(ORIGIN, 0, power=4, ideal={"L1": "-x^2"}), "bounded 0 None"),
        (by_identity(problem("3"), 3, {"times": [], "basis": [], "gram": []}), "bounded 3 None"),
        (by_identity(problem("3"), 3, {"times": [], "basis": [0], "gram": [[1]]}), "bounded 3 None"),
        (
            by_identity(problem("3"), 3, {"times": [], "basis": [], "gram": [], "factor": {"scale": 1, "rows": []}}),
            "bounded 3 None",
        ),
        (
            by_identity(
                problem("5*x^2 + 2*x + 2"), 0, {"times": [], "basis": ["x + 1", "2*x"], "gram": [[2], ["-1/2", "5/4"]]}
            ),
            "bounded 0 None",
        ),
    ],
)
def test_unusual_but_honest(document, verdict):
    assert_verdict(document, verdict)


def test_a_huge_power_ends_without_a_traceback():
    assert kernel_answer(text_of(by_identity(problem("0"), 0, power=10**30))) == "bounded 0 None"
    assert "over the limit" in kernel_answer(text_of(by_identity(problem("x"), 0, power=10**30)))


def test_a_reason_quotes_an_unknown_ideal_name():
    answer = kernel_answer(text_of(by_identity(BOWL, 0, ideal={"\ud800\noptimal": 1})))
    assert NOT_IN_FORCE in answer
    assert answer.isprintable()


def test_elimination_agrees_with_the_principal_minors():
    rng, seen = random.Random(0), set()
    for _ in range(150):
        order, rank = rng.randint(1, 4), rng.randint(1, 4)
        root = fmpq_mat(order, rank, [rng.randint(-2, 2) for _ in range(order * rank)])
        matrix = root * root.transpose()
        i, j = rng.randrange(order), rng.randrange(order)
        matrix[i, j] = matrix[j, i] = matrix[i, j] + fmpq(rng.randint(-1, 1), 3)
        subsets = [rows for size in range(1, order + 1) for rows in combinations(range(order), size)]
        least = min(fmpq_mat([[matrix[a, b] for b in rows] for a in rows]).det() for rows in subsets)
        lower = [line[:size] for size, line in enumerate(matrix.tolist(), 1)]
        assert (is_psd(lower), is_definite(lower)) == (least >= 0, least > 0)
        seen.add((least >= 0, least > 0))
        if least >= 0:
            squares = as_squares(lower)
            assert sum(weight * form.get(i, 0) * form.get(j, 0) for weight, form in squares) == matrix[i, j]
    assert len(seen) == 3


def test_a_basis_that_mixes_monomials_with_other_polynomials():
    term = {"times": [], "basis": ["1", "2*x"], "gram": [[1], [0, 1]]}
    assert_verdict(by_identity(problem("4*x^2 + 1"), 0, term), "bounded 0 None")
    assert_refused(by_identity(problem("x^2 + 1"), 0, term), "fails at the monomial x^2")
