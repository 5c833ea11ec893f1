"""A proof being written. Each method is one step of Checker.v, and returns what its cases learn.

A step replaces the first open goal by its cases. So after a step with several, the caller must close each in turn,
and uses the facts of the case that is then in hand.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from flint import fmpq

from ..kernel.polynomial import ONE, Poly
from .data import Data
from .errors import require
from .formulas import And, Compare, Formula, Holds, Implies, IsWhole, Quantified
from .reasons import Reason, Sign, content, plain, primitive

Form = Mapping[str, Poly]  # linear in its keys


class Claim(NamedTuple):
    """A formula is true, or false, at these values of its variables."""

    position: int
    truth: bool
    formula: Formula
    values: Mapping[str, Poly]


class Direction(NamedTuple):
    rates: dict[str, Poly]
    descent: Reason  # minus the target, which is positive
    rows: list[Reason]


class Weights(NamedTuple):
    signs: list[Reason]  # each weight is not negative
    balance: dict[str, Reason]  # the target minus the weighted rows is zero in each coordinate


class Refuted(NamedTuple):
    """No values of the `free` variables meet all the conditions. That is known once their own case is closed."""

    position: int
    free: Sequence[str]
    conditions: Sequence[Reason]  # as facts of that case


class _Goal(NamedTuple):
    known: int  # facts
    indices: Mapping[str, int]  # Rocq's number for each variable
    unused: int  # the first number that is free


class Steps:
    def __init__(self, theorem: Formula) -> None:
        self.denial = Claim(0, False, theorem, {})
        self._goals = [_Goal(1, {}, 0)]
        self._data = Data()
        self._serial = count()

    def finish(self) -> str:
        require(not self._goals, "a case is left open")
        return self._data.finish()

    def new_name(self) -> str:
        """For a variable that no certificate can name."""
        return f"#{next(self._serial)}"

    # Arithmetic

    def close(self, reason: Reason) -> None:
        if reason.sign is Sign.ZERO and reason.poly.constant > 0:
            reason = reason * -1
        require(reason.is_absurd, "a case ends in no contradiction")
        self._step(f"Close {self._reason(reason)}")

    def keep(self, reason: Reason) -> Reason:
        """The same as a fact, so that it is computed once."""
        scale = content(reason.poly.terms.values())
        if reason.rule == "Use" and reason.scale == scale:
            return reason
        position = self._step(f"Keep {self._reason(reason.in_units_of(scale))}", 1)
        return _fact(position, reason.poly, reason.sign, scale)

    def split(self, poly: Poly) -> tuple[Reason, Reason]:
        """poly >= 0, and then poly < 0."""
        return self._split(poly, "Split {}")

    def cut(self, poly: Poly) -> tuple[Reason, Reason]:
        """poly < 0, which the caller refutes, and then poly >= 0."""
        holds, fails = self._split(poly, "Reversed (Split {})")
        return fails, holds

    def _split(self, poly: Poly, template: str) -> tuple[Reason, Reason]:
        scale, whole = primitive(poly)
        position = self._step(template.format(self._poly(whole)), 1, 1)
        return _fact(position, poly, Sign.NONNEGATIVE, scale), _fact(position, -poly, Sign.POSITIVE, scale)

    def tight(self, reason: Reason, zero_first: bool = False) -> tuple[Reason, Reason]:
        """What is not negative is positive, or zero. They are returned in that order, whichever case comes first."""
        text = f"Tight {self._reason(reason)}"
        position = self._step(f"Reversed ({text})" if zero_first else text, 1, 1)
        positive = _fact(position, reason.poly, Sign.POSITIVE, reason.scale)
        return positive, _fact(position, reason.poly, Sign.ZERO, reason.scale)

    def vanishes(self, reason: Reason, opposite: Reason) -> Reason:
        """A polynomial is zero if neither it nor its negative is negative."""
        if reason.sign is Sign.ZERO:
            return reason
        positive, zero = self.tight(reason)
        self.close(positive + opposite)
        return zero

    def divide(self, denominator: Reason, numerator: Reason, ratio: Poly, point: Mapping[str, int]) -> Reason:
        """The ratio of two sums of squares is not negative. The denominator is positive at the point."""
        require(numerator.poly == denominator.poly * ratio, "the identity with a denominator fails")
        scale, goal = numerator.scale / denominator.scale, self._goals[-1]
        by_index = {goal.indices[name]: value for name, value in point.items()}
        listed = "; ".join(str(by_index.get(index, 0)) for index in range(goal.unused))
        sums = f"{self._reason(denominator)} {self._reason(numerator)}"
        position = self._step(f"Divide {sums} {self._poly(ratio * (1 / scale))} [{listed}]%Z", 1)
        return _fact(position, ratio, Sign.NONNEGATIVE, scale)

    # Conditions that are refuted once

    def suppose(self, conditions: Sequence[tuple[Reason, Sign]], free: Sequence[str]) -> Refuted:
        """The polynomial of each reason has the sign beside it, at new variables. The caller closes this case."""
        outside = self._goals[-1]
        self._goals[-1] = _with_variables(outside, free) if free else outside
        listed = [f"({sign.name.title()}, {self._reason(reason)})" for reason, sign in conditions]
        step = f"Suppose {outside.unused} {self._data.listed(listed, '(sign * reason)')}"
        position = self._step(step, len(conditions), 1)
        self._goals[-2] = outside._replace(known=position + 1)
        facts = [_fact(at, reason.poly, sign, reason.scale) for at, (reason, sign) in enumerate(conditions, position)]
        return Refuted(position, free, facts)

    def cite(self, refuted: Refuted, reasons: Sequence[Reason]) -> None:
        """Close a case that meets the conditions, where variables of the same names stand for the free ones."""
        listed = []
        for reason, wanted in zip(reasons, refuted.conditions, strict=True):
            require(reason.poly == wanted.poly and reason.implies(wanted.sign), "a case does not meet what it cites")
            listed.append(self._reason(reason.in_units_of(wanted.scale)))
        values = "; ".join(self._poly(Poly.variable(name)) for name in refuted.free)
        self._step(f"Cite {refuted.position} [{values}] {self._data.listed(listed, 'reason')}")

    # New variables

    def let(self, name: str, poly: Poly) -> Reason:
        """name - poly = 0."""
        return self._define(name, "Itself", plain(poly), (Poly.variable(name) - poly, Sign.ZERO))[0]

    def signum(self, poly: Poly) -> tuple[Poly, list[Reason]]:
        """s, with 1 - s, 1 + s, s * poly - poly and s * poly + poly not negative."""
        s = Poly.variable(name := self.new_name())
        facts = [(fact, Sign.NONNEGATIVE) for fact in (-s + 1, s + 1, s * poly - poly, s * poly + poly)]
        return s, self._define(name, "Signum", plain(poly), *facts)

    def root(self, reason: Reason) -> list[Reason]:
        """r >= 0, and r^2 - poly = 0."""
        r = Poly.variable(name := self.new_name())
        return self._define(name, "Root", reason, (r, Sign.NONNEGATIVE), (r * r - reason.poly, Sign.ZERO))

    def inverse(self, positive: Reason) -> list[Reason]:
        """v > 0, and v * poly - 1 = 0."""
        v = Poly.variable(name := self.new_name())
        return self._define(name, "Inverse", positive, (v, Sign.POSITIVE), (v * positive.poly - 1, Sign.ZERO))

    def inverse_unless_zero(self, poly: Poly) -> tuple[Poly, Reason]:
        """v, with v * poly^2 - poly = 0, for a polynomial that is not constant."""
        v = Poly.variable(name := self.new_name())
        return v, self._define(name, "Inverse", plain(poly), (v * poly * poly - poly, Sign.ZERO))[0]

    def whole_above(self, name: str, poly: Poly) -> list[Reason]:
        """The variable is whole, and its excess over the polynomial is positive."""
        k = Poly.variable(name)
        return self._define(name, "WholeAbove", plain(poly), (k, Sign.WHOLE), (k - poly, Sign.POSITIVE))

    def _define(self, name: str, operation: str, argument: Reason, *facts: tuple[Poly, Sign]) -> list[Reason]:
        text = f"{operation} {self._reason(argument.in_units_of(ONE))}"
        position = self._step(f"Define {self._introduce(name)} {text}", len(facts))
        return [_fact(at, *fact) for at, fact in enumerate(facts, position)]

    def small_step(self, name: str, changes: Sequence[tuple[Reason, Poly]]) -> tuple[Reason, list[Reason]]:
        """t > 0, so small that each positive start + t * rate is positive. A rate may hold t."""
        t, index = Poly.variable(name), self._introduce(name)
        listed = "; ".join(f"({self._reason(start.in_units_of(ONE))}, {self._poly(rate)})" for start, rate in changes)
        position = self._step(f"SmallStep {index} [{listed}]", 1 + len(changes))
        moved = [_fact(at, a.poly + t * rate, Sign.POSITIVE) for at, (a, rate) in enumerate(changes, position + 1)]
        return _fact(position, t, Sign.POSITIVE), moved

    def alternative(
        self, coordinates: Sequence[str], rows: Sequence[Form], target: Form, weights: Sequence[str]
    ) -> tuple[Direction, Weights]:
        """Farkas' alternative: a direction, which the caller refutes, or else weights with these names."""
        numbers = {key: j for j, key in enumerate(coordinates)}

        def text(form: Form) -> str:
            return f"[{'; '.join(f'({numbers[key]}%N, {self._poly(c)})' for key, c in form.items() if c)}]"

        listed, goal = "; ".join(map(text, rows)), self._goals[-1]
        step = f"Alternative {goal.unused} {len(coordinates)} [{listed}] {text(target)}"
        position = self._step(step, 1 + len(rows), len(rows) + len(coordinates))
        names = [self.new_name() for _ in coordinates]
        self._goals[-2:] = _with_variables(self._goals[-2], weights), _with_variables(self._goals[-1], names)
        rates = dict(zip(coordinates, map(Poly.variable, names), strict=True))

        def along(form: Form) -> Poly:
            return Poly.sum(c * rates[key] for key, c in form.items())

        kept = [_fact(at, along(row), Sign.NONNEGATIVE) for at, row in enumerate(rows, position + 1)]
        signs = [_fact(at, Poly.variable(name), Sign.NONNEGATIVE) for at, name in enumerate(weights, position)]
        balance = {}
        for at, key in enumerate(coordinates, position + len(rows)):
            taken = Poly.sum(row[key] * weight.poly for row, weight in zip(rows, signs, strict=True) if key in row)
            balance[key] = _fact(at, target.get(key, Poly({})) - taken, Sign.ZERO)
        return Direction(rates, _fact(position, -along(target), Sign.POSITIVE), kept), Weights(signs, balance)

    def fixed_point(self, images: Mapping[str, Poly], rate: fmpq) -> tuple[list[Reason], list[Reason]]:
        """New variables z with 1 - z and 1 + z not negative, and z - image = 0. The map contracts by `rate`."""
        own = {name: j for j, name in enumerate(images)}
        listed = "; ".join(self._data.poly(image, own) for image in images.values())
        step = f"FixedPoint {self._goals[-1].unused} [{listed}] (Qmake {int(rate.p):#x} {int(rate.q):#x})"
        position = self._step(step, 3 * len(images))
        self._goals[-1] = _with_variables(self._goals[-1], list(images))
        in_cube, is_fixed = [], []
        for at, (name, image) in zip(count(position, 3), images.items()):
            z = Poly.variable(name)
            in_cube += [_fact(at, -z + 1, Sign.NONNEGATIVE), _fact(at + 1, z + 1, Sign.NONNEGATIVE)]
            is_fixed.append(_fact(at + 2, z - image, Sign.ZERO))
        return in_cube, is_fixed

    # Logic

    def parts(self, claim: Claim) -> Iterator[Claim]:
        """Of a conjunction: all are true, or each in turn is false in a case that the caller closes."""
        claim = _unfolded(claim)
        assert isinstance(claim.formula, And)
        position, parts = claim.position, claim.formula.parts
        if not parts and not claim.truth:
            self._step(f"Open {position}")
        for part in parts[:-1]:
            first = self._step(f"Open {position}", *([2] if claim.truth else [1, 1]))
            position = first + 1 if claim.truth else first
            yield claim._replace(position=first, formula=part)
        if parts:
            yield claim._replace(position=position, formula=parts[-1])

    def implication(self, claim: Claim) -> tuple[Claim, Claim]:
        """The premise and the conclusion. If it is true, the premise's failure is a case for the caller to close."""
        assert isinstance(claim.formula, Implies)
        first = self._step(f"Open {claim.position}", *([1, 1] if claim.truth else [2]))
        premise = Claim(first, not claim.truth, claim.formula.premise, claim.values)
        return premise, Claim(first if claim.truth else first + 1, claim.truth, claim.formula.conclusion, claim.values)

    def put(self, claim: Claim, values: Sequence[Poly]) -> Claim:
        """What holds for all values, at these."""
        position = claim.position
        for value in values:
            position = self._step(f"Put {position} {self._poly(value)}", 1)
        return _inside(claim, position, values)

    def name(self, claim: Claim, names: Sequence[str]) -> Claim:
        """What holds for some values, at new variables."""
        position = claim.position
        for name in names:
            position = self._step(f"Name {self._introduce(name)} {position}", 1)
        return _inside(claim, position, [Poly.variable(name) for name in names])

    def signs(self, claim: Claim) -> list[Reason]:
        """Of an atom, one fact for each case. A false equation has two: its left side is less, or it is greater."""
        atom = claim.formula
        cases: list[tuple[Poly, Sign]]
        if isinstance(atom, IsWhole):
            cases = [(atom.term.poly.substitute(claim.values), Sign.WHOLE if claim.truth else Sign.FRACTIONAL)]
        else:
            assert isinstance(atom, Compare)
            excess = (atom.left.poly - atom.right.poly).substitute(claim.values)
            if atom.sign == "=":
                cases = [(excess, Sign.ZERO)] if claim.truth else [(-excess, Sign.POSITIVE), (excess, Sign.POSITIVE)]
            else:
                is_strict = (atom.sign in ("<", ">")) == claim.truth
                is_greater = atom.sign.startswith(">") == claim.truth
                cases = [(excess if is_greater else -excess, Sign.POSITIVE if is_strict else Sign.NONNEGATIVE)]
        position = self._step(f"Open {claim.position}", *[1] * len(cases))
        return [_fact(position, *case) for case in cases]

    def _step(self, text: str, *added: int) -> int:
        """`added` counts the new facts of each case. Returns the position of the first new fact."""
        self._data.add_step(text)
        goal = self._goals.pop()
        self._goals += [goal._replace(known=goal.known + more) for more in reversed(added)]
        return goal.known

    def _introduce(self, name: str) -> int:
        self._goals[-1] = _with_variables(self._goals[-1], [name])
        return self._goals[-1].indices[name]

    def _poly(self, poly: Poly) -> str:
        return self._data.poly(poly, self._goals[-1].indices)

    def _reason(self, reason: Reason) -> str:
        return self._data.reason(reason, self._goals[-1].indices)


def _fact(position: int, poly: Poly, sign: Sign, scale: fmpq = ONE) -> Reason:
    return Reason(poly, sign, "Use", (position,), scale)


def _with_variables(goal: _Goal, names: Sequence[str]) -> _Goal:
    added = {name: index for index, name in enumerate(names, goal.unused)}
    return _Goal(goal.known, {**goal.indices, **added}, goal.unused + len(names))


def _unfolded(claim: Claim) -> Claim:
    if not isinstance(claim.formula, Holds):
        return claim
    definition, arguments = claim.formula.definition, claim.formula.arguments
    values = {p: claim.values[a] for p, a in zip(definition.parameters, arguments, strict=True)}
    return claim._replace(formula=definition.body, values=values)


def _inside(claim: Claim, position: int, values: Sequence[Poly]) -> Claim:
    assert isinstance(claim.formula, Quantified)
    bound = dict(zip(claim.formula.names, values, strict=True))
    return Claim(position, claim.truth, claim.formula.body, {**claim.values, **bound})
