"""Time reading and checking, in this process, at a usual size and at ten times that size."""

import json
import time
from collections.abc import Callable

from instances import as_toml, instance
from timing import header, row

import certbp


def problem_file(size: int) -> str:
    return as_toml(instance(f"chain {size}"))


def many_terms(size: int) -> str:
    return certbp.certify(certbp.Problem.loads(problem_file(size)), bound=1).text


def many_cases(size: int) -> str:
    """x^2 >= 0, proved afresh on each of many intervals."""
    nodes = [node for k in range(size) for node in ({"sign": f"{k} - x"}, {"linear": {}})] + [{"linear": {}}]
    proof = {"form": "cases", "bound": "0", "nodes": nodes}
    return json.dumps(
        {"format": "certbp", "version": 1, "problem": {"variables": ["x"], "minimize": "x^2"}, "proof": proof}
    )


def check(text: str) -> None:
    if certbp.check(certbp.Certificate(text)).status != "bounded":
        raise RuntimeError("the certificate was not accepted")


def quickest(job: Callable[[str], object], text: str) -> float:
    times = []
    for _ in range(3):
        started = time.process_time()
        job(text)
        times.append(time.process_time() - started)
    return min(times)


if __name__ == "__main__":
    header("Job", "Usual, kB", "Usual, s", "Ten times, s", "Ratio")
    for title, make, job, size in (
        ("Read a problem", problem_file, certbp.Problem.loads, 300),
        ("Check one long identity", many_terms, check, 300),
        ("Check a deep tree", many_cases, check, 2000),
    ):
        small, large = (quickest(job, make(count)) for count in (size, 10 * size))
        row(title, len(make(size)) // 1000, f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}")
