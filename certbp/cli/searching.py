"""What `certify` does for each problem, be it alone or one of several."""

from argparse import Namespace

from ..api.certificate import Certificate
from ..api.certifying import make_request
from ..api.verdict import checked_of
from ..kernel.fields import Json
from ..reading.statement import Statement
from ..report.words import worst_case_words
from ..search.incumbent import Request
from .arguments import parse_point
from .saving import Saved


def request_for(statement: Statement, arguments: Namespace) -> Request:
    point = None if arguments.point is None else parse_point(arguments.point)
    options = (arguments.gap, arguments.form, arguments.degree, arguments.kappa, arguments.solver)
    return make_request(statement, arguments.bound, point, *options)


def notes_of(certificate: Certificate, saved: Saved) -> list[str]:
    return [*certificate.notes, *filter(None, [saved.note])]


def record_of(statement: Statement, certificate: Certificate, saved: Saved, extra: Json) -> Json:
    remarks = statement.origin.remarks if statement.origin else ()  # in text, these have been warnings
    notes = [*remarks, *worst_case_words(checked_of(certificate.verdict)), *notes_of(certificate, saved)]
    return certificate.verdict.to_dict() | extra | {"certificate": saved.path, "notes": notes}
