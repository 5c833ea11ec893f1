"""Forms on an orthant, or on another simplicial cone."""

import pytest

import certbp
from certbp.conic.templates import Template
from certbp.exact.systems import System
from certbp.kernel.expression import parse_polynomial
from certbp.kernel.identity import check_identity
from certbp.kernel.lifting import scalar
from certbp.sos.prover import Prover, Settings
from certbp.supervision.clock import Clock


def schur(power, a="a", b="b", c="c"):
    return " + ".join(f"{x}^{power}*({x} - {y})*({x} - {z})" for x, y, z in ((a, b, c), (b, c, a), (c, a, b)))


def certified(objective, constraints, variables="abc", **options):
    problem = certbp.Problem(variables=list(variables), minimize=objective, subject_to=constraints)
    return certbp.certify(problem, **options).verdict


ORTHANT = ["a >= 0", "b >= 0", "c >= 0"]


@pytest.mark.parametrize(
    ("objective", "constraints", "minimum"),
    [
        (schur(3), ORTHANT, 0),
        (schur(5) + " + 7", ORTHANT, 7),
        (schur(3, "(2*a)", "(3*b)"), ORTHANT, 0),
        (schur(3, "(a - b)", "(b - c)", "(c - 1)"), ["a >= b", "b >= c", "c >= 1"], 0),
    ],
    ids=["degree 5", "degree 7", "other units", "another cone"],
)
def test_schurs_inequality_is_proved_exactly(objective, constraints, minimum):
    verdict = certified(objective, constraints)
    assert verdict.lower == verdict.upper == minimum


def test_a_solved_equation_and_a_weaker_bound():
    verdict = certified(schur(3, c="d"), [*ORTHANT, "d == c"], "abcd", bound=-1)
    assert verdict.lower >= -1


@pytest.mark.parametrize("multiplier", range(6))
def test_every_multiplier_becomes_an_identity_that_the_checker_knows(multiplier):
    """Beyond the form's own degree that takes a higher power."""
    form = parse_polynomial("a^2 - 4*a*b + 4*b^2", "ab", "")
    generators = {name.upper(): scalar(name.upper(), parse_polynomial(name, "ab", ""), "") for name in "ab"}
    prover = Prover(System(form, tuple(generators.values())), Settings(Clock()))
    identity = prover.attempt(Template(2 + multiplier, multiplier=multiplier, orthant=True), form.constant)
    assert check_identity(identity, "", form, generators, set("ab")) == 0
    assert identity.get("power") == [None, "2", "2", "4", "4", "4"][multiplier]


def test_a_form_that_is_negative_somewhere_gets_no_bound():
    assert certified(schur(3) + " - a^2*b^2*c/1000", ORTHANT, bound=0).lower is None
