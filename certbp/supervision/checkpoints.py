"""Results that a job sends ahead, so that the supervisor has one if the job never ends."""

import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .messages import Checking, Checkpoint, Send

SHARE = 0.05  # of the job's time that checkpoints may take
ALLOWANCE_SECONDS = 0.01  # beyond that share, so that a small problem's first point and bound go out at once

log = logging.getLogger("certbp")


class Checkpoints:
    """With no `send` there is no supervisor, and they do nothing."""

    def __init__(self, send: Send | None = None) -> None:
        self._send = send
        self._result: Callable[[], object] | None = None
        self._started, self._spent = time.monotonic(), 0.0
        self._checker = threading.RLock()  # held by the thread that writes and checks a proof
        self._depth = 0
        self.fixed_seconds = 0.0  # what a checkpoint takes apart from the pending work that `offer` is told of

    def keep(self, result: Callable[[], object], seconds: float = 0.0) -> None:
        """`result` gives the job's result as it stands, in about so many seconds.

        It is called at times that differ from run to run, so it must not change the search.
        """
        self._result, self.fixed_seconds = result, seconds
        self.offer()

    def is_affordable(self, pending_seconds: float = 0.0) -> bool:
        budget = ALLOWANCE_SECONDS + SHARE * (time.monotonic() - self._started)
        return self._send is not None and self._spent + self.fixed_seconds + pending_seconds <= budget

    def offer(self, pending_seconds: float = 0.0) -> bool:
        """The result has improved. Whether it was sent."""
        if self._result is None or self._depth or not self.is_affordable(pending_seconds):
            return False
        started = time.monotonic()
        try:
            self._publish()
        finally:
            self._spent += (seconds := time.monotonic() - started)
            self.fixed_seconds = max(self.fixed_seconds, seconds - pending_seconds) if pending_seconds else seconds
        return True

    def rescue(self) -> None:
        """From another thread, while the job's own is stuck in a library."""
        if self._checker.acquire(blocking=False):
            try:
                self._publish()
            finally:
                self._checker.release()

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

    def _publish(self) -> None:
        if self._send is None or self._result is None:
            return
        with self.checking():
            try:
                self._send(Checkpoint(pickle.dumps(self._result())))
            except Exception:  # the job's own end will meet the same fault, if it lasts
                log.debug("no checkpoint could be made", exc_info=True)
