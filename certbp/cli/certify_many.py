"""The command `certify` for several problems, or a folder of them."""

import os
import re
import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..api.options import make_clock
from ..api.supervised import result_of
from ..api.verdict import Verdict, checked_of
from ..ci.folders import Found, find_files, report_passed_over
from ..ci.interruption import STOP, stop_batch
from ..ci.jobs import Job, each_result
from ..ci.results import PROVED, UNDECIDED, Result, worst
from ..kernel.errors import InputError
from ..kernel.fields import Json
from ..reading.files import naming, read_text
from ..reading.models.suffixes import READ, stem_and_format
from ..report.text import lines_text, table_text
from ..report.words import summary
from ..search.statistics import Statistics, statistics_text
from ..supervision.errors import NoResult
from ..supervision.supervisor import supervise
from .batch import error_cell, name_in_folder, pool_for, tally, unjudged_word
from .output import NOTHING, emit, internal_error, require_writable, warn
from .progress import StatusLine
from .saving import Saved, store
from .searching import certify_file, options_of
from .stopping import stopping_gently

if TYPE_CHECKING:
    from concurrent.futures import Executor

_OWN_OUTPUT = re.compile(r"\.cert\.json(\.(old|new)[0-9]*)?$", re.IGNORECASE)


class Certified(NamedTuple):
    """A problem that was searched. Its certificate stays with the worker, which has written it."""

    path: str
    exit_status: int
    word: str  # that opens the answer
    verdict: Verdict
    record: Json
    saved: Saved
    sources: Sequence[str]  # the files that were read
    statistics: Statistics | None
    seconds: float = 0.0


def certify_many(arguments: Namespace) -> int:
    _check_common_options(arguments)
    found, others = find_files(arguments.files, _may_be_problem, "problem or model file")
    files = _each_once(found)
    if arguments.aux and len(files) > 1:
        raise InputError("--aux: it names the follower of one model; for several, give each its own NAME.aux")
    targets, inputs = _targets(files, arguments.output), {os.path.realpath(file.path) for file in files}
    is_lone = len(files) == 1  # its workers then share its tree
    results: list[Certified | Result] = []
    with (
        pool_for(arguments.jobs, stop_batch, works_too=is_lone) as pool,
        stopping_gently(STOP, pool.ask_to_stop if pool and not is_lone else stop_batch),
        StatusLine() as line,
    ):
        jobs = [
            Job(_certify_one, file, (target, os.path.realpath(target) in inputs, arguments, pool if is_lone else None))
            for file, target in zip(files, targets, strict=True)
        ]
        for result in filter(None, each_result(jobs, None if is_lone else pool)):
            results.append(result)
            line.clear()
            _announce(result, arguments.json)
            line.show(f"{len(results):,} of {len(jobs):,} problems done")
    report_passed_over("as neither a problem nor a part of one", _strays(others, results))
    if not arguments.json:
        _print_table(results)
        if arguments.statistics:
            _print_statistics(results)
    return worst(result.exit_status for result in results)


def _check_common_options(arguments: Namespace) -> None:
    """A bad option is one error, not one for each file."""
    make_clock(arguments.time_limit)
    options_of(arguments).check()


def _may_be_problem(path: str) -> bool:
    """In doubt it is taken for one, so that its fault is reported."""
    if not path.lower().endswith(".json"):
        return path.lower().endswith(".toml") or stem_and_format(path)[1] in READ
    try:
        return not _OWN_OUTPUT.search(path) and (not os.path.isfile(path) or '"nvar"' in read_text(path))
    except InputError:
        return True


def _each_once(files: Sequence[Found]) -> list[Found]:
    """A file may be named and lie in a named folder too. A link is another problem: other files may lie beside it."""
    first: dict[tuple[str, str], Found] = {}
    for file in files:
        folder, name = os.path.split(file.path)
        first.setdefault((os.path.realpath(folder), name), file)
    return list(first.values())


def _targets(files: Sequence[Found], output: str | None) -> list[str]:
    """A file that turns out unusable takes its name too, so that the others keep theirs from run to run."""
    if output is not None:
        if not output or (os.path.exists(output) and not os.path.isdir(output)):
            raise InputError(f"{output}: for several problems, -o names a folder")
        try:
            os.makedirs(output, exist_ok=True)
        except OSError as error:
            raise InputError(f"{output}: cannot be written: {error.strerror or error}") from None
    if not os.access(output or os.curdir, os.W_OK):
        raise InputError(f"{output or os.curdir}: cannot be written: the folder is read-only")
    taken: set[str] = set()
    return [name_in_folder(output or "", os.path.basename(stem_and_format(file.path)[0]), taken) for file in files]


def _certify_one(
    path: str, target: str, is_target_an_input: bool, arguments: Namespace, executor: "Executor | None"
) -> Certified | Result:
    if STOP.interrupted:
        return Result(path, UNDECIDED, error=f"{path}: stopped before it was searched")
    clock, job = STOP.with_limit(arguments.time_limit), (certify_file, path, target, arguments, True)
    try:
        with naming(path):
            require_writable(target, [target] if is_target_an_input else [])
        searched = result_of(supervise(*job, clock=clock, executor=executor, reads=[path]), path)
        with naming(path):
            saved = store(searched.certificate, target, decided=searched.is_decided, clock=clock)
    except NoResult as error:
        return Result(path, UNDECIDED, error=str(error))
    except (InputError, MemoryError):
        raise
    except Exception as error:
        return Result(path, UNDECIDED, error=f"{path}: {internal_error(error)}")
    found, record = searched.answer, searched._replace(fields={"file": path}).record(saved)
    verdict = searched.certificate.verdict
    return Certified(path, found.status, found.word, verdict, record, saved, searched.sources, searched.statistics)


def _announce(result: Certified | Result, as_json: bool) -> None:
    """At once, since a batch can take hours."""
    if isinstance(result, Result):
        warn(str(result.error))
    if as_json and isinstance(result, Result):
        emit(NOTHING | {"file": result.path, "certificate": None, "error": result.error})
    elif as_json and isinstance(result, Certified):
        emit(result.record)
    sys.stdout.flush()


def _strays(others: Sequence[str], results: Sequence[Certified | Result]) -> list[str]:
    used = {os.path.realpath(file) for r in results if isinstance(r, Certified) for file in r.sources}
    return [path for path in others if os.path.realpath(path) not in used and not _OWN_OUTPUT.search(path)]


def _print_table(results: Sequence[Certified | Result]) -> None:
    rows = list(map(_row, results))
    notes = [f"{r.path}: {note}" for r in results if isinstance(r, Certified) for note in _notes(r)]
    print(table_text(("file", "status", "seconds", "certificate", "result"), rows))
    print(lines_text([*notes, tally(word for _, word, *_ in rows)]))


def _print_statistics(results: Sequence[Certified | Result]) -> None:
    total = Statistics()
    for result in results:
        if isinstance(result, Certified) and result.statistics is not None:
            total.add(result.statistics)
    print(f"\n{statistics_text(total)}")


def _notes(result: Certified) -> list[str]:
    """All that the run had to say, unless it proved what was asked: then only what became of an older file."""
    return list(filter(None, [result.saved.note])) if result.exit_status == PROVED else result.record["notes"]


def _row(result: Certified | Result) -> tuple[str, ...]:
    if isinstance(result, Result):
        return result.path, unjudged_word(result), "", "", error_cell(result)
    checked = checked_of(result.verdict)
    known = summary(checked) + (", with an objective in its worst case" if checked.worst_cases else "")
    return result.path, result.word, f"{result.seconds:.1f}", result.saved.path or "", known
