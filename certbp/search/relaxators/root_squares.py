"""One sum-of-squares identity for the whole problem, tried beside the splits. It is the shortest proof."""

import math
from functools import cached_property

import numpy as np

from ...exact.rationals import to_float
from ...exact.systems import System
from ...sos.prover import Prover
from ..context import Context
from ..heuristics.observation import observe
from ..node import Node
from ..plugin import Relaxator
from ..relaxations.provers import prover_settings
from ..relaxations.spatial import Spatial
from .climb import Climb
from .squares import offer_identities

# Predicted seconds of solving.
HEAD_START = 0.1  # before any split, for a small problem, which then gets a proof that can be read
HANDICAP = 0.1  # for a larger one, which a few linear programs often settle
TERM_HANDICAP = 1e-4  # more for each term of its rows, which the prover must first reduce
SHARE = 0.25  # of the work that the splits have had; less in a long run, provided that they give a bound
LONG_RUN = 2.0  # of splitting: it may well be stopped, so a relaxation that beats its bound is worth proving
DESCENT_WORK = 0.03  # from the moments of each relaxation
COUPLING = 0.04  # of the work on the blocks, for each equation; as measured at degree 3
LARGEST_SMALL = 6  # variables
LARGEST_EXPLORED = 12  # variables; with more, descents cost more than the first relaxations, which guide them too
STARTS = 30  # of descents; an identity must vanish at every minimiser


class RootSquares(Relaxator):
    name = "root-squares"
    priority = 630
    relaxations = (Spatial,)
    needs_whole_tree = True

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return context.is_explicit and not context.model.integers and not context.model.follower_variables

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        rows = context.leader_rows
        handicap = HANDICAP + TERM_HANDICAP * sum(len(g.matrix[0][0].terms) for g in rows)
        self._head_start = HEAD_START if len(context.model.variables) <= LARGEST_SMALL else -handicap
        self._started, self._spent = context.clock.work, 0.0
        self._hidden = 0.0  # the part of that which the climb does not count
        self._known_point: object = None

    @cached_property
    def prover(self) -> Prover:
        system = System(self.context.model.objective, tuple(self.context.generators(self.context.root)))
        return Prover(system, prover_settings(self.context.incumbent))

    @cached_property
    def climb(self) -> Climb:
        return Climb(self.prover, self.context.cutoff)

    def process(self, node: Node) -> None:
        splitting = self.context.clock.work - self._started - self._spent
        has_bound = any(above.proof is not None for above in node.lineage())
        self.pursue(self._head_start + SHARE * (min(splitting, math.sqrt(splitting)) if has_bound else splitting))
        if self._spent and splitting > LONG_RUN and not self.context.is_finished:
            before = self.context.clock.work
            offer_identities(self.context.root, self.climb.consolation(node.floor))
            self._spent += self.context.clock.work - before

    def pursue(self, allowance: float) -> None:
        """Climb on, until the climb has had this effort in all."""
        context = self.context
        while allowance > 0 and not context.is_finished:
            hidden = self._hidden_work()
            if self.climb.next_effort + self._hidden + hidden > allowance:
                return
            before = context.clock.work
            self._find_minimisers()
            offer_identities(context.root, self.climb.step())
            context.clock.work += hidden
            self._hidden += hidden
            self._spent += context.clock.work - before

    def _hidden_work(self) -> float:
        """What the next template costs a larger problem beyond its blocks: descents, and equations that join them."""
        shape, count = self.climb.upcoming, len(self.prover.local.variables)
        if shape is None or len(self.context.model.variables) <= LARGEST_SMALL:
            return 0.0
        degree = shape.template.degree
        has_coupled_blocks = degree > 2 and shape.template.sparsity == "dense"
        equations = math.comb(count + degree, degree) if has_coupled_blocks else 0
        return DESCENT_WORK + shape.seconds * equations * COUPLING

    def _find_minimisers(self) -> None:
        incumbent, local = self.context.incumbent, self.prover.local
        if incumbent.values is not None and incumbent.point is not self._known_point:
            self._known_point = incumbent.point
            start = [to_float(incumbent.values[name]) if name in incumbent.values else 0.0 for name in local.variables]
            local.descend([np.array(start)])
        if not self.climb.spent and len(local.variables) <= LARGEST_EXPLORED:
            self.prover.explore(STARTS)
        observe(self.context.cutoff, self.prover, self.climb.admissible)
