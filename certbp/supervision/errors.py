"""Apart from the supervisor, so that naming the error does not load it."""

from ..kernel.errors import LimitError


class NoResult(LimitError):
    """A job was cut short before it had anything to show, as when a file takes longer to read than the time limit."""
