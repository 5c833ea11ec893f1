"""Best-first splitting for a linear or convex quadratic objective over linear rows. It always ends in an exact proof."""

import heapq
import math
import time
from itertools import count

import numpy as np
from flint import fmpq

from ..clock import Clock, OutOfTime
from ..kernel.fields import Json
from ..kernel.lifting import auxiliary_variables, lift
from ..kernel.polynomial import ZERO
from ..rationals import evaluate, to_float
from .active_set import Answer, times
from .convex import ConvexProgram, Estimate, mask_of
from .findings import Findings
from .follower import Clause, Follower
from .leaves import Leaves
from .scenarios import multipliers_json
from .tree import Case


class ConvexCases:
    def __init__(self, findings: Findings) -> None:
        self.findings, self.model, self.clock = findings, findings.model, findings.clock
        self.rows = lift(self.model.follower_rows)
        generators = self.rows + lift(self.model.leader_rows)
        variables = [*self.model.variables, *auxiliary_variables(generators)]
        self.program = ConvexProgram(self.model.objective, generators, variables, self.clock)
        self.follower = Follower(self.model, self.rows, self.clock)
        self.bounds, self.farkas = Leaves(self.program, farkas=False), Leaves(self.program, farkas=True)
        self.root, self.serial = Case(), count()
        self.open: list[tuple[float, int, Case]] = []
        self.closed, self.closing_time = 0, 0.0
        self.cutoff = math.inf  # `target`, scaled and with room for rounding errors
        self.target: fmpq | None = None  # what the leaves must prove

    def run(self) -> None:
        self._retarget()
        self._admit(self.root)
        try:
            for step in count():
                if not self.open or self.findings.refuted or self.findings.ray:
                    break
                # Leave the time to write and check the leaves that are still open.
                if self.clock.remaining < 2.5 * (len(self.open) + self.closed / 2) * self.closing_time / max(self.closed, 50):
                    raise OutOfTime
                self._work_on_best(seek_point=step & (step - 1) == 0 or step % 512 == 0)
                if step % 64 == 0 and self.open:
                    self.findings.report(self.closed, len(self.open), self._unscaled(self.open[0][0]))
        except OutOfTime:
            self.findings.note_stop()
        if not self.findings.ray and not self.findings.refuted:
            self._finish()

    def _unscaled(self, value: float) -> float:
        return value * to_float(self.program.cost_unit) + to_float(self.model.objective.constant)

    def _retarget(self) -> None:
        wanted = self.findings.request.bound
        self.target = self.findings.upper if wanted is None else wanted
        if self.target is not None:
            scaled = self.program.scaled(self.target)
            self.cutoff = scaled - 1e-9 * (1 + abs(scaled)) if math.isfinite(scaled) else scaled

    def _admit(self, case: Case) -> None:
        """Estimate a new case, and close it at once if it cannot hold a better point."""
        case.state = estimate = self.program.estimate(case.tight)
        if estimate is not None:
            case.value = estimate.value
        if case.value < self.cutoff or not self._close(case):
            heapq.heappush(self.open, (case.value, -next(self.serial), case))

    def _recover(self, case: Case) -> tuple[fmpq | None, Json] | None:
        """A leaf from the case's floating multipliers, with the bound that it proves; None as a bound is emptiness."""
        estimate = case.state
        if estimate is None or estimate.weights is None:
            return None
        empty = estimate.value == math.inf
        found = (self.farkas if empty else self.bounds).recover(estimate.weights, case.tight)
        return found and (None if empty else found[0], self._leaf("empty" if empty else "linear", found[1]))

    def _exact_leaf(self, answer: Answer) -> tuple[fmpq | None, Json] | None:
        if answer.point is None:
            return None, self._leaf("empty", answer.multipliers)
        value = evaluate(self.model.objective, self.program.values(answer.point))
        return (value, self._leaf("linear", answer.multipliers)) if answer.ray is None else None

    def _suffices(self, bound: fmpq | None) -> bool:
        return bound is None or (self.target is not None and bound >= self.target)

    def _leaf(self, kind: str, multipliers: dict[int, fmpq]) -> Json:
        return {kind: {name: str(weight) for name, weight in self.program.named(multipliers).items()}}

    def _close(self, case: Case) -> bool:
        started = time.perf_counter()
        found = self._recover(case)
        if found is None or not self._suffices(found[0]):
            return False
        case.parts, case.state = [found[1]], None
        self.closed += 1
        self.closing_time += time.perf_counter() - started
        return True

    def _work_on_best(self, seek_point: bool) -> None:
        """The case stays in the queue until it is dealt with, so that a stop at any moment leaves a whole tree."""
        case = self.open[0][2]
        estimate: Estimate | None = case.state
        clause, order = None, np.zeros(len(self.rows))
        if case.value < self.cutoff and estimate is not None and estimate.point is not None:
            order = self.program.slacks(estimate)[: len(self.rows)]
            clause = self.follower.clause(order, case.zero)
            if clause and seek_point:
                self._seek_point(estimate)
        if clause is None or clause.rows & case.tight:
            clause = None if case.value >= self.cutoff and self._close(case) else self._settle(case)
        heapq.heappop(self.open)
        if clause is not None:
            case.state = None
            self.closed += 1
            for child in case.split(clause, self.rows, order.tolist()):
                self._admit(child)

    def _settle(self, case: Case) -> Clause | None:
        """Solve the case exactly. Close it, or return a clause that cuts its optimum off."""
        answer = self.program.solve(case.tight, case.state)
        found = self._exact_leaf(answer)
        if (found is None or not self._suffices(found[0])) and (clause := self._offer(answer)):
            return clause
        case.parts, case.state = [found[1]] if found else [], None
        self.closed += 1
        return None

    def _offer(self, answer: Answer) -> Clause | None:
        """Hand in the point or ray if the follower is optimal there, else return a clause that says why not."""
        data, point = self.program.data, answer.point or []
        rows = data.rows[: len(self.rows)]
        rates = times(rows, answer.ray) if answer.ray else [ZERO] * len(rows)
        slacks = zip(times(rows, point), data.offsets, rates, strict=False)
        decision = self.follower.decide(sum(1 << i for i, (a, b, rate) in enumerate(slacks) if not (a + b or rate)))
        if isinstance(decision, Clause):
            return decision
        ray = None if answer.ray is None else self.program.values(answer.ray)
        self.findings.offer_point(self.program.values(point), multipliers_json(self.model.follower_rows, decision), ray)
        self._retarget()
        return None

    def _seek_point(self, estimate: Estimate) -> None:
        """Let the follower answer this x, and take the leader's best point on which that answer stays optimal."""
        cone = self.follower.cone
        slacks = self.program.slacks(estimate)[: len(self.rows)]
        units = zip(self.program.row_units, cone.row_units, strict=False)
        weights = self.follower.respond(slacks * np.array([to_float(mine / its) for mine, its in units]))
        if weights is None:
            return
        tight = mask_of(np.abs(weights) > 1e-9)
        best = self.program.estimate(tight)
        if best is not None and best.value < self.cutoff and (answer := self.program.solve(tight, best)).point:
            self._offer(answer)

    def _finish(self) -> None:
        """Close the cases that are still open at whatever each can prove, and hand in the tree."""
        bound = self.target
        self.program.clock = Clock(5)
        for _, _, case in self.open:
            found = self._recover(case) or self._exact_leaf(self.program.solve(case.tight, case.state))
            if found is None:
                return
            case.parts = [found[1]]
            if found[0] is not None and (bound is None or found[0] < bound):
                bound = found[0]
        nodes = self.root.nodes()
        if self.findings.upper is None and all("linear" not in node for node in nodes):
            bound = None
        self.findings.offer_proof("cases" if self.model.follower_variables else "direct", bound, nodes)
