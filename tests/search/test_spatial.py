"""Branch and bound on linear relaxations: what each of its devices is there for, and what a run says."""

import itertools
import random
import re
from fractions import Fraction

import pytest
from flint import fmpq
from instances import instance
from searching import Searched, searched, started
from support import load

import certbp
from certbp.api.certifying import conclude
from certbp.api.problem import statement_of
from certbp.kernel.polynomial import Poly
from certbp.search.branching.ranges import RangeBranching
from certbp.search.context import Configuration
from certbp.search.node import by_sign
from certbp.search.registry import registered
from certbp.search.relaxations.spatial import Spatial
from certbp.search.relaxators.products import ProductBound
from certbp.search.relaxators.root_squares import RootSquares
from certbp.search.solve import Search
from certbp.search.tree import Tree
from certbp.supervision.clock import OutOfTime


def stated(variables, objective, *rows, **more):
    return certbp.Problem(variables=[*variables], minimize=objective, subject_to=[*rows], **more)


def one_tree(problem, configuration, **choices):
    incumbent = started(problem, **choices)
    Search(Tree(incumbent, configuration)).solve()
    return Searched(conclude(statement_of(problem), incumbent), incumbent)


def certified(*parts, options=None, **more):
    certificate = certbp.certify(stated(*parts, **more), **options or {})
    assert not any("rejected" in note for note in certificate.notes)
    return certificate


def assert_encloses(verdict, value, gap=1e-6):
    assert verdict.lower - 1e-12 <= value <= verdict.upper + 1e-12
    assert verdict.upper - verdict.lower <= gap * max(1, abs(value))


def test_a_bilinear_objective_on_a_cube_has_its_best_corner():
    draw, names = random.Random(1), [f"x{i}" for i in range(12)]
    weights = {pair: draw.randint(-9, 9) for pair in itertools.combinations(range(len(names)), 2)}
    objective = " + ".join(f"({w})*x{i}*x{j}" for (i, j), w in weights.items())
    corners = itertools.product((0, 1), repeat=len(names))
    least = min(sum(w * x[i] * x[j] for (i, j), w in weights.items()) for x in corners)
    verdict = certified(names, objective, *(f"0 <= {name} <= 1" for name in names)).verdict
    assert (verdict.status, verdict.lower) == ("optimal", least)


def test_three_points_are_spread_in_a_square():
    pairs = itertools.combinations("123", 2)
    apart = [f"(x{i} - x{j})^2 + (y{i} - y{j})^2 >= t" for i, j in pairs]
    names = [f"{axis}{i}" for axis in "xy" for i in "123"]
    certificate = certified([*names, "t"], "-t", *apart, *(f"0 <= {name} <= 1" for name in names))
    assert_encloses(certificate.verdict, -(8 - 4 * 3**0.5))


def test_a_vast_range_outside_any_product_does_not_blunt_the_relaxation():
    rows = ["x*y + 100*s == 250", "y*z + 100*t == 370", "s + t == x + z"]
    ranges = [*(f"0 <= {name} <= 10" for name in "xyz"), *(f"0 <= {name} <= 1e15" for name in "st")]
    verdict = certified("xyzst", "x*y - y*z + x*z", *rows, *ranges, options={"time_limit": 30}).verdict
    assert (verdict.status, verdict.lower) == ("optimal", Fraction(-620, 11))  # at x = 0, y = 10, z = 62/11


def test_a_cone_that_leaves_no_range_to_split_still_gets_an_exact_optimum():
    ball = [{"parameters": ["u", "v"], "ball": {"radius": 1}}]
    follower = {"variables": ["y"], "maximize": "y", "subject_to": ["y <= a"]}
    verdict = certified("ab", "-5*y - 12*b", "u*a + v*b <= 13", follower=follower, uncertainty=ball).verdict
    assert (verdict.status, verdict.lower) == ("optimal", -169)


def test_opposed_players_are_settled_by_the_answer_at_the_optimum():
    follower = {"variables": ["p", "q"], "minimize": "a*p + b*q", "subject_to": ["(p - 2)^2 + (q - 2)^2 <= 2"]}
    verdict = certified("abt", "-t", "t <= a*p + b*q", "a + b == 1", "a >= 0", "b >= 0", follower=follower).verdict
    assert (verdict.status, verdict.lower) == ("optimal", -1)


def test_squares_close_a_curved_follower_once_its_flat_rows_are_decided():
    """The answer is the direction of (a, b), so the least value is that of (r - 2)^2 - sqrt(2)."""
    follower = {"variables": ["p", "q"], "maximize": "a*p + b*q", "subject_to": ["p^2 + q^2 <= 1", "p <= 2"]}
    rows = ["1 <= a <= 2", "1 <= b <= 2"]
    problem = stated("ab", "(a*p + b*q - 2)^2 - p - q", *rows, follower=follower)
    result = one_tree(problem, Configuration(Spatial, "kkt", is_retry=True))
    assert_encloses(result.verdict, -(2**0.5))
    assert result.counts["squares-on-conditions"].bounds


def test_a_follower_on_a_ball_with_five_variables_a_side():

    certificate = certbp.certify(certbp.Problem.from_dict(instance("linear 5 2 2 ball")))
    assert_encloses(certificate.verdict, -103.95976)


def test_a_follower_that_guards_against_the_worst_case():
    follower = {"variables": ["y"], "minimize": "(y - x - u)^2"}
    box = [{"parameters": ["u"], "box": [[0, 4]]}]
    assert_encloses(certified("x", "(x - 4)^2 + y^2", follower=follower, uncertainty=box).verdict, 18)


@pytest.mark.parametrize("row", ["t >= u^2*x", "t >= u*x^2"])
def test_a_bound_on_a_robust_row_that_is_not_linear(row):
    box = [{"parameters": ["u"], "box": [[-1, 1]]}]
    assert certified("xt", "t", row, "1 <= x <= 2", uncertainty=box, options={"bound": 1}).verdict.lower == 1


def test_an_answer_is_split_on_once_though_its_edge_stays_in_the_relaxation():
    follower = {"variables": ["y"], "integer": ["y"], "minimize": "y", "subject_to": ["y >= 2*x - 1", "0 <= y <= 4"]}
    certificate = certified("x", "x - y", "0 <= x <= 5", follower=follower)
    assert certificate.verdict.lower == pytest.approx(-2)
    assert sum("answer" in node for node in certificate.to_dict()["proof"]["nodes"]) <= 5


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_progress_shows_each_bound_on_its_own_side(sense):
    names, sign = [f"x{i}" for i in range(7)], 1 if sense == "minimize" else -1
    objective = " + ".join(f"({sign})*({a}*{b} - {a}^3)" for a, b in itertools.pairwise(names))
    problem = certbp.Problem(variables=names, **{sense: objective}, subject_to=[f"-1 <= {n} <= 2" for n in names])
    seen = []
    verdict = certbp.certify(problem, progress=seen.append).verdict
    assert seen
    assert all(progress.lower - 1e-6 <= verdict.upper and verdict.lower <= progress.upper + 1e-6 for progress in seen)


def test_a_search_that_ends_open_says_what_is_missing_and_what_to_try():
    certificate = certified("xy", "x", "(x^2 - 2)^2 + y^2 <= 0", "0 <= x <= 2", "0 <= y <= 1", options={"gap": 0})
    assert certificate.verdict.status == "bounded"
    assert certificate.verdict.lower <= Fraction(141421357, 10**8)
    assert any("--gap" in note or "--point" in note for note in certificate.notes)


def test_a_node_whose_own_bound_is_worse_than_its_parents_still_ends_the_search_for_exactness():
    """Without squares the optimum is never reached exactly, and deep nodes get no proof at all, as on tiny boxes."""

    class NoProofOnceEnclosed(ProductBound):
        def bound(self, node):
            super().bound(node)
            if node.parent and any(self.context.cutoff.is_enclosed_by(above.proof) for above in node.parent.lineage()):
                node.proof = None
                self.context.clock.work += 0.05

    def stay_small(progress):
        assert progress.closed + progress.open < 200

    problem = stated("xy", "x^3 - 3*x + y^3 - 3*y", "0 <= x <= 3", "0 <= y <= 3")
    exact = ["exact-multipliers", "exact-identity", "last-identity", "root-squares"]
    assert_encloses(searched(problem, added=[NoProofOnceEnclosed], without=exact, progress=stay_small).verdict, -4)


def test_discs_in_a_strip_are_proved_apart_by_intersection_cuts():
    pairs = itertools.combinations("123", 2)
    apart = [f"(x{i} - x{j})^2 + (y{i} - y{j})^2 >= 1" for i, j in pairs]
    names = [f"{axis}{i}" for axis in "xy" for i in "123"]
    rows = ["x1 <= x2", "x2 <= x3", *(f"0 <= x{i} <= 9" for i in "123"), *(f"0 <= y{i} <= 0.5" for i in "123")]
    result = searched(stated(names, "x3", *apart, *rows), without=["root-squares"])
    assert_encloses(result.verdict, 3**0.5)
    assert any(sign.count("_let") == 2 for sign in re.findall(r'"sign": ?"([^"]*)"', result.certificate.text))


def test_a_range_with_one_end_is_not_chased_until_floats_overflow():
    certificate = certbp.certify(load("robust/cone-not-closed"))
    assert certificate.verdict.lower == 0 and not any("given up" in note for note in certificate.notes)


@pytest.mark.parametrize(("known", "processed"), [(-100, 2), (0, 1)])
def test_a_stuck_node_ends_a_tree_that_cannot_beat_the_known_bound(known, processed):
    class Once(RangeBranching):
        def process(self, node):
            return None if node.level else by_sign(node, Poly.variable("x") - Poly.variable("y"), set())

    problem = stated("xy", "x^3 - 3*x + y^3 - 3*y + 4", "0 <= x <= 3", "0 <= y <= 3")
    others = [name for name, plugin in registered().items() if name != Once.name and not plugin.is_required]
    incumbent = started(problem, added=[Once], without=others)
    incumbent.offer_proof("direct", fmpq(known), {})
    Search(Tree(incumbent, Configuration(Spatial))).solve()
    assert incumbent.statistics.nodes == 1 + processed


def test_a_large_convex_quadratic_is_not_split():
    names = [f"x{i}" for i in range(151)]
    objective = "+".join([f"2*{x}^2 - 4*{x}" for x in names] + [f"{x}*{y}" for x, y in itertools.pairwise(names)])
    certificate = certified(names, objective, *(f"0 <= {x} <= 0.5" for x in names), options={"time_limit": 60})
    assert certificate.verdict.status == "optimal" and certificate.verdict.lower == Fraction(-3 * 151, 2) + Fraction(
        150, 4
    )
    assert len(certificate.to_dict()["proof"]["nodes"]) == 1


def test_a_relaxation_that_beats_the_tree_is_proved_though_it_misses_the_optimum():
    """A cut of the 5-cycle has at most 4 edges. Squares of degree 2 give 4.53, and products of ranges give 5."""

    class OneTemplateInALongRun(RootSquares):
        def process(self, node):
            self.context.clock.work += 10
            super().process(node)

        def pursue(self, allowance):
            if not self.climb.spent:
                super().pursue(self.climb.next_effort)

    names = [f"x{i}" for i in range(5)]
    objective = "+".join(f"({x}*{y} - 1)/2" for x, y in itertools.pairwise([*names, "x0"]))
    problem = stated(names, objective, *(f"{x}^2 <= 1" for x in names))
    result = one_tree(problem, Configuration(Spatial), added=[OneTemplateInALongRun], without=["range-branching"])
    assert -4.53 < result.verdict.lower < -4.5


def test_a_stopped_tree_on_half_lines_keeps_its_first_bound_with_no_time_to_tidy_up():
    class Stopping(ProductBound):
        def process(self, node):
            self.context.clock.interrupted = True
            self.context.clock.poll()

        def finish(self, node):
            raise OutOfTime

    rows = ["x*y + z >= 7", "x + 2*y >= 5", "x >= 0", "y >= 0", "z >= 0", "x <= 3*w", "w <= 4"]
    verdict = searched(stated("xyzw", "5*x + 3*y + 2*z", *rows, integer=["x", "z"]), added=[Stopping]).verdict
    assert Fraction(15, 2) <= verdict.lower <= Fraction(41, 2)  # by the linear rows alone, and at x = 2, y = 7/2
