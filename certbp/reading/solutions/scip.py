"""SCIP's .sol files, and MIPLIB's, which SCIP reads too. Both leave out the variables that are zero."""

import re
from pathlib import Path

from flint import fmpq

from ...kernel.errors import InputError
from ..models.numbers import INFINITE
from ..models.suffixes import stem_and_format
from ..statement import Statement
from .answer import (
    FULL_DIGITS,
    NO_POINT,
    SECOND_SOLUTION,
    Answer,
    Lines,
    Precision,
    Status,
    integer_names,
    name_and_value,
    require_numbers,
    unexpected,
)

_STATUS, _NO_POINT, _INFEASIBLE = "solution status:", "no solution available", "=infeas="
_OBJECTIVES = ("objective value:", "=obj=")
OPENINGS = (_STATUS, _NO_POINT, _INFEASIBLE, *_OBJECTIVES)
COST = re.compile(r"\s\(obj:[^()\s]*\)$")  # after a value: the variable's coefficient in the objective
# SCIP's objective is linear, so its readers move any other into a constraint on one of these, or its constant
# into one that is fixed.
_ADDITIONS = ("quadobjvar", "qmatrixvar", "nonlinobjvar", "nlobjvar", "objconst", "objconstant")
_LIMITS = (
    *("node", "total node", "stall node", "time", "memory", "gap", "primal", "dual", "objective"),
    *("solution", "solution improvement", "restart"),
)
_STATUSES = {
    **dict.fromkeys(
        ("optimal solution found", "unknown", "user interrupt", "termination signal received"), Status.POINT
    ),
    **{f"{limit} limit reached": Status.POINT for limit in _LIMITS},
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "infeasible or unbounded": Status.NO_OPTIMUM,
}
_PRECISION = Precision(digits=FULL_DIGITS, zero=fmpq(1, 10**9))  # SCIP's numerics/epsilon
_OWN_NAME = re.compile(r"([xib])(0|[1-9][0-9]{0,17})").fullmatch  # continuous, integer or binary, and the column


def read_scip(lines: Lines, problem: Statement) -> Answer:
    answer = Answer(omits_zeros=True, precision=_PRECISION, additions=_ADDITIONS)
    has_status = False
    for line in lines:
        if line.startswith((_STATUS, _INFEASIBLE)):
            if has_status or answer.entries or answer.objective is not None:
                raise InputError(SECOND_SOLUTION)
            has_status = True
            answer.state_status("infeasible" if line == _INFEASIBLE else line.removeprefix(_STATUS), _STATUSES)
            if answer.claims_no_optimum:
                _pass_over_the_rest(lines, may_have_point=answer.status is not Status.INFEASIBLE)
                return answer
        elif line == _NO_POINT:
            raise InputError(NO_POINT)
        elif line.startswith(_OBJECTIVES):
            answer.state_objective(name_and_value(line)[1])
        elif not line.startswith("#") or COST.search(line):
            name, literal = name_and_value(COST.sub("", line).rstrip())
            answer.add(_column_named(name, problem), literal, lines.place)
        else:
            answer.comments[line.rsplit(None, 1)[0]] = lines.place
    if not answer.entries and answer.objective is None:
        raise InputError("the file ends before the objective value, so it may have been cut short")
    # PySCIPOpt writes no status, so this is how it says "unbounded".
    if not has_status and answer.objective is not None and problem.sign * answer.objective <= -INFINITE:
        answer.status = Status.UNBOUNDED
    # `write mipstart` writes no status either, and lists every integer variable and no other.
    integers = integer_names(problem.model)
    answer.may_list_only_integers = not has_status and {entry.name for entry in answer.entries} == integers
    return answer


def _column_named(name: str, problem: Statement) -> str:
    """SCIP makes up its own names for a .nl file that has no .col file beside it."""
    origin, own = problem.origin, _OWN_NAME(name)
    if own is None or origin is None or stem_and_format(problem.path or "")[1] != ".nl":
        return name
    has_names = any(".col" in Path(file.lower()).suffixes for file in origin.files)
    if has_names or int(own[2]) >= len(origin.columns):
        return name
    column = origin.columns[int(own[2])]
    if (own[1] == "x") == (column in problem.model.integers):
        kind = "continuous" if own[1] == "x" else "an integer"
        raise InputError(
            f"SCIP took {name} to be {kind}, but the model's {column} is not; give the one that was solved"
        )
    return column


def _pass_over_the_rest(lines: Lines, may_have_point: bool) -> None:
    """The status is all that is claimed. An unbounded model's point may be at infinity, and is no part of that."""
    rest = (line for line in lines if not line.startswith("#"))
    for position, line in enumerate(rest):
        is_heading = line == _NO_POINT or line.startswith(_OBJECTIVES)
        if line.startswith((_STATUS, _INFEASIBLE)) or (is_heading and position):
            raise InputError(SECOND_SOLUTION)
        if line == _NO_POINT:
            may_have_point = False
        elif is_heading or may_have_point:
            require_numbers(name_and_value(COST.sub("", line).rstrip())[1])
        else:
            raise unexpected(line, "no values, since the file says that there is no solution")
