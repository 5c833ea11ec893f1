"""What all the trees of one proof share: the problem, the generators of the proof, and the names of the variables."""

from collections.abc import Callable, Collection, Container
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from flint import fmpq

from .expression import parse_polynomial
from .facts import Facts, Sides, sides
from .fields import text
from .lifting import Generator, scalar, variables_of
from .limits import current_limits, spend, work_left
from .polynomial import Poly
from .problem import Model
from .stream import digest_of

ABSURD = scalar("", Poly.of(-1), "the case is empty")
_Value = TypeVar("_Value")
_MOST_BOUNDS, _MOST_TEXTS, _LONGEST_TEXT = 8, 4096, 200  # that are remembered


class _Memory(Generic[_Value]):
    """What was made before costs the same work again, so that the work of a step does not depend on those before it."""

    def __init__(self, most: int) -> None:
        self._most, self._made = most, dict[str, tuple[_Value, int]]()

    def get(self, key: str, make: Callable[[], _Value]) -> _Value:
        if found := self._made.get(key):
            spend(found[1])
            return found[0]
        before, value = work_left(), make()
        if len(self._made) >= self._most:
            self._made.clear()
        self._made[key] = value, before - work_left()
        return value


def _is_worth_keeping(source: str) -> bool:
    """It stays short when it is expanded, and holds no variable that an answer brings."""
    return len(source) <= _LONGEST_TEXT and "(" not in source and "_e" not in source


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
        self.root = Facts(generators, model.integers)  # in which nothing is ever assumed
        self._claims, self._goals = _Memory[Generator](_MOST_BOUNDS), _Memory[Generator](_MOST_BOUNDS)
        self._polynomials, self._signs = _Memory[Poly](_MOST_TEXTS), _Memory[tuple[Poly, Sides]](_MOST_TEXTS)

    @cached_property
    def equations(self) -> dict[str, Generator]:
        """What may be assumed to vanish."""
        return {name: g.as_equation() for name, g in self.generators.items() if len(g.matrix) == 1}

    def claim(self, bound: fmpq | None) -> Generator:
        """What a linear leaf shows."""
        if bound is None:
            return ABSURD
        return self._claims.get(str(bound), lambda: scalar("", self.model.objective - bound, "the bound holds"))

    def goal(self, bound: fmpq) -> Generator:
        """That the bound fails."""
        return self._goals.get(str(bound), lambda: sides(self.claim(bound).poly, "goal", self.model.integers).fails)

    def polynomial(self, source: str, names: Container[str], place: str) -> Poly:
        """`names` has at least the setting's."""
        if not _is_worth_keeping(source):
            return parse_polynomial(source, names, place)
        return self._polynomials.get(source, lambda: parse_polynomial(source, names, place))

    def sign(self, source: Any, names: Container[str], place: str) -> tuple[Poly, Sides]:
        """The polynomial of a split, and its sides, which have no name yet."""

        def read() -> tuple[Poly, Sides]:
            poly = self.polynomial(source, names, place)
            return poly, sides(poly, "", self.model.integers)

        return self._signs.get(source, read) if _is_worth_keeping(text(source, place)) else read()

    @cached_property
    def fingerprint(self) -> Fingerprint:
        model = self.model
        stated = {name: (name, g.matrix, g.is_equality) for name, g in self.generators.items()}
        additions = frozenset(digest_of(repr(stated.pop(name))) for name in self._additions)
        # A further end can move the corner at which an interval leaf is expanded, so the ranges must stay as they are.
        ranges = sorted(self.root.ranges.items())
        problem = model.version, model.leader_variables, sorted(model.integers), model.objective
        rows = [(row.poly, row.is_equality, [region.number for region in row.sets]) for row in model.follower_rows]
        sets = [(region.number, list(region.center), region.blocks) for region in model.sets]
        follower = model.follower_variables, model.follower_cost, rows, sets
        base = problem, follower, self.may_split, list(stated.values()), ranges, current_limits()
        return Fingerprint(digest_of(repr(base)), additions)
