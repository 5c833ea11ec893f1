"""Exact terms as the JSON of a certificate."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from ...exact.squares import Vector, triangle_json, weighted_squares
from ...kernel.fields import Json
from ...kernel.polynomial import Poly
from ...kernel.psd import Triangle
from .grid import SMALL_ORDER, Term

MOST_READ_TERMS = 500  # nobody reads a longer identity, and writing its terms as squares takes a tenth of a run


class GramTerm(NamedTuple):
    """A Gram form in the problem's own variables, times the generators of these names."""

    times: tuple[str, ...]
    basis: Sequence[Vector]
    gram: Triangle
    factor: tuple[fmpq, Triangle] | None = None

    def combined(self, row: int) -> Vector:
        """The basis weighted by one row of the Gram matrix."""
        weights = [self.gram[max(row, k)][min(row, k)] for k in range(len(self.basis))]
        return tuple(
            Poly.sum(entry * weight for entry, weight in zip(entries, weights, strict=True) if weight)
            for entries in zip(*self.basis, strict=True)
        )


def in_own_variables(term: Term, backward: Mapping[str, Poly]) -> GramTerm:
    basis = [tuple(entry.substitute(backward) if backward else entry for entry in v) for v in term.block.basis]
    return GramTerm(term.block.times, basis, term.gram, term.factor)


def terms_json(terms: Sequence[GramTerm]) -> list[Json]:
    return [_written(term, prefers_squares=len(terms) <= MOST_READ_TERMS) for term in terms]


def term_json(term: Term, backward: Mapping[str, Poly]) -> Json:
    return _written(in_own_variables(term, backward), prefers_squares=True)


def _vector_json(vector: Vector) -> str | list[str]:
    return str(vector[0]) if len(vector) == 1 else list(map(str, vector))


def _written(term: GramTerm, prefers_squares: bool) -> Json:
    """As squares where that is about as short, else as a Gram matrix."""
    times, basis = list(term.times), term.basis
    result: Json = {"times": times, "basis": list(map(_vector_json, basis)), "gram": triangle_json(term.gram)}
    if term.factor:
        result["factor"] = {"scale": str(term.factor[0]), "rows": triangle_json(term.factor[1])}
    elif len(basis) <= (3 * SMALL_ORDER if prefers_squares else 1):
        squares = weighted_squares(basis, term.gram)
        plain = {
            "times": times,
            "basis": [_vector_json(v) for _, v in squares],
            "weights": [str(w) for w, _ in squares],
        }
        if len(str(plain)) <= len(str(result)) + 20:
            return plain
    return result
