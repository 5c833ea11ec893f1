"""Which class a library's object has. The readers know classes one by one, since a subclass may mean something else."""

from functools import cache
from typing import Any


def own_class(library: str, value: Any) -> str | None:
    """The name of the value's very class, if the library itself defines that."""
    kind: type = type(value)
    return _own_name(library, kind)


@cache
def _own_name(library: str, kind: type) -> str | None:
    return kind.__name__ if str(kind.__module__).partition(".")[0] == library else None


def class_words(library: str, value: Any) -> str:
    """For a message. One from elsewhere is given with its module, as it may have the name of one of the library's."""
    return own_class(library, value) or f"{type(value).__module__}.{type(value).__name__}"
