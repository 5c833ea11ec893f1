"""A cvxpy problem whose objective and constraints are polynomials, whether or not it is convex."""

from collections.abc import Iterator
from typing import Any

import cvxpy
import numpy as np

from ...kernel.errors import InputError
from ...kernel.polynomial import Poly
from ..models.formulation import Constraint, Formulation, Objective, unused_name
from ..statement import Statement, formulation_statement
from .classes import class_words, own_class
from .cvxpy_domains import require_signs
from .cvxpy_expressions import Expressions
from .cvxpy_variables import Variables, dense, entries_of, entry_name
from .floats import Floats, remark_on_vast_ends

# How the first argument, less any second one, compares with zero.
_RELATIONS = {"Equality": "==", "Zero": "==", "Inequality": "<=", "NonPos": "<=", "NonNeg": ">="}
_SENSES = {"Minimize": False, "Maximize": True}  # whether each maximises


def cvxpy_statement(problem: Any) -> Statement:
    _require_problem(problem, "the model")
    for part, known in ((problem, ("Problem",)), (problem.objective, _SENSES)):
        if own_class("cvxpy", part) not in known:
            found = class_words("cvxpy", part)
            raise InputError(f"the model: the class {found} is not supported; use cvxpy's own {' or '.join(known)}")
    floats = Floats()
    variables = Variables(floats)
    expressions, taken = Expressions(variables, floats), set[str]()
    for variable in problem.variables():
        variables.declare(variable, expressions.side)
    (objective,) = expressions.polys(problem.objective.args[0], "the objective").flat
    maximize = _SENSES[type(problem.objective).__name__]
    result = Formulation(variables.columns, objective=Objective(dict(objective.terms), maximize))
    for position, constraint in enumerate(problem.constraints):
        name = unused_name(getattr(constraint, "label", None) or f"constraints[{position}]", taken)
        result.rows += _rows(name, constraint, expressions)
    require_signs(expressions.bases, result)
    strict = [own.name() for own in problem.variables() if own.attributes["pos"] or own.attributes["neg"]]
    result.remark_on(strict, "pos and neg are read as nonneg and nonpos, as by a solver")
    result.remark_on(list(expressions.rounded), "a function of numbers counts as the float that cvxpy gives")
    remark_on_vast_ends(result)
    floats.caution_of_noise()
    return formulation_statement(result)


def cvxpy_values(problem: Any) -> dict[str, Any]:
    _require_problem(problem, "the solution")
    values: dict[str, Any] = {}
    for variable in problem.variables():
        numbers = None if variable.value is None else dense(variable.value).astype(float)
        for index, name in entries_of(variable):
            values.setdefault(name, None if numbers is None else float(numbers[index]))
    return values


def _require_problem(problem: Any, role: str) -> None:
    if not isinstance(problem, cvxpy.Problem):
        raise InputError(f"{role}: expected a cvxpy.Problem, not {type(problem).__name__}")


def _rows(name: str, constraint: Any, expressions: Expressions) -> Iterator[Constraint]:
    kind = class_words("cvxpy", constraint)
    if (relation := _RELATIONS.get(kind)) is None:
        raise InputError(f"{name}: a constraint of the kind {kind} is not supported; state it with polynomials")
    if kind == "Inequality":
        sides = [expressions.side(side, sign, name) for side, sign in zip(constraint.args, (-1, 1), strict=True)]
    else:
        sides = [expressions.polys(side, name) for side in constraint.args]
    lefts, rights = np.broadcast_arrays(*sides) if len(sides) == 2 else (sides[0], np.full(sides[0].shape, Poly({})))
    for index, left in np.ndenumerate(lefts):
        if left is None or rights[index] is None:
            continue
        body = left - rights[index]
        terms, end = {monomial: c for monomial, c in body.terms.items() if monomial}, -body.constant
        lower, upper = None if relation == "<=" else end, None if relation == ">=" else end
        yield Constraint(entry_name(name, index), terms, lower, upper)
