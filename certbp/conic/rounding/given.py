"""Gram matrices that came from elsewhere, held with all their digits, and exact changes of their basis."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from ...exact.arrays import Floats
from ...exact.rationals import echelon, to_float
from ...kernel.polynomial import ONE, ZERO, Monomial, Poly
from ...kernel.psd import Triangle
from ..model import Block
from .grid import Exact

LARGEST_NUMBER = fmpq(10) ** 75  # an entry, two basis elements and a generator multiply within the range of floats
ROOM_ROUNDING = 1 + 1e-12  # a move of exactly the room is allowed, though both are compared as floats


class Given(NamedTuple):
    """A symmetric matrix on a scalar block. No two of one proof share the block's `times`."""

    block: Block
    gram: fmpq_mat
    room: Floats | None = None  # how far each entry may move; None if any distance will do

    @property
    def polys(self) -> list[Poly]:
        return basis_of(self.block)

    def on_monomials(self) -> "Given":
        """The same form on the monomials of its basis. Each entry inherits the room of those that add to it."""
        monomials = monomials_of(self.polys)
        change = coefficients(self.polys, monomials)
        sizes = np.abs(floats(change))
        return Given(
            self.block._replace(basis=tuple((Poly({m: ONE}),) for m in monomials)),
            change.transpose() * self.gram * change,
            None if self.room is None else sizes.T @ self.room @ sizes,
        )

    def independent(self) -> "Given":
        """On a basis with no linear relation, which every change of basis below needs."""
        rank = coefficients(self.polys, monomials_of(self.polys)).rank()
        return self if rank == len(self.polys) else self.on_monomials()

    def expanded(self) -> Poly:
        """What the matrix adds to the identity."""
        plain = self._replace(room=None).on_monomials()
        monomials = monomials_of(self.polys)
        terms: dict[Monomial, fmpq] = {}
        for left, row in zip(monomials, plain.gram.tolist(), strict=True):
            for right, entry in zip(monomials, row, strict=True):
                product = tuple(sorted(left + right))
                terms[product] = terms.get(product, ZERO) + entry
        return Poly(terms) * self.block.matrix[0][0]

    def change_to(self, face: Block) -> fmpq_mat:
        """T with the face's basis = T * the given basis."""
        order, both = len(self.polys), [*self.polys, *basis_of(face)]
        reduced = coefficients(both, monomials_of(both)).transpose().rref()[0]
        return fmpq_mat([row[order:] for row in reduced.tolist()[:order]]).transpose()

    def on_face(self, face: Block) -> fmpq_mat:
        """The matrix on the face's basis that comes closest to this one."""
        if face.basis == self.block.basis:
            return self.gram
        change = self.change_to(face)
        inverse = (change * change.transpose()).solve(change)
        return inverse * self.gram * inverse.transpose()

    def moves(self, exact: Exact) -> Floats:
        """By how much each entry differs in an exact solution."""
        difference = self.gram
        for term in exact.terms:
            if term.block.times == self.block.times:
                change = self.change_to(term.block)
                difference = difference - change.transpose() * full(term.gram) * change
        return np.abs(floats(difference))

    def effects(self) -> Floats:
        """For each entry, the size of the coefficients that it multiplies in the identity."""
        sizes = [to_float(max(map(abs, poly.terms.values()), default=ZERO)) for poly in self.polys]
        return np.outer(sizes, sizes) * to_float(max(map(abs, self.block.matrix[0][0].terms.values()), default=ZERO))

    def is_in_range(self) -> bool:
        """Whether floats can hold the products of its numbers. Its basis must be independent."""
        sizes = [max(map(abs, poly.terms.values()), default=ONE) for poly in (*self.polys, self.block.matrix[0][0])]
        return max(map(abs, [*sizes, *self.gram.entries()])) <= LARGEST_NUMBER and min(sizes) * LARGEST_NUMBER >= 1

    def has_room_for(self, moves: Floats) -> bool:
        return self.room is None or bool((moves <= self.room * ROOM_ROUNDING).all())


def basis_of(block: Block) -> list[Poly]:
    return [poly for (poly,) in block.basis]


def monomials_of(polys: Iterable[Poly]) -> list[Monomial]:
    return sorted({m for poly in polys for m in poly.terms}, key=lambda m: (len(m), m))


def coefficients(polys: Sequence[Poly], monomials: Sequence[Monomial]) -> fmpq_mat:
    return fmpq_mat(len(polys), len(monomials), [poly.terms.get(m, ZERO) for poly in polys for m in monomials])


def in_echelon_form(block: Block) -> Block:
    """The same span, by single monomials as far as it holds them. Only then do forced zeros show."""
    monomials = monomials_of(basis_of(block))[::-1]
    rows = echelon(coefficients(basis_of(block), monomials).tolist()).values()
    return block._replace(basis=tuple((Poly(dict(zip(monomials, row, strict=True))),) for row in reversed(rows)))


def floats(matrix: fmpq_mat) -> Floats:
    return np.array([to_float(entry) for entry in matrix.entries()]).reshape(matrix.nrows(), matrix.ncols())


def full(lower: Triangle) -> fmpq_mat:
    span = range(len(lower))
    return fmpq_mat(len(lower), len(lower), [lower[max(i, j)][min(i, j)] for i in span for j in span])


def lower_entries(matrix: fmpq_mat) -> list[fmpq]:
    """The lower triangle by rows, as the equations number their unknowns."""
    return [entry for i, row in enumerate(matrix.tolist()) for entry in row[: i + 1]]
