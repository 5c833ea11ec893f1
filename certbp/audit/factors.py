"""Recognising the factors of a published proof as constraints of the problem."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly_ctx

from ..exact.rationals import echelon, evaluate
from ..kernel.fields import Json
from ..kernel.lifting import Generator, scalar
from ..kernel.polynomial import ONE, ZERO, Poly
from ..kernel.problem import Model, Row
from ..kernel.sets import UncertaintySet
from ..robust.budgets import budget_of
from ..robust.scenarios import strings
from ..supervision.clock import Clock

RATIO = "_ratio"  # the unknown in: row at the scenario = ratio * factor


class Unjudged(Exception):
    """The proof is neither shown right nor wrong. The message says why."""


class Match(NamedTuple):
    """The factor is `multiple` times the product of the generators."""

    generators: tuple[Generator, ...]
    multiple: fmpq


class Constraints:
    """A problem's rows as generators. An uncertain row gives one for each scenario at which the proof uses it."""

    def __init__(self, model: Model, clock: Clock) -> None:
        rows, self._clock = list(model.rows.values()), clock
        self.equations = [scalar(row.name, row.poly, "", is_equality=True) for row in rows if row.is_equality]
        self.scenarios: list[Json] = []
        inequalities = [scalar(row.name, row.poly, "") for row in rows if not row.sets and not row.is_equality]
        self._certain = [*self.equations, *inequalities]  # an equation first, since its multiplier may have any sign
        self._uncertain = [row for row in rows if row.sets]
        self.doubts: dict[Poly, Row] = {}  # factors that a row may be, at parameter values that were not found
        self._matches: dict[Poly, Match | None] = {}

    def match(self, factor: Poly) -> Match | None:
        """The factor as a positive constant, a multiple of one row, or a product of rows."""
        if not factor.degree and factor.constant > 0:
            return Match((), factor.constant)
        if factor and factor not in self._matches:
            self._matches[factor] = self._one_row(factor) or self._one_scenario(factor) or self._product(factor)
        return self._matches.get(factor)

    def _one_row(self, factor: Poly) -> Match | None:
        monomial, coefficient = next(iter(factor.terms.items()))
        for generator in self._certain:
            ratio = generator.poly.coefficient(*monomial) / coefficient
            has_right_sign = ratio != 0 if generator.is_equality else ratio > 0
            if has_right_sign and generator.poly == factor * ratio:
                return Match((generator,), 1 / ratio)
        return None

    def _one_scenario(self, factor: Poly) -> Match | None:
        for row in self._uncertain:
            at = _scenario(row, factor, self._clock) if row.is_affine else self._polynomial_scenario(row, factor)
            if at is not None:
                ratio = at.pop(RATIO)
                self.scenarios.append({"row": row.name, "at": strings(at)})
                return Match((scalar(f"at{len(self.scenarios)}", row.poly.substitute(at), ""),), 1 / ratio)
        return None

    def _polynomial_scenario(self, row: Row, factor: Poly) -> dict[str, fmpq] | None:
        from .roots import rational_solutions  # it loads SymPy, which most proofs do not need

        guess = {p: value for region in row.sets for p, value in (region.member or region.center).items()} | {
            RATIO: ONE
        }
        solutions, is_complete = rational_solutions(row.poly - factor * Poly.variable(RATIO), guess)
        budgets = {region.number: budget for region in row.sets if (budget := budget_of(region))}
        for values, budget in product(solutions, budgets.values()):
            values |= budget.shares(values)
        # In other sets, the centre need not be the best value for a parameter that the row lacks.
        others = (region for region in row.sets if not region.radii and region.number not in budgets)
        if not is_complete or any(region.center.keys() - row.poly.variables for region in others):
            self.doubts[factor] = row
        return next((values for values in solutions if _is_scenario(row, values)), None)

    def _product(self, factor: Poly) -> Match | None:
        for generator in (g for g in self._certain if 0 < g.poly.degree < factor.degree):
            self._clock.poll()
            if (quotient := _quotient(factor, generator.poly)) is None:
                continue
            for sign in (1, -1) if generator.is_equality else (1,):
                if rest := self.match(quotient * sign):
                    return Match((generator, *rest.generators), rest.multiple * sign)
        return None


def _quotient(poly: Poly, divisor: Poly) -> Poly | None:
    """None unless the division leaves nothing."""
    if not divisor.variables <= poly.variables:
        return None
    names = sorted(poly.variables)
    ring = fmpq_mpoly_ctx.get(("z", len(names)))
    top, bottom = (ring.from_dict({tuple(map(m.count, names)): c for m, c in p.terms.items()}) for p in (poly, divisor))
    quotient, remainder = divmod(top, bottom)
    if remainder:
        return None
    powers = quotient.to_dict().items()
    return Poly({tuple(n for n, k in zip(names, own, strict=True) for _ in range(k)): c for own, c in powers})


def _scenario(row: Row, factor: Poly, clock: Clock) -> dict[str, fmpq] | None:
    """Parameter values in the row's sets, and a positive RATIO, at which the row is that multiple of the factor."""
    parameters = [name for region in row.sets for name in region.center]
    unknowns = [*parameters, RATIO]
    difference = row.poly - factor * Poly.variable(RATIO)
    columns = [*difference.gradient(unknowns).values(), difference.substitute(dict.fromkeys(unknowns, ZERO))]
    monomials = sorted({m for poly in columns for m in poly.terms})
    reduced = echelon([[poly.coefficient(*m) for poly in columns] for m in monomials])
    if len(unknowns) in reduced:
        return None
    terms = [*((name,) for name in unknowns), ()]
    equations = [Poly(dict(zip(terms, line, strict=True))) for line in reduced.values()]
    if len(reduced) == len(unknowns):
        candidates = iter([{unknowns[pivot]: -line[-1] for pivot, line in reduced.items()}])
    else:
        candidates = _solutions(row, equations, unknowns, clock)
    for values in candidates:
        is_solution = not any(evaluate(equation, values) for equation in equations)
        if is_solution and _is_scenario(row, values):
            return values
    return None


def _is_scenario(row: Row, values: Mapping[str, fmpq]) -> bool:
    return values[RATIO] > 0 and all(region.contains(values) for region in row.sets)


def _solutions(row: Row, equations: list[Poly], unknowns: list[str], clock: Clock) -> Iterator[dict[str, fmpq]]:
    """Solutions of the equations that are likely to lie in the sets. On boxes and polytopes the first one decides."""
    from ..lp.convex import ConvexProgram  # the solvers are slow to load, and most proofs need none
    from ..sos.duals import LINEAR, conic_prover
    from ..sos.prover import Settings

    ratio = Poly.variable(RATIO)
    linear = [scalar(f"e{i}", poly, "", is_equality=True) for i, poly in enumerate(equations)]
    linear.append(scalar(RATIO, ratio, ""))
    curved: list[Generator] = []
    for region in row.sets:
        own = [Generator(f"s{region.number}_{b}", block, "") for b, block in enumerate(region.blocks)]
        (linear if region.polyhedral else curved).extend(own)
    if row.polyhedral:
        programs = [(-ratio, linear)]
    else:
        # The solution closest to the centres finds a scenario on a ball's surface, as the worst one is.
        distance = Poly.sum(_distance(region) for region in row.sets if not region.polyhedral)
        programs = [(distance, [*linear, scalar("unit", ratio - ONE, "", is_equality=True)]), (distance, linear)]
    for objective, generators in programs:
        program = ConvexProgram(objective, generators, unknowns, clock)
        if (point := program.solve().point) is not None:
            yield program.values(point)
    if curved:
        prover = conic_prover(-ratio, [*linear, *curved], Settings(clock))
        prover.explore()
        prover.relax(LINEAR)
        for minimiser in prover.minimisers():
            yield from (dict.fromkeys(unknowns, ZERO) | point for point in prover.points(minimiser))


def _distance(region: UncertaintySet) -> Poly:
    offsets = [(Poly.variable(p) - c) * (1 / (region.radii.get(p) or ONE)) for p, c in region.center.items()]
    return region.metric.square(offsets) if region.metric else Poly.sum(offset**2 for offset in offsets)
