"""The public face of a certificate, and of checking one.

The readers of problem files are imported late: a plain check needs none, and they add a tenth to its start-up time.
"""

from __future__ import annotations

import json
import warnings
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, Self

from ..export.errors import PartlyExported
from ..kernel.errors import InputError
from ..kernel.fields import Json
from ..kernel.verdict import FORMAT, read_certificate, verify
from ..reading.files import PathLike, naming, read_text, write_text
from .verdict import Verdict, checked_of

if TYPE_CHECKING:
    from ..export.rocq import Export
    from ..kernel.problem import Model
    from ..reading.statement import Statement
    from ..report.symbolic import Identity
    from .problem import Problem

_KEYS_OF_VERSION_2 = frozenset(
    (
        "answer",
        "chords",
        "confining",
        "curve",
        "equations",
        "fractional",
        "growth",
        "interval",
        "let",
        "optimal",
        "robust",
    )
)


class Certificate:
    """The text of a certificate. It claims nothing until it is checked."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._path: str | None = None
        self._sources: tuple[PathLike, ...] = ()
        self._notes: tuple[str, ...] = ()

    @classmethod
    def load(cls, path: PathLike) -> Self:
        certificate = cls(read_text(path))
        certificate._path = str(path)
        return certificate

    @property
    def text(self) -> str:
        return self._text

    @property
    def notes(self) -> tuple[str, ...]:
        """What the search had to say, such as why it stopped. Notes are neither stored nor checked."""
        return self._notes

    def save(self, path: PathLike) -> None:
        """Write atomically."""
        write_text(path, self._text)

    def to_dict(self) -> Json:
        with naming(self._path):
            return read_certificate(self._text)

    @cached_property
    def problem(self) -> Problem:
        from ..reading.statement import strict_statement
        from .problem import problem_of

        with naming(self._path):
            return problem_of(strict_statement(self.to_dict()["problem"], "problem."))

    @cached_property
    def verdict(self) -> Verdict:
        return check(self)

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
        return f"<Certificate of {len(self._text):,} characters>"

    def _repr_html_(self) -> str:
        return self.verdict._repr_html_()


def check(certificate: Certificate | PathLike, problem: Problem | PathLike | None = None) -> Verdict:
    """Verify a certificate exactly. With `problem`, it must be about that problem.

    A certificate that breaks a rule gets the status "rejected". One that cannot be read raises InputError.
    """
    certificate = certificate if isinstance(certificate, Certificate) else Certificate.load(certificate)
    about = None if problem is None else _model_of(problem)
    with naming(certificate._path):
        return Verdict(verify(certificate.text, about, _difference))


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


def certificate_of(statement: Statement, parts: Json, notes: tuple[str, ...] = (), size: int = 0) -> Certificate:
    """Put the parts that a search found under their problem. Spaces bring the text up to `size`."""
    document = {"format": FORMAT, "version": _least_version(statement, parts), "problem": statement.document, **parts}
    certificate = Certificate(_layout(document, 0).ljust(size) + "\n")
    certificate._notes = notes
    return certificate


def _least_version(statement: Statement, parts: Json) -> int:
    """Version 1 wherever it will do, so that older checkers can read the certificate."""
    exclusions = parts.get("exclusions", [])
    proofs = [holder["proof"] for holder in (parts, *exclusions) if "proof" in holder]
    nodes = (node for proof in proofs for tree in (proof, *proof.get("lemmas", [])) for node in tree["nodes"])
    tables = chain([parts.get("point", {})], exclusions, proofs, nodes)
    has_new_keys = not all(_KEYS_OF_VERSION_2.isdisjoint(table) for table in tables)
    return 2 if has_new_keys or any(proof["form"] == "kkt" for proof in proofs) else statement.model.least_version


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
    else:
        lines, ends = [_layout(entry, depth + 1) for entry in value], "[]"
    if sum(map(len, lines)) <= 80:
        return ends[0] + ", ".join(lines) + ends[1]
    indent = "\n" + " " * (depth + 1)
    return ends[0] + indent + f",{indent}".join(lines) + indent[:-1] + ends[1]
