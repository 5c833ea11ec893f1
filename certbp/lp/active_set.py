"""An exact active-set method for convex quadratic programs, which on linear ones is the simplex method.

It has the last word wherever floats mislead. From a good hint it takes one step.
"""

from collections.abc import Collection, Sequence
from functools import partial
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from ..exact.rationals import echelon, null_space, solve_linear
from ..kernel.polynomial import ONE, ZERO
from ..supervision.clock import Clock
from ..supervision.steps import run_step

HEAVY_VARIABLES = 120  # beyond these, one exact elimination can take half a second

Vector = list[fmpq]


class Data(NamedTuple):
    """Minimise cost.x + x.hessian.x / 2 with rows[i].x + offsets[i] >= 0."""

    rows: Sequence[Vector]
    offsets: Vector
    cost: Vector
    hessian: Sequence[Vector] = ()  # empty if linear


class Answer(NamedTuple):
    """An optimum with its multipliers; or a point and a ray; or no point, and multipliers that sum the rows to -1."""

    point: Vector | None
    multipliers: dict[int, fmpq]
    ray: Vector | None = None


def dot(left: Sequence[fmpq], right: Sequence[fmpq]) -> fmpq:
    return sum((a * b for a, b in zip(left, right, strict=True) if a), ZERO)


def times(rows: Sequence[Vector], vector: Vector) -> Vector:
    return [dot(row, vector) for row in rows]


def minimise(data: Data, equations: Collection[int], hint: Sequence[int], guess: Vector, clock: Clock) -> Answer:
    """`equations` are rows that hold with equality. `hint` lists the rows thought tight at the optimum `guess`.

    There is always an answer, so a worker that is lost shows as a MemoryError.
    """
    step = partial(_minimise, data, equations, hint, guess, clock)
    answer = run_step("The exact simplex method", step, clock, heavy=len(guess) > HEAVY_VARIABLES)
    if answer is None:
        raise MemoryError
    return answer


def _minimise(data: Data, equations: Collection[int], hint: Sequence[int], guess: Vector, clock: Clock) -> Answer:
    working = _independent(data.rows, [*sorted(equations), *(i for i in hint if i not in equations)])
    point = _start(data, working, guess)
    slacks = [value + offset for value, offset in zip(times(data.rows, point), data.offsets, strict=True)]
    deficits = [-slack if slack < 0 or i in equations else ZERO for i, slack in enumerate(slacks)]
    if any(deficits):
        # One more variable, 1 at the start, pays each row's deficit. Then drive it to 0.
        zeros = [ZERO] * len(point)
        rows = [[*row, deficit] for row, deficit in zip(data.rows, deficits, strict=True)] + [[*zeros, ONE]]
        relaxed = Data(rows, [*data.offsets, ZERO], [*zeros, ONE])
        tight = [*sorted(equations), *(i for i in working if i not in equations)]
        end, multipliers, _ = _descend(relaxed, equations, _independent(rows, tight), [*point, ONE], clock)
        *point, debt = end or []
        if debt:
            return Answer(None, {i: weight / debt for i, weight in multipliers.items() if i < len(data.rows)})
        working = _independent(data.rows, sorted(equations))
    return _descend(data, equations, working, point, clock)


def _independent(rows: Sequence[Vector], chosen: list[int]) -> list[int]:
    return [chosen[k] for k in echelon(list(zip(*(rows[i] for i in chosen), strict=True)))]


def _gradient(data: Data, point: Vector) -> Vector:
    return [c + h for c, h in zip(data.cost, times(data.hessian, point), strict=True)] if data.hessian else data.cost


def _newton(data: Data, working: list[int], point: Vector, slacks: Vector) -> tuple[Vector, Vector] | None:
    """The step to a minimum on the working rows, and its multipliers. None if there is no minimum."""
    size, rows, gradient = len(point), [data.rows[i] for i in working], _gradient(data, point)
    if not data.hessian:
        weights = solve_linear([[*(row[j] for row in rows), gradient[j]] for j in range(size)], len(rows))
        return None if weights is None else ([ZERO] * size, weights)
    system = [[*data.hessian[j], *(-row[j] for row in rows), -gradient[j]] for j in range(size)]
    system += [[*row, *[ZERO] * len(rows), -slack] for row, slack in zip(rows, slacks, strict=True)]
    solution = solve_linear(system, size + len(rows))
    return None if solution is None else (solution[:size], solution[size:])


def _start(data: Data, working: list[int], guess: Vector) -> Vector:
    if data.hessian:
        slacks = [dot(data.rows[i], guess) + data.offsets[i] for i in working]
        if found := _newton(data, working, guess, slacks):
            return [value + change for value, change in zip(guess, found[0], strict=True)]
    return solve_linear([[*data.rows[i], -data.offsets[i]] for i in working], len(guess), guess) or guess


def _descend(data: Data, equations: Collection[int], working: list[int], point: Vector, clock: Clock) -> Answer:
    """Least-index rules for entering and leaving keep it from cycling."""
    size = len(point)
    matrix = fmpq_mat(len(data.rows), size, [entry for row in data.rows for entry in row])
    while True:
        clock.poll()
        found = _newton(data, working, point, [ZERO] * len(working))
        if found is None:
            gradient = _gradient(data, point)
            flat = null_space([*data.hessian, *(data.rows[i] for i in working)], size)
            step = max(flat, key=lambda vector: abs(dot(gradient, vector)))
            step = step if dot(gradient, step) < 0 else [-entry for entry in step]
        else:
            step = found[0]
        if any(step):
            values, rates = ((matrix * fmpq_mat(size, 1, vector)).entries() for vector in (point, step))
            stops = [((values[i] + data.offsets[i]) / -rate, i) for i, rate in enumerate(rates) if rate < 0]
            length, blocking = min(stops + ([(ONE, -1)] if found else []), default=(None, -1))
            if length is None:
                return Answer(point, {}, step)
            point = [value + length * change for value, change in zip(point, step, strict=True)]
            if blocking >= 0:
                working = [*working, blocking]
                continue
        multipliers = {i: weight for i, weight in zip(working, found[1] if found else [], strict=True) if weight}
        leaving = min((i for i, weight in multipliers.items() if weight < 0 and i not in equations), default=None)
        if leaving is None:
            return Answer(point, multipliers)
        working = [i for i in working if i != leaving]
