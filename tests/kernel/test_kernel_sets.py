"""Section 3 of the format: a set is neither empty nor unbounded, and a scenario lies in it."""

from forging import Rule, against, assert_enforced, ball, box, certificate, each, linear, polytope, problem, proof, psd

INTERVAL = polytope("u", "1 <= u <= 3")
DISC = psd("u v", ["1 + u", "v"], ["v", "1 - u"])
EYE = [[1], [0, 1]]
OUTSIDE = "lies outside"


def witnessed(region, member, *bounding):
    return certificate(problem("x", "x >= u", sets=[region]), sets=[{"member": member, "bounding": bounding}])


def at_scenario(region, witness, bound, **at):
    """x >= u for all u in the set, so that x is at least the u of any scenario."""
    claim = proof(bound, linear(at1=1), scenarios=[{"row": "L1", "at": at}])
    return certificate(problem("x", "x >= u", sets=[region]), sets=[witness], proof=claim)


def in_two_sets(v):
    about = problem("x", "x >= u + v", sets=[box(u=(0, 1)), ball("v")])
    return certificate(about, proof=proof(1 + v, linear(at1=1), scenarios=[{"row": "L1", "at": {"u": 1, "v": v}}]))


IN_INTERVAL = {"member": {"u": 2}, "bounding": [[[1]], [[1]]]}
IN_DISC = {"member": {"u": 0, "v": "4/5"}, "bounding": [EYE]}

RULES = [
    *against(
        witnessed(INTERVAL, {"u": 1}, [[2]], [[2]]),
        "unknown",
        ("an empty polytope", witnessed(polytope("u", "3 <= u <= 1"), {"u": 1}, [[1]], [[1]]), OUTSIDE),
        ("a member outside", witnessed(INTERVAL, {"u": 4}, [[1]], [[1]]), OUTSIDE),
        ("a member with no value", witnessed(INTERVAL, {}, [[1]], [[1]]), "'u' is missing"),
        ("a half line", witnessed(polytope("u", "u >= 1"), {"u": 1}, [[1]]), "is not constant"),
        ("a half line with the weight 0", witnessed(polytope("u", "u >= 1"), {"u": 1}, [[0]]), "not positive definite"),
        (
            "a half line with a negative weight",
            witnessed(polytope("u", "u >= 1", "u >= 0"), {"u": 1}, [[1]], [[-1]]),
            "not positive definite",
        ),
        ("a strip", witnessed(polytope("u v", "0 <= u + v <= 1"), {"u": 0, "v": 0}, [[1]], [[1]]), "a whole line"),
        (
            "a parameter with no constraint",
            witnessed(polytope("u v", "0 <= v <= 1"), {"u": 0, "v": 0}, [[1]], [[1]]),
            "a whole line",
        ),
        (
            "a strip beside a parameter that is bounded",
            witnessed(polytope("t u v", "0 <= t <= 1", "0 <= t + u + v <= 1"), dict.fromkeys("tuv", 0), *[[[1]]] * 4),
            "a whole line",
        ),
        ("a polytope with no constraint", witnessed(polytope("u"), {"u": 0}), "a whole line"),
        ("a psd set of order 0", witnessed(psd("u"), {"u": 0}), "a whole line"),
        (
            "too few weights",
            witnessed(polytope("u", "0 <= u <= 1", "u <= 2"), {"u": 0}, [[1]], [[1]]),
            "expected a list of 3",
        ),
        ("a polytope with no witness", certificate(problem("x", sets=[INTERVAL])), "'member' is missing"),
        ("no witnesses", certificate(problem("x", sets=[INTERVAL]), sets=[]), "expected a list of 1"),
        ("a witness for no set", certificate(problem("x"), sets=[{}]), "expected a list of 0"),
        (
            "a member for a box",
            certificate(problem("x", sets=[box(u=(0, 1))]), sets=[{"member": {"u": 5}}]),
            "unknown key 'member'",
        ),
    ),
    *against(
        witnessed(DISC, {"u": 1, "v": 0}, EYE),
        "unknown",
        ("an empty psd set", witnessed(psd("u", ["u", 1], [1, "-u"]), {"u": 0}, EYE), OUTSIDE),
        (
            "a parabola with a singular weight",
            witnessed(psd("u v", [1, "v"], ["v", "u"]), {"u": 0, "v": 0}, [[1], [0, 0]]),
            "not positive definite",
        ),
        (
            "a cone with an indefinite weight",
            witnessed(psd("u", ["u", "-u/2"], ["-u/2", "u"]), {"u": 0}, [[1], [2, 1]]),
            "not positive definite",
        ),
        ("a weight with a trace off the diagonal", witnessed(DISC, {"u": 0, "v": 0}, [[2], [1, 2]]), "is not constant"),
        ("a psd cylinder", witnessed(psd("u v", [1, "u - v"], ["u - v", 1]), {"u": 0, "v": 0}, EYE), "a whole line"),
    ),
    Rule(
        "an entry off the diagonal counts twice",
        witnessed(psd("u", ["1 + u", "-u"], ["-u", 1]), {"u": 0}, [[2], [1, 2]]),
        "unknown",
        witnessed(psd("u", ["1 + u", "-u"], ["-u", 1]), {"u": 0}, [[1], [1, 2]]),
        "is not constant",
    ),
    Rule(
        "a diagonal psd set is a polytope",
        witnessed(psd("u", ["u", 0], [0, "1 - u"]), {"u": 0}, [[1]], [[1]]),
        "unknown",
        witnessed(psd("u", ["u", 0], [0, "1 - u"]), {"u": 0}, EYE),
        "expected a list of 2",
    ),
    *against(
        witnessed(polytope("u", "u == 1"), {"u": 1}, [[1]], [[1]]),
        "unknown",
        ("above an equation", witnessed(polytope("u", "u == 1"), {"u": 2}, [[1]], [[1]]), OUTSIDE),
        ("below an equation", witnessed(polytope("u", "u == 1"), {"u": 0}, [[1]], [[1]]), OUTSIDE),
    ),
    Rule(
        "a scenario outside a polytope",
        at_scenario(INTERVAL, IN_INTERVAL, 3, u=3),
        "bounded 3 None",
        at_scenario(INTERVAL, IN_INTERVAL, 4, u=4),
        OUTSIDE,
    ),
    Rule(
        "a parameter left out is the member's",
        at_scenario(INTERVAL, IN_INTERVAL, 2),
        "bounded 2 None",
        at_scenario(INTERVAL, IN_INTERVAL, 3),
        "not a non-negative quadratic",
    ),
    Rule(
        "a scenario that the member completes outside",
        at_scenario(DISC, IN_DISC, "3/5", u="3/5"),
        "bounded 3/5 None",
        at_scenario(DISC, IN_DISC, 1, u=1),
        OUTSIDE,
    ),
    *against(
        at_scenario(ball("u v", 5, (1, -2)), {}, 4, u=4, v=2),
        "bounded 4 None",
        ("a scenario just outside a ball", at_scenario(ball("u v", 5, (1, -2)), {}, 4, u=4, v="2001/1000"), OUTSIDE),
        ("a scenario within the squared radius", at_scenario(ball("u v", 5, (1, -2)), {}, 7, u=7), OUTSIDE),
    ),
    Rule(
        "a scenario in the mirror image of a ball",
        at_scenario(ball("u", 1, (-5,)), {}, -4, u=-4),
        "bounded -4 None",
        at_scenario(ball("u", 1, (-5,)), {}, 5, u=5),
        OUTSIDE,
    ),
    Rule(
        "a scenario outside the second set",
        in_two_sets(1),
        "bounded 2 None",
        in_two_sets(2),
        "outside uncertainty set 2",
    ),
]


@each(RULES)
def test_rule(rule):
    assert_enforced(rule)
