"""Points under non-linear equations, and the heuristic that finds points for a spatial tree."""

import itertools
import random

import pytest
from flint import fmpq
from searching import context_at

from certbp.exact.rationals import evaluate, exact
from certbp.exact.systems import System
from certbp.reading.statement import strict_statement
from certbp.search.heuristics.exact_repair import repair
from certbp.search.heuristics.local import SHARE, LocalPoints
from certbp.search.heuristics.observation import observe
from certbp.search.incumbent import Incumbent, Request
from certbp.search.plugin import Context
from certbp.sos.prover import Prover, Settings
from certbp.supervision.clock import Clock

ROOT_2, ROOT_3 = 2**0.5, 3**0.5


def incumbent_for(variables, objective, *rows, request=Request(), **more):  # noqa: B008
    document = {"variables": list(variables), "minimize": objective, "subject_to": list(rows), **more}
    model = strict_statement(document).model
    return Incumbent(model, [{} for _ in model.sets], request, Clock())


def searched(incumbent, relaxed=None, nodes=1):
    context = context_at(incumbent, relaxed)
    heuristic = LocalPoints(context)
    for _ in range(nodes):
        heuristic.process(context.root)
    return incumbent


def repaired(incumbent, **floats):
    point, loss = {name: exact(float(value)) for name, value in floats.items()}, fmpq(1, 10**8)
    repair(incumbent, point, loss=loss)
    return incumbent


@pytest.mark.parametrize("digits", [6, 40, 150])
def test_a_solved_point_comes_as_close_as_the_gap_asks(digits):
    gap = fmpq(1, 10**digits)
    incumbent = searched(incumbent_for("xy", "x + y", "x^2 + y^2 == 3", request=Request(gap=gap)))
    assert "equations" in incumbent.point
    assert incumbent.upper < 0 < 6 - incumbent.upper**2 < gap


@pytest.mark.parametrize(
    ("objective", "rows", "value"),
    [
        ("x^2 + y^2", ["(10*x^2 + 28*x*y + 20*y^2)*(10*x^2 - 28*x*y + 20*y^2) == 1"], fmpq(1, 20)),
        ("x*y", ["x^2 + y^2 == 3"], fmpq(-3, 2)),
        ("x*y", ["x^2 + y^2 <= 3"], fmpq(-3, 2)),
        ("(x^2 + y^2 - 3)^2 + 1/3", [], fmpq(1, 3)),
        ("(x^2 - 2)^2 + (y^2 - x - 3)^2", [], 0),
    ],
)
def test_a_rational_value_is_reached_exactly_at_an_irrational_point(objective, rows, value):
    assert searched(incumbent_for("xy", objective, *rows)).upper == value


@pytest.mark.parametrize(
    "rows",
    [
        ["x^2 == 2", "y^2 == 3", "3*x^2 == 2*y^2"],
        ["x^2 == 2", "y^2 == 3", "y*(x^2 - 2) + x*(y^2 - 3) == 0"],
        ["x^2 >= 2", "2*x^2 <= 4", "y^2 == 3"],
        ["(x^2 - 2)*(x + y) == 0", "(y^2 - 3)^2 == 0"],
        ["x^2 + y^2 == 5", "x^2*y^2 == 6", "x^4 + y^4 >= 13", "x^4 + y^4 <= 13"],
    ],
)
def test_dependent_and_degenerate_rows_hold_at_a_solved_point(rows):
    incumbent = repaired(incumbent_for("xy", "x + y", *rows), x=ROOT_2, y=ROOT_3)
    assert float(incumbent.upper) == pytest.approx(ROOT_2 + ROOT_3, abs=1e-12)


def test_rows_that_only_nearly_agree_give_no_point():
    rows = ["x^2 == 2", "y^2 == 3", "x^2 + y^2 == 5 + 1/10^30"]
    assert repaired(incumbent_for("xy", "x + y", *rows), x=ROOT_2, y=ROOT_3).point is None


def test_a_vertex_that_is_cut_off_by_a_hair_is_left_inwards():
    rows = ["x^2 >= 2", "y^2 >= 3", "x^2 + y^2 >= 5 + 1/10^14"]
    incumbent = repaired(incumbent_for("xy", "x + y", *rows), x=ROOT_2, y=ROOT_3)
    assert "radius" not in incumbent.point
    assert float(incumbent.upper) == pytest.approx(ROOT_2 + ROOT_3, abs=1e-8)


def test_polishing_finds_the_exact_minimiser_and_its_value():
    incumbent = incumbent_for("xy", "(3*x - 1)^2 + (3*x - 1)^4 + y", "y >= 1")
    assert repair(incumbent, {"x": exact(0.3331), "y": exact(1.0)}, polish=True) == (1, True)
    assert incumbent.values == {"x": fmpq(1, 3), "y": 1}


def test_a_point_at_which_the_follower_is_not_optimal_is_not_repaired():
    follower = {"variables": ["y"], "minimize": "y", "subject_to": ["x <= y <= 9"]}
    incumbent = incumbent_for("x", "x^2 - y", follower=follower)
    assert repaired(incumbent, x=1, y=5).point is None
    assert repaired(incumbent, x=1, y=1).upper == 0


def test_bilinear_equations_get_a_rational_point():
    incumbent = incumbent_for("pxy", "x", "p*x + p*y == 7", "p*x - y == 1")
    y = (7 - 1) / (1 + ROOT_2)
    assert "radius" not in repaired(incumbent, p=ROOT_2, x=(1 + y) / ROOT_2, y=y).point


@pytest.mark.parametrize(
    ("region", "reach"), [({"box": [["-1", "1"]] * 2}, 2), ({"ball": {"radius": "1"}}, ROOT_2)], ids=["box", "ball"]
)
def test_a_solved_point_meets_robust_rows(region, reach):
    """The worst case of the last row is x <= 3 / (1 + reach)."""
    sets = [{"parameters": ["u", "v"], **region}]
    incumbent = incumbent_for("xy", "-x + y", "y^2 + x^2 == 3", "x >= 0", "(1 + u + v)*x <= 3", uncertainty=sets)
    x = min(3 / (1 + reach), 1.5**0.5)
    assert float(searched(incumbent).upper) == pytest.approx(-x - (3 - x * x) ** 0.5, abs=1e-6)


def test_a_solved_point_keeps_the_follower_optimal():
    follower = {"variables": ["y"], "minimize": "y", "subject_to": ["y >= x", "y >= -2*x", "y <= 9"]}
    incumbent = searched(incumbent_for("x", "-y", "x^2 + y^2 == 3", follower=follower), nodes=50)
    assert incumbent.point["multipliers"] == [{"row": "F2", "weight": "1"}]
    assert float(incumbent.upper) == pytest.approx(-2 * 0.6**0.5, abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_small_integer_problems_reach_the_optimum_of_enumeration(seed):
    chance, names = random.Random(seed), "abcd"

    def quadratic():
        pairs = itertools.combinations_with_replacement([*names, "1"], 2)
        return " + ".join(f"({chance.randint(-5, 5)})*{p}*{q}" for p, q in pairs)

    ranges = [f"-2 <= {name} <= 2" for name in names]
    incumbent = incumbent_for(
        [*names, "t"], "t", f"t >= {quadratic()}", f"{quadratic()} <= 3", *ranges, integer=[*names]
    )
    epigraph, row = (row.poly for row in incumbent.model.leader_rows[:2])
    points = (
        dict(zip([*names, "t"], map(fmpq, (*p, 0)), strict=True)) for p in itertools.product(range(-2, 3), repeat=4)
    )
    assert searched(incumbent, nodes=200).upper == min(-evaluate(epigraph, p) for p in points if evaluate(row, p) >= 0)


def test_a_mixed_integer_linear_problem_starts_from_its_optimum():
    """Two of the four depots must open, and the second and the fourth are the cheapest pair."""
    rows = [row for n, x in zip("abcd", "wxyz", strict=True) for row in (f"0 <= {n} <= 1", f"0 <= {x} <= 7*{n}")]
    cost = "30*a + 11*b + 29*c + 13*d + w + 2*x + y + 3*z"
    assert searched(incumbent_for("abcdwxyz", cost, *rows, "w + x + y + z == 10", integer=[*"abcd"])).upper == 47


def test_a_whole_relaxed_point_gives_the_exact_optimum_of_the_linear_rest():
    """No local search meets this equation, so the point can only come from the relaxation."""
    rows = ["n^2 + m^2 == 1000003^2 + 999983^2", "7*x >= n", "n - m == 20", "n >= 0", "n*m*x >= 0"]
    incumbent = searched(
        incumbent_for("nmx", "x", *rows, integer=["n", "m"]), {"n": 1000003, "m": 999983, "x": 142857.5}
    )
    assert incumbent.upper == fmpq(1000003, 7)


def test_calls_that_find_nothing_keep_to_their_share_of_the_work():
    incumbent = incumbent_for("xy", "x*y", "x^2 + y^2 <= 2")
    context = context_at(incumbent, {"x": 2.0, "y": -2.0})
    heuristic = LocalPoints(context)
    heuristic.process(context.root)
    before, nodes, each = incumbent.clock.work, 300, 0.002
    for _ in range(nodes):
        incumbent.clock.work += each
        heuristic.process(context.root)
    assert incumbent.upper == -1
    assert 0 < incumbent.clock.work - before - nodes * each < 1.2 * SHARE * nodes * each


def test_a_fractional_minimiser_does_not_lower_the_cutoff():
    context = Context(incumbent_for("n", "(2*n - 1)^2", integer=["n"]))
    prover = Prover(System(context.model.objective), Settings(context.clock))
    prover.explore()
    observe(context.cutoff, prover, lambda minimiser: True)
    assert prover.minimisers()[0].value == 0
    assert context.cutoff.estimate is None
