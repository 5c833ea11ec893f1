"""Exact reading of numbers, polynomials and relations. Nothing passes through a float or `eval`."""

import re
import sys
from collections.abc import Container, Iterator
from functools import lru_cache
from itertools import islice

from flint import fmpq, fmpz

from .errors import InputError, LimitError
from .limits import current_limits, require, spend
from .polynomial import Monomial, Poly, Terms, metered_number

LETTER = "A-Za-zÀ-ÖØ-öø-ÿΑ-Ωα-ω"
NAME = rf"[{LETTER}_][{LETTER}0-9_]*"
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"  # digits match in one way, so a miss is quick
RELATIONS = ("<=", ">=", "==")
_TOKEN = re.compile(rf"{NAME}|{NUMBER}|[<>=]=|[^ \t\r\n]")
_IS_NAME, _IS_NUMBER = re.compile(NAME).fullmatch, re.compile(NUMBER).fullmatch
_FACTOR = rf"{NAME}(?:\^[1-9])?+"
_TERM = rf"(?:[0-9]{{1,99}}+(?:\.[0-9]{{1,99}}+)?+(?:/[1-9][0-9]{{0,99}}+)?+|{_FACTOR})(?:\*{_FACTOR}){{0,20}}+"
_IS_PLAIN, _FIND_NAMES = re.compile(rf"-?{_TERM}(?: ?[-+] ?{_TERM})*+").fullmatch, re.compile(NAME).findall
_AT_RELATIONS = re.compile(" ([<>=]=) ").split
_LONGEST_PLAIN_NUMBER = 300
_REMEMBERED_HEADS = 8192  # a long polynomial has few different coefficients
LONGEST_PYTHON_NUMBER = 600  # Python reads short integers faster than flint, and may refuse long ones
_TEN = fmpz(10)
_END = ""


def decimal(text: str) -> fmpq:
    """The value of text that matches NUMBER."""
    require("digits", len(text))
    if text.isdigit():
        return fmpq(_integer(text))
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    shift = int(_integer(exponent.removeprefix("+") or "0")) - len(fraction)
    require("digits", abs(shift))
    spend(1, 4 * abs(shift))
    digits = _integer(whole + fraction)
    return fmpq(digits, _TEN**-shift) if shift < 0 else fmpq(digits * _TEN**shift)


def _integer(text: str) -> int | fmpz:
    return int(text) if len(text) <= LONGEST_PYTHON_NUMBER else fmpz(text)


def parse_polynomial(text: str, names: Container[str], place: str) -> Poly:
    plain = _read_plain(text, "", names) if has_plain_shape(text) else None
    return _Parser(text, names, place).chain(())[0][0] if plain is None else plain


def is_plain(text: str, names: Container[str]) -> bool:
    """Whether it is a sum of terms such as 3/4*x^2*y, in declared names. Nearly all of a large certificate is."""
    return has_plain_shape(text) and all(map(names.__contains__, _FIND_NAMES(text)))


def has_plain_shape(text: str) -> bool:
    return bool(_IS_PLAIN(text)) and current_limits().digits >= _LONGEST_PLAIN_NUMBER


def _read_plain(text: str, subtracted: str, names: Container[str]) -> Poly | None:
    """The same polynomial as `_Parser` reads, several times as fast. None if it holds a name that is not declared."""
    total: Terms = {}
    spend((len(text) + len(subtracted)) // 4)
    for side, is_negated in ((text, False), (subtracted, True)):
        for term in plain_terms(side):
            head, star, name = term.rpartition("*")
            if not star:
                head, name = ("-1", term[1:]) if term[0] == "-" else ("1", term)
            if name in names and (c := _coefficient(head, is_negated)) is not None:  # as in all of a linear program
                monomial: Monomial = (sys.intern(name),)
            else:
                monomial, numerator, denominator = plain_term(term)
                if not all(map(names.__contains__, monomial)):
                    return None
                c = _fraction(-numerator if is_negated else numerator, denominator)
            total[monomial] = metered_number(total[monomial] + c) if monomial in total else c
    require("terms", len(total))
    require("degree", max(map(len, total)))
    return Poly(total)


def plain_terms(text: str) -> Iterator[str]:
    return filter(None, text.replace(" ", "").replace("-", "+-").split("+"))


def plain_term(term: str) -> tuple[Monomial, int, int]:
    """Its monomial, and the numerator and the positive denominator of its coefficient."""
    factors = term.split("*")
    numerator, denominator, name = _read_head(factors.pop(0))
    if name:
        factors.append(name)
    if "^" in term:
        factors = [name for factor in factors for name in _repeated(*factor.split("^"))]
    # Interned names take no room, and are compared by address.
    return tuple(sorted(map(sys.intern, factors))), numerator, denominator


@lru_cache(_REMEMBERED_HEADS)
def _read_head(head: str) -> tuple[int, int, str]:
    """The start of a plain term, such as -3/4 or -x, as its coefficient and its variable, if that is what it holds."""
    sign, factor = -1 if head[0] == "-" else 1, head.removeprefix("-")
    if not factor[0].isdigit():
        return sign, 1, factor
    top, _, bottom = factor.partition("/")
    whole, _, fraction = top.partition(".")
    return sign * int(whole + fraction), int(bottom or 1) * 10 ** len(fraction), ""


_fraction = lru_cache(_REMEMBERED_HEADS)(fmpq)


@lru_cache(_REMEMBERED_HEADS)
def _coefficient(factors: str, is_negated: bool) -> fmpq | None:
    """Of a plain term's leading factors, if they are just a number."""
    if "*" in factors:
        return None
    numerator, denominator, name = _read_head(factors)
    return None if name else fmpq(-numerator if is_negated else numerator, denominator)


def _repeated(name: str, exponent: str = "1") -> list[str]:
    return [name] * int(exponent)


def parse_relations(text: str, names: Container[str], place: str) -> list[tuple[Poly, bool]]:
    """Each link of a chain such as 0 <= x <= 1, as (g, is_equality) with g >= 0 or g == 0."""
    pieces = _AT_RELATIONS(text)
    if len(pieces) > 1 and all(map(has_plain_shape, pieces[::2])):
        plain = [
            (_read_plain(right, left, names) if sign == "<=" else _read_plain(left, right, names), sign == "==")
            for left, sign, right in zip(pieces[::2], pieces[1::2], pieces[2::2], strict=False)
        ]
        declared = [(poly, is_equality) for poly, is_equality in plain if poly is not None]
        if len(declared) == len(plain):
            return declared
    sides, signs = _Parser(text, names, place).chain(RELATIONS)
    if not signs:
        raise InputError(f"{place}: a constraint needs <=, >= or ==")
    links = zip(sides, signs, sides[1:], strict=False)
    return [(right - left if sign == "<=" else left - right, sign == "==") for left, sign, right in links]


class _Parser:
    """Recursive descent over the grammar of docs/certificate-format.md."""

    def __init__(self, text: str, names: Container[str], place: str) -> None:
        self.text, self.names, self.place = text, names, place
        self.tokens = [*_TOKEN.findall(text), _END]
        self.position = 0

    def chain(self, relations: tuple[str, ...]) -> tuple[list[Poly], list[str]]:
        try:
            sides, signs = [self.sum(0)], []
            while sign := self.take(*relations):
                signs.append(sign)
                sides.append(self.sum(0))
        except LimitError as error:
            raise LimitError(f"{self.here()}: {error}") from None
        except RecursionError:
            raise LimitError(f"{self.here()}: brackets are nested too deeply for Python") from None
        token = self.tokens[self.position]
        if token in ("<", ">") and relations:
            raise InputError(f"{self.here()}: strict inequalities are not supported; write {token}=")
        if token != _END:
            raise InputError(f"{self.here()}: expected an operator, found {token[:40]!r}")
        return sides, signs

    def take(self, *choices: str) -> str:
        token = self.tokens[self.position]
        if token not in choices:
            return ""
        self.position += 1
        return token

    def here(self) -> str:
        token = next(islice(_TOKEN.finditer(self.text), self.position, None), None)
        column = token.start() if token else len(self.text)
        return f"{self.place}, column {column + 1} (near {self.text[max(0, column - 20) : column + 20]!r})"

    def sum(self, depth: int) -> Poly:
        require("nesting", depth)
        parts = [self.product(depth)]
        while self.tokens[self.position] in ("+", "-"):
            parts.append(self.product(depth))
        return Poly.sum(parts)

    def product(self, depth: int) -> Poly:
        # Plain variables and a leading integer are gathered apart, as long polynomials hold little else.
        tokens, variables, operator = self.tokens, [], "*"
        others: Poly | None = None
        coefficient, first = self.signs(), tokens[self.position]
        if len(first) < 19 and first.isascii() and first.isdigit() and tokens[self.position + 1] != "^":
            self.position += 1
            coefficient, operator = coefficient * int(first), self.take("*", "/")
        while operator:
            start = self.position
            if operator == "*" and tokens[start] in self.names and tokens[start + 1] != "^":
                variables.append(tokens[start])
                self.position += 1
            else:
                coefficient *= self.signs()
                factor = self.power(depth)
                factor = factor if operator == "*" else self.inverse(factor, start)
                others = factor if others is None else others * factor
            operator = self.take("*", "/")
        if others is None:
            require("degree", len(variables))
            return Poly({tuple(sorted(variables)): fmpq(coefficient)})
        plain = Poly({tuple(sorted(variables)): fmpq(coefficient)})
        return others * plain if variables or coefficient != 1 else others

    def signs(self) -> int:
        result = 1
        while sign := self.take("+", "-"):
            result = -result if sign == "-" else result
        return result

    def inverse(self, divisor: Poly, start: int) -> Poly:
        if divisor.degree or not divisor:
            self.position = start
            raise InputError(f"{self.here()}: division by {'a variable' if divisor else 'zero'} gives no polynomial")
        return Poly.of(1 / divisor.constant)

    def power(self, depth: int) -> Poly:
        start = self.position
        base = self.atom(depth)
        if not self.take("^"):
            return base
        sign, exponent = self.signs(), self.atom(depth)
        if self.tokens[self.position] == "^":
            raise InputError(f"{self.here()}: a^b^c is ambiguous; write (a^b)^c or a^(b^c)")
        if exponent.degree or exponent.constant.q != 1:
            self.position = start
            raise InputError(f"{self.here()}: an exponent must be a whole number")
        count = sign * int(exponent.constant.p)
        require("digits", abs(count) // 4)
        return base**count if count >= 0 else self.inverse(base, start) ** -count

    def atom(self, depth: int) -> Poly:
        token = self.tokens[self.position]
        if self.take("("):
            inner = self.sum(depth + 1)
            if not self.take(")"):
                raise InputError(f"{self.here()}: expected an operator or ')'")
            return inner
        if token in self.names:
            value = Poly.variable(token)
        elif _IS_NUMBER(token):
            value = Poly({(): decimal(token)})
        elif _IS_NAME(token):
            raise InputError(f"{self.here()}: {token[:40]!r} is not a declared name that may stand here")
        else:
            found = repr(token) if token else "the end"
            raise InputError(f"{self.here()}: expected a number, a name or '(', found {found}")
        self.position += 1
        return value
