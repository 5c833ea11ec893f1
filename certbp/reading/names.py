"""From the user's own names, such as x[steel,2], to names that the kernel's grammar takes."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from ..kernel.expression import LETTER

_IS_STRICT = re.compile(rf"[{LETTER}][{LETTER}0-9_]*").fullmatch
_PARTS = re.compile(rf"[{LETTER}0-9]+").findall


def kernel_names(given: Iterable[str]) -> dict[str, str]:
    """A distinct strict name for each. One that is strict already stays. The order of `given` plays no part."""
    names = {name: name if _IS_STRICT(name) else "" for name in given}
    taken, clashes = set(names), Counter[str]()
    for own in sorted(name for name, strict in names.items() if not strict):
        stem = "_".join(_PARTS(own))
        strict = stem = stem if _IS_STRICT(stem) else f"v_{stem}"
        while strict in taken:
            clashes[stem] += 1
            strict = f"{stem}__{clashes[stem]}"
        names[own] = strict
        taken.add(strict)
    return names


def under_labels(message: str, labels: Mapping[str, str]) -> str:
    """With the user's names. One with no underscore stays, as it may be a plain word."""
    return re.sub(r"\w+", lambda word: labels.get(word[0], word[0]) if "_" in word[0] else word[0], message)


def tidy(name: str) -> str:
    """Without the blanks that people put round the commas and brackets of an index."""
    return "".join(piece.strip() for piece in re.split(r"([,\[\]])", name))


def by_tidy_label(labels: Mapping[str, str]) -> dict[str, str]:
    """The name behind each label, but for those that only their blanks tell from another label or from a name."""
    spellings = {name: tidy(label) for name, label in labels.items()}
    counts = Counter(spellings.values())
    return {label: name for name, label in spellings.items() if counts[label] == 1 and not _IS_STRICT(label)}
