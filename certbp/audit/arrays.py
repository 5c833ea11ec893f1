"""Gram matrices as binary arrays: numpy's .npy and .npz, and MATLAB's .mat."""

import io
import warnings
import zipfile
from collections.abc import Mapping
from decimal import Decimal
from typing import IO, Any

from flint import fmpq

from ..kernel.errors import InputError
from ..kernel.limits import require
from ..reading.documents import as_text
from ..reading.notation import read_number
from .printed import Printed

ARCHIVES = (".npz", ".mat")  # they hold arrays by name
SUFFIXES = (".npy", *ARCHIVES)
DOUBLE_ROUNDING = fmpq(1, 10**15)  # of the largest entry of a binary matrix
FEWEST_PLACES = 2  # entries such as 2.5 are no sign that a binary matrix was rounded
MOST_LISTED = 10  # arrays in a complaint

Shape = tuple[int, ...]


def read_array(data: bytes, suffix: str, order: int, name: str | None) -> list[list[Printed]]:
    import numpy as np  # slow to load, and a text table does not need it

    try:
        with warnings.catch_warnings(action="ignore"):
            matrix = _npy(io.BytesIO(data), order) if suffix == ".npy" else _ARCHIVE_READERS[suffix](data, order, name)
    except InputError:
        raise
    except Exception as error:  # both libraries raise all kinds for a damaged file
        raise InputError(f"not a readable {suffix} file: {str(error)[:200]}") from None
    if matrix.dtype.kind not in "iuf" or not np.isfinite(matrix).all():
        raise InputError("the entries must be finite real numbers")
    if matrix.dtype.kind != "f":
        return [[Printed(fmpq(entry)) for entry in row] for row in matrix.tolist()]
    texts = [[as_text(entry, "an entry") for entry in row] for row in matrix]
    values = [[read_number(text, "an entry") for text in row] for row in texts]
    unit = DOUBLE_ROUNDING * max(abs(value) for row in values for value in row)
    # A matrix that was rounded before it was saved shows that in the length of its longest entry.
    places = max(-int(Decimal(text).as_tuple().exponent) for row in texts for text in row)
    if places >= FEWEST_PLACES:
        unit = max(unit, fmpq(1, 10**places))
    return [[Printed(value, unit, is_floating=True) for value in row] for row in values]


def _header(stream: IO[bytes]) -> tuple[Shape, Any]:
    from numpy.lib import format as npy

    header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = header(stream)
    return shape, dtype


def _npy(stream: IO[bytes], order: int) -> Any:
    from numpy.lib import format as npy

    shape, dtype = _header(stream)
    if dtype.kind not in "iuf":
        raise InputError("the entries must be real numbers; pickled objects are never loaded")
    if shape != (order, order):
        raise InputError(f"the basis has {order} elements, but the array has the shape {shape}")
    stream.seek(0)
    matrix = npy.read_array(stream, allow_pickle=False)
    if stream.read(1):
        raise InputError("more follows the first array; save several in a .npz file, and name one with `array`")
    return matrix


def _npz(data: bytes, order: int, name: str | None) -> Any:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        require("file_size", sum(member.file_size for member in archive.infolist()))
        streams = {member.removesuffix(".npy"): io.BytesIO(archive.read(member)) for member in archive.namelist()}
    stream = streams[_chosen({own: _header(stream)[0] for own, stream in streams.items()}, order, name)]
    stream.seek(0)
    return _npy(stream, order)


def _mat(data: bytes, order: int, name: str | None) -> Any:
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("MAT version 7.3 is not supported; save with -v7")
    held = {own: shape for own, shape, kind in whosmat(io.BytesIO(data)) if kind not in ("cell", "struct", "char")}
    chosen = _chosen(held, order, name)
    matrix = loadmat(io.BytesIO(data), variable_names=[chosen])[chosen]
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix


_ARCHIVE_READERS = {".npz": _npz, ".mat": _mat}


def _chosen(shapes: Mapping[str, Shape], order: int, name: str | None) -> str:
    """The array of that name, or else the only one that fits the basis."""
    fitting = [own for own, shape in shapes.items() if shape == (order, order) and name in (None, own)]
    if len(fitting) == 1:
        return fitting[0]
    listing = ", ".join(f"{own[:40]} {shape}" for own, shape in list(shapes.items())[:MOST_LISTED]) or "no matrix"
    wanted = f"exactly one {order} by {order} matrix" + ("" if name is None else f" named {name[:40]!r}")
    advice = f'; name the one that is meant, as in array = "{fitting[0][:40]}"' if fitting else ""
    raise InputError(f"expected {wanted}, but the file holds {listing}{advice}")
