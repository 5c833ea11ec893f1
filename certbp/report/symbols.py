"""A letter for each kind of variable that the checker adds to a problem, and what it means."""

import re
from typing import NamedTuple

from ..kernel.problem import Model

PRIME = "′"  # sets a letter apart from the problem's own names, none of which can hold it outside quotes


class Symbol(NamedTuple):
    letter: str
    numbers: tuple[str, ...] = ()  # its first indices
    of: str | None = None  # the variable or parameter that is its last index


class Kind(NamedTuple):
    pattern: str  # of the checker's names: its groups are the indices
    letter: str
    indices: str  # as `meaning` calls them
    meaning: str


_ROW = "([LF][0-9]+)"
_OF = "(?P<of>[^0-9].*)"
_WORST = "the worst case of the {}objective, negated if that is maximised"
KINDS = (
    Kind("__f", "Φ", "", _WORST.format("") + ": it is at least that in every scenario"),
    Kind("__c", "Ψ", "", _WORST.format("follower's ") + ": the follower minimises it"),
    Kind("_m([0-9]+)", "λ", "i", "a multiplier of the follower's linear rows: the generator m:R is that of the row R"),
    Kind("_mu(0)", "μ", "0", "the multiplier of the follower's objective, which may be zero"),
    Kind("_mu([0-9]+)", "μ", "j", "the multiplier of the follower's row j"),
    Kind("_mu([0-9]+)_([0-9]+)", "μ", "j k", "the multiplier of the follower's row j at its worst scenario k"),
    Kind(
        f"_mu([0-9]+)_{_OF}",
        "μ",
        "j p",
        "the multiplier of the follower's row j, times the parameter p less its centre (0 in a polytope or a psd set)",
    ),
    Kind(f"_u([0-9]+)_([0-9]+)_{_OF}", "ω", "j k p", "the parameter p in worst scenario k of the follower's row j"),
    Kind(f"_e([0-9][A-Za-z0-9]*)_{_OF}", "η", "d p", "the parameter p, where the answer of the split d breaks a row"),
    Kind("_([LF])a([0-9]+)", "α", "P i", "a bound on absolute value i in the rows of the leader (L) or follower (F)"),
    Kind(f"_{_ROW}s([0-9]+)", "ρ", "R s", "a bound on what the row R loses over the round uncertainty set s"),
    Kind(
        f"_{_ROW}s([0-9]+)z([0-9]+)_([0-9]+)_([0-9]+)",
        "ζ",
        "R s b i j",
        "entry (i, j) of the dual matrix of the row R for block b of the uncertainty set s",
    ),
    Kind(f"__share_{_OF}", "σ", "p", "the share of its radius that the parameter p uses in its budget"),
    Kind("_let([0-9]+)", "δ", "i", "the variable that definition i brings"),
    Kind("_k([0-9]+)", "ν", "i", "a further unknown of the point, which serves a nested proof as a multiplier"),
    Kind(f"__at_{_OF}", "ξ", "v", "the value of v at the point, which is known only to within the radius"),
)


class Symbols:
    """For one document. It remembers the kinds that were asked for, so that just those are explained."""

    def __init__(self, model: Model) -> None:
        own = [*model.declared, *(p for region in model.sets for p in region.center)]
        shown = [model.labels.shown(name) for name in own]
        self._initials = {name[0] for name in shown}
        self.objective = "f" + PRIME if "f" in shown else "f"
        self._met: set[Kind] = set()

    def _letter(self, kind: Kind) -> str:
        return kind.letter + PRIME if kind.letter in self._initials else kind.letter

    def find(self, name: str) -> Symbol | None:
        """None for a name of the problem's own, which never starts with an underscore."""
        if not name.startswith("_"):
            return None
        for kind in KINDS:
            if match := re.fullmatch(kind.pattern, name):
                self._met.add(kind)
                of = match.groupdict().get("of")
                return Symbol(self._letter(kind), match.groups()[:-1] if of else match.groups(), of)
        return None

    def glossary(self) -> list[tuple[Symbol, str]]:
        met = (kind for kind in KINDS if kind in self._met)
        return [(Symbol(self._letter(kind), tuple(kind.indices.split())), kind.meaning) for kind in met]
