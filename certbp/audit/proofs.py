"""Judging a published proof from its own data: exact, repaired or invalid."""

from decimal import ROUND_UP, Context
from typing import NamedTuple

from flint import fmpq

from ..exact.rationals import approximate
from ..exact.squares import constant_term
from ..exact.systems import System
from ..kernel.errors import Rejected
from ..kernel.fields import Json
from ..kernel.identity import check_identity
from ..kernel.lifting import Generator
from ..kernel.limits import metered
from ..kernel.polynomial import ONE, ZERO, Poly
from ..kernel.problem import WORST_OBJECTIVE
from ..search.incumbent import Incumbent, single
from .claims import Claim, Term
from .factors import Constraints, Unjudged
from .terms import Invalid, Resolved, negativity, refuse_plain_faults, residual_terms

WORK_PER_CHARACTER = 10  # a proof's squares are expanded more than once, unlike a certificate's
CHARACTERS_PER_ENTRY = 20  # of a Gram matrix


class Judgement(NamedTuple):
    status: str
    reason: str
    moved: float | None = None


class _Completion(NamedTuple):
    """What a proof may leave out: a constant that is left over, and the multipliers of equations."""

    slack: fmpq
    multipliers: dict[str, Poly]


def judge_proof(claim: Claim, incumbent: Incumbent, tolerance: fmpq) -> Judgement:
    """An exact or repaired proof is handed to the incumbent. The claim's values are the minimised objective's."""
    if WORST_OBJECTIVE in incumbent.model.variables:
        raise Unjudged("the objective has parameters. Minimise a new variable that a constraint holds above it")
    if claim.bound is not None:
        return _judgement(claim, claim.bound, incumbent, tolerance)
    if claim.value is None:
        raise ValueError("a proof needs the bound or the value that it proves")
    as_printed = _judgement(claim, claim.value.value, incumbent, tolerance)
    if as_printed.status != "invalid" or not claim.value.error:
        return as_printed
    # A value that was rounded up is no bound, but the optimum that it stands for may be.
    weakest = claim.value.value - claim.value.error
    found = _judgement(claim, weakest, incumbent, tolerance)
    if found.status == "invalid":
        return as_printed
    shown = approximate(claim.problem.sign * weakest)
    return found._replace(reason=f"with the bound {shown}, which the value's last digit allows, {found.reason}")


def _judgement(claim: Claim, bound: fmpq, incumbent: Incumbent, tolerance: fmpq) -> Judgement:
    try:
        return _Proof(claim, bound, incumbent).judge(tolerance)
    except Invalid as fault:
        return Judgement("invalid", str(fault))


class _Proof:
    def __init__(self, claim: Claim, bound: fmpq, incumbent: Incumbent) -> None:
        self.claim, self.bound, self.incumbent, self.model = claim, bound, incumbent, incumbent.model
        self.constraints = Constraints(self.model, incumbent.clock)
        self.terms = [self._resolve(term, f"term {k}") for k, term in enumerate(claim.terms or [], 1)]
        self.denominator = None if claim.denominator is None else self._resolve(claim.denominator, "the denominator")
        self.everything = [*self.terms, *filter(None, [self.denominator])]
        used = [g for resolved in self.terms for g in resolved.generators]
        self.generators = {g.name: g for g in (*used, *self.constraints.equations)}

    def _resolve(self, term: Term, place: str) -> Resolved:
        generators: list[Generator] = []
        scale = ONE
        for factor in term.times:
            if (match := self.constraints.match(factor)) is None:
                if row := self.constraints.doubts.get(factor):
                    doubt = f"may be {row.source[:200]} in some scenario, but no rational one in its sets was found"
                    raise Unjudged(f"in {place}, the factor {str(factor)[:200]} {doubt}")
                raise Invalid(f"in {place}, the factor {str(factor)[:200]} is not one of the problem's constraints")
            generators += match.generators
            scale *= match.multiple
        return Resolved(term, generators, scale, place)

    def judge(self, tolerance: fmpq) -> Judgement:
        is_floating = self.denominator is None and any(resolved.is_floating for resolved in self.terms)
        with metered(WORK_PER_CHARACTER * self._characters()):
            size = max((resolved.size() for resolved in self.terms if resolved.equation is None), default=ZERO)
            reach = tolerance * size if is_floating else ZERO
            for resolved in self.everything:
                refuse_plain_faults(resolved, reach)
            left = self.model.objective - self.bound
            if self.denominator is not None:
                left *= self.denominator.squares()
            residual = left - Poly.sum(resolved.squares() * resolved.product() for resolved in self.terms)
        completion = self._completion(residual)
        with metered(WORK_PER_CHARACTER * self._characters()):
            negative = None if completion is None else next(filter(None, map(negativity, self.everything)), None)
            if completion is not None and negative is None:
                return self._as_published(left, completion)
        if is_floating:
            return self._repaired(size, tolerance)
        raise Invalid(negative or f"the identity does not hold; {residual_terms(residual)}")

    def _characters(self) -> int:
        terms = [resolved.term for resolved in self.everything]
        entries = sum(len(term.gram or []) ** 2 for term in terms)
        return sum(len(str(own.poly)) for term in terms for own in term.basis) + CHARACTERS_PER_ENTRY * entries

    def _completion(self, residual: Poly) -> _Completion | None:
        """None unless the residual is a constant that is not negative, but for equations that have no term."""
        if self.denominator is not None:
            return None if residual else _Completion(ZERO, {})
        if not residual.degree and residual.constant >= 0:
            return _Completion(residual.constant, {})
        published = {resolved.equation for resolved in self.terms}
        if not (equations := [g for g in self.constraints.equations if g not in published]):
            return None
        from ..sos.remainder import exact_remainder, free_multiples  # loads scipy, which most exact proofs do not need

        degrees = [2 * own.poly.degree + r.product().degree for r in self.terms for own in r.term.basis]
        ideals = free_multiples(equations, residual.variables, max([self.model.objective.degree, *degrees]))
        found = exact_remainder(residual, ideals)
        return None if found is None or found.slack < 0 else _Completion(found.slack, found.multipliers)

    def _as_published(self, left: Poly, completion: _Completion) -> Judgement:
        if any(side != left for side in self.claim.coefficients or []):
            raise Invalid("its table of matched coefficients is not that of its identity")
        terms, ideal = [], dict(completion.multipliers)
        for resolved in self.terms:
            if equation := resolved.equation:
                ideal[equation.name] = resolved.squares() * resolved.cofactor() + ideal.get(equation.name, 0)
            else:
                terms.append(resolved.as_json())
        reason = "the identity holds exactly as published"
        if any(completion.multipliers.values()):
            reason = "the identity holds exactly, with multipliers of the equations that follow from the rest"
        if completion.slack:
            terms.append(constant_term(completion.slack))
            reason += f", for a bound that is stronger by {approximate(completion.slack)}"
        identity: Json = {"bound": str(self.bound), "terms": terms}
        if any(ideal.values()):
            identity["ideal"] = {name: str(poly) for name, poly in ideal.items() if poly}
        if self.denominator is not None:
            identity["denominator"] = [self.denominator.as_json()]
        self._hand_in(identity)
        return Judgement("exact", reason)

    def _repaired(self, size: fmpq, tolerance: fmpq) -> Judgement:
        from .floating import FloatingProof  # loads the solvers, which an exact proof does not need

        system = System(self.model.objective, tuple(self.generators.values()))
        found = FloatingProof(system, self.terms, size, tolerance, self.incumbent.clock).nearby(self.bound)
        self._hand_in(found.identity)
        how = "an exact proof lies next to it"
        if found.is_amplified:
            how = "it fits well within the tolerance, though the closest exact proof that was found lies farther"
        return Judgement("repaired", f"{how}: no Gram entry moved by more than {_above(found.moved)}", found.moved)

    def _hand_in(self, identity: Json) -> None:
        try:
            check_identity(identity, "the proof", self.model.objective, self.generators, set(self.model.variables))
        except Rejected as rejection:
            raise Invalid(str(rejection)) from None
        scenarios = self.constraints.scenarios
        tree = ({"scenarios": scenarios} if scenarios else {}) | single(identity)
        self.incumbent.offer_proof("cases" if self.model.follower_variables else "direct", self.bound, tree)


def _above(value: float) -> str:
    """Two digits, rounded up, so that "no more than" stays true."""
    return f"{float(Context(prec=2, rounding=ROUND_UP).create_decimal(repr(value))):.2g}"
