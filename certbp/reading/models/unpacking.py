"""The bytes of a file that may be gzipped. A small file must not be able to ask for much memory."""

import gzip
import io
import zlib

from ...kernel.errors import InputError, LimitError
from ...kernel.limits import require
from ..files import PathLike, read_bytes

# Models with long names, or with many rows of the same terms, grow up to about 170 times. Gzip's own limit is 1,032.
MOST_GROWTH = 250
ALWAYS_UNPACKED = 8_000_000  # bytes
_GZIP_MARK = b"\x1f\x8b"
_PIECE = 1 << 20


def unpacked(path: PathLike) -> bytes:
    data = read_bytes(path)
    if not data.startswith(_GZIP_MARK):
        return data
    pieces, size = [], 0
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while piece := file.read(_PIECE):
                pieces.append(piece)
                size += len(piece)
                require("file_size", size)
                if size > max(ALWAYS_UNPACKED, MOST_GROWTH * len(data)):
                    raise LimitError(
                        f"it unpacks to over {MOST_GROWTH} times its size, which is more than models do; "
                        "if it is one, unpack it with gunzip first"
                    )
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot be unpacked: {error}") from None
    return b"".join(pieces)
