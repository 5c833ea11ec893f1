"""Runs a job in a worker process, and holds the time limit and Ctrl-C even where a library never returns.

A job is a function of `Services` and its own arguments. It should stop by itself when its clock runs out, and send
checkpoints on the way. If it does not stop, or crashes, its worker is killed and the last checkpoint is its result.
"""

import logging
import math
import os
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from queue import Empty, Queue, SimpleQueue
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from ..kernel.limits import current_limits
from ..reading.cautions import InputWarning, caution
from . import worker
from .clock import TICK_SECONDS, Clock
from .messages import Cancel, Checking, Checkpoint, Finished, Job, Logged, Progressed, Started, Stop, Submit, Warned
from .processes import WorkerProcess, descriptors_in, keep_worker, take_worker
from .steps import cause_of_death
from .worker import Services

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from .executors import LentExecutor

OVERTIME_SECONDS = 1.5  # past the limit, or after Ctrl-C; the promise is two, with the time to save the result
LONGEST_START_SECONDS = 5.0  # on a busy machine; a limit that is shorter than the worker's start still gets a result

log = logging.getLogger("certbp")
Result = TypeVar("Result")
_GONE = object()  # in place of a message: the worker has closed its pipe


class Ending(NamedTuple, Generic[Result]):
    result: Result | None  # None if the job was cut short before its first checkpoint
    cut_short: str | None = None  # how, as in "was ended at the time limit"


class WorkerTraceback(Exception):
    """Where in the worker an error was raised."""


def supervise(
    job: Callable[..., Result],
    *arguments: Any,
    clock: Clock,
    progress: Callable[[Any], None] | None = None,
    executor: "Executor | None" = None,
    reads: Iterable[object] = (),
) -> Ending[Result]:
    """The job's errors, warnings and log reach the caller. `reads` names the files that it opens."""
    services = Services(clock, progress, executor)
    if worker.is_this_process:
        return Ending(job(services, *arguments))
    call, descriptors = pickle.dumps((job, arguments)), descriptors_in(reads)
    while True:
        try:
            process = take_worker(descriptors)
        except OSError as error:
            return _unsupervised(job, arguments, services, str(error))
        watch = _Watch(process, services)
        ending = watch.run(call)
        if watch.has_started or not watch.has_died:
            return ending
        if not process.jobs_done:  # otherwise it had only grown tired of waiting for a job
            return _unsupervised(job, arguments, services, f"it {ending.cut_short}")


def _unsupervised(job: Callable[..., Result], arguments: tuple, services: Services, why: str) -> Ending[Result]:
    warnings.warn(f"no worker process could be started ({why}), so a solver may outlast the time limit", stacklevel=2)
    return Ending(job(services, *arguments))


class _Watch:
    """Over one job. Each pipe has a thread, so that this one never waits for the worker."""

    def __init__(self, process: WorkerProcess, services: Services) -> None:
        self._process, self._services, self._clock = process, services, services.clock
        # A SimpleQueue waits for ever if a signal arrives just as its timeout ends.
        self._inbox: Queue[object] = Queue()
        self._outbox: SimpleQueue[object] = SimpleQueue()
        self._executor: LentExecutor | None = None
        if services.executor is not None:
            from . import executors  # late, for the start-up time on one core

            self._executor = executors.LentExecutor(services.executor, self._outbox.put)
        self._checkpoint: bytes | None = None
        self._deadline = time.monotonic() + self._clock.limit - self._clock.elapsed
        self._start = time.monotonic() + LONGEST_START_SECONDS  # until it is known
        self._quiet_since: float | None = None  # after Ctrl-C: since when it has been doing anything but checking
        self._is_checking = self.has_started = self.has_died = False

    def run(self, call: bytes) -> Ending[Any]:
        self._outbox.put(self._job(call))
        threads = [threading.Thread(target=pump, daemon=True) for pump in (self._read, self._write)]
        finished, status = None, None
        try:
            for thread in threads:
                thread.start()
            finished = self._wait()
        finally:
            if self._executor is not None:
                self._executor.cancel_all()
            self._outbox.put(None)
            if finished is None:
                status = self._process.kill()
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join(OVERTIME_SECONDS)
            if finished is not None:
                keep_worker(self._process)
            else:
                self._process.discard()
        if finished is None:
            return Ending(self._last_checkpoint(), self._how_it_ended(status or 0))
        if finished.error is not None:
            raise finished.error from WorkerTraceback(finished.traceback)
        return Ending(pickle.loads(finished.result))

    def _job(self, call: bytes) -> Job:
        try:
            folder = os.getcwd()
        except OSError:  # it has been deleted
            folder = os.path.dirname(__file__)
        executor = self._services.executor
        return Job(
            call=call,
            limit=self._clock.limit,
            deadline=self._deadline,
            limits=current_limits(),
            folder=folder,
            environment=dict(os.environ),
            search_path=list(sys.path),
            log_level=log.getEffectiveLevel(),
            wants_progress=self._services.progress is not None,
            # Executors have no public count. A wrong guess is put right as their workers answer.
            executor_size=None if executor is None else getattr(executor, "_max_workers", None) or os.cpu_count() or 1,
        )

    def _wait(self) -> Finished | None:
        while not self._is_overdue():
            if self._executor is not None:
                self._executor.report_running()
            try:
                message = self._inbox.get(timeout=TICK_SECONDS)
            except Empty:
                continue
            if isinstance(message, Finished):
                return message
            if message is _GONE:
                self.has_died = True
                return None
            self._handle(message)
        return None

    def _is_overdue(self) -> bool:
        now = time.monotonic()
        if self._clock.interrupted and self._quiet_since is None:
            self._outbox.put(Stop())
            self._quiet_since = now
        if self._quiet_since is not None and self._is_checking:
            self._quiet_since = now
        stop = min(self._deadline, math.inf if self._quiet_since is None else self._quiet_since)
        return self._clock.is_abandoned or now > max(stop, self._start) + OVERTIME_SECONDS

    def _handle(self, message: object) -> None:
        match message:
            case Started():
                self.has_started, self._start = True, time.monotonic()
            case Checkpoint(result):
                self._checkpoint = result
            case Checking(is_on):
                self._is_checking = is_on
            case Progressed(progress) if self._services.progress is not None:
                self._services.progress(progress)
            case Logged(level, text):
                log.log(level, "%s", text)
            case Warned(text, category, _, _) if category is InputWarning:
                caution(text)
            case Warned(text, category, filename, line):
                warnings.warn_explicit(text, category, filename, line)
            case Submit() | Cancel() if self._executor is not None:
                self._executor.receive(message)

    def _last_checkpoint(self) -> Any:
        """Or the result itself, if that was on its way when the worker was killed."""
        while not self._inbox.empty():
            message = self._inbox.get()
            if isinstance(message, Checkpoint | Finished) and message.result:
                self._checkpoint = message.result
        return None if self._checkpoint is None else pickle.loads(self._checkpoint)

    def _how_it_ended(self, status: int) -> str:
        if self.has_died:
            return cause_of_death(status)
        return "was interrupted" if self._clock.interrupted else "was ended at the time limit"

    def _read(self) -> None:
        pipe, message = self._process.reading, None
        try:
            while not self._process.jobs_done and pipe.readline() not in (worker.GREETING[1:], b""):
                continue
            while not isinstance(message, Finished):
                self._inbox.put(message := pickle.load(pipe))
        except Exception:  # also where a message was cut off
            self._inbox.put(_GONE)

    def _write(self) -> None:
        with suppress(OSError):  # the reading thread sees it too
            while (message := self._outbox.get()) is not None:
                pickle.dump(message, self._process.writing)
                self._process.writing.flush()
