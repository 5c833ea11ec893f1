"""Small certificates that between them take every path through the export."""

import json
from importlib import import_module

from forging import (
    Rule,
    ball,
    box,
    by_identity,
    certificate,
    empty,
    follower,
    identity,
    interval,
    lemma,
    linear,
    polytope,
    problem,
    proof,
    proved_2,
    psd,
    reached,
    sign,
    square,
    step,
    stepped,
    strings,
    text_of,
    use,
    version_3,
    whole,
)
from stepping import in_steps
from support import STORED

from certbp.export.rocq import export
from certbp.kernel.generators import generators_for
from certbp.kernel.problem import read_model
from certbp.kernel.sets import check_sets
from certbp.kernel.verdict import verify

KERNEL_TESTS = "curves definitions existence generators identities integers intervals points sets slater steps trees"
ELLIPSE = {"parameters": ["p", "q"], "ellipsoid": {"matrix": [["2", "1"], ["1", "3"]], "center": ["1", "0"]}}
BUDGET = {"parameters": ["b", "c"], "budget": {"radius": ["1", "2"], "total": "3/2", "center": ["1", "0"]}}
BOX, DISC = box(u=(1, 2), v=(-1, 3), w=(2, 2)), ball("r s", 2, (0, 1))
TRIANGLE = polytope("k l", "k >= 0", "l >= 0", "k + l <= 1")
SPECTRAL = psd("m n", (1, "m", 0), ("m", 1, "n"), (0, "n", 1))
WITNESSES = {
    "polytope": {"member": {"k": "1/4", "l": "1/4"}, "bounding": [[[1]]] * 3},
    "psd": {"member": {"m": 0, "n": 0}, "bounding": [[[1], [0, 1], [0, 0, 1]]]},
}


def exported(document):
    text = text_of(document)
    return export(verify(text), json.loads(text))


def stored(name):
    return json.loads((STORED / f"{name}.cert.json").read_text())


def kernel_rules(modules=KERNEL_TESTS):
    """The honest twins of the kernel's own forgeries, which use each of its rules."""
    found = {}
    for module in (import_module(f"test_kernel_{name}") for name in modules.split()):
        for listed in (value for value in vars(module).values() if isinstance(value, list)):
            for rule in (entry for entry in listed if isinstance(entry, Rule)):
                if not rule.verdict.startswith("unknown"):
                    found.setdefault(text_of(rule.honest), rule.name)
    return {name: text for text, name in found.items()}


def naming_every_generator(about, form):
    """A proof that 0 >= 0 which names each generator of the form, so that the export must derive them all."""
    witnesses = [strings(WITNESSES.get(list(region)[1], {})) for region in about.get("uncertainty", [])]
    model = read_model(about)
    generators = generators_for(model, form, check_sets(model.sets, witnesses, "sets"))
    terms = [
        square(["x", *[1] * (len(g.matrix) - 1)] if len(g.matrix) > 1 else 1, g.name, weight=0) for g in generators
    ]
    nodes = [{"identity": identity(0, *terms)}]
    return proved_2(about, 0, *nodes, form=form) | {"sets": witnesses}


def bilevel(cost, *rows, sets=(), leader=(), integer=""):
    own = whole(follower(cost, *rows, variables="y z", sense="minimize"), integer)
    return problem("0", *leader, follower=own, sets=sets)


ON_BOXES = bilevel("y - 2*z", "u*y + v*z >= w*x", "2*u*y - v <= 4", "y + z == x", "u*z == u*x", sets=[BOX])
ON_POLYTOPES = bilevel("y + z", "k*y + l*z + u*x >= 1", "b*y <= c*z + 3", sets=[TRIANGLE, BOX, BUDGET])
ROUND_LEADER = problem("0", "r*x + s + p*x^2 + q + u*x + k*x >= 0", "q*x >= -1", sets=[DISC, ELLIPSE, BOX, TRIANGLE])
GENERATORS = {
    **{f"boxes in {form}": (ON_BOXES, form) for form in ("cases", "unit", "paper", "kkt")},
    **{f"polytopes in {form}": (ON_POLYTOPES, form) for form in ("cases", "unit", "paper")},
    "a ball of radius 0": (problem("0", "r*x >= 1", sets=[ball("r", 0, [1])]), "direct"),
    "round sets": (ROUND_LEADER, "direct"),
    "any objective": (bilevel("y^4 - x*y*z + z^3", "x*y + u*z <= 1", "y + x^2*z == 1", sets=[BOX]), "kkt"),
    "Fritz John": (bilevel("y*z", "y^2 + z^2 <= x", "y^3 >= z", "y + u*z >= 0", "y == 2*x", sets=[BOX]), "kkt"),
    "an integer answer": (bilevel("y^2*z", "y*z <= 1", "y^2 <= z", integer="z"), "kkt"),
    "a worst-case cost": (bilevel("u*y + v*z", "y + z >= x", sets=[BOX]), "kkt"),
}

NAMES = ["fun", "R", "R_", "exists", "feasible", "whole", "set1", "level", "S", "O", "λ", "é1", "\u03a2", "Z", "y_"]
WITH_NAMES = proved_2(
    whole(problem(" + ".join(f"{name}^2" for name in NAMES), variables=" ".join(NAMES)), "whole")
    | {"name": '*) Axiom no : False. (*) "\n\ud800 ∀*', "labels": {"names": {"S": '*) Axiom x[1] "', "O": "it's ("}}},
    0,
    linear(),
) | {"point": {"values": dict.fromkeys(NAMES, "0")}}

NOTATION = proved_2(
    problem("-x^2*2^-1 - -1.5e0*x^(1+1)/(2*.5) + (u - u)*x", "-3 <= x/-2 + 0*u", "- - x <= +4", sets=[BOX]),
    0,
    linear(),
)

# The answer y = 0 breaks the row only where u * x > 1, and otherwise costs no more than y does.
ANSWERED = proved_2(
    problem("-y^2", "0 <= x <= 1/2", follower=follower("y^2", "u^2*y^2 + 1 >= u*x", sense="minimize"), sets=[BOX]),
    0,
    {"answer": {"y": "0"}},
    interval({"case1": 1}),
    linear(case1=1),
)


SOLVED = reached(
    problem("x + y", "x^2*y <= 3", follower=follower("y", "y <= x", sense="maximize")),
    {"x": "7071/5000", "y": "7071/5000"},
    radius="1/1000",
    equations={"x": "x^2 - 2", "y": "y - x"},
    inverse={"x": {"x": "0.35"}, "y": {"x": "0.35", "y": 1}},
    ideal={"F1": {"y": -1}, "optimal": {"y": 1}},
    multipliers=[{"row": "F1", "weight": 1}],
)

# The interval leaf names no generator, but stationarity pins y to 1.
PINNED = proved_2(problem("y", follower=follower("(y - 1)^2", sense="minimize")), 1, interval({"goal": 1}), form="kkt")

FACTORED = by_identity(
    problem("3*x^2 - 4*x + 17/4"),
    0,
    {
        "times": [],
        "basis": ["1", "x - 1/2"],
        "gram": [[3], ["-1/2", 3]],
        "factor": {"scale": "1/2", "rows": [[2], [1, 2]]},
    },
)


MANY = [f"n{i}" for i in range(600)]
LONG_SUM = proved_2(
    whole(problem(" + ".join(MANY), f"{' + '.join(MANY)} >= 1/2", variables=" ".join(MANY)), " ".join(MANY)),
    1,
    interval({"goal": 1, "L1": 1}),
)


ROUNDED = proved_2(
    whole(problem("2*n", "3*n >= 1", variables="n"), "n"),
    2,
    {"sign": "3*n - 1"},
    linear(case1="2/3"),
    {"empty": {"L1": 1, "case1": 1}},
)


THIRD = f"1/{3**60}"
LONG_PIVOTS = by_identity(
    problem(f"x^2 + 2*{THIRD}*x + 2"), 0, {"times": [], "basis": ["1", "x"], "gram": [[2], [THIRD, 1]]}
)


SINGULAR = proved_2(problem(f"(x - 1)^2 + 2*{THIRD}*(x - 1)*(y - 2) + (y - 2)^2", variables="x y"), 0, linear())


# With whole values, the step's goal is 2*n <= 2, and that of the proof is 2*n <= 0.
ROUNDED_GOALS = stepped(
    whole(problem("2*n", "3*n >= 1", variables="n"), "n"),
    "1/2",
    [
        step("s", interval({"goal": 7 * 10**30, "a": 14 * 10**30}), bound=3, assume={"a": "n - 2 >= 0"}),
        step("t", linear(case1=2), bound=4, assume={"case1": "n - 2 >= 0"}),
    ],
    sign("n - 2"),
    lemma("t"),
    interval({"goal": 3, "L1": 2}),
)

# The proof has no bound, and so no goal, but an idle step has both. Another uses a cut that holds only below its bound.
OWN_GOALS = stepped(
    problem("x", "x >= 1", "x <= 0"),
    None,
    [
        step("low", interval({"goal": 1, "fails": 1}), bound=5, shows="5 - x"),
        step("idle", use("low"), empty(low=0, L1=1, L2=1), bound=4),
    ],
    empty(L1=1, L2=1),
)

ABOVE_3 = proof(3, lemma("s"), steps=[step("s", linear(L2=1), bound=3)])
REGION = version_3(
    certificate(problem("x", "x >= 1"), exclusions=[{"region": {"x": [3, None]}, "proof": ABOVE_3}]),
)
REGIONS = version_3(
    certificate(
        problem("-x", "x >= 1", variables="x y", sense="maximize"),
        proof=proof(1, linear(L1=1)),
        exclusions=[
            {"region": {"y": [-1, "1/2"], "x": [3, 4]}, "proof": ABOVE_3},
            {"region": {"x": [None, 0]}, "proof": proof(None, empty(L1=1, L2=1))},
        ],
    )
)


def covered():
    """By name. The export proves every part of each."""
    samples = {name: naming_every_generator(*entry) for name, entry in GENERATORS.items()}
    samples |= {"names": WITH_NAMES, "notation": NOTATION, "an answer": ANSWERED}
    return samples | {
        "a chord": import_module("test_kernel_chords").tight_row(),
        "growing multipliers": import_module("test_kernel_growth").HONEST,
        "a solved point": SOLVED,
        "an unnamed range": PINNED,
        "a factor": FACTORED,
        "long pivots": LONG_PIVOTS,
        "long pivots and a root": SINGULAR,
        "rounding": ROUNDED,
        "rounding in steps": in_steps(ROUNDED, 1),
        "an answer in steps": in_steps(ANSWERED, 1),
        "lemmas as steps": in_steps(stored("robust/budget"), 3),
        "rounded goals": ROUNDED_GOALS,
        "goals of their own": OWN_GOALS,
        "regions": REGIONS,
    }
