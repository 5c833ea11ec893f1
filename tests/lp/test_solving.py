"""Exact answers to linear and convex quadratic programs."""

from itertools import product

import pytest
from flint import fmpq
from programs import KINDS, proved_status, random_program

from certbp.lp.basis import ExactBasis
from certbp.lp.masks import mask_with, members_of
from certbp.lp.pivoting import pivoted
from certbp.lp.program import ExactProgram
from certbp.lp.scaled import ScaledProgram
from certbp.lp.solving import solve_exactly
from certbp.supervision.clock import Clock


def status_of(program):
    return proved_status(program, solve_exactly(ScaledProgram(program, Clock())))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("squares", [0, 2, 9])
def test_every_kind_of_program_gets_an_answer_that_proves_itself(kind, squares):
    sizes = [1, 2, 3, 5, 8, 14, 25]
    statuses = {status_of(random_program(seed, kind, width, squares)) for seed in range(4) for width in sizes}
    assert "optimal" in statuses
    assert kind != "wild" or squares or statuses == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("squares", [0, 3])
def test_exact_pivots_from_no_hint_agree_with_the_floating_start(kind, squares):
    for seed in range(8):
        program = random_program(seed, kind, 2 + seed, squares)
        assert proved_status(program, pivoted(ExactBasis.repaired(program, [], {}), Clock())) == status_of(program)


@pytest.mark.parametrize("squares", [0, 3])
def test_rows_are_held_tight_in_any_order_and_from_old_estimates(squares):
    program = random_program(1, "ranged", 6, squares)
    scaled = ScaledProgram(program, Clock())
    masks = [1 << i | 1 << (7 * i) % len(program.rows) for i in range(len(program.rows))]
    estimates = [scaled.estimate(mask) for mask in masks]
    statuses = {
        proved_status(
            program._replace(equations=program.equations | {*members_of(mask)}), solve_exactly(scaled, mask, e)
        )
        for mask, e in zip(masks, estimates, strict=True)
    }
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize(
    ("kind", "squares"),
    [*product(["plain", "degenerate", "fixed", "free", "wild"], [0, 100, 400]), ("near tie", 0), ("beyond floats", 0)],
)
def test_programs_too_large_for_pivots_alone(kind, squares):
    status = status_of(random_program(0, kind, 260, squares))
    assert (status == "infeasible") == (kind == "wild")


def test_programs_without_rows_or_variables():
    one = fmpq(1)
    assert status_of(ExactProgram(0, [{}], [-one], frozenset(), {})) == "infeasible"
    assert status_of(ExactProgram(0, [{}], [one], frozenset([0]), {})) == "infeasible"
    assert status_of(ExactProgram(0, [{}], [one], frozenset(), {})) == "optimal"
    assert status_of(ExactProgram(2, [], [], frozenset(), {1: one})) == "unbounded"
    assert status_of(ExactProgram(2, [], [], frozenset(), {1: one}, [{}, {1: one}])) == "optimal"


@pytest.mark.parametrize("members", [[], [0, 3], [5, 511, 512, 4000]])
def test_masks_keep_their_members(members):
    assert list(members_of(mask_with(members))) == members
