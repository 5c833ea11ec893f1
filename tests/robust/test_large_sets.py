"""Many short rows on one large set, and polytopes that are too large for a dense matrix."""

import pytest

import certbp

SIZE = 1000


def test_rows_read_only_their_own_parameters_of_a_shared_box():
    names, parameters = ([f"{letter}{i}" for i in range(SIZE)] for letter in "xu")
    rows = [f"{x} + {u}*{x} >= 1" for x, u in zip(names, parameters, strict=True)]
    region = {"parameters": parameters, "box": [["-1/2", "1/2"]] * SIZE}
    problem = certbp.Problem(variables=names, minimize=" + ".join(names), subject_to=rows, uncertainty=[region])
    verdict = certbp.check(certbp.certify(problem))
    assert (verdict.status, verdict.upper) == ("optimal", 2 * SIZE)


def test_a_long_chain_of_parameters_is_shown_bounded_within_the_default_limits():
    parameters = [f"u{i}" for i in range(SIZE)]
    chain = ["0 <= u0 <= 1", *(f"0 <= u{i} - u{i - 1} <= 1" for i in range(1, SIZE))]
    region = {"parameters": parameters, "polytope": chain}
    problem = certbp.Problem(variables=["x"], minimize="x", subject_to=[f"x >= u{SIZE - 1}"], uncertainty=[region])
    verdict = certbp.check(certbp.certify(problem))
    assert (verdict.status, verdict.upper) == ("optimal", SIZE)


def test_a_line_is_found_among_parameters_that_substitution_fixes():
    region = {"parameters": ["t", "u", "v"], "polytope": ["0 <= t <= 1", "0 <= u - v + t <= 1"]}
    problem = certbp.Problem(variables=["x"], minimize="x", subject_to=["x >= t"], uncertainty=[region])
    with pytest.raises(certbp.InputError, match=r"whole line along \(0, 1, 1\)"):
        certbp.certify(problem)
