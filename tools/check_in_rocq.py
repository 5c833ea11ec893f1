"""Export certificates, compile each file on its own with coqc, and report the CPU time that Rocq takes.

    python tools/check_in_rocq.py certificates [--limit SECONDS]

Fails if a certificate is unreadable or rejected, or if Rocq rejects an export, runs out of time, or assumes anything
but the standard library's axioms. A certificate that the export does not cover is counted, and is no failure.
"""

import argparse
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from certbp import Certificate, InputError
from certbp.api.certificate import export_of

STANDARD_AXIOMS = {
    "ClassicalDedekindReals.sig_not_dec",
    "ClassicalDedekindReals.sig_forall_dec",
    "FunctionalExtensionality.functional_extensionality_dep",
    "classic",
}
BOUNDS = {"lower_bound", "upper_bound", "infeasible"}  # the theorems that a certificate's proof may become
QUICK = 10  # CPU seconds, within which most exports should compile


class Compiled(NamedTuple):
    complaint: str  # empty if Rocq accepts the file
    seconds: float
    output: str


class Outcome(NamedTuple):
    status: str  # accepted, failed or refused
    summary: str
    holds_proof: bool = False
    theorems: tuple[str, ...] = ()  # that Rocq accepts
    seconds: float = 0


def coqc(folder: Path, name: str, text: str, limit: int = 600) -> Compiled:
    """Compile `text` as the module `name`. It may require the modules compiled in the folder before it."""
    (folder / f"{name}.v").write_text(text, "utf-8")
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        ["coqc", "-noglob", f"{name}.v"],
        cwd=folder,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (limit, limit)),
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    complaint = (done.stderr.strip() or f"stopped after {seconds:.0f} CPU seconds") if done.returncode else ""
    return Compiled(complaint, seconds, done.stdout)


def axioms(output: str) -> set[str]:
    """All that `Print Assumptions` lists, which includes each definition for which a check was switched off."""
    return set(re.findall(r"^\S+", output, re.MULTILINE)) - {"Axioms:"}


def check(path: Path, limit: int) -> Outcome:
    try:
        certificate = Certificate.load(path)
        verdict = certificate.verdict
    except InputError as error:
        return Outcome("failed", str(error).removeprefix(f"{path}: "))
    if verdict.status == "rejected":
        return Outcome("failed", str(verdict))
    holds_proof = "proof" in certificate.to_dict()
    try:
        exported = export_of(certificate, "rocq")
    except InputError as refusal:
        return Outcome("refused", str(refusal).removeprefix(f"{path}: "), holds_proof)
    with tempfile.TemporaryDirectory() as folder:
        compiled = coqc(Path(folder), "proof", exported.text, limit)
    if compiled.complaint:
        return Outcome("failed", compiled.complaint[-400:], holds_proof)
    found = axioms(compiled.output)
    if not (found and found <= STANDARD_AXIOMS):
        return Outcome("failed", f"its axioms are {sorted(found)}", holds_proof)
    summary = "; ".join([f"{' and '.join(exported.theorems)} in {compiled.seconds:.1f} s", *exported.omitted])
    return Outcome("accepted", summary, holds_proof, exported.theorems, compiled.seconds)


def certificates_at(path: Path) -> list[Path]:
    return sorted([*path.rglob("*.cert.json"), *path.rglob("*.cert.json.gz")]) if path.is_dir() else [path]


def report(outcomes: list[Outcome]) -> None:
    counts = Counter(outcome.status for outcome in outcomes)
    print(", ".join(f"{counts[status]} {status}" for status in ("accepted", "failed", "refused")))
    proofs = [outcome for outcome in outcomes if outcome.holds_proof]
    print(f"Rocq accepts {sum(not BOUNDS.isdisjoint(proof.theorems) for proof in proofs)} of {len(proofs)} bounds")
    if times := [outcome.seconds for outcome in outcomes if outcome.status == "accepted"]:
        quick = sum(seconds < QUICK for seconds in times)
        print(f"CPU seconds: median {statistics.median(times):.1f}, most {max(times):.1f}, {quick} under {QUICK}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="+", type=Path, help="certificates, or folders of *.cert.json[.gz]")
    parser.add_argument("--limit", type=int, default=600, help="CPU seconds for each file")
    arguments = parser.parse_args()
    if shutil.which("coqc") is None:
        parser.error("coqc is not installed; `make coq` installs it")
    paths = [path for given in arguments.paths for path in certificates_at(given)]
    outcomes = []
    for path in paths:
        outcomes.append(outcome := check(path, arguments.limit))
        print(f"{path}: {outcome.status}: {outcome.summary}", flush=True)
    report(outcomes)
    statuses = {outcome.status for outcome in outcomes}
    return 0 if "accepted" in statuses and "failed" not in statuses else 1


if __name__ == "__main__":
    sys.exit(main())
