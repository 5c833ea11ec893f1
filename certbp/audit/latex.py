"""A matrix as papers typeset it, rewritten as a plain table. What is not known stays, so the table is refused."""

import re

from ..kernel.errors import InputError

_MATRIX = re.compile(
    r"\\begin\{(?P<kind>[pbB]?(?:small)?matrix\*?|array|tabular)\}(?:\[[lcrtb]\])?"
    r"(?:(?:(?<=array\})|(?<=tabular\})|(?<=\]))\s*\{(?:[lcrS| ]|@\{\}|\*\{[0-9]+\}\{[lcrS|]+\})+\})?"  # the alignment
    r"(?P<body>.*?)\\end\{(?P=kind)\}",
    re.DOTALL,
)
_LOOKS = re.compile(
    r"(?<!\\)%.*|\$|~|\\[hv]?phantom\{[^{}]*\}|\\(?:hline|(?:top|mid|bottom)rule|displaystyle|q?quad)\b"
)
_THIN_SPACE = re.compile(r"\\[,;:! ]")
_SURROUNDINGS = re.compile(
    r"\\(?:begin|end)\{(?:equation|displaymath|align|gather|center)\*?\}|\\label\{[^{}]*\}|\\[\[\]()]"
    r"|\\(?:left|right)[()\[\].]"
)
_NAME = r"(?:\\(?:mathbf|mathrm|bm|boldsymbol)\{\\?[A-Za-z]+\}|\\?[A-Za-z]+)(?:_(?:\w|\{[\w,]+\}))?"
_IN_FRONT = re.compile(rf"(?:{_NAME}&?(?::?=|\\approx)&?)?(?P<factor>-?(?:[0-9][-+0-9./e]*)?)(?:\\cdot|\\times)?")
_ROW_END = re.compile(r"\\\\(?:\[[0-9.]+[a-z]{2}\])?")
_FRACTION = re.compile(r"(?<![0-9.}])\\[dt]?frac(?:\{(-?[0-9.]+)\}|([0-9]))(?:\{([0-9.]+)\}|([0-9]))(?![0-9.\\])")
_POWER_OF_TEN = re.compile(
    r"(?:(?<=[0-9])\\(?:times|cdot)|(?P<alone>(?<![0-9.])))10\^(?:\{([-+]?[0-9]+)\}|([0-9])(?![0-9]))"
)
_MIRRORED = (r"\cdot", r"\ast", r"\star", r"\bullet")  # for an entry that its mirror image gives


def is_latex(text: str) -> bool:
    return "\\begin{" in _LOOKS.sub("", text)


def plain_table(source: str) -> str:
    """With tabs between the entries, and each row on its own line's number where no other row shares that."""
    text = _LOOKS.sub(" ", source)
    if (matrix := _MATRIX.search(text)) is None:
        raise InputError("of LaTeX only the environments matrix, pmatrix, bmatrix, array and tabular are read")
    if behind := _bare(text[matrix.end() :]).strip(".,;"):
        line = text.count("\n", 0, matrix.end()) + 1
        raise InputError(f"line {line}: {behind[:60]!r} stands behind the matrix, and may change it")
    if (front := _IN_FRONT.fullmatch(before := _numbers(_bare(text[: matrix.start()])))) is None:
        line = text.count("\n", 0, matrix.start()) + 1
        raise InputError(f"line {line}: {before[:60]!r} stands in front of the matrix, and is no name or plain factor")
    factor = "-1" if front["factor"] == "-" else front["factor"]
    lines, number = [f"{factor} *"] if factor else [], text.count("\n", 0, matrix.start("body"))
    for row in _ROW_END.split(matrix["body"]):
        lines += [""] * (number + row[: len(row) - len(row.lstrip())].count("\n") - len(lines))
        lines.append("\t".join(map(_entry, row.split("&"))))
        number += row.count("\n")
    return "\n".join(lines)


def _bare(text: str) -> str:
    return _without_spaces(_SURROUNDINGS.sub("", text))


def _without_spaces(text: str) -> str:
    """But for one between digits: those are two numbers, and must not run together."""
    return re.sub(r"(?<![0-9]) | (?![0-9.])", "", " ".join(_THIN_SPACE.sub(" ", text).split()))


def _entry(cell: str) -> str:
    text = _numbers(_without_spaces(cell).replace("{,}", ",").replace("{-}", "-"))
    return "*" if text in _MIRRORED else text


def _numbers(text: str) -> str:
    text = _FRACTION.sub(lambda parts: f"{parts[1] or parts[2]}/{parts[3] or parts[4]}", text)
    return _POWER_OF_TEN.sub(lambda power: f"{'' if power['alone'] is None else 1}e{power[2] or power[3]}", text)
