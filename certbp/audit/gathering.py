"""Searching for the points and proofs that would decide a claim. Nothing here says what they mean."""

from flint import fmpq

from ..api.certifying import conclude
from ..exact.rationals import on_grid
from ..kernel.exclusion import Region, restricted
from ..kernel.fields import Json
from ..kernel.point import check_point
from ..kernel.polynomial import ONE, Poly
from ..kernel.problem import Model
from ..search.incumbent import Incumbent, Request
from ..search.strategy import search
from .claims import Claim
from .evidence import Evidence, outer_sides
from .printed import Printed

GAPS_PER_UNIT = 10  # an enclosure this much narrower than a value's last digit decides it, unless it lies on the edge
SECOND_NARROWING = 1000  # of the gap, for a value on the edge
REGION_NARROWINGS = (100, 10**6)  # of the gap, one after the other, as the objective is flat next to a minimiser
EXPLAINING_EFFORT = 3.0  # predicted seconds for what a refuted claim's reason says beyond the verdict


def gather(claim: Claim, incumbent: Incumbent) -> None:
    """Add to the incumbent until it decides the claim, whose values are those of the minimised objective."""
    if claim.point is not None:
        _judge_point(claim, claim.point, incumbent)
    is_point_ruled_out = bool(incumbent.exclusions)
    if claim.bound is not None and not is_point_ruled_out:
        _seek(incumbent, Request(bound=claim.bound))
    if (claim.status or claim.is_of_optimum) and not _is_decided(claim, incumbent):
        _seek_optimum(claim, incumbent)
    if claim.is_of_optimum and claim.has_exact_point and not _is_decided(claim, incumbent):
        from ..api.worst_value import exclude_if_beaten  # loads HiGHS, as below

        exclude_if_beaten(incumbent, _centre(claim))
    if claim.point is not None and not _is_decided(claim, incumbent):
        _seek_nearby_point(claim, incumbent)
        for narrowing in REGION_NARROWINGS:
            if not _is_decided(claim, incumbent):
                _seek_round_point(claim, incumbent, incumbent.request.gap / narrowing)
    if claim.point is not None and not claim.fractional and _holds(claim, incumbent) is False:
        _explain_point(claim, incumbent)


def _explain_point(claim: Claim, incumbent: Incumbent) -> None:
    """The claim is refuted, perhaps only by its value. Find out too what is wrong with its point."""
    from ..search.lower_level.verification import verify_point  # loads HiGHS, as below

    incumbent.work_limit = incumbent.clock.work + EXPLAINING_EFFORT
    if not claim.has_exact_point:
        alone = Incumbent(incumbent.model, incumbent.sets, Request(), incumbent.clock)
        alone.search = search
        verify_point(alone, _centre(claim), explain=True, effort=EXPLAINING_EFFORT)
        # What the printed point breaks is no fault unless all that round to it fail too.
        if alone.exclusions and _is_region_infeasible(claim, incumbent):
            incumbent.exclusions += alone.exclusions
    if claim.is_of_optimum:
        _seek(incumbent, Request())


def _is_region_infeasible(claim: Claim, incumbent: Incumbent) -> bool:
    ends = _ends(claim.region)
    if any(own.get("region") == ends and own["proof"]["bound"] is None for own in incumbent.exclusions):
        return True
    return _search_region(incumbent, claim.region, Request().gap).infeasible


def _ends(region: Region) -> Json:
    return {name: [None if end is None else str(end) for end in pair] for name, pair in region.items()}


def _judge_point(claim: Claim, point: dict[str, Printed], incumbent: Incumbent) -> None:
    from ..search.lower_level.verification import verify_point  # loads HiGHS, which a claim with its proof may not need

    if claim.fractional and not claim.has_exact_point:
        name = claim.fractional[0]
        incumbent.exclusions.append(_between_whole_numbers(incumbent.model, name, point[name]))
    else:
        verify_point(incumbent, _centre(claim), explain=claim.has_exact_point)


def _centre(claim: Claim) -> dict[str, fmpq]:
    """The claimed point, with whole values for the integer variables where their printed precision allows."""
    rounded = claim.problem.model.integers.difference(claim.fractional)
    return {
        name: on_grid(own.value, ONE) if name in rounded else own.value for name, own in (claim.point or {}).items()
    }


def _between_whole_numbers(model: Model, name: str, claimed: Printed) -> Json:
    """The exclusion of a range that holds no whole number: each side of the split misses one of its ends."""
    low, high = claimed.value - claimed.error, claimed.value + claimed.error
    above, rows = high.ceil(), len(model.leader_rows)
    nodes = [
        {"sign": str(Poly.variable(name) - fmpq(above))},
        {"empty": dict.fromkeys(["case1", f"L{rows + 2}"], str(1 / (above - high)))},
        {"empty": dict.fromkeys(["case1", f"L{rows + 1}"], str(1 / (low - above + 1)))},
    ]
    return {"region": {name: [str(low), str(high)]}, "proof": {"form": "cases", "bound": None, "nodes": nodes}}


def _holds(claim: Claim, incumbent: Incumbent) -> bool | None:
    return Evidence(claim, conclude(claim.problem, incumbent).verdict).conclusion().holds


def _is_decided(claim: Claim, incumbent: Incumbent) -> bool:
    return _holds(claim, incumbent) is not None


def keep_given_proof(claim: Claim, incumbent: Incumbent, proof: Json, bound: fmpq) -> None:
    """The claim's own proof, exact or repaired, stays in the evidence though the search has found a stronger one."""
    if incumbent.proof is proof:
        return
    holds, stronger = _holds(claim, incumbent), (incumbent.proof, incumbent.lower)
    incumbent.proof, incumbent.lower = proof, bound
    if _holds(claim, incumbent) != holds:
        # The verdict needs the stronger one. A second proof fits in as that of a region with no ends.
        incumbent.proof, incumbent.lower = stronger
        incumbent.exclusions.append({"region": {}, "proof": proof})


def _seek(incumbent: Incumbent, request: Request) -> None:
    incumbent.request = request
    if not incumbent.settled:
        search(incumbent)


def _seek_optimum(claim: Claim, incumbent: Incumbent) -> None:
    gap, claimed = Request().gap, claim.value
    if claimed is not None and claimed.error:
        gap = min(gap, claimed.error / (GAPS_PER_UNIT * max(abs(claimed.value), ONE)))
    _seek(incumbent, Request(gap=gap))
    if claimed is not None and not _is_decided(claim, incumbent):
        _seek(incumbent, Request(bound=claimed.value - claimed.error))
        _seek(incumbent, Request(gap=gap / SECOND_NARROWING))


def _seek_nearby_point(claim: Claim, incumbent: Incumbent) -> None:
    from .nearby import point_within  # loads HiGHS, as above

    if (witness := point_within(incumbent, _centre(claim), claim.region)) is not None:
        _adopt_point(claim, incumbent, witness)


def _seek_round_point(claim: Claim, incumbent: Incumbent, gap: fmpq) -> None:
    region = claim.region
    inside = _search_region(incumbent, region, gap)
    if inside.point is not None:
        _adopt_point(claim, incumbent, inside.point)
    may_hold_optimum = claim.is_of_optimum and incumbent.upper is not None and inside.lower is not None
    if may_hold_optimum and not _is_decided(claim, incumbent):
        # An optimal point that is irrational lies in the region if every half-space outside it is worse.
        integers = incumbent.model.integers
        roomy = {name: (low, high) for name, (low, high) in region.items() if low != high or name in integers}
        for side in outer_sides(roomy, integers):
            if (point := _search_region(incumbent, side, gap).point) is not None:
                incumbent.offer_witness(point)


def _search_region(incumbent: Incumbent, region: Region, gap: fmpq) -> Incumbent:
    """The incumbent on the region alone. Its bound is added to the exclusions."""
    from .nearby import without_region  # loads HiGHS, as above

    local = Incumbent(restricted(incumbent.model, region), incumbent.sets, Request(gap=gap), incumbent.clock)
    local.work_limit = incumbent.work_limit
    search(local)
    if local.proof is not None:
        incumbent.exclusions.append({"region": _ends(region), "proof": local.proof})
    if local.point is not None:
        local.point = without_region(local.point, local.model, incumbent.model)
    return local


def _adopt_point(claim: Claim, incumbent: Incumbent, witness: Json) -> None:
    """A certificate holds one point. Make it the one next to the claimed point, unless a better one is needed."""
    if incumbent.ray:
        return
    value = check_point(incumbent.model, witness, "point", incumbent.members).value
    if incumbent.upper is None or value <= incumbent.upper or not claim.is_of_optimum:
        incumbent.upper = None
    incumbent.offer_witness(witness)
