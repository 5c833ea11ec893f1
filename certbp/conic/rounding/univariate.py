"""Gram matrices in one variable, from roots and with no semidefinite program.

A positive polynomial is lead * |h|^2, where h has one root of each conjugate pair, and so the sum of the squares of
h's real and imaginary parts. Taking off a small multiple of the basis's own squares first leaves room for rounding.
"""

from typing import Any

from flint import acb_poly, arb, ctx, fmpq, fmpq_poly

from ...exact.multiprecision import rational
from ...exact.rationals import exponent, power_of_two
from ...kernel.polynomial import ONE
from ...nlp.roots import dense
from ...supervision.clock import Clock
from ..model import Equations, Program
from ..precise import PreciseCentre

FIRST_MARGIN_BITS, MARGIN_GROWTH = 8, 1.25  # so the proof's numbers are at most a quarter longer than they need be
SPARE_BITS = 160  # of the roots, below the margin: more than the finest grid that is tried


def is_plain_univariate(program: Program) -> bool:
    """Whether the target is to be a sum of squares in one variable, on consecutive monomials."""
    if program.ideals or len(program.target.variables) != 1 or any(block.times for block in program.blocks):
        return False
    elements = [vector[0] for block in program.blocks for vector in block.basis]
    degrees = sorted(element.degree for element in elements)
    are_monomials = all(list(element.terms.values()) == [ONE] for element in elements)
    lowest, highest = min(map(len, program.target.terms)), program.target.degree
    return are_monomials and [2 * degree for degree in degrees] == list(range(lowest, highest + 1, 2))


def centre_from_roots(equations: Equations, depth: int, clock: Clock) -> PreciseCentre | None:
    """None if the target has no margin of 2^-depth."""
    program = equations.program
    (name,) = program.target.variables
    lowest = min(map(len, program.target.terms)) // 2
    # Each element is scale * x^(lowest + power), and x = unit * z brings the roots near 1.
    blocks = [
        [(vector[0].degree - lowest, power_of_two(scale)) for vector, scale in zip(block.basis, scales, strict=True)]
        for block, scales in ((block, equations.block_scales(b).tolist()) for b, block in enumerate(program.blocks))
    ]
    unit = power_of_two(round(program.sizes.get(name, 0)))
    target = dense(program.target).right_shift(2 * lowest)
    squares = sum(
        (fmpq_poly([0, 1]) ** (2 * power) * scale**2 for block in blocks for power, scale in block), fmpq_poly()
    )
    bits = FIRST_MARGIN_BITS
    while not _is_positive((target - squares * power_of_two(-bits))(fmpq_poly([0, unit]))):
        clock.poll()
        if bits > depth:
            return None
        bits = int(bits * MARGIN_GROWTH)
    margin = power_of_two(-bits)
    rest = (target - squares * margin)(fmpq_poly([0, unit]))
    with ctx.workprec(2 * (bits + rest.degree()) + SPARE_BITS):
        upper = [root for root, count in _roots(rest) if root.imag > 0 for _ in range(count)]
        # Roots that all lay on one side would make the coefficients of h exponentially large.
        upper.sort(key=lambda root: root.arg().mid())
        chosen = [root.conjugate() if k % 2 else root for k, root in enumerate(upper)]
        half = acb_poly.from_roots(chosen) * arb(rest.leading_coefficient()).sqrt()
        parts = [(rational(c.real) / unit**k, rational(c.imag) / unit**k) for k, c in enumerate(half.coeffs())]
    unknowns: list[fmpq] = []
    for block in blocks:  # where symmetry has split the basis, the entries between the blocks cancel
        scaled = [(parts[power][0] / scale, parts[power][1] / scale) for power, scale in block]
        for i, (real, imaginary) in enumerate(scaled):
            unknowns += [real * other + imaginary * further for other, further in scaled[: i + 1]]
            unknowns[-1] += margin
    return PreciseCentre(unknowns, margin, -exponent(margin))


def _is_positive(poly: fmpq_poly) -> bool:
    with ctx.workprec(53):  # flint raises it until the roots are isolated
        return poly.leading_coefficient() > 0 and not any(root.imag.is_zero() for root, _ in _roots(poly))


def _roots(poly: fmpq_poly) -> list[Any]:
    return poly.numer().complex_roots()
