"""The text of a certificate in pieces, from a file or from its bytes, plain or gzipped."""

import hashlib
import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from ..kernel.errors import InputError
from ..kernel.limits import current_limits, require
from .files import PathLike, decode, read_bytes

GZIP_MAGIC = b"\x1f\x8b"
_PIECE = 1 << 20  # characters


class NotPlainText(Exception):
    """It is not plain UTF-8, so it must be read whole to tell what it is."""


class Stored(NamedTuple):
    """A file that can be read again and again, by its path, or else its bytes."""

    content: str | bytes

    @staticmethod
    def at(path: PathLike) -> "Stored":
        return Stored(os.path.realpath(path) if os.path.isfile(path) else read_bytes(path))

    def pieces(self) -> Iterator[str]:
        with self._opened() as file, io.TextIOWrapper(file, "utf-8-sig") as text:
            try:
                is_first = True
                while piece := text.read(_PIECE):
                    if "\0" in piece or "\x1a" in piece or (is_first and piece[0] == "\ufeff"):
                        raise NotPlainText
                    is_first = False
                    yield piece
            except UnicodeError:
                raise NotPlainText from None

    def whole(self) -> str:
        pieces, size = [], 0
        with self._opened() as file:
            while size <= current_limits().file_size and (piece := file.read(_PIECE)):
                pieces.append(piece)
                size += len(piece)
        require("file_size", size)
        return decode(b"".join(pieces))

    def digest(self) -> bytes:
        """Of the bytes as they are stored."""
        with self._raw() as file:
            return hashlib.file_digest(file, "sha256").digest()

    @contextmanager
    def _raw(self) -> Iterator[io.BufferedIOBase]:
        try:
            with open(self.content, "rb") if isinstance(self.content, str) else io.BytesIO(self.content) as file:
                yield file
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror or error}") from None

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        with self._raw() as file:
            is_gzipped = file.read(len(GZIP_MAGIC)) == GZIP_MAGIC
            file.seek(0)
            if not is_gzipped:
                yield file
                return
            import gzip  # late, for the start-up time of `check`

            try:
                with gzip.GzipFile(fileobj=file) as unpacked:
                    yield unpacked
            except (gzip.BadGzipFile, EOFError, zlib.error) as error:
                raise InputError(f"the gzip data is cut short or damaged: {error}") from None
