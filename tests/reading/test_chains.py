"""Constraints that have run together never pass for one chain in silence."""

import warnings

import pytest

from certbp import InputError, InputWarning, Problem


def constraints(text):
    return Problem(variables=["x", "y"], minimize="x", subject_to=[text]).to_dict()["subject_to"]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("x >= 0", "y >= 0"),
        ("x ≥ 0", "-y ≥ -1"),
        ("0 <= x <= 1", "-1 <= y <= 1"),
        ("x <= 2", "(x + y)^2 <= 3"),
        ("x = 1/2", "y = 2"),
        ("x <= y", "y <= 3"),
    ],
)
def test_a_constraint_on_each_line_is_refused(first, second):
    with pytest.raises(InputError, match="would run together") as error:
        constraints(f"{first}\n  {second}")
    assert f"{first!r} and {second!r}" in str(error.value)


@pytest.mark.parametrize(
    ("rest", "place"),
    [
        ('subject_to = """\nx >= 0\nx <= 1\n"""', r"subject_to\[1\]"),
        ('subject_to = { both = "x >= 0\\nx <= 1" }', r"subject_to\[1\]"),
        ('[follower]\nvariables = ["y"]\nminimize = "y"\nsubject_to = "y >= 0\\ny <= 1"', r"follower.subject_to\[1\]"),
        ('[[uncertainty]]\nparameters = ["u"]\npolytope = "u >= 0\\nu <= 1"', r"polytope\[1\]"),
    ],
)
def test_wherever_a_file_has_constraints(rest, place):
    with pytest.raises(InputError, match=f"{place}: these lines would run together"):
        Problem.loads(f'variables = ["x"]\nminimize = "x"\n{rest}')


@pytest.mark.parametrize(
    ("first", "gap", "second", "chain"),
    [
        ("x >= 0", "", "y >= 0", "x >= 0*y >= 0"),
        ("x >= 0", " ", "y >= 0", "x >= 0*y >= 0"),
        ("x >= 1", "", "-y >= -3", "x >= 1-y >= -3"),
        ("0 <= x <= 1", "", "0 <= y <= 1", "0 <= x <= 10 <= y <= 1"),
        ("0 <= x", "\n", "-y <= 1", "0 <= x\n-y <= 1"),
        ("0 <= x", "\n", "y <= 1", "0 <= x*y <= 1"),
    ],
)
def test_a_chain_that_may_be_meant_gets_both_readings(first, gap, second, chain):
    with pytest.warns(InputWarning, match="read as one chain") as caught:
        assert constraints(first + gap + second) == [chain]
    assert f"{first!r} and {second!r}" in str(caught[0].message)


@pytest.mark.parametrize(
    "text",
    [
        "0 <= x <= 10",
        "0 <= x <= y <= 10",
        "x <= 0 <= y",
        "x <= 0.5 <= y",
        "x <= 2*y <= 5",
        "x <= 1 - y <= 5",
        "0 <= 2x + 3y <= 10",
        "0 <= x -\n y <= 1",
        "0 <= x\n + y <= 1",
        "0 <= (x\n - y) <= 1",
        "0\n <= x\n <= 1",
        "x\n - y <= 1",
        "1 <= 2 <= 3",
    ],
)
def test_an_ordinary_chain_passes_in_silence(text):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert [own.replace("*", "") for own in constraints(text)] == [text.replace("*", "")]
