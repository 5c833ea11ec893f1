"""What passes between the supervisor and its worker, as pickles on two pipes."""

import pickle
from collections.abc import Callable
from typing import Any, NamedTuple

from ..kernel.limits import Limits


class Job(NamedTuple):
    """A call, and all of the caller's surroundings that it may depend on. The worker may be older than they are."""

    call: bytes  # the function and its arguments. They are unpickled once `search_path` is in place
    limit: float
    deadline: float  # by time.monotonic, which all processes of one machine share
    limits: Limits
    folder: str | None
    environment: dict[str, str]
    search_path: list[str]
    log_level: int
    wants_progress: bool
    executor_size: int | None  # None without an executor


class Stop(NamedTuple):
    """The user has interrupted."""


class Started(NamedTuple):
    """The worker has taken the job."""


class Checkpoint(NamedTuple):
    """The job's result if it were to end now. It stays pickled, as most are never needed."""

    result: bytes


class Checking(NamedTuple):
    """The worker has begun or ended writing and checking a proof, which no solver can hold up."""

    is_on: bool


class Finished(NamedTuple):
    result: bytes
    error: BaseException | None = None
    traceback: str = ""


class Progressed(NamedTuple):
    progress: Any


class Warned(NamedTuple):
    text: str
    category: type[Warning]
    filename: str
    line: int


class Logged(NamedTuple):
    level: int
    text: str


class Submit(NamedTuple):
    """A call for the caller's executor."""

    number: int
    call: bytes


class Cancel(NamedTuple):
    """From the worker, a request. From the supervisor, word that the executor has dropped the call."""

    number: int


class Running(NamedTuple):
    number: int


class Returned(NamedTuple):
    number: int
    result: bytes
    error: BaseException | None


Send = Callable[[object], None]


def portable(error: BaseException) -> BaseException:
    """The error, or its text if it would not come through pickling."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return MemoryError() if isinstance(error, MemoryError) else RuntimeError(repr(error))
