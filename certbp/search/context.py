"""What the plugins of one tree share: the problem's rows, the cutoff, and the relaxation."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..kernel.fields import Json
from ..kernel.generators import liftable, lifted_rows
from ..kernel.lifting import Generator, variables_of
from ..kernel.optimality import Conditions, conditions
from ..kernel.problem import Model, Row
from ..lp.masks import members_of
from ..robust.equations import flattened
from .chords import Chord, chords
from .cutoff import Cutoff
from .follower import Follower
from .incumbent import Incumbent
from .node import Node

Shared = TypeVar("Shared")


class Relaxation:
    """How a tree sees its nodes, for all its plugins. The kinds are in relaxations/."""

    is_exact = False  # whether it can always prove the optimum itself, so that no enclosure will do
    uses_chords = False
    can_be_shared = False  # among workers
    reserve = 0.0  # the time to write and check a tree's proof, as a share of the time to find it

    def __init__(self, context: "Context") -> None:
        self.context = context

    def relaxed_point(self, node: Node) -> Mapping[str, float] | None:
        """The value of each variable at the node's relaxed solution, if there is one."""
        return None

    def slacks(self, node: Node) -> np.ndarray | None:
        """Of the follower's rows at a point of the node that beats the cutoff, with 0 for those that are tight."""
        return None

    def may_be_unbounded(self, node: Node) -> bool:
        return True

    @property
    def shared_state(self) -> Sequence[object]:
        """The keys of the cached values that travel to a worker with a node, and what those values refer to."""
        return ()


class NoRelaxation(Relaxation):
    """For a tree that is only its root, where heuristics seek points."""


class Unsuited(Exception):
    """A relaxation finds, as it is built, that it cannot state the problem."""


class Configuration(NamedTuple):
    """Of one tree. Efforts are in predicted seconds."""

    relaxation: type[Relaxation] = NoRelaxation
    form: str | None = "cases"  # of the proof; None if the tree is grown only for its points
    arguments: tuple[Any, ...] = ()  # for the relaxation, after the context
    effort: float = math.inf  # to reach an enclosure
    endless_effort: float = math.inf  # for nodes in which a range that must be split lacks an end
    is_retry: bool = False  # whether a brief tree of this kind has failed, so that dearer methods are due
    is_last: bool = False  # whether no other tree could add to what this one finds


def has_linear_program(model: Model) -> bool:
    """Whether the follower's problem, if there is one, is a linear program once its rows are lifted."""
    return model.has_linear_follower and all(row.polyhedral for row in model.follower_rows)


def is_explicit(model: Model) -> bool:
    """Whether the lifted rows and clauses on a linear follower state the whole problem.

    Any other problem needs scenarios, the follower's multipliers or its competing answers.
    """
    return has_linear_program(model) and all(row.is_affine for row in model.leader_rows)


class Context:
    """The problem as one tree sees it."""

    def __init__(self, incumbent: Incumbent, configuration: Configuration | None = None) -> None:
        self.configuration = configuration = configuration or Configuration()
        self.incumbent, self.model, self.clock = incumbent, incumbent.model, incumbent.clock
        self.cutoff = Cutoff(incumbent, configuration.relaxation.is_exact)
        self.leader_rows, self.follower_rows = lifted_rows(self.model, incumbent.members)
        self.conditions: Conditions | None = None  # on the follower's multipliers, in the form `kkt`
        if configuration.form == "kkt":
            self.conditions = conditions(self.model, liftable(self.model.follower_rows, incumbent.members))
            self.follower_rows = self.conditions.follower
        uses_chords = configuration.relaxation.uses_chords
        self.chords: list[Chord] = list(chords(self.follower_rows, self.leader_rows)) if uses_chords else []
        self.definitions: list[Generator] = []  # of further variables, which only the nodes below the root use
        self.scenarios: list[Generator] = []  # rows at single values of their parameters, as they are found
        self.listed_scenarios: list[Json] = []  # the same, as the proof lists them
        if configuration.form not in ("paper", "unit") and not self.unlifted_rows:
            self.leader_rows, self.listed_scenarios = flattened(
                self.model.leader_rows, self.leader_rows, incumbent.members
            )
        self.preamble: Json = {"scenarios": self.listed_scenarios}  # what the proof states before its tree
        self.root = Node()
        self.closed_late: set[Node] = set()  # nodes that got a proof after they were branched on
        self.is_given_up = False
        self.is_probing = False  # whether the node in hand is a trial of clause learning, and no part of the tree
        self.nodes_processed = 0  # with those trials
        # Where workers share the tree:
        self.worker_id = 0  # unlike any other worker's; 0 in the coordinator
        self.slice_end = math.inf  # by time.monotonic
        self.is_short_of_nodes = False  # whether workers wait for some, so that branching is better than long work
        self._shared: dict[object, Any] = {}
        self.relaxation = configuration.relaxation(self, *configuration.arguments)
        self._shared |= dict.fromkeys(configuration.relaxation.__mro__, self.relaxation)

    def shared(self, kind: Callable[..., Shared]) -> Shared:
        """The tree's one object of this class: its relaxation, or else one that is built from the context."""
        if kind not in self._shared:
            self._shared[kind] = kind(self)
        return self._shared[kind]

    @cached_property
    def is_explicit(self) -> bool:
        """Whether the problem is, and the tree takes it so."""
        return self.conditions is None and is_explicit(self.model)

    @cached_property
    def unlifted_rows(self) -> list[Row]:
        """Those that have no dual form, and so enter a proof only at scenarios."""
        rows = self.model.rows.values()
        lifted = {row.name for row in liftable(rows, self.incumbent.members)}
        return [row for row in rows if row.name not in lifted]

    @property
    def seeks_proof(self) -> bool:
        return self.configuration.form is not None

    @property
    def outer_rows(self) -> list[Generator]:
        """Those that hold in every node, and are not the follower's."""
        return [*self.leader_rows, *(chord.generator for chord in self.chords)]

    @cached_property
    def follower(self) -> Follower:
        return Follower(self.model, self.follower_rows, self.clock)

    def generators(self, node: Node) -> list[Generator]:
        """Those in force in the node, but for the ones about the follower's multipliers."""
        follower = [g.as_equation() if node.tight >> i & 1 else g for i, g in enumerate(self.follower_rows)]
        own = [] if node is self.root else [*self.definitions, *node.assumed]
        return [*follower, *self.outer_rows, *own]

    @cached_property
    def multipliers(self) -> dict[int, Generator]:
        """In the form `kkt`: the generator m:N, by the number of the follower's row N."""
        signs = {g.name: g for g in (self.conditions.signs if self.conditions else [])}
        return {i: signs[name] for i, g in enumerate(self.follower_rows) if (name := f"m:{g.name}") in signs}

    def is_flat(self, row: int) -> bool:
        """Whether the row has a multiplier that is not scaled, and so may be of any size."""
        return row in self.multipliers and self.multipliers[row].poly.variables.isdisjoint(self._scaled)

    @cached_property
    def _scaled(self) -> set[str]:
        """The multipliers that sum to 1."""
        return variables_of([g for g in self.conditions.stationarity if g.name == "scale"] if self.conditions else [])

    def all_generators(self, node: Node) -> list[Generator]:
        """With the scenarios, and in the form `kkt` with those about the follower's multipliers."""
        own = [*self.generators(node), *self.scenarios]
        if self.conditions is None:
            return own
        zero = {self.multipliers[i].name for i in members_of(node.zero)}
        signs = [g.as_equation() if g.name in zero else g for g in self.conditions.signs]
        return [*own, *signs, *self.conditions.cones, *self.conditions.complementarity, *self.conditions.stationarity]

    @property
    def is_slice_over(self) -> bool:
        """Then a plugin that is long at work on one node hands it back, `unchanged`."""
        return time.monotonic() > self.slice_end

    def is_closed(self, node: Node) -> bool:
        return self.cutoff.is_met_by(node.proof)

    def is_covered(self, node: Node) -> bool:
        """Whether a plugin has closed a node above this one since it was made."""
        return any(map(self.is_closed, self.closed_late.intersection(node.lineage()))) if self.closed_late else False

    @property
    def is_finished(self) -> bool:
        is_spent = self.clock.work > self.incumbent.work_limit
        return self.is_given_up or is_spent or self.is_closed(self.root) or self.cutoff.is_over
