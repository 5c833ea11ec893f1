"""Results that a job sends ahead, so that the supervisor has one if the job never ends."""

import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .messages import Checking, Checkpoint, Send

SHARE = 0.03  # of the job's time that checkpoints may take
ALLOWANCE_SECONDS = 0.01  # beyond that share
FIRST_SHARE = 0.15  # for the one with the first point and for the one with the first bound, whatever the others took

log = logging.getLogger("certbp")


class Checkpoints:
    """With no `send` there is no supervisor, and they do nothing."""

    def __init__(self, send: Send | None = None) -> None:
        self._send = send
        self._result: Callable[[], object] | None = None
        self._started, self._spent = time.monotonic(), 0.0
        self._checker = threading.RLock()  # held by the thread that writes and checks a proof
        self._depth = 0
        self._seconds_each = 0.0  # to make and to send one
        self.catch_up: Callable[[], object] | None = None  # brings the result up to date, at whatever cost

    def keep(self, result: Callable[[], object], seconds: float = 0.0) -> None:
        """`result` gives the job's result as it stands, in about so many seconds.

        It is called at times that differ from run to run, so it must not change the search.
        """
        self._result, self._seconds_each = result, seconds
        self.offer()

    def spare_seconds(self, is_first: bool = False) -> float:
        """To prepare the next one in, and negative while none is due. `is_first` is for a first point or bound."""
        elapsed = time.monotonic() - self._started
        budget = max(ALLOWANCE_SECONDS + SHARE * elapsed - self._spent, FIRST_SHARE * elapsed if is_first else 0.0)
        return -1.0 if self._send is None else budget - self._seconds_each

    def offer(self, improve: Callable[[], bool] = lambda: True, is_first: bool = False) -> None:
        """Send the result if there is time for that, and `improve` says that it has got better."""
        if self._depth or self.spare_seconds(is_first) < 0:
            return
        started = time.monotonic()
        self._publish(improve)
        self._spent += time.monotonic() - started

    def rescue(self) -> None:
        """From another thread, while the job's own is stuck in a library."""
        if self._checker.acquire(blocking=False):
            try:
                self._publish(lambda: True)
                if self.catch_up is not None:
                    self._publish(self.catch_up)
            finally:
                self._checker.release()

    @property
    def is_checking(self) -> bool:
        return self._depth > 0

    @contextmanager
    def checking(self) -> Iterator[None]:
        """For a block that writes or checks a proof, and calls no solver. After Ctrl-C the supervisor waits for it."""
        with self._checker:
            self._depth += 1
            try:
                if self._send is not None and self._depth == 1:
                    self._send(Checking(True))
                yield
            finally:
                self._depth -= 1
                if self._send is not None and self._depth == 0:
                    self._send(Checking(False))

    def _publish(self, improve: Callable[[], object]) -> None:
        if self._send is None or self._result is None:
            return
        with self.checking():
            try:
                if improve():
                    started = time.monotonic()
                    self._send(Checkpoint(pickle.dumps(self._result())))
                    self._seconds_each = time.monotonic() - started
            except Exception:  # the job's own end will meet the same fault, if it lasts
                log.debug("no checkpoint could be made", exc_info=True)
