"""From the name of a model file to its formulation: the format, the compression and the files that go with it."""

import os
from collections.abc import Callable
from contextlib import suppress

from ...kernel.errors import InputError
from ...kernel.limits import metered
from ..files import PathLike, decode, naming
from .formulation import Formulation
from .lines import numbered_lines, refuse_long_lines
from .lp import read_lp, read_pip
from .mibs import add_follower, looks_auxiliary
from .mps import read_mps
from .nl import Names, read_nl
from .placeholder import remove_placeholder
from .suffixes import NOT_READ, Aux, stem_and_format
from .unpacking import unpacked

__all__ = ["load_formulation", "unpacked"]

_READERS: dict[str, Callable[[str], Formulation]] = {
    ".lp": read_lp,
    ".pip": read_pip,
    ".mps": read_mps,
    ".qps": read_mps,
}
_WITH_AUX = (".mps", ".lp")
_WITH_LINES_OF_ANY_LENGTH = (".lp", ".pip")


def load_formulation(path: PathLike, aux: Aux = None) -> tuple[Formulation, list[str]]:
    """With the further files that it was read from."""
    stem, suffix = stem_and_format(path)
    if suffix in NOT_READ:
        raise InputError(NOT_READ[suffix])
    data, files = unpacked(path), list[str]()
    if suffix == ".nl" and data.startswith(b"b"):
        raise InputError("line 1: this .nl file is binary; write it as text, in AMPL with `write gNAME;`")
    text = decode(data) if suffix in _WITH_LINES_OF_ANY_LENGTH else _records(data)
    with metered(len(text)):
        if suffix == ".nl":
            columns, rows = _beside(stem, ".col"), _beside(stem, ".row")
            files += filter(None, (columns, rows))
            model = read_nl(text, Names(_names(columns), _names(rows)))
        else:
            model = _READERS[suffix](text)
    if aux is None and suffix in _WITH_AUX:
        aux = _default_aux(stem, model)
    if aux is not None and aux is not False:
        files.append(str(aux))
        with naming(aux):
            text = _records(unpacked(aux))
            with metered(len(text)):
                add_follower(model, text)
    remove_placeholder(model)  # only now, as the auxiliary file counts it
    return model, files


def _records(data: bytes) -> str:
    text = decode(data)
    refuse_long_lines(text)
    return text


def _beside(stem: str, suffix: str) -> str | None:
    endings = (suffix, suffix.upper(), f"{suffix}.gz")
    return next((stem + ending for ending in endings if os.path.lexists(stem + ending)), None)


def _names(path: str | None) -> list[str] | None:
    if path is None:
        return None
    with naming(path):
        return [line.strip() for _, line in numbered_lines(decode(unpacked(path))) if line.strip()]


def _default_aux(stem: str, model: Formulation) -> str | None:
    if found := _beside(stem, ".aux"):
        model.remarks.append(f"the follower is read from {found}; --aux none leaves it out")
    elif other := _beside(stem, ".txt"):
        with suppress(InputError):  # it may be any file
            if looks_auxiliary(decode(unpacked(other))):
                model.remarks.append(f"read with no follower, though {other} looks like MibS's file; --aux takes it")
    return found
