"""Ctrl-C ends every command, and those that search keep what they have proved."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import pytest
import stalling
from support import stored, write

PROBLEM = 'variables = ["x"]\nminimize = "x"\nsubject_to = ["x >= 1"]\n'


def interrupted_at(fifo, *words):
    """The exit status and output of a command that gets Ctrl-C once it has opened the pipe."""
    os.mkfifo(fifo)
    process = subprocess.Popen([sys.executable, "-m", "certbp", *words], stdout=subprocess.PIPE, text=True)
    with open(fifo, "w"):
        process.send_signal(signal.SIGINT)
        out, _ = process.communicate(timeout=60)
    return process.returncode, out


def test_inspect_reports_what_it_has_when_a_solver_stalls():
    words = [sys.executable, "-m", "certbp", "inspect", stored("robust/paper-3-6"), "--json", "--time-limit", "2"]
    done = subprocess.run(words, env=stalling.environment("waits", 0), capture_output=True, timeout=60)
    record = json.loads(done.stdout)
    assert os.path.exists(stalling.MARK) and record["generators"]
    assert record["hypotheses"]["slater"] == {
        "status": "undecided",
        "reason": "the time limit was reached",
        "witness": None,
    }


def test_audit_keeps_the_claims_that_it_has_judged():
    first, last = (write(f"{name}.toml", PROBLEM + "[claim]\nvalue = 1") for name in "ac")
    status, out = interrupted_at("b.toml", "audit", first, "b.toml", last, "-o", "evidence")
    assert (status, out.splitlines()[-1]) == (3, "1 confirmed, 2 undecided")
    assert os.listdir("evidence") == ["a.cert.json"]


@pytest.mark.parametrize("send", [os.kill, os.killpg])
@pytest.mark.parametrize(("command", "jobs"), [("check", "2"), ("audit", "2"), ("audit", "1"), ("certify", "2")])
def test_a_file_that_never_ends_is_not_waited_for(command, jobs, send):
    """A terminal signals the whole group, and other programs only the main process."""
    os.mkfifo("endless")
    files = (
        ["endless", write("p.toml", PROBLEM)] if command == "certify" else ["endless"]
    )  # a lone problem is read by no worker
    words = [sys.executable, "-m", "certbp", command, *files, "--jobs", jobs, "--json"]
    process = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True)
    try:
        with open("endless", "w"):  # this returns once the worker has opened it
            time.sleep(0.3)  # Python misses a signal that comes in the instant before a read begins to wait
            send(process.pid, signal.SIGINT)
            out, err = process.communicate(timeout=30)  # and this once every worker has ended
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 3 and json.loads(out.splitlines()[0])["status"] == "unknown"
    assert "Traceback" not in err
