"""The first line answers what was asked."""

import math
import warnings

import pytest
from support import run, stored, write

from certbp.cli.output import print_own_warnings_plainly
from certbp.cli.progress import progress_text
from certbp.search.incumbent import Progress

MINIMUM_2, MAXIMUM_102 = stored("robust/literal-identity"), stored("bilevel/pineda-morales-2018")


@pytest.mark.parametrize(
    ("problem", "options", "status", "first"),
    [
        (MINIMUM_2, "", 0, "optimal: the global optimum is exactly 2"),
        (MINIMUM_2, "--bound 1", 0, "proved: the optimum is at least 1"),
        (MINIMUM_2, "--bound 3", 1, "refuted: the objective is below 3 at a feasible point"),
        (MAXIMUM_102, "--bound 103", 0, "proved: the optimum is at most 103"),
        (MAXIMUM_102, "--bound 101", 1, "refuted: the objective is above 101 at a feasible point"),
        (MINIMUM_2, "--point x=0,y=0", 0, "proved: the point is optimal"),
        (MINIMUM_2, "--point x=0,y=1", 1, "refuted: the point is not feasible"),
        (MINIMUM_2, "--point x=1,y=1", 1, "refuted: the point is not optimal: a feasible point beats its value 4"),
        (MINIMUM_2, "--point x=0,y=0 --bound 1", 0, "proved: the point is feasible, and the optimum is at least 1"),
        (MINIMUM_2, "--point x=0,y=0 --bound 3", 1, "refuted: the objective is below 3 at a feasible point"),
    ],
)
def test_the_first_line_is_the_answer(problem, options, status, first):
    outcome = run("certify", problem, *options.split())
    assert (outcome.status, outcome.out.splitlines()[0]) == (status, first)


@pytest.mark.parametrize(
    ("options", "first"),
    [
        ("", "undecided: nothing is proved about the optimum"),
        ("--bound 1", "undecided: whether the optimum is at least 1"),
        ("--point x=1,y=1", "undecided: whether the point is optimal"),
    ],
)
def test_an_undecided_run_says_so_first(options, first):
    problem = write("p.toml", 'variables = ["x", "y"]\nminimize = "x^3 + y"\nsubject_to = ["x^2 + y^2 == 2"]')
    outcome = run("certify", problem, "--time-limit", "0", *options.split())
    assert (outcome.status, outcome.out.splitlines()[0]) == (3, first)


@pytest.mark.parametrize(("objective", "status"), [("x^2", "fails"), ("-x^2", "holds")])
def test_inspect_says_that_minus_f_is_meant(objective, status):
    outcome = run("inspect", write("p.toml", f'variables = ["x"]\nmaximize = "{objective}"'))
    assert f"{status}; the objective f is maximised, so -f is meant" in outcome.out


@pytest.mark.parametrize(
    ("lower", "upper", "shown"),
    [
        (1, 2.5, "lower 1, upper 2.5, gap 60%"),
        (-math.inf, 2, "lower -, upper 2, gap -"),
        (1, math.inf, "lower 1, upper -, gap -"),
        (-math.inf, math.inf, "lower -, upper -, gap -"),
    ],
)
def test_progress_shows_each_bound_on_its_own_side(lower, upper, shown):
    assert progress_text(Progress(1000, 2, lower, upper)) == f"nodes 1,002, open 2, {shown}"


def test_a_warning_of_certbps_own_is_one_plain_line():
    outcome = run("certify", write("p.toml", 'variables = ["x"]\nminimize = "(x - 4.949999999999999)^2"'), "--json")
    (line,) = outcome.err.splitlines()
    assert outcome.record["status"] == "optimal" and line.startswith("certbp: warning: p.toml: minimize: 4.9499")


def test_other_warnings_stay_as_they_are(capsys):
    with pytest.warns(UserWarning, match="another library"):
        print_own_warnings_plainly()
        warnings.warn("of another library", stacklevel=1)
    assert capsys.readouterr().err == ""
