"""Rays and curves along which the objective falls: without end, or towards an infimum that is not attained."""

from collections import defaultdict
from collections.abc import Sequence

from flint import fmpq

from ...exact.functions import Function, composed
from ...exact.rationals import evaluate, exact, nearby, recognised
from ...exact.systems import System, leading_form
from ...kernel.facts import Facts, Range
from ...kernel.fields import Json
from ...kernel.lifting import auxiliary_variables, scalar
from ...kernel.point import lift_affine
from ...kernel.polynomial import Monomial, Poly, Terms
from ...nlp.curves import Curve, feasible_curves
from ...nlp.divergence import diverging_sequences
from ...nlp.minimiser import Point
from ...nlp.model import NonlinearProgram
from ...robust.scenarios import Multiplier, as_json, strings
from ..context import Context
from ..lower_level.branches import Branch
from .exact_repair import allowed_loss, repair
from .paths import made_whole, path_from, point_at, starts

MOST_VARIABLES, MOST_TERMS = 60, 1000  # each trial costs an exact substitution
GUIDED_SECONDS, BLIND_SECONDS = 0.4, 0.04  # predicted, for trials of curves: with a diverging sequence, and without
MOST_OFFERS = 12  # of one curve, each from farther out
SIMPLE_CHANCE = fmpq(1, 1000)  # that a sequence's last value lies so near to so simple a number by accident
WEIGHT_ERROR = 1e-7  # relative, of a floating multiplier


def may_escape(system: System, declared: Sequence[str]) -> bool:
    """An auxiliary variable may grow at will, but the objective falls far only where a declared one does."""
    names, objective = system.variables, system.objective
    if len(names) > MOST_VARIABLES or len(objective.terms) > MOST_TERMS or not objective.degree:
        return False
    ranges = Facts({g.name: g for g in system.generators}, frozenset()).ranges
    is_endless = any(None in ranges.get(name, Range()) for name in declared if name in names)
    return is_endless and not _is_plainly_coercive(objective, names)


def _is_plainly_coercive(objective: Poly, variables: Sequence[str]) -> bool:
    """Whether the leading form is a positive sum of even monomials, with a pure power of each variable."""
    leading = leading_form(objective).terms
    is_even = all(c > 0 and m[::2] == m[1::2] for m, c in leading.items())
    return is_even and all((name,) * objective.degree in leading for name in variables)


class CurveSearch:
    """In a system all over which these multipliers show the follower optimal."""

    def __init__(self, context: Context, system: System, multipliers: list[Json]) -> None:
        self.context, self.incumbent, self.system = context, context.incumbent, system
        self.multipliers = {"multipliers": multipliers} if multipliers else {}
        self.names = [*context.model.variables, *auxiliary_variables(system.generators)]
        self.base = self.incumbent.all_values or None
        self.lowest_limit: fmpq | None = None  # of the curves so far

    def run(self) -> None:
        program = NonlinearProgram(self.system, self.context.clock, self.names)
        self._try_curves([], BLIND_SECONDS)
        for floats in () if self._is_over else diverging_sequences(program):
            sequence = [dict(zip(self.names, map(exact, point.tolist()), strict=True)) for point in floats]
            if not self._is_explained(sequence):
                self._keep(sequence[:1])  # in case the time runs out
                self._try_curves(sequence, GUIDED_SECONDS)
            if not self._is_explained(sequence):
                self._keep(sequence)
                self._guess_infimum()
            if self._is_over:
                return

    @property
    def _is_over(self) -> bool:
        return self.incumbent.ray or self.incumbent.refuted

    def _is_explained(self, sequence: Sequence[Point]) -> bool:
        """Whether something is known that goes as low as the sequence."""
        if self._is_over or not sequence:
            return self._is_over
        lowest = evaluate(self.system.objective, sequence[-1])
        known = (end for end in (self.lowest_limit, self.incumbent.upper) if end is not None)
        is_converging = self._last_gain(sequence) < self._last_gain(sequence[:-1])
        return is_converging and any(end <= lowest + allowed_loss(self.incumbent, lowest) for end in known)

    def _last_gain(self, sequence: Sequence[Point]) -> fmpq:
        return evaluate(self.system.objective, sequence[-2]) - evaluate(self.system.objective, sequence[-1])

    def _try_curves(self, sequence: Sequence[Point], seconds: float) -> None:
        clock = self.context.clock
        end = clock.work + seconds
        for curve in feasible_curves(self.system, sequence, self.base, clock):
            if curve is not None and self._consider(curve) and self._is_explained(sequence):
                return
            if clock.work > end:
                return

    def _consider(self, curve: Curve) -> bool:
        """Whether it gave something new."""
        whole = made_whole(dict.fromkeys(self.names, Function.power(0)) | curve, self.context.model.integers)
        if whole is None:
            return False
        objective = composed(self.system.objective, whole)
        if (limit := objective.limit) is None:
            return objective.sign < 0 and self._offer_path(whole, objective)
        is_falling = (objective + Function.power(-limit)).sign > 0
        is_lowest = all(end is None or limit < end for end in (self.lowest_limit, self.incumbent.upper))
        return is_falling and is_lowest and self._approach(whole, objective, limit)

    def _starts(self, curve: Curve, objective: Function, below: fmpq | None) -> list[int]:
        found: list[int] = []
        for s in starts():
            if len(found) == MOST_OFFERS:
                break
            if all(f.bottom(s) for f in curve.values()) and (below is None or objective(s) < below):
                found.append(s)
        return found

    def _offer_path(self, curve: Curve, objective: Function) -> bool:
        """From where a bound that was asked for is already broken. Failing that, one point of it is kept."""
        places = self._starts(curve, objective, self.incumbent.request.bound)
        paths = (path for s in places if (path := path_from(curve, s)) is not None)
        if any(self.incumbent.offer_witness(path | self.multipliers) for path in paths):
            return True
        self._offer_point(curve, places)
        return self._is_over

    def _offer_point(self, curve: Curve, places: Sequence[int]) -> bool:
        points = (point for s in places if (point := point_at(curve, s)) is not None)
        return any(self.incumbent.offer_witness({"values": strings(point)} | self.multipliers) for point in points)

    def _approach(self, curve: Curve, objective: Function, limit: fmpq) -> bool:
        if not self._offer_point(curve, self._starts(curve, objective, limit + allowed_loss(self.incumbent, limit))):
            return False
        self.lowest_limit = limit
        self.context.cutoff.consider(limit, is_rational=True)
        return True

    def _keep(self, sequence: Sequence[Point]) -> None:
        """Offer the farthest point that can be made exact. Even without a curve, it refutes false bounds."""
        incumbent = self.incumbent
        for point in reversed(sequence):
            value = evaluate(self.system.objective, point)
            enough = value + allowed_loss(self.incumbent, value)
            if incumbent.upper is None or incumbent.upper > enough:
                repair(incumbent, point)
            if incumbent.upper is not None and incumbent.upper <= enough:
                break

    def _guess_infimum(self) -> None:
        incumbent = self.incumbent
        if incumbent.upper is not None:
            limit = recognised(incumbent.upper, allowed_loss(self.incumbent, incumbent.upper), SIMPLE_CHANCE)
            if limit is not None and limit < incumbent.upper:
                self.context.cutoff.consider(limit, is_rational=True)


def constant_multipliers(branch: Branch) -> list[Multiplier] | None:
    """The branch's own, as the simplest fractions. None where the format has no path for the problem."""
    model = branch.program.model
    active = branch.own.active if branch.own else []
    if any(entry.piece.is_cone for entry in active) or not all(row.is_affine for row in model.rows.values()):
        return None
    weights = (branch.values[entry.weight] for entry in active)
    return [
        Multiplier(model.rows[piece.row.name], nearby(exact(w), exact(WEIGHT_ERROR * (1 + abs(w)))), piece.scenario)
        for (piece, *_), w in zip(active, weights, strict=True)
    ]


def search_with_multipliers(context: Context, multipliers: list[Multiplier]) -> None:
    """Over the points at which these multipliers show the follower optimal."""
    model, ys = context.model, set(context.model.follower_variables)
    weighted = [row.poly.substitute(at) * weight for row, weight, at in multipliers]
    coefficients = defaultdict[Monomial, Terms](dict)
    for monomial, c in (model.follower_cost - Poly.sum(weighted)).terms.items():
        if own := tuple(name for name in monomial if name in ys):
            coefficients[own][tuple(name for name in monomial if name not in ys)] = c
    balance = [Poly(terms) for terms in coefficients.values()]
    if any(not poly.degree for poly in balance):
        return
    equations = [scalar(f"#{i}", poly, "", is_equality=True) for i, poly in enumerate(balance + weighted) if poly]
    system = System(model.objective, (*equations, *lift_affine(model.follower_rows), *lift_affine(model.leader_rows)))
    if may_escape(system, model.declared):
        CurveSearch(context, system, as_json(multipliers)).run()
