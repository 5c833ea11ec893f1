"""Uncertainty sets, and the witnesses that they are non-empty and bounded."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from .errors import InputError, Rejected
from .expression import NAME, parse_polynomial, parse_relations
from .fields import array, entries, one_of, rationals, record, text, triangle
from .limits import require, spend
from .polynomial import ZERO, Matrix, Poly
from .psd import dense, evaluated, is_definite, is_psd

KINDS = ("box", "ball", "polytope", "psd")


class UncertaintySet(NamedTuple):
    """The parameter values at which every one of `blocks` is positive semidefinite."""

    number: int
    kind: str  # one of KINDS; a diagonal psd set is a polytope
    center: dict[str, fmpq]  # every parameter, in order; the origin for a polytope or a psd set
    radii: dict[str, fmpq]  # half the width along each parameter of a box or a ball
    blocks: tuple[Matrix, ...]

    @property
    def polyhedral(self) -> bool:
        return self.kind in ("box", "polytope")

    def contains(self, values: Mapping[str, fmpq]) -> bool:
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
        if "center" in shape:
            given = entries(shape["center"], f"{place}.center", len(parameters))
            center = {name: _constant(*entry) for name, entry in zip(parameters, given, strict=True)}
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
    return UncertaintySet(number, kind, center, radii, tuple(((row,),) for row in rows))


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
        if region.radii:  # a box or a ball: compact as read
            record(witness, where, [])
            members |= region.center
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
