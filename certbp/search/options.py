"""The parts of a request that steer the search itself. They pickle, and so reach its workers."""

from typing import NamedTuple


class Selection(NamedTuple):
    """Which plugins a search has: those of the registry, with these changes."""

    added: tuple[type, ...] = ()  # subclasses of Plugin; each replaces any plugin of the same name
    without: tuple[type | str, ...] = ()  # classes, or their names


class TimeSlices(NamedTuple):
    """How a tree is shared among workers, in seconds by the wall clock."""

    alone: float = 0.5  # a tree that is finished sooner starts no worker
    shortest: float = 0.1
    longest: float = 1.0  # a long slice has less overhead, but shared cuts are older and a stop loses more
    coordinator: float = 0.15  # for one node, so that no worker waits long for its next task
    overdue: float = 6.0  # then lent nodes are taken back, since they hold down the bound
