"""What `certify` does: answer at once what needs no tree, and then grow the trees that suit the problem."""

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..kernel.fields import Json
from ..kernel.problem import Model
from ..supervision import worker
from ..supervision.clock import Clock, OutOfTime
from ..supervision.start_up import defer_numpy_extras
from .advice import explain_overflow, explain_shortfall
from .incumbent import NO_MULTIPLIERS, Incumbent, Request

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from .context import Configuration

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
    if worker.is_this_process:
        defer_numpy_extras()
    upcoming = _configurations(incumbent)
    while True:
        with incumbent.clock.enforced():  # a configuration can take long to make
            configuration = next(upcoming, None)
        if configuration is None or incumbent.clock.work > incumbent.work_limit:
            return
        is_grown = _grow(incumbent, configuration, executor)
        if incumbent.was_stopped or (is_grown and (incumbent.settled or configuration.is_last)):
            return


def _configurations(incumbent: Incumbent) -> Iterator["Configuration"]:
    from .configurations import (
        IN_ORDER,  # late, as below: these load numpy and HiGHS, which written squares do not need
    )

    for configurations_for in IN_ORDER:
        yield from configurations_for(incumbent)


def _grow(incumbent: Incumbent, configuration: "Configuration", executor: "Executor | None") -> bool:
    """Whether the tree could be grown to its end."""
    from .context import Unsuited
    from .solve import Search
    from .tree import TOO_LARGE, Tree

    try:
        with incumbent.clock.enforced():  # but handing in a tree must not be cut short
            tree = Tree(incumbent, configuration)
        incumbent.statistics.trees += 1
        if executor is None or not configuration.relaxation.can_be_shared:
            Search(tree).solve()
        else:
            from .parallel.coordinator import Coordinator

            Coordinator(tree, executor).solve()
    except Unsuited:
        return False
    except TOO_LARGE as error:
        explain_overflow(incumbent, error)
        return False
    return True


def _is_answered_at_once(incumbent: Incumbent) -> bool:
    model, request = incumbent.model, incumbent.request
    if request.point is not None:
        from .lower_level.verification import verify_point  # late: it loads scipy

        if verify_point(incumbent, request.point, explain=True) is False:
            return True
    if request.bound is None:
        return False
    if incumbent.settled or not model.sets or model.follower_variables:
        return incumbent.settled
    from .relaxators.farkas import is_linear_program, prove_by_multipliers  # late: it loads numpy and HiGHS

    return is_linear_program(model) and prove_by_multipliers(incumbent) is not None
