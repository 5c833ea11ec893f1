"""Proofs that are put together by hand: facts that lead down to one identity, and a whole proof moved below splits."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...kernel.fields import Json
from ...kernel.polynomial import ONE, Poly

_CASE = re.compile("case([0-9]+)")


class Chain:
    """A subtree at `depth`. Each fact is a split whose second child is closed at once."""

    def __init__(self, depth: int) -> None:
        self.depth = depth
        self.terms: list[Json] = []
        self._ideal: dict[str, Poly] = {}
        self._facts: dict[Poly, str] = {}
        self._closers: list[Json] = []

    def fact(self, poly: Poly, closer: Json | None = None) -> str:
        """The name under which poly >= 0 is in force. Without a leaf for the other side, the ranges must show it."""
        if poly not in self._facts:
            self.depth += 1
            self._facts[poly] = name = f"case{self.depth}"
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
        return [*({"sign": str(poly)} for poly in self._facts), leaf, *reversed(self._closers)]


def renamed(proof: Json, rows: Mapping[str, str], depth: int) -> Json:
    """A proof that a problem with no follower is empty, fit to stand below `depth` splits, where `rows` are renamed."""

    def name(old: str) -> str:
        case = _CASE.fullmatch(old)
        return f"case{int(case[1]) + depth}" if case else rows.get(old, old)

    def keyed(table: Mapping[str, Any]) -> Json:
        return {" ".join(map(name, key.split(" "))): value for key, value in table.items()}

    def combination(given: Json) -> Json:
        tables = {key: keyed(given[key]) for key in ("weights", "ideal") if key in given}
        terms = [term | {"times": list(map(name, term["times"]))} for term in given.get("terms", [])]
        return given | tables | ({"terms": terms} if terms else {})

    def node(given: Json) -> Json:
        ((kind, content),) = given.items()
        if kind in ("empty", "linear"):  # with no bound they are the same rule, and below the splits there is one
            return {"empty": keyed(content)}
        return {kind: combination(content)} if kind in ("identity", "interval") else given

    return proof | {"nodes": list(map(node, proof["nodes"]))}
