"""The bound that is worth proving, given what was asked and the best minimiser seen so far."""

from typing import NamedTuple

from flint import fmpq

from ..exact.rationals import short_decimal
from ..proof.lemmas import Lemma
from .incumbent import Incumbent

NOISE = fmpq(1, 1000)  # of the gap: values closer than this are taken for one minimum
DESCENT_ERROR = fmpq(1, 1000)  # relative: how far below the minimum a descent may end, outside the constraints
SIMPLE_BITS = 40  # a longer value is more likely that of a rounded point than the minimum itself
POINT_DISTANCE = fmpq(1, 10)  # of the gap: how far above a minimiser its point may lie, as the bound takes the rest
NEAR = fmpq(1, 10**9)  # relative: what counts as enclosed where the gap is smaller
LOOSE_SHARES = fmpq(6, 10), fmpq(9, 10)  # of the gap, left to the bound; the rest is for the point


class Belief(NamedTuple):
    """What is known of the minimum beyond the best point, for the workers of a tree to tell each other."""

    estimate: fmpq | None
    is_rational: bool
    out_of_reach: fmpq | None


class Cutoff:
    """Values are those of the minimised objective."""

    def __init__(self, incumbent: Incumbent, exact: bool = False) -> None:
        """With `exact`, nothing less than the best point's own value will do."""
        self.needs_point = False  # whether a minimiser counts only if a point has been found close to it
        self.incumbent, self._exact = incumbent, exact
        self._estimate = incumbent.upper
        self._is_rational = incumbent.upper is not None and self._looks_exact(incumbent.upper)
        self._last_compared: fmpq | None = None  # the point's value that the estimate was last compared with
        self.seen: set[object] = set()  # the minimisers that have been considered
        self._out_of_reach: fmpq | None = None  # a rational estimate that could not be proved exactly
        self._loose: tuple[fmpq | None, fmpq | None] = None, None  # the last estimate, and the bound below it

    @property
    def estimate(self) -> fmpq | None:
        """Of the minimum. It may lie below every point that has been handed in."""
        if (upper := self.incumbent.upper) is not None and upper is not self._last_compared:
            self._follow_best_point(upper)
        return self._estimate

    def _follow_best_point(self, upper: fmpq) -> None:
        """Take its value if that is lower, or if the minimiser that seemed lower has no point close to it."""
        self._last_compared, estimate = upper, self._estimate
        allowance = self.incumbent.tolerance(upper) * POINT_DISTANCE
        if estimate is None or upper < estimate or (self.needs_point and upper - estimate > allowance):
            self._estimate, self._is_rational = upper, self._looks_exact(upper)

    def _looks_exact(self, upper: fmpq) -> bool:
        return self._exact or upper.height_bits() < SIMPLE_BITS

    def consider(self, value: fmpq, is_rational: bool) -> None:
        """Take note of a minimiser's value. Of two that differ only by noise, a rational one is believed."""
        estimate = self.estimate
        are_both_rational = is_rational and self._is_rational
        noise = 0 if are_both_rational else self.incumbent.tolerance(value) * NOISE
        if estimate is None or value < estimate - noise or (is_rational and value <= estimate + noise):
            self._estimate, self._is_rational, self._last_compared = value, is_rational, None

    def trust_point(self) -> None:
        """Cut off at the best point's value where the descents, which may be inexact, saw little better."""
        upper, estimate = self.incumbent.upper, self.estimate
        if upper is not None and estimate is not None and upper - estimate <= (1 + abs(upper)) * DESCENT_ERROR:
            is_believed = self._is_rational and upper == estimate
            self._estimate, self._is_rational = upper, is_believed or self._looks_exact(upper)

    def settle_for_enclosure(self) -> None:
        """Stop seeking an exact proof, unless a better point turns up."""
        self._out_of_reach = self.estimate

    @property
    def belief(self) -> Belief:
        return Belief(self.estimate, self._is_rational, self._out_of_reach)

    def share(self, belief: Belief) -> None:
        if belief.estimate is not None:
            self.consider(belief.estimate, belief.is_rational)
        if belief.out_of_reach is not None and belief.out_of_reach == belief.estimate:
            self._out_of_reach = belief.out_of_reach

    @property
    def tight(self) -> fmpq | None:
        """The exact bound that is sought, if there is one."""
        if self.incumbent.request.bound is not None:
            return self.incumbent.request.bound
        estimate = self.estimate
        is_worth_seeking = self._is_rational and estimate != self._out_of_reach
        return estimate if is_worth_seeking or not self.incumbent.request.gap else None

    @property
    def loose(self) -> fmpq | None:
        """A short number below the minimum, but within the gap."""
        estimate = self.estimate
        if self._exact or self.incumbent.request.bound is not None or estimate is None:
            return None
        if self._loose[0] != estimate:
            near, far = (estimate - self.incumbent.tolerance(estimate) * share for share in LOOSE_SHARES)
            self._loose = estimate, short_decimal(far, near) if far < near else None
        return self._loose[1]

    @property
    def target(self) -> fmpq | None:
        """The bound that closes a node."""
        tight = self.tight
        return self.loose if tight is None else tight

    def is_met_by(self, proof: Lemma | None) -> bool:
        return proof is not None and proof.proves(self.target)

    def is_enclosed_by(self, proof: Lemma | None) -> bool:
        """Whether the proof comes within the gap, though it may fall short of the exact bound."""
        return proof is not None and (proof.proves(self.loose) or proof.proves(self.tight))

    def is_all_but_met_by(self, proof: Lemma | None) -> bool:
        """Whether only the last digits of an exact bound are missing."""
        if proof is None or (tight := self.tight) is None or proof.proves(tight):
            return False
        return proof.proves(tight - max(self.incumbent.tolerance(tight), NEAR * max(abs(tight), fmpq(1))))

    @property
    def is_over(self) -> bool:
        """Whether the incumbent leaves nothing to prove."""
        incumbent = self.incumbent
        if incumbent.refuted or incumbent.ray or incumbent.infeasible:
            return True
        if incumbent.lower is None or (target := self.target) is None:
            return False
        return incumbent.lower >= target and incumbent.settled
