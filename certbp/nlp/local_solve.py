"""A quick local solve of a whole problem: projection onto its rows, then SLSQP, or HiGHS where it is linear."""

import warnings
from typing import Any

import numpy as np

from ..exact.arrays import Floats
from ..lp.convex import INF, STATUS, new_highs
from .descent import HEAVY_STEP, least_eigenvalue
from .floating import FloatPolys, independent_rows
from .nonlinear import FEASIBLE, Flags, NonlinearProgram

DESCENT_STEPS, PROJECTION_STEPS = 80, 30
LONGEST_STEP = 4 * HEAVY_STEP  # SLSQP cannot be stopped within a step, so a larger problem is only projected
STRANDED_STEPS = 20  # of a descent from where the projection got stuck, which seldom comes free
NEAR = 1e-4  # relative to a row's terms: a projection that gets this far has only been slow
MOST_DESCENTS = 4  # in a row, each in the units of the point where the last one ended
RESCALED = 1e-2  # a descent starts afresh once the objective has shrunk to this share of its unit
DEPENDENT = 1e-6  # relative to a row's terms: an equation that adds less to the others is left out, or SLSQP fails
EQUATION_WIDTH = 1e-11  # where even that fails, each equation is solved as two rows this far apart
FIRST_DAMPING, LEAST_RAISED_DAMPING, MOST_DAMPING = 1e-3, 1e-1, 1e3
STUCK = 0.995  # a step that leaves this share of the misses is the last
LINEAR_SECONDS = 8e-4  # predicted, as measured


class LocalSolve:
    """Within these ranges, and with the `tight` rows held at zero."""

    def __init__(self, program: NonlinearProgram, low: Floats, high: Floats, tight: Flags) -> None:
        self.program, self.constraints, self.clock = program, program.constraints, program.clock
        self.low, self.high, self.tight, self.moving = low, high, tight, low < high

    def violation(self, point: Floats) -> float:
        return self.program.violation(point, self.tight)

    def minimise(self, start: Floats, is_patient: bool = True) -> Floats:
        """A local minimiser, or wherever the search for one ended. Without patience, a failed projection ends it."""
        program, start = self.program, np.clip(start, self.low, self.high)
        program.charge(1)
        is_live = self.constraints.degrees(self.moving) > 0
        if not self.moving.any() or (program.violations(start, self.tight)[~is_live] > FEASIBLE).any():
            return start
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            if program.is_linear_in(self.moving):
                return self._solve_linear(start)
            point = self.project(start)
            size = int(self.moving.sum())
            is_affordable = size**2 * (size + int(is_live.sum())) <= LONGEST_STEP
            is_hopeful = is_patient or self.violation(point) <= NEAR
            return self._descend_repeatedly(point, is_live) if is_affordable and is_hopeful else point

    def _solve_linear(self, start: Floats) -> Floats:
        self.clock.work += LINEAR_SECONDS
        slopes, cost = self.constraints.jacobian(start), self.program.objective.jacobian(start)[0]
        floor = slopes @ start - self.constraints.values(start)
        if not (np.isfinite(floor).all() and np.isfinite(cost).all()):
            return start
        rows = floor, np.where(self.tight, floor, INF)
        highs = new_highs(slopes, cost / (np.abs(cost).max() or 1), (self.low, self.high), rows)
        highs.run()
        is_solved = highs.getModelStatus() == STATUS.kOptimal
        return np.clip(highs.getSolution().col_value, self.low, self.high) if is_solved else start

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

    def _descend_repeatedly(self, point: Floats, is_live: Flags) -> Floats:
        program, splits_equations = self.program, False
        for _ in range(MOST_DESCENTS):
            unit, was_feasible = self._steepness(point), self.violation(point) <= FEASIBLE
            end = self._descend(point, is_live, splits_equations, DESCENT_STEPS if was_feasible else STRANDED_STEPS)
            end = self.project(end) if np.isfinite(end).all() else point
            if self.violation(end) <= FEASIBLE:
                point, size = end, max(self._steepness(end), program.objective.magnitudes(program.reach(end))[0])
                if was_feasible and size >= RESCALED * unit:
                    break
            elif was_feasible and self.tight.any() and not splits_equations:
                splits_equations = True
            else:
                return point if was_feasible else min(point, end, key=self.violation)
        return point

    def _descend(self, start: Floats, is_live: Flags, splits_equations: bool, steps: int) -> Floats:
        from scipy.optimize import Bounds, minimize  # late: it takes longer to load than many problems do to solve

        program, moving, point = self.program, self.moving, start.copy()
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
        result = minimize(
            lambda z: program.value(whole(z)) / unit,
            start[moving] / scale,
            jac=slope,
            method="SLSQP",
            bounds=Bounds(self.low[moving] / scale, self.high[moving] / scale),
            constraints=[
                *(scalars(kind, rows, *rest) for kind, rows, *rest in groups if len(rows)),
                *map(definite, program.matrices),
            ],
            options={"maxiter": steps, "ftol": 1e-12},
        )
        program.charge(3 + result.nfev / 3)
        program.charge(result.nit, len(scale) ** 2 * (int(is_live.sum()) + 3 * len(scale)))
        return np.clip(whole(result.x), self.low, self.high)
