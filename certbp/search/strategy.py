"""What `certify` does: answer at once what needs no tree, and then grow the trees that suit the problem."""

import warnings
from typing import TYPE_CHECKING

from ..kernel.fields import Json
from ..kernel.problem import Model
from ..supervision.clock import Clock, OutOfTime
from .advice import explain_shortfall
from .incumbent import NO_MULTIPLIERS, Incumbent, Request

if TYPE_CHECKING:
    from concurrent.futures import Executor

__all__ = ["explain_shortfall", "new_incumbent", "search"]


def new_incumbent(model: Model, sets: list[Json], request: Request, clock: Clock) -> Incumbent:
    incumbent = Incumbent(model, sets, request, clock)
    incumbent.search = search
    return incumbent


def search(incumbent: Incumbent, executor: "Executor | None" = None) -> None:
    """With an executor, its workers help to grow any tree that proves hard."""
    incumbent.search = search
    try:
        # An overflow only spoils a hint.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            _search(incumbent, executor)
    except OutOfTime:
        incumbent.note_stop()
    except MemoryError:
        incumbent.note_stop("The search ran out of memory. Allow it more")
    if incumbent.refuted:
        incumbent.notes = [note for note in incumbent.notes if note != NO_MULTIPLIERS]


def _search(incumbent: Incumbent, executor: "Executor | None") -> None:
    with incumbent.clock.enforced():
        if _is_answered_at_once(incumbent):
            return
    from .configurations import plans
    from .solve import Search, grow  # late: these load numpy and HiGHS, which written squares do not need

    upcoming = plans(incumbent)
    while True:
        with incumbent.clock.enforced():  # making a plan can take long, but handing in a tree must not be cut short
            plan = next(upcoming, None)
        if plan is None or incumbent.clock.work > incumbent.work_limit:
            return
        if executor is None or plan.rebuild is None:
            grow(plan, Search(plan))
        else:
            from .parallel.coordinator import Coordinator

            grow(plan, Coordinator(plan, executor))


def _is_answered_at_once(incumbent: Incumbent) -> bool:
    model, request = incumbent.model, incumbent.request
    if request.point is not None:
        from .lower_level.feasibility import judge_point  # late: it loads scipy

        if judge_point(incumbent, request.point, explain=True) is False:
            return True
    if request.bound is None:
        return False
    if incumbent.settled or not model.sets or model.follower_variables:
        return incumbent.settled
    from .relaxators.farkas import is_linear_program, prove_by_multipliers  # late: it loads numpy and HiGHS

    return is_linear_program(model) and prove_by_multipliers(incumbent) is not None
