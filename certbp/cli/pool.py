"""The processes behind --jobs. None dies of Ctrl-C: the main process asks them to stop, or kills them.

ProcessPoolExecutor fails every call when one of its processes dies. Here each process has a thread that waits on it,
so a death costs one call, and the next call gets a new process. Nothing starts before the first call.
"""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from ..supervision.steps import die_with_parent
from ..supervision.worker import STOPPING_SIGNALS
from .output import print_own_warnings_plainly

if TYPE_CHECKING:
    from multiprocessing.connection import Connection
    from multiprocessing.process import BaseProcess

MOST_WORKERS = 60  # each holds its own copy of the solvers, at about 100 MB
SWITCH_SECONDS = 5e-4  # a worker idles until its thread here gets a turn, and the main thread may be busy searching
_HAS_POSIX_SIGNALS = hasattr(signal, "pthread_sigmask")


class _Worker(NamedTuple):
    process: "BaseProcess"
    calls: "Connection"
    line: "Connection"  # it carries nothing: closing it asks the worker to stop


class Pool(ThreadPoolExecutor):
    """`on_stop` is each worker's handler for Ctrl-C and for `ask_to_stop`. It may be called twice."""

    def __init__(self, jobs: int, on_stop: Callable[[], None] | None = None) -> None:
        super().__init__(min(jobs, MOST_WORKERS), "certbp pool")
        self._on_stop, self._switch_seconds = on_stop, sys.getswitchinterval()
        self._workers: dict[int, _Worker] = {}  # by the thread that waits on it
        self._roster = threading.Lock()  # held to start a process, or to end one
        self._is_stopped = self._is_closed = False

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        sys.setswitchinterval(SWITCH_SECONDS)
        return super().submit(self._relay, (function, arguments, keywords))

    def _relay(self, call: object) -> Any:
        worker = self._own_worker()
        try:
            worker.calls.send(call)
            result, error = worker.calls.recv()
        except (EOFError, OSError):
            with self._roster:
                _end(self._workers.pop(threading.get_ident()))
            raise BrokenExecutor("a worker died, perhaps out of memory") from None
        if error is not None:
            raise error
        return result

    def _own_worker(self) -> _Worker:
        thread = threading.get_ident()
        with self._roster:
            if self._is_closed:
                raise BrokenExecutor("the workers have been ended")
            if thread not in self._workers or not self._workers[thread].process.is_alive():
                self._workers[thread] = _new_worker(self._on_stop)
            if self._is_stopped:
                self._workers[thread].line.close()
            return self._workers[thread]

    def ask_to_stop(self) -> None:
        """It takes no lock, so a signal handler may call it."""
        self._is_stopped = True
        for worker in list(self._workers.values()):
            worker.line.close()

    def __exit__(self, *_: object) -> Literal[False]:
        """Whoever is still at work is not waited for: its result is no longer wanted."""
        with self._roster:
            self._is_closed = True
            for worker in self._workers.values():
                _end(worker)
        self.shutdown(cancel_futures=True)
        sys.setswitchinterval(self._switch_seconds)
        return False


def _new_worker(on_stop: Callable[[], None] | None) -> _Worker:
    from multiprocessing import get_context, resource_tracker  # late: an easy problem needs no worker

    if _HAS_POSIX_SIGNALS:
        # The worker inherits the blocked signals: one that came during its start would crash it.
        resource_tracker.ensure_running()  # first, since starting that unblocks them
        signal.pthread_sigmask(signal.SIG_BLOCK, STOPPING_SIGNALS)
    context = get_context("spawn")
    try:
        (calls, their_calls), (their_line, line) = context.Pipe(), context.Pipe(duplex=False)
        with their_calls, their_line:
            process = context.Process(target=_serve, args=(os.getpid(), their_calls, their_line, on_stop))
            process.start()
    except OSError as error:
        raise BrokenExecutor(f"no worker could be started: {error.strerror or error}") from None
    return _Worker(process, calls, line)


def _end(worker: _Worker) -> None:
    worker.process.kill()
    worker.process.join()


def _serve(parent: int, calls: "Connection", line: "Connection", on_stop: Callable[[], None] | None) -> None:
    """A worker's whole life."""
    die_with_parent(parent)
    print_own_warnings_plainly()
    signal.signal(signal.SIGINT, (lambda *_: on_stop()) if on_stop else signal.SIG_IGN)
    if on_stop and _is_closed(line):
        on_stop()
    threading.Thread(target=_listen, args=(line,), daemon=True).start()
    if _HAS_POSIX_SIGNALS:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    try:
        while True:
            calls.send(_outcome(*calls.recv()))
    except (EOFError, OSError):  # the main process has gone
        return


def _outcome(function: Callable[..., Any], arguments: tuple, keywords: dict) -> tuple[Any, Exception | None]:
    try:
        return function(*arguments, **keywords), None
    except Exception as error:
        return None, error


def _is_closed(line: "Connection", timeout: float | None = 0) -> bool:
    from multiprocessing.connection import wait

    return bool(wait([line], timeout))


def _listen(line: "Connection") -> None:
    from multiprocessing import parent_process

    _is_closed(line, timeout=None)
    if _HAS_POSIX_SIGNALS:  # a real signal also breaks into a read that waits
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        _thread.interrupt_main()
    if parent := parent_process():
        parent.join()
        os._exit(1)  # the main process was killed, and nobody is left to end this one
