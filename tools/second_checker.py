"""A second checker for certbp certificates, written from docs/certificate-format.md.

It shares no code with certbp and needs only the standard library. It is plain rather than fast, and it puts almost no
limit on the size of its input. Section numbers are those of the specification.

    python tools/second_checker.py FILE...
"""

from __future__ import annotations

import gzip
import itertools
import json
import math
import re
import sys
import zlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

LARGEST_EXPONENT = 1_000_000
GZIP_START = b"\x1f\x8b"


class Unusable(Exception):
    """The file does not have the shape of a certificate."""


class Rejected(Exception):
    """The certificate breaks a rule."""


def shape(holds: object, complaint: str) -> None:
    if not holds:
        raise Unusable(complaint)


def rule(holds: object, complaint: str) -> None:
    if not holds:
        raise Rejected(complaint)


# Polynomials and matrices

Monomial = tuple[str, ...]  # sorted, with repeats: x^2*y is ("x", "x", "y")


class Poly:
    def __init__(self, terms: Iterable[tuple[Monomial, Fraction]] = ()) -> None:
        collected: dict[Monomial, Fraction] = {}
        for monomial, coefficient in terms:
            collected[monomial] = collected[monomial] + coefficient if monomial in collected else coefficient
        self.terms = {monomial: coefficient for monomial, coefficient in collected.items() if coefficient}

    def __add__(self, other: Poly) -> Poly:
        return total([self, other])

    def __neg__(self) -> Poly:
        return self.scaled(Fraction(-1))

    def __sub__(self, other: Poly) -> Poly:
        return self + -other

    def __mul__(self, other: Poly) -> Poly:
        return Poly((tuple(sorted(m + n)), a * b) for m, a in self.terms.items() for n, b in other.terms.items())

    def __pow__(self, exponent: int) -> Poly:
        if exponent == 0:
            return ONE
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Poly) and self.terms == other.terms

    def scaled(self, factor: Fraction) -> Poly:
        return Poly((monomial, factor * coefficient) for monomial, coefficient in self.terms.items())

    def names(self) -> set[str]:
        return {name for monomial in self.terms for name in monomial}

    def degree(self, names: Collection[str] | None = None) -> int:
        return max((sum(names is None or name in names for name in monomial) for monomial in self.terms), default=0)

    def coefficient(self, *monomial: str) -> Fraction:
        return self.terms.get(tuple(sorted(monomial)), Fraction(0))

    def derivative(self, name: str) -> Poly:
        return Poly((m[:i] + m[i + 1 :], c) for m, c in self.terms.items() for i in range(len(m)) if m[i] == name)

    def put(self, images: Mapping[str, Poly]) -> Poly:
        """Replace names by polynomials, all at once."""
        return total(
            product([const(coefficient), *(images.get(name, var(name)) for name in monomial)])
            for monomial, coefficient in self.terms.items()
        )

    def shifted(self, name: str, start: Fraction, direction: int) -> Poly:
        """Put start + direction * name in place of name, by the binomial theorem. Far quicker than `put`."""
        terms = []
        for monomial, coefficient in self.terms.items():
            power = monomial.count(name)
            if not power:
                terms.append((monomial, coefficient))
                continue
            first = monomial.index(name)
            for kept in range(power + 1):
                factor = math.comb(power, kept) * direction**kept
                if factor:
                    lower = monomial[: first + kept] + monomial[first + power :]
                    terms.append((lower, coefficient * factor * start ** (power - kept)))
        return Poly(terms)

    def at(self, values: Mapping[str, Fraction]) -> Poly:
        return self.put({name: const(values[name]) for name in self.names() if name in values})

    def value(self, values: Mapping[str, Fraction]) -> Fraction:
        result = self.at(values)
        rule(not result.names(), "a variable has no value")
        return result.coefficient()


def const(value: Fraction | int) -> Poly:
    return Poly([((), Fraction(value))])


def var(name: str) -> Poly:
    return Poly([((name,), Fraction(1))])


def total(summands: Iterable[Poly]) -> Poly:
    return Poly(term for summand in summands for term in summand.terms.items())


def product(factors: Iterable[Poly]) -> Poly:
    result = ONE
    for factor in factors:
        result = result * factor
    return result


ZERO, ONE = const(0), const(1)
Matrix = list[list[Poly]]
Numbers = list[list[Fraction]]
Values = dict[str, Fraction]


def matrix_value(matrix: Matrix, values: Values) -> Numbers:
    return [[entry.value(values) for entry in line] for line in matrix]


def trace_of_product(left: Matrix, right: Matrix) -> Poly:
    return total(left[i][j] * right[j][i] for i in range(len(left)) for j in range(len(left)))


def is_semidefinite(matrix: Numbers) -> bool:
    """Take Schur complements. A zero pivot is allowed only in a zero row."""
    while matrix:
        (pivot, *top), *rest = matrix
        if pivot < 0 or (pivot == 0 and any(top)):
            return False
        matrix = [without_multiple(line[1:], line[0] / pivot, top) if line[0] else line[1:] for line in rest]
    return True


def without_multiple(line: list[Fraction], factor: Fraction, other: list[Fraction]) -> list[Fraction]:
    return [a - factor * b for a, b in zip(line, other, strict=True)]


def are_independent(vectors: Numbers) -> bool:
    while vectors:
        first, *rest = vectors
        column = next((i for i, entry in enumerate(first) if entry), None)
        if column is None:
            return False
        vectors = [without_multiple(line, line[column] / first[column], first) for line in rest]
    return True


def is_definite(matrix: Numbers) -> bool:
    return is_semidefinite(matrix) and are_independent(matrix)


def inverted(matrix: Numbers) -> Numbers:
    """Gauss-Jordan elimination. The matrix is positive definite, so no pivot is zero."""
    order = len(matrix)
    lines = [line + [Fraction(i == j) for j in range(order)] for i, line in enumerate(matrix)]
    for i in range(order):
        pivot = [entry / lines[i][i] for entry in lines[i]]
        lines = [pivot if j == i else without_multiple(line, line[i], pivot) for j, line in enumerate(lines)]
    return [line[order:] for line in lines]


def applied(matrix: Numbers, vector: list[Poly]) -> list[Poly]:
    return [total(v.scaled(entry) for entry, v in zip(line, vector, strict=True)) for line in matrix]


def quadratic_form(matrix: Numbers, vector: list[Poly]) -> Poly:
    return total(a * b for a, b in zip(vector, applied(matrix, vector), strict=True))


def is_whole(poly: Poly) -> bool:
    return all(coefficient.denominator == 1 for coefficient in poly.terms.values())


# 1. Syntax

LETTER = "A-Za-z\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u00ff\u0391-\u03a9\u03b1-\u03c9"
NAME = re.compile(f"[{LETTER}][{LETTER}0-9_]*")
NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?")
TOKEN = re.compile(rf"{NUMBER.pattern}|[{LETTER}_][{LETTER}0-9_]*|<=|>=|==|[^ \t\r\n]")


def unpacked(content: bytes) -> str:
    try:
        return (gzip.decompress(content) if content.startswith(GZIP_START) else content).decode("utf-8")
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise Unusable(f"the file is damaged: {error}") from None


def load(text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        shape(len(dict(pairs)) == len(pairs), "an object repeats a key")
        return dict(pairs)

    def refuse(token: str) -> None:
        raise Unusable(f"{token} is a float")

    try:
        return json.loads(text, object_pairs_hook=without_repeats, parse_float=refuse, parse_constant=refuse)
    except ValueError as error:
        raise Unusable(f"not JSON: {error}") from None


def table(data: Any) -> dict[str, Any]:
    shape(isinstance(data, dict), "expected an object")
    return data


def record(data: Any, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    shape(set(required) <= set(table(data)) <= {*required, *optional}, f"expected the keys {sorted(required)}")
    return data


def one_of(data: dict[str, Any], keys: list[str]) -> str:
    present = [key for key in keys if key in data]
    shape(len(present) == 1, f"expected exactly one of {keys}")
    return present[0]


def items(data: Any, length: int | None = None) -> list[Any]:
    shape(isinstance(data, list), "expected a list")
    shape(length is None or len(data) == length, f"expected a list of {length}")
    return data


def string(data: Any) -> str:
    shape(isinstance(data, str), "expected a string")
    return data


def rational(data: Any) -> Fraction:
    shape(re.fullmatch("-?[0-9]+(/0*[1-9][0-9]*)?", string(data)), "expected a rational")
    numerator, _, denominator = data.partition("/")
    # Decimal reads and writes integers of any length; int and Fraction stop at 4,300 digits.
    return Fraction(int(Decimal(numerator)), int(Decimal(denominator or "1")))


def decimal_number(token: str) -> Fraction | None:
    """The value of a `number`, or None if the token is not one."""
    number = NUMBER.fullmatch(token)
    if not number:
        return None
    shape(abs(int(Decimal(number.group(1) or 0))) <= LARGEST_EXPONENT, "an exponent is too large")
    return Fraction(Decimal(token))


def read_weight(data: Any) -> Fraction:
    size = decimal_number(string(data).removeprefix("-"))
    if size is None:
        return rational(data)
    return -size if data.startswith("-") else size


def written(value: Fraction | None) -> str | None:
    if value is None:
        return None
    return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}".removesuffix("/1")


def rational_or_null(data: Any) -> Fraction | None:
    return None if data is None else rational(data)


def assignment(data: Any, required: Collection[str], optional: Collection[str] = ()) -> Values:
    return {name: rational(value) for name, value in record(data, required, optional).items()}


def triangle(data: Any, order: int) -> Numbers:
    return [[rational(entry) for entry in items(line, i + 1)] for i, line in enumerate(items(data, order))]


def symmetric(data: Any, order: int) -> Numbers:
    lower = triangle(data, order)
    return [[lower[max(i, j)][min(i, j)] for j in range(order)] for i in range(order)]


def declared(data: Any) -> list[str]:
    shape(all(NAME.fullmatch(string(name)) for name in items(data)), "expected names")
    return data


class Parser:
    def __init__(self, text: Any, names: Collection[str]) -> None:
        self.tokens = [match.group() for match in TOKEN.finditer(string(text))][::-1]
        self.names = names

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def sum(self) -> Poly:
        summands = [self.product()]
        while sign := self.take("+", "-"):
            summands.append(self.product() if sign == "+" else -self.product())
        return total(summands)

    def product(self) -> Poly:
        result = self.factor()
        while operator := self.take("*", "/"):
            result = result * (self.factor() if operator == "*" else self.inverse(self.factor()))
        return result

    def factor(self) -> Poly:
        sign, base = self.sign(), self.atom()
        if self.take("^"):
            exponent = self.sign() * self.atom()
            whole = exponent.coefficient()
            shape(not exponent.names() and whole.denominator == 1, "an exponent is not a whole constant")
            shape(abs(whole) <= LARGEST_EXPONENT, "an exponent is too large")
            base = (base if whole >= 0 else self.inverse(base)) ** abs(whole.numerator)
        return sign * base

    def sign(self) -> Poly:
        result = ONE
        while sign := self.take("+", "-"):
            result = result if sign == "+" else -result
        return result

    def atom(self) -> Poly:
        shape(self.tokens, "a polynomial ends early")
        token = self.tokens.pop()
        if token == "(":
            inner = self.sum()
            shape(self.take(")"), "a bracket is not closed")
            return inner
        if (number := decimal_number(token)) is not None:
            return const(number)
        shape(token in self.names, f"{token!r} may not stand here")
        return var(token)

    @staticmethod
    def inverse(divisor: Poly) -> Poly:
        shape(not divisor.names() and divisor != ZERO, "a divisor is not a non-zero constant")
        return const(1 / divisor.coefficient())


def polynomial(text: Any, names: Collection[str]) -> Poly:
    parser = Parser(text, names)
    result = parser.sum()
    shape(not parser.tokens, "text is left after a polynomial")
    return result


def constant(text: Any) -> Fraction:
    return polynomial(text, ()).coefficient()


def links(relations: Any, names: Collection[str], parameters: Collection[str] | None) -> list[tuple[Poly, bool]]:
    """Each link, and whether it is an equation. One that holds a parameter is split; with None, every one is."""
    result = []
    for text in items(relations):
        parser = Parser(text, names)
        left = parser.sum()
        shape(parser.tokens, "a relation has no sign")
        while sign := parser.take("<=", ">=", "=="):
            right = parser.sum()
            link = right - left if sign == "<=" else left - right
            if sign == "==" and (parameters is None or link.degree(parameters)):
                result += [(link, False), (-link, False)]
            else:
                result.append((link, sign == "=="))
            left = right
        shape(not parser.tokens, "text is left after a relation")
    return result


# 2. The problem, and 3. the witnesses for its sets

WORST_OBJECTIVE, WORST_COST = "__f", "__c"
LONGEST_LABEL = 1_000  # in code points


def is_hidden(name: str) -> bool:
    return name.startswith("__")


@dataclass
class Set:
    number: int
    kind: str
    parameters: list[str]
    blocks: list[Matrix]
    centre: Values
    radius: Values
    member: Values
    matrix: Numbers = field(default_factory=list)  # an ellipsoid's M

    def is_round(self) -> bool:
        return self.kind in ("ball", "ellipsoid")

    def contains(self, values: Values) -> bool:
        return all(is_semidefinite(matrix_value(block, values)) for block in self.blocks)


@dataclass
class Row:
    name: str
    poly: Poly
    equation: bool
    sets: list[Set]

    def polyhedral(self) -> bool:
        return all(s.kind in ("box", "polytope") for s in self.sets)

    def parameters(self) -> list[str]:
        return [p for s in self.sets for p in s.parameters]

    def affine(self) -> bool:
        return self.poly.degree(self.parameters()) <= 1

    def linear(self) -> bool:
        return self.affine() and self.poly.degree(self.poly.names() - set(self.parameters())) <= 1

    def liftable(self) -> bool:
        at_members = (matrix_value(s.blocks[0], s.member) for s in self.sets if s.kind == "psd")
        return self.affine() and all(map(is_definite, at_members))

    def nominal(self) -> Poly:
        return self.poly.at({p: c for s in self.sets for p, c in s.centre.items()})

    def occurring(self, uncertain: Set) -> list[str]:
        return [p for p in uncertain.parameters if p in self.poly.names()]

    def spreads(self, uncertain: Set) -> list[Poly]:
        if uncertain.kind == "ellipsoid":
            return [self.poly.derivative(p) for p in uncertain.parameters]
        return [self.poly.derivative(p).scaled(uncertain.radius[p]) for p in self.occurring(uncertain)]

    def at_scenario(self, data: Any) -> Poly:
        values = {p: value for s in self.sets for p, value in s.member.items()}
        values |= assignment(data, (), values)
        rule(all(s.contains(values) for s in self.sets), f"a scenario for {self.name} is outside its set")
        return self.poly.at(values)


@dataclass
class Problem:
    x: list[str]
    y: list[str]
    f: Poly
    maximised: bool
    cost: Poly
    leader: list[Row]
    follower: list[Row]
    sets: list[Set]
    integers: set[str]
    version: int
    further: Generators = field(default_factory=dict)  # the matrix blocks of a nested problem

    def declared_variables(self) -> list[str]:
        return [name for name in self.x + self.y if not is_hidden(name)]

    def follower_is_linear(self) -> bool:
        continuous = self.integers.isdisjoint(self.y)
        return continuous and self.cost.degree() <= 1 and all(row.linear() for row in self.follower)


def extended(rows: list[Row], letter: str, added: Iterable[tuple[Poly, bool]], sets: list[Set]) -> list[Row]:
    """The rows, and after them one for each polynomial, which comes with whether it is an equation."""
    return rows + [
        Row(f"{letter}{i}", poly, equation, [s for s in sets if poly.degree(s.parameters)])
        for i, (poly, equation) in enumerate(added, len(rows) + 1)
    ]


def needs_version_2(version: int, feature: str) -> None:
    shape(version >= 2, f"{feature} needs version 2")


def needs_version_3(version: int, feature: str) -> None:
    shape(version >= 3, f"{feature} needs version 3")


def constants(data: Any, names: list[str]) -> Values:
    return dict(zip(names, map(constant, items(data, len(names))), strict=True))


def read_centre(data: dict[str, Any], names: list[str]) -> Values:
    return constants(data.get("center", ["0"] * len(names)), names)


def read_budget(number: int, names: list[str], data: Any) -> Set:
    record(data, ["radius", "total"], ["center"])
    radius, centre, allowance = constants(data["radius"], names), read_centre(data, names), constant(data["total"])
    shape(min(allowance, *radius.values()) >= 0, "a budget has a negative radius or total")
    shares = [f"__share_{p}" for p in names]
    sides = []
    for p, share in zip(names, map(var, shares), strict=True):
        reach, offset = share.scaled(radius[p]), var(p) - const(centre[p])
        sides += [reach - offset, reach + offset, share, ONE - share]
    sides.append(const(allowance) - total(map(var, shares)))
    origin = dict.fromkeys(names + shares, Fraction(0))
    return Set(number, "polytope", names + shares, [[[side]] for side in sides], origin, {}, origin | centre)


def read_ellipsoid(number: int, names: list[str], data: Any) -> Set:
    record(data, ["matrix"], ["center"])
    matrix = [list(map(constant, items(line, len(names)))) for line in items(data["matrix"], len(names))]
    shape(matrix == [list(column) for column in zip(*matrix, strict=True)], "an ellipsoid is not symmetric")
    shape(is_definite(matrix), "an ellipsoid is not positive definite")
    centre = read_centre(data, names)
    block = ONE - quadratic_form(matrix, [var(p) - const(centre[p]) for p in names])
    return Set(number, "ellipsoid", names, [[[block]]], centre, {}, centre, matrix)


def read_set(number: int, data: Any, witness: Any) -> Set:
    kinds = ["box", "ball", "polytope", "psd", "budget", "ellipsoid"]
    kind = one_of(record(data, ["parameters"], kinds), kinds)
    names = declared(data["parameters"])
    shape(names, "a set has no parameter")
    if kind in ("budget", "ellipsoid"):
        record(witness, ())
        return (read_budget if kind == "budget" else read_ellipsoid)(number, names, data[kind])
    centre = dict.fromkeys(names, Fraction(0))
    radius: Values = {}
    blocks: list[Matrix] = []
    if kind == "box":
        for p, interval in zip(names, items(data["box"], len(names)), strict=True):
            low, high = map(constant, items(interval, 2))
            shape(low <= high, "an interval is empty")
            centre[p], radius[p] = (low + high) / 2, (high - low) / 2
            blocks += [[[var(p) - const(low)]], [[const(high) - var(p)]]]
    elif kind == "ball":
        ball = record(data["ball"], ["radius"], ["center"])
        size = constant(ball["radius"])
        shape(size >= 0, "a radius is negative")
        centre = read_centre(ball, names)
        radius = dict.fromkeys(names, size)
        blocks = [[[const(size**2) - total((var(p) - const(centre[p])) ** 2 for p in names)]]]
    elif kind == "polytope":
        blocks = [[[link]] for link, _ in links(data["polytope"], names, None)]
    else:
        order = len(items(data["psd"]))
        matrix = [[polynomial(entry, names) for entry in items(line, order)] for line in data["psd"]]
        pairs = list(itertools.combinations(range(order), 2))
        shape(all(matrix[i][j] == matrix[j][i] for i, j in pairs), "a psd matrix is not symmetric")
        blocks = [matrix]
        if all(matrix[i][j] == ZERO for i, j in pairs):
            kind, blocks = "polytope", [[[matrix[i][i]]] for i in range(order)]
    result = Set(number, kind, names, blocks, centre, radius, member=centre)
    if kind in ("box", "ball"):
        record(witness, ())
    else:
        result.member = witnessed_member(result, witness)
    return result


def witnessed_member(uncertain: Set, witness: Any) -> Values:
    entries = [entry for block in uncertain.blocks for line in block for entry in line]
    shape(all(entry.degree() <= 1 for entry in entries), "a set is not affine")
    member = assignment(record(witness, ["member", "bounding"])["member"], uncertain.parameters)
    rule(uncertain.contains(member), "the member is outside its set")
    traces = []
    for block, data in zip(uncertain.blocks, items(witness["bounding"], len(uncertain.blocks)), strict=True):
        bounding = symmetric(data, len(block))
        rule(is_definite(bounding), "a bounding matrix is not positive definite")
        traces.append(trace_of_product(block, [[const(entry) for entry in line] for line in bounding]))
    rule(not total(traces).names(), "the bounding traces do not add up to a constant")
    rule(are_independent([[e.coefficient(p) for e in entries] for p in uncertain.parameters]), "a set holds a line")
    return member


@dataclass
class Level:
    variables: list[str]
    integers: list[str]
    objective: Poly
    rows: list[Row]


def read_level(data: dict[str, Any], letter: str, names: list[str], sets: list[Set], version: int) -> Level:
    variables, parameters = data["variables"], [p for s in sets for p in s.parameters]
    if "integer" in data or "binary" in data:
        needs_version_2(version, "a list of integer variables")
    binaries = declared(data.get("binary", []))
    integers = declared(data.get("integer", [])) + binaries
    shape(set(integers) <= set(variables), "an integer variable is not one of its level's")
    shape(len(set(integers)) == len(integers), "an integer variable is listed twice")
    rows = links(data.get("subject_to", []), names, parameters)
    rows += [(side, False) for name in binaries for side in (var(name), ONE - var(name))]
    sense = one_of(data, ["minimize", "maximize"])
    objective = polynomial(data[sense], names)
    if sense == "maximize":
        objective = -objective
    if objective.degree(parameters):
        needs_version_2(version, "a parameter in an objective")
        worst = WORST_OBJECTIVE if letter == "L" else WORST_COST
        rows.append((var(worst) - objective, False))
        variables, objective = [*variables, worst], var(worst)
    return Level(variables, integers, objective, extended([], letter, rows, sets))


def check_distinct_labels(labels: list[Any]) -> None:
    shape(all(1 <= len(string(label)) <= LONGEST_LABEL for label in labels), "a label is empty or too long")
    shape(len(set(labels)) == len(labels), "a label is given twice")


def check_labels(data: Any, names: list[str], relations: dict[str, list[str]]) -> None:
    """`names` are the declared ones, and `relations` is each level's `subject_to`. Nothing else reads a label."""
    record(data, (), ["names", *relations])
    of_names = list(record(data.get("names", {}), (), names).values())
    check_distinct_labels(of_names)
    shape(set(names).isdisjoint(of_names), "a label is a declared name")
    shape(not any(map(is_hidden, of_names)), "a label starts with __")
    of_relations = []
    for level, stated in relations.items():
        labels = items(data.get(level, []))
        shape(len(labels) <= len(stated), f"the {level} has more labels than relations")
        of_relations += [label for label in labels if label is not None]
    check_distinct_labels(of_relations)


def read_problem(data: Any, witnesses: Any, version: int) -> Problem:
    level_keys = ["minimize", "maximize", "subject_to", "integer", "binary"]
    record(data, ["variables"], [*level_keys, "name", "source", "follower", "uncertainty", "labels"])
    string(data.get("name", ""))
    string(data.get("source", ""))
    inner = record(data.get("follower", {"variables": [], "minimize": "0"}), ["variables"], level_keys)
    names = declared(data["variables"]) + declared(inner["variables"])
    shape(inner["variables"] or "follower" not in data, "the follower has no variable")
    described = items(data.get("uncertainty", []))
    if any("budget" in table(entry) or "ellipsoid" in entry for entry in described):
        needs_version_2(version, "a budget or an ellipsoid")
    sets = [read_set(k + 1, described[k], witness) for k, witness in enumerate(items(witnesses, len(described)))]
    names += [p for s in sets for p in s.parameters if not is_hidden(p)]
    shape(len(set(names)) == len(names), "a name is declared twice")
    leader, follower = read_level(data, "L", names, sets, version), read_level(inner, "F", names, sets, version)
    if "labels" in data:
        needs_version_2(version, "a table of labels")
        relations = {"leader": data.get("subject_to", []), "follower": inner.get("subject_to", [])}
        check_labels(data["labels"], names, relations)
    problem = Problem(
        x=leader.variables,
        y=follower.variables,
        f=leader.objective,
        maximised="maximize" in data,
        cost=Poly(term for term in follower.objective.terms.items() if set(term[0]) & set(follower.variables)),
        leader=leader.rows,
        follower=follower.rows,
        sets=sets,
        integers={*leader.integers, *follower.integers},
        version=version,
    )
    if not problem.follower_is_linear():
        needs_version_2(version, "a follower that is not linear")
    if not all(row.linear() for row in problem.leader if row.sets):
        needs_version_2(version, "an uncertain row that is not linear")
    return problem


def row_named(name: Any, rows: list[Row]) -> Row:
    found = [row for row in rows if row.name == string(name)]
    rule(found, f"there is no row {name} here")
    return found[0]


# 4. Generators


@dataclass(frozen=True)
class Generator:
    matrix: Matrix
    equation: bool = False
    strict: bool = False

    def scalar(self) -> Poly:
        rule(len(self.matrix) == 1, "a generator of order 1 is needed")
        return self.matrix[0][0]

    def holds(self, numbers: Numbers) -> bool:
        return numbers == [[0]] if self.equation else is_semidefinite(numbers)


Generators = dict[str, Generator]


def scalar(poly: Poly, equation: bool = False) -> Generator:
    return Generator([[poly]], equation)


def auxiliaries(generators: Generators) -> set[str]:
    entries = (entry for generator in generators.values() for line in generator.matrix for entry in line)
    return {name for entry in entries for name in entry.names() if name.startswith("_") and not is_hidden(name)}


def norm(name: str, v: list[Poly], s: Poly, matrix: Numbers | None = None) -> Generators:
    """With no matrix, or an empty one, M is the identity."""
    indices = range(len(v))
    matrix = matrix or [[Fraction(i == j) for j in indices] for i in indices]
    arrow = [[*(s.scaled(entry) for entry in matrix[i]), v[i]] for i in indices] + [[*v, s]]
    return {f"{name}.norm": scalar(s * s - quadratic_form(inverted(matrix), v)), f"{name}.cone": Generator(arrow)}


def block_generators(prefix: str, sets: list[Set], images: Mapping[str, Poly]) -> Generators:
    """Each block of the sets, named by its set's number and its own, with the images put in for the parameters."""
    return {
        f"{prefix}{s.number}.{b}": Generator([[entry.put(images) for entry in line] for line in block])
        for s in sets
        for b, block in enumerate(s.blocks, 1)
    }


def lift(rows: list[Row], letter: str) -> Generators:
    emitted: Generators = {}
    seen: list[Poly] = []

    def absolute_value(q: Poly) -> Poly:
        if not q.names():
            return const(abs(q.coefficient()))
        lead = q.terms[min(q.terms, key=lambda monomial: (-len(monomial), monomial))]
        e = q.scaled(1 / lead)
        if e not in seen:
            seen.append(e)
            name = f"{letter}a{len(seen)}"
            emitted[f"{name}+"], emitted[f"{name}-"] = scalar(var(f"_{name}") - e), scalar(var(f"_{name}") + e)
        return var(f"_{letter}a{seen.index(e) + 1}").scaled(abs(lead))

    def dual_value(row: Row, uncertain: Set, name: str) -> Poly:
        traces = ZERO
        for b, block in enumerate(uncertain.blocks, 1):
            indices = range(1, len(block) + 1)
            z = [[var(f"_{name}z{b}_{max(i, j)}_{min(i, j)}") for j in indices] for i in indices]
            emitted[f"{name}.z{b}"] = Generator(z)
            traces += trace_of_product(block, z)
        for p in uncertain.parameters:
            emitted[f"{name}.e_{p}"] = scalar(traces.derivative(p) - row.poly.derivative(p), True)
        return traces.at(uncertain.centre)

    for row in rows:
        slack = row.nominal()
        put_off = None
        for uncertain in row.sets:
            name = f"{row.name}s{uncertain.number}"
            if uncertain.kind == "box":
                slack -= total(absolute_value(q) for q in row.spreads(uncertain))
            elif not uncertain.is_round():
                slack -= dual_value(row, uncertain, name)
            elif put_off is None:
                put_off = uncertain
            else:
                emitted[name] = scalar(var(f"_{name}"))
                emitted.update(norm(name, row.spreads(uncertain), var(f"_{name}"), uncertain.matrix))
                slack -= var(f"_{name}")
        emitted[row.name] = scalar(slack, row.equation)
        if put_off is not None:
            emitted.update(norm(f"{row.name}s{put_off.number}", row.spreads(put_off), slack, put_off.matrix))
    return emitted


def lift_liftable(rows: list[Row], letter: str) -> Generators:
    return lift([row for row in rows if row.liftable()], letter)


def lift_affine(rows: list[Row], letter: str) -> Generators:
    return lift([row for row in rows if row.affine()], letter)


def case_generators(problem: Problem) -> Generators:
    follower = lift_liftable(problem.follower, "F")
    generators = lift_liftable(problem.leader, "L") | follower
    if problem.follower_is_linear() and all(row.polyhedral() for row in problem.follower):
        lagrangian = problem.cost
        for i, (name, generator) in enumerate(follower.items(), 1):
            lagrangian -= var(f"_m{i}") * generator.scalar()
            if not generator.equation:
                generators[f"m:{name}"] = scalar(var(f"_m{i}"))
        for name in [*problem.y, *auxiliaries(follower)]:
            generators[f"d:{name}"] = scalar(lagrangian.derivative(name), True)
    return generators


def primal_list(rows: list[Row], letter: str) -> list[Generator]:
    result, others = [], []
    for row in rows:
        if not row.affine() or any(s.kind != "box" for s in row.sets):
            others.append(row)
            continue
        for offsets in itertools.product(*([-q, q] for s in row.sets for q in row.spreads(s))):
            result.append(scalar(total([row.nominal(), *offsets]), row.equation))
    return result + list(lift_liftable(others, letter).values())


class Dual:
    """The multipliers of one of the follower's affine rows: mu_j, and the mu_jp, here called shifts."""

    def __init__(self, row: Row) -> None:
        self.row = row
        name = "_mu" + row.name.removeprefix("F")
        self.mu = var(name)
        self.shifts = {
            p: var(f"{name}_{p}")
            for s in row.sets
            for p in (row.occurring(s) if s.kind in ("box", "ball") else s.parameters)
        }

    def shifts_of(self, uncertain: Set) -> dict[str, Poly]:
        return {p: shift for p, shift in self.shifts.items() if p in uncertain.parameters}

    def weighted_row(self) -> Poly:
        moves = total(shift * self.row.poly.derivative(p) for p, shift in self.shifts.items())
        return self.mu * self.row.nominal() + moves

    def membership(self, uncertain: Set) -> list[Generator]:
        """The shifts are mu times the offsets of some point of the set from its centre."""
        shifts = self.shifts_of(uncertain)
        v = list(shifts.values())
        if uncertain.kind == "ball":
            return list(norm("", v, self.mu.scaled(uncertain.radius[uncertain.parameters[0]])).values())
        if uncertain.kind == "ellipsoid":
            return list(norm("", v, self.mu, inverted(uncertain.matrix)).values())
        centring = {p: var(p) + const(c) for p, c in uncertain.centre.items()}
        return [
            Generator([[homogenised(entry.put(centring), self.mu, shifts) for entry in line] for line in block])
            for block in uncertain.blocks
            if all(entry.names() <= set(shifts) for line in block for entry in line)
        ]

    def alignment(self) -> dict[str, Poly]:
        """If the row's only set is round, the equations that say its shifts point at the worst value."""
        if len(self.row.sets) != 1 or not self.row.sets[0].is_round():
            return {}
        (uncertain,) = self.row.sets
        slopes = {p: self.row.poly.derivative(p) for p in self.shifts}
        if uncertain.kind == "ball":
            pulls = [slope.scaled(uncertain.radius[p] ** 2) for p, slope in slopes.items()]
        else:
            pulls = applied(inverted(uncertain.matrix), list(slopes.values()))
        return {p: self.shifts[p] * self.row.nominal() + self.mu * pull for p, pull in zip(slopes, pulls, strict=True)}


def paper_generators(problem: Problem, normalised: bool) -> Generators:
    mu0 = var("_mu0") if normalised else ONE
    lagrangian, squares = mu0 * problem.cost, mu0 * mu0
    signs, cones = [scalar(mu0)], []
    for dual in map(Dual, problem.follower):
        lagrangian -= dual.weighted_row()
        squares += total(multiplier**2 for multiplier in [dual.mu, *dual.shifts.values()])
        if not dual.row.equation:
            signs.append(scalar(dual.mu))
        for s in dual.row.sets:
            if s.kind == "box":
                cones += [scalar(dual.mu.scaled(s.radius[p]) ** 2 - shift**2) for p, shift in dual.shifts_of(s).items()]
            else:
                cones += dual.membership(s)
    gap = lagrangian.put(dict.fromkeys(problem.y, ZERO)) - mu0 * problem.cost
    primal = primal_list(problem.leader, "L") + primal_list(problem.follower, "F")
    inequalities = [g for g in primal if not g.equation] + signs + [scalar(gap)] + cones
    equations = [scalar(lagrangian.derivative(name), True) for name in problem.y]
    if normalised:
        equations.append(scalar(ONE - squares, True))
    equations += [g for g in primal if g.equation]
    named = {f"g{i}": g for i, g in enumerate(inequalities, 1)} | {f"h{i}": h for i, h in enumerate(equations, 1)}
    return named | {f"c{i}": scalar(c, True) for i, c in enumerate(tightness_equations(problem), 1)}


def tightness_equations(problem: Problem) -> list[Poly]:
    duals = [Dual(row) for row in problem.follower if not row.polyhedral()]
    return [equation for dual in duals for equation in (dual.weighted_row(), *dual.alignment().values())]


def homogenised(entry: Poly, mu: Poly, shifts: dict[str, Poly]) -> Poly:
    return mu.scaled(entry.coefficient()) + total(shift.scaled(entry.coefficient(p)) for p, shift in shifts.items())


def curved_generators(dual: Dual) -> Generators:
    row = dual.row
    if row.equation:
        return {}
    tight = next((f"{row.name}s{s.number}.norm" for s in row.sets if s.is_round()), row.name)
    cones = [cone for s in row.sets for cone in dual.membership(s)]
    generators = {f"m:{tight}": scalar(dual.mu), f"c:{row.name}": scalar(dual.weighted_row(), True)}
    generators |= {f"{row.name}.k{i}": cone for i, cone in enumerate(cones, 1)}
    return generators | {f"c:{row.name}.{p}": scalar(equation, True) for p, equation in dual.alignment().items()}


def kkt_generators(problem: Problem) -> Generators:
    continuous = [name for name in problem.y if name not in problem.integers]
    flat: list[Row] = []
    curved: list[Row] = []
    copies: list[Row] = []
    generators = lift_liftable(problem.leader, "L")
    for j, row in enumerate(problem.follower, 1):
        if row.liftable():
            (flat if row.polyhedral() and row.poly.degree(continuous) <= 1 else curved).append(row)
            continue
        for i in range(1, len(continuous) + 2):
            images = {p: var(f"_u{j}_{i}_{p}") for p in row.parameters()}
            copies.append(Row(f"F{j}_{i}", row.poly.put(images), False, []))
            generators |= block_generators(f"F{j}_{i}.", row.sets, images)
    generators |= lift(flat + curved + copies, "F")

    duals = [Dual(row) for row in curved + copies]
    mu0 = var("_mu0") if duals else ONE
    lagrangian = mu0 * problem.cost - total(dual.weighted_row() for dual in duals)
    polyhedron = lift(flat, "F")
    for i, (name, generator) in enumerate(polyhedron.items(), 1):
        weighted = var(f"_m{i}") * generator.scalar()
        lagrangian -= weighted
        if not generator.equation:
            generators |= {f"m:{name}": scalar(var(f"_m{i}")), f"c:{name}": scalar(weighted, True)}
    for dual in duals:
        generators |= curved_generators(dual)
    if duals:
        sizes = total(dual.mu**2 if dual.row.equation else dual.mu for dual in duals)
        generators |= {"m:cost": scalar(mu0), "scale": scalar(ONE - mu0 - sizes, True)}
    for name in [*continuous, *auxiliaries(polyhedron)]:
        generators[f"d:{name}"] = scalar(lagrangian.derivative(name), True)
    return generators


def in_force(name: Any, generators: Generators) -> Generator:
    rule(string(name) in generators, f"the generator {name} is not in force")
    return generators[name]


# 5. Identities


def gram_matrix(term: dict[str, Any], order: int) -> Numbers:
    if one_of(term, ["weights", "gram"]) == "weights":
        shape("factor" not in term, "a factor needs a Gram matrix")
        weights = [rational(weight) for weight in items(term["weights"], order)]
        rule(all(weight >= 0 for weight in weights), "a weight is negative")
        return [[weights[a] if a == b else Fraction(0) for b in range(order)] for a in range(order)]
    gram = symmetric(term["gram"], order)
    if "factor" not in term:
        rule(is_semidefinite(gram), "a Gram matrix is not positive semidefinite")
        return gram
    factor = record(term["factor"], ["scale", "rows"])
    square, rows = rational(factor["scale"]) ** 2, triangle(factor["rows"], order)
    for a in range(order):
        error = [gram[a][b] - square * sum(r * s for r, s in zip(rows[a], rows[b], strict=False)) for b in range(order)]
        rule(error[a] >= sum(abs(error[b]) for b in range(order) if b != a), "a factor does not fit its Gram matrix")
    return gram


def term_value(term: Any, generators: Generators, names: Collection[str]) -> Poly:
    record(term, ["times", "basis"], ["weights", "gram", "factor"])
    named = [in_force(name, generators).matrix for name in items(term["times"])]
    large = [matrix for matrix in named if len(matrix) > 1]
    rule(len(large) <= 1, "a term multiplies two matrices")
    matrix = large[0] if large else [[ONE]]
    indices = range(len(matrix))
    basis = [
        [polynomial(entry, names) for entry in (items(vector, len(matrix)) if large else [vector])]
        for vector in items(term["basis"])
    ]
    summands = []
    for left, line in zip(basis, gram_matrix(term, len(basis)), strict=True):
        right = [total(vector[j].scaled(q) for vector, q in zip(basis, line, strict=True) if q) for j in indices]
        summands += [left[i] * matrix[i][j] * right[j] for i in indices for j in indices]
    return total(summands) * product(small[0][0] for small in named if len(small) == 1)


def right_side(data: dict[str, Any], generators: Generators, names: Collection[str]) -> Poly:
    summands = [term_value(term, generators, names) for term in items(data.get("terms", []))]
    for name, multiplier in table(data.get("ideal", {})).items():
        rule(in_force(name, generators).equation, f"{name} is not an equation")
        summands.append(polynomial(multiplier, names) * generators[name].scalar())
    return total(summands)


def identity_bound(data: Any, objective: Poly, generators: Generators, names: Collection[str]) -> Fraction | None:
    record(data, ["bound", "terms"], ["ideal", "kappa", "power", "denominator"])
    bound = rational_or_null(data["bound"])
    if bound is None:
        rule(not {"kappa", "power", "denominator"} & set(data), "an emptiness proof has a kappa, power or denominator")
        left = -ONE
    else:
        left = objective - const(bound)
        if "kappa" in data:
            kappa = rational(data["kappa"])
            rule(kappa >= bound, "kappa is below the bound")
            generators = generators | {"kappa": scalar(const(kappa) - objective)}
        if "power" in data:
            power = rational(data["power"])
            rule(power >= 2 and power % 2 == 0, "the power is not an even number from 2 up")
            shape(power <= LARGEST_EXPONENT, "the power is too large")
            left = -(left**power.numerator)
        if "denominator" in data:
            generators = {}
            denominator = total(term_value(term, generators, names) for term in items(data["denominator"]))
            rule(denominator != ZERO, "the denominator is zero")
            left = left * denominator
    rule(left == right_side(data, generators, names), "the two sides of an identity differ")
    return bound


# 6. The proof of a bound


def check_linear_rule(data: Any, target: Poly, generators: Generators) -> None:
    for name, text in table(data).items():
        generator, weight = in_force(name, generators), rational(text)
        rule(weight >= 0 or generator.equation, f"the inequality {name} has a negative weight")
        target -= generator.scalar().scaled(weight)
    rule(target.degree() <= 2, "the remainder has a degree above 2")
    basis: list[Monomial] = [(), *((name,) for name in target.names())]
    gram = [[target.coefficient(*a, *b) / (1 if a == b else 2) for b in basis] for a in basis]
    rule(is_semidefinite(gram), "the remainder is negative somewhere")


def holds_and_fails(s: Poly, integers: set[str]) -> tuple[Generator, Generator]:
    if not s.names() or not s.names() <= integers:
        return scalar(s), Generator([[-s]], strict=True)
    coefficients = [coefficient for monomial, coefficient in s.terms.items() if monomial]
    step = Fraction(math.gcd(*(c.numerator for c in coefficients)), math.lcm(*(c.denominator for c in coefficients)))
    rounded = s - const(s.coefficient() % step)
    return scalar(rounded), scalar(-rounded - const(step))


@dataclass(frozen=True)
class Case:
    """The generators in force at a node, and the ends that they give to the variables."""

    generators: Generators
    lows: Values
    highs: Values
    fresh: frozenset[str] = frozenset()  # a step's free variables, and those that answers above this node brought in

    def adding(self, added: Generators) -> Case:
        rule(self.generators.keys().isdisjoint(added), "a new generator has the name of one in force")
        return self.updated(added)

    def updated(self, changed: Generators) -> Case:
        lows, highs = dict(self.lows), dict(self.highs)
        for generator in changed.values():
            poly = generator.matrix[0][0]
            if len(generator.matrix) > 1 or poly.degree() != 1 or len(poly.names()) != 1:
                continue
            (name,) = poly.names()
            slope = poly.coefficient(name)
            end = -poly.coefficient() / slope
            if slope > 0 or generator.equation:
                lows[name] = max(end, lows.get(name, end))
            if slope < 0 or generator.equation:
                highs[name] = min(end, highs.get(name, end))
        return Case(self.generators | changed, lows, highs, self.fresh)

    def has_crossed_ends(self) -> bool:
        return any(high < self.lows.get(name, high) for name, high in self.highs.items())

    def with_equations(self, names: list[str]) -> Case:
        return self.updated({name: scalar(in_force(name, self.generators).scalar(), True) for name in names})

    def top(self, poly: Poly) -> Fraction:
        """An upper bound of the polynomial on the ranges. Once a variable is shifted, its name stands for its e."""
        widths: Values = {}
        free = set()
        for name in poly.names():
            low, high = self.lows.get(name), self.highs.get(name)
            if low is not None and high is not None and high <= low:
                poly = poly.shifted(name, low, 0)
            elif low is not None:
                poly = poly.shifted(name, low, 1) if low else poly
                if high is not None:
                    widths[name] = high - low
            elif high is not None:
                poly = poly.shifted(name, high, -1)
            else:
                free.add(name)
        top = poly.coefficient()
        for monomial, coefficient in poly.terms.items():
            rule(all(monomial.count(name) % 2 == 0 for name in free), "a free variable is left with an odd power")
            if monomial and coefficient > 0:
                rule(all(name in widths for name in monomial), "a positive term is left on an unbounded range")
                top += coefficient * math.prod(widths[name] for name in monomial)
        return top


GAP = re.compile("gap:([^:]+):(-?[0-9]+)")


def gap_generators(wanted: Iterable[Any], integers: set[str]) -> Generators:
    """Those of the endlessly many `gap:v:k` that are among the wanted names."""
    gaps: Generators = {}
    for name in wanted:
        if (match := GAP.fullmatch(string(name))) and match.group(1) in integers:
            above = var(match.group(1)) - const(rational(match.group(2)))
            gaps[name] = scalar(above * (above - ONE))
    return gaps


SPLITS = ("tight", "sign", "answer")
SPLIT_NAME = re.compile("case[0-9][A-Za-z0-9]*")
SCENARIO_NAME = re.compile("at[0-9][A-Za-z0-9]*")
STEP_NAME = re.compile(r"(?!goal\Z|kappa\Z|at[0-9]|let[0-9])[A-Za-z][A-Za-z0-9_]*")
ASSUMPTION_NAME = re.compile(rf"{STEP_NAME.pattern}|{SPLIT_NAME.pattern}\.[0-9]+\.[0-9]+")
FREE_VARIABLE = re.compile("_e[0-9]")  # how its name starts


def name_of_form(data: Any, form: re.Pattern[str]) -> str:
    shape(form.fullmatch(string(data)), f"{data!r} is not a name of the form needed here")
    return data


def is_at_least(shown: Fraction | None, needed: Fraction | None) -> bool:
    """Compare two bounds. A null one says that there is no point, so it is above all others."""
    return shown is None or (needed is not None and shown >= needed)


@dataclass(frozen=True)
class Step:
    """What a checked step states."""

    bound: Fraction | None
    assumed: Generators
    shows: Poly | None

    def check_applies(self, bound: Fraction | None, generators: Generators) -> None:
        rule(is_at_least(self.bound, bound), "a step is for a lower bound")
        for name, assumed in self.assumed.items():
            found = in_force(name, generators)
            rule(found.matrix == assumed.matrix, f"{name} is not what a step assumes")
            rule(found.equation or not assumed.equation, f"a step assumes that {name} is an equation")
            rule(found.strict or not assumed.strict, f"a step assumes that {name} is strict")


@dataclass
class Proof:
    """What the trees of one proof share."""

    form: str
    problem: Problem
    root: Case  # the generators of the proof
    names: set[str]
    live: dict[str, Step] = field(default_factory=dict)
    lemmas: dict[str, list[str]] = field(default_factory=dict)

    def check_may_branch(self, feature: str) -> None:
        rule(self.form in ("cases", "kkt"), f"only cases and kkt may hold {feature}")

    def live_step(self, name: Any) -> Step:
        rule(string(name) in self.live, f"there is no live step {name}")
        return self.live[name]

    def assumption(self, name: str, text: Any) -> Generator:
        if text == "tight":
            return scalar(in_force(name, self.root.generators).scalar(), True)
        name_of_form(name, ASSUMPTION_NAME)
        strict = string(text).endswith(" > 0")
        shape(strict or text.endswith(" >= 0"), "an assumption does not end in >= 0 or > 0")
        side = text.removesuffix(" > 0" if strict else " >= 0")
        free = {token.group() for token in TOKEN.finditer(side) if FREE_VARIABLE.match(token.group())}
        return Generator([[polynomial(side, self.names | free)]], strict=strict)

    def check_step(self, data: Any) -> None:
        if "forget" in table(data):
            for name in items(record(data, ["forget"])["forget"]):
                self.live_step(name)
                del self.live[name]
            return
        record(data, ["name", "bound", "nodes"], ["assume", "shows"])
        name, bound = name_of_form(data["name"], STEP_NAME), rational_or_null(data["bound"])
        self.check_may_branch("a step")
        rule(name not in self.live, f"the step {name} is live already")
        assumed = {key: self.assumption(key, text) for key, text in table(data.get("assume", {})).items()}
        inequalities = {key: generator for key, generator in assumed.items() if not generator.equation}
        free = frozenset(v for generator in inequalities.values() for v in generator.scalar().names()) - self.names
        case = self.root.with_equations([key for key in assumed if key not in inequalities]).adding(inequalities)
        shows = polynomial(data["shows"], self.names | free) if "shows" in data else None
        if shows is not None:
            case = case.adding({"fails": holds_and_fails(shows, self.problem.integers)[1]})
        Claim(self, bound).check_tree(data["nodes"], replace(case, fresh=free))
        self.live[name] = Step(bound, assumed, shows)


class Claim:
    """That no point of a case breaks one bound: a step's, or the proof's own."""

    def __init__(self, proof: Proof, bound: Fraction | None) -> None:
        self.proof, self.problem, self.names, self.bound = proof, proof.problem, proof.names, bound
        self.goal: Generators = {}
        if bound is not None:
            _, self.goal["goal"] = holds_and_fails(self.problem.f - const(bound), self.problem.integers)

    def check_tree(self, nodes: Any, root: Case) -> None:
        pending = [(root, 0)]
        for node in items(nodes):
            rule(pending, "nodes are left after the tree")
            case, depth = pending.pop()
            kind = self.kind_of(node)
            if kind in SPLITS:
                label = name_of_form(node.get("name", f"case{depth + 1}"), SPLIT_NAME)
                pending += [(child, depth + 1) for child in reversed(self.children(kind, node[kind], case, label))]
            elif kind == "use":
                pending.append((self.using(node[kind], case), depth))
            elif kind == "interval":
                self.check_interval_rule(node[kind], case)
            elif kind == "lemma":
                self.check_cited(string(node[kind]), case.generators)
            else:
                self.check_leaf(kind, node[kind], case)
        rule(not pending, "a child is missing")

    def kind_of(self, node: Any) -> str:
        kind = one_of(table(node), [*SPLITS, "use", "lemma", "identity", "empty", "linear", "interval"])
        record(node, [kind], ["name"] if kind in ("sign", "answer") else [])
        if kind in ("answer", "interval"):
            needs_version_2(self.problem.version, f"an {kind} node")
        if kind == "use" or "name" in node:
            needs_version_3(self.problem.version, "a use node or a named split")
        if kind in (*SPLITS, "use", "lemma"):
            self.proof.check_may_branch(f"a {kind} node")
        return kind

    def using(self, data: Any, case: Case) -> Case:
        child = case
        for name in items(data):
            step = self.proof.live_step(name)
            if step.shows is None:
                raise Rejected(f"the step {name} shows no inequality")
            step.check_applies(self.bound, case.generators)
            child = child.adding({name: scalar(step.shows)})
        return child

    def check_cited(self, name: str, generators: Generators) -> None:
        if name in self.proof.lemmas:
            rule(all(generators[tight].equation for tight in self.proof.lemmas[name]), "a lemma assumes too much")
            return
        step = self.proof.live_step(name)
        rule(step.shows is None, f"the step {name} closes no case")
        step.check_applies(self.bound, generators)

    def children(self, kind: str, data: Any, case: Case, label: str) -> list[Case]:
        if kind == "tight":
            pair = [string(data), f"m:{data}"]
            # Only these are complementary. A step may be named `cost`, and `m:cost` is not its multiplier.
            rule(all(name in self.proof.root.generators for name in pair), f"{data} has no multiplier")
            return [case.with_equations([name]) for name in pair]
        if kind == "answer":
            return self.answer_children(data, case, label)
        sides = holds_and_fails(polynomial(data, self.names | case.fresh), self.problem.integers)
        return [case.adding({label: side}) for side in sides]

    def answer_children(self, data: Any, case: Case, label: str) -> list[Case]:
        problem = self.problem
        answer = {y: polynomial(text, self.names | case.fresh) for y, text in record(data, (), problem.y).items()}
        for y in problem.integers & set(answer):
            rule(is_whole(answer[y]) and answer[y].names() <= problem.integers, f"the answer for {y} may not be whole")
        children = []
        for row in problem.follower:
            moved = row.poly.put(answer)
            if moved == row.poly:
                continue
            fresh = {p: f"_e{label.removeprefix('case')}_{p}" for p in row.parameters()}
            images = {p: var(name) for p, name in fresh.items()}
            for g in [moved, -moved] if row.equation else [moved]:
                if g.names() or g.coefficient() < 0:
                    rule(case.fresh.isdisjoint(fresh.values()), "a new variable has the name of another")
                    _, fails = holds_and_fails(g.put(images), problem.integers)
                    child = case.adding({label: fails} | block_generators(f"{label}.", row.sets, images))
                    children.append(replace(child, fresh=case.fresh.union(fresh.values())))
        no_better, _ = holds_and_fails(problem.cost.put(answer) - problem.cost, problem.integers)
        return [*children, case.adding({label: no_better})]

    def check_leaf(self, kind: str, data: Any, case: Case) -> None:
        generators = case.generators
        if kind == "identity":
            shown = identity_bound(data, self.problem.f, generators, self.names | case.fresh)
            rule(is_at_least(shown, self.bound), "a leaf shows too little")
        elif kind == "empty" or self.bound is None:
            positive = any(in_force(name, generators).strict and rational(w) > 0 for name, w in table(data).items())
            check_linear_rule(data, ZERO if positive and self.problem.version >= 3 else -ONE, generators)
        else:
            check_linear_rule(data, self.problem.f - const(self.bound), generators)

    def check_interval_rule(self, data: Any, case: Case) -> None:
        record(data, ["weights"], ["terms", "ideal"])
        products = [(key.split(" "), read_weight(text)) for key, text in table(data["weights"]).items()]
        wanted = [name for names, _ in products for name in names]
        wanted += [name for term in items(data.get("terms", [])) for name in items(table(term).get("times", []))]
        generators = case.generators | self.goal | gap_generators(wanted, self.problem.integers)
        summands = [right_side(data, generators, self.names | case.fresh)]
        positive = False
        for names, weight in products:
            factors = [in_force(name, generators) for name in names]
            rule(weight >= 0 or any(g.equation for g in factors), "a product of inequalities has a negative weight")
            positive = positive or (weight > 0 and all(g.strict for g in factors))
            first, *others = (g.scalar() for g in factors)
            summands.append(math.prod(others, start=first.scaled(weight)))
        if case.has_crossed_ends():
            return
        top = case.top(total(summands))
        rule(top < 0 or (top == 0 and positive), "an interval sum is not shown to be negative")


def check_slater(data: Any, problem: Problem) -> None:
    record(data, ["answer", "rows"])
    rule(problem.follower_is_linear(), "a Slater witness needs a linear follower")
    answer = {y: polynomial(text, problem.x + problem.y) for y, text in record(data["answer"], problem.y).items()}
    generators = lift_liftable(problem.leader, "L") | lift_liftable(problem.follower, "F")
    generators |= {f"{row.name}.u": scalar(row.poly) for row in problem.follower if row.sets}
    generators |= block_generators("U", problem.sets, {})
    names = {*problem.x, *problem.y, *auxiliaries(generators), *(p for s in problem.sets for p in s.parameters)}
    sides = {row.name: row for row in problem.follower}
    sides |= {f"-{row.name}": replace(row, poly=-row.poly) for row in problem.follower if row.equation}
    for name, identity in record(data["rows"], sides).items():
        margin = identity_bound(identity, sides[name].poly.put(answer), generators, names)
        rule(margin is None or margin > 0 or (margin == 0 and sides[name].polyhedral()), f"{name} has no margin")


def form_generators(form: str, problem: Problem) -> Generators:
    shape(form in ("paper", "unit", "cases", "direct", "kkt"), "unknown form")
    if form in ("paper", "unit"):
        rule(problem.y and problem.follower_is_linear(), f"the form {form} needs a linear follower")
        return paper_generators(problem, form == "paper")
    if form == "kkt":
        needs_version_2(problem.version, "the form kkt")
        rule(problem.y, "the form kkt needs a follower")
        return kkt_generators(problem)
    rule(form == "cases" or not problem.y, "the form direct allows no follower")
    return case_generators(problem)


ABSOLUTE_VALUE = re.compile("[LF]a[0-9]+")


def chord_generators(data: Any, problem: Problem, of_form: Generators) -> Generators:
    """Each chord is shown from the form's generators alone, so none rests on another."""
    chords: Generators = {}
    for chord in items(data):
        name = string(record(chord, ["of", "top", "+", "-"])["of"])
        top = polynomial(chord["top"], problem.x + problem.y)
        rule(ABSOLUTE_VALUE.fullmatch(name), f"{name} is not an absolute value")
        size = var(f"_{name}")
        e = size - in_force(f"{name}+", of_form).scalar()
        check_linear_rule(chord["+"], top - e, of_form)
        check_linear_rule(chord["-"], top + e, of_form)
        chords[f"{name}.chord"] = scalar(top - size)
    return chords


def proved_bound(data: Any, problem: Problem) -> Fraction | None:
    record(data, ["form", "bound", "nodes"], ["steps", "lemmas", "scenarios", "slater", "let", "chords"])
    form = string(data["form"])
    generators = form_generators(form, problem) | problem.further
    if "chords" in data:
        needs_version_2(problem.version, "a list of chords")
        generators |= chord_generators(data["chords"], problem, generators)
    if "let" in data:
        needs_version_2(problem.version, "let")
        names = {*problem.x, *problem.y, *auxiliaries(generators)}
        for i, text in enumerate(items(data["let"]), 1):
            generators[f"let{i}"] = scalar(var(f"_let{i}") - polynomial(text, names), True)
    for i, scenario in enumerate(items(data.get("scenarios", [])), 1):
        row = row_named(record(scenario, ["row", "at"], ["name"])["row"], problem.leader + problem.follower)
        if "name" in scenario:
            needs_version_3(problem.version, "a named scenario")
        name = name_of_form(scenario.get("name", f"at{i}"), SCENARIO_NAME)
        rule(name not in generators, f"two scenarios are named {name}")
        generators[name] = scalar(row.at_scenario(scenario["at"]), row.equation)
    if "slater" in data:
        check_slater(data["slater"], problem)
    else:
        rule(form != "unit" or all(row.polyhedral() for row in problem.follower), "a Slater witness is needed")
    root = Case({}, {}, {}).adding(generators)
    proof = Proof(form, problem, root, {*problem.x, *problem.y, *auxiliaries(generators)})
    if "steps" in data:
        needs_version_3(problem.version, "a list of steps")
        for step in items(data["steps"]):
            proof.check_step(step)
    claim = Claim(proof, rational_or_null(data["bound"]))
    for number, lemma in enumerate(items(data.get("lemmas", [])), 1):
        assumed = [string(name) for name in items(record(lemma, ["assume", "nodes"])["assume"])]
        claim.check_tree(lemma["nodes"], root.with_equations(assumed))
        proof.lemmas[str(number)] = assumed
    claim.check_tree(data["nodes"], root)
    return claim.bound


# 7. The point

TIME = "_t"  # no problem can declare this name
EXTRA_UNKNOWN = re.compile("_k[0-9]+")


def multiplier_sum(data: Any, problem: Problem, cost_row: Poly | None = None) -> Poly:
    result = ZERO
    for multiplier in items(data):
        weight = rational(record(multiplier, ["row", "weight"], ["at"])["weight"])
        if cost_row is not None and multiplier["row"] == "cost":
            rule("at" not in multiplier, "the cost has no scenario")
            poly, equation = cost_row, False
        else:
            row = row_named(multiplier["row"], problem.follower)
            poly, equation = row.at_scenario(multiplier.get("at", {})), row.equation
        rule(weight >= 0 or equation, "an inequality has a negative multiplier")
        result += poly.scaled(weight)
    return result


def check_hold(generators: Generators, values: Values) -> None:
    for name, generator in generators.items():
        rule(generator.holds(matrix_value(generator.matrix, values)), f"{name} does not hold")


def check_point_keys(data: Any, version: int) -> None:
    if "confined" in table(data) or "confining" in data:
        record(data, ["values", "radius", one_of(data, ["confined", "confining"])], ["robust"])
    elif "equations" in data:
        record(data, ["values", "radius", "equations", "inverse"], ["multipliers", "optimal", "robust", "ideal"])
    elif "curve" in data:
        record(data, ["values", "curve"], ["multipliers", "over"])
    elif "ray" in data:
        record(data, ["values", "ray"], ["multipliers", "growth"])
    else:
        record(data, ["values"], ["multipliers", "optimal", "robust"])
    shape("multipliers" not in data or "optimal" not in data, "a point gives two reasons")
    for key in ("equations", "curve", "growth", "robust", "optimal", "confining"):
        if key in data:
            needs_version_2(version, f"a point's key {key}")


def check_whole(values: Values, integers: Iterable[str]) -> None:
    rule(all(values[name].denominator == 1 for name in integers), "an integer variable is not whole")


def duality_conditions(multipliers: Any, growth: Any, problem: Problem) -> Generators:
    combination = multiplier_sum(multipliers, problem) + var(TIME) * multiplier_sum(growth, problem)
    coefficients: dict[Monomial, Poly] = {}
    for monomial, coefficient in (problem.cost - combination).terms.items():
        in_y = tuple(name for name in monomial if name in problem.y)
        in_x = tuple(name for name in monomial if name not in problem.y)
        coefficients[in_y] = coefficients.get(in_y, ZERO) + Poly([(in_x, coefficient)])
    rest = coefficients.pop((), ZERO)
    conditions = {f"d:{written_monomial(monomial)}": scalar(poly, True) for monomial, poly in coefficients.items()}
    return conditions | {"optimal": scalar(rest - problem.cost)}


def written_monomial(monomial: Monomial) -> str:
    powers = {name: monomial.count(name) for name in monomial}
    return "*".join(name if power == 1 else f"{name}^{power}" for name, power in powers.items())


def reached_value(data: Any, problem: Problem) -> Fraction | None:
    """What the point reaches, or None for a ray or a curve."""
    check_point_keys(data, problem.version)
    leader, follower = lift_affine(problem.leader, "L"), lift_affine(problem.follower, "F")
    extra = filter(EXTRA_UNKNOWN.fullmatch, table(data.get("equations", {})))
    values = assignment(data["values"], {*problem.x, *problem.y, *auxiliaries(leader | follower), *extra})
    check_whole(values, problem.integers)
    if "confined" in data or "confining" in data:
        check_hold(follower, values)
        return confined_value(data, problem, leader, values)
    conditions = leader | follower
    if "optimal" not in data:
        conditions |= duality_conditions(data.get("multipliers", []), data.get("growth", []), problem)
    if "equations" in data:
        return solved_value(data, problem, conditions, values)
    Nesting(problem, values).check_point(data)
    return path_value(data, problem, conditions, values)


@dataclass
class Nesting:
    """A point as its nested proofs see it."""

    problem: Problem
    values: Values
    unknowns: Collection[str] = ()
    radius: Fraction = Fraction(0)
    equations: Collection[Poly] = ()

    def put_in(self, poly: Poly, keep: Collection[str] = ()) -> Poly:
        names = (poly.names() & set(self.values)) - set(keep)
        return poly.put({v: var(f"__at_{v}") if v in self.unknowns else const(self.values[v]) for v in names})

    def check_proof(self, data: Any, variables: list[str], f: Poly, rows: list[tuple[Poly, bool]], **kept: Any) -> None:
        """Show f >= 0 on the rows. `kept` gives the nested problem's sets, integers and further generators."""
        located = []
        for v in self.unknowns:
            offset = var(f"__at_{v}") - const(self.values[v])
            located += [(const(self.radius) + offset, False), (const(self.radius) - offset, False)]
        located += [(self.put_in(h), True) for h in self.equations]
        x = variables + [f"__at_{v}" for v in self.unknowns]
        leader = extended([], "L", rows + located, kept["sets"])
        bound = proved_bound(data, Problem(x, [], f, False, ZERO, leader, [], version=self.problem.version, **kept))
        rule(bound is None or bound >= 0, "a nested proof has a negative bound")

    def check_robust(self, proofs: dict[str, Any], rows: list[Row]) -> None:
        for row in rows:
            if row.affine():
                continue
            blocks = block_generators("U", row.sets, {})
            sides = [(block.scalar(), False) for block in blocks.values() if len(block.matrix) == 1]
            further = {name: block for name, block in blocks.items() if len(block.matrix) > 1}
            f = self.put_in(row.poly)
            self.check_proof(proofs[row.name], row.parameters(), f, sides, sets=[], integers=set(), further=further)

    def excess_cost(self) -> Poly:
        return self.put_in(self.problem.cost, keep=self.problem.y) - self.put_in(self.problem.cost)

    def check_on_answers(self, data: Any, f: Poly, inequalities: Collection[Poly] = ()) -> None:
        y = self.problem.y
        rows = [(self.put_in(row.poly, keep=y), row.equation) for row in self.problem.follower]
        rows += [(poly, False) for poly in inequalities]
        self.check_proof(data, y, f, rows, sets=self.problem.sets, integers=self.problem.integers & set(y))

    def check_point(self, data: dict[str, Any]) -> None:
        rows = self.problem.leader + self.problem.follower
        self.check_robust(robust_proofs(data, rows), rows)
        if "optimal" in data:
            self.check_on_answers(data["optimal"], self.excess_cost())


def robust_proofs(data: dict[str, Any], rows: list[Row]) -> dict[str, Any]:
    return record(data.get("robust", {}), [row.name for row in rows if not row.affine()])


def read_motion(data: dict[str, Any], problem: Problem, values: Values) -> tuple[dict[str, Poly], Poly]:
    """The numerators of z(t) - values, and their denominator q. A ray is a straight curve, and a point stays put."""
    if "curve" in data:
        curve = {name: polynomial(text, [TIME]) for name, text in record(data["curve"], (), values).items()}
    else:
        curve = {name: var(TIME).scaled(rate) for name, rate in assignment(data.get("ray", {}), (), values).items()}
    q = polynomial(data.get("over", "1"), [TIME])
    rule(q.coefficient() > 0 and all(c > 0 for c in q.terms.values()), "the curve's denominator is not shown positive")
    for name, motion in curve.items():
        rule(motion.coefficient() == 0, f"the curve of {name} has a constant term")
        if name in problem.integers and motion != ZERO:
            rule(q == ONE and is_whole(motion), f"{name} does not stay whole")
    return curve, q


def path_value(data: dict[str, Any], problem: Problem, conditions: Generators, values: Values) -> Fraction | None:
    curve, q = read_motion(data, problem, values)
    numerators = {name: q.scaled(value) + curve.get(name, ZERO) for name, value in values.items()}
    numerators[TIME] = q * var(TIME)  # with `growth`, the conditions hold t itself

    def along(poly: Poly, degree: int) -> Poly:
        return total(
            product([const(coefficient), q ** (degree - len(monomial)), *(numerators[name] for name in monomial)])
            for monomial, coefficient in poly.terms.items()
        )

    for name, generator in conditions.items():
        degree = max(entry.degree() for line in generator.matrix for entry in line)
        moving = [[along(entry, degree) for entry in line] for line in generator.matrix]
        for power in {monomial for line in moving for entry in line for monomial in entry.terms}:
            rule(generator.holds([[entry.coefficient(*power) for entry in line] for line in moving]), f"{name} fails")
    if "ray" not in data and "curve" not in data:
        return problem.f.value(values)
    f = along(problem.f, problem.f.degree())
    rule(f.degree() > q.degree() * problem.f.degree(), "the objective stays bounded along the path")
    rule(f.terms[(TIME,) * f.degree()] < 0, "the objective rises along the path")
    return None


@dataclass
class Neighbourhood:
    """The points whose unknowns are within the radius of their values, and whose other variables are at theirs."""

    values: Values
    unknowns: Collection[str]
    radius: Fraction

    def centred(self, poly: Poly) -> Poly:
        """After this substitution the name of an unknown stands for its offset e."""
        for name in poly.names():
            poly = poly.shifted(name, self.values[name], 1 if name in self.unknowns else 0)
        return poly

    def spread(self, centred: Poly) -> Fraction:
        return sum((abs(c) * self.radius ** len(m) for m, c in centred.terms.items() if m), Fraction(0))

    def least(self, poly: Poly) -> Fraction:
        centred = self.centred(poly)
        return centred.coefficient() - self.spread(centred)

    def check_hold(self, generators: Generators) -> None:
        for name, generator in generators.items():
            if generator.equation:
                rule(self.centred(generator.scalar()) == ZERO, f"{name} may fail near the point")
            elif len(generator.matrix) == 1:
                rule(self.least(generator.scalar()) >= 0, f"{name} may fail near the point")
            elif not name.endswith(".cone"):
                moves = any(entry.degree(self.unknowns) for line in generator.matrix for entry in line)
                rule(not moves, f"an unknown occurs in the matrix {name}")
                check_hold({name: generator}, self.values)


def solved_value(data: dict[str, Any], problem: Problem, conditions: Generators, values: Values) -> Fraction:
    h = {name: polynomial(text, values) for name, text in record(data["equations"], (), values).items()}
    shape(h, "a solved point has no unknown")
    shape(not problem.integers & set(h), "an unknown is an integer variable")
    near = Neighbourhood(values, set(h), rational(data["radius"]))
    shape(near.radius > 0, "the radius is not positive")
    centred = {name: near.centred(poly) for name, poly in h.items()}
    for name, line in record(data["inverse"], h).items():
        image = var(name) - total(centred[w].scaled(read_weight(text)) for w, text in record(line, (), h).items())
        rule(abs(image.coefficient()) + near.spread(image) < near.radius, f"Krawczyk's test fails for {name}")
    reduced = conditions | {"objective": scalar(-problem.f)}
    scalars = [name for name, condition in reduced.items() if len(condition.matrix) == 1]
    for name, multipliers in record(data.get("ideal", {}), (), scalars).items():
        condition = reduced[name]
        vanishing = total(polynomial(text, values) * h[w] for w, text in record(multipliers, (), h).items())
        reduced[name] = scalar(condition.scalar() - vanishing, condition.equation)
    objective = reduced.pop("objective").scalar()
    near.check_hold(reduced)
    Nesting(problem, values, list(h), near.radius, list(h.values())).check_point(data)
    return -near.least(objective)


def check_confined(data: Any, problem: Problem, values: Values, radius: Fraction) -> None:
    offsets = {f"+{y}": var(y) - const(values[y]) for y in problem.y}
    offsets |= {f"-{y}": const(values[y]) - var(y) for y in problem.y}
    cost_row = problem.cost.at(values) - problem.cost
    for key, multipliers in record(data, offsets).items():
        rest = const(radius) - offsets[key] - multiplier_sum(multipliers, problem, cost_row)
        rest = rest.at({x: values[x] for x in problem.x})
        rule(not rest.names() and rest.coefficient() >= 0, f"{key} is not confined")


def confined_value(data: dict[str, Any], problem: Problem, leader: Generators, values: Values) -> Fraction:
    radius = rational(data["radius"])
    shape(radius >= 0, "the radius is negative")
    rule(radius < 1 or problem.integers.isdisjoint(problem.y), "the radius reaches other whole numbers")
    proofs, exact = robust_proofs(data, problem.leader + problem.follower), Nesting(problem, values)
    exact.check_robust(proofs, problem.follower)
    if "confining" in data:
        room = const(radius**2) - total((var(y) - const(values[y])) ** 2 for y in problem.y)
        exact.check_on_answers(data["confining"], room, [-exact.excess_cost()])
    else:
        check_confined(data["confined"], problem, values, radius)
    Nesting(problem, values, problem.y, radius).check_robust(proofs, problem.leader)
    near = Neighbourhood(values, problem.y, radius)
    near.check_hold(leader)
    return -near.least(-problem.f)


# 8. Exclusions


def check_better_answer(data: dict[str, Any], problem: Problem) -> None:
    worst_case = WORST_COST in problem.y
    record(data, ["point", "better"], ["robust", "at"] if worst_case else ["robust"])
    if "robust" in data:
        needs_version_2(problem.version, "a nested proof")
    point = assignment(data["point"], problem.declared_variables())
    follower = lift_affine(problem.follower, "F")
    better = point | assignment(data["better"], {*problem.y, *auxiliaries(follower)})
    check_whole(better, problem.integers & set(problem.y))
    check_hold(follower, better)
    Nesting(problem, better).check_robust(robust_proofs(data, problem.follower), problem.follower)
    cost = problem.cost
    if worst_case:
        cost -= problem.follower[-1].at_scenario(data.get("at", {}))
    rule(problem.cost.value(better) < cost.value(point), "the other answer is not better")


def check_exclusion(data: Any, problem: Problem) -> None:
    variables = problem.declared_variables()
    if "region" in table(data):
        region = record(record(data, ["region", "proof"])["region"], (), variables)
        rows = list(problem.leader)
        for name in variables:
            ends = map(rational_or_null, items(region.get(name, [None, None]), 2))
            for sign, end in zip((ONE, -ONE), ends, strict=True):
                if end is not None:
                    rows.append(Row(f"L{len(rows) + 1}", sign * (var(name) - const(end)), False, []))
        proved_bound(data["proof"], replace(problem, leader=rows))
    elif "fractional" in data:
        needs_version_2(problem.version, "a fractional exclusion")
        point = assignment(record(data, ["point", "fractional"])["point"], variables)
        name = declared([data["fractional"]])[0]
        rule(name in problem.integers, f"{name} is not an integer variable")
        rule(point[name].denominator != 1, f"{name} is whole at the point")
    elif "better" in data:
        check_better_answer(data, problem)
    else:
        point = assignment(record(data, ["point", "row"], ["at"])["point"], variables)
        row = row_named(data["row"], problem.leader + problem.follower)
        value = row.at_scenario(data.get("at", {})).value(point)
        rule(value != 0 if row.equation else value < 0, f"{row.name} holds at the point")


# 9. The verdict


def verdict(data: Any) -> tuple[str, Fraction | None, Fraction | None]:
    record(data, ["format", "version", "problem"], ["sets", "proof", "point", "exclusions"])
    version = data["version"]
    shape(data["format"] == "certbp" and type(version) is int and version in (1, 2, 3), "not certbp version 1, 2 or 3")
    problem = read_problem(data["problem"], data.get("sets", []), version)
    lower = proved_bound(data["proof"], problem) if "proof" in data else None
    upper = reached_value(data["point"], problem) if "point" in data else None
    for exclusion in items(data.get("exclusions", [])):
        check_exclusion(exclusion, problem)
    if "proof" in data and lower is None:
        return "infeasible", None, None
    if "point" in data and upper is None:
        return "unbounded", None, None
    if lower is None and upper is None:
        return "unknown", None, None
    if problem.maximised:
        lower, upper = (None if end is None else -end for end in (upper, lower))
    return "optimal" if lower == upper else "bounded", lower, upper


def check(content: str | bytes) -> dict[str, str | None]:
    """The status and the enclosure. A certificate that is `rejected` or `unusable` also gets a `reason`."""
    try:
        status, lower, upper = verdict(load(unpacked(content) if isinstance(content, bytes) else content))
    except Rejected as error:
        return {"status": "rejected", "lower": None, "upper": None, "reason": str(error)}
    except (Unusable, RecursionError) as error:
        return {"status": "unusable", "lower": None, "upper": None, "reason": str(error)}
    return {"status": status, "lower": written(lower), "upper": written(upper)}


def main(paths: list[str]) -> int:
    """Print one line of JSON for each file. Exit with 0 if all get a verdict, else 1 if rejected or 2 if unusable."""
    if not paths:
        print(__doc__, file=sys.stderr)
        return 2
    code = 0
    for path in paths:
        try:
            result = check(Path(path).read_bytes())
        except OSError as error:
            result = {"status": "unusable", "lower": None, "upper": None, "reason": str(error)}
        print(json.dumps({"file": path, **result}))
        code = max(code, {"rejected": 1, "unusable": 2}.get(str(result["status"]), 0))
    return code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
