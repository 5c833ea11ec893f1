"""Plugins are added, replaced and left out through the request, and each one's work is counted."""

import pickle

import pytest
from flint import fmpq
from instances import instance
from searching import searched

import certbp
from certbp.kernel.errors import LimitError
from certbp.kernel.polynomial import Poly
from certbp.search import registry
from certbp.search.branching.ranges import IntegerBranching
from certbp.search.context import Relaxation
from certbp.search.node import by_sign
from certbp.search.options import Selection
from certbp.search.plugin import BranchingRule, Heuristic
from certbp.search.relaxations.convex import ConvexProgramRelaxation
from certbp.search.relaxations.spatial import Spatial
from certbp.search.relaxators.products import ProductBound
from certbp.search.statistics import statistics_json, statistics_text

NAMES = [f"n{i}" for i in range(5)]
KNAPSACK = certbp.Problem(
    variables=NAMES,
    integer=NAMES,
    maximize="213*n0 + 1928*n1 + 1111*n2 + 2345*n3 + 923*n4",
    subject_to=["223*n0 + 1924*n1 + 1117*n2 + 2339*n3 + 931*n4 <= 5000", *(f"0 <= {n} <= 3" for n in NAMES)],
)
OPTIMUM = 4967  # at n1 = 2, n2 = 1


class FirstFractional(BranchingRule):
    name = "first-fractional"
    priority = IntegerBranching.priority + 1
    relaxations = (Spatial,)

    @classmethod
    def accepts(cls, context):
        return bool(context.model.integers)

    def process(self, node):
        integers, point = self.context.model.integers, self.context.relaxation.relaxed_point(node) or {}
        for name in sorted(integers.intersection(point)):
            if 1e-6 < point[name] % 1 < 1 - 1e-6:
                return by_sign(node, Poly.variable(name) - (int(point[name] // 1) + 1), integers)
        return None


def assert_solved(result):
    assert (result.verdict.status, result.verdict.lower) == ("optimal", OPTIMUM)


def test_an_added_rule_of_higher_priority_does_the_branching():
    result = searched(KNAPSACK, added=[FirstFractional])
    assert_solved(result)
    assert result.counts["first-fractional"].branchings > 0 == result.counts["integer-branching"].branchings


def test_a_plugin_is_not_made_for_a_problem_that_it_does_not_accept():
    continuous = certbp.Problem(variables=["x", "y"], minimize="x*y", subject_to=["0 <= x <= 1", "-1 <= y <= 1"])
    assert "first-fractional" not in searched(continuous, added=[FirstFractional]).counts


def test_a_plugin_replaces_the_one_of_its_name():
    class Idle(IntegerBranching):
        def process(self, node):
            return None

    result = searched(KNAPSACK, added=[Idle])
    assert_solved(result)
    assert result.counts["range-branching"].branchings > 0 == result.counts["integer-branching"].branchings


@pytest.mark.parametrize("left_out", [IntegerBranching, "integer-branching"])
def test_a_plugin_is_left_out_by_class_or_by_name(left_out):
    result = searched(KNAPSACK, without=[left_out])
    assert_solved(result)
    assert "integer-branching" not in result.counts


@pytest.mark.parametrize(("every", "is_due"), [(0, {0}), (1, {0, 1, 2, 3}), (2, {0, 2})])
def test_the_frequency_goes_by_the_level_in_the_tree(every, is_due):
    levels = set()

    class Watching(Heuristic):
        name, priority, frequency, relaxations = "watching", 2000, every, (Spatial,)

        def process(self, node):
            levels.add(node.level)

    searched(KNAPSACK, added=[Watching])
    assert levels & {0, 1, 2, 3} == is_due


def test_an_added_heuristic_is_credited_with_its_point():
    class Knowing(Heuristic):
        name, priority, frequency, relaxations = "knowing", 2000, 0, (Spatial,)

        def bound(self, node):
            self.context.incumbent.offer_point(dict(zip(NAMES, map(fmpq, [0, 2, 1, 0, 0]), strict=True)), [])

    result = searched(KNAPSACK, added=[Knowing])
    assert_solved(result)
    assert {name: counts.points for name, counts in result.counts.items() if counts.points} == {"knowing": 1}


def test_the_selection_reaches_nested_searches():
    seen = set()

    class Watching(Heuristic):
        name, priority, relaxations = "watching", 2000, (Relaxation,)

        def bound(self, node):
            seen.add(bool(self.context.model.follower_variables))

    follower = {"variables": ["y"], "integer": ["y"], "minimize": "-(y - x)^2", "subject_to": ["0 <= y <= 3"]}
    problem = certbp.Problem(
        variables=["x"], integer=["x"], minimize="y", subject_to=["0 <= x <= 3"], follower=follower
    )
    assert searched(problem, added=[Watching]).verdict.status == "optimal"
    assert seen == {True, False}


def test_the_statistics_add_up_and_travel():
    statistics = pickle.loads(
        pickle.dumps(searched(certbp.Problem.from_dict(instance("linear 12 0 3"))).incumbent.statistics)
    )
    plugins = statistics_json(statistics)["plugins"]
    assert plugins["convex-bound"]["bounds"] and plugins["basis-search"]["points"]
    assert plugins["clause-learning"]["calls"] < statistics.nodes  # it probes further nodes
    assert sum(counts["seconds"] for counts in plugins.values()) == pytest.approx(statistics.seconds, abs=0.01)
    header, *rows, totals = statistics_text(statistics).splitlines()
    assert header.split() == ["plugin", "kind", "calls", "seconds", "bounds", "cuts", "branchings", "points"]
    assert [row.split()[0] for row in rows] == list(plugins) and f"{statistics.nodes:,}" in totals


@pytest.mark.parametrize(
    ("name", "message"),
    [("integer-branchng", "did you mean integer-branching"), ("zzz", "the plugins are"), ("product-bound", "needs")],
)
def test_a_plugin_that_cannot_be_left_out(name, message):
    with pytest.raises(certbp.InputError, match=message):
        registry.check_selection(Selection(without=(name,)))


def test_the_registry_has_each_name_once_and_in_the_right_list():
    plugins = registry.registered()
    assert len(plugins) == len(registry.FOR_CONVEX_TREES + registry.FOR_OTHER_TREES)
    for plugin in plugins.values():
        kinds = plugin.relaxations
        is_convex = Relaxation in kinds or any(issubclass(kind, ConvexProgramRelaxation) for kind in kinds)
        place = f"{plugin.__module__.removeprefix('certbp.search.')}.{plugin.__name__}"
        assert (place in registry.FOR_CONVEX_TREES) == is_convex and plugin.kind


@pytest.mark.parametrize("error", [OverflowError(), LimitError("too many terms")])
def test_a_number_that_is_too_large_costs_only_its_tree(error):
    class Failing(ProductBound):
        def bound(self, node):
            raise error

    problem = certbp.Problem(variables=["x", "y"], minimize="x*y", subject_to=["0 <= x <= 1", "-1 <= y <= 1"])
    result = searched(problem, added=[Failing])
    assert (result.verdict.status, result.verdict.lower) == ("optimal", -1)
    (note,) = result.certificate.notes
    assert note.startswith("One method was given up") and "lower and an upper" not in note


def test_a_heuristics_number_that_is_too_large_costs_nothing():
    class Failing(Heuristic):
        name, priority, relaxations = "failing", 2000, (Spatial,)

        def process(self, node):
            raise OverflowError

    result = searched(KNAPSACK, added=[Failing])
    assert_solved(result)
    assert not result.certificate.notes and result.incumbent.statistics.trees == 1
