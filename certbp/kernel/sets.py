"""Uncertainty sets, and the witnesses that they are non-empty and bounded."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from functools import cached_property
from typing import Any, NamedTuple

from flint import fmpq

from .errors import InputError, Rejected
from .expression import NAME, parse_polynomial, parse_relations
from .fields import Json, array, entries, one_of, rationals, record, text, triangle
from .limits import require, spend
from .polynomial import ONE, ZERO, Matrix, Poly, height
from .psd import dense, evaluated, is_definite, is_psd, symmetric

KINDS = ("box", "ball", "polytope", "psd", "budget", "ellipsoid")
HIDDEN = "__"  # starts the name of a variable or parameter that the checker adds to a problem
Table = Sequence[Sequence[fmpq]]
_IS_NAME, _MINUS_ONE = re.compile(NAME).fullmatch, -ONE


class Metric(NamedTuple):
    """A positive definite matrix and its inverse."""

    matrix: Table
    inverse: Table

    def dual(self) -> "Metric":
        return Metric(self.inverse, self.matrix)

    def square(self, vector: Sequence[Poly]) -> Poly:
        pairs = zip(vector, self.matrix, strict=True)
        return Poly.sum(a * Poly.sum(b * c for b, c in zip(vector, line, strict=True) if c) for a, line in pairs)


class _SetFields(NamedTuple):
    number: int
    kind: str  # one of KINDS; a diagonal psd set is a polytope, and so is a budget
    center: dict[str, fmpq]  # every parameter, in order; the origin for a polytope or a psd set
    radii: dict[str, fmpq]  # half the width along each parameter of a box or a ball
    blocks: tuple[Matrix, ...]
    member: dict[str, fmpq] | None = None  # known without a witness, if the set is compact as it is read
    metric: Metric | None = None  # of an ellipsoid


class UncertaintySet(_SetFields):
    """The parameter values at which every one of `blocks` is positive semidefinite."""

    @property
    def is_round(self) -> bool:
        return self.kind in ("ball", "ellipsoid")

    @property
    def polyhedral(self) -> bool:
        return self.kind in ("box", "polytope")

    @cached_property
    def length(self) -> int:
        return sum(entry.length for block in self.blocks for line in block for entry in line)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.center)}

    def among(self, names: Set[str]) -> list[str]:
        """Its parameters, in order. Only the shorter list is read, since many short rows may share one large set."""
        if len(self.center) <= len(names):
            return [name for name in self.center if name in names]
        return sorted(filter(self.center.__contains__, names), key=self._positions.__getitem__)

    def contains(self, values: Mapping[str, fmpq]) -> bool:
        """Of a box, the parameters that have no value are at the centre."""
        if self.kind == "box":  # the same test, without a matrix for each end
            moves = [(values[p], self.center[p], self.radii[p]) for p in self.among(values.keys())]
            spend(len(moves), height(number for move in moves for number in move))
            return all(abs(value - center) <= radius for value, center, radius in moves)
        return all(is_psd(evaluated(block, values)) for block in self.blocks)


def read_names(value: Any, place: str) -> tuple[str, ...]:
    for name, where in entries(value, place):
        # Names that start with an underscore are kept for the checker's own variables.
        if not _IS_NAME(text(name, where)) or name[0] == "_":
            raise InputError(f"{where}: {name[:40]!r} is not a name: start with a letter, then letters, digits or _")
    return tuple(value)


def read_set(value: Any, place: str, number: int) -> UncertaintySet:
    kind = one_of(record(value, place, ["parameters"], KINDS), place, KINDS)
    parameters = read_names(value["parameters"], f"{place}.parameters")
    if not parameters or len(set(parameters)) < len(parameters):
        raise InputError(f"{place}.parameters: name at least one parameter, and none twice")
    shape, place = value[kind], f"{place}.{kind}"
    center = dict.fromkeys(parameters, ZERO)
    radii: dict[str, fmpq] = {}
    if kind == "budget":
        return _read_budget(shape, place, number, parameters)
    if kind == "ellipsoid":
        return _read_ellipsoid(shape, place, number, parameters)
    if kind == "box":
        return _read_box(shape, place, number, parameters)
    if kind == "ball":
        radius = _constant(record(shape, place, ["radius"], ["center"])["radius"], f"{place}.radius")
        if radius < 0:
            raise InputError(f"{place}.radius: a ball of negative radius is empty")
        center = _read_center(shape, place, parameters)
        radii = dict.fromkeys(parameters, radius)
        rows = [-Poly.sum((Poly.variable(name) - c) ** 2 for name, c in center.items()) + radius**2]
    elif kind == "polytope":
        rows = []
        for source, where in entries(shape, place):
            for row, is_equality in parse_relations(text(source, where), center, where):
                rows += [_affine(row, where), -row] if is_equality else [_affine(row, where)]
    else:
        matrix = _read_matrix(shape, place, center)
        if any(entry for i, line in enumerate(matrix) for entry in line[:i]):
            return UncertaintySet(number, kind, center, radii, (matrix,))
        kind, rows = "polytope", [line[i] for i, line in enumerate(matrix)]
    return UncertaintySet(number, kind, center, radii, _scalar_blocks(rows), center if radii else None)


def _scalar_blocks(rows: Sequence[Poly]) -> tuple[Matrix, ...]:
    return tuple(((row,),) for row in rows)


def _read_center(shape: Json, place: str, parameters: Sequence[str]) -> dict[str, fmpq]:
    given = shape.get("center", ["0"] * len(parameters))
    return dict(zip(parameters, _Constants().listed(given, f"{place}.center", len(parameters)), strict=True))


def _read_box(shape: Any, place: str, number: int, parameters: Sequence[str]) -> UncertaintySet:
    center, radii, rows = dict[str, fmpq](), dict[str, fmpq](), list[Poly]()
    last: list[Any] | None = None  # a large box mostly repeats its intervals
    for name, (interval, where) in zip(parameters, entries(shape, place, len(parameters)), strict=True):
        if last is None or interval != last:
            (low, high), last = (_constant(*end) for end in entries(interval, where, 2)), interval
            if low > high:
                raise InputError(f"{where}: the interval [{low}, {high}] of {name} is empty")
            middle, radius, negated_low = (low + high) / 2, (high - low) / 2, -low
        center[name], radii[name] = middle, radius
        rows += [Poly({(name,): ONE, (): negated_low}), Poly({(name,): _MINUS_ONE, (): high})]
    return UncertaintySet(number, "box", center, radii, _scalar_blocks(rows), center)


def _read_budget(shape: Any, place: str, number: int, parameters: Sequence[str]) -> UncertaintySet:
    """As a polytope of linear size: each parameter has a hidden one for the share of its radius that it uses."""
    center = _read_center(record(shape, place, ["radius", "total"], ["center"]), place, parameters)
    radii = _Constants().listed(shape["radius"], f"{place}.radius", len(parameters))
    total = _constant(shape["total"], f"{place}.total")
    if min(total, *radii) < 0:
        raise InputError(f"{place}: a budget with a negative radius or total is empty")
    shares = {f"{HIDDEN}share_{name}": ZERO for name in parameters}
    rows = []
    for name, radius, hidden in zip(parameters, radii, shares, strict=True):
        own, share = (name,), (hidden,)
        rows += [
            Poly({share: radius, own: _MINUS_ONE, (): center[name]}),
            Poly({share: radius, own: ONE, (): -center[name]}),
            Poly({share: ONE}),
            Poly({share: _MINUS_ONE, (): ONE}),
        ]
    rows.append(Poly({(hidden,): _MINUS_ONE for hidden in shares} | {(): total}))
    member = center | shares
    return UncertaintySet(number, "polytope", dict.fromkeys(member, ZERO), {}, _scalar_blocks(rows), member)


def _read_ellipsoid(shape: Any, place: str, number: int, parameters: Sequence[str]) -> UncertaintySet:
    center = _read_center(record(shape, place, ["matrix"], ["center"]), place, parameters)
    place = f"{place}.matrix"
    lower = evaluated(_read_matrix(array(shape["matrix"], place, len(parameters)), place, {}), {})
    if not is_definite(lower):
        raise InputError(f"{place}: the matrix is not positive definite, so the set is unbounded")
    matrix = symmetric(lower)
    spend(len(lower) ** 3, len(lower) * height(matrix.entries()))
    metric = Metric(matrix.tolist(), matrix.inv().tolist())
    inside = -metric.square([Poly.variable(name) - c for name, c in center.items()]) + 1
    return UncertaintySet(number, "ellipsoid", center, {}, _scalar_blocks([inside]), center, metric)


def _constant(value: Any, place: str) -> fmpq:
    return parse_polynomial(text(value, place), (), place).constant


class _Constants(dict[str, fmpq]):
    """By their text. A large set has few different ones, and each is read once."""

    def listed(self, value: Any, place: str, length: int) -> list[fmpq]:
        for source, where in entries(value, place, length):
            if text(source, where) not in self:
                self[source] = _constant(source, where)
        return [self[source] for source in value]


def _affine(poly: Poly, place: str) -> Poly:
    if poly.degree > 1:
        raise InputError(f"{place}: must be affine in the parameters")
    return poly


def _read_matrix(value: Any, place: str, names: Mapping[str, fmpq]) -> Matrix:
    order = len(array(value, place))
    require("block_order", order)
    matrix = tuple(
        tuple(_affine(parse_polynomial(text(entry, at), names, at), at) for entry, at in entries(line, where, order))
        for line, where in entries(value, place)
    )
    for i in range(order):
        for j in range(i):
            if matrix[i][j] != matrix[j][i]:
                raise InputError(f"{place}[{i + 1}][{j + 1}]: the matrix is not symmetric")
    return matrix


def pairing(block: Matrix, lower: Sequence[Sequence[Poly | fmpq]]) -> Poly:
    """The trace of block * Z, where Z is symmetric with this lower triangle."""
    return Poly.sum(block[i][j] * z * (1 if i == j else 2) for i, line in enumerate(lower) for j, z in enumerate(line))


def check_sets(sets: Sequence[UncertaintySet], witnesses: Any, place: str) -> dict[str, fmpq]:
    """Check that every set is non-empty and bounded. Returns a member of each, as one table of values."""
    members: dict[str, fmpq] = {}
    for region, (witness, where) in zip(sets, entries(witnesses, place, len(sets)), strict=True):
        if region.member is not None:
            record(witness, where, [])
            members |= region.member
            continue
        member = rationals(record(witness, where, ["member", "bounding"])["member"], f"{where}.member", region.center)
        if not region.contains(member):
            raise Rejected(f"{where}.member: the value lies outside the set")
        _check_bounded(region, witness["bounding"], f"{where}.bounding")
        members |= member
    return members


def _check_bounded(region: UncertaintySet, weights: Any, place: str) -> None:
    """A definite Z orthogonal to independent A_1, ..., A_s leaves the set no direction in which to recede."""
    paired = []
    for block, (weight, where) in zip(region.blocks, entries(weights, place, len(region.blocks)), strict=True):
        lower = triangle(weight, where, len(block))
        if not is_definite(lower):
            raise Rejected(f"{where}: the matrix is not positive definite")
        paired.append(pairing(block, lower))
    if Poly.sum(paired).degree:
        raise Rejected(f"{place}: the weighted sum of the set's constraints is not constant")
    names, cells = undetermined(region)
    spend(len(cells) * len(names))
    if names and dense([[cell.coefficient(name) for name in names] for cell in cells], len(names)).rank() < len(names):
        raise Rejected(f"{place}: the set contains a whole line")


def undetermined(region: UncertaintySet) -> tuple[list[str], list[Poly]]:
    """The parameters that could move along a line in the set, as far as substitution shows, and the entries with them.

    Along such a line every entry is constant. So a parameter stays put if some entry holds no other that may move.
    """
    cells = [entry for block in region.blocks for line in block for entry in line if entry.degree]
    moving, holders = [cell.variables for cell in cells], defaultdict[str, list[set[str]]](list)
    spend(sum(map(len, moving)))
    for names in moving:
        for name in names:
            holders[name].append(names)
    lone, fixed = [names for names in moving if len(names) == 1], set[str]()
    while lone:
        if last := lone.pop():
            fixed.add(name := last.pop())
            for names in holders[name]:
                names.discard(name)
                if len(names) == 1:
                    lone.append(names)
    left = [cell for cell, names in zip(cells, moving, strict=True) if names]
    return [name for name in region.center if name not in fixed], left
