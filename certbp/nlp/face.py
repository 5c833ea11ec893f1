"""The rows that a point holds at zero, solved exactly as far as they are linear."""

import copy
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set

import numpy as np
from flint import fmpq

from ..exact.arrays import Floats
from ..exact.ideals import factors
from ..exact.rationals import to_float
from ..kernel.polynomial import Poly
from .floating import PIVOT_SHARE, FloatPolys, independent_rows, normalised, without_direction

RANK_TOLERANCE = 1e-7  # relative to a row's terms: a slope below this is taken for zero
MOST_UNKNOWNS = 400  # that are solved for; the work is cubic in them


class ScaledPoint:
    """A floating point, and for each variable the reach against which its changes are measured."""

    def __init__(self, values: Mapping[str, float], least_reach: Mapping[str, float]) -> None:
        self.values = values
        self.reach = {name: abs(value) + least_reach[name] for name, value in values.items()}

    def magnitude(self, poly: Poly) -> float:
        """The size of its terms."""
        return _value({m: abs(c) for m, c in poly.terms.items()}, self.reach) or 1.0

    def slack(self, poly: Poly) -> float:
        """Its value, relative to the size of its terms."""
        return _value(poly.terms, self.values) / self.magnitude(poly)

    def slopes(self, polys: Sequence[Poly], names: Sequence[str]) -> Floats:
        """Relative to each row's terms and each variable's reach."""
        compiled = FloatPolys([normalised(poly) for poly in polys], names)
        point, reach = (np.array([table[name] for name in names]) for table in (self.values, self.reach))
        return compiled.jacobian(point) * reach / (compiled.magnitudes(reach)[:, None] + 1e-300)

    def vanishing_factor(self, poly: Poly) -> tuple[Poly, list[Poly]]:
        """The factor that is nearest to zero here, and the others."""
        nearest, *others = sorted(factors(poly), key=lambda factor: abs(self.slack(factor)))
        return nearest, others


def _value(terms: Mapping[tuple[str, ...], fmpq], point: Mapping[str, float]) -> float:
    total = 0.0
    for monomial, c in terms.items():
        term = to_float(c)
        for name in monomial:
            term *= point[name]
        total += term
    return total


class Face:
    """`images` gives some variables as affine functions of the free ones, and `rows` is what is left to solve.

    A row that becomes constant is dropped, true or not: whoever takes a point from here has to test it.
    """

    def __init__(self, held: Iterable[Poly], at: ScaledPoint, fixed: Mapping[str, fmpq]) -> None:
        self.at = at
        self.images: dict[str, Poly] = {}
        self.rows = list(held)
        self._substitute({name: Poly.of(value) for name, value in fixed.items()})
        self._reduce()

    @property
    def free(self) -> list[str]:
        return [name for name in self.at.values if name not in self.images]

    @property
    def is_small(self) -> bool:
        return len({name for row in self.rows for name in row.variables}) <= MOST_UNKNOWNS

    def with_values(self, values: Mapping[str, fmpq]) -> "Face":
        """The smaller face on which these free variables are fixed."""
        face = copy.copy(self)
        face._substitute({name: Poly.of(value) for name, value in values.items()})
        face._reduce()
        return face

    def with_row(self, row: Poly) -> "Face":
        """The smaller face on which this polynomial in the free variables is zero too."""
        face = copy.copy(self)
        face.rows = [*self.rows, row]
        face._reduce()
        return face

    def _substitute(self, images: Mapping[str, Poly]) -> None:
        def image(poly: Poly) -> Poly:
            return poly if poly.variables.isdisjoint(images) else poly.substitute(images)

        self.images = {name: image(poly) for name, poly in self.images.items()} | dict(images)
        self.rows = [row for row in map(image, self.rows) if row.degree]

    def _reduce(self) -> None:
        """Solve the linear rows. A product, as in complementarity, gives way to the factor that vanishes."""
        while True:
            self._solve_linear_rows()
            self.rows = list(dict.fromkeys(self.at.vanishing_factor(row)[0] for row in self.rows))
            if all(row.degree != 1 for row in self.rows):
                return

    def _solve_linear_rows(self) -> None:
        while linear := [row for row in self.rows if row.degree == 1]:
            bounds = [row for row in linear if len(row.variables) == 1]
            self._substitute(dict(map(self._solved, bounds[::-1] or linear[:1])))

    def _solved(self, row: Poly) -> tuple[str, Poly]:
        name = max(sorted(row.variables), key=lambda v: abs(to_float(row.coefficient(v))) * self.at.reach[v])
        return name, Poly.variable(name) - row * (1 / row.coefficient(name))

    def freedoms(self, wanted: Set[str]) -> list[str]:
        """As many variables as may be chosen at will. They are picked to leave the rows linear, and `wanted` fixed."""
        names = sorted({name for row in self.rows for name in row.variables})
        chosen = [name for name in self.free if name not in names]
        if not names:
            return chosen
        _, strengths, axes = np.linalg.svd(self.at.slopes(self.rows, names))
        moves = axes[(strengths > RANK_TOLERANCE).sum() :].T  # for each variable, its part in each free direction
        first = {name for v in wanted for name in self.images.get(v, Poly.variable(v)).variables}
        products = [monomial for row in self.rows for monomial in row.terms if len(monomial) > 1]
        for _ in range(moves.shape[1]):
            ease, counts = np.linalg.norm(moves, axis=1), Counter(name for monomial in products for name in monomial)
            steady = np.flatnonzero(ease >= PIVOT_SHARE * ease.max()).tolist()
            best = max(steady, key=lambda j: (names[j] in first, counts[names[j]], ease[j]))
            chosen.append(names[best])
            moves = without_direction(moves, moves[best])
            products = [left for m in products if len(left := tuple(v for v in m if v != names[best])) > 1]
        return chosen

    def square_system(self) -> dict[str, Poly] | None:
        """A row for each free variable, well conditioned, and among the earliest that are."""
        names = self.free
        if len(self.rows) < len(names):
            return None
        chosen = independent_rows(self.at.slopes(self.rows, names), RANK_TOLERANCE**2)
        return {v: self.rows[i] for v, i in zip(names, chosen, strict=True)} if len(chosen) == len(names) else None
