"""Squares of linear forms as cuts. They are the tangents that hold up the convex side of a quadratic."""

import math
from collections.abc import Iterator, Sequence, Set
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.rationals import exact, to_float
from ...kernel.lifting import Generator
from ...kernel.polynomial import ONE, Monomial, Poly
from .boxes import Box
from .columns import Columns
from .forms import as_squares, quadratic_parts
from .products import Rows

LARGEST_SPARSE_GROUP, LARGEST_GROUP = 12, 40  # variables; a group takes a column for each pair of them
LEAST_DENSITY = 0.2  # of a larger group: the share of its pairs that occur anyway
LEAST_VIOLATION = 1e-9  # in the box's own scale
DIRECTION_DIGITS = 4  # any direction gives a valid cut, so a short one will do
LARGEST_SPECTRAL_GROUP = 20  # for cuts along eigenvectors, whose rows fill all the group's columns
MOST_EIGENVECTORS = 3  # of one group in one round; dense rows slow the solver


class Group(NamedTuple):
    """Variables of which every pair is a column."""

    names: tuple[str, ...]
    forms: list[list[fmpq]]  # the linear forms of whose squares a convex quadratic is exactly the sum


def convex_groups(
    objective: Poly, generators: Sequence[Generator], tight: Sequence[Poly], integers: Set[str]
) -> list[Group]:
    """The connected parts of the quadratics that are not concave on the side that matters, and the lone squares.

    `tight` are the rows that a split may make equations, so that their other side matters too.
    """
    sides = [objective, *tight, *(-g.poly for g in generators), *(g.poly for g in generators if g.is_equality)]
    found: dict[tuple[str, ...], list[list[fmpq]]] = {}
    for poly in sides:
        for monomial in poly.terms:
            for name in (name for name in monomial if monomial.count(name) > 1):
                if poly.degree > 2 or poly.coefficient(name, name) > 0 or name in integers:
                    found.setdefault((name,), [])
        for part in (part for part in quadratic_parts(poly) if len(part.variables) > 1):
            names = tuple(sorted(part.variables))
            pairs = list(combinations_with_replacement(names, 2))
            density = sum(pair in poly.terms for pair in pairs) / len(pairs)
            is_small = len(names) <= (LARGEST_GROUP if density >= LEAST_DENSITY else LARGEST_SPARSE_GROUP)
            if is_small and any(poly.coefficient(name, name) > 0 for name in names):
                forms = found.setdefault(names, [])
                forms += [form for form in _exact_forms(part, names) if form not in forms]
    return [Group(names, forms) for names, forms in found.items()]


def _exact_forms(part: Poly, names: Sequence[str]) -> list[list[fmpq]]:
    return [[form.coefficient(name) for name in names] for _, form in as_squares(part) or []]


def group_monomials(groups: Sequence[Group]) -> Iterator[Monomial]:
    return (pair for group in groups for pair in combinations_with_replacement(group.names, 2))


class _Layout:
    """Where the products of a group's variables and 1 stand among the columns. Place 0 is the 1."""

    def __init__(self, group: Group, columns: Columns, integers: Set[str]) -> None:
        self.names, self.exact_forms = group.names, group.forms
        self.variables = np.array([columns.numbers[name] for name in group.names])
        self.is_integer = len(group.names) == 1 and group.names[0] in integers
        self.forms = np.array([[to_float(c) for c in form] for form in group.forms]).reshape(-1, len(group.names))
        members = [(), *((name,) for name in group.names)]
        self.matrix = np.array([[columns.index[columns.powers(a + b)] for b in members] for a in members])
        self.second, self.first = np.triu_indices(len(members))
        self.columns = self.matrix[self.first, self.second].astype(np.int32)


class Tangent(NamedTuple):
    """form^2 >= 0 for form = direction . x + offset. On an integer variable it is form * (form - 1) >= 0."""

    layout: _Layout
    direction: np.ndarray
    offset: float  # like the direction, it stands for the decimal that Python prints for it
    exact_direction: list[fmpq] | None = None

    @property
    def gap_name(self) -> str | None:
        return f"gap:{self.layout.names[0]}:{-round(self.offset)}" if self.layout.is_integer else None

    @property
    def poly(self) -> Poly:
        direction = self.exact_direction or map(_as_printed, self.direction.tolist())
        form = Poly({(name,): c for name, c in zip(self.layout.names, direction, strict=True) if c}) + _as_printed(
            self.offset
        )
        return form * (form - 1 if self.layout.is_integer else form)

    def form_text(self) -> str:
        direction = self.exact_direction or self.direction.tolist()
        terms = [f"{c}*{name}" for c, name in zip(direction, self.layout.names, strict=True) if c]
        return "+".join([*terms, repr(self.offset)]).replace("+-", "-")


class Tangents:
    def __init__(self, groups: Sequence[Group], columns: Columns, integers: Set[str]) -> None:
        self.layouts = [_Layout(group, columns, integers) for group in groups]
        self._singles = [layout for layout in self.layouts if len(layout.names) == 1]
        self._larger = [layout for layout in self.layouts if len(layout.names) > 1]
        self._variables = np.array([layout.variables[0] for layout in self._singles], dtype=np.int64)
        self._squares = np.array([layout.matrix[1, 1] for layout in self._singles], dtype=np.int64)
        self._are_integers = np.array([layout.is_integer for layout in self._singles], dtype=bool)

    def bounding(self, box: Box) -> Iterator[Tangent]:
        """One on each side for the convex forms in variables that lack an end. Without them these have no bound."""
        for layout in (layout for layout in self.layouts if not box.is_bounded[layout.variables].all()):
            for form in layout.exact_forms if len(layout.names) > 1 else [[ONE]]:
                direction = np.array([to_float(c) for c in form])
                middle = direction @ box.anchors[layout.variables]
                reach = np.abs(direction) @ np.abs(box.scales[layout.variables])
                for at in (middle - reach, middle + reach):
                    yield Tangent(layout, direction, -_short(at, reach, layout.is_integer), form)

    def violated(self, point: np.ndarray, box: Box) -> list[Tangent]:
        """`point` has a value for each column."""
        found = self._violated_singles(point, box)
        for layout in self._larger:
            moments = point[layout.matrix]
            mean, scales = moments[0, 1:], box.scales[layout.variables]
            covariance, at = moments[1:, 1:] - np.outer(mean, mean), box.anchors[layout.variables] + scales * mean
            local = layout.forms * scales
            shortfalls = -np.einsum("ki,ij,kj->k", local, covariance, local)
            is_bounded = box.is_bounded[layout.variables].all()
            for k in np.flatnonzero(shortfalls > LEAST_VIOLATION * (local**2).sum(axis=1)).tolist():
                direction = _rounded(layout.forms[k]) if is_bounded else layout.forms[k]
                offset = -_short(direction @ at, math.sqrt(shortfalls[k]))
                found.append(Tangent(layout, direction, offset, None if is_bounded else layout.exact_forms[k]))
            if is_bounded and len(layout.names) <= LARGEST_SPECTRAL_GROUP:
                found += _along_eigenvectors(layout, covariance, at, scales)
        return found

    def _violated_singles(self, point: np.ndarray, box: Box) -> list[Tangent]:
        t, scales = point[self._variables + 1], box.scales[self._variables]
        at = box.anchors[self._variables] + scales * t
        fraction = at - np.floor(at)
        shortfalls = (t**2 - point[self._squares]) * scales**2 + self._are_integers * fraction * (1 - fraction)
        found = []
        for k in np.flatnonzero((shortfalls > LEAST_VIOLATION * scales**2) & (scales != 0)).tolist():
            layout = self._singles[k]
            offset = -_short(float(at[k]), math.sqrt(shortfalls[k]), layout.is_integer)
            found.append(Tangent(layout, np.ones(1), offset, [ONE]))
        return found


def _along_eigenvectors(layout: _Layout, covariance: np.ndarray, at: np.ndarray, scales: np.ndarray) -> list[Tangent]:
    values, vectors = np.linalg.eigh(covariance)
    found = []
    for value, vector in zip(values[:MOST_EIGENVECTORS].tolist(), vectors.T, strict=False):
        if value < -max(1000 * LEAST_VIOLATION, -values[0] / 10):
            is_used = (scales != 0) & (np.abs(vector) > 10.0**-DIRECTION_DIGITS)
            direction = _rounded(np.divide(vector, scales, out=np.zeros(len(scales)), where=is_used))
            found.append(Tangent(layout, direction, -_short(direction @ at, math.sqrt(-value))))
    return found


def _as_printed(value: float) -> fmpq:
    return exact(Fraction(repr(value)))


def _rounded(direction: np.ndarray) -> np.ndarray:
    return np.array([float(f"{c:.{DIRECTION_DIGITS}g}") for c in direction.tolist()])


def _short(value: float, reach: float, is_integer: bool = False) -> float:
    """The whole number below, or a short decimal within a small part of `reach`."""
    if is_integer:
        return float(math.floor(value))
    return round(float(value), 2 - math.floor(math.log10(reach))) if reach > 0 else float(value)


def tangent_rows(tangents: Sequence[Tangent], box: Box) -> Rows:
    layouts = [tangent.layout for tangent in tangents]
    lengths, counts = np.array([len(lay.names) for lay in layouts]), np.array([len(lay.columns) for lay in layouts])
    variables = np.concatenate([layout.variables for layout in layouts])
    direction, offsets = np.concatenate([t.direction for t in tangents]), np.array([t.offset for t in tangents])
    firsts, at_anchors = np.cumsum(lengths) - lengths, direction * box.anchors[variables]
    # Each form on the box: its constant and then its slopes, with the sizes that their errors are proportional to.
    slopes = direction * box.scales[variables]
    forms = np.insert(slopes, firsts, np.add.reduceat(at_anchors, firsts) + offsets)
    sizes = np.insert(np.abs(slopes), firsts, np.add.reduceat(np.abs(at_anchors), firsts) + np.abs(offsets))
    base = np.repeat(firsts + np.arange(len(tangents)), counts)
    first, second = np.concatenate([lay.first for lay in layouts]), np.concatenate([lay.second for lay in layouts])
    twice = np.where(first == second, 1.0, 2.0)
    is_lowered = np.repeat([layout.is_integer for layout in layouts], counts) & (second == 0)
    a, b, size_a, size_b = forms[base + first], forms[base + second], sizes[base + first], sizes[base + second]
    errors = twice * (size_a * np.abs(b) + np.abs(a) * size_b + 1e-15 * size_a * size_b) + is_lowered * size_a
    columns = np.concatenate([layout.columns for layout in layouts])
    return Rows(np.concatenate([[0], np.cumsum(counts)]), columns, twice * a * b - is_lowered * a, errors)
