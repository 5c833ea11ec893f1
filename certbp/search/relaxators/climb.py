"""Climbing the ladder of templates for one system, towards the bound that is sought."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpq

from ...conic.templates import Shape, Template
from ...exact.rationals import exact, short_decimal, to_float
from ...kernel.fields import Json
from ...nlp.multistart import MANY_TIES
from ...proof.lemmas import Bound
from ...sos.prover import Prover
from ..cutoff import SIMPLE_BITS, Cutoff
from ..heuristics.observation import Admissible, anywhere, observe

TEMPLATE_OVERHEAD = 0.01  # predicted seconds to build a program, beside solving it
SLOW_SOLVE = 0.1  # predicted seconds: before such a step, a weaker bound is proved in case the search is stopped
SOLVER_ERROR = 1e-6  # relative: a relaxation's value may fall this far short of a bound that it can prove
REAL_GAIN = 1e-7  # relative: a value that is better by less does not justify a larger template
EMPTINESS_SOLVES, RETREAT_SOLVES = 3, 6
EXACTNESS_FACTOR, EXACTNESS_SHARE = 3, 0.05  # once enclosed, the effort is this times that spent, plus this share
SAFE_RETREAT = 1e-4  # relative: far enough below a relaxation's value for rounding to work at once
CLOSEST_RETREAT = 1e-9  # relative: doubles tell no more
USEFUL_RETREAT, USEFUL_GROWTH, FAR_GROWTH = 1e-3, 5, 30  # the steps grow slowly while the bound is still of some use
SHORTEST_STEP = fmpq(2, 3)  # of a step, which leaves room to choose a short number
FARTHEST_RETREAT = 5.0
CEILING_SHARES = fmpq(1, 20), fmpq(1, 10)  # of the gap: a point on the way to infinity needs the rest


class Proved(NamedTuple):
    bound: Bound
    identity: Json


class _Relaxed(NamedTuple):
    value: float  # less the prover's offset
    template: Template


class Climb:
    """It can be resumed with more effort. Effort counts the clock's `work`, so a run does not depend on the machine."""

    def __init__(self, prover: Prover, cutoff: Cutoff, admissible: Admissible = anywhere) -> None:
        self.prover, self.cutoff, self.clock = prover, cutoff, cutoff.incumbent.clock
        self.admissible = admissible
        self.spent = 0.0
        self._ladder = prover.hierarchy()
        self._next = next(self._ladder, None)
        self._best: _Relaxed | None = None
        self._consoled: _Relaxed | None = None
        self._exhausted: set[Template] = set()  # proved up to their precise value
        self._is_enclosed = False
        self._enclosed_after: float | None = None  # this much effort
        self._is_done = False  # the cutoff is proved, or nothing is left to prove

    @property
    def upcoming(self) -> Shape | None:
        return self._next

    @property
    def next_effort(self) -> float:
        """What the climb will have cost after one more template. Infinite if there is none to try."""
        return math.inf if self._next is None or self._is_done else self.spent + self._next.seconds

    def within(self, effort: float, longest_solve: float = math.inf) -> Iterator[Proved]:
        """Ever better bounds, but only such as meet the cutoff."""
        while self._goes_on(effort) and self._next is not None and self._next.seconds <= longest_solve:
            yield from self.step()

    def to_the_end(self, effort: float) -> Iterator[Proved]:
        """Like `within`, but it tries at least one template, and settles for less where the cutoff is out of reach."""
        if not self.spent:
            yield from self.step()
        if math.isinf(self.clock.limit):
            yield from self.within(effort, SLOW_SOLVE)
        if self._goes_on(effort):
            yield from self.fallback(SAFE_RETREAT)
        yield from self.within(effort)
        yield from self.fallback(max(to_float(self.cutoff.incumbent.request.gap) / 2, CLOSEST_RETREAT))

    def _goes_on(self, effort: float) -> bool:
        if self._enclosed_after is not None:
            effort = min(effort, EXACTNESS_FACTOR * self._enclosed_after + EXACTNESS_SHARE * effort)
        return self.next_effort <= min(effort, self.spent + self.cutoff.incumbent.work_limit - self.clock.work)

    def fallback(self, closest: float) -> Iterator[Proved]:
        """A bound just below the best relaxation so far, unless there is a better one."""
        if self._best is None or self._is_enclosed or self._is_done or self._best.template in self._exhausted:
            return
        if self._needs_precise_value and (proved := self._at_ceiling(self._best.template)):
            self._exhausted.add(self._best.template)
            yield proved
        else:
            yield from retreat(self.prover, self._best.template, self._best.value, closest)

    def consolation(self, floor: float) -> Iterator[Proved]:
        """Once for each relaxation that misses the cutoff but beats `floor`: a bound safely below its value."""
        best = self._best
        if best is None or best is self._consoled or self._is_enclosed or self._is_done:
            return
        self._consoled = best
        if best.value + to_float(self.prover.offset) > floor:
            yield from retreat(self.prover, best.template, best.value, SAFE_RETREAT)

    @property
    def _needs_precise_value(self) -> bool:
        """Where the infimum may not be attained, solvers in doubles miss it by far more than they report."""
        may_run_off = not self.prover.system.generators or bool(self.prover.local.escapes)
        return may_run_off or to_float(self.cutoff.incumbent.request.gap) < CLOSEST_RETREAT

    def _at_ceiling(self, template: Template) -> Proved | None:
        """The relaxation's precise value if it is simple, or else a bound within the gap of it."""
        if (ceiling := self.prover.ceiling(template)) is None:
            return None
        near, far = (ceiling - self.cutoff.incumbent.tolerance(ceiling) * share for share in CEILING_SHARES)
        bounds = [ceiling] if ceiling.height_bits() < SIMPLE_BITS else []
        if far < near:
            bounds.append(short_decimal(far, near))
        for bound in bounds:
            if identity := self.prover.attempt(template, bound):
                return Proved(bound, identity)
        return None

    def step(self) -> Iterator[Proved]:
        """Try the next template."""
        if self._next is not None:
            template, before = self._next.template, self.clock.work
            self.cutoff.incumbent.report()
            yield from self._try(template)
            self.spent += self.clock.work - before + TEMPLATE_OVERHEAD
            if self._is_enclosed and self._enclosed_after is None:
                self._enclosed_after = self.spent
            self._next = None if self._is_done else next(self._ladder, None)

    def _try(self, template: Template) -> Iterator[Proved]:
        prover, cutoff = self.prover, self.cutoff
        # With many variables, only the relaxation's moments lead to the minimisers that a tight proof needs.
        first_try = cutoff.target if prover.is_explored else None
        known_minimisers = len(prover.minimisers())
        if first_try is not None and (identity := prover.attempt(template, first_try)):
            self._is_done = True
            yield Proved(first_try, identity)
            return
        value = prover.relax(template)
        observe(cutoff, prover, self.admissible)
        if cutoff.is_over:
            self._is_done = True
            return
        may_be_empty = not prover.local.found and bool(prover.system.generators)
        if may_be_empty and (identity := prover.attempt(template, None, solves=EMPTINESS_SOLVES)):
            self._is_done = True
            yield Proved(None, identity)
            return
        has_new_minimisers = known_minimisers < min(len(prover.minimisers()), MANY_TIES)
        for bound in (cutoff.tight, None if self._is_enclosed else cutoff.loose):
            is_new_attempt = bound != first_try or has_new_minimisers
            if bound is None or not is_new_attempt or not self._is_within_reach(bound, value):
                continue
            if identity := prover.attempt(template, bound):
                self._is_enclosed, self._is_done = True, bound == cutoff.target
                yield Proved(bound, identity)
                break
        if value is not None and (self._best is None or value > self._best.value + REAL_GAIN * (1 + abs(value))):
            self._best = _Relaxed(value, template)

    def _is_within_reach(self, bound: fmpq, value: float | None) -> bool:
        return value is None or value >= to_float(bound - self.prover.offset) - SOLVER_ERROR * (1 + abs(value))


def retreat(prover: Prover, template: Template, value: float, closest: float, ceiling: float = 1.0) -> Iterator[Proved]:
    """The best bound that can be proved below a relaxation's value: first by `closest` of it, but at most `ceiling`."""
    near = exact(value) + prover.offset
    scale = max(min(abs(near), abs(exact(value))), fmpq(1))
    step = min(closest, to_float(exact(ceiling) / scale)) or closest  # the quotient may underflow to 0
    while step < FARTHEST_RETREAT:
        bound = short_decimal(near - exact(step) * scale, near - exact(step) * scale * SHORTEST_STEP)
        if identity := prover.attempt(template, bound, solves=RETREAT_SOLVES):
            yield Proved(bound, identity)
            return
        step *= USEFUL_GROWTH if step < USEFUL_RETREAT else FAR_GROWTH
