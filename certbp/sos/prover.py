"""Identities for one polynomial system: the templates to try, their values, and the attempts to prove a bound."""

import logging
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple, TypeVar

from flint import fmpq

from ..conic.faces import Zero, along_ray, lattice_bits, through_zeros
from ..conic.model import Equations, Ideal, Program
from ..conic.orthant import Orthant, orthant_of
from ..conic.precise import PreciseValue
from ..conic.rounding.grid import Exact
from ..conic.rounding.precise import Precision, is_affordable, precise_value, solve_precisely
from ..conic.rounding.rounder import Rounder
from ..conic.rounding.univariate import is_plain_univariate
from ..conic.sdp import greatest_constant
from ..conic.solvers import SolverChoice, predicted_seconds
from ..conic.templates import LEVEL, Shape, Template, is_form
from ..exact.rationals import exponent, recognised, to_float
from ..exact.systems import Coordinates, Elimination, System
from ..kernel.errors import LimitError
from ..kernel.fields import Json
from ..kernel.lifting import scalar
from ..kernel.polynomial import ONE, Poly
from ..nlp.local_solver import LARGEST_DENSE
from ..nlp.located import CHANCE
from ..nlp.minimiser import DIGITS, Minimiser, Point
from ..nlp.multistart import Multistart
from ..nlp.rounding import rational_points
from ..supervision.clock import Clock
from ..supervision.steps import run_step
from .identities import Identity, LeftSide, identity_json, own_identity, without_multiplier
from .minima import Minima, all_lowest
from .views import DOUBLES_FAIL, DOUBLES_MAY_FAIL, View, Views, precision_for

log = logging.getLogger("certbp")
Result = TypeVar("Result")

SPARE_DIGITS = 12  # of a point, beyond the gap's: the objective may be steep there
DESCENT_ERROR = fmpq(1, 1000)  # relative: how far below the minimum a descent may end, outside the constraints
NEGLIGIBLE = fmpq(1, 100)  # of the gap
MOST_SPHERE_TERMS = 2000  # of a form; with more, seeking its zeros costs more than a solve
MOST_RAYS = 12  # zeros of a form whose Newton polytopes are used; each costs a system of equations
QUICK_SOLVE = 0.5  # predicted seconds, up to which the templates for an orthant go before all others


class Settings(NamedTuple):
    clock: Clock
    solver: SolverChoice = None
    degree: int | None = None
    kappa: fmpq | None = None
    plain: bool = False  # only the identity as the paper prints it
    simplify: bool = True
    pairs_opposites: bool = True  # whether opposite inequalities may be solved, at the price of a higher degree
    gap: fmpq = fmpq(1, 10**6)  # which sets the precision of minimisers and points

    @property
    def digits(self) -> int:
        return max(DIGITS, SPARE_DIGITS - math.floor(exponent(self.gap) * math.log10(2)))

    @property
    def is_form_free(self) -> bool:
        """Whether the identity may have any shape."""
        return not self.plain and self.degree is None


class Prover:
    def __init__(self, system: System, settings: Settings) -> None:
        self.original, self.settings, self.clock = system, settings, settings.clock
        self.elimination = Elimination(system, settings.pairs_opposites and settings.is_form_free)
        self.system = self.elimination.system
        self.notes: list[str] = []
        self._views = Views(self.system)
        self._sought: Minima | None = None
        self._ceilings: dict[Template, fmpq] = {}
        self._failed_on_orthant: set[Template] = set()  # there the program is the same for every bound

    @property
    def _minima(self) -> Minima:
        """Made on first use: an attempt at a given bound may do without."""
        if self._sought is None:
            self._sought = Minima(self.system, self.clock, self.settings.digits)
        return self._sought

    @property
    def local(self) -> Multistart:
        return self._minima.search

    @property
    def offset(self) -> fmpq:
        """The constant that floating values leave out, since it may dwarf the rest."""
        return self.system.objective.constant

    def adopt(self, point: Mapping[str, fmpq]) -> None:
        """Take a feasible point as a minimiser."""
        self._minima.adopt(point)

    @property
    def is_explored(self) -> bool:
        """Whether descents from random starts are worth making, or something has been found without them."""
        return len(self.local.variables) <= LARGEST_DENSE or bool(self.local.found)

    def explore(self, starts: int = 30) -> None:
        if self.is_explored:
            self._minima.explore(starts)

    def minimisers(self) -> list[Minimiser]:
        """Those found so far that tie for the lowest value, the lowest first."""
        return self._minima.lowest()

    def points(self, minimiser: Minimiser) -> Iterator[Point]:
        """Exactly feasible points of the original system, beside the minimiser."""
        return map(self.expand, rational_points(minimiser))

    def expand(self, point: Point) -> Point:
        return self.elimination.expand(point, self.original.variables)

    def hierarchy(self) -> Iterator[Shape]:
        """The templates that fit in memory, cheapest first."""
        memory, is_noted = _memory(), False
        for shape in self._shapes():
            if shape.memory <= memory:
                yield shape
            elif not is_noted:
                is_noted = True
                self._note(
                    f"The relaxation of degree {shape.template.degree} was not tried. It has a block of order "
                    f"{shape.order}, and needs about {shape.memory / 1e9:,.0f} GB of memory, of {memory / 1e9:.0f} GB."
                )

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _shapes(self) -> Iterator[Shape]:
        """Those for a form on an orthant go before the others that cost as much."""
        settings = self.settings
        templates = self._views.uncentred.templates
        general = templates.hierarchy(settings.degree, settings.plain, settings.kappa is not None)
        if len(self.system.generators) > len(templates.variables):  # the set is no mere orthant
            yield from islice(general, 1)
        special = list(self._orthant.shapes()) if self._orthant else []
        for shape in general:
            while special and special[0].seconds <= max(shape.seconds, QUICK_SOLVE) and self._may_be_least_at_apex:
                yield special.pop(0)
            yield shape
        if self._may_be_least_at_apex:
            yield from special

    @cached_property
    def _orthant(self) -> Orthant | None:
        return orthant_of(self.system) if self.settings.is_form_free and self.settings.kappa is None else None

    @property
    def _may_be_least_at_apex(self) -> bool:
        return self._orthant is not None and not self._is_refuted(self._orthant.apex_value)

    def _known_minimisers(self) -> list[Minimiser]:
        return self.minimisers() if self._sought else []

    def _is_refuted(self, bound: fmpq) -> bool:
        """Whether a descent has ended too far below the bound for that to be its own error."""
        known = self._known_minimisers()
        return bool(known) and known[0].value < bound - (1 + abs(bound - self.offset)) * DESCENT_ERROR

    def _program(self, view: View, template: Template, bound: fmpq | None, sizes: Mapping[str, float]) -> Program:
        objective = view.system.objective
        target = Poly.of(-1) if bound is None else objective - bound
        level = -target if self.settings.kappa is None else -objective + self.settings.kappa
        if template.multiplier:
            target *= Poly.sum(square**2 for square in _norm_squares(target, template.multiplier))
        if template.power:
            target = -(target ** _power(template, objective))
        return view.templates.program(template, target, level)._replace(sizes=sizes)

    def _guarded(self, template: Template, step: Callable[[], Result]) -> Result | None:
        """A lack of memory, which is noted, costs only this step. So does a number too large for floats or a limit."""
        try:
            return run_step(f"The relaxation of degree {template.degree}", step, self.clock, heavy=False)
        except (OverflowError, LimitError) as error:
            log.debug("%s was given up: %s", template, error)
            return None
        finally:
            for setback in self.clock.setbacks:
                self._note(setback)

    def relax(self, template: Template) -> float | None:
        """The floating value of the template's relaxation, less `offset`. Its moments start further descents."""
        return self._guarded(template, partial(self._relax, template)) if self._has_value(template) else None

    def ceiling(self, template: Template) -> fmpq | None:
        """The value of the template's relaxation to well within the gap, if it is small enough for that. Unproved."""
        found = self._guarded(template, partial(self._relax_precisely, template)) if self._has_value(template) else None
        if found is None:
            return None
        self._ceilings[template] = _tidied(found.value + self.offset, found.error)
        return self._ceilings[template]

    def _has_value(self, template: Template) -> bool:
        """In the other templates the bound multiplies an unknown, or is fixed."""
        has_free_level = template.level and self.settings.kappa is None
        return not (template.multiplier or template.orthant or has_free_level)

    def _relax(self, template: Template) -> float | None:
        view, zoom = self._views.uncentred, self._minima.zoom
        has_own_coordinates = not view.coordinates.forward  # so that moments are those of the variables
        if zoom and (found := self._relax_precisely(template)):
            if has_own_coordinates:
                zoom.follow_moments(found.moments)
            return value if math.isfinite(value := to_float(found.value)) else None
        program = _with_constant(self._program(view, template, self.offset, view.sizes))
        relaxed = greatest_constant(Equations(program).without_forced_zeros(), self.settings.solver, self.clock)
        log.debug("%s relaxes to %s", template, relaxed and relaxed.value + to_float(self.offset))
        if relaxed is None:
            return None
        if has_own_coordinates:
            self._minima.follow_moments(relaxed.moments)
        return relaxed.value

    def _relax_precisely(self, template: Template) -> PreciseValue | None:
        view, known = self._views.uncentred, self._known_minimisers()
        program = _with_constant(self._program(view, template, self.offset, view.axis_sizes))
        tolerance = self._tolerance(known[0].value if known else ONE)
        difficulty = max(view.difficulty(template, tolerance), DOUBLES_MAY_FAIL)
        precision = self._precision(difficulty)
        found = precision and precise_value(program, precision, self.clock)
        return found if found and found.error <= self._tolerance(found.value + self.offset) * NEGLIGIBLE else None

    def _tolerance(self, value: fmpq) -> fmpq:
        return (self.settings.gap or fmpq(1, 10**DIGITS)) * max(abs(value), ONE)

    def _precision(self, difficulty: float) -> Precision | None:
        """A solver that the user has named is the only one to be used."""
        return None if self.settings.solver else precision_for(difficulty)

    def attempt(self, template: Template, bound: fmpq | None, solves: int = 8) -> Json | None:
        """What `identity` finds, as a certificate holds it."""
        found = self.identity(template, bound, solves)
        return None if found is None else self._guarded(template, partial(identity_json, found))

    def identity(self, template: Template, bound: fmpq | None, solves: int = 8) -> Identity | None:
        """An identity of this shape for objective >= bound, or for emptiness if the bound is None.

        On an orthant it may prove more than was asked. With `solves` at 1 it is only a quick look, in doubles.
        """
        if not self._can_state(template, bound):
            return None
        attempt = self._attempt_on_orthant if template.orthant else self._attempt
        return self._guarded(template, partial(attempt, template, bound, solves))

    def _can_state(self, template: Template, bound: fmpq | None) -> bool:
        if bound is None:
            return not (template.level or template.multiplier or template.orthant)
        return self.settings.kappa is None or bound <= self.settings.kappa

    def _attempt(self, template: Template, bound: fmpq | None, solves: int) -> Identity | None:
        if bound is not None and self._is_refuted(bound):
            return None
        known = [] if bound is None else self._limiting_minimisers(template)
        zeros = [m for m in known if m.rational_value == bound]
        log.debug("%s at %s with %d zeros", template, bound, len(zeros))
        # A centre that only comes close to irrational zeros would lengthen the relations that vanish at them.
        are_zeros_irrational = bool(zeros) and all(m.rational is None for m in zeros)
        anchors = [] if are_zeros_irrational else zeros or known
        if zeros and template.multiplier:
            zeros = zeros + [m for m in self._on_sphere if m.rational_value == bound]
        is_interior = bool(known) and not zeros

        def program_in(view: View, sizes: Mapping[str, float]) -> Program:
            return _through(self._program(view, template, bound, sizes), zeros, view.coordinates, self.clock)

        if is_interior and (identity := self._by_roots(template, bound)):
            return identity
        view = self._views.centred(anchors)
        room = self._room(template, bound, known[0] if is_interior else None)
        difficulty = view.difficulty(template, room) if room > 0 and solves > 1 else 0
        precision, is_hard = self._precision(difficulty), difficulty >= DOUBLES_FAIL
        if is_hard and is_interior:
            near = self._views.closely_centred(anchors, difficulty)
            program = program_in(near, near.axis_sizes)
        else:
            near, program = view, program_in(view, view.sizes)
        if is_hard and precision and is_affordable(program, precision):
            solves = 1
        rounder = Rounder(self.settings.solver, self.clock, solves)
        found, is_open = rounder.outcome(program, is_interior, self.settings.simplify)
        if found is not None:
            return self._restated(found, near, template, bound)
        if precision is None or not is_open:
            return None
        found = solve_precisely(program_in(view, view.axis_sizes), precision, self.clock)
        return None if found is None else self._restated(found, view, template, bound)

    def _by_roots(self, template: Template, bound: fmpq | None) -> Identity | None:
        """In one variable at a degree where a solve is slow. Moving the origin would only cluster the roots."""
        is_slow = predicted_seconds(template.degree // 2 + 1) > QUICK_SOLVE
        if not is_slow or self.system.generators or len(self.system.variables) != 1:
            return None
        view = self._views.uncentred
        program = self._program(view, template, bound, view.axis_sizes)
        precision = self._precision(view.difficulty(template, self._room(template, bound, self.minimisers()[0])))
        found = precision and is_plain_univariate(program) and solve_precisely(program, precision, self.clock)
        return self._restated(found, view, template, bound) if found else None

    def _limiting_minimisers(self, template: Template) -> list[Minimiser]:
        """None if the template is known to stop short of them, as on the way to an infimum that is not attained."""
        known, ceiling = self._known_minimisers(), self._ceilings.get(template)
        stops_short = bool(known) and ceiling is not None and ceiling < known[0].value - self._tolerance(ceiling)
        return [] if stops_short else known

    def _room(self, template: Template, bound: fmpq | None, lowest: Minimiser | None) -> fmpq:
        """How far the bound lies below the best one. At a zero, or with nothing known, a guess at the next dip's."""
        if bound is None:
            return ONE
        if lowest is not None:
            return lowest.value - bound
        return self._ceilings.get(template, bound) - bound or max(abs(bound), ONE)

    @cached_property
    def _on_sphere(self) -> list[Minimiser]:
        """A form's zeros are lines through the origin, and every descent would end at the origin itself."""
        form = self.system.objective - self.offset
        if self.system.generators or not is_form(form) or len(form.terms) > MOST_SPHERE_TERMS:
            return []
        sphere = Poly.sum(Poly.variable(name) ** 2 for name in self.system.variables) - 1
        return all_lowest(System(self.system.objective, (scalar("", sphere, "", is_equality=True),)), self.clock)

    @cached_property
    def _on_simplex(self) -> list[Minimiser]:
        return all_lowest(self._orthant.simplex, self.clock) if self._orthant else []

    def _attempt_on_orthant(self, template: Template, bound: fmpq | None, solves: int) -> Identity | None:
        """Below the apex's value there is nothing else to prove: a form that is negative anywhere is unbounded."""
        orthant = self._orthant
        if orthant is None or bound is None or bound > orthant.apex_value or template in self._failed_on_orthant:
            return None
        if any(m.rational_value is not None and m.rational_value < 0 for m in self._on_simplex):
            return None
        zeros = [m for m in self._on_simplex if m.rational_value == 0]
        log.debug("%s with %d zeros", template, len(zeros))
        whole = orthant.program(template)
        program = _through(whole, zeros, Coordinates(), self.clock)
        for ray in islice(filter(None, (m.rational for m in zeros)), MOST_RAYS):
            self.clock.poll()
            program = along_ray(whole, program, ray)
        found, is_open = Rounder(self.settings.solver, self.clock, solves).outcome(program, False, False)
        if is_open and solves > 1 and (precision := self._precision(DOUBLES_FAIL)):
            found = solve_precisely(program, precision, self.clock)
        if found is None:
            if solves > 1:
                self._failed_on_orthant.add(template)
            return None
        found, side = without_multiplier(found, orthant, template.multiplier)
        return own_identity(found, side, orthant.coordinates.backward, self.original, self.elimination)

    def _restated(self, found: Exact, view: View, template: Template, bound: fmpq | None) -> Identity:
        side = LeftSide(bound, power=_power(template, self.system.objective) if template.power else 0)
        uses_level = self.settings.plain or any(LEVEL in term.block.times for term in found.terms)
        if bound is not None and template.multiplier:
            side = side._replace(denominator=_norm_squares(view.system.objective - bound, template.multiplier))
        elif bound is not None and uses_level:
            side = side._replace(kappa=bound if self.settings.kappa is None else self.settings.kappa)
        return own_identity(found, side, view.coordinates.backward, self.original, self.elimination)


def zeros_for(program: Program, minimisers: Sequence[Minimiser], coordinates: Coordinates) -> list[Zero]:
    """The minimisers, each exact or as precise as the program's blocks need."""
    bits = 2 * lattice_bits(program)
    zeros = []
    for minimiser in minimisers:
        if minimiser.rational is not None:
            zeros.append(Zero(coordinates.locate(minimiser.rational)))
        elif precise := minimiser.refined(bits):
            zeros.append(Zero(coordinates.locate(precise), bits))
    return zeros


def _through(program: Program, zeros: Sequence[Minimiser], coordinates: Coordinates, clock: Clock) -> Program:
    if not zeros:
        return program
    program = Equations(program).without_forced_zeros().program
    return through_zeros(program, zeros_for(program, zeros, coordinates), clock)


def _with_constant(program: Program) -> Program:
    """With a first free unknown that is taken from the target."""
    return program._replace(ideals=(Ideal("", Poly.of(1), ((),)), *program.ideals))


def _tidied(value: fmpq, error: fmpq) -> fmpq:
    """A simple fraction if the value appears to be one."""
    simple = recognised(value, 4 * error, CHANCE)
    return value if simple is None else simple


def _power(template: Template, objective: Poly) -> int:
    return 2 * max(template.degree // (2 * max(objective.degree, 1)), 1)


def _norm_squares(target: Poly, power: int) -> list[Poly]:
    """The monomials whose squares sum to the fixed denominator: of one degree if the target is a form."""
    variables = [Poly.variable(name) for name in sorted(target.variables)]
    if target and not is_form(target):
        variables.append(Poly.of(1))
    return [Poly({monomial: ONE}) for monomial in (Poly.sum(variables) ** power).terms]


def _memory() -> float:
    """The bytes that this process may use."""
    try:
        import resource  # not on Windows

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (ImportError, ValueError):
        return 8e9
    return float(physical if cap == resource.RLIM_INFINITY else min(cap, physical))
