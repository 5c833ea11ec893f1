"""From a solver's values to those of the model's variables. Each side may have some that the other lacks."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from flint import fmpq

from ...kernel.errors import InputError
from ...kernel.polynomial import ZERO
from ...kernel.problem import Model, Row
from ..models.formulation import MOST_LISTED
from ..models.numbers import INFINITE
from ..models.placeholder import PLACEHOLDER
from .answer import Answer, Error
from .gurobi import RANGE_PREFIX

_CPLEX_RANGE_PREFIX = "Rg"  # with the row's name
_GLPK_RANGE = re.compile(r"~r_[0-9]+").fullmatch


class Matched(NamedTuple):
    point: dict[str, fmpq]
    errors: dict[str, Error]  # of the values that have one
    remarks: list[str]


def matched(answer: Answer, model: Model) -> Matched:
    names = {model.labels.names.get(name, name): name for name in model.declared}
    values = _given(answer, names, model)
    added = [own for own in values if own not in names and own != PLACEHOLDER]
    for own in answer.constants:
        if own in names and own not in values and (fixed := next(_fixed_values(model, names[own]), None)) is not None:
            values[own] = fixed
    missing = {own: name for own, name in names.items() if own not in values}
    ranges = _range_variables(model, missing)
    _refuse_gaps(answer, [own for own, name in missing.items() if name not in ranges])
    point = {name: values.get(own, ZERO) for own, name in names.items()}
    listed = {entry.name: entry.error for entry in answer.entries}
    errors = {name: listed.get(own, answer.precision.of_zero) for own, name in names.items()}
    # However near to a whole number the solver's value was, that number is what it stands for.
    errors |= {name: Error(*(fmpq(side.floor()) for side in errors[name])) for name in model.integers}
    for name, (row, *bounds) in ranges.items():
        point[name], errors[name] = _range_value(name, row, bounds, point, errors)
    return Matched(point, {name: error for name, error in errors.items() if any(error)}, _left_out(added))


def _given(answer: Answer, names: Collection[str], model: Model) -> dict[str, fmpq]:
    additions = {
        *answer.additions,
        PLACEHOLDER,
        *(RANGE_PREFIX + row.label for row in model.rows.values() if row.label),
    }
    values: dict[str, fmpq] = {}
    for own, value, _, place in answer.entries:
        if own in values:
            raise InputError(f"{place}: {own[:60]!r} is given twice; keep one solution in the file")
        if own not in names and own not in additions:
            raise InputError(f"{place}: {own[:60]!r} is not a variable of the model; give the one that was solved")
        if abs(value) >= INFINITE:
            raise InputError(
                f"{place}: the value of {own[:60]!r} is 1e20 or more in size, which solvers take for infinity"
            )
        values[own] = value
    return values


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - MOST_LISTED:,} more" if len(names) > MOST_LISTED else ""
    return ", ".join(names[:MOST_LISTED]) + more


def _left_out(added: list[str]) -> list[str]:
    if len(added) > 1:
        return [f"{_listed(added)} are the solver's own variables, and are left out"]
    return [f"{own} is the solver's own variable, and is left out" for own in added]


def _refuse_gaps(answer: Answer, missing: list[str]) -> None:
    for own in missing:
        if own in answer.comments:  # or else its value would silently become 0
            raise InputError(
                f"{answer.comments[own]}: this may be a comment or the value of {own[:60]!r}; "
                "remove it, or end it with (obj:0) to make it a value"
            )
    if missing and not answer.omits_zeros:
        raise InputError(f"there is no value for {_listed([repr(own[:60]) for own in missing])}; {answer.advice}")


def _fixed_values(model: Model, name: str) -> Iterator[fmpq]:
    for row in model.leader_rows:
        if row.is_equality and row.poly.degree == 1 and row.poly.variables == {name}:
            yield -row.poly.constant / row.poly.coefficient(name)


def _range_variables(model: Model, missing: dict[str, str]) -> dict[str, list[Row]]:
    """Each with its equation, and then its bounds.

    CPLEX and GLPK write a range to an LP file as an equation with a new variable. The model that they solve lacks it.
    """
    likely = {name: own for own, name in missing.items() if own.startswith(_CPLEX_RANGE_PREFIX) or _GLPK_RANGE(own)}
    for name in model.objective.variables | model.integers:
        likely.pop(name, None)
    equations, bounds = defaultdict[str, list[Row]](list), defaultdict[str, list[Row]](list)
    for row in model.rows.values() if likely else ():
        for name in row.poly.variables & likely.keys():
            is_bound = row.label is None and row.poly.degree == 1 and row.poly.variables == {name}
            (bounds if is_bound else equations)[name].append(row)
    found = {}
    for name, (row, *others) in equations.items():
        is_named_so = _GLPK_RANGE(likely[name]) or likely[name] == f"{_CPLEX_RANGE_PREFIX}{row.label}"
        is_alone = not others and row.poly.variables & likely.keys() == {name}
        if is_named_so and is_alone and row.is_equality and row.poly.degree == 1:
            found[name] = [row, *bounds[name]]
    return found


def _range_value(
    name: str, row: Row, bounds: list[Row], point: dict[str, fmpq], errors: dict[str, Error]
) -> tuple[fmpq, Error]:
    """With its error. It keeps to its bounds, so that a miss counts against the row and the row's size."""
    slope, others = row.poly.coefficient(name), row.poly.variables - {name}
    value = -sum((row.poly.coefficient(other) * point[other] for other in others), row.poly.constant) / slope
    for bound in bounds:
        slack = bound.poly.coefficient(name) * value + bound.poly.constant
        if slack < 0 or bound.is_equality:
            value = -bound.poly.constant / bound.poly.coefficient(name)
    error = sum((abs(row.poly.coefficient(other) / slope) * max(errors[other]) for other in others), ZERO)
    return value, Error(error, error)
