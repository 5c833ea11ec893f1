"""The `certbp` command. Each command's module is imported only when it runs, so that `check` starts quickly."""

import atexit
import gc
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from ..kernel.errors import InputError
from ..report.safe import printable
from ..supervision.errors import NoResult
from ..supervision.forking import allow_forking
from .arguments import parse_arguments, parse_limits
from .output import complain, internal_error, print_own_warnings_plainly, warn
from .streams import OutputLost, watching_output

_MODULES = {"demo": "certify", "relax": "certify"}  # every other command has a module of its own name
_CHECKER_ONLY = (
    "this command needs {}, which is not installed; a checker-only install has `check` and `show` as text or LaTeX"
)


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are small, and one thread gives the same certificate on every run.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    atexit.register(gc.freeze)  # or Python would search every object for cycles, just before it exits
    if argv is None:
        allow_forking()
    try:
        with watching_output():
            return _run(_parsed(sys.argv[1:] if argv is None else argv))
    except OutputLost as error:
        warn(str(error))
        return 3 if error.is_closed else 2


def _parsed(words: Sequence[str]) -> Namespace:
    if not all(word.isprintable() for word in words):
        parse_arguments(list(map(printable, words)))  # argparse quotes a word as it is, so let it refuse these first
    return parse_arguments(words)


def _run(arguments: Namespace) -> int:
    try:
        with parse_limits(arguments.limit).applied(), warnings.catch_warnings():
            print_own_warnings_plainly()
            module = import_module(f".{_MODULES.get(arguments.command, arguments.command)}", __name__)
            return getattr(module, f"run_{arguments.command}")(arguments)
    except NoResult as error:
        return complain(arguments, str(error), 3)
    except InputError as error:
        return complain(arguments, str(error), 2)
    except ModuleNotFoundError as error:
        return complain(arguments, _CHECKER_ONLY.format(error.name), 2)
    except MemoryError:
        return complain(arguments, "there is not enough memory for this input", 2)
    except KeyboardInterrupt:
        return complain(arguments, "interrupted", 3)
    except OutputLost:
        raise
    except Exception as error:
        # Python's own exit status for a crash is 1, which here would read as "refuted".
        return complain(arguments, internal_error(error), 3)
