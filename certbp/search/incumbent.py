"""What was asked, and the parts of a certificate that the search has found so far."""

import copy
import logging
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from flint import fmpq

from ..exact.rationals import evaluate, to_float
from ..kernel.errors import InputError, LimitError, Rejected
from ..kernel.fields import Json
from ..kernel.point import check_point
from ..kernel.problem import Model
from ..kernel.receipts import Receipt
from ..kernel.sets import check_sets
from ..robust.scenarios import strings
from ..supervision.clock import Clock, OutOfTime
from .options import Selection, TimeSlices
from .statistics import Statistics

log = logging.getLogger("certbp")
NO_MULTIPLIERS = (
    "No multipliers were found. On a ball or a spectrahedron a true inequality may have none: Theorem 2.2 needs the "
    "cone of the constraints to be closed, which can fail when no point meets them all strictly, as in Example 2.3 of "
    "Chuong and Jeyakumar. They may also exist and all be irrational."
)


class Progress(NamedTuple):
    """Unproved figures for a running search, in the problem's own sense."""

    closed: int
    open: int
    lower: float
    upper: float


class Request(NamedTuple):
    """Values are those of the minimised objective."""

    bound: fmpq | None = None
    point: Mapping[str, fmpq] | None = None
    gap: fmpq = fmpq(1, 10**6)
    form: str | None = None
    degree: int | None = None
    kappa: fmpq | None = None
    solver: str | None = None
    progress: Callable[[Progress], None] | None = None
    plugins: Selection = Selection()
    time_slices: TimeSlices = TimeSlices()
    start: Mapping[str, fmpq] | None = None  # a point that is thought to be nearly optimal; only a hint


@dataclass
class Tally:
    """How far the search has come, for `Progress`."""

    closed: int = 0
    open: int = 1
    floor: float = -math.inf  # an unproved bound, from the relaxation of the lowest open node


class Proof(NamedTuple):
    bound: fmpq | None  # None if there is no feasible point
    document: Json  # as a certificate holds it
    receipts: Sequence[Receipt] = ()  # of the steps that the kernel has passed already

    def proves(self, bound: fmpq | None) -> bool:
        return self.bound is None or (bound is not None and self.bound >= bound)


def single(identity: Json) -> Json:
    """The tree that is one identity."""
    return {"nodes": [{"identity": identity}]}


def _no_search(_: "Incumbent") -> None:
    raise RuntimeError("this incumbent was not made by search.strategy, so it cannot start a nested search")


class Incumbent:
    """Points pass the kernel as they come in. A proof passes it with the certificate, or step by step before."""

    def __init__(self, model: Model, sets: list[Json], request: Request, clock: Clock) -> None:
        self.search: Callable[[Incumbent], None] = _no_search  # the whole search, which plugins cannot import
        self.model, self.sets, self.request, self.clock = model, sets, request, clock
        self.members = check_sets(model.sets, sets, "sets")
        self.point: Json | None = None
        self.values: Mapping[str, fmpq] | None = None  # of the problem's variables, at or next to the point
        self._all_values: dict[str, fmpq] = {}
        self.upper: fmpq | None = None
        self.ray = False
        self.proof: Json | None = None
        self.lower: fmpq | None = None
        self.receipts: Sequence[Receipt] = ()
        self.draft: Proof | None = None  # of the tree that is growing; it is for checkpoints, and steers nothing
        self._spare: Proof | None = None  # the last proof but one, in case the kernel refuses the last
        self.exclusions: list[Json] = []
        self.notes: list[str] = []
        self.tally = Tally()
        self.statistics = Statistics()
        self.work_limit = math.inf  # the clock's `work` at which a nested search gives up
        self.was_stopped = False
        self.sends_checkpoints = False  # whether its certificate is the result that the supervisor waits for

    @property
    def all_values(self) -> dict[str, fmpq]:
        """At or next to the point: the hidden and the auxiliary variables too."""
        return {} if self.point is None else self._all_values

    @property
    def refuted(self) -> bool:
        """Whether a point lies below the bound that was asked for."""
        wanted = self.request.bound
        return wanted is not None and (self.ray or (self.upper is not None and self.upper < wanted))

    @property
    def infeasible(self) -> bool:
        return self.proof is not None and self.lower is None

    def tolerance(self, value: fmpq) -> fmpq:
        return self.request.gap * max(abs(value), fmpq(1))

    @property
    def settled(self) -> bool:
        """Whether the request has its answer, be it yes or no."""
        if self.refuted or self.ray or self.infeasible:
            return True
        if self.lower is None:
            return False
        if self.request.bound is not None:
            return self.lower >= self.request.bound
        return self.upper is not None and self.upper - self.lower <= self.tolerance(self.upper)

    def offer_point(
        self, values: Mapping[str, fmpq], multipliers: list[Json], ray: Mapping[str, fmpq] | None = None
    ) -> bool:
        if ray is not None and self.request.bound is not None:  # start where the bound is already broken
            farther = (
                {name: value + 2**k * ray.get(name, 0) for name, value in values.items()}
                for k in (2**j for j in range(14))
            )
            below = (
                point
                for point in chain([values], farther)
                if evaluate(self.model.objective, point) < self.request.bound
            )
            values = next(below, values)
        witness: Json = {"values": strings(values)}
        witness |= {"multipliers": multipliers} if multipliers else {}
        witness |= {} if ray is None else {"ray": strings({name: rate for name, rate in ray.items() if rate})}
        return self.offer_witness(witness)

    def offer_witness(self, witness: Json) -> bool:
        """Whether the kernel accepts it. It is kept if it is the best so far."""
        try:
            reached = check_point(self.model, witness, "point", self.members)
        except (Rejected, LimitError) as rejection:
            log.debug("candidate dropped: %s", rejection)
            return False
        if not self.ray and (reached.is_unbounded or self.upper is None or reached.value < self.upper):
            self.values, self._all_values = reached.values, dict(reached.all_values)
            is_first = self.point is None
            self.point, self.upper, self.ray = witness, reached.value, reached.is_unbounded
            self._improved(is_first)
        return True

    def offer_proof(self, form: str, bound: fmpq | None, tree: Json) -> None:
        self.adopt(Proof(bound, {"form": form, "bound": None if bound is None else str(bound), **tree}))

    def adopt(self, proof: Proof) -> None:
        """If it is the best so far."""
        known = None if self.proof is None else Proof(self.lower, self.proof, self.receipts)
        if known is None or not known.proves(proof.bound):
            self._spare, (self.lower, self.proof, self.receipts) = known, proof
            self._improved(is_first=known is None)

    def drop_proof(self) -> None:
        """The kernel has refused it. An earlier one takes its place."""
        spare, draft, self._spare, self.draft = self._spare, self.draft, None, None
        self.lower, self.proof, self.receipts = None, None, ()
        for proof in filter(None, [spare, draft]):
            self.adopt(proof)

    def note_rejection(self, reason: str) -> None:
        self.note(f"The checker rejected a part of the search's work, which was dropped: {reason}")

    def _improved(self, is_first: bool) -> None:
        if self.sends_checkpoints and not (self.settled or self.clock.expired):  # or the result is about to follow
            self.clock.checkpoints.offer(is_first=is_first)

    def snapshot(self) -> "Incumbent":
        """A copy to make a certificate from, which may drop parts and add notes."""
        own = copy.copy(self)
        own.exclusions, own.notes, own.sends_checkpoints = list(self.exclusions), list(self.notes), False
        if self.draft is not None:
            own.adopt(self.draft)
        return own

    @contextmanager
    def surviving_faults(self) -> Iterator[None]:
        """What the checker accepts is true however the search ends, so only a fault in the input costs the result."""
        try:
            yield
        except OutOfTime:
            self.note_stop()
        except MemoryError:
            self.note_stop("The search ran out of memory. Allow it more")
        except (LimitError, OverflowError) as error:
            self.note(f"The search ended early, as its own numbers grew too large: {error}")
        except InputError:
            raise
        except Exception as error:
            if os.environ.get("CERTBP_DEBUG"):
                raise
            self.note(f"The search ended early, on an internal error: {error!r}. CERTBP_DEBUG=1 shows where.")

    def nested(self, model: Model, request: Request, effort: float) -> "Incumbent":
        """What a search of `effort` predicted seconds finds for another problem, on the same sets or on none."""
        request = request._replace(plugins=self.request.plugins)
        inner = Incumbent(model, self.sets if model.sets else [], request, self.clock)
        inner.statistics = self.statistics
        inner.work_limit = min(self.clock.work + effort, self.work_limit)
        self.search(inner)
        self.clock.poll()
        return inner

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def note_stop(self, why: str | None = None) -> None:
        """Say why the search was cut short, and what to try. By default the clock was the cause."""
        if why is None and self.clock.interrupted:
            why = "The search was interrupted. Let it run longer"
        self.was_stopped = True
        self.note(f"{why or 'The search stopped at the time limit. Raise it'}, or ask for less with --gap or --bound.")

    def report(self) -> None:
        if self.request.progress is None:
            return
        upper = math.inf if self.upper is None else to_float(self.upper)
        proved = -math.inf if self.lower is None else to_float(self.lower)
        lower = min(max(proved, self.tally.floor), upper)
        ends = (-upper, -lower) if self.model.maximize else (lower, upper)
        self.request.progress(Progress(self.tally.closed, self.tally.open, *ends))

    def parts(self) -> Json:
        parts = {"sets": self.sets, "point": self.point, "exclusions": self.exclusions, "proof": self.proof}
        return {key: part for key, part in parts.items() if part}
