"""The time that a search has left, and the watchdog that stops one which does not look."""

import ctypes
import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NamedTuple

from .checkpoints import Checkpoints

GRACE_SECONDS = 0.4  # for a block to stop by itself: most poll far more often, and the promise is one second
TICK_SECONDS = 0.05  # between the watchdog's looks at the clock
MOST_SET_ASIDE = 0.15
WATCHDOG_NAME = "certbp watchdog"


class OutOfTime(BaseException):
    """The time limit passed, or the user interrupted. Like KeyboardInterrupt, it passes through `except Exception`."""


class _Reserve(NamedTuple):
    seconds: float
    share: float
    since: float


class Clock:
    """Searches poll it between steps, so that they can stop with what they have proved."""

    def __init__(self, seconds: float | None = None) -> None:
        self.started = time.monotonic()
        self.limit = math.inf if seconds is None else seconds
        self.work = 0.0  # the solvers' seconds as predicted from their inputs, and so the same on every machine
        self.setbacks: list[str] = []  # for the user: steps that aborted or ran out of memory
        self.checkpoints = Checkpoints()
        self._interruption = _Flag()
        self._watched_threads: set[int] = set()
        self._reserve = _Reserve(0.0, 0.0, self.started)
        self._overtime_end: float | None = None

    @property
    def interrupted(self) -> bool:
        return self._interruption.is_set

    @interrupted.setter
    def interrupted(self, value: bool) -> None:
        self._interruption.is_set, self._interruption.is_abandoned = value, False

    @property
    def is_abandoned(self) -> bool:
        """Whether the user will not even wait for a proof to be checked."""
        return self._interruption.is_abandoned

    def abandon(self) -> None:
        self._interruption.is_set = self._interruption.is_abandoned = True

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        if self._overtime_end is not None:
            return self._overtime_end - time.monotonic()
        now, (seconds, share, since) = time.monotonic(), self._reserve
        return 0.0 if self.interrupted else self.limit - (now - self.started) - seconds - share * (now - since)

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    def poll(self) -> None:
        if self.expired:
            raise OutOfTime

    def set_aside(self, seconds: float) -> None:
        """For what must follow the search; but never more than a small part of the limit."""
        self.limit -= min(seconds, self.limit * MOST_SET_ASIDE)

    def restart(self, limit: float, remaining: float) -> None:
        """To keep time with another process's clock."""
        self.limit, self.started = limit, time.monotonic() - (limit - remaining if limit < math.inf else 0.0)

    def with_limit(self, seconds: float | None) -> "Clock":
        """A fresh clock that the same Ctrl-C stops."""
        clock = Clock(seconds)
        clock._interruption = self._interruption
        return clock

    def reserve(self, seconds: float, share: float = 0.0) -> None:
        """Expire early, so as to leave so many seconds, and `share` times the time that is used from now on."""
        self._reserve = _Reserve(seconds, share, time.monotonic())

    @contextmanager
    def overtime(self, seconds: float) -> Iterator[None]:
        """Allow the block this long, however the clock stands. It is for tidying up after a stop."""
        self._overtime_end = time.monotonic() + seconds
        try:
            yield
        finally:
            self._overtime_end = None

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Raise OutOfTime inside the block if it outlasts the clock by GRACE_SECONDS, and again after each such wait.

        That can happen between any two lines, so the block must publish each result in one assignment. It cannot
        happen inside a call to C: that is the supervisor's concern. Blocks may be nested.
        """
        thread = threading.get_ident()
        if thread in self._watched_threads:
            yield
            return
        # The interpreter reads `target` and raises in one step, so once it is zero nothing more can be raised.
        target, running = ctypes.c_ulong(thread), threading.Lock()
        running.acquire()
        outer_imports = _imports_under_way(sys._getframe())
        watchdog = threading.Thread(
            target=self._watch, args=(target, running, outer_imports), name=WATCHDOG_NAME, daemon=True
        )
        try:
            self._watched_threads.add(thread)
            start_if_possible(watchdog)
            yield
        finally:
            target.value = 0
            self._watched_threads -= {thread}  # an operator: a pending OutOfTime arrives only after a call
            running.release()

    def _watch(self, target: ctypes.c_ulong, running: threading.Lock, outer_imports: int) -> None:
        due = math.inf
        while not running.acquire(timeout=TICK_SECONDS):
            now = time.monotonic()
            if not self.expired or self.checkpoints.is_checking:  # a proof that is being handed in is worth the wait
                due = math.inf
            elif due == math.inf:
                due = now + max(self.remaining, -TICK_SECONDS) + GRACE_SECONDS
            # A module that is stopped half way through its import may stay broken for the rest of the process.
            if now >= due and _imports_under_way(sys._current_frames().get(target.value)) <= outer_imports:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(target, ctypes.py_object(OutOfTime))
                due = now + GRACE_SECONDS


class _Flag:
    """Unlike threading.Event it takes no lock, so a signal handler may set it."""

    is_set = is_abandoned = False


def start_if_possible(thread: threading.Thread) -> None:
    try:
        thread.start()
    except RuntimeError:  # no memory or no permission for a thread; polling still works
        return


def _imports_under_way(frame: FrameType | None) -> int:
    """The frames of the import machinery on a stack."""
    count = 0
    while frame is not None:
        count += frame.f_code.co_filename.startswith("<frozen importlib")
        frame = frame.f_back
    return count
