"""What a checked certificate says of a claim. Every word of a verdict is read off here, and from nothing else."""

from collections.abc import Iterator, Set
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq

from ..api.verdict import Verdict, checked_of, minimised_ends
from ..exact.rationals import approximate, evaluate, exact
from ..kernel.exclusion import Region
from ..kernel.problem import WORST_OBJECTIVE
from ..report.words import values_text
from .claims import Claim
from .printed import Printed

WITHOUT_OPTIMUM = ("infeasible", "unbounded")
NO_OPTIMUM = "infeasible or unbounded"  # a status that only solvers claim
_NOT_OPTIMAL = "the point is not optimal"


class Part(NamedTuple):
    """One part of a claim: true, false or undecided, and why."""

    holds: bool | None
    reason: str


class _Excluded(NamedTuple):
    region: Region
    bound: fmpq | None  # on the region; None if no feasible point lies in it
    reason: str


def outer_sides(region: Region, integers: Set[str]) -> list[Region]:
    """Closed half-spaces that cover everything outside a box, as far as it is whole in the integer variables."""
    sides: list[Region] = []
    for name, (low, high) in region.items():
        if name in integers and low is not None and high is not None:
            low, high = fmpq(low.ceil() - 1), fmpq(high.floor() + 1)
        sides += [{name: (None, low)}, {name: (high, None)}]
    return sides


class Evidence:
    """Values are those of the minimised objective, in the claim too."""

    def __init__(self, claim: Claim, verdict: Verdict) -> None:
        self.claim, self.verdict, self.model = claim, verdict, claim.problem.model
        self.lower, self.upper = minimised_ends(verdict, claim.problem)

    def conclusion(self) -> Part:
        """The claim as a whole, with the reasons that decide it."""
        parts = list(self._parts())
        false = [part for part in parts if part.holds is False]
        undecided = [part for part in parts if part.holds is None]
        deciding = false or undecided or parts
        reason = "; ".join(dict.fromkeys(part.reason for part in deciding))
        return Part(deciding[0].holds, reason + (self._better_point() if false else ""))

    def _better_point(self) -> str:
        """The certificate's point, to end a sentence, where it beats what is claimed."""
        claim, checked = self.claim, checked_of(self.verdict)
        claimed = [] if claim.value is None else [claim.value.value - claim.value.error]
        claimed += [] if claim.bound is None else [claim.bound]
        beats_point = claim.point is not None and (self._fault_of(claim.point) or "").startswith(_NOT_OPTIMAL)
        found = checked.point or checked.near
        if (
            self.verdict.status in WITHOUT_OPTIMUM
            or not found
            or not (beats_point or any(map(self._is_beaten, claimed)))
        ):
            return ""
        return f"; the better point is {'at' if checked.point else 'next to'} {values_text(found, checked.labels)}"

    def _parts(self) -> Iterator[Part]:
        claim = self.claim
        if claim.value is not None:
            yield Part(self._value_holds(claim.value), self._known())
        if claim.bound is not None:
            yield Part(self._bound_holds(claim.bound), self._known())
        if claim.point is not None:
            yield self._point(claim.point)
        if claim.status is not None:
            yield Part(self._status_holds(claim.status), self._known())

    def _known(self) -> str:
        if self.verdict.status in WITHOUT_OPTIMUM:
            return f"the problem is {self.verdict.status}"
        if self.lower is not None and self.lower == self.upper:
            return f"the optimum is {self._shown(self.lower)}"
        facts = [] if self.lower is None else [f"no feasible point is better than {self._shown(self.lower)}"]
        facts += [] if self.upper is None else [f"a feasible point reaches {self._shown(self.upper)}"]
        return ", and ".join(facts) or "nothing was proved"

    def _shown(self, value: fmpq) -> str:
        return approximate(self.claim.problem.sign * value)

    def _is_beaten(self, value: fmpq) -> bool:
        """Whether a feasible point is better."""
        return self.verdict.status == "unbounded" or (self.upper is not None and self.upper < value)

    def _value_holds(self, claimed: Printed) -> bool | None:
        low, high = claimed.value - claimed.error, claimed.value + claimed.error
        is_out_of_reach = self.verdict.status == "infeasible" or (self.lower is not None and self.lower > high)
        if is_out_of_reach or self._is_beaten(low):
            return False
        if self.lower is None or self.upper is None:
            return None
        return True if low <= self.lower and self.upper <= high else None

    def _bound_holds(self, bound: fmpq) -> bool | None:
        if self.verdict.status == "infeasible" or (self.lower is not None and self.lower >= bound):
            return True
        return False if self._is_beaten(bound) else None

    def _status_holds(self, status: str) -> bool | None:
        if self.verdict.status in WITHOUT_OPTIMUM:
            return status in (self.verdict.status, NO_OPTIMUM)
        if status == NO_OPTIMUM:
            return None if self.lower is None or self.upper is None else False
        contrary = self.upper if status == "infeasible" else self.lower
        return None if contrary is None else False

    def _point(self, point: dict[str, Printed]) -> Part:
        quality = "optimal" if self.claim.is_of_optimum else "feasible"
        if fault := self._fault_of(point):
            return Part(False, fault)
        if not self._holds_found_point() or (self.claim.is_of_optimum and not self._holds_optimum()):
            return Part(None, f"the point was neither shown to be {quality} nor ruled out")
        if self._found_as_printed(point) and (self.verdict.status == "optimal" or not self.claim.is_of_optimum):
            return Part(True, f"the point is {quality}")
        if self.claim.is_of_optimum:
            return Part(True, "the point is optimal after a move within its printed precision")
        return Part(True, "a feasible point lies within its printed precision")

    def _fault_of(self, point: dict[str, Printed]) -> str | None:
        """Why the claimed point is wrong, and every point within its printed precision too."""
        region, is_exact = self.claim.region, self.claim.has_exact_point
        if self.verdict.status == "infeasible" or (self.claim.is_of_optimum and self.verdict.status == "unbounded"):
            return self._known()
        for name in self.claim.fractional:
            if any(own.bound is None and own.region == {name: region[name]} for own in self._exclusions()):
                return f"the point is not feasible: {self.model.labels.shown(name)} is not a whole number"
        for excluded in self._exclusions():
            if excluded.bound is None and excluded.region == region:
                return f"the point is not feasible: {excluded.reason if is_exact else self._as_printed(point)}"
        is_worse = (is_exact and self._is_beaten_at(point)) or region in self._without_optimum()
        return f"{_NOT_OPTIMAL}: {self._known()}" if self.claim.is_of_optimum and is_worse else None

    def _as_printed(self, point: dict[str, Printed]) -> str:
        """For a point of which every rounding is ruled out: what it breaks, if the certificate says."""
        alone = {name: (own.value, own.value) for name, own in point.items()}
        reasons = [own.reason for own in self._exclusions() if own.bound is None and own.region == alone]
        return (
            f"{reasons[0]}, and no point that rounds to it is feasible" if reasons else "nor is any that rounds to it"
        )

    def _is_beaten_at(self, point: dict[str, Printed]) -> bool:
        """A worst case cannot be evaluated here. What it is at least comes as an exclusion of the point alone."""
        if WORST_OBJECTIVE in self.model.variables:
            return False
        return self._is_beaten(evaluate(self.model.objective, {name: own.value for name, own in point.items()}))

    def _exclusions(self) -> Iterator[_Excluded]:
        for exclusion in checked_of(self.verdict).exclusions:
            region: Region = {name: (_end(low), _end(high)) for name, (low, high) in exclusion.region.items()}
            bound = None if exclusion.bound is None else self.claim.problem.sign * exact(exclusion.bound)
            yield _Excluded(region, bound, exclusion.reason)

    def _without_optimum(self) -> list[Region]:
        return [own.region for own in self._exclusions() if own.bound is None or self._is_beaten(own.bound)]

    def _holds_found_point(self) -> bool:
        """Whether the certificate's feasible point lies within the claimed one's printed precision."""
        checked = checked_of(self.verdict)
        found, radius = checked.point or checked.near, exact(checked.radius or 0)
        if found is None:
            return False
        return all(
            abs(exact(found[name]) - own.value) + (radius if name in checked.unknowns else 0) <= own.error
            for name, own in (self.claim.point or {}).items()
        )

    def _found_as_printed(self, point: dict[str, Printed]) -> bool:
        found = checked_of(self.verdict).point
        return found is not None and all(exact(found[name]) == own.value for name, own in point.items())

    def _holds_optimum(self) -> bool:
        """Given that the box round the claimed point holds the certificate's: does it hold an optimal point?"""
        if self.verdict.status == "optimal":
            return True
        # On a closed feasible set the minimum over the box is attained. Only a linear follower on polyhedra
        # is known to leave the set closed.
        is_closed = self.model.has_linear_follower and all(row.polyhedral for row in self.model.follower_rows)
        worse = self._without_optimum()
        return is_closed and all(side in worse for side in outer_sides(self.claim.region, self.model.integers))


def _end(value: Fraction | None) -> fmpq | None:
    return None if value is None else exact(value)
