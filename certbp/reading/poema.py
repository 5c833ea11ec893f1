"""Polynomial problems in the JSON format of the POEMA database."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from ..kernel.errors import InputError
from ..kernel.fields import Json, array, entries, parse_json, record, table
from ..kernel.limits import require
from .cautions import caution
from .documents import as_text, long_integers
from .notation import read_number

# Keys that describe a problem and cannot change it.
_ABOUT = (
    *("version", "uuid", "name", "author", "authors", "date", "doc", "description", "comment", "keywords", "tags"),
    *("source", "reference", "references", "url", "license", "licence"),
)
_REAL_TYPE = r"u?int[0-9]*|integer|big(?:int|float)|(?:abstract)?float[0-9]*|double[0-9]*|real|rational|number|any"
_REAL_COEFFICIENTS = re.compile(rf"(?:{_REAL_TYPE})(?:\{{(?:{_REAL_TYPE})\}})?", re.IGNORECASE)
_INFINITY = re.compile(r"(?P<sign>[-+]?)inf(?:inity)?", re.IGNORECASE)


def foreign_json(source: str) -> Any:
    """Another tool's JSON, with its decimals kept as text."""
    with long_integers():
        return parse_json(source, decimal=str)


def whole(value: Any, place: str, low: int, high: int) -> int:
    if type(value) is not int or not low <= value <= high:
        raise InputError(f"{place}: expected a whole number from {low} to {high}")
    return value


def _number_text(value: Any, place: str) -> str:
    """A plain decimal stays as it was printed. An exponent does not, as `e` may be a variable."""
    text = as_text(value, place)
    exact = read_number(text, place)
    return text if re.fullmatch(r"-?[0-9]+\.[0-9]+", text) else str(exact)


def term_text(coefficient: Any, names: Sequence[str], exponents: Any, place: str) -> str:
    factors = [_number_text(coefficient, place)]
    for name, (power, where) in zip(names, entries(exponents, place, len(names)), strict=True):
        factors += [f"{name}^{power}" if power > 1 else name] if whole(power, where, 0, 10**9) else []
    return "*".join(factors)


def _terms(polynomial: Any, place: str, variables: int) -> Iterator[tuple[Any, str]]:
    record(polynomial, place, ["terms"], ["coeftype", "nterm", "nvar", "degree"])
    kind = polynomial.get("coeftype", "Real")
    if type(kind) is int and kind:
        raise InputError(
            f"{place}.coeftype: a whole number means arithmetic modulo it, and certbp works over the reals"
        )
    if kind != 0 and not (isinstance(kind, str) and _REAL_COEFFICIENTS.fullmatch(kind)):
        raise InputError(f"{place}.coeftype: expected a type of real numbers, found {str(kind)[:40]!r}")
    count = len(array(polynomial["terms"], f"{place}.terms"))
    if polynomial.get("nterm", count) != count:
        raise InputError(f"{place}.nterm: it does not match the number of terms, which is {count}")
    if polynomial.get("nvar", variables) != variables:
        caution(f"{place}.nvar: it is not the problem's, which is {variables}; the terms go by the problem's variables")
    return entries(polynomial["terms"], f"{place}.terms")


def _interval(ends: list[Any], place: str) -> Iterator[str]:
    """What each finite end asks, such as ">= 1"."""
    for (end, where), relation in zip(entries(ends, place, 2), (">=", "<="), strict=True):
        infinity = _INFINITY.fullmatch(as_text(end, where).strip())
        if not infinity:
            yield f"{relation} {_number_text(end, where)}"
        elif (infinity["sign"] == "-") != (relation == ">="):
            raise InputError(f"{where}: no number is {relation} {end}; an interval is [low, high]")


def poema_problem(data: Any) -> Json:
    record(data, "the POEMA problem", ["nvar", "objective"], ["constraints", "variables", "type", *_ABOUT])
    if data.get("type", "polynomial") != "polynomial":
        raise InputError("type: of the POEMA problems, only those of type 'polynomial' are supported")
    count = whole(data["nvar"], "nvar", 0, 10**9)
    require("terms", 10 * count)
    given = data.get("variables", [f"x{i + 1}" for i in range(count)])
    names = [as_text(*entry) for entry in entries(given, "variables", count)]

    def polynomial(part: Json, place: str) -> str:
        record(part, place, ["set", "polynomial"], _ABOUT)
        terms, degree = [], 0
        for term, where in _terms(part["polynomial"], f"{place}.polynomial", count):
            if not 1 <= len(array(term, where)) <= 3:
                raise InputError(f"{where}: expected [c], [c, exponents] or [c, exponents, indices]")
            exponents = array(term[1], where) if len(term) > 1 else []
            own = (
                [names[whole(*i, 1, count) - 1] for i in entries(term[2], where)]
                if len(term) == 3
                else names[: len(exponents)]
            )
            terms.append(term_text(term[0], own, exponents, where))
            degree = max(degree, sum(exponents))
        if part["polynomial"].get("degree", degree) != degree:
            caution(f"{place}.polynomial.degree: the terms have the degree {degree}, and are read as they stand")
        return " + ".join(terms).replace("+ -", "- ") or "0"

    constraints = []
    for part, place in entries(data.get("constraints", []), "constraints"):
        poly, kind = polynomial(table(part, place), place), part["set"]
        if isinstance(kind, list):
            constraints += [f"{poly} {side}" for side in _interval(kind, f"{place}.set")]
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
