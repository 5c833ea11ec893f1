"""Ways to look for a better point without a relaxation. They take turns, so that each gets its share of the time."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...exact.arrays import Floats
from ...nlp.lattice import LatticeWalk
from ...nlp.linearised import RUN_SECONDS, linearising_set, solve_linearised
from ...nlp.local_solver import LocalSolver
from ...nlp.model import FEASIBLE
from .explorer import NEARLY_WHOLE, Explorer

SHAKEN_SHARES = (0.05, 0.15, 0.4)  # of the variables, drawn anew
JOLTS = (0.03, 0.1, 0.3)  # of the way to a random point
LONGEST_RUN = 3  # of adjacent variables that are varied together
MOST_TANGENT_POINTS = 12
SHAKING_TURNS = 2  # to one of each other way: it finds the most
FRESH_STARTS = 3  # before a point is worth varying


class Roaming:
    def __init__(self, explorer: Explorer) -> None:
        self.explorer, self.program = explorer, explorer.program
        self.random = np.random.default_rng(explorer.context.worker_id)
        self._tangent_points: list[Floats] = []
        self._starts = 0
        self._spent: dict[Callable[[], None], float] = {self._restart: 0.0, self._shake: 0.0}
        if self.program.is_integer.any():
            self._spent[self._step_integers] = 0.0
            if not self._is_only_boxed:
                self._spent[self._dive] = 0.0
            if not explorer.context.model.follower_variables and not self._is_only_boxed:
                self._spent |= dict.fromkeys((self._solve_linear_part, self._solve_tangents), RUN_SECONDS)

    @cached_property
    def _lattice(self) -> LatticeWalk:
        return LatticeWalk(self.program)

    @property
    def _is_only_boxed(self) -> bool:
        """Whether the integers decide everything, and need only keep to their ranges."""
        return self._lattice.moves_all and not len(self._lattice.is_equality)

    def roam(self) -> None:
        clock = self.program.clock
        way = self._restart if self._starts < FRESH_STARTS else min(self._spent, key=self._spent.__getitem__)
        before = clock.work
        way()
        self._spent[way] += (clock.work - before) / (SHAKING_TURNS if way == self._shake else 1)

    def start_from(self, point: Floats, tight: int = 0) -> None:
        """`tight` holds follower's rows that may as well be tight."""
        program, explorer = self.program, self.explorer
        if program.is_integer.any():
            is_small = (program.high - program.low)[program.is_integer].max() <= 1
            if not (is_small and self._lattice.moves_all):
                point = explorer.relaxed(point, tight)
            point = explorer.rounded(point)
            if not self._lattice.moves_all and not explorer.complete(point).violation:
                return
            point = self._lattice.walk(point, self.random)
        explorer.complete(point)

    def _restart(self) -> None:
        self._starts += 1
        self.start_from(self.program.random_point(self.random))

    def _near_anchor(self) -> Floats:
        """The anchor with some variables drawn anew or exchanged, or with all of them moved a little."""
        drawn, random = self.program.random_point(self.random), self.random
        if self.explorer.anchor is None:
            return drawn
        best = self.explorer.anchor.point
        size, point = len(best), best.copy()
        # The variables of one object, such as its coordinates, tend to be declared together.
        length = min(int(random.integers(1, LONGEST_RUN + 1)), size)
        first, second = (slice(i, i + length) for i in random.integers(size - length + 1, size=2))
        match random.choice(["jolt", "draw some", "draw a run", "exchange runs"]):
            case "jolt":
                return best + (drawn - best) * random.choice(JOLTS)
            case "draw some":
                is_drawn = random.random(size) < random.choice(SHAKEN_SHARES)
                is_drawn[random.integers(size)] = True
                return np.where(is_drawn, drawn, best)
            case "draw a run":
                point[first] = drawn[first]
            case _:
                point[first], point[second] = best[second], best[first]
        return np.clip(point, self.program.low, self.program.high)

    def _dive(self) -> None:
        """Fix the integers a few at a time, and let the rest adjust. Where one side fails, the other is tried."""
        program, face = self.program, self.explorer.face(0)
        point = face.minimise(program.random_point(self.random))
        while face.violation(point) <= FEASIBLE and (is_open := program.is_integer & face.moving).any():
            distances = np.abs(point - np.round(point)) * is_open
            if distances.max() <= NEARLY_WHOLE:
                break
            j = np.argmax((distances > NEARLY_WHOLE) * self.random.random(len(point)) * np.abs(point).clip(0.1, 1))
            sides = [np.floor(point[j]), np.ceil(point[j])]
            for side in sides if self.random.random() > point[j] - sides[0] else sides[::-1]:
                low, high = face.low.copy(), face.high.copy()
                low[j] = high[j] = side
                smaller = LocalSolver(program, (low, high), face.tight)
                if smaller.violation(end := smaller.minimise(point)) <= FEASIBLE:
                    break
            face, point = smaller, end
        self.explorer.complete(self.explorer.rounded(point))

    def _shake(self) -> None:
        point = self.explorer.rounded(self._near_anchor())
        if self.program.is_integer.any() and self._lattice.moves_all:
            point = self._lattice.walk(point, self.random)
        self.explorer.complete(point, is_fresh=False)

    def _step_integers(self) -> None:
        """Move one or two integers of the anchor by 1, and solve for the rest."""
        program, anchor = self.program, self.explorer.anchor
        if anchor is None or self._lattice.moves_all:
            self._shake()
            return
        point = anchor.point.copy()
        for j in self.random.choice(self._lattice.moving, self.random.integers(1, 3)):
            can_rise, can_fall = point[j] < program.high[j], point[j] > program.low[j]
            point[j] += self.random.choice([-1, 1]) if can_rise and can_fall else int(can_rise) - int(can_fall)
        self.explorer.complete(point, is_fresh=False)

    def _solve_linear_part(self) -> None:
        """Fix enough variables to leave a mixed-integer linear program, and solve that."""
        program, is_fixed = self.program, linearising_set(self.program, self.random)
        point = self._near_anchor()
        point = self.explorer.rounded(self.explorer.relaxed(point) if self.random.random() < 1 / 2 else point)
        low, high = (np.where(is_fixed, point, end) for end in (program.low, program.high))
        if (found := solve_linearised(program, [point], low, high)) is not None:
            self.explorer.complete(self.explorer.rounded(found), is_fresh=False)

    def _solve_tangents(self) -> None:
        """One round of outer approximation. Tangents may cut off feasible points, so they are dropped now and then."""
        program, points = self.program, self._tangent_points
        if not points:
            points.append(self.explorer.relaxed(program.random_point(self.random)))
        found = solve_linearised(program, points, program.low, program.high)
        if found is None or len(points) >= MOST_TANGENT_POINTS or any(np.allclose(found, old) for old in points):
            points.clear()
        else:
            points += [found, self.explorer.complete(self.explorer.rounded(found), is_fresh=False).point]
