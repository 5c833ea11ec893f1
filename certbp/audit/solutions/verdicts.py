"""Judging a solver's answer. The search gathers evidence; the verdict is then read off the checked certificate."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from flint import fmpq

from ...api.certificate import Certificate
from ...api.certifying import Source, conclude, file_of, read_source, send_checkpoints, source_of, start
from ...api.options import Number, make_clock, point_as_texts, read_point
from ...api.problem import Problem
from ...api.supervised import result_of
from ...api.tolerance import SOLUTION_TOLERANCE, read_tolerance
from ...exact.rationals import approximate
from ...kernel.errors import InputError
from ...kernel.polynomial import ZERO
from ...reading.cautions import caution
from ...reading.files import PathLike, naming
from ...reading.objects.loading import held_values, is_library_model, library_statement
from ...reading.solutions.answer import Status
from ...reading.solutions.loading import Solution, load_solution
from ...reading.statement import Statement
from ...search.incumbent import Incumbent, Request
from ...search.strategy import new_incumbent
from ...supervision.clock import Clock, OutOfTime
from ...supervision.supervisor import supervise
from ...supervision.worker import Services
from ..claims import Claim
from ..evidence import NO_OPTIMUM
from ..verdicts import WORDS, Audit, audit
from .evidence import Candidate, Evidence
from .gathering import adopt_neighbour, gather
from .misses import objective_value, worst_miss
from .result import SolutionAudit
from .rounding import unrounded_points
from .sizes import magnitude

Wrapping = Callable[[SolutionAudit], object]
LibraryModel = Any  # of Pyomo or cvxpy, neither of which is imported for its types
STATED_ERROR = fmpq(1, 10**5)  # relative: a stated objective that is further off is not that of a point to six digits
_CLAIMS = {
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "unbounded",
    Status.RAY: "unbounded",
    Status.NO_OPTIMUM: NO_OPTIMUM,
}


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
    clock, allowed = make_clock(time_limit), read_solution_tolerance(tolerance)
    solution = problem if solution is None and is_library_model(problem) else solution
    source = library_statement(problem) if is_library_model(problem) else source_of(problem)
    given: str | dict[str, str]
    if is_library_model(solution):
        source = read_source(source)
        given = point_as_texts(held_values(solution, source))
    elif isinstance(solution, str | os.PathLike):
        given = os.fsdecode(solution)
    elif isinstance(solution, Mapping):
        given = point_as_texts(solution)
    else:
        raise InputError("solution: expected a file's name, a table of values by name, or a Pyomo or cvxpy model")
    ending = supervise(_audit_solution, source, given, allowed, clock=clock, reads=[source, given])
    return result_of(ending, file_of(source))


def _audit_solution(services: Services, source: Source, given: str | dict[str, str], tolerance: fmpq) -> SolutionAudit:
    problem = read_source(source)
    solution = load_solution(given, problem) if isinstance(given, str) else Solution(read_point(problem, given))
    return judge_solution(problem, solution, services.clock, tolerance)


def read_solution_tolerance(value: Any) -> fmpq:
    if (tolerance := read_tolerance(value)) >= 1:
        raise InputError("tolerance: it is relative, so it must be less than 1")
    return tolerance


def judge_solution(
    problem: Statement, solution: Solution, clock: Clock, tolerance: fmpq, checkpoint: Wrapping = lambda own: own
) -> SolutionAudit:
    """In this process. `checkpoint` turns an audit into the result of the job that calls it."""
    if (status := solution.status) is not None:
        claim = Claim(problem, status=_CLAIMS[status], statement=_CLAIMS[status])
        return _on_status(status, audit(claim, clock, tolerance, lambda own: checkpoint(_on_status(status, own))))
    printed = Candidate(problem, solution.point, tolerance, solution.errors)
    incumbent = start(problem, Request(), clock)
    local, unrounded = new_incumbent(problem.model, incumbent.sets, Request(), clock), None

    def so_far(certificate: Certificate) -> object:
        return checkpoint(Evidence(printed, certificate).audit(conclude(problem, local.snapshot())))

    send_checkpoints(problem, incumbent, so_far)
    with naming(problem.path):
        try:
            with clock.enforced():
                gather(printed, incumbent, local)
                adopt_neighbour(printed, incumbent, local)
                if printed.errors and not incumbent.was_stopped and _conclusion(printed, incumbent) is None:
                    unrounded = _confirmed_unrounded(printed, solution.objective, incumbent, local)
        except OutOfTime:
            incumbent.note_stop()
            adopt_neighbour(printed, incumbent, local)
        evidence, other = Evidence(unrounded or printed, conclude(problem, incumbent)), conclude(problem, local)
        result = evidence.audit(other) if unrounded is None else evidence.audit_as(printed, other)
    if solution.objective is not None and printed.value is not None:
        _compare_objectives(solution.objective, printed, printed.value)
    return result


def _on_status(status: Status, found: Audit) -> SolutionAudit:
    if status is Status.RAY and found.certificate.verdict.status == "infeasible":
        doubt = "but this solver may mean only that it is unbounded if it is feasible"
        found = found._replace(verdict=WORDS[None], reason=f"{found.reason}, {doubt}")
    details = (f"The file claims only that the problem is {_CLAIMS[status]}.",)
    return SolutionAudit(found.verdict, found.reason, found.claim, found.certificate, details=details)


def _conclusion(candidate: Candidate, incumbent: Incumbent) -> bool | None:
    return Evidence(candidate, conclude(candidate.problem, incumbent)).conclusion().holds


def _confirmed_unrounded(
    printed: Candidate, stated: fmpq | None, incumbent: Incumbent, local: Incumbent
) -> Candidate | None:
    """A point that the file could stand for, and that the incumbent confirms."""
    tried, printed_value = [printed.point], objective_value(incumbent, printed.point)
    for point in unrounded_points(printed, incumbent, local):
        if point in tried:
            continue
        tried.append(point)
        candidate, value = Candidate(printed.problem, point, printed.tolerance), objective_value(incumbent, point)
        if stated is not None and _agrees(stated, printed, printed_value) and not _agrees(stated, candidate, value):
            continue  # the stated objective shows that the solver did not hold this point
        if (miss := worst_miss(incumbent, point, {}, printed.tolerance)) and miss.relative > printed.tolerance:
            continue
        own = new_incumbent(incumbent.model, incumbent.sets, Request(), incumbent.clock)
        gather(candidate, incumbent, own)
        adopt_neighbour(candidate, incumbent, own)
        if _conclusion(candidate, incumbent):
            return candidate
        incumbent.exclusions = []  # they are about this point, and not about the file's
    return None


def _agrees(stated: fmpq, candidate: Candidate, value: fmpq, error: fmpq = ZERO) -> bool:
    """`stated` is in the problem's own sense, and `value` that of the minimised objective."""
    return (
        abs(candidate.problem.sign * stated - value)
        <= max(candidate.tolerance, STATED_ERROR) * magnitude(value) + error
    )


def _compare_objectives(stated: fmpq, printed: Candidate, value: fmpq) -> None:
    if not _agrees(stated, printed, value, printed.value_error):
        caution(
            f"the solution file states the objective {approximate(stated)}, but its values give "
            f"{approximate(printed.problem.sign * value)}. Only the values are judged; "
            "the file may be cut short, or for another model"
        )
