"""Auditing many claims."""

import os
from typing import TYPE_CHECKING

from ..api.certificate import sources_of
from ..api.options import Number, make_clock
from ..api.tolerance import TOLERANCE, read_tolerance
from ..audit.claims import NoClaim
from ..audit.verdicts import Audit, supervised_audit
from ..kernel.errors import InputError
from ..reading.files import read_text
from ..supervision.errors import NoResult
from .checking import is_certificate_name
from .folders import Paths, find_files, report_passed_over
from .interruption import STOP
from .jobs import Job, run_jobs
from .results import PROVED, REFUTED, UNDECIDED, Result

if TYPE_CHECKING:
    from concurrent.futures import Executor


def audit_all(
    paths: Paths, *, executor: "Executor | None" = None, time_limit: float | None = None, tolerance: Number = TOLERANCE
) -> list[Result]:
    """Audit claim files, and all those under any folder. A warning names the files there that were passed over."""
    make_clock(time_limit)  # a bad option is one error, not one for each file
    options = (time_limit, str(read_tolerance(tolerance)))
    files, others = find_files(paths, _may_be_claim, "claim file")
    outcomes = run_jobs([Job(_audit_one, file, (file.in_folder, *options)) for file in files], executor)
    results = [result for result in outcomes if result]
    if not results:
        raise InputError("none of the files holds a [claim] table")
    claiming_nothing = [file.path for file, result in zip(files, outcomes, strict=True) if not result]
    report_passed_over("as problems that claim nothing", claiming_nothing)
    report_passed_over("as neither a claim nor a part of one", _strays(others, results))
    return results


def _may_be_claim(path: str) -> bool:
    """In doubt it is taken for one, so that its fault is reported."""
    if not path.lower().endswith(".json"):
        return path.lower().endswith(".toml")
    try:
        return not os.path.isfile(path) or "certsdp_certificate_version" in read_text(path)
    except InputError:
        return True


def _strays(others: list[str], results: list[Result]) -> list[str]:
    """Not the tables that a claim reads, nor certbp's own certificates, which are evidence."""
    used = {os.path.realpath(file) for r in results if r.audit for file in sources_of(r.audit.certificate)}
    return [path for path in others if os.path.realpath(path) not in used and not is_certificate_name(path)]


def _audit_one(path: str, in_folder: bool, time_limit: float | None, tolerance: str) -> Result | None:
    if STOP.interrupted:
        return Result(path, UNDECIDED, error=f"{path}: stopped before it was judged")
    try:
        found = supervised_audit(path, STOP.with_limit(time_limit), read_tolerance(tolerance))
    except NoResult as error:
        return Result(path, UNDECIDED, error=str(error))
    except NoClaim:
        if in_folder:
            return None
        raise
    return Result(path, _exit_status(found), found.certificate.verdict, found)


def _exit_status(found: Audit) -> int:
    """A claim whose proof has not been judged is never confirmed."""
    if found.verdict == "refuted" or found.proof == "invalid":
        return REFUTED
    proof_stands = found.proof in (None, "exact", "repaired")
    return PROVED if found.verdict == "confirmed" and proof_stands else UNDECIDED
