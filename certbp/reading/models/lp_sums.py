"""The words of LP and PIP files, and the sums that they make."""

import re
from collections.abc import Iterable
from itertools import islice

from flint import fmpq

from ...kernel.errors import InputError
from ...kernel.expression import NUMBER
from ...kernel.limits import require, spend
from ...kernel.polynomial import ONE, Terms
from .formulation import Column, add_term
from .lines import line_at, pieces
from .numbers import INFINITIES, Numbers

END = "\0"  # no text holds it
RELATIONS = {"<=": "<=", "=<": "<=", "<": "<=", ">=": ">=", "=>": ">=", ">": ">=", "=": "=", "==": "="}
INDEX = r"\[[^\[\]\n*^<>=]*+\]"  # as in x[steel,2]; it touches its name, which a quadratic part never does
_INNER = r"[^\s\-+*^<>=:\[\]]"
_NAME = rf"(?![0-9./,;()]){_INNER}++(?:{INDEX}{_INNER}*+)*+"
_ODD_LABEL = r"(?<!\S)[^\s:<>=]++(?=:)"  # such as 1 or c-2, which could not name a variable
_WORD = re.compile(rf"{_ODD_LABEL}|{NUMBER}|{_NAME}|<->|->|<-(?=\s)|[<>=]=|=[<>]|\n|\S")
_IS_NAME, _IS_NUMBER = re.compile(_NAME).fullmatch, re.compile(NUMBER).fullmatch
_MINUS_ONE = -ONE
_AFTER_A_TERM = frozenset(("+", "-", *RELATIONS))
_DIGITS = frozenset("0123456789.")
_LONGEST_LISTED = 2_000_000  # characters


def _words_of(piece: str) -> Iterable[str]:
    """A list is quicker, but takes many times the size of the text, and a whole model may stand on one line."""
    return _WORD.findall(piece) if len(piece) <= _LONGEST_LISTED else (match[0] for match in _WORD.finditer(piece))


class Words:
    """One section of a file, read from left to right. Each name that is read becomes one of `columns`."""

    def __init__(self, text: str, start: int, stop: int, columns: dict[str, Column], numbers: Numbers) -> None:
        self.text, self.span, self.columns, self.numbers = text, (start, stop), columns, numbers
        self.words: list[str] = []
        self.line_starts: set[int] = set()  # the positions of words that start a line
        spellings: dict[str, str] = {}  # one copy of each word, as a file repeats few of them many times
        for piece in pieces(text, start, stop):
            for word in _words_of(piece):
                if word == "\n":
                    self.line_starts.add(len(self.words))
                else:
                    self.words.append(spellings.setdefault(word, word))
            self.line_starts.add(len(self.words))
        self.words += [END, END]
        self.position = 0

    @property
    def next(self) -> str:
        return self.words[self.position]

    @property
    def at_label(self) -> bool:
        return self.words[self.position + 1] == ":"

    @property
    def line(self) -> int:
        """Of the next word, or of the last one if there is no other."""
        words = (match for match in _WORD.finditer(self.text, *self.span) if match[0] != "\n")
        match = next(islice(words, max(min(self.position, len(self.words) - 3), 0), None), None)
        return line_at(self.text, match.start() if match else self.span[0])

    def take(self, word: str) -> bool:
        if found := self.words[self.position] == word:
            self.position += 1
        return found

    def unexpected(self, wanted: str) -> InputError:
        if self.next in ("->", "<-", "<->"):
            return InputError(
                "indicator constraints are not supported; multiply each by its binary variable, or use a big M"
            )
        return InputError(f"expected {wanted}, found {'no more' if self.next == END else repr(self.next[:40])}")

    def label(self) -> str | None:
        if not self.at_label:
            return None
        if not (self.at_name or any(map(str.isalnum, self.next))):
            raise self.unexpected("a name before the colon")
        self.position += 2
        return self.words[self.position - 2]

    def relation(self) -> str:
        if self.next not in RELATIONS:
            raise self.unexpected("+, -, <=, >= or =")
        self.position += 1
        return RELATIONS[self.words[self.position - 1]]

    def bound(self) -> fmpq | None:
        """A signed number or infinity, if one comes next."""
        start = self.position
        is_negative = self._signs()
        word = self.words[self.position]
        if not (_IS_NUMBER(word) or word.lower() in INFINITIES):
            self.position = start
            return None
        value = self.numbers.end(word)
        self.position += 1
        return -value if is_negative else value

    def variable(self) -> str:
        name = self.words[self.position]
        if name not in self.columns:
            if not self.at_name or name.lower() in (*INFINITIES, "nan"):
                raise self.unexpected("a variable")
            if name.count("(") != name.count(")"):
                raise InputError(f"{name[:40]!r}: this format has no functions or round brackets; multiply them out")
            self.columns[name] = Column()
        self.position += 1
        return name

    @property
    def at_name(self) -> bool:
        word = self.words[self.position]
        return word in self.columns or (word != END and bool(_IS_NAME(word)))

    def _signs(self) -> bool:
        """Whether they come to a minus."""
        is_negative = False
        while (word := self.words[self.position]) in ("+", "-"):
            is_negative ^= word == "-"
            self.position += 1
        return is_negative

    def sum(self, *, is_polynomial: bool, is_objective: bool) -> Terms:
        """It may be empty. Only PIP is polynomial; LP has its products in square brackets."""
        terms: Terms = {}
        words = self.words
        is_first = self.next != END and self.next not in RELATIONS
        while is_first or words[self.position] in ("+", "-"):
            is_first, is_negative = False, self._signs()
            if words[self.position] == "[" and not is_polynomial:
                self.position += 1
                for monomial, coefficient in self._quadratic_part(is_objective).items():
                    add_term(terms, monomial, -coefficient if is_negative else coefficient)
                continue
            factors, coefficient = self._term(is_negative, is_polynomial)
            if len(factors) > 1 and not is_polynomial:
                self.position -= 1
                raise InputError("in an LP file a product stands in square brackets; a PIP file takes any polynomial")
            add_term(terms, factors, coefficient)
        return terms

    def _quadratic_part(self, is_objective: bool) -> Terms:
        terms: Terms = {}
        while not self.take("]"):
            if terms and self.next not in ("+", "-"):
                raise self.unexpected("+, - or ]")
            factors, coefficient = self._term(self._signs(), blank_multiplies=False)
            if len(factors) != 2:
                self.position -= 1
                raise InputError("square brackets hold only terms of degree 2; a PIP file takes any polynomial")
            add_term(terms, factors, coefficient / 2 if is_objective else coefficient)
        if is_objective and not (self.take("/") and self.bound() == 2):
            raise InputError("expected / 2 after the objective's square brackets; double what they hold, and add it")
        if self.next == "/":
            raise InputError("only the objective's square brackets are divided, and only by 2; divide what they hold")
        return terms

    def _term(self, is_negative: bool, blank_multiplies: bool) -> tuple[tuple[str, ...], fmpq]:
        word = self.words[self.position]
        if word[0] in _DIGITS:
            coefficient = self.numbers[f"-{word}" if is_negative else word]
            self.position += 1
            if not (self.at_name or self.take("*")):
                return (), coefficient
        else:
            coefficient = _MINUS_ONE if is_negative else ONE
        factors = [self.variable()]
        if self.words[self.position] in _AFTER_A_TERM:  # by far the most common
            return (factors[0],), coefficient
        while True:
            if self.take("^"):
                factors[-1:] *= self._exponent()
            require("degree", len(factors))
            if not (self.take("*") or (blank_multiplies and self.at_name and not self.at_label)):
                return tuple(sorted(factors)), coefficient
            factors.append(self.variable())

    def _exponent(self) -> int:
        exponent = self.bound()
        if exponent is None or exponent.q != 1 or exponent < 0:
            raise InputError("an exponent must be a whole number that is not negative, so as to give a polynomial")
        require("degree", int(exponent.p))
        spend(int(exponent.p) // 8)
        return int(exponent.p)
