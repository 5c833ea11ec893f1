"""Shortens a worker's start. Nothing here may run in a user's own process."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# scipy touches every attribute of numpy as it loads, and so loads these too, which takes a tenth of a small solve.
SELDOM_USED = ("f2py", "testing", "ma", "polynomial", "ctypeslib", "char", "rec", "strings")


class _Deferred(ModuleType):
    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self.__name__), name)


def defer_numpy_extras() -> None:
    """Each is loaded on its first real use instead."""
    import numpy

    for name in SELDOM_USED:
        if f"numpy.{name}" not in sys.modules:
            vars(numpy).setdefault(name, _Deferred(f"numpy.{name}"))
