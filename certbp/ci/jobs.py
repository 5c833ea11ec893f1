"""One job for each file, here or on any `concurrent.futures` executor, going on past a bad file."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, Self, TypeVar

from ..kernel.errors import InputError
from ..kernel.limits import Limits, current_limits
from ..reading.files import read_bytes
from .folders import Found
from .results import UNDECIDED, UNUSABLE, Result

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Timed(Protocol):
    """What became of a file: a `Result`, or a command's own record."""

    def _replace(self, *, seconds: float) -> Self: ...


Outcome = TypeVar("Outcome", bound=Timed)


class Job(NamedTuple, Generic[Outcome]):
    """work(file.path, *arguments) gives the file's result, or None if it is of no concern after all."""

    work: Callable[..., Outcome | None]
    file: Found
    arguments: tuple[Any, ...]


def run_jobs(jobs: Sequence[Job[Result]], executor: "Executor | None") -> list[Result | None]:
    return list(each_result(jobs, executor))


def each_result(jobs: Sequence[Job[Outcome]], executor: "Executor | None") -> Iterator[Outcome | Result | None]:
    """In the order of the jobs, each as soon as it is there."""
    limits = current_limits()
    if executor is None:
        yield from (_run(job, limits, None) for job in jobs)
        return
    from concurrent.futures import BrokenExecutor  # late, for the start-up time of `check`

    # Dask takes equal calls for one, and would answer with the verdict on a file that has changed since.
    batch = os.urandom(16).hex()
    futures = [executor.submit(_run_once, batch, job, limits, _fingerprint(job.file.path)) for job in jobs]
    for job, future in zip(jobs, futures, strict=True):
        try:
            yield future.result()
        except BrokenExecutor:
            yield lost(job.file.path)


def lost(path: str) -> Result:
    return Result(path, UNDECIDED, error=f"{path}: not judged: a worker died, perhaps out of memory")


def _run_once(batch: str, job: Job[Outcome], limits: Limits, fingerprint: str | None) -> Outcome | Result | None:
    """`batch` only makes the call unlike any earlier one."""
    return _run(job, limits, fingerprint)


def _run(job: Job[Outcome], limits: Limits, fingerprint: str | None) -> Outcome | Result | None:
    """A worker inherits neither the caller's limits nor, in general, its folder or its disk."""
    started, path = time.perf_counter(), job.file.path
    result: Outcome | Result | None
    try:
        with limits.applied():
            if job.file.fault:
                raise InputError(f"{path}: {job.file.fault}")
            if fingerprint is not None and fingerprint != _fingerprint(path):
                raise InputError(f"{path}: the worker finds another file under this name, or none")
            result = job.work(path, *job.arguments)
    except InputError as error:
        result = Result(path, UNUSABLE, error=str(error))
    except MemoryError:
        result = Result(path, UNUSABLE, error=f"{path}: there is not enough memory for it")
    return None if result is None else result._replace(seconds=time.perf_counter() - started)


def _fingerprint(path: str) -> str | None:
    """None for a file that cannot be read here, or can be read only once."""
    import hashlib  # late: it loads OpenSSL, which a check in one process does not need

    try:
        return hashlib.sha256(read_bytes(path)).hexdigest() if os.path.isfile(path) else None
    except InputError:
        return None
