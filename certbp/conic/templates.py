"""The shapes of identity that are worth trying for a system, cheapest first, and the program of each."""

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

from ..exact.systems import System
from ..kernel.lifting import Generator, scalar, variables_of
from ..kernel.limits import current_limits
from ..kernel.polynomial import ONE, Matrix, Monomial, Poly
from .model import Block, Ideal, Program
from .solvers import LARGEST_INTERIOR_ORDER, predicted_seconds
from .sparsity import by_sign_symmetry, by_term_sparsity, cliques

LEVEL = "kappa"  # the generator kappa - f. With kappa at the bound, its multiplier is a denominator of f - t.
EXTRA_DEGREES = 6
_PRODUCTS = ("none", "related", "all")
MOST_FOR_TRIPLES = 6  # inequalities; with no more, `all` takes products of three too


class Template(NamedTuple):
    degree: int
    products: str = "none"  # of two generators: none, related (on the same variables) or all
    sparsity: str = "dense"  # dense, cliques, or terms within cliques
    level: bool = False  # whether LEVEL is a generator
    power: bool = False  # D * p = p^2 + cone terms, or a higher even power where the degree allows
    multiplier: int = 0  # with no generators: the power of the squared norm in front of p
    orthant: bool = False  # p is a form on an orthant, and `multiplier` is the power of the coordinates' sum


class Shape(NamedTuple):
    """A template with rough figures for its program, known before that is built."""

    template: Template
    seconds: float  # for one solve
    memory: float  # in bytes
    order: int  # of its largest block


class _Slot(NamedTuple):
    factors: tuple[Generator, ...]
    variables: tuple[str, ...]
    degree: int  # of its basis


def is_form(poly: Poly) -> bool:
    return len({len(monomial) for monomial in poly.terms}) == 1


def block_memory(order: int, spread: int = 1) -> float:
    """Roughly the bytes that a block takes, if its generator has `spread` terms."""
    entries = order * (order + 1) / 2
    return entries * (2000 + 400 * spread) + (60 * entries**2 if order <= LARGEST_INTERIOR_ORDER else 0)


def _degree(generator: Generator) -> int:
    return max(entry.degree for line in generator.matrix for entry in line)


class Templates:
    def __init__(self, system: System) -> None:
        self.system = system
        self.variables = system.variables
        self.inequalities = [g for g in system.generators if not g.is_equality]
        self.equations = [g for g in system.generators if g.is_equality]
        self._degrees = {g.name: _degree(g) for g in system.generators} | {LEVEL: system.objective.degree}
        self._variables = {g.name: frozenset(variables_of([g])) for g in system.generators}
        self._variables[LEVEL] = frozenset(system.objective.variables)
        self.cliques = cliques(
            [*system.objective.terms, *(self._variables[g.name] for g in system.generators)], self.variables
        )
        self._holding: dict[str, list[tuple[str, ...]]] = {name: [] for name in self.variables}
        for clique in self.cliques:
            for name in clique:
                self._holding[name].append(clique)

    def hierarchy(self, degree: int | None = None, plain: bool = False, level: bool = False) -> Iterator[Shape]:
        """With `plain`, only the paper's dense identity. `level` says that the caller has a kappa of its own."""
        lowest = max(self.system.objective.degree, 1)
        highest = min(max(lowest + EXTRA_DEGREES, 2 * max(self._degrees.values())), current_limits().degree)
        seen: set[object] = set()
        waiting: list[tuple[float, int, Shape]] = []
        first_used = min((self._degrees[g.name] for g in self.system.generators), default=0)
        degrees = [k for k in range(lowest, highest + 1) if not lowest + EXTRA_DEGREES < k < first_used]
        for k in degrees if degree is None else [degree]:
            templates = [Template(k, level=level)] if plain else self._variants(k, lowest, level, degree is not None)
            cheapest = math.inf
            for template in templates:
                if (slots := self._slots(template)) is None:
                    continue
                shape, key = self._measure(template, slots), self._signature(template, slots)
                cheapest = min(cheapest, shape.seconds)
                if key not in seen and (template.sparsity != "terms" or shape.order > 30):
                    seen.add(key)
                    # Among cheap programs the plainest goes first, for the sake of a simple proof.
                    frills = _PRODUCTS.index(template.products) + 3 * template.level + 4 * template.power
                    heapq.heappush(waiting, (shape.seconds + 0.02 * (k - lowest + frills / 2), len(seen), shape))
            while waiting and waiting[0][0] <= cheapest + 0.02 * (k + 1 - lowest):  # no higher degree can rank before
                yield heapq.heappop(waiting)[2]
        yield from (shape for _, _, shape in sorted(waiting))

    def _signature(self, template: Template, slots: Sequence[_Slot]) -> object:
        """Equal for templates that give the same program."""
        sizes = frozenset(Counter((len(s.factors), len(s.variables), s.degree) for s in slots).items())
        free = tuple(template.degree - self._degrees[g.name] for g in self.equations)
        power = template.power and template.degree // (2 * max(self.system.objective.degree, 1))
        return sizes, free, template.sparsity == "terms", power, template.multiplier

    def _variants(self, k: int, lowest: int, level: bool, fixed: bool) -> Iterator[Template]:
        sparsities = ["terms", *["cliques"] * (len(self.cliques) > 1), "dense"]
        if not self.system.generators and not level:
            if k < lowest + 2 or fixed:
                yield from (Template(lowest, sparsity=sparsity) for sparsity in sparsities)
            if k >= lowest + 2 and (k - lowest) % 2 == 0:
                yield from (Template(k, level=free, multiplier=(k - lowest) // 2) for free in (False, True))
            return
        for products in _PRODUCTS:
            yield from (Template(k, products, sparsity, level) for sparsity in sparsities)
            if not level and k > lowest:
                yield Template(k, products, level=True)
            if not level and k >= 2 * lowest:
                yield Template(k, products, level=True, power=True)

    def _home(self, variables: frozenset[str], template: Template) -> tuple[str, ...] | None:
        if template.sparsity == "dense":
            return tuple(self.variables)
        candidates = self._holding[min(variables)] if variables else self.cliques
        return next((clique for clique in candidates if variables.issubset(clique)), None)

    def _slots(self, template: Template, level: Poly | None = None) -> list[_Slot] | None:
        """Where the sums of squares stand. None if there would be too many products to list."""
        products: list[tuple[Generator, ...]] = [(g,) for g in self.inequalities]
        if template.products != "none":
            groups: dict[object, list[Generator]] = {}
            for g in self.inequalities:
                groups.setdefault(self._variables[g.name] if template.products == "related" else None, []).append(g)
            if sum(len(group) ** 2 for group in groups.values()) > 20_000 + 10 * len(products):
                return None
            pairs = (pair for group in groups.values() for pair in combinations(group, 2))
            products += [(a, b) for a, b in pairs if min(len(a.matrix), len(b.matrix)) == 1]
        if template.products == "all" and len(self.inequalities) <= MOST_FOR_TRIPLES:
            products += combinations([g for g in self.inequalities if len(g.matrix) == 1], 3)
        if template.level:
            below = scalar(LEVEL, level or Poly({}), "")
            joined = [(below, g) for g in self.inequalities] if template.power or template.products == "all" else []
            products += [(below,), *joined]
        homes = [tuple(self.variables)] if template.sparsity == "dense" else self.cliques
        slots = [_Slot((), home, template.degree // 2) for home in homes]
        for factors in products:
            room = template.degree - sum(self._degrees[g.name] for g in factors)
            home = self._home(frozenset().union(*(self._variables[g.name] for g in factors)), template)
            home = tuple(self.variables) if home is None and factors[0].name == LEVEL else home
            if room >= 0 and home is not None:
                slots.append(_Slot(factors, home, room // 2))
        return slots

    def _measure(self, template: Template, slots: Sequence[_Slot]) -> Shape:
        terms = self.system.objective.terms
        homogeneous = not self.system.generators and len({len(monomial) for monomial in terms if monomial}) == 1
        seconds = memory = 0.0
        largest = 0
        for slot in slots:
            count = math.comb(max(len(slot.variables) - homogeneous, 0) + slot.degree, slot.degree)
            order = min(count * max((len(g.matrix) for g in slot.factors), default=1), 10**9)
            largest = max(largest, order)
            entries = order * (order + 1) / 2
            spread = math.prod(len(terms if g.name == LEVEL else g.matrix[0][0].terms) for g in slot.factors)
            seconds += predicted_seconds(order) + 1e-5 * entries * (spread - 1)
            memory += block_memory(order, spread)
        discount = 0.5 if template.sparsity == "terms" else 1
        return Shape(template, seconds * discount, memory, largest)

    def program(self, template: Template, target: Poly, level: Poly | None) -> Program:
        """The program for `target`, where `level` is the polynomial that LEVEL stands for."""
        # Modulo an equation, a multiple of its leading monomial equals terms of no higher degree.
        leading = [(Counter(max(g.poly.terms, key=_graded)), self._variables[g.name]) for g in self.equations]
        box = _exponent_box(target) if not self.system.generators and not template.level else None
        blocks = []
        for slot in self._slots(template, level) or []:
            own = [lead for lead, variables in leading if variables.issubset(slot.variables)]
            monomials = [
                monomial
                for monomial in _monomials(slot.variables, slot.degree, box)
                if not any(lead <= Counter(monomial) for lead in own)
            ]
            matrix, zero = _product(slot.factors), Poly({})
            span = range(len(matrix))
            basis = tuple(tuple(Poly({m: ONE}) if i == j else zero for j in span) for m in monomials for i in span)
            blocks.append(Block(tuple(g.name for g in slot.factors), matrix, basis))
        ideals = []
        for g in self.equations:
            home = self._home(self._variables[g.name], template) or ()
            ideals.append(Ideal(g.name, g.poly, tuple(_monomials(home, template.degree - g.poly.degree, None))))
        program = by_sign_symmetry(Program(target, tuple(blocks), tuple(ideals)))
        return by_term_sparsity(program) if template.sparsity == "terms" else program


def _graded(monomial: Monomial) -> tuple[int, Monomial]:
    return len(monomial), monomial[::-1]


def _exponent_box(target: Poly) -> Counter[str]:
    """The highest power of each variable that a square in `target` can hold."""
    highest: Counter[str] = Counter()
    for monomial in target.terms:
        for name in monomial:
            highest[name] = max(highest[name], monomial.count(name) // 2)
    return highest


def _monomials(variables: Sequence[str], degree: int, box: Counter[str] | None) -> Iterator[Monomial]:
    for k in range(degree + 1):
        for monomial in combinations_with_replacement(variables, k):
            if box is None or all(monomial.count(name) <= box[name] for name in monomial):
                yield monomial


def _product(factors: Sequence[Generator]) -> Matrix:
    matrix: Matrix = ((Poly.of(1),),)
    for g in sorted(factors, key=lambda g: -len(g.matrix)):
        matrix = g.matrix if len(g.matrix) > 1 else tuple(tuple(entry * g.poly for entry in line) for line in matrix)
    return matrix
