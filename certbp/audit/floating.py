"""Whether an exact proof lies next to a floating one: within its printed precision, or within the tolerance."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ..conic.model import Block
from ..conic.rounding.given import LARGEST_NUMBER, ROOM_ROUNDING, Given, coefficients, floats, full, monomials_of
from ..exact.arrays import Floats
from ..exact.rationals import exact, nearby, to_float
from ..exact.systems import System
from ..kernel.fields import Json
from ..kernel.polynomial import ONE, Poly
from ..sos.repair import LABEL, VISIBLE_EIGENVALUE, Repair, Repaired
from ..supervision.clock import Clock
from .factors import Unjudged
from .printed import magnitudes
from .terms import Invalid, Resolved, largest, negative_along, residual_terms

DIRECTION_ACCURACY = fmpq(1, 10**6)  # of the entries of a negative direction, as it is shown
MOST_PROOFS = 16  # exact proofs that are looked at before the search for a near one gives up
# Where every exact proof is singular, an error e leaves a solver's answer as far as a root of e from them all.
# On the six-hump camel, SCS fits to 1e-6 of its largest entry, and no exact proof is nearer than 2e-2 of it.
AMPLIFICATION = 1 / 3
CLOSE_FIT = 0.1  # of the tolerance: a proof that fits so well is far from an exact one through no fault of its own


class Nearby(NamedTuple):
    identity: Json
    moved: float  # the largest change to an entry, in the units in which it was printed
    is_amplified: bool  # whether it lies farther than the tolerance, though the given proof fits well within that


class FloatingProof:
    """Distances are measured by the most that one entry's change adds to the identity, as a share of `size`."""

    def __init__(self, system: System, terms: Sequence[Resolved], size: fmpq, tolerance: fmpq, clock: Clock) -> None:
        if max(largest(system.objective), *(resolved.size() for resolved in terms), size * tolerance) > LARGEST_NUMBER:
            raise Invalid("the identity does not hold as published, and its numbers are too large to be rounded")
        self.size, self.tolerance, self.clock = to_float(size), to_float(tolerance), clock
        self.squares = [resolved for resolved in terms if resolved.equation is None and not _is_void(resolved)]
        self.printed = [_as_matrix(resolved, f"{LABEL}{k}") for k, resolved in enumerate(self.squares)]
        self.multipliers: dict[str, Poly] = {}  # those that were published
        self.multiplier_errors: dict[str, Poly] = {}
        for resolved in terms:
            if equation := resolved.equation:
                name, cofactor = equation.name, resolved.cofactor()
                self.multipliers[name] = resolved.squares() * cofactor + self.multipliers.get(name, 0)
                error = resolved.printing_error() * magnitudes(cofactor)
                self.multiplier_errors[name] = error + self.multiplier_errors.get(name, 0)
        self.equations = {g.name: g.poly for g in system.generators if g.is_equality}
        self.repair = Repair(system, self._with_room(self.tolerance), clock, self.multipliers)

    def nearby(self, bound: fmpq) -> Nearby:
        """Raises Invalid if none is found."""
        error = self.repair.fit(bound).error
        if fault := self._fault(error, self.tolerance):
            raise Invalid(fault)
        far = []
        for found in islice(self.repair.proofs(bound), MOST_PROOFS):
            if self._lies_within(found, self.tolerance):
                return Nearby(found.identity, self._moved(found), is_amplified=False)
            far.append(found)
        self._require_whole_search()
        if not far:
            residual = f"; {residual_terms(error)}" if error else ""
            raise Invalid(f"no exact proof of this bound was found next to it{residual}")
        far.sort(key=self._moved)
        if self._fault(error, self.tolerance * CLOSE_FIT) is None:
            for found in far:
                if self._lies_within(found, self.tolerance**AMPLIFICATION):
                    return Nearby(found.identity, self._moved(found), is_amplified=True)
        raise Invalid(
            f"the closest exact proof that was found moves an entry by {self._moved(far[0]):.2g}, "
            "which is beyond its printed precision and the tolerance"
        )

    def _require_whole_search(self) -> None:
        """That a solver which was stopped, or crashed, found no near proof is no fault of the given one."""
        self.clock.poll()
        if self.clock.setbacks:
            raise Unjudged("a solver failed in the search for an exact proof next to it")

    def _with_room(self, share: float) -> list[Given]:
        """Each entry may move by its printed error, or by this share of the size."""
        return [own._replace(room=np.maximum(_room(own), share * self.size / own.effects())) for own in self.printed]

    def _fault(self, error: Poly, share: float) -> str | None:
        """A residual, or a negative direction, that no moves of this size could make up for."""
        matrices = self._with_room(share)
        allowance = Poly.sum(map(_allowance, matrices))
        if self.equations:  # their fitted multipliers have spread the residual, which only its norm survives
            excess = error if _squared_norm(error) > _squared_norm(allowance) else Poly({})
        else:
            excess = Poly({m: c for m, c in error.terms.items() if abs(c) > allowance.coefficient(*m)})
        if excess:
            return f"the error exceeds its printed precision and the tolerance; {residual_terms(excess)}"
        return next(filter(None, map(_negativity, self.squares, matrices)), None)

    def _lies_within(self, found: Repaired, share: float) -> bool:
        for name, change in self._multiplier_changes(found).items():
            # A published multiplier is fitted afresh, so that its own faults show only here.
            room = exact(min(share, self.tolerance) * self.size) / largest(self.equations[name])
            if any(abs(c) > max(room, self.multiplier_errors[name].coefficient(*m)) for m, c in change.terms.items()):
                return False
        return all(map(Given.has_room_for, self._with_room(share), found.moves))

    def _multiplier_changes(self, found: Repaired) -> dict[str, Poly]:
        return {name: found.multipliers[name] - published for name, published in self.multipliers.items()}

    def _moved(self, found: Repaired) -> float:
        pairs = zip(self.squares, found.moves, strict=True)
        entries = [to_float(exact(float(moves.max())) / resolved.scale) for resolved, moves in pairs]
        return max([0.0, *entries, *(to_float(largest(change)) for change in self._multiplier_changes(found).values())])


def _is_void(resolved: Resolved) -> bool:
    return not any(own.poly for own in resolved.term.basis)


def _as_matrix(resolved: Resolved, label: str) -> Given:
    """The term on its generators, with its printed errors as room. Squares and decimals are rewritten on monomials."""
    basis, product = resolved.term.basis, resolved.product() * (1 / resolved.scale)
    polys = [own.poly for own in basis]
    block = Block((label, *(g.name for g in resolved.generators)), ((product,),), tuple((poly,) for poly in polys))
    errors = np.zeros((len(basis), len(basis)))
    for i, j, cell in resolved.cells():
        errors[i, j] = to_float(cell.error * resolved.scale)
    errors = np.maximum(errors, errors.T)
    given = Given(block, full(resolved.lower()) * resolved.scale, errors)
    if resolved.term.gram is None or any(own.is_floating for own in basis):
        monomials = monomials_of([*polys, *(own.error for own in basis)])
        values, sizes = coefficients(polys, monomials), np.abs(floats(given.gram))
        low, spread = np.abs(floats(values)), floats(coefficients([own.error for own in basis], monomials))
        inherited = (
            (low + spread).T @ errors @ (low + spread) + spread.T @ sizes @ (low + spread) + low.T @ sizes @ spread
        )
        block = block._replace(basis=tuple((Poly({m: ONE}),) for m in monomials))
        given = Given(block, values.transpose() * given.gram * values, inherited)
    given = given.independent()
    if not given.is_in_range() or not np.isfinite(_room(given)).all():
        raise Invalid(f"the identity does not hold as published, and the numbers of {resolved.place} are out of range")
    return given


def _room(given: Given) -> Floats:
    return np.zeros((len(given.polys),) * 2) if given.room is None else given.room


def _allowance(given: Given) -> Poly:
    """How far the moves of one matrix can change each coefficient of the identity."""
    lower = [[exact(entry * ROOM_ROUNDING) for entry in row[: i + 1]] for i, row in enumerate(_room(given).tolist())]
    sizes = tuple((magnitudes(poly),) for poly in given.polys)
    return Given(Block((), ((magnitudes(given.block.matrix[0][0]),),), sizes), full(lower)).expanded()


def _squared_norm(poly: Poly) -> fmpq:
    return sum((c * c for c in poly.terms.values()), fmpq(0))


def _negativity(resolved: Resolved, given: Given) -> str | None:
    """A direction in which the matrix is negative, and no moves within its room could lift it."""
    gram = floats(given.gram)
    values, vectors = np.linalg.eigh(gram)
    direction = vectors[:, 0]
    lift = np.abs(direction) @ _room(given) @ np.abs(direction)
    if values[0] + lift >= -VISIBLE_EIGENVALUE * np.abs(gram).max():
        return None
    if given.polys != [own.poly for own in resolved.term.basis]:
        return f"{resolved.place} is no sum of squares: its Gram matrix has the eigenvalue {values[0]:.2g}"
    scaled = direction / direction[np.abs(direction).argmax()]
    return negative_along(resolved, [nearby(exact(entry), DIRECTION_ACCURACY) for entry in scaled.tolist()])
