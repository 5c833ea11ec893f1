"""From a point that is nearly feasible to points beside it that are exactly so, under any polynomial rows."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from itertools import islice

import numpy as np
from flint import fmpq

from ..exact.arrays import Floats
from ..exact.ideals import factors
from ..exact.rationals import evaluate, exact, exponent, recognised, short_decimal, to_float
from ..exact.systems import System, typical_sizes
from ..kernel.lifting import Generator, scalar, variables_of
from ..kernel.polynomial import Poly
from ..lp import highs
from ..lp.model import FloatProgram, SparseMatrix
from ..supervision.clock import Clock
from .face import MOST_UNKNOWNS, Face, ScaledPoint
from .minimiser import BITS, Minimiser, Point
from .model import ACTIVE, LEAST_REACH, matrices_of
from .solved import ExactPoint, recognised_at, solve_algebraic, solve_face

NEARBY = 1e-3  # relative to its terms: a step inwards has to look after a row with less slack
RADIUS_DIGITS = 12  # beyond those of the loss that is allowed
FIRST_ROUNDINGS = (2, 4, 7, 11)  # digits of the variables that are free; short ones are the nicer to read
IDLE_ROUNDING = fmpq(1, 10**7)  # relative, of a variable on which neither the objective nor a tight row depends
SIMPLE_LEVEL_BITS = 48  # a longer value is more likely that of a floating point than the minimum itself
SIMPLE_CHANCE = fmpq(1, 20)  # a fraction is preferred to a decimal if so few numbers have one as simple beside them
DEPTHS = (fmpq(1, 10), fmpq(1, 10**3), fmpq(10**2), fmpq(10**5))  # of steps inwards, in units of the loss allowed
DEEPEST = fmpq(1, 10**5)  # relative: beyond this, the rows' curvature spoils a step
MOVE_PRICE = 1e-4  # against a unit of slack; a row that only a longer move would release stays tight
RELEASED = 0.1  # of the depth
LINEAR_NOISE = 1e-3  # of the depth: dependent rows disagree by their rounding errors
ROW_SECONDS, UNKNOWN_SECONDS = 1e-4, 1e-3  # predicted for one attempt, as measured
ROUNDING_SHARE = fmpq(1, 10**4)  # of the depth


class Rounding:
    """`centre` may miss the rows slightly. Its values of `fixed` stay. `loss` is what the objective may rise.

    Where there is a choice, the variables in `preferred` are the ones that are made rational.
    """

    def __init__(
        self, system: System, centre: Point, fixed: Set[str], loss: fmpq, clock: Clock, preferred: Iterable[str] = ()
    ) -> None:
        self.system, self.centre, self.clock = system, centre, clock
        self.fixed = {name: centre[name] for name in sorted(fixed)}
        self.at = scaled_point(system, centre)
        smooth = self._without_apexes()
        self.scalars = sorted((g for g in smooth.generators if len(g.matrix) == 1), key=lambda g: not g.is_equality)
        self.matrices = matrices_of(smooth)  # which may hold no unknown
        self.preferred = variables_of(self.matrices).union(preferred)
        self.relative_loss = loss / exact(min(self.at.magnitude(system.objective - system.objective.constant), 1e300))
        self.loss_digits = max(-exponent(self.relative_loss) * 3 // 10, 0)
        self.radius_digits = self.loss_digits + RADIUS_DIGITS

    def _without_apexes(self) -> System:
        """A matrix that vanishes gives way to equations for its entries. So does its norm row, which has no slope."""
        rows, replaced = [], set()
        for g in (g for g in self.system.generators if len(g.matrix) > 1):
            entries = [entry for line in g.matrix for entry in line if entry]
            if all(abs(self.at.slack(entry)) < NEARBY for entry in entries):
                rows += [scalar(g.name, entry, "", is_equality=True) for entry in entries]
                replaced |= {g.name, g.name.removesuffix(".cone") + ".norm"}
        return System(self.system.objective, (*rows, *(g for g in self.system.generators if g.name not in replaced)))

    def points(self) -> Iterator[ExactPoint]:
        """The likeliest to be short and optimal come first. An irrational one comes only where it has a merit."""
        has_curved_equation = any(g.is_equality and g.poly.substitute(self.fixed).degree > 1 for g in self.scalars)
        held = [g.poly for g in self.scalars if g.is_equality or self.at.slack(g.poly) < ACTIVE]
        face, postponed = Face(held, self.at, self.fixed), []
        yield from self._at_rational_level(face)
        for found in self._on_face(face):
            if found.is_exact or has_curved_equation:
                yield found
            else:
                postponed.append(found)
                break
        for depth in dict.fromkeys(min(self.relative_loss * share, DEEPEST) for share in DEPTHS):
            if (inside := self._inside(depth)) is not None:
                yield inside
            yield from postponed
            postponed = []

    def _at_rational_level(self, face: Face) -> Iterator[ExactPoint]:
        """Where the objective is stationary at a rational value, rounding a free variable would lose that value."""
        level = recognised_at(evaluate(self.system.objective, self.centre), BITS)
        if level is None or level.height_bits() > SIMPLE_LEVEL_BITS or not 0 < len(face.free) <= MOST_UNKNOWNS:
            return
        excess = (self.system.objective - level).substitute(face.images)
        if len(factors(excess)) > 1:
            yield from islice(self._on_face(face.with_row(excess)), 1)
        bound = excess.variables.union(*(row.variables for row in face.rows))
        face = face.with_values(self._rounded(self.centre, [v for v in face.free if v not in bound], IDLE_ROUNDING))
        if excess and (found := solve_algebraic(self.system, face, self.centre, self.radius_digits, self.clock)):
            yield found

    def _on_face(self, face: Face) -> Iterator[ExactPoint]:
        """With ever more digits where there is freedom."""
        if not face.is_small:
            return
        free, tried = face.freedoms(self.preferred), []
        for digits in (*FIRST_ROUNDINGS, max(self.loss_digits, FIRST_ROUNDINGS[-1]) + 4):
            values = self._rounded(self.centre, free, fmpq(1, 10**digits))
            if values not in tried:
                tried.append(values)
                if (found := self._solve(face, values)) is not None:
                    yield found

    def _solve(self, face: Face, values: Point) -> ExactPoint | None:
        self.clock.poll()
        self.clock.work += ROW_SECONDS * len(self.scalars) + UNKNOWN_SECONDS * len(face.free)
        return solve_face(self.system, face.with_values(values), self.radius_digits, self.clock)

    def _rounded(self, point: Point, names: Sequence[str], share: fmpq) -> Point:
        return {name: short_number(point[name], share * exact(self.at.reach[name])) for name in names}

    def _inside(self, depth: fmpq) -> ExactPoint | None:
        """With slack in every inequality that can have some, which mends vertices where too many of them meet."""
        names = [name for name in self.centre if name not in self.fixed]
        near = [g for g in self.scalars if g.is_equality or self.at.slack(g.poly) < NEARBY]
        rows = [(g.poly.substitute(self.fixed), g.is_equality) for g in near]
        rows = [(poly, is_equality) for poly, is_equality in rows if poly.degree]
        singular = [row for g in self.matrices for row in self._singular_entries(g)]
        if not rows + singular:
            return None
        polys, is_equality = zip(*rows, *singular, strict=True)
        offsets = [to_float(evaluate(poly, self.centre) / depth) / self.at.magnitude(poly) for poly in polys]
        step = _inward_step(self.at.slopes(polys, names), np.array(offsets), np.array(is_equality), self.clock)
        if step is None:
            return None
        move, slacks = step
        moved = {v: self.centre[v] + depth * exact(m * self.at.reach[v]) for v, m in zip(names, move, strict=True)}
        held = [poly for (poly, _), slack in zip(rows, slacks, strict=False) if slack < RELEASED]
        face = Face(held, self.at, self.fixed)
        if not face.is_small:
            return None
        return self._solve(face, self._rounded(moved, face.freedoms(self.preferred), depth * ROUNDING_SHARE))

    def _singular_entries(self, g: Generator) -> Iterator[tuple[Poly, bool]]:
        """The matrix on its null space, as rows: the diagonal is to rise, and the rest to stay zero."""
        entries = [[entry.substitute(self.fixed) for entry in line] for line in g.matrix]
        values, vectors = np.linalg.eigh([[to_float(evaluate(e, self.centre)) for e in line] for line in entries])
        null = [list(map(exact, v)) for v in vectors[:, values < NEARBY * max(values[-1], 1)].T.tolist()]
        for i, left in enumerate(null):
            for j, right in enumerate(null[: i + 1]):
                lines = zip(left, entries, strict=True)
                yield Poly.sum(e * (a * b) for a, line in lines for b, e in zip(right, line, strict=True)), i != j


def rational_points(minimiser: Minimiser) -> Iterator[Point]:
    """The minimiser if it is rational. Else feasible rational points beside it, the short ones first."""
    if minimiser.rational is not None:
        yield minimiser.rational
        return
    for digits in (FIRST_ROUNDINGS[0], FIRST_ROUNDINGS[-1], minimiser.digits):
        loss = max(abs(minimiser.value), fmpq(1)) / 10**digits
        rounding = Rounding(minimiser.system, minimiser.approximate, set(), loss, minimiser.program.clock)
        yield from (found.values for found in rounding.points() if found.enclosure is None)


def scaled_point(system: System, centre: Mapping[str, fmpq]) -> ScaledPoint:
    sizes = typical_sizes(system)
    least_reach = {name: LEAST_REACH * 2.0 ** max(min(sizes.get(name, 0), 0), -100) for name in centre}
    return ScaledPoint({name: to_float(value) for name, value in centre.items()}, least_reach)


def short_number(value: fmpq, tolerance: fmpq) -> fmpq:
    """A simple fraction within the tolerance, or else a decimal."""
    simple = recognised(value, tolerance, SIMPLE_CHANCE)
    return short_decimal(value - tolerance, value + tolerance) if simple is None else simple


def _inward_step(
    slopes: Floats, offsets: Floats, is_equality: np.ndarray, clock: Clock
) -> tuple[list[float], list[float]] | None:
    """A short move that gives a slack of 1 to as many of the linearised rows as it can, and each one's slack."""
    count, width = slopes.shape
    offsets = np.clip(offsets, -1e12, 1e12)
    cost = np.concatenate([np.full(2 * width, MOVE_PRICE), np.where(is_equality, 0, -1)])
    lowest = np.concatenate([np.zeros(2 * width), np.full(count, -LINEAR_NOISE)])
    highest = np.concatenate([np.full(2 * width, np.inf), np.where(is_equality, LINEAR_NOISE, 1)])
    matrix = SparseMatrix.from_dense(np.hstack([slopes, -slopes, -np.eye(count)]))
    sides = -offsets, np.where(is_equality, -offsets, np.inf)
    if not (solution := highs.solve(FloatProgram(cost, matrix, (lowest, highest), sides), clock)).has_point:
        return None
    forward, backward, slacks = np.split(solution.point, [width, 2 * width])
    return (forward - backward).tolist(), slacks.tolist()
