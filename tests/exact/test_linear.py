"""The exact linear solve, against flint's dense echelon form."""

import random

import pytest
from flint import fmpq

from certbp.exact.elimination import dot
from certbp.exact.linear import LinearSystem, solve_linear
from certbp.exact.rationals import echelon


def drawn(seed):
    """Rows of any shape and density, some of them dependent."""
    draw = random.Random(seed)
    height, width, density = draw.randrange(25), draw.randrange(1, 25), draw.choice([0.05, 0.15, 0.3, 0.9])

    def number():
        return fmpq(draw.choice([-3, -1, 1, 1, 2]), draw.choice([1, 1, 7]))

    rows = [{j: number() for j in range(width) if draw.random() < density} for _ in range(height)]
    rows += [{j: 2 * entry for j, entry in row.items()} for row in rows[: draw.randrange(3)]]
    point, guess = ({j: number() for j in range(width)} for _ in range(2))
    return rows, [dot(row, point) + (draw.random() < 0.03) for row in rows], guess


def test_it_agrees_with_the_echelon_form():
    outcomes = set()
    for seed in range(300):
        rows, rhs, guess = drawn(seed)
        dense = [[row.get(j, fmpq(0)) for j in guess] for row in rows]
        pivots = echelon([[*row, b] for row, b in zip(dense, rhs, strict=True)])
        system = LinearSystem.of(rows)
        ordered, sparse = solve_linear(rows, rhs, guess), system.solve(rhs, guess)
        assert len(system.pivot_columns()) == len(echelon(dense))
        outcomes.add(is_solvable := len(guess) not in pivots)
        if not is_solvable:
            assert ordered is None and sparse is None
            continue
        for solution, moving in ((ordered, pivots), (sparse, system.pivot_columns())):
            assert [dot(row, solution) for row in rows] == rhs
            assert all(solution[j] == guess[j] for j in guess if j not in moving)
    assert outcomes == {True, False}


@pytest.mark.parametrize("is_cyclic", [False, True])
def test_a_system_too_large_to_hold_densely_is_solved(is_cyclic):
    size = 20_000
    rows = [{j: fmpq(1), j + 1: fmpq(1)} for j in range(size)]
    rows.append({size: fmpq(1)} | ({0: fmpq(1)} if is_cyclic else {}))
    point = {j: fmpq(j, 3) for j in range(size + 1)}
    assert LinearSystem.of(rows).solve([dot(row, point) for row in rows]) == point
