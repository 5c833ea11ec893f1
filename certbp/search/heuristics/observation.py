"""From a prover's minimisers to the cutoff, and to exactly feasible points near them."""

from collections.abc import Callable, Iterable

from flint import fmpq

from ...exact.rationals import evaluate, on_grid
from ...kernel.polynomial import ONE
from ...nlp.minimiser import Minimiser, Point
from ...sos.prover import Prover
from ..cutoff import Cutoff
from ..incumbent import Incumbent
from ..lower_level.feasibility import judge_point
from ..lower_level.witness import POINT_SHARE, hand_in_near

Admissible = Callable[[Minimiser], bool]  # whether a minimiser of a node appears to be feasible for the whole problem
WHOLE = fmpq(1, 10**9)  # an integer variable this near to a whole number is taken to be at it
MOST_JUDGED = 3  # of the points near one minimiser


def anywhere(_: Minimiser) -> bool:
    return True


def nowhere(_: Minimiser) -> bool:
    return False


def observe(cutoff: Cutoff, prover: Prover, admissible: Admissible) -> None:
    """Take note of the prover's best minimisers that are new, and hand in points near them."""
    fresh = [minimiser for minimiser in prover.minimisers() if minimiser not in cutoff.seen]
    cutoff.seen.update(fresh)
    for minimiser in filter(admissible, fresh):
        if not _is_whole(cutoff, prover, minimiser):
            continue
        is_rational = minimiser.rational_value is not None
        value = minimiser.value if minimiser.rational_value is None else minimiser.rational_value
        _hand_in(cutoff, prover, minimiser, value)
        cutoff.consider(value, is_rational)


def _is_whole(cutoff: Cutoff, prover: Prover, minimiser: Minimiser) -> bool:
    """Descents ignore that a variable is an integer, and so may end below every feasible point."""
    integers = cutoff.incumbent.model.integers
    point = prover.expand(minimiser.approximate) if integers else {}
    return all(abs(value - on_grid(value, ONE)) <= WHOLE for name, value in point.items() if name in integers)


def _hand_in(cutoff: Cutoff, prover: Prover, minimiser: Minimiser, value: fmpq) -> None:
    incumbent, wanted = cutoff.incumbent, cutoff.incumbent.request.bound
    loss = incumbent.tolerance(value) * POINT_SHARE
    if wanted is not None:
        if value >= wanted:
            return
        loss = min(loss, (wanted - value) / 2)

    def is_reached(level: fmpq) -> bool:
        return incumbent.upper is not None and incumbent.upper <= level

    zeros = dict.fromkeys(incumbent.model.variables, fmpq(0))
    enough = value if minimiser.rational else value + loss
    if not is_reached(enough):
        _hand_in_rational(incumbent, (zeros | point for point in prover.points(minimiser)), enough)
    if minimiser.rational_value is not None and wanted is None:
        enough = value  # an irrational point may have this very value
    if not is_reached(enough):
        hand_in_near(incumbent, zeros | prover.expand(minimiser.approximate), enough, loss)


def _hand_in_rational(incumbent: Incumbent, ever_closer: Iterable[Point], enough: fmpq) -> None:
    points: list[Point] = []
    for point in ever_closer:
        points.append(point)
        if evaluate(incumbent.model.objective, point) <= enough:
            break
    for point in reversed(points[-MOST_JUDGED:]):
        if judge_point(incumbent, point):
            return
