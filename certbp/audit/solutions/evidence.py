"""What checked certificates say of a solver's point. The verdict is read off here, in exact arithmetic."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import MAX_EMAX, MIN_EMIN, Context
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq

from ...api.certificate import Certificate
from ...api.verdict import checked_of, minimised_ends
from ...exact.rationals import approximate, evaluate, exact, fraction, to_float
from ...kernel.point import check_point
from ...kernel.polynomial import ZERO
from ...kernel.problem import WORST_OBJECTIVE
from ...reading.statement import Statement
from ...report.words import summary, values_text, worst_case_words
from ...search.incumbent import Incumbent
from ..evidence import WITHOUT_OPTIMUM, Part
from ..verdicts import WORDS
from .ambiguity import Ambiguity
from .misses import FOLLOWER, Leak, Miss, with_whole_integers
from .result import Distance, Nearby, SolutionAudit, Violation
from .sizes import magnitude, saving_scale

LONGEST_ROW = 200  # characters of a constraint in a sentence
STATED_ERROR = fmpq(1, 10**5)  # relative: a stated objective that is further off is not that of a point to six digits
_ROUNDING = "as printed the solution {}, which may be due to the values that its file rounds or leaves out"
_UNLISTED = (
    "with 0 for each continuous variable the solution {}, but its file may leave those out whatever their values, "
    "as after CBC's `printingOptions integer` or SCIP's `write mipstart`"
)
_THREE_DIGITS = Context(prec=3, Emax=MAX_EMAX, Emin=MIN_EMIN)


@dataclass
class Candidate:
    """The point, and what has been computed about it. Values are those of the minimised objective."""

    problem: Statement
    point: Mapping[str, fmpq]
    tolerance: fmpq
    ambiguity: Ambiguity = field(default_factory=Ambiguity)
    stated: fmpq | None = None  # the objective that the file gives, in the problem's own sense
    value: fmpq | None = None  # None until the rows and the objective have all been evaluated
    value_error: fmpq | None = ZERO  # how far the ambiguity can move it; None is no limit
    miss: Miss | None = None
    leak: Leak | None = None

    def allowance(self, value: fmpq) -> fmpq:
        return self.tolerance * magnitude(value)

    def is_too_far(self, value: fmpq, distance: fmpq) -> bool:
        """Whether that distance from the optimum refutes every point that the file could stand for."""
        return self.value_error is not None and distance > self.allowance(value) + self.value_error

    def distance(self, value: fmpq, lower: fmpq | None, upper: fmpq | None) -> tuple[fmpq, fmpq | None]:
        """The least and the most by which the value differs from an optimum between these ends."""
        least = ZERO if upper is None else max(ZERO, value - upper)
        # A worst case may be worse than the scenario that was found, so it is never shown to be too good.
        if lower is not None and WORST_OBJECTIVE not in self.problem.model.variables:
            least = max(least, lower - value)
        if lower is None or upper is None:
            return least, None
        return least, max(value - lower, upper - value)

    def fits_stated(self, value: fmpq, error: fmpq = ZERO) -> bool:
        room = max(self.tolerance, STATED_ERROR) * magnitude(value) + error
        return self.stated is None or abs(self.problem.sign * self.stated - value) <= room

    @property
    def misses_too_much(self) -> bool:
        """Whichever point the file stands for."""
        return self.miss is not None and self.miss.least > self.tolerance

    @property
    def needs_neighbour(self) -> bool:
        """No evaluation shows that something holds for all parameters or all answers, or that a leak is harmless.

        A feasible point must.
        """
        return bool(self.problem.model.sets or self.problem.model.follower_variables or self.leak)


class Neighbour(NamedTuple):
    values: dict[str, fmpq]
    radii: dict[str, fmpq]  # of those that are not known exactly
    value: fmpq

    def moves(self, point: Mapping[str, fmpq]) -> dict[str, fmpq]:
        return {name: abs(self.values[name] - own) + self.radii.get(name, ZERO) for name, own in point.items()}


class _Measured(NamedTuple):
    """A neighbour with what the result says of it, worked out once, as its numbers may have thousands of digits."""

    neighbour: Neighbour
    values: dict[str, Fraction]
    moved: list[str]  # the farthest first
    longest: fmpq

    @classmethod
    def of(cls, neighbour: Neighbour, point: Mapping[str, fmpq]) -> "_Measured":
        moves = neighbour.moves(point)
        moved = sorted(filter(moves.__getitem__, moves), key=lambda name: -to_float(moves[name]))
        values = {name: fraction(own) for name, own in neighbour.values.items()}
        return cls(neighbour, values, moved, max(moves.values(), default=ZERO))


def neighbour_in(certificate: Certificate, problem: Statement) -> Neighbour | None:
    checked, value = checked_of(certificate.verdict), minimised_ends(certificate.verdict, problem).upper
    if value is None or (found := checked.point or checked.near) is None:
        return None
    radii = dict.fromkeys(checked.unknowns, exact(checked.radius or 0))
    return Neighbour({name: exact(own) for name, own in found.items()}, radii, value)


def neighbour_of(incumbent: Incumbent) -> Neighbour | None:
    """The kernel has accepted its point, so this needs no certificate."""
    if incumbent.point is None or incumbent.values is None or incumbent.upper is None or incumbent.ray:
        return None
    radii = {}
    if "radius" in incumbent.point:
        reached = check_point(incumbent.model, incumbent.point, "point", incumbent.members)
        radii = dict.fromkeys(reached.unknowns, reached.radius or ZERO)
    return Neighbour(dict(incumbent.values), radii, incumbent.upper)


def vouches_for(neighbour: Neighbour, candidate: Candidate) -> bool:
    """It lies within the tolerance; or the leader's part does, and the two answers cost the follower about the same.

    However large an integer is, the next whole number is another decision, and no error in this one.
    """
    model, point = candidate.problem.model, candidate.point
    moves = neighbour.moves(with_whole_integers(model, point))
    if any(moves[name] >= 1 for name in model.integers):
        return False
    far = {name for name, move in neighbour.moves(point).items() if move > candidate.allowance(point[name])}
    if not far:
        return True
    if model.sets or candidate.leak or neighbour.radii or not far <= set(model.follower_variables):
        return False
    answered = neighbour.values | {y: point[y] for y in model.follower_variables}
    extra_cost = evaluate(model.follower_cost, answered) - evaluate(model.follower_cost, neighbour.values)
    best_answer = {y: neighbour.values[y] for y in model.follower_variables}
    return extra_cost <= candidate.tolerance * saving_scale(model.follower_cost, answered, best_answer)


class Evidence:
    def __init__(self, candidate: Candidate, certificate: Certificate) -> None:
        self.candidate, self.certificate, self.problem = candidate, certificate, candidate.problem
        self.checked = checked_of(certificate.verdict)
        self.lower, self.upper = minimised_ends(certificate.verdict, self.problem)

    def conclusion(self) -> Part:
        candidate = self.candidate
        if candidate.misses_too_much and candidate.miss is not None:
            return self._infeasibility(candidate.miss)
        if self.checked.status in WITHOUT_OPTIMUM:
            return Part(False, f"there is no optimum: {summary(self.checked)}")
        if candidate.value is None:
            return Part(None, "the audit stopped before the point was evaluated")
        least, most = self._distance(candidate.value)
        if candidate.is_too_far(candidate.value, least):
            is_beaten = self.upper is not None and self.upper < candidate.value
            fault = "is not optimal" if is_beaten else "is better than any feasible point"
            return Part(False, f"the solution {fault}: {self._comparison(candidate.value)}")
        if doubtful := self._doubtful_fault(candidate.value, least):
            return Part(None, (_UNLISTED if candidate.ambiguity.unlisted else _ROUNDING).format(doubtful))
        if most is None or most > candidate.allowance(candidate.value):
            return Part(None, f"the optimum is not known closely enough: {self._comparison(candidate.value)}")
        if candidate.needs_neighbour and not self._is_vouched_for():
            doubt = "no feasible point was found within the tolerance"
            return Part(None, f"the objective is right, but {doubt}{self._leak_words()}")
        return Part(True, f"the solution is feasible and optimal to within {_size(candidate.tolerance)}")

    def _doubtful_fault(self, value: fmpq, distance: fmpq) -> str | None:
        """One that another point for which the file could stand may not have."""
        candidate = self.candidate
        if candidate.miss is not None and candidate.miss.relative > candidate.tolerance:
            return f"misses {_shortened(candidate.miss.constraint)} by {_amount(candidate.miss)}"
        if distance > candidate.allowance(value):
            return f"is at least {_size(distance)} from the optimum"
        if candidate.value_error is None and not candidate.fits_stated(value):
            return "has another objective than the one that is stated"
        return None

    def _checkers_reasons(self, miss: Miss) -> list[str]:
        """Why the point that has this miss is not feasible."""
        point = {name: fraction(fmpq(value)) for name, value in miss.exclusion["point"].items()}
        region = {name: (value, value) for name, value in point.items()}
        return [own.reason for own in self.checked.exclusions if own.bound is None and own.region == region]

    def _infeasibility(self, miss: Miss) -> Part:
        if not self._checkers_reasons(miss):
            return Part(None, f"the checker did not accept that the solution misses {_shortened(miss.constraint)}")
        return Part(False, f"the solution misses {_shortened(miss.constraint)} by {_amount(miss)}")

    def _leak_words(self) -> str:
        if (leak := self.candidate.leak) is None:
            return ""
        subject = "with whole integers the solution" if self.problem.model.integers else "the solution"
        return f": {subject} misses {_shortened(leak.constraint)} by {_size(leak.amount)}"

    def _is_vouched_for(self) -> bool:
        neighbour = neighbour_in(self.certificate, self.problem)
        return neighbour is not None and vouches_for(neighbour, self.candidate)

    def _distance(self, value: fmpq) -> tuple[fmpq, fmpq | None]:
        return self.candidate.distance(value, self.lower, self.upper)

    def _comparison(self, value: fmpq) -> str:
        return f"its objective is {approximate(self.problem.sign * value)}, and {summary(self.checked)}"

    def audit(self, other: Neighbour | None) -> SolutionAudit:
        """`other` is a second feasible point, which may be nearer than the certificate's."""
        (holds, reason), point = self.conclusion(), self.candidate.point
        value, miss = self.candidate.value, self.candidate.miss
        neighbours = filter(None, (neighbour_in(self.certificate, self.problem), other))
        nearest = min((_Measured.of(own, point) for own in neighbours), key=lambda own: own.longest, default=None)
        distance = None
        if value is not None and self.checked.status not in WITHOUT_OPTIMUM:
            least, most = self._distance(value)
            distance = Distance(fraction(least), None if most is None else fraction(most))
        return SolutionAudit(
            WORDS[holds],
            reason,
            "a solution",
            self.certificate,
            objective=None if value is None else fraction(self.problem.sign * value),
            violation=miss and Violation(miss.constraint, fraction(miss.amount), fraction(miss.relative)),
            nearby=nearest and self._nearby(nearest),
            distance=distance,
            details=tuple(self._details(nearest, distance)),
        )

    def audit_as(self, printed: Candidate, other: Neighbour | None) -> SolutionAudit:
        """The verdict on a point that the file could stand for, with the figures of the `printed` one."""
        (holds, _), point = self.conclusion(), self.candidate.point
        found = Evidence(printed, self.certificate).audit(other)
        if not holds:
            return found
        changed = {name: fraction(value) for name, value in point.items() if value != printed.point[name]}
        reason = f"the solution is feasible and optimal to within {_size(printed.tolerance)} and its file's precision"
        detail = f"The file could stand for {values_text(changed, self.checked.labels)}. As it is printed:"
        return found._replace(verdict=WORDS[True], reason=reason, details=(detail, *found.details))

    def _nearby(self, nearest: _Measured) -> Nearby:
        point, neighbour = self.problem.model.labels.keyed(nearest.values), nearest.neighbour
        radius = max(map(fraction, neighbour.radii.values()), default=None)
        return Nearby(point, radius, fraction(nearest.longest), fraction(self.problem.sign * neighbour.value))

    def _details(self, nearest: _Measured | None, distance: Distance | None) -> Iterator[str]:
        value, miss = self.candidate.value, self.candidate.miss
        if miss is not None:
            yield f"Worst violation: {_shortened(miss.shown)}, by {_amount(miss)} ({_size(miss.relative)} relative)."
            if _says_more(miss):
                yield from (f"The checker finds that {reason}." for reason in self._checkers_reasons(miss))
        elif value is not None:
            yield "No violation was found." if self.candidate.needs_neighbour else "No constraint is violated."
        yield self._nearby_words(nearest)
        if value is not None:
            yield f"Objective: {approximate(self.problem.sign * value)}; {summary(self.checked)}."
        if distance is not None and (words := _distance_words(distance)):
            yield f"Distance from the optimum: {words}."
        yield from worst_case_words(self.checked)

    def _nearby_words(self, nearest: _Measured | None) -> str:
        if nearest is None:
            return "No exactly feasible point was found nearby."
        if not nearest.moved:
            return "The solution is exactly feasible as it stands."
        changes = values_text({name: nearest.values[name] for name in nearest.moved}, self.checked.labels)
        is_enclosed = bool(nearest.neighbour.radii)
        subject = "A feasible point is shown to exist" if is_enclosed else "An exactly feasible point lies"
        return f"{subject} within {_size(nearest.longest)}, {'next to' if is_enclosed else 'at'} {changes}."


def _says_more(miss: Miss) -> bool:
    """Whether the checker's reason names a scenario or a better answer."""
    return not miss.exclusion.keys().isdisjoint(("at", "better"))


def _distance_words(distance: Distance) -> str | None:
    least = _size(exact(distance.least))
    if distance.most is None:
        return f"at least {least}" if distance.least else None
    most = _size(exact(distance.most))
    if most == least:
        return least
    return f"between {least} and {most}" if distance.least else f"at most {most}"


def _amount(miss: Miss) -> str:
    return f"at least {_size(miss.amount)}" if miss.constraint == FOLLOWER else _size(miss.amount)


def _size(value: fmpq) -> str:
    """To three digits; the JSON output has them all."""
    rounded = _THREE_DIGITS.divide(int(value.p), int(value.q)).normalize(_THREE_DIGITS)
    return f"{rounded:f}" if -5 < rounded.adjusted() < 6 else f"{rounded:e}"


def _shortened(text: str) -> str:
    return text if len(text) <= LONGEST_ROW else f"{text[:LONGEST_ROW]}..."
