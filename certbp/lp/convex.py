"""A linear or convex quadratic objective over linear generators, solved in floats by HiGHS or exactly."""

from collections.abc import Mapping, Sequence

from flint import fmpq

from ..exact.elimination import dot
from ..exact.rationals import to_float
from ..kernel.lifting import Generator
from ..kernel.polynomial import Poly
from ..kernel.quadratic import is_nonnegative_quadratic
from ..supervision.clock import Clock
from .masks import mask_with
from .program import Answer, ExactProgram, Sparse, sparse
from .scaled import Estimate, ScaledProgram
from .solving import solve_exactly


def is_linear(generator: Generator) -> bool:
    return len(generator.matrix) == 1 and generator.poly.degree <= 1


def is_convex_quadratic(poly: Poly) -> bool:
    return poly.degree <= 2 and is_nonnegative_quadratic(Poly({m: c for m, c in poly.terms.items() if len(m) == 2}))


class ConvexProgram(ScaledProgram):
    """Row i is the i-th generator, and column j the j-th variable. Terms in other variables are left out."""

    def __init__(
        self, objective: Poly, generators: Sequence[Generator], variables: Sequence[str], clock: Clock
    ) -> None:
        self.objective, self.generators, self.variables = objective, generators, variables
        self._index = {name: j for j, name in enumerate(variables)}
        self.rows = [self._slopes(g.poly) for g in generators]
        self.constants = [g.poly.constant for g in generators]
        self.slopes = self._slopes(objective)
        self.hessian = list(map(self._slopes, objective.gradient(variables).values())) if objective.degree == 2 else []
        equations = frozenset(i for i, g in enumerate(generators) if g.is_equality)
        self.equations = mask_with(equations)
        exact = ExactProgram(len(variables), self.rows, self.constants, equations, self.slopes, self.hessian)
        super().__init__(exact, clock)

    def _slopes(self, poly: Poly) -> Sparse:
        index = self._index
        return dict(sorted((index[m[0]], c) for m, c in poly.terms.items() if len(m) == 1 and m[0] in index))

    def scaled(self, value: fmpq) -> float:
        return to_float((value - self.objective.constant) / self.cost_unit)

    def solve(self, tight: int = 0, estimate: Estimate | None = None) -> Answer:
        """The exact answer, started from the floating one for the same tight rows."""
        return solve_exactly(self, tight, estimate)

    def stays_tight(self, answer: Answer, count: int) -> list[bool]:
        """For each of the first rows, whether it is tight at the answer's point, and all along its ray."""
        point, ray = sparse(answer.point or []), sparse(answer.ray or [])
        rows = zip(self.rows[:count], self.constants, strict=False)
        return [not dot(row, point) + constant and not dot(row, ray) for row, constant in rows]

    def named(self, multipliers: Mapping[int, fmpq]) -> dict[str, fmpq]:
        return {self.generators[i].name: weight for i, weight in sorted(multipliers.items()) if weight}

    def values(self, vector: Sequence[fmpq]) -> dict[str, fmpq]:
        return dict(zip(self.variables, vector, strict=True))
