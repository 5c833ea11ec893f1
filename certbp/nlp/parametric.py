"""The local minima of a small problem whose data vary, sought so widely that the lowest is likely to be global."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice, product

import numpy as np

from ..exact.arrays import Floats
from .local_solver import LocalSolver
from .model import FEASIBLE, Flags, NonlinearProgram
from .multistart import SAME_POINT, Multistart

SAMPLES, SAMPLES_PER_VARIABLE = 100, 60
STARTS, MOST_STARTS = 2, 7  # from the samples: these, and one more for each variable
APART = 0.3  # of the samples' spread: a start is this far from the earlier ones
MOST_REMEMBERED = 4
MOST_LATTICE_POINTS, MOST_MIXED_CHOICES = 4096, 27  # that are tried in one window of the integer variables
MOST_WINDOWS = 12  # each round the best point of the last
DISTANT = 1e6  # times a variable's size: stands in for an end that its range lacks
ROOT_FEASIBLE = 1e-11  # relative to a row's terms; roots are far more precise than a local solve
SLIGHT_CURVATURE = 1e-12  # relative


class ParametricMinima:
    """Only the `moving` variables are solved for. The others are data, which may differ from one call to the next."""

    def __init__(self, program: NonlinearProgram, moving: Flags, remembered: Iterable[Floats] = ()) -> None:
        self.program, self.moving = program, moving
        self.remembered = list(remembered)  # the latest minimisers, as starts
        self.low, self.high = program.box(DISTANT)
        self._whole, self._continuous = moving & program.is_integer, moving & ~program.is_integer
        self._random = np.random.default_rng(0)

    def at(self, data: Floats) -> list[Floats]:
        """Feasible points, the lowest first. The moving entries of `data` are a first guess."""
        program = self.program
        slop = FEASIBLE * program.reach(data)
        if ((data < program.low - slop) | (data > program.high + slop))[~self.moving].any():
            return []
        with np.errstate(all="ignore"):
            found = self._on_lattice(data) if self._whole.any() else self._continuous_minima(data, self.moving)
        found = self._distinct(found)
        self.remembered = self._distinct_moves(found[:2] + self.remembered)[:MOST_REMEMBERED]
        return found

    def has_diverged(self, point: Floats) -> bool:
        """Whether the point lies far out on a range that has no end, so that there may be no minimum."""
        return bool(self.program.is_beyond(point, DISTANT / 2)[self.moving].any())

    def _distinct(self, points: Iterable[Floats]) -> list[Floats]:
        return self._distinct_moves(sorted(points, key=self.program.value))

    def _distinct_moves(self, points: list[Floats]) -> list[Floats]:
        kept: list[Floats] = []
        for point in points:
            tolerance = SAME_POINT * self.program.reach(point)
            if all((np.abs(point - other) > tolerance)[self.moving].any() for other in kept):
                kept.append(point)
        return kept

    def _continuous_minima(self, data: Floats, moving: Flags, is_thorough: bool = True) -> list[Floats]:
        if moving.sum() == 1 and not self.program.matrices:
            return self._on_line(data, int(np.argmax(moving)))
        low, high = (np.where(moving, end, data) for end in (self.low, self.high))
        solver, starts = LocalSolver(self.program, (low, high)), self._starts(data, moving)
        ends = Multistart(self.program, solver).minima(starts if is_thorough else islice(starts, 1))
        feasible = (end for end in ends if solver.violation(end) <= FEASIBLE)
        return list(islice(feasible, 1) if is_thorough and self.is_convex(data, moving) else feasible)

    def _on_line(self, data: Floats, index: int) -> list[Floats]:
        """A minimum lies at an end of the range, where a row is zero, or where the objective is stationary."""
        program = self.program
        program.charge(2)
        objective = program.objective.in_one_variable(data, index)[0, ::-1]
        lines = [np.polyder(objective), *program.constraints.in_one_variable(data, index)[:, ::-1]]
        if not all(np.isfinite(line).all() for line in lines):
            return []
        low, high = self.low[index], self.high[index]
        places = np.concatenate([np.roots(line).real for line in lines])
        if not objective[:-1].any():  # any point will do, so take one near the origin
            places = np.append(places, 0)
        places = np.unique(np.clip(np.append(places, [low, high]), low, high))
        points = np.tile(data, (2 * len(places) - 1, 1))
        points[::2, index], points[1::2, index] = places, (places[1:] + places[:-1]) / 2
        values, misses = self._surveyed(points)
        values = np.pad(np.where(misses <= ROOT_FEASIBLE, values, np.inf), 1, constant_values=np.inf)
        is_least = np.isfinite(values[1:-1]) & (values[1:-1] <= np.minimum(values[:-2], values[2:]))
        return sorted(points[is_least], key=lambda point: abs(point[index]))

    def _surveyed(self, points: Floats) -> tuple[Floats, Floats]:
        """The objective at each point, and its greatest violation."""
        program = self.program
        program.charge(1 + len(points) / 100)
        slacks = program.constraints.table(points)[0] / (program.constraints.table(program.reach(points))[1] + 1e-300)
        misses = np.where(program.is_equality, np.abs(slacks), -slacks).max(axis=1, initial=0)
        return program.objective.table(points)[0][:, 0], misses

    def is_convex(self, data: Floats, moving: Flags) -> bool:
        program, cells = self.program, np.ix_(moving, moving)
        degrees = program.constraints.degrees(moving)
        if max(program.objective.degrees(moving)[0], degrees.max(initial=0)) > 2:
            return False
        if (program.is_equality & (degrees == 2)).any():
            return False
        curved = (i for i in np.flatnonzero(degrees == 2) if not program.rows[i].name.endswith(".norm"))
        hessians = [program.constraints.hessian(data, -1.0 * (np.arange(len(degrees)) == i)) for i in curved]
        hessians.append(program.objective.hessian(data, np.ones(1)))
        return all(
            np.isfinite(hessian).all()
            and np.linalg.eigvalsh(hessian[cells])[0] >= -SLIGHT_CURVATURE * np.abs(hessian).max()
            for hessian in hessians
        )

    @cached_property
    def _samples(self) -> Floats:
        count = SAMPLES + SAMPLES_PER_VARIABLE * min(int(self.moving.sum()), MOST_STARTS)
        return np.array([self.program.random_point(self._random) for _ in range(count)])

    def _starts(self, data: Floats, moving: Flags) -> Iterator[Floats]:
        """Earlier minimisers, and then low samples that lie apart. Those that miss the rows least come next."""
        taken = [np.where(moving, point, data) for point in self.remembered or [data]]
        yield from taken
        points = np.where(moving, self._samples, data)
        values, misses = self._surveyed(points)
        points = points[np.lexsort((values, misses))]
        hopeful = points[: max(int((misses <= 0).sum()), len(points) // 8)]
        spread = np.ptp(hopeful, axis=0) + 1e-300
        for _ in range(min(STARTS + int(moving.sum()), MOST_STARTS)):
            for start in taken:
                points = points[(np.abs(points - start) / spread).max(axis=1) > APART]
            if not len(points):
                return
            taken = [points[0]]
            yield points[0]

    def _on_lattice(self, data: Floats) -> list[Floats]:
        """All the whole points where they are few, and else those in windows round the continuous minima."""
        most = MOST_MIXED_CHOICES if self._continuous.any() else MOST_LATTICE_POINTS
        if np.log((self.high - self.low + 1)[self._whole].clip(1)).sum() <= np.log(most + 0.5):
            return self._completed(self._window(data, self.low, self.high))
        centres = self._distinct(self._continuous_minima(data, self.moving))[:2]
        centres += [np.where(self.moving, point, data) for point in self.remembered[:1]]
        found: list[Floats] = []
        for _ in range(MOST_WINDOWS):
            least = self.program.value(found[0]) if found else np.inf
            found += [point for centre in centres for point in self._completed(self._round_about(centre, most))]
            found.sort(key=self.program.value)
            if not found or self.program.value(found[0]) >= least:
                break
            centres = found[:1]
        return found

    def _round_about(self, centre: Floats, most: int) -> Floats:
        """A window of at most so many points, or else the steps in one variable and in two."""
        centre, count = np.where(self._whole, np.round(centre), centre), int(self._whole.sum())
        if reach := int((most ** (1 / count) - 1) / 2 + 1e-9):
            return self._window(centre, np.maximum(centre - reach, self.low), np.minimum(centre + reach, self.high))
        axes = np.eye(len(centre))[self._whole]
        steps = np.vstack([np.zeros_like(centre), axes, -axes])
        if len(steps) ** 2 <= most:
            steps = (steps[:, None] + steps).reshape(-1, len(centre))
        return np.unique(np.where(self._whole, np.clip(centre + steps, self.low, self.high), centre), axis=0)

    def _window(self, data: Floats, low: Floats, high: Floats) -> Floats:
        choices = list(product(*(np.arange(low[j], high[j] + 1) for j in np.flatnonzero(self._whole))))
        points = np.tile(data, (len(choices), 1))
        if choices:
            points[:, self._whole] = choices
        return points

    def _completed(self, points: Floats) -> list[Floats]:
        """The best few, once the continuous variables are solved for."""
        if self._continuous.any():
            return [end for point in points for end in self._continuous_minima(point, self._continuous, False)]
        values, misses = self._surveyed(points)
        is_feasible = misses <= ROOT_FEASIBLE
        points, values = points[is_feasible], values[is_feasible]
        is_tied = values <= values.min(initial=np.inf) + ROOT_FEASIBLE * np.abs(values)
        return list(points[np.argsort(values, kind="stable")[: min(int(is_tied.sum()) + 2, MOST_MIXED_CHOICES)]])
