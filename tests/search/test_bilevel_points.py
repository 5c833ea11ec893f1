"""Points for any follower and any robust row, found and checked without a tree."""

import itertools
import math
import random
from fractions import Fraction

import pytest
from flint import fmpq
from instances import instance
from searching import context_at

from certbp import Problem, certify, check_point
from certbp.api.certifying import start
from certbp.api.problem import statement_of
from certbp.conic.barrier import least_on_spectrahedron
from certbp.exact.rationals import evaluate
from certbp.kernel.polynomial import Poly
from certbp.kernel.psd import is_definite
from certbp.kernel.sets import pairing, read_set
from certbp.search.heuristics.local import BilevelPoints
from certbp.search.incumbent import Request
from certbp.search.lower_level.multipliers import stationary_multipliers
from certbp.search.lower_level.responses import Responses, worst_scenario
from certbp.search.plugin import Context
from certbp.supervision.clock import Clock

INTERVAL = {"parameters": ["u"], "box": [["-1", "1"]]}
DISC = {"parameters": ["u", "v"], "ball": {"radius": "1"}}
MATRIX_DISC = {"parameters": ["u", "v"], "psd": [["1 + u", "v"], ["v", "1 - u"]]}


def level(variables, objective, *rows, **more):
    return {"variables": variables.split(), "minimize": objective, "subject_to": list(rows), **more}


def problem(leader, follower=None, *sets):
    return Problem.from_dict(leader | ({"follower": follower} if follower else {}) | {"uncertainty": list(sets)})


def context_of(*parts):
    return Context(start(statement_of(problem(*parts)), Request(), Clock()))


def found(*parts, relaxed=None):
    context = context_at(context_of(*parts).incumbent, relaxed)
    BilevelPoints(context).process(context.root)
    return context.incumbent


def assert_just_above(incumbent, value):
    assert -1e-12 <= float(incumbent.upper) - value <= 1e-7 * max(1, abs(value))


TWO_WELLS = level("x", "x + y", "-1 <= x <= 1"), level("y", "(y^2 - 1)^2 + x*(y^3 - 3*y)", "-1.5 <= y <= 1.5")


def test_a_global_answer_is_accepted_with_a_nested_proof():
    answer = check_point(problem(*TWO_WELLS), {"x": "1/2", "y": 1})
    assert answer.holds and "optimal" in answer.certificate.to_dict()["point"]


def test_a_local_answer_is_refuted_by_the_better_one():
    answer = check_point(problem(*TWO_WELLS), {"x": "1/2", "y": -1})
    assert answer.holds is False
    assert answer.certificate.to_dict()["exclusions"][0]["better"] == {"y": "1"}


def test_an_integer_follower_is_checked_among_whole_answers():
    given = problem(level("x", "x"), level("y", "-y", "2*y <= x", "y >= 0", integer=["y"]))
    assert [check_point(given, {"x": 5, "y": y}).holds for y in (1, 2, "5/2", 3)] == [False, True, False, False]


def test_a_priced_follower_needs_only_multipliers():
    answer = check_point(problem(level("p", "-p*y"), level("y", "(p - 2)*y", "0 <= y <= 3")), {"p": 1, "y": 3})
    assert [(m.row, m.weight) for m in answer.multipliers] == [("F2", 1)]


def test_a_row_that_is_not_affine_is_proved_or_broken_at_a_scenario():
    given = problem(level("x", "x", "x >= u - u^2"), None, INTERVAL)
    assert check_point(given, {"x": "1/4"}).holds
    assert check_point(given, {"x": "6/25"}).certificate.to_dict()["exclusions"][0]["at"] == {"u": "1/2"}


def test_a_worst_case_objective_is_evaluated():
    verdict = check_point(problem(level("x", "(x - u)^2"), None, INTERVAL), {"x": 2}).certificate.verdict
    assert verdict.upper == 9


def test_an_irrational_worst_cost_is_solved_for():
    follower = level("a b", "(u - 3)*a + (v - 3)*b", "0 <= a <= 1", "0 <= b <= 1")
    given = problem(level("x", "x + a"), follower, DISC)
    assert check_point(given, {"x": 0, "a": 1, "b": 1}).holds
    assert check_point(given, {"x": 0, "a": 1, "b": 0}).holds is False


def test_the_response_is_the_global_optimum():
    responses = Responses(context_of(*TWO_WELLS).incumbent)
    assert [round(responses.best({"x": x}).values["y"], 9) for x in (0.1, -0.1)] == [1, -1]
    assert Responses(context_of(level("x", "x"), level("y", "y^2", "y^2 <= x")).incumbent).best({"x": -1}) is None


def test_the_worst_scenario_is_short():
    context = context_of(level("x", "x", "x >= u - 3*u^2"), None, INTERVAL)
    assert worst_scenario(context, context.model.leader_rows[0], {"x": 0.0}) == {"u": fmpq(1, 6)}


def test_a_tie_goes_to_the_leader():
    assert found(*TWO_WELLS).upper == -2
    assert found(level("x", "x^2 - y", "-1 <= x <= 1"), level("y", "x*y", "0 <= y <= 1")).upper == -1


def test_an_irrational_answer_with_a_mirror_image():
    incumbent = found(level("x", "x + y^2", "3 <= x <= 4"), level("y", "y^4 - x*y^2", "-3 <= y <= 3"))
    assert incumbent.upper == fmpq(9, 2) and "equations" in incumbent.point


@pytest.mark.parametrize("whole", [False, True], ids=["continuous", "mixed"])
def test_a_global_answer_is_proved_in_its_neighbourhood_and_by_a_step_outside(whole):
    """The follower's deeper well lies at a root of 4y^3 - 4y + x = 0, which at x = 1/2 is near -1.0575."""
    follower = level("y", "(y^2 - 1)^2 + x*y", "-2 <= y <= 2")
    if whole:
        follower = level("y n", "(y^2 - 1)^2 + x*y + (n - 1)^2", "-2 <= y <= 2", "0 <= n <= 2", integer=["n"])
    certificate = certify(problem(level("x", "y", "x == 1/2"), follower))
    assert certificate.to_dict()["point"]["optimal"]["steps"][-1]["assume"]
    assert float(certificate.verdict.upper) == pytest.approx(-1.05745377, abs=1e-6)


def test_an_irrational_answer_on_a_circle():
    incumbent = found(level("x", "x + a", "1 <= x <= 2"), level("a b", "a + x*b", "a^2 + b^2 == 1"))
    assert_just_above(incumbent, 1 - math.sqrt(1 / 2))


def test_an_answer_with_no_multipliers():
    assert found(level("x", "(x - 1)^2 + y^2", "-9 <= x <= 9"), level("y", "x^2*y", "y^2 <= 0")).upper == 0


@pytest.mark.parametrize(("region", "shape"), [(DISC, "equations"), (MATRIX_DISC, "confined")])
def test_a_follower_on_a_disc(region, shape):
    follower = level("a b", "-a - b", "(2 + u)*a + (2 + v)*b <= x", "a >= 0", "b >= 0")
    incumbent = found(level("x", "-a", "1 <= x <= 2"), follower, region)
    assert_just_above(incumbent, -2 / (4 + math.sqrt(2)))
    assert shape in incumbent.point


def test_a_quadratic_follower_whose_worst_scenario_moves():
    incumbent = found(level("x", "-y", "1 <= x <= 2"), level("y", "(y - 9)^2", "u*y - 4*u^2 <= x/4"), INTERVAL)
    assert_just_above(incumbent, -math.sqrt(8))
    assert "confining" in incumbent.point


def test_a_best_fit_is_exact():
    assert found(level("a b t", "t", "-t <= u^3 - a - b*u <= t"), None, INTERVAL).upper == fmpq(1, 4)


def test_a_better_answer_is_shut_out_by_a_small_step():
    follower = level("y", "y", "y >= x", "0 <= y <= 1", integer=["y"])
    assert_just_above(found(level("x", "x - y", "0 <= x <= 1"), follower, relaxed={"x": 0.5, "y": 1.0}), -1)


def test_a_ray_with_constant_multipliers():
    assert found(level("x z", "z - x*y", "1 <= z <= 2"), level("y", "z*y", "y >= x")).ray


@pytest.mark.parametrize("seed", range(4))
def test_integer_responses_agree_with_enumeration(seed):
    draw = random.Random(seed).randint
    cost = f"{draw(-3, 3)}*a*b + {draw(-3, 3)}*a*x + {draw(-5, 5)}*b + {seed % 2}*a^2"
    row = f"{draw(1, 4)}*a + {draw(-3, 3)}*b <= x"
    context = context_of(level("x", "x"), level("a b", cost, row, "0 <= a <= 4", "0 <= b <= 4", integer=["a", "b"]))
    model, responses = context.model, Responses(context.incumbent)
    for x in range(5):
        points = ({"x": fmpq(x), "a": fmpq(a), "b": fmpq(b)} for a, b in itertools.product(range(5), repeat=2))
        costs = [evaluate(model.follower_cost, p) for p in points if evaluate(model.follower_rows[0].poly, p) >= 0]
        assert responses.best({"x": x}).cost == pytest.approx(float(min(costs)))


def test_the_dual_of_a_spectrahedron_is_sharp():
    (block,) = read_set(MATRIX_DISC, "set", 1).blocks
    linear = Poly.variable("u") + Poly.variable("v")
    member, dual = least_on_spectrahedron(block, linear, {"u": fmpq(0), "v": fmpq(0)}, Clock())
    lower = [line[: i + 1] for i, line in enumerate(dual)]
    bound = linear - pairing(block, lower)
    assert is_definite(lower) and not bound.degree
    assert 0 <= Fraction(str(evaluate(linear, member) - bound.constant)) < Fraction(1, 10**20)


def from_choice(name, choice):
    incumbent = start(statement_of(Problem.from_dict(instance(name))), Request(), Clock())
    context = context_at(incumbent, dict(zip(incumbent.model.leader_variables, choice, strict=True)))
    BilevelPoints(context).process(context.root)
    return float(context.incumbent.upper)


def test_a_linear_follower_with_a_single_feasible_answer_is_optimal_there():
    assert from_choice("linear 5 2 6 ball", [10, 0, 23 / 6, 10, 0]) == pytest.approx(-436 / 3, rel=1e-7)


def test_a_point_comes_within_the_gap_of_a_limit_that_has_no_multipliers():
    choice = [0.811215, 6.1312509, 6.9028439, 10, 8.306181]
    assert from_choice("convex 5 2 4 ball", choice) == pytest.approx(130.92164, rel=2e-7)


def test_a_row_that_is_concave_in_the_parameters_of_a_psd_set():
    """Its nested problem is convex, and has a matrix among its constraints."""
    verdict = certify(problem(level("x", "-x - x*u^2/2", "-2 <= x <= 3/2"), None, MATRIX_DISC)).verdict
    assert (verdict.status, verdict.lower) == ("optimal", Fraction(-3, 2))


@pytest.mark.parametrize("rows", [["x*(1/2 - u) <= 0"], ["w + x*u^2 >= 5/4 + x"]])
def test_a_row_that_is_tight_whatever_the_answer_does_not_excuse_the_follower(rows):
    """Fritz John's conditions then hold at every answer, so another answer has to cut the poor ones off."""
    follower = level("y w", "y", "-2 <= y <= 1", "0 <= w <= 5/4", *rows)
    verdict = certify(problem(level("x", "-x - y", "0 <= x <= 1"), follower, DISC)).verdict
    assert (verdict.status, verdict.lower) == ("optimal", 2)


def test_an_infimum_just_beyond_the_last_of_many_whole_answers():
    follower = level("y", "y", "y >= 2*x - 1", "-50 <= y <= 50", integer=["y"])
    verdict = certify(problem(level("x", "x - y", "0 <= x <= 20"), follower)).verdict
    assert verdict.lower <= Fraction(-39, 2) < verdict.upper <= verdict.lower + Fraction(2, 10**5)


def test_multipliers_that_do_not_exist_are_not_chased_past_the_limit_on_digits():
    # The row leaves only the ray y1 = 0, y2 <= 0. Ever longer scenarios block each descent, and none blocks them all.
    follower = {"variables": ["y1", "y2"], "minimize": "y1", "subject_to": ["u*y1 + (v + 1)*y2 <= 0"]}
    problem = Problem(variables=[], minimize="y2^2", follower=follower, uncertainty=[DISC])
    incumbent = start(statement_of(problem), Request(), Clock())
    assert stationary_multipliers(incumbent, {"y1": fmpq(0), "y2": fmpq(0)}) is None
