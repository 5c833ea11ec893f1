"""Requirements only add up, and whatever is listed is checked."""

import json
import os
import shutil

import pytest
from support import STORED, run, stored, write

from certbp.testing import assert_certified

GOOD = STORED / "robust/paper-4-3.cert.json"  # optimal, at -2
FORGED = GOOD.read_text().replace("y^4 - 2", "y^4 - 3")
EMPTY = json.dumps({"format": "certbp", "version": 1, "problem": {"variables": ["x"], "minimize": "x^2"}})
OWN_PROBLEM, OTHER_PROBLEM = str(stored("robust/paper-4-3")), str(stored("robust/paper-3-6"))


@pytest.fixture(autouse=True)
def certificate(in_scratch_folder):
    shutil.copy(GOOD, "a.cert.json")


def required(entries, name="required.json"):
    return "--require", write(name, json.dumps(entries))


@pytest.mark.parametrize(
    ("demand", "flags"),
    [
        ({"lower": 0}, ["--require-lower", "-100"]),
        ({"lower": -100}, ["--require-lower", "0"]),
        ({"status": "bounded"}, ["--require-status", "optimal"]),
        ({"problem": OTHER_PROBLEM}, ["--problem", OWN_PROBLEM]),
        ({"problem": OWN_PROBLEM}, ["--problem", OTHER_PROBLEM]),
    ],
)
def test_the_file_and_the_flags_must_both_hold(demand, flags):
    assert run("check", "a.cert.json", *required({"a.cert.json": demand}), *flags).status == 1


@pytest.mark.parametrize(
    ("flag", "met", "missed"),
    [
        ("--require-lower", "-100", "0"),
        ("--require-upper", "0", "-3"),
        ("--require-value", "-2", "-3"),
        ("--require-status", "optimal", "bounded"),
        ("--problem", OWN_PROBLEM, OTHER_PROBLEM),
    ],
)
def test_a_repeated_flag_adds_up(flag, met, missed):
    pairs = [(met, met), (met, missed), (missed, met)]
    assert [run("check", "a.cert.json", flag, first, flag, second).status for first, second in pairs] == [0, 1, 1]


def test_several_requirement_files_add_up():
    strict, lax = required({"a.cert.json": {"lower": 0}}, "1.json"), required({"a.cert.json": {}}, "2.json")
    assert [run("check", ".", *flags).status for flags in (lax, strict + lax, lax + strict)] == [0, 1, 1]


@pytest.mark.parametrize("alias", ["./a.cert.json", "symbolic", "hard"])
@pytest.mark.parametrize("demands", [(0, -100), (-100, 0)])
def test_every_name_of_one_file_counts(alias, demands):
    os.symlink("a.cert.json", "symbolic")
    os.link("a.cert.json", "hard")
    entries = {name: {"lower": lower} for name, lower in zip(("a.cert.json", alias), demands, strict=True)}
    assert run("check", "a.cert.json", *required(entries)).status == 1


@pytest.mark.parametrize("name", ["proof.json", "linked/b.cert.json", ".hidden/b.cert.json", "elsewhere/b.cert.json"])
@pytest.mark.parametrize("given", [".", "a.cert.json"])
def test_a_listed_file_is_checked_wherever_it_lies(name, given):
    os.mkdir(".hidden")
    os.mkdir("elsewhere")
    os.symlink(".hidden", "linked")
    for text, status in ((GOOD.read_text(), 0), (FORGED, 1)):
        write(name, text)
        outcome = run("check", given, *required({name: {}}), "--json")
        assert (outcome.status, len(outcome.records)) == (status, 2)


def test_a_folder_may_hold_only_listed_files():
    os.rename("a.cert.json", "proof.json")
    assert run("check", ".", *required({"proof.json": {"value": -2}})).status == 0


@pytest.mark.parametrize("entries", [{}, [], {"": {}}, {"folder": {}}, {"a.cert.json": {"lowest": 0}}])
def test_a_requirements_file_that_cannot_be_met_by_checking_is_unusable(entries):
    os.mkdir("folder")
    assert run("check", "a.cert.json", *required(entries)).status == 2


def test_the_first_line_says_that_a_requirement_is_missed():
    assert run("check", "a.cert.json", "--require-lower", "0").out.startswith("Too weak: the lower bound is -2")


def test_a_certificate_that_proves_nothing_passes_nowhere():
    write("a.cert.json", EMPTY)
    assert run("check", ".", *required({"a.cert.json": {}})).status == 3
    assert run("show", "a.cert.json").status == 3
    with pytest.raises(AssertionError, match="proves nothing"):
        assert_certified("a.cert.json")


def test_workers_hold_a_certificate_to_the_problem_too():
    statuses = [run("check", ".", "--problem", path, "--jobs", 2).status for path in (OWN_PROBLEM, OTHER_PROBLEM)]
    assert statuses == [0, 1]


def test_a_null_requirement_is_warned_of():
    outcome = run("check", "a.cert.json", *required({"a.cert.json": {"value": None}}))
    assert outcome.status == 0 and "a.cert.json.value: null requires nothing" in outcome.err
