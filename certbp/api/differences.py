"""Where a certificate's problem and a given one differ. The checker has found that they do; this only words it."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence

from ..kernel.polynomial import ONE, ZERO, Poly
from ..kernel.problem import WORST_COST, WORST_OBJECTIVE, Model, Row
from ..kernel.sets import HIDDEN, UncertaintySet
from ..report.formulas import Notation

MOST_NAMED = 3  # things on each side; the rest are counted
LONGEST_TEXT = 200  # characters of each
_SIDES = ("the certificate", "the given problem")
_WORST_CASES = {WORST_OBJECTIVE: "parameters in the objective", WORST_COST: "parameters in the follower's objective"}
Things = Mapping[Hashable, str]  # what is compared, and how it is shown


def difference(part: str, certified: Model, given: Model) -> str:
    """`part` is a key of `Model.meaning`, under which the two differ."""
    if part == "objective" and certified.maximize != given.maximize:
        senses = ("maximises" if model.maximize else "minimises" for model in (certified, given))
        return ", and ".join(f"{side} {sense}" for side, sense in zip(_SIDES, senses, strict=True))
    if part == "objective":
        sign = -1 if certified.maximize else 1
        return _coefficients(certified.objective * sign, given.objective * sign, certified)
    if part == "follower's objective":
        return f"as one to minimise, {_coefficients(certified.follower_cost, given.follower_cost, certified)}"
    things = _THINGS[part]
    return "; ".join(_one_sided(things(certified), things(given)))


def _coefficients(certified: Poly, given: Poly, model: Model) -> str:
    both = certified.terms, given.terms
    changed = [m for m in sorted({*both[0], *both[1]}) if both[0].get(m) != both[1].get(m)]
    first, more = changed[0], len(changed) - 1
    term = f"the coefficient of {Notation(model.labels).poly(Poly({first: ONE}))}" if first else "the constant"
    values = (f"{_cut(str(terms.get(first, ZERO)))} in {side}" for terms, side in zip(both, _SIDES, strict=True))
    return f"{term} is {' and '.join(values)}" + (f", with {more:,} more that differ" if more else "")


def _one_sided(certified: Things, given: Things) -> Iterator[str]:
    for side, own, other in zip(_SIDES, (certified, given), (given, certified), strict=True):
        if extra := list(dict.fromkeys(shown for key, shown in own.items() if key not in other)):
            more = f" and {len(extra) - MOST_NAMED:,} more" if len(extra) > MOST_NAMED else ""
            yield f"only {side} has {' and '.join(map(_cut, extra[:MOST_NAMED]))}{more}"


def _cut(text: str) -> str:
    return text if len(text) <= LONGEST_TEXT else f"{text[: LONGEST_TEXT // 2]} ... {text[-LONGEST_TEXT // 2 :]}"


def _variables(model: Model) -> Things:
    levels = (("", model.leader_variables), ("the follower's ", model.follower_variables))
    return {
        (whose, name): _WORST_CASES.get(name) or whose + model.labels.shown(name)
        for whose, names in levels
        for name in names
    }


def _rows(rows: Sequence[Row]) -> Things:
    return {(row.poly, row.is_equality): row.source for row in rows}


def _named_rows(model: Model) -> Things:
    levels = (model.leader_rows, model.follower_rows)
    return {
        (level, row.label, row.poly, row.is_equality): row.source
        for level, rows in enumerate(levels)
        for row in rows
        if row.label
    }


def _set_text(region: UncertaintySet, model: Model) -> str:
    def listed(values: Iterable[object]) -> str:
        return ", ".join(map(str, values))

    shown, notation = model.labels.shown, Notation(model.labels)
    if region.kind == "box":
        return listed(f"{c - region.radii[p]} <= {shown(p)} <= {c + region.radii[p]}" for p, c in region.center.items())
    names = listed(shown(name) for name in region.center if not name.startswith(HIDDEN))
    if region.kind == "ball":
        return f"({names}) within {next(iter(region.radii.values()))} of ({listed(region.center.values())})"
    if region.kind == "polytope" and not any(name.startswith(HIDDEN) for name in region.center):
        return f"({names}) with {listed(f'{notation.poly(block[0][0])} >= 0' for block in region.blocks)}"
    return f"its set number {region.number}, of ({names})"


_THINGS: dict[str, Callable[[Model], Things]] = {
    "variables": _variables,
    "integer variables": lambda model: {name: f"{model.labels.shown(name)} integer" for name in sorted(model.integers)},
    "constraints": lambda model: _rows(model.leader_rows),
    "follower's constraints": lambda model: _rows(model.follower_rows),
    "uncertainty sets": lambda model: {
        (frozenset(region.center), frozenset(region.blocks)): _set_text(region, model) for region in model.sets
    },
    "names of the variables": lambda model: {pair: f"the name {pair[1]!r}" for pair in model.labels.names.items()},
    "names of the constraints": _named_rows,
}
