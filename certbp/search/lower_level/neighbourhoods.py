"""A nested proof that a stationary answer, rational or not, is the follower's global optimum.

With d the step from a stationary answer, what a trial answer costs beyond it is the tight rows times their multipliers,
plus d'Qd, plus multiples of the solved point's equations. Q is a matrix of polynomials. If it stays near a definite
one for every d, that is the whole proof. Otherwise it does so in a small ball, the answer's neighbourhood. Outside
those of all the answers that are about as good there is a margin, and a nested search shows that nothing is as cheap.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from flint import fmpq

from ...exact.rationals import evaluate, on_grid, power_of_two, short_decimal
from ...kernel.existence import Box
from ...kernel.facts import sides
from ...kernel.fields import Json
from ...kernel.nested import Place
from ...kernel.polynomial import ONE, ZERO, Poly, Terms
from ...kernel.problem import Row
from ...kernel.psd import is_psd
from ...nlp.solved import ExactPoint
from ...robust.scenarios import strings
from ..incumbent import Incumbent, Request
from .chains import Chain, as_steps
from .kkt_points import OWN, ActiveRow, KktPoint, trial

HALF = fmpq(1, 2)
RADII = [power_of_two(-bits) for bits in range(1, 15)]  # relative to the answer; the widest that serves is taken
STIFFNESSES = (0, 1, 10, 100, 10**4)  # of the tight rows' squares, which make Q definite across them
BOX_SHARE = fmpq(17, 16)  # of the radius: the half width of a box that holds the ball with room to spare
CENTRE_SHARE = fmpq(1, 32)  # of the radius: the grid of the ball's centre
CORNER_GROWTH = 3  # the interval rule expands about a corner, which may add this factor for each variable of a term
SHORT = fmpq(1, 10**9)  # relative: the rounding of Q, and the room above the point's own cost
TERM_SECONDS = 3e-5  # predicted, as measured

DEAR, OUTSIDE = "case0dear", "outside"  # the split on the cost, and the step for what lies in no neighbourhood

Cell = tuple[str, str]


class Expansion(NamedTuple):
    """The Lagrangian in the steps, whose names are those of the trial answer."""

    weights: list[Poly]  # of the active rows
    curvature: dict[Cell, Poly]  # the coefficient of a product of two continuous steps
    whole: dict[str, Poly]  # of an integer step, which is zero in the neighbourhood


class Domination(NamedTuple):
    gram: list[list[fmpq]]  # on the steps: what is left of Q once each entry has given up its bound
    steps: list[str]
    bounds: dict[Cell, tuple[Poly, fmpq]]  # an entry's departure from its rounded value, and a bound on that


class Neighbourhood(NamedTuple):
    answer: KktPoint
    expansion: Expansion
    domination: Domination
    radius: fmpq | None  # None if the proof holds everywhere


class OptimalityProof:
    """`found` solves the generators of these answers. The first is the point's own."""

    def __init__(self, incumbent: Incumbent, found: ExactPoint, answers: Sequence[KktPoint]) -> None:
        self.incumbent, self.model, self.found, self.answers = incumbent, incumbent.model, found, answers
        box = found.enclosure
        equations = box.equations if box else {}
        self.spread, self.ideal = (box.radius, box.ideal) if box else (ZERO, {})
        self.place = Place(self.model, Box(found.values, equations, self.spread), equations.values())
        self.problem, self.ys = self.place.answer_problem(), self.model.follower_variables
        rows = self.problem.leader_rows
        self.nested = {row.name: own for row, own in zip(self.model.follower_rows, rows, strict=False)}
        self.equation_names = {
            v: row.name for v, row in zip(equations, rows[len(rows) - len(equations) :], strict=True)
        }
        self.centre = {name: found.values[v] for v, name in self.place.unknowns.items()}
        self.scenarios: list[Json] = []

    def proof(self, effort: float) -> Json | None:
        if any(entry.piece.is_cone and entry.piece.scenario for answer in self.answers for entry in answer.active):
            return None  # a scenario cannot fix some of a row's parameters and leave the others
        own = self.answers[0]
        expansion = self._expansion(own, 0)
        if not expansion.whole and (domination := self._domination(expansion, None)) is not None:
            nodes = self._local(Neighbourhood(own, expansion, domination, None), Chain())
            return {"form": "cases", "bound": "0", "scenarios": self.scenarios, "nodes": nodes}
        neighbourhoods = [
            neighbourhood for answer in self.answers if (neighbourhood := self._neighbourhood(answer)) is not None
        ]
        return self._with_outside(neighbourhoods, effort) if len(neighbourhoods) == len(self.answers) else None

    def _put(self, poly: Poly, answer: KktPoint) -> Poly:
        """With the stationary answer and the point put in."""
        return poly.substitute(answer.images).substitute(self.place.images)

    def _position(self, answer: KktPoint) -> dict[str, Poly]:
        return {y: self._put(Poly.variable(y), answer) for y in self.ys}

    def _rise(self, poly: Poly, answer: KktPoint) -> Poly:
        """Of a function of the trial answer, from the stationary one, in the steps."""
        stepped = {trial(y): at + Poly.variable(trial(y)) for y, at in self._position(answer).items()}
        shifted = self._put(poly, answer).substitute(stepped)
        return Poly({m: c for m, c in shifted.terms.items() if any(name in stepped for name in m)})

    def _expansion(self, answer: KktPoint, stiffness: int) -> Expansion:
        cost = self.model.follower_cost.substitute({y: Poly.variable(trial(y)) for y in self.ys})
        rise = self._rise(cost, answer)
        unit, parts, weights = self._size(rise), [rise], []
        for entry in answer.active:
            row, weight = self._rise(entry.support(self.ys), answer), self._put(Poly.variable(entry.weight), answer)
            if stiffness and row and (weight or entry.piece.row.is_equality):
                weight -= row * _short(unit * stiffness / self._size(row) ** 2, HALF)
            weights.append(weight)
            parts.append(-row * weight)
        curvature, whole = defaultdict[Cell, Terms](dict), defaultdict[str, Terms](dict)
        steps, integers = {trial(y) for y in self.ys}, {trial(y) for y in self.model.integers}
        lagrangian = Poly.sum(parts)
        self.incumbent.clock.work += TERM_SECONDS * (len(lagrangian.terms) + sum(len(part.terms) for part in parts))
        for monomial, c in lagrangian.terms.items():
            own = sorted((name for name in monomial if name in steps), key=lambda name: -monomial.count(name))
            if (step := next((name for name in own if name in integers), None)) is not None:
                whole[step][_without(monomial, [step])] = c
            elif len(own) > 1:
                curvature[min(own[:2]), max(own[:2])][_without(monomial, own[:2])] = c
        polys = {cell: Poly(terms) for cell, terms in curvature.items()}
        return Expansion(weights, polys, {step: Poly(terms) for step, terms in whole.items()})

    def _size(self, rise: Poly) -> fmpq:
        return max(map(abs, rise.substitute(self.centre).terms.values()), default=ONE)

    def _split(self, poly: Poly, reach: fmpq | None) -> tuple[fmpq, fmpq] | None:
        """The value with no step, and how far the interval rule may find it to stray. None if it has no bound."""
        centred = poly.substitute({v: Poly.variable(v) + self.centre[v] for v in poly.variables & self.centre.keys()})
        if reach is None and not centred.variables <= self.centre.keys():
            return None
        widths = {v: self.spread if v in self.centre else reach or ZERO for v in centred.variables}
        strays = (
            abs(c) * prod(widths[v] for v in m) * (CORNER_GROWTH ** len(m) if len(m) > 1 else 1)
            for m, c in centred.terms.items()
            if m
        )
        return centred.constant, sum(strays, ZERO)

    def _domination(self, expansion: Expansion, reach: fmpq | None) -> Domination | None:
        steps = sorted({step for cell in expansion.curvature for step in cell})
        gram, bounds = [[ZERO] * (i + 1) for i in range(len(steps))], {}
        for (first, second), entry in expansion.curvature.items():
            if (split := self._split(entry, reach)) is None:
                return None
            (value, stray), i, j = split, steps.index(first), steps.index(second)
            if entry.degree:
                rounded = _short(value, SHORT)
                bound = _short((stray + abs(rounded - value)) * fmpq(11, 10), fmpq(1, 20))
                value, bounds[first, second] = rounded, (entry - rounded, bound)
                gram[i][i] -= bound / 2
                gram[j][j] -= bound / 2
            gram[j][i] += value if i == j else value / 2
        return Domination(gram, steps, bounds) if is_psd(gram) else None

    def _neighbourhood(self, answer: KktPoint) -> Neighbourhood | None:
        position = [evaluate(at, self.centre) for at in self._position(answer).values()]
        has_integers = not self.model.integers.isdisjoint(self.ys)
        scale = ONE if has_integers else power_of_two(max(int(abs(v).ceil().bit_length()) for v in position) - 1)
        best = None
        for stiffness in STIFFNESSES:
            expansion = self._expansion(answer, stiffness)
            if self._domination(expansion, ZERO) is None:
                continue
            radii = (scale * share for share in RADII if best is None or scale * share > (best.radius or 0))
            wider = next(
                (neighbourhood for r in radii if (neighbourhood := self._fitted(answer, expansion, r)) is not None),
                None,
            )
            if wider is None and best is not None:
                break
            best = wider
        return best

    def _fitted(self, answer: KktPoint, expansion: Expansion, radius: fmpq) -> Neighbourhood | None:
        reach = radius * (BOX_SHARE + CENTRE_SHARE) + self.spread
        for entry, weight in zip(answer.active, expansion.weights, strict=True):
            value, stray = self._split(weight, reach) or (ZERO, ONE)
            if not entry.piece.row.is_equality and value < stray:
                return None
        domination = self._domination(expansion, reach)
        return None if domination is None else Neighbourhood(answer, expansion, domination, radius)

    def _ball(self, neighbourhood: Neighbourhood) -> tuple[Poly, dict[str, Poly]]:
        """What is not negative in the neighbourhood, and each variable's offset from its centre."""
        radius, offsets = neighbourhood.radius or ONE, {}
        for y, at in self._position(neighbourhood.answer).items():
            offsets[y] = Poly.variable(y) - on_grid(evaluate(at, self.centre), radius * CENTRE_SHARE)
        return -Poly.sum(offset**2 for offset in offsets.values()) + radius**2, offsets

    def _with_outside(self, neighbourhoods: list[Neighbourhood], effort: float) -> Json | None:
        own_cost = self._put(self.model.follower_cost, self.answers[0])
        value, stray = self._split(own_cost, ZERO) or (ZERO, ZERO)
        room = SHORT * max(abs(value), ONE)
        excess = self.problem.objective + own_cost - short_decimal(value + stray + room, value + stray + 2 * room)
        balls = {f"case{i}ball": self._ball(own)[0] for i, own in enumerate(neighbourhoods, 1)}
        if (outside := self._outside(balls | {DEAR: excess}, effort)) is None:
            return None
        self.scenarios, nodes = list(outside.get("scenarios", [])), []
        for (name, ball), own in zip(balls.items(), neighbourhoods, strict=True):
            nodes += [{"sign": str(ball), "name": name}, *self._local(own, self._boxed(own, name))]
        too_dear = {"interval": {"weights": {"goal": "1", DEAR: "1"}}}
        nodes += [{"sign": str(excess), "name": DEAR}, too_dear, {"lemma": OUTSIDE}]
        return outside | {"form": "cases", "bound": "0", "scenarios": self.scenarios, "nodes": nodes}

    def _outside(self, splits: dict[str, Poly], effort: float) -> Json | None:
        """A proof whose last step says that no feasible answer is on the second side of all these splits."""
        assumed = [sides(poly, name, self.problem.integers).fails for name, poly in splits.items()]
        rows = [*self.nested.values(), *(Row(g.name, g.poly, False, "") for g in assumed)]
        used = self.centre.keys() & {name for row in rows for name in row.poly.variables}
        box_rows = self.problem.leader_rows[len(self.nested) : len(self.nested) + 2 * len(self.centre)]
        rows += [row for row in box_rows if row.poly.variables <= used]
        problem = self.problem._replace(
            leader_variables=(*self.ys, *sorted(used)), objective=splits[DEAR], leader_rows=tuple(rows)
        )
        inner = self.incumbent.nested(problem, Request(solver=self.incumbent.request.solver), effort)
        if inner.proof is None or not inner.infeasible:
            return None
        return inner.proof | {"steps": as_steps(inner.proof, OUTSIDE, assumed)}

    def _boxed(self, neighbourhood: Neighbourhood, ball: str) -> Chain:
        """Within the ball, which has this name: each variable's range, by a lower end and then an upper one."""
        chain, radius = Chain(), neighbourhood.radius or ONE
        for y, offset in self._ball(neighbourhood)[1].items():
            beyond = ONE if y in self.model.integers else radius * BOX_SHARE
            weight = 1 / (beyond**2 - radius**2)
            for side in (offset, -offset):
                weights = {ball: weight, chain.next_name: 2 * beyond * weight}
                chain.fact(side if y in self.model.integers else side + beyond, {"empty": strings(weights)})
        return chain

    def _local(self, neighbourhood: Neighbourhood, chain: Chain) -> list[Json]:
        answer, position = neighbourhood.answer, self._position(neighbourhood.answer)
        steps = {trial(y): Poly.variable(y) - at for y, at in position.items()}
        for y in answer.continuous:
            self._vanishing(chain, answer.slope_name(y), steps[trial(y)])
        for entry, weight in zip(answer.active, neighbourhood.expansion.weights, strict=True):
            if weight:
                self._active_row(chain, answer, entry, weight.substitute(steps))
        if answer.stem != OWN:
            margin = (answer.cost - self.model.follower_cost).substitute(self.place.images)
            if not self._vanishing(chain, answer.margin_name, Poly.of(1)):
                chain.square([margin], [], Poly.of(1))
        for step, factor in neighbourhood.expansion.whole.items():
            for sign in (1, -1):
                chain.square([steps[step] * sign], [], (factor.substitute(steps) + sign) * HALF)
        gram, names, bounds = neighbourhood.domination
        for (first, second), (departure, bound) in bounds.items():
            for sign in (1, -1):
                side = departure.substitute(steps) * sign + bound
                chain.square([side], [], (steps[first] + steps[second] * sign) * HALF)
        if names:
            triangle = [list(map(str, line)) for line in gram]
            chain.terms.append({"times": [], "basis": [str(steps[name]) for name in names], "gram": triangle})
        return chain.closed()

    def _vanishing(self, chain: Chain, name: str, factor: Poly) -> bool:
        """Add this generator of the solved point times the factor, if it is a sum of multiples of the equations."""
        for unknown, multiple in self.ideal.get(name, {}).items():
            chain.multiple(self.equation_names[unknown], multiple.substitute(self.place.images) * factor)
        return name in self.ideal

    def _active_row(self, chain: Chain, answer: KktPoint, entry: ActiveRow, weight: Poly) -> None:
        """Add the weight times the support's rise from the stationary answer."""
        piece, row = entry.piece, self.nested[entry.piece.row.name]
        if piece.is_cone:
            self._cone(chain, answer, entry, weight)
            return
        self._vanishing(chain, answer.tight_name(entry, 0), -weight)
        if row.is_equality:
            chain.multiple(row.name, weight)
            return
        name = row.name
        if row.sets:
            at = {p: piece.scenario[p] for region in row.sets for p in region.center}
            self.scenarios.append({"row": row.name, "at": strings(at)})
            name = f"at{len(self.scenarios)}"
        chain.square([weight], [name], Poly.of(1))

    def _cone(self, chain: Chain, answer: KktPoint, entry: ActiveRow, weight: Poly) -> None:
        """The support is half the cone's matrix on a vector, plus a multiple of the nominal part."""
        piece, row = entry.piece, self.nested[entry.piece.row.name]
        nominal = piece.nominal.substitute({x: self.place.images[x] for x in self.model.leader_variables})
        factors = [weight * HALF]
        if entry.direction:
            direction, last = [self._put(Poly.variable(w), answer) for w in entry.direction], Poly.of(1)
            for i, factor in enumerate([last, *direction]):
                self._vanishing(chain, answer.tight_name(entry, i), -weight * factor)
        else:
            direction = [-self._put(entry, answer) for entry in piece.mapped(piece.vector, is_dual=True)]
            last = self._put(piece.nominal, answer)
            reciprocal = self._put(Poly.variable(entry.reciprocal), answer)
            support = self._put(entry.support(self.ys), answer).substitute(
                {trial(y): Poly.variable(y) for y in self.ys}
            )
            self._vanishing(chain, answer.reciprocal_name(entry), -weight * support)
            self._vanishing(chain, answer.tight_name(entry, 0), weight * (reciprocal * nominal * HALF - 1))
            factors.append(reciprocal)
        # The leader's choice may have taken parameters out of the row.
        left = piece._replace(row=row).parameters if row.sets else []
        kept = [entry if p in left else Poly({}) for p, entry in zip(piece.parameters, direction, strict=True)]
        if entry.direction:
            is_whole = kept == direction
            if not (is_whole and self._vanishing(chain, answer.room_name(entry), weight * nominal * HALF)):
                chain.square([weight * HALF, -piece.inner(kept, kept) + 1], [row.name], Poly.of(1))
        vector = [entry for p, entry in zip(piece.parameters, direction, strict=True) if p in left]
        name = f"{row.name}s{row.sets[0].number}.cone" if vector else row.name
        chain.square(factors, [name], [*vector, last] if vector else last)


def _without(monomial: tuple[str, ...], names: Sequence[str]) -> tuple[str, ...]:
    rest = list(monomial)
    for name in names:
        rest.remove(name)
    return tuple(rest)


def _short(value: fmpq, share: fmpq) -> fmpq:
    return short_decimal(value - abs(value) * share, value + abs(value) * share)
