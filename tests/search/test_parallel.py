"""One tree on several workers: every kind of tree gives one valid proof, whatever becomes of the workers."""

import multiprocessing
import os
import pickle
import threading
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache
from itertools import combinations

import pytest
from flint import fmpq
from instances import as_toml, instance
from searching import searched, started
from support import run, write

import certbp
from certbp.api.certifying import conclude
from certbp.api.problem import statement_of
from certbp.cli.pool import Pool
from certbp.search.heuristics.local import LocalPoints
from certbp.search.options import Selection, TimeSlices
from certbp.search.parallel import coordinator
from certbp.search.strategy import search

PAIRS = list(combinations(range(5), 2))
ITEMS = list(enumerate([(14, 4), (13, 3), (15, 6), (9, 2), (11, 5)]))  # each one's value and weight
PROBLEMS = {
    "clauses": instance("linear 12 0 3"),
    "pairs": instance("pricing 14 1"),
    "integers": {
        "variables": [f"n{i}" for i in range(7)],
        "integer": [f"n{i}" for i in range(7)],
        "maximize": "213*n0 + 1928*n1 + 1111*n2 + 2345*n3 + 923*n4 + 1517*n5 + 641*n6",
        "subject_to": [
            "223*n0 + 1924*n1 + 1117*n2 + 2339*n3 + 931*n4 + 1511*n5 + 647*n6 <= 5000",
            *(f"0 <= n{i} <= 3" for i in range(7)),
        ],
    },
    "definitions": {
        "variables": [f"n{i}" for i in range(5)],
        "integer": [f"n{i}" for i in range(5)],
        "minimize": " + ".join(f"({3 + i}*n{i} - {5 + j}*n{j} + {7 * j - 9 * i}/2)^2" for i, j in PAIRS),
        "subject_to": ["11*n0 + 17*n1 + 23*n2 + 29*n3 + 35*n4 == 200", *(f"-9 <= n{i} <= 9" for i in range(5))],
    },
    "scenarios": {
        "variables": ["a", "b", "c"],
        "integer": ["a", "b", "c"],
        "maximize": "7*a + 9*b + 8*c",
        "subject_to": [
            "a + 3*u*b + 2*u^2*c - 30*u^3 <= 17",
            "c + 2*u*a + u^2*b - 25*u^3 <= 14",
            "a >= 0",
            "b >= 0",
            "c >= 0",
        ],
        "uncertainty": [{"parameters": ["u"], "box": [[0, 2]]}],
    },
    "answers": {
        "variables": [f"x{i}" for i, _ in ITEMS],
        "binary": [f"x{i}" for i, _ in ITEMS],
        "minimize": " + ".join(f"{value}*y{i}" for i, (value, _) in ITEMS),
        "subject_to": [" + ".join(f"x{i}" for i, _ in ITEMS) + " <= 2"],
        "follower": {
            "variables": [f"y{i}" for i, _ in ITEMS],
            "binary": [f"y{i}" for i, _ in ITEMS],
            "maximize": " + ".join(f"{value}*y{i}" for i, (value, _) in ITEMS),
            "subject_to": [
                " + ".join(f"{weight}*y{i}" for i, (_, weight) in ITEMS) + " <= 10",
                *(f"x{i} + y{i} <= 1" for i, _ in ITEMS),
            ],
        },
    },
}


# With slices of one step, so that nearly every node travels, and with no loan ever overdue.
AT_ONCE = TimeSlices(alone=0, shortest=0, longest=0, coordinator=0, overdue=1e9)


def shared(name, executor, **choices):
    return searched(certbp.Problem.from_dict(PROBLEMS[name]), executor, **{"time_slices": AT_ONCE} | choices)


class InStep(Executor):
    """Waits for each call, so that the workers take part however slowly they start. Calls go round `executors`."""

    _max_workers = 2

    def __init__(self, *executors):
        self.executors, self.tasks, self.reports = executors, [], []

    def submit(self, function, task):
        self.tasks.append(task)
        future = Future()
        try:
            self.reports.append(self.answer(function, task))
            future.set_result(self.reports[-1])
        except Exception as error:
            future.set_exception(error)
        return future

    def answer(self, function, task):
        return self.executors[task.number % len(self.executors)].submit(function, task).result()

    @property
    def closed(self):
        return sum(report.closed for report in self.reports)


@pytest.fixture
def threads():
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        yield first, second


@cache
def alone(name):
    verdict = certbp.certify(certbp.Problem.from_dict(PROBLEMS[name])).verdict
    assert verdict.status == "optimal"
    return verdict.lower


def proved(name, executor, failing=False):
    certificate = shared(name, executor).certificate
    assert (certificate.verdict.status, certificate.verdict.lower) == ("optimal", alone(name))
    assert [note.startswith("A worker failed") for note in certificate.notes] == [True] * failing
    return certificate


@pytest.mark.parametrize("name", PROBLEMS)
def test_each_kind_of_tree_is_joined_into_one_proof(name, threads):
    executor = InStep(*threads)
    proof = proved(name, executor).to_dict()["proof"]
    assert executor.closed > 0
    assert name != "definitions" or proof["let"]
    if name in ("scenarios", "clauses"):  # what one worker learns reaches the other
        first, second = {report.author for report in executor.reports}
        assert {first, second} <= {page.author for task in executor.tasks for page in task.bulletin}
    if name == "scenarios":  # the proof lists some that a worker found
        assert any("name" in scenario for scenario in proof["scenarios"])


class PointsInWorkers(LocalPoints):
    def process(self, node):
        if self.context.worker_id:
            super().process(node)


def test_a_workers_plugins_are_the_requests_and_its_points_and_counts_come_back(threads):
    executor, expected = InStep(*threads), alone("integers")
    result = shared("integers", executor, added=[PointsInWorkers], without=["reduced-costs", "fixed-point"])
    assert executor.tasks[0].best.upper != -expected and result.verdict.lower == expected
    theirs = [report.statistics.plugins for report in executor.reports]
    found = sum(counts["local-points"].points for counts in theirs if "local-points" in counts)
    assert result.counts["local-points"].points == found > 0 and "reduced-costs" not in result.counts


def test_free_running_threads():
    with ThreadPoolExecutor(3) as executor:
        proved("clauses", executor)


def test_spawned_processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        executor = InStep(processes)
        proved("integers", executor)
    assert executor.closed > 0


def test_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        executor = InStep(*(client.get_executor(workers=[address]) for address in client.nthreads()))
        proved("clauses", executor)
        assert executor.closed > 0 and len({report.author for report in executor.reports}) == 2
        proved("pairs", client.get_executor())


def test_a_worker_that_dies_is_replaced_and_its_nodes_are_done_again():
    class Deadly(InStep):
        def answer(self, function, task):
            return pool.submit(os._exit, 1).result() if task.number == 4 else super().answer(function, task)

    with Pool(1) as pool:
        executor = Deadly(pool)
        proved("clauses", executor, failing=True)
    assert len({report.author for report in executor.reports}) == 2 and not multiprocessing.active_children()


@pytest.mark.parametrize("name", ["clauses", "scenarios"])
def test_a_lost_report_loses_no_lemma_that_later_ones_use(name, threads):
    class Forgetful(InStep):
        def answer(self, function, task):
            report = super().answer(function, task)
            if task.number % 3 == 2:
                raise BrokenExecutor
            return report

    proved(name, Forgetful(threads[0]), failing=True)


def test_a_worker_whose_point_is_false_is_not_believed(threads):
    class Lying(InStep):
        def answer(self, function, task):
            report = super().answer(function, task)
            witness = {"values": dict.fromkeys(certbp.Problem.from_dict(PROBLEMS["clauses"]).variables, "-1")}
            return report._replace(best=report.best._replace(upper=fmpq(-(10**6)), witness=witness))

    proved("clauses", Lying(*threads), failing=True)


def test_a_worker_that_would_build_another_tree_takes_no_part(threads):
    class Altering(InStep):
        def answer(self, function, task):
            recipe = pickle.loads(task.recipe)
            other = recipe.request._replace(plugins=Selection(without=("basis-search",)))
            return super().answer(function, task._replace(recipe=pickle.dumps(recipe._replace(request=other))))

    executor = Altering(*threads)
    assert "another version" in proved("clauses", executor, failing=True).notes[0]
    assert not executor.reports and len(executor.tasks) <= coordinator.MOST_FAILURES


def test_an_executor_that_is_shut_down(threads):
    threads[0].shutdown()
    proved("clauses", threads[0], failing=True)


class Stalling(InStep):
    """Keeps every loan after the first few, and never answers."""

    def submit(self, function, task):
        if task.number < 6:
            return super().submit(function, task)
        self.stalled = Future()
        return self.stalled


def test_nodes_that_never_come_back_are_done_here(threads):
    executor = Stalling(*threads)
    proved("clauses", executor)
    assert executor.stalled.cancelled()


def test_an_interruption_leaves_lent_nodes_as_an_enclosure(threads):
    problem = certbp.Problem.from_dict(PROBLEMS["integers"])
    incumbent = started(problem, time_slices=AT_ONCE)

    class Interrupting(Stalling):
        def submit(self, function, task):
            incumbent.clock.interrupted = task.number >= 7
            return super().submit(function, task)

    search(incumbent, Interrupting(*threads))
    certificate = conclude(statement_of(problem), incumbent)
    assert ["interrupted" in note for note in certificate.notes] == [True]
    assert certificate.verdict.lower <= alone("integers") < certificate.verdict.upper


def test_the_command_leaves_no_worker_behind():
    outcome = run("certify", write("p.toml", as_toml(PROBLEMS["clauses"])), "--jobs", "3", "--json")
    assert (outcome.status, outcome.record["notes"]) == (0, [])
    assert not multiprocessing.active_children() and not any("pool" in t.name for t in threading.enumerate())


def test_an_easy_problem_is_not_shared(threads):
    executor = InStep(*threads)
    with_workers = shared("clauses", executor, time_slices=TimeSlices(alone=1e9)).certificate
    assert with_workers.text == shared("clauses", None).certificate.text and not executor.tasks


def test_a_task_does_not_carry_the_callers_progress_function(threads):
    executor, seen = InStep(*threads), []
    shared("answers", executor, progress=lambda p: seen.append(p))
    assert seen and pickle.loads(executor.tasks[0].recipe).request.progress is None
