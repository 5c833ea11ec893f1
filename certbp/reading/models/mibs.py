"""MibS's auxiliary files, which say what part of a model is the follower's."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq

from ...kernel.errors import InputError
from ...kernel.polynomial import ONE, ZERO, Terms
from .formulation import Column, Constraint, Formulation, Objective, unused_name
from .lines import line_at, numbered_lines
from .numbers import Numbers

_SYNONYMS = {"@NUMVARS": "N", "@NUMCONSTRS": "M", "@NUMCONSTR": "M", "@OBJSENSE": "OS"}
_SYNONYMS |= dict.fromkeys(("@CONSTRBEGIN", "@CONSTSBEGIN"), "@CONSTRSBEGIN")
_SYNONYMS |= dict.fromkeys(("@CONSTREND", "@CONSTSEND"), "@CONSTRSEND")
_ENDS = {"@VARSEND": "@VARSBEGIN", "@CONSTRSEND": "@CONSTRSBEGIN"}
_MISSPELT_SENSE = "@OBJESENSE"  # in MibS's own example, where MibS passes over it
_ONCE = ("N", "M", "OS", "IB", "@MPS", "@LP", "@NAME", _MISSPELT_SENSE)
_REPEATED = ("LC", "LR", "LO", "IC")
_TITLE = re.compile(r"(?<!\S)(@NAME|@MPS|@LP)(\s++)(?!@)(\S++(?:[^\S\n]++(?!@)\S++)*+)")
_OPTIONAL_KEY = re.compile(r"(?<!\S)(OS|IB|IC)(?!\S)")  # the loss of any other key shows in a count
_KEY_IN_A_COMMENT = re.compile(r"(?<!\S)(?:(?:N|M|LC|LR|LO|OS|IC|IB)\s++[-+.0-9]|@OBJSENSE\s++MAX)")
_MAXIMIZES = {"MIN": False, "MAX": True}


class _Word(NamedTuple):
    text: str
    line: int

    def fault(self, cause: str) -> InputError:
        return InputError(f"line {self.line}: {cause}")

    @property
    def is_whole(self) -> bool:
        return bool(re.fullmatch("[0-9]{1,18}", self.text))

    def whole(self) -> int:
        if not self.is_whole:
            raise self.fault(f"expected a whole number that is not negative, found {self.text[:40]!r}")
        return int(self.text)

    def number(self) -> fmpq:
        try:
            return Numbers()[self.text]
        except InputError as error:
            raise self.fault(str(error)) from None


class _Entries:
    """The values of each key. A section of names counts as the LC and LO, or the LR, that it stands for."""

    def __init__(self, text: str) -> None:
        self.values: dict[str, list[_Word]] = {key: [] for key in (*_ONCE, *_REPEATED)}
        self.has_sections = False
        self.keywords: dict[str, str] = {}  # as the file spells each key
        self._words, key = _words(text), ""
        for word in self._words:
            last_key, key = key, _SYNONYMS.get(word.text, word.text)
            self.keywords[key] = word.text
            if key in _ONCE and self.values[key]:
                raise word.fault(f"{word.text} is given twice")
            if key in self.values:
                self._take(key, word)
            elif key == "@VARSBEGIN":
                self._section(word, "N", ("LC", "LO"))
            elif key == "@CONSTRSBEGIN":
                self._section(word, "M", ("LR",))
            elif key in _ENDS:
                if last_key != _ENDS[key]:
                    raise word.fault(f"{word.text} must come straight after the section {_ENDS[key]}")
            else:
                raise word.fault(f"{word.text[:40]!r} is not a keyword of MibS; if it is a name, correct the count")

    def _take(self, key: str, keyword: _Word) -> None:
        value = next(self._words, None)
        if value is None or value.text.startswith("@"):
            raise (value or keyword).fault(f"{keyword.text} is followed by too few values")
        self.values[key].append(value)

    def _section(self, keyword: _Word, count: str, keys: tuple[str, ...]) -> None:
        if not self.values[count]:
            raise keyword.fault(f"the count must come before {keyword.text}")
        self.has_sections = True
        for _ in range(self.values[count][0].whole()):
            for key in keys:
                self._take(key, keyword)

    def counted(self, key: str, count: str, what: str) -> list[_Word]:
        if not self.values[count]:
            raise InputError(f"it does not say how many {what} there are; give {count}")
        (stated,), found = self.values[count], self.values[key]
        if stated.whole() != len(found):
            raise stated.fault(f"the count is {stated.text}, but {len(found)} {what} are listed")
        return found


def _words(text: str) -> Iterator[_Word]:
    for title in _TITLE.finditer(text):
        if key := _OPTIONAL_KEY.search(title[3]):
            word = _Word(key[1], line_at(text, title.start(3)))
            raise word.fault(f"{word.text} would be read as a part of {title[1]}; give each a line of its own")
    text = _TITLE.sub(lambda title: title[1] + title[2] + "_".join(title[3].split()), text)  # it may hold blanks
    for number, line in numbered_lines(text):
        if not line.lstrip().startswith("#"):
            yield from (_Word(word, number) for word in line.split())


def looks_auxiliary(text: str) -> bool:
    return bool(re.match(r"\s*(N\s+[0-9]+\s+M\s|@NUMVARS\s)", text))


def add_follower(model: Formulation, text: str) -> None:
    """Make the model bilevel, as the text of its auxiliary file says."""
    entries = _Entries(text)
    columns = entries.counted("LC", "N", "columns of the follower")
    costs = entries.counted("LO", "N", "costs of the follower")
    rows = entries.counted("LR", "M", "rows of the follower")
    if not columns:
        raise entries.values["N"][0].fault("a follower needs at least one variable")
    if entries.values["IC"] or entries.values["IB"]:
        _interdict(model, entries)
    elif model.objective.maximize:
        model.remarks.append("the leader maximises, as the model says, though MibS documents a leader who minimises")
    names, listed = list(model.columns), (*columns, *rows)
    by_index = not entries.has_sections and all(word.is_whole for word in listed)
    if by_index and rows and any(row.is_free for row in model.rows):
        raise rows[0].fault("the model has a free row, which only some readers count; delete it, or give names")
    if by_index and all(word.text in model.columns for word in columns):
        model.remarks.append("LC and LR are read as positions from 0, as MibS does by default, and not as names")
    own = [names[j] for j in _positions(columns, names, by_index, "column")]
    for name in own:
        model.columns[name].of_follower = True
    for i in _positions(rows, [row.name for row in model.rows], by_index, "row"):
        model.rows[i].of_follower = True
    terms: Terms = {(name,): cost.number() for name, cost in zip(own, costs, strict=True)}
    model.follower_objective = Objective(terms, _maximizes(entries))
    _remark_on_sense(model, entries)
    for number, line in numbered_lines(text):
        if line.lstrip().startswith("#") and _KEY_IN_A_COMMENT.search(line):
            model.remarks.append(
                f"line {number} of the auxiliary file is read as a comment; MibS has none, and obeys the key there"
            )
            break


def _remark_on_sense(model: Formulation, entries: _Entries) -> None:
    """MibS takes a number after OS, and after @OBJSENSE only the word MAX."""
    if _maximizes(entries):
        keyword, (sense,) = entries.keywords["OS"], entries.values["OS"]
        if (keyword == "OS") == (sense.text == "MAX"):
            model.remarks.append(
                f"{keyword} {sense.text} is read as a follower who maximises; MibS does not know that form, so to it "
                "the follower minimises. Write OS -1 or @OBJSENSE MAX to maximise, or OS 1 to minimise"
            )
    for word in entries.values[_MISSPELT_SENSE]:
        model.remarks.append(
            f"{_MISSPELT_SENSE} {word.text[:40]} has no effect, as in MibS, which does not know that spelling: the "
            f"follower {'maximises' if _maximizes(entries) else 'minimises'}. The keyword is @OBJSENSE"
        )


def _positions(words: list[_Word], names: Sequence[str | None], by_index: bool, kind: str) -> list[int]:
    known = {name: position for position, name in enumerate(names)}
    positions: dict[int, None] = {}
    for word in words:
        position = word.whole() if by_index else known.get(word.text)
        if position is None or position >= len(names):
            hint = f"; it has {len(names)}, counted from 0" if by_index else ""
            raise word.fault(f"the model has no {kind} {word.text[:40]!r}{hint}")
        if position in positions:
            raise word.fault(f"the {kind} {word.text[:40]!r} is listed twice")
        positions[position] = None
    return list(positions)


def _maximizes(entries: _Entries) -> bool:
    if not entries.values["OS"]:
        return False
    (sense,) = entries.values["OS"]
    if sense.text in _MAXIMIZES:
        return _MAXIMIZES[sense.text]
    if not re.fullmatch(r"[-+]?1(\.0*)?", sense.text):
        raise sense.fault(f"expected 1 or MIN, or -1 or MAX, found {sense.text[:40]!r}")
    return sense.number() < 0


def _interdict(model: Formulation, entries: _Entries) -> None:
    """The model is only the follower's. Enlarge it as MibS does, in the order that LC and LR count in."""
    prices, budgets = entries.values["IC"], entries.values["IB"]
    first = (prices or budgets)[0]
    if len(prices) != len(model.columns) or not budgets:
        raise first.fault(f"interdiction needs one IB, and an IC for each of the model's {len(model.columns)} columns")
    if model.objective.maximize:
        raise first.fault("the model of an interdiction must minimise; negate its objective")
    column_names, row_names = set(model.columns), {row.name or "" for row in model.rows}
    budget = Constraint(unused_name("budget", row_names), upper=budgets[0].number())
    switches, links = {}, []
    for (name, column), price in zip(model.columns.items(), prices, strict=True):
        if column.upper is None:
            raise price.fault(f"the column {name[:40]!r} can be interdicted, so it needs an upper bound")
        switch = unused_name(f"x_{name}", column_names)
        switches[switch], budget.terms[switch,] = Column(ZERO, ONE, is_integer=True), price.number()
        terms: Terms = {(name,): ONE, (switch,): column.upper}
        links.append(Constraint(unused_name(f"interdict_{name}", row_names), terms, upper=column.upper))
    model.columns, model.rows = switches | model.columns, [budget, *model.rows, *links]
    model.objective.terms = {monomial: -c for monomial, c in model.objective.terms.items()}
    model.remarks.append(
        "this is an interdiction: the leader's binary x_NAME shuts the column NAME, "
        "and the leader minimises the negated objective of the model, as in MibS"
    )
