"""Free and fixed MPS, with ranges, markers and quadratic sections. CPLEX's manual decides where tools differ."""

import re
from collections.abc import Callable, Container, Iterator

from flint import fmpq

from ...kernel.errors import InputError
from ...kernel.expression import NUMBER
from ...kernel.polynomial import ZERO
from .comments import Comment, heed_comments, writer_of
from .formulation import Column, Constraint, Formulation, add_term
from .lines import numbered_lines
from .mps_bounds import BOUND_TYPES, Bounds
from .numbers import INFINITE, VAST, Numbers, is_vast, lower_end, upper_end

_FIXED_FIELDS = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *").fullmatch
_FIXED_WIDTH = 61
_HAS_BLANK_VECTOR = re.compile(r" \S\S {11}\S.{7}  ").match  # of a line of BOUNDS, in the fixed columns
# A $ starts a comment after the last field, or after a row's name in ROWS; and in place of a second row if it is alone.
_FIXED_COMMENT = re.compile(r".{61} *+(?=\$)| (?:[NELG] | [NELG]) .{8} ++(?=\$)|.{36} ++(?=\$(?:\s|$))").match
_SENSES = {"MIN": False, "MINIMIZE": False, "MINIMISE": False, "MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
_NAME_SAYS_MAX = re.compile(r"(?:\( *MAX(?:IMI[SZ]E)? *\)|\sMAX(?:IMI[SZ]E)?)$").search
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
_ROW_TYPES = ("N", "E", "L", "G")
_LAZINESS = ("1", "2", "3")  # Gurobi has a section of lazy rows for each
_AS_BINARIES = "state them with binary variables and ordinary rows"
_UNSUPPORTED = {
    "SOS": f"special ordered sets are not supported; {_AS_BINARIES}",
    "SETS": f"special ordered sets are not supported; {_AS_BINARIES}",
    "INDICATORS": "indicator constraints are not supported; multiply each by its binary variable, or use a big M",
    "GENCONS": "general constraints are not supported; state them as polynomial rows",
    "PWLOBJ": f"piecewise linear objectives are not supported; {_AS_BINARIES}",
    "CSECTION": "cones are not supported; state them as quadratic rows",
    "USERCUTS": "user cuts are not supported; delete them, or move them to ROWS",
}
_PRIORITIES = "IMPORTANCES"  # MIPLIB's advice on branching, which follows ENDATA
_IS_NUMBER = re.compile(rf"[-+]?{NUMBER}").fullmatch


def read_mps(text: str) -> Formulation:
    """Fields are parted by blanks. Only a file that makes no sense so is read by columns, as its names hold blanks."""
    free, fixed = _Reader(str.split), _Reader(_fixed_fields)
    try:
        return free.read(text)
    except InputError as error:
        try:
            return fixed.read(text)
        except InputError as other:
            raise (other if fixed.line > free.line else error) from None


def _fixed_fields(line: str) -> list[str]:
    if before_comment := _FIXED_COMMENT(line):
        line = before_comment[0]
    if not (match := _FIXED_FIELDS(line.ljust(_FIXED_WIDTH))):
        raise InputError("names in this file hold blanks, so each field must stand in its fixed columns")
    return [field.strip() for field in match.groups() if not field.isspace()]


def _section_of(heading: str) -> str:
    return "OBJSENSE" if heading.upper() == "OBJSENS" else heading.upper()


def _before_comment(fields: list[str], places: tuple[int, ...], names: Container[str]) -> list[str]:
    """A $ in one of the places where a line may end starts a comment, unless it starts a name."""
    for place in places:
        if place < len(fields) and fields[place][0] == "$" and fields[place] not in names:
            return fields[:place]
    return fields


class _Reader:
    def __init__(self, split: Callable[[str], list[str]]) -> None:
        self.split, self.numbers, self.result = split, Numbers(), Formulation()
        self.line, self.section = 0, ""
        self.seen: set[str] = set()  # sections
        self.rows: dict[str, Constraint] = {}  # the objective too, until the end
        self.kinds: dict[str, str] = {}
        self.objective: str | None = None
        self.line_of_objective_name = 0
        self.maximize: bool | None = None
        self.column: tuple[str, ...] = ()  # that is being read, as a monomial
        self.in_markers = False
        self.vectors: dict[str, str] = {}  # the name of the one vector of each section
        self.sides: dict[str, dict[str, fmpq]] = {"RHS": {}, "RANGES": {}}
        self.bounds = Bounds(self.result, self.numbers)
        self.vast: dict[str, None] = {}  # rows
        self.comments: list[Comment] = []
        self.matrix: dict[tuple[str, str], fmpq] = {}  # of the quadratic section that is being read
        self.matrix_row = ""
        self.repeated_products: dict[str, None] = {}

    def read(self, text: str) -> Formulation:
        lines = self._without_comment_lines(text)
        try:
            self._read_sections(lines)
            self._read_appendix(lines)
        except InputError as error:
            raise type(error)(f"line {self.line}: {error}") from None
        self._settle_rows()
        self.bounds.settle()
        self.result.remark_on(
            list(self.repeated_products), "a matrix has this entry twice, and the two are added; CPLEX refuses that"
        )
        if self.maximize is None and _NAME_SAYS_MAX(self.result.name):
            self.result.remarks.append(
                "only the NAME line says to maximise, so the objective is minimised, as solvers do; "
                "if its writer meant it and has not negated the objective, add OBJSENSE MAX"
            )
        heed_comments(self.result, self.comments, states_sense=self.maximize is not None)
        return self.result

    def _without_comment_lines(self, text: str) -> Iterator[str]:
        for self.line, line in numbered_lines(text):
            if line.startswith("*"):
                self.comments.append(Comment(self.line, line[1:].strip()))
            elif line and not line.isspace():
                yield line

    def _read_sections(self, lines: Iterator[str]) -> None:
        take: Callable[[list[str]], None] = self._no_data
        for line in lines:
            if line[0].isspace():
                take(self._bound_fields(line) if self.section == "BOUNDS" else self.split(line))
            elif self.section == "OBJSENSE" and line.strip().upper() in _SENSES:
                self._sense(line.split())
            else:
                take = self._begin(line)
                if self.section == "ENDATA":
                    return
        raise InputError("the file ends without ENDATA, so it may have been cut short")

    def _read_appendix(self, lines: Iterator[str]) -> None:
        """Solvers stop at ENDATA. What follows is passed over only if it cannot be a part of the model."""
        first_line, in_priorities = None, False
        for line in lines:
            first_line, fields = first_line or self.line, line.split()
            in_priorities |= fields == [_PRIORITIES]
            is_priority = in_priorities and len(fields) == 2 and fields[0] in self.result.columns
            if not is_priority and self._may_state_something(fields):
                raise InputError(
                    "there is more after ENDATA, and it looks like a part of the model; "
                    "move it before that line, or delete it"
                )
        if first_line:
            self.result.remarks.append(
                f"line {first_line}: the text after ENDATA is read as no part of the model, as solvers do"
            )

    def _may_state_something(self, fields: list[str]) -> bool:
        word = fields[0].upper()
        if word != "ENDATA" and (_section_of(word) in (*self._takers(), *_UNSUPPORTED) or word in _SENSES):
            return True
        has_a_name = any(field in self.rows or field in self.result.columns for field in fields)
        is_typed = word in (*BOUND_TYPES, "SC", "SI", *_ROW_TYPES)
        return is_typed or (has_a_name and any(map(_IS_NUMBER, fields)))

    def _takers(self) -> dict[str, Callable[[list[str]], None]]:
        """What takes the lines of each section. There is no other section."""
        return {
            **dict.fromkeys(("NAME", "ENDATA"), self._no_data),
            **dict.fromkeys(("ROWS", "LAZYCONS"), self._row),
            **dict.fromkeys(("RHS", "RANGES"), self._side),
            **dict.fromkeys(_QUADRATIC, self._product),
            "OBJSENSE": self._sense,
            "OBJNAME": self._objective_name,
            "COLUMNS": self._entries,
            "BOUNDS": self._bound,
        }

    def _begin(self, line: str) -> Callable[[list[str]], None]:
        """Start a section, and return what takes its lines."""
        word = line.split()[0]
        section, rest, takers = _section_of(word), line[len(word) :], self._takers()
        if section not in takers:
            unknown = f"{word[:40]!r} is not a section of an MPS file; a line of data starts with a blank"
            raise InputError(_UNSUPPORTED.get(section, unknown))
        self._end_section()
        self.section, rest = section, rest.strip()
        if section in _QUADRATIC:
            self._begin_matrix(rest)
        elif section == "LAZYCONS" and rest in _LAZINESS:
            pass
        elif section in self.seen:
            raise InputError(f"there is a second {section} section; join the two")
        elif section == "NAME":
            self.result.name = rest
        elif rest and section in ("OBJSENSE", "OBJNAME"):
            takers[section]([rest])
        elif rest:
            raise InputError(f"expected nothing after {section}; a line of data starts with a blank")
        self.seen.add(section)
        return takers[section]

    def _end_section(self) -> None:
        if self.section == "OBJSENSE" and self.maximize is None:
            raise InputError("OBJSENSE is followed by neither MIN nor MAX")
        if self.section == "COLUMNS" and self.in_markers:
            self.result.remarks.append(
                f"line {self.line}: no marker 'INTEND' has come, so all columns after the last 'INTORG' are read as "
                "integers; if some are not, put the marker before them"
            )
        if self.section in _QUADRATIC:
            self._add_matrix()

    def _no_data(self, fields: list[str]) -> None:
        raise InputError("expected the name of a section, such as ROWS, at the very start of the line")

    def _sense(self, fields: list[str]) -> None:
        if len(fields) != 1 or fields[0].upper() not in _SENSES or self.maximize is not None:
            raise InputError("expected one MIN or MAX after OBJSENSE")
        self.maximize = self.result.objective.maximize = _SENSES[fields[0].upper()]

    def _objective_name(self, fields: list[str]) -> None:
        if len(fields) != 1 or self.objective is not None:
            raise InputError("expected one name after OBJNAME, and that before ROWS")
        self.objective, self.line_of_objective_name = fields[0], self.line

    def _row(self, fields: list[str]) -> None:
        kind, fields = fields[0].upper(), _before_comment(fields, (2,), ())
        if kind == "N" and len(fields) == 6:  # Gurobi's priority, weight and two tolerances
            raise InputError("several objectives are not supported; keep one")
        if len(fields) != 2 or kind not in _ROW_TYPES:
            raise InputError("expected N, E, L or G, and the name of a row")
        name = fields[1]
        if name in self.rows:
            raise InputError(f"there are two rows named {name[:40]!r}; rename one")
        self.rows[name], self.kinds[name] = Constraint(name), kind
        if kind == "N" and self.objective is None:
            self.objective = name

    def _pairs(self, fields: list[str]) -> Iterator[tuple[str, str]]:
        """The one or two rows on a line, each with its number."""
        if len(fields) not in (2, 4):
            raise InputError(
                "expected a name, and then one or two rows, each with a number; is there a blank in a name?"
            )
        for row in fields[::2]:
            if row not in self.rows:
                raise InputError(f"{row[:40]!r} is not listed in ROWS")
        return zip(fields[::2], fields[1::2], strict=True)

    def _entries(self, fields: list[str]) -> None:
        if len(fields) > 3:
            fields = _before_comment(fields, (3, 5), self.rows)
        if len(fields) == 3 and fields[1] == "'MARKER'":
            self._marker(fields[2])
            return
        name = fields[0]
        if (name,) != self.column:
            if name in self.result.columns:
                raise InputError(f"the entries of the column {name[:40]!r} must stand together")
            self.result.columns[name], self.column = Column(is_integer=self.in_markers), (name,)
        is_one_entry = len(fields) == 3 and fields[1] in self.rows  # by far the most common
        for row, literal in [(fields[1], fields[2])] if is_one_entry else self._pairs(fields[1:]):
            terms = self.rows[row].terms
            if not terms.get(self.column):  # SCIP adds an entry of 0 for each product that holds the column
                terms[self.column] = self.numbers[literal]
            elif self.numbers[literal]:
                raise InputError(f"the column {name[:40]!r} has two entries in the row {row[:40]!r}; add them up")

    def _marker(self, marker: str) -> None:
        expected = "'INTEND'" if self.in_markers else "'INTORG'"
        if marker != expected:
            raise InputError(_UNSUPPORTED["SOS"] if "SOS" in marker else f"expected the marker {expected}")
        self.in_markers, self.column = not self.in_markers, ()

    def _one_vector(self, name: str) -> None:
        if self.vectors.setdefault(self.section, name) != name:
            raise InputError(f"{self.section} has a second vector, {name[:40]!r}, which some solvers drop; keep one")

    def _side(self, fields: list[str]) -> None:
        fields = _before_comment(fields, (2, 3, 4, 5), self.rows)
        self._one_vector(fields.pop(0) if len(fields) % 2 else "")
        values = self.sides[self.section]
        for row, literal in self._pairs(fields):
            if row in values:
                raise InputError(f"{self.section} has two entries for the row {row[:40]!r}; keep one")
            if self.section == "RANGES" and self.kinds[row] == "N":
                raise InputError(f"the row {row[:40]!r} is of type N, so it can have no range")
            values[row] = self.numbers[literal] if row == self.objective else self.numbers.end(literal)
            if row != self.objective and is_vast(values[row]):
                self.vast[row] = None
            self._set_ends(row)

    def _set_ends(self, name: str) -> None:
        row, kind = self.rows[name], self.kinds[name]
        side, span = self.sides["RHS"].get(name, ZERO), self.sides["RANGES"].get(name)
        if span is None:
            row.lower = lower_end(side) if kind in "GE" else None
            row.upper = upper_end(side) if kind in "LE" else None
        elif abs(side) >= INFINITE:
            raise InputError(f"the row {name[:40]!r} has a range, so its right-hand side must be below 1e20")
        elif kind == "G" or (kind == "E" and span > 0):
            row.lower, row.upper = side, None if abs(span) >= INFINITE else upper_end(side + abs(span))
        else:
            row.lower, row.upper = None if abs(span) >= INFINITE else lower_end(side - abs(span)), side
        if span is not None and abs(span) < INFINITE and None in (row.lower, row.upper):
            self.vast[name] = None

    def _bound_fields(self, line: str) -> list[str]:
        """Where columns have numbers for names, only the layout shows if `FR 7 0` frees the column 7 or 0."""
        fields = self.split(line)
        if len(fields) == 3 and fields[1] in self.result.columns and _HAS_BLANK_VECTOR(line):
            return [fields[0], "", *fields[1:]]
        return fields

    def _bound(self, fields: list[str]) -> None:
        self._one_vector(self.bounds.take(fields))

    def _begin_matrix(self, named: str) -> None:
        row = named or self.objective
        if bool(named) != (self.section in ("QSECTION", "QCMATRIX")):
            raise InputError("QSECTION and QCMATRIX are followed by the name of a row, and QUADOBJ and QMATRIX by none")
        if row is None or row not in self.rows:
            raise InputError(f"{named[:40]!r} is not listed in ROWS" if named else "ROWS lists no objective")
        if self.section == "QCMATRIX" and row == self.objective:
            raise InputError("QCMATRIX is for constraints; give the objective's terms in QUADOBJ or QMATRIX")
        if f"matrix {row}" in self.seen:
            raise InputError(f"the row {row[:40]!r} has a second quadratic section; join the two")
        self.seen.add(f"matrix {row}")
        self.matrix_row, self.matrix = row, {}

    @property
    def _is_triangle(self) -> bool:
        return self.section in ("QUADOBJ", "QSECTION")

    def _product(self, fields: list[str]) -> None:
        fields = _before_comment(fields, (3, 5), self.result.columns)
        if len(fields) not in (3, 5):
            raise InputError("expected two columns and a number")
        first = fields[0]
        for second, literal in zip(fields[1::2], fields[2::2], strict=True):
            for name in (first, second):
                if name not in self.result.columns:
                    raise InputError(f"{name[:40]!r} is not listed in COLUMNS")
                self.bounds.only_bounded.pop(name, None)
            if self._is_triangle and ((first, second) in self.matrix or (second, first) in self.matrix):
                raise InputError(
                    f"{self.section} lists each pair once, but has {first[:40]!r} and {second[:40]!r} twice; "
                    "a whole matrix goes under QMATRIX or QCMATRIX"
                )
            if (first, second) in self.matrix:
                self.repeated_products[f"{first} * {second}"] = None
            self.matrix[first, second] = self.matrix.get((first, second), ZERO) + self.numbers[literal]

    def _add_matrix(self) -> None:
        """QCMATRIX stands for x'Qx, and the other sections for half of that."""
        for (first, second), value in self.matrix.items():
            if not self._is_triangle and self.matrix.get((second, first), ZERO) != value:
                raise InputError(
                    f"the {self.section} that ends here is not symmetric in {first[:40]!r} and {second[:40]!r}; "
                    "list both halves of the matrix"
                )
            is_whole = self.section == "QCMATRIX" or (self._is_triangle and first != second)
            add_term(self.rows[self.matrix_row].terms, tuple(sorted((first, second))), value if is_whole else value / 2)

    def _settle_rows(self) -> None:
        result = self.result
        for name in self.rows:
            self._set_ends(name)
        if self.objective is not None:
            if self.kinds.get(self.objective) != "N":
                cause = f"OBJNAME names {self.objective[:40]!r}, which is not a row of type N"
                raise InputError(f"line {self.line_of_objective_name}: {cause}")
            result.objective.terms = self.rows.pop(self.objective).terms
            if side := self.sides["RHS"].get(self.objective):
                result.objective.terms[()] = -side
                result.remark_on([self.objective], self._remark_on_constant())
        result.rows = list(self.rows.values())
        result.remark_on(
            [name for name in self.rows if self.kinds[name] == "N"],
            f"a further row of type N is read as no constraint, and {self.objective} as the objective",
        )
        result.remark_on(list(self.vast), VAST)

    def _remark_on_constant(self) -> str:
        remark = "its right-hand side is subtracted from the objective, as CPLEX, Gurobi, HiGHS and SCIP do; GLPK"
        if writer_of(self.comments) == "GLPK":
            return f"{remark}, which wrote this file, adds it. Change its sign to have GLPK's model"
        return f"{remark} adds it"
