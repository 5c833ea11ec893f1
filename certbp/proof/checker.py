"""Hands steps to the kernel as they are written: here, or on an executor's workers."""

import pickle
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING

from flint import fmpq

from ..kernel.bound import setting_of
from ..kernel.errors import InputError, Rejected
from ..kernel.fields import Json
from ..kernel.limits import Limits, current_limits
from ..kernel.problem import Model
from ..kernel.receipts import Receipt, check_step
from ..kernel.setting import Setting
from .steps import Step, in_order

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

BATCH_BYTES = 200_000  # of steps in one call of a worker, which then takes about a tenth of a second

_Call = tuple[str, list[Json]]  # a step's line, and the heads of those that it cites


_Outcome = list[Receipt | str]  # for each step; a text says why it was refused


class StepChecker:
    """Each step that it is given ends with a receipt, or in `refused`."""

    def __init__(self, model: Model, members: dict[str, fmpq], executor: "Executor | None" = None) -> None:
        self._model, self._members, self._executor = model, members, executor
        self._preamble: bytes | None = None
        self._setting: Setting | None = None
        self._sent: list[tuple[list[Step], Future[_Outcome]]] = []
        self.refused: dict[Step, str] = {}

    def check(self, cited: Sequence[Step], preamble: Json, may_send: bool = True) -> None:
        """These steps and all that they rest on. `preamble` is what the proof now states before its steps."""
        if (pickled := pickle.dumps(preamble)) != self._preamble:
            self._setting = setting_of(self._model, preamble, "proof", self._members)
            self._preamble = pickled
        self._collect()
        for batch in _batches(in_order(cited, only_new=True)):
            if not (may_send and self._send(batch, preamble)):
                self._check_here(batch)
            for step in batch:
                step.is_handed_in = True

    def finish(self) -> None:
        """Work through the batches that were sent, from the far end, while the workers go on from theirs."""
        while self._collect():
            batch, future = self._sent.pop()
            future.cancel()
            self._check_here(batch)

    def _send(self, batch: list[Step], preamble: Json) -> bool:
        if self._executor is None:
            return False
        recipe = pickle.dumps((self._model, preamble, self._members))
        with suppress(Exception):  # a broken executor only costs time
            self._sent.append((batch, self._executor.submit(_check_elsewhere, recipe, current_limits(), _calls(batch))))
            return True
        return False

    def _collect(self) -> bool:
        """Whether any batch is still out."""
        for sent in [sent for sent in self._sent if sent[1].done()]:
            batch, future = sent
            if future.cancelled() or future.exception() is not None:
                self._check_here(batch)
            else:
                self._record(batch, future.result())
            self._sent.remove(sent)
        return bool(self._sent)

    def _check_here(self, batch: list[Step]) -> None:
        assert self._setting is not None
        self._record(batch, _outcome(self._setting, _calls(batch)))

    def _record(self, batch: list[Step], outcome: _Outcome) -> None:
        for step, result in zip(batch, outcome, strict=True):
            if isinstance(result, str):
                self.refused[step] = result
            else:
                step.receipt = result


def _batches(steps: Sequence[Step]) -> list[list[Step]]:
    batches: list[list[Step]] = []
    size = BATCH_BYTES
    for step in steps:
        if size >= BATCH_BYTES:
            batches.append([])
            size = 0
        batches[-1].append(step)
        size += len(step.line)
    return batches


def _calls(batch: Sequence[Step]) -> list[_Call]:
    return [(step.line, [own.head for own in step.cited]) for step in batch]


def _outcome(setting: Setting, calls: Sequence[_Call]) -> _Outcome:
    results: _Outcome = []
    for line, cited in calls:
        try:
            # The work is counted against the real size of the certificate, once that is known.
            results.append(check_step(setting, line, cited, size=current_limits().file_size))
        except (Rejected, InputError) as error:
            results.append(str(error))
    return results


def _check_elsewhere(recipe: bytes, limits: Limits, calls: Sequence[_Call]) -> _Outcome:
    with limits.applied():
        return _outcome(_setting_from(recipe, limits), calls)


@lru_cache(1)
def _setting_from(recipe: bytes, _: Limits) -> Setting:
    model, preamble, members = pickle.loads(recipe)
    return setting_of(model, preamble, "proof", members)
