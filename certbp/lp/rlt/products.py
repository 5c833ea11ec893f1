"""Every row that a relaxation may take: generators, products of the factors t and 1 - t, and products of both."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from itertools import combinations_with_replacement, islice, product
from typing import NamedTuple

import numpy as np

from ...kernel.lifting import Generator
from ..model import SparseMatrix, places_of_rows
from .boxes import Box
from .columns import Columns, Expansions, Local, Powers, divisors
from .intersection_cuts import ExcludedEllipsoids

OBJECTIVE = 0  # the number of its polynomial, and of its row; generator k follows as k + 1
MOST_ENTRIES = 150_000  # of each kind of product; beyond, only the products of the usual linearisation are listed
WIDEST_UNIT_BITS = 900  # beyond, the weight on a product of many ranges would leave the range of floats
HIGHEST_BERNSTEIN_DEGREE = 16  # beyond, only products with one factor 1 - t: the others cancel too much for floats
GRID = 16
ROOT_STEPS = {1: 1, 2: 2, 3: 4}  # by the number of double roots: how far apart on the grid they may lie
MOST_TRIANGLES = 10_000  # all those of 40 variables


class Product(NamedTuple):
    poly: int | None  # the number of the polynomial that the factors multiply, if any
    factors: tuple[int, ...]
    is_triangle: bool = False  # three factors plus their three opposites, in which the cubic terms cancel
    roots: tuple[int, ...] = ()  # a further factor (t - root / GRID)^2 for each, in the variable `squared`
    squared: int = 0
    ellipsoid: int | None = None  # the number of an excluded one, if the row is its intersection cut and no product

    @property
    def opposites(self) -> tuple[int, ...]:
        return tuple(factor ^ 1 for factor in self.factors)


class Rows(NamedTuple):
    """A sparse matrix by rows, in which no row is empty."""

    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    sizes: np.ndarray  # each value's rounding error is proportional to this

    @property
    def count_of_rows(self) -> int:
        return len(self.starts) - 1

    def matrix(self, width: int) -> SparseMatrix:
        return SparseMatrix(self.starts, self.columns, self.values, width)

    def chosen(self, rows: np.ndarray) -> "Rows":
        starts, places = places_of_rows(self.starts, rows)
        return Rows(starts, self.columns[places], self.values[places], self.sizes[places])

    def joined(self, other: "Rows") -> "Rows":
        starts = np.concatenate([self.starts, other.starts[1:] + self.starts[-1]])
        return Rows(starts, *(np.concatenate(pair) for pair in zip(self[1:], other[1:], strict=True)))

    def at(self, point: np.ndarray) -> np.ndarray:
        return self.sums(self.values * point[self.columns])

    def spread(self, by_row: np.ndarray) -> np.ndarray:
        """A value of each row, for each of its entries."""
        return np.repeat(by_row, self.starts[1:] - self.starts[:-1])

    def sums(self, by_entry: np.ndarray) -> np.ndarray:
        return np.add.reduceat(by_entry, self.starts[:-1]) if len(by_entry) else by_entry


class Products:
    """The rows have one pattern on every box. The first are the objective, the generators and the intersection cuts."""

    def __init__(
        self,
        columns: Columns,
        expansions: Expansions,
        goal_names: Sequence[str],
        generators: Sequence[Generator],
        integers: Set[str],
    ) -> None:
        self.goal_names = goal_names
        self.columns, self.expansions, self.generators = columns, expansions, generators
        self.listed = [Product(k, ()) for k in range(len(generators) + 1)]
        self.ellipsoids = ExcludedEllipsoids(generators, columns, integers)
        self.intersection_cuts = slice(len(self.listed), len(self.listed) + len(self.ellipsoids.listed))
        self.listed += [Product(None, (), ellipsoid=k) for k in range(len(self.ellipsoids.listed))]
        self.listed += self._of_generators()
        self._varying = len(self.listed)  # the rows after these are the same on every box
        self.listed += self._of_factors()
        self.listed += self._triangles()
        self.listed += self._with_double_roots()
        self.numbers = {row: number for number, row in enumerate(self.listed)}
        self.polys = np.array([-1 if row.poly is None else row.poly for row in self.listed])
        longest = max(len(row.factors) for row in self.listed)
        padded = [(*row.factors, *[2 * columns.count] * (longest - len(row.factors))) for row in self.listed]
        self._factors = np.array(padded, dtype=np.int64).reshape(len(padded), longest).T.copy()
        self.is_triangle = np.array([row.is_triangle for row in self.listed])
        self._squared = np.array([row.squared for row in self.listed])
        self._square_degrees = np.array([2 * len(row.roots) for row in self.listed])
        self._variables: dict[int, set[int]] = {}
        self._lay_out()

    def _of_generators(self) -> Iterator[Product]:
        """Those that need no further column."""
        columns, entries = self.columns, 0
        multipliers: dict[Powers, list[int]] = defaultdict(list)  # of a monomial: the variables that make it a column
        for monomial in columns.monomials:
            for i in set(monomial):
                place = monomial.index(i)
                multipliers[monomial[:place] + monomial[place + 1 :]].append(i)
        for k, generator in enumerate(self.generators, 1):
            own = [columns.monomials[j] for j in self.expansions.slot_columns[self.expansions.slots_of(k)]][::-1]
            for i in sorted(multipliers[own[0]]):
                if entries < MOST_ENTRIES and all(tuple(sorted((*m, i))) in columns.index for m in own):
                    entries += 3 * len(own)
                    yield Product(k, (2 * i,))
                    if not generator.is_equality:
                        yield Product(k, (2 * i + 1,))

    def _of_factors(self) -> Iterator[Product]:
        """For each column, the products of its degree in each variable. Together they are its Bernstein basis."""
        curved = [Counter(m) for m in self.columns.monomials if len(m) > 1]
        entries = sum(np.prod([(c + 1) * (c + 2) / 2 for c in counts.values()]) for counts in curved)
        for counts in curved:
            for complemented in product(*(range(count + 1) for count in counts.values())):
                is_usual = sum(complemented) in (1, counts.total())
                is_stable = sum(complemented) == 1 or counts.total() <= HIGHEST_BERNSTEIN_DEGREE
                if any(complemented) and is_stable and (is_usual or entries <= MOST_ENTRIES):
                    pairs = zip(counts.items(), complemented, strict=True)
                    yield Product(None, tuple(2 * i + (n < k) for (i, count), k in pairs for n in range(count)))

    def _triangles(self) -> Iterator[Product]:
        """The triangle inequalities of the Boolean quadric polytope, wherever all three pairs are columns."""
        later: dict[int, set[int]] = defaultdict(set)
        for monomial in self.columns.monomials:
            if len(set(monomial)) == len(monomial) == 2:
                later[monomial[0]].add(monomial[1])
        triples = ((i, j, k) for i in sorted(later) for j in sorted(later[i]) for k in sorted(later[i] & later[j]))
        for i, j, k in islice((t for t in triples if t not in self.columns.index), MOST_TRIANGLES):
            for a, b in product((0, 1), repeat=2):
                yield Product(None, (2 * i, 2 * j + a, 2 * k + b), is_triangle=True)

    def _with_double_roots(self) -> Iterator[Product]:
        """The extreme polynomials of one variable that are not negative on [0, 1]. They give its convex envelopes."""
        for monomial in (m for m in self.columns.monomials if len(m) > 2 and len(set(m)) == 1):
            i = monomial[0]
            for factors in ((), (2 * i,), (2 * i + 1,), (2 * i, 2 * i + 1)):
                count, is_odd = divmod(len(monomial) - len(factors), 2)
                if not is_odd and count in ROOT_STEPS:
                    for roots in combinations_with_replacement(range(0, GRID + 1, ROOT_STEPS[count]), count):
                        yield Product(None, factors, roots=roots, squared=i)

    def _lay_out(self) -> None:
        """Each entry of a varying row is a sum of multiples of the polynomials' coefficients."""
        columns, expansions = self.columns, self.expansions
        bases = [columns.monomials[j] for j in expansions.slot_columns.tolist()]
        entry_columns: list[int] = []
        starts, entries, slots, multiples = [0], [], [], []
        for row in self.listed[: self._varying]:
            if row.ellipsoid is not None:
                entry_columns += self.ellipsoids.columns_of(row.ellipsoid)
                starts.append(len(entry_columns))
                continue
            own: dict[int, int] = {}
            for slot, (monomial, multiple) in product(expansions.slots_of(row.poly or 0), _multiplied_out(row.factors)):
                column = columns.index[tuple(sorted(bases[slot] + monomial))]
                entries.append(own.setdefault(column, starts[-1] + len(own)))
                slots.append(slot)
                multiples.append(multiple)
            entry_columns += own
            starts.append(len(entry_columns))
        self._starts, self._columns = np.array(starts), np.array(entry_columns, dtype=np.int32)
        self._entries, self._slots, self._multiples = np.array(entries), np.array(slots), np.array(multiples, float)
        self.constant_rows = self._constant_rows()

    def _constant_rows(self) -> Rows:
        starts, columns, values = [0], list[int](), list[float]()
        for row in self.listed[self._varying :]:
            terms = _constant_terms(row)
            columns += (self.columns.index[monomial] for monomial in terms)
            values += terms.values()
            starts.append(len(columns))
        floats = np.array(values, float)
        return Rows(np.array(starts), np.array(columns, np.int32), floats, np.abs(floats))

    def varying_rows(self, local: Local, box: Box) -> Rows:
        values = np.bincount(self._entries, self._multiples * local.values[self._slots], len(self._columns))
        sizes = np.bincount(self._entries, np.abs(self._multiples) * local.sizes[self._slots], len(self._columns))
        if self.ellipsoids.listed:
            own = slice(self._starts[self.intersection_cuts.start], self._starts[self.intersection_cuts.stop])
            values[own], sizes[own] = self.ellipsoids.rows(box)
        return Rows(self._starts, self._columns, values, sizes)

    def variables_of(self, number: int) -> set[int]:
        """Those of a row, and for an intersection cut those of its ellipsoid."""
        if number not in self._variables:
            row = self.listed[number]
            k = row.poly if row.ellipsoid is None else self.ellipsoids.listed[row.ellipsoid].number
            names = () if k is None else self.expansions.polys[k].variables
            own = {factor // 2 for factor in row.factors} | ({row.squared} if row.roots else set())
            self._variables[number] = own.union(map(self.columns.numbers.__getitem__, names))
        return self._variables[number]

    def units(self, box: Box) -> np.ndarray:
        """The product of a row's generators is this times the row. It is 0 where the row cannot be used."""
        units = np.append(box.factor_units, 1.0)[self._factors].prod(axis=0)
        if self._square_degrees.any():
            units *= box.scales[self._squared] ** self._square_degrees
        units[~(np.abs(np.log2(np.abs(units) + 1e-300)) < WIDEST_UNIT_BITS)] = 0
        if not box.is_bounded.all():
            units[self.is_triangle] *= box.is_bounded[self._factors[:3, self.is_triangle] // 2].all(axis=0)
        if self.ellipsoids.listed:
            units[self.intersection_cuts] = self.ellipsoids.on(box).depths > 0
        return units


def _constant_terms(row: Product) -> Mapping[Powers, float]:
    if row.is_triangle:
        return _triangle(row.factors)
    if not row.roots:
        return dict(_multiplied_out(row.factors))
    zeros = [root / GRID for root in 2 * row.roots] + [factor % 2 for factor in row.factors]
    coefficients = np.polynomial.polynomial.polyfromroots(zeros) * (-1) ** sum(factor % 2 for factor in row.factors)
    return {(row.squared,) * power: c for power, c in enumerate(coefficients.tolist()) if c}


def _triangle(factors: Sequence[int]) -> dict[Powers, int]:
    """abc + (1 - a)(1 - b)(1 - c) is 1 - a - b - c + ab + ac + bc."""
    (i, j, k), (_, b, c) = (factor // 2 for factor in factors), (factor % 2 for factor in factors)
    if b == c == 0:
        return {(): 1, (i,): -1, (j,): -1, (k,): -1, (i, j): 1, (i, k): 1, (j, k): 1}
    apex = i if b == c else j if b else k
    return {(apex,): 1} | {pair: -1 if apex in pair else 1 for pair in ((i, j), (i, k), (j, k))}


def _multiplied_out(factors: Sequence[int]) -> Iterator[tuple[Powers, int]]:
    plain = tuple(factor // 2 for factor in factors if factor % 2 == 0)
    for divisor, _, ways in divisors(tuple(factor // 2 for factor in factors if factor % 2)):
        yield tuple(sorted(plain + divisor)), ways * (-1) ** len(divisor)
