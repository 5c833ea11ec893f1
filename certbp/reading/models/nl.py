"""AMPL's .nl files in text form, after Gay's "Writing .nl Files" and "Hooking Your Solver to AMPL"."""

import re
from typing import NamedTuple

from flint import fmpq

from ...kernel.errors import InputError
from ...kernel.expression import NUMBER
from ...kernel.limits import spend
from ...kernel.polynomial import ONE, Poly, Terms
from .formulation import Column, Constraint, Formulation, add_term
from .lines import numbered_lines
from .nl_counts import Counts
from .nl_integers import Groups, Header, mark_integers
from .numbers import VAST, Numbers, is_vast, lower_end, upper_end

_PLUS, _MINUS, _TIMES, _DIVIDE, _NEGATE, _SUM, _SQUARE = 0, 1, 2, 3, 16, 54, 77
_POWERS = (5, 76, 78)  # of any kind, with a constant exponent, and with a constant base
_OPERANDS = dict.fromkeys((_PLUS, _MINUS, _TIMES, _DIVIDE, *_POWERS), 2) | {_NEGATE: 1, _SQUARE: 1}
_FUNCTIONS = {4: "mod", 11: "min", 12: "max", 13: "floor", 14: "ceil", 15: "abs", 35: "if", 64: "a piecewise term"}
_FUNCTIONS |= dict(enumerate(("tanh", "tan", "sqrt", "sinh", "sin", "log10", "log", "exp", "cosh", "cos"), 37))
_FUNCTIONS |= dict(enumerate(("atanh", "atan2", "atan", "asinh", "asin", "acosh", "acos"), 47))
_BOUND_NUMBERS = {"0": 2, "1": 1, "2": 1, "3": 0, "4": 1}  # a range, an upper bound, a lower one, none, an equation
_SET_SUFFIXES = ("sos", "sosno", "sosref", "ref")
# These tell a solver where to start, how to scale or how to branch, or hold what one answered.
_ADVICE_SUFFIXES = (
    *("sstatus", "status", "priority", "direction", "lazy", "scaling_factor", "dual", "rc", "slack", "lrc", "urc"),
    *("ipopt_zL_in", "ipopt_zU_in", "ipopt_zL_out", "ipopt_zU_out", "hintpri", "varhintval", "varhintpri"),
    *("iis", "unbdd", "dunbdd", "bestbound", "absmipgap", "relmipgap", "npool", "nsol", "up", "down", "current"),
)
_KINDS_OF_SUFFIX = 8  # for variables, constraints, objectives or the problem; with whole values, or with any
_FIRST_LINE = re.compile(rf"g[0-9]*(?: [-+]?{NUMBER})*").fullmatch  # the numbers are options for the solver
_LINE_OF_INTEGERS = 7
_NO_FUNCTIONS = "imported functions are not supported; state the model with polynomials"
_NO_COMPLEMENTS = "complementarity constraints are not supported; state each as two inequalities and a product"


class Names(NamedTuple):
    """The lines of the .col and .row files, where there are such."""

    columns: list[str] | None = None
    rows: list[str] | None = None


class _Pending(NamedTuple):
    """An operator whose operands are still being read."""

    code: int
    arity: int
    line: int
    operands: list[Terms]


def read_nl(text: str, names: Names) -> Formulation:
    reader = _Reader(text)
    try:
        header = reader.read_header(names)
        reader.read_segments()
        reader.line = _LINE_OF_INTEGERS
        mark_integers(reader.result, header)
    except InputError as error:
        raise type(error)(f"line {reader.line}: {error}") from None
    if not text.rstrip(" \t").endswith("\n"):
        reader.result.remarks.append("the last line has no line end, so its number may have been cut short")
    return reader.result


def _whole(word: str) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 19):
        raise InputError(f"expected a whole number that is not negative, found {word[:40]!r}")
    return int(word)


class _Reader:
    def __init__(self, text: str) -> None:
        self.lines, self.line = numbered_lines(text.rstrip()), 0
        self.most_lines = text.count("\n") + 1
        self.counts = Counts()
        self.vast: list[str] = []  # columns and rows
        self.result, self.numbers = Formulation(), Numbers()
        self.names: list[str] = []  # of the columns
        self.defined: dict[int, Terms] = {}  # common expressions, which are numbered after the columns
        self.seen: set[str] = set()  # segments
        self.last_letter = ""  # of a segment
        self.objectives = 0
        self.has_comments = False  # so far
        self.entries_due = {"J": 0, "G": 0}

    def _fields(self) -> list[str]:
        """Of the next line that has any."""
        for number, line in self.lines:
            self.line = number
            if fields := line.partition("#")[0].split():
                self.has_comments |= "#" in line
                return fields
        return []

    def _record(self, least: int, most: int) -> list[str]:
        fields = self._fields()
        if not fields:
            raise InputError("the file ends too soon, so it may have been cut short")
        if not least <= len(fields) <= most:
            raise InputError(f"expected {least if least == most else f'{least} to {most}'} fields, found {len(fields)}")
        return fields

    def _counts(self, least: int, most: int) -> list[int]:
        counts = list(map(_whole, self._record(least, most)))
        return counts + [0] * (most - len(counts))

    def read_header(self, names: Names) -> Header:
        if not _FIRST_LINE(" ".join(self._fields())):
            raise InputError("expected the header of a .nl file in text form, which is g and some numbers")
        sizes = list(map(_whole, self._record(3, 6)))
        columns, rows, self.objectives, ranges, equations, logical = sizes + [0] * (6 - len(sizes))
        self.counts.two_sided = range(ranges + equations, (ranges + equations if len(sizes) > 4 else rows) + 1)
        if columns + rows > self.most_lines:
            raise InputError("the file is too short for this many variables and constraints; it may have been cut")
        if self.objectives > 1:
            raise InputError("several objectives are not supported; keep one")
        if logical:
            raise InputError("logical constraints are not supported; state them with binary variables")
        self._declare(columns, rows, names)
        self.counts.nonlinear_rows, self.counts.nonlinear_objectives, *complements = self._counts(2, 6)
        if any(complements):
            raise InputError(_NO_COMPLEMENTS)
        if any(self._counts(2, 2)):
            self.result.remarks.append(f"line {self.line}: network constraints are read like any others")
        in_rows, in_objective, in_both = self._counts(3, 3)
        _arcs, functions, _arithmetic, _flags = self._counts(2, 4)  # the last two concern binary files and .sol files
        if functions:
            raise InputError(_NO_FUNCTIONS)
        binary, integer, *integers = self._counts(5, 5)
        self.entries_due["J"], self.entries_due["G"] = self._counts(2, 2)
        longest_row, longest_column = self._counts(2, 2)
        for suffix, listed, longest in ((".col", names.columns, longest_column), (".row", names.rows, longest_row)):
            if listed and longest != max(map(len, listed)):
                self.result.remarks.append(
                    f"the {suffix} file's names are taken, but it may be left over from another model"
                )
        self.counts.common_expressions = sum(self._counts(3, 5))
        nonlinear = Groups(in_both, in_rows, in_objective)
        return Header(self.counts.nonlinear_rows, nonlinear, Groups(*integers), binary, integer, self.has_comments)

    def _declare(self, columns: int, rows: int, names: Names) -> None:
        self.names = [f"v{j}" for j in range(columns)] if names.columns is None else names.columns
        row_names = [f"C{i}" for i in range(rows)] if names.rows is None else names.rows
        for suffix, listed, counts in (
            (".col", self.names, (columns,)),
            (".row", row_names, (rows, rows + self.objectives)),
        ):
            if len(listed) not in counts or len(set(listed)) < len(listed):
                raise InputError(
                    f"the {suffix} file should list {counts[-1]} different names, but has {len(set(listed))}; "
                    "write it again with the model, or delete it"
                )
        self.result.columns = {name: Column() for name in self.names}
        self.result.rows = [Constraint(name) for name in row_names[:rows]]

    def read_segments(self) -> None:
        while fields := self._fields():
            self.last_letter = fields[0][0]
            self._segment(self.last_letter, [*filter(None, [fields[0][1:]]), *fields[1:]])
        rows = self.result.rows
        needed = [*(f"C{i}" for i in range(len(rows))), *(f"O{i}" for i in range(self.objectives)), "b"]
        for segment in [*needed, "r"] if rows else needed:
            if segment not in self.seen:
                raise InputError(f"the segment {segment} is missing, so the file may have been cut short")
        if self.entries_due["G"] or (self.entries_due["J"] and not self._omits_nonlinear_rows()):
            raise InputError("the J and G segments do not have as many entries as line 8 says; the file may be cut")
        self.counts.compare(self.result, len(self.defined))
        self.result.remark_on(self.vast, VAST)

    def _omits_nonlinear_rows(self) -> bool:
        """SCIP counts their entries, but writes them no J segment, and no k. Its G comes last, so nothing is cut."""
        has_one = any(f"J{i}" not in self.seen and any(row.terms) for i, row in enumerate(self.result.rows))
        return has_one and self.entries_due["J"] > 0 and "k" not in self.seen and self.last_letter == "G"

    def _segment(self, letter: str, head: list[str]) -> None:
        sizes = {"C": 1, "O": 2, "V": 3, "J": 2, "G": 2, "S": 3, "r": 0, "b": 0, "k": 1, "x": 1, "d": 1}
        if letter == "F":
            raise InputError(_NO_FUNCTIONS)
        if sizes.get(letter) != len(head):
            raise InputError("expected the first line of a segment, such as C0, O0 0, r, b or J0 2")
        if letter == "S":
            self._suffix(_whole(head[0]), _whole(head[1]), head[2])
            return
        counts = list(map(_whole, head))
        segment = f"{letter}{counts[0]}" if letter in "COVJG" else letter
        if segment in self.seen:
            raise InputError(f"there is a second segment {segment}")
        self.seen.add(segment)
        if letter == "O":
            if counts[1] > 1:
                raise InputError(f"expected 0 to minimise or 1 to maximise, found {counts[1]}")
            self.result.objective.maximize = counts[1] == 1
        if letter in "CO":
            self._add(self._owner(letter, counts[0]), self._expression(segment))
        elif letter in "JG":
            owner, entries = self._owner(letter, counts[0]), self._entries(counts[1])
            self._add(owner, self._linear_part(entries))
            self.entries_due[letter] -= counts[1]
            if letter == "J":
                self.counts.entries_of_columns.update(iter(entries))
        elif letter == "V":
            if counts[0] < len(self.names):
                raise InputError(f"{segment} is a variable, so it cannot be defined as an expression")
            linear = self._linear_part(self._entries(counts[1]))
            self.defined[counts[0]] = self._add(linear, self._expression(segment))
        elif letter == "r":
            self.counts.kinds_of_rows.update(self._ends(row, str(row.name)) for row in self.result.rows)
        elif letter == "b":
            for name, column in self.result.columns.items():
                self._ends(column, name)
        elif letter == "k":
            self.counts.column_ends = [self._counts(1, 1)[0] for _ in range(counts[0])]
        else:  # first guesses at the variables or the multipliers
            self._advice(counts[0], len(self.names if letter == "x" else self.result.rows))

    def _owner(self, letter: str, index: int) -> Terms:
        if index >= (len(self.result.rows) if letter in "CJ" else self.objectives):
            raise InputError(f"the header allows for no segment {letter}{index}")
        return self.result.rows[index].terms if letter in "CJ" else self.result.objective.terms

    def _suffix(self, kind: int, count: int, name: str) -> None:
        if name in _SET_SUFFIXES:
            raise InputError("special ordered sets are not supported; state them with binary variables")
        if name not in _ADVICE_SUFFIXES:
            raise InputError(
                f"the suffix {name[:40]!r} is not known, and may change the model; write the file without it"
            )
        if kind >= _KINDS_OF_SUFFIX:
            raise InputError(f"expected a kind of suffix below {_KINDS_OF_SUFFIX}, found {kind}")
        owners = (len(self.names), len(self.result.rows), self.objectives, 1)
        self._advice(count, owners[kind % len(owners)])

    def _advice(self, count: int, owners: int) -> None:
        """Values that are no part of the problem. They are read all the same, or a wrong count could hide a segment."""
        for _ in range(count):
            index, literal = self._record(2, 2)
            if _whole(index) >= owners:
                raise InputError(f"expected a position below {owners}, found {index}")
            if literal.lower() != "nan":
                self.numbers.end(literal)

    def _ends(self, owner: Column | Constraint, name: str) -> str:
        """Set them, and return their kind."""
        kind, *literals = self._record(1, 3)
        if _BOUND_NUMBERS.get(kind) != len(literals):
            raise InputError(
                _NO_COMPLEMENTS if kind == "5" else "expected a kind of bound from 0 to 4, and its numbers"
            )
        values = list(map(self.numbers.end, literals))
        if any(map(is_vast, values)):
            self.vast.append(name)
        owner.lower = lower_end(values[0]) if kind in "024" else None
        owner.upper = upper_end(values[-1]) if kind in "014" else None
        return kind

    def _entries(self, count: int) -> dict[int, fmpq]:
        """The coefficient of each variable in a linear part."""
        entries: dict[int, fmpq] = {}
        for _ in range(count):
            word, literal = self._record(2, 2)
            if (index := _whole(word)) in entries:
                raise InputError(f"the variable {index} has two entries in this segment")
            self._require_variable(index)
            entries[index] = self.numbers[literal]
        return entries

    def _linear_part(self, entries: dict[int, fmpq]) -> Terms:
        terms: Terms = {}
        for index, factor in entries.items():
            for monomial, coefficient in self._variable(index).items():
                add_term(terms, monomial, coefficient * factor)
        return terms

    def _require_variable(self, index: int) -> None:
        if index >= len(self.names) and index not in self.defined:
            raise InputError(f"v{index} is neither a variable nor an expression that is defined above")

    def _variable(self, index: int) -> Terms:
        if index < len(self.names):
            return {(self.names[index],): ONE}
        self._require_variable(index)
        return self._add({}, self.defined[index])

    @staticmethod
    def _add(total: Terms, terms: Terms) -> Terms:
        spend(len(terms))
        for monomial, coefficient in terms.items():
            add_term(total, monomial, coefficient)
        return total

    def _expression(self, segment: str) -> Terms:
        """In Polish notation. It has a stack of its own, since a long sum may be nested as deep as it is long."""
        stack: list[_Pending] = []
        while True:
            word = self._record(1, 3)
            if word[0][0] == "o" and len(word) == 1:
                stack.append(self._operator(_whole(word[0][1:]), segment))
                continue
            value = self._leaf(" ".join(word))
            while stack and len(stack[-1].operands) + 1 == stack[-1].arity:
                code, _, line, operands = stack.pop()
                try:
                    value = self._apply(code, [*operands, value])
                except InputError as error:
                    self.line = line
                    raise type(error)(f"in {self._title(segment)}, {error}") from None
            if not stack:
                return value
            stack[-1].operands.append(value)

    def _title(self, segment: str) -> str:
        if segment[0] == "C":
            return f"the constraint {self.result.rows[int(segment[1:])].name}"
        return "the objective" if segment[0] == "O" else f"the common expression {segment}"

    def _operator(self, code: int, segment: str) -> _Pending:
        if code != _SUM and code not in _OPERANDS:
            raise InputError(
                f"in {self._title(segment)}, {_FUNCTIONS.get(code, f'the operator o{code}')} gives no polynomial; "
                "state the model with +, -, * and whole powers"
            )
        line, arity = self.line, self._counts(1, 1)[0] if code == _SUM else _OPERANDS[code]
        if not arity:
            raise InputError("a sum needs at least one term")
        return _Pending(code, arity, line, [])

    def _leaf(self, word: str) -> Terms:
        if word[0] == "v":
            return self._variable(_whole(word[1:]))
        if word[0] in "nsl":  # a double, a short integer or a long one
            return {(): self.numbers[word[1:]]}
        raise InputError(f"expected an operator, a variable or a number, found {word[:40]!r}")

    def _apply(self, code: int, operands: list[Terms]) -> Terms:
        """It may change the operands."""
        if code in (_MINUS, _NEGATE):
            operands[-1] = (-Poly(operands[-1])).terms
        if code in (_PLUS, _MINUS, _NEGATE, _SUM):
            *others, longest = sorted(operands, key=len)
            for other in others:
                self._add(longest, other)
            return longest
        spend(sum(map(len, operands)))
        left, right = Poly(operands[0]), Poly.of(2) if code == _SQUARE else Poly(operands[1])
        if code == _TIMES:
            return (left * right).terms
        if code == _DIVIDE:
            return (left * _inverse(right)).terms
        if right.degree or right.constant.q != 1:
            raise InputError("an exponent that is not a whole number gives no polynomial; restate the model")
        exponent = int(right.constant.p)
        return (left**exponent if exponent >= 0 else _inverse(left) ** -exponent).terms


def _inverse(divisor: Poly) -> Poly:
    if divisor.degree or not divisor:
        raise InputError(f"division by {'a variable' if divisor else 'zero'} gives no polynomial; multiply it out")
    return Poly.of(1 / divisor.constant)
