"""The text of a proof's data, laid out so that Rocq reads it quickly: hexadecimal, shared, and in short pieces."""

from collections.abc import Mapping, Sequence

from flint import fmpq

from ..kernel.polynomial import Poly
from .errors import NotCovered
from .reasons import Reason

_LONGEST_CHAIN = 100  # summands in one nest of brackets; Rocq's time and stack grow with the depth
_LONGEST_PIECE = 20_000  # characters in one definition, for the same reason


class Data:
    def __init__(self) -> None:
        self.definitions: list[str] = []
        self._monomials: dict[tuple[int, ...], str] = {}
        self._steps: list[str] = []
        self._length = 0
        self._parts: list[str] = []

    def add_step(self, text: str) -> None:
        self._steps.append(text)
        self._length += len(text)
        if len(self._steps) == _LONGEST_CHAIN or self._length > _LONGEST_PIECE:
            self._end_part()

    def finish(self) -> str:
        """All the definitions, of which the last is `steps`."""
        self._end_part()
        parts = self.listed(self._parts, "(list step)")
        return "\n".join([*self.definitions, f"Definition steps := {parts}."])

    def _end_part(self) -> None:
        self._parts.append(self._define("part", "list step", "[\n  " + ";\n  ".join(self._steps) + "]"))
        self._steps, self._length = [], 0

    def _define(self, stem: str, kind: str, text: str) -> str:
        name = f"{stem}{len(self.definitions)}"
        self.definitions.append(f"Definition {name} : {kind} := {text}.")
        return name

    def poly(self, poly: Poly, indices: Mapping[str, int]) -> str:
        if missing := poly.variables - indices.keys():
            raise NotCovered(f"the variable {min(missing)}")
        terms = [(c, self._monomial(tuple(sorted(indices[name] for name in m)))) for m, c in poly.terms.items()]
        if not terms:
            return "O_"
        last = terms.pop()[1] if terms[-1][0] == 1 else "O_"
        return self._chain([_term(c, monomial) for c, monomial in terms], last, "poly")

    def _monomial(self, indices: tuple[int, ...]) -> str:
        if indices not in self._monomials:
            self._monomials[indices] = self._define("m", "poly", f"monomial [{'; '.join(map(str, indices))}]%N")
        return self._monomials[indices]

    def _chain(self, links: Sequence[str], last: str, kind: str) -> str:
        """Each link is a function that still takes the rest of the sum."""
        text, count, length = last, 0, 0
        for link in reversed(links):
            text, count, length = f"({link} {text})", count + 1, length + len(link)
            if count == _LONGEST_CHAIN or length > _LONGEST_PIECE:
                text, count, length = self._define("sum", kind, text), 0, 0
        return text

    def listed(self, entries: Sequence[str], kind: str) -> str:
        return self._chain([f"cons {entry}" for entry in entries], "nil", f"list {kind}")

    def _column(self, entries: Sequence[fmpq]) -> str:
        return self._chain([f"C {_numbers(entry)}" for entry in entries], "E_", "column")

    def reason(self, reason: Reason, indices: Mapping[str, int]) -> str:
        rule, parts = reason.rule, reason.parts
        if rule == "Use":
            return f"(Use {parts[0]})"
        if rule == "Integer":
            return f"(Integer ({parts[0]:#x}))"
        if rule in ("Plain", "Square"):
            return f"({rule} {self.poly(parts[0], indices)})"
        if rule == "Instance":
            values = "; ".join(self.poly(value, indices) for value in parts[1])
            return f"(Instance {self.reason(parts[0], {})} [{values}])"
        if rule == "Combination":
            return f"(Square (combination {parts[0]} {self._column(parts[1])}))"
        if rule == "Pairs":
            return f"(pairs {parts[0]} {parts[0] + 1} {self._column(parts[1])})"
        if rule != "Weighted":
            return f"({rule} {' '.join(self.reason(part, indices) for part in parts)})"
        links = []
        for weight, part in parts:
            if part.rule == "Times" and part.parts[0].rule == "Plain" and not part.parts[0].parts[0].degree:
                weight, part = weight * part.parts[0].parts[0].constant, part.parts[1]
            if weight.q != 1:
                links.append(f"WF {_numbers(weight)} {self.reason(part, indices)}")
            elif part.rule == "Use":
                links.append(f"WU {_numbers(weight)} {part.parts[0]}")
            else:
                links.append(f"W {_numbers(weight)} {self.reason(part, indices)}")
        return self._chain(links, "Done", "reason")


def _term(c: fmpq, monomial: str) -> str:
    if abs(c) == 1:
        return f"{'add' if c == 1 else 'less'} {monomial}"
    return f"{'T' if c.q == 1 else 'F'} {_numbers(c)} {monomial}"


def _numbers(value: fmpq) -> str:
    """A whole number, or the two parts of a fraction."""
    top = f"{int(value.p):#x}" if value >= 0 else f"({int(value.p):#x})"
    return top if value.q == 1 else f"{top} {int(value.q):#x}"
