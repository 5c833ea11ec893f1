"""Ctrl-C, for the commands that have something to keep."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..supervision.clock import Clock


@contextmanager
def stopping_gently(clock: Clock, on_stop: Callable[[], None] = lambda: None) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM stops the clock, so that what is proved gets written. A second ends the program."""

    def stop(number: int, frame: object) -> None:
        if clock.interrupted:
            raise KeyboardInterrupt
        clock.interrupted = True
        on_stop()

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        clock.interrupted = False
