"""Searches in this process, with what a request can choose beyond the public options."""

from typing import NamedTuple

import certbp
from certbp.api.certifying import conclude, send_checkpoints, start
from certbp.api.options import Options
from certbp.api.problem import statement_of
from certbp.search.conflict.learning import ClauseLearning
from certbp.search.context import Configuration, Context, Relaxation
from certbp.search.incumbent import Incumbent
from certbp.search.options import Selection, TimeSlices
from certbp.search.strategy import search
from certbp.supervision.clock import Clock


class Searched(NamedTuple):
    certificate: certbp.Certificate
    incumbent: Incumbent

    @property
    def verdict(self):
        return self.certificate.verdict

    @property
    def counts(self):
        return self.incumbent.statistics.plugins


def started(problem, added=(), without=(), time_slices=None, progress=None, **options):
    statement = statement_of(problem)
    request = (
        Options(**options)
        .request_for(statement)
        ._replace(
            plugins=Selection(tuple(added), tuple(without)), time_slices=time_slices or TimeSlices(), progress=progress
        )
    )
    return start(statement, request, Clock())


def searched(problem, executor=None, **choices):
    incumbent = started(problem, **choices)
    send_checkpoints(statement_of(problem), incumbent, lambda certificate: certificate)
    search(incumbent, executor)
    return Searched(conclude(statement_of(problem), incumbent), incumbent)


class EagerLearning(ClauseLearning):
    best_first_nodes, restart_nodes = 0, 4


class _OnePoint(Relaxation):
    def __init__(self, context, point):
        super().__init__(context)
        self.point = point

    def relaxed_point(self, node):
        return self.point


def context_at(incumbent, point):
    """Of a tree whose relaxation has this solution in every node."""
    return Context(incumbent, Configuration(_OnePoint, arguments=(point,)))
