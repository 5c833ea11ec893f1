"""The lines of a model file, at a cost in memory that does not grow with the file."""

from collections.abc import Iterator

from ...kernel.errors import LimitError

LONGEST_LINE = 20_000_000  # characters, in a format whose lines are records of a few fields
_PIECE = 1 << 20


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def pieces(text: str, start: int = 0, stop: int | None = None) -> Iterator[str]:
    """Of whole lines. Each but the last is followed by a line end, which it does not hold."""
    stop = len(text) if stop is None else stop
    while (end := text.find("\n", start + _PIECE, stop)) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:stop]


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    return enumerate((line for piece in pieces(text) for line in piece.split("\n")), 1)


def refuse_long_lines(text: str) -> None:
    """The words of a line are held all at once, and take many times its size."""
    start = 0
    while len(text) - start > LONGEST_LINE:
        end = text.rfind("\n", start, start + LONGEST_LINE + 1)
        if end < 0:
            raise LimitError(f"line {line_at(text, start)}: it has over {LONGEST_LINE:,} characters; break it up")
        start = end + 1
