"""Sets of rows, held as the bits of an integer."""

from collections.abc import Iterable, Iterator

import numpy as np

LONG_MASK = 1 << 512  # beyond this, each operation on a whole mask costs more than one on a row should


def members_of(mask: int) -> Iterator[int]:
    if mask > LONG_MASK:
        octets = np.frombuffer(mask.to_bytes(mask.bit_length() // 8 + 1, "little"), np.uint8)
        yield from np.flatnonzero(np.unpackbits(octets, bitorder="little")).tolist()
        return
    while mask:
        low = mask & -mask
        yield low.bit_length() - 1
        mask ^= low


def mask_of(flags: np.ndarray) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def mask_with(members: Iterable[int]) -> int:
    rows = list(members)
    octets = bytearray(max(rows, default=0) // 8 + 1)
    for i in rows:
        octets[i >> 3] |= 1 << (i & 7)
    return int.from_bytes(octets, "little")
