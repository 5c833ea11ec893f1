"""Rounding for people who solved their semidefinite program elsewhere."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from ..conic.model import Block
from ..conic.rounding.given import Given, floats
from ..exact.rationals import exact, to_float
from ..exact.systems import System
from ..kernel.errors import InputError
from ..kernel.lifting import Generator, lift
from ..kernel.polynomial import Poly, monomial_text
from ..reading.assumptions import symbol_domains, with_domains
from ..reading.documents import as_text, listed, number
from ..reading.notation import names_in, read
from ..reading.statement import Statement, strict_statement, table_statement
from ..search.incumbent import Request, single
from ..sos.repair import LABEL, VISIBLE_EIGENVALUE, Repair
from ..supervision.clock import Clock
from .certificate import Certificate
from .certifying import conclude, start
from .options import Number
from .tolerance import TOLERANCE, read_tolerance

Placed = tuple[Any, str]  # an argument's entry, with its place for a complaint


class RoundingError(Exception):
    """No exact proof was found next to the given matrices. The message says why."""


def round_grams(
    target: Any,
    generators: Sequence[Any],
    bases: Sequence[Sequence[Any]],
    grams: Sequence[Any],
    *,
    bound: Number = 0,
    equations: Sequence[Any] = (),
    tolerance: float = TOLERANCE,
    nearest: bool = False,
) -> Certificate:
    """A checked certificate that target >= bound where every generator is >= 0 and every equation is 0.

    The matrices should nearly satisfy target - bound = b0^T Q0 b0 + sum of (bi^T Qi bi) * generators[i - 1], modulo the
    equations, to within `tolerance` times the largest entry. So `bases` and `grams` are one longer than `generators`.
    They may be those of a higher bound. With `nearest`, a bound that cannot be proved gives way to the best that can.
    """
    inequalities, matrices = list(listed(generators, "generators")), list(listed(grams, "grams"))
    elements = [list(listed(*basis)) for basis in listed(bases, "bases")]
    if not len(elements) == len(matrices) == len(inequalities) + 1:
        raise InputError(
            "round_grams: give one basis and one Gram matrix for the plain sum of squares, then one for each generator"
        )
    equalities, wanted = list(listed(equations, "equations")), number(bound, "bound")
    statement = _statement(target, inequalities, equalities, elements)
    rows = lift(statement.model.leader_rows[: len(inequalities) + len(equalities)])
    blocks = [_block(basis, g, statement) for basis, g in zip(elements, [None, *rows], strict=False)]
    symmetric = [_symmetric(*matrix, len(block.basis)) for matrix, block in zip(matrices, blocks, strict=True)]
    given = {
        k: Given(block, gram).independent()
        for k, (block, gram) in enumerate(zip(blocks, symmetric, strict=True), 1)
        if any(poly for (poly,) in block.basis)
    }
    for k, own in given.items():
        if not own.is_in_range():
            raise InputError(f"grams[{k}]: its numbers, or those of its basis or generator, are out of range; rescale")
    repair = Repair(System(statement.model.objective, tuple(rows)), list(given.values()), Clock())
    share = read_tolerance(tolerance)
    added = (float(np.abs(floats(own.gram) * own.effects()).max()) for own in given.values())
    reach = share * exact(max([repair.size, *added]))  # a generator's coefficients multiply its matrix's errors
    misfit = _misfit(repair, min(wanted, repair.own_fit.slack) if nearest else wanted, reach)
    error = max(misfit, _negativity(given, max(to_float(share), VISIBLE_EIGENVALUE) * repair.size))
    if certificate := _certificate(statement, repair, wanted):
        return certificate
    for weaker in repair.weaker_bounds(wanted, reach) if nearest else ():
        if certificate := _certificate(statement, repair, weaker):
            return certificate
    advice = "no lower bound next to it was proved either" if nearest else "try a lower bound, or nearest=True"
    raise RoundingError(
        f"the matrices fit to within {error:.1e}, but no exact identity was found on these bases. The bound "
        f"may be just above the minimum, or every proof may lie on a face that is not rational; {advice}"
    )


def _statement(
    target: Any, inequalities: list[Placed], equations: list[Placed], bases: list[list[Placed]]
) -> Statement:
    """The problem, whose rows are the inequalities, the equations, and then what SymPy's symbols assume."""
    everything = [(target, "target"), *inequalities, *equations, *(element for basis in bases for element in basis)]
    names = names_in(as_text(*entry) for entry in everything)

    def side(entry: Placed) -> str:
        reading = read(as_text(*entry), names, entry[1])
        reading.polynomial()  # a relation is refused here, where the complaint names its place
        return reading.text

    rows = [*(f"{side(g)} >= 0" for g in inequalities), *(f"{side(h)} == 0" for h in equations)]
    plain = table_statement({"variables": names, "minimize": as_text(target, "target"), "subject_to": rows})
    return strict_statement(with_domains(plain.document, symbol_domains([value for value, _ in everything])))


def _block(basis: list[Placed], generator: Generator | None, statement: Statement) -> Block:
    names = set(statement.model.variables)
    vectors = tuple((read(as_text(entry, place), names, place).polynomial(),) for entry, place in basis)
    if generator is None:
        return Block((LABEL,), ((Poly.of(1),),), vectors)
    return Block((generator.name,), generator.matrix, vectors)


def _symmetric(matrix: Any, place: str, order: int) -> fmpq_mat:
    """The symmetric part, with all its digits."""
    rows = [list(listed(*row)) for row in listed(matrix, place)]
    if len(rows) != order or any(len(row) != order for row in rows):
        lengths = " or ".join(map(str, sorted({len(row) for row in rows}))) or "0"
        raise InputError(f"{place}: expected a finite {order} by {order} matrix, found {len(rows)} rows of {lengths}")
    gram = fmpq_mat(order, order, [number(*cell) for row in rows for cell in row])
    return (gram + gram.transpose()) / 2


def _misfit(repair: Repair, bound: fmpq, reach: fmpq) -> float:
    """The largest residual coefficient. Raises if it is beyond `reach`."""
    residual = repair.fit(bound).error.terms
    misfit = max(map(abs, residual.values()), default=fmpq(0))
    if misfit > reach:
        monomial = monomial_text(max(residual, key=lambda m: abs(residual[m])))
        raise RoundingError(
            f"the identity is off by {to_float(misfit):.2g} at the monomial {monomial}, which is no rounding error"
        )
    return to_float(misfit)


def _negativity(numbered: dict[int, Given], reach: float) -> float:
    """How far below zero an eigenvalue lies. Raises if that is beyond `reach`."""
    least = {k: float(np.linalg.eigvalsh(floats(own.gram))[0]) for k, own in numbered.items()}
    for k, eigenvalue in least.items():
        if eigenvalue < -reach:
            raise RoundingError(
                f"Gram matrix {k} has the eigenvalue {eigenvalue:.2g}, so it is not positive semidefinite"
            )
    return -min(least.values(), default=0.0)


def _certificate(statement: Statement, repair: Repair, bound: fmpq) -> Certificate | None:
    for found in repair.proofs(bound):
        incumbent = start(statement, Request(bound=bound), repair.clock)
        incumbent.offer_proof("direct", bound, single(found.identity))
        if (certificate := conclude(statement, incumbent)).verdict.lower is not None:
            return certificate
    return None
