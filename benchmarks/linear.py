"""Linear programs side by side with QSopt_ex, and sparse convex quadratic programs, as whole processes.

linear.py FOLDER runs each .mps and .mps.gz in it. If it has an expected.json, with a "value" and a "tolerance" under
each model's name, the proved optimum is compared with that. linear.py --quadratic 2000 runs the seeded family.
"""

import argparse
import gzip
import json
import shutil
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

from instances import QUADRATIC_SHAPES, as_toml, instance
from timing import Confinement, Run, geometric_mean, header, row, run, seconds

SHIFT = 1.0  # seconds added to both times of a ratio, so that start-up does not decide it
PEER = "esolver"


def certify(model: Path, scratch: Path, options: argparse.Namespace) -> tuple[Run, Fraction | None]:
    """The run, and the optimum if it was proved exactly within the limits."""
    certificate = scratch / "out.cert.json"
    certificate.unlink(missing_ok=True)  # or certify would first compare it with the problem
    command = [sys.executable, "-m", "certbp", "certify", model, "-o", certificate, "--json"]
    result = run(command, options.limit, confinement=Confinement(options.core, options.megabytes))
    verdict = json.loads(result.output) if result.succeeded else {}
    return result, Fraction(verdict["lower"]) if verdict.get("status") == "optimal" else None


def solve_with_peer(model: Path, scratch: Path, options: argparse.Namespace) -> Run:
    solution = scratch / "peer.sol"
    solution.unlink(missing_ok=True)
    result = run([PEER, "-O", solution, model], options.limit, confinement=Confinement(options.core, options.megabytes))
    return result._replace(succeeded=result.succeeded and solution.exists() and "OPTIMAL" in solution.read_text())


def outcome(optimum: Fraction | None, expected: dict) -> str:
    if optimum is None:
        return "open"
    if "value" in expected and abs(optimum - expected["value"]) > expected["tolerance"] * max(1, abs(optimum)):
        return f"DIFFERS: {float(optimum):.12g}"
    return "exact"


def compare(folder: Path, scratch: Path, options: argparse.Namespace) -> None:
    """In the mean, a run that fails counts as the time limit."""
    answers = folder / "expected.json"
    expected = json.loads(answers.read_text()) if answers.exists() else {}
    models = sorted([*folder.glob("*.mps"), *folder.glob("*.mps.gz")])[:: options.every]
    if not models or not shutil.which(PEER):
        sys.exit(f"This needs .mps files in {folder}, and QSopt_ex's {PEER}.")
    header("Model", "Result", "certify, s", "MB", "QSopt_ex, s", "Shifted ratio")
    ratios, exact, peer_exact = [], 0, 0
    for path in models:
        name, model = path.name.removesuffix(".gz").removesuffix(".mps"), scratch / "model.mps"
        model.write_bytes(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
        (ours, optimum), peer = certify(model, scratch, options), solve_with_peer(model, scratch, options)
        result = outcome(optimum, expected.get(name, {}))
        own_time = ours.seconds if result == "exact" else options.limit
        ratios.append((SHIFT + own_time) / (SHIFT + (peer.seconds if peer.succeeded else options.limit)))
        exact, peer_exact = exact + (result == "exact"), peer_exact + peer.succeeded
        times = seconds(ours, options.limit), f"{ours.megabytes:.0f}", seconds(peer, options.limit)
        row(name, result, *times, f"{ratios[-1]:.2f}")
    print(f"\nExact: {exact} of {len(models)}, and QSopt_ex {peer_exact}. Geometric mean: {geometric_mean(ratios):.2f}")


def quadratics(size: int, scratch: Path, options: argparse.Namespace) -> None:
    header("Problem", "Result", "certify, s", "MB")
    for name in (f"{shape} {size} {seed}" for shape in QUADRATIC_SHAPES for seed in range(1, options.seeds + 1)):
        (problem := scratch / "problem.toml").write_text(as_toml(instance(name)))
        ours, optimum = certify(problem, scratch, options)
        row(name, outcome(optimum, {}), seconds(ours, options.limit), f"{ours.megabytes:.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--quadratic", type=int, metavar="VARIABLES")
    parser.add_argument("--seeds", type=int, default=1, help="of each quadratic shape")
    parser.add_argument("--every", type=int, default=1, help="run only every so many of the folder's models")
    parser.add_argument("--limit", type=float, default=30, help="seconds for each run")
    parser.add_argument("--megabytes", type=int, default=2048, help="for each run")
    parser.add_argument("--core", type=int, default=0)
    options = parser.parse_args()
    if options.folder is None and options.quadratic is None:
        parser.error("give a folder, --quadratic, or both")
    sys.set_int_max_str_digits(0)
    with tempfile.TemporaryDirectory() as scratch:
        if options.folder:
            compare(options.folder, Path(scratch), options)
        if options.quadratic:
            quadratics(options.quadratic, Path(scratch), options)


if __name__ == "__main__":
    main()
