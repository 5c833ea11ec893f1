"""cvxpy's expressions as arrays of exact polynomials, in the user's names."""

import math
from collections.abc import Callable
from functools import reduce
from operator import mul
from typing import Any

import numpy as np
from cvxpy.atoms.atom import Atom

from ...kernel.errors import InputError
from ...kernel.polynomial import Poly
from ..files import naming
from .classes import class_words, own_class
from .cvxpy_domains import Base
from .cvxpy_variables import Variables, dense
from .floats import Floats, Infinite

Polys = Any  # a numpy array of Poly
# Atoms go by the name of their very class: a subclass may mean something else, as multiply does.
_REARRANGING = {"index", "special_index", "transpose", "reshape", "Promote", "broadcast_to", "upper_tri"}
_REARRANGING |= {"Hstack", "Vstack", "Concatenate", "diag_vec", "diag_mat"}
_ASSERTING = {"nonneg_wrap", "nonpos_wrap", "psd_wrap", "nsd_wrap", "symmetric_wrap", "skew_symmetric_wrap"}
_SAME_ON_REALS = {"conj", "real"}  # vdot brings the first
_POWERS = {"power", "Power", "PowerApprox"}
_LEAVES = {"Variable", "Constant", "Parameter", "CallbackParam"}


class _NoPolynomial(Exception):
    """The atom is a polynomial with other arguments, but not with these."""


class Expressions:
    def __init__(self, variables: Variables, floats: Floats) -> None:
        self.variables, self.floats = variables, floats
        self.bases: list[Base] = []  # of powers, which must yet be shown not to be negative
        self.rounded: dict[str, None] = {}  # the places where a function of numbers was computed in floats
        self._known: dict[int, Polys] = {}  # by node; the problem keeps them all alive

    def polys(self, expression: Any, place: str) -> Polys:
        """It has a stack of its own, since an expression that was built in a loop may be nested deeply."""
        stack = [expression]
        while stack:
            node = stack.pop()
            if id(node) in self._known:
                continue
            _require_known(node, place)
            if pending := [operand for operand in node.args if id(operand) not in self._known]:
                stack += [node, *pending]
                continue
            with naming(place):
                result = self._value(node, [self._known[id(operand)] for operand in node.args], place)
            self._known[id(node)] = np.asarray(result, dtype=object).reshape(node.shape)
        return self._known[id(expression)]

    def side(self, expression: Any, sign: int, place: str) -> Polys:
        """Of an inequality or a bound. An entry is None where it says nothing, as it is infinite with this sign."""
        try:
            return self.polys(expression, place)
        except Infinite:
            if expression.variables():
                raise
        _require_all_known(expression, place)
        with naming(place):
            numbers = _present_value(expression)
            is_absent = numbers == sign * math.inf
            polys = self._constants(np.where(is_absent, 0, numbers), place)
        if expression.args and not is_absent.all():
            self.rounded[place] = None
        return np.where(is_absent, np.array(None), polys)

    def _value(self, node: Any, parts: list[Polys], place: str) -> Polys:
        kind = type(node).__name__
        if kind == "Variable":
            return self.variables.polys(node)
        if kind in _LEAVES:
            return self._constants(_present_value(node), place)
        try:
            if kind in _REARRANGING:
                return _rearranged(node, parts)
            if kind in _ASSERTING or kind in _SAME_ON_REALS:
                return parts[0]
            if kind in _POWERS:
                return self._power(node, parts[0], place)
            if kind in _RULES:
                return _RULES[kind](node, *parts)
        except _NoPolynomial:
            pass
        if node.variables():
            raise InputError(_no_polynomial(node))
        numbers = _present_value(node)
        # With a parameter, cvxpy may solve for the atom's value in place of computing it.
        if node.parameters() and not all(condition.value() for condition in node.domain):
            raise InputError(f"the parameters' values lie outside the domain of {kind}; compute the number with numpy")
        self.rounded[place] = None
        return self._constants(numbers, place)

    def _constants(self, numbers: Any, place: str) -> Polys:
        distinct, positions = np.unique(numbers, return_inverse=True)
        polys = np.array([Poly.of(self.floats.exact(number, place)) for number in distinct.tolist()], dtype=object)
        return polys[positions.reshape(numbers.shape)]

    def _power(self, node: Any, base: Polys, place: str) -> Polys:
        exponent = getattr(node.p, "value", node.p)
        if exponent is None or exponent < 0 or not float(exponent).is_integer():
            raise _NoPolynomial
        if getattr(node, "approx_error", 0):  # its max_denom is too small, so cvxpy solves with another exponent
            raise InputError(f"cvxpy approximates the exponent {int(exponent)}; raise its max_denom")
        times = int(exponent)
        is_defined_everywhere = times.bit_count() <= 1 or not (node.variables() or node.parameters())
        if not is_defined_everywhere and not _is_nonnegative(node.args[0]):
            self.bases += [Base(own, times, place) for own in base.flat]
        return base**times


def _is_nonnegative(expression: Any) -> bool:
    """By cvxpy's rules of signs, unless they rest on the user's word."""
    return expression.is_nonneg() and not any(atom.__name__ in _ASSERTING for atom in expression.atoms())


def _require_known(node: Any, place: str) -> None:
    """Any atom of cvxpy's own passes here, since one of numbers alone is read as its value."""
    kind = own_class("cvxpy", node)
    if kind is None:
        raise InputError(f"{place}: the class {class_words('cvxpy', node)} is not supported; use cvxpy's own")
    if kind not in _LEAVES and not isinstance(node, Atom):  # such as partial_optimize, which holds a whole problem
        raise InputError(f"{place}: {_no_polynomial(node)}")


def _require_all_known(expression: Any, place: str) -> None:
    _require_known(expression, place)
    for operand in expression.args:
        _require_all_known(operand, place)


def _present_value(node: Any) -> Any:
    if node.value is None:
        raise InputError(f"{node.name()[:60]} has no value; give it one")
    numbers = dense(node.value)
    if np.iscomplexobj(numbers):
        raise InputError("complex numbers are not supported; state the real and the imaginary part")
    return numbers


def _no_polynomial(node: Any) -> str:
    return (
        f"{type(node).__name__} gives no polynomial here; use sums, products, sum_squares, quad_form and whole powers"
    )


def _rearranged(node: Any, parts: list[Polys]) -> Polys:
    """cvxpy itself moves the entries' numbers, so its order is kept, be that by columns or by rows."""
    entries, numbered = [Poly({})], []  # the number 0 is the zero that an atom fills in
    for part in parts:
        numbered.append(np.arange(len(entries), len(entries) + part.size, dtype=float).reshape(part.shape))
        entries += part.flat
    return np.array(entries, dtype=object)[dense(node.numeric(numbered)).astype(int)]


def _along(node: Any, polys: Polys, join: Callable[[Any], Poly]) -> Polys:
    """Join the entries along the atom's axes."""
    axes = range(polys.ndim) if node.axis is None else np.atleast_1d(node.axis).tolist()
    moved = np.moveaxis(polys, list(axes), range(-len(axes), 0))
    return [join(line) for line in moved.reshape(node.size, -1)] if node.size else []


def _matrix_product(_: Any, left: Polys, right: Polys) -> Polys:
    if not left.ndim or not right.ndim:
        return left * right
    if max(left.ndim, right.ndim) > 2:
        return left @ right
    rows, columns = np.atleast_2d(left), np.atleast_2d(right.T)
    return [
        [Poly.sum(a * b for a, b in zip(row, column, strict=True) if a and b) for column in columns] for row in rows
    ]


def _quotient(_: Any, top: Polys, bottom: Polys) -> Polys:
    if any(own.degree or not own for own in bottom.flat):
        raise _NoPolynomial
    return top * np.array([Poly.of(1 / own.constant) for own in bottom.flat], dtype=object).reshape(bottom.shape)


def _squares_over(node: Any, top: Polys, bottom: Polys) -> Polys:
    (divisor,) = bottom.flat
    if divisor.degree or divisor.constant <= 0:
        raise _NoPolynomial

    def squares(line: Any) -> Poly:
        return Poly.sum(own * own for own in line) * (1 / divisor.constant)

    return squares(top.flat) if getattr(node, "axis", None) is None else _along(node, top, squares)


def _quadratic_form(_: Any, vector: Polys, matrix: Polys) -> Poly:
    entries = list(vector.flat)
    return Poly.sum(own * entries[i] * entries[j] for (i, j), own in np.ndenumerate(matrix) if own)


def _trace(_: Any, matrix: Polys) -> Polys:
    return np.trace(matrix, axis1=-2, axis2=-1)


_RULES: dict[str, Callable[..., Polys]] = {
    "AddExpression": lambda _, *parts: reduce(np.add, parts),
    "NegExpression": lambda _, part: -part,
    "multiply": lambda _, left, right: left * right,
    "MulExpression": _matrix_product,
    "DivExpression": _quotient,
    "Sum": lambda node, part: _along(node, part, Poly.sum),
    "Prod": lambda node, part: _along(node, part, lambda line: reduce(mul, line, Poly.of(1))),
    "cumsum": lambda node, part: np.cumsum(part, axis=node.axis),
    "kron": lambda _, left, right: np.kron(left, right),
    "trace": _trace,
    "Trace": _trace,
    "quad_over_lin": _squares_over,
    "QuadForm": _quadratic_form,
}
