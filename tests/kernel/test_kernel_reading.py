"""Sections 1 and 2 of the format: JSON, numbers, polynomials and the problem, and which problem is meant."""

import json
from fractions import Fraction

import pytest
import second_checker
from forging import (
    Rule,
    against,
    assert_enforced,
    assert_refused,
    assert_verdict,
    ball,
    box,
    by_identity,
    certificate,
    each,
    follower,
    interval,
    linear,
    polytope,
    problem,
    proved,
    proved_2,
    psd,
    text_of,
)

from certbp.kernel.errors import LimitError
from certbp.kernel.expression import parse_polynomial
from certbp.kernel.limits import Limits
from certbp.kernel.problem import read_model
from certbp.kernel.verdict import Checked, verify

HONEST = proved(problem("x", "x >= 1"), 1, linear(L1=1))
UNIT = box(u=(-1, 1))


def edited(old, new):
    return text_of(HONEST).replace(old, new)


def stated(*arguments, **options):
    return certificate(problem(*arguments, **options))


def over(region):
    return stated("x", sets=[region])


def valued(expression, x=3):
    return certificate(problem(expression), point={"values": {"x": x}})


NOT_RATIONAL = ["0.5", "1e0", "+1", " 1", "1\n", "1/0", "1/00", "1/-1", "--1", "", "1/", "1_0", "\u0661", "1/2/3"]

RULES = [
    *against(
        HONEST,
        "bounded 1 None",
        ("a duplicate key", edited('"bound": "1"', '"bound": "9", "bound": "1"'), "duplicate JSON key 'bound'"),
        ("a duplicate key in disguise", edited('"L1": "1"', '"L1": "1", "\\u004c1": "1"'), "duplicate JSON key 'L1'"),
        ("a float", edited('"bound": "1"', '"bound": 1.0'), "the float 1.0 is not allowed"),
        ("NaN", edited('"bound": "1"', '"bound": NaN'), "the float NaN is not allowed"),
        ("infinity", edited('"bound": "1"', '"bound": -Infinity'), "the float -Infinity is not allowed"),
        ("a bare integer", edited('"bound": "1"', '"bound": 1'), "expected a rational as a string"),
        ("a long bare integer", edited('"bound": "1"', '"bound": ' + "1" * 5000), "integer is too long"),
        ("a newer version", HONEST | {"version": 4}, "format version 4 is newer than 3"),
        ("a newer version with new keys", HONEST | {"version": 4, "hints": []}, "format version 4 is newer than 3"),
        ("version 0", HONEST | {"version": 0}, "expected a positive integer"),
        ("the version true", HONEST | {"version": True}, "expected a positive integer"),
        ("the version as a string", HONEST | {"version": "1"}, "expected a positive integer"),
        ("another format", HONEST | {"format": "other"}, "not a certbp certificate"),
        ("a stated status", HONEST | {"status": "optimal"}, "unknown key 'status'"),
        ("no problem", {"format": "certbp", "version": 1}, "'problem' is missing"),
        ("a null proof", HONEST | {"proof": None}, "expected a table"),
        ("a null point", HONEST | {"point": None}, "expected a table"),
        ("a table for a list", HONEST | {"exclusions": {}}, "expected a list"),
        ("a list at the top", "[]", "expected a table"),
        ("text cut short", text_of(HONEST)[:-1], "not valid JSON"),
        ("JSON nested without end", "[" * 100_000, "nested too deeply"),
        *(
            (f"the rational {text!r}", edited('"bound": "1"', f'"bound": {json.dumps(text)}'), "expected a rational")
            for text in NOT_RATIONAL
        ),
    ),
    *against(
        stated("x + u - u", "x^2*y >= 0", "u*x + y <= u", follower=follower("x^3 + 2*y", "u*y <= x"), sets=[UNIT]),
        "unknown",
        ("a parameter in the objective", stated("x*u", sets=[UNIT]), "in an objective: this needs format version 2"),
        (
            "a parameter in the follower's objective",
            stated("x", follower=follower("y + u"), sets=[UNIT]),
            "in an objective: this needs format version 2",
        ),
        (
            "a quadratic cost",
            stated("x", follower=follower("y^2")),
            "follower, which is not linear: this needs format version 2",
        ),
        (
            "a cost that depends on the leader",
            stated("x", follower=follower("x*y")),
            "follower, which is not linear: this needs format version 2",
        ),
        (
            "a quadratic follower's row",
            stated("x", follower=follower("y", "x*y <= 1")),
            "follower, which is not linear: this needs format version 2",
        ),
        (
            "a quadratic row with a parameter",
            stated("x", "x^2 <= u", sets=[UNIT]),
            "constraint that is not linear: this needs format version 2",
        ),
        (
            "a parameter times a square",
            stated("x", "u*x^2 <= 1", sets=[UNIT]),
            "constraint that is not linear: this needs format version 2",
        ),
        (
            "a squared parameter",
            stated("x", "x <= u^2", sets=[UNIT]),
            "constraint that is not linear: this needs format version 2",
        ),
        (
            "a product of parameters",
            stated("x", "x <= u*v", sets=[UNIT, ball("v")]),
            "constraint that is not linear: this needs format version 2",
        ),
        ("a variable declared twice", stated("x", variables="x x"), "'x' is declared twice"),
        ("a variable of both levels", stated("x", follower=follower("x", variables="x")), "'x' is declared twice"),
        ("a variable that is a parameter", over(box(x=(0, 1))), "'x' is declared twice"),
        ("a parameter of two sets", stated("x", sets=[UNIT, ball("u")]), "'u' is declared twice"),
        ("a variable named as the checker's", stated("_m1", variables="_m1"), "is not a name"),
        ("a name with a digit first", stated("0", variables="1x"), "is not a name"),
        ("a name with a sign", stated("0", variables="x\u00d7"), "is not a name"),
        ("a follower with no variable", stated("x", follower=follower("0", variables="")), "at least one variable"),
        (
            "a follower with a follower",
            stated("x", follower=follower("y") | {"follower": {}}),
            "unknown key 'follower'",
        ),
        ("both senses", certificate(problem("x") | {"maximize": "x"}), "exactly one of minimize, maximize"),
        ("a misspelt key", certificate(problem("x") | {"subject-to": []}), "unknown key 'subject-to'"),
        ("a name that is no string", certificate(problem("x") | {"name": []}), "expected a string"),
        ("a source that is no string", certificate(problem("x") | {"source": []}), "expected a string"),
        ("a strict inequality", stated("x", "x > 0"), "strict inequalities are not supported"),
        ("a row with no sign", stated("x", "x"), "needs <=, >= or =="),
        ("a single equals sign", stated("x", "x = 0"), "expected an operator"),
    ),
    *against(
        stated("x", sets=[box(u=("1/2", "0.5")), ball("v w", 0, (1, 2))]),
        "unknown",
        ("an empty interval", over(box(u=(1, 0))), "is empty"),
        ("a negative radius", over(ball("u", "-1/9")), "negative radius is empty"),
        ("a variable for an end", over(box(u=(0, "x"))), "'x' is not a declared name"),
        ("an interval of three", over(box(u=(0, 1, 2))), "expected a list of 2"),
        ("an interval too few", over(UNIT | {"parameters": ["u", "v"]}), "expected a list of 2"),
        ("a centre too short", over(ball("u v", 1, (0,))), "expected a list of 2"),
        ("a set with no parameter", over(box()), "at least one parameter"),
        ("a parameter twice in a set", over(ball("u u")), "none twice"),
        ("a set of two kinds", over(UNIT | ball("u")), "exactly one of"),
        ("a curved polytope", over(polytope("u", "u^2 <= 1")), "must be affine"),
        ("a curved equation in a polytope", over(polytope("u", "u^2 == 1")), "must be affine"),
        ("a set that depends on a variable", over(polytope("u", "0 <= u <= x")), "'x' is not a declared name"),
        ("a curved matrix", over(psd("u", [1, "u^2"], ["u^2", 1])), "must be affine"),
        ("a matrix that is not symmetric", over(psd("u", [1, "u"], [0, 1])), "not symmetric"),
        ("a matrix that is not square", over(psd("u", [1, "u"])), "expected a list of 1"),
    ),
    Rule(
        "an uncertain equation is two inequalities",
        proved(problem("x", "x == u", sets=[UNIT]), None, linear(L1=1, L2=1)),
        "infeasible",
        proved(problem("-x", "x == u", sets=[UNIT]), -1, linear(L1=-1)),
        "is not an equation",
    ),
    *against(
        stated("a + x", variables="a x", sets=[UNIT]),
        "unknown",
        (
            "a parameter after a variable",
            stated("a + u + x", variables="a x", sets=[UNIT]),
            "in an objective: this needs format version 2",
        ),
        ("a bad name after a good one", stated("x", variables="x _m1"), "is not a name"),
        ("asymmetry in the last row", over(psd("u", [1, 0, 0], [0, 1, "u"], [0, 0, 1])), "not symmetric"),
    ),
]


@each(RULES)
def test_rule(rule):
    assert_enforced(rule)


@pytest.mark.parametrize(
    ("expression", "value"),
    {
        "0.1 + 0.2": "3/10", ".5 + 2. + 1.25e1 + 1E-1 + 1e+1": "251/10", "007": "7", "-x^2": "-9", "(-x)^2": "9",
        "x - -+-x - 1": "-1", "12/2/3": "2", "12/2*x": "18", "x/-2": "-3/2", "2*-x": "-6", "2^-2": "1/4",
        "x^(1 + 1)": "9", "x^--2": "9", "0^0": "1", "x^0": "1", "x^1": "3", "(x + 1)^3": "64", "x*(x - 1)*x*2": "36",
        "1/(x - x + 2)": "1/2", "x^2.0": "9", "\tx\r\n+ 1 ": "4", "(2/3)^3": "8/27",
        "1 + 2^3": "9", "0*(x + 1)": "0", "0/2": "0", "1/2": "1/2",
    }.items(),
)  # fmt: skip
def test_an_expression_has_its_exact_value(expression, value):
    assert_verdict(valued(expression), f"bounded None {value}")


@pytest.mark.parametrize(
    ("expression", "reason"),
    {
        "1/x": "division by a variable", "1/(x + 1)": "division by a variable", "1/(x - x)": "division by zero",
        "0^-1": "division by zero", "x^-1": "division by a variable", "x^(1/2)": "whole number", "2^x": "whole number",
        "x^2^2": "ambiguous", "2x": "expected an operator", "x x": "expected an operator", "x**2": "expected a number",
        "(x": "or ')'", "x)": "expected an operator", "": "found the end", "x +": "found the end",
        "x >= 0": "expected an operator", "x\u00a0": "expected an operator", "\u0663": "expected a number",
        "1e": "expected an operator", "y": "not a declared name", "abs(x)": "not a declared name",
    }.items(),
)  # fmt: skip
def test_text_that_is_no_polynomial_is_refused(expression, reason):
    assert_refused(valued(expression), reason)


def test_a_polynomial_reads_back_from_its_text():
    for text in ("-x^2*y + 2/3*x*y - x + y - 1", "x^3 + 1", "0", "-1/2"):
        assert str(parse_polynomial(text, {"x", "y"}, "")) == text


def test_a_rational_need_not_be_in_lowest_terms():
    assert_verdict(valued("x", "-006/04"), "bounded None -3/2")
    zeros = "0" * 700
    assert_verdict(valued("x", f"-{zeros}12{zeros}/{zeros}8{zeros}"), "bounded None -3/2")


def test_numbers_may_be_longer_than_python_prints():
    digits = "1" + "0" * 5000
    text = text_of(valued(f"x/{digits}0", f"{digits}000/7"))
    assert_verdict(text, "bounded None 100/7")
    assert verify(text_of(valued("x", digits))).upper == Fraction(10**5000)
    assert second_checker.check(text_of(valued("x", digits)))["upper"] == digits


def bilevel(objective="x", row="x >= u", cost="y", own_row="y <= x", sets=(UNIT,), sense="minimize", xs="x", ys="y"):
    return problem(
        objective, row, "x <= 9", variables=xs, sense=sense, sets=sets, follower=follower(cost, own_row, variables=ys)
    )


@pytest.mark.parametrize(
    ("other", "part"),
    [
        (bilevel(xs="x z"), "variables"),
        (bilevel(ys="y z"), "variables"),
        (bilevel(xs="y", ys="x"), "variables"),
        (bilevel(objective="x + 1"), "objective"),
        (bilevel(objective="2*x"), "objective"),
        (bilevel(objective="-x", sense="maximize"), "objective"),
        (bilevel(row="x >= 2*u"), "constraints"),
        (bilevel() | {"subject_to": ["x >= u", "9 == x"]}, "constraints"),
        (bilevel(cost="-y"), "follower's objective"),
        (bilevel(own_row="y <= x + 1"), "follower's constraints"),
        (bilevel(own_row="x == y"), "follower's constraints"),
        (bilevel(sets=[box(u=(-1, 2))]), "uncertainty sets"),
        (bilevel(sets=[ball("u", 2)]), "uncertainty sets"),
    ],
)
def test_a_certificate_about_another_problem_is_rejected(other, part):
    text = text_of(certificate(other))
    assert verify(text, read_model(other)).status == "unknown"
    checked = verify(text, read_model(bilevel()))
    assert (checked.status, checked.reason) == (
        "rejected",
        f"the certificate is about another problem: they differ in the {part}",
    )


def test_the_spelling_of_a_problem_does_not_matter():
    respelt = bilevel(objective="2*x/2", cost="y + x") | {"subject_to": ["9 >= x", "u - x <= 0"], "name": "other"}
    assert verify(text_of(certificate(respelt)), read_model(bilevel())).status == "unknown"


def test_only_the_checker_makes_a_verdict():
    with pytest.raises(TypeError, match="only the checker"):
        Checked(object(), status="optimal")
    with pytest.raises(AttributeError):
        verify(text_of(HONEST)).status = "optimal"


def test_the_order_of_factors_does_not_matter():
    spellings = ("y*x*y", "x*y^2", "(2/2)*y*y*x", "y*(y*x)")
    assert len({parse_polynomial(text, {"x", "y"}, "") for text in spellings}) == 1


def test_a_derivative_counts_repeated_factors():
    cubic, derivative = (parse_polynomial(text, {"x", "y"}, "") for text in ("x^3*y + y", "3*x^2*y"))
    assert cubic.gradient(["x"]) == {"x": derivative}


def test_an_error_gives_its_place():
    assert_refused(stated("x", "x >= 0", "x + ? >= 0"), "problem.subject_to[2], column 5")
    assert_refused(stated("x", follower=follower("?")), "problem.follower.maximize, column 1")


@pytest.mark.parametrize(
    ("limits", "document"),
    [
        (Limits(file_size=50), HONEST),
        (Limits(degree=5), stated("x^6")),
        (Limits(degree=5), stated("(x^3 + 1)*(x^3 + 1)")),
        (Limits(degree=5), stated("x*x*x*x*x*x")),
        (Limits(digits=700), valued("x", "1" * 701)),
        (Limits(digits=700), stated("1e701")),
        (Limits(terms=3), stated("x^3 + x^2 + x + 1")),
        (Limits(nesting=3), stated("((((x))))")),
        (Limits(block_order=1), proved(problem("0", "u*x <= 1", sets=[ball("u")]), 0, linear())),
        (Limits(work=100, work_per_byte=0), stated("(x + 1)^30")),
    ],
)
def test_input_over_a_limit_gets_no_verdict(limits, document):
    assert verify(text_of(document)).status in ("unknown", "bounded")
    with limits.applied(), pytest.raises(LimitError, match=f"limit on {first_changed(limits)}"):
        verify(text_of(document))


def first_changed(limits):
    return next(name for name in limits._fields if getattr(limits, name) != getattr(Limits(), name))


def test_brackets_too_deep_for_python_get_no_verdict():
    with Limits(nesting=10**6).applied(), pytest.raises(LimitError, match="nested too deeply"):
        verify(text_of(stated("x", "0 <= x <= " + "(" * 5000 + "1" + ")" * 5000)))


@pytest.mark.parametrize(
    ("document", "reason"),
    [
        (proved(problem("0"), 0, ["linear"]), "expected a table"),
        (proved(problem("0"), 0, linear(), lemmas=[{"assume": [["L1"]], "nodes": []}]), "expected a string"),
        (by_identity(problem("1"), 0, {"times": [], "basis": [1], "gram": [[[1]]]}), "expected a rational"),
        (proved_2(problem("0"), 0, interval({"goal": [1]})), "expected a rational"),
    ],
)
def test_a_list_in_the_wrong_place_is_an_input_error(document, reason):
    assert_refused(document, reason)
