"""Sections 2 to 4 of the format: worst-case objectives, budgets, ellipsoids, and rows with any slopes."""

import pytest
from forging import (
    LEFT_OVER,
    NEEDS_2,
    NOT_IN_FORCE,
    NOT_NEGATIVE,
    UNKNOWN,
    Rule,
    against,
    assert_enforced,
    ball,
    box,
    budget,
    certificate,
    each,
    ellipsoid,
    follower,
    interval,
    linear,
    minimising,
    multiplier,
    problem,
    proof,
    proved_2,
    reached,
    text_of,
    version_1,
    version_2,
    whole,
    witnessed,
)

from certbp.kernel.problem import WORST_OBJECTIVE, read_model
from certbp.kernel.verdict import verify

UNIT = box(u=(0, 1))
OUTSIDE = "outside uncertainty set"
NOT_A_NAME = "is not a name"


def scenario(row, **at):
    return [{"row": row, "at": at}]


def both(about, values, bound, leaf, scenarios):
    return version_2(certificate(about, point={"values": values}, proof=proof(bound, leaf, scenarios=scenarios)))


def dearest(worst=2, bound=2, u=1):
    about = problem("(1 + u)*x", "x >= 1", sets=[UNIT])
    return both(about, {"x": 1, "__f": worst, "_La1": 1}, bound, linear(at1=1, L1=1 + u), scenario("L2", u=u))


def poorest(worst=-1, bound=-1):
    about = problem("(1 + u)*x", "x <= 1", sense="maximize", sets=[UNIT])
    return both(about, {"x": 1, "__f": worst, "_La1": 1}, bound, linear(at1=1, L1=1), scenario("L2", u=0))


def wary(y, cost, *multipliers, sense="minimize", objective="(u - 3/4)*y"):
    """At its worst, y costs y/4, so the follower takes 0. At the centre it would take 1."""
    about = problem("-y", follower=follower(objective, "0 <= y <= 1", sense=sense), sets=[UNIT])
    return reached(about, {"x": 0, "y": y, "__c": cost, "_Fa1": y}, multipliers=multipliers)


def stated(about):
    return version_2(certificate(about))


def on(region):
    return stated(problem("x", sets=[region]))


def on_a_budget(x="13/2", bound="-13/2", radius=(1, 2), **changes):
    """The largest u + v is 7/2."""
    about = problem("-x", "x + u + v <= 10", sets=[budget("u v", radius, "3/2", center=[1, 0])])
    duals = {f"_L1s1z{b}_1_1": int(b in (1, 5, 8, 9)) for b in range(1, 10)}
    at = {"u": "3/2", "v": 2, "__share_u": "1/2", "__share_v": 1} | changes
    return both(about, {"x": x} | duals, bound, linear(at1=1), scenario("L1", **at))


def on_an_ellipsoid(x=2, bound=-2, v="2/5"):
    """The largest 3u + 8v is 8."""
    about = problem("-x", "x + 3*u + 8*v <= 10", sets=[ellipsoid("u v", [1, 0], [0, 4], center=[1, 0])])
    return both(about, {"x": x}, bound, linear(at1=1), scenario("L1", u="8/5", v=v))


def at_the_member(region, bound):
    return proved_2(problem("x", "x >= u", sets=[region]), bound, linear(at1=1), scenarios=scenario("L1"))


def squared(x, size):
    return reached(problem("-x", "u*x^2 <= 4", sets=[box(u=(-1, 1))]), {"x": x, "_La1": size})


def lifted(row, bound):
    return proved_2(problem("x", row, sets=[box(u=(-1, 1), v=(-1, 1))]), bound, linear(L1=1))


def in_paper(name, about, form="paper"):
    return proved_2(about, 0, linear(**{name: 0}), form=form)


AT_WORST = multiplier("F3", u=1), multiplier("F1", "1/4")
AT_BEST = multiplier("F3", u=0), multiplier("F2", "3/4")
ROUND = minimising("y", "u + v*y <= 4", sets=[ellipsoid("u v", [2, 1], [1, 1], center=[1, 0])])
RULES = [
    *against(
        dearest(),
        "optimal 2 2",
        ("a point reaches its worst case, not its nominal one", dearest(worst="3/2"), "breaks L2"),
        ("a bound uses a value in the set", dearest(bound=3, u=2), OUTSIDE),
        ("a point gives its worst case", reached(problem("u*x", sets=[UNIT]), {"x": 1, "_La1": 1}), "'__f' is missing"),
        (
            "no worst case without a parameter",
            reached(problem("x + u - u", sets=[UNIT]), {"x": 1, "__f": 0}),
            "unknown key",
        ),
        ("a leader's worst case is not in version 1", version_1(dearest()), NEEDS_2),
        ("a row does not name the worst case", stated(problem("u*x", "__f >= 9", sets=[UNIT])), UNKNOWN),
        ("nor the follower's", stated(minimising("u*y", objective="__c", sets=[UNIT])), UNKNOWN),
        ("no variable has a hidden name", stated(problem("u*x", variables="x __f", sets=[UNIT])), NOT_A_NAME),
        ("no follower's variable has", stated(minimising("y", variables="y __at_y")), NOT_A_NAME),
        ("no parameter has", on(budget("u __share_u", [1, 1], 1)), NOT_A_NAME),
        ("the worst case is not whole", stated(whole(problem("u*x", sets=[UNIT]), "__f")), "is not one of"),
        (
            "nor is it rounded",
            proved_2(
                whole(problem("u + x", "x >= 0", sets=[box(u=(0, "1/2"))]), "x"),
                1,
                interval({"goal": 1, "L1": 1, "L2": 1}),
            ),
            NOT_NEGATIVE,
        ),
    ),
    *against(
        poorest(),
        "optimal 1 1",
        ("the worst case of a gain is its least", poorest(worst=-2), "breaks L2"),
        ("and bounds it no lower", poorest(bound="-1/2"), LEFT_OVER),
    ),
    *against(
        wary(0, 0, *AT_WORST),
        "bounded None 0",
        ("a follower meets its worst case", wary(1, "-3/4", *AT_BEST), "breaks F3"),
        ("and is optimal in it", wary(1, "1/4", *AT_BEST), "leave a gap"),
        ("a follower's worst case is not in version 1", version_1(wary(0, 0, *AT_WORST)), NEEDS_2),
    ),
    Rule(
        "the worst case of a follower's gain is its least",
        wary(0, 0, *AT_WORST, sense="maximize", objective="(3/4 - u)*y"),
        "bounded None 0",
        wary(1, "-3/4", *AT_BEST, sense="maximize", objective="(3/4 - u)*y"),
        "breaks F3",
    ),
    Rule(
        "a level declares only its own variables whole",
        stated(minimising("y", integer="y")),
        "unknown",
        stated(minimising("y", integer="x")),
        "is not one of",
    ),
    *against(
        on_a_budget(),
        "optimal -13/2 -13/2",
        ("a point withstands the whole budget", on_a_budget(x=7), "breaks L1"),
        ("shares keep to the total", on_a_budget(bound=-6, u=2, __share_u=1), OUTSIDE),
        ("a share is at most 1", on_a_budget(bound=-6, u=1, v=3, __share_u=0, __share_v="3/2"), OUTSIDE),
        ("a step up takes its share", on_a_budget(bound=-6, u=2), OUTSIDE),
        ("a step down takes its share", on_a_budget(u=0), OUTSIDE),
        ("a share is not negative", on_a_budget(radius=(0, 2), u=1, __share_u=-1), OUTSIDE),
        ("a row does not name a share", stated(problem("x", "x >= __share_u", sets=[budget("u", [1], 1)])), UNKNOWN),
        ("a budget's radius is not negative", on(budget("u v", [1, "-1/2"], 1)), "is empty"),
        ("a budget's total is not negative", on(budget("u", [1], "-1/2")), "is empty"),
        ("a radius for each parameter", on(budget("u v", [1], 1)), "a list of 2"),
        ("a centre for each parameter", on(budget("u v", [1, 1], 1, center=[0])), "a list of 2"),
        ("a budget is not in version 1", version_1(on(budget("u", [1], 1))), NEEDS_2),
        ("nor as a later set", version_1(stated(problem("x", sets=[UNIT, budget("v", [1], 1)]))), NEEDS_2),
        ("a budget takes no witness", witnessed(on(budget("u", [1], 1)), u=9), "unknown key"),
    ),
    *against(
        on_an_ellipsoid(),
        "optimal -2 -2",
        ("a point withstands the whole ellipsoid", on_an_ellipsoid(x="21/10"), "breaks L1s1.norm"),
        ("on the right side of it", on_an_ellipsoid(x=20), "breaks L1 "),
        ("a scenario lies in the ellipsoid", on_an_ellipsoid(bound="-6/5", v="1/2"), OUTSIDE),
        ("an ellipsoid is bounded", on(ellipsoid("u v", [1, 1], [1, 1])), "not positive definite"),
        ("an ellipsoid is convex", on(ellipsoid("u v", [1, 2], [2, 1])), "not positive definite"),
        ("its matrix is symmetric", on(ellipsoid("u v", [1, 9], [0, 1])), "not symmetric"),
        ("its matrix has the set's order", on(ellipsoid("u v", [1])), "a list of 2"),
        ("its matrix is constant", on(ellipsoid("u", ["1 + u"])), UNKNOWN),
        ("an ellipsoid is not in version 1", version_1(on_an_ellipsoid()), NEEDS_2),
    ),
    *(
        Rule(
            f"the member of {kind} is its centre",
            at_the_member(region, -5),
            "bounded -5 None",
            at_the_member(region, 0),
            LEFT_OVER,
        )
        for kind, region in {
            "a budget": budget("u", [0], 0, center=[-5]),
            "an ellipsoid": ellipsoid("u", [1], center=[-5]),
        }.items()
    ),
    *against(
        squared(2, 4),
        "bounded None -2",
        ("a curved slope is bounded by its variable", squared(3, 4), "breaks La1+"),
        ("which the row pays for", squared(3, 9), "breaks L1"),
        ("a curved slope is not in version 1", version_1(squared(2, 4)), NEEDS_2),
    ),
    *against(
        lifted("x >= u + v", 2),
        "bounded 2 None",
        ("a square of a parameter is not lifted", lifted("x >= 2*u - u^2", 2), NOT_IN_FORCE),
        ("nor a product of two", lifted("x >= u + v - u*v", 2), NOT_IN_FORCE),
        ("nor is either in version 1", version_1(stated(problem("x", "x >= u^2", sets=[UNIT]))), NEEDS_2),
    ),
    Rule(
        "a row that is not affine does not stand at the vertices",
        in_paper("g4", minimising("y", leader=["x >= 2*u"], sets=[UNIT])),
        "bounded 0 None",
        in_paper("g3", minimising("y", leader=["x >= 2*u - u^2"], sets=[UNIT])),
        NOT_IN_FORCE,
    ),
    Rule(
        "an ellipsoid has an equation of complementarity for each parameter",
        in_paper("c3", ROUND),
        "bounded 0 None",
        in_paper("c4", ROUND),
        NOT_IN_FORCE,
    ),
]


@each(RULES)
def test_a_rule_of_worst_cases(rule):
    assert_enforced(rule)


def rich(objective="u*x + y", sense="minimize", integer="x", own=None, first=None, second=None):
    sets = [first or budget("u v", [1, 2], 1), second or ellipsoid("p q", [2, 1], [1, 1])]
    own = own or whole(follower("p*y + z", variables="y z"), binary="z")
    return whole(problem(objective, "x >= u^2", sense=sense, follower=own, sets=sets), integer)


OTHERS = {
    "the worst case's objective": rich(objective="u*x - y"),
    "the parameter in the objective": rich(objective="v*x + y"),
    "the objective at the centre": rich(objective="y"),
    "the sense": rich(objective="-u*x - y", sense="maximize"),
    "a continuous leader": rich(integer=""),
    "a continuous follower": rich(own=follower("p*y + z", "0 <= z <= 1", variables="y z")),
    "integer for binary": rich(own=whole(follower("p*y + z", variables="y z"), "z")),
    "the follower's sense": rich(own=whole(follower("p*y + z", variables="y z", sense="minimize"), binary="z")),
    "a term in x of the follower's worst case": rich(own=whole(follower("p*(y + x) + z", variables="y z"), binary="z")),
    "the budget's total": rich(first=budget("u v", [1, 2], 2)),
    "the budget's radii": rich(first=budget("u v", [2, 1], 1)),
    "the budget's centre": rich(first=budget("u v", [1, 2], 1, center=[0, 1])),
    "a box for the budget": rich(first=box(u=(-1, 1), v=(-2, 2))),
    "the ellipsoid's matrix": rich(second=ellipsoid("p q", [2, -1], [-1, 1])),
    "the ellipsoid's order of parameters": rich(second=ellipsoid("q p", [2, 1], [1, 1])),
    "the ellipsoid's centre": rich(second=ellipsoid("p q", [2, 1], [1, 1], center=[1, 0])),
    "a ball for the ellipsoid": rich(second=ball("p q")),
}


@pytest.mark.parametrize("change", OTHERS)
def test_a_certificate_is_not_about_a_problem_that_differs(change):
    for about, expected in ((rich(), OTHERS[change]), (OTHERS[change], rich())):
        assert "about another problem" in verify(text_of(stated(about)), read_model(expected)).reason


def test_a_certificate_is_about_its_problem_in_other_words():
    own = whole(follower("-z - y*p", "0 <= z <= 1", variables="z y", sense="minimize"), "z")
    same = rich("y + x*u", own=own, first=budget("v u", [2, 1], 1), second=ellipsoid("q p", [1, 1], [1, 2]))
    assert verify(text_of(stated(rich())), read_model(same)).status == "unknown"


@pytest.mark.parametrize("side", [1, -1])
def test_a_budget_reaches_its_radius_on_each_side_and_no_further(side):
    about = problem("x", f"x >= {side}*u", sets=[budget("u", [3], 1)])

    def broken_at(u):
        at = {"u": side * u, "__share_u": 1}
        return version_2(certificate(about, exclusions=[{"point": {"x": 0}, "row": "L1", "at": at}]))

    assert_enforced(Rule("", broken_at(3), "unknown", broken_at(4), "outside uncertainty set 1"))


def test_the_verdict_says_which_objectives_are_worst_cases():
    sets = [box(u=(0, 1))]
    for objective, expected in (("x", ()), ("u*x", (WORST_OBJECTIVE,))):
        assert verify(text_of(version_2(certificate(problem(objective, sets=sets))))).worst_cases == expected
