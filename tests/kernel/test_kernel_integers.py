"""Integer variables: their declaration, rounded splits and goals, gaps, whole points, and fractional exclusions."""

import pytest
from forging import (
    Rule,
    against,
    assert_enforced,
    assert_verdict,
    box,
    certificate,
    each,
    follower,
    identity,
    interval,
    linear,
    multiplier,
    problem,
    proved_2,
    reached,
    sign,
    square,
    text_of,
    version_2,
    whole,
)

from certbp.kernel.problem import read_model
from certbp.kernel.verdict import verify

NOT_IN_FORCE = "is not a generator that may be used here"
NOT_NEGATIVE = "the sum is not shown to be negative on the ranges"
REMAINDER = "is not a non-negative quadratic"
NEEDS_2 = "needs format version 2"

GOAL = interval({"goal": 1})
PLANE = problem("x", variables="x y")
LED = problem("y", "0 <= x <= 1", follower=follower("y", "2*y <= x"))  # y = x/2
ARCH = problem("x^2 - x")  # 0 at best on the integers, and -1/4 between them


def stated(about):
    return version_2(certificate(about))


def between(row, split, first, second, integer="x y"):
    """The claim that no point meets the equation `row`, which is added to each case with these weights."""
    leaves = ({"empty": {"case1": 1, "L1": weight}} for weight in (first, second))
    return proved_2(whole(problem("x", row, variables="x y"), integer), None, sign(split), *leaves)


def halved(name):
    """The claim that the variable cannot be 1/2."""
    leaves = ({"empty": {"case1": 1, "L1": weight}} for weight in (-1, 1))
    about = whole(LED | {"subject_to": [f"2*{name} == 1"]}, "x")
    return proved_2(about, None, sign(f"2*{name} - 2"), *leaves)


def rounds_to(split, holds, fails):
    """Each case of the split is exactly this polynomial, as an identity with nothing to spare shows."""
    about = whole(problem("x", f"-({holds}) - 1 >= 0", f"-({fails}) - 1 >= 0", variables="x y"), "x y")
    leaves = ({"identity": identity(None, square(1, "case1"), square(1, row))} for row in ("L1", "L2"))
    return proved_2(about, None, sign(split), *leaves)


def half_line(objective, bound, integer="x y"):
    return proved_2(whole(problem(objective, "2*x >= 1", "y >= 0", variables="x y"), integer), bound, GOAL)


def confined(x):
    sides = {"+y": [multiplier("F1")], "-y": [multiplier("cost")]}
    about = whole(problem("x", follower=follower("y", "y <= 0")), "x")
    return reached(about, {"x": x, "y": 0}, radius=0, confined=sides)


def confined_answer(radius):
    sides = {"+y": [multiplier("F1")], "-y": [multiplier("cost")]}
    about = problem("x", follower=whole(follower("y", "y <= 0"), "y"))
    return reached(about, {"x": 1, "y": 0}, radius=radius, confined=sides)


def fractional(about, name, **point):
    return version_2(certificate(about, exclusions=[{"point": point, "fractional": name}]))


DECLARATIONS = [
    *against(
        stated(whole(PLANE, "x", "y")),
        "unknown",
        ("an integer is a variable", stated(whole(PLANE, "x z")), "'z' is not one of problem.variables"),
        ("a binary is a variable", stated(whole(PLANE, "x", "z")), "'z' is not one of problem.variables"),
        ("an integer is listed once", stated(whole(PLANE, "x x")), "listed twice"),
        ("an integer is not also binary", stated(whole(PLANE, "x", "x")), "listed twice"),
        ("integers are a list", stated(PLANE | {"integer": "x"}), "expected a list"),
        ("binaries are a list", stated(PLANE | {"binary": {"x": "x"}}), "expected a list"),
        ("a parameter is no integer", stated(whole(problem("x", sets=[box(u=(0, 1))]), "u")), "is not one of"),
        ("version 1 has no integers", certificate(whole(PLANE, "x")), NEEDS_2),
        ("version 1 has no binaries", certificate(whole(PLANE, binary="x")), NEEDS_2),
        ("version 1 has no empty list of them", certificate(PLANE | {"integer": []}), NEEDS_2),
    ),
    Rule(
        "the leader cannot make the follower's variable whole",
        stated(whole(LED, "x")),
        "unknown",
        stated(whole(LED, "y")),
        "'y' is not one of problem.variables",
    ),
    *against(
        proved_2(whole(problem("x - y", "x <= 5", variables="x y"), binary="y x"), -1, linear(L3=1, L4=1)),
        "bounded -1 None",
        (
            "a binary's rows follow the others in its order",
            proved_2(whole(problem("x - y", "x <= 5", variables="x y"), binary="x y"), -1, linear(L3=1, L4=1)),
            REMAINDER,
        ),
        ("a binary reaches 1", proved_2(whole(problem("-x"), binary="x"), "-1/2", linear(L2=1)), REMAINDER),
        ("a binary's rows are no equations", proved_2(whole(problem("-x"), binary="x"), 0, linear(L1=-1)), "negative"),
        ("an integer has no rows", proved_2(whole(problem("x"), "x"), 0, linear(L1=1)), NOT_IN_FORCE),
    ),
]

SPLITS = [
    *against(
        between("2*x == 1", "2*x - 2", -1, 1),
        "infeasible",
        ("a continuous variable is not rounded", between("2*x == 1", "2*x - 2", -1, 1, integer="y"), REMAINDER),
        ("the first case keeps its whole end", between("2*x == 2", "2*x - 2", -1, 1), "nodes[2]"),
        ("the second case keeps its whole end", between("2*x == 0", "2*x - 2", -1, 1), "nodes[3]"),
    ),
    *against(
        between("2*x + 4*y == 1", "2*x + 4*y - 1", -1, 1),
        "infeasible",
        ("a cut with one continuous variable", between("2*x + 4*y == 1", "2*x + 4*y - 1", -1, 1, "x"), REMAINDER),
        ("a cut with the other continuous", between("2*x + 4*y == 1", "2*x + 4*y - 1", -1, 1, "y"), REMAINDER),
        ("the step divides every coefficient", between("2*x + 3*y == 1", "2*x + 3*y - 1", -1, 1), REMAINDER),
        ("a cut with a fractional coefficient", between("2*x + y/2 == 1", "2*x + y/2 - 1", -1, 1), REMAINDER),
        ("the step has every denominator", between("x/2 + y/3 == 1/6", "x/2 + y/3 - 1/6", -1, 1), REMAINDER),
        ("the step divides those of products", between("2*x + x*y == 1", "2*x + x*y - 1", -1, 1), REMAINDER),
    ),
    Rule("the follower's variable is not rounded", halved("x"), "infeasible", halved("y"), REMAINDER),
    *against(
        proved_2(whole(problem("x", "x == 0"), "x"), 0, sign("x"), GOAL, interval({"case1": 1})),
        "bounded 0 None",
        (
            "a rounded second case is not strict",
            proved_2(
                whole(problem("x", "x == 0"), "x"), None, sign("x - 1"), *[interval({"case1": 1, "L1": "-1/2"})] * 2
            ),
            "nodes[3].interval: " + NOT_NEGATIVE,
        ),
        (
            "a rounded first case is not strict",
            proved_2(whole(problem("x", "x == 0"), "x"), None, sign("x"), *[interval({"case1": 1})] * 2),
            "nodes[2].interval: " + NOT_NEGATIVE,
        ),
        (
            "a constant is not rounded",
            proved_2(whole(problem("x"), "x"), None, sign("-1/2"), *[{"empty": {"case1": 2}}] * 2),
            "nodes[3]",
        ),
    ),
    *against(
        half_line("x + y", 1),
        "bounded 1 None",
        ("a rounded goal is not strict", proved_2(whole(problem("x", "x >= 1"), "x"), 2, GOAL), NOT_NEGATIVE),
        ("a goal is rounded up to the next value", half_line("x + y", "1001/1000"), NOT_NEGATIVE),
        ("a goal with a continuous variable", half_line("x + y", 1, integer="y"), NOT_NEGATIVE),
    ),
    Rule(
        "a goal is rounded to the objective's own step",
        half_line("x/2 + 1/3", "5/6"),
        "bounded 5/6 None",
        half_line("x/2 + 1/3", 1),
        NOT_NEGATIVE,
    ),
]


def by_gap(name, bound=0, about=ARCH, integer="x", weight=1):
    return proved_2(whole(about, integer), bound, interval({"goal": 1, name: weight}))


GAPS = [
    *against(
        by_gap("gap:x:0"),
        "bounded 0 None",
        ("a continuous variable has no gap", by_gap("gap:x:0", integer=""), NOT_IN_FORCE),
        (
            "a gap is of its own variable",
            by_gap("gap:x:0", about=ARCH | {"variables": ["x", "y"]}, integer="y"),
            NOT_IN_FORCE,
        ),
        (
            "a gap is not strict",
            proved_2(whole(problem("x", "x == 0"), "x"), 9, interval({"gap:x:0": 1})),
            NOT_NEGATIVE,
        ),
        ("a gap is no equation", by_gap("gap:x:0", about=problem("x - x^2"), weight=-1), "negative weight"),
        ("a gap starts at a whole number", by_gap("gap:x:1/2", about=problem("x^2 - 2*x + 3/4")), NOT_IN_FORCE),
        ("a gap starts at no decimal", by_gap("gap:x:0.5", about=problem("x^2 - 2*x + 3/4")), NOT_IN_FORCE),
        ("a gap has a number", by_gap("gap:x:"), NOT_IN_FORCE),
        ("a gap ends with its number", by_gap("gap:x:0\n"), NOT_IN_FORCE),
        ("only an interval leaf has gaps", proved_2(whole(ARCH, "x"), 0, linear(**{"gap:x:0": 1})), NOT_IN_FORCE),
    ),
    Rule(
        "a gap is one wide",
        by_gap("gap:x:-3", about=problem("(x + 3)*(x + 2)")),
        "bounded 0 None",
        by_gap("gap:x:-3", about=problem("(x + 3)*(x + 1)")),
        "lacks an end",
    ),
]

POINTS = [
    *against(
        reached(whole(PLANE, "x", "y"), {"x": "-4/2", "y": 1}),
        "bounded None -2",
        ("an integer's value is whole", reached(whole(PLANE, "x", "y"), {"x": "1/2", "y": 1}), "x is not a whole"),
        ("a binary's value is whole", reached(whole(PLANE, "x", "y"), {"x": 0, "y": "1/2"}), "y is not a whole"),
        ("a binary is at most 1", reached(whole(PLANE, "x", "y"), {"x": 0, "y": 2}), "breaks L2"),
        ("a binary is at least 0", reached(whole(PLANE, "x", "y"), {"x": 0, "y": -1}), "breaks L1"),
    ),
    Rule("a confined integer is exact", confined_answer("1/2"), "bounded None 1", confined_answer(1), "other whole"),
    Rule("a confined point is whole too", confined(1), "bounded None 1", confined("1/2"), "x is not a whole"),
    *against(
        fractional(whole(PLANE, "x"), "x", x="1/2", y="1/3"),
        "unknown",
        ("a continuous variable may be fractional", fractional(whole(PLANE, "x"), "y", x=0, y="1/3"), "not an integer"),
        ("a whole value is not excluded", fractional(whole(PLANE, "x"), "x", x="4/2", y="1/3"), "not an integer"),
        ("the fractional one is a variable", fractional(whole(PLANE, "x"), "z", x="1/2", y=0), "not an integer"),
        ("an excluded point is complete", fractional(whole(PLANE, "x"), "x", x="1/2"), "the key 'y' is missing"),
        ("version 1 has no fractional", fractional(PLANE, "x", x="1/2", y=0) | {"version": 1}, NEEDS_2),
    ),
]
RULES = DECLARATIONS + SPLITS + GAPS + POINTS


@each(RULES)
def test_rule(rule):
    assert_enforced(rule)


@pytest.mark.parametrize(
    ("split", "holds", "fails"),
    [
        ("x - 1", "x - 1", "-x"),
        ("x - 1/2", "x - 1", "-x"),
        ("1/2 - x", "-x", "x - 1"),
        ("6*x - 9*y + 5", "6*x - 9*y + 3", "9*y - 6*x - 6"),
        ("x/4 + y/6 - 1/100", "x/4 + y/6 - 1/12", "-x/4 - y/6"),
        ("2*x*y - 4*x^2 + 1", "2*x*y - 4*x^2", "4*x^2 - 2*x*y - 2"),
    ],
)
def test_the_cases_of_a_rounded_split(split, holds, fails):
    assert_verdict(rounds_to(split, holds, fails), "infeasible")


@pytest.mark.parametrize(
    ("asked", "proved"),
    [
        (PLANE, whole(PLANE, "x")),
        (whole(PLANE, "x"), PLANE),
        (whole(PLANE, "x"), whole(PLANE, "y")),
        (whole(PLANE, "x"), whole(PLANE, "x y")),
        (PLANE | {"subject_to": ["0 <= x <= 1"]}, whole(PLANE, binary="x")),
    ],
)
def test_a_certificate_with_other_integers_is_about_another_problem(asked, proved):
    assert verify(text_of(stated(proved)), read_model(proved)).status == "unknown"
    checked = verify(text_of(stated(proved)), read_model(asked))
    assert checked.status == "rejected"
    assert checked.reason.endswith("they differ in the integer variables")


def test_a_binary_is_an_integer_between_0_and_1():
    text = text_of(stated(whole(PLANE, binary="x")))
    assert verify(text, read_model(whole(PLANE | {"subject_to": ["0 <= x <= 1"]}, "x"))).status == "unknown"
    assert verify(text, read_model(whole(PLANE, "x"))).reason.endswith("they differ in the constraints")
