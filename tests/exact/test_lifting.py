"""Large regular systems, which are solved by lifting, and those that only look so."""

import random

import pytest
from flint import fmpq, fmpq_mat

from certbp.exact.elimination import dot
from certbp.exact.lifting import Lifting
from certbp.exact.linear import LinearSystem


def ring(order, digits):
    """No row or column is a singleton."""
    chance = random.Random(order)

    def entry():
        return fmpq(chance.choice((-1, 1)) * chance.randint(1, 10**digits), 10 ** chance.randint(digits - 1, digits))

    return [{i: 40 + entry(), (i + 1) % order: entry(), chance.randrange(order): 90 + entry()} for i in range(order)]


@pytest.mark.parametrize("digits", [1, 30])
@pytest.mark.parametrize("size", [fmpq(0), fmpq(1), fmpq(7) ** 900, fmpq(7) ** -900])
def test_the_solution_is_flints(digits, size):
    rows = ring(45, digits)
    rhs = [size * fmpq(i - 9, 1 + i % 4) for i in range(45)]
    numerators, denominator = Lifting(rows).solve(rhs)
    matrix = fmpq_mat([[row.get(j, 0) for j in range(45)] for row in rows])
    assert [fmpq(n, denominator) for n in numerators] == matrix.solve(fmpq_mat(45, 1, rhs)).entries()


def test_a_system_too_large_for_a_dense_inverse():
    rows, known = ring(850, 1), {j: fmpq(j, 1 + j % 13) for j in range(850)}
    assert LinearSystem.of(rows).solve([dot(row, known) for row in rows]) == known


@pytest.mark.parametrize("difference", [fmpq(0), fmpq(1, 10**40)])
def test_a_system_that_is_singular_to_floats_is_left_to_elimination(difference):
    rows = ring(50, 1)
    rows[7] = {j: entry + difference * j for j, entry in rows[30].items()}
    assert not Lifting(rows).is_usable
    solution = LinearSystem.of(rows).solve(rhs := list(map(fmpq, range(50))))
    assert [dot(row, solution) for row in rows] == rhs if difference else solution is None
