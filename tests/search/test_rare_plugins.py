"""For each plugin that ordinary problems seldom need, a problem that only it closes."""

import pytest
from searching import searched

import certbp

MOTZKIN = "z^4*x^2 + z^2*x^4 - 3*x^2*z^2 + 2"
FLAT = {"parameters": ["u", "v"], "psd": [["1 + v", "u", "0"], ["u", "0", "0"], ["0", "0", "2 - v"]]}
NEEDED_FOR = {
    # The relaxed minimiser is an optimal answer already, but no small identity holds where y > x.
    "remaining-complementarity": {
        "variables": ["x", "z"],
        "minimize": f"x^2 + (y - x)*({MOTZKIN})",
        "follower": {"variables": ["y"], "minimize": "y", "subject_to": ["y >= x"]},
    },
    # Floats cannot tell these points apart.
    "fixed-point": {
        "variables": ["x", "y"],
        "integer": ["x", "y"],
        "minimize": "x",
        "subject_to": ["x*y == (1e20 + 3)*(1e20 + 7)", "1e20 <= x <= 1e20 + 5", "1e20 <= y <= 1e20 + 9"],
    },
    "root-scenarios": {"variables": ["x"], "minimize": "x", "subject_to": ["x >= v"], "uncertainty": [FLAT]},
}


@pytest.mark.parametrize("name", NEEDED_FOR)
def test_it_helps_to_close_its_problem(name):
    result = searched(certbp.Problem.from_dict(NEEDED_FOR[name]))
    counts = result.counts[name]
    assert result.incumbent.settled and counts.cuts + counts.branchings + counts.points > 0
