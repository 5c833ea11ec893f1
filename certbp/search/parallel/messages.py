"""What passes between the coordinator and a worker. All of it pickles, and none of it refers to either's memory."""

import hashlib
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from flint import fmpq

from ...kernel.fields import Json
from ...kernel.limits import Limits
from ...kernel.problem import Model
from ..context import Configuration
from ..cutoff import Belief
from ..incumbent import Incumbent, Request
from ..statistics import Statistics
from ..tree import Tree

NUMBERING_LAYERS = ("lp", "search")


class Recipe(NamedTuple):
    """All that a worker needs to build a copy of the tree."""

    model: Model
    sets: list[Json]
    request: Request
    limits: Limits
    search: Callable[[Incumbent], None]
    configuration: Configuration
    signature: object  # of the coordinator's tree


class Best(NamedTuple):
    """What the sender knows of the minimum."""

    upper: fmpq | None
    is_ray: bool
    witness: Json | None
    belief: Belief


class Page(NamedTuple):
    """What one participant has learnt since its last page."""

    author: int
    learnt: bytes  # from each plugin, for its copies in the other workers
    proofs: bytes = b""  # a worker's new lemmas, which only the coordinator needs in full


class Task(NamedTuple):
    tree: str  # unlike any other tree's name
    number: int  # Dask would take equal calls for one
    recipe: bytes
    best: Best
    bulletin: Sequence[Page]  # the latest pages of all participants
    bulletin_end: int  # how many pages there are in all
    received: dict[int, int]  # for each worker, how many of its pages the coordinator has
    nodes: bytes
    nodes_processed: int  # the coordinator's, so that no plugin takes the tree for a new one
    seconds: float  # to work for
    limit: float  # the search's time limit, and what is left of it
    remaining: float


class Report(NamedTuple):
    author: int
    best: Best
    pages: dict[int, Page]  # by number: all that the coordinator may lack, since a report can be lost or overtaken
    bulletin_read: int
    subtrees: bytes
    closed: int  # nodes
    work: float  # predicted seconds
    seconds: float  # of growing the subtrees
    statistics: Statistics  # since its last report


def best_of(tree: Tree) -> Best:
    incumbent = tree.context.incumbent
    return Best(incumbent.upper, incumbent.ray, incumbent.point, tree.context.cutoff.belief)


def is_better(best: Best, incumbent: Incumbent) -> bool:
    if best.upper is None or incumbent.ray:
        return False
    return best.is_ray or incumbent.upper is None or best.upper < incumbent.upper


def signature_of(tree: Tree) -> object:
    """Copies name each other's rows and definitions by number, so one that is built otherwise must not take part."""
    context, names = tree.context, [plugin.name for plugin in tree.plugins]
    rows, state = context.outer_rows, context.relaxation.shared_state
    return _digest_of_code(), names, len(rows), len(state), context.preamble.get("let")


@cache
def _digest_of_code() -> str:
    package = Path(__file__).parents[2]
    files = sorted(path for layer in NUMBERING_LAYERS for path in (package / layer).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
