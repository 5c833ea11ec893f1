"""The time limit and the signals hold where a solver never returns, and the best proof is saved."""

import json
import os
import random
import signal
import subprocess
import sys
import time

import pytest
import stalling
from support import write

import certbp

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")

LIMIT, PROMISED_OVERTIME = 4, 2
CALLS = 20  # enough for a point and a bound, and too few for the optimum
FORKING = ["-m", "certbp"]
SPAWNING = ["-c", "import os, sys; del os.fork; from certbp.cli import main; sys.exit(main())"]
IN_A_THREAD = """
import sys, threading, certbp
path, limit = sys.argv[2], float(sys.argv[-1])
thread = threading.Thread(target=lambda: certbp.certify(path, time_limit=limit).save("p.cert.json"))
thread.start()
thread.join()
sys.exit(3)
"""


@pytest.fixture(autouse=True)
def knapsack():
    draw, names = random.Random(1).randint, [f"x{i}" for i in range(25)]
    weights = [{x: draw(100, 999) for x in names} for _ in range(5)]
    rows = [" + ".join(f"{row[x]}*{x}" for x in names) + " <= 6000" for row in weights]
    objective = " + ".join(f"{sum(row[x] for row in weights) + draw(0, 99)}*{x}" for x in names)  # so it is hard
    write("p.toml", f'variables = {names}\nbinary = {names}\nmaximize = "{objective}"\nsubject_to = {rows}')


def start(entry, stall, *words):
    command = [sys.executable, *entry, "certify", "p.toml", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, env=stalling.environment(stall, CALLS), start_new_session=True, **pipes)


def ended(process):
    """What it printed, once it has ended undecided, with an enclosure saved and no process left."""
    try:
        out, err = process.communicate(timeout=60)
    finally:
        process.kill()
    assert (process.returncode, err, stalling.survivors(process.pid)) == (3, "", [])
    verdict = certbp.check("p.cert.json", "p.toml")
    assert os.path.exists(stalling.MARK) and verdict.lower < verdict.upper
    return out


@pytest.mark.parametrize(
    ("entry", "stall"), [(FORKING, "waits"), (SPAWNING, "holds the interpreter"), (["-c", IN_A_THREAD], "waits")]
)
def test_the_time_limit_holds(entry, stall):
    process, started = start(entry, stall, "--time-limit", LIMIT), time.time()
    ended(process)
    assert os.path.getmtime("p.cert.json") - started < LIMIT + PROMISED_OVERTIME + 1  # and Python's start, under load


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_holds(number):
    process = start(FORKING, "waits")
    stalling.wait_for_stall()
    os.killpg(process.pid, number)
    assert "was interrupted" in ended(process)


def test_a_crash_costs_only_what_came_after_the_last_checkpoint():
    record = json.loads(ended(start(FORKING, "crashes", "--json")))
    assert record["status"] == "bounded" and "aborted" in record["notes"][-1]


def test_the_worker_does_not_outlive_a_killed_command():
    process = start(SPAWNING, "holds the interpreter")
    stalling.wait_for_stall()
    process.kill()
    process.communicate(timeout=60)  # the worker holds standard error too
    assert process.returncode == -signal.SIGKILL and not os.path.exists("p.cert.json")
