"""Gzipped certificates in folders, and one large certificate on several cores."""

import json
import os
import shutil
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from pathlib import Path

import pytest
from support import run

import certbp
from certbp.ci.checking import check_files


def stream(forged=None):
    leaf = {"linear": {"L1": "1"}}
    steps = [{"name": f"s{i}", "bound": "2" if i == forged else "1", "nodes": [leaf]} for i in range(1000)]
    proof = {"form": "cases", "bound": "1", "steps": steps, "nodes": [{"lemma": "s0"}]}
    problem = {"variables": ["x"], "minimize": "x", "subject_to": ["x >= 1"]}
    return certbp.Certificate(json.dumps({"format": "certbp", "version": 3, "problem": problem, "proof": proof}))


class Counting(ThreadPoolExecutor):
    calls = 0

    def submit(self, *arguments):
        self.calls += 1
        return super().submit(*arguments)


def test_a_gzipped_forgery_fails_its_folder(pytester):
    os.mkdir("proofs")
    stream().save("proofs/good.cert.json.gz")
    assert run("check", "proofs").status == 0
    stream(forged=7).save("proofs/bad.cert.json.gz")
    assert run("check", "proofs").status == 1
    pytester.runpytest("--certbp", "proofs").assert_outcomes(passed=1, failed=1)


@pytest.mark.parametrize("forged", [None, 7])
def test_jobs_give_the_verdict_of_one_core(forged):
    stream(forged).save("p.cert.json")
    alone, shared = run("check", "p.cert.json", "--json"), run("check", "p.cert.json", "--json", "--jobs", "2")
    assert (shared.status, shared.record) == (alone.status, alone.record)
    assert alone.status == (forged is not None)


def test_a_lone_large_certificate_is_split():
    stream().save("p.cert.json")
    with Counting() as executor:
        (result,) = check_files(["p.cert.json"], executor, (), {}, jobs=2)
    assert (result.exit_status, executor.calls) == (0, min(2, os.cpu_count()))


def test_a_worker_that_dies_leaves_no_verdict():
    class Dying(ThreadPoolExecutor):
        def submit(self, *_):
            future = Future()
            future.set_exception(BrokenExecutor())
            return future

    stream().save("p.cert.json")
    (result,) = check_files(["p.cert.json"], Dying(), (), {}, jobs=2)
    assert result.verdict is None and "a worker died" in result.error


def test_workers_must_find_the_caller_s_file():
    class Elsewhere(ThreadPoolExecutor):
        def submit(self, *arguments):
            shutil.copy("good", "p.cert.json")
            return super().submit(*arguments)

    stream().save("good")
    stream(forged=7).save("p.cert.json")
    with Elsewhere() as executor, pytest.raises(certbp.InputError, match="another file"):
        certbp.check(Path("p.cert.json"), executor=executor, jobs=1)
