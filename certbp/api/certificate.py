"""The public face of a certificate, and of checking one.

The readers of problem files are imported late: a plain check needs none, and they add a tenth to its start-up time.
"""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable, Collection
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

from ..export.errors import PartlyExported
from ..kernel.errors import InputError
from ..kernel.fields import Json
from ..kernel.limits import Limits, current_limits
from ..kernel.problem import VERSION
from ..kernel.receipts import Receipt
from ..kernel.stream import Source
from ..kernel.verdict import FORMAT, Share, read_certificate, verdict_of, verify, verify_share
from ..reading.files import PathLike, decode, naming, read_bytes, write_bytes, write_text
from ..reading.streams import GZIP_MAGIC, NotPlainText, Stored
from .verdict import Verdict, checked_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..export.rocq import Export
    from ..kernel.problem import Model
    from ..reading.statement import Statement
    from ..report.symbolic import Identity
    from .problem import Problem

_Result = TypeVar("_Result")
_GZIP_LEVEL = 4  # higher ones take several times as long, and save a tenth


class Certificate:
    """The text of a certificate. It claims nothing until it is checked."""

    def __init__(self, text: str) -> None:
        self._content: str | Stored = text
        self._path: str | None = None
        self._sources: tuple[PathLike, ...] = ()
        self._notes: tuple[str, ...] = ()
        self._receipts: Collection[Receipt] = ()

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file, which may be gzipped."""
        data, certificate = read_bytes(path), cls("")
        with naming(path):
            certificate._content = Stored(data) if data.startswith(GZIP_MAGIC) else decode(data)
        certificate._path = str(path)
        return certificate

    @property
    def text(self) -> str:
        with naming(self._path):
            return self._content if isinstance(self._content, str) else self._content.whole()

    @property
    def notes(self) -> tuple[str, ...]:
        """What the search had to say, such as why it stopped. Notes are neither stored nor checked."""
        return self._notes

    def save(self, path: PathLike) -> None:
        """Write atomically, and gzipped if the name ends in .gz."""
        if not os.fspath(path).lower().endswith(".gz"):
            write_text(path, self.text)
            return
        import gzip  # late, for the start-up time of `check`

        write_bytes(path, gzip.compress(self.text.encode(), _GZIP_LEVEL, mtime=0))

    def to_dict(self) -> Json:
        with naming(self._path):
            return read_certificate(self.text)

    @cached_property
    def problem(self) -> Problem:
        from ..reading.statement import strict_statement
        from .problem import problem_of

        with naming(self._path):
            return problem_of(strict_statement(self.to_dict()["problem"], "problem."))

    @cached_property
    def verdict(self) -> Verdict:
        with naming(self._path):
            return Verdict(_on_text(self._content, partial(verify, receipts=self._receipts)))

    def identities(self) -> list[Identity]:
        """The identity at each leaf, with its squares and multipliers as SymPy expressions."""
        from ..report.symbolic import identities  # late: it loads SymPy

        return identities(checked_of(self.verdict), self.to_dict(), _model_of(self.problem))

    def show(self, format: str = "text") -> str:
        """The proof for people to read, as text, latex or html."""
        from ..report.proofs import show  # late, for the start-up time of `check`

        return show(checked_of(self.verdict), self.to_dict(), _model_of(self.problem), format)

    def export(self, to: str = "rocq") -> str:
        """The text of a file that Rocq checks on its own.

        A part that cannot be exported gets a warning. If none can, or the certificate is rejected, raises InputError.
        """
        exported = export_of(self, to)
        for sentence in exported.omitted:
            warnings.warn(sentence, PartlyExported, stacklevel=2)
        return exported.text

    def __repr__(self) -> str:
        return f"<Certificate of {len(self.text):,} characters>"

    def _repr_html_(self) -> str:
        return self.verdict._repr_html_()


def check(
    certificate: Certificate | PathLike,
    problem: Problem | PathLike | None = None,
    *,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> Verdict:
    """Verify a certificate exactly. With `problem`, it must be about that problem.

    A certificate that breaks a rule gets the status "rejected". One that cannot be read raises InputError.
    A path is read as a stream. With an `executor`, the work is split into `jobs` shares, by default one for each core.
    """
    if jobs is not None and (executor is None or jobs < 1):
        raise InputError("jobs: expected a positive number, together with an executor")
    if isinstance(certificate, Certificate):
        content, path = certificate._content, certificate._path
    else:
        content, path = Stored.at(certificate), str(certificate)
    about = None if problem is None else _model_of(problem)
    with naming(path):
        if executor is None:
            return Verdict(_on_text(content, partial(verify, about=about, where=_difference)))
        count = jobs or os.cpu_count() or 1
        # Dask takes equal calls for one, and would answer from an earlier run.
        task = _Task(content, _digest(content), about, current_limits(), count, os.urandom(16).hex())
        shares = [executor.submit(_share, task, number) for number in range(count)]
        return Verdict(verdict_of([share.result() for share in shares]))


class _Task(NamedTuple):
    """A worker inherits neither the caller's limits nor, in general, its disk."""

    content: str | Stored
    digest: bytes | None
    about: Model | None
    limits: Limits
    shares: int
    run: str


def _digest(content: str | Stored) -> bytes | None:
    return None if isinstance(content, str) else content.digest()


def _share(task: _Task, number: int) -> Share:
    if _digest(task.content) != task.digest:
        raise InputError("the worker finds another file under this name")
    with task.limits.applied():
        return _on_text(task.content, lambda text: verify_share(text, number, task.shares, task.about, _difference))


def _on_text(content: str | Stored, use: Callable[[Source], _Result]) -> _Result:
    if isinstance(content, str):
        return use(content)
    try:
        return use(content.pieces)
    except NotPlainText:
        return use(content.whole())


def _difference(part: str, certified: Model, given: Model) -> str:
    from .differences import difference  # late, for the start-up time of `check`

    return difference(part, certified, given)


def export_of(certificate: Certificate, to: str) -> Export:
    from ..export.rocq import export  # late, for the start-up time of `check`

    if to != "rocq":
        raise InputError(f"to: expected 'rocq', not {to!r}")
    checked, document = checked_of(certificate.verdict), certificate.to_dict()
    with naming(certificate._path):
        return export(checked, document)


def _model_of(problem: Problem | PathLike) -> Model:
    from .problem import statement_of

    return statement_of(problem).model


def certificate_of(
    statement: Statement, parts: Json, notes: tuple[str, ...] = (), receipts: Collection[Receipt] = ()
) -> Certificate:
    """Put the parts that a search found under their problem.

    A step of `parts["proof"]` may be given as its line of JSON. `verdict` spares the steps that have receipts.
    """
    document = {"format": FORMAT, "version": VERSION, "problem": statement.document, **parts}
    if "steps" in (proof := parts.get("proof", {})):
        trees = {key: proof[key] for key in ("lemmas", "nodes") if key in proof}
        rest = {key: part for key, part in proof.items() if key != "steps" and key not in trees}
        document["proof"] = {**rest, "steps": _Lines(proof["steps"]), **trees}
    certificate = Certificate(_layout(document, 0) + "\n")
    certificate._notes, certificate._receipts = notes, receipts
    return certificate


class _Lines(list[Json | str]):
    """Steps, each of which has a line to itself."""


def record_sources(certificate: Certificate, files: tuple[PathLike, ...]) -> None:
    """Remember further files that it was made from, so that it is never saved over one of them."""
    certificate._sources = files


def sources_of(certificate: Certificate) -> tuple[PathLike, ...]:
    return certificate._sources


def _layout(value: Any, depth: int) -> str:
    """Indented at the top, and one line for each node or term below, so that files are short and diffs are local."""
    if depth >= 3 or not value or not isinstance(value, dict | list):
        return json.dumps(value, separators=(",", ":"))
    if isinstance(value, dict):
        lines, ends = [f"{json.dumps(key)}: {_layout(entry, depth + 1)}" for key, entry in value.items()], "{}"
    elif isinstance(value, _Lines):
        lines, ends = [step if isinstance(step, str) else _layout(step, depth + 1) for step in value], "[]"
    else:
        lines, ends = [_layout(entry, depth + 1) for entry in value], "[]"
    if sum(map(len, lines)) <= 80 and not isinstance(value, _Lines):
        return ends[0] + ", ".join(lines) + ends[1]
    indent = "\n" + " " * (depth + 1)
    return ends[0] + indent + f",{indent}".join(lines) + indent[:-1] + ends[1]
