"""Exit statuses, output files, interruption and start-up of the command."""

import errno
import json
import os
import pty
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from instances import as_toml, instance
from support import STORED, run, stored, write

import certbp

COMMAND = [sys.executable, "-m", "certbp"]
LITERAL = stored("robust/literal-identity")
HARD, HARD_OPTIMUM = "linear 50 0 2", Fraction(-1332337, 1193)  # it takes minutes, so a stop always comes first


@pytest.mark.parametrize(
    ("options", "status", "lower", "upper"),
    [
        ([], 0, "2", "2"),
        (["--bound", "-1/3"], 0, "-1/3", None),
        (["--bound", "2.001"], 1, None, "2"),
        (["--point", "x=0,y=0"], 0, "2", "2"),
        (["--point", "x=1, y=1"], 1, "2", "2"),
        (["--point", "x=0,y=1/2"], 1, None, None),
        (["--time-limit", "0"], 3, "0", None),
    ],
)
def test_exit_status_follows_the_verdict(options, status, lower, upper):
    outcome = run("certify", LITERAL, "--json", *options)
    assert (outcome.status, outcome.record["lower"]) == (status, lower)
    assert upper is None or outcome.record["upper"] == upper
    assert run("check", "literal-identity.cert.json", "--json").record["status"] == outcome.record["status"]


def test_bounds_are_in_the_problems_own_sense():
    path = stored("bilevel/pineda-morales-2018")
    assert run("certify", path, "--bound", "103", "--json").record["upper"] == "103"
    refuted = run("certify", path, "--bound", "101", "--json")
    assert refuted.status == 1 and Fraction(refuted.record["lower"]) > 101


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--point", "x=0"], "'y' has no value"),
        (["--point", "x=0,y=0,z=1"], "'z' is not a variable"),
        (["--point", "0,0"], "each variable once"),
        (["--bound", "two"], "bound"),
        (["--gap", "-1"], "negative"),
        (["--degree", "1"], "at least 2"),
        (["--bound", "2", "--kappa", "1"], "kappa"),
        (["--time-limit", "nan"], "time limit"),
        (["--limit", "depth=3"], "NAME=N"),
        (["-o", "missing/out.json"], "folder is missing"),
    ],
)
def test_a_bad_option_is_unusable_input(options, cause):
    outcome = run("certify", LITERAL, "--json", *options)
    assert outcome.status == 2 and cause in outcome.err and cause in outcome.record["error"]


def test_check_tells_rejected_from_unusable():
    good = (STORED / "robust/paper-4-3.unit.cert.json").read_text()
    rejected = run("check", write("c.json", good.replace("y^4 - 2", "y^4 - 3")), "--json")
    assert rejected.status == 1 and "monomial 1" in rejected.record["reason"]
    assert run("check", STORED / "robust/paper-4-3.cert.json", "--problem", LITERAL).status == 1
    assert run("check", write("c.json", good[:200])).status == 2
    assert run("check", "absent.json").status == 2


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_input_is_never_overwritten(link):
    text = Path(write("p.toml", LITERAL.read_text())).read_text()
    if link:
        link("p.toml", "alias")
    assert run("certify", "p.toml", "-o", "alias" if link else "./p.toml").status == 2
    assert Path("p.toml").read_text() == text


def test_a_full_disk_leaves_the_old_certificate(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write("out.json", "old")
    monkeypatch.setattr(os, "fsync", full)
    outcome = run("certify", LITERAL, "-o", "out.json")
    assert outcome.status == 2 and "No space left" in outcome.err
    assert os.listdir() == ["out.json"] and Path("out.json").read_text() == "old"


def test_a_kill_while_writing_leaves_the_old_certificate():
    write("out.json", "old")
    script = (
        "import os, certbp; os.fsync = lambda _: os.kill(os.getpid(), 9); certbp.Certificate('new').save('out.json')"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == -9
    assert Path("out.json").read_text() == "old"


def test_a_search_that_proves_nothing_keeps_the_old_certificate():
    write("out.json", "old")
    no_rational_point = 'variables = ["x", "y"]\nminimize = "x^3 + y"\nsubject_to = ["x^2 + y^2 == 3"]\n'
    assert run("certify", write("p.toml", no_rational_point), "--time-limit", "0", "-o", "out.json").status == 3
    assert Path("out.json").read_text() == "old"


def encloses_the_optimum(path):
    verdict = certbp.check(path)
    return verdict.status == "bounded" and verdict.lower < HARD_OPTIMUM - Fraction(1, 1000) < verdict.upper


def test_a_stop_writes_the_enclosure_so_far():
    outcome = run("certify", write("p.toml", as_toml(instance(HARD))), "--time-limit", "4")
    assert outcome.status == 3 and "time limit" in outcome.out and encloses_the_optimum("p.cert.json")


def showing_progress():
    """A command on a terminal, with the terminal's other end, once it has shown both bounds."""
    write("p.toml", as_toml(instance(HARD)))
    ours, theirs = pty.openpty()
    process = subprocess.Popen([*COMMAND, "certify", "p.toml"], stderr=theirs, stdout=subprocess.PIPE, text=True)
    os.close(theirs)
    shown = ""
    while "%" not in shown:  # on a busy machine the first report may come before the first point
        shown += os.read(ours, 1000).decode()
    assert "nodes" in shown
    return process, ours


def test_ctrl_c_after_progress_on_a_terminal():
    process, terminal = showing_progress()
    process.send_signal(signal.SIGINT)
    out = process.communicate()[0]
    os.close(terminal)
    assert process.returncode == 3 and "interrupted" in out and encloses_the_optimum("p.cert.json")


def test_a_terminal_that_hangs_up_costs_no_proof():
    process, terminal = showing_progress()
    os.close(terminal)
    process.send_signal(signal.SIGHUP)
    process.communicate()
    assert process.returncode == 3 and encloses_the_optimum("p.cert.json")


def test_the_same_input_gives_the_same_certificate():
    script = "import sys, certbp; print([certbp.certify(path).text for path in sys.argv[1:]])"
    paths = [stored(name) for name in ("robust/budget", "bilevel/wan-wang-lv-2011", "polynomial/floudas-quartic-curve")]
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", script, *paths], env=os.environ | {"PYTHONHASHSEED": seed}, stdout=subprocess.PIPE
        )
        for seed in "12"
    ]
    first, second = (process.communicate()[0] for process in runs)
    assert first == second and first.count(b'"proof"') == 3


def test_check_imports_nothing_heavy():
    script = "import sys, json; from certbp.cli import main; main(sys.argv[1:]); print(json.dumps(list(sys.modules)))"
    result = subprocess.run(
        [sys.executable, "-c", script, "check", STORED / "robust", "--json"], capture_output=True, text=True
    )
    *records, modules = map(json.loads, result.stdout.splitlines())
    assert len(records) > 10 and not {"numpy", "scipy", "sympy", "cvxpy", "mpmath", "highspy"} & set(modules)
    assert "certbp.reading.documents" not in modules


def test_an_option_may_stand_between_files():
    outcome = run("check", STORED / "robust/paper-4-2.cert.json", "--json", STORED / "robust/paper-4-3.cert.json")
    assert (outcome.status, len(outcome.records)) == (0, 2)
