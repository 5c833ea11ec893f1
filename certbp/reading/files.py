"""Reading text in the encodings that editors use, and writing files so that no old one is ever damaged."""

import codecs
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from ..kernel.errors import InputError
from ..kernel.limits import current_limits, require

PathLike = str | os.PathLike[str]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_source: ContextVar[object] = ContextVar("source", default=None)


def current_source() -> object:
    """The outermost file that is being read, if any."""
    return _source.get()


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of the file, or of the part of it, in front of any complaint about it."""
    outer = _source.set(_source.get() or source)
    try:
        yield
    except InputError as error:
        named = str(error).startswith(f"{source}: ") or source is None
        raise (error if named else type(error)(f"{source}: {error}")) from None
    finally:
        _source.reset(outer)


def read_bytes(path: PathLike) -> bytes:
    with naming(path):
        try:
            with open(path, "rb") as file:
                require("file_size", os.fstat(file.fileno()).st_size)
                data = b"".join(_chunks(file.read))
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror or error}") from None
        except ValueError:
            raise InputError("cannot be read: not a valid file name") from None
        require("file_size", len(data))
        return data


def _chunks(read: Callable[[int], bytes]) -> Iterator[bytes]:
    """Stop just past the limit, as a pipe or a device states no size."""
    left = current_limits().file_size + 1
    while left > 0 and (chunk := read(min(left, 1 << 24))):
        left -= len(chunk)
        yield chunk


def read_text(path: PathLike) -> str:
    with naming(path):
        return decode(read_bytes(path))


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32 where the bytes say so, else Windows-1252. Line ends become \\n."""
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:200]:  # with no mark, UTF-16 shows in the zero halves of its ASCII
        encodings = ["utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        with suppress(UnicodeError):
            text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
            if "\0" not in text:
                return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError("not text in UTF-8, UTF-16 or Windows-1252")


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: PathLike, data: bytes) -> None:
    """Write beside the target and rename, so that a kill or a full disk leaves the old file as it was."""
    folder, name = os.path.split(target := os.path.realpath(path))
    temporary = os.path.join(folder, f".{name[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe must not be renamed over
            with open(path, "wb") as file:
                file.write(data)
            return
        with open(temporary, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if os.path.exists(target):
            os.chmod(temporary, os.stat(target).st_mode)
        os.replace(temporary, target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            os.unlink(temporary)
