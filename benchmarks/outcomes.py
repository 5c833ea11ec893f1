"""What a tool found on a problem, and whether two outcomes can both be true."""

from fractions import Fraction
from typing import NamedTuple

GAP = "1e-6"  # certbp's default, which SCIP is given too
FLOATING_TOLERANCE = Fraction(1, 10**4)  # relative: SCIP lets each constraint fail by 1e-6, which moves a value by more
WITHOUT_OPTIMUM = ("infeasible", "unbounded")


class Outcome(NamedTuple):
    """The ends are exact texts, in the problem's own sense."""

    status: str  # one of certbp's; or "failed" or "no model"
    lower: str | None = None
    upper: str | None = None
    maximize: bool = False
    seconds: float = 0.0
    limit: float = 0.0
    megabytes: float = 0.0
    check_seconds: float | None = None
    kilobytes: float | None = None

    @property
    def gap(self) -> Fraction | None:
        """Relative to the value of the point, as certbp measures it."""
        if self.lower is None or self.upper is None:
            return None
        lower, upper = Fraction(self.lower), Fraction(self.upper)
        return (upper - lower) / max(1, abs(lower if self.maximize else upper))

    @property
    def is_closed(self) -> bool:
        is_enclosed = self.status == "bounded" and self.gap is not None and self.gap <= Fraction(GAP)
        return self.seconds <= self.limit and (is_enclosed or self.status in ("optimal", *WITHOUT_OPTIMUM))


def expected_outcome(entry: dict, maximize: bool) -> tuple[Outcome, Fraction]:
    """An entry of expected.json, and its relative tolerance. A value with none is exact."""
    has_value = entry.get("value") is not None and entry.get("status") != "unknown"
    value = str(entry["value"]) if has_value else None
    return Outcome(entry.get("status", "optimal"), value, value, maximize), Fraction(str(entry.get("tolerance", 0)))


def disagree(first: Outcome, second: Outcome, tolerance: Fraction) -> bool:
    return _rules_out(first, second, tolerance) or _rules_out(second, first, tolerance)


def _rules_out(first: Outcome, second: Outcome, tolerance: Fraction) -> bool:
    bound, point = (second.upper, second.lower) if second.maximize else (second.lower, second.upper)
    if first.status == "infeasible":
        return point is not None or second.status == "unbounded"
    if first.status == "unbounded":
        return bound is not None
    if first.lower is None or second.upper is None:
        return False
    lower, upper = Fraction(first.lower), Fraction(second.upper)
    return lower - upper > tolerance * max(1, abs(upper))
