"""Uncertainty sets, and the witnesses that they are non-empty and bounded."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from .errors import InputError, Rejected
from .expression import NAME, parse_polynomial, parse_relations
from .fields import Json, array, entries, one_of, rationals, record, text, triangle
from .limits import require, spend
from .polynomial import ZERO, Matrix, Poly, height
from .psd import dense, evaluated, is_definite, is_psd, symmetric

KINDS = ("box", "ball", "polytope", "psd", "budget", "ellipsoid")
HIDDEN = "__"  # starts the name of a variable or parameter that the checker adds to a problem
Table = Sequence[Sequence[fmpq]]


class Metric(NamedTuple):
    """A positive definite matrix and its inverse."""

    matrix: Table
    inverse: Table

    def dual(self) -> "Metric":
        return Metric(self.inverse, self.matrix)

    def square(self, vector: Sequence[Poly]) -> Poly:
        pairs = zip(vector, self.matrix, strict=True)
        return Poly.sum(a * Poly.sum(b * c for b, c in zip(vector, line, strict=True) if c) for a, line in pairs)


class UncertaintySet(NamedTuple):
    """The parameter values at which every one of `blocks` is positive semidefinite."""

    number: int
    kind: str  # one of KINDS; a diagonal psd set is a polytope, and so is a budget
    center: dict[str, fmpq]  # every parameter, in order; the origin for a polytope or a psd set
    radii: dict[str, fmpq]  # half the width along each parameter of a box or a ball
    blocks: tuple[Matrix, ...]
    member: dict[str, fmpq] | None = None  # known without a witness, if the set is compact as it is read
    metric: Metric | None = None  # of an ellipsoid

    @property
    def is_round(self) -> bool:
        return self.kind in ("ball", "ellipsoid")

    @property
    def polyhedral(self) -> bool:
        return self.kind in ("box", "polytope")

    @property
    def length(self) -> int:
        return sum(entry.length for block in self.blocks for line in block for entry in line)

    def contains(self, values: Mapping[str, fmpq]) -> bool:
        if self.kind == "box":  # the same test, without a matrix for each end
            spend(len(self.radii), height([*self.radii.values(), *self.center.values(), *values.values()]))
            return all(abs(values[p] - self.center[p]) <= radius for p, radius in self.radii.items())
        return all(is_psd(evaluated(block, values)) for block in self.blocks)


def read_names(value: Any, place: str) -> tuple[str, ...]:
    for name, where in entries(value, place):
        # Names that start with an underscore are kept for the checker's own variables.
        if not re.fullmatch(NAME, text(name, where)) or name[0] == "_":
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
        rows = []
        for name, (interval, where) in zip(parameters, entries(shape, place, len(parameters)), strict=True):
            low, high = (_constant(*end) for end in entries(interval, where, 2))
            if low > high:
                raise InputError(f"{where}: the interval [{low}, {high}] of {name} is empty")
            center[name], radii[name] = (low + high) / 2, (high - low) / 2
            rows += [Poly.variable(name) - low, -Poly.variable(name) + high]
    elif kind == "ball":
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
    given = entries(shape.get("center", ["0"] * len(parameters)), f"{place}.center", len(parameters))
    return {name: _constant(*entry) for name, entry in zip(parameters, given, strict=True)}


def _read_budget(shape: Any, place: str, number: int, parameters: Sequence[str]) -> UncertaintySet:
    """As a polytope of linear size: each parameter has a hidden one for the share of its radius that it uses."""
    center = _read_center(record(shape, place, ["radius", "total"], ["center"]), place, parameters)
    radii = [_constant(*entry) for entry in entries(shape["radius"], f"{place}.radius", len(parameters))]
    total = _constant(shape["total"], f"{place}.total")
    if min(total, *radii) < 0:
        raise InputError(f"{place}: a budget with a negative radius or total is empty")
    shares = {f"{HIDDEN}share_{name}": ZERO for name in parameters}
    rows = []
    for name, radius, share in zip(parameters, radii, map(Poly.variable, shares), strict=True):
        offset = Poly.variable(name) - center[name]
        rows += [share * radius - offset, share * radius + offset, share, -share + 1]
    rows.append(-Poly.sum(map(Poly.variable, shares)) + total)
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
    cells = [entry for block in region.blocks for line in block for entry in line]
    spend(len(cells) * len(region.center))
    slopes = dense([[cell.coefficient(name) for name in region.center] for cell in cells], len(region.center))
    if slopes.rank() < len(region.center):
        raise Rejected(f"{place}: the set contains a whole line")
