"""Robust rows as finitely many smooth ones, to which a scenario is added wherever a point slips between them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.arrays import Floats
from ...exact.rationals import to_float
from ...kernel.lifting import Generator, lift
from ...kernel.polynomial import Poly
from ...kernel.problem import Row
from ...nlp.model import ACTIVE
from ...supervision.clock import Clock
from .adversary import Adversary, Scenario

BROKEN = 1e-11  # relative to a row's terms
NUDGES, NUDGE = 2, 1e-8  # how many points close by are looked at, and their relative distance
MOST_SCENARIOS = 24  # of one row, beyond twice its parameters; then the oldest goes
MOST_ADDED = 4  # to one row at a time, each from another of its local worst cases


class Piece(NamedTuple):
    """`row` has `scenario` put in. A round set may be left to it, and then it is a second-order cone."""

    row: Row
    scenario: Scenario
    generators: Sequence[Generator]  # the row; or its nominal part, its `.norm` and its `.cone`

    @property
    def is_cone(self) -> bool:
        return len(self.generators) > 1

    @property
    def nominal(self) -> Poly:
        return self.generators[0].poly

    @property
    def vector(self) -> Sequence[Poly]:
        """Of a cone, which says that the nominal part is at least its dual norm."""
        return self.generators[2].matrix[-1][:-1]

    @property
    def parameters(self) -> list[str]:
        """One for each entry of the vector."""
        (region,) = self.row.sets
        return [p for p in region.center if region.metric or p in self.row.poly.variables]

    def inner(self, left: Sequence[Poly], right: Sequence[Poly], is_dual: bool = False) -> Poly:
        """In the metric of a cone's set."""
        return Poly.sum(a * b for a, b in zip(left, self.mapped(right, is_dual), strict=True))

    def mapped(self, vector: Sequence[Poly], is_dual: bool) -> Sequence[Poly]:
        """Times the matrix of that metric, or its inverse."""
        if (metric := self.row.sets[0].metric) is None:
            return vector
        lines = metric.inverse if is_dual else metric.matrix
        return [Poly.sum(entry * c for entry, c in zip(vector, line, strict=True)) for line in lines]

    @property
    def axes(self) -> Floats:
        """Directions that are orthonormal in that metric."""
        if (metric := self.row.sets[0].metric) is None:
            return np.eye(len(self.vector))
        return np.linalg.cholesky([[to_float(entry) for entry in line] for line in metric.inverse]).T


class Discretisation:
    """Of some rows. Points are arrays in the order of `variables`."""

    def __init__(
        self, rows: Sequence[Row], variables: Sequence[str], members: Mapping[str, fmpq], clock: Clock
    ) -> None:
        self.adversaries = {row.name: Adversary(row, variables, members, clock) for row in rows if row.sets}
        self._by_row = {row.name: [_piece(row, members)] for row in rows}
        self.version = 0  # rises with each change

    @property
    def listed(self) -> list[Piece]:
        return [piece for pieces in self._by_row.values() for piece in pieces]

    @property
    def generators(self) -> list[Generator]:
        return [g for piece in self.listed for g in piece.generators[:2]]

    def add_broken(self, point: Floats) -> bool:
        """Whether a row fails at the point in a scenario that is new."""
        return self._add_below(point, -BROKEN)

    def add_tight(self, point: Floats) -> None:
        """The worst scenarios of the rows that are about tight, and those of points close by, where they differ."""
        self._add_below(point, ACTIVE)
        if any(region.polyhedral for adversary in self.adversaries.values() for region in adversary.row.sets):
            for nudge in np.random.default_rng(0).normal(size=(NUDGES, len(point))) * NUDGE * (np.abs(point) + 1):
                self._add_below(point + nudge, ACTIVE)
                self._add_below(point - nudge, ACTIVE)

    def _add_below(self, point: Floats, least_slack: float) -> bool:
        before = self.version
        for adversary in self.adversaries.values():
            if is_one_cone(adversary.row):
                continue
            for worst in adversary.local_worsts(point)[:MOST_ADDED]:
                if worst.slack < least_slack * worst.size:
                    self.add(adversary.row, adversary.scenario(point, worst))
        return self.version > before

    def add(self, row: Row, scenario: Scenario) -> None:
        pieces, piece = self._by_row[row.name], _piece(row, scenario)
        if all(piece.row.poly != other.row.poly for other in pieces):
            kept = pieces[-MOST_SCENARIOS - 2 * len(scenario) :]
            self._by_row[row.name] = [*kept, piece]
            self.version += 1


def is_one_cone(row: Row) -> bool:
    """Whether one piece is the whole row."""
    return len(row.sets) == 1 and row.sets[0].is_round and row.is_affine


def has_exact_pieces(row: Row) -> bool:
    """Whether finitely many pieces are the whole row."""
    curved = [region for region in row.sets if not region.polyhedral]
    return row.is_affine and len(curved) <= 1 and all(region.is_round for region in curved)


def _piece(row: Row, values: Mapping[str, fmpq]) -> Piece:
    kept = [region for region in row.sets if region.is_round and row.is_affine][:1]
    scenario = {p: values[p] for region in row.sets if region not in kept for p in region.center}
    poly = row.poly.substitute(scenario) if scenario else row.poly
    reduced = row._replace(poly=poly, sets=tuple(s for s in kept if not poly.variables.isdisjoint(s.center)))
    return Piece(reduced, scenario, lift([reduced]))
