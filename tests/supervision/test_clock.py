"""The watchdog stops what never polls, and nothing else."""

import contextlib
import importlib
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from certbp.supervision.clock import GRACE_SECONDS, WATCHDOG_NAME, Clock, OutOfTime


def never_poll():
    """Ends by itself only so that a broken watchdog fails the test and does not hang it."""
    end = time.monotonic() + 30
    while time.monotonic() < end:
        with contextlib.suppress(Exception):
            time.sleep(0.001)


def is_stopped(clock):
    try:
        with clock.enforced():
            never_poll()
    except OutOfTime:
        return True
    return False


def test_a_loop_that_never_polls_is_stopped_at_the_limit():
    assert is_stopped(Clock(0))


def test_an_interruption_stops_a_loop_in_another_thread_and_on_a_derived_clock():
    clock = Clock()
    with ThreadPoolExecutor() as pool:
        stopped = pool.submit(is_stopped, clock.with_limit(None))
        clock.interrupted = True
        assert stopped.result()


def test_it_is_raised_again_if_swallowed_and_after_an_inner_block():
    clock, caught = Clock(0), 0
    with pytest.raises(OutOfTime), clock.enforced():
        while caught < 2:
            caught += is_stopped(clock)
        never_poll()
    assert caught >= 2


def test_nothing_is_raised_after_the_block():
    assert is_stopped(Clock(0))
    for thread in threading.enumerate():
        if thread.name == WATCHDOG_NAME:
            thread.join(30)
            assert not thread.is_alive()


def test_an_import_is_left_to_finish(tmp_path, monkeypatch):
    outlast_the_grace = f"slow_import_clock.interrupted = True\ntime.sleep({GRACE_SECONDS + 0.3})"
    source = f"import slow_import_clock, time\n{outlast_the_grace}\nwhole = True\n"
    (tmp_path / "slow_import.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "slow_import_clock", clock := Clock())
    with pytest.raises(OutOfTime), clock.enforced():
        importlib.import_module("slow_import")
        never_poll()
    assert sys.modules.pop("slow_import").whole


def test_a_search_that_runs_while_its_caller_is_imported_is_stopped(tmp_path, monkeypatch):
    (tmp_path / "eager_import.py").write_text("import eager_import_run\nstopped = eager_import_run()\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "eager_import_run", lambda: is_stopped(Clock(0)))
    assert importlib.import_module("eager_import").stopped


def test_a_proof_that_is_being_checked_is_left_to_finish():
    clock, is_whole = Clock(0), False
    with pytest.raises(OutOfTime), clock.enforced():
        with clock.checkpoints.checking():
            for _ in range(70):  # well past the grace
                time.sleep(0.01)
            is_whole = True
        never_poll()
    assert is_whole
