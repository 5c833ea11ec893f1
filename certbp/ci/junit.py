"""Results of `check` as JUnit XML."""

import os
from collections.abc import Sequence
from xml.etree import ElementTree

from ..api.verdict import checked_of
from ..kernel.errors import InputError
from ..report.safe import printable
from ..report.words import summary
from .results import Result

_OPENING_BYTES = 200  # hold the declaration and the first element


def remove_report(path: str) -> None:
    """Any other kind of file stays, as it may yet turn out to be an input."""
    if not os.path.isfile(path):
        return
    try:
        with open(path, "rb") as file:
            is_report = b"<testsuite" in file.read(_OPENING_BYTES)
        if is_report:
            os.unlink(os.path.realpath(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be replaced: {error.strerror or error}") from None


def junit(results: Sequence[Result]) -> str:
    errors = sum(result.error is not None for result in results)
    failures = sum(result.failure is not None for result in results) - errors
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root, "testsuite", name="certbp", tests=str(len(results)), failures=str(failures), errors=str(errors)
    )
    for result in results:
        case = ElementTree.SubElement(
            suite, "testcase", classname="certbp", name=printable(result.path), time=f"{result.seconds:.3f}"
        )
        if result.failure:
            ElementTree.SubElement(case, "error" if result.error else "failure", message=printable(result.failure))
        elif result.verdict:
            ElementTree.SubElement(case, "system-out").text = printable(
                f"{result.verdict.status}: {summary(checked_of(result.verdict))}"
            )
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
