"""The options of a search, and the request that they make of a given problem."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpq

from ..kernel.errors import InputError
from ..reading.documents import as_text, number
from ..reading.statement import Statement
from ..search.incumbent import Request
from ..supervision.clock import Clock

Number = int | float | str | Fraction
FORMS = ("paper", "unit", "cases", "kkt")


class Options(NamedTuple):
    """As the user gives them, in the problem's own sense."""

    bound: Number | None = None
    point: Mapping[Any, Number] | None = None
    gap: Number = "1e-6"
    form: str | None = None
    degree: int | None = None
    kappa: Number | None = None
    solver: str | None = None

    def as_texts(self) -> "Options":
        """Fit for a worker process, to which the objects of other libraries may not travel."""
        return self._replace(
            bound=None if self.bound is None else as_text(self.bound, "bound"),
            point=None if self.point is None else point_as_texts(self.point),
            gap=as_text(self.gap, "gap"),
            kappa=None if self.kappa is None else as_text(self.kappa, "kappa"),
        )

    def check(self) -> None:
        """As far as that needs no problem."""
        for name, value in (("bound", self.bound), ("kappa", self.kappa)):
            if value is not None:
                number(value, name)
        _read_gap(self.gap)
        _read_solver(self.solver)

    def request_for(self, statement: Statement) -> Request:
        """Check them, and turn their values into those of the minimised objective."""
        self._check_method(statement)
        request = Request(
            bound=None if self.bound is None else statement.sign * number(self.bound, "bound"),
            point=None if self.point is None else read_point(statement, self.point),
            gap=_read_gap(self.gap),
            form=self.form,
            degree=self.degree,
            kappa=None if self.kappa is None else statement.sign * number(self.kappa, "kappa"),
            solver=_read_solver(self.solver),
        )
        if request.kappa is not None and request.bound is not None and request.kappa < request.bound:
            raise InputError("kappa: must not be better than the bound")
        return request

    def _check_method(self, statement: Statement) -> None:
        form, least_degree = self.form, max(statement.model.objective.degree, 1)
        if form is not None and form not in FORMS:
            raise InputError(f"form: expected one of {', '.join(FORMS)}")
        if form in ("paper", "unit"):
            statement.require_continuous(f"form: {form}, the identity of Theorem 3.4,", "; leave the form out")
            statement.require_covered(f"form: {form}, the identity of Theorem 3.4,", "; leave the form out")
        if form == "kkt" and not statement.model.follower_variables:
            raise InputError(
                "form: kkt is for the conditions of a follower, and this problem has none; leave the form out"
            )
        if self.degree is not None and self.degree < least_degree:
            raise InputError(f"degree: must be at least {least_degree}, to hold the objective")


def point_as_texts(point: Mapping[Any, Number]) -> dict[str, str]:
    texts: dict[str, str] = {}
    for key, value in point.items():
        if (name := as_text(key, "point")) in texts:
            raise InputError(f"point: {name[:40]!r} is given twice")
        texts[name] = as_text(value, f"point, {name}")
    return texts


def read_point(statement: Statement, point: Mapping[Any, Number]) -> dict[str, fmpq]:
    given, shown = statement.by_name(point, "point"), statement.model.labels.shown
    values = {name: number(value, f"point, {shown(name)}") for name, value in given.items()}
    statement.require_point(values, "point")
    return values


def make_clock(time_limit: float | None) -> Clock:
    if time_limit is not None and (math.isnan(time_limit) or time_limit < 0):
        raise InputError("time limit: expected a number of seconds that is not negative")
    return Clock(time_limit)


def _read_gap(gap: Number) -> fmpq:
    if (value := number(gap, "gap")) < 0:
        raise InputError("gap: must not be negative")
    return value


def _read_solver(solver: str | None) -> str | None:
    if solver is None:
        return None
    from ..conic.solvers import validate_solver  # late: it loads numpy

    return validate_solver(solver)
