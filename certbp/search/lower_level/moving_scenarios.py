"""A worst scenario that moves with the point, as unknowns and the first-order conditions that they meet."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...exact.arrays import Floats
from ...exact.rationals import to_float
from ...kernel.polynomial import Matrix, Poly
from ...nlp.floating import FloatPolys
from .adversary import Adversary, Worst

ON_EDGE = 1e-7  # relative: a block of a set with a smaller eigenvalue is singular


class MovingScenario(NamedTuple):
    poly: Poly  # the row, at the scenario
    equations: tuple[Poly, ...]


def moving_scenario(
    adversary: Adversary, point: Floats, worst: Worst, names: Iterator[str]
) -> tuple[MovingScenario, dict[str, float]] | None:
    """With the values of its unknowns. None if the scenario is a vertex, and so stays put."""
    row, scenario = adversary.row, adversary.precise_scenario(worst)
    moving, blocks = list[str](), list[Matrix]()
    for region in row.sets:
        if region.kind == "box":
            moving += [p for p, c in region.center.items() if abs(scenario[p] - c) < region.radii[p]]
        elif not (region.polyhedral and row.is_affine):
            moving += region.center
            blocks += region.blocks
    if row.poly.variables.isdisjoint(moving):
        return None
    unknowns = {p: next(names) for p in moving}
    values = {name: to_float(scenario[p]) for p, name in unknowns.items()}
    images = scenario | {p: Poly.variable(name) for p, name in unknowns.items()}
    poly, equations = row.poly.substitute(images), list[Poly]()
    rates = dict(zip(adversary.parameters, adversary.rates(point, worst.parameters), strict=True))
    pull, lagrangian = np.array([rates[p] for p in moving]), poly
    for block in blocks:
        matrix = tuple(tuple(entry.substitute(images) for entry in line) for line in block)
        if (null := _scaled_null_vector(matrix, {name: values[name] for name in unknowns.values()}, pull)) is not None:
            # The block's multiplier is the square of a vector that it maps to zero.
            own = {next(names): entry for entry in null.tolist()}
            vector, values = list(map(Poly.variable, own)), values | own
            images_of_vector = [Poly.sum(a * b for a, b in zip(line, vector, strict=True)) for line in matrix]
            equations += images_of_vector if len(matrix) > 1 else [matrix[0][0]]
            lagrangian -= Poly.sum(a * b for a, b in zip(vector, images_of_vector, strict=True))
    equations += lagrangian.gradient(unknowns.values()).values()
    return MovingScenario(poly, tuple(equations)), values


def _scaled_null_vector(matrix: Matrix, values: dict[str, float], pull: Floats) -> Floats | None:
    """As long as balances the row's slopes in the parameters. None if the matrix is definite."""
    entries, at = FloatPolys([entry for line in matrix for entry in line], list(values)), np.array([*values.values()])
    eigenvalues, vectors = np.linalg.eigh(entries.values(at).reshape(len(matrix), len(matrix)))
    if eigenvalues[0] > ON_EDGE * entries.magnitudes(at).max():
        return None
    normal = np.outer(vectors[:, 0], vectors[:, 0]).ravel() @ entries.jacobian(at)
    return vectors[:, 0] * np.sqrt(abs(pull @ normal) / (normal @ normal + 1e-300))
