"""The ranges of a picture's axes: all that meets the constraints if that is bounded, and always the point."""

import numpy as np

from ..exact.rationals import to_float
from ..kernel.lifting import variables_of
from ..kernel.point import lift_affine
from ..kernel.polynomial import Poly
from ..lp.convex import ConvexProgram, is_linear
from ..supervision.clock import Clock
from .sampling import Sampler, grid_of, meeting
from .words import objective_row

PADDING = 0.1  # of a range, on each side
FLAT = 1e-8  # a relatively shorter range is one value, blurred by the solver's tolerance
SAMPLES = 161  # along each axis, in the search for the ends of a curved set
GROWTH, GROWTHS = 3, 5  # a set that goes on beyond 3^5 times the first guess counts as unbounded
ZOOMS = 4  # each can gain a factor of about SAMPLES / 4
Window = np.ndarray  # for each axis, its lower and its upper end


def window(sampler: Sampler, point: list[float] | None) -> Window:
    ends = _linear_ends(sampler)
    center = np.array(point) if point else np.clip(0.0, ends[:, 0], ends[:, 1])
    view = _closed(ends, center)
    if not all(row.polyhedral and row.is_linear for row in sampler.model.rows.values()):
        view = _fitted(sampler, view, ends, center)
    if point:
        view = np.column_stack([np.minimum(view[:, 0], center), np.maximum(view[:, 1], center)])
    sizes = view[:, 1] - view[:, 0]
    is_flat = sizes <= FLAT * np.maximum(1, np.abs(center))
    return view + np.outer(np.where(is_flat, np.maximum(1, np.abs(center)), PADDING * sizes), [-1, 1])


def _linear_ends(sampler: Sampler) -> Window:
    """Those that the linear rows give, which may be infinite."""
    model = sampler.model
    linear = [g for rows in (model.leader_rows, model.follower_rows) for g in lift_affine(rows) if is_linear(g)]
    names = sorted({*model.variables, *variables_of(linear)})

    def end(name: str, sign: int) -> float:
        answer = ConvexProgram(Poly.variable(name) * sign, linear, names, Clock()).solve()
        return to_float(answer.point[names.index(name)]) if answer.point and not answer.ray else -sign * np.inf

    return np.array([[end(name, 1), end(name, -1)] for name in model.declared])


def _closed(ends: Window, center: np.ndarray) -> Window:
    """An infinite end gives way to one as far from the centre as the other end is, or as the centre is large."""
    known = np.where(np.isfinite(ends), np.abs(ends - center[:, None]), 0).max(axis=1)
    reach = np.maximum(2 * np.maximum(1, np.abs(center)), known)
    return np.where(np.isfinite(ends), ends, center[:, None] + np.outer(reach, [-1, 1]))


def _extent(sampler: Sampler, view: Window) -> Window | None:
    """Of what meets the constraints in the view, to within a sample."""
    model, (across, up) = sampler.model, np.linspace(view[:, 0], view[:, 1], SAMPLES, axis=1)
    levels = (model.leader_rows, model.follower_rows)
    rows = [row for own in levels for row in own if row is not objective_row(own)]
    grid = grid_of(model, across, up)
    mask = meeting(rows, grid, sampler)
    if not mask.any():
        return None
    return np.array([[grid[name][mask].min(), grid[name][mask].max()] for name in model.declared])


def _fitted(sampler: Sampler, guess: Window, ends: Window, center: np.ndarray) -> Window:
    """The view first grows on each side on which the set goes on."""
    view, is_free = guess, ~np.isfinite(ends)
    for _ in range(GROWTHS):
        extent = _extent(sampler, view)
        goes_on = is_free if extent is None else is_free & (extent == view)
        if not goes_on.any():
            break
        view = np.where(goes_on, center[:, None] + GROWTH * (view - center[:, None]), view)
    return _shrunk(sampler, np.where(goes_on, guess, view), center)


def _shrunk(sampler: Sampler, start: Window, center: np.ndarray) -> Window:
    """An axis on which the set never stops shrinking has just one value, and keeps its range."""
    view, is_settled = start, np.zeros(2, dtype=bool)
    for _ in range(ZOOMS):
        extent = _extent(sampler, view)
        if extent is None:  # it may be too small for the samples to hit
            closer = (center[:, None] + (view - center[:, None]) * (4 / SAMPLES) ** k for k in range(1, ZOOMS + 1))
            extent = next((near for near in closer if _extent(sampler, near) is not None), None)
        if extent is None:
            break
        is_settled = np.ptp(extent, axis=1) >= np.ptp(view, axis=1) / 2
        if is_settled.all():
            return extent
        view = extent
    return np.where(is_settled[:, None], view, start)
