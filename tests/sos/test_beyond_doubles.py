"""Problems whose margin, minimisers or coefficients lie beyond double precision."""

import math
import random
from fractions import Fraction

import mpmath
import pytest
from flint import arb_mat, fmpq, fmpz_poly

import certbp
from certbp.conic import interior
from certbp.conic.templates import Template
from certbp.exact.multiprecision import rational
from certbp.exact.systems import System
from certbp.kernel.expression import parse_polynomial
from certbp.kernel.identity import check_identity
from certbp.kernel.lifting import scalar
from certbp.sos.prover import Prover, Settings
from certbp.supervision.clock import Clock

CAMEL = "4*x^2 - 2.1*x^4 + x^6/3 + x*y - 4*y^2 + 4*y^4"
CAMEL_MINIMUM = Fraction("-1.0316284534898773504163654371494029923512")


def product_of_roots(count):
    return "*".join(f"(x - {k})" for k in range(1, count + 1))


def enclosure(objective, *constraints, gap="1e-6", solver=None):
    variables = [name for name in "xyz" if name in objective]
    problem = certbp.Problem(variables=variables, minimize=objective, subject_to=list(constraints))
    verdict = certbp.certify(problem, gap=gap, solver=solver).verdict
    assert verdict.upper - verdict.lower <= Fraction(gap) * max(abs(verdict.upper), 1)
    return verdict.lower, verdict.upper


def prover_for(objective, *constraints, gap=10**6):
    polys = [parse_polynomial(text, "xyz", "") for text in constraints]
    generators = tuple(scalar(f"g{i}", poly, "") for i, poly in enumerate(polys))
    return Prover(System(parse_polynomial(objective, "xyz", ""), generators), Settings(Clock(), gap=fmpq(1, gap)))


def proved(prover, identity):
    system = prover.original
    return check_identity(identity, "", system.objective, {g.name: g for g in system.generators}, set("xyz"))


def test_the_interior_point_method_finds_a_least_eigenvalue_to_sixty_digits():
    """The greatest t for which [[2, 1], [1, 1]] - t I is semidefinite, stated along (1, 0), (0, 1) and (1, 1)."""
    vectors = arb_mat([[1, 0], [0, 1], [1, 1]])
    block = interior.SampledBlock(vectors, vectors)
    problem = interior.Sampled([block], arb_mat([[1], [1], [2]]), arb_mat([[2], [1], [5]]))
    *_, last = interior.iterates(problem, 64, 210, Clock())
    least = rational(last.free[0])
    assert least < 1 and abs(least**2 - 3 * least + 1) < fmpq(1, 10**60)


def test_the_camel_is_enclosed_to_thirty_digits():
    lower, upper = enclosure(CAMEL, gap="1e-30")
    assert lower < CAMEL_MINIMUM < upper + Fraction(1, 10**39)


@pytest.mark.parametrize("relation", ["<=", "=="])
def test_a_disc_and_a_circle_are_enclosed_to_sixty_digits(relation):
    lower, upper = enclosure("x^3 + x*y + 2*y", f"x^2 + y^2 {relation} 1", gap="1e-60")
    assert float(lower) == float(upper) == pytest.approx(-2.1672137732)


def test_a_lone_minimiser_needs_only_doubles_at_any_gap():
    """A solver that is named is the only one to be used."""
    lower, _ = enclosure("x^4 + y^4 + z^4 - 3*x*y*z + x - 2*y^2 + z*x", gap="1e-100", solver="clarabel")
    assert float(lower) == pytest.approx(-4.6740424381)


@pytest.mark.parametrize(
    ("objective", "constraints", "minimum"),
    [
        (product_of_roots(20), [], "-11829086441399994.25833"),
        (product_of_roots(15), ["(x - 8)^2 <= 40"], "-3567498500"),
        ("1e5000*x^4 + x^2 - 2*x", [], "0"),
        ("1e-400*x^4 - x^2 + x", [], "-2.5e399"),
        ("1e5000*x^4 + x^2 - 2*x + y^4 - x*y - y", [], "-0.47247039371"),
        (CAMEL.replace("x", "(x - 1000)").replace("y", "(y + 300)"), [], CAMEL_MINIMUM),
        ("(x - 1e6)^3 + (x - 1e6)*y + 2*y", ["(x - 1e6)^2 + y^2 <= 1"], "-2.1672137732"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_high_degree_and_poor_scaling(objective, constraints, minimum):
    lower, _ = enclosure(objective, *constraints)
    assert abs(lower - Fraction(minimum)) <= max(abs(lower), 1) / 10**5


@pytest.mark.parametrize("seed", range(5))
def test_a_random_polynomial_in_one_variable_agrees_with_its_critical_points(seed):
    draw = random.Random(seed).randint
    poly = math.prod(fmpz_poly([draw(-40, 40), draw(1, 3)]) for _ in range(2 * draw(3, 8))) + fmpz_poly([0, 1])
    coefficients = [int(c) for c in reversed(poly.coeffs())]
    lower, upper = enclosure(" + ".join(f"({c})*x^{k}" for k, c in enumerate(reversed(coefficients))))
    with mpmath.workdps(60):
        slope = [int(c) for c in reversed(poly.derivative().coeffs())]
        critical = mpmath.polyroots(slope, maxsteps=500, extraprec=200)
        least = min(mpmath.polyval(coefficients, root.real) for root in critical)
        assert lower <= Fraction(str(least)) <= upper


def test_a_flat_minimiser_is_placed_to_a_tiny_gap():
    lower, _ = enclosure("x^8 - 8*x^6 + 24*x^4 - 31*x^2 + y^2 - 2*x*y + 16 + x/10^20", gap="1e-30")
    assert float(lower) == pytest.approx(-(2**0.5) * 1e-20, rel=1e-6, abs=0)


def test_a_bound_just_above_the_minimum_gets_no_identity_and_one_just_below_does():
    prover = prover_for(CAMEL)
    prover.explore()
    minimum, step = fmpq(*CAMEL_MINIMUM.as_integer_ratio()), fmpq(1, 10**35)
    assert prover.attempt(Template(6), minimum + step) is None
    assert proved(prover, prover.attempt(Template(6), minimum - step)) == minimum - step


def test_an_infimum_that_is_not_attained_is_found_behind_a_face():
    prover = prover_for("(x + y - 1)^2 + ((x + y - 1)*y - 1)^2 + 1/3")
    assert prover.ceiling(Template(4)) == fmpq(1, 3)
    assert proved(prover, prover.attempt(Template(4), fmpq(1, 3))) == fmpq(1, 3)


def test_an_irrational_infimum_that_is_not_attained_is_approached_to_the_gap():
    """The least z^4 - z is the cube root of -27/256."""
    prover = prover_for("x^2 + (x*y - 1)^2 + z^4 - z", gap=10**30)
    prover.explore()
    bound = fmpq((prover.ceiling(Template(4)) * 10**30).floor(), 10**30)
    assert proved(prover, prover.attempt(Template(4), bound)) == bound
    assert 0 < -(bound**3) - fmpq(27, 256) < fmpq(1, 10**30)
