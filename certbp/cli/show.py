"""The command `show`."""

from argparse import Namespace

from ..api.certificate import Certificate
from ..api.verdict import checked_of, proves_something
from ..ci.results import PROVED, REFUTED, UNDECIDED
from ..reading.files import write_text
from ..report.proofs import rejection
from .output import emit, require_writable_for_text


def run_show(arguments: Namespace) -> int:
    certificate = Certificate.load(arguments.certificate)
    verdict = certificate.verdict
    if verdict.status == "rejected":
        if arguments.json:
            emit(verdict.to_dict())
        else:
            format = arguments.format if arguments.output is None else "text"  # that standard output is read in
            _print(rejection(checked_of(verdict), format), format)
        return REFUTED
    text = certificate.show(arguments.format)
    if arguments.output is not None:
        require_writable_for_text(arguments.output, [arguments.certificate])
        write_text(arguments.output, text + "\n")
    if arguments.json:
        emit(verdict.to_dict() | {"text": text})
    elif arguments.output is None:
        _print(text, arguments.format)
    return PROVED if proves_something(verdict) else UNDECIDED


def _print(text: str, format: str) -> None:
    print(text.encode("ascii", "xmlcharrefreplace").decode() if format == "html" else text)
