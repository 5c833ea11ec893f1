"""Whether a quadratic is ever negative, at a cost that follows its terms and not the square of its variables.

Exact elimination decides. For a large one, two cheaper tests come first, which can only say that it is not.
"""

import heapq
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from flint import fmpq

from .limits import spend
from .polynomial import ZERO, Poly, height, metered_number
from .psd import eliminate
from .whole import OPERATIONS_PER_STEP, linear_values, over_common_denominator, value_of

LARGEST_SMALL = 24  # variables; these are eliminated in the order of their names
PRECISION = 96  # bits of a rounded entry

Columns = list[dict[int, fmpq]]  # of a lower triangle
_likely_minimiser: ContextVar[Callable[[], Mapping[str, fmpq]]] = ContextVar("likely_minimiser", default=dict)


@contextmanager
def minimiser_hint(values: Callable[[], Mapping[str, fmpq]]) -> Iterator[None]:
    """A point at which the enclosed code's quadratics may be least. It is tested, so it can only save work."""
    token = _likely_minimiser.set(values)
    try:
        yield
    finally:
        _likely_minimiser.reset(token)


def is_nonnegative_quadratic(poly: Poly) -> bool:
    """Whether `poly` has degree at most 2 and no negative value. Such a polynomial has just one Gram matrix."""
    if poly.degree != 2:
        return not poly.degree and poly.constant >= ZERO
    names = sorted(poly.variables)
    if len(names) <= LARGEST_SMALL:
        return eliminate(_gram(poly, names)) is not None
    form = Poly({monomial: c for monomial, c in poly.terms.items() if len(monomial) == 2})
    if len(form.terms) < len(poly.terms):
        if (value := _stationary_value(poly, names)) is None:
            return eliminate(_gram(poly, _sparse_order(form, names))) is not None
        if value < ZERO:
            return False
    # About a stationary point, the polynomial is its value there plus the form.
    if _is_diagonally_dominant(form):
        return True
    columns = _gram(form, _sparse_order(form, sorted(form.variables)))[:-1]
    return _is_definite_with_room(columns) or eliminate(columns) is not None


def _gram(poly: Poly, names: list[str]) -> Columns:
    """Over these variables, and last 1."""
    index = {name: i for i, name in enumerate(names)}
    columns: Columns = [{} for _ in range(len(index) + 1)]
    for monomial, c in poly.terms.items():
        j, i, *_ = sorted([index[name] for name in monomial]) + [len(index)] * 2
        columns[j][i] = c if i == j else c / 2
    return columns


def _stationary_value(poly: Poly, names: list[str]) -> fmpq | None:
    """Its value at the hinted point, if its gradient vanishes there."""
    hint = _likely_minimiser.get()()
    if not all(name in hint for name in names):
        return None
    point, common = linear_values({name: hint[name] for name in names})
    if any(value_of(slope, point) for slope in poly.gradient(names).values()):
        return None
    slopes, scale = over_common_denominator([poly.coefficient(name) for name in names])
    spend(len(names), height(slopes) + height(point.values()))
    total = ZERO
    for slope, name in zip(slopes, names, strict=True):
        total = metered_number(total + slope * point[name,])
    return poly.constant + total / (2 * scale * common)


def _is_diagonally_dominant(form: Poly) -> bool:
    """Then it is a sum of squares of single variables and of their sums and differences."""
    spend(len(form.terms), form.size[1])
    room = dict.fromkeys(form.variables, ZERO)
    for (x, y), c in form.terms.items():
        for name in {x, y}:
            room[name] = metered_number(room[name] + (c if x == y else -abs(c) / 2))
    return all(value >= ZERO for value in room.values())


def _sparse_order(form: Poly, names: list[str]) -> list[str]:
    """Each in turn has the fewest neighbours, once those before it are eliminated (minimum degree)."""
    neighbours: dict[str, set[str]] = {name: set() for name in names}
    for x, y in form.terms:
        neighbours[x] |= {x, y}
        neighbours[y] |= {x, y}
    queue, order = sorted((len(near), name) for name, near in neighbours.items()), []
    while queue:
        count, name = heapq.heappop(queue)
        if name not in neighbours or count != len(neighbours[name]):
            continue
        if count == len(neighbours):  # what is left is dense
            break
        spend(1 + count + count**2 // 64)
        order.append(name)
        near = neighbours.pop(name) - {name}
        for other in near:
            neighbours[other] |= near
            neighbours[other].remove(name)
            heapq.heappush(queue, (len(neighbours[other]), other))
    return order + list(neighbours)


def _is_definite_with_room(columns: Columns) -> bool:
    """By elimination in whole numbers, which do not grow. False says nothing.

    Rounding k entries of each row by less than 1 changes a symmetric matrix by at most k times the identity. So much
    is taken off the diagonal each time, and the rounded matrix then lies below the exact one.
    """
    diagonal = [column.get(j, ZERO) for j, column in enumerate(columns)]
    if any(entry <= ZERO for entry in diagonal):
        return False
    spend(sum(map(len, columns)), 2 * max(height(column.values()) for column in columns))
    scales = [fmpq(2) ** ((PRECISION + entry.q.bit_length() - entry.p.bit_length()) // 2) for entry in diagonal]
    rounded = [{i: int((c * scales[i] * scales[j]).floor()) for i, c in part.items()} for j, part in enumerate(columns)]
    margins = [len(columns)] * len(columns)
    for j, column in enumerate(rounded):
        pivot = column.pop(j) - margins[j]
        if pivot <= 0 or any(entry.bit_length() > 2 * PRECISION for entry in column.values()):
            return False
        below = sorted(column.items())
        spend(1 + len(below) ** 2 // (2 * OPERATIONS_PER_STEP))
        for start, (k, entry) in enumerate(below):
            later = rounded[k]
            margins[k] += len(below)
            for i, other in below[start:]:
                later[i] = later.get(i, 0) - entry * other // pivot
    return True
