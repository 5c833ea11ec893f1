"""The command `export`."""

import os
import re
from argparse import Namespace

from ..api.certificate import Certificate, export_of
from ..ci.results import PROVED, REFUTED
from ..reading.files import write_text
from ..report.safe import printable
from .output import emit, require_writable_for_text, warn

_MODULE_FILE = re.compile(r"[^\W\d][\w']*\.v")


def run_export(arguments: Namespace) -> int:
    output = arguments.output
    if output is not None:
        require_writable_for_text(output, [arguments.certificate])
    certificate = Certificate.load(arguments.certificate)
    verdict = certificate.verdict
    if verdict.status == "rejected":
        emit(verdict.to_dict()) if arguments.json else warn(f"{arguments.certificate}: not exported: {verdict}")
        return REFUTED
    exported = export_of(certificate, arguments.to)
    if output is not None:
        write_text(output, exported.text)
        if os.path.isfile(output) and not _MODULE_FILE.fullmatch(os.path.basename(output)):
            warn(f"warning: {output}: coqc takes only a name like my_proof.v, of letters, digits and _")
    for sentence in exported.omitted:
        warn(f"warning: {sentence}")
    if arguments.json:
        parts = {"theorems": list(exported.theorems), "omitted": list(exported.omitted)}
        emit(verdict.to_dict() | parts | ({"text": exported.text} if output is None else {}))
    elif output is None:
        print(exported.text, end="")
    else:
        print(f"Wrote {' and '.join(exported.theorems)} to {printable(output)}. Check it with coqc.")
    return PROVED
