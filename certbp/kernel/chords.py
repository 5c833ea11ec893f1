"""Upper bounds on the variables that stand for absolute values.

Lifting says only that _Fa1 >= |e|. But every feasible point extends to one with _Fa1 = |e|, since that leaves each
row its true slack. So whatever is at least e and at least -e is at least _Fa1.
"""

import re
from collections.abc import Container
from typing import Any

from .errors import Rejected
from .expression import parse_polynomial
from .fields import record, text
from .identity import Generators, lookup
from .lifting import Generator, scalar
from .linear import check_linear
from .polynomial import Poly


def check_chord(entry: Any, place: str, generators: Generators, variables: Container[str]) -> Generator:
    record(entry, place, ["of", "top", "+", "-"])
    name = text(entry["of"], f"{place}.of")
    if not re.fullmatch("[LF]a[0-9]+", name):
        raise Rejected(f"{place}.of: {name[:40]!r} is not the name of an absolute value")
    chord = chord_of(name, parse_polynomial(text(entry["top"], f"{place}.top"), variables, f"{place}.top"))
    for side in "+-":  # the generators are _Fa1 - e and _Fa1 + e, which leaves top - e and top + e
        target = chord.poly + lookup(generators, name + side, f"{place}.of").poly
        check_linear(entry[side], f"{place}.{side}", target, generators)
    return chord


def chord_of(name: str, top: Poly) -> Generator:
    about = "the absolute value is at most its chord, and its bound may be taken equal to it"
    return scalar(f"{name}.chord", top - Poly.variable(f"_{name}"), about)
