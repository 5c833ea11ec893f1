"""Exact terms as the JSON of a certificate."""

from collections.abc import Mapping, Sequence

from flint import fmpq, fmpz

from ..kernel.fields import Json
from ..kernel.polynomial import Poly
from ..kernel.psd import Triangle, as_squares
from ..relax.program import Vector
from .grid import SMALL_ORDER, Term


def triangle_json(lower: Triangle) -> list[list[str]]:
    return [list(map(str, row)) for row in lower]


def _vector_json(vector: Vector) -> str | list[str]:
    return str(vector[0]) if len(vector) == 1 else list(map(str, vector))


def weighted_squares(basis: Sequence[Vector], gram: Triangle) -> list[tuple[fmpq, Vector]]:
    """A semidefinite Gram form as weighted squares of vectors with coprime integer coefficients."""
    squares = []
    for weight, form in as_squares(gram) or []:
        vector = [Poly.sum(basis[k][i] * c for k, c in form.items()) for i in range(len(basis[0]))]
        top, bottom = fmpz(0), fmpz(1)
        for c in (c for entry in vector for c in entry.terms.values()):
            top, bottom = top.gcd(c.p), bottom.lcm(c.q)
        if top:
            content = fmpq(top, bottom) * (-1 if str(next(filter(None, vector)))[0] == "-" else 1)
            squares.append((weight * content**2, tuple(entry * (1 / content) for entry in vector)))
    return squares


def term_json(term: Term, backward: Mapping[str, Poly]) -> Json:
    """The term in the problem's own variables: as squares where that is about as short, else as a Gram matrix."""
    basis = [tuple(entry.substitute(backward) if backward else entry for entry in v) for v in term.block.basis]
    times = list(term.block.times)
    result: Json = {"times": times, "basis": list(map(_vector_json, basis)), "gram": triangle_json(term.gram)}
    if term.factor:
        result["factor"] = {"scale": str(term.factor[0]), "rows": triangle_json(term.factor[1])}
    elif len(basis) <= 3 * SMALL_ORDER:
        squares = weighted_squares(basis, term.gram)
        plain = {"times": times, "basis": [_vector_json(v) for _, v in squares], "weights": [str(w) for w, _ in squares]}
        if len(str(plain)) <= len(str(result)) + 20:
            return plain
    return result
