"""The lowest known minimisers of one system: from descents in doubles, or else from roots or by zooming."""

from collections.abc import Mapping

import numpy as np
from flint import fmpq

from ..exact.rationals import to_float
from ..exact.systems import System
from ..kernel.polynomial import ONE, Monomial
from ..nlp.local_solver import LARGEST_DENSE
from ..nlp.minimiser import DIGITS, Minimiser, satisfies
from ..nlp.model import NonlinearProgram
from ..nlp.multistart import Multistart
from ..nlp.roots import is_coercive, is_univariate, minimisers_from_roots
from ..nlp.zoom import Zoom, can_zoom, is_beyond_doubles
from ..supervision.clock import Clock

MOST_MINIMISERS = 24  # each is refined, and restricts every block
SLOW_DESCENT_TERMS = 900  # of the objective, from which a descent costs about as much as a relaxation
FEW_STARTS = 4  # where descents are slow, or can add little
ZERO_STARTS, ZERO_STALL_LIMIT = 60, 15  # for the zeros of a form, since a proof must pass through them all
MOMENT_STARTS, LARGE_MOMENT_STARTS = 8, 2  # enough to reach several atoms; in many variables, all that is affordable
TIED_DIGITS = 4  # values that differ only in the last of the digits that points have count as equal


class Minima:
    def __init__(self, system: System, clock: Clock, digits: int) -> None:
        """`digits` is how many the points near a minimiser may need."""
        self.system, self.digits = system, digits
        # The effort of a template allows for its descents, so they are not charged again.
        self.search = Multistart(NonlinearProgram(system, clock, is_charged=False))
        self._refined: dict[int, Minimiser] = {}  # by the identity of a point that the search has found
        self._from_roots: list[Minimiser] = []
        self.zoom: Zoom | None = None

    def adopt(self, point: Mapping[str, fmpq]) -> None:
        """Take a feasible point as a minimiser."""
        exact_point = {name: point[name] for name in self.search.variables}
        floats = np.array([to_float(value) for value in exact_point.values()])
        self.search.found.insert(0, floats)
        self._refined[id(floats)] = Minimiser(self.search.program, floats, exact_point)

    def explore(self, starts: int) -> None:
        search = self.search
        if is_univariate(self.system):
            self._from_roots = self._from_roots or minimisers_from_roots(search.program, self.digits)
            for minimiser in self._from_roots:
                search.consider(minimiser.floats)
            if self._from_roots and is_coercive(self.system.objective):  # descents could only show a way to infinity
                return
        are_few_enough = bool(self._from_roots) or len(self.system.objective.terms) >= SLOW_DESCENT_TERMS
        search.descend(search.random_starts(FEW_STARTS if are_few_enough else starts), stall_limit=starts // 3 + 1)
        may_be_continuum = len(search.lowest()) > 2
        if may_be_continuum:
            search.consider_lattice()
        if self.zoom is None and can_zoom(self.system) and self._needs_zoom():
            self.zoom = Zoom(search, self.digits)
            self.zoom.explore()

    def _needs_zoom(self) -> bool:
        if is_beyond_doubles(self.search):
            return True
        is_gap_tiny = self.digits > DIGITS
        return is_gap_tiny and any(m.rational is None and m.refined(m.bits) is None for m in self._descended_to()[:1])

    def follow_moments(self, moments: Mapping[Monomial, float]) -> None:
        """Descend from where a relaxation's measure lies."""
        if self._from_roots:
            return
        search = self.search
        if self.system.objective.degree <= 2:  # on a convex problem the mean is the minimiser already
            search.consider(next(search.moment_starts(moments, 0)))
        count = MOMENT_STARTS if len(search.variables) <= LARGEST_DENSE else LARGE_MOMENT_STARTS
        search.descend(search.moment_starts(moments, count))

    def lowest(self) -> list[Minimiser]:
        """Those found so far that tie for the lowest value, the lowest first."""
        if self._from_roots:
            return sorted(self._from_roots, key=_rank)
        floating = self._descended_to()
        zoomed = sorted(self.zoom.minimisers(), key=_rank) if self.zoom else []
        if not zoomed:
            return floating
        least = zoomed[0].value
        ceiling = least - max(abs(least), ONE) * fmpq(10) ** (TIED_DIGITS - self.digits)
        return [m for m in floating if m.value < ceiling and _is_believable(m)] or zoomed

    def _descended_to(self) -> list[Minimiser]:
        tied: list[Minimiser] = []
        for point in self.search.lowest()[:MOST_MINIMISERS]:
            if id(point) not in self._refined:
                # Descents to a flat minimiser stop all round it. One of them is enough.
                same = next((m for m in tied if m.is_flat_at(point)), None)
                self._refined[id(point)] = same or Minimiser(self.search.program, point, digits=self.digits)
            if (minimiser := self._refined[id(point)]) not in tied:
                tied.append(minimiser)
        return sorted(tied, key=_rank)


def all_lowest(system: System, clock: Clock) -> list[Minimiser]:
    """The minimisers of a form on a sphere or a simplex, sought more patiently than usual."""
    minima = Minima(system, clock, DIGITS)
    minima.search.descend(minima.search.random_starts(ZERO_STARTS), ZERO_STALL_LIMIT)
    return minima.lowest()


def _rank(minimiser: Minimiser) -> tuple[fmpq, bool]:
    """By value, and of equals a rational point first."""
    value = minimiser.rational_value
    return minimiser.value if value is None else value, minimiser.rational is None


def _is_believable(minimiser: Minimiser) -> bool:
    """Whether its low value is no effect of lying outside the constraints."""
    return satisfies(minimiser.system, minimiser.approximate) or minimiser.refined(minimiser.bits) is not None
