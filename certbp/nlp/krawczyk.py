"""What Krawczyk's test needs for a square system: its root to many digits, and a short inverse of its Jacobian."""

from collections.abc import Mapping, Sequence

import numpy as np
from flint import fmpq

from ..exact.arrays import Floats
from ..exact.rationals import on_grid, power_of_two, to_float
from ..kernel.polynomial import Poly
from ..supervision.clock import Clock
from .floating import FloatPolys, normalised
from .newton import refined_root

FLOATING_STEPS = 12  # Newton's method needs few from a start that is worth having
CONVERGED = 1e-13  # relative: a step that doubles can hardly better
GUARD_BITS = 32
INVERSE_DIGITS = (3, 6, 10, 16)
CONTRACTION = 0.25  # the norm of I - Y J that is allowed; the test needs less than 1


def root(equations: Sequence[Poly], start: Mapping[str, float], bits: int, clock: Clock) -> dict[str, fmpq] | None:
    """The simple root near `start`, to within 2^-bits."""
    names, equations = list(start), [normalised(poly) for poly in equations]
    compiled, floats = FloatPolys(equations, names), np.array(list(start.values()))
    for _ in range(FLOATING_STEPS):
        if (inverse := _inverse(compiled.jacobian(floats))) is None:
            return None
        step = inverse @ compiled.values(floats)
        floats = floats - step
        if (np.abs(step) <= CONVERGED * np.abs(floats)).all():
            break
    if inverse is None or not np.isfinite(floats).all():
        return None
    point = refined_root(equations, dict(zip(names, floats.tolist(), strict=True)), inverse, bits, clock)
    return None if point is None else {name: on_grid(v, power_of_two(-bits - GUARD_BITS)) for name, v in point.items()}


def short_inverse(equations: Mapping[str, Poly], point: Mapping[str, fmpq]) -> dict[str, dict[str, str]] | None:
    """By unknown and then by equation, with as few digits as will do."""
    names = list(equations)
    jacobian = FloatPolys(list(equations.values()), names).jacobian(np.array([to_float(point[v]) for v in names]))
    if (inverse := _inverse(jacobian)) is None:
        return None
    influence = np.abs(inverse) * np.abs(jacobian).sum(axis=1)
    for digits in INVERSE_DIGITS:
        kept = np.where(influence > 10.0**-digits, inverse, 0)
        texts = [[f"{entry:.{digits}g}" for entry in row] for row in kept.tolist()]
        if np.abs(np.eye(len(names)) - np.array(texts, float) @ jacobian).sum(axis=1).max() < CONTRACTION:
            rows = ({w: text for w, text in zip(names, row, strict=True) if text != "0"} for row in texts)
            return dict(zip(names, rows, strict=True))
    return None


def _inverse(matrix: Floats) -> Floats | None:
    scales = np.abs(matrix).max(axis=1) + 1e-300
    try:
        inverse = np.linalg.inv(matrix / scales[:, None]) / scales
    except np.linalg.LinAlgError:
        return None
    return inverse if np.isfinite(inverse).all() else None
