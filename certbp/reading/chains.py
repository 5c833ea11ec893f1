"""Two constraints that have run together pass for one chain: `x >= 0` and then `y >= 0` is `x >= 0*y >= 0`.

That comes of a string with a constraint on each line, and of a missing comma between two strings in Python.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..kernel.errors import InputError
from .cautions import caution
from .notation import Reading
from .tokens import QUOTED, Token, Tokenizer

_RELATIONS = ("<=", ">=", "==")
_STARTS_OF_FACTORS = ("name", "constant", "(")
_ENDS_OF_FACTORS = ("name", "number", "constant", "power", ")")
_ENDS_IN_TWO_DIGITS = re.compile("[0-9]{2}$").search


class _Seam(NamedTuple):
    """A place in a chain that has a whole constraint on each side."""

    position: int  # in the typed text
    may_be_meant: bool  # whether people write such a chain on purpose


def question_chain(reading: Reading) -> None:
    """Refuse a chain that is surely several constraints, and warn of one that may be."""
    if sum(piece in _RELATIONS for piece in reading.pieces) < 2:
        return
    typed = reading.typed
    tokens = Tokenizer(typed, reading.names, reading.place).tokens()
    seam = min(_seams(typed, tokens), key=lambda seam: seam.may_be_meant, default=None)
    if seam is None:
        return
    before, after = typed[: seam.position].strip()[-QUOTED:], typed[seam.position :].strip()[:QUOTED]
    parting = f"if {before!r} and {after!r} are separate constraints, give each a string of its own in the list"
    if not seam.may_be_meant:
        raise InputError(
            f"{reading.place}: these lines would run together into one chain; {parting}. "
            "To continue a line, end it with an operator"
        )
    caution(f"{reading.place}: this is read as one chain, {' '.join(reading.text.split())[: 2 * QUOTED]!r}; {parting}")


def _seams(typed: str, tokens: Sequence[Token]) -> Iterator[_Seam]:
    """Only a side between two relations can hold one, and only with a name both before it and after it."""
    relations = [i for i, token in enumerate(tokens) if token.kind in _RELATIONS]
    names = [i for i, token in enumerate(tokens) if token.kind == "name"]
    if not names:
        return
    is_range = len(relations) == 2 and relations[0] < names[0] and names[-1] < relations[1]
    for opening, closing in pairwise(relations):
        side = tokens[opening + 1 : closing]
        for seam in _seams_of_side(typed, side, is_range):
            if tokens[names[0]].start < seam.position <= tokens[names[-1]].start:
                yield seam


def _seams_of_side(typed: str, side: Sequence[Token], is_range: bool) -> Iterator[_Seam]:
    depth, is_constant = 0, True  # so far
    for last, token in pairwise(side):
        depth += (last.kind == "(") - (last.kind == ")")
        is_constant &= last.kind != "name"
        is_product, gap = token.kind in _STARTS_OF_FACTORS, typed[last.end : token.start]
        if depth or last.kind not in _ENDS_OF_FACTORS or not (is_product or token.kind == "-"):
            continue
        if "\n" in gap:
            yield _Seam(token.start, may_be_meant=not is_constant and (is_range or not is_product))
        elif is_constant and (is_product or not gap):
            yield _Seam(token.start, may_be_meant=True)
    # In "x <= 1" "0 <= y" two numbers have become one.
    if all(token.kind == "-" for token in side[:-1]) and _ENDS_IN_TWO_DIGITS(side[-1].decimal):
        yield _Seam(side[-1].end - 1, may_be_meant=True)
