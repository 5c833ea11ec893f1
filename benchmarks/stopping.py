"""Run models that may not close, with a time limit and a cap on memory, and see that each ends in time and whole.

A run is whole if `certbp check` gives its certificate the verdict that was reported, if that agrees with the
expected.json beside the model, and if no note says that a proof was given up. The exit status is 1 unless all are.
"""

import argparse
import json
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path
from queue import SimpleQueue

from timing import Confinement, header, row, run

from certbp.reading.models.suffixes import READ, stem_and_format

OVERTIME = 2  # seconds, as promised
LISTED_ERROR = 1e-6  # relative
LOSSES = ("did not end by itself", "no time to check", "rejected", "internal error", "out of memory")
ENDS = ("lower", "upper")


def faults_of(model: Path, reported: dict, checked: dict) -> list[str]:
    faults = [loss for loss in LOSSES if loss in " ".join([*reported.get("notes", []), reported.get("error", "")])]
    if not checked or any(reported.get(key) != checked.get(key) for key in ("status", *ENDS)):
        faults.append("check differs")
    listing = model.with_name("expected.json")
    expected = json.loads(listing.read_text()).get(Path(stem_and_format(model)[0]).name) if listing.exists() else None
    if expected and expected.get("value") is not None:
        value = float(Fraction(str(expected["value"])))
        room = (expected.get("tolerance") or LISTED_ERROR) * max(abs(value), 1)
        lower, upper = (float(Fraction(checked.get(end) or value)) for end in ENDS)
        faults += [] if lower - room <= value <= upper + room else ["excludes the listed value"]
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="models, or folders of them")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--megabytes", type=int, default=4096)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    sys.set_int_max_str_digits(0)  # an exact optimum can have thousands
    listed = (sorted(path.iterdir()) if path.is_dir() else [path] for path in arguments.paths)
    models = [path for paths in listed for path in paths if stem_and_format(path)[1] in READ]
    cores: SimpleQueue[int] = SimpleQueue()
    for core in range(arguments.jobs):
        cores.put(core % (os.cpu_count() or 1))

    def is_whole(model: Path) -> bool:
        confinement, limit = Confinement(cores.get(), arguments.megabytes), arguments.time_limit
        with tempfile.TemporaryDirectory() as folder:
            certbp, path = (sys.executable, "-m", "certbp"), Path(folder, "out.cert.json")
            words = ["certify", model, "-o", path, "--time-limit", limit, "--json"]
            found = run([*certbp, *words], 3 * limit, confinement=confinement)
            checked = run([*certbp, "check", path, "--json"], 10 * limit, confinement=confinement)
            size = path.stat().st_size / 1e6 if path.exists() else 0
        cores.put(confinement.core)
        verdict = json.loads(checked.output or "{}")
        faults = faults_of(model, json.loads(found.output or "{}"), verdict)
        faults += ["late"] * (found.seconds > limit + OVERTIME)
        ends = ("–" if verdict.get(end) is None else f"{float(Fraction(verdict[end])):.8g}" for end in ENDS)
        figures = f"{found.seconds:.1f}", f"{found.megabytes:.0f}", f"{size:.1f}", f"{checked.seconds:.1f}"
        row(model.name, verdict.get("status"), *ends, *figures, ", ".join(faults))
        return not faults

    header("Model", "Status", "Lower", "Upper", "Seconds", "MB of memory", "MB of proof", "Check, s", "Faults")
    with ThreadPoolExecutor(arguments.jobs) as pool:
        whole = list(pool.map(is_whole, models))
    print(f"\n{sum(whole)} of {len(whole)} ended in time and whole.")
    return 0 if all(whole) else 1


if __name__ == "__main__":
    sys.exit(main())
