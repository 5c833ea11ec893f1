"""Where the follower does not care about a variable, the leader chooses it."""

from fractions import Fraction

import pytest

from certbp import Problem, certify

SETS = [{"parameters": ["u", "v"], "box": [["1", "1"], ["0", "1"]]}]
ROWS = ["-2 <= x1 <= 2", "-2 <= x2 <= 2", "5/3*y - x2*v + u/2 >= 0", "2/3*x1 >= x2"]
FOLLOWERS = {
    "no cost and no rows": {"variables": ["y"], "maximize": "y/3 - y/3"},
    "a cost that only the leader sets": {"variables": ["y"], "minimize": "x1 + 2"},
    "no cost and a row": {"variables": ["y"], "minimize": "0", "subject_to": ["y >= x1 - 9"]},
    "a linear cost in another variable": {"variables": ["y", "w"], "minimize": "w", "subject_to": ["w >= x1"]},
    "a quadratic cost in another variable": {"variables": ["y", "w"], "minimize": "(w - x1)^2"},
}


def optimum(objective, follower):
    leader = {"variables": ["x1", "x2"], "integer": ["x1", "x2"], "maximize": objective, "subject_to": ROWS}
    verdict = certify(Problem.from_dict(leader | {"follower": follower, "uncertainty": SETS})).verdict
    assert verdict.status == "optimal"
    return verdict.lower


@pytest.mark.parametrize("follower", FOLLOWERS.values(), ids=FOLLOWERS)
def test_a_free_variable_need_only_meet_the_leaders_rows(follower):
    assert optimum("3/2 - 13/6*x2", follower) == Fraction(35, 6)


@pytest.mark.parametrize("kind", ["no cost and no rows", "a quadratic cost in another variable"])
@pytest.mark.parametrize(("integer", "value"), [([], Fraction(7, 10)), (["y"], 0)])
def test_the_leader_pushes_a_free_variable_against_its_own_row(kind, integer, value):
    """At x2 = 1 the row says y >= 3/10, and at x2 = 0 it says y >= -3/10."""
    assert optimum("x2 - y", FOLLOWERS[kind] | {"integer": integer}) == value
