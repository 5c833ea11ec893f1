"""Iterative refinement of a linear program's basis (Gleixner, Steffy and Wolter).

The origin is moved to the basis's exact point, and the cost is restated by its exact multipliers. What is wrong with
either is then scaled up to about 1, where HiGHS sees it and corrects it in a few pivots.
"""

import math

import numpy as np
from flint import fmpq

from ..exact.linear import Scaled
from ..exact.rationals import exponent
from .basis import ExactBasis
from .bounds import ColumnBounds
from .highs import Basis, Options, Solver, Status
from .model import FloatProgram, SparseMatrix
from .scaled import ScaledProgram

LARGEST_BITS = 24  # of a magnified slack or multiplier; a larger one is cut down, and still keeps its row out of play
USUAL_BITS = 8  # of the median one where none is wrong, so that HiGHS's tolerance spoils few
TOLERANCE = 1e-9


def refined(program: ScaledProgram, basis: ExactBasis) -> ExactBasis | None:
    """A basis that is nearer to optimal. None if HiGHS finds none."""
    _, slacks, multipliers = basis.solution
    row_bits = [exponent(unit) for unit in program.row_units] + [0] * len(basis.pins)
    offsets = _magnified(basis, slacks, [-bits for bits in row_bits])[: basis.height]
    weights = _magnified(basis, multipliers, row_bits)
    equations, general = basis.program.equations, program.general
    bounds = ColumnBounds(program.matrix, offsets, equations)
    if bounds.crossed:
        return None
    # A general row's multiplier is the cost of its slack, which therefore becomes a column.
    is_equation = np.array([i in equations for i in general.tolist()], dtype=bool)
    slack_costs = np.where(is_equation, 0, weights[general])
    weights[general] = 0
    costs = program.matrix.combination(weights[: basis.height])
    costs[list(basis.pins)] += weights[basis.height :]
    lower, upper = bounds.ranges
    lower, upper = np.r_[lower, -offsets[general]], np.r_[upper, np.where(is_equation, -offsets[general], math.inf)]
    correction = FloatProgram(np.r_[costs, slack_costs], _with_slacks(program.general_rows), (lower, upper), (0, 0))
    solver = Solver(correction, program.clock, Options(tolerance=TOLERANCE))
    solver.set_basis(_statuses(program, basis))
    solution = solver.solve(may_restart=False)
    if solution.status is not Status.OPTIMAL or (corrected := solver.basis()) is None:
        return None
    width, columns = basis.program.width, corrected.columns
    is_basic = (Basis.BASIC in pair for pair in zip(columns[width:], corrected.rows, strict=True))
    bound_weights = bounds.weights(solution.reduced_costs[:width])
    active, unbounded = bounds.active_rows(bounds.sides_with_weight(columns[:width], bound_weights))
    active += (i for i, is_inactive in zip(general.tolist(), is_basic, strict=True) if not is_inactive)
    return ExactBasis(basis.program, active, {j: basis.pins.get(j, fmpq(0)) for j in unbounded})


def _magnified(basis: ExactBasis, values: Scaled[int], bits: list[int]) -> np.ndarray:
    """For each row its value times 2**bits, all scaled so that the worst is about 1."""
    sizes = {i: exponent(value) + bits[i] for i, value in values.entries.items()}
    ordered = sorted(sizes.values()) or [0]
    unit_if_right = max(ordered[0], ordered[len(ordered) // 2] - USUAL_BITS)
    unit = max((sizes[i] for i in basis.wrong_among(values)), default=unit_if_right)
    floats = np.zeros(len(bits))
    for i, value in values.entries.items():
        floats[i] = math.ldexp(_mantissa(value), min(sizes[i] - unit, LARGEST_BITS))
    return floats


def _mantissa(value: fmpq) -> float:
    """The value over 2**exponent(value)."""
    top, bottom = (float(part << 64 >> part.bit_length()) for part in (value.p, value.q))
    return top / bottom


def _with_slacks(matrix: SparseMatrix) -> SparseMatrix:
    """Each row, less a column of its own."""
    ends, own = matrix.starts[1:], matrix.width + np.arange(matrix.height)
    columns, values = np.insert(matrix.columns, ends, own), np.insert(matrix.values, ends, -1.0)
    return SparseMatrix(matrix.starts + np.arange(matrix.height + 1), columns, values, matrix.width + matrix.height)


def _statuses(program: ScaledProgram, basis: ExactBasis) -> Basis:
    columns = bytearray([Basis.BASIC] * basis.program.width)
    for i in basis.active:
        if len(basis.rows[i]) == 1:
            ((j, slope),) = basis.rows[i].items()
            columns[j] = Basis.AT_ZERO if i >= basis.height else Basis.AT_LOWER if slope > 0 else Basis.AT_UPPER
    slacks = bytes(Basis.AT_LOWER if i in basis.active else Basis.BASIC for i in program.general.tolist())
    return Basis.of(bytes(columns) + slacks, bytes([Basis.AT_LOWER] * len(slacks)))
