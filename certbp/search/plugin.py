"""What the engine asks of a plugin, and what the plugins of one tree share."""

import json
import math
import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple, Self

from ..kernel.fields import Json
from ..kernel.generators import liftable, lifted_rows
from ..kernel.lifting import Generator, variables_of
from ..kernel.optimality import Conditions, conditions
from ..lp.convex import members_of
from .chords import Chord, chords
from .cutoff import Cutoff
from .follower import Follower
from .incumbent import Incumbent
from .node import Branching, Node


class Plugin:
    """One way to bound a node, tighten it, split it or find points in it. It overrides what it needs.

    A plugin gives a proof with `node.offer`, and a point with `incumbent.offer_point`. It may be stopped between any
    two lines, so it gives nothing that is unfinished.
    """

    needs_whole_tree = False  # then a worker, which sees only some subtrees, leaves it to the coordinator

    def bound(self, node: Node) -> Branching | None:
        """When the node is made: set its estimate, and close or narrow it if that is cheap."""
        return None

    def process(self, node: Node) -> Branching | None:
        """When it is the lowest open node, and no earlier plugin has closed or divided it."""
        return None

    def finish(self, node: Node) -> None:
        """When the search has stopped and left it with no proof: offer a quick one, of any bound."""

    def news(self) -> Any:
        """Where workers share the tree: what it has learnt since it was last asked, for its twins. It must pickle."""

    def hear(self, news: Any) -> None:
        """From one of its twins."""

    def welcome(self, node: Node) -> None:
        """When an open node arrives from another worker, with its memo but with no proof that was still unwritten."""


class Context:
    """The problem as one tree sees it."""

    def __init__(self, incumbent: Incumbent, exact: bool = False, form: str = "cases") -> None:
        self.incumbent, self.model, self.clock = incumbent, incumbent.model, incumbent.clock
        self.cutoff = Cutoff(incumbent, exact)
        self.leader_rows, self.follower_rows = lifted_rows(self.model, incumbent.members)
        self.conditions: Conditions | None = None  # on the follower's multipliers, in the form `kkt`
        if form == "kkt":
            self.conditions = conditions(self.model, liftable(self.model.follower_rows, incumbent.members))
            self.follower_rows = self.conditions.follower
        self.chords: list[Chord] = []
        self.definitions: list[Generator] = []  # of further variables, which only the nodes below the root use
        self.scenarios: list[Generator] = []  # rows at single values of their parameters, as they are found
        self.listed_scenarios: list[Json] = []  # the same, as the proof lists them
        self.root = Node()
        self.closed_late: set[Node] = set()  # nodes that got a proof after they were divided
        self.is_given_up = False
        self.visits = 0  # so far, those within a plugin's own search included
        # Where workers share the tree:
        self.twin_number = 0  # unlike any other worker's; 0 in the coordinator
        self.turn_end = math.inf  # by time.monotonic
        self.is_short_of_nodes = False  # whether workers wait for some, so that a split is better than a long visit
        self.most_visits = math.inf  # then the tree is given up

    def with_chords(self) -> Self:
        """For a tree that splits on the follower's rows. A proof that uses one needs format version 2."""
        self.chords = list(chords(self.follower_rows, self.leader_rows))
        return self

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

    def scenario_name(self) -> str:
        """For the next one. A worker cannot know its place in the proof's list."""
        return f"at{len(self.scenarios) + 1}" + (f"@{self.twin_number}" if self.twin_number else "")

    def with_listed_names(self, tree: Json) -> Json:
        """The proof, with each scenario that a worker found named by its place in the list."""
        names = {g.name: f"at{place}" for place, g in enumerate(self.scenarios, 1) if "@" in g.name}
        return json.loads(re.sub("at[0-9]+@[0-9]+", lambda name: names[name[0]], json.dumps(tree))) if names else tree

    @property
    def is_turn_over(self) -> bool:
        """Then a plugin that is in a long visit hands its node back, `unchanged`."""
        return time.monotonic() > self.turn_end

    def is_closed(self, node: Node) -> bool:
        return self.cutoff.is_met_by(node.proof)

    def is_covered(self, node: Node) -> bool:
        """Whether a plugin has closed a node above this one since it was made."""
        return any(map(self.is_closed, self.closed_late.intersection(node.lineage()))) if self.closed_late else False

    @property
    def is_finished(self) -> bool:
        is_spent = self.clock.work > self.incumbent.work_limit or self.visits > self.most_visits
        return self.is_given_up or is_spent or self.is_closed(self.root) or self.cutoff.is_over

    def process(self, node: Node, plugins: Iterable[Plugin]) -> Branching | None:
        """Give the node to each plugin in turn, until one closes or divides it."""
        self.visits += 1
        for plugin in plugins:
            self.clock.poll()
            if self.is_closed(node) or self.is_covered(node) or self.is_finished:
                break
            if (branching := plugin.process(node)) is not None:
                return branching
        return None


class Plan(NamedTuple):
    """The plugins for one tree, in the order in which they get each node."""

    context: Context
    plugins: Sequence[Plugin]
    form: str | None = "cases"  # of the proof; None if the tree is grown only for its points
    extra: Mapping[str, Any] = MappingProxyType({})  # the proof's scenarios and Slater witness
    reserve: float = 0.0  # the time to write and check the proof, as a share of the time to find it
    rebuild: Callable[[Incumbent], "Plan | None"] | None = None  # makes a worker's twin; it must pickle
    fixtures: Sequence[object] = ()  # the keys of the memos that travel with a node, and what those refer to
