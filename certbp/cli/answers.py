"""The answer to what `certify` was asked, read off the checker's verdict alone."""

from collections.abc import Mapping
from typing import NamedTuple

from flint import fmpq

from ..api.verdict import Verdict, checked_of, minimised_ends
from ..ci.results import PROVED, REFUTED, UNDECIDED, worst
from ..exact.rationals import approximate, evaluate, exact, fraction
from ..kernel.problem import WORST_OBJECTIVE
from ..reading.statement import Statement
from ..report.words import details, summary
from ..search.incumbent import Request

_WORDS = {PROVED: "proved", REFUTED: "refuted", UNDECIDED: "undecided"}


class Answer(NamedTuple):
    status: int
    lines: list[str]  # the first one answers

    @property
    def word(self) -> str:
        return self.lines[0].partition(":")[0]


class _Part(NamedTuple):
    """The answer on the bound, or on the point."""

    status: int
    text: str


def answer(statement: Statement, request: Request, verdict: Verdict) -> Answer:
    facts = _Facts(statement, request, verdict)
    parts = [] if request.point is None else [facts.on_point(request.point)]
    parts += [] if request.bound is None else [facts.on_bound(request.bound)]
    if not parts:
        return plain_answer(verdict, PROVED if facts.is_settled else UNDECIDED)
    status = worst(part.status for part in parts)
    headline = f"{_WORDS[status]}: {', and '.join(part.text for part in parts if part.status == status)}"
    known, more = summary(checked_of(verdict)), list(details(checked_of(verdict)))
    if known not in headline and verdict.status != "unknown":
        more.insert(0, f"{known[0].upper()}{known[1:]}.")
    return Answer(status, [headline, *(f"  {line}" for line in more)])


def plain_answer(verdict: Verdict, status: int) -> Answer:
    """Where the optimum itself was asked for, the verdict is the answer."""
    checked, word = checked_of(verdict), verdict.status if status == PROVED else _WORDS[status]
    return Answer(status, [f"{word}: {summary(checked)}", *(f"  {line}" for line in details(checked))])


class _Facts:
    """Values are those of the minimised objective."""

    def __init__(self, statement: Statement, request: Request, verdict: Verdict) -> None:
        self.statement, self.request, self.verdict = statement, request, verdict
        self.lower, self.upper = minimised_ends(verdict, statement)

    @property
    def is_settled(self) -> bool:
        if self.lower is None or self.upper is None:
            return self.verdict.status in ("infeasible", "unbounded")
        return self.upper - self.lower <= self.request.gap * max(abs(self.upper), fmpq(1))

    def on_bound(self, bound: fmpq) -> _Part:
        side, beyond = ("at most", "above") if self.statement.model.maximize else ("at least", "below")
        claim = f"the optimum is {side} {self._shown(bound)}"
        if self._is_beaten(bound):
            return _Part(REFUTED, f"the objective is {beyond} {self._shown(bound)} at a feasible point")
        if self.verdict.status == "infeasible":
            return _Part(PROVED, f"the bound {self._shown(bound)} holds, as the problem has no feasible point")
        if self.lower is not None and self.lower >= bound:
            return _Part(PROVED, claim)
        return _Part(UNDECIDED, f"whether {claim}")

    def on_point(self, point: Mapping[str, fmpq]) -> _Part:
        value, exclusions = self._least_value(point), self.verdict.exclusions
        is_too_good = not self._is_worst_case and value is not None and self.lower is not None and self.lower > value
        if any(own.bound is None for own in exclusions) or self.verdict.status == "infeasible" or is_too_good:
            return _Part(REFUTED, "the point is not feasible")
        if value is not None and self._is_beaten(value):
            where = " in one scenario" if self._is_worst_case else ""
            beaten = f"a feasible point beats its value {self._shown(value)}{where}"
            return _Part(REFUTED, f"the point is not optimal: {beaten}")
        if self.verdict.status == "unbounded":
            return _Part(REFUTED, "the point is not optimal: the problem is unbounded")
        witness = checked_of(self.verdict).point
        if witness is None or {name: exact(entry) for name, entry in witness.items()} != point:
            return _Part(UNDECIDED, f"whether the point is {'optimal' if self.request.bound is None else 'feasible'}")
        if self.request.bound is not None:
            return _Part(PROVED, "the point is feasible")
        if not self.is_settled:
            return _Part(UNDECIDED, "whether the point is optimal")
        return _Part(PROVED, "the point is optimal" + ("" if self.lower == self.upper else " to within the gap"))

    @property
    def _is_worst_case(self) -> bool:
        return WORST_OBJECTIVE in self.statement.model.variables

    def _least_value(self, point: Mapping[str, fmpq]) -> fmpq | None:
        """The point's value. Of a worst case, only what the certificate shows it to be at least."""
        if not self._is_worst_case:
            return evaluate(self.statement.model.objective, point)
        alone = {name: (fraction(value), fraction(value)) for name, value in point.items()}
        bounds = (own.bound for own in checked_of(self.verdict).exclusions if own.region == alone)
        return next((self.statement.sign * exact(bound) for bound in bounds if bound is not None), None)

    def _is_beaten(self, value: fmpq) -> bool:
        return self.verdict.status == "unbounded" or (self.upper is not None and self.upper < value)

    def _shown(self, value: fmpq) -> str:
        return approximate(self.statement.sign * value)
