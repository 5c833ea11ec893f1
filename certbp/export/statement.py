"""The problem in Rocq's words, from its own text, and the theorems about it.

A reader must compare this part of an export with the problem. Rocq checks all the rest.
"""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from flint import fmpq

from ..kernel.exclusion import Region
from ..kernel.fields import Json
from ..kernel.polynomial import Poly
from ..kernel.problem import WORST_COST, WORST_OBJECTIVE, Model, Row
from ..kernel.sets import HIDDEN, UncertaintySet
from .formulas import And, Compare, Definition, Falsity, Formula, Holds, Implies, IsWhole, Quantified, ValueOf
from .terms import Chain, Minus, Term, Variable, number, read_chain, read_term

_SHARE, _WEIGHT = f"{HIDDEN}share_", f"{HIDDEN}weight"
_HIDDEN_NAMES = {WORST_OBJECTIVE: "worst_loss", WORST_COST: "worst_cost"}
_WHOLE = "Definition whole (r : R) : Prop := exists n : Z, r = IZR n."


def rocq_name(name: str) -> str:
    """One letter with digits stays, and any other name ends in `_`, as no keyword and no name of ours does."""
    if name in _HIDDEN_NAMES:
        return _HIDDEN_NAMES[name]
    if name.startswith(_SHARE):
        return f"share'{rocq_name(name.removeprefix(_SHARE))}"
    if re.fullmatch("[A-Za-z][0-9]*", name) and name != "R":
        return name
    return "".join(c if c.isalnum() or c == "_" else f"u'{ord(c):x}'" for c in name) + "_"


class Clause(NamedTuple):
    """One part of a level's conditions: that a variable is whole, or a link of a relation."""

    formula: Formula
    rows: tuple[Row, ...] = ()  # two for an equation with parameters
    integer: str | None = None


class Theorem(NamedTuple):
    name: str
    formula: Formula


class Statement:
    def __init__(self, problem: Json, model: Model) -> None:
        self.model = model
        parameters = [p for region in model.sets for p in region.center]
        self._names = {name: rocq_name(name) for name in (*model.variables, *parameters)}
        self._variables = self._renamed(model.variables)
        self._sets = {
            region.number: self._set(region, shape)
            for region, shape in zip(model.sets, problem.get("uncertainty", []), strict=True)
        }
        self.leader = list(self._clauses(problem, model.leader_variables, model.leader_rows))
        self._objective = self._goal("objective", problem, model.leader_variables)
        rows = self._conditions("constraints", self.leader)
        self._definitions: list[Definition] = [*self._sets.values(), self._objective, rows]
        feasible: list[Formula] = [Holds(rows, self._variables)]
        self.follower: list[Clause] = []
        if model.follower_variables:
            feasible += self._follower(problem["follower"])
        self._feasible = Definition("feasible", self._variables, And(feasible))

    def plain(self) -> str:
        definitions = [definition.plain() for definition in (*self._definitions, self._feasible)]
        return "\n\n".join([_WHOLE, *definitions] if self.model.integers else definitions)

    def bound(self, bound: fmpq | None) -> Theorem:
        """`bound` is on the minimised objective, and None if no point is feasible."""
        name = "infeasible" if bound is None else "upper_bound" if self.model.maximize else "lower_bound"
        return Theorem(name, self._of_feasible_points(self._no_better_than(bound)))

    def bound_in_region(self, name: str, region: Region, bound: fmpq | None) -> Theorem:
        """The ends stand in the order of the rows that the kernel makes of them."""
        ends: list[Formula] = [
            Compare(Variable(self._names[v]), sign, number(end))
            for v in self.model.variables
            for sign, end in zip((">=", "<="), region.get(v, (None, None)), strict=True)
            if end is not None
        ]
        return Theorem(name, self._of_feasible_points(Implies(And(ends), self._no_better_than(bound))))

    def _of_feasible_points(self, conclusion: Formula) -> Formula:
        return Quantified("forall", self._variables, Implies(self._is_feasible(), conclusion))

    def _no_better_than(self, bound: fmpq | None) -> Formula:
        if bound is None:
            return Falsity()
        return self._objective_is("<=" if self.model.maximize else ">=", self._in_own_sense(bound))

    def attained(self, values: Mapping[str, fmpq]) -> Theorem:
        point = [Compare(Variable(self._names[v]), "=", number(values[v])) for v in self.model.variables]
        value = self._objective_is("=", self._in_own_sense(self.model.objective.substitute(values).constant))
        return Theorem("attained", Quantified("exists", self._variables, And([*point, self._is_feasible(), value])))

    def reached(self, value: fmpq) -> Theorem:
        """For a point that is only shown to exist. `value` is at least its minimised objective."""
        as_good = self._objective_is(">=" if self.model.maximize else "<=", self._in_own_sense(value))
        return Theorem("reached", Quantified("exists", self._variables, And([self._is_feasible(), as_good])))

    def unbounded(self) -> Theorem:
        beyond = self._objective_is(">" if self.model.maximize else "<", Variable("level"))
        some_point = Quantified("exists", self._variables, And([self._is_feasible(), beyond]))
        return Theorem("unbounded", Quantified("forall", ("level",), some_point))

    def _is_feasible(self) -> Formula:
        return Holds(self._feasible, self._variables)

    def _objective_is(self, sign: str, value: Term) -> Formula:
        return Compare(ValueOf(self._objective, self._variables), sign, value)

    def _in_own_sense(self, value: fmpq) -> Term:
        return number(-value if self.model.maximize else value)

    def _renamed(self, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(self._names[name] for name in names)

    def _follower(self, level: Json) -> list[Formula]:
        model = self.model
        self.follower = list(self._clauses(level, model.follower_variables, model.follower_rows))
        goal = self._goal("follower_objective", level, model.follower_variables)
        rows = self._conditions("follower_constraints", self.follower)
        self._definitions += [goal, rows]
        answer = tuple(f"{y}'" for y in self._renamed(model.follower_variables))
        other = self._renamed(model.leader_variables) + answer
        no_better = Compare(ValueOf(goal, self._variables), ">=" if "maximize" in level else "<=", ValueOf(goal, other))
        return [Holds(rows, self._variables), Quantified("forall", answer, Implies(Holds(rows, other), no_better))]

    def _conditions(self, name: str, clauses: list[Clause]) -> Definition[And]:
        return Definition(name, self._variables, And([clause.formula for clause in clauses]))

    def _goal(self, name: str, level: Json, own: tuple[str, ...]) -> Definition[Term]:
        is_maximised = "maximize" in level
        remark = "To be maximised." if is_maximised else "To be minimised."
        if worst := _worst_case_variable(own):
            loss = Variable(self._names[worst])
            side = "at most" if is_maximised else "at least"
            remark += f" By the last constraint on {loss.name}, this is {side} the worst case, and may equal it."
            return Definition(name, self._variables, Minus(loss) if is_maximised else loss, remark)
        source = level["maximize" if is_maximised else "minimize"]
        return Definition(name, self._variables, self._without_cancelled(read_term(source, self._names), ()), remark)

    def _without_cancelled(self, term: Term, sets: tuple[UncertaintySet, ...]) -> Term:
        """The term itself, or its expansion if it names a parameter that cancels, which nothing would bind."""
        bound = {*self._variables, *(self._names[p] for region in sets for p in region.center)}
        if bound.issuperset(re.findall(r"[^\W\d][\w']*", term.plain())):
            return term
        originals = {new: Poly.variable(old) for old, new in self._names.items()}
        return read_term(str(term.poly.substitute(originals)), self._names)

    def _clauses(self, level: Json, own: tuple[str, ...], rows: tuple[Row, ...]) -> Iterator[Clause]:
        for name in own:
            if name in self.model.integers:
                yield Clause(IsWhole(Variable(self._names[name])), integer=name)
        relations = [*level.get("subject_to", []), *(f"0 <= {name} <= 1" for name in level.get("binary", []))]
        if worst := _worst_case_variable(own):
            is_maximised = "maximize" in level
            relations.append(f"-{worst} <= {level['maximize']}" if is_maximised else f"{level['minimize']} <= {worst}")
        unclaimed = iter(rows)
        for link in (link for relation in relations for link in _links(relation, self._names)):
            row = next(unclaimed)
            own_rows = (row, next(unclaimed)) if link.sign == "=" and row.sets else (row,)
            yield Clause(self._for_all_parameters(link, row.sets), own_rows)

    def _for_all_parameters(self, link: Compare, sets: tuple[UncertaintySet, ...]) -> Formula:
        difference = Chain(link.left, [("-", link.right)])
        if (expanded := self._without_cancelled(difference, sets)) is not difference:
            link = Compare(expanded, link.sign, number(fmpq(0)))
        if not sets:
            return link
        defined = [self._sets[region.number] for region in sets]
        inside = And([Holds(definition, definition.parameters) for definition in defined])
        return Quantified("forall", tuple(p for d in defined for p in d.parameters), Implies(inside, link))

    def _set(self, region: UncertaintySet, shape: Json) -> Definition[And]:
        if region.kind == "psd":
            parts, remark = [self._semidefinite(shape["psd"])], "The matrix is positive semidefinite."
        else:
            parts = [link for relation in _relations_of(shape) for link in _links(relation, self._names)]
            remark = "A budget: each parameter uses a share of its radius." if "budget" in shape else ""
        return Definition(f"set{region.number}", self._renamed(tuple(region.center)), And(parts), remark)

    def _semidefinite(self, matrix: list[list[str]]) -> Formula:
        weights = {f"{_WEIGHT}{i}": f"w'{i}" for i in range(1, len(matrix) + 1)}
        form = _quadratic_form(matrix, list(weights))
        (link,) = _links(f"{form} >= 0", self._names | weights)
        return Quantified("forall", tuple(weights.values()), link)


def _worst_case_variable(own: tuple[str, ...]) -> str | None:
    return next((name for name in own if name in _HIDDEN_NAMES), None)


def _links(relation: str, names: Mapping[str, str]) -> list[Compare]:
    sides, signs = read_chain(relation, names)
    return [Compare(a, sign.replace("==", "="), b) for a, sign, b in zip(sides, signs, sides[1:], strict=False)]


def _quadratic_form(matrix: list[list[str]], vector: list[str]) -> str:
    cells = ((entry, vector[i], vector[j]) for i, line in enumerate(matrix) for j, entry in enumerate(line))
    return " + ".join(f"({entry})*{a}*{b}" for entry, a, b in cells if entry.strip() != "0")


def _relations_of(shape: Json) -> list[str]:
    """A set whose blocks all have order 1, as relations in the problem's own notation."""
    parameters = shape["parameters"]
    if "box" in shape:
        return [f"{low} <= {p} <= {high}" for p, (low, high) in zip(parameters, shape["box"], strict=True)]
    if "polytope" in shape:
        return shape["polytope"]
    if "psd" in shape:
        return [f"{line[i]} >= 0" for i, line in enumerate(shape["psd"])]
    data = shape.get("ball") or shape.get("ellipsoid") or shape["budget"]
    offsets = parameters
    if "center" in data:
        offsets = [f"({p} - ({c}))" for p, c in zip(parameters, data["center"], strict=True)]
    if "ball" in shape:
        return [f"{' + '.join(f'{offset}^2' for offset in offsets)} <= ({data['radius']})^2"]
    if "ellipsoid" in shape:
        return [f"{_quadratic_form(data['matrix'], offsets)} <= 1"]
    shares, relations = [_SHARE + p for p in parameters], []
    for offset, radius, share in zip(offsets, data["radius"], shares, strict=True):
        relations += [f"-({radius})*{share} <= {offset} <= ({radius})*{share}", f"0 <= {share} <= 1"]
    return [*relations, f"{' + '.join(shares)} <= {data['total']}"]
