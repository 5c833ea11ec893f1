"""Rows that come and go: a generator that only some nodes have, or a matrix generator along one vector."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...kernel.lifting import Generator
from ...kernel.polynomial import Poly
from .boxes import Box
from .columns import Columns, Expansions
from .products import Rows

VECTOR_UNIT = 10**6  # of a rounded eigenvector; the cut then misses the cone's surface by about its inverse squared
LEAST_VIOLATION = 1e-8  # of a matrix, relative to its largest eigenvalue


class Cut(NamedTuple):
    """poly >= 0, where poly is the named generator, or its quadratic form at `vector`."""

    name: str
    poly: Poly
    expansion: Expansions
    vector: Sequence[int] = ()


def as_cut(generator: Generator, columns: Columns) -> Cut | None:
    """None for one that needs further columns."""
    if len(generator.matrix) > 1 or not columns.hold(generator.poly):
        return None
    return Cut(generator.name, generator.poly, Expansions(columns, [generator.poly]))


def cut_rows(cuts: Sequence[Cut], columns: Columns, box: Box, is_precise: bool) -> Rows:
    expansions = Expansions.joined(columns, [cut.expansion for cut in cuts])
    local = expansions.exactly_on(box) if is_precise else expansions.on(box)
    return Rows(expansions.starts, expansions.slot_columns.astype(np.int32), *local)


class Matrices:
    """The matrix generators. A solution that makes one indefinite is cut off along an eigenvector."""

    def __init__(self, generators: Sequence[Generator], columns: Columns) -> None:
        self.generators, self.columns = generators, columns
        self._entries = Expansions(columns, [entry for g in generators for line in g.matrix for entry in line])
        self._ends = np.cumsum([len(g.matrix) ** 2 for g in generators]).tolist()

    def first_cuts(self) -> list[Cut]:
        """Along each axis, and between each axis and the last. They bound the variables that a cone bounds."""
        cuts = []
        for g in self.generators:
            axes = np.eye(len(g.matrix), dtype=int)
            vectors = [*axes, *(axis + sign * axes[-1] for axis in axes[:-1] for sign in (1, -1))]
            cuts += [self._along(g, vector.tolist()) for vector in vectors]
        return cuts

    def violated(self, point: np.ndarray, box: Box) -> list[Cut]:
        if not self.generators:
            return []
        entries = self._entries
        values = np.bincount(entries.owners, entries.on(box).values * point[entries.slot_columns])
        cuts = []
        for g, end in zip(self.generators, self._ends, strict=True):
            order = len(g.matrix)
            spectrum, vectors = np.linalg.eigh(values[end - order**2 : end].reshape(order, order))
            if spectrum[0] < -LEAST_VIOLATION * max(spectrum[-1], 1e-3):
                direction = vectors[:, 0] / np.abs(vectors[:, 0]).max()
                cuts.append(self._along(g, np.rint(direction * VECTOR_UNIT).astype(int).tolist()))
        return cuts

    def _along(self, g: Generator, vector: list[int]) -> Cut:
        pairs = (
            (entry, a * b)
            for line, a in zip(g.matrix, vector, strict=True)
            for entry, b in zip(line, vector, strict=True)
        )
        poly = Poly.sum(entry * fmpq(weight) for entry, weight in pairs if entry and weight)
        return Cut(g.name, poly, Expansions(self.columns, [poly]), vector)
