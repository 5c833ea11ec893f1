"""Time and memory of checking a long stream of steps: on one core, on several, and with a receipt for each step.

The tree of a given certificate is cut into steps, which are repeated until the stream has the wanted number of nodes.
Each check is a process of its own. Times are by the clock, so the machine should be idle.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import header, row

import certbp
from certbp.api.certificate import certificate_of
from certbp.api.problem import statement_of
from certbp.kernel.bound import setting_of
from certbp.kernel.fields import Json
from certbp.kernel.lifting import Generator
from certbp.kernel.nodes import Answer, Branch, Sign
from certbp.kernel.receipts import check_step
from certbp.kernel.sets import check_sets
from certbp.kernel.setting import Setting
from certbp.kernel.trees import walk_proof

NODES_IN_A_STEP = 300


def stated(assumption: Generator) -> str:
    return "tight" if assumption.is_equality else f"{assumption.poly} {'>' if assumption.is_strict else '>='} 0"


def cut_into_steps(setting: Setting, proof: Json) -> Iterator[Json]:
    """Of a proof that is one tree. The last step, `s1`, is its root."""
    (tree,) = walk_proof(setting, proof, "proof")
    visits, assumed, nodes = list(tree.walk()), {0: {}}, {0: []}
    for visit, node in zip(visits, proof["nodes"], strict=True):
        assumed[visit.number] = assumed[visit.parent] | {g.name: stated(g) for g in visit.case.generators}
        name = {"name": visit.node.cases[0].generators[0].name} if isinstance(visit.node, Sign | Answer) else {}
        nodes[visit.number] = [node | name]
    for visit in reversed(visits):  # so each parent gets its last child first
        own = nodes.pop(visit.number)
        if not visit.parent or (isinstance(visit.node, Branch) and len(own) >= NODES_IN_A_STEP):
            yield {"name": f"s{visit.number}", "bound": proof["bound"], "assume": assumed[visit.number], "nodes": own}
            if cited := [node["lemma"] for node in own if "lemma" in node]:
                yield {"forget": cited}
            own = [{"lemma": f"s{visit.number}"}]
        nodes[visit.parent][1:1] = own


def measured(path: Path, jobs: int) -> tuple[float, float]:
    """Seconds, and the megabytes of the largest process."""
    started = time.perf_counter()
    # A small process stands between, as a child that is forked from this process starts with this one's peak.
    report = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    report += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    command = [sys.executable, "-c", report, sys.executable, "-m", "certbp", "check", str(path), f"--jobs={jobs}"]
    peak = subprocess.run(command, check=True, capture_output=True).stdout
    return time.perf_counter() - started, int(peak) / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("certificate", type=Path, help="whose proof is one tree, with no steps or lemmas")
    parser.add_argument("--nodes", type=int, nargs="+", default=[50_000, 500_000])
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--keep", type=Path, help="a folder for the streams")
    arguments = parser.parse_args()
    given = certbp.Certificate.load(arguments.certificate)
    document, statement = given.to_dict(), statement_of(given.problem)
    proof, witnesses = document["proof"], document.get("sets", [])
    setting = setting_of(statement.model, proof, "proof", check_sets(statement.model.sets, witnesses, "sets"))
    steps = list(cut_into_steps(setting, proof))
    lines, proving = [json.dumps(step, separators=(",", ":")) for step in steps], [s for s in steps if "name" in s]
    receipts = [check_step(setting, line, proving) for line, step in zip(lines, steps, strict=True) if "name" in step]
    header("Nodes", "MB of text", "One core, s", "Its memory, MB", f"{arguments.jobs} cores, s", "With receipts, s")
    with tempfile.TemporaryDirectory() as folder:
        for wanted in arguments.nodes:
            copies = -(-wanted // len(proof["nodes"]))
            stream = {"steps": [*lines, '{"forget":["s1"]}'] * (copies - 1) + lines, "nodes": [{"lemma": "s1"}]}
            made = certificate_of(statement, {"sets": witnesses, "proof": proof | stream}, receipts=receipts)
            made.save(path := Path(arguments.keep or folder, f"{wanted}.cert.json.gz"))
            started = time.perf_counter()
            if made.verdict.status == "rejected":
                sys.exit(made.verdict.reason)
            spared, (alone, memory) = time.perf_counter() - started, measured(path, 1)
            figures = len(made.text) / 1e6, alone, memory, measured(path, arguments.jobs)[0], spared
            row(f"{copies * len(proof['nodes']):,}", *(f"{figure:.2f}" for figure in figures))


if __name__ == "__main__":
    main()
