"""A HiGHS that stalls, for processes that start with `environment`. The library is changed, and certbp is not."""

import os
import sys
import time
from pathlib import Path

_SITE = """
import ctypes, os, threading
import highspy

honest, calls = highspy.Highs.run, [0]

def run(self):
    calls[0] += 1
    if calls[0] > {calls}:
        with open({mark!r}, "w") as mark:
            mark.write(str(os.getpid()))
        {stall}
    return honest(self)

highspy.Highs.run = run
"""
STALLS = {
    "waits": "threading.Event().wait()",
    "holds the interpreter": "while True: ctypes.PyDLL(None).sleep(1000)",
    "crashes": "os.abort()",
}
MARK = "stalled"


def environment(stall, calls):
    folder = Path("site").resolve()
    folder.mkdir()
    site = _SITE.format(calls=calls, stall=STALLS[stall], mark=str(Path(MARK).resolve()))
    (folder / "sitecustomize.py").write_text(site)
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}


def wait_for_stall():
    for _ in range(1000):
        if os.path.exists(MARK):
            return
        time.sleep(0.02)
    raise TimeoutError("the solver was never called often enough to stall")


def survivors(session):
    """The processes of a session that are still alive."""
    alive = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, _, own_session = stat.read_text().rpartition(")")[2].split()[:4]
        except OSError:
            continue
        if int(own_session) == session and state != "Z":
            alive.append(stat.parent.name)
    return alive
