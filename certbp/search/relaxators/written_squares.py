"""An objective that is written as a constant plus squares, as a least-squares problem is, comes with its own proof."""

import re
from collections.abc import Container, Iterator

from flint import fmpq

from ...kernel.errors import InputError
from ...kernel.expression import NAME, NUMBER, parse_polynomial
from ...kernel.polynomial import ZERO, Poly
from ..incumbent import Incumbent, single

_RATIO = rf"{NUMBER}(?:/{NUMBER})?"
_SQUARE = re.compile(
    rf"(?P<before>[-+]*(?:(?:{_RATIO}|\({_RATIO}\))\*)?)(?P<base>\(.*\)|{NAME})\^(?P<power>[0-9]*[02468])(?P<after>(?:/{NUMBER})?)"
)


def _summands(text: str) -> Iterator[str]:
    depth = start = 0
    for mark in re.finditer(rf"{NAME}|{NUMBER}|[()]|(?<![-+*/^])[-+]", text):
        depth += (mark[0] == "(") - (mark[0] == ")")
        if mark[0] in "+-" and not depth and mark.start():
            yield text[start : mark.start()]
            start = mark.start()
    yield text[start:]


def _read_off(text: str, names: Container[str], sign: int) -> tuple[fmpq, list[tuple[fmpq, Poly]]]:
    """Raises InputError at the first summand that is neither a constant nor a square."""
    constant, squares = ZERO, []
    for summand in _summands("".join(text.split())):
        if square := _SQUARE.fullmatch(summand):
            weight = parse_polynomial(f"{square['before']}1{square['after']}", (), "").constant
            squares.append((sign * weight, parse_polynomial(square["base"], names, "") ** (int(square["power"]) // 2)))
        else:
            constant += sign * parse_polynomial(summand, (), "").constant
    return constant, squares


def offer_written_squares(text: str, incumbent: Incumbent) -> None:
    """`text` is the objective as the problem states it."""
    model, wanted = incumbent.model, incumbent.request.bound
    try:
        constant, squares = _read_off(text, set(model.variables), -1 if model.maximize else 1)
    except InputError:
        return
    bound = constant if wanted is None else wanted
    squares = [(weight, base) for weight, base in (*squares, (constant - bound, Poly.of(1))) if weight]
    if all(weight > 0 for weight, _ in squares) and Poly.sum(b * b * w for w, b in squares) == model.objective - bound:
        terms = [{"times": [], "basis": [str(base)], "weights": [str(weight)]} for weight, base in squares]
        incumbent.offer_proof("direct", bound, single({"bound": str(bound), "terms": terms}))
