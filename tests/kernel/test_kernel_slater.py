"""The Slater witness, without which the form `unit` is unsound on a curved set."""

import tomllib
from pathlib import Path

from forging import (
    Rule,
    against,
    assert_enforced,
    assert_verdict,
    ball,
    box,
    by_identity,
    certificate,
    each,
    follower,
    identity,
    linear,
    problem,
    proof,
    proved,
    psd,
    square,
    strings,
)

from certbp.kernel.generators import generators_for
from certbp.kernel.identity import check_identity
from certbp.kernel.lifting import variables_of
from certbp.kernel.problem import read_model

STORED = Path(__file__).parents[2] / "certificates" / "robust" / "cone-not-closed.toml"
NOT_CLOSED = strings(tomllib.loads(STORED.read_text(encoding="utf-8")))  # y = 0 is optimal, but has no multipliers
NO_MULTIPLIERS = identity(None, square(1, "g7"), ideal={"h1": "_mu1_u1 - 1", "h2": "_mu1_u2 - _mu1"})
NEEDED, TOO_SMALL = "only a Slater witness shows", "too small for a Slater point"
NOT_IN_FORCE = "is not a generator that may be used here"

ROUND = problem("x^2", follower=follower("y", "y + u <= x", "z == x", variables="y z"), sets=[ball("u")])
FLAT = problem("x^2", follower=follower("y", "y + u <= x"), sets=[box(u=(-1, 1))])
SPECTRAL = FLAT | {"uncertainty": [psd("u", [1, "u"], ["u", 1])]}
SPECTRAL_WITNESS = [{"member": {"u": 0}, "bounding": [[[1], [0, 1]]]}]
ANSWER = {"y": "y - 1", "z": "x"}
ROWS = {"F1": identity(1, square(1, "F1.u")), "F2": identity(0), "-F2": identity(0)}


def called_infeasible(form="unit", **more):
    return proved(NOT_CLOSED, None, {"identity": NO_MULTIPLIERS}, form=form, **more)


def witnessed(answer, rows, about=ROUND, form="unit", **more):
    return proved(about, 0, linear(), form=form, slater={"answer": answer, "rows": rows}, **more)


def without(table, key):
    return {name: value for name, value in table.items() if name != key}


RULES = [
    *against(
        by_identity(NOT_CLOSED, 0, square("x"), square("y1"), square("y2 + 1"), form="paper"),
        "bounded 0 None",
        ("a feasible problem called infeasible", called_infeasible(), NEEDED),
        (
            "the same with a margin of 0",
            called_infeasible(slater={"answer": {"y1": 0, "y2": 0}, "rows": {"F1": identity(0)}}),
            TOO_SMALL,
        ),
        (
            "the same with a false margin",
            called_infeasible(slater={"answer": {"y1": 0, "y2": 0}, "rows": {"F1": identity(1)}}),
            "the identity fails",
        ),
        (
            "the same with no rows",
            called_infeasible(slater={"answer": {"y1": 0, "y2": 0}, "rows": {}}),
            "'F1' is missing",
        ),
        ("the same with a null witness", called_infeasible(slater=None), "expected a table"),
        ("the same in the paper form", called_infeasible("paper"), "the identity fails"),
    ),
    *against(
        witnessed(ANSWER, ROWS),
        "bounded 0 None",
        ("one curved row among flat ones", proved(ROUND, 0, linear(), form="unit"), NEEDED),
        (
            "a curved row met weakly",
            witnessed(ANSWER | {"y": "y"}, ROWS | {"F1": identity(0, square(1, "F1.u"))}),
            TOO_SMALL,
        ),
        (
            "a curved row broken",
            witnessed(ANSWER | {"y": "y + 1"}, ROWS | {"F1": identity(-1, square(1, "F1.u"))}),
            TOO_SMALL,
        ),
        (
            "an equation broken",
            witnessed(ANSWER | {"z": "x + 1/9"}, ROWS | {"F2": identity("1/9"), "-F2": identity("-1/9")}),
            TOO_SMALL,
        ),
        (
            "an equation shown twice from one side",
            witnessed(ANSWER | {"z": "x + 1"}, ROWS | {"F2": identity(1), "-F2": identity(1)}),
            "the identity fails",
        ),
        ("an equation shown from one side", witnessed(ANSWER, without(ROWS, "-F2")), "'-F2' is missing"),
        ("the other side of an inequality", witnessed(ANSWER, ROWS | {"-F1": identity(0)}), "unknown key '-F1'"),
        ("an answer that lacks a variable", witnessed(without(ANSWER, "z"), ROWS), "'z' is missing"),
        ("an answer that moves the leader", witnessed(ANSWER | {"x": "x"}, ROWS), "unknown key 'x'"),
        (
            "an answer that knows the parameter",
            witnessed(ANSWER | {"y": "x - u - 1"}, ROWS | {"F1": identity(1)}),
            "'u' is not a declared",
        ),
        (
            "a certain row with parameters",
            witnessed(ANSWER, ROWS | {"F2": identity(0, square(0, "F2.u"))}),
            NOT_IN_FORCE,
        ),
        (
            "a row as an equation",
            witnessed(ANSWER, ROWS | {"F2": identity(0, ideal={"F1.u": 0})}),
            "is not an equation here",
        ),
        (
            "a set as an equation",
            witnessed(ANSWER, ROWS | {"F2": identity(0, ideal={"U1.1": 0})}),
            "is not an equation here",
        ),
        (
            "a scenario in a witness",
            witnessed(ANSWER, ROWS | {"F2": identity(0, square(0, "at1"))}, scenarios=[{"row": "F1", "at": {}}]),
            NOT_IN_FORCE,
        ),
        (
            "a false witness that is not needed",
            witnessed(ANSWER, ROWS | {"F1": identity(1)}, form="paper"),
            "the identity fails",
        ),
    ),
    *against(
        witnessed({"y": "y"}, {"F1": identity(0, square(1, "F1.u"), square(0, "F1"))}, FLAT),
        "bounded 0 None",
        (
            "a multiplier in a witness",
            witnessed({"y": "y"}, {"F1": identity(0, square(1, "F1.u"), square(0, "m:F1"))}, FLAT),
            NOT_IN_FORCE,
        ),
        (
            "stationarity in a witness",
            witnessed({"y": "y"}, {"F1": identity(0, square(1, "F1.u"), ideal={"d:y": 0})}, FLAT),
            NOT_IN_FORCE,
        ),
    ),
    Rule(
        "a psd set is curved",
        proved(FLAT, 0, linear(), form="unit"),
        "bounded 0 None",
        certificate(SPECTRAL, sets=SPECTRAL_WITNESS, proof=proof(0, linear(), form="unit")),
        NEEDED,
    ),
]


@each(RULES)
def test_rule(rule):
    assert_enforced(rule)


def test_the_forged_identity_does_hold_for_the_unit_generators():
    generators = generators_for(model := read_model(NOT_CLOSED), "unit", {})
    named = {g.name: g for g in generators}
    assert check_identity(strings(NO_MULTIPLIERS), "", model.objective, named, variables_of(generators)) is None


def test_a_witness_may_use_the_blocks_of_the_sets():
    margin = identity("1/9", square("1 - u", weight="1/2"), square(1, "U1.1", weight="1/2"))
    assert_verdict(witnessed(ANSWER | {"y": "x - 10/9"}, ROWS | {"F1": margin}), "bounded 0 None")


def test_a_witness_may_show_that_nothing_is_feasible():
    rows = dict.fromkeys(ROWS, identity(None, square(1, "L1")))
    assert_verdict(witnessed(ANSWER, rows, ROUND | {"subject_to": ["-1 >= 0"]}), "bounded 0 None")


def test_a_witness_may_hold_auxiliary_variables():
    about = FLAT | {"subject_to": ["u*x <= 1"]}
    rows = {"F1": identity(0, square(1, "F1.u"), square("_La1", weight=0))}
    assert_verdict(witnessed({"y": "y"}, rows, about), "bounded 0 None")


def test_a_witness_may_hold_a_variable_of_no_generator():
    rows = ROWS | {"F2": identity(0, square("w + u", weight=0))}
    assert_verdict(witnessed(ANSWER, rows, ROUND | {"variables": ["x", "w"]}), "bounded 0 None")


def test_a_witness_may_use_a_later_set():
    about = ROUND | {"uncertainty": [box(v=(0, 1)), ball("u")]}
    margin = identity(1, square("1 - u", weight="1/2"), square(1, "U2.1", weight="1/2"))
    assert_verdict(witnessed(ANSWER | {"y": "x - 2"}, ROWS | {"F1": margin}, about), "bounded 0 None")
