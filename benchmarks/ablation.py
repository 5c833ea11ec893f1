"""Leave out one plugin at a time, and count what is lost.

Each problem is run once with all plugins. If that closes it, it is run again without each plugin that was called. Every
run is a fork of this process, which has loaded everything, and is measured and capped in CPU seconds, with the check of
its certificate. The search counts its effort in predicted seconds, so the load on the machine changes nothing.
"""

import argparse
import json
import math
import os
import pkgutil
import random
import resource
import signal
import sys
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib import import_module
from itertools import zip_longest
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy is loaded

from folder import problem_files
from timing import geometric_mean, header, row

from certbp.api.certifying import conclude, start
from certbp.reading.statement import load_statement
from certbp.search.incumbent import Request
from certbp.search.options import Selection
from certbp.search.registry import registered
from certbp.search.statistics import statistics_json
from certbp.search.strategy import search
from certbp.supervision.clock import Clock

SHIFT = 0.1  # seconds, added to both times of a ratio, so that the noise in tiny runs does not count
SLOWDOWN, LEAST_CAP = 5, 3  # a run without a plugin is lost after this many times the baseline, or this many seconds
MOST_NAMED = 4  # lost problems, in a row of the table
SEARCHING_LAYERS = ("search", "robust", "sos", "conic", "nlp", "lp")
BASELINE = ""  # in place of the name of the plugin that is left out


class Run(NamedTuple):
    problem: str
    without: str
    cap: int
    is_closed: bool = False
    status: str = "capped"
    seconds: float = math.inf
    plugins: dict[str, dict] | None = None  # the statistics


def searched(job: Run) -> Run:
    started, statement = time.process_time(), load_statement(job.problem)
    selection = Selection(without=(job.without,) if job.without else ())
    incumbent = start(statement, Request(plugins=selection), Clock())
    search(incumbent)
    status = conclude(statement, incumbent).verdict.status
    plugins = None if job.without else statistics_json(incumbent.statistics)["plugins"]
    return job._replace(
        is_closed=incumbent.settled, status=status, seconds=time.process_time() - started, plugins=plugins
    )


def in_a_fork(job: Run) -> Run:
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        try:
            resource.setrlimit(resource.RLIMIT_CPU, (job.cap, job.cap))
            signal.alarm(60 + 20 * job.cap)  # for a run that waits, and so uses no CPU
            try:
                result = searched(job)
            except Exception as error:
                result = job._replace(status=f"error: {error!r}"[:200])
            with open(writer, "w") as pipe:
                json.dump(result, pipe)
        finally:
            os._exit(0)
    os.close(writer)
    with open(reader) as pipe:
        answer = pipe.read()
    _, ending = os.waitpid(child, 0)
    return job if ending else Run(*json.loads(answer))


class Results:
    """Kept in a file, one run on a line, so that a benchmark can be stopped and taken up again."""

    def __init__(self, path: Path, workers: int) -> None:
        self.path, self.workers = path, workers
        lines = path.read_text().splitlines() if path.exists() else []
        self.known = {run[:3]: run for run in (Run(**json.loads(line)) for line in lines)}

    def of(self, jobs: list[Run]) -> list[Run]:
        missing = [job for job in jobs if job[:3] not in self.known]
        with ProcessPoolExecutor(self.workers, get_context("fork")) as pool:
            for count, run in enumerate(pool.map(in_a_fork, missing), 1):
                self.known[run[:3]] = run
                with self.path.open("a") as file:
                    print(json.dumps(run._asdict()), file=file)
                print(f"{count}/{len(missing)} {name_of(run)} {run.without}: {run.status}", file=sys.stderr)
        return [self.known[job[:3]] for job in jobs]

    def ablated(self, baselines: list[Run]) -> list[Run]:
        """Every run on these problems that left out a plugin, those of earlier commands too."""
        problems = {run.problem for run in baselines}
        return [run for run in self.known.values() if run.without and run.problem in problems]


def name_of(run: Run) -> str:
    path = Path(run.problem)
    return f"{path.parent.name}/{path.stem}"


def ablations(name: str, baselines: list[Run], options: argparse.Namespace) -> list[Run]:
    """Where the plugin gave something comes first in its sample, since a problem is most likely lost there."""
    called = [run for run in baselines if run.is_closed and name in (run.plugins or {})]
    random.Random(options.seed).shuffle(called)
    if options.slowest_first:
        called.sort(key=lambda run: -run.seconds)
    called.sort(key=partial(gave_nothing, name))
    sample = called[: options.per_plugin]
    return [Run(run.problem, name, max(math.ceil(SLOWDOWN * run.seconds), LEAST_CAP)) for run in sample]


def ablate(baselines: list[Run], results: Results, options: argparse.Namespace) -> None:
    """In rounds of one problem for each plugin, so that a benchmark that is cut short has treated them alike."""
    optional = [name for name, plugin in sorted(registered().items()) if not plugin.is_required]
    samples = [ablations(name, baselines, options) for name in optional if name in (options.only or optional)]
    for jobs in zip_longest(*samples):
        decided = {run.without for run in results.ablated(baselines) if options.until_lost and not run.is_closed}
        results.of([job for job in jobs if job is not None and job.without not in decided])


def gave_nothing(name: str, run: Run) -> bool:
    counts = (run.plugins or {})[name]
    return not any(counts[column] for column in ("bounds", "cuts", "branchings", "points"))


def print_table(baselines: list[Run], runs: list[Run]) -> None:
    baseline = {run.problem: run for run in baselines}
    by_plugin: dict[str, list[Run]] = defaultdict(list)
    for run in runs:
        by_plugin[run.without].append(run)
    print(f"{sum(run.is_closed for run in baselines)} of {len(baselines)} problems close with all plugins.\n")
    header("Left out", "Called on", "Gave on", "Run on", "Lost", "No longer exact", "Time ratio", "Lost problems")
    for name, own in sorted(by_plugin.items()):
        called = [run for run in baselines if name in (run.plugins or {})]
        kept, lost = [run for run in own if run.is_closed], [name_of(run) for run in own if not run.is_closed]
        inexact = sum(run.status == "bounded" != baseline[run.problem].status for run in kept)
        ratios = [(run.seconds + SHIFT) / (baseline[run.problem].seconds + SHIFT) for run in kept]
        ratio = f"{geometric_mean(ratios):.2f}" if ratios else "-"
        gave = sum(not gave_nothing(name, run) for run in called)
        named = ", ".join(lost[:MOST_NAMED]) + (", ..." if lost[MOST_NAMED:] else "")
        row(name, *map(str, (len(called), gave, len(own), len(lost), inexact)), ratio, named)
    never = sorted(registered().keys() - {name for run in baselines for name in run.plugins or {}})
    print("\nThe ratio is the geometric mean over the problems that still close. Above 1, the plugin saves time.")
    print(f"Never called: {', '.join(never) or 'none'}.")


def load_everything() -> None:
    """What the search imports late, so that no run pays for it."""
    for layer in SEARCHING_LAYERS:
        for module in pkgutil.walk_packages(import_module(f"certbp.{layer}").__path__, f"certbp.{layer}."):
            import_module(module.name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", nargs="+", type=Path, help="problem files, or folders of them")
    parser.add_argument("--results", type=Path, default=Path("ablation.jsonl"), help="delete it when the code changes")
    parser.add_argument("--cap", type=int, default=10, help="CPU seconds for a run with all plugins (default: 10)")
    parser.add_argument("--sample", type=int, help="take only so many problems, at random")
    parser.add_argument("--per-plugin", type=int, help="leave each plugin out on at most so many problems")
    parser.add_argument(
        "--only", nargs="+", choices=sorted(registered()), metavar="PLUGIN", help="leave out only these"
    )
    parser.add_argument("--slowest-first", action="store_true", help="for plugins that can win only time")
    parser.add_argument("--until-lost", action="store_true", help="stop with a plugin at the first problem lost")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    paths = problem_files(options.problems)
    if options.sample is not None:
        paths = sorted(random.Random(options.seed).sample(paths, min(options.sample, len(paths))))
    load_everything()
    results = Results(options.results, options.jobs)
    baselines = results.of([Run(str(path), BASELINE, options.cap) for path in paths])
    ablate(baselines, results, options)
    print_table(baselines, results.ablated(baselines))


if __name__ == "__main__":
    main()
