"""Degrees at which binomial coefficients outgrow numpy's whole numbers, and floats' digits."""

import pytest

import certbp


@pytest.mark.parametrize(
    ("degree", "rows"), [(67, ["0 <= x <= 1"]), (67, ["x >= 0"]), (100, ["-1 <= x <= 2"]), (100, []), (200, [])]
)
def test_a_high_power_is_enclosed(degree, rows):
    verdict = certbp.certify(certbp.Problem(variables=["x"], minimize=f"x^{degree} - x", subject_to=rows)).verdict
    minimum = (1 / degree - 1) * degree ** (-1 / (degree - 1))
    assert minimum - 1e-6 <= verdict.lower <= minimum <= verdict.upper + 1e-12 <= minimum + 1e-6
