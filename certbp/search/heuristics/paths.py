"""A curve that is feasible in the end, as the kernel's witnesses: a path from far enough out, or a point on it."""

from collections.abc import Iterator, Set
from functools import reduce

from flint import fmpq, fmpq_poly, fmpz

from ...exact.functions import Function
from ...kernel.fields import Json
from ...kernel.paths import STEP
from ...kernel.polynomial import Poly
from ...nlp.curves import Curve
from ...robust.scenarios import strings

FARTHEST_BITS = 4096  # of the parameter s
MOST_RESIDUES = 200  # tried for a start at which the integer variables are whole


def starts() -> Iterator[int]:
    """Values of s, ever farther out."""
    yield from (0, 1, 2)
    digits = 1
    while digits * 10 // 3 < FARTHEST_BITS:
        yield 10**digits
        digits += 1 + digits // 8


def made_whole(curve: Curve, integers: Set[str]) -> Curve | None:
    """The same curve in a parameter at whose whole values the integer variables are whole."""
    functions = [curve[name] for name in sorted(integers) if name in curve]
    if any(f.bottom != 1 for f in functions):
        return None
    stride = int(reduce(fmpz.lcm, (f.top.denom() for f in functions), fmpz(1)))
    for residue in range(min(stride, MOST_RESIDUES)):
        if all(f(residue).q == 1 for f in functions):
            inner = fmpq_poly([residue, stride])
            return {name: Function(f.top(inner), f.bottom(inner)) for name, f in curve.items()}
    return None


def point_at(curve: Curve, s: int) -> dict[str, fmpq] | None:
    return {name: f(s) for name, f in curve.items()} if all(f.bottom(s) for f in curve.values()) else None


def path_from(curve: Curve, s: int) -> Json | None:
    """The witness for the part beyond s: a ray if it is straight, since every version of the format has those."""
    shift, bottoms = fmpq_poly([s, 1]), (f.bottom for f in curve.values())
    bottom = reduce(lambda a, b: a * b // a.gcd(b), bottoms, fmpq_poly([1]))
    over, values = bottom(shift), point_at(curve, s)
    if values is None or any(c < 0 for c in over.coeffs()):
        return None
    moves = {name: (f.top * (bottom // f.bottom))(shift) - over * values[name] for name, f in curve.items()}
    moves = {name: move for name, move in moves.items() if move}
    witness: Json = {"values": strings(values)}
    if over == 1 and all(move.degree() == 1 for move in moves.values()):
        return witness | {"ray": {name: str(move[1]) for name, move in moves.items()}}
    witness["curve"] = {name: _text(move) for name, move in moves.items()}
    return witness if over == 1 else witness | {"over": _text(over)}


def _text(poly: fmpq_poly) -> str:
    return str(Poly({(STEP,) * power: c for power, c in enumerate(poly.coeffs())}))
