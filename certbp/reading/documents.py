"""Problem files and Python tables, as the kernel's problem document: known keys, strict text, numbers as strings."""

import re
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any

from flint import fmpq

from ..kernel.errors import InputError
from ..kernel.expression import is_plain
from ..kernel.fields import Json, entries
from ..kernel.limits import current_limits, require
from ..kernel.sets import KINDS, read_names
from .assumptions import SETTLED, is_settled
from .chains import question_chain
from .names import kernel_names, tidy
from .notation import Reading, plain_name, read, read_number
from .numeric import MatrixRow, as_lists, comes_from, number_text
from .symmetry import symmetrised
from .tokens import Declared, MachineText, needs_label

_LONG_NUMBER = re.compile("[0-9.]{15}")
_AT_RELATION = re.compile(" [<>=]= ").split
_SHORT_INTEGER = 10**9
_SPELLINGS = {"minimise": "minimize", "maximise": "maximize", "centre": "center"}
_LEVEL = ("variables", "integer", "binary", "minimize", "maximize", "subject_to")
_TOP = ("name", "source", *_LEVEL, "follower", "uncertainty", "labels")
_REGION = ("parameters", *KINDS)
_SHAPES = {"ball": ("center", "radius"), "budget": ("center", "radius", "total"), "ellipsoid": ("center", "matrix")}
_DECLARING, _REFERRING = ("variables", "parameters"), ("integer", "binary")
# How many lists deep each key holds its polynomials or its numbers.
_POLYNOMIAL_DEPTHS = {"minimize": 0, "maximize": 0, "psd": 2}
_NUMBER_DEPTHS = {"box": 2, "center": 1, "radius": 0, "total": 0}
# The name before a constraint has no blank or relation, so that it can never swallow another constraint.
_NAMED = re.compile(r"\s*+(\w[\w#.-]*+(?:\[[\w#., '-]*+\]|\([\w#., '-]*+\))*+)\s*+:\s*+(.*)", re.DOTALL)

_TOML_TEXT = re.compile(
    r""""{3}(?:[^"\\]|\\.|"{1,2}(?!"))*+"{0,5}|'{3}(?:[^']|'{1,2}(?!'))*+'{0,5}"""  # strings of several lines
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+""",  # of one line, and comments
    re.DOTALL,
)
_LONG_DOTTED_KEY = re.compile(r"(?:\.[ \t]*+[\w-]++[ \t]*+){50}")


@contextmanager
def long_integers() -> Iterator[None]:
    """Let Python's own parsers read integers as long as certbp's limit, not only 4,300 digits."""
    before = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(min(max(current_limits().digits, 640), 2**31 - 1))
    try:
        yield
    finally:
        sys.set_int_max_str_digits(before)


def parse_toml(source: str) -> Json:
    """Bare decimals come back as their own text, so that none passes through a float."""
    import tomllib  # late, for the start-up time of `check`

    def attempt(text: str) -> Json:
        _refuse_long_dotted_key(text)
        with long_integers():
            table = tomllib.loads(text, parse_float=lambda literal: MachineText(literal.replace("_", "")))
        return _with_truths_marked(table)

    try:
        try:
            return attempt(source)
        except tomllib.TOMLDecodeError:
            # Word processors curl quotes and harden spaces.
            return attempt(source.translate(str.maketrans("“”„‘’\u00a0", '"""\'\' ')))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}") from None
    except RecursionError:
        raise InputError("the TOML is nested too deeply") from None
    except ValueError:
        require("digits", current_limits().digits + 1)
        raise


@dataclass(frozen=True)
class _Truth:
    """A file's true or false. Python's own bool has another likely cause, and so gets other advice."""

    word: str


def _with_truths_marked(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_truths_marked(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return list(map(_with_truths_marked, value))
    return _Truth(str(value).lower()) if isinstance(value, bool) else value


def _refuse_long_dotted_key(source: str) -> None:
    """tomllib takes quadratic time over one, and no problem file has one. Dots in strings and comments do not count."""
    bare = _TOML_TEXT.sub(lambda text: "_" + "\n" * text[0].count("\n"), source)
    if dotted := _LONG_DOTTED_KEY.search(bare):
        raise InputError(f"line {bare.count(chr(10), 0, dotted.start()) + 1}: a dotted key is nested too deeply")


def known_keys(value: Any, place: str, keys: Collection[str]) -> Json:
    """The table with its keys spelled as in `keys`. No key is dropped: it might hold a constraint."""
    if not isinstance(value, Mapping):
        raise InputError(f"{place}: expected a table")
    result: Json = {}
    for given, entry in value.items():
        key = re.sub("[ -]", "_", str(given).strip().lower())
        key = _SPELLINGS.get(key, key)
        if key not in keys:
            import difflib  # late: only an error needs it

            close = difflib.get_close_matches(key[:40], list(keys), 1)
            hint = f"did you mean {close[0]!r}?" if close else f"known keys: {', '.join(keys)}"
            raise InputError(f"{place}: unknown key {str(given)[:40]!r} ({hint})")
        if key in result:
            raise InputError(f"{place}: the key {key!r} is given twice")
        result[key] = entry
    return result


def as_text(value: Any, place: str) -> str:
    """Text as it is; a number with all its digits; a float as the decimal that Python prints for it; SymPy as text.

    A matrix of one entry counts as that entry.
    """
    if isinstance(value, str):
        return value
    is_one_by_one = hasattr(value, "tolist") and getattr(value, "shape", None) == (1, 1)
    if is_one_by_one or isinstance(value, MatrixRow):
        if len(cells := as_lists(value)) == 1:
            return as_text(cells[0], place)
    elif comes_from("sympy", value):
        from .symbolic import sympy_text  # SymPy is slow to import, and a file never needs it

        return MachineText(sympy_text(value, place))
    elif (text := number_text(value, place)) is not None:
        return MachineText(text)
    found = "a list" if isinstance(value, list) else str(value) if isinstance(value, Real) else type(value).__name__
    if isinstance(value, _Truth):
        found = value.word
    elif isinstance(value, bool):
        found = f"the bool {value}; == on SymPy objects gives one, so write an equation as sympy.Eq(a, b)"
    raise InputError(f"{place}: expected a finite number or an expression, found {found}")


def number(value: Any, place: str) -> fmpq:
    return read_number(as_text(value, place), place)


def listed(value: Any, place: str) -> Iterator[tuple[Any, str]]:
    """The entries of a list, a tuple, or an array or matrix of numpy, scipy, SymPy, mpmath or flint.

    A matrix gives its rows. Those of a column pass for their one entry in `as_text` and `number`.
    """
    return entries(as_lists(value), place)


def vector(value: Any, place: str) -> Iterator[tuple[Any, str]]:
    """As `listed`, where the entries are no lists themselves, so that a matrix of one row passes too."""
    listing = as_lists(value)
    is_one_row = isinstance(listing, list) and len(listing) == 1 and isinstance(listing[0], MatrixRow)
    return entries(listing[0] if is_one_row else listing, place)


def _relations(value: Any, place: str) -> Iterator[tuple[Any, str]]:
    is_single = isinstance(value, str) or getattr(value, "is_Relational", False) or is_settled(value)
    return vector([value] if is_single else value, place)


def _named_constraints(value: Any, place: str) -> list[tuple[str | None, Any, str]]:
    """Each with its name and its place, from a table by name or from a list in which `name:` may come first."""
    if isinstance(value, Mapping):
        return [(str(name), relation, f"{place}[{i}]") for i, (name, relation) in enumerate(value.items(), 1)]
    constraints: list[tuple[str | None, Any, str]] = []
    for relation, where in _relations(value, place):
        named = _NAMED.fullmatch(relation) if isinstance(relation, str) else None
        constraints.append((named[1], named[2], where) if named else (None, relation, where))
    return constraints


def _labels_needed(owners: Mapping[str, Json]) -> dict[str, str]:
    """The labels of the declared names that have no strict spelling, by the names that they get."""
    lists = ((owner[key], prefix + key) for prefix, owner in owners.items() for key in _DECLARING if key in owner)
    typed = [as_text(*entry) for listing in lists for entry in vector(*listing)]
    labels = {tidy(name): None for name in typed if needs_label(name.strip())}
    others = [plain_name(name) for name in typed if tidy(name) not in labels] if labels else []
    names = kernel_names([*others, *labels])
    return {names[label]: label for label in labels}


def given_labels(top: Json) -> dict[str, str]:
    """Those of a problem that comes from a certificate. The kernel says what is wrong with them."""
    names = top["labels"].get("names") if isinstance(top.get("labels"), dict) else None
    is_sound = isinstance(names, dict) and all(isinstance(part, str) for pair in names.items() for part in pair)
    return names if names and is_sound else {}


def _is_strict(text: str, names: Collection[str]) -> bool:
    """Plain text is strict already, and may be megabytes long. Only long decimals need a closer look, for noise."""
    return is_plain(text, names) and not ("." in text and _LONG_NUMBER.search(text))


class TypedProblem:
    """A problem's table as the kernel's `document`, with what was typed at each place in `readings`.

    `settled` are the places of relations that SymPy has turned into True.
    """

    def __init__(self, raw: Any) -> None:
        self.readings: dict[str, Reading] = {}
        self.settled: list[str] = []
        top = known_keys(raw, "the problem", _TOP)
        levels, regions = {"": top}, {}
        if "follower" in top:
            levels["follower."] = top["follower"] = known_keys(top["follower"], "follower", _LEVEL)
        if "uncertainty" in top:
            given = [top["uncertainty"]] if isinstance(top["uncertainty"], Mapping) else top["uncertainty"]
            regions = {f"{at}.": known_keys(region, at, _REGION) for region, at in listed(given, "uncertainty")}
            top["uncertainty"] = list(regions.values())
        self._labels: Json = {"names": _labels_needed(levels | regions)}
        self.names = Declared(labels=self._labels["names"] or given_labels(top))
        for prefix, owner in (levels | regions).items():
            self._read_names(owner, prefix)
        for prefix, owner in (levels | regions).items():
            self._read_mathematics(owner, prefix)
        if labels := {key: part for key, part in self._labels.items() if any(part)}:
            if "labels" in top:
                raise InputError("labels: names are given both here and where they are used; leave this key out")
            top["labels"] = labels
        self.document = {key: top[key] for key in _TOP if key in top}

    def _read_names(self, owner: Json, prefix: str) -> None:
        for key in (key for key in (*_DECLARING, *_REFERRING) if key in owner):
            typed = [as_text(*entry) for entry in vector(owner[key], prefix + key)]
            strict = [self.names.by_label.get(tidy(name)) or plain_name(name) for name in typed]
            owner[key] = list(read_names(strict, prefix + key))
            if key in _DECLARING:
                self._declare_all(owner[key], typed)

    def _declare_all(self, names: list[str], spellings: list[str]) -> None:
        for name, typed in zip(names, spellings, strict=True):
            if name in self.names:
                both = "" if typed == self.names[name] else f", as {self.names[name][:40]!r} and as {typed[:40]!r}"
                raise InputError(f"the problem: the name {name[:40]!r} is declared twice{both}")
            self.names[name] = typed

    def _read_mathematics(self, owner: Json, prefix: str) -> None:
        for key, value in owner.items():
            place = prefix + key
            if key == "subject_to":
                named = _named_constraints(value, place)
                owner[key] = [self._relation(relation, where) for _, relation, where in named]
                self._labels["follower" if prefix else "leader"] = [name for name, _, _ in named]
            elif key == "polytope":
                owner[key] = [self._relation(*entry) for entry in _relations(value, place)]
            elif key in _POLYNOMIAL_DEPTHS:
                owner[key] = self._nested(value, place, _POLYNOMIAL_DEPTHS[key], self.names)
            elif key == "matrix":
                owner[key] = symmetrised(self._nested(value, place, 2, ()), place)
            elif key in _NUMBER_DEPTHS:
                owner[key] = self._nested(value, place, _NUMBER_DEPTHS[key], ())
            elif key == "budget":
                owner[key] = self._budget(
                    known_keys(value, place, _SHAPES[key]), place, len(owner.get("parameters", ()))
                )
            elif key in _SHAPES:
                owner[key] = known_keys(value, place, _SHAPES[key])
                self._read_mathematics(owner[key], f"{place}.")

    def _budget(self, shape: Json, place: str, count: int) -> Json:
        """Its radius is a list, or one number for all `count` parameters."""
        rest = {key: value for key, value in shape.items() if key != "radius"}
        self._read_mathematics(rest, f"{place}.")
        if "radius" in shape and isinstance(as_lists(shape["radius"]), list):
            shape["radius"] = self._nested(shape["radius"], f"{place}.radius", 1, ())
        elif "radius" in shape:
            shape["radius"] = [self._strict(shape["radius"], f"{place}.radius", ())] * count
        return shape | rest

    def _relation(self, value: Any, place: str) -> str:
        if is_settled(value):
            self.settled.append(place)
            return SETTLED
        sides = _AT_RELATION(value) if isinstance(value, str) else []
        if len(sides) == 2 and all(_is_strict(side, self.names) for side in sides):
            return value
        text = self._strict(value, place, self.names)
        if place in self.readings:
            question_chain(self.readings[place])
        return text

    def _nested(self, value: Any, place: str, depth: int, names: Collection[str]) -> Any:
        if not depth:
            return self._strict(value, place, names)
        parts = vector(value, place) if depth == 1 else listed(value, place)
        return [self._nested(part, where, depth - 1, names) for part, where in parts]

    def _strict(self, value: Any, place: str, names: Collection[str]) -> str:
        if type(value) is int and abs(value) < _SHORT_INTEGER:  # a large set has very many
            return str(value)
        text = as_text(value, place)
        if _is_strict(text, names):
            return text
        self.readings[place] = read(text, names, place)
        return self.readings[place].text
