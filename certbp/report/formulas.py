"""An identity written out, in whichever notation a format supplies."""

import re
from collections.abc import Container, Mapping, Sequence
from decimal import ROUND_CEILING, Context, Decimal
from itertools import groupby

from flint import fmpq

from ..exact.squares import Vector
from ..kernel.expression import NAME
from ..kernel.facts import Range, narrowed
from ..kernel.labels import Labels
from ..kernel.lifting import Generator, scalar
from ..kernel.polynomial import Poly
from ..kernel.problem import Row
from .leaves import MOST_PLACES, Ceiling, Leaf, Product
from .parts import Part
from .steps import Case, Tightening
from .symbols import Symbol, Symbols

_UPWARDS = Context(prec=3, rounding=ROUND_CEILING, Emin=-(10**9), Emax=10**9)  # a ceiling stays one, and stays negative
_ABOUT_VARIABLES = re.compile(r"(stationarity in |complementarity in F[0-9]+\.)(.*)|(_\w+)( is at least )\|(.*)\|")
_NAMED_FOR_VARIABLE = re.compile(r"(d:|c:F[0-9]+\.|(?:m:)?[LF][0-9]+s[0-9]+\.e_)(.*)")  # of a generator
_AT_NAMES = re.compile(f"({NAME})").split
LEAST_DECIMAL_DENOMINATOR = 100  # a simpler fraction stays one
_EXACT = Context(prec=2 * MOST_PLACES)
LONGEST_TOP_BITS = 20  # a longer ceiling is rounded
GRAM = "is the positive semidefinite matrix whose lower triangle has the rows"


def meaning_of(case: Case) -> str:
    """Words to follow its heading."""
    if not case.of_answer:
        return ""
    return f", where that answer {f'breaks {case.broken.source}' if case.broken else 'is no better'}"


def _is_shown_by_value(generator: Generator) -> bool:
    """What a split adds has no label."""
    return generator.name.startswith("case")


def citation(lemma: Part, shown: Container[Part]) -> str:
    return f"Lemma {lemma.name}" + ("" if lemma in shown else ", which is in the certificate")


class Notation:
    """Plain text. Other formats override the atoms. Without `symbols`, the checker's variables keep their names."""

    times, at_least, semidefinite = " * ", ">= 0", "is positive semidefinite"
    below, above, less, greater = "<=", ">=", "<", ">"
    plus, minus, beside, comma = " + ", "-", "*", ", "  # `beside` joins the factors of a monomial
    distributes = False  # whether each square is a summand of its own, with its generators

    def __init__(self, labels: Labels, symbols: Symbols | None = None) -> None:
        self.labels, self.symbols = labels, symbols

    def math(self, formula: str) -> str:
        """A formula, to stand in a sentence."""
        return formula

    def prose(self, text: str) -> str:
        return text

    def explaining(self, sentence: str) -> str:
        """One of the fixed sentences, in which f is the objective."""
        return re.sub(r"\bf\b", self.objective, self.prose(sentence))

    def words(self, text: str) -> str:
        """Text, to stand in a formula."""
        return text

    def own_name(self, name: str) -> str:
        return self.words(self.labels.shown(name))

    def indexed(self, letter: str, indices: list[str]) -> str:
        joined = ",".join(indices)
        return letter + joined if joined.isdigit() or not joined else f"{letter}[{joined}]"

    def symbol(self, symbol: Symbol) -> str:
        return self.indexed(symbol.letter, [*symbol.numbers, *([self.name(symbol.of)] if symbol.of else [])])

    def name(self, name: str) -> str:
        symbol = self.symbols.find(name) if self.symbols else None
        return self.symbol(symbol) if symbol else self.own_name(name)

    @property
    def objective(self) -> str:
        return self.indexed(self.symbols.objective if self.symbols else "f", [])

    def glossary(self) -> list[tuple[str, str]]:
        """Each symbol that has been written so far, and its meaning."""
        entries = self.symbols.glossary() if self.symbols else []
        return [(self.symbol(symbol), self.prose(meaning)) for symbol, meaning in entries]

    def fraction(self, value: fmpq) -> str:
        """Of a number that is not negative."""
        return str(value)

    def poly(self, poly: Poly) -> str:
        pieces: list[str] = []
        for monomial in sorted(poly.terms, key=lambda m: (-len(m), m)):
            c = poly.terms[monomial]
            factors = [self.fraction(abs(c))] if abs(c) != 1 or not monomial else []
            for name, run in groupby(monomial):
                exponent = len(list(run))
                factors.append(self.name(name) if exponent == 1 else self.power(self.name(name), exponent))
            if pieces:
                pieces.append(f" {self.minus} " if c < 0 else self.plus)
            elif c < 0:
                pieces.append(self.minus)
            pieces.append(self.beside.join(factors))
        return "".join(pieces) or "0"

    def about(self, generator: Generator) -> str:
        """What it stands for. The checker has put the user's names only into the text of a row."""
        match = _ABOUT_VARIABLES.fullmatch(generator.about)
        if match is None:
            return self.prose(generator.about)
        lead, variable, bound, verb, size = match.groups()
        if lead:
            return self.prose(lead) + self.math(self.name(variable))
        return self.math(self.name(bound)) + self.prose(verb) + self.math(f"|{self.source(size)}|")

    def row(self, row: Row) -> str:
        """To stand in a sentence."""
        return self.prose(f"{row.name} ({row.source})")

    def source(self, text: str) -> str:
        """A formula in the kernel's grammar."""
        pieces = _AT_NAMES(text)
        pieces[1::2] = map(self.name, pieces[1::2])
        return "".join(pieces)

    def number(self, value: fmpq) -> str:
        """Exactly. The rounded numbers of a large tree are short decimals, and read best as such."""
        is_decimal = value.q >= LEAST_DECIMAL_DENOMINATOR and 10**MOST_PLACES % int(value.q) == 0
        if is_decimal and abs(value) < 10**MOST_PLACES:
            return f"{_EXACT.divide(Decimal(int(value.p)), Decimal(int(value.q))):f}".replace("-", self.minus)
        return self.poly(Poly.of(value))

    def scientific(self, digits: str, exponent: int) -> str:
        return f"{digits}e{exponent}"

    def tag(self, text: str) -> str:
        return self.words(text)

    def label(self, name: str) -> str:
        """Of a generator, whose name may end in that of a variable."""
        match = _NAMED_FOR_VARIABLE.fullmatch(name)
        if match is None:
            return f"[{self.tag(name)}]"
        stem = match[1].replace("_", ":") if self.symbols else match[1]
        return f"[{self.tag(stem)}{self.name(match[2])}]"

    def power(self, base: str, exponent: int) -> str:
        return f"{base}^{exponent}"

    def form(self, vector: Vector, matrix: str) -> str:
        return f"{matrix}({self.comma.join(map(self.poly, vector))})"

    def matrix(self, generator: Generator) -> str:
        lines = (self.comma.join(map(self.poly, line)) for line in generator.matrix)
        return "[" + self.comma.replace(",", ";").join(lines) + "]"

    def condition(self, generator: Generator) -> str:
        if len(generator.matrix) > 1:
            return f"{self.matrix(generator)} {self.semidefinite}"
        relation = "= 0" if generator.is_equality else f"{self.greater} 0" if generator.is_strict else self.at_least
        return f"{self.poly(generator.poly)} {relation}"

    def definition(self, generator: Generator) -> str:
        return f"{self.label(generator.name)} = {self.condition(generator)}"

    def heading(self, assumption: Generator) -> str:
        """A case in one variable is solved for it."""
        if assumption.is_equality:
            return f"{self.label(assumption.name)} = 0"
        for name, (low, high) in narrowed({}, assumption).items():
            if low is not None:
                return f"{self.name(name)} {self.greater if assumption.is_strict else self.above} {self.number(low)}"
            if high is not None:
                return f"{self.name(name)} {self.less if assumption.is_strict else self.below} {self.number(high)}"
        return self.condition(assumption)

    def assumed(self, lemma: Part) -> str:
        """To stand in a sentence."""
        formulas = (
            self.heading(g) if g.is_equality or _is_shown_by_value(g) else self.definition(g)
            for g in lemma.statement.assumptions
        )
        return ", ".join(map(self.math, formulas)) or "nothing"

    def conclusion(self, lemma: Part, goal: Generator | None, objective: Poly) -> list[str]:
        """Sentences on what a lemma shows, and on the generators that its own proof has."""
        bound, shows = lemma.statement.bound, lemma.statement.shows
        if shows and lemma.denial:
            below = "" if bound is None else f" wherever {self._compared(self.less, bound)}"
            sentences = [f"Then {self.math(self.definition(shows))}{below}."]
            sentences.append(f"For suppose that {self.math(self.definition(lemma.denial))}.")
        elif bound is None:
            sentences = ["Then there is no feasible point."]
        else:
            sentences = [f"Then {self._compared(self.above, bound)}."]
        if goal:
            level, sign = self.number((goal.poly + objective).constant), self.greater if goal.is_strict else self.above
            formula = f"{self.label(goal.name)} = {level} {self.minus} {self.objective} {sign} 0"
            sentences.append(f"Here {self.math(formula)}.")
        return sentences

    def _compared(self, sign: str, bound: fmpq) -> str:
        return self.math(f"{self.objective} {sign} {self.number(bound)}")

    def region(self, rows: Sequence[Row]) -> str:
        """A sentence that opens the proof of a region."""
        ends = (self.math(self.heading(scalar(row.name, row.poly, ""))) for row in rows)
        return f"It is about the feasible points{' with ' if rows else ''}{', '.join(ends)}."

    def answer(self, answer: Mapping[str, Poly]) -> str:
        """To stand in a sentence. Its values may depend on the follower's own, so they are no equations."""
        changes = [
            f"{self.math(self.poly(poly))} in place of {self.math(self.name(y))}"
            for y, poly in answer.items()
            if poly != Poly.variable(y)
        ]
        return f"the answer that has {', '.join(changes)}" if changes else "the follower's own answer"

    def comparison(self, answer: Mapping[str, Poly]) -> str:
        return f"Compare with {self.answer(answer)}."

    def values(self, values: Mapping[str, fmpq]) -> str:
        """To stand in a sentence."""
        return ", ".join(self.math(f"{self.name(name)} = {self.poly(Poly.of(v))}") for name, v in values.items())

    def case(self, case: Case) -> str:
        """Its heading, with the matrices that its leaves can only name."""
        matrices = (self.definition(g) for g in case.membership if len(g.matrix) > 1)
        return self.comma.join([self.heading(case.assumption), *matrices])

    def narrowed(self, narrowing: Tightening) -> str:
        """What is left. A range is shown with its ends."""
        return self.ranges(narrowing.ranges)[0] if narrowing.ranges else self.condition(narrowing.kept)

    def ranges(self, ranges: Mapping[str, Range]) -> list[str]:
        return [self._range(self.name(name), *ends) for name, ends in ranges.items()]

    def _range(self, name: str, low: fmpq | None, high: fmpq | None) -> str:
        if low is not None and low == high:
            return f"{name} = {self.number(low)}"
        if low is not None and high is None:
            return f"{name} {self.above} {self.number(low)}"
        links = [None if low is None else self.number(low), name, None if high is None else self.number(high)]
        return f" {self.below} ".join(filter(None, links))

    def ceiling(self, ceiling: Ceiling) -> str:
        """The last link of an interval leaf's chain."""
        top = ceiling.top
        if top.height_bits() <= LONGEST_TOP_BITS:
            return f"{self.below} {self.number(top)}"
        digits, _, exponent = f"{_UPWARDS.divide(Decimal(int(top.p)), Decimal(int(top.q))):g}".partition("e")
        digits = digits.replace("-", self.minus)
        return f"{self.below} {self.scientific(digits, int(exponent)) if exponent else digits}"

    def one_line(self, leaf: Leaf) -> str:
        left, right = self.identity(leaf)
        chain = f"{left} {self.relation(leaf)} {self.plus.join(right)}"
        return f"{chain} {self.ceiling(leaf.ceiling)}" if leaf.ceiling else chain

    def _shifted(self, value: fmpq) -> str:
        sign = self.minus if value > 0 else "+"
        return f"{self.objective} {sign} {self.fraction(abs(value))}" if value else self.objective

    def _factor(self, generator: Generator) -> str:
        if generator.name == "kappa":
            return f"({self.poly(Poly.of(fmpq(generator.about)))} {self.minus} {self.objective})"
        if generator.name.startswith("gap:"):
            _, name, whole = generator.name.split(":")
            offset = Poly.variable(name) - fmpq(whole)
            return f"({self.poly(offset)}){self.times}({self.poly(offset - 1)})"
        return f"({self.poly(generator.poly)})" if _is_shown_by_value(generator) else self.label(generator.name)

    def _square(self, weight: fmpq, vector: Vector, matrix: Generator | None) -> str:
        if matrix is not None:
            body = self.form(vector, self.label(matrix.name))
        elif not vector[0].degree:
            value = weight * vector[0].constant ** 2
            return f"({self.number(value)})" if value < 0 else self.number(value)
        else:
            text = self.poly(vector[0])
            body = self.power(text if vector[0] == Poly.variable(min(vector[0].variables)) else f"({text})", 2)
        return body if weight == 1 else self.number(weight) + self.times + body

    def summands(self, product: Product) -> list[str]:
        matrix = next((g for g in product.factors if len(g.matrix) > 1), None)
        factors = [self._factor(g) for g in product.factors if g is not matrix]
        if product.is_long:
            squares = [self.words(f"(a sum of squares, with a Gram matrix of order {len(product.basis)})")]
            factors += [self.label(matrix.name)] if matrix else []
        elif product.gram_name:
            squares = [self.form(tuple(entry for (entry,) in product.basis), self.label(product.gram_name))]
        else:
            squares = [self._square(weight, vector, matrix) for weight, vector in product.squares()]
        if not factors or not squares:
            return squares
        if len(squares) > 1 and not self.distributes:
            squares = [f"({self.plus.join(squares)})"]
        return [self.times.join(factors if square == "1" else [square, *factors]) for square in squares]

    def grams(self, leaf: Leaf) -> list[tuple[str, list[list[str]]]]:
        """The Gram matrices that `identity` names, each with the rows of its lower triangle."""
        return [
            (self.label(product.gram_name), [[self.poly(Poly.of(entry)) for entry in row] for row in product.gram])
            for product in leaf.by_gram
            if product.gram_name and product.gram
        ]

    def relation(self, leaf: Leaf) -> str:
        """Between the two sides of `identity`."""
        if leaf.ceiling is None:
            return "="
        return self.less if leaf.ceiling.is_positive else self.below

    def identity(self, leaf: Leaf) -> tuple[str, list[str]]:
        """The left side, and the summands of the right."""
        left = "0" if leaf.ceiling else f"{self.minus}1" if leaf.bound is None else self._shifted(leaf.bound)
        if leaf.power:
            left = self.minus + self.power(f"({left})", leaf.power)
        if leaf.denominator:
            denominator = self.plus.join(part for product in leaf.denominator for part in self.summands(product))
            left = f"({denominator}){self.times}({left})"
        right = [part for product in leaf.products for part in self.summands(product)]
        right += [f"({self.poly(multiplier)}){self.times}{self._factor(g)}" for g, multiplier in leaf.ideal]
        return left, right or ["0"]
