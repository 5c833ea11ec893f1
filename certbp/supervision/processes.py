"""Starting, keeping and ending worker processes.

A worker takes most of a second to load the solvers, so each thread keeps its last one for the next job.
"""

import gc
import os
import re
import signal
import sys
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import BinaryIO

from . import worker
from .forking import may_fork

_BOOT = "import sys; sys.path[:] = {path!r}; from {module} import main; main({parent}, {standard_input})"
_DESCRIPTOR = re.compile(r"/(?:dev|proc/self)/fd/([0-9]+)|/dev/stdin")

_idle = threading.local()


class WorkerProcess:
    """It is killed when this object is dropped, and at the latest when the program ends."""

    def __init__(self, pid: int, wait: Callable[[], int], reading: BinaryIO, writing: BinaryIO) -> None:
        self.reading, self.writing = reading, writing
        self.owner = os.getpid()
        self.jobs_done = 0
        self.kill = cache(partial(_kill, self.owner, pid, wait))  # it gives the exit status, and acts only once
        self.discard = weakref.finalize(self, _discard, self.kill, reading, writing)


def _kill(owner: int, pid: int, wait: Callable[[], int]) -> int:
    if os.getpid() != owner:  # in a fork of the host program
        return 0
    with suppress(OSError):
        os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    try:
        return wait()
    except ChildProcessError:  # the host program ignores SIGCHLD, so the system has reaped it
        return 0


def _discard(kill: Callable[[], int], *pipes: BinaryIO) -> None:
    kill()
    for pipe in pipes:
        with suppress(OSError):
            pipe.close()


def descriptors_in(paths: Iterable[object]) -> list[int]:
    """The open files that these names stand for, as a shell's <(...) gives them. A worker must inherit those."""
    matches = (_DESCRIPTOR.fullmatch(os.fspath(path)) for path in paths if isinstance(path, str | os.PathLike))
    return [int(match[1] or 0) for match in matches if match]


def take_worker(descriptors: list[int]) -> WorkerProcess:
    """Raises OSError if no process can be started."""
    kept: WorkerProcess | None = vars(_idle).pop("worker", None)
    if kept is not None and kept.owner == os.getpid():
        if not descriptors:
            return kept
        kept.discard()
    with _stopping_signals_blocked():
        return _fork() if may_fork() else _spawn(descriptors)


def keep_worker(process: WorkerProcess) -> None:
    process.jobs_done += 1
    _idle.worker = process


@contextmanager
def _stopping_signals_blocked() -> Iterator[None]:
    """A new worker inherits this, so that no Ctrl-C can strike it before it has learnt to ignore one."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, worker.STOPPING_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _fork() -> WorkerProcess:
    (their_reading, writing), (reading, their_writing), parent = os.pipe(), os.pipe(), os.getpid()
    gc.freeze()  # a collection in the worker would touch, and so copy, every page of this process
    if not (child := os.fork()):
        os.close(writing)
        os.close(reading)
        worker.serve(parent, their_reading, their_writing)
    os.close(their_reading)
    os.close(their_writing)
    return WorkerProcess(child, partial(_wait_for, child), os.fdopen(reading, "rb"), os.fdopen(writing, "wb"))


def _wait_for(child: int) -> int:
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def _spawn(descriptors: list[int]) -> WorkerProcess:
    """Not through multiprocessing, which would import the caller's script again, and refuses a daemon a child."""
    import subprocess  # late, for the start-up time of the command

    if not sys.executable or getattr(sys, "frozen", False):
        raise OSError("this program has no Python interpreter to start")
    standard_input = os.dup(0) if 0 in descriptors else None
    inherited = [*filter(None, [*descriptors, standard_input])]
    home = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
    path = [home, *map(str, sys.path)]
    boot = _BOOT.format(path=path, module=worker.__name__, parent=os.getpid(), standard_input=standard_input)
    try:
        child = subprocess.Popen(
            [sys.executable, "-c", boot], stdin=subprocess.PIPE, stdout=subprocess.PIPE, pass_fds=inherited
        )
    finally:
        if standard_input is not None:
            os.close(standard_input)
    return WorkerProcess(child.pid, child.wait, child.stdout, child.stdin)  # type: ignore[arg-type]
