"""The progress of a long search, on a terminal."""

import math
import sys
import time
from typing import Self

from ..search.incumbent import Progress
from .streams import print_error

QUIET_SECONDS = 1.0  # a run that ends sooner shows nothing
REFRESH_SECONDS = 0.2  # faster cannot be read
_CLEAR_LINE = "\r\x1b[K"


def progress_text(progress: Progress) -> str:
    """The gap is relative as --gap is, but to the larger bound: which of them is a point's depends on the sense."""
    lower, upper = progress.lower, progress.upper
    gap = max(upper - lower, 0) / max(abs(lower), abs(upper), 1)
    shown_lower, shown_upper = (f"{end:.7g}" if math.isfinite(end) else "-" for end in (lower, upper))
    shown_gap = f"{100 * gap:.3g}%" if math.isfinite(gap) else "-"
    nodes = f"nodes {progress.closed + progress.open:,}, open {progress.open:,}"
    return f"{nodes}, lower {shown_lower}, upper {shown_upper}, gap {shown_gap}"


class StatusLine:
    """One line on standard error, rewritten in place, if that is a terminal."""

    def __init__(self) -> None:
        self._is_shown = False

    def show(self, text: str) -> None:
        if sys.stderr.isatty():
            self._is_shown = True
            print_error(f"{_CLEAR_LINE}{text}", end="")

    def clear(self) -> None:
        if self._is_shown:
            self._is_shown = False
            print_error(_CLEAR_LINE, end="")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()


class ProgressLine(StatusLine):
    def __init__(self) -> None:
        super().__init__()
        self.started, self.shown = time.monotonic(), 0.0

    def __call__(self, progress: Progress) -> None:
        elapsed = time.monotonic() - self.started
        if elapsed > max(QUIET_SECONDS, self.shown + REFRESH_SECONDS):
            self.shown = elapsed
            self.show(f"{elapsed:.0f} s: {progress_text(progress)}")
