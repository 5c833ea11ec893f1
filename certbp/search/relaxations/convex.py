"""Convex programs that hold a node's feasible points: HiGHS guesses, exact arithmetic decides."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from flint import fmpq

from ...exact.rationals import to_float
from ...kernel.lifting import Generator, auxiliary_variables
from ...kernel.polynomial import ZERO, Poly
from ...kernel.whole import value_at
from ...lp.convex import ConvexProgram
from ...lp.masks import mask_of
from ...lp.multipliers import MultiplierRecovery
from ...lp.program import Answer
from ...lp.scaled import Estimate
from ...proof.lemmas import Clause, Lemma
from ...robust.scenarios import multipliers_json, strings
from ..context import Context, Relaxation
from ..node import Node

TIE = 1e-9  # relative: a floating value this close to the target may well reach it


class ConvexProgramRelaxation(Relaxation):
    """A convex program that holds every feasible point. Its first rows are the follower's, so a node's mask fits."""

    is_exact = uses_chords = can_be_shared = True
    reserve = 0.15  # what checking a tree of linear leaves takes, as measured

    def __init__(self, context: Context, objective: Poly, generators: Sequence[Generator]) -> None:
        super().__init__(context)
        variables = [*context.model.variables, *auxiliary_variables(generators)]
        self.program = ConvexProgram(objective, generators, variables, context.clock)
        self._bounds, self._farkas = (
            MultiplierRecovery(self.program, farkas=False),
            MultiplierRecovery(self.program, farkas=True),
        )
        lengths = self.program.matrix.row_norms()[: len(context.follower_rows)]
        self._lengths = np.where(lengths > 0, lengths, 1.0)
        self._last: tuple[int, Estimate | None] = -1, None
        self._cutoff: tuple[fmpq | None, float] = None, math.inf

    def held(self, node: Node) -> int:
        """The program's rows that are equations in the node."""
        return node.tight

    @property
    def cutoff(self) -> float:
        """The target in the units of an estimate, with room for rounding errors."""
        target = self.context.cutoff.tight
        if target is not None and target is not self._cutoff[0]:
            scaled = self.program.scaled(target)
            self._cutoff = target, scaled - TIE * (1 + abs(scaled)) if math.isfinite(scaled) else scaled
        return self._cutoff[1]

    def estimate(self, node: Node) -> Estimate | None:
        if self._last[0] != (held := self.held(node)):
            self._last = held, self.program.estimate(held)
        return self._last[1]

    def solve(self, node: Node) -> Answer:
        return self.program.solve(self.held(node), self.estimate(node))

    def below_target(self, node: Node) -> Estimate | None:
        """The floating optimum, if it beats the target."""
        estimate = self.estimate(node)
        return estimate if estimate and estimate.point is not None and estimate.value < self.cutoff else None

    def slacks(self, node: Node) -> np.ndarray | None:
        """The floating optimum's distances from the follower's rows, if it beats the target."""
        if (estimate := self.below_target(node)) is None:
            return None
        if self not in node.cache:
            node.cache[self] = self.program.slacks(estimate)[: len(self._lengths)] / self._lengths
        return node.cache[self]

    def recovered_proof(self, node: Node) -> Lemma | None:
        """From the floating multipliers, which takes only a small exact system."""
        estimate = self.estimate(node)
        if estimate is None or estimate.weights is None:
            return None
        is_empty = estimate.value == math.inf
        found = (self._farkas if is_empty else self._bounds).recover(estimate.weights, self.held(node))
        if found is None:
            return None
        bound, multipliers = found
        return self.lemma(None if is_empty else bound, multipliers)

    def exact_proof(self, answer: Answer) -> Lemma | None:
        if answer.ray is not None:
            return None
        if answer.point is None:
            return self.lemma(None, answer.multipliers)
        return self.lemma(value_at(self.program.objective, self.program.values(answer.point)), answer.multipliers)

    def lemma(self, bound: fmpq | None, multipliers: Mapping[int, fmpq]) -> Lemma:
        """It assumes only the rows with a negative multiplier to be tight, and so may close other nodes too."""
        assumed = sum(1 << i for i, weight in multipliers.items() if weight < ZERO) & ~self.program.equations
        kind = "empty" if bound is None else "linear"
        return Lemma(bound, [lambda _: {kind: strings(self.program.named(multipliers))}], tight=assumed)


class ConvexRelaxation(ConvexProgramRelaxation):
    """The problem without the optimality of its linear follower."""

    def __init__(self, context: Context) -> None:
        super().__init__(context, context.model.objective, context.follower_rows + context.outer_rows)
        program, start = self.program, context.incumbent.request.start
        if start and program.rows and not program.hessian and all(name in start for name in program.variables):
            program.start_from(np.array([to_float(start[name]) for name in program.variables]))

    def hand_in(self, answer: Answer) -> Clause | None:
        """Hand in the point or ray if the follower is optimal there, else return a clause that says why it is not."""
        context, program, point = self.context, self.program, answer.point or []
        stays_tight = program.stays_tight(answer, len(context.follower_rows))
        decision = context.follower.decide(mask_of(np.array(stays_tight, dtype=bool)))
        if isinstance(decision, Clause):
            return decision
        ray = None if answer.ray is None else program.values(answer.ray)
        multipliers = multipliers_json(context.model.follower_rows, decision)
        context.incumbent.offer_point(program.values(point), multipliers, ray)
        return None
