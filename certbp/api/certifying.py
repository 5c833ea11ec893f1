"""Finding certificates: the way from a problem through the search to the checker."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from flint import fmpq

from ..kernel.errors import InputError, LimitError
from ..kernel.limits import OVER_WORK
from ..reading.documents import number
from ..reading.files import PathLike, naming
from ..reading.statement import Statement
from ..search.incumbent import Incumbent, Progress, Request
from ..search.relaxators.written_squares import offer_written_squares
from ..supervision.clock import Clock
from .certificate import Certificate, certificate_of
from .problem import Problem, statement_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

Number = int | float | str | Fraction
FORMS = ("paper", "unit", "cases", "kkt")
CHECK_SECONDS_PER_TERM = 1e-5  # of the objective, which the checker reads again and evaluates
PADDING_FACTOR, LEAST_PADDED_SIZE = 4, 25_000  # a smaller file already gets about as much work for nothing


def certify(
    problem: Problem | PathLike,
    *,
    bound: Number | None = None,
    point: Mapping[Any, Number] | None = None,
    gap: Number = "1e-6",
    form: str | None = None,
    degree: int | None = None,
    kappa: Number | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    executor: "Executor | None" = None,
) -> Certificate:
    """Search for the global optimum, or with `bound` for a proof of only that bound, or with `point` of that point.

    The certificate holds whatever was proved, which may be nothing. Its `verdict` is the checker's. The workers of
    any `concurrent.futures` `executor` help with a tree that proves hard.
    """
    statement = statement_of(problem)
    request = make_request(statement, bound, point, gap, form, degree, kappa, solver)._replace(progress=progress)
    return run(statement, request, make_clock(time_limit), executor)


def read_point(statement: Statement, point: Mapping[Any, Number]) -> dict[str, fmpq]:
    given, shown = statement.by_name(point, "point"), statement.model.labels.shown
    values = {name: number(value, f"point, {shown(name)}") for name, value in given.items()}
    statement.require_point(values, "point")
    return values


def make_clock(time_limit: float | None) -> Clock:
    if time_limit is not None and (math.isnan(time_limit) or time_limit < 0):
        raise InputError("time limit: expected a number of seconds that is not negative")
    return Clock(time_limit)


def check_options(bound: Number | None, gap: Number, kappa: Number | None, solver: str | None) -> None:
    """As far as that needs no problem."""
    for name, value in (("bound", bound), ("kappa", kappa)):
        if value is not None:
            number(value, name)
    _read_gap(gap)
    _read_solver(solver)


def _read_gap(gap: Number) -> fmpq:
    if (value := number(gap, "gap")) < 0:
        raise InputError("gap: must not be negative")
    return value


def _read_solver(solver: str | None) -> str | None:
    if solver is None:
        return None
    from ..conic.solvers import validate_solver  # late: it loads numpy

    return validate_solver(solver)


def make_request(
    statement: Statement,
    bound: Number | None = None,
    point: Mapping[Any, Number] | None = None,
    gap: Number = "1e-6",
    form: str | None = None,
    degree: int | None = None,
    kappa: Number | None = None,
    solver: str | None = None,
) -> Request:
    """Check the options, and turn values in the problem's own sense into those of the minimised objective."""
    sign, least_degree = statement.sign, max(statement.model.objective.degree, 1)
    if form is not None and form not in FORMS:
        raise InputError(f"form: expected one of {', '.join(FORMS)}")
    if form in ("paper", "unit"):
        statement.require_continuous(f"form: {form}, the identity of Theorem 3.4,", "; leave the form out")
        statement.require_covered(f"form: {form}, the identity of Theorem 3.4,", "; leave the form out")
    if form == "kkt" and not statement.model.follower_variables:
        raise InputError("form: kkt is for the conditions of a follower, and this problem has none; leave the form out")
    if degree is not None and degree < least_degree:
        raise InputError(f"degree: must be at least {least_degree}, to hold the objective")
    request = Request(
        bound=None if bound is None else sign * number(bound, "bound"),
        point=None if point is None else read_point(statement, point),
        gap=_read_gap(gap),
        form=form,
        degree=degree,
        kappa=None if kappa is None else sign * number(kappa, "kappa"),
        solver=_read_solver(solver),
    )
    if request.kappa is not None and request.bound is not None and request.kappa < request.bound:
        raise InputError("kappa: must not be better than the bound")
    return request


def start(statement: Statement, request: Request, clock: Clock) -> Incumbent:
    from ..robust.set_witnesses import set_witnesses  # late, for the start-up time of `check`
    from ..search.strategy import new_incumbent

    with naming(statement.path):
        return new_incumbent(statement.model, set_witnesses(statement.model, clock), request, clock)


def run(statement: Statement, request: Request, clock: Clock, executor: "Executor | None" = None) -> Certificate:
    from ..search.strategy import explain_shortfall, search  # late, for the start-up time of `check`

    clock.set_aside(CHECK_SECONDS_PER_TERM * len(statement.model.objective.terms))
    incumbent, document = start(statement, request, clock), statement.document
    if "follower" not in document and (request.form, request.degree, request.kappa, request.solver) == (None,) * 4:
        offer_written_squares(document.get("minimize") or document["maximize"], incumbent)
    with naming(statement.path):
        search(incumbent, executor)
    explain_shortfall(incumbent)
    if request.point is not None and not incumbent.exclusions:
        from .worst_value import exclude_if_beaten  # late: it loads scipy

        exclude_if_beaten(incumbent, request.point)
    return conclude(statement, incumbent)


def conclude(statement: Statement, incumbent: Incumbent) -> Certificate:
    """The certificate of the incumbent, once the kernel accepts it within its limits. What it refuses is left out."""
    size = 0
    while True:
        certificate = certificate_of(statement, incumbent.parts(), (*incumbent.clock.setbacks, *incumbent.notes), size)
        try:
            reason = certificate.verdict.reason
        except LimitError as error:
            reason = str(error)
        if reason is None:
            return certificate
        if OVER_WORK in reason:
            # A checker allows work in proportion to a file's size, and a short leaf can stand for much arithmetic.
            size = PADDING_FACTOR * max(len(certificate.text), LEAST_PADDED_SIZE)
            continue
        size = 0
        incumbent.note(f"The checker rejected a part of the search's work, which was dropped: {reason}")
        if reason.startswith("exclusions"):
            incumbent.exclusions = []
        elif incumbent.proof is not None and not reason.startswith("point"):
            incumbent.proof = incumbent.lower = None
        elif incumbent.point is not None:
            incumbent.point = incumbent.values = incumbent.upper = None
            incumbent.ray = False
        else:
            raise RuntimeError(incumbent.notes[-1])
