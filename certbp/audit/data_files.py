"""The files that a claim names: lists of expressions, and Gram matrices as text or as binary arrays."""

import re
from itertools import pairwise
from pathlib import Path

from ..kernel.errors import InputError
from ..reading.files import decode, naming, read_bytes
from ..reading.notation import read_number
from . import arrays
from .latex import is_latex, plain_table
from .tables import Table, read_table, split_outside_brackets

_LABEL = r"(?:\w{1,40}(?:\[\d{1,9}\])?[ \t]*:?=[ \t]*)"
_NUMBERED_LABEL = re.compile(r"[ \t]*([A-Za-z_]{1,40})\[?([0-9]{1,9})\]?[ \t]*:?=")
# What Julia and Mathematica put in front of a list. Any other word may be a name, as in X[1], or a function.
_LIST_TYPE = r"[A-Z][\w.]{0,80}\{[\w{}, .]{0,300}\}|(?:Big)?(?:Float|Int)\d{0,3}|\w{1,40}Elem|Any|Num|Real|Number|List"
_COMMON_FACTOR = re.compile(r"(1\.0+e[-+][0-9]+) +\*")  # as MATLAB prints it above a column


def _read_data(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not a regular file")
    return read_bytes(path)


def read_list(path: Path) -> list[tuple[str, str]]:
    """Expressions with their places: one a line, or one bracketed list as a computer algebra system prints it."""
    with naming(path):
        text = re.sub(r"(?m)^[ \t]*(?:#|--[ \t]|%).*", "", decode(_read_data(path)))
    joined = text.replace("\\\n", "").strip()
    for shape in (rf"(?:{_LIST_TYPE})?\[(.*)\]", r"\{(.*)\}"):
        whole = re.fullmatch(rf"(?s){_LABEL}?\s*{shape}[ \t]*[;:]?", joined)
        if whole and not re.match(r"[^\[]*\]", whole[1]):
            parts = [part.strip() for part in split_outside_brackets(whole[1], ",")]
            if "" in parts[:-1]:
                raise InputError(f"{path}, entry {parts.index('') + 1}: it is empty")
            return [(part, f"{path}, entry {i}") for i, part in enumerate(parts, 1) if part]
    _refuse_disorder(text, path)
    return _one_a_line(text, path)


def _refuse_disorder(text: str, path: Path) -> None:
    """Entries are paired with those of other lists by their position, so labels must not say otherwise."""
    lines = enumerate(text.split("\n"), 1)
    labels = [(number, label[1], int(label[2])) for number, line in lines if (label := _NUMBERED_LABEL.match(line))]
    for (_, stem, index), (number, next_stem, next_index) in pairwise(labels):
        if stem == next_stem and next_index <= index:
            raise InputError(
                f"{path}, line {number}: the label {next_index} follows {index}; list the entries in order"
            )


def _one_a_line(text: str, path: Path) -> list[tuple[str, str]]:
    found: list[tuple[str, str]] = []
    continued, indent, factor = False, 0, None
    for number, typed in enumerate(text.split("\n"), 1):
        line, place = typed.strip().strip('"'), f"{path}, line {number}"
        if not line or (not continued and re.fullmatch(_LABEL, line)):
            continue
        if not found and factor is None and (common := _COMMON_FACTOR.fullmatch(line)):
            factor = read_number(common[1], place)
            continue
        own, own_indent = line.rstrip(",;:\\"), len(typed) - len(typed.lstrip())
        if continued:
            found[-1] = found[-1][0] + own, found[-1][1]
        elif found and (line.startswith("+ ") or (line.startswith("- ") and own_indent > indent)):
            raise InputError(
                f"{place}: this may be a new entry or the rest of the one before; "
                "end that line with the sign, or write the sign without a space"
            )
        else:
            found.append((re.sub(f"^{_LABEL}", "", own), place))
            indent = own_indent
        continued = line[-1] in "\\+-*/^("
    return found if factor is None else [(f"({entry})*({factor})", place) for entry, place in found]


def read_gram(path: Path, order: int, array: str | None = None) -> Table:
    """`array` names the matrix in a file that holds several."""
    with naming(path):
        data, suffix = _read_data(path), path.suffix.lower()
        if array is not None and suffix not in arrays.ARCHIVES:
            raise InputError(f"`array` names a matrix in a {' or '.join(arrays.ARCHIVES)} file, and this is none")
        if suffix in arrays.SUFFIXES:
            return Table(arrays.read_array(data, suffix, order, array), [])
        text = decode(data)
        return read_table(plain_table(text) if is_latex(text) else text, order)
