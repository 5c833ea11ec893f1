"""Exact tests of positive semidefiniteness. A matrix is given by its lower triangle, so it is symmetric."""

from collections.abc import Collection, Mapping, Sequence

from flint import fmpq, fmpq_mat, fmpz

from .limits import require_bits, spend
from .polynomial import ZERO, Matrix, height

Triangle = Sequence[Sequence[fmpq]]
Square = tuple[fmpq, dict[int, fmpq]]  # weight * (a linear form)^2


def eliminate(columns: list[dict[int, fmpq]]) -> list[Square] | None:
    """Write a quadratic form as positively weighted squares, or return None if it takes a negative value.

    `columns[j][i]` is entry (i, j) for i >= j, and is overwritten. Rows are never swapped: in a semidefinite matrix
    a zero pivot has a zero column.
    """
    squares = []
    for j, column in enumerate(columns):
        pivot = column.pop(j, ZERO)
        below = sorted((i, entry) for i, entry in column.items() if entry)
        if pivot < 0 or (below and not pivot):
            return None
        if pivot:
            spend(1 + len(below) ** 2 // 2, height([pivot, *column.values()]))
            form = {j: fmpq(1)}
            for start, (k, entry) in enumerate(below):
                form[k] = ratio = entry / pivot
                later = columns[k]
                for i, other in below[start:]:
                    later[i] = later.get(i, ZERO) - ratio * other
            squares.append((pivot, form))
    return squares


def as_squares(lower: Triangle) -> list[Square] | None:
    return eliminate([{i: lower[i][j] for i in range(j, len(lower))} for j in range(len(lower))])


def is_psd(lower: Triangle) -> bool:
    return as_squares(lower) is not None


def is_definite(lower: Triangle) -> bool:
    squares = as_squares(lower)
    return squares is not None and len(squares) == len(lower)


def evaluated(matrix: Matrix, values: Mapping[str, fmpq]) -> Triangle:
    """The lower triangle of a polynomial matrix, where `values` covers all its variables."""
    return [[entry.substitute(values).constant for entry in row[: i + 1]] for i, row in enumerate(matrix)]


def paid_denominator(numbers: Collection[fmpq], length: int, width: int) -> fmpz:
    """The common denominator of a matrix of these numbers, paying for a product with the matrix over it."""
    common = fmpz(1)
    for denominator in {int(number.q) for number in numbers}:
        common = common.lcm(denominator)
        require_bits(common.bit_length())
    spend(length * width * (1 + max(length, width) // 100), common.bit_length() + height(numbers))
    return common


def dense(rows: Sequence[Sequence[fmpq]], width: int) -> fmpq_mat:
    """A flint matrix, short rows padded with zeros, paying for a product with it."""
    paid_denominator([entry for row in rows for entry in row if entry], len(rows), width)
    return fmpq_mat(len(rows), width, [entry for row in rows for entry in (*row, *[ZERO] * (width - len(row)))])


def symmetric(lower: Triangle) -> fmpq_mat:
    order = len(lower)
    return dense([[*row, *(lower[k][i] for k in range(i + 1, order))] for i, row in enumerate(lower)], order)
