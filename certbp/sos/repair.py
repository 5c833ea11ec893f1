"""Turning someone else's floating or rounded identity into an exact one next to it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from ..conic.faces import through_zeros
from ..conic.model import Block, Equations, Ideal, Program
from ..conic.rounding.given import Given, floats, in_echelon_form
from ..conic.rounding.grid import Exact
from ..conic.rounding.nearest import Neighbourhood
from ..conic.rounding.writing import term_json
from ..conic.sdp import greatest_constant
from ..exact.arrays import Floats
from ..exact.rationals import exact, exponent, nearby, on_grid, power_of_two, recognised, short_decimal, to_float
from ..exact.squares import constant_term
from ..exact.systems import Coordinates, System, along_leading_factors, substituted, typical_sizes
from ..kernel.fields import Json
from ..kernel.polynomial import ONE, ZERO, Poly
from ..nlp.minimiser import Minimiser
from ..nlp.model import NonlinearProgram
from ..nlp.multistart import Multistart
from ..supervision.clock import Clock
from .minima import MOST_MINIMISERS
from .prover import zeros_for
from .remainder import CONSTANT, Remainder, fitted_remainder, free_multiples

LABEL = "#"  # starts an entry of a block's `times` that is no generator, and only tells the block from others
SLACK = Block((f"{LABEL}slack",), ((Poly.of(1),),), ((Poly.of(1),),))
STARTS, STALL_LIMIT = 30, 10  # of the descents that look for the minimisers
VISIBLE_EIGENVALUE = 1e-14  # of the largest entry; a smaller negative one may be the doubles' own error
SHORT_STEP = 1e-7  # of the largest entry: a finer grid only lengthens the proof, unless the room is less
CENTRE_BITS = 24
RELAXATION_ACCURACY = fmpq(1, 10**8)
RETREATS = [fmpq(1, 10**k) for k in range(9, -1, -1)]  # below the best bound, as shares of it


class Repaired(NamedTuple):
    identity: Json
    moves: list[Floats]  # for each given matrix, by how much each entry changed
    multipliers: dict[str, Poly]  # of the equations


class Repair:
    """Exact identities for objective >= bound on the given blocks, each of which has an independent basis.

    A constant that is left over, and the multipliers of the system's equations, need not be given.
    """

    def __init__(
        self, system: System, given: Sequence[Given], clock: Clock, multipliers: Mapping[str, Poly] | None = None
    ) -> None:
        """`multipliers` are guesses for those of some equations."""
        self.system, self.given, self.clock = system, given, clock
        self._guesses = dict(multipliers or {})
        self._equations = {g.name: g for g in system.generators if g.is_equality}
        guessed = [self._equations[name].poly * guess for name, guess in self._guesses.items()]
        self._rest = system.objective - Poly.sum([*(own.expanded() for own in given), *guessed])
        self._variables = set(system.variables).union(*(poly.variables for own in given for poly in own.polys))
        degrees = [2 * poly.degree + own.block.matrix[0][0].degree for own in given for poly in own.polys]
        degree = max([system.objective.degree, *degrees, *(poly.degree for poly in guessed)])
        self.ideals: list[Ideal] = free_multiples(list(self._equations.values()), self._variables, degree)
        self.size = max((float(np.abs(floats(own.gram)).max()) for own in given), default=0.0) or 1.0

    @cached_property
    def own_fit(self) -> Remainder:
        """Its slack is the bound that the matrices nearly prove."""
        return fitted_remainder(self._rest, self.ideals, with_slack=True)

    def fit(self, bound: fmpq) -> Remainder:
        """What the matrices leave of objective - bound. The slack is not negative."""
        if self.own_fit.slack >= bound:
            return self.own_fit._replace(slack=self.own_fit.slack - bound)
        return fitted_remainder(self._rest - bound, self.ideals, with_slack=False)

    def proofs(self, bound: fmpq) -> Iterator[Repaired]:
        """The cheapest first, which as a rule is also near."""
        fit = self.fit(bound)
        level = bound + nearby(fit.slack, exact(self.error(fit)))
        yield from _Attempt(self, level, bound, Coordinates()).as_given()
        if level > bound:
            # A solver's value may lie above the minimum. Then some of the slack must go into the matrices.
            yield from _Attempt(self, bound, bound, Coordinates()).as_given()
        levels = [bound]
        if self._minimum is not None and self._minimum > bound:
            # Just below the minimum the interior is thin, but a proof of the minimum itself serves as well.
            levels = sorted([bound, self._minimum], key=lambda own: abs(own - level))
        for level in levels:
            touching = [m for m in self._minimisers if m.rational_value == level]
            attempt = _Attempt(self, level, bound, self._coordinates(touching))
            yield from attempt.through(touching, is_loose=bool(self._minimisers) and not touching)

    def weaker_bounds(self, bound: fmpq, reach: fmpq) -> Iterator[fmpq]:
        """Bounds below this one that are worth trying, best first, down to `reach` below the matrices' own."""
        relaxed = self._relaxed()
        ceilings = [bound, *(m.value for m in self._minimisers[:1])]
        best = min(ceilings if relaxed is None else [*ceilings, relaxed])
        scale = max(abs(best), min(exact(self.size), ONE))
        simple = None if relaxed is None else recognised(relaxed, RELAXATION_ACCURACY * scale, fmpq(1, 100))
        yield from sorted({own for own in (self._minimum, simple) if own is not None and own < bound}, reverse=True)
        for share in RETREATS:
            weaker = short_decimal(best - share * scale, best - share * scale / 2)
            if weaker < min(bound, self.own_fit.slack) - reach:
                return
            yield weaker

    def neighbourhood(self, given: Sequence[Given], fit: Remainder) -> Neighbourhood:
        error = self.error(fit)
        rooms = [float(own.room[own.room > 0].min(initial=np.inf)) for own in given if own.room is not None]
        return Neighbourhood(given, error, min([max(error, SHORT_STEP * self.size), *rooms]) / 4, self.clock)

    def multipliers(self, fit: Remainder) -> dict[str, Poly]:
        """The guesses with the fit's corrections, shortened to the digits that the error leaves meaningful."""
        error, zero = exact(self.error(fit)), Poly({})
        found = {}
        for name, equation in self._equations.items():
            correction = fit.multipliers.get(name, zero)
            if error and correction:
                step = power_of_two(exponent(error / max(map(abs, equation.poly.terms.values()))) - 4)
                correction = Poly({m: on_grid(c, step) for m, c in correction.terms.items()})
            found[name] = self._guesses.get(name, zero) + correction
        return found

    def error(self, fit: Remainder) -> float:
        """How far the matrices are from a solution."""
        misfit = to_float(max(map(abs, fit.error.terms.values()), default=ZERO))
        return max(misfit, self._negativity if self._negativity > VISIBLE_EIGENVALUE * self.size else 0.0)

    @cached_property
    def _negativity(self) -> float:
        return -min((float(np.linalg.eigvalsh(floats(own.gram))[0]) for own in self.given), default=0.0)

    @cached_property
    def _minimisers(self) -> list[Minimiser]:
        """The lowest first. None are sought where a basis has variables of its own."""
        if not self._variables or self._variables != set(self.system.variables):
            return []
        search = Multistart(NonlinearProgram(self.system, self.clock))
        search.descend(search.random_starts(STARTS), STALL_LIMIT)
        if len(search.lowest()) > 2:
            search.consider_lattice()
        return sorted(
            (Minimiser(search.program, point) for point in search.lowest()[:MOST_MINIMISERS]), key=lambda m: m.value
        )

    @cached_property
    def _minimum(self) -> fmpq | None:
        """The least value seen, if it appears to be rational."""
        return min((m.rational_value for m in self._minimisers if m.rational_value is not None), default=None)

    def _coordinates(self, touching: Sequence[Minimiser]) -> Coordinates:
        """Axes along the zeros at infinity, and the origin at the coordinates that the minimisers share."""
        axes = Coordinates() if self.system.generators else along_leading_factors(self.system.objective)
        if touching and all(m.rational is None for m in touching):
            return axes
        points = [axes.locate(m.approximate) for m in touching or self._minimisers]
        grid = power_of_two(-CENTRE_BITS)
        shared = {
            name: value if value.height_bits() <= 2 * CENTRE_BITS else on_grid(value, grid)
            for name, value in (points[0] if points else {}).items()
            if all(abs(point[name] - value) <= grid * abs(value) for point in points)
        }
        return axes.centred(shared)

    def _relaxed(self) -> fmpq | None:
        """The floating value of the best bound on these bases."""
        level = self.own_fit.slack
        program = _Attempt(self, level, level, self._coordinates([])).program()
        program = program._replace(ideals=(CONSTANT, *program.ideals))
        relaxed = greatest_constant(Equations(program).without_forced_zeros(), None, self.clock)
        return None if relaxed is None else level + exact(relaxed.value)


class _Attempt:
    """The proofs of one level in one choice of coordinates, written out as proofs of a bound that is no higher."""

    def __init__(self, repair: Repair, level: fmpq, bound: fmpq, coordinates: Coordinates) -> None:
        self.repair, self.level, self.bound, self.coordinates = repair, level, bound, coordinates
        self.fit = repair.fit(level)
        self.multipliers = repair.multipliers(self.fit)
        self.given = [own._replace(block=self._moved(own.block)) for own in repair.given]
        self.slack = Given(SLACK, fmpq_mat([[self.fit.slack]]))

    def _moved(self, block: Block) -> Block:
        forward = self.coordinates.forward
        return Block(block.times, substituted(block.matrix, forward), substituted(block.basis, forward))

    def program(self) -> Program:
        repair, forward = self.repair, self.coordinates.forward
        known = Poly.sum(ideal.poly * self.multipliers[ideal.name] for ideal in repair.ideals)
        return Program(
            (repair.system.objective - self.level - known).substitute(forward),
            tuple(in_echelon_form(own.block) for own in self.given),
            tuple(ideal._replace(poly=ideal.poly.substitute(forward)) for ideal in repair.ideals),
            typical_sizes(repair.system.substitute(forward)),
        )

    def as_given(self) -> Iterator[Repaired]:
        """On the given bases and in their scale, where a short move is short in the entries too."""
        has_slack = to_float(self.fit.slack) > self.repair.error(self.fit)
        given = [*self.given, self.slack] if has_slack else self.given
        program = self.program()._replace(blocks=tuple(own.block for own in given), sizes={})
        yield from map(self._written, self.repair.neighbourhood(given, self.fit).by_projection(program))

    def through(self, touching: Sequence[Minimiser], is_loose: bool) -> Iterator[Repaired]:
        """On the face of the minimisers at which the level is attained, with the slack as one more block."""
        program = self.program()
        program = Equations(program.with_blocks([*program.blocks, SLACK])).without_forced_zeros().program
        if touching:
            program = through_zeros(program, zeros_for(program, touching, self.coordinates), self.repair.clock)
        near = self.repair.neighbourhood([*self.given, self.slack], self.fit)
        yield from map(self._written, near.by_projection(program))
        yield from map(self._written, near.by_solving(program, is_loose))

    def _written(self, found: Exact) -> Repaired:
        backward = self.coordinates.backward
        terms = [term_json(term, backward) for term in found.terms]
        terms = [term | {"times": [name for name in term["times"] if not name.startswith(LABEL)]} for term in terms]
        if self.level > self.bound:
            terms.append(constant_term(self.level - self.bound))
        multipliers = {
            name: known + found.ideal.get(name, Poly({})).substitute(backward)
            for name, known in self.multipliers.items()
        }
        identity: Json = {"bound": str(self.bound), "terms": terms}
        if any(multipliers.values()):
            identity["ideal"] = {name: str(multiplier) for name, multiplier in multipliers.items() if multiplier}
        return Repaired(identity, [own.moves(found) for own in self.given], multipliers)
