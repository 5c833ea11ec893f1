"""Judging a published proof from its own data: exact, repaired or invalid."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from ..kernel.errors import Rejected
from ..kernel.fields import Json
from ..kernel.identity import check_identity
from ..kernel.lifting import Generator, scalar
from ..kernel.polynomial import ONE, ZERO, Poly, monomial_text
from ..kernel.psd import is_psd
from ..rationals import approximate, solve_linear, to_float
from ..search.findings import Findings, single
from ..search.scenarios import strings
from ..squares import triangle_json
from .claims import Claim, Term
from .printed import Printed, magnitudes

NEXT_TO = 10  # a repair may move an entry by this many times the typical error of printing


class Judgement(NamedTuple):
    status: str
    reason: str
    moved: float | None = None


class _Invalid(Exception):
    pass


class _Resolved(NamedTuple):
    """A term whose factors are `scale` times the product of `generators`."""

    term: Term
    generators: list[Generator]
    scale: fmpq
    place: str

    @property
    def equation(self) -> Generator | None:
        return next((g for g in self.generators if g.is_equality), None)

    def cells(self) -> list[tuple[int, int, Printed]]:
        if self.term.gram is None:
            return [(i, i, weight) for i, weight in enumerate(self.term.weights or [])]
        return [(i, j, cell) for i, row in enumerate(self.term.gram) for j, cell in enumerate(row) if cell != (0, 0)]

    def product(self, leaving_out: Generator | None = None) -> Poly:
        factors = [
            g.poly
            for k, g in enumerate(self.generators)
            if leaving_out is None or k != self.generators.index(leaving_out)
        ]
        return math.prod(factors, start=Poly.of(self.scale))

    def squares(self) -> Poly:
        basis = self.term.basis
        return Poly.sum(basis[i][0] * basis[j][0] * cell.value for i, j, cell in self.cells())

    def allowance(self) -> Poly:
        """How far the last printed digits can move each coefficient of the term."""
        low = [magnitudes(poly) for poly, _ in self.term.basis]
        high = [size + error for size, (_, error) in zip(low, self.term.basis, strict=True)]
        spread = (
            high[i] * high[j] * (abs(c.value) + c.error) - low[i] * low[j] * abs(c.value) for i, j, c in self.cells()
        )
        return Poly.sum(spread) * magnitudes(self.product())

    def as_json(self) -> Json:
        term, times = self.term, [g.name for g in self.generators]
        result = {"times": times, "basis": [str(poly) for poly, _ in term.basis]}
        if term.gram is None:
            return result | {"weights": [str(weight.value * self.scale) for weight in term.weights or []]}
        return result | {"gram": triangle_json([[entry * self.scale for entry in row] for row in _lower(term.gram)])}


def _lower(gram: Sequence[Sequence[Printed]]) -> list[list[fmpq]]:
    return [[(row[j].value + gram[j][i].value) / 2 for j in range(i + 1)] for i, row in enumerate(gram)]


class _Proof:
    def __init__(self, claim: Claim, bound: fmpq, findings: Findings) -> None:
        self.claim, self.bound, self.findings, self.model = claim, bound, findings, findings.model
        self.scenarios: list[Json] = []
        self.generators: dict[str, Generator] = {}
        self.terms = [self._resolve(term, f"term {k}") for k, term in enumerate(claim.terms or [], 1)]
        self.denominator = None if claim.denominator is None else self._resolve(claim.denominator, "the denominator")

    def _resolve(self, term: Term, place: str) -> _Resolved:
        generators, scale = [], ONE
        for factor in term.times:
            if not factor.degree and factor.constant > 0:
                scale *= factor.constant
            elif found := self._constraint(factor):
                generators.append(self.generators.setdefault(found[0].name, found[0]))
                scale *= found[1]
            else:
                raise _Invalid(f"in {place}, the factor {str(factor)[:200]} is not one of the problem's constraints")
        return _Resolved(term, generators, scale, place)

    def _constraint(self, factor: Poly) -> tuple[Generator, fmpq] | None:
        """The row of which the factor is a multiple, at some parameter value if it has any, and that multiple."""
        for row in sorted(self.model.rows.values(), key=lambda row: not row.is_equality):
            members = {p: self.findings.members[p] for region in row.sets for p in region.center}
            columns = [row.poly.substitute(members), *row.poly.gradient(members).values()]
            monomials = sorted({m for poly in (factor, *columns) for m in poly.terms})
            equations = [[poly.terms.get(m, ZERO) for poly in (*columns, factor)] for m in monomials]
            for pinned in ([[ONE, *[ZERO] * len(members), ONE]], []):  # the factor as it stands, or else rescaled
                solution = solve_linear(equations + pinned, len(columns))
                if solution is None or not solution[0] or (solution[0] < 0 and not row.is_equality):
                    continue
                if not row.sets:
                    return scalar(row.name, row.poly, "", row.is_equality), solution[0]
                at = {
                    p: value + shift / solution[0]
                    for (p, value), shift in zip(members.items(), solution[1:], strict=True)
                }
                if all(region.contains(at) for region in row.sets):
                    self.scenarios.append({"row": row.name, "at": strings(at)})
                    return scalar(f"at{len(self.scenarios)}", row.poly.substitute(at), ""), solution[0]
        return None

    def judge(self) -> Judgement:
        everything = [*self.terms, *filter(None, [self.denominator])]
        for resolved in everything:
            _refuse_plain_faults(resolved)
        left = self.model.objective - self.bound
        if self.denominator is not None:
            left *= self.denominator.squares()
        residual = left - Poly.sum(resolved.squares() * resolved.product() for resolved in self.terms)
        negative = next(filter(None, map(_negative_direction, everything)), None)
        if not residual and negative is None:
            if any(side != left for side in self.claim.coefficients or []):
                raise _Invalid("its table of matched coefficients is not that of its identity")
            self._hand_in(self._identity())
            return Judgement("exact", "the identity holds exactly as published")
        allowance = Poly.sum(resolved.allowance() for resolved in self.terms)
        excess = Poly({m: c for m, c in residual.terms.items() if abs(c) > allowance.terms.get(m, ZERO)})
        if excess:
            raise _Invalid(
                f"the error exceeds its printed precision; the largest residual terms are {_largest(excess)}"
            )
        if allowance and self.denominator is None and (moved := self._repair()) is not None:
            return Judgement(
                "repaired", f"an exact proof lies next to it: no Gram entry moved by more than {moved:.2g}", moved
            )
        raise _Invalid(
            negative
            or f"no exact proof of this bound was found next to it; the largest residual terms are {_largest(residual)}"
        )

    def _identity(self) -> Json:
        identity: Json = {"bound": str(self.bound), "terms": [r.as_json() for r in self.terms if r.equation is None]}
        ideal: dict[str, Poly] = {}
        for resolved in self.terms:
            if equation := resolved.equation:
                ideal[equation.name] = resolved.squares() * resolved.product(equation) + ideal.get(
                    equation.name, Poly({})
                )
        identity |= {"ideal": {name: str(poly) for name, poly in ideal.items()}} if ideal else {}
        return identity | ({} if self.denominator is None else {"denominator": [self.denominator.as_json()]})

    def _hand_in(self, identity: Json) -> None:
        try:
            check_identity(identity, "the proof", self.model.objective, self.generators, set(self.model.variables))
        except Rejected as rejection:
            raise _Invalid(str(rejection)) from None
        tree = ({"scenarios": self.scenarios} if self.scenarios else {}) | single(identity)
        self.findings.offer_proof("cases" if self.model.follower_variables else "direct", self.bound, tree)

    def _repair(self) -> float | None:
        import numpy as np

        from ..relax.program import Block
        from ..relax.reduction import System
        from ..rounding.nearest import Grams
        from ..search.repair import free_multiples, repaired_identities

        grams: Grams = {}
        errors = []
        degrees: dict[str, int] = {}
        for k, resolved in enumerate(self.terms):
            if equation := resolved.equation:
                degree = 2 * max(poly.degree for poly, _ in resolved.term.basis) + resolved.product().degree
                degrees[equation.name] = max(degree, degrees.get(equation.name, 0))
                continue
            basis, gram, error = _floating_gram(resolved)
            times = (f"#{k}", *(g.name for g in resolved.generators))
            grams[times] = (
                Block(times, ((resolved.product() * (1 / resolved.scale),),), tuple((b,) for b in basis)),
                gram,
            )
            errors.append(error)
        printed = np.concatenate([[], *(error[error > 0] for error in errors)])
        if not all(np.isfinite(gram).all() for _, gram in grams.values()) or not np.isfinite(printed).all():
            return None
        typical = float(np.median(printed)) if len(printed) else 1e-12
        ideals = [
            free_multiples(self.generators[name], self.model.variables, degree) for name, degree in degrees.items()
        ]
        system = System(self.model.objective, tuple(self.generators.values()))
        for identity, moves in repaired_identities(system, self.bound, grams, ideals, typical, self.findings.clock):
            if all(
                (move <= np.maximum(error, NEXT_TO * typical)).all() for move, error in zip(moves, errors, strict=True)
            ):
                self._hand_in(identity)
                return max((float(move.max()) for move in moves), default=0.0)
        return None


def _floating_gram(resolved: _Resolved) -> tuple:
    """The term's basis, Gram matrix and the errors of its entries. Squares are rewritten on their monomials."""
    import numpy as np

    term, scale = resolved.term, to_float(resolved.scale)
    gram, error = np.zeros((2, len(term.basis), len(term.basis)))
    for i, j, cell in resolved.cells():
        gram[i, j], error[i, j] = to_float(cell.value) * scale, to_float(cell.error) * scale
    gram = (gram + gram.T) / 2
    if term.gram is not None and not any(slack for _, slack in term.basis):
        return [poly for poly, _ in term.basis], gram, error
    monomials = sorted({m for pair in term.basis for poly in pair for m in poly.terms})
    values, slack = (
        np.array([[to_float(pair[k].coefficient(*m)) for m in monomials] for pair in term.basis]) for k in (0, 1)
    )
    high, low = np.abs(values) + slack, np.abs(values)
    spread = high.T @ (np.abs(gram) + error) @ high - low.T @ np.abs(gram) @ low
    return [Poly({m: ONE}) for m in monomials], values.T @ gram @ values, spread


def _refuse_plain_faults(resolved: _Resolved) -> None:
    if resolved.equation is not None:  # a multiplier of an equation may have any sign
        return
    for i, weight in enumerate(resolved.term.weights or [], 1):
        if weight.value < -weight.error:
            raise _Invalid(f"in {resolved.place}, weight {i} is negative: {approximate(weight.value)}")
    gram = resolved.term.gram or []
    for i, row in enumerate(gram):
        for j, cell in enumerate(row[:i]):
            if abs(cell.value - gram[j][i].value) > cell.error + gram[j][i].error:
                raise _Invalid(f"in {resolved.place}, the Gram matrix is not symmetric at entry ({i + 1}, {j + 1})")


def _negative_direction(resolved: _Resolved) -> str | None:
    if resolved.equation is not None:
        return None
    if resolved.term.gram is None:
        bad = [i for i, weight in enumerate(resolved.term.weights or [], 1) if weight.value < 0]
        return f"in {resolved.place}, weight {bad[0]} is negative" if bad else None
    lower = _lower(resolved.term.gram)
    if is_psd(lower):
        return None
    direction = ", ".join(approximate(entry).rpartition("≈ ")[2] for entry in negative_direction(lower))
    return f"in {resolved.place}, the Gram matrix is negative in the direction ({direction})"


def negative_direction(lower: Sequence[Sequence[fmpq]]) -> list[fmpq]:
    """A vector v with v^T Q v < 0, for a Q that is not semidefinite. Symmetric elimination finds it."""
    span = range(len(lower))
    rest = [[lower[max(i, j)][min(i, j)] for j in span] for i in span]
    axes = [[fmpq(int(i == j)) for j in span] for i in span]
    for k in span:
        if (i := next((i for i in span[k:] if rest[i][i] < 0), None)) is not None:
            return axes[i]
        for i in (i for i in span[k + 1 :] if rest[i][k]):
            ratio = rest[i][k] / rest[k][k] if rest[k][k] else (rest[i][i] + 1) / (2 * rest[i][k])
            axes[i] = [a - ratio * b for a, b in zip(axes[i], axes[k], strict=True)]
            if not rest[k][k]:
                return axes[i]
            rest[i] = [a - ratio * b for a, b in zip(rest[i], rest[k], strict=True)]
    raise ValueError("the matrix is positive semidefinite")


def _largest(residual: Poly) -> str:
    worst = sorted(residual.terms.items(), key=lambda term: -abs(term[1]))[:3]
    return ", ".join(approximate(c) + (f"*{monomial_text(m)}" if m else "") for m, c in worst)


def judge_proof(claim: Claim, bound: fmpq, findings: Findings) -> Judgement:
    """An exact or repaired proof is handed to the findings. `bound` is on the minimised objective."""
    try:
        return _Proof(claim, bound, findings).judge()
    except _Invalid as fault:
        return Judgement("invalid", str(fault))
