"""Pyomo's expressions as exact polynomials, in the user's names."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from pyomo.core import Var, value
from pyomo.core.base.range import RangeDifferenceError
from pyomo.core.base.set import SetOperator

from ...kernel.errors import InputError
from ...kernel.polynomial import Poly
from ..files import naming
from ..numeric import comes_from
from .classes import class_words, own_class
from .floats import Floats, Infinite, is_no_end
from .pyomo_components import require_known
from .pyomo_names import shared_name

NEARLY_WHOLE = 1e-4  # solvers' tolerances for an integer are below this


def _both(*stems: str) -> set[str]:
    """Pyomo has a second class for each operation, for operands that hold no variable."""
    return {f"{prefix}{stem}Expression" for stem in stems for prefix in ("", "NPV_")}


_SUMS = _both("Sum", "Linear", "_MutableSum", "_MutableLinear", "_MutableNPVSum")
_NAMED = {"ScalarExpression", "ExpressionData", "ScalarObjective", "ObjectiveData", "ScalarIntegral"}
_PRODUCTS, _NEGATIONS = _both("Product", "MonomialTerm"), _both("Negation")
_QUOTIENTS, _POWERS = _both("Division"), _both("Pow")
_INEQUALITIES = {"InequalityExpression", "RangedExpression", "TrivialRelationalExpression"}
# These are read only where their operands are numbers.
_FUNCTIONS = _both("UnaryFunction", "Abs", "Max", "Min", "Expr_if", "ExternalFunction", "Equality") | _INEQUALITIES
_OPERATIONS = _SUMS | _NAMED | _PRODUCTS | _NEGATIONS | _QUOTIENTS | _POWERS | _FUNCTIONS
_NUMBERS = {"NumericConstant", "ScalarParam", "ParamData", "_PyomoUnit", "_PythonCallbackFunctionID"}


class Link(NamedTuple):
    """left <= right, or left == right."""

    left: Poly
    right: Poly
    is_equality: bool


class Expressions:
    """A fixed variable is a number, as it is for a solver, and so is a parameter that is not uncertain."""

    def __init__(self, model: Any, uncertain: Iterable[Any]) -> None:
        self.floats = Floats()
        self.variables: dict[str, Any] = {}  # that have occurred
        self.parameters: set[str] = set()  # likewise
        self.rounded: dict[str, None] = {}  # the places where a function of numbers was computed in floats
        self._model, self._uncertain = model.model(), {id(parameter) for parameter in uncertain}
        self._known: dict[int, tuple[Any, Poly]] = {}  # with the node, so that no other gets its id

    def poly(self, expression: Any, place: str) -> Poly:
        """It has a stack of its own, since a long sum may be nested as deep as it is long."""
        stack = [expression]
        while stack:
            node = stack.pop()
            if id(node) in self._known:
                continue
            is_operation = own_class("pyomo", node) in _OPERATIONS
            operands = list(node.args) if is_operation else []
            if pending := [operand for operand in operands if id(operand) not in self._known]:
                stack += [node, *reversed(pending)]
                continue
            with naming(place):
                parts = [self._known[id(operand)][1] for operand in operands]
                result = self._apply(node, parts, place) if is_operation else self._leaf(node, place)
            self._known[id(node)] = node, result
        return self._known[id(expression)][1]

    def links(self, relation: Any, place: str) -> Iterator[Link]:
        """One for each <= or ==, but for those with an infinite end."""
        if (kind := own_class("pyomo", relation)) == "EqualityExpression":
            left, right = relation.args
            yield Link(self.poly(left, place), self.poly(right, place), is_equality=True)
            return
        if kind not in _INEQUALITIES:
            raise InputError(f"{place}: expected a relation with <=, >= or ==, not {class_words('pyomo', relation)}")
        if any(relation.strict) if kind == "RangedExpression" else relation.strict:
            raise InputError(f"{place}: a strict inequality is not supported; use <= or >=")
        yield from self.chain(relation.args, place)

    def chain(self, sides: Sequence[Any], place: str) -> Iterator[Link]:
        """Each side is at most the next."""
        for left, right in pairwise(sides):
            if not (self.is_absent(left, -1, place) or self.is_absent(right, 1, place)):
                yield Link(self.poly(left, place), self.poly(right, place), is_equality=False)

    def is_absent(self, end: Any, sign: int, place: str) -> bool:
        """Whether it is None or infinite, be that as a number or by the values of parameters."""
        if not comes_from("pyomo", end):
            return is_no_end(end, sign)
        try:
            self.poly(end, place)
        except Infinite:
            is_number = end.is_fixed() and not self._is_uncertain(end)
            return is_number and (number := value(end, exception=False)) is not None and is_no_end(number, sign)
        return False

    def _leaf(self, node: Any, place: str) -> Poly:
        if _is(node, "variable"):
            return self._variable(node, place)
        if comes_from("pyomo", node) and own_class("pyomo", node) not in _NUMBERS:
            raise _unknown(node)
        if id(node) in self._uncertain:
            self.parameters.add(node.name)
            return Poly.variable(node.name)
        return Poly.of(self.floats.exact(_present_value(node), place))

    def _variable(self, variable: Any, place: str) -> Poly:
        _require_numeric(variable)
        require_known(variable, "Var")
        name = variable.name
        if variable.fixed:
            number = _present_value(variable)
            if any(map(self._is_uncertain, (variable.lower, variable.upper))):
                raise InputError(f"{name} is fixed, but a bound of it is uncertain; state that bound as a constraint")
            if number in (math.inf, -math.inf):
                raise InputError(f"{name} is fixed at {number}; fix it at a finite number")
            exactly = self.floats.exact(number, place)
            _require_admitted(variable, number)
            return Poly.of(exactly)
        if variable.model() is not self._model:
            raise InputError(f"the variable {name} belongs to another model")
        if self.variables.setdefault(name, variable) is not variable:
            raise shared_name(name)
        return Poly.variable(name)

    def _is_uncertain(self, bound: Any) -> bool:
        operands = bound.args if _is(bound, "expression") else ()
        return id(bound) in self._uncertain or any(map(self._is_uncertain, operands))

    def _apply(self, node: Any, parts: list[Poly], place: str) -> Poly:
        kind = own_class("pyomo", node)
        if kind in _SUMS or kind in _NAMED:
            return Poly.sum(parts)
        if kind in _NEGATIONS:
            return -parts[0]
        if kind in _PRODUCTS:
            return parts[0] * parts[1]
        if kind in _QUOTIENTS:
            return parts[0] * _inverse(parts[1])
        if kind in _POWERS:
            base, exponent = parts
            if not exponent.degree and exponent.constant.q == 1:
                times = int(exponent.constant.p)
                return base**times if times >= 0 else _inverse(base) ** -times
        if any(part.degree for part in parts):
            raise InputError(f"{_called(node)} gives no polynomial here; state it with +, -, * and whole powers")
        try:
            number = value(node, exception=False)
        except Exception as error:  # an external function may fail in any way
            raise InputError(f"{_called(node)} has no value here: {error}") from None
        if number is None:
            raise InputError(f"{_called(node)} has no value here")
        self.rounded[place] = None
        return Poly.of(self.floats.exact(number, place))


def _is(node: Any, kind: str) -> bool:
    """Plain numbers lack Pyomo's tests."""
    test = getattr(node, f"is_{kind}_type", None)
    return test is not None and bool(test())


def _called(node: Any) -> str:
    try:
        return str(node.getname())
    except NotImplementedError:
        return "a condition"


def _unknown(node: Any) -> InputError:
    kind = class_words("pyomo", node)
    if kind.endswith(("GetItemExpression", "GetAttrExpression")):
        return InputError(
            f"{str(node)[:60]} has a component as its index; index with a number, as in m.y[value(m.i)], or choose "
            "the entry with binary variables"
        )
    return InputError(f"the class {kind} is not supported in an expression; use Var, Param, +, -, * and whole powers")


def _present_value(node: Any) -> Any:
    if node is None or (number := value(node, exception=False) if comes_from("pyomo", node) else node) is None:
        raise InputError(f"{getattr(node, 'name', 'an expression')} has no value; give it one")
    return number


def _require_admitted(variable: Any, number: Any) -> None:
    if _admits(variable, number):
        return
    whole = round(number)
    is_rounding = abs(number - whole) < NEARLY_WHOLE and _admits(variable, whole)
    advice = f"if a solver left it so, fix it at {whole}" if is_rounding else "fix it inside them"
    raise InputError(f"{variable.name} is fixed at {number}, outside its bounds or its domain; {advice}")


def _require_numeric(variable: Any) -> None:
    if variable.ctype not in (Var, None):  # None if it has been deleted
        raise InputError(f"{variable} is no Var of pyomo.environ; use one, with the domain Binary for a truth value")
    try:
        if isinstance(variable.domain, SetOperator):
            list(variable.domain.ranges())
    except RangeDifferenceError:  # Pyomo cannot list the ranges of one such as Reals - Integers
        raise InputError(
            f"{variable.name}: its domain is no interval of reals or integers; use an integer variable"
        ) from None
    if variable.domain.isfinite() and not len(variable.domain):
        raise InputError(f"the domain of {variable.name} is empty; give it one that is not")


def _admits(variable: Any, number: Any) -> bool:
    try:
        lower, upper = variable.bounds
    except ValueError:
        raise InputError(f"a bound of {variable.name} has no value; give its parameters one") from None
    is_within = (lower is None or lower <= number) and (upper is None or number <= upper)
    return is_within and number in variable.domain


def _inverse(divisor: Poly) -> Poly:
    if divisor.degree or not divisor:
        what = min(divisor.variables, default="zero")
        raise InputError(f"division by {what} gives no polynomial; multiply it out")
    return Poly.of(1 / divisor.constant)
