"""AMPL's .sol files in text form. They have no names: the values are in the order of the .nl file's columns."""

import re

from ...kernel.errors import InputError
from ..statement import Origin
from .answer import Answer, Lines, Status, count, name_and_value, require_numbers, unexpected

OPTIONS = "Options"
_WITH_BASIS_TOLERANCE = 3  # as the second option: two fewer follow than announced, and a number follows the sizes
# By the hundreds of solve_result_num: solved, solved with a doubt, infeasible, unbounded, at a limit, and failed.
_STATUSES = (Status.POINT, Status.POINT, Status.INFEASIBLE, Status.RAY, Status.POINT, Status.POINT)
# Solvers give this a number among those of one status or the other, though it claims neither.
_EITHER = re.compile(r"infeasible or unbounded|unbounded or infeasible", re.IGNORECASE).search


def read_ampl(lines: Lines, origin: Origin) -> Answer:
    message = " ".join(iter(lambda: lines.take(repr(OPTIONS)), OPTIONS))
    announced = _count(lines, "the number of options")
    first = [_count(lines, "an option") for _ in range(min(announced, 2))]
    has_tolerance = first[1:] == [_WITH_BASIS_TOLERANCE]
    for _ in range(announced - len(first) - (2 if has_tolerance else 0)):
        _count(lines, "an option")
    rows, duals, columns, values = (_count(lines, "the model's sizes") for _ in range(4))
    if (columns, rows) != (len(origin.columns), len(origin.rows)):
        raise InputError(
            f"this solves a model of {columns} variables and {rows} constraints, but the .nl file has "
            f"{len(origin.columns)} and {len(origin.rows)}; give the .nl file that the solver read"
        )
    if duals not in (0, rows) or values not in (0, columns):
        raise InputError("expected values for all the variables or none, and likewise for the constraints")
    for _ in range(duals + has_tolerance):
        require_numbers(lines.take("the last dual value"))
    answer = Answer()
    for name in origin.columns[:values]:
        answer.add(name, lines.take("the last variable's value"), lines.place)
    _read_ending(lines, answer)
    if _EITHER(message):
        answer.status = Status.NO_OPTIMUM
    return answer


def _count(lines: Lines, wanted: str) -> int:
    return count(lines.take(wanted), wanted)


def _read_ending(lines: Lines, answer: Answer) -> None:
    """The solver's result, and suffixes, which are no part of the point."""
    has_result = False
    for line in lines:
        match line.split():
            case ["objno", objective, result] if not has_result:
                if objective not in ("0", "-1"):  # the first, or none
                    raise InputError(f"this solves the objective number {objective[:20]}, and only number 0 is read")
                if (kind := count(result, "the solver's result") // 100) >= len(_STATUSES):
                    raise InputError(f"the result {result} is not known, so neither is what the file claims")
                answer.status, has_result = _STATUSES[kind], True
            case ["suffix", _, listed, _, _, table]:
                for _ in range(1 + count(table, "the lines of a table")):  # its name comes first
                    lines.take("the end of a suffix")
                for _ in range(count(listed, "the entries of a suffix")):
                    index, literal = name_and_value(lines.take("the end of a suffix"))
                    count(index, "an index in a suffix")
                    require_numbers(literal)
            case _:
                raise unexpected(line, "'suffix' after the values" if has_result else "'objno' or 'suffix'")
