"""The LP format of CPLEX, Gurobi, SCIP, HiGHS and Pyomo, and PIP, which extends it to polynomials."""

import re
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from flint import fmpq

from ...kernel.errors import InputError
from ...kernel.polynomial import Terms
from .comments import heed_comments, writer_of
from .formulation import Column, Constraint, Formulation, Objective
from .lp_comments import part_comments, question_comments
from .lp_names import fault_at, is_like_a_heading, question_names, question_signs, refuse_headings
from .lp_sums import END, RELATIONS, Words
from .numbers import VAST, Numbers, is_vast, lower_end, upper_end

_KEYWORDS = {
    "several": r"m(?:in|ax)\w*[ \t]+multi-objectives",
    "minimize": r"minimi[sz]e|minimum|min",
    "maximize": r"maximi[sz]e|maximum|max",
    "rows": r"subject[ \t]+to|such[ \t]+that|s\.t\.|st\.?",
    "lazy": r"lazy[ \t]+constraints(?:[ \t]+[123](?=[ \t]*$))?",
    "cuts": r"user[ \t]+cuts",
    "functions": r"general[ \t]+constr(?:aints?|s)?|gencons|g\.c\.",
    "bounds": r"bounds?",
    "general": r"generals?|gen",
    "integer": r"integers?",
    "binary": r"binary|binaries|bin",
    "semi": r"semi-continuous|semi-integers?|semis?",
    "sos": r"sos[12]?",
    "piecewise": r"pwlobj|pwl",
    "scenario": r"scenario",
    "end": r"end",
}
_HEADING = re.compile(
    r"^[^\S\n]*+(?:" + "|".join(f"(?P<{kind}>{words})" for kind, words in _KEYWORDS.items()) + r")(?!\S|[ \t]*:)",
    re.IGNORECASE | re.MULTILINE,
)
_AS_BINARIES = "state them with binary variables and ordinary constraints"
_UNSUPPORTED = {
    "several": "several objectives are not supported; keep one",
    "cuts": "user cuts are not supported; delete them, or move them to the constraints",
    "functions": "general constraints are not supported; state them as polynomial constraints",
    "semi": f"semi-continuous variables are not supported; {_AS_BINARIES}",
    "sos": f"special ordered sets are not supported; {_AS_BINARIES}",
    "piecewise": f"piecewise linear functions are not supported; {_AS_BINARIES}",
    "scenario": "scenarios are not supported; write each as a model of its own",
}
# CPLEX starts a file in the same way, but indents the objective.
_SIGNED_BY_CBC = re.compile(r"\s*+\\Problem name:.*+\s++Minimize[^\S\n]*+\n++\S").match
_REVERSED = {"<=": ">=", ">=": "<=", "=": "="}


class _Section(NamedTuple):
    kind: str
    keyword: str  # as it was typed
    start: int  # just after the keyword
    stop: int


def read_lp(text: str) -> Formulation:
    return _Reader(text, is_polynomial=False).read()


def read_pip(text: str) -> Formulation:
    return _Reader(text, is_polynomial=True).read()


class _Reader:
    def __init__(self, text: str, is_polynomial: bool) -> None:
        self.source, self.is_polynomial = text, is_polynomial
        self.text, self.comments = part_comments(text)
        self.result, self.numbers = Formulation(), Numbers()
        self.writer = "CBC" if _SIGNED_BY_CBC(text) else writer_of(self.comments)
        self.has_lower: set[str] = set()
        self.restated: dict[str, None] = {}
        self.under_integers: dict[str, None] = {}
        self.binary: dict[str, None] = {}
        self.only_listed: list[str] = []  # in no row and with no bound
        self.only_bounded: list[str] = []
        self.freed: dict[str, None] = {}  # after an upper bound
        self.vast: dict[str, None] = {}  # variables and rows, like the next
        self.with_left_constant: list[str] = []
        self.labels_like_headings: list[str] = []
        self.names_like_headings: dict[str, None] = {}

    def read(self) -> Formulation:
        sections = self._sections()
        question_comments(self.result, self.source, self.writer)
        question_signs(self.result, self.text, self.is_polynomial, self.writer)
        for section in sections:
            words = Words(self.text, section.start, section.stop, self.result.columns, self.numbers)
            try:
                self._read_section(section.kind, words)
            except InputError as error:
                raise type(error)(f"line {words.line}: {error}") from None
        for section in sections[1:]:
            if section.keyword in self.result.columns:
                raise self._fault(section.start, f"{section.keyword!r} is both a keyword and a variable; rename that")
        refuse_headings(self.only_listed, self.text)
        self._settle_bounds()
        self._remark_on_rows()
        self._part_namesakes()
        heed_comments(self.result, self.comments, states_sense=True)
        question_names(self.result, self.text, self.is_polynomial)
        return self.result

    def _fault(self, position: int, cause: str) -> InputError:
        return fault_at(self.text, position, cause)

    def _sections(self) -> list[_Section]:
        headings = list(_HEADING.finditer(self.text))
        stops = [*(heading.start() for heading in headings[1:]), len(self.text)]
        sections = [
            _Section(str(heading.lastgroup), heading[0].strip(), heading.end(), stop)
            for heading, stop in zip(headings, stops, strict=False)
        ]
        first = len(self.text) - len(self.text.lstrip())
        if not headings or headings[0].start() > first or sections[0].kind not in ("minimize", "maximize", "several"):
            is_lp_solve = re.match(r"/[*/]|m(in|ax)\w*\s*:", self.text[first : first + 20], re.IGNORECASE)
            advice = "; lp_solve's own format is not read, so convert it with lp_solve -wfmps" if is_lp_solve else ""
            raise self._fault(first, f"expected Minimize or Maximize{advice}")
        for before, section in pairwise(sections):
            if before.kind == "end":
                raise self._fault(section.start, "there is more after End; move it before that line, or delete it")
            if section.kind in ("minimize", "maximize"):
                raise self._fault(section.start, _UNSUPPORTED["several"])
            if section.kind == "rows" and before is not sections[0]:
                raise self._fault(section.start, f"{section.keyword!r} must come once, straight after the objective")
        if sections[-1].kind != "end":
            raise self._fault(len(self.text.rstrip()), "the file ends without End, so it may have been cut short")
        return sections

    def _read_section(self, kind: str, words: Words) -> None:
        if kind in ("minimize", "maximize"):
            words.label()
            terms = self._sum(words, is_objective=True)
            self.result.objective = Objective(terms, maximize=kind == "maximize")
            if words.next != END:
                raise words.unexpected("+, - or Subject To")
        while words.next != END:  # so a section that is not supported may stand empty, as HiGHS writes one
            if kind in ("rows", "lazy"):
                self.result.rows.append(self._row_or_heading(words))
            elif kind == "bounds":
                self._bound(words)
            elif kind in ("general", "integer", "binary"):
                self._integer(words, kind)
            elif kind == "end":
                raise InputError("there is more after End; move it before that line, or delete it")
            else:
                raise InputError(_UNSUPPORTED[kind])

    def _sum(self, words: Words, is_objective: bool) -> Terms:
        terms = words.sum(is_polynomial=self.is_polynomial, is_objective=is_objective)
        if self.writer == "Gurobi" and terms.get(()):
            words.position -= 1
            raise InputError(
                "Gurobi wrote this file, and to Gurobi a number alone in a sum is the name of a variable; "
                "write the model as .mps, or delete the first comments if it is a constant"
            )
        return terms

    def _row_or_heading(self, words: Words) -> Constraint:
        """A heading with a colon would pass for a label, and a misspelt one for a variable."""
        start, word, has_label = words.position, words.next, words.at_label
        ends_line = start + 1 + has_label in words.line_starts
        if not ((has_label or ends_line) and _may_be_a_heading(word)):
            return self._row(words)
        if not has_label:
            self.names_like_headings[word] = None
            return self._row(words)
        if not ends_line:
            row = self._row(words)
            self.labels_like_headings += [word] if len(row.terms) == 1 else []
            return row
        with suppress(InputError):
            if len((row := self._row(words)).terms) > 1:  # so it is no bound
                self.labels_like_headings.append(word)
                return row
        words.position = start
        raise InputError(
            f"{word}: would be the label of a constraint, as a heading has no colon; "
            "delete the colon if it is a heading, or rename the constraint"
        )

    def _row(self, words: Words) -> Constraint:
        row, start = Constraint(words.label()), words.position
        ends = []
        if (value := words.bound()) is not None and words.next in RELATIONS:
            ends.append((_REVERSED[words.relation()], value))
            body = words.position
            if words.bound() is not None and self._at_next_row(words):  # only numbers, as in 0 >= 1
                ends.clear()
            words.position = body
        if not ends:
            words.position = start
        row.terms = self._sum(words, is_objective=False)
        relation, value = words.relation(), words.bound()
        if value is None or not self._at_next_row(words):
            raise words.unexpected("one number on the right, and then a new line (variables stand on the left)")
        title = row.name or f"constraint {len(self.result.rows) + 1}"
        self._set_ends(row, title, [*ends, (relation, value)])
        if row.terms.get(()) and not self.is_polynomial:
            self.with_left_constant.append(title)
        return row

    @staticmethod
    def _at_next_row(words: Words) -> bool:
        return words.next == END or words.position in words.line_starts or words.at_label

    def _bound(self, words: Words) -> None:
        ends = []
        if (value := words.bound()) is not None:
            ends.append((_REVERSED[words.relation()], value))
        if words.next not in self.result.columns:
            self.only_bounded.append(words.next)
        name = words.variable()
        column = self.result.columns[name]
        lower, upper = column.lower if name in self.has_lower else None, column.upper
        if words.next in RELATIONS:
            relation, value = words.relation(), words.bound()
            if value is None:
                raise words.unexpected("a number")
            ends.append((relation, value))
        elif not ends:
            if words.next.lower() != "free":
                raise words.unexpected(f"<=, >=, = or free after {name[:40]!r}")
            words.position += 1
            self._free(name)
            return
        elif words.position not in words.line_starts and words.at_name:
            raise words.unexpected(f"<=, >= or a new line after {name[:40]!r} (a name holds no blank)")
        self._set_ends(column, name, ends)
        if lower not in (None, column.lower) or upper not in (None, column.upper):
            self.restated[name] = None
        if [relation for relation, _ in ends] != ["<="]:
            self.has_lower.add(name)

    def _free(self, name: str) -> None:
        column = self.result.columns[name]
        if name in self.has_lower and column.lower is not None:
            self.restated[name] = None
        if column.upper is not None:
            self.freed[name] = None
        self.has_lower.add(name)
        column.lower = None
        if self.writer != "CBC":  # which has no other way to write an upper bound alone
            column.upper = None

    def _set_ends(self, owner: Constraint | Column, title: str, ends: list[tuple[str, fmpq]]) -> None:
        """Each end says how the owner compares with a number."""
        if len(ends) == 2 and {relation for relation, _ in ends} != {"<=", ">="}:
            raise InputError("a range is written low <= ... <= high, or high >= ... >= low")
        for relation, value in ends:
            if is_vast(value):
                self.vast[title] = None
            if relation != "<=":
                owner.lower = lower_end(value)
            if relation != ">=":
                owner.upper = upper_end(value)

    def _integer(self, words: Words, kind: str) -> None:
        if words.next not in self.result.columns:
            self.only_listed.append(words.next)
        name = words.variable()
        self.result.columns[name].is_integer = True
        if kind == "binary":
            self.binary[name] = None
        elif kind == "integer":
            self.under_integers[name] = None

    def _settle_bounds(self) -> None:
        result, columns = self.result, self.result.columns
        wide = [name for name in self.binary if columns[name].reaches_past_binary]
        for name in self.binary:
            columns[name].make_binary()
        negative = [name for name, column in columns.items() if column.upper is not None and column.upper < 0]
        result.remark_on(wide, "a binary with wider bounds is read as 0 or 1, as SCIP does; HiGHS keeps the bounds")
        result.remark_on(
            [name for name in negative if name not in self.has_lower],
            "the upper bound is negative and the lower one stays 0, as CPLEX documents for LP files, "
            "so no value is feasible; write -inf <= before the name to lift it",
        )
        result.remark_on(self.only_listed, "named only as an integer, and read as a variable that is in no constraint")
        in_sums = self._in_sums() if self.only_bounded else set()
        result.remark_on(
            [name for name in self.only_bounded if name not in in_sums],
            "named only in Bounds, and read as a variable that is in no constraint",
        )
        result.remark_on(list(self.restated), "a bound is given twice, and the last is taken, as CPLEX documents")
        keeps, lifts = "keeps that bound, as CBC and SCIP do", "lifts that bound, as CPLEX, GLPK and HiGHS do"
        taken, other = (keeps, lifts) if self.writer == "CBC" else (lifts, keeps)
        result.remark_on(
            list(self.freed),
            f"a bound is given twice: free follows an upper bound. The reading here {taken}; the other {other}. "
            "Write -inf <= x <= u, or free alone",
        )
        result.remark_on(
            [name for name in self.under_integers if columns[name].upper is None],
            "listed under Integers with no upper bound, and read as unbounded, as Gurobi does; "
            "CPLEX reads a binary. Write Generals or Binaries",
        )

    def _remark_on_rows(self) -> None:
        result = self.result
        result.remark_on(list(self.vast), VAST)
        result.remark_on(
            self.with_left_constant,
            "a constant on the left counts, so x + 2 >= 5 is read as x >= 3; HiGHS drops it and reads x >= 5, "
            "and CBC, GLPK and SCIP refuse it. Move it to the right",
        )
        result.remark_on(
            self.labels_like_headings,
            "read as the label of a constraint, as solvers do, so the variables keep their lower bound of 0; "
            "if it is a heading, delete the colon",
        )
        result.remark_on(
            list(self.names_like_headings),
            "read as the first variable of a constraint; if it is a heading, write Bounds, Generals or Binaries",
        )

    def _in_sums(self) -> set[str]:
        sums = (self.result.objective.terms, *(row.terms for row in self.result.rows))
        return {name for terms in sums for monomial in terms for name in monomial}

    def _part_namesakes(self) -> None:
        counts = Counter[str]()
        for row in self.result.rows:
            if name := row.name:
                counts[name] += 1
                row.name = name if counts[name] == 1 else f"{name} ({counts[name]})"  # no label is spelled so
        repeated = [name for name, count in counts.items() if count > 1]
        self.result.remark_on(repeated, "several constraints have this name, so the later ones are numbered")


def _may_be_a_heading(word: str) -> bool:
    return word.isalpha() and (bool(_HEADING.fullmatch(word)) or is_like_a_heading(word))
