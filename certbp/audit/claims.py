"""Claim files: a problem, what is claimed of it, and perhaps the proof that was published."""

import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from flint import fmpq

from ..kernel.errors import InputError
from ..kernel.exclusion import Region
from ..kernel.fields import Json
from ..kernel.limits import require
from ..kernel.polynomial import ONE, Poly
from ..reading.claim_keys import take_claims
from ..reading.documents import as_text, listed, number, parse_toml
from ..reading.files import naming
from ..reading.statement import Statement, table_statement
from .data_files import read_gram, read_list
from .printed import Printed, PrintedPoly, printed_number, printed_polynomial


class Term(NamedTuple):
    """times * sum of weights[i] * basis[i]^2, or times * basis^T gram basis."""

    times: list[Poly]
    basis: list[PrintedPoly]
    weights: list[Printed] | None = None
    gram: list[list[Printed]] | None = None


class Claim(NamedTuple):
    """As it is read, its numbers are in the problem's own sense."""

    problem: Statement
    value: Printed | None = None
    bound: fmpq | None = None
    status: str | None = None  # infeasible or unbounded
    point: dict[str, Printed] | None = None
    terms: list[Term] | None = None
    denominator: Term | None = None
    coefficients: list[Poly] | None = None  # what the publisher lists as the two sides of the identity
    files: tuple[Path, ...] = ()  # that the proof was read from
    statement: str = ""

    def minimised(self) -> "Claim":
        """With its value and its bound as those of the minimised objective."""
        sign = fmpq(self.problem.sign)
        value = None if self.value is None else self.value.times(sign)
        return self._replace(value=value, bound=None if self.bound is None else sign * self.bound)

    @property
    def is_of_optimum(self) -> bool:
        """Whether its point is claimed to be optimal. Beside only a bound or a status, it is claimed to be feasible."""
        return self.value is not None or (self.bound is None and self.status is None)

    @property
    def has_exact_point(self) -> bool:
        return self.point is not None and not any(own.error for own in self.point.values())

    @property
    def region(self) -> Region:
        """The points within the printed precision of the claimed one."""
        return {name: (own.value - own.error, own.value + own.error) for name, own in (self.point or {}).items()}

    @property
    def fractional(self) -> list[str]:
        """The integer variables that have no whole value within their printed precision."""
        return [
            name
            for name, own in (self.point or {}).items()
            if name in self.problem.model.integers and (own.value - own.error).ceil() > own.value + own.error
        ]


class NoClaim(InputError):
    """The file is a sound problem file, but claims nothing."""


def toml_claim(text: str, folder: Path) -> Claim:
    raw = parse_toml(text)
    tables = take_claims(raw)
    problem = table_statement(raw)
    if len(tables) != 1:
        raise (
            InputError("the key 'claim' is given twice")
            if tables
            else NoClaim("there is no [claim] table, so nothing to audit")
        )
    (table,) = tables
    if not table.keys() - {"term"}:
        raise InputError("claim: give a value, a bound, a status or a point")
    if table.get("status", "infeasible") not in ("infeasible", "unbounded"):
        raise InputError('claim.status: expected "infeasible" or "unbounded"')
    if "term" in table and not table.keys() & {"value", "bound"}:
        raise InputError("claim.term: a proof needs the bound or the value that it proves")
    files: list[Path] = []
    terms = [_term(term, f"claim.term[{i}]", problem, folder, files) for i, term in enumerate(table.get("term", []), 1)]
    parts = [f"{key} {as_text(table[key], f'claim.{key}')}" for key in ("value", "bound") if key in table]
    point = _point(table["point"], problem) if "point" in table else None
    parts += [table["status"]] if "status" in table else []
    return Claim(
        problem,
        value=printed_number(table["value"], "claim.value") if "value" in table else None,
        bound=number(table["bound"], "claim.bound") if "bound" in table else None,
        status=table.get("status"),
        point=point,
        terms=terms if "term" in table else None,
        files=tuple(files),
        statement=", ".join(parts if point is None else [*parts, "a point"]),
    )


def _point(raw: Any, problem: Statement) -> dict[str, Printed]:
    if not isinstance(raw, dict):
        raise InputError("claim.point: expected a table such as { x = 1, y = 2 }")
    values = problem.by_name(raw, "claim.point")
    shown = problem.model.labels.shown
    point = {name: printed_number(value, f"claim.point.{shown(name)}") for name, value in values.items()}
    problem.require_point(point, "claim.point")
    return point


def _term(table: Json, place: str, problem: Statement, folder: Path, files: list[Path]) -> Term:
    names = problem.names

    def path_of(key: str) -> Path:
        if "\0" in table[key]:
            raise InputError(f"{place}.{key}: not a valid file name")
        files.append(folder / table[key].replace("\\", "/"))
        return files[-1]

    def items(key: str) -> list[tuple[Any, str]]:
        with naming(f"{place}.{key}" if isinstance(table[key], str) else None):
            return (
                read_list(path_of(key)) if isinstance(table[key], str) else list(listed(table[key], f"{place}.{key}"))
            )

    if "array" in table and not (isinstance(table["array"], str) and isinstance(table.get("gram"), str)):
        raise InputError(f"{place}.array: expected the name of a matrix in the file that `gram` names")
    if table.keys() - {"times", "array"} not in ({"squares"}, {"squares", "weights"}, {"basis", "gram"}):
        raise InputError(f"{place}: give squares, with or without weights; or basis and gram")
    factors = [table["times"]] if isinstance(table.get("times"), str) else table.get("times", [])
    times = [printed_polynomial(factor, names, at).poly for factor, at in listed(factors, f"{place}.times")]
    basis = [printed_polynomial(text, names, at) for text, at in items("basis" if "gram" in table else "squares")]
    require("block_order", len(basis))
    if not basis:
        raise InputError(f"{place}: there are no squares")
    if "gram" not in table:
        listed_weights = items("weights") if "weights" in table else None
        weights = (
            [Printed(ONE)] * len(basis) if listed_weights is None else [_weight(*entry) for entry in listed_weights]
        )
        if len(weights) != len(basis):
            raise InputError(f"{place}: there are {len(weights)} weights for {len(basis)} squares")
        return Term(times, basis, weights=weights)
    if isinstance(table["gram"], str):
        with naming(f"{place}.gram"):
            gram, labels = read_gram(path_of("gram"), len(basis), table.get("array"))
            _refuse_other_order(labels, basis, names)
        return Term(times, basis, gram=gram)
    cells = [list(listed(*row)) for row in listed(table["gram"], f"{place}.gram")]
    if len(cells) != len(basis) or any(len(row) != len(basis) for row in cells):
        raise InputError(
            f"{place}.gram: expected {len(basis)} rows of {len(basis)} numbers, as the basis has {len(basis)} elements"
        )
    return Term(times, basis, gram=[[printed_number(*cell) for cell in row] for row in cells])


def _refuse_other_order(labels: list[list[str]], basis: list[PrintedPoly], names: Collection[str]) -> None:
    """A table that lists the basis in another order is another matrix."""
    expected = [own.poly for own in basis]
    for texts in labels:
        try:
            polys = [printed_polynomial(text, names, "a label").poly for text in texts]
        except InputError:
            continue  # labels may be any words
        if polys != expected and Counter(polys) == Counter(expected):
            raise InputError(f"the table lists the basis in another order: {', '.join(texts)[:200]}")


def _weight(value: Any, place: str) -> Printed:
    """One number a line leaves a comma no meaning but the decimal one, unless it may mark thousands."""
    if isinstance(value, str) and re.fullmatch(r"-?(0,[0-9]+|[0-9]+,(?![0-9]{3}$)[0-9]+)", value):
        value = value.replace(",", ".")
    return printed_number(value, place)
