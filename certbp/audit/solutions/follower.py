"""A better answer of the follower's, and what it saves at every point that the file could stand for."""

from collections.abc import Mapping

from flint import fmpq

from ...exact.rationals import evaluate
from ...kernel.polynomial import ZERO, Poly
from ...kernel.problem import WORST_COST, Row
from ...robust.scenarios import strings
from ...search.incumbent import Incumbent, Request
from ...search.lower_level.robust_rows import counterexample, exact_worst, place_of
from ...search.lower_level.verification import as_better, with_hidden
from .ambiguity import Ambiguity
from .misses import FOLLOWER, Miss, with_whole_integers, worst_scenario
from .sizes import saving_scale, spread

EFFORT = 10.0  # predicted seconds for the follower's problem, or for a worst case
SAFETY = 2  # a factor on what is known only for a nearby answer or scenario

Values = dict[str, fmpq]


def followers_miss(
    incumbent: Incumbent, point: Mapping[str, fmpq], ambiguity: Ambiguity, tolerance: fmpq
) -> Miss | None:
    """An answer that saves the follower more than the tolerance, if one is found."""
    whole = with_whole_integers(incumbent.model, point)
    own = _OwnAnswer(incumbent, with_hidden(incumbent, whole, EFFORT), ambiguity)
    answer = own.cheaper_answer(incumbent.model.follower_rows, tolerance * own.size({}))
    if answer is None or (better := as_better(incumbent, own.values, answer, EFFORT)) is None:
        return None
    saving, size = evaluate(own.saving_by(better.values), own.values), own.size(better.values)
    if saving <= tolerance * size:
        return None
    parts = {
        "point": strings(whole),
        "better": strings(better.values),
        "robust": better.robust,
        "at": strings(own.scenario),
    }
    exclusion = {key: part for key, part in parts.items() if part}
    return Miss(FOLLOWER, FOLLOWER, saving, saving / size, own.sure_saving(better.values, tolerance), exclusion)


class _OwnAnswer:
    """The follower's part of the point, for comparing others with."""

    def __init__(self, incumbent: Incumbent, values: Values, ambiguity: Ambiguity) -> None:
        self.incumbent, self.model, self.values, self.ambiguity = incumbent, incumbent.model, values, ambiguity
        self.cost, self.scenario = self.model.follower_cost, Values()
        if WORST_COST in values:  # it costs at least what it does in one scenario
            row = self.model.follower_rows[-1]
            self.scenario = exact_worst(incumbent, row, values)
            self.cost -= row.poly.substitute(self.scenario)

    def size(self, answer: Values) -> fmpq:
        own = {name: self.values[name] for name in self.model.follower_variables}
        return saving_scale(self.model.follower_cost, self.values, own | answer)

    def saving_by(self, answer: Mapping[str, fmpq | Poly]) -> Poly:
        return self.cost - self.model.follower_cost.substitute(answer)

    def cheaper_answer(self, rows: tuple[Row, ...], saving: fmpq) -> Values | None:
        problem = place_of(self.model._replace(follower_rows=rows), self.values).answer_problem()
        return counterexample(self.incumbent.nested(problem, Request(bound=-saving), EFFORT))

    def sure_saving(self, better: Values, tolerance: fmpq) -> fmpq:
        """Relative, and at every point that the file could stand for."""
        in_rows = {name for row in self.model.follower_rows for name in row.poly.variables}
        if not in_rows.isdisjoint(self.ambiguity.unlisted):
            return ZERO
        if in_rows.intersection(self.model.leader_variables).isdisjoint(self.ambiguity.radii):
            return self._unexplained(self.saving_by(better)) / self.size(better)
        # The leader's true values may close that answer. So seek a step that can be taken from any of the points.
        margins = [self._margin(row, better) for row in self.model.follower_rows]
        rows = tuple(row._replace(poly=row.poly - m) for row, m in zip(self.model.follower_rows, margins, strict=True))
        doubt = spread(self._saving_by_step_to(better), self.values, self.ambiguity.radii)
        answer = self.cheaper_answer(rows, tolerance * self.size(better) + SAFETY * doubt)
        if answer is None or not all(
            self._allows_step(row, margin, answer)
            for row, margin in zip(self.model.follower_rows, margins, strict=True)
        ):
            return ZERO
        return self._unexplained(self._saving_by_step_to(answer)) / self.size(answer)

    def _unexplained(self, saving: Poly) -> fmpq:
        return self.ambiguity.unexplained(evaluate(saving, self.values), saving, self.values)

    def _saving_by_step_to(self, answer: Values) -> Poly:
        """The end of the step is off by the same errors as its start."""
        rounded = (y for y in self.model.follower_variables if y in self.ambiguity.radii)
        return self.saving_by({**answer, **{y: Poly.variable(y) + answer[y] - self.values[y] for y in rounded}})

    def _margin(self, row: Row, better: Values) -> fmpq:
        """The slack that the step must leave: enough for any errors, or else as much as the point itself has."""
        if not self._is_moved_alike(row):
            return SAFETY * max(self._effect(row, self.values), self._effect(row, self.values | better))
        slack = evaluate(row.poly, self.values | worst_scenario(self.incumbent, row, self.values))
        return slack if row.is_equality else min(slack, self._effect(row, self.values))

    def _allows_step(self, row: Row, margin: fmpq, answer: Values) -> bool:
        """Whether, whatever the errors, the row is then met, or missed by no more than before the step."""
        return self._is_moved_alike(row) or (not row.is_equality and self._effect(row, self.values | answer) <= margin)

    def _is_moved_alike(self, row: Row) -> bool:
        """Whether the errors add the same to the row for every answer and scenario."""
        leader, rounded = set(self.model.leader_variables), self.ambiguity.radii.keys()
        poly = row.poly.substitute({x: self.values[x] for x in (row.poly.variables & leader) - rounded})
        return all(len(term) == 1 or leader.issuperset(term) or rounded.isdisjoint(term) for term in poly.terms)

    def _effect(self, row: Row, values: Values) -> fmpq:
        """The most that the errors can change the row, in any scenario."""
        parameters = row.poly.variables - values.keys()
        values = values | {name: self.incumbent.members[name] for name in parameters}
        reach = {name: self._reach(row, name) for name in parameters}
        return spread(row.poly, values, self.ambiguity.radii | reach) - spread(row.poly, values, reach)

    def _reach(self, row: Row, parameter: str) -> fmpq:
        """How far the parameter can lie from the known member of its set."""
        sides = (row._replace(poly=Poly.variable(parameter) * sign) for sign in (1, -1))
        ends = (worst_scenario(self.incumbent, side, self.values)[parameter] for side in sides)
        return SAFETY * max(abs(end - self.incumbent.members[parameter]) for end in ends)
