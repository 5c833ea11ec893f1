"""The linear program of one box: warm-started from its parent's, and grown by the rows that its solution breaks."""

import math
from collections.abc import Sequence, Set
from enum import Enum
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.rationals import to_float
from ...kernel.lifting import Generator
from ...kernel.polynomial import Monomial, Poly
from ...supervision.clock import Clock
from ..highs import Basis, Options, Solver, Status
from ..model import FloatProgram
from .boxes import Box
from .columns import Columns, Expansions, Limits
from .cuts import Cut, Matrices, cut_rows
from .products import OBJECTIVE, Products, Rows
from .safe_bound import FLOAT_ERROR, Sum, Terms
from .tangents import Tangent, Tangents, convex_groups, group_monomials, tangent_rows

TOLERANCE = 1e-9  # the solver's, on rows that are scaled to a largest coefficient of 1
LEAST_VIOLATION = 1e-7  # of a row that is worth adding
LARGEST_CONSTANT = 1e6  # of a scaled row
NEGLIGIBLE_WEIGHT = 1e-12  # relative to the largest
BROKEN_STRAIN = 0.5  # for the most broken row, beside multipliers that are scaled to a cost of 1
SPARE_ROWS = 30  # slack rows are dropped once they outnumber the binding ones by this many
MOST_PIVOTS = 20_000
# Predicted seconds, as measured on one machine. They share out the effort, so that runs do not depend on timing.
RUN_WORK, ENTRY_WORK, PIVOT_WORK = 3e-4, 1e-7, 1e-8
SETUP_WORK, EXACT_TERM_WORK = 6e-4, 3e-6
_OPTIONS = Options(TOLERANCE, is_scaled=True, most_pivots=MOST_PIVOTS)


Extra = Tangent | Cut


class Start(NamedTuple):
    """What a smaller box inherits."""

    rows: np.ndarray  # in the solver's order: a product's number, or -1 for the next of the extras
    extras: Sequence[Extra]
    basis: Basis | None = None
    cuts_seen: int = 0  # later cuts are new, and so go in at once


class Outcome(Enum):
    SOLVED = "solved"
    EMPTY = "empty"
    UNBOUNDED = "unbounded"
    FAILED = "failed"


class Relaxed(NamedTuple):
    """The system that is relaxed."""

    objective: Poly
    goal_names: Sequence[str]  # the generators whose sum is a level less the objective
    generators: Sequence[Generator]  # of order 1, but for the ranges
    matrices: Sequence[Generator]
    variables: Sequence[str]
    integers: Set[str]
    spare: Sequence[Monomial] = ()  # further columns, for cuts to come
    tight: Sequence[Poly] = ()  # the rows that a split may make equations


class Relaxation:
    """What the programs of all boxes share. Only the program that was made last can be solved."""

    def __init__(self, system: Relaxed) -> None:
        objective, goal_names, generators, matrices, variables, integers, spare, tight = system
        polys = [objective, *(g.poly for g in generators)]
        entries = [entry for g in matrices for line in g.matrix for entry in line]
        groups = convex_groups(objective, generators, tight, integers)
        self.objective, self.generators = objective, generators
        monomials = [m for poly in (*polys, *entries) for m in poly.terms]
        self.columns = Columns(variables, [*monomials, *group_monomials(groups), *spare])
        self.matrices = Matrices(matrices, self.columns)
        # The first row is the goal, which is a level less the objective.
        self.expansions = Expansions(self.columns, [-objective, *polys[1:]])
        self.products = Products(self.columns, self.expansions, goal_names, generators, integers)
        self.tangents = Tangents(groups, self.columns, integers)
        self._solver: Solver | None = None

    def solver(self, clock: Clock) -> Solver:
        if self._solver is None or self._solver.clock is not clock:
            self._solver = Solver(None, clock, _OPTIONS)
        return self._solver

    def first_start(self) -> Start:
        return Start(np.arange(self.products.intersection_cuts.stop), ())


class Program:
    """Its first row is the goal: `level` less the objective. That row binds only once `impose_goal` is called."""

    def __init__(
        self,
        relaxation: Relaxation,
        box: Box,
        are_equations: np.ndarray,
        start: Start,
        level: fmpq,
        clock: Clock,
        cuts: Sequence[Cut],
        is_precise: bool = False,
    ) -> None:
        """`are_equations` has an entry for each polynomial, and a last one that is False. `cuts` hold on the box."""
        self.cuts, self.is_precise = cuts, is_precise
        self.relaxation, self.box, self.are_equations, self.clock = relaxation, box, are_equations, clock
        self.solver, self.products = relaxation.solver(clock), relaxation.products
        self.limits = relaxation.columns.limits(box)
        clock.work += SETUP_WORK + is_precise * EXACT_TERM_WORK * relaxation.expansions.count_of_terms
        if is_precise:
            self.local = relaxation.expansions.exactly_on(box, level)
        else:
            self.local = relaxation.expansions.on(box)
            self.local.values[0] += to_float(level)
            self.local.sizes[0] += abs(to_float(level))
        self.units = self.products.units(box)
        self.varying, self.varying_norms = _scaled(self.products.varying_rows(self.local, box))
        self.numbers, self.extras = start.rows, list(start.extras)
        self.rows, self.norms = self._matrix(self.numbers, self.extras)
        self.has_goal = False
        self.point = self.duals = self.slacks = np.zeros(0)
        self._load(start.basis)
        if start.basis is None:
            first: list[Extra] = [*relaxation.tangents.bounding(box), *relaxation.matrices.first_cuts()]
            self._add(np.zeros(0, dtype=np.int64), first)
        self._add(np.zeros(0, dtype=np.int64), list(cuts[start.cuts_seen :]))

    def _matrix(self, numbers: np.ndarray, extras: Sequence[Extra]) -> tuple[Rows, np.ndarray]:
        first_constant = self.varying.count_of_rows
        kinds = (numbers >= first_constant).astype(int)  # varying and constant products, tangents, cuts
        kinds[numbers < 0] = [2 + isinstance(extra, Cut) for extra in extras]
        varying, constant = numbers[kinds == 0], numbers[kinds == 1] - first_constant
        rows = self.varying.chosen(varying).joined(self.products.constant_rows.chosen(constant))
        norms = [self.varying_norms[varying], np.ones(len(constant))]
        if tangents := [extra for extra in extras if isinstance(extra, Tangent)]:
            own, own_norms = _scaled(tangent_rows(tangents, self.box))
            rows, norms = rows.joined(own), [*norms, own_norms]
        if cuts := [extra for extra in extras if isinstance(extra, Cut)]:
            own, own_norms = _scaled(cut_rows(cuts, self.relaxation.columns, self.box, self.is_precise))
            rows, norms = rows.joined(own), [*norms, own_norms]
        if (np.diff(kinds) >= 0).all():
            return rows, np.concatenate(norms)
        order = np.argsort(np.argsort(kinds, kind="stable"))
        return rows.chosen(order), np.concatenate(norms)[order]

    def _sides(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        is_tangent = numbers < 0
        holds = is_tangent | ((self.units[numbers] != 0) & (self.has_goal | (numbers != OBJECTIVE)))
        is_equation = holds & ~is_tangent & self.are_equations[self.products.polys[numbers]]
        return np.where(holds, 0.0, -math.inf), np.where(is_equation, 0.0, math.inf)

    def _load(self, basis: Basis | None) -> None:
        rows, width = self.rows, len(self.limits.lower)
        goal = slice(1, rows.starts[1])  # without its constant
        self.cost = np.bincount(rows.columns[goal], -rows.values[goal], width).astype(float)
        self.cost_unit = np.abs(self.cost).max() or 1.0
        self.cost /= self.cost_unit
        self.solver.load(FloatProgram(self.cost, rows.matrix(width), self.limits, self._sides(self.numbers)), basis)

    def _add(self, numbers: np.ndarray, extras: Sequence[Extra]) -> None:
        numbers = np.concatenate([numbers, np.full(len(extras), -1)])
        if not len(numbers):
            return
        rows, norms = self._matrix(numbers, extras)
        self.solver.add_rows(rows.matrix(len(self.cost)), self._sides(numbers))
        self.numbers, self.norms = np.concatenate([self.numbers, numbers]), np.concatenate([self.norms, norms])
        self.rows, self.extras = self.rows.joined(rows), [*self.extras, *extras]

    def impose_goal(self) -> None:
        self.has_goal = True
        self.solver.set_row_sides(OBJECTIVE, 0.0, math.inf)

    def optimise_column(self, column: int, sign: int) -> None:
        """Minimise sign times the column from now on, in place of the objective."""
        self.cost = np.zeros(len(self.cost))
        self.cost[column] = sign
        self.solver.set_cost(self.cost)

    def solve(self) -> Outcome:
        """If it is solved or empty, `duals` holds the rows' multipliers."""
        solution = self.solver.solve()
        self.clock.work += RUN_WORK + len(self.rows.values) * (ENTRY_WORK + solution.pivots * PIVOT_WORK)
        if solution.status is Status.OPTIMAL:
            self.point, self.duals, self.slacks = solution.point, solution.row_duals, solution.row_values
            return Outcome.SOLVED
        if solution.status is Status.INFEASIBLE and (ray := self.solver.farkas_ray()) is not None:
            self.duals = ray
            return Outcome.EMPTY
        return Outcome.UNBOUNDED if solution.status is Status.UNBOUNDED else Outcome.FAILED

    @property
    def excess(self) -> float:
        """The objective less the level, at the solution."""
        return float(self.cost @ self.point * self.cost_unit - self.rows.values[0]) * self.norms[OBJECTIVE]

    def add_broken_rows(self) -> bool:
        """Whether there were any."""
        values = np.concatenate([rows.at(self.point) for rows in (self.varying, self.products.constant_rows)])
        violations = np.where(self.are_equations[self.products.polys], np.abs(values), -values) * (self.units != 0)
        violations[self.numbers[self.numbers >= 0]] = 0
        broken = np.flatnonzero(violations > LEAST_VIOLATION)
        most = len(self.cost)  # no more can bind at once
        if len(broken) > most:
            broken = np.sort(broken[np.argsort(-violations[broken], kind="stable")[:most]])
        relaxation = self.relaxation
        extras: list[Extra] = [
            *relaxation.tangents.violated(self.point, self.box),
            *relaxation.matrices.violated(self.point, self.box),
        ]
        extras += self._broken_cuts()
        self._add(broken, extras)
        return bool(len(broken) or extras)

    def _broken_cuts(self) -> list[Cut]:
        present = set(map(id, self.extras))
        absent = [cut for cut in self.cuts if id(cut) not in present]
        if not absent:
            return []
        values = _scaled(cut_rows(absent, self.relaxation.columns, self.box, self.is_precise))[0].at(self.point)
        return [cut for cut, value in zip(absent, values.tolist(), strict=True) if value < -TOLERANCE]

    def add_all_products(self) -> bool:
        """For a program that is unbounded, and so has no solution to show which rows it lacks."""
        is_missing = (self.units != 0) & ~self.products.is_triangle
        is_missing[self.numbers[self.numbers >= 0]] = False
        self._add(np.flatnonzero(is_missing), [])
        return bool(is_missing.any())

    def start(self) -> Start:
        """For smaller boxes. This ends the program's use, as it may drop rows that are far from binding."""
        count = len(self.slacks)
        is_spare = np.zeros(len(self.numbers), dtype=bool)
        is_spare[:count] = (self.slacks > LEAST_VIOLATION) | np.isinf(self._sides(self.numbers[:count])[0])
        is_spare[: self.products.intersection_cuts.stop] = False
        if 2 * is_spare.sum() <= len(is_spare) + SPARE_ROWS:
            return Start(self.numbers, self.extras, self.solver.basis(), len(self.cuts))
        self.solver.delete_rows(np.flatnonzero(is_spare))
        kept = [t for t, spare in zip(self.extras, is_spare[self.numbers < 0].tolist(), strict=True) if not spare]
        return Start(self.numbers[~is_spare], kept, self.solver.basis(), len(self.cuts))

    def dual_sum(self, with_objective: bool) -> Sum:
        """Of the rows under `duals`. With the objective, the goal has the weight 1."""
        duals = np.zeros(len(self.numbers))
        duals[: len(self.duals)] = self.duals
        lower, upper = self._sides(self.numbers)
        duals = np.where(upper == 0, duals, np.maximum(duals, 0)) * (lower == 0)
        duals[np.abs(duals) < NEGLIGIBLE_WEIGHT * np.abs(duals).max()] = 0
        if with_objective:
            duals *= self.cost_unit * self.norms[OBJECTIVE]
            duals[OBJECTIVE] = self.norms[OBJECTIVE]
        used = np.flatnonzero(duals)
        used = used[np.argsort(self.numbers[used] < 0, kind="stable")]
        numbers = self.numbers[used]
        products, places = numbers[numbers >= 0], np.cumsum(self.numbers < 0)[used[numbers < 0]] - 1
        weights = duals[used] / (self.norms[used] * np.where(numbers < 0, 1.0, self.units[numbers]))
        terms = Terms(self.products, self.box, products, [self.extras[k] for k in places.tolist()], weights)
        return weighted_sum(terms, self.limits, self.rows.chosen(used), duals[used])

    def strains(self) -> np.ndarray:
        """For each column: how much the bound leans on it, or a row that the solution's true products break."""
        count = len(self.relaxation.generators) + 1
        are_cuts = [isinstance(extra, Cut) for extra in self.extras]
        own = np.concatenate([np.arange(count), np.flatnonzero(self.numbers < 0)[np.flatnonzero(are_cuts)]])
        own = own[own < len(self.duals)]
        rows, are_equations = self.rows.chosen(own), self.are_equations[np.where(own < count, own, -1)]
        true_values = rows.at(self.relaxation.columns.values(self.point[1 : self.relaxation.columns.count + 1]))
        broken = np.where(are_equations, np.abs(true_values), np.maximum(-true_values, 0))
        broken[OBJECTIVE] = 0
        weights = np.abs(self.duals[own]) + BROKEN_STRAIN * broken / (broken.max() or 1)
        np.add.at(weights, self.products.ellipsoids.numbers, np.abs(self.duals[self.products.intersection_cuts]))
        return np.abs(self.cost) + np.bincount(rows.columns, np.abs(rows.values) * rows.spread(weights), len(self.cost))


def weighted_sum(terms: Terms, limits: Limits, rows: Rows, multipliers: np.ndarray) -> Sum:
    width, by_entry = len(limits.lower), rows.spread(multipliers)
    values, sizes = rows.values * by_entry, rows.sizes * np.abs(by_entry)
    errors = FLOAT_ERROR * np.bincount(rows.columns, sizes, width)
    loads = np.bincount(rows.columns, np.abs(values), width) + errors / TOLERANCE
    if not np.isfinite(terms.weights).all():
        errors[0] = math.inf
    return Sum(terms, limits, np.bincount(rows.columns, values, width), loads, rows.sums(np.abs(values)), errors)


def _scaled(rows: Rows) -> tuple[Rows, np.ndarray]:
    """To a largest coefficient of 1; but less where the constant is large, or where rounding errors would show."""
    magnitudes = np.abs(rows.values) / np.where(rows.columns == 0, LARGEST_CONSTANT, 1.0)
    norms = np.maximum.reduceat(np.maximum(magnitudes, rows.sizes * (FLOAT_ERROR / TOLERANCE / 100)), rows.starts[:-1])
    norms[norms == 0] = 1.0
    by_entry = rows.spread(norms)
    return Rows(rows.starts, rows.columns, rows.values / by_entry, rows.sizes / by_entry), norms
