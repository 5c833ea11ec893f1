"""A solution file stands for every point that would be printed so, and for no other."""

from fractions import Fraction

import pytest
from support import write

from certbp import Problem, audit_solution

MIXED = "Minimize\n o: {}\nSubject To\n c: 3 x + n >= 4\n d: n >= 1\nBounds\n x <= 1\nGenerals\n n\nEnd\n"
CBC = "Optimal - objective value {}\n 1 n {} 0\n"
MIP_START = "objective value: {}\nn {} (obj:2)\n"
BOX = [{"parameters": ["u"], "box": [[0, 1]]}]


def judged(objective, solution):
    return audit_solution(write("m.lp", MIXED.format(objective)), write("m.sol", solution))


@pytest.mark.parametrize("text", [CBC, MIP_START])
def test_a_file_of_integers_alone_is_refuted_only_by_them(text):
    right = judged("x + 2 n", text.format(3, 1))  # at x = 1
    assert right.verdict == "undecided" and "with 0 for each continuous variable" in right.reason
    assert judged("x + 2 n", text.format(8, 4)).verdict == "undecided"
    assert judged("2 n", text.format(8, 4)).verdict == "refuted"
    assert judged("x + 2 n", text.format(-2, -1)).reason == "the solution misses d by 2"


@pytest.mark.parametrize("text", [CBC, MIP_START])
def test_its_zeros_count_only_if_they_give_the_stated_objective(text):
    assert [judged("9 x + 2 n", text.format(stated, 4)).verdict for stated in (8, 17)] == ["confirmed", "undecided"]


@pytest.mark.parametrize(
    "text",
    [
        "solution status: optimal solution found\n" + MIP_START.format(2, 1),
        "Optimal - objective value 2\n 0 x 0 0\n 1 n 1 0\n",
        "Optimal - objective value 2\n 0 c 1 0\n 1 d 1 0\n 1 n 1 0\n",
    ],
)
def test_a_file_that_shows_itself_to_be_whole_omits_only_zeros(text):
    assert judged("x + 2 n", text).reason == "the solution misses c by 3"


def six_digits(**values):
    rows = "".join(f"{i} BS -inf inf {float(value):g} 0 {name}\n" for i, (name, value) in enumerate(values.items()))
    return write("m.sol", f"Columns\nIndex Status Lower Upper Primal Dual Name\n{rows}Rows\nModel status: Optimal\n")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("true", "is_printed_so"), [("999.997", False), ("999.9996", True), ("1000.004", True)])
def test_a_power_of_ten_has_one_more_decimal_on_its_inner_side(sign, true, is_printed_so):
    problem = Problem(variables=["x"], minimize=f"({sign})*x - 1000", subject_to=[f"({sign})*x >= {true}"])
    assert (audit_solution(problem, six_digits(x=sign * 1000)).verdict == "confirmed") == is_printed_so


def test_fifteen_digits_are_fewer_than_a_double_has():
    problem = Problem(variables=["x"], minimize="3*x - 1e10", subject_to=["3*x >= 1e10"])
    files = ("x 3333333333.33333 (obj:3)\n", "x 3333333333.33331 (obj:3)\n")
    assert [audit_solution(problem, write("m.sol", text)).verdict for text in files] == ["confirmed", "refuted"]


@pytest.mark.parametrize(
    ("cost", "rows", "right", "wrong"),
    [
        ("-y", ["y <= x - 1666"], {"y": 2 / 3}, {"y": 0.5}),
        ("y^2", ["y >= 1667 - x"], {"y": 1 / 3}, {"y": 0.5}),
        ("-y", ["y + z == x - 1666", "z >= 0"], {"y": 2 / 3, "z": 0}, {"y": 0.5, "z": 1 / 6}),
        ("-y", ["y <= x - 1666", "0 <= z <= x - 5000/3"], {"y": 2 / 3, "z": 0}, {"y": 0.5, "z": 0}),
        ("-y", ["y^2 <= 6*(x - 1666)"], {"y": 2}, {"y": 1.9}),
        ("-y", ["y + u/3 <= x - 1666"], {"y": 1 / 3}, {"y": 0.3}),
        ("-y", ["(1 + u)*y <= x - 1666"], {"y": 1 / 3}, {"y": 0.3}),
        ("u + (x - 5000/3)*y - z", ["0 <= y <= 1", "0 <= z <= 1"], {"y": 1, "z": 1}, {"y": 1, "z": 0}),
    ],
)
def test_the_leaders_rounding_is_carried_through_the_followers_problem(cost, rows, right, wrong):
    follower = {"variables": list(right), "minimize": cost, "subject_to": rows}
    box = BOX if "u" in cost + "".join(rows) else []
    problem = Problem(
        variables=["x"], maximize="x", subject_to=["0 <= 3*x <= 5000"], follower=follower, uncertainty=box
    )
    x = Fraction(5000, 3)
    assert audit_solution(problem, six_digits(x=x, **right)).verdict == "confirmed"
    found = audit_solution(problem, six_digits(x=x, **wrong))
    assert (found.verdict, found.violation.constraint) == ("refuted", "the follower's optimality")


def test_an_answer_that_only_the_leaders_rounding_opens_refutes_nothing():
    follower = {"variables": ["y"], "binary": ["y"], "maximize": "y", "subject_to": ["y <= x + 0.333333"]}
    problem = Problem(variables=["x"], maximize="x", subject_to=["0 <= 3*x <= 2"], follower=follower)
    assert audit_solution(problem, six_digits(x=2 / 3, y=0)).verdict == "confirmed"
