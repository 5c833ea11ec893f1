"""How much the splits on each variable have raised the bound, which predicts what the next one will do."""

from typing import NamedTuple

import numpy as np

UP, DOWN = 0, 1  # in the order of a sign split's children
LEAST_COST = 1e-3  # relative to the mean, so that a variable that once gained nothing is not ruled out


class Move(NamedTuple):
    """What one child of a split did to the relaxation's solution."""

    variable: int
    side: int
    distance: float  # the fractional part that it cut off
    before: float  # the parent's bound


class PseudoCosts:
    def __init__(self, count: int) -> None:
        self._gains, self._counts = np.zeros((2, count)), np.zeros((2, count))

    def record(self, move: Move, after: float) -> None:
        if np.isfinite(gain := after - move.before) and move.distance > 0:
            self._gains[move.side, move.variable] += max(gain, 0) / move.distance
            self._counts[move.side, move.variable] += 1

    def rates(self) -> np.ndarray:
        """By side and variable: the gain for a unit of distance. The mean stands in where nothing is known."""
        is_known = self._counts > 0
        rates = self._gains / np.maximum(self._counts, 1)
        mean = (rates[is_known].mean() if is_known.any() else 0.0) or 1.0
        return np.where(is_known, rates, mean) / mean + LEAST_COST
