"""HiGHS's solution files, in the styles raw, sparse and pretty."""

import re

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
    name_and_value,
    require_numbers,
    unexpected,
)

RAW_OPENING, PRETTY_OPENING = "Model status", "Columns"
_COLUMNS = re.compile(r"#\s*Columns\s+(-?)(\S+)(?:\s+sparse)?").fullmatch  # a negative count marks the sparse style
_ABOUT_THE_SEARCH = ("Objective_bound", "MIP_rel_gap")
_PRIMAL = "# Primal solution values"
_TABLE = re.compile(r"#\s*(?:Columns|Rows)\s+-?(\S+)(?:\s+sparse)?").fullmatch
_STATES = ("Feasible", "Infeasible", "Valid", "None")  # of the primal values, the dual ones or the basis
_BASIS_VERSION = re.compile(r"HiGHS(?:_basis_file)?\s+v(\d+)").fullmatch
_SECTIONS = (_PRIMAL, "# Dual solution values", "# Basis")
# A line under the pretty style's tables.
_SUMMARY = re.compile(r"(Model status|Objective value|Objective bound|MIP rel gap):(.*)").fullmatch
_HEADINGS = ["Index", "Status", "Lower", "Upper", "Primal", "Dual"]
_BASIS_STATUSES = ("LB", "UB", "BS", "FX", "FR", "NB")
_STOPS = (
    *("optimal", "empty", "unknown", "not set", "bound on objective reached", "target for objective reached"),
    *(f"{limit} limit reached" for limit in ("time", "iteration", "solution", "memory")),
    *("interrupted by user", "interrupted by highs"),
)
_STATUSES = {
    **dict.fromkeys(_STOPS, Status.POINT),
    **{f"{stage} error": Status.NOTHING for stage in ("load", "model", "presolve", "solve", "postsolve")},
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "primal infeasible or unbounded": Status.NO_OPTIMUM,
}
_RAW_PRECISION = Precision(digits=FULL_DIGITS, error=fmpq(1, 10**12))  # small values get a fixed number of places
_PRETTY_PRECISION = Precision(digits=6)


def read_raw(lines: Lines) -> Answer:
    answer = Answer(precision=_RAW_PRECISION)
    _expect(lines, RAW_OPENING)
    answer.state_status(lines.take("the status"), _STATUSES)
    if answer.claims_no_optimum:
        _pass_over_the_rest(lines, next(lines, None), has_point=False)
        return answer
    _expect(lines, _PRIMAL)
    if (line := lines.take("the values")) not in ("Feasible", "Infeasible"):
        raise InputError(NO_POINT) if line == "None" else unexpected(line, "Feasible, Infeasible or None")
    while not (columns := _COLUMNS(line := lines.take("the columns"))):
        key, literal = name_and_value(line)
        if key == "Objective":
            answer.state_objective(literal)
        elif key not in _ABOUT_THE_SEARCH:
            raise unexpected(line, "'Objective' or '# Columns'")
    size = count(columns[2], "the number of columns")
    answer.omits_zeros = bool(columns[1]) or not size
    for _ in range(size):
        line = lines.take("the last column")
        if answer.omits_zeros:
            line, index = name_and_value(line)
            count(index, "a column's index")
        answer.add(*name_and_value(line), lines.place)
    following = next(lines, None) if answer.omits_zeros else lines.take("'# Rows'")
    if following is not None and following.split()[:2] != ["#", "Rows"]:
        raise unexpected(following, "no more columns than were announced")
    _pass_over_the_rest(lines, following, has_point=True)
    return answer


def _expect(lines: Lines, wanted: str) -> None:
    if (line := lines.take(repr(wanted))).split() != wanted.split():
        raise unexpected(line, repr(wanted))


def _pass_over_the_rest(lines: Lines, line: str | None, has_point: bool) -> None:
    """From `line` on. The rows' values, the duals and the basis are no part of a point, nor a point of a status."""
    has_one_line_tables = False
    while line is not None:
        if line in (RAW_OPENING, PRETTY_OPENING) or (has_point and line == _PRIMAL):
            raise InputError(SECOND_SOLUTION)
        has_point |= line == _PRIMAL
        is_about_objective = line.split()[0] in ("Objective", *_ABOUT_THE_SEARCH)
        if table := _TABLE(line):
            size = count(table[1], "the length of a table")
            for _ in range(min(size, 1) if has_one_line_tables else size):
                if (entry := lines.take("the end of a table")) == RAW_OPENING:
                    raise InputError(SECOND_SOLUTION)
                require_numbers(entry.split()[-1])
        elif version := _BASIS_VERSION(line):
            has_one_line_tables = version[1] == "1"
        elif not (line in _SECTIONS or line in _STATES or is_about_objective):
            raise unexpected(line, "only the rows, the dual values and the basis from here on")
        line = next(lines, None)


def read_pretty(lines: Lines) -> Answer:
    answer, has_gaps = Answer(precision=_PRETTY_PRECISION), False
    _expect(lines, PRETTY_OPENING)
    headings = (line := lines.take("the table")).split()
    if headings not in ([*_HEADINGS, "Name"], [*_HEADINGS, "Type", "Name"]):
        raise unexpected(line, "the headings of the columns' table, from Index to Name")
    words_at_end = len(headings) - len(_HEADINGS)
    while (line := lines.take("the table of rows")) != "Rows":
        index, *fields = line.split()
        count(index, "a column's index")
        numbers = [word for word in fields[:-words_at_end] if word not in _BASIS_STATUSES]
        if not 2 <= len(numbers) <= 4:
            raise unexpected(line, "two bounds, a value, perhaps a dual one, and a name with no blanks")
        _lower, _upper, *values = numbers
        if values:
            answer.add(fields[-1], values[0], lines.place)
        has_gaps |= not values
    _read_summary(lines, answer)
    if has_gaps and not answer.claims_no_optimum:
        raise InputError(NO_POINT)
    return answer


def _read_summary(lines: Lines, answer: Answer) -> None:
    """The table of rows, which comes first, is no part of the point."""
    is_in_table, has_status = True, False
    for line in lines:
        if line in (PRETTY_OPENING, RAW_OPENING):
            raise InputError(SECOND_SOLUTION)
        first = line.split()[0]
        if is_in_table and (first == _HEADINGS[0] or first.isdigit()):
            continue
        if (summary := _SUMMARY(line)) is None:
            raise unexpected(line, "a row, or a line such as 'Model status: Optimal'")
        is_in_table = False
        key, stated = summary.groups()
        if key == RAW_OPENING:
            if has_status:
                raise InputError(SECOND_SOLUTION)
            has_status = True
            answer.state_status(stated, _STATUSES)
        elif key == "Objective value":
            answer.state_objective(stated.strip())
    if not has_status:
        raise InputError("the file ends before the model's status, so it may have been cut short")
