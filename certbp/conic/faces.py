"""Restricting the bases to the face of the cone on which every proof lies.

Rounding needs definite Gram matrices. At a tight bound they are singular, but on a known or recognisable subspace.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz_mat

from ..exact.arrays import Floats
from ..exact.rationals import evaluate, exact, exponent, null_space, power_of_two, recognised, to_float
from ..exact.systems import substituted
from ..kernel.polynomial import ZERO, Poly, height
from ..supervision.clock import Clock
from ..supervision.steps import run_step
from .model import Block, Equations, Program

LARGEST_LATTICE = 70
HEAVY_LATTICE = 1_000_000  # order^2 * bits, from which LLL can take a quarter of a second
Rows = Sequence[Sequence[fmpq]]


class Zero(NamedTuple):
    """A feasible point at which the target vanishes: exact, or good to `bits` bits."""

    values: Mapping[str, fmpq]
    bits: int | None = None


def lattice_bits(program: Program) -> int:
    """The precision at which relations in the bases are sought. A zero needs twice that, to confirm them."""
    order = min(max((len(block.basis) for block in program.blocks), default=1), LARGEST_LATTICE)
    # A square's coefficients are about half as long as the target's. LLL's time limits how much of that is afforded.
    wanted = order * height(program.target.terms.values())
    return 160 + 20 * order + min(wanted, 1_000_000 // order**2, 6000)


def restricted(block: Block, kernel: Rows) -> Block:
    """The block on the combinations of its basis that are orthogonal to every row of `kernel`."""
    kernel = [row for row in kernel if any(row)]
    if not kernel:
        return block
    order = _pivot_order(kernel)
    basis = []
    for combination in null_space([[row[j] for j in order] for row in kernel], len(order)):
        parts = [(block.basis[j], c) for j, c in zip(order, combination, strict=True) if c]
        basis.append(tuple(Poly.sum(vector[i] * c for vector, c in parts) for i in range(len(block.matrix))))
    return block._replace(basis=tuple(basis))


def _pivot_order(kernel: Rows) -> list[int]:
    """Columns with the pivots first: large ones, and among those the earliest, which have the lowest degree."""
    floats = np.array([[to_float(entry / top) for entry in row] for row in kernel for top in [max(map(abs, row))]])
    pivots: list[int] = []
    for _ in kernel:
        norms = np.linalg.norm(floats, axis=0)
        if norms.max() < 1e-12:
            break
        pivots.append(int(np.argmax(norms >= 0.3 * norms.max())))
        axis = floats[:, pivots[-1]] / norms[pivots[-1]]
        floats = floats - np.outer(axis, axis @ floats)
    return pivots + [j for j in range(floats.shape[1]) if j not in pivots]


def through_zeros(program: Program, zeros: Sequence[Zero], clock: Clock) -> Program:
    """Every term is non-negative at a zero and they sum to nothing, so there each matrix * basis vector vanishes."""
    blocks = []
    for block in program.blocks:
        clock.poll()
        block = restricted(block, [row for zero in zeros if zero.bits is None for row in _images(block, zero)])
        for zero in zeros:
            if zero.bits is not None and 0 < len(block.basis) <= LARGEST_LATTICE:
                step = partial(_through_algebraic_zero, block, zero, zero.bits)
                is_heavy = len(block.basis) ** 2 * zero.bits > HEAVY_LATTICE
                block = run_step("Lattice reduction", step, clock, heavy=is_heavy) or block
        blocks.append(block)
    return program.with_blocks(blocks)


def along_ray(whole: Program, program: Program, ray: Mapping[str, fmpq]) -> Program:
    """Restrict `program` by all that the Newton polytope says once a zero of a form has been turned into an axis.

    `whole` is the same program on all the monomials of each degree. Where the target vanishes to a high order, this
    finds the orders to which the squares must, which doubles would never tell from small eigenvalues.
    """
    pivot = max(ray, key=lambda name: abs(ray[name]))
    axis = Poly.variable(pivot) * (1 / ray[pivot])
    shear = {name: Poly.variable(name) + axis * value for name, value in ray.items() if name != pivot and value}
    sheared = tuple(block._replace(matrix=substituted(block.matrix, shear)) for block in whole.blocks)
    survivors = Equations(Program(whole.target.substitute(shear), sheared)).without_forced_zeros().program
    allowed = {block.times: {m for (element,) in block.basis for m in element.terms} for block in survivors.blocks}
    blocks = []
    for block in program.blocks:
        images = [element.substitute(shear).terms for (element,) in block.basis]
        barred = sorted({m for image in images for m in image} - allowed.get(block.times, set()))
        blocks.append(restricted(block, [[image.get(m, ZERO) for image in images] for m in barred]))
    return program.with_blocks(blocks)


def _images(block: Block, zero: Zero) -> list[list[fmpq]]:
    matrix = [[evaluate(entry, zero.values) for entry in line] for line in block.matrix]
    vectors = [[evaluate(entry, zero.values) for entry in vector] for vector in block.basis]
    return [[sum((a * b for a, b in zip(line, v, strict=True)), ZERO) for v in vectors] for line in matrix]


def _through_algebraic_zero(block: Block, zero: Zero, bits: int) -> Block:
    """Keep the rational combinations that vanish at the zero, and so at all its conjugates. LLL finds them."""
    noise = power_of_two(-bits * 7 // 8)
    images = [row for row in _images(block, zero) if max(map(abs, row)) > noise]
    if not images:
        return block
    order = len(block.basis)
    weight = power_of_two(bits // 2 - max(exponent(c) for row in images for c in row if c))
    # The identity in front makes the rows independent, without which FLINT's LLL would abort the process.
    rows = [[int(i == j) for j in range(order)] + [(row[i] * weight).floor() for row in images] for i in range(order)]
    relations = []
    for row in fmpz_mat(rows).lll().tolist():
        combination = [fmpq(c) for c in row[:order]]
        sums = (sum((c * v for c, v in zip(combination, image, strict=True)), ZERO) for image in images)
        if all(abs(total) <= noise * max(map(abs, combination)) for total in sums):
            relations.append(combination)
    return restricted(block, null_space(relations, order))


def kernel_cuts(spectra: Sequence[Floats], accuracy: float) -> list[float]:
    """Levels that may part the zero eigenvalues from the others, the widest gap first."""
    floor = min(max(accuracy * 1e-2, 1e-13), 1e-6)
    values = np.sort(np.maximum(np.concatenate([*spectra, [1.0]]), floor))
    gaps = [(high / low, (low * high) ** 0.5) for low, high in itertools.pairwise(values) if low < 2e-3]
    return [float(cut) for ratio, cut in sorted(gaps, reverse=True)[:3] if ratio > 20]


def numerical_faces(equations: Equations, grams: Sequence[Floats], cut: float) -> Iterator[Program]:
    """Faces on which the eigenvalues below `cut` are zero, as far as their eigenspaces are recognisably rational."""
    kernels = []
    for gram in grams:
        values, vectors = np.linalg.eigh(gram)
        kernels.append(vectors[:, values < cut].T)
    seen: list[list[Rows | None]] = [[None] * len(grams)]
    for tolerances in ((1e-10, 1e-8, 1e-6, 1e-5, 1e-4), (1e-3, 1e-4), (1e-2, 1e-3)):
        found = [_rational_kernel(k, equations.block_scales(b), tolerances) for b, k in enumerate(kernels)]
        if found not in seen:
            seen.append(found)
            pairs = zip(equations.program.blocks, found, strict=True)
            yield equations.program.with_blocks([restricted(block, kernel or []) for block, kernel in pairs])


def echelon_form(kernel: Floats) -> tuple[list[int], Floats]:
    """The reduced echelon form on well-conditioned pivots. Unlike eigenvectors, it is rational if the subspace is."""
    from scipy.linalg import qr  # late: it is slow to load, and many roundings do not need it

    pivots = qr(kernel, mode="r", pivoting=True)[1][: len(kernel)].tolist()
    return pivots, np.linalg.solve(kernel[:, pivots], kernel)


def _rational_kernel(kernel: Floats, scales: np.ndarray, tolerances: Sequence[float]) -> Rows | None:
    if not len(kernel):
        return None
    pivots, reduced = echelon_form(kernel)
    for tolerance in tolerances:
        # Entries may be simple in the scaled basis or in the exact one.
        for shifts in (scales[pivots][:, None] - scales[None, :], np.zeros(reduced.shape, dtype=np.int64)):
            rows = [[ZERO] * reduced.shape[1] for _ in pivots]
            for i, j in np.argwhere(np.abs(reduced) > tolerance).tolist():
                unit = power_of_two(int(shifts[i, j]))
                entry = recognised(exact(float(reduced[i, j])) * unit, exact(tolerance) * unit, fmpq(1, 10))
                if entry is None:
                    break
                rows[i][j] = entry / unit * power_of_two(int(scales[pivots[i]] - scales[j]))
            else:
                return rows
    return None
