"""Numbers in model files: exact as printed, and infinite from 1e20 on where they are bounds."""

import re

from flint import fmpq

from ...kernel.errors import InputError
from ...kernel.expression import NUMBER, decimal

INFINITE = fmpq(10**20)  # as solvers have it
VAST = (
    "a bound or a side of 1e20 or more in size is read as none, as CPLEX, HiGHS and SCIP do; to GLPK it is the "
    "number as written. Rescale the model if it is a limit, or write inf if it is none"
)
LARGEST_EXPONENT = 400  # beyond any double's; it keeps a short literal from standing for a huge number
ENDLESS = fmpq(10) ** (2 * LARGEST_EXPONENT)  # stands for the word for infinity, on which all readers agree
INFINITIES = ("inf", "infinity")
_SIGNED = re.compile(f"([-+]?)({NUMBER})").fullmatch
_SHORT = re.compile(r"([-+]?[0-9]{1,20})(?:\.([0-9]{0,20}))?").fullmatch  # most are, and are read more quickly
_FORTRAN_EXPONENT = str.maketrans("dD", "ee")


class Numbers(dict[str, fmpq]):
    """The value of each literal. A file repeats few of them many times."""

    def __missing__(self, literal: str) -> fmpq:
        if match := _SHORT(literal):
            whole, fraction = match.groups("")
            value = self[literal] = fmpq(int(whole + fraction), 10 ** len(fraction))
            return value
        if not (match := _SIGNED(literal.translate(_FORTRAN_EXPONENT))):
            advice = "; write a decimal point, and no comma" if re.fullmatch("[-+0-9.]+,[0-9.,]+", literal) else ""
            raise InputError(f"expected a finite number, found {literal[:40]!r}{advice}")
        exponent = match[2].lower().partition("e")[2].lstrip("+-0")
        if int(exponent[:9] or 0) > LARGEST_EXPONENT:
            raise InputError(f"the exponent of {literal[:40]!r} is beyond {LARGEST_EXPONENT}, which no solver reads")
        value = self[literal] = -decimal(match[2]) if match[1] == "-" else decimal(match[2])
        return value

    def extended(self, literal: str) -> fmpq:
        """Where the word for infinity may stand. It is read as 1e20."""
        return self._or_infinity(literal, INFINITE)

    def end(self, literal: str) -> fmpq:
        """Of a column or a row. The word for infinity is ENDLESS, so that `is_vast` can tell it from a number."""
        return self._or_infinity(literal, ENDLESS)

    def _or_infinity(self, literal: str, infinity: fmpq) -> fmpq:
        if literal not in self and literal.lower().lstrip("+-") in INFINITIES and literal[1] not in "+-":
            return -infinity if literal[0] == "-" else infinity
        return self[literal]


def is_vast(value: fmpq) -> bool:
    """Whether it is a number to some readers, and infinity to others."""
    return INFINITE <= abs(value) != ENDLESS


def lower_end(value: fmpq) -> fmpq | None:
    if value >= INFINITE:
        raise InputError("a lower bound of 1e20 or more means +infinity, which nothing reaches; rescale the model")
    return None if value <= -INFINITE else value


def upper_end(value: fmpq) -> fmpq | None:
    if value <= -INFINITE:
        raise InputError("an upper bound of -1e20 or less means -infinity, which nothing reaches; rescale the model")
    return None if value >= INFINITE else value
