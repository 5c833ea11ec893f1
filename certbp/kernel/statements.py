"""What the steps of a proof state, and the ledger of those that may still be cited."""

import json
import re
from collections.abc import Container, Mapping
from typing import Any, NamedTuple

from flint import fmpq

from .errors import InputError, Rejected
from .expression import parse_polynomial
from .fields import Json, rational, record, table, text
from .lifting import Generator, scalar, variables_of
from .limits import require, spend
from .setting import Setting

# No name of these forms can hide `goal`, `kappa` or `gap:v:k`, or meet a scenario, a chord or a definition.
SPLIT_NAME = re.compile("case[0-9][A-Za-z0-9]*")
SCENARIO_NAME = re.compile("at[0-9][A-Za-z0-9]*")
STEP_NAME = re.compile(r"(?!(?:goal|kappa)\Z|(?:at|let)[0-9])[A-Za-z][A-Za-z0-9_]*")
_ASSUMPTION_NAME = re.compile(rf"{STEP_NAME.pattern}|{SPLIT_NAME.pattern}\.[0-9]+\.[0-9]+")
_FRESH_VARIABLE = re.compile(r"_e[0-9]\w*")
_OVERHEAD = 100  # of one live step, as if in characters


class Statement(NamedTuple):
    """At each feasible point where the assumptions hold and f < `bound`, `shows` holds; or there is no such point.

    That is so for all values of the `fresh` variables. A bound of None is no condition.
    """

    name: str  # the number of a lemma, and nothing for the proof's own tree
    bound: fmpq | None
    assumptions: tuple[Generator, ...] = ()
    shows: Generator | None = None
    fresh: frozenset[str] = frozenset()  # variables that answers bring, and that occur in the assumptions


def read_name(value: Any, place: str, form: re.Pattern[str]) -> str:
    if not form.fullmatch(text(value, place)):
        raise InputError(f"{place}: {value[:40]!r} is not a name that may be given here")
    return value


def read_bound(value: Any, place: str) -> fmpq | None:
    return None if value is None else rational(value, place)


def head_of(step: Any, place: str) -> str:
    """All of a step but its tree, in one spelling."""
    record(step, place, ["name", "bound"], ["assume", "shows", "nodes"])
    read_name(step["name"], f"{place}.name", STEP_NAME)
    parts = {key: step[key] for key in ("name", "bound", "assume", "shows") if key in step}
    for key, value in [*parts.items(), *table(parts.get("assume", {}), f"{place}.assume").items()]:
        if isinstance(value, list | dict) and value is not parts.get("assume"):
            raise InputError(f"{place}: expected a string for {key[:40]!r}")
    return json.dumps(parts, separators=(",", ":"))


class _Names:
    """Those of the setting, and either some that answers bring or, for None, all that they could."""

    def __init__(self, given: Container[str], fresh: Container[str] | None) -> None:
        self.given, self.fresh = given, fresh

    def __contains__(self, name: Any) -> bool:
        return name in self.given or bool(_FRESH_VARIABLE.fullmatch(name) if self.fresh is None else name in self.fresh)


def read_statement(setting: Setting, step: Json, place: str) -> Statement:
    """Of a step that `head_of` accepts."""
    listed = step.get("assume", {}).items()
    assumptions = tuple(_read_assumption(setting, name, value, f"{place}.assume") for name, value in listed)
    fresh = frozenset(variables_of(g for g in assumptions if not g.is_equality) - setting.names)
    shows = None
    if "shows" in step:
        poly = parse_polynomial(text(step["shows"], f"{place}.shows"), _Names(setting.names, fresh), f"{place}.shows")
        shows = scalar(step["name"], poly, "shown by an earlier step")
    return Statement(step["name"], read_bound(step["bound"], f"{place}.bound"), assumptions, shows, fresh)


def _read_assumption(setting: Setting, name: str, value: Any, place: str) -> Generator:
    if value == "tight":
        return as_equation(setting, name, place)
    place = f"{place}.{read_name(name, place, _ASSUMPTION_NAME)}"
    is_strict = text(value, place).endswith(" > 0")
    if not (is_strict or value.endswith(" >= 0")):
        raise InputError(f'{place}: expected "tight", or a polynomial followed by " >= 0" or " > 0"')
    poly = setting.polynomial(value.removesuffix(" > 0" if is_strict else " >= 0"), _Names(setting.names, None), place)
    return Generator(name, ((poly,),), "assumed in this step", is_strict=is_strict)


def as_equation(setting: Setting, name: str, place: str) -> Generator:
    if name not in setting.equations:
        raise Rejected(f"{place}: {name[:40]!r} is not a scalar generator")
    return setting.equations[name]


class Ledger:
    """The live steps. Each is entered by its head, which is read only if it is cited."""

    def __init__(self, setting: Setting, held: int = 0) -> None:
        self.setting = setting
        self.heads: dict[str, str] = {}
        self._statements: dict[str, Statement] = {}
        self._held = held  # characters of the file that are in memory

    def enter(self, name: str, head: str, place: str, statement: Statement | None = None) -> None:
        if name in self.heads:
            raise Rejected(f"{place}.name: a live step already has the name {name[:40]!r}")
        self.heads[name] = head
        self._hold(len(head) + _OVERHEAD)
        if statement is not None:
            self._keep(statement)

    def enter_lemma(self, statement: Statement) -> None:
        self._statements[statement.name] = statement

    def forget(self, name: str, place: str) -> None:
        if name not in self.heads:
            raise Rejected(f"{place}: no live step has the name {name[:40]!r}")
        self._held -= len(self.heads.pop(name)) + _OVERHEAD
        if name in self._statements:
            self._held -= _terms(self._statements.pop(name))

    def statement(self, name: str, place: str) -> Statement:
        if name not in self._statements:
            if name not in self.heads:
                missing = "earlier lemma has the number" if name.isdigit() else "live step has the name"
                raise Rejected(f"{place}: no {missing} {name[:40]!r}")
            self._keep(read_statement(self.setting, json.loads(self.heads[name]), place))
        return self._statements[name]

    def _keep(self, statement: Statement) -> None:
        self._statements[statement.name] = statement
        self._hold(_terms(statement))

    def _hold(self, size: int) -> None:
        self._held += size
        require("file_size", self._held)


def _terms(statement: Statement) -> int:
    """A short text can expand to many."""
    return sum(len(g.poly.terms) for g in (*statement.assumptions, statement.shows) if g and not g.is_equality)


def require_applies(statement: Statement, generators: Mapping[str, Generator], bound: fmpq | None, place: str) -> None:
    """In a case where these generators hold, and f is below `bound` unless that is None."""
    title = f"lemma {statement.name}" if statement.name.isdigit() else f"the step {statement.name[:40]}"
    if statement.bound is not None and (bound is None or statement.bound < bound):
        raise Rejected(f"{place}: {title} holds only below the bound {str(statement.bound)[:60]}")
    spend(len(statement.assumptions) // 8)
    for wanted in statement.assumptions:
        found = generators.get(wanted.name)
        if (
            found is None
            or found.matrix != wanted.matrix
            or (wanted.is_equality and not found.is_equality)
            or (wanted.is_strict and not found.is_strict)
        ):
            relation = "=" if wanted.is_equality else ">" if wanted.is_strict else ">="
            value = "" if wanted.is_equality else f": {str(wanted.poly)[:80]}"
            raise Rejected(f"{place}: {title} assumes {wanted.name[:40]}{value} {relation} 0, which this case does not")
