"""Ctrl-C, SIGTERM and SIGHUP, for the commands that have something to keep."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..supervision.clock import Clock
from ..supervision.worker import STOPPING_SIGNALS


@contextmanager
def stopping_gently(clock: Clock, on_stop: Callable[[], None] = lambda: None) -> Iterator[None]:
    """The first signal stops the clock, so that what is proved gets checked and written.

    A further Ctrl-C settles for the last checkpoint, and one more ends the program. The other signals often come twice.
    """

    def stop(number: int, frame: object) -> None:
        if not clock.interrupted:
            clock.interrupted = True
            on_stop()
        elif number == signal.SIGINT and not clock.is_abandoned:
            clock.abandon()
        elif number == signal.SIGINT:
            raise KeyboardInterrupt

    numbers = STOPPING_SIGNALS if threading.current_thread() is threading.main_thread() else []
    before = {number: signal.signal(number, stop) for number in numbers if not _is_under_nohup(number)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        clock.interrupted = False


def _is_under_nohup(number: int) -> bool:
    return number == getattr(signal, "SIGHUP", None) and signal.getsignal(number) == signal.SIG_IGN
