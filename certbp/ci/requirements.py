"""What a CI job demands of a certificate, so that a weaker valid one cannot stand in for a stronger.

Requirements only add up: a certificate has a list of them, and none ever replaces another.
"""

import os
from collections.abc import Iterable
from typing import Any, NamedTuple

from flint import fmpq

from ..api.verdict import Verdict
from ..exact.rationals import exact, rational_text
from ..kernel.errors import InputError
from ..kernel.fields import record, table, text
from ..reading.files import PathLike, naming, read_text

STATUSES = ("optimal", "bounded", "infeasible", "unbounded", "unknown")


class Requirement(NamedTuple):
    status: str | None = None
    value: Any = None  # both ends equal it
    lower: Any = None  # the proved lower end is at least this
    upper: Any = None
    problem: Any = None  # a Problem, or the path of one
    aux: Any = None  # with such a path: that of MibS's file, or False for none

    def validated(self, place: str) -> "Requirement":
        if self.status not in (None, *STATUSES):
            raise InputError(f"{place}status: expected one of {', '.join(STATUSES)}")
        given = {key: getattr(self, key) for key in ("value", "lower", "upper") if getattr(self, key) is not None}
        numbers: dict[str, Any] = {key: str(_number(v, place + key)) for key, v in given.items()}
        return self._replace(**numbers)

    def loaded_problem(self) -> Any:
        """As `check` takes it, which reads a path by itself only with the default auxiliary file."""
        if self.aux is None:
            return self.problem
        from ..api.problem import Problem  # late, for the start-up time: a plain check reads no problem file

        return Problem.load(self.problem, self.aux)

    def unmet(self, verdict: Verdict) -> str | None:
        """What the verdict falls short of. That it is about `problem` is for the checker to say."""
        if self.status not in (None, verdict.status):
            return f"the status is {verdict.status}, but {self.status} is required"
        for side, sign, own in (("lower", 1, self.lower), ("upper", -1, self.upper)):
            found = getattr(verdict, side)
            for wanted in (value for value in (self.value, own) if value is not None):
                if found is None or sign * exact(found) < sign * _number(wanted, side):
                    proved = "not proved" if found is None else rational_text(found)
                    return f"the {side} bound is {proved}, but {wanted} is required"
        return None


def _number(value: Any, place: str) -> fmpq:
    from ..reading.documents import number  # late, for the start-up time of a check with no requirements

    return number(value, place)


class Listing(NamedTuple):
    """One certificate, with all that the requirement files ask of it under any of its names."""

    path: str  # as it was first listed
    requirements: list[Requirement]


Listings = dict[str, Listing]  # by the certificate's real path


def load_requirements(files: Iterable[PathLike]) -> Listings:
    """Paths in a file are relative to it."""
    from ..reading.poema import foreign_json  # late, for the start-up time of a check with no requirements

    listings: Listings = {}
    for file in files:
        with naming(file):
            entries = table(foreign_json(read_text(file)), "the requirements")
            if not entries:
                raise InputError("it lists no certificate, so it would require nothing")
            for name, entry in entries.items():
                path, requirement = _beside(file, name), _read_entry(file, name, entry)
                listings.setdefault(os.path.realpath(path), Listing(path, [])).requirements.append(requirement)
    return listings


def _read_entry(file: PathLike, name: str, entry: Any) -> Requirement:
    requirement = Requirement(**record(entry, name, (), Requirement._fields)).validated(f"{name}.")
    if empty := [key for key, value in entry.items() if value is None]:
        from ..reading.cautions import caution  # late, for the start-up time of a check with no requirements

        caution(f"{name}.{empty[0]}: null requires nothing; give a value, or leave the key out")
    if requirement.problem is None:
        if requirement.aux is not None:
            raise InputError(f"{name}.aux: it goes with a model, so give the key 'problem' too")
        return requirement
    if requirement.aux is not None and requirement.aux is not False:
        requirement = requirement._replace(aux=_beside(file, text(requirement.aux, f"{name}.aux")))
    return requirement._replace(problem=_beside(file, text(requirement.problem, f"{name}.problem")))


def _beside(file: PathLike, name: str) -> str:
    if not name or "\0" in name:
        raise InputError(f"{name!r} is not a valid file name")
    return os.path.join(os.path.dirname(file), name)
