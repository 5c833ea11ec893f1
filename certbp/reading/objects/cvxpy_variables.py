"""cvxpy's variables as columns: one for each entry, with what the attributes say of it."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...kernel.errors import InputError
from ...kernel.polynomial import ZERO, Poly
from ..models.formulation import Column
from .classes import class_words, own_class
from .floats import Floats, is_no_end

Index = tuple[int, ...]
Side = Callable[[Any, int, str], Any]  # reads an expression that is a bound, as `Expressions.side` does
_UNDERSTOOD = ("nonneg", "nonpos", "pos", "neg", "integer", "boolean", "symmetric", "diag", "bounds")


def dense(value: Any) -> Any:
    return np.asarray(value.toarray() if hasattr(value, "toarray") else value)


def entry_name(name: str, index: Index) -> str:
    return f"{name}[{','.join(map(str, index))}]" if index else name


def entries_of(variable: Any) -> Iterator[tuple[Index, str]]:
    """Each with its column's name. Mirrored entries share the upper one's, and those that are always zero have none."""
    for index in np.ndindex(variable.shape):
        if not variable.attributes["diag"] or index[-1] == index[-2]:
            own = (*index[:-2], *sorted(index[-2:])) if variable.attributes["symmetric"] else index
            yield index, entry_name(variable.name(), own)


class Variables:
    def __init__(self, floats: Floats) -> None:
        self.floats = floats
        self.columns: dict[str, Column] = {}

    def declare(self, variable: Any, side: Side) -> None:
        if own_class("cvxpy", variable) != "Variable":
            found = class_words("cvxpy", variable)
            raise InputError(f"{variable.name()}: the class {found} is not supported; use a plain cvxpy.Variable")
        attributes, own = variable.attributes, dict[str, Column]()
        _refuse_other_attributes(variable)
        ends = attributes.get("bounds") or (None, None)
        lower, upper = (self._bound(variable, end, sign, side) for end, sign in zip(ends, (-1, 1), strict=True))
        for index, name in entries_of(variable):
            column = own.setdefault(name, Column(None, None, is_integer=bool(attributes["integer"])))
            lowers = [column.lower, lower[index]]
            uppers = [column.upper, upper[index]]
            if attributes["nonneg"] or attributes["pos"]:
                lowers.append(ZERO)
            if attributes["nonpos"] or attributes["neg"]:
                uppers.append(ZERO)
            column.lower = max((end for end in lowers if end is not None), default=None)
            column.upper = min((end for end in uppers if end is not None), default=None)
            if attributes["boolean"]:
                column.make_binary()
        if clashes := own.keys() & self.columns.keys():
            raise InputError(f"two variables are named {min(clashes)}; give each a name of its own")
        self.columns |= own

    def _bound(self, variable: Any, end: Any, sign: int, side: Side) -> Any:
        """For each entry an exact number, or None."""
        place = f"a bound of {variable.name()}"
        if hasattr(end, "variables"):
            if end.variables():
                raise InputError(f"{place}: it holds a variable; state it as a constraint")
            given = side(end, sign, place)
            numbers = [None if own is None else own.constant for own in given.flat]
        else:
            given = dense(end).astype(object)
            numbers = [None if is_no_end(own, sign) else self.floats.exact(own, place) for own in given.flat]
        return np.broadcast_to(np.array(numbers, dtype=object).reshape(given.shape), variable.shape)

    @staticmethod
    def polys(variable: Any) -> Any:
        polys = np.full(variable.shape, Poly({}), dtype=object)
        for index, name in entries_of(variable):
            polys[index] = Poly.variable(name)
        return polys


def _refuse_other_attributes(variable: Any) -> None:
    given = {key: own for key, own in variable.attributes.items() if own is not None and own is not False}
    for key, setting in given.items():
        if key not in _UNDERSTOOD:
            raise InputError(f"{variable.name()}: the attribute {key} is not supported; state it with polynomials")
        if key != "bounds" and setting is not True:
            raise InputError(f"{variable.name()}: {key} for some entries is not supported; make them a variable apart")
    if given.keys() >= {"diag", "bounds"}:
        raise InputError(f"{variable.name()}: diag with bounds is not supported; state the bounds as constraints")
