"""An ellipsoid's matrix that is symmetric but for rounding, as the inverse of a covariance is."""

from itertools import combinations

from flint import fmpq

from ..kernel.errors import InputError
from .cautions import caution
from .notation import read_number

# Relative to the two diagonal entries. It takes in single floats, and badly conditioned inverses in doubles.
ROUNDING = fmpq(1, 10**5)


def symmetrised(matrix: list[list[str]], place: str) -> list[list[str]]:
    """The mean with its transpose has the same quadratic form. A larger difference is more likely a slip."""
    if any(len(row) != len(matrix) for row in matrix):
        return matrix  # the kernel says what is wrong with it

    def entry(i: int, j: int) -> fmpq:
        return read_number(matrix[i][j], f"{place}[{i + 1}][{j + 1}]")

    result = [list(row) for row in matrix]
    for j, i in combinations(range(len(matrix)), 2):
        if matrix[i][j] == matrix[j][i] or (below := entry(i, j)) == (above := entry(j, i)):
            continue
        if (below - above) ** 2 > ROUNDING**2 * abs(entry(i, i) * entry(j, j)):
            raise InputError(
                f"{place}[{i + 1}][{j + 1}]: the matrix is not symmetric; correct the entry, or give (M + M.T)/2, "
                "which has the same quadratic form"
            )
        result[i][j] = result[j][i] = str((below + above) / 2)
    if result != matrix:
        caution(f"{place}: symmetric only up to rounding, so it is read as (M + M.T)/2, which gives the same set")
    return result
