"""A lower bound on the objective: the generators that its proof may use, and the witness that some forms need."""

from collections.abc import Callable, Mapping
from typing import Any

from flint import fmpq

from .chords import check_chord
from .division import check_trees
from .errors import InputError, Rejected
from .expression import parse_polynomial
from .fields import Json, entries, record, text
from .generators import FORMS, fits, generators_for, lifted_rows
from .identity import check_identity
from .lifting import Generator, scalar, variables_of
from .polynomial import Poly
from .problem import Model, require_version
from .setting import Setting
from .statements import SCENARIO_NAME, read_bound, read_name

TreeCheck = Callable[[Setting, Json, str], None]


def check_bound(
    model: Model, proof: Any, place: str, members: Mapping[str, fmpq], check: TreeCheck = check_trees
) -> fmpq | None:
    """Return t, having shown that the objective is at least t at every feasible point; None if there is none."""
    record(proof, place, ["form", "bound", "nodes"], ["scenarios", "slater", "lemmas", "let", "chords", "steps"])
    form = _read_form(model, proof, place)
    if "slater" in proof:
        _check_slater(model, proof["slater"], f"{place}.slater", members)
    elif form == "unit" and not all(row.polyhedral for row in model.follower_rows):
        raise Rejected(
            f"{place}: on a ball or a psd set, only a Slater witness shows that the follower has multipliers"
        )
    bound = read_bound(proof["bound"], f"{place}.bound")
    check(setting_of(model, proof, place, members), proof, place)
    return bound


def _read_form(model: Model, proof: Json, place: str) -> str:
    form = proof["form"]
    if form not in FORMS:
        raise InputError(f"{place}.form: expected one of {', '.join(FORMS)}")
    require_version(model.version, 2 if form == "kkt" else 1, f"{place}.form")
    if not fits(model, form):
        kind = "with this" if model.follower_variables else "without a"
        raise Rejected(f"{place}.form: the {form} form does not fit a problem {kind} follower")
    return form


def setting_of(model: Model, proof: Json, place: str, members: Mapping[str, fmpq]) -> Setting:
    """From the proof's form, chords, scenarios (rows at one parameter value) and definitions. No other key is read."""
    form = _read_form(model, proof, place)
    own = {g.name: g for g in generators_for(model, form, members)}
    generators = dict(own)
    if "chords" in proof:
        require_version(model.version, 2, f"{place}.chords")
        listed, variables = entries(proof["chords"], f"{place}.chords"), set(model.variables)
        generators |= {g.name: g for g in [check_chord(*entry, own, variables) for entry in listed]}
    generators |= _scenarios(model, proof.get("scenarios", []), f"{place}.scenarios", members)
    if "let" in proof:
        require_version(model.version, 2, f"{place}.let")
        names = {*model.variables, *variables_of(generators.values())}
        polys = [parse_polynomial(text(*entry), names, entry[1]) for entry in entries(proof["let"], f"{place}.let")]
        generators |= {g.name: g for g in definitions(polys)}
    return Setting(model, form, generators, generators.keys() - own.keys())


def _scenarios(model: Model, listed: Any, place: str, members: Mapping[str, fmpq]) -> dict[str, Generator]:
    rows, generators = model.rows, dict[str, Generator]()
    for i, (scenario, where) in enumerate(entries(listed, place), 1):
        row = rows.get(text(record(scenario, where, ["row", "at"], ["name"])["row"], f"{where}.row"))
        require_version(model.version, 3 if "name" in scenario else 1, f"{where}.name")
        name = read_name(scenario.get("name", f"at{i}"), f"{where}.name", SCENARIO_NAME)
        if row is None:
            raise Rejected(f"{where}.row: the problem has no such row")
        if name in generators:
            raise Rejected(f"{where}: an earlier scenario has the name {name[:40]!r}")
        poly = row.at(scenario["at"], f"{where}.at", members)
        generators[name] = scalar(name, poly, f"{row.source}, at one parameter value", row.is_equality)
    return generators


def definitions(polys: list[Poly]) -> list[Generator]:
    """Each gives a new variable a value at every point, and so rules out none."""
    return [scalar(f"let{i}", Poly.variable(f"_let{i}") - p, "a definition", True) for i, p in enumerate(polys, 1)]


def slater_generators(model: Model, members: Mapping[str, fmpq]) -> dict[str, Generator]:
    """Facts about any point that meets both levels' rows, together with any value of the parameters."""
    generators = [g for level in lifted_rows(model, members) for g in level]
    generators += [scalar(f"{row.name}.u", row.poly, row.source) for row in model.follower_rows if row.sets]
    for region in model.sets:
        about = f"the parameters lie in set {region.number}"
        generators += [Generator(f"U{region.number}.{b}", block, about) for b, block in enumerate(region.blocks, 1)]
    return {g.name: g for g in generators}


def _check_slater(model: Model, witness: Any, place: str, members: Mapping[str, fmpq]) -> None:
    """At every feasible (x, y), the follower has an answer z(x, y) that meets its curved rows strictly."""
    record(witness, place, ["answer", "rows"])
    if not model.has_linear_follower:
        raise Rejected(f"{place}: a Slater witness is for a linear follower")
    variables, where = set(model.variables), f"{place}.answer"
    answer = {
        y: parse_polynomial(text(source, f"{where}.{y}"), variables, f"{where}.{y}")
        for y, source in record(witness["answer"], where, model.follower_variables).items()
    }
    sides = {row.name: (row, 1) for row in model.follower_rows}
    sides |= {f"-{row.name}": (row, -1) for row in model.follower_rows if row.is_equality}
    generators = slater_generators(model, members)
    names = variables | members.keys() | variables_of(generators.values())
    for name, identity in record(witness["rows"], f"{place}.rows", sides).items():
        (row, sign), where = sides[name], f"{place}.rows.{name}"
        margin = check_identity(identity, where, row.poly.substitute(answer) * sign, generators, names)
        if margin is not None and (margin < 0 or (margin == 0 and not row.polyhedral)):
            raise Rejected(f"{where}: the margin {margin} is too small for a Slater point")
