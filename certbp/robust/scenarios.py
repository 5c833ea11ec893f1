"""From weights on lifted constraints to the multipliers of Theorem 2.2: a weight and a parameter value for each row."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from ..kernel.fields import Json, rational
from ..kernel.lifting import Generator, lead_coefficient, lift
from ..kernel.polynomial import ONE, ZERO, Poly
from ..kernel.problem import Model, Row
from ..kernel.sets import UncertaintySet

Weights = Mapping[str, fmpq]
Matrices = Mapping[str, Sequence[Sequence[fmpq]]]


class Multiplier(NamedTuple):
    row: Row
    weight: fmpq
    at: dict[str, fmpq]


def set_generators(region: UncertaintySet) -> tuple[Generator, ...]:
    return tuple(Generator(f"z{b}", block, "") for b, block in enumerate(region.blocks, 1))


def strings(values: Mapping[str, fmpq]) -> dict[str, str]:
    return {name: str(value) for name, value in values.items()}


def absolute_values(rows: Sequence[Row]) -> dict[str, Poly]:
    """The stem of each variable that stands for an absolute value, with the polynomial inside it."""
    return {g.name[:-1]: g.poly - Poly.variable(f"_{g.name[:-1]}") for g in lift(rows) if g.name.endswith("-")}


def multipliers(rows: Sequence[Row], weights: Weights, matrices: Matrices | None = None) -> list[Multiplier]:
    """The weights must cancel every auxiliary variable. `matrices` holds those on the arrow matrices of round sets."""
    signs: dict[Poly, fmpq] = {}  # the subgradient that the weights choose for each absolute value
    for stem, inner in absolute_values(rows).items():
        up, down = weights.get(f"{stem}+", ZERO), weights.get(f"{stem}-", ZERO)
        signs[inner] = (up - down) / (up + down) if up + down else ZERO
    result = []
    for row in rows:
        arrows = {s.number: (matrices or {}).get(f"{row.name}s{s.number}.cone") for s in row.sets if s.is_round}
        weight = weights.get(row.name, ZERO)
        first_round = next((region for region in row.sets if region.is_round), None)
        if first_round and (arrow := arrows[first_round.number]):
            weight += _weight_on_slack(first_round, arrow)
        if not weight:
            continue
        slopes, at = row.parts()[1], {}
        for region in row.sets:
            present = region.among(slopes.keys())
            if region.kind == "box":
                for p in (p for p in present if region.radii[p]):
                    lead = lead_coefficient(slopes[p])
                    sign = signs[slopes[p] * (1 / lead)] if slopes[p].degree else 1
                    at[p] = region.center[p] - region.radii[p] * sign * lead / abs(lead)
            elif region.is_round:
                scales = dict.fromkeys(region.center, ONE) if region.metric else {p: region.radii[p] for p in present}
                last = (arrows[region.number] or [[ZERO] * len(scales)])[-1]
                at |= {p: region.center[p] + 2 * scales[p] * last[i] / weight for i, p in enumerate(scales)}
            else:
                at |= {p: -weights.get(f"{row.name}s{region.number}.e_{p}", ZERO) / weight for p in region.center}
        result.append(Multiplier(row, weight, at))
    return result


def _weight_on_slack(region: UncertaintySet, arrow: Sequence[Sequence[fmpq]]) -> fmpq:
    """The coefficient of s in the pairing of these weights with [[s*M, v], [v^T, s]]. For a ball, M is the identity."""
    if region.metric is None:
        return sum((line[i] for i, line in enumerate(arrow)), ZERO)
    lines = enumerate(region.metric.matrix)
    return sum(
        (entry * arrow[max(i, j)][min(i, j)] for i, line in lines for j, entry in enumerate(line)), arrow[-1][-1]
    )


def read_multipliers(listed: Sequence[Json], model: Model, members: Mapping[str, fmpq]) -> list[Multiplier]:
    """From a checked certificate, with a value for every parameter that occurs in the row."""
    rows, result = model.rows, []
    for entry in listed:
        row, given = rows[entry["row"]], entry.get("at", {})
        at = {p: rational(given[p], p) if p in given else members[p] for p in row.parts()[1]}
        result.append(Multiplier(row, rational(entry["weight"], ""), at))
    return result


def as_json(found: Sequence[Multiplier]) -> list[Json]:
    return [{"row": row.name, "weight": str(weight)} | ({"at": strings(at)} if at else {}) for row, weight, at in found]


def multipliers_json(rows: Sequence[Row], weights: Weights, matrices: Matrices | None = None) -> list[Json]:
    return as_json(multipliers(rows, weights, matrices))
