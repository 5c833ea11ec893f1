"""What every reader of a model gives: columns, rows and objectives under the user's names, in the file's order."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from flint import fmpq

from ...kernel.fields import Json
from ...kernel.polynomial import ONE, ZERO, Monomial, Terms, metered_number

MOST_LISTED = 3  # names in one remark


@dataclass(slots=True)
class Column:
    """A variable. None is no bound."""

    lower: fmpq | None = ZERO
    upper: fmpq | None = None
    is_integer: bool = False
    of_follower: bool = False  # its bounds are then the follower's constraints

    @property
    def is_binary(self) -> bool:
        return self.is_integer and self.lower == ZERO and self.upper == ONE

    @property
    def reaches_past_binary(self) -> bool:
        """Whether a bound was given that allows more than a binary's."""
        return self.lower is None or not 0 <= self.lower <= 1 or (self.upper is not None and self.upper > 1)

    def make_binary(self) -> None:
        """Narrower bounds stay."""
        self.is_integer = True
        self.lower = ZERO if self.lower is None else max(self.lower, ZERO)
        self.upper = ONE if self.upper is None else min(self.upper, ONE)


@dataclass(slots=True)
class Constraint:
    """lower <= terms <= upper. With neither end it is a free row, which only holds its place in the order."""

    name: str | None
    terms: Terms = field(default_factory=dict)  # a monomial is a sorted tuple of the names of columns
    lower: fmpq | None = None
    upper: fmpq | None = None
    of_follower: bool = False

    @property
    def is_free(self) -> bool:
        return self.lower is None and self.upper is None


@dataclass(slots=True)
class Objective:
    terms: Terms = field(default_factory=dict)
    maximize: bool = False


@dataclass
class Formulation:
    columns: dict[str, Column] = field(default_factory=dict)
    rows: list[Constraint] = field(default_factory=list)  # no two have one name
    objective: Objective = field(default_factory=Objective)
    follower_objective: Objective | None = None
    name: str = ""
    parameters: list[str] = field(default_factory=list)  # the uncertain ones, which a monomial may hold too
    uncertainty: list[Json] = field(default_factory=list)  # their sets, as in the kernel's document
    remarks: list[str] = field(default_factory=list)  # for the user: which reading was taken, where there are several

    def remark_on(self, names: Sequence[str], remark: str) -> None:
        """One remark for all the names that it holds for, if there are any."""
        if names:
            more = f" and {len(names) - MOST_LISTED:,} more" if len(names) > MOST_LISTED else ""
            self.remarks.append(f"{', '.join(name[:60] for name in names[:MOST_LISTED])}{more}: {remark}")


def add_term(terms: Terms, monomial: Monomial, coefficient: fmpq) -> None:
    terms[monomial] = metered_number(terms[monomial] + coefficient) if monomial in terms else coefficient


def unused_name(wanted: str, taken: set[str]) -> str:
    """It is added to `taken`."""
    while wanted in taken:
        wanted += "_"
    taken.add(wanted)
    return wanted
