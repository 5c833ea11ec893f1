"""The leader's problem along one smooth branch of the follower's answers, solved locally in floats."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...exact.arrays import Floats
from ...exact.rationals import exact, to_float
from ...exact.systems import System
from ...kernel.lifting import Generator, scalar
from ...kernel.polynomial import Poly
from ...kernel.sets import HIDDEN
from ...nlp.floating import FloatPolys
from ...nlp.local_solver import LocalSolver
from ...nlp.model import ACTIVE, FEASIBLE, LEAST_REACH, NonlinearProgram
from ..incumbent import Incumbent
from .discretisation import Discretisation, has_exact_pieces
from .kkt_points import OWN, ActiveRow, ActiveSet, KktPoint, Values, competitor_at, fresh_names
from .moving_scenarios import moving_scenario
from .responses import responses_for

MOST_EXCHANGES = 12  # of solving, and adding the scenarios that the solution breaks
MOST_FLIPS = 6  # single rows that are tried on the other side of their complementarity
SHUT_MARGIN = 2.0**-28  # relative to its terms: by which a row shuts out a better answer
SAME_SCENARIO_DIGITS = 4
NEAR_ANSWER = 1e-3  # relative
COST_NOISE = 1e-8  # of the cost's terms
VAST_MULTIPLIER = 1e3  # times the cost's slope: a row's, with its multiplier
MULTIPLIER_GROWTH = 16
_FIXED_MULTIPLIER = f"{OWN}multiplier"
BUILD_SECONDS, BUILD_TERM_SECONDS = 1e-3, 1.5e-5  # predicted, as measured


class BilevelProgram:
    """The whole problem in floats: what all its branches share."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.model, self.clock = incumbent, incumbent.model, incumbent.clock
        self.responses, self.names = responses_for(incumbent), fresh_names()
        self.leader = Discretisation(self.model.leader_rows, self.model.variables, incumbent.members, self.clock)
        self.follower = self.responses.pieces
        self.objective = FloatPolys([self.model.objective - self.model.objective.constant], self.model.variables)

    def active_set(self, point: Floats) -> ActiveSet:
        return ActiveSet(self.model, self.follower.listed, point, self.names)

    def add_broken(self, point: Floats) -> bool:
        return any([self.leader.add_broken(point), self.follower.add_broken(point)])

    def is_answer_optimal(self, point: Floats) -> bool:
        """In floats. If the follower appears to have no feasible answer, this one is all there is."""
        cost = self.responses.cost
        noise = COST_NOISE * cost.magnitudes(np.abs(point) + LEAST_REACH / 10)[0]
        return all(cost.values(point)[0] <= best.cost + noise for best in self.responses.at(point)[:1])

    def is_answer_near(self, point: Floats) -> bool:
        """Whether it is close to the optimal one. A relaxation comes no closer where the follower has little room."""
        reach = NEAR_ANSWER * (np.abs(point) + LEAST_REACH)
        return any((np.abs(best.point - point) <= reach).all() for best in self.responses.at(point)[:1])

    def active_at(self, point: Floats) -> tuple[list[ActiveRow], Values, bool]:
        """The rows with a multiplier, the values of their unknowns, and whether they balance the cost."""
        self.follower.add_tight(point)
        active_set = self.active_set(point)
        active, values = active_set.balanced()
        kept: dict[object, ActiveRow] = {}
        for entry in active:
            key, moved = self._with_moving_scenario(entry, point, values)
            if key in kept:  # two tangents to one curved row
                values[kept[key].weight] += values[entry.weight]
            kept.setdefault(key, moved)
        return list(kept.values()), values, active_set.is_balanced

    def _with_moving_scenario(self, entry: ActiveRow, point: Floats, values: Values) -> tuple[object, ActiveRow]:
        """And a key, which the active rows of one local worst case share. New unknowns are put in `values`."""
        piece = entry.piece
        adversary = self.follower.adversaries.get(piece.row.name)
        if adversary is None or has_exact_pieces(adversary.row) or entry.direction:
            return entry.weight, entry
        given = np.array([to_float(piece.scenario.get(p, adversary.members[p])) for p in adversary.parameters])
        worst = min(adversary.local_worsts(point), key=lambda worst: float(np.abs(worst.parameters - given).max()))
        if (found := moving_scenario(adversary, point, worst, self.names)) is None:
            return entry.weight, entry
        values.update(found[1])
        return (piece.row.name, tuple(worst.parameters.round(SAME_SCENARIO_DIGITS))), entry._replace(moving=found[0])

    def through(self, point: Floats) -> "Branch":
        """On which the follower's answer stays stationary, with the rows that are active at this point."""
        values, own, is_balanced = self._named(point), None, True
        if not self.model.integers.issuperset(self.model.follower_variables):
            active, multipliers, is_balanced = self.active_at(point)
            images = {y: Poly.variable(y) for y in self.model.follower_variables}
            values, own = values | multipliers, KktPoint(self.model, OWN, images, active)
        return Branch(self, values, own, is_balanced=is_balanced)

    def frozen(self, point: Floats) -> "Branch":
        """On which the answer stays put. It serves where there are no multipliers."""
        return Branch(self, self._named(point), None, is_frozen=True)

    def relaxed(self, point: Floats) -> "Branch":
        """On which the answer need only be feasible."""
        return Branch(self, self._named(point), None)

    def _named(self, point: Floats) -> Values:
        return dict(zip(self.model.variables, point.tolist(), strict=True))


@dataclass(frozen=True)
class Branch:
    """With a point on or near it. The integer variables stay as they are there."""

    program: BilevelProgram
    values: Values
    own: KktPoint | None
    competitors: Sequence[KktPoint] = ()  # other local optima, none of which may become better
    cuts: Sequence[Generator] = ()  # that keep single answers from being feasible and better
    is_frozen: bool = False
    is_balanced: bool = True  # whether the multipliers met the conditions where the branch was made
    violation: float = math.inf

    @property
    def point(self) -> Floats:
        return np.array([self.values[name] for name in self.program.model.variables])

    @property
    def value(self) -> float:
        """Of the objective less its constant."""
        return float(self.program.objective.values(self.point)[0])

    @property
    def is_feasible(self) -> bool:
        return self.violation <= FEASIBLE

    def is_optimal_at(self, point: Floats) -> bool:
        """For a feasible point of the branch. Where a linear follower has little room, its own solve is less exact."""
        model = self.program.model
        is_convex = self.program.responses.is_linear and model.integers.isdisjoint(model.follower_variables)
        return (is_convex and self.own is not None) or self.program.is_answer_optimal(point)

    @property
    def has_vast_multipliers(self) -> bool:
        """Whether its multipliers are so large that the follower's feasible answers must be shrinking to one."""
        if self.own is None or not self.own.active:
            return False
        model, point = self.program.model, self.point
        active = [entry for entry in self.own.active if not (entry.direction or entry.moving)]
        polys = FloatPolys([model.follower_cost, *(entry.potential for entry in active)], model.variables)
        cost, *pushes = np.abs(polys.jacobian(point)[:, self.program.responses.is_own]).max(axis=1)
        return any(
            self.values[entry.weight] * push > VAST_MULTIPLIER * cost > 0
            for entry, push in zip(active, pushes, strict=True)
        )

    def with_larger_multipliers(self) -> "Branch":
        """With far larger multipliers, and the largest held there. A descent by itself would only creep on."""
        active = self.own.active if self.own else ()
        values = {entry.weight: self.values[entry.weight] * MULTIPLIER_GROWTH for entry in active}
        largest = max(values, key=values.__getitem__)
        held = scalar(_FIXED_MULTIPLIER, Poly.variable(largest) - round(values[largest]), "", is_equality=True)
        cuts = [held, *(g for g in self.cuts if g.name != _FIXED_MULTIPLIER)]
        return replace(self, values=self.values | values, cuts=cuts).solved()

    def system(self, is_lean: bool = False) -> System:
        """A lean one lacks the tangents to the rows whose scenarios move, which are all but tight."""
        program, pieces = self.program, self.program.follower.listed
        if is_lean and self.own:
            pieces = [piece for piece in pieces if piece.row.name not in self.own.moving_rows]
        rows = program.follower.generators if self.own is None else self.own.generators(pieces)
        for competitor in self.competitors:
            margin = scalar(competitor.margin_name, competitor.cost - program.model.follower_cost, "")
            rows += [*competitor.generators(pieces), margin]
        rows += [*program.leader.generators, *self.cuts]
        numbered = (g if g.name.startswith(OWN) else g._replace(name=f"{OWN}{i}") for i, g in enumerate(rows))
        return System(program.model.objective, tuple(numbered))

    def solved(self) -> "Branch":
        branch = self._solved_once()
        for _ in range(MOST_EXCHANGES):
            if not branch.is_feasible or not self.program.add_broken(branch.point):
                return branch
            branch = branch._solved_once()
        return branch

    def moved_to(self, point: Floats) -> "Branch":
        """With the leader's variables held as they are at this point."""
        moved = dict(zip(self.program.model.variables, point.tolist(), strict=True))
        return replace(self, values=self.values | moved)._solved_once(self.program.model.leader_variables)

    def _solved_once(self, held: Sequence[str] = ()) -> "Branch":
        model, system = self.program.model, self.system()
        names = list(dict.fromkeys([*model.variables, *system.variables]))
        terms = sum(len(g.poly.terms) for g in system.generators)
        self.program.clock.work += BUILD_SECONDS + BUILD_TERM_SECONDS * terms
        nlp = NonlinearProgram(system, self.program.clock, names, model.integers)
        start = np.array([self.values[name] for name in names])
        is_fixed = nlp.is_integer | (np.isin(names, model.follower_variables) & self.is_frozen)
        is_fixed |= np.array([name in held and not name.startswith(HIDDEN) for name in names])
        low, high = (np.where(is_fixed, start, end) for end in (nlp.low, nlp.high))
        slop = FEASIBLE * nlp.reach(start)
        if (low > np.minimum(high, nlp.high) + slop).any() or (high < nlp.low - slop).any():
            return replace(self, violation=math.inf)
        solver = LocalSolver(nlp, (low, np.maximum(low, high)))
        end = solver.minimise(start)
        return replace(self, values=dict(zip(names, end.tolist(), strict=True)), violation=solver.violation(end))

    def neighbours(self) -> Iterator["Branch"]:
        """Those that meet this one at its point: a row is tight there, and yet has no multiplier."""
        if self.own is None:
            return
        active_set, active = self.program.active_set(self.point), list(self.own.active)
        held = {entry.piece.row.poly for entry in active}
        flips = [[entry] for entry in active if active_set.is_idle(entry, self.values[entry.weight])]
        for entry in active_set.tight():
            if entry.piece.row.poly in held or entry.piece.row.name in self.own.moving_rows:
                continue
            leaving = active_set.leaving(entry, active, self.values)
            flips.append([entry] if leaving is None else [entry, leaving])
        if len(flips) > 1:
            yield self._flipped(self.own, [entry for flip in flips for entry in flip])
        for flip in flips[:MOST_FLIPS]:
            yield self._flipped(self.own, flip)

    def _flipped(self, own: KktPoint, flips: list[ActiveRow]) -> "Branch":
        added = [entry for entry in flips if entry not in own.active]
        zeros = {name: 0.0 for entry in added for name in (entry.weight, *entry.direction)}
        active = [entry for entry in own.active if entry not in flips] + added
        return replace(self, values=self.values | zeros, own=own.with_active(active))

    def against(self, answer: Floats) -> "Branch":
        """With this local optimum of the follower as a competitor."""
        program = self.program
        active, multipliers, _ = program.active_at(answer)
        competitor, values = competitor_at(program.model, active, answer, program.names)
        return replace(self, values=self.values | multipliers | values, competitors=[*self.competitors, competitor])

    def shutting_out(self, answer: Floats, start: Floats) -> "Branch | None":
        """If the answer is not feasible at the leader's part of `start`: with the row that it breaks kept broken."""
        program, model = self.program, self.program.model
        rows = [g for piece in program.follower.listed if not piece.is_cone for g in piece.generators]
        polys = [side for g in rows for side in ((g.poly, -g.poly) if g.is_equality else (g.poly,))]
        compiled, there = FloatPolys(polys, model.variables), np.where(program.responses.is_own, answer, start)
        sizes = compiled.magnitudes(np.abs(there) + LEAST_REACH) + 1e-300
        slacks = compiled.values(there) / sizes
        if not slacks.min(initial=0) < -ACTIVE:
            return None
        row, fixed = int(np.argmin(slacks)), zip(model.variables, there.tolist(), strict=True)
        broken = -polys[row].substitute({y: exact(value) for y, value in fixed if y in model.follower_variables})
        margin = exact(SHUT_MARGIN * 2.0 ** math.ceil(math.log2(sizes[row])))
        return replace(self, cuts=[*self.cuts, scalar("", broken - margin, "")])
