"""Linear objectives over linear and linear matrix inequalities, with exact dual weights."""

from collections.abc import Iterable, Mapping

from flint import fmpq

from ..conic.templates import Template
from ..exact.systems import System
from ..kernel.lifting import Generator
from ..kernel.polynomial import ZERO, Poly
from .identities import Identity, multiplier_entries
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
    identity = prover.identity(LINEAR, bound)
    return None if identity is None else _weights(identity)


def _weights(identity: Identity) -> Dual:
    scalars = {name: multiplier.constant for name, multiplier in identity.ideal.items()}
    matrices: dict[str, list[list[fmpq]]] = {}
    for term in (term for term in identity.terms if term.times):
        order, (name,) = len(term.basis[0]), term.times
        total = matrices.setdefault(name, [[ZERO] * order for _ in range(order)])
        for i, j, entry in multiplier_entries(term):
            total[i][j] += entry.constant
    scalars |= {name: matrix[0][0] for name, matrix in matrices.items() if len(matrix) == 1}
    return scalars, {name: matrix for name, matrix in matrices.items() if len(matrix) > 1}
