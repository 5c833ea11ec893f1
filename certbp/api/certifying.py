"""Finding certificates: the way from a problem through the search to the checker."""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from ..kernel.errors import LimitError
from ..kernel.problem import Model
from ..reading.files import PathLike, naming
from ..reading.statement import Statement, load_statement
from ..search.incumbent import Incumbent, Progress, Request
from ..search.relaxators.written_squares import offer_written_squares
from ..search.statistics import Statistics
from ..supervision.clock import Clock
from ..supervision.supervisor import supervise
from ..supervision.worker import Services
from .certificate import Certificate, certificate_of
from .options import Number, Options, make_clock
from .problem import Problem, statement_of
from .supervised import result_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

Result = TypeVar("Result")
Source = Statement | str  # a problem, or the file that a worker is to read it from
CHECK_SECONDS_PER_TERM = 1e-5  # of the problem, which the checker reads again and evaluates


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
    clock, source = make_clock(time_limit), source_of(problem)
    options = Options(bound, point, gap, form, degree, kappa, solver).as_texts()
    ending = supervise(_certify, source, options, clock=clock, progress=progress, executor=executor, reads=[source])
    if ending.result is None and isinstance(source, Statement) and all(s.member is not None for s in source.model.sets):
        ending = ending._replace(result=certificate_of(source, {"sets": [{} for _ in source.model.sets]}))
    return result_of(ending, file_of(source))


def _certify(services: Services, source: Source, options: Options) -> Certificate:
    statement = read_source(source)
    request = options.request_for(statement)._replace(progress=services.progress)
    return run(statement, request, services.clock, services.executor)


def source_of(problem: Problem | PathLike) -> Source:
    """A file is left for the worker to read, so that the time limit covers it."""
    return os.fsdecode(problem) if isinstance(problem, str | os.PathLike) else statement_of(problem)


def read_source(source: Source) -> Statement:
    return load_statement(source) if isinstance(source, str) else source


def file_of(source: Source) -> str | None:
    return source if isinstance(source, str) else source.path


def start(statement: Statement, request: Request, clock: Clock) -> Incumbent:
    from ..robust.set_witnesses import set_witnesses  # late, for the start-up time of `check`
    from ..search.strategy import new_incumbent

    with naming(statement.path):
        return new_incumbent(statement.model, set_witnesses(statement.model, clock), request, clock)


def send_checkpoints(statement: Statement, incumbent: Incumbent, result: Callable[[Certificate], object]) -> None:
    """From now on the supervisor gets the `result` of the incumbent's certificate, as that improves."""
    clock, seconds = incumbent.clock, _seconds_to_check(statement.model)
    clock.set_aside(seconds)
    incumbent.sends_checkpoints = True
    clock.checkpoints.keep(lambda: result(conclude(statement, incumbent.snapshot())), seconds)


def _seconds_to_check(model: Model) -> float:
    """Of a certificate with a point and no proof."""
    polys = [model.objective, *(row.poly for row in model.rows.values())]
    return CHECK_SECONDS_PER_TERM * sum(len(poly.terms) for poly in polys)


def run(
    statement: Statement,
    request: Request,
    clock: Clock,
    executor: "Executor | None" = None,
    checkpoint: Callable[[Certificate], object] = lambda certificate: certificate,
    statistics: Statistics | None = None,
) -> Certificate:
    """The whole search, in this process. `checkpoint` turns a certificate into the result of the job that calls it.

    The plugins' calls are counted in `statistics`.
    """
    from ..search.strategy import explain_shortfall, search  # late, for the start-up time of `check`

    incumbent, document = start(statement, request, clock), statement.document
    incumbent.statistics = statistics or Statistics()
    send_checkpoints(statement, incumbent, checkpoint)
    with naming(statement.path), incumbent.surviving_faults():
        if "follower" not in document and (request.form, request.degree, request.kappa, request.solver) == (None,) * 4:
            offer_written_squares(document.get("minimize") or document["maximize"], incumbent)
        search(incumbent, executor)
        explain_shortfall(incumbent)
        if request.point is not None and not incumbent.exclusions:
            from .worst_value import exclude_if_beaten  # late: it loads scipy

            exclude_if_beaten(incumbent, request.point)
    return conclude(statement, incumbent)


def conclude(statement: Statement, incumbent: Incumbent) -> Certificate:
    """The certificate of the incumbent, once the kernel accepts it within its limits. What it refuses is left out."""
    with incumbent.clock.checkpoints.checking():
        return _accepted(statement, incumbent)


def _accepted(statement: Statement, incumbent: Incumbent) -> Certificate:
    while True:
        notes = (*incumbent.clock.setbacks, *incumbent.notes)
        certificate = certificate_of(statement, incumbent.parts(), notes, receipts=incumbent.receipts)
        try:
            reason = certificate.verdict.reason
        except LimitError as error:
            reason = str(error)
        if reason is None:
            return certificate
        incumbent.note_rejection(reason)
        if reason.startswith("exclusions"):
            incumbent.exclusions = []
        elif incumbent.proof is not None and not reason.startswith("point"):
            incumbent.drop_proof()
        elif incumbent.point is not None:
            incumbent.point = incumbent.values = incumbent.upper = None
            incumbent.ray = False
        else:
            raise RuntimeError(incumbent.notes[-1])
