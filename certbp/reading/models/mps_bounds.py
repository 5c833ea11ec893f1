"""The BOUNDS section of an MPS file, and the bounds of the columns that it leaves out."""

from flint import fmpq

from ...kernel.errors import InputError
from ...kernel.polynomial import ONE, ZERO
from .formulation import Column, Formulation
from .numbers import ENDLESS, INFINITE, VAST, Numbers, is_vast, lower_end, upper_end

# The ends that each type of bound sets, where None stands for the number on its line.
BOUND_TYPES: dict[str, dict[str, fmpq | None]] = {
    "LO": {"lower": None},
    "LI": {"lower": None},
    "UP": {"upper": None},
    "UI": {"upper": None},
    "FX": {"lower": None, "upper": None},
    "FR": {"lower": -ENDLESS, "upper": ENDLESS},
    "MI": {"lower": -ENDLESS},
    "PL": {"upper": ENDLESS},
    "BV": {"lower": ZERO, "upper": ONE},
}
_INTEGER_TYPES = ("LI", "UI", "BV")


class Bounds:
    def __init__(self, model: Formulation, numbers: Numbers) -> None:
        self.model, self.numbers = model, numbers
        self.stated: dict[str, set[str]] = {"lower": set(), "upper": set()}
        self.only_bounded: dict[str, None] = {}  # columns that nothing but BOUNDS names
        self.restated: dict[str, None] = {}
        self.narrow_binaries: dict[str, None] = {}
        self.needless_numbers: dict[str, None] = {}
        self.vast: dict[str, None] = {}

    def take(self, fields: list[str]) -> str:
        """Read one line, and return the name of its vector."""
        kind = fields[0].upper()
        if kind in ("SC", "SI"):
            raise InputError(
                "semi-continuous variables are not supported; state them with binary variables and ordinary rows"
            )
        if kind not in BOUND_TYPES:
            raise InputError(f"{kind[:40]!r} is not a type of bound; expected one of {', '.join(BOUND_TYPES)}")
        needs_number = None in BOUND_TYPES[kind].values()
        vector, name, value = self._parts(self._without_comment(fields[1:]), needs_number)
        if name not in self.model.columns:  # Pyomo and HiGHS list no column that has only quadratic terms
            self.model.columns[name], self.only_bounded[name] = Column(), None
        if needs_number and is_vast(value):
            self.vast[name] = None
        if not needs_number and not _is_filler(value, kind):
            self.needless_numbers[name] = None
        self.model.columns[name].is_integer |= kind in _INTEGER_TYPES
        for side, fixed in BOUND_TYPES[kind].items():
            self._set(name, side, value if fixed is None else fixed, keeps_narrower=kind == "BV")
        return vector

    def _without_comment(self, fields: list[str]) -> list[str]:
        """A $ after the column starts one."""
        columns = self.model.columns
        for place, field in enumerate(fields[1:4], 1):
            if field[0] == "$" and field not in columns and (place > 1 or fields[0] in columns):
                return fields[:place]
        return fields

    def _parts(self, fields: list[str], needs_number: bool) -> tuple[str, str, fmpq]:
        """The vector, the column and the number. The first may be left out, and so may a needless number."""
        columns = self.model.columns
        if len(fields) == 2 and not needs_number:
            has_number = fields[0] in columns and fields[1] not in columns and fields[1][0] in "+-.0123456789"
        else:
            has_number = needs_number or len(fields) == 3
        names = fields[:-1] if has_number else fields
        if len(names) not in (1, 2):
            raise InputError("expected a type of bound, the name of the vector, a column and perhaps a number")
        return names[0] if len(names) == 2 else "", names[-1], self.numbers.end(fields[-1]) if has_number else ZERO

    def _set(self, name: str, side: str, value: fmpq, keeps_narrower: bool) -> None:
        column = self.model.columns[name]
        old, new = getattr(column, side), (lower_end if side == "lower" else upper_end)(value)
        if name in self.stated[side] and new != old:
            if keeps_narrower and old is not None and (old > value if side == "lower" else old < value):
                self.narrow_binaries[name] = None
                return
            self.restated[name] = None
        self.stated[side].add(name)
        setattr(column, side, new)

    def settle(self) -> None:
        model, has_lower, has_upper = self.model, self.stated["lower"], self.stated["upper"]
        no_lower = {name: column for name, column in model.columns.items() if name not in has_lower}
        binary = [name for name, column in no_lower.items() if column.is_integer and name not in has_upper]
        negative = [name for name, column in no_lower.items() if column.upper is not None and column.upper < 0]
        for name in binary:
            model.columns[name].upper = ONE
        for name in negative:
            model.columns[name].lower = None
        model.remark_on(
            binary, "an integer with no bounds is read as binary, as CPLEX, HiGHS and SCIP do; a PL bound lifts that"
        )
        model.remark_on(
            negative,
            "a negative upper bound with no lower one is read as unbounded below, as CPLEX documents; "
            "HiGHS and SCIP keep the lower bound 0. State it with MI or LO",
        )
        model.remark_on(list(self.restated), "a bound is given twice, and the last is taken; HiGHS takes the first")
        model.remark_on(
            list(self.narrow_binaries),
            "BV follows a narrower bound, which is kept, as Gurobi means it and as HiGHS and SCIP read it; "
            "a reader that takes the last bound allows both 0 and 1",
        )
        model.remark_on(
            list(self.needless_numbers),
            "FR, MI, PL and BV take no number, so this one is read as no bound; to make it one, use LO, UP or FX",
        )
        model.remark_on(list(self.vast), VAST)
        model.remark_on(list(self.only_bounded), "named only in BOUNDS, and read as a variable that is in no row")


def _is_filler(value: fmpq, kind: str) -> bool:
    """Whether it is what writers put in a field that the type of bound does not use."""
    return value in (ZERO, ONE) if kind == "BV" else value == ZERO or abs(value) >= INFINITE
