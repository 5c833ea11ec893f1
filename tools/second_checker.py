"""A second checker for certbp certificates, written from docs/certificate-format.md.

It shares no code with certbp and needs only the standard library. It is plain rather than fast, and it puts almost no
limit on the size of its input. Section numbers are those of the specification.

    python tools/second_checker.py FILE...
"""

from __future__ import annotations

import itertools
import json
import re
import sys
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

LARGEST_EXPONENT = 1_000_000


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


# 1. Syntax

LETTER = "A-Za-z\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u00ff\u0391-\u03a9\u03b1-\u03c9"
NAME = re.compile(f"[{LETTER}][{LETTER}0-9_]*")
NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?")
TOKEN = re.compile(rf"{NUMBER.pattern}|[{LETTER}_][{LETTER}0-9_]*|<=|>=|==|[^ \t\r\n]")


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
        if number := NUMBER.fullmatch(token):
            shape(abs(int(Decimal(number.group(1) or 0))) <= LARGEST_EXPONENT, "an exponent is too large")
            return const(Fraction(Decimal(token)))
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


@dataclass
class Set:
    number: int
    kind: str
    parameters: list[str]
    blocks: list[Matrix]
    centre: Values
    radius: Values
    member: Values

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

    def liftable(self) -> bool:
        return all(is_definite(matrix_value(s.blocks[0], s.member)) for s in self.sets if s.kind == "psd")

    def nominal(self) -> Poly:
        return self.poly.at({p: c for s in self.sets for p, c in s.centre.items()})

    def occurring(self, uncertain: Set) -> list[str]:
        return [p for p in uncertain.parameters if p in self.poly.names()]

    def spreads(self, uncertain: Set) -> list[Poly]:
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


def read_set(number: int, data: Any, witness: Any) -> Set:
    kinds = ["box", "ball", "polytope", "psd"]
    kind = one_of(record(data, ["parameters"], kinds), kinds)
    names = declared(data["parameters"])
    shape(names, "a set has no parameter")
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
        if "center" in ball:
            centre = dict(zip(names, map(constant, items(ball["center"], len(names))), strict=True))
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


def read_problem(data: Any, witnesses: Any) -> Problem:
    level_keys = ["minimize", "maximize", "subject_to"]
    record(data, ["variables"], [*level_keys, "name", "source", "follower", "uncertainty"])
    string(data.get("name", ""))
    string(data.get("source", ""))
    follower = record(data.get("follower", {"variables": [], "minimize": "0"}), ["variables"], level_keys)
    x, y = declared(data["variables"]), declared(follower["variables"])
    shape(y or "follower" not in data, "the follower has no variable")
    described = items(data.get("uncertainty", []))
    sets = [read_set(k + 1, described[k], witness) for k, witness in enumerate(items(witnesses, len(described)))]
    parameters = [p for s in sets for p in s.parameters]
    names = x + y + parameters
    shape(len(set(names)) == len(names), "a name is declared twice")

    def objective(level: dict[str, Any]) -> Poly:
        sense = one_of(level, ["minimize", "maximize"])
        result = polynomial(level[sense], names)
        shape(result.degree(parameters) == 0, "a parameter occurs in an objective")
        return result if sense == "minimize" else -result

    def rows(level: dict[str, Any], letter: str) -> list[Row]:
        result = []
        for i, (poly, equation) in enumerate(links(level.get("subject_to", []), names, parameters), 1):
            own_sets = [s for s in sets if poly.degree(s.parameters)]
            shape(poly.degree(parameters) <= 1, "a row is not affine in the parameters")
            shape(poly.degree(x + y) <= 1 or (letter == "L" and not own_sets), "a row is not affine in the variables")
            result.append(Row(f"{letter}{i}", poly, equation, own_sets))
        return result

    cost = Poly(term for term in objective(follower).terms.items() if set(term[0]) & set(y))
    shape(cost.degree() <= 1, "the follower's cost is not linear")
    return Problem(x, y, objective(data), "maximize" in data, cost, rows(data, "L"), rows(follower, "F"), sets)


def row_named(name: Any, rows: list[Row]) -> Row:
    found = [row for row in rows if row.name == string(name)]
    rule(found, f"there is no row {name} here")
    return found[0]


# 4. Generators


@dataclass(frozen=True)
class Generator:
    matrix: Matrix
    equation: bool = False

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
    return {name for entry in entries for name in entry.names() if name.startswith("_")}


def norm(name: str, v: list[Poly], s: Poly) -> Generators:
    arrow = [[*(s if i == j else ZERO for j in range(len(v))), v[i]] for i in range(len(v))] + [[*v, s]]
    return {f"{name}.norm": scalar(s * s - total(entry * entry for entry in v)), f"{name}.cone": Generator(arrow)}


def lift(rows: list[Row], letter: str) -> Generators:
    emitted: Generators = {}
    seen: list[Poly] = []

    def absolute_value(q: Poly) -> Poly:
        if not q.names():
            return const(abs(q.coefficient()))
        lead = q.coefficient(min(q.names()))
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
        first_ball = None
        for uncertain in row.sets:
            name = f"{row.name}s{uncertain.number}"
            if uncertain.kind == "box":
                slack -= total(absolute_value(q) for q in row.spreads(uncertain))
            elif uncertain.kind != "ball":
                slack -= dual_value(row, uncertain, name)
            elif first_ball is None:
                first_ball = name, row.spreads(uncertain)
            else:
                emitted[name] = scalar(var(f"_{name}"))
                emitted.update(norm(name, row.spreads(uncertain), var(f"_{name}")))
                slack -= var(f"_{name}")
        emitted[row.name] = scalar(slack, row.equation)
        if first_ball is not None:
            emitted.update(norm(*first_ball, slack))
    return emitted


def lift_liftable(rows: list[Row], letter: str) -> Generators:
    return lift([row for row in rows if row.liftable()], letter)


def case_generators(problem: Problem) -> Generators:
    follower = lift_liftable(problem.follower, "F")
    generators = lift_liftable(problem.leader, "L") | follower
    if all(row.polyhedral() for row in problem.follower):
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
        if any(s.kind != "box" for s in row.sets):
            others.append(row)
            continue
        for offsets in itertools.product(*([-q, q] for s in row.sets for q in row.spreads(s))):
            result.append(scalar(total([row.nominal(), *offsets]), row.equation))
    return result + list(lift_liftable(others, letter).values())


def paper_generators(problem: Problem, normalised: bool) -> Generators:
    mu0 = var("_mu0") if normalised else ONE
    lagrangian, squares = mu0 * problem.cost, mu0 * mu0
    signs, cones = [scalar(mu0)], []
    for j, row in enumerate(problem.follower, 1):
        mu = var(f"_mu{j}")
        lagrangian -= mu * row.nominal()
        squares += mu * mu
        if not row.equation:
            signs.append(scalar(mu))
        for s in row.sets:
            shifts = {p: var(f"_mu{j}_{p}") for p in (row.occurring(s) if s.kind in ("box", "ball") else s.parameters)}
            lagrangian -= total(shift * row.poly.derivative(p) for p, shift in shifts.items())
            squares += total(shift * shift for shift in shifts.values())
            if s.kind == "box":
                cones += [scalar(mu.scaled(s.radius[p]) ** 2 - shift**2) for p, shift in shifts.items()]
            elif s.kind == "ball":
                cones += norm("", list(shifts.values()), mu.scaled(s.radius[s.parameters[0]])).values()
            else:
                cones += [Generator([[homogenised(e, mu, shifts) for e in line] for line in b]) for b in s.blocks]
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
    result = []
    for j, row in enumerate(problem.follower, 1):
        kinds, mu = [s.kind for s in row.sets], var(f"_mu{j}")
        pairs = [(var(f"_mu{j}_{p}"), row.poly.derivative(p)) for s in row.sets for p in row.occurring(s)]
        if "ball" in kinds or "psd" in kinds:
            result.append(mu * row.nominal() + total(shift * slope for shift, slope in pairs))
        if kinds == ["ball"]:
            radius = row.sets[0].radius[row.sets[0].parameters[0]]
            result += [shift * row.nominal() + (mu * slope).scaled(radius**2) for shift, slope in pairs]
    return result


def homogenised(entry: Poly, mu: Poly, shifts: dict[str, Poly]) -> Poly:
    return mu.scaled(entry.coefficient()) + total(shift.scaled(entry.coefficient(p)) for p, shift in shifts.items())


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
    right = [term_value(term, generators, names) for term in items(data["terms"])]
    for name, multiplier in table(data.get("ideal", {})).items():
        rule(in_force(name, generators).equation, f"{name} is not an equation")
        right.append(polynomial(multiplier, names) * generators[name].scalar())
    rule(left == total(right), "the two sides of an identity differ")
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


def with_equations(generators: Generators, names: list[str]) -> Generators:
    return generators | {name: scalar(in_force(name, generators).scalar(), True) for name in names}


@dataclass
class Claim:
    """What the trees of one proof share."""

    form: str
    f: Poly
    bound: Fraction | None
    names: set[str]
    lemmas: dict[str, list[str]]

    def check_tree(self, nodes: Any, root: Generators) -> None:
        pending = [(root, 0)]
        for node in items(nodes):
            rule(pending, "nodes are left after the tree")
            generators, depth = pending.pop()
            kinds = ["tight", "sign", "lemma", "identity", "empty", "linear"]
            kind = one_of(record(node, (), kinds), kinds)
            data = node[kind]
            rule(self.form == "cases" or kind not in ("tight", "sign", "lemma"), f"only cases may hold a {kind} node")
            if kind == "tight":
                pending += [(with_equations(generators, [name]), depth + 1) for name in (f"m:{string(data)}", data)]
            elif kind == "sign":
                s = polynomial(data, self.names)
                pending += [(generators | {f"case{depth + 1}": scalar(side)}, depth + 1) for side in (-s, s)]
            else:
                self.check_leaf(kind, data, generators)
        rule(not pending, "a child is missing")

    def check_leaf(self, kind: str, data: Any, generators: Generators) -> None:
        if kind == "identity":
            shown = identity_bound(data, self.f, generators, self.names)
            rule(shown is None or (self.bound is not None and shown >= self.bound), "a leaf shows too little")
        elif kind == "lemma":
            rule(string(data) in self.lemmas, "there is no such earlier lemma")
            rule(all(generators[name].equation for name in self.lemmas[data]), "a lemma assumes too much")
        elif kind == "empty" or self.bound is None:
            check_linear_rule(data, -ONE, generators)
        else:
            check_linear_rule(data, self.f - const(self.bound), generators)


def check_slater(data: Any, problem: Problem) -> None:
    record(data, ["answer", "rows"])
    answer = {y: polynomial(text, problem.x + problem.y) for y, text in record(data["answer"], problem.y).items()}
    generators = lift_liftable(problem.leader, "L") | lift_liftable(problem.follower, "F")
    generators |= {f"{row.name}.u": scalar(row.poly) for row in problem.follower if row.sets}
    generators |= {f"U{s.number}.{b}": Generator(block) for s in problem.sets for b, block in enumerate(s.blocks, 1)}
    names = {*problem.x, *problem.y, *auxiliaries(generators), *(p for s in problem.sets for p in s.parameters)}
    sides = {row.name: row for row in problem.follower}
    sides |= {f"-{row.name}": replace(row, poly=-row.poly) for row in problem.follower if row.equation}
    for name, identity in record(data["rows"], sides).items():
        margin = identity_bound(identity, sides[name].poly.put(answer), generators, names)
        rule(margin is None or margin > 0 or (margin == 0 and sides[name].polyhedral()), f"{name} has no margin")


def proved_bound(data: Any, problem: Problem) -> Fraction | None:
    record(data, ["form", "bound", "nodes"], ["lemmas", "scenarios", "slater"])
    form = string(data["form"])
    shape(form in ("paper", "unit", "cases", "direct"), "unknown form")
    if form in ("paper", "unit"):
        rule(problem.y, f"the form {form} needs a follower")
        generators = paper_generators(problem, form == "paper")
    else:
        rule(form == "cases" or not problem.y, "the form direct allows no follower")
        generators = case_generators(problem)
    for i, scenario in enumerate(items(data.get("scenarios", [])), 1):
        row = row_named(record(scenario, ["row", "at"])["row"], problem.leader + problem.follower)
        generators[f"at{i}"] = scalar(row.at_scenario(scenario["at"]), row.equation)
    if "slater" in data:
        check_slater(data["slater"], problem)
    else:
        rule(form != "unit" or all(row.polyhedral() for row in problem.follower), "a Slater witness is needed")
    claim = Claim(
        form, problem.f, rational_or_null(data["bound"]), {*problem.x, *problem.y, *auxiliaries(generators)}, {}
    )
    for number, lemma in enumerate(items(data.get("lemmas", [])), 1):
        assumed = [string(name) for name in items(record(lemma, ["assume", "nodes"])["assume"])]
        claim.check_tree(lemma["nodes"], with_equations(generators, assumed))
        claim.lemmas[str(number)] = assumed
    claim.check_tree(data["nodes"], generators)
    return claim.bound


# 7. The point

TIME = "#t"  # no problem can declare this name


def multiplier_sum(data: Any, problem: Problem, cost_row: Poly | None = None) -> Poly:
    result = ZERO
    for multiplier in items(data):
        weight = rational(record(multiplier, ["row", "weight"], ["at"])["weight"])
        if cost_row is not None and multiplier["row"] == "cost":
            shape("at" not in multiplier, "the cost has no scenario")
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


def reached_value(data: Any, problem: Problem) -> Fraction | None:
    """What the point reaches, or None for a ray."""
    leader, follower = lift(problem.leader, "L"), lift(problem.follower, "F")
    names = {*problem.x, *problem.y, *auxiliaries(leader | follower)}
    if "confined" in table(data):
        values = assignment(record(data, ["values", "radius", "confined"])["values"], names)
        check_hold(follower, values)
        return confined_value(data, problem, leader, values)
    values = assignment(record(data, ["values"], ["multipliers", "ray"])["values"], names)
    rates = assignment(data.get("ray", {}), (), names)
    z = {name: const(values[name]) + const(rates.get(name, 0)) * var(TIME) for name in names}
    for name, generator in (leader | follower).items():
        moving = [[entry.put(z) for entry in line] for line in generator.matrix]
        for power in {monomial for line in moving for entry in line for monomial in entry.terms}:
            rule(generator.holds([[entry.coefficient(*power) for entry in line] for line in moving]), f"{name} fails")
    rest = problem.cost - problem.cost.put(z) - multiplier_sum(data.get("multipliers", []), problem)
    rest = rest.put({name: z[name] for name in problem.x})
    rule(rest.names() <= {TIME} and all(c >= 0 for c in rest.terms.values()), "the follower is not shown optimal")
    f = problem.f.put(z)
    if "ray" not in data:
        return f.coefficient()
    rule(f.degree() >= 1 and f.terms[(TIME,) * f.degree()] < 0, "the objective does not fall along the ray")
    return None


def confined_value(data: dict[str, Any], problem: Problem, leader: Generators, values: Values) -> Fraction:
    radius = rational(data["radius"])
    rule(radius >= 0, "the radius is negative")
    offsets = {f"+{y}": var(y) - const(values[y]) for y in problem.y}
    offsets |= {f"-{y}": const(values[y]) - var(y) for y in problem.y}
    cost_row = problem.cost.at(values) - problem.cost
    for key, multipliers in record(data["confined"], offsets).items():
        rest = const(radius) - offsets[key] - multiplier_sum(multipliers, problem, cost_row)
        rest = rest.at({x: values[x] for x in problem.x})
        rule(not rest.names() and rest.coefficient() >= 0, f"{key} is not confined")

    # After this substitution the name y stands for the offset e.
    nearby = {name: const(value) + (var(name) if name in problem.y else ZERO) for name, value in values.items()}

    def least(poly: Poly) -> Fraction:
        moved = poly.put(nearby)
        return moved.coefficient() - sum(abs(c) * radius ** len(m) for m, c in moved.terms.items() if m)

    for name, generator in leader.items():
        if generator.equation:
            rule(generator.scalar().put(nearby) == ZERO, f"{name} may fail near the point")
        elif len(generator.matrix) == 1:
            rule(least(generator.scalar()) >= 0, f"{name} may fail near the point")
        elif not name.endswith(".cone"):
            check_hold({name: generator}, values)
    return -least(-problem.f)


# 8. Exclusions


def check_exclusion(data: Any, problem: Problem) -> None:
    variables = problem.x + problem.y
    if "region" in table(data):
        region = record(record(data, ["region", "proof"])["region"], (), variables)
        rows = list(problem.leader)
        for name in variables:
            ends = map(rational_or_null, items(region.get(name, [None, None]), 2))
            for sign, end in zip((ONE, -ONE), ends, strict=True):
                if end is not None:
                    rows.append(Row(f"L{len(rows) + 1}", sign * (var(name) - const(end)), False, []))
        proved_bound(data["proof"], replace(problem, leader=rows))
    elif "better" in data:
        point = assignment(record(data, ["point", "better"])["point"], variables)
        follower = lift(problem.follower, "F")
        better = point | assignment(data["better"], {*problem.y, *auxiliaries(follower)})
        check_hold(follower, better)
        rule(problem.cost.value(better) < problem.cost.value(point), "the other answer is not better")
    else:
        point = assignment(record(data, ["point", "row"], ["at"])["point"], variables)
        row = row_named(data["row"], problem.leader + problem.follower)
        value = row.at_scenario(data.get("at", {})).value(point)
        rule(value != 0 if row.equation else value < 0, f"{row.name} holds at the point")


# 9. The verdict


def verdict(data: Any) -> tuple[str, Fraction | None, Fraction | None]:
    record(data, ["format", "version", "problem"], ["sets", "proof", "point", "exclusions"])
    shape(data["format"] == "certbp" and type(data["version"]) is int and data["version"] == 1, "not certbp version 1")
    problem = read_problem(data["problem"], data.get("sets", []))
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


def check(text: str) -> dict[str, str | None]:
    """The status and the enclosure. A certificate that is `rejected` or `unusable` also gets a `reason`."""
    try:
        status, lower, upper = verdict(load(text))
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
            result = check(Path(path).read_text(encoding="utf-8"))
        except (OSError, UnicodeError) as error:
            result = {"status": "unusable", "lower": None, "upper": None, "reason": str(error)}
        print(json.dumps({"file": path, **result}))
        code = max(code, {"rejected": 1, "unusable": 2}.get(str(result["status"]), 0))
    return code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
