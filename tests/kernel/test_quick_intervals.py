"""On short numbers, the interval rule in whole numbers accepts just what the rule in fractions does."""

import random
from collections import Counter

import pytest
from flint import fmpq
from forging import (
    NOT_IN_FORCE,
    NOT_NEGATIVE,
    UNKNOWN,
    answer,
    assert_refused,
    box,
    interval,
    minimising,
    problem,
    proved_2,
    sign,
    square,
)

from certbp.kernel.errors import Rejected
from certbp.kernel.expression import parse_polynomial
from certbp.kernel.facts import Facts
from certbp.kernel.interval import check_interval, greatest_on, in_force, interval_sum
from certbp.kernel.lifting import Generator, scalar
from certbp.kernel.polynomial import Poly
from certbp.kernel.quick_interval import QuickIntervals

NAMES = ["x", "y", "z"]
WEIGHTS = ["1", "2", "0", "3/7", "-1", "0.25", "1e1", "12.5e-2"]


def poly(text):
    return parse_polynomial(text, NAMES, "")


def some_generator(draw, name):
    v, w, c = draw.choice(NAMES), draw.choice(NAMES), draw.choice(["0", "1", "2", "5/3", "1/2"])
    text = draw.choice([f"{v} + {c}", f"{c} - 2*{v}", f"{c} - {v} + {w}/3", f"{c} - {v}*{w}", f"3 - {v}", f"{v} - {c}"])
    kind = draw.choices(["plain", "strict", "equation"], [5, 3, 1])[0]
    return Generator(name, ((poly(text),),), "", kind == "equation", kind == "strict")


def some_leaf(draw, names):
    keys = [" ".join(draw.choices(names, k=draw.choice([1, 1, 1, 2, 3]))) for _ in range(draw.randint(1, 3))]
    leaf = {"weights": {key: draw.choice(WEIGHTS) for key in keys}}
    if draw.random() < 0.3:
        basis = [draw.choice(["x - 1/2", "y + 0.5*z", "x*y - 1", "1"])]
        leaf["terms"] = [
            {"times": draw.choices(names, k=draw.randint(0, 2)), "basis": basis, "weights": [draw.choice(WEIGHTS[:5])]}
        ]
    if draw.random() < 0.1:
        leaf["ideal"] = {draw.choice(names): "x - 2*z^2"}
    return leaf


def passes(leaf, facts):
    try:
        check_interval(leaf, "", facts, None, NAMES)
    except Rejected:
        return False
    return True


def top_of(leaf, facts):
    try:
        return greatest_on(interval_sum(leaf, "", in_force(facts, None), NAMES)[0], facts.ranges)
    except Rejected:
        return None


@pytest.mark.parametrize("seed", range(4))
def test_both_agree_as_assumptions_come_and_go(seed):
    draw, seen = random.Random(seed), Counter()
    facts = Facts({"minus": scalar("minus", Poly.of(-1), ""), "plus": scalar("plus", Poly.of(1), "")}, {"z"})
    quick, depth = QuickIntervals(facts, in_force(facts, None), NAMES), 0
    leaves = [some_leaf(draw, ["g1", "g2", "g3", "g4", "gap:z:0"]) for _ in range(30)]
    for _ in range(700):
        if depth > draw.randint(1, 8):
            for _ in range(draw.randint(1, depth)):
                facts.retract()
                depth -= 1
        depth += 1
        facts.assume(some_generator(draw, f"g{depth}"))
        leaf = draw.choice(leaves)
        trials, top = [leaf], top_of(leaf, facts)
        for shift in () if top is None else (top, top - fmpq(1, 10**9), top + fmpq(1, 10**9)):
            trials.append(leaf | {"weights": leaf["weights"] | {"minus" if shift > 0 else "plus": str(abs(shift))}})
        for trial in trials:
            assert quick.accepts(trial) == passes(trial, facts), trial
            seen[passes(trial, facts)] += 1
    assert min(seen[True], seen[False]) > 100


@pytest.mark.parametrize(
    "leaf",
    [interval({"case1": 1}), interval({"case1 L1": 1}), interval({"L1": 1}, terms=[square(2, "case1")])],
    ids=["a sum", "a product", "a square"],
)
def test_what_a_leaf_has_shown_is_not_carried_to_the_next_case(leaf):
    about = problem("x", "1 >= 0", "0 <= x <= 1")
    assert_refused(proved_2(about, None, sign("-x^2 - 1"), leaf, leaf), "nodes[3].interval: the sum " + NOT_NEGATIVE)


def test_a_range_is_not_carried_to_the_next_case():
    for objective in ("x", "x^2"):
        leaf = interval({"goal": 1})
        forged = proved_2(problem(objective, "0 <= x <= 2"), 1, sign("x - 1"), leaf, leaf)
        assert_refused(forged, "nodes[3].interval: the sum " + NOT_NEGATIVE)


def test_a_variable_of_an_answer_is_not_carried_to_the_next_case():
    about = minimising("y", "y >= u", sets=[box(u=(0, 1))], leader=["-1 >= 0"])
    leaf = interval({"L1": 1}, terms=[square("0*_e1_u")])
    assert_refused(proved_2(about, None, answer(y="x"), leaf, leaf), UNKNOWN)
    closed, split = interval({"L1": 1}), sign("_e1_u")
    assert_refused(proved_2(about, None, answer(y="x"), split, closed, closed, split, closed, closed), UNKNOWN)


def test_the_goal_is_in_force_in_interval_leaves_alone():
    about = problem("x", "x >= 1")
    assert_refused(proved_2(about, 0, sign("x"), interval({"goal": 1}), {"empty": {"goal": 1, "L1": 1}}), NOT_IN_FORCE)
