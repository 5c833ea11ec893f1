"""flint's balls used as floats of any precision. Radii are dropped, since flint spends no digits on a wide ball."""

from collections.abc import Mapping

from flint import arb, fmpq

from ..kernel.polynomial import Poly
from .rationals import power_of_two


def value_at(poly: Poly, point: Mapping[str, arb]) -> arb:
    total = arb(0)
    for monomial, c in poly.terms.items():
        term = arb(c)
        for name in monomial:
            term *= point[name]
        total += term
    return total.mid()


def rational(value: arb) -> fmpq:
    mantissa, power = value.mid().man_exp()
    return mantissa * power_of_two(int(power))


def magnitude(value: arb) -> int:
    """log2 |value| to within 1; for zero, less than that of any number in use."""
    mantissa, power = value.mid().man_exp()
    return int(mantissa.bit_length() + power) if mantissa else -(2**31)
