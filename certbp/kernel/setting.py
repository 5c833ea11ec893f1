"""What all the trees of one proof share: the problem, the generators of the proof, and the names of the variables."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

from .facts import Facts
from .lifting import Generator, variables_of
from .limits import current_limits
from .linear import IntegerRows
from .problem import Model
from .stream import digest_of


class Fingerprint(NamedTuple):
    """Digests of all that the check of a tree reads from its setting."""

    base: bytes
    additions: frozenset[bytes]  # one for each scenario, chord and definition

    def is_within(self, later: "Fingerprint") -> bool:
        """Whether every tree that passes in this setting passes in the later one."""
        return self.base == later.base and self.additions <= later.additions


class Setting:
    """Made by `bound.setting_of`. `additions` names the generators that are not the form's own."""

    def __init__(self, model: Model, form: str, generators: dict[str, Generator], additions: Collection[str]) -> None:
        self.model, self.generators, self._additions = model, generators, additions
        self.may_split = form in ("cases", "kkt")
        self.names = frozenset({*model.variables, *variables_of(generators.values())})

    @cached_property
    def equations(self) -> dict[str, Generator]:
        """What may be assumed to vanish."""
        return {name: g.as_equation() for name, g in self.generators.items() if len(g.matrix) == 1}

    @cached_property
    def rows(self) -> IntegerRows:
        return IntegerRows(self.generators.values())

    @cached_property
    def fingerprint(self) -> Fingerprint:
        model = self.model
        stated = {name: (name, g.matrix, g.is_equality) for name, g in self.generators.items()}
        additions = frozenset(digest_of(repr(stated.pop(name))) for name in self._additions)
        # A further end can move the corner at which an interval leaf is expanded, so the ranges must stay as they are.
        ranges = sorted(Facts(self.generators, model.integers).ranges.items())
        problem = model.version, model.leader_variables, sorted(model.integers), model.objective
        rows = [(row.poly, row.is_equality, [region.number for region in row.sets]) for row in model.follower_rows]
        sets = [(region.number, list(region.center), region.blocks) for region in model.sets]
        follower = model.follower_variables, model.follower_cost, rows, sets
        base = problem, follower, self.may_split, list(stated.values()), ranges, current_limits()
        return Fingerprint(digest_of(repr(base)), additions)
