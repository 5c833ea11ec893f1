"""What a point misses and by how much, each with the exclusion that shows it to the checker."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from flint import fmpq

from ...exact.rationals import evaluate, on_grid
from ...kernel.fields import Json
from ...kernel.polynomial import ONE, ZERO
from ...kernel.problem import WORST_COST, WORST_OBJECTIVE, Model, Row
from ...robust.scenarios import strings
from ...search.incumbent import Incumbent
from ...search.lower_level.robust_rows import exact_worst
from .ambiguity import Ambiguity
from .sizes import magnitude, scale, slopes

FOLLOWER = "the follower's optimality"


class Miss(NamedTuple):
    constraint: str  # its name, or its text if it has none
    shown: str  # in a sentence
    amount: fmpq
    relative: fmpq
    least: fmpq  # of `relative`, what is left at every point that the file could stand for
    exclusion: Json


class Leak(NamedTuple):
    """A row that is missed once the integers are whole, by more than an error in the other variables explains."""

    constraint: str
    amount: fmpq


def with_whole_integers(model: Model, point: Mapping[str, fmpq]) -> dict[str, fmpq]:
    return {name: on_grid(value, ONE) if name in model.integers else value for name, value in point.items()}


def worst_miss(incumbent: Incumbent, point: Mapping[str, fmpq], ambiguity: Ambiguity, tolerance: fmpq) -> Miss | None:
    """Among the rows and the integer variables. One that refutes the point comes before any that may not."""
    misses = [*_fractions(incumbent.model, point), *_broken_rows(incumbent, point, ambiguity)]
    worst = max(misses, key=lambda miss: (miss.least > tolerance, miss.relative), default=None)
    return worst and worst._replace(exclusion={"point": strings(point), **worst.exclusion})


def _fractions(model: Model, point: Mapping[str, fmpq]) -> Iterator[Miss]:
    """However large an integer is, a fraction counts in full."""
    for name, whole in with_whole_integers(model, point).items():
        if amount := abs(point[name] - whole):
            words = f"the integrality of {model.labels.shown(name)}"
            yield Miss(words, words, amount, amount, amount, {"fractional": name})


def _broken_rows(incumbent: Incumbent, point: Mapping[str, fmpq], ambiguity: Ambiguity) -> Iterator[Miss]:
    for row in incumbent.model.rows.values():
        if not row.poly.variables.isdisjoint((WORST_OBJECTIVE, WORST_COST)):
            continue
        scenario = worst_scenario(incumbent, row, point)
        values = _values_in(row, point) | scenario if scenario else point
        slack = evaluate(row.poly, values)
        if slack < 0 or (slack and row.is_equality):
            size, unexplained = scale(row.poly, values), ambiguity.unexplained(abs(slack), row.poly, values)
            exclusion: Json = {"row": row.name} | ({"at": strings(scenario)} if scenario else {})
            yield Miss(
                row.label or row.source, row.source, abs(slack), abs(slack) / size, unexplained / size, exclusion
            )


def worst_leak(model: Model, point: Mapping[str, fmpq], tolerance: fmpq) -> Leak | None:
    """Among the rows without parameters. Beside a big M, such a miss is small in relative terms."""
    whole = with_whole_integers(model, point)
    rows = (row for row in model.rows.values() if row.poly.variables <= whole.keys())
    leaks = (
        Leak(row.label or row.source, abs(evaluate(row.poly, whole)))
        for row in rows
        if not _can_be_met(model, row, whole, tolerance)
    )
    return max(leaks, key=lambda leak: leak.amount, default=None)


def _can_be_met(model: Model, row: Row, point: Mapping[str, fmpq], tolerance: fmpq) -> bool:
    """Whether the row's absolute miss comes within the tolerance as the continuous variables move within theirs."""
    slack = evaluate(row.poly, point)
    rising = -row.poly if row.is_equality and slack > 0 else row.poly
    if (-abs(slack) if row.is_equality else slack) >= -tolerance:
        return True
    moved = {name: point[name] for name in rising.variables}
    for name, slope in slopes(rising, point).items():
        if slope and name not in model.integers:
            step = tolerance * magnitude(point[name])
            moved[name] += step if slope > 0 else -step
    return evaluate(rising, moved) >= -tolerance


def worst_scenario(incumbent: Incumbent, row: Row, point: Mapping[str, fmpq]) -> dict[str, fmpq]:
    return exact_worst(incumbent, row, _values_in(row, point)) if row.sets else {}


def _values_in(row: Row, point: Mapping[str, fmpq]) -> dict[str, fmpq]:
    """Of the row's own variables, with 0 for a hidden one."""
    return {name: point.get(name, ZERO) for name in row.poly.variables - row.center.keys()}


def objective_value(incumbent: Incumbent, point: Mapping[str, fmpq]) -> fmpq:
    """Of the minimised objective. With parameters it is that of the worst scenario found, which may fall short."""
    model = incumbent.model
    if WORST_OBJECTIVE not in model.variables:
        return evaluate(model.objective, point)
    row = model.leader_rows[-1]
    return -evaluate(row.poly, {**point, WORST_OBJECTIVE: ZERO, **worst_scenario(incumbent, row, point)})


def objective_error(incumbent: Incumbent, point: Mapping[str, fmpq], ambiguity: Ambiguity) -> fmpq | None:
    """How far `objective_value` can differ at another point that the file could stand for. None is no limit."""
    model = incumbent.model
    if WORST_OBJECTIVE not in model.variables:
        return ambiguity.effect(model.objective, point)
    row = model.leader_rows[-1]
    return ambiguity.effect(row.poly, {**point, WORST_OBJECTIVE: ZERO, **worst_scenario(incumbent, row, point)})
