"""Judging a claim. The search gathers evidence; the verdict is then read off the checked certificate alone."""

import os
from collections.abc import Callable
from typing import NamedTuple

from flint import fmpq

from ..api.certificate import Certificate, record_sources
from ..api.certifying import conclude, send_checkpoints, start
from ..api.options import Number, make_clock
from ..api.supervised import result_of
from ..api.tolerance import TOLERANCE, read_tolerance
from ..kernel.fields import Json
from ..reading.files import PathLike, naming
from ..search.incumbent import Request
from ..supervision.clock import Clock
from ..supervision.supervisor import supervise
from ..supervision.worker import Services
from .claims import Claim
from .evidence import Evidence
from .factors import Unjudged
from .gathering import gather, keep_given_proof
from .loading import load_claim
from .proofs import judge_proof

WORDS = {True: "confirmed", False: "refuted", None: "undecided"}


class Audit(NamedTuple):
    verdict: str  # confirmed, refuted or undecided
    reason: str
    claim: str
    certificate: Certificate  # the evidence, which the checker has accepted
    proof: str | None = None  # exact, repaired or invalid, where one came with the claim
    proof_reason: str | None = None
    moved: float | None = None  # the largest change to a Gram entry in a repair

    def to_dict(self) -> Json:
        own = {key: value for key, value in self._asdict().items() if key != "certificate" and value is not None}
        return self.certificate.verdict.to_dict() | own


def audit_claim(path: PathLike, *, time_limit: float | None = None, tolerance: Number = TOLERANCE) -> Audit:
    """Judge the claim in a claim file or a CertSDP.jl certificate, and apart from it the proof that came with it.

    A floating proof may move by `tolerance` times its largest entry, or by its printed precision, and be repaired.
    """
    return supervised_audit(os.fspath(path), make_clock(time_limit), read_tolerance(tolerance))


def supervised_audit(path: str, clock: Clock, tolerance: fmpq) -> Audit:
    return result_of(supervise(_audit_file, path, tolerance, clock=clock, reads=[path]), path)


def _audit_file(services: Services, path: str, tolerance: fmpq) -> Audit:
    return audit(load_claim(path), services.clock, tolerance)


def audit(
    claim: Claim, clock: Clock, tolerance: fmpq, checkpoint: Callable[[Audit], object] = lambda own: own
) -> Audit:
    """In this process. `checkpoint` turns an audit into the result of the job that calls it."""
    claim = claim.minimised()
    incumbent, judgement = start(claim.problem, Request(), clock), None
    unjudged = "the audit stopped before the proof was judged"
    given: Json | None = None  # the claim's own proof, once it is exact
    bound: fmpq | None = None

    def audit_of(certificate: Certificate) -> Audit:
        record_sources(certificate, claim.files)
        holds, reason = Evidence(claim, certificate.verdict).conclusion()
        if claim.terms is not None and judgement is None and holds is not False:
            holds, reason = None, unjudged
        return Audit(WORDS[holds], reason, claim.statement, certificate, *(judgement or ()))

    send_checkpoints(claim.problem, incumbent, lambda certificate: checkpoint(audit_of(certificate)))
    with naming(claim.problem.path):
        with incumbent.surviving_faults(), clock.enforced():
            try:
                judgement = None if claim.terms is None else judge_proof(claim, incumbent, tolerance)
            except Unjudged as obstacle:
                unjudged = f"the proof could not be judged: {obstacle}"
            given, bound = incumbent.proof, incumbent.lower
            if claim.terms is not None and not incumbent.settled:
                clock.checkpoints.offer()
            gather(claim, incumbent)
        if given is not None and bound is not None:
            keep_given_proof(claim, incumbent, given, bound)
        return audit_of(conclude(claim.problem, incumbent))
