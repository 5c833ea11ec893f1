"""A sum-of-squares program: target = sum of (Gram form) * generator + sum of (free polynomial) * equation."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq
from scipy import sparse

from ..exact.arrays import Floats
from ..exact.rationals import exponent, power_of_two, to_float
from ..exact.squares import Vector
from ..kernel.polynomial import ZERO, Matrix, Monomial, Poly
from .solvers import Ints


class Block(NamedTuple):
    times: tuple[str, ...]  # the generators whose product is `matrix`
    matrix: Matrix
    basis: tuple[Vector, ...]


class Ideal(NamedTuple):
    name: str
    poly: Poly
    monomials: tuple[Monomial, ...]


class Program(NamedTuple):
    target: Poly
    blocks: tuple[Block, ...]
    ideals: tuple[Ideal, ...] = ()
    sizes: Mapping[str, float] = {}  # log2 of each variable's typical size, which only steers the scaling

    @property
    def width(self) -> int:
        """The number of unknowns."""
        orders = [len(block.basis) for block in self.blocks]
        return sum(len(ideal.monomials) for ideal in self.ideals) + sum(n * (n + 1) // 2 for n in orders)

    def with_blocks(self, blocks: "list[Block]") -> "Program":
        return self._replace(blocks=tuple(block for block in blocks if block.basis))


def _pair_products(block: Block) -> Iterator[Mapping[Monomial, fmpq]]:
    """What each entry of the lower triangle of the Gram matrix, by rows, contributes to the identity."""
    if len(block.matrix) == 1 and all(list(vector[0].terms.values()) == [1] for vector in block.basis):
        monomials = [next(iter(vector[0].terms)) for vector in block.basis]
        once = list(block.matrix[0][0].terms.items())
        twice = [(monomial, 2 * c) for monomial, c in once]
        for i, first in enumerate(monomials):
            for j, second in enumerate(monomials[: i + 1]):
                yield {tuple(sorted(first + second + m)): c for m, c in (once if i == j else twice)}
        return
    for i, vector in enumerate(block.basis):
        image = [Poly.sum(a * b for a, b in zip(line, vector, strict=True) if a and b) for line in block.matrix]
        doubled = [entry * 2 for entry in image]
        for j, other in enumerate(block.basis[: i + 1]):
            pairs = zip(image if i == j else doubled, other, strict=True)
            yield Poly.sum(a * b for a, b in pairs if a and b).terms


class Equations:
    """One exact equation for each monomial, with a floating copy that is scaled by powers of two.

    The unknowns are the free coefficients, and then each block's lower triangle by rows.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.orders = [len(block.basis) for block in program.blocks]
        self.free = sum(len(ideal.monomials) for ideal in program.ideals)
        self.starts = np.cumsum([self.free, *(order * (order + 1) // 2 for order in self.orders)])
        self.width = int(self.starts[-1])
        self.index: dict[Monomial, int] = {monomial: i for i, monomial in enumerate(program.target.terms)}
        self.values: list[fmpq] = []
        rows: list[int] = []
        counts = []
        for terms in self._columns():
            rows += [self.index.setdefault(monomial, len(self.index)) for monomial in terms]
            self.values += terms.values()
            counts.append(len(terms))
        self.rows = np.array(rows, dtype=np.int64)
        self.columns = np.repeat(np.arange(self.width), counts)
        self.rhs = [*program.target.terms.values(), *[ZERO] * (len(self.index) - len(program.target.terms))]
        # Each unknown belongs to two basis elements, numbered across all blocks. A free one is its own element.
        offsets = np.cumsum([self.free, *self.orders])
        triangles = {order: np.array(np.tril_indices(order)) for order in set(self.orders)}
        pairs = [triangles[order] + offset for order, offset in zip(self.orders, offsets, strict=False)]
        self.owners = np.concatenate([np.tile(np.arange(self.free), (2, 1)), *pairs], axis=1)
        self.offsets = offsets
        self.diagonal = (self.owners[0] == self.owners[1]) & (np.arange(self.width) >= self.free)
        self.off_diagonal = self.owners[0] != self.owners[1]
        self._scale()

    def _columns(self) -> Iterator[Mapping[Monomial, fmpq]]:
        for ideal in self.program.ideals:
            for monomial in ideal.monomials:
                yield {tuple(sorted(monomial + m)): c for m, c in ideal.poly.terms.items()}
        for block in self.program.blocks:
            yield from _pair_products(block)

    def _scale(self) -> None:
        """Size each basis element so that its square weighs as much as the target at a typical point."""
        sizes = self.program.sizes
        weights = np.array(
            [sum(sizes.get(name, 0) for name in m) for m in self.index] if sizes else [0] * len(self.rhs)
        )
        self._mantissas, self._exponents = _split(self.values)
        self._rhs_mantissas, self._rhs_exponents = _split(self.rhs)
        count = len(self.program.target.terms)
        target = (self._rhs_exponents + weights)[:count].max() if count else 0
        largest = np.full(self.width, -np.inf)
        np.maximum.at(largest, self.columns, self._exponents + weights[self.rows])
        own = largest[~self.off_diagonal]
        self.rescale(np.where(np.isfinite(own), np.round((target - own) / 2), 0).astype(np.int64))
        self.rescale(self.scales + self._caps())

    def _caps(self) -> Ints:
        """Where diagonal entries alone sum to a small number, each is small. That is so round a near-tight bound."""
        adds_up = self.diagonal[self.columns] & (self.floats * self.float_rhs[self.rows] > 0)
        others = np.zeros(len(self.rhs))
        np.maximum.at(others, self.rows[~adds_up], np.abs(self.floats[~adds_up]))
        capped = adds_up & (others[self.rows] < 2**-15)
        room = np.log2(np.abs(self.float_rhs[self.rows[capped]] / self.floats[capped])) / 2
        caps = np.zeros(len(self.scales), dtype=np.int64)
        np.minimum.at(caps, self.owners[0, self.columns[capped]], np.ceil(room + 1).astype(np.int64))
        return caps

    def rescale(self, scales: Ints) -> None:
        """Set log2 of each basis element's scale. Exact unknown = floating unknown * 2^column_scales."""
        self.scales = scales
        self.column_scales = scales[self.owners].sum(axis=0)
        powers = self._exponents + self.column_scales[self.columns]
        lowest = np.iinfo(np.int32).min
        self.row_scales = np.full(len(self.rhs), lowest, dtype=np.int64)
        np.maximum.at(self.row_scales, self.rows, powers)
        self.row_scales = np.where(self.row_scales == lowest, self._rhs_exponents, self.row_scales)
        self.floats = np.ldexp(self._mantissas, np.maximum(powers - self.row_scales[self.rows], -1000))
        self.float_rhs = np.ldexp(self._rhs_mantissas, np.clip(self._rhs_exponents - self.row_scales, -1000, 200))
        self.matrix = sparse.csr_matrix((self.floats, (self.rows, self.columns)), shape=(len(self.rhs), self.width))

    @cached_property
    def svec(self) -> Any:
        """The map from a solver's entries, whose off-diagonal ones carry a factor sqrt 2, to the unknowns."""
        return sparse.diags(np.where(self.off_diagonal, np.sqrt(0.5), 1.0), shape=(self.width, self.width))

    def grams(self, unknowns: Floats) -> list[Floats]:
        result: list[Floats] = []
        for order, start, end, offset in zip(self.orders, self.starts, self.starts[1:], self.offsets, strict=False):
            gram = np.empty((order, order))
            row, column = self.owners[:, start:end] - offset
            gram[row, column] = gram[column, row] = unknowns[start:end]
            result.append(gram)
        return result

    def block_scales(self, block: int) -> Ints:
        return self.scales[self.offsets[block] : self.offsets[block + 1]]

    def without_forced_zeros(self) -> "Equations":
        """Drop basis elements whose diagonal entry must vanish. With no generators this is the Newton polytope."""
        dead = np.zeros(len(self.scales), dtype=bool)
        on_diagonal, positive = self.diagonal[self.columns], self._mantissas > 0
        while True:
            alive = ~dead[self.owners].any(axis=0)[self.columns]
            mixed, up, down = (
                np.bincount(self.rows[alive & kind], minlength=len(self.rhs)) > 0
                for kind in (~on_diagonal, on_diagonal & positive, on_diagonal & ~positive)
            )
            forcing = (self._rhs_mantissas == 0) & ~mixed & (up != down)
            forced = self.owners[0, self.columns[alive & forcing[self.rows]]]
            if not len(forced):
                break
            dead[forced] = True
        if not dead.any():
            return self
        blocks = [
            block._replace(basis=tuple(vector for i, vector in enumerate(block.basis) if not dead[offset + i]))
            for block, offset in zip(self.program.blocks, self.offsets, strict=False)
        ]
        return Equations(self.program.with_blocks(blocks))


def _split(values: list[fmpq]) -> tuple[Floats, Ints]:
    """Mantissas and binary exponents, also of numbers beyond the range of floats."""
    floats = np.array([to_float(value) for value in values], dtype=np.float64)
    mantissas, powers = np.frexp(floats)
    exponents = powers.astype(np.int64)
    for i in np.flatnonzero(np.isinf(floats) | (np.abs(floats) < 1e-300)):
        if values[i]:
            exponents[i] = count = exponent(values[i])
            mantissas[i] = float(values[i] * power_of_two(-count))
    return mantissas, exponents
