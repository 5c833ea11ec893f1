"""A problem in two variables, evaluated in floats on a grid."""

from collections.abc import Iterator, Mapping, Sequence, Set
from functools import reduce
from itertools import product
from random import Random

import numpy as np
from flint import fmpq

from ..exact.rationals import exact, to_float
from ..kernel.polynomial import Poly
from ..kernel.problem import Model, Row
from ..robust.worst_case import worst_case
from ..supervision.clock import Clock
from .words import objective_row

ROUNDING = 1e-9  # a whole point may meet a row exactly, which floats can miss by this much
TIE = 1e-12  # between two costs of the follower
SCENARIOS = 48  # at which a row is drawn that is not affine in its parameters
OUTSIDE = np.geomspace(1e-2, 1e3, 240)  # in picture sizes: how far beyond its edge better answers are looked for
POLYTOPE_MARKS, CURVED_MARKS = 7, 3  # along each axis, where a worst case is solved for; a curved one costs far more
Grid = dict[str, np.ndarray]


class Sampler:
    """It solves for a row's scenarios on the first grid that needs them, and keeps them for later ones."""

    def __init__(self, model: Model, members: Mapping[str, fmpq]) -> None:
        self.model, self.members = model, members
        self._found: dict[str, list[dict[str, fmpq]]] = {}

    def scenarios(self, row: Row, grid: Grid) -> list[dict[str, fmpq]]:
        if row.name not in self._found:
            self._found[row.name] = list(_worst_members(row, grid, self) if row.is_affine else _scenarios(row, self))
        return self._found[row.name]


def grid_of(model: Model, across: np.ndarray, up: np.ndarray) -> Grid:
    """The first line of the grid is the top one."""
    return dict(zip(model.declared, np.meshgrid(across, up[::-1]), strict=True))


def rounded(grid: Grid, model: Model) -> Grid:
    return grid | {name: np.round(grid[name]) for name in model.integers}


def _shape(grid: Grid) -> tuple[int, ...]:
    return next(iter(grid.values())).shape


def _on(poly: Poly, grid: Grid) -> np.ndarray:
    total = np.zeros(_shape(grid))
    for monomial, c in poly.terms.items():
        total += to_float(c) * np.prod([grid[name] for name in monomial], axis=0)
    return total


def _worst_slack(row: Row, grid: Grid, sampler: Sampler) -> np.ndarray:
    if not row.is_affine:
        return reduce(np.minimum, (_on(row.poly.substitute(at), grid) for at in sampler.scenarios(row, grid)))
    slack, slopes = _on(row.parts()[0], grid), {p: _on(slope, grid) for p, slope in row.parts()[1].items()}
    for region in row.sets:
        own = [p for p in region.center if p in slopes]
        if region.radii:
            sizes = [np.abs(slopes[p]) * to_float(region.radii[p]) for p in own]
            slack = slack - np.linalg.norm(sizes, ord=1 if region.kind == "box" else 2, axis=0)
            continue
        if region.metric:
            square = region.metric.dual().square(list(row.poly.gradient(region.center).values()))
            slack = slack - np.sqrt(np.abs(_on(square, grid)))
            continue
        members = sampler.scenarios(row, grid)
        slack = slack + np.min([sum(slopes[p] * to_float(member[p]) for p in own) for member in members], axis=0)
    return slack


def _worst_members(row: Row, grid: Grid, sampler: Sampler) -> Iterator[dict[str, fmpq]]:
    """Those at a few points of the grid stand in for the whole sets."""
    count = POLYTOPE_MARKS if row.polyhedral else CURVED_MARKS
    for i, j in product(*(np.linspace(0, size - 1, count).astype(int) for size in _shape(grid))):
        point = {name: exact(float(axis[i, j])) for name, axis in grid.items()}
        yield worst_case(row, point, sampler.members, Clock()).scenario


def _scenarios(row: Row, sampler: Sampler) -> Iterator[dict[str, fmpq]]:
    """Members that stand in for the whole sets: some at their edge, and others on the way there from the middle."""
    random = Random(0)
    parameters = [p for region in row.sets for p in region.center if p in row.poly.variables]
    tilts = (Poly({(p,): exact(random.gauss()) for p in parameters}) for _ in range(SCENARIOS // 2))
    extremes = (worst_case(row._replace(poly=tilt), {}, sampler.members, Clock()).scenario for tilt in tilts)
    edges = {tuple(extreme[p] for p in parameters): None for extreme in extremes}
    middle, count = {p: sampler.members[p] for p in parameters}, SCENARIOS // len(edges)
    yield middle
    for edge, k in product(edges, range(1, count + 1)):
        yield {p: c + (end - c) * fmpq(k, count) for (p, c), end in zip(middle.items(), edge, strict=True)}


def level(objective: Poly, rows: Sequence[Row], grid: Grid, sampler: Sampler) -> tuple[np.ndarray, Sequence[Row]]:
    """The objective's values, which may be its worst case, and the level's constraints."""
    if (row := objective_row(rows)) is None:
        return _on(objective, grid), rows
    return -_worst_slack(row._replace(poly=row.poly - objective), grid, sampler), rows[:-1]


def grown(mask: np.ndarray, steps: int = 1) -> np.ndarray:
    for _ in range(steps):
        padded = np.pad(mask, 1)
        mask = mask | padded[:-2, 1:-1] | padded[2:, 1:-1] | padded[1:-1, :-2] | padded[1:-1, 2:]
    return mask


def meeting(rows: Sequence[Row], grid: Grid, sampler: Sampler) -> np.ndarray:
    """The pixels within one of each row's set, so that a set with no area still shows. Whole values are exact."""
    model, mask = sampler.model, np.ones(_shape(grid), dtype=bool)
    tolerance = ROUNDING if model.integers else 0

    def near(pixels: np.ndarray) -> np.ndarray:
        padded = np.pad(pixels, 1)
        neighbours = (padded[1:-1, :-2] | padded[1:-1, 2:], padded[:-2, 1:-1] | padded[2:, 1:-1])
        along = [found for name, found in zip(model.declared, neighbours, strict=True) if name not in model.integers]
        return reduce(np.logical_or, along, pixels)

    for row in rows:
        slack = _worst_slack(row, grid, sampler)
        mask &= near(slack >= -tolerance) & (near(slack <= tolerance) if row.is_equality else True)
    return mask


def whole_pixels(grid: Grid, integers: Set[str]) -> np.ndarray:
    """Those that are nearest to a whole value of each integer variable."""
    mask = np.ones(_shape(grid), dtype=bool)
    for name in integers:
        half_pixel = np.ptp(grid[name]) / (_shape(grid)[0] - 1) / 2
        mask &= np.abs(grid[name] - np.round(grid[name])) <= half_pixel + ROUNDING
    return mask


def best_answers(allowed: np.ndarray, costs: np.ndarray, grid: Grid, sampler: Sampler) -> np.ndarray:
    """Where the follower's cost is least, unless a better answer lies outside the picture."""
    model, cost = sampler.model, np.where(allowed, costs, np.inf)
    if not model.follower_cost:
        return allowed
    axis = None if model.declared[0] in model.follower_variables else 0
    least = np.minimum(cost.min(axis=axis, keepdims=True), _costs_outside(grid, sampler).min(axis=axis, keepdims=True))
    is_continuous = axis == 0 and model.declared[1] not in model.integers
    return allowed & (cost <= least + TIE + (_blur(cost) if is_continuous else 0))


def _blur(cost: np.ndarray) -> np.ndarray:
    """At a local minimum of a column, how much lower the cost may be between the pixels. So equal wells all show."""
    padded = np.pad(cost, ((1, 1), (0, 0)), constant_values=np.nan)  # the picture's edge is no minimum
    rises = np.array([padded[:-2] - cost, padded[2:] - cost])
    return np.where((rises >= 0).all(axis=0), np.where(np.isfinite(rises), rises, 0).max(axis=0), 0)


def _costs_outside(grid: Grid, sampler: Sampler) -> np.ndarray:
    """On the grid, continued along the follower's axes. They are infinite in the picture and where a row is broken."""
    model, (x, y) = sampler.model, sampler.model.declared

    def continued(axis: np.ndarray) -> np.ndarray:
        return np.concatenate([axis[0] - np.ptp(axis) * OUTSIDE[::-1], axis, axis[-1] + np.ptp(axis) * OUTSIDE])

    across, up = grid[x][0], grid[y][::-1, 0]
    wide = rounded(grid_of(model, continued(across) if x in model.follower_variables else across, continued(up)), model)
    is_open = (wide[x] < across[0]) | (wide[x] > across[-1]) | (wide[y] < up[0]) | (wide[y] > up[-1])
    costs, rows = level(model.follower_cost, model.follower_rows, wide, sampler)
    for row in rows:
        is_open &= meeting([row], wide, sampler) if row.is_equality else _worst_slack(row, wide, sampler) >= 0
    return np.where(is_open & ~np.isnan(costs), costs, np.inf)
