"""An exact active-set method for convex quadratic programs, which on linear ones is the simplex method.

It has the last word wherever floats mislead. From a good hint it takes one step.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from flint import fmpq

from ..exact.elimination import add_multiple
from ..exact.linear import LinearSystem, transposed
from ..kernel.polynomial import ONE, ZERO
from ..supervision.clock import Clock
from ..supervision.steps import run_step

HEAVY_VARIABLES = 120  # beyond these, one exact elimination can take half a second

Vector = list[fmpq]
Sparse = dict[int, fmpq]  # the entries of a vector that are not zero


class ExactProgram(NamedTuple):
    """Minimise cost.x + x.hessian.x / 2 with rows[i].x + offsets[i] >= 0."""

    rows: Sequence[Sparse]
    offsets: Vector
    cost: Sparse
    hessian: Sequence[Sparse] = ()  # empty if linear

    def slacks(self, point: Vector) -> Vector:
        return [value + offset for value, offset in zip(times(self.rows, point), self.offsets, strict=True)]


class Answer(NamedTuple):
    """An optimum with its multipliers; or a point and a ray; or no point, and multipliers that sum the rows to -1."""

    point: Vector | None
    multipliers: dict[int, fmpq]
    ray: Vector | None = None


def times(rows: Sequence[Sparse], vector: Vector) -> Vector:
    return [sum((entry * vector[j] for j, entry in row.items()), ZERO) for row in rows]


def minimise(
    program: ExactProgram, equations: Collection[int], hint: Sequence[int], guess: Vector, clock: Clock
) -> Answer:
    """`equations` are rows that hold with equality. `hint` lists the rows thought tight at the optimum `guess`.

    There is always an answer, so a worker that is lost shows as a MemoryError.
    """
    step = partial(_minimise, program, equations, hint, guess, clock)
    answer = run_step("The exact simplex method", step, clock, heavy=len(guess) > HEAVY_VARIABLES)
    if answer is None:
        raise MemoryError
    return answer


def _minimise(
    program: ExactProgram, equations: Collection[int], hint: Sequence[int], guess: Vector, clock: Clock
) -> Answer:
    working = _independent(program.rows, [*sorted(equations), *(i for i in hint if i not in equations)])
    point = _start(program, working, guess)
    deficits = [-slack if slack < 0 or i in equations else ZERO for i, slack in enumerate(program.slacks(point))]
    if any(deficits):
        # One more variable, 1 at the start, pays each row's deficit. Then drive it to 0.
        artificial = len(point)
        rows = [
            row | {artificial: deficit} if deficit else row for row, deficit in zip(program.rows, deficits, strict=True)
        ]
        relaxed = ExactProgram([*rows, {artificial: ONE}], [*program.offsets, ZERO], {artificial: ONE})
        tight = [*sorted(equations), *(i for i in working if i not in equations)]
        end, multipliers, _ = _descend(relaxed, equations, _independent(rows, tight), [*point, ONE], clock)
        *point, infeasibility = end or []
        if infeasibility:
            return Answer(
                None, {i: weight / infeasibility for i, weight in multipliers.items() if i < len(program.rows)}
            )
        working = _independent(program.rows, sorted(equations))
    return _descend(program, equations, working, point, clock)


def _independent(rows: Sequence[Sparse], chosen: list[int]) -> list[int]:
    """Those of the chosen rows that are independent of the ones before them."""
    columns = transposed((i, rows[i]) for i in chosen)
    kept = set(LinearSystem.of(list(columns.values()), chosen).pivot_columns())
    return [i for i in chosen if i in kept]


def _dense(vector: Mapping[int, fmpq], size: int) -> Vector:
    return [vector.get(j, ZERO) for j in range(size)]


def _gradient(program: ExactProgram, point: Vector) -> Vector:
    cost = _dense(program.cost, len(point))
    return [c + h for c, h in zip(cost, times(program.hessian, point), strict=True)] if program.hessian else cost


def _newton(program: ExactProgram, working: list[int], point: Vector, slacks: Vector) -> tuple[Vector, Sparse] | None:
    """The step to a minimum on the working rows, and its multipliers. None if there is no minimum."""
    size, gradient = len(point), _gradient(program, point)
    # The unknowns are the negative of the step, and after them the multipliers.
    columns = transposed((size + i, program.rows[i]) for i in working)
    system = [columns.get(j, {}) for j in range(size)]
    if program.hessian:
        system = [*(row | column for row, column in zip(program.hessian, system, strict=True))]
        system += (program.rows[i] for i in working)
    solution = LinearSystem.of(system).solve([*gradient, *slacks] if program.hessian else gradient)
    if solution is None:
        return None
    return [-entry for entry in _dense(solution, size)], {i: w for i in working if (w := solution.get(size + i))}


def _start(program: ExactProgram, working: list[int], guess: Vector) -> Vector:
    rows = [program.rows[i] for i in working]
    if program.hessian:
        slacks = [value + program.offsets[i] for i, value in zip(working, times(rows, guess), strict=True)]
        if found := _newton(program, working, guess, slacks):
            return [value + change for value, change in zip(guess, found[0], strict=True)]
    solution = LinearSystem.of(rows).solve([-program.offsets[i] for i in working], dict(enumerate(guess)))
    return guess if solution is None else _dense(solution, len(guess))


def _falling_direction(rows: list[Sparse], gradient: Vector) -> Vector:
    """Along which these rows stay constant: the one that moves only the free column of the largest reduced cost."""
    system = LinearSystem.of(rows)
    basic, columns = system.pivot_columns(), transposed(enumerate(rows))
    weights = LinearSystem.of([columns[j] for j in basic]).solve([gradient[j] for j in basic]) or {}
    reduced_costs = {j: slope for j, slope in enumerate(gradient) if slope}
    for i, weight in weights.items():
        add_multiple(reduced_costs, -weight, rows[i])
    entering = max(sorted(reduced_costs), key=lambda j: abs(reduced_costs[j]))
    step = system.solve([ZERO] * len(rows), {entering: ONE if reduced_costs[entering] < 0 else -ONE})
    return _dense(step or {}, len(gradient))


def _descend(
    program: ExactProgram, equations: Collection[int], working: list[int], point: Vector, clock: Clock
) -> Answer:
    """Least-index rules for entering and leaving keep it from cycling."""
    while True:
        clock.poll()
        found = _newton(program, working, point, [ZERO] * len(working))
        if found is None:
            step = _falling_direction(
                [*program.hessian, *(program.rows[i] for i in working)], _gradient(program, point)
            )
        else:
            step = found[0]
        if any(step):
            falling = {i: rate for i, rate in enumerate(times(program.rows, step)) if rate < 0}
            values = zip(falling.items(), times([program.rows[i] for i in falling], point), strict=True)
            stops = [((value + program.offsets[i]) / -rate, i) for (i, rate), value in values]
            length, blocking = min(stops + ([(ONE, -1)] if found else []), default=(None, -1))
            if length is None:
                return Answer(point, {}, step)
            point = [value + length * change for value, change in zip(point, step, strict=True)]
            if blocking >= 0:
                working = [*working, blocking]
                continue
        multipliers = found[1] if found else {}
        leaving = min((i for i, weight in multipliers.items() if weight < 0 and i not in equations), default=None)
        if leaving is None:
            return Answer(point, multipliers)
        working = [i for i in working if i != leaving]
