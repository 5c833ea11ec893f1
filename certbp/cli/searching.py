"""What `certify` and `relax` do for each problem, be it alone or one of several."""

import math
from argparse import Namespace
from collections.abc import Sequence
from typing import NamedTuple

from ..api.certificate import Certificate
from ..api.certifying import run
from ..api.options import Options
from ..api.theorems import Relaxation, relax
from ..api.verdict import checked_of
from ..ci.results import PROVED, UNDECIDED
from ..kernel.fields import Json
from ..reading.files import naming
from ..reading.statement import Statement, load_statement
from ..report.words import worst_case_words
from ..search.statistics import Statistics, statistics_json
from ..supervision.worker import Services
from .answers import Answer, answer, plain_answer
from .arguments import parse_point
from .output import require_writable
from .saving import Saved


class Searched(NamedTuple):
    """All that a command needs from its worker, so that the problem itself need not come back."""

    certificate: Certificate
    answer: Answer
    is_decided: bool  # whether the certificate answers what was asked
    sources: Sequence[str]  # the files that were read
    remarks: Sequence[str]  # of the reader; in text, these have been warnings
    fields: Json  # the command's own, for --json
    statistics: Statistics | None = None  # if they were asked for

    def notes(self, saved: Saved) -> list[str]:
        return [*self.certificate.notes, *filter(None, [saved.note])]

    def record(self, saved: Saved) -> Json:
        verdict = self.certificate.verdict
        notes = [*self.remarks, *worst_case_words(checked_of(verdict)), *self.notes(saved)]
        counts = {} if self.statistics is None else {"statistics": statistics_json(self.statistics)}
        return verdict.to_dict() | self.fields | counts | {"certificate": saved.path, "notes": notes}


def options_of(arguments: Namespace) -> Options:
    point = None if arguments.point is None else parse_point(arguments.point)
    method = (arguments.form, arguments.degree, arguments.kappa, arguments.solver)
    return Options(arguments.bound, point, arguments.gap, *method)


def certify_file(services: Services, path: str, target: str, arguments: Namespace, is_in_batch: bool) -> Searched:
    """A job for the supervisor."""
    statement = load_statement(path, arguments.aux)
    with naming(path if is_in_batch else None):
        require_writable(target, statement.files)
        request = options_of(arguments).request_for(statement)._replace(progress=services.progress)
    statistics = Statistics() if arguments.statistics else None

    def searched(certificate: Certificate) -> Searched:
        found = answer(statement, request, certificate.verdict)
        is_decided = found.status != UNDECIDED
        return Searched(certificate, found, is_decided, statement.files, _remarks(statement), {}, statistics)

    return searched(run(statement, request, services.clock, services.executor, searched, statistics))


def relax_file(services: Services, arguments: Namespace) -> Searched:
    """A job for the supervisor."""
    statement, degree = load_statement(arguments.problem, arguments.aux), arguments.degree
    if arguments.output is not None:
        require_writable(arguments.output, statement.files)
    request = Options(degree=degree, kappa=arguments.kappa, solver=arguments.solver).request_for(statement)

    def searched(relaxation: Relaxation, has_ended: bool = False) -> Searched:
        value, certificate = relaxation
        found = plain_answer(certificate.verdict, UNDECIDED if certificate.verdict.status == "unknown" else PROVED)
        value = value if value is not None and math.isfinite(value) else None
        if value is not None:
            found.lines.append(f"The floating value of (D_{degree}) is {value:.6f} (unproved).")
        fields = {"value": value, "value_is": "unproved", "degree": degree}
        is_decided = found.status == PROVED and has_ended
        return Searched(certificate, found, is_decided, statement.files, _remarks(statement), fields)

    return searched(relax(statement, request, services.clock, searched), has_ended=not services.clock.expired)


def _remarks(statement: Statement) -> Sequence[str]:
    return statement.origin.remarks if statement.origin else ()
