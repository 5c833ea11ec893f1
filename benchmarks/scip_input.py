"""A problem as the data from which peer_scip_model.py builds SCIP's model, so that its run need not import certbp.

Bounds are bounds, integers are integers, and only a non-linear objective has an epigraph variable. Robust rows are
lifted as in certbp, and a linear follower is its KKT conditions, with an SOS1 constraint for each pair.
"""

import ast
import re

from flint import fmpq

from certbp.api.certifying import start
from certbp.exact.rationals import to_float
from certbp.kernel.expression import parse_polynomial
from certbp.kernel.facts import Facts, Range, narrowed
from certbp.kernel.generators import generators_for
from certbp.kernel.lifting import variables_of
from certbp.kernel.polynomial import Poly
from certbp.reading.statement import Statement
from certbp.search.incumbent import Request
from certbp.supervision.clock import Clock

_SIGN = re.compile(r"(<=|>=|==)")
_WORD = re.compile(r"([0-9.]+(?:[eE][-+]?[0-9]+)?)|\w+")


def scip_inputs(statement: Statement) -> list[dict]:
    """The problem multiplied out, and also as written if that has brackets, since either may suit SCIP better.

    There is none for a follower with curved sets, or for a semidefinite constraint.
    """
    model = statement.model
    if not all(row.polyhedral for row in model.follower_rows):
        return []
    listed = generators_for(model, "cases", start(statement, Request(), Clock()).members)
    generators = {g.name: g for g in listed if not g.name.endswith(".cone")}  # a cone restates scalar rows
    if any(len(g.matrix) > 1 for g in generators.values()):
        return []
    ranges = Facts(generators, model.integers).ranges
    names = dict.fromkeys([*model.variables, *sorted(variables_of(listed))])
    rows = {name: g for name, g in generators.items() if not narrowed({}, g)}
    expanded = {
        "variables": {name: [*map(_end, ranges.get(name, Range())), name in model.integers] for name in names},
        "objective": _expanded(model.objective),
        "rows": {name: [_expanded(g.poly), g.is_equality] for name, g in rows.items()},
        "pairs": [
            [_expanded(g.poly), _expanded(generators[f"m:{name}"].poly)]
            for name, g in generators.items()
            if f"m:{name}" in generators
        ],
    }
    written = _written_forms(statement)
    as_written = expanded | {
        "objective": written.get(model.objective, expanded["objective"]),
        "rows": {name: [written.get(g.poly) or _expanded(g.poly), g.is_equality] for name, g in rows.items()},
    }
    return [expanded] if as_written == expanded else [expanded, as_written]


def _end(value: fmpq | None) -> float | None:
    return None if value is None else to_float(value)


def _expanded(poly: Poly) -> dict:
    return {"terms": [[list(monomial), to_float(c)] for monomial, c in poly.terms.items()]}


def _written_forms(statement: Statement) -> dict[Poly, dict]:
    """The objective and the leader's rows that are non-linear and have brackets, by what they expand to."""
    document, model = statement.document, statement.model
    texts = [f"-({document['maximize']})" if model.maximize else document["minimize"]]
    for relation in document.get("subject_to", []):
        parts = _SIGN.split(relation)
        for left, sign, right in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
            texts.append(f"({right}) - ({left})" if sign == "<=" else f"({left}) - ({right})")
    names = {*model.variables, *(name for region in model.sets for name in region.center)}
    forms = {}
    for text in filter(re.compile(r"\)\s*[*^]|\*\s*\(").search, texts):
        poly = parse_polynomial(text, names, "")
        if poly.degree > 1 and poly.variables <= set(model.variables) and (tree := _tree(text)) is not None:
            forms[poly] = {"tree": tree}
    return forms


def _tree(text: str) -> object:
    """A number, a name, or [operator, left, right]. None if it is too deep for Python's parser."""

    def literal(word: re.Match) -> str:
        return f"({float(word[0])!r})" if word[1] else f"({word[0]!r})"

    def converted(node: ast.expr) -> object:
        if isinstance(node, ast.Constant):
            return node.value
        if isinstance(node, ast.UnaryOp):
            return [type(node.op).__name__.removeprefix("U"), 0.0, converted(node.operand)]
        return [type(node.op).__name__, converted(node.left), converted(node.right)]

    try:
        return converted(ast.parse(f"({_WORD.sub(literal, text).replace('^', '**')})", mode="eval").body)
    except (RecursionError, MemoryError):
        return None
