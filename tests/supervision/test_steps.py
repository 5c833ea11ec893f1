"""A step that crashes, hangs or runs out of memory costs that step and nothing else."""

import os
import select
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from flint import fmpq

import certbp
from certbp.robust.set_witnesses import set_witnesses
from certbp.supervision.clock import Clock, OutOfTime
from certbp.supervision.steps import run_step

forking = pytest.mark.skipif(sys.platform != "linux", reason="steps run in process elsewhere")


def exhaust_memory(*_):
    raise MemoryError


@forking
def test_a_child_returns_its_result_and_its_work():
    clock = Clock()

    def step():
        clock.work += 1.5
        return os.getpid(), [fmpq(1, 3)] * 50_000, bytes(3_000_000)

    child, numbers, large = run_step("Step", step, clock, heavy=True)
    assert child != os.getpid()
    assert (numbers[-1], len(large), clock.work, clock.setbacks) == (fmpq(1, 3), 3_000_000, 1.5, [])


@forking
@pytest.mark.parametrize(
    ("step", "reason"),
    [
        (lambda: os.write(2, b"memory allocation failed") and os.abort(), "aborted"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "was killed"),
        (lambda: os.kill(os.getpid(), signal.SIGSEGV), "crashed"),
        (lambda: os._exit(1), "ended without a result"),
        (exhaust_memory, "ran out of memory"),
    ],
)
def test_a_lost_child_gives_a_reason_and_no_noise(step, reason, capfd):
    clock = Clock()
    assert run_step("Step", step, clock, heavy=True) is None
    assert [setback.startswith(f"Step {reason}") for setback in clock.setbacks] == [True]
    assert capfd.readouterr() == ("", "")


def test_an_error_in_a_child_is_raised_in_the_parent():
    with pytest.raises(ZeroDivisionError):
        run_step("Step", lambda: 1 / 0, Clock(), heavy=True)


def test_a_step_runs_in_process_while_another_thread_makes_a_fork_unsafe():
    with ThreadPoolExecutor(2) as pool:
        is_over = threading.Event()
        pool.submit(is_over.wait, 30)
        process = pool.submit(run_step, "Step", os.getpid, Clock(), heavy=True).result()
        is_over.set()
    assert process == os.getpid()


@forking
def test_a_child_that_never_ends_is_killed_on_interruption():
    clock, (reading, writing) = Clock(), os.pipe()
    announced = []

    def interrupt():
        announced.append(int(os.read(reading, 20)))
        clock.interrupted = True

    threading.Thread(target=interrupt).start()
    with pytest.raises(OutOfTime):
        run_step("Step", lambda: os.write(writing, b"%d" % os.getpid()) and time.sleep(600), clock, heavy=True)
    with pytest.raises(ProcessLookupError):
        os.kill(announced[0], 0)


@forking
def test_a_child_dies_with_its_parent():
    reading, writing = os.pipe()
    script = (
        "import os, time; from certbp.supervision import clock, steps as workers; "
        f"workers.run_step('', lambda: os.write({writing}, b'.') and time.sleep(60), clock.Clock(), heavy=True)"
    )
    with subprocess.Popen([sys.executable, "-c", script], pass_fds=[writing]) as parent:
        os.close(writing)
        assert os.read(reading, 1) == b"."
        parent.kill()
    # The pipe ends once its last writer, the child, is gone.
    assert select.select([reading], [], [], 30)[0] and os.read(reading, 1) == b""


def test_witnesses_for_sets_outlast_the_limit_but_not_an_interruption():
    sets = [{"parameters": ["u"], "polytope": ["u >= 0", "u <= 1"]}]
    model = certbp.Problem(variables=["x"], minimize="x", subject_to=["x >= u"], uncertainty=sets)._statement.model
    clock = Clock(0)
    assert "member" in set_witnesses(model, clock)[0]
    clock.interrupted = True
    with pytest.raises(KeyboardInterrupt):
        set_witnesses(model, clock)
