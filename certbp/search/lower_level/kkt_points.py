"""One local optimum of the follower as equations: its active rows, their multipliers, and stationarity."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.arrays import Floats
from ...exact.rationals import evaluate, exact
from ...kernel.lifting import Generator, scalar
from ...kernel.polynomial import Poly
from ...kernel.problem import Model
from ...nlp.floating import FloatPolys
from ...nlp.model import ACTIVE, LEAST_REACH
from .discretisation import Piece
from .moving_scenarios import MovingScenario

AT_APEX = 1e-5  # of a cone's nominal part, relative to its terms
CANCELLED = 1e-2  # of the slopes of the cost's terms: the least that is taken for the size of its own
UNBALANCED = 1e-3  # of the cost's slope: if multipliers leave more, there may be none
NEGLIGIBLE = 1e-7  # of the cost's slope: a multiplier that balances less is taken for zero

Values = dict[str, float]


def trial(name: str) -> str:
    """The name of a follower's variable in any other answer, as against the stationary one."""
    return f"#{name}"


def fresh_names() -> Iterator[str]:
    """Of the form that a solved point allows for further unknowns."""
    return (f"_k{number}" for number in count(1))


class ActiveRow(NamedTuple):
    """A piece that is tight. At the apex of a cone, its worst parameters are the unknown `direction`."""

    piece: Piece
    weight: str
    direction: tuple[str, ...] = ()
    moving: MovingScenario | None = None  # which the piece then only approximates

    @property
    def equations(self) -> list[Poly]:
        piece = self.piece
        if self.moving:
            return [self.moving.poly, *self.moving.equations]
        if not piece.is_cone:
            return [piece.nominal]
        return [piece.nominal, *piece.vector] if self.direction else [piece.generators[1].poly]

    @property
    def reciprocal(self) -> str:
        """Away from a cone's apex, the proof needs an unknown for 1 over the nominal part."""
        return f"_k0{self.weight.removeprefix('_k')}"

    @property
    def room(self) -> Poly:
        """How far the direction lies inside its set."""
        direction = [Poly.variable(name) for name in self.direction]
        return -self.piece.inner(direction, direction) + 1

    @property
    def potential(self) -> Poly:
        """A function with the slopes that the support has at the stationary answer."""
        if self.moving:
            return self.moving.poly
        if self.direction:
            along = (v * Poly.variable(w) for v, w in zip(self.piece.vector, self.direction, strict=True))
            return self.piece.nominal + Poly.sum(along)
        return self.piece.generators[1].poly * fmpq(1, 2) if self.piece.is_cone else self.piece.nominal

    def support(self, ys: Sequence[str]) -> Poly:
        """A function of the trial answer: not negative where that is feasible, and zero at the stationary one."""
        piece, moved = self.piece, {y: Poly.variable(trial(y)) for y in ys}
        if self.direction or not piece.is_cone:
            return self.potential.substitute(moved)
        nominal, *vector = (entry.substitute(moved) for entry in (piece.nominal, *piece.vector))
        return piece.nominal * nominal - piece.inner(piece.vector, vector, is_dual=True)


class KktPoint:
    """`images` names the answer's variables, or gives the integer ones. `stem` starts each generator's name."""

    def __init__(self, model: Model, stem: str, images: Mapping[str, Poly], active: Sequence[ActiveRow]) -> None:
        self.model, self.stem, self.images, self.active = model, stem, images, active
        self.continuous = [y for y in model.follower_variables if y not in model.integers]

    @property
    def moving_rows(self) -> set[str]:
        """The names of the rows that are active in a scenario that moves with the answer."""
        return {entry.piece.row.name for entry in self.active if entry.moving}

    def with_active(self, active: Sequence[ActiveRow]) -> "KktPoint":
        return KktPoint(self.model, self.stem, self.images, active)

    @property
    def cost(self) -> Poly:
        return self.model.follower_cost.substitute(self.images)

    def tight_name(self, entry: ActiveRow, index: int) -> str:
        return f"{self.stem}tight{entry.weight}.{index}"

    def room_name(self, entry: ActiveRow) -> str:
        return f"{self.stem}room{entry.weight}"

    def reciprocal_name(self, entry: ActiveRow) -> str:
        return f"{self.stem}reciprocal{entry.weight}"

    def reciprocals(self, point: Mapping[str, fmpq]) -> tuple[list[Generator], dict[str, fmpq]]:
        """Their equations, and their values at the point."""
        rows, values = [], {}
        for entry in (entry for entry in self.active if entry.piece.is_cone and not (entry.direction or entry.moving)):
            nominal = entry.piece.nominal.substitute(self.images)
            rows.append(scalar(self.reciprocal_name(entry), nominal * Poly.variable(entry.reciprocal) - 1, "", True))
            values[entry.reciprocal] = 1 / (evaluate(nominal, point) or fmpq(1))
        return rows, values

    def slope_name(self, y: str) -> str:
        return f"{self.stem}slope.{y}"

    @property
    def margin_name(self) -> str:
        """Of the row which says that this answer costs no less than the point's own."""
        return f"{self.stem}margin"

    def generators(self, pieces: Sequence[Piece]) -> list[Generator]:
        """The answer is feasible, and it is stationary."""
        held = {entry.piece.row.poly: entry for entry in self.active}
        rows = []
        for i, piece in enumerate(pieces):
            entry = held.get(piece.row.poly)
            kept = piece.generators[: 2 if entry is None else int(piece.is_cone and not entry.direction)]
            rows += [self._own(f"{self.stem}row{i}.{g.name}", g.poly, g.is_equality) for g in kept]
        return self._conditions + rows

    @cached_property
    def _conditions(self) -> list[Generator]:
        rows = []
        for entry in self.active:
            rows += [self._own(self.tight_name(entry, i), poly, True) for i, poly in enumerate(entry.equations)]
            if not entry.piece.row.is_equality:
                rows.append(scalar(f"{self.stem}sign{entry.weight}", Poly.variable(entry.weight), ""))
            if entry.direction:
                rows.append(scalar(self.room_name(entry), entry.room, ""))
        weighted = Poly.sum(entry.potential * Poly.variable(entry.weight) for entry in self.active)
        slopes = (self.model.follower_cost - weighted).gradient(self.continuous)
        return rows + [self._own(self.slope_name(y), slope, True) for y, slope in slopes.items()]

    def _own(self, name: str, poly: Poly, is_equality: bool) -> Generator:
        return scalar(name, poly.substitute(self.images) if self.stem != OWN else poly, "", is_equality)


OWN = "#"  # the stem of the point's own answer


class ActiveSet:
    """The follower's pieces that are tight at a floating point, and their multipliers."""

    def __init__(self, model: Model, pieces: Sequence[Piece], point: Floats, names: Iterator[str]) -> None:
        self.model, self.pieces, self.point, self.names = model, pieces, point, names
        own = set(model.follower_variables) - model.integers
        self._moving = np.array([name in own for name in model.variables])
        self._own, self._reach = own, np.abs(point) + LEAST_REACH
        self.gradient = self._slopes([model.follower_cost])[0]
        # Where no row is active, the slope is all that is left of terms that cancel.
        terms = FloatPolys([model.follower_cost], model.variables).magnitudes(self._reach)[0]
        cancelled = CANCELLED * terms / self._reach[self._moving].max(initial=LEAST_REACH)
        self.unit = float(np.abs(self.gradient).max(initial=cancelled))
        self.is_balanced = False  # by the multipliers that were last asked for

    def _slopes(self, polys: Sequence[Poly]) -> Floats:
        return FloatPolys(polys, self.model.variables).jacobian(self.point)[:, self._moving]

    def tight(self) -> list[ActiveRow]:
        """Each with fresh names."""
        live = [piece for piece in self.pieces if not self._own.isdisjoint(piece.row.poly.variables)]
        nominals = FloatPolys([piece.nominal for piece in live], self.model.variables)
        values, sizes, active = nominals.values(self.point), nominals.magnitudes(self._reach), []
        for piece, nominal, size in zip(live, values, sizes, strict=True):
            vector = FloatPolys(piece.vector, self.model.variables).values(self.point) if piece.is_cone else None
            norm = 0 if vector is None else np.linalg.norm(piece.axes @ vector)
            if piece.is_cone and nominal < AT_APEX * size:
                active.append(ActiveRow(piece, next(self.names), tuple(next(self.names) for _ in piece.vector)))
            elif piece.row.is_equality or nominal - norm < ACTIVE * size:
                active.append(ActiveRow(piece, next(self.names)))
        return active

    def balanced(self) -> tuple[list[ActiveRow], Values]:
        """As few of the tight pieces as balance the cost's slope, or come nearest to it, with their multipliers."""
        from scipy.optimize import nnls  # late: it takes longer to load than many problems do to solve

        active = self.tight()
        columns = [(entry, way) for entry in active for way in self._ways(entry)]
        slopes = np.array([slope for _, (_, slope) in columns]).reshape(len(columns), len(self.gradient))
        weights, lengths = np.zeros(len(columns)), np.linalg.norm(slopes, axis=1)
        if columns and np.isfinite(slopes).all() and np.isfinite(self.unit):
            usable = lengths > ACTIVE * lengths.max()
            if usable.any():
                found = nnls((slopes[usable] / lengths[usable, None]).T, self.gradient, maxiter=50 * len(columns))[0]
                weights[usable] = np.where(found > NEGLIGIBLE * self.unit, found, 0) / lengths[usable]
        self.is_balanced = bool(np.abs(self.gradient - weights @ slopes).max(initial=0) <= UNBALANCED * self.unit)
        kept, values = [], Values()
        for entry in active:
            parts = [(way, weight) for (own, (way, _)), weight in zip(columns, weights, strict=True) if own is entry]
            total, *direction = sum(way * weight for way, weight in parts).tolist()  # type: ignore[union-attr]
            if total or entry.piece.row.is_equality:
                kept.append(entry)
                values |= {entry.weight: total} | {
                    w: v / total for w, v in zip(entry.direction, direction, strict=True)
                }
        return kept, values

    def _ways(self, entry: ActiveRow) -> list[tuple[Floats, Floats]]:
        """Directions in which the row's multiplier may grow, each with the slope that it balances."""
        piece = entry.piece
        if entry.direction:
            slopes, axes = self._slopes([piece.nominal, *piece.vector]), piece.axes
            if (rest := np.linalg.lstsq(slopes[1:].T, self.gradient)[0]).any():
                axes = np.vstack([axes, rest / np.linalg.norm(np.linalg.solve(axes.T, rest))])
            ways = [np.append(1, axis) for axis in (*axes, *-axes)]
        elif piece.is_cone:
            slopes, ways = self._slopes([piece.generators[1].poly]) / 2, [np.ones(1)]
        else:
            slopes = self._slopes([piece.nominal])
            ways = [np.ones(1), -np.ones(1)] if piece.row.is_equality else [np.ones(1)]
        return [(way, way @ slopes) for way in ways]

    def leaving(self, entering: ActiveRow, active: Sequence[ActiveRow], values: Values) -> ActiveRow | None:
        """As in the dual simplex method: the active row whose multiplier runs out first as the entering one's grows."""
        columns = [(entry, slope) for entry in active for _, slope in self._ways(entry)[: 1 + 2 * len(entry.direction)]]
        (_, entering_slope), *_ = self._ways(entering)
        slopes = np.array([slope for _, slope in columns]).reshape(len(columns), len(self.gradient))
        if not np.isfinite(slopes).all():
            return None
        shares = np.linalg.lstsq(slopes.T, entering_slope)[0]
        if np.linalg.norm(shares @ slopes - entering_slope) > UNBALANCED * np.linalg.norm(entering_slope):
            return None
        shares *= np.abs(shares) * np.linalg.norm(slopes, axis=1) > NEGLIGIBLE * np.linalg.norm(entering_slope)
        rates = {
            entry.weight: sum(s for (own, _), s in zip(columns, shares, strict=True) if own is entry)
            for entry in active
        }
        falling = [entry for entry in active if rates[entry.weight] > 0 and not entry.piece.row.is_equality]
        return min(falling, key=lambda entry: values[entry.weight] / rates[entry.weight], default=None)

    def is_idle(self, entry: ActiveRow, weight: float) -> bool:
        """Whether the multiplier balances next to nothing."""
        (_, slope), *_ = self._ways(entry)
        return not entry.piece.row.is_equality and weight * np.linalg.norm(slope) <= ACTIVE * max(
            self.unit, LEAST_REACH
        )


def competitor_at(
    model: Model, active: Sequence[ActiveRow], point: Floats, names: Iterator[str]
) -> tuple[KktPoint, Values]:
    """A competing local optimum, in variables of its own, and their values."""
    values = Values()
    images = {}
    for y, value in zip(model.follower_variables, point[len(model.leader_variables) :].tolist(), strict=True):
        if y in model.integers:
            images[y] = Poly.of(exact(value))
        else:
            values[name := next(names)] = value
            images[y] = Poly.variable(name)
    return KktPoint(model, f"#{next(names)}.", images, active), values
