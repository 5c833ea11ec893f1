"""From a prover's minimisers to the cutoff, and to exactly feasible points near them."""

from collections.abc import Callable

from flint import fmpq

from ...exact.rationals import on_grid
from ...kernel.polynomial import ONE, ZERO
from ...nlp.minimiser import Minimiser, Point
from ...sos.prover import Prover
from ..cutoff import Cutoff
from ..incumbent import Incumbent
from ..lower_level.verification import verify_point
from .exact_repair import allowed_loss, repair

Admissible = Callable[[Minimiser], bool]  # whether a minimiser of a node appears to be feasible for the whole problem
WHOLE = fmpq(1, 10**9)  # an integer variable this near to a whole number is taken to be at it


def anywhere(_: Minimiser) -> bool:
    return True


def nowhere(_: Minimiser) -> bool:
    return False


def observe(cutoff: Cutoff, prover: Prover, admissible: Admissible) -> None:
    """Take note of the prover's best minimisers that are new, and offer points near them."""
    model = cutoff.incumbent.model
    fresh = [minimiser for minimiser in prover.minimisers() if minimiser not in cutoff.seen]
    cutoff.seen.update(fresh)
    for minimiser in filter(admissible, fresh):
        point = dict.fromkeys(model.variables, ZERO) | prover.expand(minimiser.approximate)
        # Descents ignore that a variable is an integer, and so may end below every feasible point.
        if all(abs(point[name] - on_grid(point[name], ONE)) <= WHOLE for name in model.integers):
            value = minimiser.value if minimiser.rational_value is None else minimiser.rational_value
            _offer(cutoff.incumbent, minimiser, point, value)
            cutoff.consider(value, minimiser.rational_value is not None)


def _offer(incumbent: Incumbent, minimiser: Minimiser, point: Point, value: fmpq) -> None:
    wanted = incumbent.request.bound
    is_exact_value_sought = minimiser.rational_value is not None and wanted is None  # even at an irrational point
    target = value if is_exact_value_sought else value + allowed_loss(incumbent, value)
    if (wanted is not None and value >= wanted) or (incumbent.upper is not None and incumbent.upper <= target):
        return
    if minimiser.rational is None or not verify_point(incumbent, point):
        repair(incumbent, point, target=target)
