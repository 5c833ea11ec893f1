"""A large tree's proof is written as steps, which the kernel checks while the search goes on."""

import json
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import second_checker
from instances import instance
from support import run, stored

import certbp
from certbp.api import certifying
from certbp.api.problem import statement_of
from certbp.kernel.polynomial import Poly
from certbp.proof.lemmas import Lemma, Traced
from certbp.proof.splits import SignSplit
from certbp.proof.writer import Writer
from certbp.search.incumbent import Request
from certbp.search.options import Selection, TimeSlices
from certbp.search.plugin import Plugin
from certbp.search.relaxations.provers import NodeProvers
from certbp.search.relaxations.spatial import Spatial
from certbp.supervision.clock import Clock, OutOfTime


def knapsack(size, height):
    """Its values follow its weights, so its tree is large. With its optimum, by enumeration."""
    draw, names = random.Random(size).randint, [f"x{i}" for i in range(size)]
    weights = np.array([[draw(10, 99) for _ in names] for _ in range(height)])
    values, capacities = weights.sum(axis=0) + [draw(0, 3) for _ in names], weights.sum(axis=1) // 2
    objective, *sums = (" + ".join(f"{c}*{x}" for c, x in zip(row, names, strict=True)) for row in (values, *weights))
    rows = [f"{total} <= {capacity}" for total, capacity in zip(sums, capacities, strict=True)]
    choices = np.arange(2**size)[:, None] >> np.arange(size) & 1
    optimum = (choices @ values)[(choices @ weights.T <= capacities).all(axis=1)].max()
    return certbp.Problem(variables=names, binary=names, maximize=objective, subject_to=rows), int(optimum)


PROBLEM, OPTIMUM = knapsack(14, 4)


def searched(problem=PROBLEM, *plugins, executor=None, **request):
    request = Request(plugins=Selection(added=plugins), **request)
    certificate = certifying.run(statement_of(problem), request, Clock(), executor)
    assert certificate.verdict == certbp.check(certbp.Certificate(certificate.text))
    assert second_checker.check(certificate.text)["status"] == certificate.verdict.status
    return certificate


def steps_of(certificate):
    return certificate.to_dict()["proof"].get("steps", [])


def test_a_large_tree_is_written_as_steps_one_on_a_line_and_each_is_forgotten_after_its_use():
    certificate = searched()
    assert certificate.verdict.lower == certificate.verdict.upper == OPTIMUM and not certificate.notes
    lines = [line.strip(" ,") for line in certificate.text.splitlines()]
    steps = [json.loads(line) for line in lines if line.startswith(('{"name":"s', '{"forget"'))]
    assert steps == steps_of(certificate) and sum("nodes" in step for step in steps) > 3
    live = {step["name"] for step in steps if "name" in step} - {n for step in steps for n in step.get("forget", [])}
    assert live == {node["lemma"] for node in certificate.to_dict()["proof"]["nodes"] if "lemma" in node}


def test_checkpoints_leave_the_certificate_as_it_would_be_without_them():
    assert certbp.certify(PROBLEM).text == searched().text


def test_learnt_clauses_serve_several_steps():
    certificate = searched(certbp.Problem.from_dict(instance("linear 20 1 2")))
    trees = [certificate.to_dict()["proof"], *steps_of(certificate)]
    cited = [node["lemma"] for tree in trees for node in tree.get("nodes", []) if "lemma" in node]
    assert certificate.verdict.status == "optimal" and not certificate.notes and len(set(cited)) < len(cited)


def test_workers_check_steps_too():
    with ThreadPoolExecutor(2) as executor:
        certificate = searched(executor=executor, time_slices=TimeSlices(alone=0, shortest=0.02, longest=0.02))
    assert certificate.verdict.upper == OPTIMUM and steps_of(certificate) and not certificate.notes


class First(Plugin):
    priority, kind, relaxations = 10**6, "relaxator", (Spatial,)


class Stop(First):
    """Stops the search, and says what the tree had proved by then."""

    name = "stop"
    weakest = None

    def process(self, node):
        if self.context.nodes_processed > 200:
            Stop.weakest = node.estimate
            raise OutOfTime


def test_a_stopped_tree_keeps_the_bound_of_its_lowest_open_node():
    verdict = searched(PROBLEM, Stop).verdict
    assert verdict.status == "bounded" and verdict.upper <= -Stop.weakest + 1e-6


class Forger(First):
    name = "forger"

    def process(self, node):
        if self.context.nodes_processed == 20:
            node.offer(Lemma(None, [{"empty": {}}]))


class NoSecondTree(First):
    name, relaxations = "no-second-tree", (NodeProvers,)

    def bound(self, node):
        raise OutOfTime


def test_a_leaf_that_the_kernel_refuses_is_never_reported():
    certificate = searched(PROBLEM, Forger, NoSecondTree)
    assert certificate.verdict.status == "bounded" and "rejected" in " ".join(certificate.notes)
    assert certificate.verdict.upper is not None and certificate.verdict.upper >= OPTIMUM


class Faulty(First):
    name = "faulty"

    def process(self, node):
        if self.context.nodes_processed > 20:
            raise KeyError("oops")


def test_an_internal_error_costs_nothing_that_was_proved(monkeypatch):
    with pytest.raises(KeyError):
        searched(PROBLEM, Faulty)
    monkeypatch.delenv("CERTBP_DEBUG")
    certificate = searched(PROBLEM, Faulty)
    assert certificate.verdict.lower <= OPTIMUM <= certificate.verdict.upper and "oops" in certificate.notes[-1]


def test_an_unused_split_is_left_out_and_the_others_keep_their_names():
    def leaf(*names):
        return Traced(None, [{"empty": dict.fromkeys(names, "1")}], 0, tuple)

    def never_written(_):
        raise AssertionError

    unused, used = SignSplit(Poly.variable("x"), "case1"), SignSplit(Poly.variable("y"), "case2")
    lemma = Lemma(None, [unused, Lemma(None, [never_written]), used, leaf("case2", "L1"), leaf("case2", "L2")])
    assert Writer([], set()).tree(lemma).nodes == [
        {"sign": "y", "name": "case2"},
        {"empty": {"case2": "1", "L1": "1"}},
        {"empty": {"case2": "1", "L2": "1"}},
    ]


def test_statistics_count_what_each_plugin_gave():
    statistics = run("certify", stored("own/whole-answers"), "--statistics", "--json").record["statistics"]
    totals = {column: sum(own[column] for own in statistics["plugins"].values()) for column in ("bounds", "points")}
    assert statistics["nodes"] > 0 and all(totals.values())
    assert "statistics" not in run("certify", stored("own/circle"), "--json").record
    assert "Nodes processed" in run("certify", stored("own/circle"), stored("own/tolls"), "--statistics").out
