"""Stopping the searches of a batch, in the main process or in a worker."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ..supervision.clock import Clock, OutOfTime

# While it is interrupted, every search of a batch in this process ends with what it has proved.
STOP = Clock()
_reading: set[int] = set()  # the threads that are reading an input


def stop_batch() -> None:
    """For a signal handler. Reading is broken off at once: it has nothing to keep, and may be waiting on a pipe."""
    STOP.interrupted = True
    if threading.get_ident() in _reading:
        _reading.discard(threading.get_ident())
        raise OutOfTime


@contextmanager
def reading_until_stopped() -> Iterator[None]:
    """Raises OutOfTime if the batch has been stopped, or is stopped during the block."""
    try:
        _reading.add(threading.get_ident())
        STOP.poll()
        yield
    finally:
        _reading.discard(threading.get_ident())
