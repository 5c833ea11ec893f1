"""Rows that have no lifted form, at the parameter values at which the relaxations' solutions break them."""

from collections.abc import Mapping

import numpy as np

from ...exact.rationals import to_float
from ...kernel.fields import Json
from ...kernel.lifting import Generator, scalar
from ...kernel.problem import Row
from ...nlp.floating import FloatPolys
from ...robust.scenarios import strings
from ..context import Context
from ..lower_level.responses import worst_scenario
from ..node import Branching, Node, unchanged
from ..plugin import Separator
from ..relaxations.spatial import Spatial

LEAST_VIOLATION = 1e-10  # relative to a row's terms
CURVED_ROUNDS, LINEAR_ROUNDS = 4, 300  # for one node; where products are relaxed too, a split soon does more good
BLIND_SAMPLES = 6  # random points that stand in for the solution of a program that is unbounded
BLIND_ROUNDS = 4
_Listed = tuple[Json, Generator]  # a scenario as the proof lists it, and the row there


class ScenarioCuts(Separator):
    """A scenario holds in every node, so the proof lists it once."""

    name = "scenario-cuts"
    priority = 600
    relaxations = (Spatial,)

    @classmethod
    def accepts(cls, context: Context) -> bool:
        return bool(context.unlifted_rows)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.spatial, self.rows = context.shared(Spatial), context.unlifted_rows
        self._random, self._blind_rounds = np.random.default_rng(0), 0
        self._known_point: object = None
        self._unexported: list[_Listed] = []
        for row in self.rows:
            self._add(row, {p: self.context.incumbent.members[p] for region in row.sets for p in region.center})
        self._unexported.clear()  # every worker starts with those

    def process(self, node: Node) -> Branching | None:
        spatial, incumbent = self.spatial, self.context.incumbent
        if spatial.state(node).tightenings > (CURVED_ROUNDS if spatial.is_curved.any() else LINEAR_ROUNDS):
            return None
        before, point = len(self.context.scenarios), spatial.relaxed_point(node)
        if point is not None:
            self._cut_off(point, LEAST_VIOLATION)
        elif self._blind_rounds < BLIND_ROUNDS:
            self._blind_rounds += 1
            for _ in range(BLIND_SAMPLES):
                self._cut_off({name: 10 * self._random.normal() for name in spatial.variables}, -np.inf)
        if incumbent.point is not self._known_point and incumbent.point is not None:
            # An exact optimum needs the rows at exactly their own worst scenarios.
            self._known_point = incumbent.point
            self._cut_off({name: to_float(value) for name, value in incumbent.all_values.items()}, -np.inf)
        return unchanged(node) if len(self.context.scenarios) > before else None

    def _cut_off(self, point: Mapping[str, float], least_violation: float) -> None:
        names = self.context.model.variables
        values = np.array([point[name] for name in names])
        for row in self.rows:
            scenario = worst_scenario(self.context, row, point)
            poly = FloatPolys([row.poly.substitute(scenario)], names)
            if -poly.values(values)[0] > least_violation * (1e-3 + poly.magnitudes(values)[0]):
                self._add(row, scenario)

    def _add(self, row: Row, scenario: Mapping) -> None:
        context, entry = self.context, {"row": row.name, "at": strings(scenario)}
        if all((known["row"], known["at"]) != (row.name, entry["at"]) for known in context.listed_scenarios):
            name = f"at{len(context.scenarios) + 1}"
            if context.worker_id:  # it cannot know the scenario's place in the proof's list
                entry["name"] = name = f"{name}w{context.worker_id}"
            self._unexported.append((entry, scalar(name, row.poly.substitute(scenario), row.source)))
            self.import_learnt(self._unexported[-1:])

    def export_learnt(self) -> list[_Listed]:
        learnt, self._unexported = self._unexported, []
        return learnt

    def import_learnt(self, learnt: list[_Listed]) -> None:
        """One that two workers have found is listed twice, since leaves may use either name."""
        for entry, generator in learnt:
            self.context.listed_scenarios.append(entry)
            self.context.scenarios.append(generator)
            self.spatial.cut_pool.add(generator)

    def receive(self, node: Node) -> None:
        self.spatial.catch_up(self.spatial.state(node))
