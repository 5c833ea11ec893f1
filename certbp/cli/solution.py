"""The command `audit` with `--solution`."""

from argparse import Namespace
from functools import partial
from typing import NamedTuple

from flint import fmpq

from ..api.certificate import Certificate
from ..api.options import make_clock
from ..api.supervised import result_of
from ..api.tolerance import SOLUTION_TOLERANCE
from ..audit.solutions.result import SolutionAudit
from ..audit.solutions.verdicts import judge_solution, read_solution_tolerance
from ..ci.results import PROVED, REFUTED, UNDECIDED
from ..kernel.errors import InputError
from ..reading.solutions.loading import load_solution
from ..reading.statement import load_statement
from ..report.text import lines_text
from ..supervision.supervisor import supervise
from ..supervision.worker import Services
from .output import emit, require_writable
from .saving import Saved, store
from .stopping import stopping_gently

_EXIT_STATUSES = {"confirmed": PROVED, "refuted": REFUTED, "undecided": UNDECIDED}


class _Judged(NamedTuple):
    audit: SolutionAudit
    remarks: list[str]  # of the readers; in text, these have been warnings

    @property
    def certificate(self) -> Certificate:
        return self.audit.certificate


def run_solution_audit(arguments: Namespace) -> int:
    if len(arguments.files) > 1 or len(arguments.solution) > 1:
        raise InputError("--solution: give one model and one solution file")
    (model,), (path,), output = arguments.files, arguments.solution, arguments.output
    tolerance = read_solution_tolerance(SOLUTION_TOLERANCE if arguments.tolerance is None else arguments.tolerance)
    clock, files = make_clock(arguments.time_limit), [model, path, arguments.aux]
    with stopping_gently(clock):
        audit, remarks = result_of(supervise(_judge, arguments, tolerance, clock=clock, reads=files), model)
        is_decided = audit.verdict != "undecided"
        saved = Saved(None) if output is None else store(audit.certificate, output, decided=is_decided, clock=clock)
    notes = [*audit.certificate.notes, *filter(None, [saved.note])]
    if arguments.json:
        notes = [*remarks, *notes]
        fields = {"file": model, "solution": path, "certificate": saved.path}
        emit(audit.to_dict() | fields | ({"notes": notes} if notes else {}))
    else:
        print(audit)
        if closing := [*notes, *filter(None, [saved.path and f"Certificate: {saved.path}"])]:
            print(lines_text(closing))
    return _EXIT_STATUSES[audit.verdict]


def _judge(services: Services, arguments: Namespace, tolerance: fmpq) -> _Judged:
    (model,), (path,) = arguments.files, arguments.solution
    problem = load_statement(model, arguments.aux)
    solution = load_solution(path, problem)
    if arguments.output is not None:
        require_writable(arguments.output, [*problem.files, path])
    judged = partial(_Judged, remarks=[*(problem.origin.remarks if problem.origin else ()), *solution.remarks])
    return judged(judge_solution(problem, solution, services.clock, tolerance, judged))
