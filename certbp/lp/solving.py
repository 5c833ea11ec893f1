"""From a floating answer to the exact one: solve its basis exactly, refine that, and if need be pivot exactly."""

import math
from contextlib import suppress

import numpy as np
from flint import fmpq

from ..exact.elimination import add_multiple
from ..exact.rationals import decimal_near, exact, nearby
from ..kernel.polynomial import ONE, ZERO
from .basis import ExactBasis, Singular
from .highs import Basis
from .masks import members_of
from .pivoting import pivoted
from .program import Answer, ExactProgram, Sparse, dense
from .refinement import refined
from .scaled import Estimate, ScaledProgram

MOST_REFINEMENTS = 12
SMALL = 12  # variables; up to here, exact pivots take less time than another program for HiGHS does
NOISE = 1e-9  # in the scaled program
DIGITS = 10  # that are kept of a value which no equation decides


def solve_exactly(scaled: ScaledProgram, tight: int = 0, estimate: Estimate | None = None) -> Answer:
    """There is always an answer. An `estimate` for the same tight rows saves a floating solve."""
    program = scaled.exact._replace(equations=scaled.exact.equations.union(members_of(tight)))
    scaled.hold(tight)  # the rows that bound a column depend on it
    estimate = estimate if estimate and estimate.basis else scaled.run()
    basis = _basis_of(scaled, program, estimate)
    with suppress(Singular):
        if estimate and math.isinf(estimate.value):
            answer = _from_last_edge(scaled, basis, estimate)
        elif estimate and program.hessian:
            answer = _with_dependent_rows(scaled, basis, estimate) or basis.optimum()
        else:
            basis = _nearest_to_optimal(scaled, basis) if estimate else basis
            answer = basis.optimum()
        if answer:
            return answer
    is_near_quadratic_optimum = bool(program.hessian and estimate and math.isfinite(estimate.value))
    if program.width > SMALL and not is_near_quadratic_optimum:
        if answer := _from_auxiliary_programs(scaled, program):
            return answer
        if program.hessian and (estimate := scaled.run_interior()):
            basis = _basis_of(scaled, program, estimate)
    return _by_pivots(scaled, basis, estimate)


def _nearest_to_optimal(scaled: ScaledProgram, basis: ExactBasis) -> ExactBasis:
    """Of a linear program, as far as refinement gets."""
    with suppress(Singular):
        for _ in range(MOST_REFINEMENTS if basis.program.width > SMALL else 0):
            if basis.is_optimal or (better := refined(scaled, basis)) is None or better.active == basis.active:
                break
            basis = better
    return basis


def _by_pivots(scaled: ScaledProgram, basis: ExactBasis, estimate: Estimate | None) -> Answer:
    if not basis.is_regular:
        wanted = [i for i in sorted(basis.active) if i < basis.height]
        basis = ExactBasis.repaired(basis.program, wanted, _guess(estimate))
    return pivoted(basis, scaled.clock)


def _with_dependent_rows(scaled: ScaledProgram, basis: ExactBasis, estimate: Estimate) -> Answer | None:
    """An interior point spreads its multipliers over dependent rows. Those outside the basis keep theirs, rounded."""
    assert estimate.weights is not None
    program, weights = basis.program, estimate.weights
    outside = (i for i in np.flatnonzero(np.abs(weights) > NOISE).tolist() if i not in basis.active)
    kept = {i: decimal_near(weights[i], DIGITS) * scaled.cost_unit / scaled.row_units[i] for i in outside}
    if not kept or any(weight < ZERO and i not in program.equations for i, weight in kept.items()):
        return None
    cost = dict(program.cost)
    for i, weight in kept.items():
        add_multiple(cost, -weight, program.rows[i])
    shifted = ExactBasis(program._replace(cost=cost), (i for i in basis.active if i < basis.height), basis.pins)
    with suppress(Singular):
        if kept.keys().isdisjoint(shifted.solution.slacks.entries) and (answer := shifted.optimum()):
            return answer._replace(multipliers=answer.multipliers | kept)
    return None


def _basis_of(scaled: ScaledProgram, program: ExactProgram, estimate: Estimate | None) -> ExactBasis:
    """It may be singular."""
    if estimate is None or estimate.basis is None:
        return ExactBasis(program, program.equations, {})
    columns = estimate.basis.columns
    if estimate.weights is not None:
        columns = scaled.bounds.sides_with_weight(columns, estimate.weights, estimate.value == math.inf)
    active, unbounded = scaled.bounds.active_rows(columns)
    at_a_side = Basis.AT_LOWER, Basis.AT_UPPER
    active += (i for i, status in zip(scaled.general.tolist(), estimate.basis.rows, strict=True) if status in at_a_side)
    if not program.hessian:
        return ExactBasis(program, active, dict.fromkeys(unbounded, ZERO))
    point = np.zeros(program.width) if estimate.point is None else estimate.point
    return ExactBasis(
        program, active, {j: decimal_near(point[j], DIGITS) for j in unbounded if columns[j] == Basis.AT_ZERO}
    )


def _guess(estimate: Estimate | None) -> Sparse:
    """Short rationals that the solver may have meant."""
    if estimate is None or estimate.point is None or not np.isfinite(estimate.point).all():
        return {}
    return {j: nearby(exact(x), exact(NOISE * (1 + abs(x)))) for j, x in enumerate(estimate.point.tolist())}


def _from_last_edge(scaled: ScaledProgram, basis: ExactBasis, estimate: Estimate) -> Answer | None:
    """The simplex method stops at an edge that nothing blocks. The floating ray shows whose edge that is."""
    if estimate.ray is None:
        assert estimate.weights is not None
        return basis.farkas(*_largest(estimate.weights, [i for i in range(basis.height) if i not in basis.active]))
    rates = np.r_[scaled.matrix @ estimate.ray, estimate.ray[list(basis.pins)]]
    ray = basis.ray(*_largest(rates, sorted(basis.active)))
    point, slacks, _ = basis.solution
    if ray is None or basis.wrong_among(slacks):
        return None
    return Answer(dense(point.divided(), basis.program.width), {}, dense(ray, basis.program.width))


def _largest(values: np.ndarray, rows: list[int]) -> tuple[int, int]:
    """Of these rows, the one with the value that is largest in size, and its sign."""
    if not rows:
        raise Singular
    row = rows[int(np.abs(values[rows]).argmax())]
    return row, -1 if values[row] < 0 else 1


def _from_auxiliary_programs(scaled: ScaledProgram, program: ExactProgram) -> Answer | None:
    """By two linear programs that always have an optimum, which can be refined. None if the program has one too."""
    *point, violation = (closest := _optimum(_least_violation(program), scaled)).point or []
    if violation:
        weights = closest.multipliers.items()
        return Answer(None, {i: weight / violation for i, weight in weights if i < len(program.rows)})
    ray = _optimum(_steepest_ray(program), scaled).point or []
    return Answer(point, {}, ray) if sum(ray[j] * slope for j, slope in program.cost.items()) else None


def _optimum(program: ExactProgram, parent: ScaledProgram) -> Answer:
    scaled = ScaledProgram(program, parent.clock)
    estimate = scaled.run()
    return _by_pivots(scaled, _nearest_to_optimal(scaled, _basis_of(scaled, program, estimate)), estimate)


def _least_violation(program: ExactProgram) -> ExactProgram:
    """Minimise one more variable, which at 1 makes up for all that the rows lack at a point within the bounds."""
    start: Sparse = {}
    for row, offset in zip(program.rows, program.offsets, strict=True):
        for j, slope in row.items() if len(row) == 1 else ():
            if slope * start.get(j, ZERO) + offset < ZERO:
                start[j] = -offset / slope
    rows, share = [], program.width
    for i, (row, offset) in enumerate(zip(program.rows, program.offsets, strict=True)):
        slack = sum((slope * start[j] for j, slope in row.items() if j in start), offset)
        is_broken = bool(slack) if i in program.equations else slack < ZERO
        rows.append(row | {share: -slack} if is_broken else row)
    return ExactProgram(share + 1, [*rows, {share: ONE}], [*program.offsets, ZERO], program.equations, {share: ONE})


def _steepest_ray(program: ExactProgram) -> ExactProgram:
    """Its optimum is -1 if the cost falls along a direction that meets no row and no curvature, and otherwise 0."""
    rows = [*program.rows, *filter(None, program.hessian)]
    equations = program.equations.union(range(len(program.rows), len(rows)))
    return ExactProgram(program.width, [*rows, program.cost], [ZERO] * len(rows) + [fmpq(1)], equations, program.cost)
