"""From floats to rationals: faces, sparsity, solvers, and the public rounding function."""

import itertools
import random
from fractions import Fraction

import pytest
from flint import fmpq
from instances import instance
from support import expanded, load, run, stored

import certbp
from certbp.conic.faces import Zero, through_zeros
from certbp.conic.model import Equations
from certbp.conic.rounding.projection import Projector
from certbp.conic.rounding.rounder import Rounder
from certbp.conic.rounding.writing import in_own_variables, terms_json
from certbp.conic.templates import Template, Templates
from certbp.exact.rationals import evaluate, null_space
from certbp.exact.systems import System
from certbp.kernel.expression import parse_polynomial
from certbp.kernel.identity import sum_of_terms
from certbp.kernel.polynomial import Poly
from certbp.reading.statement import table_statement
from certbp.supervision.clock import Clock


def plain(objective, *rows, variables="xyz"):
    return expanded(certbp.Problem(variables=list(variables), minimize=objective, subject_to=rows))


def program_for(poly, template):
    return Templates(System(poly)).program(template, poly, None)


@pytest.mark.parametrize("seed", range(12))
def test_planted_rational_zeros_are_recovered(seed):
    rng = random.Random(seed)
    count, degree = rng.choice([(1, 4), (2, 2), (2, 3), (3, 2)])
    names, size = "xyz"[:count], rng.choice([3, 100, 10_000])
    monomials = [m for k in range(degree + 1) for m in itertools.combinations_with_replacement(names, k)]
    zeros = [
        {v: fmpq(rng.randint(-2 * size, 2 * size), rng.randint(size // 2 + 1, size)) for v in names}
        for _ in range(rng.randint(1, 3))
    ]
    values = [[evaluate(Poly({m: fmpq(1)}), zero) for m in monomials] for zero in zeros]
    vanishing = [Poly(dict(zip(monomials, vector, strict=True))) for vector in null_space(values, len(monomials))]
    squares = [Poly.sum(poly * rng.randint(-5, 5) for poly in vanishing) ** 2 for _ in range(len(vanishing) + 2)]
    verdict = certbp.certify(plain(str(Poly.sum(squares) + fmpq(2, 7)), variables=names)).verdict
    assert (verdict.status, verdict.lower) == ("optimal", Fraction(2, 7))


@pytest.mark.parametrize(
    ("objective", "rows", "minimum"),
    [
        ("(x^2 + 2*y^2 - 3)^2*(1 + x^2) + (z - x*y)^2 + 5/7", [], "5/7"),  # an irrational curve
        ("(x^2 - 2)^4 + (y - x)^2", [], "0"),  # a flat irrational minimiser
        ("(x^2 + y^2 + z^2)^2 - 3*(x^3*y + y^3*z + z^3*x)", [], "0"),
        ("1e-12*(x^4 - 2*x^2) + 1e9*(y - 3)^2", [], "-1e-12"),
        ("x", ["x^3 >= y^2"], "0"),  # a cusp, where no plain identity exists
        ("x + y + z", ["x*y*z == 1", "x >= 0", "y >= 0", "z >= 0"], "3"),
    ],
)
def test_singular_gram_matrices(objective, rows, minimum):
    assert certbp.certify(plain(objective, *rows), bound=minimum).verdict.lower == Fraction(minimum)


def test_a_kernel_with_large_denominators_is_found_with_no_minimiser():
    text = "(x^2 - 123457/98765*x*y - 3)^2 + (y^2 + 65537/54321*x - 2)^2"
    found = Rounder(None, Clock()).solve(program_for(parse_polynomial(text, "xy", ""), Template(4)))
    assert [len(term.gram) for term in found.terms] == [2]


def test_newton_polytope_and_sign_symmetry_shrink_the_basis():
    poly = parse_polynomial("x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1", "xy", "")
    assert Equations(program_for(poly, Template(6))).without_forced_zeros().orders == [1, 1, 1, 1]


def test_term_sparsity_splits_a_block_that_symmetry_does_not():
    poly = parse_polynomial("x^4 + y^4 + z^4 + x*y*z + x + y^3 + 9", "xyz", "")
    dense, split = (max(Equations(program_for(poly, Template(4, sparsity=kind))).orders) for kind in ("dense", "terms"))
    assert split < dense


def test_a_long_identity_is_written_as_matrices():
    found = Rounder(None, Clock()).solve(program_for(parse_polynomial("x^4 + y^4 + x*y + 1", "xy", ""), Template(4)))
    terms = [in_own_variables(term, {}) for term in found.terms]
    short, long = terms_json(terms), terms_json(terms * 1000)[: len(terms)]
    assert str(long).count("'gram'") > str(short).count("'gram'")
    assert sum_of_terms(long, "", {}, None, "xy") == sum_of_terms(short, "", {}, None, "xy")


def test_a_chain_is_proved_in_small_blocks():
    certificate = certbp.certify(expanded(certbp.Problem.from_dict(instance("chain 160"))), bound=1)
    assert certificate.verdict.lower == 1
    assert max(len(term["basis"]) for term in certificate.to_dict()["proof"]["nodes"][0]["identity"]["terms"]) <= 6


def test_the_dense_basis_is_tried_where_the_cliques_fail():
    problem = plain("x^4 + (x*y - 1)^2 + y^2*z^2 + (z^2 - 1)^2")
    verdict = certbp.certify(problem, bound="0.8").verdict
    assert verdict.lower == Fraction(4, 5)


def test_a_long_face_is_corrected_by_sparse_elimination():
    poly = table_statement(instance("chain 40")).model.objective - 1
    ones = dict.fromkeys(poly.variables, fmpq(1))
    program = through_zeros(program_for(poly, Template(4, sparsity="cliques")), [Zero(ones)], Clock())
    projector = Projector(Equations(program))
    assert max(len(nucleus.rows) for nucleus in projector.nuclei) > 100
    assert not any(projector.residual(projector.correct([fmpq(1, 3)] * projector.equations.width)))


def test_a_dense_block_ships_a_factor():
    certificate = certbp.certify(certbp.Problem.from_dict(instance("dense 10 1")), bound=0)
    assert certificate.verdict.lower == 0 and '"factor"' in certificate.text and len(certificate.text) < 60_000


@pytest.mark.parametrize(("name", "most"), [("thirds", 2), ("harrison-sphere", 2), ("chebyshev-7", 1)])
def test_simple_problems_get_simple_proofs(name, most):
    (identity,) = certbp.certify(load(f"polynomial/{name}")).identities()
    assert sum(len(term.squares or ()) for term in identity.terms) <= most


@pytest.mark.parametrize(("text", "bound"), [("3 + (x*y - 1)^2/2 + 1/4*x^6", 3), ("(x - y)^2 - 2e-1", Fraction(-1, 5))])
def test_written_squares_are_read_off(text, bound):
    certificate = certbp.certify(certbp.Problem(variables=["x", "y"], minimize=text), bound=bound)
    (identity,) = certificate.identities()
    assert certificate.verdict.lower == bound
    assert sum(len(term.squares) for term in identity.terms) == text.count("^")


@pytest.mark.parametrize("text", ["1 - (x - 1)^2", "(x)*(x - 1)^2 + 1"])
def test_what_only_looks_like_squares_proves_nothing(text):
    assert certbp.certify(certbp.Problem(variables=["x"], minimize=text), bound=1).verdict.lower is None


def test_solver_option():
    assert (
        run("certify", stored("robust/paper-4-3"), "--form", "unit", "--solver", "scs", "--json").record["lower"]
        == "-2"
    )
    outcome = run("certify", stored("robust/paper-4-3"), "--solver", "HIGHS")
    assert outcome.status == 2 and "CLARABEL" in outcome.err


def test_a_relaxation_too_large_for_memory_is_not_tried():
    names = [f"x{i}" for i in range(30)]
    problem = certbp.Problem(variables=names, minimize=f"({' + '.join(names)})^2 + x0*x1", subject_to=["x0 >= 0"])
    relaxation = certbp.relax_paper(problem, 12)
    assert relaxation.value is None and "GB of memory" in relaxation.certificate.notes[0]
