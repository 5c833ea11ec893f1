"""The trees that a search may grow, in the order in which it tries them until the request is settled.

Each function gives the configurations of its trees if it applies to the problem, and else none. It is called only once
the trees before it have been grown. Relaxations that need scipy are imported late, since loading that takes longer than
most linear problems take to solve.
"""

import math
from collections.abc import Iterator

from ..exact.rationals import exponent
from ..kernel.lifting import lift
from ..kernel.optimality import is_flat
from ..kernel.problem import Model
from ..lp.convex import is_convex_quadratic, is_linear
from ..robust.equations import flattened
from .context import Configuration, is_explicit
from .incumbent import NO_MULTIPLIERS, Incumbent, Request
from .relaxations.convex import ConvexRelaxation
from .relaxations.kkt import KktRelaxation, has_linear_conditions

ENDLESS_EFFORT, BRIEF_ENDLESS_EFFORT = 8.0, 0.3  # predicted seconds for splitting ranges that lack an end
LARGEST_SINGLE_LEVEL = 9  # variables and multipliers
LARGEST_FOR_SQUARES = 11  # variables and curved rows of the follower; identities of degree 4 then take seconds
BRIEF_EFFORT = 1.5  # predicted seconds for such a problem before squares are tried
LARGEST_EXPONENT = 300  # binary, of a coefficient; products of several must still fit in a float
LARGEST_EXPANSION = 200_000  # terms, to move the problem to a box's corner, which each node does
PAPER_FORMS = ("paper", "unit")
NO_CASES = "The cases form needs a follower whose sets are boxes or polytopes, so it was not used."
NO_SLATER = (
    "No Slater point was found for the follower, so its optimal answers may have no multipliers and the unit form "
    "would be unsound. The multipliers were put on the sphere instead, which is always sound but may give a weak bound."
)


def linear_conditions(incumbent: Incumbent) -> Iterator[Configuration]:
    """A convex follower whose optimality conditions are linear but for complementarity, under a convex leader."""
    model, request = incumbent.model, incumbent.request
    if request.form in PAPER_FORMS or _fixes_degree_or_kappa(request) or not has_linear_conditions(model):
        return
    suits_cases = request.form == "cases" or (request.form is None and is_convex_quadratic(model.objective))
    if not (model.has_linear_follower and suits_cases):  # which needs no multipliers
        yield Configuration(KktRelaxation, "kkt", is_last=True)


def convex(incumbent: Incumbent) -> Iterator[Configuration]:
    """A linear or convex quadratic objective over linear rows. This always ends in an exact proof."""
    is_wanted = _suits_clauses(incumbent) and not _fixes_degree_or_kappa(incumbent.request)
    if is_wanted and _is_convex_over_linear_rows(incumbent):
        yield Configuration(ConvexRelaxation)


def paper_identity(incumbent: Incumbent) -> Iterator[Configuration]:
    """The paper's identity for a linear follower, where that form is asked for."""
    model, form = incumbent.model, incumbent.request.form
    if not (model.follower_variables and form in PAPER_FORMS and is_explicit(model)):
        return
    from .relaxations.provers import NodeProvers
    from .relaxations.single_level import SingleLevel, single_level_prover

    # Branching finds the best point more surely than descent does.
    yield Configuration(ConvexRelaxation if _is_convex_over_linear_rows(incumbent) else NodeProvers, form=None)
    yield Configuration(SingleLevel, form, (single_level_prover(incumbent, form),))


def curved_identity(incumbent: Incumbent) -> Iterator[Configuration]:
    """A linear follower on balls or spectrahedra: one identity for the single-level problem (M) of Remark 5.3.

    It is the shorter proof, where it is in reach.
    """
    model, request = incumbent.model, incumbent.request
    if not _has_curved_linear_follower(model) or request.form == "kkt":
        return
    if _leaves_the_choice(request) and not _is_small_single_level(model):
        return
    from .relaxations.single_level import SingleLevel, single_level_provers
    from .relaxators.slater import slater_witness

    yield Configuration(form=None)
    if request.form == "cases":
        incumbent.note(NO_CASES)
    slater = None if request.form == "paper" else slater_witness(incumbent)
    if slater is None and request.form != "paper":
        incumbent.note(NO_SLATER)
    form, witness = ("paper", {}) if slater is None else ("unit", {"slater": slater})
    for prover, scenarios in single_level_provers(incumbent, form):
        yield Configuration(SingleLevel, form, (prover, witness | scenarios))
        yield Configuration(SingleLevel, None, (prover,))  # the relaxations may have shown a better minimiser
    if incumbent.point is None:
        incumbent.note(NO_MULTIPLIERS)


def first_order(incumbent: Incumbent) -> Iterator[Configuration]:
    """Any follower and any rows: spatial branch and bound on first-order conditions, scenarios and other answers."""
    model, request = incumbent.model, incumbent.request
    is_asked_for = request.form == "kkt" and bool(model.follower_variables)
    is_left_to_identity = _has_curved_linear_follower(model) and not _leaves_the_choice(request)
    if not is_asked_for and (is_explicit(model) or is_left_to_identity):
        return
    from .relaxations.spatial import Spatial

    form = "cases" if model.integers.issuperset(model.follower_variables) else "kkt"
    configuration = Configuration(Spatial, form, endless_effort=_endless_effort(incumbent))
    if _is_small_for_squares(model):  # a few linear programs settle most of these
        yield configuration._replace(effort=BRIEF_EFFORT)
        configuration = configuration._replace(is_retry=True)
    yield configuration


def spatial(incumbent: Incumbent) -> Iterator[Configuration]:
    """Any polynomials or integers, with at most a linear follower: branch and bound on linear relaxations."""
    if _suits_spatial(incumbent):
        from .relaxations.spatial import Spatial

        # Squares serve where ranges have no ends. With a follower, they come only in a tree of their own.
        is_brief = bool(incumbent.model.follower_variables)
        yield Configuration(Spatial, endless_effort=BRIEF_ENDLESS_EFFORT if is_brief else _endless_effort(incumbent))


def squares(incumbent: Incumbent) -> Iterator[Configuration]:
    """The same problems, by sums of squares. Descents steer, so that no program is solved for a false bound."""
    if _suits_clauses(incumbent):
        from .relaxations.provers import NodeProvers

        yield Configuration(NodeProvers)


def spatial_again(incumbent: Incumbent) -> Iterator[Configuration]:
    """With full effort, where the first was brief."""
    if incumbent.model.follower_variables:
        for configuration in spatial(incumbent):
            yield configuration._replace(endless_effort=_endless_effort(incumbent))


IN_ORDER = (linear_conditions, convex, paper_identity, curved_identity, first_order, spatial, squares, spatial_again)


def _fixes_degree_or_kappa(request: Request) -> bool:
    """Both are about sum-of-squares identities, so the user wants those."""
    return request.kappa is not None or request.degree is not None


def _leaves_the_choice(request: Request) -> bool:
    return request.form is None and not _fixes_degree_or_kappa(request)


def _endless_effort(incumbent: Incumbent) -> float:
    """Splitting a range that lacks an end may go on for ever, which only a time limit allows."""
    return ENDLESS_EFFORT if math.isinf(incumbent.clock.limit) else math.inf


def _suits_clauses(incumbent: Incumbent) -> bool:
    """Whether the problem is explicit, and no form with the follower's multipliers is asked for."""
    model, form = incumbent.model, incumbent.request.form
    return is_explicit(model) and not (model.follower_variables and form in (*PAPER_FORMS, "kkt"))


def _suits_spatial(incumbent: Incumbent) -> bool:
    from ..lp.rlt.columns import expansion_size

    model, request = incumbent.model, incumbent.request
    asks_for_squares = _fixes_degree_or_kappa(request) or request.solver is not None
    if not _suits_clauses(incumbent) or (asks_for_squares and not model.integers):
        return False
    polys = [model.objective, *(row.poly for row in model.rows.values())]
    fits_floats = all(abs(exponent(c)) < LARGEST_EXPONENT for poly in polys for c in poly.terms.values())
    has_matrices = any(region.kind == "psd" for region in model.sets)
    is_constrained = bool(model.rows) or bool(model.integers)
    return is_constrained and fits_floats and not has_matrices and expansion_size(polys) <= LARGEST_EXPANSION


def _has_curved_linear_follower(model: Model) -> bool:
    is_curved = not all(row.polyhedral for row in model.follower_rows)
    return is_curved and model.has_linear_follower and all(row.is_affine for row in model.leader_rows)


def _is_small_for_squares(model: Model) -> bool:
    continuous = set(model.follower_variables)
    curved_rows = sum(not is_flat(row, continuous) for row in model.follower_rows)
    is_small = len(model.variables) + curved_rows <= LARGEST_FOR_SQUARES
    is_polyhedral = all(row.polyhedral and row.is_affine for row in model.rows.values())
    return is_small and is_polyhedral and bool(continuous) and not model.integers


def _is_convex_over_linear_rows(incumbent: Incumbent) -> bool:
    model = incumbent.model
    if model.integers or model.given or model.objective.degree > 2:
        return False
    rows = flattened(model.leader_rows, lift(model.leader_rows), incumbent.members).generators
    return all(map(is_linear, rows)) and is_convex_quadratic(model.objective)


def _is_small_single_level(model: Model) -> bool:
    """Whether one semidefinite program over the variables and the multipliers is cheap."""
    multipliers = sum(1 + len(row.parts()[1]) for row in model.follower_rows)
    return not model.integers and len(model.variables) + multipliers <= LARGEST_SINGLE_LEVEL
