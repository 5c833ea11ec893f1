"""An ellipsoid's matrix that is symmetric only up to rounding."""

from fractions import Fraction

import numpy as np
import pytest

from certbp import InputError, InputWarning, Problem


def ellipsoid(matrix):
    names = [f"u{i}" for i in range(len(matrix))]
    sets = [{"parameters": names, "ellipsoid": {"matrix": matrix}}]
    return Problem(variables=["x"], minimize="x", subject_to=["x >= u0"], uncertainty=sets)


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_the_inverse_of_a_covariance_keeps_its_quadratic_form(kind):
    covariance = np.cov(np.random.default_rng(0).normal(size=(5, 20)) * [[1], [10], [1e3], [1e-2], [1]])
    inverse = np.linalg.inv(covariance).astype(kind)
    inverse[0, 1] = np.nextafter(inverse[1, 0], kind(9))  # whatever the library's own rounding
    with pytest.warns(InputWarning, match=r"ellipsoid.matrix: symmetric only up to rounding"):
        read = ellipsoid(inverse).to_dict()["uncertainty"][0]["ellipsoid"]["matrix"]
    for i, j in np.ndindex(5, 5):
        assert 2 * Fraction(read[i][j]) == Fraction(str(inverse[i, j])) + Fraction(str(inverse[j, i]))


@pytest.mark.filterwarnings("error")
def test_two_spellings_of_one_number_are_symmetric():
    assert ellipsoid([[1, "1/2"], [0.5, 1]]) == ellipsoid([[1, 0.5], [0.5, 1]])


@pytest.mark.parametrize("matrix", [[[2, 1], [0, 2]], [[1e-12, 1e-13], [-1e-13, 1e-12]], [[1, 0.333], [0.3333, 1]]])
def test_a_larger_difference_is_an_error_that_gives_the_remedy(matrix):
    with pytest.raises(InputError, match=r"matrix\[2\]\[1\]: the matrix is not symmetric.*\(M \+ M.T\)/2"):
        ellipsoid(matrix)
