"""The one place that chooses the plugins for a problem.

Plugins that use sums of squares are imported late, since loading scipy takes longer than most linear problems do.
"""

import math
from collections.abc import Iterator
from functools import partial

from ..exact.rationals import exponent
from ..kernel.lifting import lift
from ..kernel.optimality import is_flat
from ..kernel.problem import Model
from ..lp.convex import is_convex_quadratic, is_linear, seems_convex
from ..lp.rlt.columns import expansion_size
from .branching.complementarity import ComplementaritySplit
from .branching.pairs import ExactPairs, PairSplit
from .branching.ranges import IntegerSplit, RangeSplit
from .conflict.learning import LEARNING_SETTLED_COST, ClauseLearning
from .heuristics.bases import BasisSearch
from .heuristics.patterns import PatternSearch
from .incumbent import NO_MULTIPLIERS, Incumbent, Request
from .plugin import Context, Plan, Plugin
from .propagators.optimising import ExtremeValues, ReducedCosts
from .propagators.propagation import Propagation
from .relaxations.convex import ConvexRelaxation
from .relaxations.kkt import has_linear_conditions, kkt_relaxation
from .relaxations.restating import Restating
from .relaxations.spatial import Spatial
from .relaxators.convex import ConvexBound, ExactOptimum
from .relaxators.emptiness import LinearEmptiness, NoMultipliers
from .relaxators.products import ExactMultipliers, ProductBound
from .stall_limit import StallLimit

LARGEST_DENSE_QUADRATIC = 150  # variables; a larger one with no follower is better served by sparse sums of squares
CONVEX_RESERVE = 0.15  # of the search's time: what checking a tree of linear leaves takes, as measured
SPATIAL_RESERVE = 0.35  # likewise, for interval leaves
ENDLESS_EFFORT, BRIEF_ENDLESS_EFFORT = 8.0, 0.3  # predicted seconds for splitting ranges that lack an end
LARGEST_SINGLE_LEVEL = 9  # variables and multipliers
LARGEST_FOR_SQUARES = 11  # variables and curved rows of the follower; identities of degree 4 then take seconds
BRIEF_EFFORT = 1.5  # predicted seconds for such a problem before squares are tried
LARGEST_EXPONENT = 300  # binary, of a coefficient; products of several must still fit in a float
LARGEST_EXPANSION = 200_000  # terms, to move the problem to a box's corner, which each node does
MOST_SPARED_CHORDS, CHORDLESS_VISITS = 8, 150  # a small tree is tried without them, for about a tenth of a second
PAPER_FORMS = ("paper", "unit")
NO_CASES = "The cases form needs a follower whose sets are boxes or polytopes, so it was not used."
NO_SLATER = (
    "No Slater point was found for the follower, so its optimal answers may have no multipliers and the unit form "
    "would be unsound. The multipliers were put on the sphere instead, which is always sound but may give a weak bound."
)


def plans(incumbent: Incumbent) -> Iterator[Plan]:
    """Each is made only once the tree before it has been grown, and so can depend on what that found."""
    model, request = incumbent.model, incumbent.request
    has_curved_follower = not all(row.polyhedral for row in model.follower_rows)
    needs_first_order = not model.has_linear_follower or not all(row.is_affine for row in model.leader_rows)
    asks_for_squares = _fixes_degree_or_kappa(request) or request.solver is not None
    if (plan := _linear_conditions(incumbent)) is not None:
        yield plan
    elif needs_first_order or (request.form == "kkt" and model.follower_variables):
        yield from _first_order_then_squares(incumbent)
    elif has_curved_follower:
        yield from _by_one_identity_then_first_order(incumbent)
    elif model.follower_variables and request.form in PAPER_FORMS:
        yield from _one_identity(incumbent, str(request.form))
    elif _is_convex_over_linear_rows(model) and not _fixes_degree_or_kappa(request):
        yield from _convex_then_with_chords(incumbent)
    elif _is_large_and_seems_convex(model):
        yield _squares(incumbent)
    elif _suits_linear_relaxations(model) and (model.integers or not asks_for_squares):
        yield from _by_ranges_then_squares(incumbent)
    else:
        yield _squares(incumbent)


def _fixes_degree_or_kappa(request: Request) -> bool:
    """Both are about sum-of-squares identities, so the user wants those."""
    return request.kappa is not None or request.degree is not None


def _by_one_identity_then_first_order(incumbent: Incumbent) -> Iterator[Plan]:
    """A linear follower on balls or spectrahedra. The paper's identity is the shorter proof, where it is in reach."""
    is_choice_free = incumbent.request.form is None and not _fixes_degree_or_kappa(incumbent.request)
    if not is_choice_free or _is_small_single_level(incumbent.model):
        yield from _curved(incumbent)
    if is_choice_free and not incumbent.settled:
        yield _first_order(incumbent)


def _is_convex_over_linear_rows(model: Model) -> bool:
    is_large = not model.follower_variables and len(model.variables) > LARGEST_DENSE_QUADRATIC
    if model.integers or model.given or model.objective.degree > (1 if is_large else 2):
        return False
    return all(map(is_linear, lift(model.leader_rows))) and is_convex_quadratic(model.objective)


def _is_large_and_seems_convex(model: Model) -> bool:
    """Such a quadratic over linear rows needs one small identity, where splitting its ranges would never end."""
    is_plain = not (model.integers or model.given or model.follower_variables)
    is_large = len(model.variables) > LARGEST_DENSE_QUADRATIC
    return is_plain and is_large and seems_convex(model.objective) and all(map(is_linear, lift(model.leader_rows)))


def _is_small_single_level(model: Model) -> bool:
    """Whether one semidefinite program over the variables and the multipliers is cheap."""
    multipliers = sum(1 + len(row.parts()[1]) for row in model.follower_rows)
    return not model.integers and len(model.variables) + multipliers <= LARGEST_SINGLE_LEVEL


def _suits_linear_relaxations(model: Model) -> bool:
    polys = [model.objective, *(row.poly for row in model.rows.values())]
    fits_floats = all(abs(exponent(c)) < LARGEST_EXPONENT for poly in polys for c in poly.terms.values())
    has_matrices = any(region.kind == "psd" for region in model.sets)
    is_constrained = bool(model.rows) or bool(model.integers)
    return is_constrained and fits_floats and not has_matrices and expansion_size(polys) <= LARGEST_EXPANSION


def _by_ranges_then_squares(incumbent: Incumbent) -> Iterator[Plan]:
    """Squares serve where ranges have no ends. A spatial tree tries them itself only for a problem with no follower."""
    endless_effort = ENDLESS_EFFORT if math.isinf(incumbent.clock.limit) else math.inf
    has_follower = bool(incumbent.model.follower_variables)
    yield _spatial(incumbent, BRIEF_ENDLESS_EFFORT if has_follower else endless_effort)
    if not (incumbent.settled or incumbent.was_stopped):
        yield _squares(incumbent)
    if has_follower and not (incumbent.settled or incumbent.was_stopped):
        yield _spatial(incumbent, endless_effort)


def _spatial(incumbent: Incumbent, endless_effort: float) -> Plan:
    """Branch and bound on linear relaxations."""
    from .heuristics.easy import EasyPoint
    from .heuristics.escapes import Escapes
    from .heuristics.fixed import FixedPoint
    from .heuristics.local import LocalPoints
    from .relaxators.exactness import Enclosure, Exactness, LastResort
    from .relaxators.root_squares import RootSquares

    context = Context(incumbent).with_chords()
    restating = Restating(context)
    spatial = Spatial(context, restating)
    is_plain = not context.model.integers and not context.model.follower_variables
    root_squares = RootSquares(context) if is_plain else None
    exactness = Exactness(spatial, root_squares)
    plugins = [
        EasyPoint(context),
        restating,
        NoMultipliers(context),
        Propagation(spatial),
        ProductBound(spatial),
        Enclosure(exactness),
        StallLimit(spatial, endless_effort),
        Escapes(context, spatial.may_be_unbounded),
        LocalPoints(context, spatial.relaxed_point),
        ExactMultipliers(spatial),
        root_squares,
        ComplementaritySplit(context, spatial.slacks),
        exactness,
        ReducedCosts(spatial),
        ExtremeValues(spatial),
        IntegerSplit(spatial),
        FixedPoint(spatial),
        RangeSplit(spatial),
        LastResort(exactness),
    ]
    plan = Plan(
        context, [plugin for plugin in plugins if plugin is not None], extra=restating.extra, reserve=SPATIAL_RESERVE
    )
    return plan._replace(rebuild=partial(_spatial, endless_effort=endless_effort), fixtures=spatial.fixtures)


def _first_order_then_squares(incumbent: Incumbent) -> Iterator[Plan]:
    """Most small problems are settled by a few linear programs. The rest start again, with squares near the root."""
    model = incumbent.model
    continuous = set(model.follower_variables)
    curved_rows = sum(not is_flat(row, continuous) for row in model.follower_rows)
    is_small = len(model.variables) + curved_rows <= LARGEST_FOR_SQUARES
    is_polyhedral = all(row.polyhedral and row.is_affine for row in model.rows.values())
    if not (is_small and continuous and is_polyhedral) or model.integers:
        yield _first_order(incumbent)
        return
    yield _first_order(incumbent, effort=BRIEF_EFFORT)
    if not (incumbent.settled or incumbent.was_stopped):
        yield _first_order(incumbent, with_squares=True)


def _first_order(incumbent: Incumbent, effort: float = math.inf, with_squares: bool = False) -> Plan:
    """Any follower and any rows: branch and bound on the first-order conditions, and on other answers."""
    from .branching.answers import AnswerSplit, DegenerateAnswerSplit, Pool
    from .branching.relaxed_pairs import RelaxedPairSplit
    from .heuristics.bilevel import BilevelPoints
    from .heuristics.fixed import FixedPoint
    from .lower_level.responses import responses_for
    from .relaxators.conditions import SquaresOnConditions
    from .relaxators.exactness import Enclosure, Exactness, LastResort
    from .separators.scenarios import ScenarioCuts

    model = incumbent.model
    has_continuous_answer = not model.integers.issuperset(model.follower_variables)
    form = "kkt" if has_continuous_answer else "cases"
    context = Context(incumbent, form=form).with_chords()
    restating = Restating(context)
    spatial = Spatial(context, restating)
    exactness = Exactness(spatial, None)
    has_linear_program = model.has_linear_follower and all(row.polyhedral for row in model.follower_rows)
    pool = None if has_linear_program else Pool(spatial, responses_for(incumbent))  # its conditions are enough
    answer_split = DegenerateAnswerSplit if model.has_linear_follower else AnswerSplit
    plugins: list[Plugin | None] = [
        restating,
        Propagation(spatial),
        ProductBound(spatial),
        Enclosure(exactness),
        StallLimit(spatial, ENDLESS_EFFORT if math.isinf(incumbent.clock.limit) else math.inf, effort),
        BilevelPoints(context, spatial.inner_point if pool and model.integers else spatial.relaxed_point),
        SquaresOnConditions(context) if with_squares else None,
        ExactMultipliers(spatial),
        ScenarioCuts(spatial),
        None if pool is None else answer_split(spatial, pool, asks_follower=not model.integers),
        RelaxedPairSplit(spatial),
        exactness,
        ReducedCosts(spatial),
        ExtremeValues(spatial),
        IntegerSplit(spatial),
        answer_split(spatial, pool, asks_follower=True) if pool and model.integers else None,
        FixedPoint(spatial),
        RangeSplit(spatial),
        LastResort(exactness),
    ]
    extra = restating.extra | {"scenarios": context.listed_scenarios}
    plan = Plan(context, [plugin for plugin in plugins if plugin is not None], form, extra, SPATIAL_RESERVE)
    return plan._replace(rebuild=partial(_first_order, with_squares=with_squares), fixtures=spatial.fixtures)


def _convex_then_with_chords(incumbent: Incumbent) -> Iterator[Plan]:
    """Chords make a tree far smaller. But a proof without them is of format version 1, which older checkers read."""
    chorded = Context(incumbent, exact=True).with_chords()
    if 0 < len(chorded.chords) <= MOST_SPARED_CHORDS:
        plain = _convex(Context(incumbent, exact=True))._replace(rebuild=None)
        plain.context.most_visits = CHORDLESS_VISITS
        yield plain
    if not chorded.cutoff.is_over:
        yield _convex(chorded)


def _convex_with_chords(incumbent: Incumbent) -> Plan:
    return _convex(Context(incumbent, exact=True).with_chords())


def _convex(context: Context) -> Plan:
    """A linear or convex quadratic objective over linear rows. This always ends in an exact proof."""
    relaxation = ConvexRelaxation(context)
    points = BasisSearch(context, relaxation)

    def examination(settled_cost: float) -> list[Plugin]:
        split = ComplementaritySplit(context, relaxation.slacks, settled_cost)
        return [points, split, ConvexBound(relaxation), ExactOptimum(context, relaxation)]

    learning = ClauseLearning(context, examination(LEARNING_SETTLED_COST), relaxation.slacks)
    return Plan(context, [learning, *examination(0.0)], reserve=CONVEX_RESERVE, rebuild=_convex_with_chords)


def _linear_conditions(incumbent: Incumbent) -> Plan | None:
    """A convex follower whose optimality conditions are linear but for complementarity, under a convex leader."""
    model, request = incumbent.model, incumbent.request
    asks_for_squares = request.form in PAPER_FORMS or _fixes_degree_or_kappa(request)
    if asks_for_squares or not has_linear_conditions(model):
        return None
    suits_cases = request.form == "cases" or (request.form is None and is_convex_quadratic(model.objective))
    if model.has_linear_follower and suits_cases:  # which needs no multipliers
        return None
    context = Context(incumbent, exact=True, form="kkt").with_chords()
    if (relaxation := kkt_relaxation(context)) is None:
        return None
    plugins = [PatternSearch(relaxation), PairSplit(relaxation), ConvexBound(relaxation), ExactPairs(relaxation)]
    learning = ClauseLearning(context, plugins, relaxation.slacks)
    return Plan(context, [learning, *plugins], "kkt", reserve=CONVEX_RESERVE, rebuild=_linear_conditions)


def _squares(incumbent: Incumbent, points_only: bool = False) -> Plan:
    """Any polynomials. Descents steer, so that no semidefinite program is solved for a bound that is false."""
    from .branching.complementarity import RemainingComplementarity
    from .branching.halving import Halving
    from .heuristics.easy import EasyPoint
    from .heuristics.escapes import Escapes
    from .heuristics.minimisers import Descents
    from .heuristics.rays import Rays
    from .relaxations.provers import NodeProvers
    from .relaxators.squares import BoundAtOnce, RootBound, SumsOfSquares
    from .separators.root_scenarios import cut_unliftable_rows

    context = Context(incumbent)
    provers = NodeProvers(context)
    scenarios = cut_unliftable_rows(context, provers.settings)
    closers = [NoMultipliers(context), LinearEmptiness(context)]
    descents = Descents(context, provers)
    seekers = [descents, ComplementaritySplit(context, provers.slacks)]
    rays = [] if scenarios else [Rays(context, provers), Escapes(context, descents.run_off)]
    if points_only:
        return Plan(context, [*closers, *seekers, *rays], form=None)
    first = [EasyPoint(context), BoundAtOnce(context, provers), RootBound(context, provers)]
    splits = [RemainingComplementarity(context, provers.slacks), Halving(context, provers)]
    return Plan(context, [*first, *closers, *seekers, *rays, SumsOfSquares(context, provers), *splits], extra=scenarios)


def _one_identity(incumbent: Incumbent, form: str) -> Iterator[Plan]:
    """The paper's identity for a linear follower. Splitting finds the best point more surely than descent does."""
    from .relaxators.single_level import SingleLevelBound, single_level_prover

    if _is_convex_over_linear_rows(incumbent.model):
        yield _convex_with_chords(incumbent)._replace(form=None)
    else:
        yield _squares(incumbent, points_only=True)
    if not incumbent.settled:
        context = Context(incumbent)
        yield Plan(context, [SingleLevelBound(context, single_level_prover(incumbent, form), form)], form)


def _curved(incumbent: Incumbent) -> Iterator[Plan]:
    """A follower with balls or spectrahedra: the single-level problem (M) of Remark 5.3."""
    from .heuristics.bilevel import BilevelPoints
    from .heuristics.confined import ConfinedPoint, EasyAnswer
    from .relaxators.single_level import SingleLevelBound, single_level_provers
    from .relaxators.slater import slater_witness

    context = Context(incumbent)
    yield Plan(context, [EasyAnswer(context), BilevelPoints(context, lambda _: None)], form=None)
    if incumbent.request.form == "cases":
        incumbent.note(NO_CASES)
    slater = None if incumbent.request.form == "paper" else slater_witness(incumbent)
    if slater is None and incumbent.request.form != "paper":
        incumbent.note(NO_SLATER)
    form, witness = ("paper", {}) if slater is None else ("unit", {"slater": slater})
    for prover, scenarios in single_level_provers(incumbent, form):
        context = Context(incumbent)
        points = ConfinedPoint(context, prover)
        yield Plan(context, [points, SingleLevelBound(context, prover, form)], form, witness | scenarios)
        if not incumbent.settled:  # the relaxations may have shown a better minimiser
            yield Plan(Context(incumbent), [points], form=None)
        if incumbent.settled:
            return
    if incumbent.point is None:
        incumbent.note(NO_MULTIPLIERS)
