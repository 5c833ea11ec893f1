"""The comments of an LP file. One runs from a backslash to the end of its line, and so may hide more than was meant."""

import re

from .comments import Comment
from .formulation import Formulation
from .lines import line_at
from .lp_names import WRITE_ANY_NAME, fault_at

_COMMENT = re.compile(r"\\([^\n]*)")
_IN_A_WORD = re.compile(r"^[^\\\n]++(?<=\S)\\(?=[^\s*\\])", re.MULTILINE)
_AFTER_A_CLOSED_ONE = re.compile(r"^[^\\\n]*+\\\*(?>[^\n]*?\*\\)[^\S\n]*+[^\s\\]", re.MULTILINE)


def part_comments(source: str) -> tuple[str, list[Comment]]:
    """The text without them has the same lines."""
    comments, line, counted = [], 1, 0
    for match in _COMMENT.finditer(source):
        line, counted = line + source.count("\n", counted, match.start()), match.start()
        comments.append(Comment(line, match[1].strip()))
    return _COMMENT.sub("", source), comments


def question_comments(model: Formulation, source: str, writer: str | None) -> None:
    if match := _IN_A_WORD.search(source):
        cause = "a backslash within a word starts a comment, so the rest of the line is lost"
        if writer in (*WRITE_ANY_NAME, "PuLP"):
            advice = f"{writer} wrote this file, so it is part of a name; write the model as .mps"
            raise fault_at(source, match.end(), f"{cause}. {advice}")
        model.remarks.append(f"line {line_at(source, match.end())}: {cause}; if it is part of a name, rename that")
    if match := _AFTER_A_CLOSED_ONE.search(source):
        model.remarks.append(
            f"line {line_at(source, match.start())}: a comment runs to the end of its line, so what follows *\\ is "
            "read as a comment too; if it is a part of the model, give it a line of its own"
        )
