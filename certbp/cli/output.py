"""What every command does with its results: JSON lines, complaints, and files that must not overwrite an input."""

import json
import os
import re
import warnings
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

from ..kernel.errors import InputError, LimitError
from ..kernel.fields import Json
from ..reading.files import read_text
from ..report.safe import printable
from .streams import print_error

NOTHING: Json = {"status": "unknown", "lower": None, "upper": None, "point": None, "form": None}
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_SAYS_CERTBP = re.compile(r'"format"\s*:\s*"certbp"').search


def emit(record: Json) -> None:
    print(json.dumps(record))


def warn(message: str) -> None:
    print_error(f"certbp: {printable(message)}")


def print_own_warnings_plainly() -> None:
    """certbp's own warnings are for the user: one line, with no place in the source. Others stay as they are."""
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], filename: str, *place: Any, **more: Any) -> None:
        has_own_class = category.__module__.partition(".")[0] == "certbp"
        if has_own_class or (category is UserWarning and filename.startswith(_PACKAGE)):
            warn(f"warning: {message}")
        else:
            show_others(message, category, filename, *place, **more)

    warnings.showwarning = show


def complain(arguments: Namespace, message: str, status: int) -> int:
    warn(message)
    if arguments.json:
        emit(NOTHING | {"error": message})
    return status


def internal_error(error: Exception) -> str:
    """What to tell the user. With CERTBP_DEBUG it is raised again instead."""
    if os.environ.get("CERTBP_DEBUG"):
        raise error
    return f"internal error, so nothing is claimed: {error!r}. CERTBP_DEBUG=1 shows where."


def require_writable(path: str, inputs: Iterable[object]) -> None:
    """Refuse before any work is done."""
    if os.path.exists(path) and any(
        os.path.exists(str(given)) and os.path.samefile(path, str(given)) for given in inputs
    ):
        raise InputError(f"{path}: this is an input, and will not be overwritten")
    if os.path.isdir(path) or not path:
        raise InputError(f"{path}: cannot be written: give the name of a file, not of a folder")
    folder = os.path.dirname(os.path.realpath(path))
    is_device = os.path.exists(path) and not os.path.isfile(path)
    if not is_device and not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise InputError(f"{path}: cannot be written: its folder is missing or read-only")


def require_writable_for_text(path: str, inputs: Iterable[object]) -> None:
    """For what is no certificate itself, and so never takes the place of one."""
    require_writable(path, inputs)
    if holds_certificate(path):
        raise InputError(f"{path}: this holds a certificate, and will not be overwritten")


def holds_certificate(path: str) -> bool:
    """By its looks: it may be damaged, too large for this run, or of a later version."""
    try:
        text = read_text(path) if os.path.isfile(path) else ""
    except (LimitError, MemoryError):
        return ".json" in os.path.basename(path).lower()
    except InputError:
        return False
    return text.lstrip().startswith("{") and bool(_SAYS_CERTBP(text))
