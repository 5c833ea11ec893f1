"""The points that a solution file could stand for, as it rounds values or leaves them out."""

from collections.abc import Mapping

from flint import fmpq

from ...kernel.polynomial import Poly
from ...reading.solutions.answer import Error
from .sizes import spread


class Ambiguity:
    def __init__(self, errors: Mapping[str, Error] | None = None, unlisted: frozenset[str] = frozenset()) -> None:
        self.errors = errors or {}
        self.unlisted = unlisted  # read as 0, but they could have any value
        self.radii = {name: max(error) for name, error in self.errors.items()}

    def effect(self, poly: Poly, values: Mapping[str, fmpq]) -> fmpq | None:
        """The most that the polynomial can differ at another of the points. None if there is no limit."""
        return spread(poly, values, self.radii) if self.unlisted.isdisjoint(poly.variables) else None

    def unexplained(self, amount: fmpq, poly: Poly, values: Mapping[str, fmpq]) -> fmpq:
        """What is left of an `amount` of the polynomial at all of the points."""
        effect = self.effect(poly, values)
        return fmpq(0) if effect is None else amount - effect

    def ranges(self, point: Mapping[str, fmpq]) -> dict[str, tuple[fmpq, fmpq]]:
        """Of the values that would be printed as those of the point."""
        rounded = {name: (point[name] - below, point[name] + above) for name, (below, above) in self.errors.items()}
        return {name: (value, value) for name, value in point.items()} | rounded
