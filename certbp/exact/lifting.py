"""The exact solution of a large regular system, digit by digit from one floating factorisation (Wan's method).

Only the residual is exact, and it stays short. So a digit costs one floating solve and one sparse product, however long
the solution is, where elimination in fractions would pay for fill-in and for a greatest common divisor at each entry.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz

LARGEST_DENSE = 800  # order; up to here an inverse takes less time than loading scipy does
LONGEST_ENTRY = 600  # bits of a row's whole numbers, so that residuals fit in floats
DIGIT_BITS = 36
LEAST_GAIN, MOST_GAIN = 3, 200  # bits for each digit; with fewer, the system is too ill-conditioned for floats
SPARE_BITS = 24  # by which a fraction must be shorter than chance would make it
FIRST_TRY, TRY_GROWTH = 128, 1.25  # the precisions, in bits, at which fractions are sought
WORD_BITS = 62

FloatSolve = Callable[[np.ndarray], np.ndarray]


class _Digits(NamedTuple):
    values: np.ndarray  # a whole number for each unknown
    position: int  # they count in units of 2**position


class Lifting:
    """A square system whose columns are numbered from 0. No row may be empty."""

    def __init__(self, rows: Sequence[dict[int, fmpq]]) -> None:
        self._multiples = [reduce(fmpz.lcm, (entry.q for entry in row.values())) for row in rows]
        whole = [
            [int((e * multiple).p) for e in row.values()] for row, multiple in zip(rows, self._multiples, strict=True)
        ]
        self._lengths = np.array([len(row) for row in rows])
        self._starts = np.cumsum(self._lengths) - self._lengths
        self._columns = np.array([j for row in rows for j in row])
        self._entries = np.array([entry for row in whole for entry in row], dtype=object)
        self._row_bits = np.array([max(map(abs, row)).bit_length() for row in whole])
        self._limb_bits = WORD_BITS - DIGIT_BITS - int(self._lengths.max()).bit_length()
        self._solve_floats = self._factorised() if self._row_bits.max() <= LONGEST_ENTRY else None
        self._limbs = self._split_entries() if self._solve_floats else []

    @property
    def is_usable(self) -> bool:
        """Whether floats show the system to be regular."""
        return self._solve_floats is not None

    def _factorised(self) -> FloatSolve | None:
        """A solver for the rows scaled to about 1, if it gains bits on a right-hand side with no pattern."""
        order = len(self._lengths)
        rows = np.repeat(np.arange(order), self._lengths)
        values = np.ldexp(self._entries.astype(float), -self._row_bits[rows])
        if (solve := _float_solver(rows, self._columns, values, order)) is None:
            return None
        known = np.cos(np.arange(order) ** 2.0)
        error = solve(np.add.reduceat(values * known[self._columns], self._starts)) - known
        return solve if np.abs(error).max() < 2.0 ** (-3 * LEAST_GAIN) else None

    def _split_entries(self) -> list[np.ndarray]:
        """In pieces whose products with digits fit in machine words, the highest first."""
        sizes, signs, mask = np.abs(self._entries), np.where(self._entries < 0, -1, 1), (1 << self._limb_bits) - 1
        shifts = range(0, int(self._row_bits.max()), self._limb_bits)
        return [(sizes >> shift & mask).astype(np.int64) * signs for shift in reversed(shifts)]

    def _times(self, digits: np.ndarray) -> np.ndarray:
        spread = digits[self._columns]
        parts = (np.add.reduceat(limb * spread, self._starts).astype(object) for limb in self._limbs)
        return reduce(lambda high, low: (high << self._limb_bits) + low, parts)

    def solve(self, rhs: Sequence[fmpq]) -> tuple[list[fmpz], fmpz] | None:
        """Numerators and their common denominator. None if the floats stall."""
        scaled = [value * multiple for value, multiple in zip(rhs, self._multiples, strict=True)]
        common = reduce(fmpz.lcm, {value.q for value in scaled})
        found = self._solve_whole(np.array([int(value.p * (common // value.q)) for value in scaled], dtype=object))
        return None if found is None else (found[0], found[1] * common)

    def _solve_whole(self, rhs: np.ndarray) -> tuple[list[fmpz], fmpz] | None:
        position = max(0, int((np.array([entry.bit_length() for entry in rhs]) - self._row_bits).max()))
        determinant_bits = int(self._row_bits.sum() + np.log2(self._lengths).sum())  # Hadamard's bound
        weights = np.arange(len(rhs)) ** 2 % 251 + 1
        residual, next_try = rhs, FIRST_TRY  # the residual counts in units of 2**min(position, 0)
        found: list[_Digits] = []
        probe = 0  # a weighted sum of the unknowns, which has nearly all of their common denominator
        while -position < 4 * (determinant_bits + FIRST_TRY):
            correction = self._correction(residual, max(position, 0))
            size = float(np.abs(correction).max())
            gain = min(DIGIT_BITS - math.frexp(size)[1], MOST_GAIN)
            if not math.isfinite(size) or (found and gain < LEAST_GAIN):
                return None
            if -position >= next_try:
                next_try, error = int(-position * TRY_GROWTH), 4 * math.ceil(size) + 4
                if denominator := _denominator(fmpz(probe), -position, fmpz(error * int(weights.sum()))):
                    found = [_joined(found)]
                    if (solution := _fractions(found[0], error, denominator)) and self._is_solution(*solution, rhs):
                        return solution
            digits = np.rint(np.ldexp(correction, gain)).astype(np.int64)
            probe = (probe << max(gain, 0)) + int(digits @ weights)
            finer, product = position - gain, self._times(digits)
            residual = (residual << min(position, 0) - min(finer, 0)) - (product << finer if finer > 0 else product)
            found.append(_Digits(digits, position := finer))
        return None

    def _correction(self, residual: np.ndarray, unit_bits: int) -> np.ndarray:
        """The floating solution for this right-hand side over 2**unit_bits."""
        assert self._solve_floats
        dropped = max(unit_bits - 2 * WORD_BITS, 0)
        floats = (residual >> dropped if dropped else residual).astype(float)
        return self._solve_floats(np.ldexp(floats, dropped - unit_bits - self._row_bits))

    def _is_solution(self, numerators: list[fmpz], denominator: fmpz, rhs: np.ndarray) -> bool:
        entries, columns = self._entries.tolist(), self._columns.tolist()
        return all(
            sum(numerators[columns[k]] * entries[k] for k in range(start, start + length)) == denominator * value
            for start, length, value in zip(self._starts.tolist(), self._lengths.tolist(), rhs, strict=True)
        )


def _float_solver(rows: np.ndarray, columns: np.ndarray, values: np.ndarray, order: int) -> FloatSolve | None:
    """None if the matrix is plainly singular."""
    try:
        if order <= LARGEST_DENSE:
            matrix = np.zeros((order, order))
            matrix[rows, columns] = values
            return np.linalg.inv(matrix).dot
        from scipy.sparse import csc_matrix
        from scipy.sparse.linalg import splu

        return splu(csc_matrix((values, (rows, columns)), (order, order))).solve
    except (np.linalg.LinAlgError, RuntimeError):
        return None


def _joined(digits: Sequence[_Digits]) -> _Digits:
    """Their sum, by halves, so that few of the additions are long."""
    if len(digits) == 1:
        return _Digits(digits[0].values.astype(object), digits[0].position)
    high, low = _joined(digits[: len(digits) // 2]), _joined(digits[len(digits) // 2 :])
    return _Digits((high.values << high.position - low.position) + low.values, low.position)


def _denominator(value: fmpz, bits: int, error: fmpz) -> fmpz | None:
    """Of a fraction within error / 2**bits of value / 2**bits, if one is too short to be there by chance."""
    error_bits = error.bit_length()
    longest = (bits - error_bits - SPARE_BITS) // 2
    before, remainder = fmpz(1) << bits, value % (fmpz(1) << bits)
    earlier, denominator = fmpz(0), fmpz(1)
    while (length := denominator.bit_length()) <= longest:
        if remainder.bit_length() <= length + error_bits:
            return denominator
        quotient, rest = divmod(before, remainder)
        before, remainder, earlier, denominator = remainder, rest, denominator, earlier + quotient * denominator
    return None


def _fractions(digits: _Digits, error: int, denominator: fmpz) -> tuple[list[fmpz], fmpz] | None:
    """The fractions that the digits stand for, over a small multiple of this denominator."""
    bits = -digits.position
    half = fmpz(1) << bits - 1
    numerators: list[fmpz] = []
    for value in digits.values:
        product = denominator * value
        if abs(product - ((product + half) >> bits << bits)) > denominator * error:
            if (factor := _denominator(product, bits, denominator * error)) is None:
                return None
            numerators = [numerator * factor for numerator in numerators]
            denominator, product = denominator * factor, product * factor
        numerators.append((product + half) >> bits)
    return numerators, denominator
