"""Searching for the points and proofs that would decide a solver's point. Nothing here says what they mean."""

from flint import fmpq

from ...api.worst_value import exclude_if_beaten
from ...exact.rationals import short_decimal
from ...kernel.fields import Json
from ...kernel.problem import Model
from ...lp.convex import is_convex_quadratic
from ...search.cutoff import SIMPLE_BITS
from ...search.incumbent import Incumbent, Progress, Request
from ...search.strategy import search
from .evidence import Candidate, neighbour_of, vouches_for
from .follower import followers_miss
from .misses import Miss, objective_error, objective_value, worst_leak, worst_miss
from .neighbours import has_only_linear_rows, is_at_hand, seek_neighbour

FURTHER_EFFORT = 5.0  # predicted seconds for the optimum once the point is refuted, as the verdict no longer needs it
GAP_SHARES = (fmpq(1, 2), fmpq(1, 1000))  # of the tolerance; the second is for a value on its edge


def gather(candidate: Candidate, incumbent: Incumbent, local: Incumbent) -> None:
    """`local` gets the feasible point next to the candidate, and `incumbent` all else."""
    value = _evaluate(candidate, incumbent, incumbent.exclusions)
    incumbent.clock.checkpoints.offer()
    _seek_points(candidate, value, incumbent, local)
    if not candidate.misses_too_much:
        exclude_if_beaten(incumbent, candidate.point)


def gather_in_favour(candidate: Candidate, incumbent: Incumbent, local: Incumbent) -> None:
    """For a point that is only being tried. What speaks against it is no evidence about the file."""
    value = _evaluate(candidate, incumbent, exclusions=[])
    if not candidate.misses_too_much:
        _seek_points(candidate, value, incumbent, local)


def _seek_points(candidate: Candidate, value: fmpq, incumbent: Incumbent, local: Incumbent) -> None:
    # A solver's answer to a linear program is a vertex. Started there, one exact solve finds it and proves it optimal.
    is_optimum_first = _is_linear_program(incumbent.model) and not candidate.misses_too_much
    if is_optimum_first:
        _seek_optimum(candidate, value, incumbent)
        if candidate.miss is not None and is_at_hand(incumbent.values, candidate.point, candidate.tolerance):
            return
        if incumbent.was_stopped or incumbent.infeasible or incumbent.values == candidate.point:
            return
    seek_neighbour(local, candidate.point, may_be_close=not candidate.misses_too_much)
    if local.point is not None:
        incumbent.offer_witness(local.point)
    if not is_optimum_first:
        _seek_optimum(candidate, value, incumbent)


def _evaluate(candidate: Candidate, incumbent: Incumbent, exclusions: list[Json]) -> fmpq:
    """Fill in what the candidate misses, and its value. A verdict may be read off after any line."""
    point, ambiguity, tolerance = candidate.point, candidate.ambiguity, candidate.tolerance

    def record(miss: Miss | None) -> None:
        if miss is not None:
            if miss.least > tolerance:
                exclusions.append(miss.exclusion)  # first, or the checker would seem to have refused it
            candidate.miss = miss

    record(worst_miss(incumbent, point, ambiguity, tolerance))
    candidate.leak = worst_leak(incumbent.model, point, tolerance)
    candidate.value_error = objective_error(incumbent, point, ambiguity)
    value = candidate.value = objective_value(incumbent, point)
    if incumbent.model.follower_variables and not candidate.misses_too_much:
        record(followers_miss(incumbent, point, ambiguity, tolerance))
    return value


def _seek_optimum(candidate: Candidate, value: fmpq, incumbent: Incumbent) -> None:
    allowance = candidate.allowance(value)
    is_matched = not candidate.misses_too_much and incumbent.upper is not None and incumbent.upper <= value + allowance
    if is_matched and _has_rounded_point(incumbent) and not _is_convex_program(incumbent.model):
        # No exact optimum is in sight, so a bound will do, and that search starts from the point.
        _seek(candidate, value, incumbent, Request(bound=short_decimal(value - allowance, value - allowance / 2)))
        if incumbent.was_stopped or (not incumbent.refuted and _is_value_decided(candidate, incumbent)):
            return
    wide, narrow = (Request(gap=candidate.tolerance * share) for share in GAP_SHARES)
    for request in (wide, Request(bound=value - allowance), narrow):
        _seek(candidate, value, incumbent, request)
        if incumbent.was_stopped or _is_value_decided(candidate, incumbent):
            return


def _seek(candidate: Candidate, value: fmpq, incumbent: Incumbent, request: Request) -> None:
    def limit_once_refuted(_: Progress | None = None) -> None:
        is_beaten = incumbent.upper is not None and candidate.is_too_far(value, value - incumbent.upper)
        if candidate.misses_too_much or is_beaten:
            incumbent.work_limit = min(incumbent.work_limit, incumbent.clock.work + FURTHER_EFFORT)

    start = None if candidate.misses_too_much else candidate.point
    incumbent.request = request._replace(progress=limit_once_refuted, start=start)
    limit_once_refuted()
    if incumbent.settled:
        return
    # A search takes the value of a point that it is given for the optimum, and tries to prove just that.
    set_aside = incumbent.point if request.bound is None and _has_rounded_point(incumbent) else None
    try:
        if set_aside is not None:
            incumbent.point = incumbent.values = incumbent.upper = None
        search(incumbent)
    finally:
        if set_aside is not None:
            incumbent.offer_witness(set_aside)


def _has_rounded_point(incumbent: Incumbent) -> bool:
    """Whether the best point's value is likely to lie just beside the optimum. A linear search mends that itself."""
    model = incumbent.model
    is_linear = model.objective.degree <= 1 and _has_linear_rows(model)
    return incumbent.upper is not None and incumbent.upper.height_bits() >= SIMPLE_BITS and not is_linear


def _is_convex_program(model: Model) -> bool:
    """A convex quadratic over linear rows, whose optimum is rational."""
    return _has_linear_rows(model) and is_convex_quadratic(model.objective)


def _is_linear_program(model: Model) -> bool:
    return not model.integers and model.objective.degree <= 1 and has_only_linear_rows(model)


def _has_linear_rows(model: Model) -> bool:
    return all(row.poly.degree <= 1 for row in model.rows.values())


def _is_value_decided(candidate: Candidate, incumbent: Incumbent) -> bool:
    """Whether a closer enclosure of the optimum would leave the verdict as it is."""
    if candidate.misses_too_much or incumbent.infeasible or incumbent.ray or (value := candidate.value) is None:
        return True
    (least, most), allowance = candidate.distance(value, incumbent.lower, incumbent.upper), candidate.allowance(value)
    return least > allowance or (most is not None and most <= allowance)


def adopt_neighbour(candidate: Candidate, incumbent: Incumbent, local: Incumbent) -> None:
    """A certificate holds one point. Where the verdict rests on the neighbour, let it replace a better one."""
    value = candidate.value
    if not candidate.needs_neighbour or candidate.misses_too_much or value is None or incumbent.ray:
        return
    best, own = neighbour_of(incumbent), neighbour_of(local)
    if best is None or own is None or local.point is None or vouches_for(best, candidate):
        return
    are_values_right = max(abs(best.value - value), abs(own.value - value)) <= candidate.allowance(value)
    if are_values_right and vouches_for(own, candidate):
        incumbent.upper = None
        incumbent.offer_witness(local.point)
