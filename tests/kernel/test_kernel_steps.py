"""The rules of format version 3: steps, names of one's own, and strictness in linear leaves."""

from forging import (
    LEFT_OVER,
    NOT_IN_FORCE,
    UNKNOWN,
    Rule,
    against,
    answer,
    box,
    certificate,
    each,
    empty,
    follower,
    forget,
    interval,
    kernel_answer,
    lemma,
    linear,
    minimising,
    named,
    problem,
    proof,
    proved,
    reached,
    sign,
    step,
    stepped,
    text_of,
    use,
    version_2,
    version_3,
    whole,
)

NEEDS_3 = "needs format version 3"
NOT_LIVE = "no live step has the name"
NOT_ASSUMED = "which this case does not"
TAKEN = "is already in force"
BAD_NAME = "is not a name that may be given here"
BELOW = "holds only below the bound"

PACKING = whole(problem("-x - y", "2*x + 2*y <= 3", variables="x y"), "x y")
CUT = step("cut", empty(L1=1, fails=2), shows="1 - x - y")
HALF_LINE = problem("x", "x >= 1")
CLOSED = step("far", linear(case1=1), bound=2, assume={"case1": "x - 2 >= 0"})
NOWHERE = problem("x", "x >= 1", "x <= 0")
ABSURD = empty(L1=1, L2=1)


def cutting(*steps, nodes=None, about=PACKING, **more):
    return stepped(about, -1, steps, *(nodes or [use("cut"), linear(cut=1)]), **more)


def cut_named(name):
    return cutting(CUT | {"name": name}, nodes=[use(name), {"linear": {name: 1}}])


def citing(closed=CLOSED, split="x - 2", bound=1):
    return stepped(HALF_LINE, bound, [closed], sign(split), lemma("far"), linear(L1=1))


def assuming(**assumptions):
    return citing(CLOSED | {"assume": CLOSED["assume"] | assumptions})


def in_vain(*steps, nodes=(ABSURD,), about=NOWHERE, bound=None, **more):
    """On a problem with no point, where a tree can always be closed, so that only the rule in question can fail."""
    return stepped(about, bound, steps, *nodes, **more)


def strictly(relation, *nodes):
    return in_vain(step("s", ABSURD, assume={"case1": f"-x {relation} 0"}), nodes=nodes)


STEPS = [
    *against(
        cutting(CUT),
        "bounded -1 None",
        ("version 2 has no steps", version_2(cutting(CUT)), f"steps: this {NEEDS_3}"),
        ("version 2 has no use", version_2(proved(NOWHERE, None, use(), ABSURD)), f"use: this {NEEDS_3}"),
        ("a step must prove what it shows", cutting(CUT | {"shows": "-x - y"}), LEFT_OVER),
        ("only whole variables round", cutting(CUT, about=PACKING | {"integer": ["x"]}), LEFT_OVER),
        ("a step that is not used is checked", cutting(CUT, step("idle", empty())), "steps[2].nodes[1].empty"),
        ("a step's tree is whole", cutting(CUT | {"nodes": [sign("x"), *CUT["nodes"]]}), "a case is missing"),
        ("a step has a tree", cutting({key: CUT[key] for key in ("name", "bound", "shows")}), "'nodes' is missing"),
        ("a step's tree is not empty", cutting(CUT | {"nodes": []}), "a case is missing"),
        ("a step has no other key", cutting(CUT | {"trust": "me"}), "unknown key 'trust'"),
        ("a step that is not used is not in force", cutting(CUT, nodes=[linear(cut=1)]), NOT_IN_FORCE),
        (
            "a use ends with its child",
            cutting(CUT, nodes=[sign("x"), use("cut"), linear(cut=1), linear(cut=1)]),
            f"nodes[4].linear: 'cut' {NOT_IN_FORCE}",
        ),
        ("a use has a child", cutting(CUT, nodes=[use("cut")]), "a case is missing"),
        ("a use has one child", cutting(CUT, nodes=[use("cut"), linear(cut=1), linear(cut=1)]), "already complete"),
        ("an inequality closes no case", cutting(CUT, nodes=[lemma("cut")]), "closes no case"),
        ("a step that was never given", cutting(), NOT_LIVE),
        ("a step does not use itself", cutting(CUT | {"nodes": [use("cut"), empty(cut=1, fails=1)]}), NOT_LIVE),
        ("fails ends with its step", cutting(CUT, nodes=[empty(L1=1, fails=2)]), NOT_IN_FORCE),
        ("what is shown is no equation", cutting(CUT, nodes=[use("cut"), empty(L1=1, cut=-2)]), "negative weight"),
        ("a name is not used twice", cutting(CUT, nodes=[use("cut", "cut"), linear(cut=1)]), TAKEN),
        ("a step hides no generator", cut_named("L1"), TAKEN),
        *(
            (f"no step is named {name!r}", cut_named(name), BAD_NAME)
            for name in ("goal", "kappa", "gap:x:0", "at1", "let1", "1", "", "a b", "La1.chord", "cut\n")
        ),
        ("only a form with splits has steps", cutting(CUT, nodes=[linear()], form="direct"), "kkt form have steps"),
        (
            "only a form with splits has a use",
            version_3(proved(NOWHERE, None, use(), ABSURD, form="direct")),
            "only the",
        ),
    ),
    *against(
        cutting(CUT, step("again", use("cut"), empty(cut=1, fails=1), shows="1 - x - y"), forget("again")),
        "bounded -1 None",
        (
            "a step is used after it is derived",
            cutting(step("again", use("cut"), *CUT["nodes"], shows=CUT["shows"]), CUT),
            NOT_LIVE,
        ),
        ("a step is not used once it is forgotten", cutting(CUT, forget("cut")), f"nodes[1].use: {NOT_LIVE}"),
        ("only a live step is forgotten", cutting(forget("cut"), CUT), f"forget: {NOT_LIVE}"),
        ("two live steps have two names", cutting(CUT, CUT), "already has the name"),
        ("forget stands alone", cutting(CUT, forget() | {"name": "s"}), "unknown key 'name'"),
    ),
    Rule(
        "a name that is forgotten is free, and keeps nothing of its old step",
        cutting(step("cut", empty(fails=1), shows="0"), forget("cut"), CUT),
        "bounded -1 None",
        cutting(CUT, forget("cut"), step("cut", empty(fails=1), shows="0")),
        f"proof.nodes[2].linear: the remainder -x - y + 1 {LEFT_OVER}",
    ),
    Rule(
        "what is shown is not strict",
        version_3(proved(HALF_LINE, 1, sign("x - 1"), linear(L1=1), empty(L1=1, case1=1))),
        "bounded 1 None",
        stepped(problem("x"), None, [step("s", empty(fails=1), shows="0")], use("s"), empty(s=1)),
        f"proof.nodes[2].empty: the remainder -1 {LEFT_OVER}",
    ),
    *(
        Rule(
            "what is shown gives a range",
            stepped(about, -1, [end], use("end"), interval({"goal": 1})),
            "bounded -1 None",
            stepped(about, -1, [end], use(), interval({"goal": 1})),
            "lacks an end",
        )
        for about in [problem("-x", "x + y <= 1", "y >= 0", variables="x y")]
        for end in [step("end", empty(L1=1, L2=1, fails=1), shows="1 - x")]
    ),
    Rule(
        "a use is no split in the count of D",
        cutting(CUT, nodes=[use("cut"), sign("x"), linear(cut=1, case1=0), linear(cut=1)]),
        "bounded -1 None",
        cutting(CUT, nodes=[use("cut"), sign("x"), linear(cut=1, case2=0), linear(cut=1)]),
        NOT_IN_FORCE,
    ),
    Rule(
        "lemmas come after the steps",
        in_vain(step("s", ABSURD), nodes=[lemma("1")], lemmas=[{"assume": [], "nodes": [lemma("s")]}]),
        "infeasible",
        in_vain(step("s", lemma("1")), lemmas=[{"assume": [], "nodes": [ABSURD]}]),
        "no earlier lemma",
    ),
]

ASSUMPTIONS = [
    *against(
        citing(),
        "bounded 1 None",
        ("an assumption is in force where it is cited", stepped(HALF_LINE, 1, [CLOSED], lemma("far")), NOT_ASSUMED),
        ("an assumption has the same polynomial", citing(split="x - 1"), NOT_ASSUMED),
        (
            "the other side is not assumed",
            stepped(HALF_LINE, 1, [CLOSED], sign("x - 2"), *[lemma("far")] * 2),
            NOT_ASSUMED,
        ),
        (
            "an assumption has the same name",
            citing(step("far", linear(a=1), bound=2, assume={"a": "x - 2 >= 0"})),
            NOT_ASSUMED,
        ),
        ("every assumption is needed", assuming(other="x >= 0"), NOT_ASSUMED),
        ("a step has only its own assumptions", citing(CLOSED | {"assume": {}}), NOT_IN_FORCE),
        ("assumptions end with their step", stepped(HALF_LINE, 2, [CLOSED], linear(case1=1)), NOT_IN_FORCE),
        ("a step proves its own bound", citing(CLOSED | {"bound": 3}), LEFT_OVER),
        (
            "a closed case is no inequality",
            stepped(HALF_LINE, 1, [CLOSED], sign("x - 2"), use("far"), *[linear(L1=1)] * 2),
            "shows no inequality",
        ),
        ("an assumption hides no generator", assuming(L1="x - 1 >= 0"), TAKEN),
        ("a split hides no assumption", citing(CLOSED | {"nodes": [sign("x"), *[linear()] * 2]}), TAKEN),
        ("an assumption does not hide fails", in_vain(step("s", ABSURD, shows="x", assume={"fails": "x >= 0"})), TAKEN),
        ("an assumption is not the goal", assuming(goal="x >= 0"), BAD_NAME),
        ("an assumption is no gap", assuming(**{"gap:x:0": "x >= 0"}), BAD_NAME),
        ("an assumption is no equation by value", assuming(a="x == 0"), 'expected "tight"'),
        ("an assumption holds known names", assuming(a="z >= 0"), UNKNOWN),
        ("only a generator is tight", assuming(a="tight"), "is not a scalar generator"),
    ),
    Rule(
        "a use needs the assumptions too",
        in_vain(step("s", ABSURD, shows="x", assume={"case1": "x >= 0"}), nodes=[sign("x"), use("s"), ABSURD, ABSURD]),
        "infeasible",
        in_vain(step("s", ABSURD, shows="x", assume={"case1": "x >= 0"}), nodes=[use("s"), ABSURD]),
        NOT_ASSUMED,
    ),
    *(
        Rule(
            "a step may assume what an earlier use has put in force",
            in_vain(*steps, nodes=[use("s"), use("t"), ABSURD]),
            "infeasible",
            in_vain(*steps, nodes=[use("s", "t"), ABSURD]),
            NOT_ASSUMED,
        )
        for steps in [(step("s", ABSURD, shows="x"), step("t", ABSURD, shows="x", assume={"s": "x >= 0"}))]
    ),
    Rule(
        "a strict assumption needs a strict generator",
        strictly(">", sign("x"), ABSURD, lemma("s")),
        "infeasible",
        strictly(">", sign("-x"), lemma("s"), ABSURD),
        NOT_ASSUMED,
    ),
    Rule(
        "an assumption is strict only if it says so",
        stepped(HALF_LINE, 1, [step("s", empty(L1=1, a=1), assume={"a": "1 - x > 0"})], linear(L1=1)),
        "bounded 1 None",
        stepped(HALF_LINE, 1, [step("s", empty(L1=1, a=1), assume={"a": "1 - x >= 0"})], linear(L1=1)),
        LEFT_OVER,
    ),
    *(
        Rule(
            "a tight assumption needs an equation",
            stepped(about, 1, [flat], {"tight": "F1"}, lemma("s"), {"empty": {"d:y": 1, "m:F1": -1}}),
            "bounded 1 None",
            stepped(about, 1, [flat], lemma("s")),
            "assumes F1 = 0",
        )
        for about in [problem("y", follower=follower("y", "y <= 1"))]
        for flat in [step("s", linear(F1=-1), bound=1, assume={"F1": "tight"})]
    ),
]


def bounded_by(own, present, *nodes, **more):
    return in_vain(step("s", ABSURD, bound=own, **more), nodes=nodes, bound=present)


BOUNDS = [
    *against(
        bounded_by(2, 2, lemma("s")),
        "bounded 2 None",
        ("a step does not serve a higher bound", bounded_by(2, "201/100", lemma("s")), BELOW),
        ("a step with a bound does not show emptiness", bounded_by(2, None, lemma("s")), BELOW),
        (
            "nor does it serve a step with a higher one",
            in_vain(step("s", ABSURD, bound=2), step("t", lemma("s"), bound=3), bound=2),
            BELOW,
        ),
    ),
    Rule(
        "an inequality does not serve a higher bound",
        bounded_by(None, 3, use("s"), ABSURD, shows="x"),
        "bounded 3 None",
        bounded_by(2, 3, use("s"), ABSURD, shows="x"),
        BELOW,
    ),
    *against(
        stepped(HALF_LINE, 1, [step("s", interval({"goal": 1, "fails": 1}), bound=5, shows="5 - x")], linear(L1=1)),
        "bounded 1 None",
        (
            "the goal is that of the step's bound",
            stepped(HALF_LINE, 1, [step("s", interval({"goal": 1, "fails": 1}), bound=6, shows="5 - x")], linear(L1=1)),
            "it may reach 1",
        ),
        (
            "a step with no bound has no goal",
            stepped(HALF_LINE, 1, [step("s", interval({"goal": 1, "fails": 1}), shows="5 - x")], linear(L1=1)),
            NOT_IN_FORCE,
        ),
    ),
    *(
        Rule("an identity reaches the step's bound", by(1), "bounded 0 None", by(2), "proves only the bound 1")
        for leaf in [{"identity": {"bound": 1, "terms": [{"times": ["L1"], "basis": [1], "weights": [1]}]}}]
        for by in [lambda bound, leaf=leaf: stepped(HALF_LINE, 0, [step("s", leaf, bound=bound)], linear(L1=1))]
    ),
]

# Each answer y = x has two children: it breaks the row at some parameter value, or it is no better.
ANSWERED = minimising("y", "y >= u", sets=[box(u=(0, 1))], leader=["x >= 1", "x <= 0"])
BROKEN = {"case7": "_e7_u - x > 0", "case7.1.2": "1 - _e7_u >= 0"}
BELOW_AN_ANSWER = step("s", {"empty": {"case7": 1, "case7.1.2": 1, "L1": 1}}, assume=BROKEN)
SEVENTH = named(answer(y="x"), "case7")
ROBUST = problem("x", "x >= u", sets=[box(u=(0, 1))])


def answered(*nodes, steps=()):
    return in_vain(*steps, nodes=nodes, about=ANSWERED)


def at_scenarios(name, *scenarios):
    listed = [{"row": "L1", "at": {"u": 1}} | scenario for scenario in scenarios]
    return version_3(proved(ROBUST, 1, {"linear": {name: 1}}, scenarios=listed))


def split_as(name, cited=None):
    return version_3(proved(HALF_LINE, 1, named(sign("x - 2"), name), {"linear": {cited or name: 1}}, linear(L1=1)))


NAMES = [
    *against(
        split_as("case7b"),
        "bounded 1 None",
        ("version 2 names no split", version_2(split_as("case7b")), NEEDS_3),
        ("a name replaces that of the depth", split_as("case7b", "case1"), NOT_IN_FORCE),
        *((f"no split is named {name!r}", split_as(name), BAD_NAME) for name in ("L1", "goal", "case", "case7_u")),
        ("a leaf has no name", in_vain(nodes=[named(ABSURD, "case1")]), "unknown key 'name'"),
        ("a split hides no split", in_vain(nodes=[named(sign("x"), "case2"), sign("x"), *[ABSURD] * 3]), TAKEN),
    ),
    *against(
        at_scenarios("at7b", {"name": "at7b"}),
        "bounded 1 None",
        ("version 2 names no scenario", version_2(at_scenarios("at7b", {"name": "at7b"})), NEEDS_3),
        ("a name replaces that of the place", at_scenarios("at1", {"name": "at7b"}), NOT_IN_FORCE),
        ("a scenario hides no generator", at_scenarios("L1", {"name": "L1"}), BAD_NAME),
        ("two scenarios have two names", at_scenarios("at2", {"name": "at2"}, {}), "an earlier scenario"),
    ),
    *against(
        answered(SEVENTH, lemma("s"), ABSURD, steps=[BELOW_AN_ANSWER]),
        "infeasible",
        ("new variables follow the name", answered(SEVENTH, sign("_e1_u"), *[ABSURD] * 3), UNKNOWN),
        (
            "a free variable occurs in an assumption",
            answered(ABSURD, steps=[step("s", ABSURD, shows="_e7_u")]),
            UNKNOWN,
        ),
        (
            "free variables end with their step",
            answered(sign("_e7_u"), ABSURD, ABSURD, steps=[BELOW_AN_ANSWER]),
            UNKNOWN,
        ),
        (
            "an answer's variables are not free ones",
            answered(ABSURD, steps=[step("s", SEVENTH, ABSURD, ABSURD, assume={"a": "_e7_u - 2 >= 0"})]),
            "_e7_u is not new here",
        ),
    ),
]

TOUCHING = problem("x", "x >= 0", "x <= 0")


def on_the_strict_side(leaf, bound=None, about=NOWHERE):
    return version_3(proved(about, bound, sign("x - 1"), ABSURD, leaf))


def nested(*nodes, **more):
    about = problem("0", "u^2 >= 0", sets=[box(u=(0, 1))])
    return version_3(reached(about, {"x": 0}, robust={"L1": proof(0, *nodes, **more)}))


STRICTNESS = [
    *against(
        on_the_strict_side(empty(L1=1, case1=1)),
        "infeasible",
        ("version 2 must reach -1", version_2(on_the_strict_side(empty(L1=1, case1=1))), LEFT_OVER),
        ("zero is absurd only with a strict generator", version_3(proved(TOUCHING, None, ABSURD)), LEFT_OVER),
        ("the strict generator has a positive weight", on_the_strict_side(empty(case1=0)), LEFT_OVER),
        ("a bound is not zero", on_the_strict_side(linear(L1=1, case1=1), bound=5), LEFT_OVER),
        (
            "rounding leaves nothing strict",
            version_3(proved(whole(TOUCHING, "x"), 0, sign("x - 1"), linear(L1=1), empty(L1=1, case1=1))),
            LEFT_OVER,
        ),
    ),
    Rule(
        "with no bound a linear leaf is read as empty",
        on_the_strict_side(linear(L1=1, case1=1)),
        "infeasible",
        on_the_strict_side(linear(case1=1)),
        LEFT_OVER,
    ),
    *against(
        nested(sign("u"), linear(), empty(L1=1, case1=1), steps=[step("s", linear(), bound=0)]),
        "bounded None 0",
        ("a nested proof of version 2 has no steps", version_2(nested(linear(), steps=[])), NEEDS_3),
        ("and must reach -1", version_2(nested(sign("u"), linear(), empty(L1=1, case1=1))), LEFT_OVER),
        ("the steps of a nested proof are checked", nested(linear(), steps=[step("s", empty())]), LEFT_OVER),
    ),
    *(
        Rule("a region's proof has steps of its own", within(steps=[CUT]), "bounded -1 None", within(), NOT_LIVE)
        for within in [
            lambda **more: (
                cutting(CUT)
                | version_3(
                    certificate(
                        PACKING, exclusions=[{"region": {}, "proof": proof(-1, use("cut"), linear(cut=1), **more)}]
                    )
                )
            )
        ]
    ),
]

CURVED = minimising("y", "y^2 <= 1", leader=["x >= 1", "x <= 0"])  # its kkt form has the generator m:cost
STEPS.append(
    Rule(
        "a step has no multiplier to be split against",
        in_vain(
            step("cost", ABSURD, shows="x"),
            nodes=[use("cost"), {"tight": "F1"}, ABSURD, ABSURD],
            about=CURVED,
            form="kkt",
        ),
        "infeasible",
        in_vain(
            step("cost", ABSURD, shows="x"),
            nodes=[use("cost"), {"tight": "cost"}, ABSURD, ABSURD],
            about=CURVED,
            form="kkt",
        ),
        "is not an inequality of a follower",
    )
)

RULES = [*STEPS, *ASSUMPTIONS, *BOUNDS, *NAMES, *STRICTNESS]


@each(RULES)
def test_rule(rule):
    assert kernel_answer(text_of(rule.honest)) == rule.verdict
    refusal = kernel_answer(text_of(rule.forged))
    assert refusal.startswith(("rejected: ", "unusable: "))
    assert rule.reason in refusal
