"""Rounding on the coarsest grid that leaves every block semidefinite after the exact correction."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.arrays import Floats
from ...exact.rationals import exponent, power_of_two, to_float
from ...kernel.gram import Scaled, is_dominant_after
from ...kernel.polynomial import ZERO, Poly
from ...kernel.psd import Triangle, is_psd
from ...supervision.clock import Clock
from ..model import Block, Equations
from .projection import Projector

SMALL_ORDER = 10  # up to here exact elimination is quick, and a factor is not worth its space
LARGEST_SINGULAR_ORDER = 60


class Term(NamedTuple):
    """A block with its exact Gram matrix, and where it is large an integer factor with that factor's scale."""

    block: Block
    gram: Triangle
    factor: tuple[fmpq, Triangle] | None = None


class Exact(NamedTuple):
    terms: list[Term]
    ideal: dict[str, Poly]


def round_on_grid(projector: Projector, unknowns: Floats, clock: Clock, step: float = math.inf) -> Exact | None:
    """`step` is the coarsest grid allowed, in the floating unknowns."""
    equations = projector.equations
    unknowns = projector.nearest(unknowns)
    top = np.abs(unknowns[equations.free :]).max(initial=0) or 1.0
    least = _least_eigenvalue(equations.grams(unknowns))
    if not least > -1e-6 * top:
        return None
    # A singular solution survives only a lucky coarse rounding. A definite one needs a grid finer than its margin.
    coarsest, needed = -int(np.log2(top)) - 1, -int(np.log2(max(least, 1e-15 * top)))
    small = equations.width <= 300
    levels = [*range(coarsest, coarsest + 12)] if small else [coarsest + 8] * (equations.width <= 3000)
    if least > 1e-14 * top:
        levels += [needed + extra for extra in ((-1, 0, 1) * small + (2, 4, 7, 11, 16, 24))]
    if math.isfinite(step):
        levels = [max(level, -int(np.log2(step))) for level in levels]
    for level in sorted(set(levels)):
        clock.poll()
        steps = np.rint(np.ldexp(unknowns, level))
        if _least_eigenvalue(equations.grams(steps)) < (-2 if small else 0):
            continue
        shifts = (equations.column_scales - level).tolist()
        units = {shift: power_of_two(shift) for shift in set(shifts)}
        corrected = projector.correct([units[shift] * int(n) for n, shift in zip(steps.tolist(), shifts, strict=True)])
        if corrected is not None and (exact := verified(equations, corrected)):
            return exact
    return None


def only_solution(projector: Projector) -> Exact | None:
    """For equations that leave no freedom."""
    corrected = projector.correct([ZERO] * projector.equations.width)
    return None if corrected is None else verified(projector.equations, corrected)


def _least_eigenvalue(grams: list[Floats]) -> float:
    by_order: dict[int, list[Floats]] = {}
    for gram in grams:
        by_order.setdefault(len(gram), []).append(gram)
    return min((float(np.linalg.eigvalsh(np.array(group)).min()) for group in by_order.values()), default=1.0)


def verified(equations: Equations, unknowns: list[fmpq]) -> Exact | None:
    """A solution of the equations as terms, if every block is semidefinite."""
    terms = []
    for block, start in zip(equations.program.blocks, equations.starts.tolist(), strict=False):
        ends = [start + i * (i + 1) // 2 for i in range(len(block.basis) + 1)]
        term = semidefinite_term(block, [unknowns[a:b] for a, b in itertools.pairwise(ends)])
        if term is None:
            return None
        terms += [term] if term.gram else []
    free, ideal = iter(unknowns), {}
    for equation in equations.program.ideals:
        ideal[equation.name] = Poly({monomial: next(free) for monomial in equation.monomials})
    return Exact(terms, ideal)


def semidefinite_term(block: Block, gram: Triangle) -> Term | None:
    """The term without its zero rows, and with a witness if it is large. None unless it is shown semidefinite."""
    used = [i for i, row in enumerate(gram) if row[i]]
    if len(used) < len(gram):
        if any(entry for i, row in enumerate(gram) for j, entry in enumerate(row) if not (row[i] and gram[j][j])):
            return None
        gram = [[gram[i][j] for j in used if j <= i] for i in used]
        block = block._replace(basis=tuple(block.basis[i] for i in used))
    if len(gram) > SMALL_ORDER:
        # Diagonal dominance is no use on a badly scaled matrix, so move its scale into the basis.
        powers = [exponent(row[-1]) // 2 for row in gram]
        even = Term(block, gram)
        if max(powers) - min(powers) > 3 or abs(powers[0]) > 200:
            scales = [power_of_two(-power) for power in powers]
            basis = tuple(
                tuple(entry * (1 / s) for entry in vector) for vector, s in zip(block.basis, scales, strict=True)
            )
            scaled = [[entry * scales[i] * scales[j] for j, entry in enumerate(row)] for i, row in enumerate(gram)]
            even = Term(block._replace(basis=basis), scaled)
        floats = np.zeros((len(gram), len(gram)))
        floats[np.tril_indices(len(gram))] = [to_float(entry) for row in even.gram for entry in row]
        if not np.isfinite(floats).all():
            return None
        spectrum = np.linalg.eigvalsh(floats)
        if spectrum[0] > 1e-13 * spectrum[-1] and (factor := _factor(even.gram, floats, spectrum[0])):
            return even._replace(factor=factor)
        if spectrum[0] < -1e-12 * spectrum[-1] or len(gram) > LARGEST_SINGULAR_ORDER:
            return None
    return Term(block, gram) if is_psd(gram) else None


def _factor(gram: Triangle, lower: Floats, least: float) -> tuple[fmpq, Triangle] | None:
    """The shortest rounding of a Cholesky factor that leaves a diagonally dominant remainder."""
    full = lower + np.tril(lower, -1).T
    try:
        root = np.linalg.cholesky(full - 0.9 * least * np.eye(len(full)))
    except np.linalg.LinAlgError:
        return None
    coarsest = int(np.log2(np.abs(root).max() / least))
    for level in range(coarsest, coarsest + 24):
        steps = np.rint(np.ldexp(root, level))
        rest = full - np.ldexp(steps @ steps.T, -2 * level)
        if (2 * rest.diagonal() > 1.001 * np.abs(rest).sum(axis=1)).all():
            rows = [[fmpq(int(n)) if n else ZERO for n in row[:i]] for i, row in enumerate(steps.tolist(), 1)]
            # With room to spare the floats can be believed; the kernel has the last word in any case.
            scale = power_of_two(-level)
            if least > 1e-9 * full.max() or is_dominant_after(Scaled.of(gram), Scaled.of(rows), scale):
                return scale, rows
    return None
