"""A tabu search over the integer variables, in floats. It steps one at a time, through infeasible points too."""

from collections.abc import Sequence, Set

import numpy as np

from ..exact.arrays import Floats
from ..exact.systems import System
from ..kernel.facts import narrowed
from ..kernel.lifting import Generator
from ..kernel.polynomial import Poly
from .floating import FloatPolys, normalised
from .model import NonlinearProgram

STEPS_PER_VARIABLE, MOST_STEPS = 8, 400  # without a gain, after which a walk ends
TENURE_SHARE = 0.35  # of the variables: for up to so many steps, and at least two, a step is not undone
STIFFEN, SOFTEN = 1.3, 0.9  # the price of a row that is broken, and of all rows when none is
ROUNDING = 1e-11  # relative to a row's terms
STEP_SECONDS, FACTOR_SECONDS = 8e-5, 6e-9  # predicted, as measured


class LatticeWalk:
    """A continuous variable that one row defines follows the integers. The other continuous ones stay put."""

    def __init__(self, program: NonlinearProgram) -> None:
        self.program, self.moving = program, np.flatnonzero(program.is_integer)
        integers = {program.variables[j] for j in self.moving.tolist()}
        objective, rows = _without_defined(program.system, integers)
        self.moves_all = objective.variables.union(*(g.poly.variables for g in rows)) <= integers
        rows = [g for g in rows if not g.poly.variables.isdisjoint(integers) and not narrowed({}, g)]
        self.is_equality = np.array([g.is_equality for g in rows], dtype=bool)
        polys = [objective - objective.constant, *(normalised(g.poly) for g in rows)]
        self.polys = FloatPolys(polys, program.variables)
        self._shifts = _Shifts(self.polys, program.is_integer)

    def walk(self, start: Floats, random: np.random.Generator) -> Floats:
        """The best point on the way: the lowest that is feasible, or else the one that misses the rows least."""
        program, point, count = self.program, start.copy(), len(self.moving)
        values, noise = self.polys.values(point), ROUNDING * self.polys.magnitudes(np.abs(point) + 1)
        typical = np.abs(self._shifts.changes(point)).max(axis=0).mean(axis=1) + noise + 1e-300
        prices = typical[0] / typical[1:]
        barred_until = np.zeros((2, count))  # a step up, and a step down
        best, best_point, step, last_gain = (np.inf, np.inf), start, 0, 0
        while step - last_gain < min(STEPS_PER_VARIABLE * count, MOST_STEPS):
            misses = self._misses(values[1:, None], noise[1:])[:, 0]
            if (rank := (float(misses @ (1 / typical[1:])), float(values[0]))) < (best[0], best[1] - noise[0]):
                best, best_point, last_gain = rank, point.copy(), step
            prices = prices * (np.where(misses > 0, STIFFEN, 1) if misses.any() else SOFTEN)
            after = values[:, None] + self._shifts.changes(point)
            penalties = prices @ self._misses(after[:, 1:], noise[1:])
            is_record = (penalties == 0) & (after[:, 0] < best[1] - noise[0])
            has_room = np.array([point < program.high, point > program.low])[:, self.moving]
            is_open = has_room & ((barred_until <= step) | is_record)
            merits = np.where(is_open, after[:, 0] + penalties + noise[0] * random.random((2, count)), np.inf)
            side, j = divmod(int(np.argmin(merits)), count)
            step += 1
            if np.isfinite(merits[side, j]):
                point[self.moving[j]] += (1, -1)[side]
                values = after[side, :, j]
                barred_until[1 - side, j] = step + 1 + random.integers(2 + int(TENURE_SHARE * count))
            program.clock.work += STEP_SECONDS + FACTOR_SECONDS * (self._shifts.others.size + 4 * after.size)
            program.clock.poll()
            if step > MOST_STEPS * STEPS_PER_VARIABLE:
                break  # the objective may fall without end
        return best_point

    def _misses(self, values: Floats, noise: Floats) -> Floats:
        """The rows run along the last axis but one."""
        return np.maximum(np.where(self.is_equality[:, None], np.abs(values), -values) - noise[:, None], 0)


class _Shifts:
    """What a step of 1 in one integer variable does to each polynomial."""

    def __init__(self, polys: FloatPolys, is_integer: np.ndarray) -> None:
        factors, self.shape = polys.factors, (polys.count, int(is_integer.sum()))
        is_first = np.append(is_integer, False)[factors]  # of the equal factors of a term, which are adjacent
        is_first[1:] &= factors[1:] != factors[:-1]
        places, terms = np.nonzero(is_first)
        self.variables = factors[places, terms]
        is_own = factors[:, terms] == self.variables
        self.powers, self.others = is_own.sum(axis=0), np.where(is_own, polys.size, factors[:, terms])
        self.coefficients, self.degree = polys.coefficients[terms], polys.degree
        self.cells = polys.owners[terms] * self.shape[1] + (np.cumsum(is_integer) - 1)[self.variables]

    def changes(self, point: Floats) -> Floats:
        """By the direction (up, then down), the polynomial and the variable."""
        cofactors = self.coefficients * np.append(point, 1.0)[self.others].prod(axis=0)
        here, up, down = (point + np.array([[0], [1], [-1]]))[:, :, None] ** np.arange(self.degree + 1)
        rises = ((there - here)[self.variables, self.powers] * cofactors for there in (up, down))
        sums = [np.bincount(self.cells, rise, self.shape[0] * self.shape[1]) for rise in rises]
        return np.reshape(sums, (2, *self.shape))


def _without_defined(system: System, integers: Set[str]) -> tuple[Poly, list[Generator]]:
    """With each continuous variable replaced that an equation gives, or that the objective presses onto its one row."""
    objective, rows = system.objective, [g for g in system.generators if len(g.matrix) == 1]
    polys = [objective, *(g.poly for g in rows)]
    in_products = {name for poly in polys for monomial in poly.terms if len(monomial) > 1 for name in monomial}
    for name in (name for name in system.variables if name not in integers and name not in in_products):
        if (row := _defining_row(name, objective, rows)) is not None:
            image = {name: Poly.variable(name) - row.poly * (1 / row.poly.coefficient(name))}
            objective = objective.substitute(image)
            rows = [g._replace(matrix=((g.poly.substitute(image),),)) for g in rows if g is not row]
    return objective, rows


def _defining_row(name: str, objective: Poly, rows: Sequence[Generator]) -> Generator | None:
    holding = [g for g in rows if g.poly.coefficient(name) and not narrowed({}, g)]
    if len(holding) == 1 and holding[0].poly.coefficient(name) * objective.coefficient(name) > 0:
        return holding[0]
    return next((g for g in holding if g.is_equality), None)
