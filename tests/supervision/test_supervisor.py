"""A job behaves in the worker as it would in the caller, but can be cut short."""

import ctypes
import logging
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import run, write

import certbp
from certbp.kernel.limits import current_limits
from certbp.reading.cautions import caution
from certbp.supervision.clock import Clock
from certbp.supervision.supervisor import supervise

PROBLEM = 'variables = ["x"]\nminimize = "x"\nsubject_to = ["x >= 1"]\n'


def surroundings(services):
    return os.getpid(), os.getcwd(), os.environ.get("SETTING"), current_limits().degree


def test_a_kept_worker_follows_the_callers_folder_environment_and_limits(monkeypatch, tmp_path):
    worker = supervise(surroundings, clock=Clock()).result[0]
    (tmp_path / "other").mkdir()
    monkeypatch.chdir("other")
    monkeypatch.setenv("SETTING", "on")
    with certbp.Limits(degree=7).applied():
        assert supervise(surroundings, clock=Clock()).result == (worker, os.getcwd(), "on", 7)
    assert worker != os.getpid()


def test_a_kept_worker_that_has_died_is_replaced():
    worker = supervise(surroundings, clock=Clock()).result[0]
    os.kill(worker, 9)
    os.waitid(os.P_PID, worker, os.WEXITED | os.WNOWAIT)
    assert supervise(surroundings, clock=Clock()).result[0] not in (worker, os.getpid())


def complain(services):
    caution("mind this")
    logging.getLogger("certbp").debug("a detail")
    services.progress("halfway")
    services.progress("done")
    raise certbp.InputError("p.toml: no good")


def test_warnings_the_log_progress_and_errors_reach_the_caller(caplog):
    heard = []
    with (
        caplog.at_level("DEBUG", "certbp"),
        pytest.warns(certbp.InputWarning, match="mind this") as warned,
        pytest.raises(certbp.InputError, match="no good"),
    ):
        supervise(complain, clock=Clock(), progress=heard.append)
    assert (heard, caplog.messages, warned[0].filename) == (["halfway", "done"], ["a detail"], __file__)


def stall_after_progress(services):
    services.progress(os.getpid())
    threading.Event().wait()


def test_ctrl_c_in_the_caller_ends_the_worker():
    workers = []

    def interrupt(worker):
        workers.append(worker)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        supervise(stall_after_progress, clock=Clock(), progress=interrupt)
    with pytest.raises(ProcessLookupError):
        os.kill(workers[0], 0)


def stall_with_unsent_result(services, holds_interpreter):
    results = ["sent"]
    services.clock.checkpoints.keep(lambda: results[-1])
    results.append("unsent")
    (ctypes.PyDLL if holds_interpreter else ctypes.CDLL)(None).sleep(1000)


@pytest.mark.parametrize(("holds_interpreter", "expected"), [(False, "unsent"), (True, "sent")])
def test_a_stalled_job_gives_the_latest_result_that_can_be_had(holds_interpreter, expected):
    ending = supervise(stall_with_unsent_result, holds_interpreter, clock=Clock(0.5))
    assert ending == (expected, "was ended at the time limit")


def use_executor(services):
    failing = services.executor.submit(divmod, 1, 0)
    return services.executor.submit(os.getpid).result(), type(failing.exception())


def test_the_callers_executor_serves_the_job():
    with ThreadPoolExecutor(1) as executor:
        assert supervise(use_executor, clock=Clock(), executor=executor).result == (os.getpid(), ZeroDivisionError)


def test_with_no_interpreter_to_start_the_job_runs_here_with_a_warning(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/no/such/python")
    with pytest.warns(UserWarning, match="no worker process"), ThreadPoolExecutor(1) as fresh_thread:
        assert fresh_thread.submit(supervise, surroundings, clock=Clock()).result().result[0] == os.getpid()


@pytest.mark.parametrize("words", [["certify"], ["relax", "--degree", "2"], ["inspect"], ["audit"]])
def test_the_limit_covers_reading(words):
    os.mkfifo("endless.toml")
    outcome = run(*words, "endless.toml", "--time-limit", "0")
    assert outcome.status == 3 and "endless.toml: stopped before anything was proved" in outcome.err


def test_a_file_that_is_only_a_descriptor_is_read():
    reading, writing = os.pipe()
    os.write(writing, PROBLEM.encode())
    os.close(writing)
    assert certbp.certify(f"/dev/fd/{reading}").verdict.lower == 1
    script = "import certbp; print(certbp.certify('/dev/stdin').verdict.lower)"
    assert subprocess.run([sys.executable, "-c", script], input=PROBLEM, capture_output=True, text=True).stdout == "1\n"


def test_a_script_needs_no_guard_on_its_main_code():
    write("p.toml", PROBLEM)
    write("script.py", "import certbp\nprint('start')\nprint(certbp.certify('p.toml').verdict.status)")
    done = subprocess.run([sys.executable, "-W", "error", "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("start\noptimal\n", "")
