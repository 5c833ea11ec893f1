"""Local minimisation of a polynomial system in floats, from many starts."""

import importlib
import warnings
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import combinations, islice, product
from typing import Any

import numpy as np

from ..exact.arrays import Floats
from ..exact.systems import System, typical_sizes
from ..kernel.polynomial import Matrix, Monomial, Poly
from ..supervision.clock import Clock
from ..supervision.steps import run_step
from .floating import FloatPolys, normalised

LARGEST_DENSE = 150  # variables, for methods that factor a dense matrix at each step
HEAVY_STEP = 2 * 10**7  # variables^2 * (variables + constraints), from which one step of SLSQP can take 0.2 s
MOST_ALIKE = 3
MANY_TIES = 12  # more than these suggest a continuum of minimisers
FAR = 1e9  # times the typical size: a point beyond this has run off to infinity


class LocalSearch:
    """Collects feasible local minimisers in `found`, as (value of the normalised objective, point), lowest first."""

    def __init__(self, system: System, clock: Clock) -> None:
        self.system, self.clock = system, clock
        self.variables = system.variables
        # Complementarity repeats other constraints, which defeats SLSQP but is just what Newton's method lacks.
        self.implied = [g for g in system.generators if g.name in system.implied]
        self.scalars = [g for g in system.generators if len(g.matrix) == 1 and g.name not in system.implied]
        self.is_equality = np.array([g.is_equality for g in self.scalars], dtype=bool)
        self.goal = normalised(system.objective - system.objective.constant)
        self.objective = FloatPolys([self.goal], self.variables)
        self.constraints = FloatPolys([normalised(g.poly) for g in self.scalars], self.variables)
        polys = {g.poly for g in self.scalars}
        matrices = [g.matrix for g in system.generators if len(g.matrix) > 1 and not _restates(g.matrix, polys)]
        self.matrices = [FloatPolys([entry for line in m for entry in line], self.variables) for m in matrices]
        sizes = typical_sizes(system)
        self.sizes = np.exp2(np.clip([sizes[name] for name in self.variables], -100, 100))
        self._in_objective = np.isin(self.variables, list(system.objective.variables))
        self.random = np.random.default_rng(0)
        self.found: list[tuple[float, Floats]] = []
        self.escapes: list[Floats] = []  # where descents ran off to

    def random_starts(self, count: int) -> Iterator[Floats]:
        for k in range(count):
            spread = (self.sizes, 1.0, self.sizes * 3, self.sizes / 3)[k % 4]
            yield self.random.normal(size=len(self.variables)) * spread * (1 if k else 0.01)

    def moment_starts(self, moments: Mapping[Monomial, float], count: int) -> Iterator[Floats]:
        """The mean of a relaxation's measure, and draws with its spread, which reach its several atoms."""
        mass = moments.get((), 0.0) or 1.0
        mean = np.array([moments.get((name,), 0.0) / mass for name in self.variables])
        squares = np.array([moments.get((name, name), 0.0) / mass for name in self.variables])
        spread = np.sqrt(np.maximum(squares - mean**2, 0))
        yield mean
        root = None
        if len(mean) <= LARGEST_DENSE and all(pair in moments for pair in combinations(self.variables, 2)):
            second = np.array(
                [[moments.get(tuple(sorted((a, b))), 0.0) for a in self.variables] for b in self.variables]
            )
            values, vectors = np.linalg.eigh(np.nan_to_num(second / mass - np.outer(mean, mean)))
            root = vectors * np.sqrt(np.maximum(values, 0))
        for k in range(count // 2):
            # An atom of little weight lies many standard deviations out.
            signs = self.random.choice([-1.0, 1.0], len(mean)) * (1, 3, 0.7, 10)[k % 4]
            step = signs * spread if root is None else root @ signs
            yield from (mean + step, mean - step)

    def descend(self, starts: Iterable[Floats], patience: int = 100) -> None:
        """Stops early once `patience` descents in a row have found nothing as low as the best that is new."""
        idle = 0
        patience = min(patience, 2) if self.matrices else patience  # an eigenvalue's kinks make each descent dear
        for start in starts:
            self.clock.poll()
            before = len(self.lowest()), self.found[0][0] if self.found else 0.0
            end = self._descend_from(start) if self.variables else start
            if end is not None:
                with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
                    self.consider(end)
            count, value = len(self.lowest()), self.found[0][0] if self.found else 0.0
            idle = 0 if before[0] < count <= MANY_TIES or value < before[1] - self._noise() else idle + 1
            if idle >= patience * (1 if self.found else 2):
                return

    def _descend_from(self, start: Floats) -> Floats | None:
        size = len(self.variables)
        is_heavy = self._uses_slsqp and size**2 * (size + len(self.scalars)) > HEAVY_STEP
        if is_heavy:
            importlib.import_module("scipy.optimize")
        with (
            np.errstate(all="ignore"),
            warnings.catch_warnings(action="ignore"),
            suppress(ValueError, np.linalg.LinAlgError),
        ):
            return run_step("A local descent", partial(self._minimise, start), self.clock, heavy=is_heavy)
        return None

    @property
    def _uses_slsqp(self) -> bool:
        return bool(self.system.generators) and len(self.variables) <= 4 * LARGEST_DENSE

    def consider_lattice(self) -> None:
        """On a continuum of minimisers, descents never land on the simple ones."""
        size = len(self.variables)
        lattice = product(*[(0, 1, -1, 2, -2)[: 5 if size <= 3 else 3 if size <= 5 else 1]] * size)
        ceiling = self.found[0][0] + self._noise() if self.found else -np.inf
        level = (point for point in map(np.array, lattice) if self.objective.values(point)[0] <= ceiling)
        for point in islice(filter(self.is_feasible, level), 2):
            if not any(np.array_equal(point, other) for _, other in self.found):
                self.found.insert(0, (self.found[0][0], point.astype(float)))

    def _noise(self) -> float:
        return (
            1e-7 * float(self.objective.magnitudes(abs(self.found[0][1]) + 0.01 * self.sizes)[0]) if self.found else 0.0
        )

    def lowest(self) -> list[Floats]:
        """The points found that tie for the least value; few of those that differ only outside the objective."""
        ceiling = self.found[0][0] + self._noise() if self.found else 0.0
        kept: list[Floats] = []
        for point in (point for value, point in self.found if value <= ceiling):
            reach = 1e-2 * (np.abs(point) + np.minimum(self.sizes, 1))
            if sum((np.abs(point - other) <= reach)[self._in_objective].all() for other in kept) < MOST_ALIKE:
                kept.append(point)
        return kept

    def consider(self, point: Floats) -> None:
        if not np.isfinite(point).all():
            return
        if (np.abs(point) > FAR * np.maximum(self.sizes, 1)).any():
            self.escapes.append(point)
        elif self.is_feasible(point) and not any(self._same(point, other) for _, other in self.found):
            self.found.append((float(self.objective.values(point)[0]), point))
            self.found.sort(key=lambda pair: pair[0])

    def _same(self, point: Floats, other: Floats) -> bool:
        return bool((np.abs(point - other) <= 1e-5 * (np.abs(point) + np.minimum(self.sizes, 1))).all())

    def slacks(self, point: Floats) -> Floats:
        """The scalar constraints' values, relative to the size of their terms."""
        reach = np.abs(point) + 0.01 * np.minimum(self.sizes, 1)
        return self.constraints.values(point) / (self.constraints.magnitudes(reach) + 1e-300)

    def is_feasible(self, point: Floats) -> bool:
        slacks = self.slacks(point)
        worst = np.where(self.is_equality, -np.abs(slacks), slacks).min(initial=0)
        return bool(worst > -1e-5 and all(least_eigenvalue(m, point)[0] > -1e-6 for m in self.matrices))

    def singular_directions(self, point: Floats) -> Iterator[tuple[Floats, float]]:
        """Linear equations on a direction that lifts the zero eigenvalues of every matrix constraint at unit rate."""
        for matrix in self.matrices:
            order = round(matrix.count**0.5)
            values, vectors = np.linalg.eigh(matrix.values(point).reshape(order, order))
            null = vectors[:, values < 1e-5 * max(values[-1], 1)].T
            for i, first in enumerate(null):
                for j, second in enumerate(null[: i + 1]):
                    yield np.outer(first, second).ravel() @ matrix.jacobian(point), float(i == j)

    def _minimise(self, start: Floats) -> Floats:
        sizes = self.sizes
        if not self.system.generators and len(sizes) <= LARGEST_DENSE:
            return self._newton(start)
        from scipy.optimize import minimize  # late: it takes longer to load than many problems do to solve

        unit = float(self.objective.magnitudes(sizes)[0]) or 1.0
        method: dict[str, Any] = {"method": "L-BFGS-B", "options": {"maxiter": 400, "ftol": 0, "gtol": 1e-16}}
        if self._uses_slsqp:
            method = {
                "method": "SLSQP",
                "constraints": self._scaled_constraints(),
                "options": {"maxiter": 80, "ftol": 1e-13},
            }
        result = minimize(
            lambda z: float(self.objective.values(z * sizes)[0]) / unit,
            start / sizes,
            jac=lambda z: self.objective.jacobian(z * sizes)[0] * sizes / unit,
            **method,
        )
        return result.x * sizes

    def _newton(self, point: Floats) -> Floats:
        """Newton's method on the absolute curvature, which descends everywhere and is blind to scaling."""
        value = self.objective.values(point)[0]
        for _ in range(150):
            self.clock.poll()
            slope, hessian = self.objective.jacobian(point)[0], self.objective.hessian(point, np.ones(1))
            diagonal = np.abs(hessian.diagonal()) + 1e-6 * np.abs(slope) / (np.abs(point) + self.sizes)
            scale = 1 / np.sqrt(diagonal + 1e-20 * np.abs(hessian).max() + 1e-200)
            curvatures, axes = np.linalg.eigh(hessian * np.outer(scale, scale))
            step = scale * (axes @ (axes.T @ (slope * scale) / np.maximum(np.abs(curvatures), 1e-10)))
            step /= max(np.abs(step / (np.abs(point) + self.sizes)).max() / 10, 1)
            noise = 1e-15 * self.objective.magnitudes(point)[0]
            for _ in range(30):
                if (reached := self.objective.values(point - step)[0]) <= value + noise:
                    break
                step /= 3
            else:
                break
            point, gain, value = point - step, value - reached, reached
            settled = (np.abs(step) <= 1e-7 * (np.abs(point) + 0.01 * np.minimum(self.sizes, 1))).all()
            if settled or gain == 0 or (np.abs(point) > FAR * np.maximum(self.sizes, 1)).any():
                break
        return point

    def _scaled_constraints(self) -> list[dict[str, Any]]:
        sizes = self.sizes
        units = self.constraints.magnitudes(sizes) + 1e-300

        def scalars(kind: str, rows: np.ndarray) -> dict[str, Any]:
            return {
                "type": kind,
                "fun": lambda z: (self.constraints.values(z * sizes) / units)[rows],
                "jac": lambda z: (self.constraints.jacobian(z * sizes) * sizes / units[:, None])[rows],
            }

        def definite(matrix: FloatPolys) -> dict[str, Any]:
            return {
                "type": "ineq",
                "fun": lambda z: least_eigenvalue(matrix, z * sizes)[0],
                "jac": lambda z: least_eigenvalue(matrix, z * sizes)[1] @ matrix.jacobian(z * sizes) * sizes,
            }

        kinds = (("eq", self.is_equality), ("ineq", ~self.is_equality))
        return [scalars(kind, rows) for kind, rows in kinds if rows.any()] + list(map(definite, self.matrices))


def _restates(matrix: Matrix, scalars: Container[Poly]) -> bool:
    """Whether this is the arrow matrix of a norm constraint that is among the scalars, which are smoother."""
    bound, inner = matrix[0][0], (entry for i, line in enumerate(matrix[:-1]) for entry in line[:i])
    if any(inner) or any(line[i] != bound for i, line in enumerate(matrix)):
        return False
    return bound**2 - Poly.sum(entry**2 for entry in matrix[-1][:-1]) in scalars


def least_eigenvalue(matrix: FloatPolys, point: Floats) -> tuple[float, Floats]:
    """With its derivative in each entry."""
    order = round(matrix.count**0.5)
    values, vectors = np.linalg.eigh(matrix.values(point).reshape(order, order))
    return float(values[0]), np.outer(vectors[:, 0], vectors[:, 0]).ravel()
