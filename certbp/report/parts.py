"""The trees of a checked proof as the kernel walks them, kept so that they can be read from the root down.

A certificate proves each of its steps before citing it. People start at the root, and meet the steps as lemmas.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ..kernel.fields import Json
from ..kernel.lifting import Generator
from ..kernel.nodes import Visit
from ..kernel.setting import Setting
from ..kernel.statements import Statement
from ..kernel.trees import Tree, walk_proof


@dataclass(eq=False, repr=False)
class Part:
    """A step, a numbered lemma, or the proof's own tree."""

    name: str  # unique in the proof, and empty for its own tree
    statement: Statement
    goal: Generator | None
    visits: list[Visit]
    cited: Mapping[str, "Part"]  # by the names that its nodes use

    @property
    def denial(self) -> Generator | None:
        """That what it shows fails."""
        return self.visits[0].case.generators[-1] if self.statement.shows else None


def trees_of(setting: Setting, proof: Json) -> Iterator[Tree]:
    return (item for item in walk_proof(setting, proof, "proof") if isinstance(item, Tree))


def parts_of(setting: Setting, proof: Json) -> list[Part]:
    """The proof's own tree, and then the others in their order."""
    parts, latest, uses = [], dict[str, Part](), Counter[str]()
    for tree in trees_of(setting, proof):
        name, visits = tree.statement.name, list(tree.walk())
        uses[name] += 1  # a name that is forgotten may be given again
        unique = name if uses[name] == 1 else f"{name}.{uses[name]}"
        parts.append(Part(unique, tree.statement, tree.goal, visits, {key: latest[key] for key in tree.cited}))
        latest[name] = parts[-1]
    return [parts.pop(), *parts]
