"""The commands that search for one certificate: certify, relax and demo."""

import os
import sys
from argparse import Namespace
from pathlib import Path

from ..api.certificate import Certificate, check
from ..api.certifying import certify
from ..api.options import make_clock
from ..api.problem import Problem
from ..api.supervised import result_of
from ..ci.results import PROVED, UNDECIDED
from ..reading.models.suffixes import stem_and_format
from ..report.text import lines_text
from ..search.statistics import statistics_text
from ..supervision.supervisor import supervise
from .batch import pool_for
from .output import emit, require_writable
from .progress import ProgressLine
from .saving import Saved, save, store
from .searching import Searched, certify_file, relax_file
from .stopping import stopping_gently

_EXAMPLE = Path(__file__).parent.parent / "examples" / "paper-4-3.toml"


def run_certify(arguments: Namespace) -> int:
    path, *more = arguments.files
    if more or os.path.isdir(path):
        from .certify_many import certify_many  # late, for the start-up time with one problem

        return certify_many(arguments)
    clock = make_clock(arguments.time_limit)
    output = f"{Path(stem_and_format(path)[0]).name}.cert.json" if arguments.output is None else arguments.output
    job = (certify_file, path, output, arguments, False)
    with stopping_gently(clock):
        with ProgressLine() as line, pool_for(arguments.jobs, works_too=True) as pool:
            progress = line if sys.stderr.isatty() else None
            ending = supervise(*job, clock=clock, progress=progress, executor=pool, reads=[path, arguments.aux])
        searched = result_of(ending, path)
        saved = store(searched.certificate, output, decided=searched.is_decided, clock=clock)
    return _report(arguments, searched, saved)


def run_relax(arguments: Namespace) -> int:
    clock, path, output = make_clock(arguments.time_limit), arguments.problem, arguments.output
    with stopping_gently(clock):
        searched = result_of(supervise(relax_file, arguments, clock=clock, reads=[path, arguments.aux]), path)
        saved = (
            Saved(None)
            if output is None
            else store(searched.certificate, output, decided=searched.is_decided, clock=clock)
        )
    return _report(arguments, searched, saved)


def _report(arguments: Namespace, searched: Searched, saved: Saved) -> int:
    if arguments.json:
        emit(searched.record(saved))
    else:
        written = [f"Certificate: {saved.path}"] if saved.path else []
        print(lines_text([*searched.answer.lines, *searched.notes(saved), *written]))
        if searched.statistics is not None:
            print(f"\n{statistics_text(searched.statistics)}")
    return searched.answer.status


def run_demo(arguments: Namespace) -> int:
    if arguments.output is not None:
        require_writable(arguments.output, [])
    problem = Problem.load(_EXAMPLE)
    found = certify(problem, form="unit")
    if arguments.output is not None:
        save(found, arguments.output)
    verdict = check(Certificate(found.text), problem)
    if arguments.json:
        emit(verdict.to_dict())
    else:
        print(f"{found.show()}\n\nChecked again from the certificate's text: {verdict.status}.")
    return PROVED if verdict.status == "optimal" else UNDECIDED
