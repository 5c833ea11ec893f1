"""Rounding that uses every digit of a given matrix, where doubles cannot tell its small eigenvalues from zero."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpq, fmpq_mat

from ...exact.rationals import exponent, power_of_two, recognised
from ...kernel.gram import Scaled, is_dominant_after
from ...kernel.polynomial import ONE, ZERO, Poly, height
from ...kernel.psd import Triangle, is_psd
from ...supervision.clock import Clock
from ..faces import restricted
from ..model import Block, Program
from .given import floats, full
from .grid import SMALL_ORDER, Exact, Term, semidefinite_term
from .projection import Projector

DOUBLE_BITS = 53
FIRST_BITS = 16  # of a factor; each further try doubles them
GAP_BITS = 27  # between two pivots, for the smaller to be taken for zero
MOST_CUTS = 3
GUARD_BITS = 10  # lost to the conditioning of a kernel's entries
CHANCE = fmpq(1, 1000)  # that a random number passes for a rational entry of a kernel
CLEARLY_NEGATIVE = -1e-12  # of the largest eigenvalue: doubles do not err by that much
LARGEST_ELIMINATED = 40  # the order up to which the checker's own elimination is affordable on long numbers


def corrected(projector: Projector, unknowns: list[fmpq]) -> Exact | None:
    """The given unknowns as they are, but for the pivots, which take up the residual."""
    equations = projector.equations
    if (solution := projector.correct(unknowns)) is None:
        return None
    entries = iter(solution)
    ideal = {own.name: Poly({m: next(entries) for m in own.monomials}) for own in equations.program.ideals}
    terms = []
    for block in equations.program.blocks:
        lower = [list(itertools.islice(entries, i + 1)) for i in range(len(block.basis))]
        if (term := _semidefinite(block, lower)) is None:
            return None
        if term.gram:
            terms.append(term)
    return Exact(terms, ideal)


def _semidefinite(block: Block, lower: Triangle) -> Term | None:
    if len(lower) <= SMALL_ORDER:
        return semidefinite_term(block, lower)
    if _is_clearly_indefinite(full(lower)):
        return None
    if term := definite_term(block, lower):
        return term
    return Term(block, lower) if len(lower) <= LARGEST_ELIMINATED and is_psd(lower) else None


def _is_clearly_indefinite(gram: fmpq_mat) -> bool:
    spectrum = np.linalg.eigvalsh(floats(gram * power_of_two(-_size_bits([gram]))))
    return bool(spectrum[0] < CLEARLY_NEGATIVE * abs(spectrum[-1]))


def definite_term(block: Block, lower: Triangle) -> Term | None:
    """The term with a short factor that shows it definite, however small its least eigenvalue is."""
    gram = full(lower)
    bits, most = FIRST_BITS, height(gram.entries()) + DOUBLE_BITS
    while bits < 2 * most:
        if factor := _factor(gram, bits):
            return Term(block, lower, factor)
        bits *= 2
    return None


def _fixed_point(gram: fmpq_mat, unit: fmpq) -> np.ndarray:
    return np.array([[int((entry / unit).floor()) for entry in row] for row in gram.tolist()], dtype=object)


def _size_bits(grams: Sequence[fmpq_mat]) -> int:
    return max((exponent(entry) for gram in grams for entry in gram.entries() if entry), default=0)


def _factor(gram: fmpq_mat, bits: int) -> tuple[fmpq, Triangle] | None:
    """A Cholesky factor in integers that leaves a dominant remainder, if the least eigenvalue exceeds 2^-bits."""
    order, size = gram.nrows(), _size_bits([gram])
    scale = power_of_two(size // 2 - bits - order.bit_length() - 4)
    rest = _fixed_point(gram, scale**2)
    rest[np.diag_indices(order)] -= int((power_of_two(size - bits) / scale**2).floor())
    root = np.zeros((order, order), dtype=object)
    for j in range(order):
        if rest[j, j] <= 0:
            return None
        root[j:, j] = rest[j:, j] // math.isqrt(rest[j, j])
        root[j, j] = math.isqrt(rest[j, j])
        rest[j:, j:] -= np.outer(root[j:, j], root[j:, j])
    rows = [[fmpq(n) for n in row[: i + 1]] for i, row in enumerate(root.tolist())]
    lower = [row[:i] for i, row in enumerate(gram.tolist(), 1)]
    return (scale, rows) if is_dominant_after(Scaled.of(lower), Scaled.of(rows), scale) else None


def precise_faces(program: Program, grams: Sequence[fmpq_mat], clock: Clock) -> Iterator[Program]:
    """Faces on which the smallest pivots of the matrices are zero, the largest face first."""
    bits = max((height(gram.entries()) for gram in grams), default=0) + DOUBLE_BITS
    unit = power_of_two(_size_bits(grams) - bits)
    pivots = [_pivots(_fixed_point(gram, unit), clock) for gram in grams]
    levels = sorted({level for own in pivots for _, level in own})
    gaps = [(low, high) for low, high in itertools.pairwise(levels) if high - low > GAP_BITS]
    for low, high in gaps[:MOST_CUTS]:
        accuracy = power_of_two(low - high + GUARD_BITS)
        kept = [[index for index, level in own if level >= high] for own in pivots]
        kernels = [_kernel(gram, indices, accuracy) for gram, indices in zip(grams, kept, strict=True)]
        if any(kernels):
            yield program.with_blocks([restricted(*pair) for pair in zip(program.blocks, kernels, strict=True)])


def _pivots(rest: np.ndarray, clock: Clock) -> list[tuple[int, int]]:
    """Symmetric elimination, largest pivot first: each index, with the bits of the largest entry left at its turn."""
    left = list(range(len(rest)))
    found: list[tuple[int, int]] = []
    while left:
        clock.poll()
        level, index = int(np.abs(rest).max()).bit_length(), max(left, key=lambda i: rest[i, i])
        if rest[index, index] <= 0 or int(rest[index, index]).bit_length() < level - 1:  # only noise is left
            return found + [(i, level) for i in left]
        found.append((index, level))
        left.remove(index)
        rest = rest - np.outer(rest[index], rest[index]) // rest[index, index]
    return found


def _kernel(gram: fmpq_mat, kept: list[int], accuracy: fmpq) -> list[list[fmpq]]:
    """One row for each index that is not kept; none unless all are recognisably rational."""
    order = gram.nrows()
    dropped = [j for j in range(order) if j not in kept]
    rows = [[ONE if i == j else ZERO for i in range(order)] for j in dropped]
    if not kept or not dropped:
        return rows
    square, right = (fmpq_mat([[gram[i, j] for j in columns] for i in kept]) for columns in (kept, dropped))
    try:
        combinations = square.solve(right).transpose().tolist()
    except ZeroDivisionError:
        return []
    for row, combination in zip(rows, combinations, strict=True):
        for i, value in zip(kept, combination, strict=True):
            if (entry := recognised(value, accuracy, CHANCE)) is None:
                return []
            row[i] = -entry
    return rows
