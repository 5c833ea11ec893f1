"""The value of a given point, where the objective means its worst case and so cannot just be evaluated."""

from collections.abc import Mapping

from flint import fmpq

from ..exact.rationals import evaluate
from ..kernel.fields import Json
from ..kernel.polynomial import ZERO
from ..kernel.problem import WORST_OBJECTIVE
from ..robust.scenarios import strings
from ..search.incumbent import Incumbent
from ..search.lower_level.robust_rows import exact_worst


def exclude_if_beaten(incumbent: Incumbent, point: Mapping[str, fmpq]) -> None:
    """If one scenario makes the point worse than the best one found, record that as a bound on the point alone."""
    model = incumbent.model
    if WORST_OBJECTIVE not in model.variables or incumbent.upper is None or incumbent.ray:
        return
    row, values = model.leader_rows[-1], dict.fromkeys(model.variables, ZERO) | dict(point)
    scenario = exact_worst(incumbent, row, values)
    value = -evaluate(row.poly, values | scenario)
    if value > incumbent.upper:
        proof: Json = {"form": "cases", "bound": str(value), "scenarios": [{"row": row.name, "at": strings(scenario)}]}
        proof["nodes"] = [{"interval": {"weights": {"goal": "1", "at1": "1"}}}]
        incumbent.exclusions.append({"region": {name: [str(v), str(v)] for name, v in point.items()}, "proof": proof})
