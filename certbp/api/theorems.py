"""The paper's results as functions, beyond the global certificates of `certify`."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpq

from ..exact.rationals import fraction
from ..kernel.errors import InputError
from ..kernel.fields import Json
from ..kernel.limits import metered
from ..kernel.problem import WORST_OBJECTIVE
from ..kernel.sets import check_sets
from ..reading.assumptions import symbol_domains, with_domains
from ..reading.documents import as_text
from ..reading.files import PathLike, naming
from ..reading.notation import read
from ..reading.statement import Statement, strict_statement
from ..robust.scenarios import read_multipliers
from ..search.incumbent import Request
from ..supervision.clock import Clock, OutOfTime
from ..supervision.supervisor import supervise
from ..supervision.worker import Services
from .certificate import Certificate
from .certifying import Source, conclude, file_of, read_source, run, send_checkpoints, source_of, start
from .options import Number, Options, make_clock, point_as_texts, read_point
from .problem import Problem, statement_of
from .supervised import result_of

HYPOTHESES_SECONDS = 20  # they only inform, so their search has a time limit by default
_HYPOTHESES = ("slater", "closed_cone", "coercive")
_NOT_FOR_FARKAS = "farkas takes one affine inequality, and linear constraints with no follower"


class Multiplier(NamedTuple):
    """One constraint at one value of its parameters. In the paper's terms, λ⁰ = weight and λⁱ = weight * uⁱ."""

    constraint: str
    row: str  # its name in the certificate
    weight: Fraction
    parameters: dict[str, Fraction]


class Answer(NamedTuple):
    """`holds` is None where undecided. Otherwise the certificate, which the checker has accepted, says why."""

    holds: bool | None
    certificate: Certificate
    multipliers: tuple[Multiplier, ...] = ()


class Relaxation(NamedTuple):
    value: float | None  # from the floating solver: not proved
    certificate: Certificate  # of an exact bound next to it


def _multipliers(certificate: Certificate, listed: list[Json]) -> tuple[Multiplier, ...]:
    model = statement_of(certificate.problem).model
    members = check_sets(model.sets, certificate.to_dict().get("sets", []), "sets")
    return tuple(
        Multiplier(row.source, row.name, fraction(weight), {p: fraction(value) for p, value in at.items()})
        for row, weight, at in read_multipliers(listed, model, members)
    )


def check_point(problem: Problem | PathLike, point: Mapping[Any, Number], *, follower_only: bool = False) -> Answer:
    """Is the point robust feasible (Theorem 5.2)? With `follower_only`: is y a robust solution at x (2.5 and 5.1)?

    Yes comes with the follower's multipliers, where they show it. No comes with an exclusion in the verdict.
    """
    statement = statement_of(problem)
    return result_of(supervise(_check_point, statement, point_as_texts(point), follower_only, clock=Clock()))


def _check_point(services: Services, statement: Statement, point: Mapping[str, str], follower_only: bool) -> Answer:
    from ..search.lower_level.verification import verify_point  # late: it loads numpy

    if follower_only:
        statement = _follower_alone(statement)
    incumbent = start(statement, Request(), services.clock)
    verify_point(incumbent, read_point(statement, point), explain=True)
    certificate = conclude(statement, incumbent)
    if "point" in certificate.to_dict():
        return Answer(
            True, certificate, _multipliers(certificate, certificate.to_dict()["point"].get("multipliers", []))
        )
    return Answer(False if certificate.verdict.exclusions else None, certificate)


def _follower_alone(statement: Statement) -> Statement:
    """Without anything that the leader asks of a point."""
    document = {key: part for key, part in statement.document.items() if key not in ("subject_to", "integer", "binary")}
    if "labels" in document:
        document["labels"] = {key: part for key, part in document["labels"].items() if key != "leader"}
    if WORST_OBJECTIVE in statement.model.variables:
        document["maximize" if statement.model.maximize else "minimize"] = "0"
    return strict_statement(document)


def farkas(system: Problem | PathLike, inequality: Any) -> Answer:
    """Does the affine inequality follow from the problem's robust linear constraints (Theorem 2.2)?

    The problem's objective is ignored. Yes comes with multipliers where they exist, and no with a feasible point.
    """
    given = statement_of(system)
    reading = read(as_text(inequality, "inequality"), given.names, "inequality")
    with metered(len(reading.text)):
        (poly, is_equality), *more = reading.relations()
    kept = {key: value for key, value in given.document.items() if key != "maximize"}
    statement = strict_statement(with_domains(kept | {"minimize": str(poly)}, symbol_domains(inequality)))
    statement._replace(path=given.path).require_continuous("Farkas' lemma (Theorem 2.2)", "; use certify with a bound")
    if is_equality or more or statement.model.follower_variables:
        raise InputError(_NOT_FOR_FARKAS)
    return result_of(supervise(_farkas, statement, clock=Clock()))


def _farkas(services: Services, statement: Statement) -> Answer:
    """Whether the objective is at least 0."""
    from ..search.relaxators.farkas import is_linear_program, prove_by_multipliers  # late: it loads numpy

    if not is_linear_program(statement.model):
        raise InputError(_NOT_FOR_FARKAS)
    request = Request(bound=fmpq(0))
    incumbent = start(statement, request, services.clock)
    if prove_by_multipliers(incumbent) is None:
        certificate = run(statement, request, services.clock, checkpoint=lambda so_far: Answer(None, so_far))
    else:
        certificate = conclude(statement, incumbent)
    verdict, proof = certificate.verdict, certificate.to_dict().get("proof", {})
    if verdict.status == "infeasible" or (verdict.lower is not None and verdict.lower >= 0):
        weights = proof["nodes"][0].get("linear", {})
        scenarios = {f"at{i}": scenario for i, scenario in enumerate(proof.get("scenarios", []), 1)}
        is_their_sum = weights.keys() == scenarios.keys()
        listed = [scenario | {"weight": weights[name]} for name, scenario in scenarios.items() if is_their_sum]
        return Answer(True, certificate, _multipliers(certificate, listed))
    broken = verdict.status == "unbounded" or (verdict.upper is not None and verdict.upper < 0)
    return Answer(False if broken else None, certificate)


def relax_paper(
    problem: Problem | PathLike,
    degree: int,
    *,
    kappa: Number | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
) -> Relaxation:
    """The relaxation (D_k) of Theorem 4.1. With no follower it is Lasserre's, and has a kappa only if one is given."""
    clock, source = make_clock(time_limit), source_of(problem)
    options = Options(degree=degree, kappa=kappa, solver=solver).as_texts()
    return result_of(supervise(_relax_paper, source, options, clock=clock, reads=[source]), file_of(source))


def _relax_paper(services: Services, source: Source, options: Options) -> Relaxation:
    statement = read_source(source)
    return relax(statement, options.request_for(statement), services.clock)


def relax(
    statement: Statement, request: Request, clock: Clock, checkpoint: Callable[[Relaxation], object] = lambda own: own
) -> Relaxation:
    from ..paper.relaxation import solve_relaxation  # late: it loads scipy

    statement.require_continuous("the relaxation (D_k) of Theorem 4.1", "; use certify")
    statement.require_covered("the relaxation (D_k) of Theorem 4.1", "; use certify")
    incumbent, value = start(statement, request, clock), None
    send_checkpoints(statement, incumbent, lambda certificate: checkpoint(Relaxation(None, certificate)))
    with naming(statement.path), incumbent.surviving_faults(), clock.enforced():
        value = solve_relaxation(incumbent)
    return Relaxation(value and statement.sign * value, conclude(statement, incumbent))


def hypotheses(problem: Problem | PathLike, *, time_limit: float | None = HYPOTHESES_SECONDS) -> dict[str, Json]:
    """For `slater`, `closed_cone` and `coercive`: a `status`, a `reason` and a `witness`."""
    clock, source = make_clock(time_limit), source_of(problem)
    ending = supervise(_hypotheses, source, clock=clock, reads=[source])
    return ending.result or _undecided(f"the work {ending.cut_short}")


def _hypotheses(services: Services, source: Source) -> dict[str, Json]:
    statement = read_source(source)
    statement.require_covered("Theorem 4.1, with its hypotheses,", "; certify needs none of them")
    return decide_hypotheses(statement, services.clock)


def decide_hypotheses(
    statement: Statement, clock: Clock, checkpoint: Callable[[dict[str, Json]], object] = lambda found: found
) -> dict[str, Json]:
    if reason := statement.beyond_the_paper:
        return _undecided(reason, "not applicable")
    found: dict[str, Json] = {}

    def so_far() -> dict[str, Json]:
        return _undecided("it was interrupted" if clock.interrupted else "the time limit was reached") | found

    clock.checkpoints.keep(lambda: checkpoint(so_far()))
    from ..paper.coercivity import coercivity  # late: these load scipy
    from ..paper.hypotheses import closed_cone, slater

    incumbent = start(statement, Request(), clock)
    with suppress(OutOfTime), clock.enforced():
        has_slater_point, failure = slater(incumbent)
        found["slater"] = has_slater_point._asdict()
        found["closed_cone"] = closed_cone(incumbent, has_slater_point, failure)._asdict()
        clock.checkpoints.offer()
        found["coercive"] = coercivity(statement.model, clock)._asdict()
    return so_far()


def _undecided(reason: str, status: str = "undecided") -> dict[str, Json]:
    return {name: {"status": status, "reason": reason, "witness": None} for name in _HYPOTHESES}
