"""The command `check`."""

import gc
from argparse import Namespace

from ..api.verdict import checked_of
from ..ci.checking import check_files
from ..ci.requirements import Listings, Requirement, load_requirements
from ..ci.results import Result, worst
from ..kernel.errors import InputError
from ..kernel.fields import Json
from ..reading.files import write_text
from ..report.text import lines_text, table_text
from ..report.words import summary
from .batch import error_cell, is_single, pool_for, tally, unjudged_word, warn_of_errors
from .output import NOTHING, emit, require_writable_for_text

# Checking makes many objects and hardly a cycle. At Python's 700, looking for cycles takes a sixth of its time.
OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


def run_check(arguments: Namespace) -> int:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    if arguments.junit is not None:
        _clear_junit(arguments)
    common = _flag_requirements(arguments)
    listings = load_requirements(arguments.require) if arguments.require else {}
    with pool_for(arguments.jobs) as pool:
        results = check_files(arguments.files, pool, common, listings, arguments.jobs)
    if arguments.junit is not None:
        _write_junit(arguments, results, listings)
    warn_of_errors(results)
    if arguments.json:
        for result in results:
            emit(_record(result))
    elif not is_single(arguments, results):
        rows = [(result.path, _status_cell(result), _result_cell(result)) for result in results]
        print(table_text(("file", "status", "result"), rows), tally(map(_status_cell, results)), sep="\n")
    elif results[0].verdict:
        if results[0].unmet:
            print(lines_text([f"Too weak: {results[0].unmet}."]))
        print(results[0].verdict)
    return worst(result.exit_status for result in results)


def _flag_requirements(arguments: Namespace) -> list[Requirement]:
    """One for each time that a flag is given."""
    demands = [
        Requirement(**{key: value}).validated("--require-")
        for key in ("status", "value", "lower", "upper")
        for value in getattr(arguments, f"require_{key}")
    ]
    if arguments.aux is not None and not arguments.problem:
        raise InputError("--aux: it goes with a model, so give --problem too")
    if arguments.problem:
        from ..api.problem import Problem  # late, for the start-up time: a plain check reads no problem file

        demands += [Requirement(problem=Problem.load(path, arguments.aux)) for path in arguments.problem]
    return demands


def _clear_junit(arguments: Namespace) -> None:
    """First of all, so that a run which is killed or fails does not leave the last one's report for its own."""
    from ..ci.junit import remove_report  # late, for the start-up time: it loads an XML library

    require_writable_for_text(arguments.junit, [*arguments.files, *arguments.problem, *arguments.require])
    remove_report(arguments.junit)


def _write_junit(arguments: Namespace, results: list[Result], listings: Listings) -> None:
    from ..ci.junit import junit

    demands = [each for listing in listings.values() for each in listing.requirements]
    problems = filter(None, [arguments.aux, *(path for each in demands for path in (each.problem, each.aux))])
    require_writable_for_text(arguments.junit, [*problems, *(r.path for r in results)])
    write_text(arguments.junit, junit(results))


def _record(result: Result) -> Json:
    extra = {key: getattr(result, key) for key in ("error", "unmet") if getattr(result, key)}
    return (result.verdict.to_dict() if result.verdict else NOTHING) | {"file": result.path} | extra


def _status_cell(result: Result) -> str:
    if result.verdict is None:
        return unjudged_word(result)
    return "too weak" if result.unmet else result.verdict.status


def _result_cell(result: Result) -> str:
    if result.verdict is None:
        return error_cell(result)
    checked = checked_of(result.verdict)
    return result.unmet or summary(checked) + (", with an objective in its worst case" if checked.worst_cases else "")
