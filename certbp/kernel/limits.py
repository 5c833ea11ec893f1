"""Limits on what an input may ask for, and the meter that holds a file's work to its size."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from .errors import LimitError


class Limits(NamedTuple):
    """Upper limits on input. Use as `with Limits(degree=500).applied(): ...`."""

    file_size: int = 200_000_000  # bytes; of a certificate, those that are held at once
    digits: int = 100_000  # of one number, written or computed
    degree: int = 200
    terms: int = 500_000  # of one polynomial, after expansion
    nesting: int = 100  # of brackets
    block_order: int = 2_000
    work: int = 800_000  # arithmetic steps that any input may take
    work_per_byte: int = 25  # further steps for each byte of it

    @contextmanager
    def applied(self) -> Iterator[None]:
        token = _limits.set(self)
        try:
            yield
        finally:
            _limits.reset(token)


OVER_WORK = "over the limit on work for an input of this size"
_DEFAULTS = Limits()
_limits: ContextVar[Limits] = ContextVar("limits", default=_DEFAULTS)
_steps_left: ContextVar[list[int] | None] = ContextVar("steps_left", default=None)


def current_limits() -> Limits:
    return _limits.get()


def require(limit: str, amount: int) -> None:
    allowed = getattr(_limits.get(), limit)
    if amount > allowed:
        raise LimitError(f"over the limit on {limit}, which is {allowed}; raise it with --limit {limit}=N")


def require_bits(bits: int) -> None:
    require("digits", bits * 3 // 10)


@contextmanager
def metered(size: int) -> Iterator[None]:
    """Allow the enclosed code the work that an input of `size` bytes is entitled to."""
    limits = _limits.get()
    token = _steps_left.set([limits.work + limits.work_per_byte * size])
    try:
        yield
    finally:
        _steps_left.reset(token)


class Credit:
    """Work that one part of a file earns for what it must read, as if that were written out in it.

    Use it as a context. It is spent before the file's own allowance, and the rest lapses.
    """

    def __init__(self, length: int = 0) -> None:
        """`length` is earned on entering."""
        self._length = length
        self._left, self._rate, self._before = _steps_left.get() or [0], _limits.get().work_per_byte, 0

    def __enter__(self) -> "Credit":
        self._before = self._left[0]
        self._left[0] += self._rate * self._length
        return self

    def earn(self, length: int) -> None:
        self._left[0] += self._rate * length

    def __exit__(self, *_: object) -> None:
        if self._left[0] > self._before:
            self._left[0] = self._before


def work_left() -> int:
    left = _steps_left.get()
    return 0 if left is None else left[0]


def is_metered() -> bool:
    """Whether an input is being read or checked. The search's own arithmetic is not limited."""
    return _steps_left.get() is not None


def spend_on_product(steps: int, degree: int, bits: int) -> None:
    """Pay for `steps` products of terms, whose results have at most this degree and these bits."""
    limits = _limits.get()
    if degree > limits.degree or bits > limits.digits:
        require("degree", degree)
        require_bits(bits)
    spend(steps * (1 + degree // 8), bits)


def spend(steps: int, bits: int = 0) -> None:
    """Pay in advance for `steps` operations on numbers of `bits` bits."""
    left = _steps_left.get()
    if left is not None:
        left[0] -= steps * (1 + bits // 400 + (bits // 2500) ** 2)
        if left[0] < 0:
            raise over_work()


def over_work() -> LimitError:
    return LimitError(f"{OVER_WORK}; raise it with --limit work=N")
