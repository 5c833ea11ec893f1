"""Stopping the searches of a batch, in the main process or in a worker."""

from ..supervision.clock import Clock

# While it is interrupted, every search of a batch in this process ends with what it has proved.
STOP = Clock()


def stop_batch() -> None:
    """For a signal handler."""
    STOP.interrupted = True
