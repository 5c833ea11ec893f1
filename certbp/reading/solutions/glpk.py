"""GLPK's plain solution files (`glpsol -w`) and its reports (`glpsol -o`). HiGHS writes both too."""

import re
from collections.abc import Iterator, Sequence

from flint import fmpq

from ...kernel.errors import InputError
from .answer import (
    FULL_DIGITS,
    NO_POINT,
    SECOND_SOLUTION,
    Answer,
    Lines,
    Precision,
    Status,
    count,
    require_numbers,
    unexpected,
)

REPORT_OPENING = "Problem:"
PLAIN_OPENING = re.compile(r"c\s+Problem:|s\s+(?:bas|ipt|mip)\s").match
_STATUSES = {
    **dict.fromkeys(("optimal", "feasible", "integer optimal", "integer non-optimal"), Status.POINT),
    **dict.fromkeys(("undefined", "integer undefined", "infeasible (intermediate)"), Status.NOTHING),
    **dict.fromkeys(("infeasible (final)", "integer empty"), Status.INFEASIBLE),
    "unbounded": Status.UNBOUNDED,
}
# By the kind of solution and its letters. A basic one has a letter for the primal values and one for the dual.
_LETTERS = {
    **{f"bas f {dual}": Status.POINT for dual in "fiu"},
    **{f"bas n {dual}": Status.INFEASIBLE for dual in "finu"},
    **{f"bas {primal} {dual}": Status.NOTHING for primal in "iu" for dual in "finu"},
    "bas f n": Status.UNBOUNDED,
    **dict.fromkeys(("ipt o", "mip o", "mip f"), Status.POINT),
    **dict.fromkeys(("ipt n", "mip n"), Status.INFEASIBLE),
    **dict.fromkeys(("ipt i", "ipt u", "mip u"), Status.NOTHING),
}
_FIELDS = {"bas": ("state", "value", "dual"), "ipt": ("value", "dual"), "mip": ("value",)}  # after a line's number
_END = ["e", "o", "f"]
_PLAIN_PRECISION = Precision(digits=FULL_DIGITS, error=fmpq(1, 10**11))  # HiGHS prints a fixed number of places
_REPORT_PRECISION = Precision(digits=6, zero=fmpq(1, 10**9))
_OBJECTIVE = re.compile(r"(?:.*=\s*)?(\S+)\s+\((?:MIN|MAX)imum\)").fullmatch
_MARKS = ("B", "NL", "NU", "NF", "NS", "*")  # between a name and its value: its state in the basis, or an integer
_CONDITIONS = re.compile(
    r"(?:Karush-Kuhn-Tucker optimality|Integer feasibility) conditions:|(?:KKT\.\w\w: )?max\.(?:abs|rel)\.err = .*"
    r"|(?:High|Medium|Low) quality|(?:(?:PRIMAL|DUAL) )?SOLUTION IS (?:WRONG|INFEASIBLE)"
).fullmatch
_REPORT_END = "End of output"


def read_plain(lines: Lines, columns: Sequence[str]) -> Answer:
    """It has no names: the values are in the order of the model's `columns`."""
    answer = Answer(precision=_PLAIN_PRECISION)
    records = _records(lines, answer)
    match first := next(records, []):
        case ["s", kind, row_count, column_count, *letters, objective] if kind in _FIELDS:
            sizes = {"i": count(row_count, "the number of rows"), "j": count(column_count, "the number of columns")}
        case _:
            raise unexpected(" ".join(first), "a line that starts with 's bas', 's ipt' or 's mip'")
    if sizes["j"] != len(columns):
        raise InputError(
            f"this solves a model of {sizes['j']} variables, but the model has {len(columns)}; "
            "give the file that the solver read, or the report of `glpsol -o`, which has names"
        )
    # HiGHS says that there is no optimum only in the comment, and may then list nothing.
    if not answer.claims_no_optimum:
        answer.state_status(" ".join([kind, *letters]), _LETTERS)
    answer.state_objective(objective)
    expected = ((letter, number) for letter, size in sizes.items() for number in range(1, size + 1))
    for position, (letter, number) in enumerate(expected):
        if (record := next(records, None)) is None:
            if answer.claims_no_optimum and not position:
                return answer
            raise InputError("the file ends before the last column, so it may have been cut short")
        if record[:2] != [letter, str(number)] or len(record) != 2 + len(_FIELDS[kind]):
            raise unexpected(" ".join(record), f"'{letter} {number}' and its {', '.join(_FIELDS[kind])}")
        fields = dict(zip(_FIELDS[kind], record[2:], strict=True))
        require_numbers(fields["value"], fields.get("dual", "0"))
        if letter == "j":
            answer.add(columns[number - 1], fields["value"], lines.place)
    if (record := next(records, None)) != _END:
        raise unexpected(" ".join(record or []), "'e o f' after the last column")
    _require_end(lines)
    return answer


def _records(lines: Lines, answer: Answer) -> Iterator[list[str]]:
    """The words of each line but the comments, one of which has the status."""
    for line in lines:
        words = line.split()
        if words[0] != "c":
            yield words
        elif words[1:2] == ["Status:"]:
            answer.state_status(" ".join(words[2:]), _STATUSES)


def read_report(lines: Lines) -> Answer:
    answer = Answer(precision=_REPORT_PRECISION)
    _heading(lines, REPORT_OPENING)
    rows = count(_heading(lines, "Rows:"), "the number of rows")
    columns = count(_heading(lines, "Columns:").partition(" ")[0], "the number of columns")
    _heading(lines, "Non-zeros:")
    answer.state_status(_heading(lines, "Status:"), _STATUSES)
    if (objective := _OBJECTIVE(stated := _heading(lines, "Objective:"))) is None:
        raise unexpected(stated, "an objective as in 'cost = 1 (MINimum)'")
    answer.state_objective(objective[1])
    if (line := next(lines, None)) is None and answer.claims_no_optimum:
        return answer
    for _, literal in _table(lines, line or "", "Row", rows):
        require_numbers(literal)
    for name, literal in _table(lines, lines.take("the table of columns"), "Column", columns):
        answer.add(name, literal, lines.place)
    while (line := lines.take(repr(_REPORT_END))) != _REPORT_END:
        if not _CONDITIONS(" ".join(line.split())):
            raise unexpected(line, f"the solution's conditions, or {_REPORT_END!r}")
    _require_end(lines)
    return answer


def _heading(lines: Lines, key: str) -> str:
    if not (line := lines.take(repr(key))).startswith(key):
        raise unexpected(line, repr(key))
    return line.removeprefix(key).strip()


def _table(lines: Lines, headings: str, kind: str, size: int) -> Iterator[tuple[str, str]]:
    """Each name with its value. A long name has a line to itself."""
    words = [word for word in headings.split() if word != "St"]
    if words[:4] != ["No.", kind, "name", "Activity"]:
        raise unexpected(headings, f"the headings 'No.', '{kind} name' and 'Activity'")
    if (line := lines.take("the table")).strip("- "):
        raise unexpected(line, "a rule under the headings")
    for number in range(1, size + 1):
        index, *fields = (line := lines.take("the end of the table")).split()
        if index != str(number) or not fields:
            raise unexpected(line, f"the {kind.lower()} number {number} and its name")
        name, *rest = fields if len(fields) > 1 else [*fields, *lines.take("the end of the table").split()]
        if not (numbers := rest[1:] if rest[0] in _MARKS else rest):
            raise InputError(NO_POINT)
        require_numbers(*(word for word in numbers if word not in ("=", "<", "eps")))
        yield name, numbers[0]


def _require_end(lines: Lines) -> None:
    if (line := next(lines, None)) is not None:
        is_opening = line.startswith(REPORT_OPENING) or PLAIN_OPENING(line)
        raise InputError(SECOND_SOLUTION) if is_opening else unexpected(line, "the end of the file")
