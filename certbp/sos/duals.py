"""Linear objectives over linear and linear matrix inequalities, with exact dual weights."""

from collections.abc import Iterable, Mapping

from flint import fmpq

from ..conic.templates import Template
from ..exact.systems import System
from ..kernel.expression import parse_polynomial
from ..kernel.fields import Json
from ..kernel.lifting import Generator
from ..kernel.polynomial import ZERO, Poly
from .prover import Prover, Settings

LINEAR = Template(1)
Dual = tuple[dict[str, fmpq], dict[str, list[list[fmpq]]]]  # the weights of the scalars, and of the matrices


def conic_prover(objective: Poly, generators: Iterable[Generator], settings: Settings) -> Prover:
    return Prover(
        System(objective, tuple(generators)),
        Settings(settings.clock, settings.solver, simplify=False, pairs_opposites=False),
    )


def dual_weights(prover: Prover, bound: fmpq, at: Mapping[str, fmpq] | None = None) -> Dual | None:
    """Constant weights that prove objective >= bound. `at` is a feasible point that attains it, if one is known."""
    if at is not None:
        prover.adopt(at)
    identity = prover.attempt(LINEAR, bound)
    return None if identity is None else _weights(identity)


def _weights(identity: Json) -> Dual:
    def number(text: str) -> fmpq:
        return parse_polynomial(text, (), "").constant

    scalars = {name: number(text) for name, text in identity.get("ideal", {}).items()}
    matrices: dict[str, list[list[fmpq]]] = {}
    for term in (term for term in identity["terms"] if term["times"]):
        vectors = [[number(v)] if isinstance(v, str) else list(map(number, v)) for v in term["basis"]]
        if "weights" in term:
            cells = [(a, a, number(weight)) for a, weight in enumerate(term["weights"])]
        else:
            span = range(len(vectors))
            cells = [(a, b, number(term["gram"][max(a, b)][min(a, b)])) for a in span for b in span]
        order, (name,) = len(vectors[0]), term["times"]
        total = matrices.setdefault(name, [[ZERO] * order for _ in range(order)])
        for i in range(order):
            for j in range(order):
                total[i][j] += sum((c * vectors[a][i] * vectors[b][j] for a, b, c in cells), ZERO)
    scalars |= {name: matrix[0][0] for name, matrix in matrices.items() if len(matrix) == 1}
    return scalars, {name: matrix for name, matrix in matrices.items() if len(matrix) > 1}
