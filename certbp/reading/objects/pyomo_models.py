"""A Pyomo model as a problem: its active parts, as a solver would get them."""

from typing import Any

from pyomo import core
from pyomo.core import expr as nodes

from ...kernel.errors import InputError
from ...kernel.polynomial import Poly
from ..models.formulation import Column, Constraint, Formulation, Objective, unused_name
from ..statement import Statement, formulation_statement
from .classes import class_words, own_class
from .floats import remark_on_vast_ends
from .pyomo_components import MATRIX_ROWS, active_constraints, require_block, require_known_components
from .pyomo_expressions import Expressions
from .pyomo_names import component_named, shared_name
from .pyomo_uncertainty import Uncertainty


def pyomo_statement(model: Any, follower: Any = None, uncertainty: Any = None) -> Statement:
    require_block(model, "the model")
    require_known_components(model)
    sets = Uncertainty(model, uncertainty)
    reader = _Reader(model, _follower_block(model, follower), Expressions(model, sets.parameters.values()))
    formulation = reader.formulation()
    formulation.parameters = list(sets.parameters)
    unused = [name for name in sets.parameters if name not in reader.expressions.parameters]
    formulation.remark_on(unused, "uncertain, but in no active part of the model; was its value() used in its place?")
    formulation.uncertainty = sets.tables(formulation, reader.expressions)
    remark_on_vast_ends(formulation)
    reader.expressions.floats.caution_of_noise()
    return formulation_statement(formulation)


def pyomo_values(model: Any, names: list[str]) -> dict[str, Any]:
    require_block(model, "the solution")
    variables, shared = dict[str, Any](), set[str]()
    for variable in model.model().component_data_objects(core.Var):
        if variables.setdefault(variable.name, variable) is not variable:
            shared.add(variable.name)
    values = {}
    for name in names:
        if name in shared:
            raise InputError(f"the solution: {shared_name(name)}")
        variable = variables[name] if name in variables else component_named(model.model(), name)
        if getattr(variable, "ctype", None) is not core.Var or variable.is_indexed():
            raise InputError(f"the solution: the Pyomo model has no variable {name}")
        values[name] = variable.value
    return values


def _follower_block(model: Any, follower: Any) -> Any:
    if follower is None:
        return None
    block = component_named(model, follower) if isinstance(follower, str) else follower
    if block is None:
        raise InputError(f"follower: the model has no block named {follower}")
    require_block(block, "follower")
    if block is model or not any(block is own for own in model.block_data_objects(active=True)):
        raise InputError(f"follower: {block.name} is not an active block inside the model")
    return block


class _Reader:
    def __init__(self, model: Any, follower: Any, expressions: Expressions) -> None:
        self.model, self.follower, self.expressions = model, follower, expressions
        self.result = Formulation(name="" if model.name == "unknown" else model.name)

    def formulation(self) -> Formulation:
        result = self.result
        self._read_objectives()
        for constraint in active_constraints(self.model):
            result.rows += self._rows(constraint)
        # As for a solver, a variable that is in nothing active is no part of the problem.
        order = {id(variable): i for i, variable in enumerate(self.model.component_data_objects(core.Var))}
        used = sorted(self.expressions.variables.values(), key=lambda variable: order.get(id(variable), len(order)))
        for variable in used:
            result.columns[variable.name] = self._column(variable)
        taken = set[str]()
        for row in result.rows:
            row.name = row.name and unused_name(row.name, taken)
        if self.follower is not None and not any(column.of_follower for column in result.columns.values()):
            raise InputError(f"follower: {self.follower.name} has no free variable; declare its own inside it")
        result.remark_on(list(self.expressions.rounded), "a function of numbers counts as the float that Python gives")
        result.remark_on(
            [v.name for v in used if _has_open_end(v)], "the open domain is read as closed, as by a solver"
        )
        return result

    def _is_followers(self, component: Any) -> bool:
        block = component.parent_block()
        while block is not None and block is not self.follower:
            block = block.parent_block()
        return block is not None

    def _read_objectives(self) -> None:
        active = list(self.model.component_data_objects(core.Objective, active=True))
        leaders, followers = ([own for own in active if self._is_followers(own) == side] for side in (False, True))
        for objectives in (leaders, followers):
            if len(objectives) > 1:
                raise InputError(
                    f"{objectives[0].name} and {objectives[1].name} are both active objectives; deactivate one, or "
                    "name the block of a follower with follower="
                )
        if leaders:
            self.result.objective = self._objective(leaders[0])
        else:
            self.result.remarks.append("the model has no active objective, so every feasible point is optimal")
        if followers:
            self.result.follower_objective = self._objective(followers[0])
        elif self.follower is not None:
            raise InputError(f"follower: {self.follower.name} has no active objective; give it one")

    def _objective(self, objective: Any) -> Objective:
        poly = self.expressions.poly(objective.expr, objective.name)
        return Objective(dict(poly.terms), maximize=not objective.is_minimizing())

    def _rows(self, constraint: Any) -> list[Constraint]:
        name = constraint.name
        if own_class("pyomo", constraint) in MATRIX_ROWS:  # these have no relation, only its parts
            links = self.expressions.chain([constraint.lower, constraint.body, constraint.upper], name)
        else:
            links = self.expressions.links(constraint.expr, name)
        rows = [_row(name, *link) for link in links]
        if len(rows) == 2:
            low, high = rows
            if low.terms == high.terms and low.upper is None and high.lower is None:
                rows = [Constraint(name, low.terms, low.lower, high.upper)]
            else:
                low.name, high.name = f"{name}.lower", f"{name}.upper"
        for row in rows:
            row.of_follower = self._is_followers(constraint)
        return rows

    def _column(self, variable: Any) -> Column:
        column = Column(None, None, _is_integer(variable), self._is_followers(variable))
        own = Poly.variable(variable.name)
        for side, bound, sign in (("lower", variable.lower, -1), ("upper", variable.upper, 1)):
            name = f"{variable.name}.{side}"
            # Pyomo joins a bound that is an expression with its domain's, by max or min.
            is_joined = isinstance(bound, nodes.NPV_MaxExpression if sign < 0 else nodes.NPV_MinExpression)
            given = bound.args if is_joined else [bound]
            ends = [
                self.expressions.poly(end, name) for end in given if not self.expressions.is_absent(end, sign, name)
            ]
            numbers = [end.constant for end in ends if not end.degree]
            setattr(column, side, (max if sign < 0 else min)(numbers, default=None))
            for end in (end for end in ends if end.degree):
                row = _row(name, *((end, own) if sign < 0 else (own, end)), is_equality=False)
                row.of_follower = column.of_follower
                self.result.rows.append(row)
        return column


def _row(name: str, left: Poly, right: Poly, is_equality: bool) -> Constraint:
    """For left <= right. A side with no variable becomes the end, so that the row reads as it was written."""
    is_from_below = not left.degree
    body = right - left if is_from_below else left - right
    terms, end = {monomial: c for monomial, c in body.terms.items() if monomial}, -body.constant
    if is_equality:
        return Constraint(name, terms, end, end)
    return Constraint(name, terms, end, None) if is_from_below else Constraint(name, terms, None, end)


def _is_integer(variable: Any) -> bool:
    if own_class("pyomo", variable.domain) is None:
        raise InputError(
            f"{variable.name}: a domain of the class {class_words('pyomo', variable.domain)} is not supported"
        )
    start, _, step = variable.domain.get_interval() or (None, None, None)
    if step == 0:
        return False
    if step == 1 and (start is None or start == int(start)):
        return True
    raise InputError(f"{variable.name}: its domain is no interval of reals or integers; use an integer variable")


def _has_open_end(variable: Any) -> bool:
    start, stop, _ = variable.domain.get_interval()
    return any(end is not None and end not in variable.domain for end in (start, stop))
