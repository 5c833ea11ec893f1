"""Checking certificates against their requirements. The command, the plugin and the assertion all end in `judge`."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..api.certificate import Certificate, check
from ..api.verdict import proves_something
from ..reading.files import PathLike
from .folders import Found, Paths, find_files
from .jobs import Job, lost, run_jobs
from .requirements import Listings, Requirement
from .results import PROVED, REFUTED, UNDECIDED, Result

if TYPE_CHECKING:
    from concurrent.futures import Executor

LEAST_SHARED_BYTES = 50_000  # a smaller file is checked in about the time that a process takes to start


def is_certificate_name(path: str) -> bool:
    return path.lower().endswith((".cert.json", ".cert.json.gz"))


def judge(
    certificate: Certificate | PathLike,
    requirements: Sequence[Requirement],
    executor: "Executor | None" = None,
    jobs: int | None = None,
) -> Result:
    """The exit status is 0 only if the certificate is valid, proves something and meets every requirement."""
    name = str(certificate)
    if not (isinstance(certificate, Certificate) or os.path.isfile(certificate)):  # a pipe can be read only once
        certificate = Certificate.load(certificate)
    problems = dict.fromkeys(each.loaded_problem() for each in requirements if each.problem is not None)
    for problem in list(problems) or [None]:
        verdict = check(certificate, problem, executor=executor, jobs=jobs)
        if verdict.status == "rejected":
            return Result(name, REFUTED, verdict)
    if unmet := "; ".join(dict.fromkeys(filter(None, (each.unmet(verdict) for each in requirements)))):
        return Result(name, REFUTED, verdict, unmet=unmet)
    nothing_is_wanted = any(each.status == "unknown" for each in requirements)
    return Result(name, PROVED if proves_something(verdict) or nothing_is_wanted else UNDECIDED, verdict)


def check_files(
    paths: Paths, executor: "Executor | None", common: Sequence[Requirement], listings: Listings, jobs: int = 1
) -> list[Result]:
    """Every listed certificate is checked, whatever its name and whether or not it lies among `paths`.

    A lone large one is split into `jobs` shares.
    """

    def wanted(path: str) -> bool:
        return is_certificate_name(path) or os.path.realpath(path) in listings

    def job(file: Found) -> Job:
        listing = listings.get(os.path.realpath(file.path)) if listings else None
        return Job(judge, file, ([*common, *(listing.requirements if listing else ())],))

    files = find_files(paths, wanted if listings else is_certificate_name, "*.cert.json file").files
    reached = {os.path.realpath(file.path) for file in files} if listings else set()
    files += [Found(listing.path) for real, listing in listings.items() if real not in reached]
    if executor is not None and jobs > 1 and len(files) == 1 and _is_large(files[0].path):
        return _in_shares(job(files[0]), executor, min(jobs, os.cpu_count() or jobs))
    return [result for result in run_jobs(list(map(job, files)), executor) if result]


def _is_large(path: str) -> bool:
    return os.path.isfile(path) and os.path.getsize(path) >= LEAST_SHARED_BYTES


def _in_shares(job: Job, executor: "Executor", jobs: int) -> list[Result]:
    from concurrent.futures import BrokenExecutor  # late, for the start-up time of `check`

    try:
        return list(filter(None, run_jobs([job._replace(arguments=(*job.arguments, executor, jobs))], None)))
    except BrokenExecutor:
        return [lost(job.file.path)]


def check_all(paths: Paths, *, executor: "Executor | None" = None) -> list[Result]:
    """Check certificates, and every *.cert.json or *.cert.json.gz under any folder. Results keep their order."""
    return check_files(paths, executor, (), {})
