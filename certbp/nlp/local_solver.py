"""The one local solver: HiGHS where the problem is linear, Newton's method where nothing constrains it, else scipy."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from ..exact.arrays import Floats
from ..lp import highs
from ..lp.model import FloatProgram, SparseMatrix
from .floating import FloatPolys, independent_rows
from .model import FEASIBLE, Flags, NonlinearProgram, least_eigenvalue

LARGEST_DENSE = 150  # variables, for methods that factor a dense matrix at each step
LONGEST_STEP = 8 * 10**7  # variables^2 * (variables + rows): one step of SLSQP takes 0.8 s, so beyond it only project
DESCENT_STEPS, PROJECTION_STEPS, UNCONSTRAINED_STEPS = 80, 30, 400
INFEASIBLE_STEPS = 20  # of a descent from where the projection got stuck, which seldom comes free
NEAR = 1e-4  # relative to a row's terms: a projection that gets this far has only been slow
DIVERGED = 1e9  # times a variable's size
MOST_DESCENTS = 4  # in a row, each in the units of the point where the last one ended
RESCALED = 1e-2  # a descent starts afresh once the objective has shrunk to this share of its unit
DEPENDENT = 1e-6  # relative to a row's terms: an equation that adds less to the others is left out, or SLSQP fails
EQUATION_WIDTH = 1e-11  # where even that fails, each equation is solved as two rows this far apart
FIRST_DAMPING, LEAST_RAISED_DAMPING, MOST_DAMPING = 1e-3, 1e-1, 1e3
STUCK = 0.995  # a step that leaves this share of the misses is the last
MOST_NODES = 40  # of a solve with integers, which is a heuristic: the tree does the rest
LINEAR_SECONDS, INTEGER_SECONDS, PIVOT_SECONDS = 8e-4, 0.012, 1e-4  # predicted, as measured


class LocalSolver:
    """Within the `box`, and with the `tight` rows held at zero. By default these are the ranges and the equations."""

    def __init__(
        self, program: NonlinearProgram, box: tuple[Floats, Floats] | None = None, tight: Flags | None = None
    ) -> None:
        self.program, self.constraints, self.clock = program, program.constraints, program.clock
        self.low, self.high = box or (program.low, program.high)
        self.tight = program.is_equality if tight is None else tight
        self.moving = self.low < self.high
        self._is_live = self.constraints.degrees(self.moving) > 0
        self._has_rows = bool(self._is_live.any() or program.matrices)
        self.escapes: list[Floats] = []  # where descents ended that diverged

    def violation(self, point: Floats) -> float:
        return self.program.violation(point, self.tight)

    def minimise(self, start: Floats, is_thorough: bool = True) -> Floats:
        """A local minimiser, or wherever the search for one ended. Unless thorough, a failed projection ends it."""
        start = np.clip(start, self.low, self.high)
        self.program.charge(1)
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            is_hopeless = (self.program.violations(start, self.tight)[~self._is_live] > FEASIBLE).any()
            if self.moving.any() and not is_hopeless:
                with suppress(ValueError, np.linalg.LinAlgError):  # an overflow
                    return self._minimise(start, is_thorough)
        return start

    def _minimise(self, start: Floats, is_thorough: bool) -> Floats:
        size = int(self.moving.sum())
        if self.program.is_linear_in(self.moving) and (point := self._solve_linear(start)) is not None:
            return point
        if not self._has_rows and size <= LARGEST_DENSE and np.isinf([self.low, self.high]).all():
            return self._noted(self._newton(start))
        point = self.project(start)
        is_affordable = not self._has_rows or size**2 * (size + int(self._is_live.sum())) <= LONGEST_STEP
        is_hopeful = is_thorough or self.violation(point) <= NEAR
        return self._descend_repeatedly(point) if is_affordable and is_hopeful else point

    def _noted(self, end: Floats) -> Floats:
        if np.isfinite(end).all() and self.program.is_beyond(end, DIVERGED).any():
            self.escapes.append(end)
        return end

    def _solve_linear(self, start: Floats) -> Floats | None:
        """None if it is unbounded, so that a descent shows which way."""
        self.clock.work += LINEAR_SECONDS
        if (solution := highs.solve(self._linearised(start), self.clock)).has_point:
            return np.clip(solution.point, self.low, self.high)
        return None if solution.status is highs.Status.UNBOUNDED else start

    def solve_with_integers(self, start: Floats) -> Floats | None:
        """A good point whose integer variables are whole, where the problem is linear within the box."""
        linear = self._linearised(start)._replace(is_integer=self.program.is_integer)
        solution = highs.solve(linear, self.clock, highs.Options(most_nodes=MOST_NODES, is_brief=True))
        self.clock.work += INTEGER_SECONDS + PIVOT_SECONDS * solution.pivots
        return np.clip(solution.point, self.low, self.high) if solution.has_point else None

    def _linearised(self, point: Floats) -> FloatProgram:
        slopes, cost = self.constraints.jacobian(point), self.program.objective.jacobian(point)[0]
        floor = slopes @ point - self.constraints.values(point)
        box, sides = (self.low, self.high), (floor, np.where(self.tight, floor, np.inf))
        return FloatProgram(cost / (np.abs(cost).max() or 1), SparseMatrix.from_dense(slopes), box, sides)

    def _newton(self, point: Floats) -> Floats:
        """Newton's method on the absolute curvature, which descends everywhere and is blind to scaling."""
        program, objective = self.program, self.program.objective
        value = program.value(point)
        for _ in range(150):
            self.clock.poll()
            slope, hessian = objective.jacobian(point)[0], objective.hessian(point, np.ones(1))
            diagonal = np.abs(hessian.diagonal()) + 1e-6 * np.abs(slope) / (np.abs(point) + program.sizes)
            scale = 1 / np.sqrt(diagonal + 1e-20 * np.abs(hessian).max() + 1e-200)
            curvatures, axes = np.linalg.eigh(hessian * np.outer(scale, scale))
            step = scale * (axes @ (axes.T @ (slope * scale) / np.maximum(np.abs(curvatures), 1e-10)))
            step /= max(np.abs(step / (np.abs(point) + program.sizes)).max() / 10, 1)
            noise = 1e-15 * objective.magnitudes(point)[0]
            for _ in range(30):
                if (reached := program.value(point - step)) <= value + noise:
                    break
                step /= 3
            else:
                break
            point, gain, value = point - step, value - reached, reached
            has_converged = (np.abs(step) <= 1e-7 * program.reach(point)).all()
            if has_converged or gain == 0 or program.is_beyond(point, DIVERGED).any():
                break
        return point

    def project(self, point: Floats) -> Floats:
        """Towards the rows by damped Gauss-Newton steps, whatever becomes of the objective."""
        point, low, high, tight = np.clip(point, self.low, self.high), self.low, self.high, self.tight
        scales, damping = self._scales(point), FIRST_DAMPING
        units = self.constraints.magnitudes(np.where(self.moving, scales, point)) + 1e-300

        def misses(at: Floats) -> Floats:
            values = self.constraints.values(at) / units
            return np.where(tight, values, np.minimum(values, 0))

        missed, is_stuck = misses(point), False
        for _ in range(PROJECTION_STEPS):
            if is_stuck or not self.program.violations(point, tight).max(initial=0) > FEASIBLE / 100:
                break
            rows = tight | (missed < 0)
            slopes = (self.constraints.jacobian(point) * scales / units[:, None])[rows]
            pull = -missed[rows] @ slopes
            slopes = slopes * (((point > low) | (pull > 0)) & ((point < high) | (pull < 0)))
            self.program.charge(1, slopes.size * len(slopes) / 4)
            normal = slopes @ slopes.T + np.eye(len(slopes)) * (damping * np.linalg.norm(missed) + 1e-15)
            try:
                trial = np.clip(point - scales * (np.linalg.solve(normal, missed[rows]) @ slopes), low, high)
            except np.linalg.LinAlgError:
                break
            if np.linalg.norm(after := misses(trial)) < np.linalg.norm(missed):
                is_stuck = bool(np.linalg.norm(after) > STUCK * np.linalg.norm(missed))
                point, missed, damping = trial, after, damping / 5
            else:
                damping = max(damping * 20, LEAST_RAISED_DAMPING)
                is_stuck = damping > MOST_DAMPING
        return point

    def _scales(self, point: Floats) -> Floats:
        return np.maximum(self.program.sizes, np.abs(point))

    def _steepness(self, point: Floats) -> float:
        """The unit in which a descent from here measures the objective."""
        return float(np.abs(self.program.objective.jacobian(point)[0] * self._scales(point))[self.moving].max()) or 1.0

    def _descend_repeatedly(self, point: Floats) -> Floats:
        program, splits_equations = self.program, False
        for _ in range(MOST_DESCENTS):
            unit, was_feasible = self._steepness(point), self.violation(point) <= FEASIBLE
            end = self._descend(point, splits_equations, DESCENT_STEPS if was_feasible else INFEASIBLE_STEPS)
            end = self.project(self._noted(end)) if np.isfinite(end).all() else point
            if self.violation(end) <= FEASIBLE:
                point, size = end, max(self._steepness(end), program.objective.magnitudes(program.reach(end))[0])
                if was_feasible and size >= RESCALED * unit:
                    break
            elif was_feasible and self.tight.any() and not splits_equations:
                splits_equations = True
            else:
                return point if was_feasible else min(point, end, key=self.violation)
        return point

    def _descend(self, start: Floats, splits_equations: bool, steps: int) -> Floats:
        from scipy.optimize import Bounds, minimize  # late: it takes longer to load than many problems do to solve

        program, moving, is_live, point = self.program, self.moving, self._is_live, start.copy()
        scales, unit = self._scales(start), self._steepness(start)
        scale, units = scales[moving], self.constraints.magnitudes(np.where(moving, scales, start)) + 1e-300

        def whole(z: Floats) -> Floats:
            point[moving] = z * scale
            return point

        def slope(z: Floats) -> Floats:
            self.clock.poll()
            return program.objective.jacobian(whole(z))[0][moving] * scale / unit

        def scalars(kind: str, rows: np.ndarray, sign: float = 1, width: float = 0.0) -> dict[str, Any]:
            weights, cells = sign / units[rows], np.ix_(rows, moving)
            factors, widths = np.outer(weights, scale), width * self.tight[rows]
            return {
                "type": kind,
                "fun": lambda z: self.constraints.values(whole(z))[rows] * weights + widths,
                "jac": lambda z: self.constraints.jacobian(whole(z))[cells] * factors,
            }

        def definite(matrix: FloatPolys) -> dict[str, Any]:
            return {
                "type": "ineq",
                "fun": lambda z: least_eigenvalue(matrix, whole(z))[0],
                "jac": lambda z: (least_eigenvalue(matrix, whole(z))[1] @ matrix.jacobian(whole(z)))[moving] * scale,
            }

        equations = np.flatnonzero(is_live & self.tight)
        if splits_equations:
            groups = [("ineq", np.flatnonzero(is_live), 1, EQUATION_WIDTH), ("ineq", equations, -1, EQUATION_WIDTH)]
        else:
            independent = independent_rows(scalars("eq", equations)["jac"](start[moving] / scale), DEPENDENT)
            groups = [("ineq", np.flatnonzero(is_live & ~self.tight), 1, 0.0), ("eq", equations[independent], 1, 0.0)]
        constraints = [scalars(kind, rows, *rest) for kind, rows, *rest in groups if len(rows)]
        constraints += map(definite, program.matrices)
        is_dense = self._has_rows or len(scale) <= LARGEST_DENSE
        options = (
            {"maxiter": steps, "ftol": 1e-12} if is_dense else {"maxiter": UNCONSTRAINED_STEPS, "ftol": 0, "gtol": 0}
        )
        result = minimize(
            lambda z: program.value(whole(z)) / unit,
            start[moving] / scale,
            jac=slope,
            method="SLSQP" if is_dense else "L-BFGS-B",
            bounds=Bounds(self.low[moving] / scale, self.high[moving] / scale),
            constraints=constraints,
            options=options,
        )
        program.charge(3 + result.nfev / 3)
        program.charge(result.nit, len(scale) ** 2 * (int(is_live.sum()) + 3 * len(scale)) if is_dense else 0)
        return np.clip(whole(result.x), self.low, self.high)
