"""A problem as the checker understands it, read from its document."""

from collections import Counter
from collections.abc import Container, Iterator, Mapping
from functools import cached_property
from itertools import chain, repeat
from typing import Any, NamedTuple

from flint import fmpq

from .errors import InputError, Rejected
from .expression import parse_polynomial, parse_relations
from .fields import Json, entries, one_of, rationals, record, table, text
from .labels import Labels, read_labels
from .limits import Credit, is_metered, spend
from .polynomial import Matrix, Poly
from .sets import HIDDEN, UncertaintySet, read_names, read_set

SENSES = ("minimize", "maximize")
VERSION = 3  # of the format
WORST_OBJECTIVE, WORST_COST = f"{HIDDEN}f", f"{HIDDEN}c"  # each is at least an objective, for all its parameters
_LEVEL_KEYS = (*SENSES, "subject_to", "integer", "binary")


class _RowFields(NamedTuple):
    name: str  # L1, L2, ... for the leader and F1, F2, ... for the follower
    poly: Poly
    is_equality: bool  # never with parameters: an uncertain equation is two rows
    source: str  # for people to read: with its label, and under the labels of its variables
    sets: tuple[UncertaintySet, ...] = ()
    label: str | None = None  # of its constraint, which may give several rows


class Row(_RowFields):
    """The constraint poly >= 0, or poly == 0, for every value of its parameters."""

    def __getstate__(self) -> None:
        """A pickle leaves out what is cached."""

    @cached_property
    def liftings(self) -> dict[int, Any]:
        """Kept here by `lifting.lift`, for the lists that start with this row."""
        return {}

    @cached_property
    def center(self) -> dict[str, fmpq]:
        """Of the parameters that occur, in declared order."""
        present = self.poly.variables
        return {name: region.center[name] for region in self.sets for name in region.among(present)}

    @property
    def polyhedral(self) -> bool:
        return all(region.polyhedral for region in self.sets)

    @property
    def length(self) -> int:
        """Of the row and its sets, written out."""
        return self.poly.length + sum(region.length for region in self.sets)

    def credit(self) -> Credit:
        """For one reading of a row with parameters. Many short rows and scenarios may share one large set."""
        return Credit(self.length if self.sets and is_metered() else 0)

    @cached_property
    def is_affine(self) -> bool:
        """In its parameters. Only then has it `parts`."""
        return not self.sets or max(self._degrees(of_parameters=True), default=0) <= 1

    @property
    def is_linear(self) -> bool:
        """In its parameters, and in its variables."""
        return self.is_affine and max(self._degrees(of_parameters=False), default=0) <= 1

    def _degrees(self, of_parameters: bool) -> Iterator[int]:
        parameters = self.center
        with Credit(len(parameters)):
            spend(len(self.poly.terms))
        return (sum((name in parameters) == of_parameters for name in monomial) for monomial in self.poly.terms)

    def parts(self) -> tuple[Poly, dict[str, Poly]]:
        """The row at the centre of its sets, and the coefficient of each parameter that occurs, in declared order."""
        if not self.sets:
            return self.poly, {}
        with Credit(sum(len(region.center) for region in self.sets)):
            at_origin = {p for p, value in self.center.items() if not value}  # their terms vanish without a product
            left = Poly({m: c for m, c in self.poly.terms.items() if at_origin.isdisjoint(m)})
            return left.substitute(self.center), self.poly.gradient(self.center)

    def at(self, scenario: Any, place: str, members: Mapping[str, fmpq]) -> Poly:
        """The row at one value of its parameters. Those left out keep their value in `members`."""
        named = table(scenario, place).keys()
        # A box's other parameters stay at its centre, where they need no test.
        relevant = {*named, *self.center}
        needed = (region.among(relevant) if region.kind == "box" else region.center for region in self.sets)
        values = {name: members[name] for name in chain.from_iterable(needed)}
        values |= rationals(scenario, place, (), values)
        with self.credit():
            for region in self.sets:
                if not region.contains(values):
                    raise Rejected(f"{place}: the parameter value lies outside uncertainty set {region.number}")
            return self.poly.substitute(values)


class Model(NamedTuple):
    """Minimise `objective`. A problem to maximise is held with its objective negated, at either level."""

    leader_variables: tuple[str, ...]
    follower_variables: tuple[str, ...]  # empty if there is no follower
    maximize: bool
    objective: Poly
    follower_cost: Poly  # the part of the follower's objective that depends on its own variables
    leader_rows: tuple[Row, ...]
    follower_rows: tuple[Row, ...]
    sets: tuple[UncertaintySet, ...]
    integers: frozenset[str] = frozenset()
    version: int = VERSION  # that the certificate about this problem declares
    given: tuple[tuple[str, Matrix], ...] = ()  # in a nested problem: named matrices that are semidefinite
    labels: Labels = Labels()

    @property
    def variables(self) -> tuple[str, ...]:
        return self.leader_variables + self.follower_variables

    @property
    def declared(self) -> tuple[str, ...]:
        """The variables that the problem's own text has."""
        return tuple(name for name in self.variables if not name.startswith(HIDDEN))

    @property
    def has_linear_follower(self) -> bool:
        """Whether the follower, if there is one, solves a robust linear program, as in the paper."""
        is_continuous = self.integers.isdisjoint(self.follower_variables)
        return is_continuous and self.follower_cost.degree <= 1 and all(row.is_linear for row in self.follower_rows)

    @property
    def rows(self) -> dict[str, Row]:
        spend(len(self.leader_rows) + len(self.follower_rows))
        return {row.name: row for row in self.leader_rows + self.follower_rows}

    def meaning(self) -> dict[str, object]:
        """What two statements of one problem share, whatever their spelling and the order of their lists."""
        return {
            "variables": (set(self.leader_variables), set(self.follower_variables)),
            "integer variables": self.integers,
            "objective": (self.maximize, self.objective),
            "constraints": {(row.poly, row.is_equality) for row in self.leader_rows},
            "follower's objective": self.follower_cost,
            "follower's constraints": {(row.poly, row.is_equality) for row in self.follower_rows},
            "uncertainty sets": {(frozenset(region.center), frozenset(region.blocks)) for region in self.sets},
            "names of the variables": dict(self.labels.names),
            "names of the constraints": [
                {(row.label, row.poly, row.is_equality) for row in rows if row.label}
                for rows in (self.leader_rows, self.follower_rows)
            ],
        }


class _Level(NamedTuple):
    variables: tuple[str, ...]
    objective: Poly  # minimised
    rows: tuple[Row, ...]
    integers: frozenset[str]


_NO_FOLLOWER = _Level((), Poly({}), (), frozenset())


def require_version(version: int, needed: int, place: str) -> None:
    if version < needed:
        raise InputError(f"{place}: this needs format version {needed}, but the certificate says {version}")


def read_model(document: Any, prefix: str = "", version: int = VERSION) -> Model:
    """Read a problem document, in which every number is a string. `prefix` is its place in a larger one."""
    top = prefix.rstrip(".") or "the problem"
    record(document, top, ["variables"], [*_LEVEL_KEYS, "follower", "uncertainty", "name", "source", "labels"])
    for key in ("name", "source"):
        text(document.get(key, ""), prefix + key)
    xs, ys = read_names(document["variables"], f"{prefix}variables"), tuple[str, ...]()
    if "follower" in document:
        follower = record(document["follower"], f"{prefix}follower", ["variables"], _LEVEL_KEYS)
        ys = read_names(follower["variables"], f"{prefix}follower.variables")
        if not ys:
            raise InputError(f"{prefix}follower.variables: a follower needs at least one variable")
    listed = entries(document.get("uncertainty", []), f"{prefix}uncertainty")
    sets = tuple(read_set(value, where, number) for number, (value, where) in enumerate(listed, 1))
    declared = Counter([*xs, *ys, *(name for region in sets for name in region.center)])
    for name, count in declared.items():
        if count > 1:
            raise InputError(f"{top}: the name {name!r} is declared twice")
    owner = {name: region for region in sets for name in region.center}
    names = {name for name in declared if not name.startswith(HIDDEN)}
    labels = read_labels(document, prefix, names)
    leader = _read_level(document, prefix, "L", xs, names, owner, labels)
    own = _read_level(follower, f"{prefix}follower.", "F", ys, names, owner, labels) if ys else _NO_FOLLOWER
    its_own = set(own.variables)
    cost = Poly({m: c for m, c in own.objective.terms.items() if not its_own.isdisjoint(m)})
    integers, maximize = leader.integers | own.integers, "maximize" in document
    model = Model(
        leader.variables, own.variables, maximize, leader.objective, cost, leader.rows, own.rows, sets, integers
    )
    beyond = next(_beyond_version_1(model, document, prefix), None) if version == 1 else None
    if beyond is not None:
        require_version(version, 2, beyond)
    return model._replace(version=version, labels=labels)


def _beyond_version_1(model: Model, document: Json, prefix: str) -> Iterator[str]:
    """The parts of a problem that the first version of the format does not have."""
    for level, stem in ((document, prefix), (document.get("follower", {}), f"{prefix}follower.")):
        yield from (stem + key for key in ("integer", "binary", "labels") if key in level)
    for region, place in entries(document.get("uncertainty", []), f"{prefix}uncertainty"):
        yield from (f"{place}.{kind}" for kind in ("budget", "ellipsoid") if kind in region)
    if model.variables != model.declared:
        yield f"{prefix}uncertainty, with a parameter in an objective"
    if not all(row.is_linear for row in model.leader_rows if row.sets):
        yield f"{prefix}subject_to, with an uncertain constraint that is not linear"
    if not model.has_linear_follower:
        yield f"{prefix}follower, which is not linear"


def _read_level(
    level: Json,
    prefix: str,
    letter: str,
    own: tuple[str, ...],
    names: Container[str],
    owner: Mapping[str, UncertaintySet],
    labels: Labels,
) -> _Level:
    """An objective with parameters means its worst case, for which a hidden variable stands."""
    sense = one_of(level, prefix.rstrip(".") or "the problem", SENSES)
    objective = parse_polynomial(text(level[sense], prefix + sense), names, prefix + sense)
    objective = -objective if sense == "maximize" else objective
    integers = _read_integers(level, prefix, set(own))
    links: list[tuple[Poly, bool, str, str | None]] = []
    relations = entries(level.get("subject_to", []), f"{prefix}subject_to")
    for (source, place), label in zip(relations, chain(labels.constraints.get(letter, ()), repeat(None)), strict=False):
        parsed, shown = parse_relations(text(source, place), names, place), labels.constraint(source, label)
        links += [(poly, is_equality, shown, label) for poly, is_equality in parsed]
    for name in level.get("binary", []):
        shown = f"0 <= {labels.shown(name)} <= 1"
        links += [(side, False, shown, None) for side in (Poly.variable(name), -Poly.variable(name) + 1)]
    if any(name in owner for name in objective.variables):
        worst = WORST_OBJECTIVE if letter == "L" else WORST_COST
        links.append(
            (Poly.variable(worst) - objective, False, f"the worst case of {labels.formula(level[sense])}", None)
        )
        own, objective = (*own, worst), Poly.variable(worst)
    rows: list[Row] = []
    for poly, is_equality, source, label in links:
        sets = _sets_of(poly, owner) if owner else ()
        for side in (poly, -poly) if is_equality and sets else (poly,):
            rows.append(Row(f"{letter}{len(rows) + 1}", side, is_equality and not sets, source, sets, label))
    return _Level(own, objective, tuple(rows), integers)


def _sets_of(poly: Poly, owner: Mapping[str, UncertaintySet]) -> tuple[UncertaintySet, ...]:
    touched = {owner[name].number: owner[name] for name in poly.variables if name in owner}
    return tuple(touched[number] for number in sorted(touched))


def _read_integers(level: Json, prefix: str, variables: Container[str]) -> frozenset[str]:
    integers: set[str] = set()
    for key in (key for key in ("integer", "binary") if key in level):
        for name, place in entries(level[key], prefix + key):
            if text(name, place) not in variables:
                raise InputError(f"{place}: {name[:40]!r} is not one of {prefix}variables")
            if name in integers:
                raise InputError(f"{place}: {name!r} is listed twice as integer or binary")
            integers.add(name)
    return frozenset(integers)
