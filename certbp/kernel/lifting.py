"""Robust rows as finitely many constraints on the variables and some auxiliary ones.

Values that meet the lifted constraints meet the rows for every parameter value (weak duality). Conversely, a robust
point has such auxiliary values, provided that each psd set has an interior.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from operator import is_
from typing import NamedTuple

from flint import fmpq

from .limits import require, spend, work_left
from .polynomial import ONE, Matrix, Monomial, Poly, Terms, metered_number
from .problem import Row
from .sets import HIDDEN, Metric, UncertaintySet


class Generator(NamedTuple):
    """A fact about every feasible point: `matrix` is positive semidefinite there, or zero if `is_equality`."""

    name: str
    matrix: Matrix
    about: str
    is_equality: bool = False
    is_strict: bool = False  # positive, not merely non-negative

    @property
    def poly(self) -> Poly:
        """The only entry, for a generator of order 1."""
        ((entry,),) = self.matrix
        return entry

    @property
    def length(self) -> int:
        matrix = self.matrix
        return matrix[0][0].length if len(matrix) == 1 else sum(entry.length for line in matrix for entry in line)

    def as_equation(self) -> "Generator":
        return Generator(self.name, self.matrix, self.about, is_equality=True)


def scalar(name: str, poly: Poly, about: str, is_equality: bool = False) -> Generator:
    return Generator(name, ((poly,),), about, is_equality)


def variables_of(generators: Iterable[Generator]) -> set[str]:
    polys = (entry for g in generators for line in g.matrix for entry in line)
    return {name for poly in polys for monomial in poly.terms for name in monomial}


def norm_at_most(
    name: str, vector: Sequence[Poly], bound: Poly, about: str, metric: Metric | None = None
) -> list[Generator]:
    """|vector| <= bound, both squared and as the arrow matrix [[bound*I, vector], [vector^T, bound]].

    With a metric, the norm is its own, and its inverse stands for I.
    """
    order, zero = len(vector) + 1, Poly({})
    require("block_order", order)
    spend(order**2 // 8)
    if metric is None:
        square = Poly.sum(entry**2 for entry in vector)
        corner = [[bound if i == j else zero for j in range(order - 1)] for i in range(order - 1)]
    else:
        spend(order**2)
        square, corner = metric.square(vector), [[bound * c for c in line] for line in metric.inverse]
    lines = [(*line, entry) for line, entry in zip(corner, vector, strict=True)]
    return [
        scalar(f"{name}.norm", bound**2 - square, about),
        Generator(f"{name}.cone", (*lines, (*vector, bound)), about),
    ]


def membership(sets: Iterable[UncertaintySet], copies: Mapping[str, Poly], stem: str) -> list[Generator]:
    """That the variables which stand for the parameters lie in their sets."""
    return [
        Generator(
            f"{stem}.{region.number}.{b}",
            tuple(tuple(entry.substitute(copies) for entry in line) for line in block),
            f"the parameters lie in set {region.number}",
        )
        for region in sets
        for b, block in enumerate(region.blocks, 1)
    ]


def lead_coefficient(slope: Poly) -> fmpq:
    """What a box's term is divided by, so that parallel terms become equal."""
    return slope.terms[min(slope.terms, key=lambda monomial: (-len(monomial), monomial))]


def lift(rows: Iterable[Row]) -> list[Generator]:
    """The lifted constraints of affine rows of one level. The generator with a row's name is its worst-case slack."""
    if not (listed := tuple(rows)):
        return []
    # A proof and a point lift the very same rows. The second time costs the same work, but no time.
    known, others = listed[0].liftings, listed[1:]
    earlier, generators, work = known.get(len(others), (None, [], 0))
    if earlier is not None and all(map(is_, earlier, others)):
        spend(work)
    else:
        before, generators = work_left(), _lifted(listed)
        known[len(others)] = others, generators, before - work_left()
    return list(generators)


def _lifted(rows: Sequence[Row]) -> list[Generator]:
    generators: list[Generator] = []
    absolute: dict[Poly | Monomial, Monomial] = {}  # parallel terms share one variable, across rows too

    def magnitude(slope: Poly, letter: str) -> tuple[Monomial, fmpq]:
        """The term that stands for its absolute value."""
        key: Poly | Monomial
        if len(slope.terms) == 1:  # as most are, and a monomial is quick to look up
            ((key, lead),) = slope.terms.items()
        else:
            key = slope * (1 / (lead := lead_coefficient(slope)))
        if key and key not in absolute:
            name, direction = f"{letter}a{len(absolute) + 1}", key if isinstance(key, Poly) else Poly({key: ONE})
            absolute[key], bound = (f"_{name}",), Poly.variable(f"_{name}")
            about = f"_{name} is at least |{direction}|"
            generators.extend(
                [scalar(f"{name}+", bound - direction, about), scalar(f"{name}-", bound + direction, about)]
            )
        return absolute.get(key, ()), abs(lead)

    def loss_on_box(region: UncertaintySet, slopes: Mapping[str, Poly], letter: str) -> Poly:
        loss: Terms = {}
        for p in region.among(slopes.keys()):
            if radius := region.radii[p]:
                monomial, lead = magnitude(slopes[p], letter)
                spend(1, lead.height_bits() + radius.height_bits())
                loss[monomial] = metered_number(loss[monomial] + lead * radius) if monomial in loss else lead * radius
        return Poly(loss)

    def emit(row: Row) -> None:
        nominal, slopes = row.parts()
        losses: list[Poly] = []
        first_ball: tuple[str, UncertaintySet] | None = None
        for region in row.sets:
            name = f"{row.name}s{region.number}"
            if region.kind == "box":
                losses.append(loss_on_box(region, slopes, row.name[0]))
            elif not region.is_round:
                loss, constraints = _dual_of_set(name, region, slopes, row.source)
                losses.append(loss)
                generators.extend(constraints)
            elif first_ball:
                losses.append(Poly.variable(f"_{name}"))
                generators.append(scalar(name, losses[-1], row.source))
                generators.extend(_within_norm(name, region, slopes, losses[-1], row.source))
            else:
                first_ball = name, region  # it takes whatever slack the others leave, so needs no variable
        slack = nominal - Poly.sum(losses) if losses else nominal
        generators.append(scalar(row.name, slack, row.source, row.is_equality))
        if first_ball:
            generators.extend(_within_norm(*first_ball, slopes, slack, row.source))

    for row in rows:
        spend(4)  # even for the row 0 >= 0
        if row.sets:
            with row.credit():
                emit(row)
        else:
            generators.append(scalar(row.name, row.poly, row.source, row.is_equality))
    return generators


def _within_norm(
    name: str, region: UncertaintySet, slopes: Mapping[str, Poly], loss: Poly, about: str
) -> list[Generator]:
    """That the row loses no more on a round set."""
    if region.metric:
        return norm_at_most(name, [slopes.get(p, Poly({})) for p in region.center], loss, about, region.metric.dual())
    return norm_at_most(name, [slopes[p] * region.radii[p] for p in region.among(slopes.keys())], loss, about)


def _dual_of_set(
    name: str, region: UncertaintySet, slopes: Mapping[str, Poly], about: str
) -> tuple[Poly, list[Generator]]:
    """The loss <A_0, Z>, and the constraints on Z under which sum u_p * slope_p >= -loss all over the set."""
    spend(region.length + sum(len(block) ** 2 for block in region.blocks))
    generators, paired = [], defaultdict[Monomial, Terms](dict)  # the trace of A(u) Z, by the monomials of A

    def dual_of(cell: Poly, suffix: str) -> Poly:
        z = (f"_{name}z{suffix}",)
        for monomial, c in cell.terms.items():
            paired[monomial][z] = c
        return Poly({z: ONE})

    for b, block in enumerate(region.blocks, 1):
        if len(block) == 1:
            matrix: Matrix = ((dual_of(block[0][0], f"{b}_1_1"),),)
        else:
            span = range(len(block))
            lower = [
                [dual_of(block[i][j] * (1 + (i > j)), f"{b}_{i + 1}_{j + 1}") for j in span[: i + 1]] for i in span
            ]
            matrix = tuple(tuple(lower[max(i, j)][min(i, j)] for j in span) for i in span)
        generators.append(Generator(f"{name}.z{b}", matrix, about))
    for p in region.center:
        match = paired[p,] | (-slopes[p]).terms if p in slopes else paired[p,]  # no slope holds a Z
        generators.append(scalar(f"{name}.e_{p}", Poly(match), about, is_equality=True))
    at_center = (Poly(paired[p,]) * value for p, value in region.center.items() if value)
    return Poly.sum([Poly(paired[()]), *at_center]), generators


def auxiliary_variables(generators: Iterable[Generator]) -> list[str]:
    return sorted(name for name in variables_of(generators) if name[0] == "_" and not name.startswith(HIDDEN))
