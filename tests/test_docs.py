"""Every example in the README and the manual is run, in the order in which its page gives it."""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from searching import searched
from support import ROOT, STORED, run, write

import certbp

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def console(block):
    for session in block.split("$ ")[1:]:
        command, _, expected = session.partition("\n")
        program, *words = shlex.split(command)
        outcome = run(*words)
        shown = outcome.out + outcome.err
        assert program == "certbp" and doctest.OutputChecker().check_output(expected, shown, doctest.ELLIPSIS), shown


def python(block, names):
    if "distributed" in block:
        pytest.importorskip("distributed")
    test = doctest.DocTestParser().get_doctest(block, names, "example", None, 0)
    results = doctest.DocTestRunner().run(test, clear_globs=False)
    names.update(test.globs)
    assert results.attempted and not results.failed


def plugin(block):
    """A module of a folder in search/, whose one plugin must give something on a small integer problem."""
    names = {"__name__": "certbp.search.branching.example", "__package__": "certbp.search.branching"}
    exec(block, names)
    (added,) = (own for own in names.values() if getattr(own, "__module__", None) == names["__name__"])
    rows = ["0 <= a <= 9", "0 <= b <= 9", "5*a + 7*b <= 38", "7*a - 3*b <= 17"]
    problem = certbp.Problem(variables=["a", "b"], integer=["a", "b"], maximize="3*a + 4*b", subject_to=rows)
    found = searched(problem, added=[added], without=["local-points", "easy-point"])
    counts = found.counts[added.name]
    assert found.verdict.lower == found.verdict.upper == 22 and counts.branchings + counts.points


def shell(block):
    """These install, or run for minutes, so only what they name is looked up. Their own tests run the scripts."""
    for program, target, *_ in (shlex.split(line, comments=True) for line in block.splitlines()):
        if program == "make":
            assert f"\n{target}:" in (ROOT / "Makefile").read_text()
        else:
            assert (program, target) == ("pip", "install") or (ROOT / target).exists()


def workflow(block):
    (command,) = re.findall(r"(?:run|entry): certbp (.*)", block)
    assert run(*shlex.split(command), *([STORED / "robust/budget.cert.json"] if "entry" in block else [])).status == 0


def settings(block):
    write("pytest.ini", block)
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "certificates/bilevel"], capture_output=True, text=True
    )
    assert "30 passed" in result.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page):
    os.symlink(STORED, "certificates")
    names = {}
    for language, block in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8")):
        if language == "toml":
            name = write(block.partition("\n")[0].removeprefix("# "), block)
            assert f"certbp certify {name}" in page.read_text(encoding="utf-8") or certbp.Problem.load(name).variables
        elif language == "lp":
            write(block.partition("\n")[0].removeprefix("\\ "), block)
        elif language == "sol":
            write(block.partition("\n")[0].removeprefix("# "), block)
        elif language == "json":
            assert certbp.check(certbp.Certificate(block)).status == "optimal"
        elif language == "python":
            plugin(block)
        elif language == "pycon":
            python(block, names)
        elif language:
            {"console": console, "sh": shell, "yaml": workflow, "ini": settings}[language](block)
    for target in re.findall(r"\]\(([^)#]+)", re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))):
        assert (page.parent / target).exists(), target


def test_the_limits_are_as_documented():
    table = dict(re.findall(r"\| `(\w+)` \| ([\d,]+) \|", (ROOT / "docs/problem-files.md").read_text(encoding="utf-8")))
    assert table == {name: f"{value:,}" for name, value in certbp.Limits()._asdict().items()}


@pytest.mark.parametrize("words", [["bilevel.py", "linear 2 1 1"], ["polynomial.py", "dense 2 1", "--no-peers"]])
def test_the_benchmarks_run(words):
    script, *options = words
    result = subprocess.run(
        [sys.executable, Path(ROOT, "benchmarks", script), *options, "--repeats", "1"], capture_output=True, text=True
    )
    assert result.returncode == 0 and options[0] in result.stdout and "failed" not in result.stdout
