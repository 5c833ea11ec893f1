"""Proofs that are put together by hand: facts that lead down to one identity, and a whole proof as steps of another."""

from collections.abc import Sequence

from ...kernel.fields import Json
from ...kernel.lifting import Generator
from ...kernel.polynomial import ONE, Poly


class Chain:
    """A subtree in which each fact is a split whose second child is closed at once."""

    def __init__(self) -> None:
        self.terms: list[Json] = []
        self._ideal: dict[str, Poly] = {}
        self._facts: dict[Poly, str] = {}
        self._closers: list[Json] = []

    @property
    def next_name(self) -> str:
        return f"case{len(self._facts) + 1}fact"

    def fact(self, poly: Poly, closer: Json | None = None) -> str:
        """The name under which poly >= 0 is in force. Without a leaf for the other side, the ranges must show it."""
        if poly not in self._facts:
            self._facts[poly] = name = self.next_name
            self._closers.append(closer or {"interval": {"weights": {name: "1"}}})
        return self._facts[poly]

    def square(self, factors: Sequence[Poly], times: Sequence[str], vector: Poly | Sequence[Poly]) -> None:
        """Add to the identity the generators on the vector, times factors that are not negative."""
        weight, facts = ONE, []
        for factor in factors:
            if factor.degree:
                facts.append(self.fact(factor))
            else:
                weight *= factor.constant
        if weight and vector:
            basis = str(vector) if isinstance(vector, Poly) else list(map(str, vector))
            self.terms.append({"times": [*facts, *times], "basis": [basis], "weights": [str(weight)]})

    def multiple(self, equation: str, factor: Poly) -> None:
        self._ideal[equation] = self._ideal.get(equation, Poly({})) + factor

    def closed(self) -> list[Json]:
        """The nodes, with an identity of bound 0 at their end."""
        ideal = {name: str(factor) for name, factor in self._ideal.items() if factor}
        leaf = {"identity": {"bound": "0", "terms": self.terms, "ideal": ideal}}
        splits = ({"sign": str(poly), "name": name} for poly, name in self._facts.items())
        return [*splits, leaf, *reversed(self._closers)]


def as_steps(emptiness: Json, name: str, assumed: Sequence[Generator]) -> list[Json]:
    """A proof that a problem is empty, as steps that only assume some of its rows. The last has this name."""
    assume = {g.name: f"{g.poly} >= 0" for g in assumed}
    steps = [*emptiness.get("steps", []), {"name": name, "bound": None, "nodes": emptiness["nodes"]}]
    return [step if "forget" in step else step | {"assume": assume | step.get("assume", {})} for step in steps]
