"""Rows on spectrahedra at a few of their parameter values, found by cutting off minimisers that break them."""

import math
from collections.abc import Mapping, Sequence
from itertools import count, islice

from flint import fmpq

from ...exact.rationals import evaluate, nearby, to_float
from ...exact.systems import System
from ...kernel.fields import Json
from ...kernel.lifting import scalar, variables_of
from ...kernel.problem import Row
from ...robust.scenarios import strings
from ...robust.worst_case import worst_case
from ...sos.prover import Prover, Settings
from ..incumbent import Incumbent

MOST_ROUNDS = 10
STARTS = 15  # of descents, in each round
BROKEN = -1e-8  # a relative slack below this is no error of the descent
SHORT_POINT_REACH = fmpq(1, 500)  # relative


class Cuts:
    """The system with these rows at some scenarios, in place of their many dual variables."""

    def __init__(self, incumbent: Incumbent, system: System, rows: Sequence[Row]) -> None:
        self.incumbent, self.system, self.rows = incumbent, system, rows
        stems = tuple(f"_{row.name}s" for row in rows)
        self.generators = [g for g in system.generators if not any(v.startswith(stems) for v in variables_of([g]))]
        self.listed: list[Json] = []

    def _cut(self, point: Mapping[str, fmpq], tolerance: float) -> bool:
        """Add the worst scenario of each row whose slack at the point is at most `tolerance`. Whether any was new."""
        before = len(self.listed)
        for row in self.rows:
            scenario = worst_case(row, point, self.incumbent.members, self.incumbent.clock).scenario
            entry, poly = {"row": row.name, "at": strings(scenario)}, row.poly.substitute(scenario)
            size = sum(abs(to_float(c)) for c in poly.terms.values())
            if entry not in self.listed and to_float(evaluate(poly, point)) <= tolerance * (size or 1):
                self.listed.append(entry)
                self.generators.append(scalar(f"at{len(self.listed)}", poly, row.source))
        return len(self.listed) > before

    def tightened(self, settings: Settings) -> Prover:
        """Cut the minimiser off for as long as it breaks a row."""
        zeros = dict.fromkeys(self.incumbent.model.variables, fmpq(0))
        self._cut(zeros, math.inf)
        for round_number in count():
            prover = Prover(self.system._replace(generators=tuple(self.generators)), settings)
            prover.explore(STARTS)
            for shape in islice(prover.hierarchy(), 1):  # its moments show where the cuts still leave room
                prover.relax(shape.template)
            found = next((zeros | prover.expand(m.approximate) for m in prover.minimisers()), None)
            if found is None or round_number == MOST_ROUNDS or not self._cut(found, BROKEN):
                break
            # A rational optimum needs the cut at exactly its own worst scenario, which a short point nearby may give.
            self._cut({name: nearby(value, SHORT_POINT_REACH * (1 + abs(value))) for name, value in found.items()}, 0.0)
        return prover
