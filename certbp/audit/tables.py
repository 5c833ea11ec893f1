"""A square table of numbers, as spreadsheets, MATLAB, numpy and computer algebra systems print it.

Whatever stands round the numbers is applied, or is shown to be no part of the matrix, or is an error.
"""

import csv
import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from flint import fmpq

from ..kernel.errors import InputError
from ..kernel.polynomial import ONE
from ..reading.notation import read_number
from .printed import Printed, printed_number

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_FACTOR = rf"(?:-?{_NUMBER}(?:/[0-9]+)?|\(-?{_NUMBER}(?:/[0-9]+)?\))"
_CELL = re.compile(r"[-+−(]*(?:[0-9]|[.,][0-9]|Rational)[-+−0-9.,/()*^`eEp ]*(?:ational\(.*\))?|Rational[(\[].*")
_SIGN_AFTER_DIGIT = re.compile(r"[0-9.] *[-+−]")  # two entries that ran together, or Fortran's 1.0-100
_COMMENT = re.compile(r"%|```|#(?![A-Z/0]+[!?]?$)")  # but not a spreadsheet's error, such as #DIV/0!
_THOUSANDS = re.compile(r"[-+−]?[1-9][0-9]{0,2}(,[0-9]{3})+")
_INNERMOST = re.compile(r"[\[{]([^\[\]{}]*)[\]}]")
_COLUMNS = re.compile(r"\s*Columns? [0-9]+(?: (?:through|and) [0-9]+)?:?\s*")
_LEADING_FACTOR = re.compile(
    rf"(?m)^[ \t]*(?:\w{{1,40}}[ \t]*:?=[ \t]*)?({_FACTOR})[ \t]*[*×][ \t]*(?=$|[\w.]{{0,40}}\(?[\[{{])"
)
_TRAILING_FACTOR = re.compile(rf"(?<=[\]}})])[ \t]*([*/])[ \t]*({_NUMBER})[;\s]*\Z")
_POWER_OF_TEN = r"(?:1(?:\.0*)?e[-+]?[0-9]+|10(?:\^|\*\*|[⁻⁰¹²³⁴-⁹])|10{2,}\b)"
_SCALE_IN_TITLE = re.compile(
    rf"(?i)(?:[*×·/]|\bx) *{_POWER_OF_TEN}|{_POWER_OF_TEN} *[*×·]|\b(?:thousand|million)"
    r"|\b(?:times|scaled|scale|factor|multipl[yi]e?d?|divided?|units of)\b[^0-9]{0,20}[0-9]"
)
_OTHER_MATRIX = re.compile(r"(?i)\b(?:cholesky|inverse|square root|negated|doubled|halved)\b")  # in a title
_CALL = re.compile(r"([A-Za-z]\w*)[ \t]*[(\[]")
_CONSTRUCTORS = re.compile(  # they leave the entries as they are
    r"(?i)(?:immutable|mutable)?(?:dense)?matrix(?:form)?|(?:as|nd)?array|mat|sym|symmetric|tensor|list|out"
    r"|(?:big)?(?:float|int)[0-9]*|any|real|qq|zz|rr"
)
_MIRRORED = ("", "*", "·", "•", "⋅")  # in place of an entry that its mirror image gives


class Table(NamedTuple):
    rows: list[list[Printed]]
    labels: list[list[str]]  # its header and its first column, where it has them


class _Line(NamedTuple):
    number: int
    cells: list[str]


class _Layout(NamedTuple):
    """The text under one way in which it might be delimited."""

    separator: str
    lines: list[_Line]


class _Misfit(NamedTuple):
    complaint: str
    numbers: int  # how many cells read as numbers, which tells the likeliest layout


def read_table(text: str, order: int) -> Table:
    text, factor = _without_factor(text)
    misfits, layouts = [], list(_layouts(_side_by_side(text)))
    for layout in chain(layouts, (_mirrored(layout, order) for layout in layouts)):
        found = _table_in(layout, order)
        if isinstance(found, Table):
            return found._replace(rows=[[cell.times(factor) for cell in row] for row in found.rows])
        misfits.append(found)
    complaint = max(misfits, key=lambda misfit: misfit.numbers).complaint
    raise InputError(f"expected {order} rows of {order} numbers, as the basis has {order} elements, but {complaint}")


def split_outside_brackets(text: str, separator: str) -> list[str]:
    parts, depth, start = [], 0, 0
    for mark in re.finditer(rf"[(\[{{)\]}}{separator}]", text):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if mark[0] == separator and not depth:
            parts.append(text[start : mark.start()])
            start = mark.end()
    return [*parts, text[start:]]


def _without_factor(text: str) -> tuple[str, fmpq]:
    """Take out an exact factor of the whole matrix: MATLAB's line `1.0e+03 *`, or as in 0.5*[...] and [...]/3."""
    factor = ONE
    leading = _LEADING_FACTOR.search(text)
    if leading and not any(map(_starts_with_number, text[: leading.start()].split("\n"))):
        factor *= read_number(leading[1], "the factor in front of the matrix")
        text = text[: leading.start()] + text[leading.end() :]
    if _INNERMOST.search(text) and (trailing := _TRAILING_FACTOR.search(text)):
        factor *= read_number(f"1{trailing[1]}{trailing[2]}", "the factor behind the matrix")
        text = text[: trailing.start()]
    return text, factor


def _starts_with_number(line: str) -> bool:
    return bool(re.match(rf"[-+−\s\[{{(]*{_NUMBER}", line))


def _side_by_side(text: str) -> str:
    """Join the parts in which MATLAB and Octave print a wide matrix. Each row keeps the line of its first part."""
    lines = text.split("\n")
    parts: list[list[int]] = []
    for i, line in enumerate(lines):
        if _COLUMNS.fullmatch(line):
            parts.append([])
            lines[i] = ""
        elif parts and line.strip():
            parts[-1].append(i)
    if len({len(part) for part in parts}) > 1:
        raise InputError("the parts that are headed 'Columns' have different numbers of rows")
    for first, *others in zip(*parts, strict=True):
        for i in others:
            lines[first], lines[i] = f"{lines[first]} {lines[i]}", ""
    return "\n".join(lines)


def _layouts(text: str) -> Iterator[_Layout]:
    yield from _bracketed(text.replace("\\\n", ""))
    lines = list(enumerate(text.split("\n"), 1))
    for separator in ";\t,|":
        try:
            cells = [next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for _, line in lines]
        except csv.Error:
            continue
        yield _Layout(separator, [_Line(n, own) for (n, _), own in zip(lines, cells, strict=True)])
    yield _Layout(" ", [_Line(n, line.rstrip("; ").split()) for n, line in lines])


def _bracketed(text: str) -> Iterator[_Layout]:
    """Rows in brackets of their own, or in one pair. Outside them there may be words, but no arithmetic."""
    text = "\n".join("" if _COMMENT.match(line.lstrip()) else line for line in text.split("\n"))
    groups = list(_INNERMOST.finditer(text))
    if not groups:
        return
    start = text.rfind("\n", 0, groups[0].start()) + 1
    outside = _INNERMOST.sub(" ", text[start:])
    if re.search(r"[-+−*/^×·]|(?<![\w.])\.?[0-9]", _without_shape(outside)):
        return
    if calls := [name for name in _CALL.findall(outside) if not _CONSTRUCTORS.fullmatch(name)]:
        line = text.count("\n", 0, start) + 1
        raise InputError(f"line {line}: the function {calls[0][:40]!r} is not known, and may change the matrix")
    titles = [_Line(n, [line]) for n, line in enumerate(text[:start].split("\n"), 1) if re.search(r"\w", line)]
    rows = [group[1] for group in groups] if len(groups) > 1 else re.split("[;\n]", groups[0][1])
    for separator in (",", " "):
        cells = (split_outside_brackets(" ".join(row.split()), separator) for row in rows)
        yield _Layout(",", [*titles, *(_Line(n, own) for n, own in enumerate(cells, text.count("\n", 0, start) + 1))])


def _without_shape(text: str) -> str:
    """Less a statement of the size, as in Maple's Matrix(3, 3, ...) and Julia's 3×3."""
    return re.sub(r"(?<![\w.])([0-9]{1,5}) *(?:[,x×]|by) *\1(?![0-9.])", "", text)


def _is_number(cell: str) -> bool:
    return bool(_CELL.fullmatch(cell)) and not _SIGN_AFTER_DIGIT.search(cell)


def _table_in(layout: _Layout, order: int) -> Table | _Misfit:
    """Above the matrix there may be a title and a header, to its left labels, and anywhere an empty column."""
    lines = _filled(layout.lines)
    above, body = lines[:-order], _without_empty_columns(lines[-order:])
    labels = []
    first_column = [line.cells[0] for line in body]
    if all(len(line.cells) == order + 1 for line in body) and _are_labels(first_column):
        labels.append(first_column)
        body = [_Line(n, cells[1:]) for n, cells in body]
    wide = [line.cells[-order:] for line in above if len(line.cells) >= order]
    count = len(body) + sum(not _are_labels(cells) for cells in wide)
    complaint = f"found {count} rows" if count != order else next(_faults(body, order), None)
    if complaint:
        return _Misfit(complaint, sum(_is_number(cell) for line in lines for cell in line.cells))
    for line in above:
        _refuse_as_title(line, order)
    rows = [[printed_number(*cell) for cell in row] for row in _decimal_points(body, layout.separator)]
    return Table(rows, labels + wide)


def _mirrored(layout: _Layout, order: int) -> _Layout:
    """With the whole symmetric matrix, if the last lines are a triangle of it, with or without labels."""
    lines = _filled(layout.lines)
    body = _without_empty_columns(lines[-order:])
    for labels in (0, 1):
        if len(body) == order and (rows := _from_triangle([line.cells[labels:] for line in body])):
            whole = (_Line(n, cells[:labels] + row) for (n, cells), row in zip(body, rows, strict=True))
            return layout._replace(lines=[*lines[:-order], *whole])
    return layout


def _from_triangle(rows: list[list[str]]) -> list[list[str]] | None:
    span = range(len(rows))

    def holds(own: list[str], length: int, rest: list[str]) -> bool:
        are_entries = len(own) == length and all(_is_number(cell) and " " not in cell for cell in own)
        return are_entries and len(rest) in (0, len(rows) - length) and all(cell in _MIRRORED for cell in rest)

    if all(holds(rows[i][: i + 1], i + 1, rows[i][i + 1 :]) for i in span):
        return [[rows[max(i, j)][min(i, j)] for j in span] for i in span]
    if all(holds(rows[i][i - len(rows) :], len(rows) - i, rows[i][: i - len(rows)]) for i in span):
        return [[rows[min(i, j)][max(i, j) - len(rows)] for j in span] for i in span]
    return None


def _filled(lines: list[_Line]) -> list[_Line]:
    """Without empty lines, comments, and empty cells at the end."""
    kept = []
    for number, typed in lines:
        cells = [cell.strip().lstrip("'") for cell in typed]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not _COMMENT.match(cells[0]):
            kept.append(_Line(number, cells))
    return kept


def _without_empty_columns(lines: list[_Line]) -> list[_Line]:
    used = {j for line in lines for j, cell in enumerate(line.cells) if cell}
    return [_Line(number, [cell for j, cell in enumerate(cells) if j in used]) for number, cells in lines]


def _are_labels(cells: list[str]) -> bool:
    counted = [[str(i + start) for i in range(len(cells))] for start in (0, 1)]
    return cells in counted or not all(map(_is_number, cells))


def _faults(body: list[_Line], order: int) -> Iterator[str]:
    is_triangle = sorted(len(line.cells) for line in body) == list(range(1, order + 1))
    has_bad_entry = not all(_is_number(cell) for line in body for cell in line.cells)
    for number, cells in body:
        if len(cells) != order and not (is_triangle and has_bad_entry):
            yield f"line {number} has {len(cells)} entries"
        yield from (f"line {number} has the entry {cell[:40]!r}" for cell in cells if not _is_number(cell))


def _refuse_as_title(line: _Line, order: int) -> None:
    """Raise if a line above the matrix may be a part of it, or may say how it is scaled."""
    cells, text = [cell for cell in line.cells if cell], _without_shape(" ".join(line.cells))
    is_size_or_header = set(cells) == {str(order)} or (len(cells) == order and _are_labels(cells))
    only_numbers = all(_is_number(word.rstrip("*× ")) for cell in cells for word in cell.split())
    is_count = all(cell.isdigit() for cell in cells)
    if other := _OTHER_MATRIX.search(text):
        raise InputError(f"line {line.number}: the title says {other[0]!r}, but the Gram matrix itself is needed")
    if _SCALE_IN_TITLE.search(text) or (only_numbers and text.strip() and not (is_size_or_header and is_count)):
        raise InputError(
            f"line {line.number}: {' '.join(cells)[:60]!r} may be a row or a scale of the matrix; "
            "write a factor as in `1.0e+03 *`, and start a title with #"
        )


def _decimal_points(lines: list[_Line], separator: str) -> list[list[tuple[str, str]]]:
    """The cells with their places, and with a point for each decimal comma."""
    cells = [(line.number, cell) for line in lines for cell in line.cells]
    for number, cell in cells:
        if re.fullmatch(r"\([0-9.,]+\)", cell):
            raise InputError(f"line {number}: {cell[:40]} is ambiguous; write -{cell[1:-1][:40]} if it is negative")
    commas = [(number, cell) for number, cell in cells if "," in cell and "Rational" not in cell]
    has_points = any("." in cell for _, cell in cells)
    may_mark_thousands = separator != ";" and all(_THOUSANDS.fullmatch(cell) for _, cell in commas)
    if commas and (has_points or may_mark_thousands):
        number, cell = commas[0]
        readings = (
            "it with no thousands mark" if "." in cell else f"{cell.replace(',', '.')} or {cell.replace(',', '')}"
        )
        raise InputError(f"line {number}: the comma in {cell[:40]!r} is ambiguous; write {readings[:100]}")
    return [
        [
            (cell if "Rational" in cell else cell.replace(",", "."), f"line {line.number}, entry {j}")
            for j, cell in enumerate(line.cells, 1)
        ]
        for line in lines
    ]
