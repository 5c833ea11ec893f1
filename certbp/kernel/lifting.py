"""Robust rows as finitely many constraints on the variables and some auxiliary ones.

Values that meet the lifted constraints meet the rows for every parameter value (weak duality). Conversely, a robust
point has such auxiliary values, provided that each psd set has an interior.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from .limits import require, spend
from .polynomial import Matrix, Poly
from .problem import Row
from .sets import HIDDEN, Metric, UncertaintySet, pairing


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
    return {name for g in generators for line in g.matrix for entry in line for name in entry.variables}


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
    generators: list[Generator] = []
    absolute: dict[Poly, Poly] = {}  # parallel terms share one variable, across rows too

    def magnitude(slope: Poly, letter: str) -> Poly:
        lead = lead_coefficient(slope)
        if not slope.degree:
            return Poly.of(abs(lead))
        direction = slope * (1 / lead)
        if direction not in absolute:
            name = f"{letter}a{len(absolute) + 1}"
            absolute[direction] = bound = Poly.variable(f"_{name}")
            about = f"_{name} is at least |{direction}|"
            generators.extend(
                [scalar(f"{name}+", bound - direction, about), scalar(f"{name}-", bound + direction, about)]
            )
        return absolute[direction] * abs(lead)

    def emit(row: Row) -> None:
        spend(4)  # even for the row 0 >= 0
        nominal, slopes = row.parts()
        losses: list[Poly] = []
        first_ball: tuple[str, list[Poly], Metric | None] | None = None
        for region in row.sets:
            name = f"{row.name}s{region.number}"
            scaled = [slopes[p] * radius for p, radius in region.radii.items() if p in slopes]
            metric = region.metric and region.metric.dual()
            if metric:
                scaled = [slopes.get(p, Poly({})) for p in region.center]
            if region.kind == "box":
                losses += [magnitude(slope, row.name[0]) for slope in scaled if slope]
            elif not region.is_round:
                loss, constraints = _dual_of_set(name, region, slopes, row.source)
                losses.append(loss)
                generators.extend(constraints)
            elif first_ball:
                losses.append(Poly.variable(f"_{name}"))
                generators.append(scalar(name, losses[-1], row.source))
                generators.extend(norm_at_most(name, scaled, losses[-1], row.source, metric))
            else:
                first_ball = name, scaled, metric  # it takes whatever slack the others leave, so needs no variable
        slack = nominal - Poly.sum(losses)
        generators.append(scalar(row.name, slack, row.source, row.is_equality))
        if first_ball:
            name, scaled, metric = first_ball
            generators.extend(norm_at_most(name, scaled, slack, row.source, metric))

    for row in rows:
        with row.credit():
            emit(row)
    return generators


def _dual_of_set(
    name: str, region: UncertaintySet, slopes: Mapping[str, Poly], about: str
) -> tuple[Poly, list[Generator]]:
    """The loss <A_0, Z>, and the constraints on Z under which sum u_p * slope_p >= -loss all over the set."""
    duals = []
    for b, block in enumerate(region.blocks, 1):
        spend(len(block) ** 2)
        span = range(1, len(block) + 1)
        matrix = tuple(tuple(Poly.variable(f"_{name}z{b}_{max(i, j)}_{min(i, j)}") for j in span) for i in span)
        duals.append(Generator(f"{name}.z{b}", matrix, about))
    paired = Poly.sum(
        pairing(block, [line[:i] for i, line in enumerate(dual.matrix, 1)])
        for block, dual in zip(region.blocks, duals, strict=True)
    )
    offset, coefficients = Row(name, paired, False, about, (region,)).parts()
    zero = Poly({})
    matches = {p: coefficients.get(p, zero) - slopes.get(p, zero) for p in region.center}
    return offset, duals + [scalar(f"{name}.e_{p}", poly, about, is_equality=True) for p, poly in matches.items()]


def auxiliary_variables(generators: Iterable[Generator]) -> list[str]:
    return sorted(name for name in variables_of(generators) if name[0] == "_" and not name.startswith(HIDDEN))
