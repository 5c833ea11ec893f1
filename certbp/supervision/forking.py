"""Whether a worker may be forked, which saves a tenth of a second. Otherwise it is spawned."""

import os
import sys
import threading

_is_own_process = False


def allow_forking() -> None:
    """For the command. In another program a fork would hold on to that program's memory and open files."""
    global _is_own_process
    _is_own_process = True


def may_fork() -> bool:
    """macOS's libraries do not survive a fork, and a lock that another thread holds would stay locked."""
    return _is_own_process and sys.platform == "linux" and hasattr(os, "fork") and threading.active_count() == 1
