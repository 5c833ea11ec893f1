"""What the plugins of spatial branch and bound share: each node's box and its linear relaxation."""

import math
from collections.abc import Hashable, Mapping
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ...exact.rationals import to_float
from ...exact.systems import System, typical_sizes
from ...kernel.facts import lattice_step
from ...kernel.lifting import Generator, variables_of
from ...kernel.polynomial import ZERO, Monomial, Poly
from ...kernel.problem import Model
from ...lp.masks import members_of
from ...lp.rlt.boxes import Box, is_range
from ...lp.rlt.columns import Expansions
from ...lp.rlt.cuts import Cut, as_cut
from ...lp.rlt.program import Program, Relaxed, Start
from ...lp.rlt.program import Relaxation as Rlt
from ...lp.rlt.safe_bound import Sum
from ...nlp.floating import FloatPolys
from ...proof.lemmas import Bound, Lemma, ProofNode, Traced
from ..context import Context, Relaxation
from ..cut_pool import CutPool
from ..node import Node
from ..pseudo_costs import Move, PseudoCosts
from .intersection_cuts import intersection_cut_nodes, with_labels
from .restating import Restatement

LARGEST_SIZE_EXPONENT = 30  # of the scale of a variable that lacks an end
BYTES_PER_WEIGHT, BYTES_PER_CUT = 25, 200  # in a certificate
MOST_SPARE_COLUMNS = 40  # for answers that move with x
NUDGE = 1e-5  # relative: how far x moves into the inside of a strict inequality, for the follower to answer
TIGHT_SLACK = 1e-7  # of a follower's row, relative to its terms


class Solved(NamedTuple):
    """A node's linear program at its optimum."""

    point: np.ndarray  # a value for each column
    strains: np.ndarray  # how much the bound leans on each column
    bounding: Sum  # of the multipliers: the goal at `level`, and the rows
    level: fmpq

    @property
    def value(self) -> float:
        return to_float(self.level) - self.bounding.top


class Seen(NamedTuple):
    """A polynomial at a relaxation's solution."""

    relaxed: float  # with the columns' values in place of the products
    true: float
    size: float  # of its terms


class LastAnswer(NamedTuple):
    """The latest split on an answer of the follower, on the way to a node."""

    before: float = -math.inf  # the bound then
    failures: int = 0  # how many in a row, up to that one, hardly raised the bound
    splits_since: int = 0
    tried: frozenset[Hashable] = frozenset()  # that answer and the earlier ones, which can add nothing more


class State:
    """Of one open node."""

    __slots__ = (
        "best_above",
        "blind_splits",
        "box",
        "cuts",
        "is_precise",
        "is_top",
        "last_answer",
        "move",
        "pool_size",
        "solved",
        "start",
        "tightenings",
    )

    def __init__(self, box: Box, start: Start) -> None:
        self.box, self.start = box, start
        self.solved: Solved | None = None
        self.best_above: Lemma | None = None  # the best proof of a node that this one is a part of
        self.cuts: tuple[Cut, ...] = ()  # generators in force that the relaxation does not have from the start
        self.pool_size = 0  # how many cuts of the pool are among them
        self.last_answer = LastAnswer()
        self.is_precise = False  # whether floats have proved too coarse for the coefficients on this box
        self.is_top = True  # whether nothing but facts lies between it and the root
        self.tightenings = 0  # the rounds of facts since the last real split
        self.blind_splits = 0  # the splits since a program last had an optimum
        self.move: Move | None = None  # the integer split that made it, until its effect has been recorded

    def child(self, box: Box, is_only_child: bool) -> "State":
        state = State(box, self.start)
        state.is_precise, state.pool_size = self.is_precise, self.pool_size
        state.blind_splits = 0 if self.solved else self.blind_splits + (not is_only_child)
        state.last_answer = self.last_answer._replace(splits_since=self.last_answer.splits_since + (not is_only_child))
        state.is_top = self.is_top and is_only_child
        if is_only_child:
            state.tightenings, state.move = self.tightenings + 1, self.move
        return state


def exact_work(floating: Sum) -> float:
    """Predicted seconds for an exact correction."""
    return 1e-3 + 1e-4 * len(floating.masses)


def _spare_monomials(model: Model) -> list[Monomial]:
    """Those of the cuts to come: each row at a scenario, and the follower's polynomials at an answer affine in x."""
    variables, xs = set(model.variables), sorted(model.leader_variables)
    polys = [row.poly for row in model.rows.values() if row.sets]
    if model.has_linear_follower:
        return [tuple(name for name in m if name in variables) for poly in polys for m in poly.terms]
    own = [model.follower_cost, *(row.poly for row in model.follower_rows)]
    spare = [tuple(name for name in m if name in variables) for poly in (*polys, *own) for m in poly.terms]
    degree = max(map(len, spare), default=0)
    is_coupled = any(row.poly.degree == 1 and row.poly.variables.intersection(xs) for row in model.follower_rows)
    if is_coupled and math.comb(len(xs) + degree, degree) <= MOST_SPARE_COLUMNS:
        spare += combinations_with_replacement(xs, degree)
    return spare


class Spatial(Relaxation):
    """For each node: a box, and a linear program from products of its ranges and the rows."""

    uses_chords = can_be_shared = True
    reserve = 0.35  # what checking a tree of interval leaves takes, as measured

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        model, restating = context.model, context.shared(Restatement)
        scalars, self.objective, self.restating = restating.rows, restating.objective, restating
        self.variables = list(dict.fromkeys([*model.variables, *sorted(variables_of([*scalars, *restating.matrices]))]))
        self.rows = [g for g in scalars if not is_range(g) and g.poly]
        system = (self.objective, restating.goal_names, self.rows, restating.matrices, self.variables, model.integers)
        self.rlt = Rlt(Relaxed(*system, spare=_spare_monomials(model), tight=restating.follower_polys))
        self.columns = self.rlt.columns
        self.cut_pool = CutPool(self.columns)
        self.ellipsoids = self.rlt.products.ellipsoids
        self.is_integer = np.array([name in model.integers for name in self.variables], dtype=bool)
        self.is_curved = np.zeros(len(self.variables), dtype=bool)  # whether it occurs in a product
        self.is_curved[[i for monomial in self.columns.monomials if len(monomial) > 1 for i in monomial]] = True
        self.needs_tight_range = self.is_curved | self.is_integer
        self.needs_tight_range[self.ellipsoids.linear.variables] = True
        sizes = typical_sizes(System(self.objective, tuple(scalars)))
        exponents = np.clip([round(sizes.get(v, 0)) for v in self.variables], 0, LARGEST_SIZE_EXPONENT)
        self.root_box = Box(self.variables, np.exp2(exponents).tolist()).tightened(scalars)
        self.integer_costs = PseudoCosts(len(self.variables))
        context.cutoff.needs_point = True  # a closed node is not opened again, so the cutoff must not be too low
        self.proof_bytes = 0  # roughly, of all the leaves so far
        self._numbers = {g.name: k for k, g in enumerate(self.rows, 1)}
        self._equations = np.array([False, *(g.is_equality for g in self.rows), False])
        is_on_lattice = model.objective.degree > 0 and model.objective.variables <= model.integers
        self._lattice = lattice_step(model.objective) if is_on_lattice else None
        self._level: tuple[fmpq | None, fmpq] = None, ZERO

    @property
    def shared_state(self) -> list[object]:
        """What a `State` refers to, and each worker has its own of."""
        return [self, self.columns, self.rlt.products, *self.rlt.tangents.layouts]

    def state(self, node: Node) -> State:
        """A node's parent must still be open when this is first asked."""
        if self not in node.cache:
            if node.parent is None:
                node.cache[self] = State(self.root_box, self.rlt.first_start())
            else:
                above = self.state(node.parent)
                newly_tight = members_of(node.tight & ~node.parent.tight)
                multipliers = self.context.multipliers
                newly_zero = (
                    multipliers[i].as_equation() for i in members_of(node.zero & ~node.parent.zero) if multipliers
                )
                box = above.box.tightened([*node.assumptions, *map(self._as_tight, newly_tight), *newly_zero])
                is_only_child = node.parent.branching is not None and len(node.parent.branching.children) == 1
                node.cache[self] = state = above.child(box, is_only_child)
                own = node.parent.proof
                is_better = own is not None and not (above.best_above and above.best_above.proves(own.bound))
                state.best_above = own if is_better else above.best_above
                cuts = (as_cut(g, self.columns) for g in node.assumptions if not is_range(g))
                state.cuts = (*above.cuts, *filter(None, cuts))
        return node.cache[self]

    def _as_tight(self, row: int) -> Generator:
        return self.context.follower_rows[row].as_equation()

    def are_equations(self, node: Node) -> np.ndarray:
        result = self._equations.copy()
        names = (self.context.follower_rows[i].name for i in members_of(node.tight))
        result[[self._numbers[name] for name in names if name in self._numbers]] = True
        return result

    def program(self, node: Node) -> Program:
        state, clock = self.state(node), self.context.clock
        state.cuts += self.cut_pool.since(state.pool_size)
        state.pool_size, are_equations = len(self.cut_pool), self.are_equations(node)
        return Program(self.rlt, state.box, are_equations, state.start, self.level, clock, state.cuts, state.is_precise)

    def catch_up(self, state: State) -> None:
        """The state comes from another worker, which has another cut pool."""
        state.cuts += self.cut_pool.missing_from(state.cuts)
        state.pool_size = len(self.cut_pool)

    @property
    def level(self) -> fmpq:
        """The highest value of the objective that would break the target. Without a target it is just 0."""
        target = self.context.cutoff.target
        if target is not None and target is not self._level[0]:
            self._level = target, self.level_for(target)
        return self._level[1]

    def level_for(self, bound: fmpq) -> fmpq:
        if self._lattice is None:
            return bound
        return self.raised(bound) - self._lattice

    def goal(self, level: fmpq) -> Poly:
        return -self.objective + level

    def raised(self, bound: fmpq) -> fmpq:
        """To the next value that the objective can take, if all its variables are integers."""
        if self._lattice is None:
            return bound
        constant = self.context.model.objective.constant
        return constant + self._lattice * ((bound - constant) / self._lattice).ceil()

    def may_be_unbounded(self, node: Node) -> bool:
        """Whether the relaxation gives no bound, or the problem's own variables lack ends even after a split."""
        state = self.state(node)
        return state.solved is None or not (state.is_top or state.box.is_bounded.all())

    def only_point(self, node: Node) -> dict[str, fmpq] | None:
        """The values of the declared variables, if the node fixes them all."""
        box, declared = self.state(node).box, self.context.model.declared
        if box.scales[[box.index[name] for name in declared]].any():
            return None
        return {name: box.anchor(box.index[name]) for name in declared}

    def with_definitions(self, values: Mapping[str, fmpq]) -> dict[str, fmpq]:
        """Those of the values that belong to a column, and the defined variables that they determine."""
        known = {name: value for name, value in values.items() if name in self.columns.numbers}
        for g in self.context.definitions:
            rest = g.poly.substitute(known)
            if rest.variables == {f"_{g.name}"}:
                known[f"_{g.name}"] = -rest.constant
        return known

    def lemma(self, node: Node, bound: Bound, leaf: ProofNode, floating: Sum) -> Lemma:
        """For the node itself. It opens with a split on each intersection cut that the sum uses."""
        labels = {k: f"case{depth}" for depth, k in enumerate(floating.terms.intersection_cuts, node.depth + 1)}
        splits = [part for k, label in labels.items() for part in intersection_cut_nodes(floating.terms, k, label)]
        self.count_bytes(floating, len(labels))
        return Traced(bound, [*splits, with_labels(leaf, labels)], node.tight, floating.terms.ends)

    def count_bytes(self, floating: Sum, new_cuts: int) -> None:
        self.proof_bytes += BYTES_PER_WEIGHT * (1 + len(floating.masses)) + BYTES_PER_CUT * new_cuts

    def values(self, node: Node) -> np.ndarray | None:
        """Of the variables, at the relaxation's solution."""
        state = self.state(node)
        if state.solved is None:
            return None
        return state.box.anchors + state.box.scales * state.solved.point[1 : len(self.variables) + 1]

    def relaxed_point(self, node: Node) -> dict[str, float] | None:
        values = self.values(node)
        return None if values is None else dict(zip(self.variables, values.tolist(), strict=True))

    def inner_point(self, node: Node) -> dict[str, float] | None:
        """The relaxation's point, with x moved off the edge where an earlier answer is only just no longer open."""
        values, leader = self.values(node), {*self.context.model.leader_variables}
        strict = [g.poly for g in node.assumed if g.is_strict and g.poly.variables <= leader]
        if values is None or not strict:
            return self.relaxed_point(node)
        polys = FloatPolys(strict, self.variables)
        slopes = polys.jacobian(values)[np.abs(polys.values(values)) <= NUDGE * (polys.magnitudes(values) + 1e-3)]
        step = (slopes / (np.abs(slopes).max(axis=1, keepdims=True) + 1e-300)).sum(axis=0) * ~self.is_integer
        return dict(zip(self.variables, (values + NUDGE * step * (1 + np.abs(values))).tolist(), strict=True))

    def relaxed_value(self, node: Node, poly: Poly) -> Seen:
        """The node must have a solution, and the polynomial columns."""
        state, expansion = self.state(node), Expansions(self.columns, [poly])
        if state.solved is None:
            raise LookupError("the node has no solution")
        local, point = expansion.on(state.box), state.solved.point
        true_point = self.columns.values(point[1 : len(self.variables) + 1])
        relaxed, true = (float(local.values @ at[expansion.slot_columns]) for at in (point, true_point))
        return Seen(relaxed, true, float(local.sizes @ np.abs(point[expansion.slot_columns])))

    def slacks(self, node: Node) -> np.ndarray | None:
        """Of the follower's rows at the relaxation's solution."""
        point = self.relaxed_point(node)
        if point is None:
            return None
        cone = self.context.follower.cone
        slacks = np.zeros(len(self.context.follower_rows))
        for i, g in enumerate(self.context.follower_rows):
            terms = [to_float(c) * (point[m[0]] if m else 1.0) for m, c in g.poly.terms.items()]
            if not node.tight >> i & 1 and sum(terms) > TIGHT_SLACK * (1e-2 + sum(map(abs, terms))):
                slacks[i] = sum(terms) / to_float(cone.row_units[i])
        return slacks
