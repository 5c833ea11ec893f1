"""Standard output and standard error, where they cannot be written: a full disk, or a pipe that nobody reads."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO, cast


class OutputLost(Exception):
    """Standard output failed. It is no OSError, so that it is not taken for the fault of another file or pipe."""

    def __init__(self, cause: OSError) -> None:
        self.is_closed = isinstance(cause, BrokenPipeError)
        why = "it was closed" if self.is_closed else cause.strerror or cause
        super().__init__(f"standard output: cannot be written: {why}")


class _Watched:
    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream  # None if the program was started without one

    def write(self, text: str) -> int:
        if self._stream is None:
            raise OutputLost(BrokenPipeError())
        try:
            return self._stream.write(text)
        except OSError as error:
            raise self._lost(error) from None

    def flush(self) -> None:
        try:
            if self._stream is not None:
                self._stream.flush()
        except OSError as error:
            raise self._lost(error) from None

    def _lost(self, error: OSError) -> OutputLost:
        _discard(self._stream)
        return OutputLost(error)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def watching_output() -> Iterator[None]:
    """Within it, and at its end, a failure of standard output raises OutputLost."""
    with redirect_stdout(cast(TextIO, _Watched(sys.stdout))):
        try:
            yield
        finally:
            sys.stdout.flush()


def print_error(line: str, end: str = "\n") -> None:
    """Where that fails too, the exit status must still be the right one."""
    try:
        if sys.stderr is not None:
            print(line, end=end, file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def _discard(stream: TextIO | None) -> None:
    """Python flushes a stream once more at exit, and would change the exit status if that failed."""
    if stream is not None:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
