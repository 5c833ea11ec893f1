"""A checked certificate, unpacked into its point and its proofs for every format to print."""

from collections.abc import Iterator
from functools import cached_property

from ..kernel.errors import InputError
from ..kernel.exclusion import restricted
from ..kernel.existence import Box
from ..kernel.expression import parse_polynomial
from ..kernel.fields import Json, rational
from ..kernel.nested import Place
from ..kernel.polynomial import ZERO, Poly
from ..kernel.problem import Model
from ..kernel.sets import check_sets
from ..kernel.statements import read_bound
from ..kernel.verdict import Checked
from ..robust.scenarios import Multiplier, read_multipliers
from .argument import Argument
from .formulas import Notation
from .words import rejection_reason

SOLVED = "The point exists by Krawczyk's test: within the radius, these equations have a common solution."
_OPTIMAL = "no answer that is open to the follower is better than the point's own"
_CONFINING = "every answer that is open to the follower, and is no worse than the given one, lies within the radius"


class Outline:
    def __init__(self, verdict: Checked, document: Json, model: Model) -> None:
        if verdict.status == "rejected":
            raise InputError(f"the certificate is rejected, so there is no proof to show: {rejection_reason(verdict)}")
        self.verdict, self.document, self.model = verdict, document, model
        self.members = check_sets(model.sets, document.get("sets", []), "sets")
        self._point: Json = document.get("point", {})

    @cached_property
    def arguments(self) -> list[Argument]:
        """The proof of the bound, and then those that are nested in the point."""
        own = [Argument(self.model, self.document["proof"], self.members)] if "proof" in self.document else []
        return own + [Argument(problem, proof, self.members, claim) for problem, proof, claim in self._nested()]

    @cached_property
    def regions(self) -> list[Argument]:
        """The proofs among the exclusions."""
        found = []
        for entry in self.document.get("exclusions", []):
            if "proof" in entry:
                ends = {v: (read_bound(low, ""), read_bound(high, "")) for v, (low, high) in entry["region"].items()}
                problem = restricted(self.model, ends)
                added = problem.leader_rows[len(self.model.leader_rows) :]
                found.append(Argument(problem, entry["proof"], self.members, region=added))
        return found

    def _nested(self) -> Iterator[tuple[Model, Json, str]]:
        model, point = self.model, self._point
        values = {name: rational(value, "") for name, value in point.get("values", {}).items()}
        radius = rational(point.get("radius", "0"), "")
        if "equations" in point:
            for_leader = for_follower = Place(model, Box(values, point["equations"], radius), self.equations)
        else:
            for_follower = Place(model, Box(values, (), ZERO))
            for_leader = Place(model, Box(values, model.follower_variables if "radius" in point else (), radius))
        for rows, place in ((model.leader_rows, for_leader), (model.follower_rows, for_follower)):
            for row in (row for row in rows if row.name in point.get("robust", {})):
                claim = f"{row.name} ({row.source}) holds for all values of its parameters"
                yield place.row_problem(row), point["robust"][row.name], claim
        if "optimal" in point:
            yield for_follower.answer_problem(), point["optimal"], _OPTIMAL
        if "confining" in point:
            yield for_follower.confining_problem(radius), point["confining"], _CONFINING

    @property
    def equations(self) -> list[Poly]:
        """Those that a solved point is shown to solve."""
        point = self._point
        return [parse_polynomial(text, point["values"], "") for text in point.get("equations", {}).values()]

    @property
    def multipliers(self) -> list[Multiplier]:
        """Those that show the follower to be optimal at the point."""
        return read_multipliers(self._point.get("multipliers", []), self.model, self.members)

    def point_facts(self, notation: Notation) -> list[str]:
        growth = read_multipliers(self._point.get("growth", []), self.model, self.members)
        return [
            f"{notation.math(notation.poly(Poly.of(weight)))} on {notation.row(row)}"
            + (f" at {notation.values(at)}" if at else "")
            + when
            for listed, when in ((self.multipliers, ""), (growth, ", added at each step along the ray"))
            for row, weight, at in listed
        ]
