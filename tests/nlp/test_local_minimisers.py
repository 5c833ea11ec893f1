"""From a polynomial system to its floating minimisers, and on to exact points beside them."""

import numpy as np
import pytest
from flint import fmpq

from certbp.exact.rationals import evaluate
from certbp.exact.systems import System
from certbp.kernel.expression import parse_polynomial
from certbp.kernel.lifting import Generator, lift, scalar
from certbp.nlp.minimiser import Minimiser, digits_for, satisfies
from certbp.nlp.model import NonlinearProgram
from certbp.nlp.multistart import Multistart
from certbp.nlp.rounding import rational_points
from certbp.reading.statement import strict_statement
from certbp.supervision.clock import Clock


def poly(text):
    return parse_polynomial(text, ["x", "y", *(f"x{i}" for i in range(200))], "")


def searched(objective, *rows, starts=20):
    generators = tuple(row if isinstance(row, Generator) else scalar("", poly(row), "") for row in rows)
    search = Multistart(NonlinearProgram(System(poly(objective), generators), Clock()))
    search.descend(search.random_starts(starts))
    return search


@pytest.mark.parametrize("rows", [(), ("2 - x", "2 + x"), ("9 - x^2 - y^2",)], ids=["free", "range", "row"])
def test_minimisers_that_tie_are_all_found(rows):
    lowest = searched("(x^2 - 1)^2 + (y - x)^2", *rows).lowest()
    assert sorted(point.round(4).tolist() for point in lowest) == [[-1, -1], [1, 1]]


def test_a_large_problem_keeps_to_its_ranges():
    objective = " + ".join(f"(x{i} - 2)^2" for i in range(200))
    search = searched(objective, "1 - x0", starts=1)
    assert search.found[0] == pytest.approx(np.array([1] + [2] * 199))


@pytest.mark.parametrize("problem", [("x^3 + y^2",), ("-x - y", "x - 2*y")], ids=["cubic", "linear"])
def test_a_descent_that_diverges_is_no_minimiser(problem):
    search = searched(*problem)
    assert search.escapes
    assert all(np.abs(point).max() < 1 for point in search.found)


def test_a_minimiser_at_the_end_of_a_vast_range_has_not_diverged():
    search = searched("-x", "x", "10^15 - x")
    assert not search.escapes and search.found[0].tolist() == [1e15]


@pytest.mark.parametrize("digits", [30, 150])
def test_rational_points_come_as_close_as_the_gap_asks(digits):
    """The least x + 2y on the unit disc is minus the root of 5."""
    gap, search = fmpq(1, 10**digits), searched("x + 2*y", "1 - x^2 - y^2")
    points = list(rational_points(Minimiser(search.program, search.found[0], digits=digits_for(gap))))
    assert all(satisfies(search.program.system, point) for point in points)
    assert 0 <= 5 - min(evaluate(poly("x + 2*y"), point) for point in points) ** 2 < gap


def test_a_rational_point_lies_inside_a_matrix_constraint():
    search = searched("x + 2*y", Generator("", ((poly("1 + x"), poly("y")), (poly("y"), poly("1 - x"))), ""))
    points = list(rational_points(Minimiser(search.program, search.found[0])))
    assert all(x["x"] ** 2 + x["y"] ** 2 <= 1 for x in points)
    assert float(min(x["x"] + 2 * x["y"] for x in points)) == pytest.approx(-(5**0.5), abs=1e-8)


def test_a_rational_point_lies_at_the_apex_of_one_cone_and_beside_the_edge_of_another():
    """The first row leaves only x = y = 0, and the least a + 2b on the unit disc is minus the root of 5."""
    disc = {"parameters": ["u", "v"], "ball": {"radius": "1"}}
    rows = ["u*x + v*y <= x/5", "u*a + v*b <= 1"]
    document = {"variables": list("abxy"), "minimize": "a + 2*b + x + y", "subject_to": rows, "uncertainty": [disc]}
    model = strict_statement(document).model
    program = NonlinearProgram(System(model.objective, tuple(lift(model.leader_rows))), Clock())
    near = {"a": -(0.2**0.5), "b": -(0.8**0.5), "x": 1e-8, "y": -3e-8, "_L1s1": 1e-9, "_L2s1": 1.0}
    points = list(rational_points(Minimiser(program, np.array([near[name] for name in program.variables]))))
    assert all(satisfies(program.system, point) for point in points)
    assert float(min(evaluate(model.objective, point) for point in points)) == pytest.approx(-(5**0.5), abs=1e-6)
