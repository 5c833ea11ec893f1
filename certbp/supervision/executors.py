"""The caller's executor, lent to the worker. Calls and results cross the supervisor without being unpickled."""

import pickle
import sys
from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any

from .messages import Cancel, Returned, Running, Send, Submit, portable

SWITCH_SECONDS = 5e-4  # a process of the executor idles until the thread that listens here gets a turn


class BorrowedExecutor(Executor):
    """The worker's end."""

    def __init__(self, send: Send, size: int) -> None:
        self._send, self._max_workers = send, size
        self._numbers = count()
        self._futures: dict[int, Future[Any]] = {}

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        sys.setswitchinterval(SWITCH_SECONDS)
        number, call = next(self._numbers), pickle.dumps((function, arguments, keywords))
        future = self._futures[number] = Future()
        future.add_done_callback(partial(self._forget, number))
        self._send(Submit(number, call))
        return future

    def _forget(self, number: int, future: Future[Any]) -> None:
        del self._futures[number]
        if future.cancelled():
            self._send(Cancel(number))

    def receive(self, message: Running | Returned | Cancel) -> None:
        if (future := self._futures.get(message.number)) is None:
            return
        with suppress(InvalidStateError):  # the search has just cancelled it
            if isinstance(message, Running):
                future.set_running_or_notify_cancel()
            elif isinstance(message, Cancel):
                future.set_exception(RuntimeError("the executor cancelled the call"))
            elif message.error is not None:
                future.set_exception(message.error)
            else:
                future.set_result(pickle.loads(message.result))


class LentExecutor:
    """The supervisor's end."""

    def __init__(self, executor: Executor, send: Send) -> None:
        self._executor, self._send = executor, send
        self._futures: dict[int, Future[bytes]] = {}
        self._waiting: set[int] = set()  # not yet seen to run

    def receive(self, message: Submit | Cancel) -> None:
        if isinstance(message, Cancel):
            if future := self._futures.get(message.number):
                future.cancel()
            return
        try:
            future = self._futures[message.number] = self._executor.submit(_call, message.call)
        except Exception as error:
            self._send(Returned(message.number, b"", portable(error)))
            return
        self._waiting.add(message.number)
        future.add_done_callback(partial(self._pass_on, message.number))

    def report_running(self) -> None:
        """So that the search takes back only the calls that nobody has begun."""
        for number in list(self._waiting):
            future = self._futures.get(number)
            if future is None or future.running():
                self._waiting.remove(number)
                self._send(Running(number))

    def cancel_all(self) -> None:
        for future in list(self._futures.values()):
            future.cancel()

    def _pass_on(self, number: int, future: Future[bytes]) -> None:
        self._futures.pop(number, None)
        if future.cancelled():
            self._send(Cancel(number))
        elif (error := future.exception()) is not None:
            self._send(Returned(number, b"", portable(error)))
        else:
            self._send(Returned(number, future.result(), None))


def _call(call: bytes) -> bytes:
    function, arguments, keywords = pickle.loads(call)
    return pickle.dumps(function(*arguments, **keywords))
