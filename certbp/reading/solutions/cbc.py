"""The files of CBC's command `solution`: a status, and then an index, a name, a value and a dual one on each line."""

import re

from flint import fmpq

from ...kernel.errors import InputError
from ..statement import Statement
from .answer import SECOND_SOLUTION, Answer, Entry, Lines, Precision, Status, integer_names, require_numbers, unexpected

OPENING = re.compile(r"(.*?)\s+-\s+objective value\s+(\S+)").fullmatch
_ENTRY = re.compile(r"(?:\*\*\s*)?([0-9]{1,18})\s+(\S+)\s+(\S+)\s+(\S+)").fullmatch  # the stars mark a broken bound
_STOPS = [f"stopped on {cause}" for cause in ("time", "iterations", "difficulties", "ctrl-c")]
_STATUSES = {
    **dict.fromkeys(("optimal", "optimal (within gap tolerance)", *_STOPS), Status.POINT),
    **{f"{stop} (no integer solution - continuous used)": Status.NOTHING for stop in _STOPS},
    "status unknown": Status.NOTHING,
    **dict.fromkeys(("infeasible", "integer infeasible"), Status.INFEASIBLE),
    "unbounded": Status.RAY,
}
_PRECISION = Precision(digits=8, zero=fmpq(1, 10**8))


def read_cbc(lines: Lines, problem: Statement) -> Answer:
    answer = Answer(omits_zeros=True, precision=_PRECISION)
    if (opening := OPENING(line := lines.take("the status"))) is None:
        raise unexpected(line, "a line such as 'Optimal - objective value 1'")
    answer.state_status(opening[1], _STATUSES)
    answer.state_objective(opening[2])
    restarts, last_index = list[int](), -1
    for line in lines:
        if (entry := _ENTRY(line)) is None:
            raise InputError(SECOND_SOLUTION) if OPENING(line) else unexpected(line, "an index, a name and two numbers")
        index, name, literal, dual = entry.groups()
        require_numbers(dual)
        if int(index) <= last_index:
            if restarts:
                raise InputError("the indices start anew for a second time; keep the file as CBC wrote it")
            restarts.append(len(answer.entries))
        last_index = int(index)
        answer.add(name, literal, lines.place)
    # `printingOptions integer` lists the integers that are not 0, and leaves no other trace.
    integers = integer_names(problem.model)
    answer.may_list_only_integers = all(entry.value and entry.name in integers for entry in answer.entries)
    del answer.entries[: _count_rows(answer.entries, restarts, problem)]
    return answer


def _count_rows(entries: list[Entry], restarts: list[int], problem: Statement) -> int:
    """With `printingOptions all` or `rows`, the rows come first, and nothing marks where they end."""
    model = problem.model
    columns = {model.labels.names.get(name, name) for name in model.declared}
    rows = set(problem.origin.rows if problem.origin else (row.label for row in model.rows.values()))
    if not restarts:
        return next(
            (i for i, entry in enumerate(entries) if entry.name in columns or entry.name not in rows), len(entries)
        )
    for entry in entries[: restarts[0]]:
        if entry.name in columns and entry.name not in rows:
            raise InputError(f"the variable {entry.name[:60]!r} stands among the rows; keep the file as CBC wrote it")
    return restarts[0]
