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
from ...nlp.model import FEASIBLE, NonlinearProgram
from ..incumbent import Incumbent
from .adversary import LEAST_REACH
from .drifts import drift_of
from .pieces import Pieces, has_exact_pieces
from .responses import responses_for
from .stationary import OWN, TIGHT, Contact, Hold, Stationary, Values, fresh_names, rival_at

MOST_EXCHANGES = 12  # of solving, and adding the scenarios that the solution breaks
MOST_FLIPS = 6  # single rows that are tried on the other side of their complementarity
SHUT_MARGIN = 2.0**-28  # relative to its terms: by which a row shuts out a better answer
SAME_SCENARIO_DIGITS = 4
NEAR_ANSWER = 1e-3  # relative
COST_NOISE = 1e-8  # of the cost's terms
PINCHED = 1e3  # times the cost's slope: a row's, with its multiplier
PINCH_STEP = 16
_PINCH = f"{OWN}pinch"
BUILD_SECONDS, BUILD_TERM_SECONDS = 1e-3, 1.5e-5  # predicted, as measured


class Ground:
    """What all the branches of one problem share."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.model, self.clock = incumbent, incumbent.model, incumbent.clock
        self.responses, self.names = responses_for(incumbent), fresh_names()
        self.leader = Pieces(self.model.leader_rows, self.model.variables, incumbent.members, self.clock)
        self.follower = self.responses.pieces
        self.objective = FloatPolys([self.model.objective - self.model.objective.constant], self.model.variables)

    def contact(self, point: Floats) -> Contact:
        return Contact(self.model, self.follower.listed, point, self.names)

    def add_broken(self, point: Floats) -> bool:
        return any([self.leader.add_broken(point), self.follower.add_broken(point)])

    def is_answer_optimal(self, point: Floats) -> bool:
        """In floats. If the follower appears to have no open answer, this one is all there is."""
        cost = self.responses.cost
        noise = COST_NOISE * cost.magnitudes(np.abs(point) + LEAST_REACH / 10)[0]
        return all(cost.values(point)[0] <= best.cost + noise for best in self.responses.at(point)[:1])

    def is_answer_near(self, point: Floats) -> bool:
        """Whether it is close to the optimal one. A relaxation comes no closer where the follower has little room."""
        reach = NEAR_ANSWER * (np.abs(point) + LEAST_REACH)
        return any((np.abs(best.point - point) <= reach).all() for best in self.responses.at(point)[:1])

    def holds_at(self, point: Floats) -> tuple[list[Hold], Values, bool]:
        """Those with a multiplier, the values of their unknowns, and whether they balance the cost."""
        self.follower.add_tight(point)
        contact = self.contact(point)
        holds, values = contact.balanced()
        kept: dict[object, Hold] = {}
        for hold in holds:
            key, drifting = self._with_drift(hold, point, values)
            if key in kept:  # two tangents to one curved row
                values[kept[key].weight] += values[hold.weight]
            kept.setdefault(key, drifting)
        return list(kept.values()), values, contact.is_balanced

    def _with_drift(self, hold: Hold, point: Floats, values: Values) -> tuple[object, Hold]:
        """And a key, which is the same for the holds of one local worst case. New unknowns are put in `values`."""
        piece = hold.piece
        adversary = self.follower.adversaries.get(piece.row.name)
        if adversary is None or has_exact_pieces(adversary.row) or hold.direction:
            return hold.weight, hold
        given = np.array([to_float(piece.scenario.get(p, adversary.members[p])) for p in adversary.parameters])
        worst = min(adversary.local_worsts(point), key=lambda worst: float(np.abs(worst.parameters - given).max()))
        if (found := drift_of(adversary, point, worst, self.names)) is None:
            return hold.weight, hold
        values.update(found[1])
        return (piece.row.name, tuple(worst.parameters.round(SAME_SCENARIO_DIGITS))), hold._replace(drift=found[0])

    def through(self, point: Floats) -> "Branch":
        """On which the follower's answer stays stationary, with the rows that hold it back at this point."""
        values, own, is_balanced = self._named(point), None, True
        if not self.model.integers.issuperset(self.model.follower_variables):
            holds, multipliers, is_balanced = self.holds_at(point)
            images = {y: Poly.variable(y) for y in self.model.follower_variables}
            values, own = values | multipliers, Stationary(self.model, OWN, images, holds)
        return Branch(self, values, own, is_balanced=is_balanced)

    def frozen(self, point: Floats) -> "Branch":
        """On which the answer stays put. It serves where there are no multipliers."""
        return Branch(self, self._named(point), None, is_frozen=True)

    def loose(self, point: Floats) -> "Branch":
        """On which the answer need only be open."""
        return Branch(self, self._named(point), None)

    def _named(self, point: Floats) -> Values:
        return dict(zip(self.model.variables, point.tolist(), strict=True))


@dataclass(frozen=True)
class Branch:
    """With a point on or near it. The integer variables stay as they are there."""

    ground: Ground
    values: Values
    own: Stationary | None
    rivals: Sequence[Stationary] = ()  # other local optima, none of which may become better
    cuts: Sequence[Generator] = ()  # that keep single answers from being open and better
    is_frozen: bool = False
    is_balanced: bool = True  # whether the multipliers met the conditions where the branch was made
    violation: float = math.inf

    @property
    def point(self) -> Floats:
        return np.array([self.values[name] for name in self.ground.model.variables])

    @property
    def value(self) -> float:
        """Of the objective less its constant."""
        return float(self.ground.objective.values(self.point)[0])

    @property
    def is_feasible(self) -> bool:
        return self.violation <= FEASIBLE

    def is_optimal_at(self, point: Floats) -> bool:
        """For a feasible point of the branch. Where a linear follower has little room, its own solve is less exact."""
        model = self.ground.model
        is_convex = self.ground.responses.is_linear and model.integers.isdisjoint(model.follower_variables)
        return (is_convex and self.own is not None) or self.ground.is_answer_optimal(point)

    @property
    def is_pinched(self) -> bool:
        """Whether its multipliers are so large that the follower's open answers must be shrinking to one."""
        if self.own is None or not self.own.holds:
            return False
        model, point = self.ground.model, self.point
        holds = [hold for hold in self.own.holds if not (hold.direction or hold.drift)]
        polys = FloatPolys([model.follower_cost, *(hold.potential for hold in holds)], model.variables)
        cost, *pushes = np.abs(polys.jacobian(point)[:, self.ground.responses.is_own]).max(axis=1)
        return any(
            self.values[hold.weight] * push > PINCHED * cost > 0 for hold, push in zip(holds, pushes, strict=True)
        )

    def pinched_further(self) -> "Branch":
        """With far larger multipliers, and the largest held there. A descent by itself would only creep on."""
        values = {hold.weight: self.values[hold.weight] * PINCH_STEP for hold in self.own.holds} if self.own else {}
        largest = max(values, key=values.__getitem__)
        held = scalar(_PINCH, Poly.variable(largest) - round(values[largest]), "", is_equality=True)
        cuts = [held, *(g for g in self.cuts if g.name != _PINCH)]
        return replace(self, values=self.values | values, cuts=cuts).solved()

    def system(self, is_lean: bool = False) -> System:
        """A lean one lacks the tangents to the rows that drift, which are all but tight."""
        ground, pieces = self.ground, self.ground.follower.listed
        if is_lean and self.own:
            pieces = [piece for piece in pieces if piece.row.name not in self.own.drifting]
        rows = ground.follower.generators if self.own is None else self.own.generators(pieces)
        for rival in self.rivals:
            rows += [*rival.generators(pieces), scalar(rival.margin_name, rival.cost - ground.model.follower_cost, "")]
        rows += [*ground.leader.generators, *self.cuts]
        numbered = (g if g.name.startswith(OWN) else g._replace(name=f"{OWN}{i}") for i, g in enumerate(rows))
        return System(ground.model.objective, tuple(numbered))

    def solved(self) -> "Branch":
        branch = self._solved_once()
        for _ in range(MOST_EXCHANGES):
            if not branch.is_feasible or not self.ground.add_broken(branch.point):
                return branch
            branch = branch._solved_once()
        return branch

    def moved_to(self, point: Floats) -> "Branch":
        """With the leader's variables held as they are at this point."""
        moved = dict(zip(self.ground.model.variables, point.tolist(), strict=True))
        return replace(self, values=self.values | moved)._solved_once(self.ground.model.leader_variables)

    def _solved_once(self, held: Sequence[str] = ()) -> "Branch":
        model, system = self.ground.model, self.system()
        names = list(dict.fromkeys([*model.variables, *system.variables]))
        terms = sum(len(g.poly.terms) for g in system.generators)
        self.ground.clock.work += BUILD_SECONDS + BUILD_TERM_SECONDS * terms
        program = NonlinearProgram(system, self.ground.clock, names, model.integers)
        start = np.array([self.values[name] for name in names])
        is_fixed = program.is_integer | (np.isin(names, model.follower_variables) & self.is_frozen)
        is_fixed |= np.array([name in held and not name.startswith(HIDDEN) for name in names])
        low, high = (np.where(is_fixed, start, end) for end in (program.low, program.high))
        slop = FEASIBLE * program.reach(start)
        if (low > np.minimum(high, program.high) + slop).any() or (high < program.low - slop).any():
            return replace(self, violation=math.inf)
        solve = LocalSolver(program, (low, np.maximum(low, high)))
        end = solve.minimise(start)
        return replace(self, values=dict(zip(names, end.tolist(), strict=True)), violation=solve.violation(end))

    def neighbours(self) -> Iterator["Branch"]:
        """Those that meet this one at its point: a row is tight there, and yet has no multiplier."""
        if self.own is None:
            return
        contact, holds = self.ground.contact(self.point), list(self.own.holds)
        held = {hold.piece.row.poly for hold in holds}
        flips = [[hold] for hold in holds if contact.is_idle(hold, self.values[hold.weight])]
        for hold in contact.tight():
            if hold.piece.row.poly in held or hold.piece.row.name in self.own.drifting:
                continue
            leaving = contact.leaving(hold, holds, self.values)
            flips.append([hold] if leaving is None else [hold, leaving])
        if len(flips) > 1:
            yield self._flipped(self.own, [hold for flip in flips for hold in flip])
        for flip in flips[:MOST_FLIPS]:
            yield self._flipped(self.own, flip)

    def _flipped(self, own: Stationary, flips: list[Hold]) -> "Branch":
        added = [hold for hold in flips if hold not in own.holds]
        zeros = {name: 0.0 for hold in added for name in (hold.weight, *hold.direction)}
        holds = [hold for hold in own.holds if hold not in flips] + added
        return replace(self, values=self.values | zeros, own=own.with_holds(holds))

    def against(self, answer: Floats) -> "Branch":
        """With this local optimum of the follower as a rival."""
        ground = self.ground
        holds, multipliers, _ = ground.holds_at(answer)
        rival, values = rival_at(ground.model, holds, answer, ground.names)
        return replace(self, values=self.values | multipliers | values, rivals=[*self.rivals, rival])

    def shutting_out(self, answer: Floats, start: Floats) -> "Branch | None":
        """If the answer is not open at the leader's part of `start`: with the row that it breaks kept broken."""
        ground, model = self.ground, self.ground.model
        rows = [g for piece in ground.follower.listed if not piece.is_cone for g in piece.generators]
        polys = [side for g in rows for side in ((g.poly, -g.poly) if g.is_equality else (g.poly,))]
        compiled, there = FloatPolys(polys, model.variables), np.where(ground.responses.is_own, answer, start)
        sizes = compiled.magnitudes(np.abs(there) + LEAST_REACH) + 1e-300
        slacks = compiled.values(there) / sizes
        if not slacks.min(initial=0) < -TIGHT:
            return None
        row, fixed = int(np.argmin(slacks)), zip(model.variables, there.tolist(), strict=True)
        broken = -polys[row].substitute({y: exact(value) for y, value in fixed if y in model.follower_variables})
        margin = exact(SHUT_MARGIN * 2.0 ** math.ceil(math.log2(sizes[row])))
        return replace(self, cuts=[*self.cuts, scalar("", broken - margin, "")])
