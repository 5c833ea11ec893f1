"""`certify` with several problems: each gets what it would get alone, and costs no other anything."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import run, write

import certbp

MODEL = "Minimize\n obj: x\nSubject To\n c: x >= 7\nEnd\n"
POEMA = {"nvar": 1, "objective": {"set": "inf", "polynomial": {"terms": [[1, [2]], [4]]}}}


def problem(name, least):
    Path(name).parent.mkdir(exist_ok=True)
    return write(name, f'variables = ["x"]\nminimize = "x"\nsubject_to = ["x >= {least}"]\n')


def optima(folder="."):
    return {path.name: certbp.check(path).lower for path in Path(folder).glob("*.cert.json")}


def test_a_folder_gives_its_problems_and_models_and_names_the_rest():
    problem("set/a.toml", 1)
    write("set/b.lp", MODEL)
    write("set/c.json", json.dumps(POEMA))
    write("set/expected.json", "{}")
    outcome = run("certify", "set", "set/a.toml", "-o", "set")
    assert (outcome.status, outcome.out.splitlines()[-1]) == (0, "3 optimal")
    assert outcome.out.splitlines()[2].split()[:2] == ["set/b.lp", "optimal"]
    assert optima("set") == {"a.cert.json": 1, "b.cert.json": 7, "c.cert.json": 4}
    assert run("certify", "set").err.endswith("nor a part of one: set/expected.json\n")


def test_each_line_of_json_is_what_the_problem_gets_alone():
    files = [problem("a.toml", 1), problem("b.toml", 3)]
    outcome = run("certify", *files, "--bound", "2", "--json")
    assert outcome.status == 1
    for file in Path().glob("*.cert.json"):
        file.unlink()
    assert outcome.records == [run("certify", f, "--bound", "2", "--json").record | {"file": f} for f in files]


def test_problems_of_one_stem_keep_their_certificates():
    files = [problem("one/p.toml", 1), problem("two/P.toml", 2), write("p.lp", MODEL)]
    assert run("certify", *files, "-o", "out").status == 0
    assert optima("out") == {"p.cert.json": 1, "P-2.cert.json": 2, "p-3.cert.json": 7}
    again = run("certify", "p.lp", "two", "-o", "out")
    assert "kept as out/p.cert.json.old" in again.out and certbp.check("out/p.cert.json.old").lower == 1


def test_an_undecided_run_leaves_a_stronger_certificate():
    files = [problem("a.toml", 1), problem("b.toml", 2)]
    run("certify", *files)
    outcome = run("certify", *files, "--time-limit", "0")
    assert (outcome.status, outcome.out.splitlines()[-1]) == (3, "2 undecided")
    assert optima() == {"a.cert.json": 1, "b.cert.json": 2}


def test_a_bad_file_costs_only_its_row():
    outcome = run("certify", write("a.toml", "variables = ["), problem("b.toml", 2), "absent.lp", "--json")
    assert outcome.status == 2 and optima() == {"b.cert.json": 2}
    assert ["error" in record for record in outcome.records] == [True, False, True]


def started(*words):
    command = [sys.executable, "-m", "certbp", "certify", *words]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def reader_of(fifo):
    """The process that has the pipe open, other than this one."""
    for _ in range(500):
        for link in Path("/proc").glob("[0-9]*/fd/*"):
            with contextlib.suppress(OSError):
                if link.readlink() == Path(fifo).resolve() and int(link.parts[2]) != os.getpid():
                    return int(link.parts[2])
        time.sleep(0.02)
    raise TimeoutError


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize(
    ("victim", "complaint"),
    [("search", "b.toml: stopped before anything"), ("pool", "b.toml: not judged: a worker died")],
)
def test_a_dead_process_costs_only_its_row(victim, complaint):
    os.mkfifo("b.toml")
    process = started(problem("a.toml", 1), "b.toml", problem("c.toml", 2), "--jobs", "2")
    with open("b.toml", "w"):
        search = reader_of("b.toml")
        pool = int(Path(f"/proc/{search}/stat").read_text().rpartition(")")[2].split()[1])
        os.kill(search if victim == "search" else pool, signal.SIGKILL)
        _, err = process.communicate(timeout=60)
    assert process.returncode == 3 and complaint in err and optima() == {"a.cert.json": 1, "c.cert.json": 2}


def test_an_interruption_keeps_what_was_proved():
    os.mkfifo("b.toml")
    process = started(problem("a.toml", 1), "b.toml", problem("c.toml", 2))
    with open("b.toml", "w"):
        process.send_signal(signal.SIGINT)
        _, err = process.communicate(timeout=60)
    assert process.returncode == 3 and "c.toml: stopped before it was searched" in err
    assert optima() == {"a.cert.json": 1}


def test_no_input_is_overwritten():
    outcome = run("certify", problem("a.toml", 1), problem("a.cert.json", 2))
    assert outcome.status == 2 and "this is an input" in outcome.err and "x >= 2" in Path("a.cert.json").read_text()


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["empty"], "holds no problem or model file"),
        (["b.toml", "-o", "a.toml"], "-o names a folder"),
        (["b.toml", "--gap", "-1"], "gap: must not be negative"),
        (["b.toml", "--aux", "a.aux"], "one model"),
        (["b.toml", "--jobs", "0"], "at least 1"),
        (["--jobs", "0"], "at least 1"),
    ],
)
def test_a_bad_request_is_one_error_before_any_work(words, complaint):
    os.mkdir("empty")
    problem("b.toml", 2)
    outcome = run("certify", problem("a.toml", 1), *words)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1) and complaint in outcome.err and not optima()
