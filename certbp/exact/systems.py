"""Exact changes of variables that make a program smaller or better conditioned. Each carries its own way back."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from ..kernel.lifting import Generator, variables_of
from ..kernel.polynomial import Matrix, Monomial, Poly
from .ideals import HIGHEST_FACTORED_DEGREE
from .rationals import echelon, evaluate, exponent


class System(NamedTuple):
    """Bound `objective` from below wherever the generators hold."""

    objective: Poly
    generators: tuple[Generator, ...] = ()
    implied: frozenset[str] = frozenset()  # the generators that follow from the others, as complementarity does

    @property
    def variables(self) -> list[str]:
        return sorted(self.objective.variables | variables_of(self.generators))

    def substitute(self, values: Mapping[str, Poly | fmpq]) -> "System":
        if not values:
            return self
        generators = (g._replace(matrix=substituted(g.matrix, values)) for g in self.generators)
        return self._replace(objective=self.objective.substitute(values), generators=tuple(generators))


def substituted(matrix: Matrix, values: Mapping[str, Poly | fmpq]) -> Matrix:
    return tuple(tuple(entry.substitute(values) for entry in line) for line in matrix)


class _Step(NamedTuple):
    name: str
    variable: str
    image: Poly  # the equation, reduced by the earlier steps, is slope * (variable - image)
    slope: fmpq
    quotients: list[Poly]  # of that reduction


class Elimination:
    """Solves the linear equations for some variables, and drops the generators that then say nothing new."""

    def __init__(self, system: System, pairs_opposites: bool = False) -> None:
        """With `pairs_opposites`, two opposite linear inequalities count as an equation."""
        self.opposites: dict[str, tuple[str, fmpq]] = {}  # g -> (g', c), where c * g' = -g given the other equations
        self.steps: list[_Step] = []
        self.images: dict[str, Poly] = {}
        pending = [g for g in system.generators if g.is_equality]
        burden = Counter(name for monomial in system.objective.terms for name in monomial if system.generators)
        while linear := [g for g in pending if g.poly.substitute(self.images).degree == 1] or (
            self._implied_equations(system) if pairs_opposites else []
        ):
            for equation in linear:
                pending = [g for g in pending if g is not equation]
                quotients, rest = self._divide(equation.poly)
                if rest.degree == 1:
                    # Spare the objective's variables, and avoid a pivot so small that it would spoil the scaling.
                    top = max(abs(c) for monomial, c in rest.terms.items() if monomial)
                    variable = min(rest.variables, key=lambda v: (abs(rest.coefficient(v)) * 100 < top, burden[v], v))
                    slope = rest.coefficient(variable)
                    image = Poly.variable(variable) - rest * (1 / slope)
                    self.steps.append(_Step(equation.name, variable, image, slope, quotients))
                    self.images = {v: old.substitute({variable: image}) for v, old in self.images.items()}
                    self.images[variable] = image
        reduced = system.substitute(self.images)
        self.system = reduced._replace(generators=_informative(reduced.generators))

    def _implied_equations(self, system: System) -> list[Generator]:
        seen: dict[Poly, tuple[Generator, fmpq]] = {}
        for g in (g for g in system.generators if len(g.matrix) == 1 and not g.is_equality):
            poly = g.poly.substitute(self.images) if self.images else g.poly
            if poly.degree == 1:
                size = abs(poly.terms[max(poly.terms)])
                if opposite := seen.get(poly * (-1 / size)):
                    self.opposites[g.name] = opposite[0].name, size / opposite[1]
                    return [g]
                seen[poly * (1 / size)] = g, size
        return []

    def _divide(self, poly: Poly) -> tuple[list[Poly], Poly]:
        quotients = []
        for step in self.steps:
            by_power: dict[int, dict[Monomial, fmpq]] = {}
            for monomial, c in poly.terms.items():
                rest = tuple(name for name in monomial if name != step.variable)
                by_power.setdefault(len(monomial) - len(rest), {})[rest] = c
            quotient = poly = Poly({})
            for power in range(max(by_power, default=0), -1, -1):  # Horner's scheme
                quotient = quotient * Poly.variable(step.variable) + poly
                poly = poly * step.image + Poly(by_power.get(power, {}))
            quotients.append(quotient * (1 / step.slope))
        return quotients, poly

    def multipliers(self, poly: Poly) -> dict[str, Poly]:
        """Multipliers of the solved equations that account for all of `poly` but its image under the elimination."""
        quotients, _ = self._divide(poly)
        for k in reversed(range(len(self.steps))):
            for j, earlier in enumerate(self.steps[k].quotients):
                quotients[j] -= quotients[k] * earlier
        return {step.name: quotient for step, quotient in zip(self.steps, quotients, strict=True) if quotient}

    def expand(self, values: Mapping[str, fmpq], variables: Iterable[str]) -> dict[str, fmpq]:
        """Values for `variables`, from those of the reduced system. A variable that nothing restricts is zero."""
        full = dict.fromkeys(variables, fmpq(0)) | dict(values)
        return full | {name: evaluate(image, full) for name, image in self.images.items()}


def _informative(generators: Sequence[Generator]) -> tuple[Generator, ...]:
    """Without the true constants, and with only the strongest of inequalities that differ by a constant."""
    kept: dict[object, tuple[fmpq, Generator]] = {}
    for g in generators:
        key: object = g.matrix
        offset = fmpq(0)
        if len(g.matrix) == 1:
            if not g.poly or (not g.poly.degree and g.poly.constant > 0 and not g.is_equality):
                continue
            lead = g.poly.terms[max(g.poly.terms)]
            unit = g.poly * (1 / (lead if g.is_equality else abs(lead)))
            key, offset = ((unit,), offset) if g.is_equality else (unit - unit.constant, unit.constant)
        if key not in kept or offset < kept[key][0]:
            kept[key] = offset, g
    return tuple(g for _, g in kept.values())


class Coordinates(NamedTuple):
    """An invertible affine change that keeps the names: old = forward(new) and new = backward(old)."""

    forward: Mapping[str, Poly] = {}
    backward: Mapping[str, Poly] = {}

    def centred(self, center: Mapping[str, fmpq]) -> "Coordinates":
        """These coordinates, moved so that the new point `center` becomes the origin."""
        shift = {name: Poly.variable(name) + value for name, value in center.items() if value}
        forward = shift | {name: image.substitute(shift) for name, image in self.forward.items()}
        moved = {name: self.backward.get(name, Poly.variable(name)) - center[name] for name in shift}
        return Coordinates(forward, {**self.backward, **moved})

    def locate(self, point: Mapping[str, fmpq]) -> dict[str, fmpq]:
        return {**point, **{name: evaluate(image, point) for name, image in self.backward.items()}}


def leading_form(poly: Poly) -> Poly:
    degree = poly.degree
    return Poly({monomial: c for monomial, c in poly.terms.items() if len(monomial) == degree})


def along_leading_factors(poly: Poly) -> Coordinates:
    """Coordinates along the linear factors of the leading form.

    Those are zeros at infinity, which leave no Gram matrix definite. On the axes, the Newton polytope removes them.
    """
    degree = poly.degree
    leading = leading_form(poly).terms
    names = sorted(Poly(leading).variables)
    if degree < 4 or not 2 <= len(names) <= 8 or (degree > HIGHEST_FACTORED_DEGREE and len(names) > 2):
        return Coordinates()
    form = fmpq_mpoly_ctx.get(("z", len(names))).from_dict({tuple(map(m.count, names)): c for m, c in leading.items()})
    units = [tuple(int(i == j) for j in range(len(names))) for i in range(len(names))]
    factors = sorted(form.factor()[1], key=lambda pair: -pair[1])
    lines = [[factor[unit] for unit in units] for factor, _ in factors if factor.total_degree() == 1]
    if all(sum(map(bool, line)) == 1 for line in lines):
        return Coordinates()
    lines += [[fmpq(entry) for entry in unit] for unit in units]
    chosen = [lines[i] for i in echelon(list(zip(*lines, strict=True)))]
    inverse = echelon([[*line, *map(fmpq, unit)] for line, unit in zip(chosen, units, strict=True)])

    def linear(rows: Iterable[Sequence[fmpq]]) -> dict[str, Poly]:
        polys = (Poly({(name,): c for name, c in zip(names, row[-len(names) :], strict=True)}) for row in rows)
        return dict(zip(names, polys, strict=True))

    return Coordinates(linear(inverse.values()), linear(chosen))


def typical_sizes(system: System) -> dict[str, float]:
    """log2 of a size for each variable: its range where the generators give one, else what evens out the terms."""
    ends: dict[str, dict[bool, fmpq]] = {}
    polys = [entry for g in system.generators for line in g.matrix for entry in line if entry]
    for poly in polys:
        if poly.degree == 1 and len(poly.variables) == 1:
            (name,) = poly.variables
            ends.setdefault(name, {})[poly.coefficient(name) > 0] = poly.constant / poly.coefficient(name)
    ranges = {name: max(map(abs, pair.values())) for name, pair in ends.items() if len(pair) == 2}
    known = {name: float(exponent(reach)) for name, reach in ranges.items() if reach}
    names = system.variables
    if len(known) == len(names):
        return known
    # Least squares on the logarithms of the terms, each polynomial about its own mean.
    index = {name: i for i, name in enumerate(names)}
    degrees, owners, places, logs = [], [], [], []
    for number, poly in enumerate([system.objective, *polys]):
        for monomial, c in poly.terms.items():
            places += [index[name] for name in monomial]
            degrees.append(len(monomial))
            owners.append(number)
            logs.append(float(exponent(c)))
    term, owner, place = np.repeat(np.arange(len(logs)), degrees), np.array(owners, int), np.array(places, int)
    counts = np.maximum(np.bincount(owner, minlength=1), 1)
    sizes = np.array([known.get(name, 0.0) for name in names])
    movable = np.array([name not in known for name in names])

    def centred(values: np.ndarray) -> np.ndarray:
        return values - (np.bincount(owner, values, minlength=1) / counts)[owner]

    def pull(terms: np.ndarray) -> np.ndarray:
        return np.bincount(place, centred(terms)[term], len(names)) * movable

    def spread(step: np.ndarray) -> np.ndarray:
        return np.bincount(term, step[place], len(logs))

    direction = residual = -pull(np.array(logs) + spread(sizes))
    for _ in range(30):  # conjugate gradients, with a slight preference for size 1
        if (before := residual @ residual) < 1e-6:
            break
        image = pull(spread(direction)) + 0.1 * direction
        length = before / (direction @ image)
        sizes, residual = sizes + length * direction, residual - length * image
        direction = residual + (residual @ residual) / before * direction
    return {name: float(size) for name, size in zip(names, sizes, strict=True)}
