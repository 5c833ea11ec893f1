"""Interval leaves are written in short whole numbers."""

import numpy as np
import pytest

import certbp
from certbp.lp.rlt.safe_bound import whole_multiple


def test_weights_keep_their_digits_and_their_ratios():
    weights = np.array([1.0, -0.0123456, 250.4, 7.0, 0.0])
    assert whole_multiple(weights, np.array([1, 3, 2, 0, 5])) == [10_000, -123, 2_500_000, 0, 0]
    assert whole_multiple(np.array([0.5, 1.5]), np.array([15, 15])) == [1, 3]
    assert whole_multiple(np.array([3e-305, 2e305]), np.array([15, 1])) == [3, 2 * 10**610]


def weights_in(part):
    """Of all interval leaves, wherever they stand."""
    if isinstance(part, dict) and "interval" in part:
        leaf = part["interval"]
        return [*leaf["weights"].values(), *(weight for term in leaf.get("terms", []) for weight in term["weights"])]
    children = part.values() if isinstance(part, dict) else part if isinstance(part, list) else ()
    return [weight for child in children for weight in weights_in(child)]


@pytest.mark.parametrize(
    ("objective", "rows"),
    [
        ("x^3 - 7/3*x*y + y^2*n - n/7", ["-1 <= x <= 2", "0 <= y <= 3", "0 <= n <= 3"]),
        # A triangle inequality, on ranges whose two ends are stated with different slopes.
        ("x*y + x*n + y*n - x - y - n", ["3*x >= 0", "7*x <= 7", "0 <= y <= 1", "0 <= n <= 1"]),
    ],
)
def test_the_weights_of_a_tree_are_whole(objective, rows):
    problem = certbp.Problem(variables=["x", "y", "n"], integer=["n"], minimize=objective, subject_to=rows)
    certificate = certbp.certify(problem)
    assert certificate.verdict.upper - certificate.verdict.lower < 1e-5 and not certificate.notes
    weights = weights_in(certificate.to_dict())
    assert weights and all(weight.lstrip("-").isdigit() for weight in weights)
