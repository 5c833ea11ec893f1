"""What writers say in the comments of LP and MPS files: who they are, and the parts of a model that a format lacks.

The readers hand every comment to this module. One that it has no rule for is prose.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...kernel.errors import InputError
from ...kernel.expression import NUMBER
from ...kernel.polynomial import ZERO
from .formulation import Formulation
from .numbers import Numbers

LINES_OF_A_SIGNATURE = 30
_SIGNATURES = {
    "Gurobi": r"LP format - for model browsing",
    "SCIP": r"SCIP STATISTICS",
    "HiGHS": r"File written by HiGHS",
    "GLPK": r"Format: +(?:Fixed|Free) MPS$|\* Problem: .*\*\\$",
    "Pyomo": r"\* Source Pyomo model",
    "PuLP": r"\* \S+ \*\\$",
}
_SIGNED = rf"([-+]?{NUMBER})"
_CONSTANT = re.compile(
    rf"[*\s]*+(?:obj(?:ective|\.)? ?)?(?:constant(?: term)?|offset) *+[:=]? *+{_SIGNED}[*\\\s]*+", re.IGNORECASE
).fullmatch
_SCALE = re.compile(rf"Obj\. scale *+: *+{_SIGNED}").fullmatch
# PuLP's, lp_solve's, and the word alone, as under an OBJSENSE that was made a comment for a solver that lacks it.
_MAXIMIZES = re.compile(
    r"(?:<meta orig|obj(?:ective)? ?)?sense\W*+max|max(?:imi[sz](?:e|ation))?(?: problem)?\W*+$", re.IGNORECASE
).match
_NEGATED_BY_GUROBI = "Max problem is converted into Min one"
_CONSTRAINT_OF_SCIP = re.compile(r"\[(\w+)\] <([^>]*)>:").match
_COUNT_OF_ROWS = {
    "SCIP": re.compile(r"Constraints *+: *+([0-9]{1,18})").fullmatch,
    "GLPK": re.compile(r"Rows: *+([0-9]{1,18})").fullmatch,
}
_COUNT_OF_VARIABLES = re.compile(r"Variables *+: *+([0-9]{1,18}) \(").match


class Comment(NamedTuple):
    line: int
    text: str  # without the mark that starts it, and without blanks round it


def writer_of(comments: Sequence[Comment]) -> str | None:
    """The tool that signed the file, if one did."""
    opening = [text for line, text in comments[:LINES_OF_A_SIGNATURE] if line <= LINES_OF_A_SIGNATURE]
    return next((tool for tool, words in _SIGNATURES.items() if any(re.match(words, text) for text in opening)), None)


def heed_comments(model: Formulation, comments: Sequence[Comment], *, states_sense: bool) -> None:
    """Compare the model that was read with what the comments say of it. No comment changes it, as in the solvers."""
    writer, remarks = writer_of(comments), dict[str, int]()
    for line, text in comments:
        try:
            for remark in _disagreements(model, text, writer, states_sense):
                remarks.setdefault(remark, line)
        except InputError as error:
            raise type(error)(f"line {line}: {error}") from None
    model.remarks += [f"line {line}: {remark}" for remark, line in remarks.items()]


def _disagreements(model: Formulation, text: str, writer: str | None, states_sense: bool) -> Iterator[str]:
    if match := _CONSTRAINT_OF_SCIP(text):
        raise InputError(
            f"SCIP could write the {match[1][:40]} constraint {match[2][:40]!r} only as a comment, so this is not the "
            "whole model; write a polynomial one as .pip, restate any other, or delete the comment to leave it out"
        )
    if (match := _CONSTANT(text)) and Numbers()[match[1]] not in (ZERO, model.objective.terms.get(())):
        yield (
            f"only a comment gives the objective the constant {match[1]}, so it is left out, as solvers do. "
            f"To {writer or 'the writer'}, each value of the objective is {match[1]} more; to have that, add it there"
        )
    if (match := _SCALE(text)) and Numbers()[match[1]] != 1:
        yield (
            f"only a comment scales the objective by {match[1]}, so it is read as it stands, as solvers do. "
            "To SCIP its values are scaled; write the original problem, not the presolved one"
        )
    if not states_sense and _MAXIMIZES(text):
        yield (
            "only a comment says to maximise, so the objective is minimised, as solvers do. "
            "PuLP means it to be maximised, and lp_solve has negated it; to maximise it, add OBJSENSE MAX"
        )
    if text == _NEGATED_BY_GUROBI and not model.objective.maximize:
        yield (
            "Gurobi has negated an objective that it maximised, and it is minimised as it stands, as solvers do. "
            "To Gurobi each value has the other sign; to have that, write the model as .lp"
        )
    if writer in _COUNT_OF_ROWS and (match := _COUNT_OF_ROWS[writer](text)) and int(match[1]) > len(model.rows):
        yield (
            f"{writer} counts {match[1]} constraints, and the file has {len(model.rows)}, which are all that is read; "
            "it leaves out those that have no finite side, and those that the format cannot state"
        )
    if writer == "SCIP" and (match := _COUNT_OF_VARIABLES(text)) and int(match[1]) < len(model.columns):
        yield (
            f"SCIP counts {match[1]} variables, and the file is read with {len(model.columns)}; "
            "if a name holds a blank, it is read as several, so rename it"
        )
