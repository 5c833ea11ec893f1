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
from ...reading.cautions import caution
from ...reading.files import PathLike, naming
from ...reading.objects.loading import held_values, is_library_model, library_statement
from ...reading.solutions.answer import Status
from ...reading.solutions.loading import Solution, load_solution
from ...reading.statement import Statement
from ...search.incumbent import Incumbent, Request
from ...search.strategy import new_incumbent
from ...supervision.clock import Clock
from ...supervision.supervisor import supervise
from ...supervision.worker import Services
from ..claims import Claim
from ..evidence import NO_OPTIMUM
from ..verdicts import WORDS, Audit, audit
from .ambiguity import Ambiguity
from .evidence import Candidate, Evidence, neighbour_of
from .gathering import adopt_neighbour, gather, gather_in_favour
from .misses import objective_value, worst_miss
from .result import SolutionAudit
from .rounding import unrounded_points

Wrapping = Callable[[SolutionAudit], object]
LibraryModel = Any  # of Pyomo or cvxpy, neither of which is imported for its types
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
    ambiguity = Ambiguity(solution.errors, solution.unlisted)
    printed = Candidate(problem, solution.point, tolerance, ambiguity, solution.objective)
    incumbent = start(problem, Request(), clock)
    local = new_incumbent(problem.model, incumbent.sets, Request(), clock)

    def so_far(certificate: Certificate) -> object:
        return checkpoint(Evidence(printed, certificate).audit(neighbour_of(local.snapshot())))

    send_checkpoints(problem, incumbent, so_far)
    evidence = None  # the check of a large model takes as long as its search, so it is not repeated
    with naming(problem.path):
        with incumbent.surviving_faults(), clock.enforced():
            gather(printed, incumbent, local)
            adopt_neighbour(printed, incumbent, local)
            if solution.errors and not incumbent.was_stopped:
                found = _evidence(printed, incumbent)
                is_decided = found.conclusion().holds is not None
                evidence = found if is_decided else _confirmed_unrounded(printed, incumbent, local)
        if evidence is None:
            if incumbent.was_stopped:
                adopt_neighbour(printed, incumbent, local)
            evidence = _evidence(printed, incumbent)
        other = neighbour_of(local)
        result = evidence.audit(other) if evidence.candidate is printed else evidence.audit_as(printed, other)
    _compare_objectives(printed)
    return result


def _on_status(status: Status, found: Audit) -> SolutionAudit:
    proved = found.certificate.verdict
    if status is Status.RAY and found.verdict == WORDS[False] and proved.point is None and proved.near is None:
        doubt = "but this solver may mean only that it is unbounded if it is feasible"
        found = found._replace(verdict=WORDS[None], reason=f"{found.reason}, {doubt}")
    details = (f"The file claims only that the problem is {_CLAIMS[status]}.",)
    return SolutionAudit(found.verdict, found.reason, found.claim, found.certificate, details=details)


def _evidence(candidate: Candidate, incumbent: Incumbent) -> Evidence:
    return Evidence(candidate, conclude(candidate.problem, incumbent))


def _confirmed_unrounded(printed: Candidate, incumbent: Incumbent, local: Incumbent) -> Evidence | None:
    """For a point that the file could stand for, and that the incumbent confirms."""
    tried, fits_printed = [printed.point], printed.fits_stated(objective_value(incumbent, printed.point))
    unlisted = Ambiguity(unlisted=printed.ambiguity.unlisted)
    for point in unrounded_points(printed, incumbent, local):
        if point in tried:
            continue
        tried.append(point)
        candidate = Candidate(printed.problem, point, printed.tolerance, unlisted, printed.stated)
        if fits_printed and not candidate.fits_stated(objective_value(incumbent, point)):
            continue  # the stated objective shows that the solver did not hold this point
        if (miss := worst_miss(incumbent, point, unlisted, printed.tolerance)) and miss.relative > printed.tolerance:
            continue
        own = new_incumbent(incumbent.model, incumbent.sets, Request(), incumbent.clock)
        gather_in_favour(candidate, incumbent, own)
        adopt_neighbour(candidate, incumbent, own)
        if (evidence := _evidence(candidate, incumbent)).conclusion().holds:
            return evidence
    return None


def _compare_objectives(printed: Candidate) -> None:
    stated, value, error = printed.stated, printed.value, printed.value_error
    if stated is not None and value is not None and error is not None and not printed.fits_stated(value, error):
        caution(
            f"the solution file states the objective {approximate(stated)}, but its values give "
            f"{approximate(printed.problem.sign * value)}. Only the values are judged; "
            "the file may be cut short, or for another model"
        )
