"""A feasible point within the printed precision of a claimed one, where equations may leave no rational point."""

from collections.abc import Mapping

from flint import fmpq

from ..exact.rationals import evaluate
from ..kernel.exclusion import Region, restricted
from ..kernel.fields import Json
from ..kernel.polynomial import ONE, Poly
from ..kernel.problem import Model
from ..search.heuristics.exact_repair import repair
from ..search.incumbent import Incumbent, Request

LOSS_SHARE = fmpq(1, 1000)  # of the narrowest range: how far rounding the point may move it


class _Within(Incumbent):
    """It takes only points that lie in the region with all of their radius."""

    region: Region

    def offer_witness(self, witness: Json) -> bool:
        for name, (low, high) in self.region.items():
            value = fmpq(witness["values"][name])
            radius = fmpq(witness["radius"] if name in witness.get("equations", {}) else 0)
            if (low is not None and value - radius < low) or (high is not None and value + radius > high):
                return False
        return super().offer_witness(witness)


def point_within(incumbent: Incumbent, centre: Mapping[str, fmpq], region: Region) -> Json | None:
    """The region's ends are no rows here: in a narrow region, a search would take them all to be tight."""
    widths = {name: high - low for name, (low, high) in region.items() if low is not None and high is not None}
    if not any(widths.values()) or not _needs_no_nested_proof(incumbent.model):
        return None
    pinned = restricted(incumbent.model, {name: region[name] for name, width in widths.items() if not width})
    # The objective only sets the scale against which the loss is measured.
    model = pinned._replace(objective=Poly.sum(map(Poly.variable, region)))
    within = _Within(model, incumbent.sets, Request(), incumbent.clock)
    within.region = region
    enough = evaluate(model.objective, centre) + sum(widths.values())
    repair(within, centre, target=enough, loss=LOSS_SHARE * min(ONE, *filter(None, widths.values())))
    return None if within.point is None else without_region(within.point, model, incumbent.model)


def _needs_no_nested_proof(model: Model) -> bool:
    """Whether lifted rows and the follower's multipliers say all. Otherwise a search of the region must serve."""
    is_lifted = model.variables == model.declared and all(row.is_affine for row in model.leader_rows)
    return is_lifted and model.has_linear_follower


def without_region(witness: Json, on_region: Model, model: Model) -> Json:
    """A point of the problem on a region, as one of the whole problem, which lacks the region's rows."""
    if "ideal" not in witness:
        return witness
    added = on_region.rows.keys() - model.rows.keys()
    return witness | {"ideal": {name: part for name, part in witness["ideal"].items() if name not in added}}
