"""Writing a certificate so that no proof is lost: neither the new one, nor one that the file already holds."""

import os
import shutil
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import NamedTuple

from ..api.certificate import Certificate
from ..api.strength import encloses_as_tightly, is_final, joined, proves_all_of
from ..api.verdict import checked_of, proves_something
from ..kernel.errors import InputError, LimitError
from ..report.words import summary
from ..supervision.clock import Clock, OutOfTime
from .output import holds_certificate, warn

OVERTIME_SECONDS = 1.2  # past the time limit, to compare with an earlier certificate; the promise is two


class Saved(NamedTuple):
    path: str | None  # the file that was written with the run's proof in it
    note: str | None = None  # what became of the certificate that was there before


def store(new: Certificate, path: str, *, decided: bool, clock: Clock | None = None) -> Saved:
    """`decided` says that the run answered what was asked. The file must then hold that very answer.

    Checking the certificate that is there already may take only what is left of the `clock`.
    """
    if not os.path.isfile(path):
        return Saved(_write(new, path))
    seconds = None if clock is None else max(clock.limit - clock.elapsed + OVERTIME_SECONDS, 0.0)
    try:
        with Clock(seconds).enforced():
            act = _decision(new, path, decided)
    except (LimitError, MemoryError, OutOfTime):
        why = "is beyond the limits of this run, and may prove more"
        act = partial(_replace_keeping_copy if decided else _leave, new, path, why)
    return act()


def _decision(new: Certificate, path: str, decided: bool) -> Callable[[], Saved]:
    """What to do about the file. Finding that out can be cut short, as nothing is written yet."""

    def replace(certificate: Certificate = new, note: str | None = None) -> Saved:
        return Saved(_write(certificate, path), note)

    if why := _why_unrelated(path, new):
        is_worth_it = proves_something(new.verdict)
        return partial(_replace_keeping_copy, new, path, why) if is_worth_it else partial(_untouched, path)
    if (old := None if is_final(new.verdict) else _earlier_certificate(path)) is None:
        return replace if proves_something(new.verdict) else partial(_untouched, path)
    known = summary(checked_of(old.verdict))
    if decided and not encloses_as_tightly(new, old):
        return partial(_replace_keeping_copy, new, path, f"proves that {known}")
    if decided:
        return replace
    if proves_all_of(old, new):
        return partial(Saved, None, f"{path} is kept, as it proves at least as much: {known}.")
    if proves_all_of(new, old):
        return replace
    if both := _joined_within_limits(new, old):
        together = summary(checked_of(both.verdict))
        return partial(replace, both, f"What {path} proved is kept, and joined with this run: {together}.")
    return partial(_leave, new, path, f"proves that {known}")


def _why_unrelated(path: str, new: Certificate) -> str | None:
    """For a certificate that the new one cannot stand for. It is not checked, which could take long."""
    try:
        return "is about another problem" if Certificate.load(path).problem != new.problem else None
    except LimitError:
        raise
    except InputError:
        return "cannot be read by this certbp" if holds_certificate(path) else None


def _untouched(path: str) -> Saved:
    return Saved(None, f"Nothing was proved, so {path} is left as it was.")


def save(certificate: Certificate, path: str) -> None:
    """For a command that has no place for notes in its output."""
    if note := store(certificate, path, decided=True).note:
        warn(f"warning: {note}")


def _write(certificate: Certificate, path: str) -> str:
    """A long search is not lost to a full disk if another will take it."""
    try:
        certificate.save(path)
    except InputError as error:
        raise _rescued(certificate, error) from None
    return path


def _rescued(certificate: Certificate, error: InputError) -> InputError:
    try:
        import tempfile  # late, for the start-up time of `certify`

        spare = os.path.join(tempfile.gettempdir(), f"certbp-{os.urandom(6).hex()}.cert.json")
        certificate.save(spare)
    except (InputError, OSError):
        return error
    return InputError(f"{error}; the certificate is in {spare} instead")


def _earlier_certificate(path: str) -> Certificate | None:
    """None for a file that proves nothing, which is no loss."""
    try:
        old = Certificate.load(path)
        return old if proves_something(old.verdict) else None
    except LimitError:
        raise
    except InputError:
        return None


def _joined_within_limits(new: Certificate, old: Certificate) -> Certificate | None:
    try:
        return joined(new, old)
    except InputError:
        return None


def _replace_keeping_copy(new: Certificate, path: str, why: str) -> Saved:
    copy = _free_name(path, "old")
    try:
        shutil.copy2(path, copy)
    except OSError as error:
        raise _rescued(new, InputError(f"{copy}: cannot be written: {error.strerror or error}")) from None
    return Saved(_write(new, path), f"The earlier certificate {why}, so it is kept as {copy}.")


def _leave(new: Certificate, path: str, why: str) -> Saved:
    beside = _write(new, _free_name(path, "new")) if proves_something(new.verdict) else None
    return Saved(beside, f"{path} is kept, as it {why}.")


def _free_name(path: str, ending: str) -> str:
    """It does not end in .cert.json, so that a check of the folder does not take it up."""
    names = (f"{path}.{ending}{number if number > 1 else ''}" for number in count(1))
    return next(name for name in names if not os.path.lexists(name))
