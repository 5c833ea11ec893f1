"""Polynomial problems in the JSON format of the POEMA database."""

from collections.abc import Sequence
from typing import Any

from ..kernel.errors import InputError
from ..kernel.fields import Json, array, entries, parse_json, record, table
from ..kernel.limits import require
from .documents import as_text, long_integers
from .notation import read_number

_ABOUT = ("type", "version", "uuid", "name", "author", "doc", "source", "reference", "license", "variables")


def foreign_json(source: str) -> Any:
    """Another tool's JSON, with its decimals kept as text."""
    with long_integers():
        return parse_json(source, decimal=str)


def whole(value: Any, place: str, low: int, high: int) -> int:
    if type(value) is not int or not low <= value <= high:
        raise InputError(f"{place}: expected a whole number from {low} to {high}")
    return value


def term_text(coefficient: Any, names: Sequence[str], exponents: Any, place: str) -> str:
    factors = [str(read_number(as_text(coefficient, place), place))]
    for name, (power, where) in zip(names, entries(exponents, place, len(names)), strict=True):
        factors += [f"{name}^{power}" if power > 1 else name] if whole(power, where, 0, 10**9) else []
    return "*".join(factors)


def poema_problem(data: Any) -> Json:
    record(data, "the POEMA problem", ["nvar", "objective"], ["constraints", *_ABOUT])
    if data.get("type", "polynomial") != "polynomial":
        raise InputError("type: of the POEMA problems, only those of type 'polynomial' are supported")
    count = whole(data["nvar"], "nvar", 0, 10**9)
    require("terms", 10 * count)
    names = [
        as_text(*entry)
        for entry in entries(data.get("variables", [f"x{i + 1}" for i in range(count)]), "variables", count)
    ]

    def polynomial(part: Json, place: str) -> str:
        record(part, place, ["set", "polynomial"], ["name", "doc"])
        terms = []
        listed = record(part["polynomial"], f"{place}.polynomial", ["terms"], ["coeftype", "nterm", "nvar", "degree"])[
            "terms"
        ]
        for term, where in entries(listed, f"{place}.polynomial.terms"):
            if not 1 <= len(array(term, where)) <= 3:
                raise InputError(f"{where}: expected [c], [c, exponents] or [c, exponents, indices]")
            exponents = array(term[1], where) if len(term) > 1 else []
            own = (
                [names[whole(*i, 1, count) - 1] for i in entries(term[2], where)]
                if len(term) == 3
                else names[: len(exponents)]
            )
            terms.append(term_text(term[0], own, exponents, where))
        return " + ".join(terms).replace("+ -", "- ") or "0"

    constraints = []
    for part, place in entries(data.get("constraints", []), "constraints"):
        poly, kind = polynomial(table(part, place), place), part["set"]
        if isinstance(kind, list):
            low, high = (as_text(*end) for end in entries(kind, f"{place}.set", 2))
            ends = [(low, ">="), (high, "<=")]
            constraints += [
                f"{poly} {sign} {read_number(end, place)}" for end, sign in ends if "inf" not in end.lower()
            ]
        elif isinstance(kind, str) and kind.replace(" ", "") in (">=0", "<=0", "=0"):
            constraints.append(f"{poly} {kind.replace(' ', '')[:-1]} 0")
        else:
            raise InputError(f"{place}.set: expected >=0, <=0, =0 or [low, high]")
    objective = polynomial(table(data["objective"], "objective"), "objective")
    if data["objective"]["set"] not in ("inf", "sup"):
        raise InputError("objective.set: expected inf or sup")
    sense = "minimize" if data["objective"]["set"] == "inf" else "maximize"
    about = {key: data[own] for key, own in (("name", "name"), ("source", "author")) if isinstance(data.get(own), str)}
    return {**about, "variables": names, sense: objective, "subject_to": constraints}
