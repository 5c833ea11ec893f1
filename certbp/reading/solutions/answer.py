"""What every reader of a solution file gives, and what they share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from flint import fmpq

from ...kernel.errors import InputError
from ...kernel.polynomial import ZERO
from ...kernel.problem import Model
from ..models.numbers import Numbers

SECOND_SOLUTION = "a second solution starts here; keep one in the file"
NO_POINT = "the solver found no solution, so there is nothing to audit"
FULL_DIGITS = 15  # the most that SCIP, HiGHS and GLPK print, which is fewer than a double needs


class Status(Enum):
    """What a solver's status amounts to."""

    POINT = auto()  # optimal, or stopped at a limit: the values are what is judged
    NOTHING = auto()  # any values are no solution, and nothing is claimed
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    RAY = auto()  # "unbounded", from a solver that says so without knowing whether the model is feasible
    NO_OPTIMUM = auto()  # infeasible or unbounded


class Error(NamedTuple):
    """How far the solver's own value may lie from a printed one, to each side."""

    below: fmpq
    above: fmpq


class Precision(NamedTuple):
    """How a format rounds. That of a double is left to the tolerance."""

    digits: int | None = None  # significant ones, of which zeros at the end are not printed
    error: fmpq = ZERO  # of any value, however small
    zero: fmpq = ZERO  # a value up to this size is printed as 0, or left out

    @property
    def of_zero(self) -> Error:
        size = max(self.error, self.zero)
        return Error(size, size)

    def error_of(self, value: fmpq, literal: str) -> Error:
        if not value:
            return self.of_zero
        if self.digits is None or _significant_digits(literal) > self.digits:
            return Error(self.error, self.error)
        exponent = len(str(abs(value.p))) - len(str(value.q))
        if abs(value) < fmpq(10) ** exponent:
            exponent -= 1
        half_unit = fmpq(10) ** (exponent + 1 - self.digits) / 2
        is_power_of_ten = abs(value) == fmpq(10) ** exponent  # the numbers just inside it get one more decimal
        outward, inward = max(self.error, half_unit), max(self.error, half_unit / 10 if is_power_of_ten else half_unit)
        return Error(inward, outward) if value > 0 else Error(outward, inward)


def _significant_digits(literal: str) -> int:
    return len(literal.lower().partition("e")[0].replace(".", "").lstrip("+-0"))


class Entry(NamedTuple):
    name: str
    value: fmpq
    error: Error
    place: str


@dataclass
class Answer:
    """As the file has it, under the solver's names."""

    entries: list[Entry] = field(default_factory=list)
    comments: dict[str, str] = field(default_factory=dict)  # the place of each, by what would be its name as an entry
    objective: fmpq | None = None  # that the file states
    status: Status = Status.POINT
    omits_zeros: bool = False  # only where the format's documentation says so
    may_list_only_integers: bool = False  # whatever the values of the other variables are
    precision: Precision = field(default_factory=Precision)
    additions: tuple[str, ...] = ()  # variables that the solver adds to a model as it reads it
    constants: tuple[str, ...] = ()  # fixed variables that the solver adds to a model as it writes it
    advice: str = "give every variable a value"  # for a file that leaves some out

    @property
    def claims_no_optimum(self) -> bool:
        """That is then all that the file claims."""
        return self.status not in (Status.POINT, Status.NOTHING)

    def add(self, name: str, literal: str, place: str) -> None:
        value = Numbers().extended(literal)
        self.entries.append(Entry(name, value, self.precision.error_of(value, literal), place))

    def state_objective(self, literal: str) -> None:
        if self.objective is not None:
            raise InputError("there is a second objective value; keep one solution in the file")
        self.objective = Numbers().extended(literal)

    def state_status(self, words: str, known: Mapping[str, Status]) -> None:
        if (status := known.get(" ".join(words.lower().split()))) is None:
            raise InputError(f"the status {words.strip()[:60]!r} is not known, so neither is what the file claims")
        if status is Status.NOTHING:
            raise InputError(f"with the status {words.strip()!r}, {NO_POINT}")
        self.status = status


class Lines:
    """Those that are not blank, stripped."""

    def __init__(self, text: str) -> None:
        lines = text.replace("\u00a0", " ").split("\n")  # a copy from a web page has hard spaces
        self._rest = ((number, line.strip()) for number, line in enumerate(lines, 1) if line.strip())
        self._number = 1

    @property
    def place(self) -> str:
        """Of the last one that was taken."""
        return f"line {self._number}"

    def __iter__(self) -> Iterator[str]:
        return self

    def __next__(self) -> str:
        self._number, line = next(self._rest)
        return line

    def take(self, wanted: str) -> str:
        if (line := next(self, None)) is None:
            raise InputError(f"the file ends before {wanted}, so it may have been cut short")
        return line

    @contextmanager
    def placed(self) -> Iterator[None]:
        """Put the line in front of any complaint."""
        try:
            yield
        except InputError as error:
            raise type(error)(f"{self.place}: {error}") from None


def integer_names(model: Model) -> set[str]:
    """As a solver spells them."""
    return {model.labels.names.get(name, name) for name in model.integers}


def unexpected(line: str, wanted: str) -> InputError:
    return InputError(f"expected {wanted}, found {line[:60]!r}")


def name_and_value(line: str) -> tuple[str, str]:
    """A name from a fixed MPS file may have blanks."""
    if len(fields := line.rsplit(None, 1)) != 2:
        raise unexpected(line, "a variable's name and its value")
    return fields[0], fields[1]


def count(word: str, wanted: str) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 19):
        raise unexpected(word, wanted)
    return int(word)


def require_numbers(*words: str) -> None:
    """For those that are no part of the point, but whose place a misplaced line could take."""
    for word in words:
        if word.lower().lstrip("+-") != "nan":
            Numbers().extended(word)
