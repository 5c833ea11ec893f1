"""The generators in force in one case of a certificate's tree, each with its reason."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from flint import fmpq

from ..kernel.facts import Range, lattice_step, narrowed
from ..kernel.lifting import Generator
from ..kernel.polynomial import Poly
from .errors import NotCovered
from .known import Semidefinite
from .reasons import Reason, at_least_one, gap, whole
from .setting import Setting

Shown = tuple[Generator, Reason | Semidefinite | None]  # None if it could not be derived


class End(NamedTuple):
    value: fmpq
    distance: Reason | None  # of the variable from this end
    name: str  # of the generator that gives it


class Case:
    """It changes in place, and is left in the reverse order, so a deep tree needs no copies."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.generators: dict[str, Shown] = {}
        self.lows: dict[str, End] = {}
        self.highs: dict[str, End] = {}
        self._replaced: list[list[tuple[dict[str, Any], str, Any]]] = []  # by each `enter`: table, key and old entry

    def enter(self, added: Iterable[Shown]) -> None:
        self._replaced.append([])
        for generator, reason in added:
            self._set(self.generators, generator.name, (generator, reason))
            for name, (low, high) in narrowed({}, generator).items():
                slope = generator.poly.coefficient(name)
                for ends, value, side in ((self.lows, low, 1), (self.highs, high, -1)):
                    if value is not None and (name not in ends or side * (value - ends[name].value) > 0):
                        distance = reason * (side / slope) if isinstance(reason, Reason) else None
                        self._set(ends, name, End(value, distance, generator.name))

    def leave(self) -> None:
        for table, key, old in reversed(self._replaced.pop()):
            if old is None:
                del table[key]
            else:
                table[key] = old

    def name_goal(self, goal: Shown | None) -> None:
        """It gives no variable an end."""
        if goal is not None:
            self._set(self.generators, "goal", goal)

    def _set(self, table: dict[str, Any], key: str, entry: Any) -> None:
        self._replaced[-1].append((table, key, table.get(key)))
        table[key] = entry

    def reason(self, name: str) -> Reason | Semidefinite:
        if name.startswith("gap:"):
            _, variable, end = name.split(":")
            return gap(whole(Poly.variable(variable) - int(end), self.setting.assumed.whole))
        reason = self.generators[name][1]
        if reason is None:
            raise NotCovered(f"the generator {name}")
        return reason

    def scalar(self, name: str) -> Reason:
        reason = self.reason(name)
        assert isinstance(reason, Reason)
        return reason

    def as_equation(self, name: str, zero: Reason) -> Shown:
        return self.generators[name][0].as_equation(), zero

    def range_of(self, name: str) -> Range:
        low, high = self.lows.get(name), self.highs.get(name)
        return Range(low.value if low else None, high.value if high else None)


def distance(end: End) -> Reason:
    if end.distance is None:
        raise NotCovered(f"the generator {end.name}")
    return end.distance


def rounded(setting: Setting, fact: Reason, generator: Generator) -> tuple[Generator, Reason]:
    """The generator is the fact, or the fact rounded to the lattice of values that it takes."""
    if fact.poly == generator.poly:
        return generator, fact
    step = lattice_step(generator.poly)
    above = fact + (generator.poly + step - fact.poly).constant
    return generator, setting.steps.keep(at_least_one(above * (1 / step), setting.assumed.whole) * step)
