"""The worker process: it does one job at a time for its supervisor, which may kill it at any moment."""

import contextvars
import gc
import logging
import math
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple, NoReturn

from .checkpoints import Checkpoints
from .clock import GRACE_SECONDS, TICK_SECONDS, Clock, start_if_possible
from .messages import Finished, Job, Logged, Progressed, Send, Started, Stop, Warned, portable
from .steps import die_with_parent

if TYPE_CHECKING:
    from concurrent.futures import Executor

GREETING = b"\ncertbp worker\n"  # what a site's start-up code prints comes before it
IDLE_SECONDS = 10.0  # then it ends, and gives its memory back
RESCUE_SECONDS = GRACE_SECONDS + 0.2  # after the clock has run out: by then a job that can stop has stopped
PROGRESS_SECONDS = 0.02  # between reports, at least
OBJECTS_BETWEEN_COLLECTIONS = 100_000  # at Python's 700, looking for cycles takes a fifth of a large model's time
STOPPING_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]

log = logging.getLogger("certbp")
is_this_process = False


class Services(NamedTuple):
    """What a job gets as its first argument."""

    clock: Clock
    progress: Callable[[Any], None] | None = None
    executor: "Executor | None" = None


def main(parent: int, standard_input: int | None) -> NoReturn:
    """Of a spawned worker. Its pipes arrive as standard input and output, where no library may find them."""
    incoming, outgoing = os.dup(0), os.dup(1)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere if standard_input is None else standard_input, 0)
    os.dup2(nowhere, 1)
    serve(parent, incoming, outgoing)


def serve(parent: int, incoming: int, outgoing: int) -> NoReturn:
    """The worker's whole life. It never returns into the code of a parent that forked it."""
    global is_this_process
    is_this_process = True
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        for number in STOPPING_SIGNALS:  # a terminal sends them to both processes, and the supervisor decides
            signal.signal(number, signal.SIG_IGN)
        die_with_parent(parent)
        with open(incoming, "rb") as reading, open(outgoing, "wb") as writing:
            writing.write(GREETING)
            _Worker(reading, writing).serve()
    finally:
        os._exit(0)


class _Worker:
    """The main thread does the jobs, and another listens to the supervisor."""

    def __init__(self, reading: BinaryIO, writing: BinaryIO) -> None:
        self._reading, self._writing, self._process = reading, writing, os.getpid()
        self._jobs: SimpleQueue[tuple[Job, Services]] = SimpleQueue()
        self._last_progress = -math.inf
        self._unsent_progress: object = None

    def serve(self) -> None:
        log.handlers, log.propagate = [_Forwarding(self._send)], False
        threading.Thread(target=self._listen, daemon=True).start()
        with suppress(Empty):
            while True:
                job, services = self._jobs.get(timeout=IDLE_SECONDS)
                self._send(Started())
                outcome = self._outcome(job, services)
                self._send_progress()
                self._send(outcome)

    def _send(self, message: object) -> None:
        """In one call, which neither a stop nor another thread can cut in two."""
        if os.getpid() == self._process:  # and not a child that a heavy step has forked
            self._writing.write(pickle.dumps(message))
            self._writing.flush()

    def _listen(self) -> NoReturn:
        services: Any = None
        try:
            while True:
                message = pickle.load(self._reading)
                if isinstance(message, Job):
                    services = self._services_for(message)
                    self._jobs.put((message, services))
                elif isinstance(message, Stop):
                    services.clock.interrupted = True
                elif services.executor is not None:
                    services.executor.receive(message)
        finally:
            os._exit(0)  # the supervisor has gone

    def _services_for(self, job: Job) -> Services:
        clock = Clock()
        clock.restart(job.limit, job.deadline - time.monotonic())
        clock.checkpoints = Checkpoints(self._send)
        self._last_progress = -math.inf
        services = Services(clock, self._report if job.wants_progress else None)
        if job.executor_size is None:
            return services
        from .executors import BorrowedExecutor  # late, for the start-up time on one core

        return services._replace(executor=BorrowedExecutor(self._send, job.executor_size))

    def _report(self, progress: object) -> None:
        self._unsent_progress = progress
        if time.monotonic() >= self._last_progress + PROGRESS_SECONDS:
            self._send_progress()

    def _send_progress(self) -> None:
        if (progress := self._unsent_progress) is not None:
            self._last_progress, self._unsent_progress = time.monotonic(), None
            self._send(Progressed(progress))

    def _outcome(self, job: Job, services: Services) -> Finished:
        try:
            _adopt_surroundings(job)
            with job.limits.applied(), warnings.catch_warnings(), _rescuing(services.clock):
                warnings.simplefilter("default")  # the caller's own filters have the last word
                warnings.showwarning = self._warn
                function, arguments = pickle.loads(job.call)
                return Finished(pickle.dumps(function(services, *arguments)))
        except BaseException as error:
            import traceback  # late, for the start-up time

            return Finished(b"", portable(error), traceback.format_exc())

    def _warn(
        self, message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
    ) -> None:
        self._send(Warned(str(message), category, filename, lineno))


class _Forwarding(logging.Handler):
    def __init__(self, send: Send) -> None:
        super().__init__()
        self._send = send

    def emit(self, record: logging.LogRecord) -> None:
        self._send(Logged(record.levelno, self.format(record)))


def _adopt_surroundings(job: Job) -> None:
    sys.path[:] = job.search_path
    log.setLevel(job.log_level)
    for name in os.environ.keys() - job.environment.keys():
        del os.environ[name]
    os.environ.update({name: value for name, value in job.environment.items() if os.environ.get(name) != value})
    if job.folder is not None:
        os.chdir(job.folder)


@contextmanager
def _rescuing(clock: Clock) -> Iterator[None]:
    """If the block is still at work well after the clock has run out, another thread sends what it has proved.

    That works where a library has let go of the interpreter's lock, as the solvers do. Otherwise the last checkpoint
    stands.
    """
    is_done = threading.Event()

    def watch() -> None:
        while not clock.expired:
            if is_done.wait(TICK_SECONDS):
                return
        if not is_done.wait(RESCUE_SECONDS):
            clock.checkpoints.rescue()

    watcher = threading.Thread(target=contextvars.copy_context().run, args=(watch,), daemon=True)
    start_if_possible(watcher)
    try:
        yield
    finally:
        is_done.set()
        if watcher.is_alive():
            watcher.join()  # or its checkpoint could pass for one of the next job
