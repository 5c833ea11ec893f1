"""A certificate about another problem is rejected with the place where the two differ."""

import json

import pytest
from support import run, write

import certbp
from certbp.api.problem import statement_of

FOLLOWER = {"variables": ["y"], "maximize": "y", "subject_to": ["y <= x + u"]}
BASE = {
    "variables": ["x", "n"],
    "integer": ["n"],
    "maximize": "2*x*n + y",
    "subject_to": ["x <= 4", "0 <= n <= 3"],
    "follower": FOLLOWER,
    "uncertainty": [{"parameters": ["u"], "box": [["0", "1"]]}],
}
ONLY = "only the certificate has {}; only the given problem has {}".format
CHANGES = [
    ("constraints", {"subject_to": ["0 <= n <= 3", "x <= 5"]}, ONLY("x <= 4", "x <= 5")),
    ("constraints", {"subject_to": ["4 >= x"]}, "only the certificate has 0 <= n <= 3"),
    ("variables", {"variables": ["x", "n", *"abcde"]}, "only the given problem has a and b and c and 2 more"),
    ("variables", {"maximize": "u*x"}, "only the given problem has parameters in the objective"),
    ("integer variables", {"integer": ["x"]}, ONLY("n integer", "x integer")),
    (
        "objective",
        {"maximize": "3*x*n + y"},
        "the coefficient of n*x is 2 in the certificate and 3 in the given problem",
    ),
    (
        "objective",
        {"maximize": None, "minimize": "-2*x*n - y"},
        "the certificate maximises, and the given problem minimises",
    ),
    (
        "follower's objective",
        {"follower": FOLLOWER | {"maximize": "-y"}},
        "as one to minimise, the coefficient of y is -1 in the certificate and 1 in the given problem",
    ),
    ("follower's constraints", {"follower": FOLLOWER | {"subject_to": ["y <= u"]}}, ONLY("y <= x + u", "y <= u")),
    (
        "uncertainty sets",
        {"uncertainty": [{"parameters": ["u"], "ball": {"radius": 2}}]},
        ONLY("0 <= u <= 1", "(u) within 2 of (0)"),
    ),
    ("names of the variables", {"labels": {"names": {"x": "x[0]"}}}, "only the given problem has the name 'x[0]'"),
    ("names of the constraints", {"labels": {"leader": ["cap"]}}, "only the given problem has cap: x <= 4"),
]


def certificate(problem):
    return json.dumps({"format": "certbp", "version": 2, "problem": problem})


@pytest.mark.parametrize(("part", "change", "words"), CHANGES)
def test_the_reason_says_what_differs(part, change, words):
    given = certbp.Problem.from_dict({key: value for key, value in (BASE | change).items() if value is not None})
    verdict = certbp.check(certbp.Certificate(certificate(BASE)), given)
    assert verdict.reason == f"the certificate is about another problem: they differ in the {part}: {words}"


def test_every_part_of_a_problems_meaning_has_words():
    assert {part for part, *_ in CHANGES} == set(statement_of(certbp.Problem.from_dict(BASE)).model.meaning())


def test_the_command_names_the_edited_constraint():
    write("c.json", certificate({"variables": ["x"], "minimize": "x", "subject_to": ["x >= 1", "x <= 9"]}))
    write("p.toml", 'variables = ["x"]\nminimize = "x"\nsubject_to = ["x >= 2", "x <= 9"]')
    outcome = run("check", "c.json", "--problem", "p.toml")
    assert outcome.status == 1 and outcome.out.endswith(ONLY("x >= 1", "x >= 2") + "\n")
