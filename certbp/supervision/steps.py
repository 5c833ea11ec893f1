"""Steps that may fail on their own: the heavy ones run in a forked child, which can be killed and may crash.

Clarabel and FLINT abort the process when memory runs out. The supervisor would keep what was proved by then, but with
a child the search can go on by another method.
"""

import contextlib
import ctypes
import faulthandler
import gc
import logging
import os
import pickle
import select
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, TypeVar

from .clock import WATCHDOG_NAME, Clock
from .messages import portable

POLL_MILLISECONDS = 20
CHUNK_BYTES = 1 << 20
PR_SET_PDEATHSIG = 1  # Linux's request for a signal when the parent dies
FIRST_TO_BE_KILLED = "1000"  # the highest score that Linux's out-of-memory killer knows

log = logging.getLogger("certbp")
Result = TypeVar("Result")


class _Report(NamedTuple):
    """What a child sends back: how its step ended, and the state of its copy of the clock."""

    result: Any
    error: BaseException | None
    work: float
    setbacks: list[str]


class _Crash(Exception):
    """The child ended without a report."""


def run_step(name: str, step: Callable[[], Result], clock: Clock, *, heavy: bool) -> Result | None:
    """The step's result; or None if it crashed or ran out of memory, with the reason added to `clock.setbacks`.

    A `heavy` step runs in a child where that is safe, so its result must pickle and its side effects are lost. A fork
    costs about 10 ms. Decide `heavy` from the size of the input, never from a measured time, so that runs repeat.
    Import what the step needs first, or each child will import it again. `name` starts a sentence for the user.
    """
    try:
        return _in_child(step, clock) if heavy and can_fork() else step()
    except MemoryError:
        reason = "ran out of memory"
    except _Crash as crash:
        reason = str(crash)
    setback = f"{name} {reason}. The search went on without it."
    log.debug(setback)
    if setback not in clock.setbacks:
        clock.setbacks.append(setback)
    return None


def can_fork() -> bool:
    """macOS's libraries do not survive a fork, and OpenBLAS may hang if another search's thread is inside it."""
    if sys.platform != "linux" or not hasattr(os, "fork"):
        return False
    current, main = threading.current_thread(), threading.main_thread()
    others = [thread for thread in threading.enumerate() if thread not in (current, main)]
    return current is main or all(thread.name == WATCHDOG_NAME for thread in others)


def _in_child(step: Callable[[], Result], clock: Clock) -> Result:
    clock.poll()
    parent, (reading, writing) = os.getpid(), os.pipe()
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of the watchdog's thread
            child = os.fork()
    except OSError:  # no memory or no permission for a process
        os.close(reading)
        os.close(writing)
        return step()
    if not child:
        _serve(step, clock, parent, writing)
    message = None
    try:
        os.close(writing)
        message = _receive(reading, clock)
    finally:
        os.close(reading)
        status = _reap(child, kill=message is None)
    try:
        report: _Report = pickle.loads(message)
    except (EOFError, pickle.UnpicklingError):
        raise _Crash(cause_of_death(status)) from None
    clock.work, clock.setbacks[:] = report.work, report.setbacks
    if report.error is not None:
        raise report.error
    return report.result


def _receive(pipe: int, clock: Clock) -> bytearray:
    """All that the child writes before it ends."""
    message, poller = bytearray(), select.poll()
    poller.register(pipe, select.POLLIN)
    while True:
        clock.poll()
        if poller.poll(POLL_MILLISECONDS):
            if not (chunk := os.read(pipe, CHUNK_BYTES)):
                return message
            message += chunk


def _reap(child: int, kill: bool) -> int:
    """The child's exit status, or minus the signal that ended it."""
    try:
        if kill:
            os.kill(child, signal.SIGKILL)
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except (ChildProcessError, ProcessLookupError):  # the host program ignores SIGCHLD, so the system has reaped it
        return 0


def cause_of_death(status: int) -> str:
    if status == -signal.SIGABRT:
        return "aborted, most likely for lack of memory"
    if status == -signal.SIGKILL:
        return "was killed, most likely for lack of memory"
    return f"crashed ({signal.strsignal(-status)})" if status < 0 else "ended without a result"


def _serve(step: Callable[[], Any], clock: Clock, parent: int, pipe: int) -> NoReturn:
    """The child's whole life. It never returns into the parent's code, nor flushes the parent's buffers."""
    try:
        _detach(parent)
        try:
            message = pickle.dumps(_Report(step(), None, clock.work, clock.setbacks))
        except BaseException as error:
            error.__traceback__ = None  # frees the step's memory
            message = pickle.dumps(_Report(None, portable(error), clock.work, clock.setbacks))
        with open(pipe, "wb") as stream:
            stream.write(message)
    finally:
        os._exit(0)


def die_with_parent(parent: int) -> None:
    """And before it, when memory runs out. Only Linux offers this; elsewhere a child ends when its pipe closes."""
    if sys.platform != "linux":
        return
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(0)
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text(FIRST_TO_BE_KILLED)


def _detach(parent: int) -> None:
    """Die with the parent, leave Ctrl-C to it, and crash in silence."""
    import resource  # not on Windows

    die_with_parent(parent)
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    faulthandler.disable()
    if not log.isEnabledFor(logging.DEBUG):
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, 1)
        os.dup2(nowhere, 2)
    gc.freeze()  # a collection would touch, and so copy, every page of the parent
