"""No proof is lost when a certificate is written over another."""

import os
from pathlib import Path

import pytest
from support import run, write

import certbp
from certbp.api.certificate import certificate_of
from certbp.api.problem import statement_of
from certbp.cli.saving import store

ROWS = ["x >= 1", "x <= 9"]
PATH = "p.cert.json"


def enclosure(bound=None, point=None, rows=ROWS, sense="minimize"):
    """Of the least x in [1, 9], or of the greatest -x."""
    problem = certbp.Problem.from_dict(
        {"variables": ["x"], sense: "x" if sense == "minimize" else "-x", "subject_to": rows}
    )
    parts = {} if point is None else {"point": {"values": {"x": str(point)}}}
    if bound is not None:
        leaf = {"linear": {f"L{rows.index('x >= 1') + 1}": "1"}}
        parts["proof"] = {"form": "cases", "bound": str(bound), "nodes": [leaf]}
    certificate = certificate_of(statement_of(problem), parts)
    assert certificate.verdict.status != "rejected"
    return certificate


def ends(path):
    verdict = certbp.check(path)
    return verdict.lower, verdict.upper


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize(
    ("old", "new", "kept", "written"),
    [
        ((1, 1), (0, 5), (1, 1), None),
        ((0, 5), (0, 5), (0, 5), None),
        ((0, 5), (None, None), (0, 5), None),
        ((-1, 5), (0, 3), (0, 3), PATH),
        ((0, 5), (-1, 3), (0, 3), PATH),
        ((None, 2), (0, None), (0, 2), PATH),
    ],
)
def test_an_undecided_run_keeps_the_best_of_both(old, new, kept, written, sense):
    enclosure(*old, sense=sense).save(PATH)
    assert store(enclosure(*new, sense=sense), PATH, decided=False).path == written
    assert ends(PATH) == (kept if sense == "minimize" else (-kept[1], -kept[0]))
    assert os.listdir() == [PATH]


def test_what_cannot_be_joined_is_written_beside():
    enclosure(0, 5, ROWS[::-1]).save(PATH)
    saved = store(enclosure(-1, 3), PATH, decided=False)
    assert (ends(PATH), ends(saved.path)) == ((0, 5), (-1, 3)) and "is kept" in saved.note


def test_a_certificate_beyond_the_limits_is_not_taken_for_worthless():
    enclosure(1, 1).save(PATH)
    new = enclosure(0, 5)
    with certbp.Limits(file_size=50).applied():
        assert store(new, PATH, decided=False).path == f"{PATH}.new"
    assert ends(PATH) == (1, 1)


@pytest.mark.parametrize(("new", "decided"), [((0, 5), False), ((0, 5), True), ((1, 1), True)])
def test_a_certificate_for_another_problem_is_kept(new, decided):
    old = enclosure(1, 1, ["x >= 1"])
    old.save(PATH)
    note = store(enclosure(*new), PATH, decided=decided).note
    assert f"is about another problem, so it is kept as {PATH}.old" in note
    assert ends(PATH) == new and Path(f"{PATH}.old").read_text() == old.text


def test_a_certificate_of_a_later_version_is_kept():
    later = '{"format": "certbp", "version": 99}'
    store(enclosure(1, 1), write(PATH, later), decided=True)
    assert ends(PATH) == (1, 1) and Path(f"{PATH}.old").read_text() == later


def test_a_run_that_proves_nothing_leaves_another_problems_certificate_in_place():
    enclosure(1, 1, ["x >= 1"]).save(PATH)
    assert store(enclosure(), PATH, decided=False).path is None
    assert os.listdir() == [PATH] and ends(PATH) == (1, 1)


def test_two_models_of_one_stem_lose_no_certificate():
    write("p.toml", 'variables = ["x"]\nminimize = "x"\nsubject_to = ["x >= 1"]')
    write("p.lp", "Minimize\n obj: x\nSubject To\n c: x >= 2\nEnd\n")
    assert [run("certify", name).status for name in ("p.toml", "p.lp", "p.lp")] == [0, 0, 0]
    assert (ends(PATH), ends(f"{PATH}.old")) == ((2, 2), (1, 1)) and not os.path.exists(f"{PATH}.old2")


@pytest.mark.parametrize(
    "words",
    [
        f"certify p.toml -o {PATH}",
        f"relax p.toml --degree 2 -o {PATH}",
        f"audit p.toml -o {PATH}",
        "audit p.toml -o .",
        f"audit p.toml --solution p.sol -o {PATH}",
        f"demo -o {PATH}",
    ],
)
def test_every_command_keeps_another_problems_certificate(claim, words):
    write("p.sol", "# Objective value = 1\nx 1\n")
    old = enclosure(1, 1, ["x >= 1"])
    old.save(PATH)
    outcome = run(*words.split())
    assert outcome.status == 0 and f"{PATH}.old" in outcome.out + outcome.err
    assert Path(f"{PATH}.old").read_text() == old.text != Path(PATH).read_text()


@pytest.mark.parametrize("words", ["show q.json -o", "export q.json --to rocq -o", "check q.json --junit"])
def test_only_a_certificate_takes_the_place_of_one(words):
    enclosure(0, 5).save("q.json")
    enclosure(1, 1).save(PATH)
    outcome = run(*words.split(), PATH)
    assert outcome.status == 2 and "holds a certificate" in outcome.err and ends(PATH) == (1, 1)
    assert [run(*words.split(), "other.v").status for _ in range(2)] == [0, 0]


@pytest.fixture
def claim():
    write("p.toml", f'variables = ["x"]\nminimize = "x"\nsubject_to = {ROWS}\n[claim]\nvalue = 1')
    enclosure(1, 1).save(PATH)


@pytest.mark.parametrize("words", [["certify"], ["relax", "--degree", "2"], ["audit"]])
def test_a_run_that_is_cut_short_keeps_the_optimal_certificate(claim, words):
    before = Path(PATH).read_text()
    outcome = run(*words, "p.toml", "-o", PATH, "--time-limit", "0")
    assert f"{PATH} is kept, as it proves at least as much: the global optimum is exactly 1" in outcome.out
    assert Path(PATH).read_text() == before


def test_a_weaker_answer_that_was_asked_for_leaves_a_copy(claim):
    outcome = run("certify", "p.toml", "--bound", "0")
    assert outcome.status == 0 and f"kept as {PATH}.old" in outcome.out
    assert ends(PATH)[0] == 0 and ends(f"{PATH}.old") == (1, 1)
