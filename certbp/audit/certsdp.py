"""Certificates of CertSDP.jl, as claims with a proof: rational-function and Positivstellensatz certificates."""

from typing import Any

from flint import fmpq

from ..kernel.errors import InputError
from ..kernel.fields import entries, record, table, text
from ..kernel.polynomial import ONE, Poly
from ..reading.notation import plain_name
from ..reading.poema import foreign_json, term_text
from ..reading.statement import table_statement
from .claims import Claim, Term
from .printed import Printed, PrintedPoly, printed_polynomial

KINDS = ("rational_function_sos_certificate", "positivstellensatz_certificate")
# The keys of the tables that hold the mathematics. Another one might change what is claimed.
_OF_PROBLEM = ("certsdp_problem_version", "type", "field", "variables", "polynomial", "constraints", "hash")
_OF_SOLUTION = {KINDS[0]: ("numerator_sos", "denominator_sos"), KINDS[1]: ("terms",)}
_SIDES = ("lhs_coefficient", "rhs_coefficient")


def _get(value: Any, place: str, *keys: str) -> tuple[Any, str]:
    for key in keys:
        if key not in table(value, place or "the certificate"):
            raise InputError(f"{place or 'the certificate'}: the key {key!r} is missing")
        value, place = value[key], f"{place}.{key}".lstrip(".")
    return value, place


def certsdp_claim(source: str) -> Claim:
    """Only the mathematics is read. Hashes and stated statuses prove nothing."""
    document = foreign_json(source)
    if "certsdp_certificate_version" not in document:
        raise InputError("not a claim: expected a TOML file with a [claim] table, or a CertSDP.jl certificate")
    if document.get("certificate_type") not in KINDS:
        raise InputError(f"certificate_type: the supported kinds are {' and '.join(KINDS)}")
    data = _get(document, "", "problem", "data")
    if record(*data, (), _OF_PROBLEM).get("field", "QQ") != "QQ":
        raise InputError(f"{data[1]}.field: only QQ, the rationals, is read")
    names = [plain_name(text(*name)) for name in entries(*_get(*data, "variables"))]

    def source_of(terms: Any, place: str, key: str = "coefficient") -> str:
        known = ("coefficient",) if key == "coefficient" else _SIDES
        parts = [
            term_text(record(*term, ["exponents", key], known)[key], names, *_get(*term, "exponents"))
            for term in entries(terms, place)
        ]
        return " + ".join(parts).replace("+ -", "- ") or "0"

    def polynomial(terms: Any, place: str, key: str = "coefficient") -> Poly:
        return printed_polynomial(source_of(terms, place, key), set(names), place).poly

    def squares(sos: Any, place: str, times: list[Poly]) -> Term:
        record(sos, place, ["squares"], ["method"])
        basis = [PrintedPoly(polynomial(*square)) for square in entries(*_get(sos, place, "squares"))]
        return Term(times, basis, weights=[Printed(ONE)] * len(basis))

    constraints: dict[str, tuple[Any, str]] = {}
    for constraint in entries(table(*data).get("constraints", []), f"{data[1]}.constraints"):
        record(*constraint, ["name", "polynomial"])
        if (name := text(*_get(*constraint, "name"))) in constraints:
            raise InputError(f"{constraint[1]}.name: {name[:40]!r} names two constraints")
        constraints[name] = _get(*constraint, "polynomial")
    rows = [f"{source_of(*poly)} >= 0" for poly in constraints.values()]
    problem = table_statement(
        {"variables": names, "minimize": source_of(*_get(*data, "polynomial")), "subject_to": rows}
    )
    solution, denominator = _get(document, "", "solution"), None
    record(*solution, _OF_SOLUTION[document["certificate_type"]], ["field", "representation"])
    if document["certificate_type"] == KINDS[0]:
        terms = [squares(*_get(*solution, "numerator_sos"), [])]
        denominator = squares(*_get(*solution, "denominator_sos"), [])
    else:
        terms = []
        for term in entries(*_get(*solution, "terms")):
            record(*term, ["constraint_product", "sos"], ["name"])
            factors = [(text(*factor), factor[1]) for factor in entries(*_get(*term, "constraint_product"))]
            for name, place in factors:
                if name not in constraints:
                    raise InputError(f"{place}: there is no constraint named {name[:40]!r}")
            terms.append(squares(*_get(*term, "sos"), [polynomial(*constraints[name]) for name, _ in factors]))
    listed = None
    if "coefficient_proof" in document:
        matches = _get(document, "", "coefficient_proof", "matches")
        listed = [polynomial(*matches, side) for side in _SIDES]
    return Claim(problem, bound=fmpq(0), terms=terms, denominator=denominator, coefficients=listed, statement="bound 0")
