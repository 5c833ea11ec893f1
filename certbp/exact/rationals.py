"""Passages between flint's rationals, Python's and floats, and exact linear algebra, for the untrusted side."""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction

from flint import fmpq, fmpq_mat

from ..kernel.polynomial import ZERO, Poly

_TWELVE_DIGITS = Context(prec=12, Emax=MAX_EMAX, Emin=MIN_EMIN)


def exact(value: float | Fraction) -> fmpq:
    if value != value:  # like an infinity, it comes of an overflow
        raise OverflowError("not a number")
    return fmpq(*value.as_integer_ratio())


def decimal_near(value: float, digits: int) -> fmpq:
    """With this many significant digits."""
    return fmpq(*Decimal(f"{value:.{digits}g}").as_integer_ratio())


def fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def rational_text(value: Fraction) -> str:
    """Like str(value), but for any number of digits."""
    return str(exact(value))


def approximate(value: fmpq) -> str:
    """For people: the number itself if it is short, with a decimal beside a fraction; else about twelve digits."""
    if value.height_bits() <= 40 and value.q == 1:
        return str(value)
    shift = 13 - exponent(value) * 30103 // 100000
    scaled = (
        Decimal(int((value * fmpq(10) ** shift + fmpq(1, 2)).floor()))
        .scaleb(-shift, _TWELVE_DIGITS)
        .normalize(_TWELVE_DIGITS)
    )
    text = f"{scaled:f}" if -7 < scaled.adjusted() < 12 else f"{scaled:e}"
    if exact(Fraction(scaled)) == value:
        return str(value) if value.q < 100 else text
    return f"{value} ≈ {text}" if value.height_bits() <= 40 else f"≈ {text}"


def assignment(values: Mapping[str, fmpq], shown: Mapping[str, str]) -> str:
    """`shown` has the names that are printed otherwise."""
    return ", ".join(f"{shown.get(name, name)} = {value}" for name, value in values.items())


def to_float(value: fmpq) -> float:
    """The nearest float, infinite where the range ends."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def exponent(value: fmpq) -> int:
    """log2 |value| to within 1, whatever its size."""
    return int(value.p.bit_length() - value.q.bit_length())


def power_of_two(count: int) -> fmpq:
    return fmpq(1 << count) if count >= 0 else fmpq(1, 1 << -count)


def on_grid(value: fmpq, step: fmpq) -> fmpq:
    return (value / step + fmpq(1, 2)).floor() * step


def convergents(value: fmpq) -> Iterator[fmpq]:
    p, q, p_before, q_before = 1, 0, 0, 1
    top, bottom = int(value.p), int(value.q)
    while bottom:
        whole, rest = divmod(top, bottom)
        p, q, p_before, q_before = whole * p + p_before, whole * q + q_before, p, q
        top, bottom = bottom, rest
        yield fmpq(p, q)


def nearby(value: fmpq, tolerance: fmpq) -> fmpq:
    """The first convergent within `tolerance` of `value`."""
    return next(c for c in convergents(value) if abs(c - value) <= tolerance)


def recognised(value: fmpq, tolerance: fmpq, chance: fmpq) -> fmpq | None:
    """A rational within `tolerance`, if it is so simple that a random number has one with at most that `chance`."""
    candidate = nearby(value, tolerance)
    return candidate if tolerance * candidate.q**2 <= chance else None


def short_decimal(low: fmpq, high: fmpq) -> fmpq:
    """A decimal in [low, high] with few digits."""
    if low >= high:
        return low
    step = fmpq(10) ** (exponent(high - low) * 3 // 10 + 2 + max(0, exponent(high - low) // 500))
    while (candidate := (high / step).floor() * step) < low:
        step /= 10
    return candidate


def evaluate(poly: Poly, values: Mapping[str, fmpq]) -> fmpq:
    total = ZERO
    for monomial, term in poly.terms.items():
        for name in monomial:
            term *= values[name]
        total += term
    return total


def echelon(rows: Sequence[Sequence[fmpq]]) -> dict[int, list[fmpq]]:
    """The non-zero rows of the reduced echelon form, by pivot column."""
    if not rows or not rows[0]:
        return {}
    reduced, rank = fmpq_mat([list(row) for row in rows]).rref()
    result, column = {}, 0
    for row in reduced.tolist()[:rank]:
        while not row[column]:
            column += 1
        result[column] = row
    return result


def null_space(rows: Sequence[Sequence[fmpq]], width: int) -> list[list[fmpq]]:
    """A basis with one vector for each column that holds no pivot."""
    reduced = echelon(rows)
    return [
        [-reduced[i][free] if i in reduced else fmpq(int(i == free)) for i in range(width)]
        for free in range(width)
        if free not in reduced
    ]
