"""The generators of each form hold at a feasible point, for some values of their own variables."""

from itertools import product as choices

from flint import fmpq

from ..kernel.fields import Json, rationals
from ..kernel.generators import liftable
from ..kernel.lifting import Generator
from ..kernel.optimality import is_flat, row_multipliers
from ..kernel.polynomial import Monomial, Poly
from ..kernel.problem import Row
from ..kernel.sets import UncertaintySet
from .errors import NotCovered
from .lifting import Lifting
from .multipliers import derive_multipliers
from .reasons import Reason, plain, product, rewritten, square, total
from .setting import Setting
from .squares import nonnegative_quadratic


def derive_generators(setting: Setting, proof: Json, generators: dict[str, Generator]) -> None:
    """Add them to what is known. Those that cannot be derived are left out, and named in `setting.gaps`."""
    model, known = setting.model, setting.known
    if proof["form"] in ("paper", "unit"):
        _single_level(setting, proof["form"], generators)
    else:
        Lifting(liftable(model.leader_rows, setting.members)).derive(setting)
        _follower(setting, proof)
    for chord in proof.get("chords", []):
        known.add(_chord(setting, chord, generators))
    for scenario in proof.get("scenarios", []):
        known.add(at_scenario(setting, scenario))
    for i in range(1, len(proof.get("let", [])) + 1):
        known.add(setting.steps.let(f"_let{i}", Poly.variable(f"_let{i}") - generators[f"let{i}"].poly))


def _chord(setting: Setting, chord: Json, generators: dict[str, Generator]) -> Reason:
    """The absolute value is s * e with s between -1 and 1, and so a mean of e and -e, which the top exceeds."""
    name, parts = chord["of"], []
    size = setting.absolute_values[f"_{name}"]
    for side, share in (("+", size.sign_above_minus_one), ("-", size.sign_below_one)):
        weights = rationals(chord[side], side, list(chord[side]))
        weighted = total(_derived(setting, generators[row]) * weight for row, weight in weights.items())
        margin = generators[f"{name}.chord"].poly + generators[name + side].poly
        parts.append(share * (weighted + nonnegative_quadratic(margin - weighted.poly)) * fmpq(1, 2))
    return total(parts) - size.definition


def _derived(setting: Setting, generator: Generator) -> Reason:
    reason = setting.known.generator(generator)
    if not isinstance(reason, Reason):
        raise NotCovered(f"the generator {generator.name}")
    return reason


def at_scenario(setting: Setting, scenario: Json) -> Reason:
    at = scenario.get("at", {})
    values = {p: Poly.of(value) for p, value in rationals(at, "at", list(at)).items()}
    return setting.assumed.rows[scenario["row"]](values, setting.known)


def _follower(setting: Setting, proof: Json) -> None:
    model = setting.model
    rows = liftable(model.follower_rows, setting.members)
    continuous = set(model.follower_variables) - model.integers
    flat = [row for row in rows if is_flat(row, continuous)]
    curved = [row for row in rows if not is_flat(row, continuous)]
    lifting = Lifting(flat + curved if proof["form"] == "kkt" else rows)
    lifting.derive(setting)
    is_linear_program = model.has_linear_follower and len(flat) == len(model.follower_rows)
    if not model.follower_variables or not (proof["form"] == "kkt" or is_linear_program):
        return
    if len(rows) < len(model.follower_rows) or any(row.sets for row in curved):
        setting.gaps.append("Fritz John's conditions for a follower's row that is both curved and uncertain")
    elif any(row.is_equality for row in curved):
        setting.gaps.append("Fritz John's conditions for a follower's equation that is not linear")
    else:
        derive_multipliers(setting, lifting, flat, curved)


def _single_level(setting: Setting, form: str, generators: dict[str, Generator]) -> None:
    model = setting.model
    for rows in (model.leader_rows, model.follower_rows):
        on_boxes = [row for row in rows if row.is_affine and all(region.kind == "box" for region in row.sets)]
        for row in on_boxes:
            _at_vertices(setting, row)
        Lifting(liftable([row for row in rows if row not in on_boxes], setting.members)).derive(setting)
    if all(row.polyhedral for row in model.follower_rows):
        _theorem_3_4(setting, form, generators)
    else:
        setting.gaps.append("the multipliers of a follower on a ball, an ellipsoid or a psd set")


def _at_vertices(setting: Setting, row: Row) -> None:
    occurring = row.poly.variables
    ends = {
        p: [Poly.of(region.center[p] + side * radius) for side in (-1, 1)]
        for region in row.sets
        for p, radius in region.radii.items()
        if p in occurring
    }
    for vertex in choices(*ends.values()):
        setting.known.add(setting.assumed.rows[row.name](dict(zip(ends, vertex, strict=True)), setting.known))


def _as_polytope(region: UncertaintySet, row: Row, offset: int) -> UncertaintySet:
    """The part of a box that the row uses, or a polytope, under a number that keeps its duals apart."""
    if region.kind == "box":
        center = {p: c for p, c in region.center.items() if p in row.poly.variables}
        blocks = tuple(block for block in region.blocks if block[0][0].variables <= center.keys())
        region = region._replace(kind="polytope", center=center, blocks=blocks)
    return region._replace(number=region.number + offset)


def _theorem_3_4(setting: Setting, form: str, generators: dict[str, Generator]) -> None:
    """The paper's multipliers are those of the follower's linear program with every set lifted as a polytope."""
    model, steps, offset = setting.model, setting.steps, len(setting.model.sets)
    rows = [row._replace(sets=tuple(_as_polytope(s, row, offset) for s in row.sets)) for row in model.follower_rows]
    lifting = Lifting(rows)
    lifting.derive(setting)
    found = derive_multipliers(setting, lifting, rows, [])
    known, values = setting.known, {}
    for own, row in zip(model.follower_rows, rows, strict=True):
        mu, scaled = row_multipliers(own)
        values[str(mu)] = found.values[row.name]
        for region in row.sets:
            values |= {str(scaled[p]): -found.values[f"{row.name}s{region.number}.e_{p}"] for p in region.center}
    weight = _onto_sphere(setting, list(values.values())) if form == "paper" else plain(1)
    values = {name: value * weight.poly for name, value in values.items()}
    if form == "paper":
        values["_mu0"] = weight.poly

    no_gap = found.complementarity + total(slope * Poly.variable(v) for v, slope in found.stationarity.items())
    known.add(no_gap * weight, *(found.stationarity[y] * weight for y in model.follower_variables))
    for own, row in zip(model.follower_rows, rows, strict=True):
        if not row.is_equality:
            known.add(known[found.values[row.name]] * weight)
        for original, region in zip(own.sets, row.sets, strict=True):
            duals = [f"{row.name}s{region.number}.z{b}" for b in range(1, len(region.blocks) + 1)]
            slopes = [found.stationarity[str(lifting.generators[name].poly)] for name in duals]
            cone = [(slope + known[found.values[name]]) * weight for name, slope in zip(duals, slopes, strict=True)]
            known.add(*(map(product, zip(cone[::2], cone[1::2], strict=True)) if original.kind == "box" else cone))

    definitions: dict[Monomial, Reason] = {(name,): steps.let(name, value) for name, value in values.items()}
    for g in generators.values():
        if len(g.matrix) == 1 and g.poly.variables & values.keys() and not g.name.startswith("let"):
            known.add(rewritten(known[g.poly.substitute(values)], g.poly, definitions))


def _onto_sphere(setting: Setting, multipliers: list[Poly]) -> Reason:
    """The factor w >= 0 with w^2 (1 + the sum of their squares) = 1."""
    length = total(map(square, multipliers)) + 1
    inverse, is_inverse = setting.steps.inverse(length)
    weight, is_root = setting.steps.root(inverse)
    setting.known.add(weight, is_inverse + is_root * length.poly)
    return weight
