"""The one parser of certificates. It holds all of a document but the steps of its proof, which it reads one by one.

The text is read twice. The first pass finds everything but the steps, so neither the layout nor the order of the keys
matters, and a text that ends early is refused before anything is checked.
"""

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, NoReturn

from .errors import InputError
from .fields import LENIENT_JSON, STRICT_JSON, Json, json_faults
from .limits import current_limits, require

Source = str | Callable[[], Iterable[str]]  # a text, or what gives its pieces in order each time that it is called
KnownEnd = Callable[[str, int], int | None]  # where a value that starts here ends, if it has been parsed before
_BLANKS = re.compile(r"[ \t\r\n]*")
_LOOK_AHEAD = 16  # a number or a word that is cut short can go wrong this far before the cut
_GROWTH = 4  # of the text in hand, when a value does not fit in it


class Line(NamedTuple):
    """One step of a stream."""

    text: str
    skimmed: Any  # its value, with repeated keys unnoticed; None if its end was known without parsing


def digest_of(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="surrogatepass")).digest()


class Stream:
    """`document` is the certificate, with this object in place of the list `proof.steps`."""

    def __init__(self, source: Source, known_end: KnownEnd | None = None) -> None:
        self._source, self._known_end = source, known_end
        self._steps_start = 0
        reader = _Reader(source)
        self.document: Any = reader.table({"proof": lambda: reader.table({"steps": lambda: self._pass_over(reader)})})
        if reader.peek():
            reader.fail("Extra data")
        self.size, self.held, self.digest = reader.offset, reader.offset - reader.released, reader.finish()
        require("file_size", self.held)

    def _pass_over(self, reader: "_Reader") -> Any:
        if reader.peek() != "[":
            return reader.value(STRICT_JSON)
        self._steps_start = reader.offset
        for _ in reader.lines(self._known_end):
            pass
        return self

    def __iter__(self) -> Iterator[Line]:
        reader = _Reader(self._source)
        reader.skip_to(self._steps_start)
        yield from reader.lines(self._known_end)
        if reader.finish() != self.digest:
            raise InputError("the file changed while it was being checked")


class _Reader:
    """A window on the text. What lies before `at` is dropped whenever more is fetched."""

    def __init__(self, source: Source) -> None:
        self._pieces = iter([source] if isinstance(source, str) else source())
        self._hash = hashlib.sha256()
        self._window, self._at = "", 0
        self._dropped, self._dropped_lines, self._line_start = 0, 0, 0
        self.released = 0  # characters that were read and that nobody holds any more

    @property
    def offset(self) -> int:
        return self._dropped + self._at

    def _next_piece(self) -> str:
        piece = next(filter(None, self._pieces), "")
        self._hash.update(piece.encode(errors="surrogatepass"))
        return piece

    def _fetch(self) -> bool:
        """Whether there was more. It is asked for only when all that is in hand is needed."""
        if not (piece := self._next_piece()):
            return False
        held = self._dropped + len(self._window) - self.released
        require("file_size", held - _LOOK_AHEAD)
        pieces = [self._window[self._at :], piece]
        wanted = min((_GROWTH - 1) * len(pieces[0]), current_limits().file_size - held) - len(piece)
        while wanted > 0 and (piece := self._next_piece()):
            pieces.append(piece)
            wanted -= len(piece)
        self._dropped_lines, self._line_start = self._line_of(self._at)
        self._window, self._dropped, self._at = "".join(pieces), self.offset, 0
        return True

    def _line_of(self, at: int) -> tuple[int, int]:
        """How many lines end before this place in the window, and the offset at which its own starts."""
        start = self._window.rfind("\n", 0, at) + 1
        return self._dropped_lines + self._window.count(
            "\n", 0, at
        ), self._dropped + start if start else self._line_start

    def fail(self, cause: str, at: int | None = None) -> NoReturn:
        at = self._at if at is None else at
        lines, start = self._line_of(at)
        raise InputError(f"line {lines + 1}, column {self._dropped + at - start + 1}: not valid JSON: {cause}")

    def skip_to(self, offset: int) -> None:
        while True:
            self._at = min(offset - self._dropped, len(self._window))
            self.released = self.offset
            if self.offset == offset or not self._fetch():
                return

    def finish(self) -> bytes:
        """The digest of the whole text."""
        while self._next_piece():
            pass
        return self._hash.digest()

    def peek(self) -> str:
        """The next character that is not blank, or nothing at the end."""
        while True:
            blanks = _BLANKS.match(self._window, self._at)
            self._at = blanks.end() if blanks else self._at
            if self._at < len(self._window) or not self._fetch():
                return self._window[self._at : self._at + 1]

    def _take(self, mark: str) -> None:
        if self.peek() != mark:
            self.fail(f"Expecting '{mark}' delimiter")
        self._at += 1

    def _members(self, opening: str, closing: str) -> Iterator[None]:
        """Stops at the start of each member of an object or a list, which the caller reads."""
        self._take(opening)
        if self.peek() != closing:
            yield
            while self.peek() != closing:
                self._take(",")
                yield
        self._at += 1

    def _scan(self, decoder: json.JSONDecoder) -> tuple[Any, int]:
        """The next value and its end."""
        self.peek()
        while True:
            with json_faults():
                try:
                    value, end = decoder.raw_decode(self._window, self._at)
                except json.JSONDecodeError as error:
                    cut = error.pos + _LOOK_AHEAD > len(self._window) or error.msg.startswith("Unterminated")
                    if not (cut and self._fetch()):
                        self.fail(error.msg, error.pos)
                    continue
            if end + _LOOK_AHEAD <= len(self._window) or not self._fetch():
                return value, end

    def value(self, decoder: json.JSONDecoder) -> Any:
        value, self._at = self._scan(decoder)
        return value

    def table(self, special: dict[str, Callable[[], Any]]) -> Any:
        """The next value. If it is an object, then the values of the special keys are read in their own ways."""
        if self.peek() != "{":
            return self.value(STRICT_JSON)
        found: Json = {}
        for _ in self._members("{", "}"):
            if self.peek() != '"':
                self.fail("Expecting property name enclosed in double quotes")
            key = self.value(STRICT_JSON)
            if key in found:
                raise InputError(f"duplicate JSON key {key[:40]!r}")
            self._take(":")
            found[key] = special[key]() if key in special else self.value(STRICT_JSON)
        return found

    def lines(self, known_end: KnownEnd | None) -> Iterator[Line]:
        """The entries of the list that comes next."""
        start = self.offset
        for _ in self._members("[", "]"):
            self.peek()
            end = known_end(self._window, self._at) if known_end else None
            skimmed, end = self._scan(LENIENT_JSON) if end is None else (None, end)
            line, self._at = Line(self._window[self._at : end], skimmed), end
            require("file_size", self.offset - self.released)
            self.released, start = self.released + self.offset - start, self.offset
            yield line
