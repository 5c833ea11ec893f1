"""Output that cannot be written, names that a terminal would obey, and reports that outlive their run."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, STORED, run, write

CERTIFICATE = STORED / "robust/paper-4-3.unit.cert.json"
COMMAND = [sys.executable, "-m", "certbp"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}
needs_full_disk = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs pipes, signals and odd file names")


def started(*words, **streams):
    streams = {"stderr": subprocess.PIPE} | streams
    return subprocess.run([*COMMAND, *map(str, words)], text=True, env=ENVIRONMENT, timeout=60, **streams)


@needs_full_disk
@pytest.mark.parametrize(
    "words",
    [["check", CERTIFICATE], ["export", CERTIFICATE, "--to", "rocq"], ["show", "none", "--json"], ["--version"]],
)
def test_a_full_disk_gets_a_plain_message(words):
    with open("/dev/full", "w") as full:
        result = started(*words, stdout=full)
    assert result.returncode == 2
    assert result.stderr.splitlines()[-1] == "certbp: standard output: cannot be written: No space left on device"


@needs_full_disk
def test_a_message_that_cannot_be_written_changes_no_status():
    with open("/dev/full", "w") as full:
        assert started("check", "missing.cert.json", stderr=full).returncode == 2


@needs_posix
def test_a_closed_pipe_and_no_output_at_all_get_a_plain_message():
    reading, writing = os.pipe()
    os.close(reading)
    results = [
        started("check", CERTIFICATE, stdout=writing),
        started("check", CERTIFICATE, preexec_fn=lambda: os.close(1)),
    ]
    os.close(writing)
    for result in results:
        assert (result.returncode, result.stderr) == (3, "certbp: standard output: cannot be written: it was closed\n")


@needs_posix
@pytest.mark.parametrize(
    "words",
    [
        "certify @.toml",
        "certify @.toml @.lp",
        "audit @.toml -o @.json",
        "audit @.toml @.lp",
        "audit @.toml --solution @.sol -o @.json",
        "check @.cert.json @.lp",
        "export @.cert.json --to rocq -o @.v",
        "show @.lp",
        "inspect @.lp",
    ],
)
def test_control_characters_in_a_files_name_are_escaped(words):
    stem = "a\x1b[2J\nb"
    write(f"{stem}.toml", 'variables = ["x"]\nminimize = "x^2"\n[claim]\nvalue = 0')
    write(f"{stem}.sol", "# Objective value = 0\nx 0\n")
    shutil.copy(CERTIFICATE, f"{stem}.cert.json")
    _, out, err = run(*(word.replace("@", stem) for word in words.split()))
    assert r"a\x1b[2J\nb" in out + err and "\x1b" not in out + err


def test_a_word_too_many_is_escaped(capsys):
    from certbp.cli import main

    with pytest.raises(SystemExit):
        main(["show", "a", "b\x1b[2J"])
    assert r"unrecognized arguments: b\x1b[2J" in capsys.readouterr().err


@needs_posix
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_an_interrupted_check_leaves_no_stale_report(ending):
    assert run("check", CERTIFICATE, "--junit", "report.xml").status == 0 and os.path.exists("report.xml")
    os.mkfifo("slow.cert.json")
    words = [*COMMAND, "check", "slow.cert.json", "--junit", "report.xml"]
    # Opening the pipe returns once the check has begun to read it.
    with subprocess.Popen(words, env=ENVIRONMENT, stderr=subprocess.DEVNULL) as check, open("slow.cert.json", "w"):
        check.send_signal(getattr(signal, ending))
    assert check.returncode != 0 and not os.path.exists("report.xml")


def test_a_check_that_cannot_start_leaves_no_stale_report_and_removes_nothing_else():
    run("check", CERTIFICATE, "--junit", "report.xml")
    for target in ("report.xml", write("notes.txt", "mine")):
        assert run("check", CERTIFICATE, "--problem", "missing.toml", "--junit", target).status == 2
    assert os.listdir() == ["notes.txt"] and Path("notes.txt").read_text() == "mine"
