"""Exact terms as the JSON of a certificate."""

from collections.abc import Mapping, Sequence

from ...exact.squares import Vector, triangle_json, weighted_squares
from ...kernel.fields import Json
from ...kernel.polynomial import Poly
from .grid import SMALL_ORDER, Term

MOST_READ_TERMS = 500  # nobody reads a longer identity, and writing its terms as squares takes a tenth of a run


def _vector_json(vector: Vector) -> str | list[str]:
    return str(vector[0]) if len(vector) == 1 else list(map(str, vector))


def terms_json(terms: Sequence[Term], backward: Mapping[str, Poly]) -> list[Json]:
    return [term_json(term, backward, prefers_squares=len(terms) <= MOST_READ_TERMS) for term in terms]


def term_json(term: Term, backward: Mapping[str, Poly], prefers_squares: bool = True) -> Json:
    """The term in the problem's own variables: as squares where that is about as short, else as a Gram matrix."""
    basis = [tuple(entry.substitute(backward) if backward else entry for entry in v) for v in term.block.basis]
    times = list(term.block.times)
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
