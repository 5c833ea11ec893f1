"""The numbers in a library's model."""

import math
from numbers import Real
from typing import Any

from flint import fmpq

from ...kernel.errors import InputError
from ..cautions import DOUBLE_DIGITS, caution_of_noise
from ..documents import as_text
from ..models.formulation import Formulation
from ..notation import Reading, read, read_number

VAST = fmpq(10**20 - 2**13)  # from here on the nearest double is 1e20 or more, which solvers take for infinity


class Infinite(InputError):
    """An infinite number, which is in order only as a bound or a side that says nothing."""


class Floats:
    """Each counts as the decimal that Python prints for it."""

    def __init__(self) -> None:
        self._values: dict[str, fmpq] = {}
        self._long: list[Reading] = []

    def exact(self, value: Any, place: str) -> fmpq:
        if isinstance(value, Real) and abs(value) == math.inf:
            raise Infinite(f"{place}: expected a finite number, found {value}")
        text = as_text(int(value) if isinstance(value, bool) else value, place)
        if text not in self._values:
            self._values[text] = read_number(text, place)
            if len(text) > DOUBLE_DIGITS.start:
                self._long.append(read(text, (), place))
        return self._values[text]

    def caution_of_noise(self) -> None:
        caution_of_noise(self._long)


def is_no_end(value: Any, sign: int) -> bool:
    """For a lower end the sign is -1, and for an upper one 1."""
    return value is None or (isinstance(value, Real) and value == sign * math.inf)


def remark_on_vast_ends(formulation: Formulation) -> None:
    ends = [(name, column.lower, column.upper) for name, column in formulation.columns.items()]
    ends += [(row.name or "a constraint", row.lower, row.upper) for row in formulation.rows]
    formulation.remark_on(
        [name for name, *both in ends if any(end is not None and abs(end) >= VAST for end in both)],
        "a bound or a side of 1e20 or more in size is read as the finite number that it is, while solvers take it for "
        "infinity; for no bound, leave it out or write inf",
    )
