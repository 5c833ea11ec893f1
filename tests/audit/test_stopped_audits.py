"""A time limit can strike between any two lines. What an audit says then is as true as what it says at its end."""

import sys
from itertools import count

import pytest
from support import write

from certbp import Problem
from certbp.api.problem import statement_of
from certbp.api.tolerance import SOLUTION_TOLERANCE, read_tolerance
from certbp.audit.solutions import gathering
from certbp.audit.solutions.verdicts import judge_solution
from certbp.reading.solutions.loading import load_solution
from certbp.supervision.clock import Clock, OutOfTime

TOLERANCE = read_tolerance(SOLUTION_TOLERANCE)
FOLLOWER = {"variables": ["y"], "maximize": "y", "subject_to": ["0 <= y <= x - 1666"]}
PROBLEM = Problem(variables=["x"], maximize="x", subject_to=["0 <= 3*x <= 5000"], follower=FOLLOWER)


def stopped_audits(problem, solution):
    """One for each line of the gathering that a whole audit runs, stopped as it first gets there."""
    statement, passed = statement_of(problem), set()
    given, outer = load_solution(solution, statement), sys.gettrace()

    def at_line(frame, event, _):
        if event == "line" and (place := (frame.f_lineno, frame.f_back.f_lineno)) not in passed:
            passed.add(place)
            raise OutOfTime  # which also ends the tracing
        return at_line

    for stops in count():
        if len(passed) < stops:
            return
        sys.settrace(lambda frame, *_: at_line if frame.f_code.co_filename == gathering.__file__ else None)
        try:
            found = judge_solution(statement, given, Clock(), TOLERANCE)
        finally:
            sys.settrace(outer)
        yield found


class CountingClock(Clock):
    """It expires once it has been read so many times."""

    def __init__(self, readings):
        super().__init__()
        self.readings = readings

    @property
    def remaining(self):
        self.readings -= 1
        return 100 if self.readings > 0 or self._overtime_end else 0


def test_a_bound_alone_does_not_refute_that_a_model_is_unbounded_if_it_is_feasible():
    rows = ["7*x + 11*y + 13*z == 30", "x >= 0", "y >= 0", "z >= 0"]  # no whole numbers meet them
    statement = statement_of(Problem(variables=[*"xyz"], integer=[*"xyz"], minimize="x + y + z", subject_to=rows))
    given = load_solution(write("m.sol", "Unbounded - objective value 0\n"), statement)
    audits = [judge_solution(statement, given, CountingClock(2**k), TOLERANCE) for k in range(8)]
    assert {found.verdict for found in audits} == {"undecided"}
    assert any(found.certificate.verdict.status == "bounded" for found in audits)


@pytest.mark.parametrize(
    ("x", "y", "verdict"),
    [("1666.6667", "0.66666667", "confirmed"), ("1666.6667", "0.5", "refuted"), ("1667", "1", "refuted")],
)
def test_every_state_of_a_solutions_audit_is_true(x, y, verdict):
    solution = write("m.sol", f"Optimal - objective value {x}\n 0 x {x} 0\n 1 y {y} 0\n")
    audits = list(stopped_audits(PROBLEM, solution))
    assert {found.verdict for found in audits} == {"undecided", verdict} and audits[-1].verdict == verdict
    for found in audits:
        assert "did not accept" not in found.reason
        assert verdict == "refuted" or not found.certificate.verdict.exclusions
