"""Judging a solver's answer. The search gathers evidence; the verdict is then read off the checked certificate."""

import os
from collections.abc import Mapping
from typing import Any

from flint import fmpq

from ...api.certifying import Number, conclude, make_clock, read_point, start
from ...api.problem import Problem, statement_of
from ...api.tolerance import SOLUTION_TOLERANCE, read_tolerance
from ...exact.rationals import approximate, exact
from ...kernel.errors import InputError
from ...reading.cautions import caution
from ...reading.files import PathLike, naming
from ...reading.objects.loading import held_values, is_library_model, library_statement
from ...reading.solutions.loading import Solution, load_solution
from ...reading.statement import Statement
from ...search.incumbent import Request
from ...search.strategy import new_incumbent
from ...supervision.clock import Clock, OutOfTime
from ..claims import Claim
from ..verdicts import audit
from .evidence import Candidate, Evidence
from .gathering import adopt_neighbour, gather
from .result import SolutionAudit

LibraryModel = Any  # of Pyomo or cvxpy, neither of which is imported for its types
STATED_ERROR = fmpq(1, 10**5)  # relative: a stated objective that is further off is not that of a point to six digits


def audit_solution(
    problem: Problem | PathLike | LibraryModel,
    solution: PathLike | Mapping[Any, Number] | LibraryModel = None,
    *,
    tolerance: Number = SOLUTION_TOLERANCE,
    time_limit: float | None = None,
) -> SolutionAudit:
    """Judge a solver's answer, which is a solution file, a table of values, or a Pyomo or cvxpy model that holds them.

    Such a model may be the problem too, and then needs no `solution`.

    It is confirmed if it misses no constraint, and its objective the proved optimum, by more than the relative
    `tolerance`. It is refuted if it provably does.
    """
    allowed = read_solution_tolerance(tolerance)
    statement = library_statement(problem) if is_library_model(problem) else statement_of(problem)
    solution = problem if solution is None and is_library_model(problem) else solution
    if is_library_model(solution):
        given = Solution(read_point(statement, held_values(solution, statement)))
    elif isinstance(solution, str | os.PathLike):
        given = load_solution(solution, statement)
    elif isinstance(solution, Mapping):
        given = Solution(read_point(statement, solution))
    else:
        raise InputError("solution: expected a file's name, a table of values by name, or a Pyomo or cvxpy model")
    return judge_solution(statement, given, make_clock(time_limit), allowed)


def read_solution_tolerance(value: Any) -> fmpq:
    if (tolerance := read_tolerance(value)) >= 1:
        raise InputError("tolerance: it is relative, so it must be less than 1")
    return tolerance


def judge_solution(problem: Statement, solution: Solution, clock: Clock, tolerance: fmpq) -> SolutionAudit:
    if solution.status is not None:
        found = audit(Claim(problem, status=solution.status, statement=solution.status), clock, tolerance)
        details = (f"The file claims only that the problem is {solution.status}.",)
        return SolutionAudit(found.verdict, found.reason, found.claim, found.certificate, details=details)
    candidate, incumbent = Candidate(problem, solution.point, tolerance), start(problem, Request(), clock)
    local = new_incumbent(problem.model, incumbent.sets, Request(), clock)
    with naming(problem.path):
        try:
            with clock.enforced():
                gather(candidate, incumbent, local)
        except OutOfTime:
            incumbent.note_stop()
        adopt_neighbour(candidate, incumbent, local)
        result = Evidence(candidate, conclude(problem, incumbent)).audit(conclude(problem, local))
    if solution.objective is not None and result.objective is not None:
        _compare_objectives(solution.objective, exact(result.objective), tolerance)
    return result


def _compare_objectives(stated: fmpq, computed: fmpq, tolerance: fmpq) -> None:
    if abs(stated - computed) > max(tolerance, STATED_ERROR) * max(abs(computed), fmpq(1)):
        caution(
            f"the solution file states the objective {approximate(stated)}, but its values give "
            f"{approximate(computed)}. Only the values are judged; the file may be cut short, or for another model"
        )
