"""Ways to split a large Gram matrix into small ones: cliques of variables, sign symmetry, and term sparsity."""

import heapq
from collections.abc import Callable, Iterable

from ..exact.squares import Vector
from ..kernel.polynomial import Monomial
from .model import Block, Program


def cliques(groups: Iterable[Iterable[str]], variables: list[str]) -> list[tuple[str, ...]]:
    """The maximal cliques of a chordal graph in which each group is a clique, by minimum-degree elimination."""
    neighbours: dict[str, set[str]] = {name: set() for name in variables}
    for group in set(map(frozenset, groups)):
        for name in group:
            neighbours[name] |= group
    queue = [(len(others), name) for name, others in neighbours.items()]
    heapq.heapify(queue)
    found: list[set[str]] = []
    holding: dict[str, list[set[str]]] = {name: [] for name in variables}
    while queue:
        size, name = heapq.heappop(queue)
        if name not in neighbours or size != len(neighbours[name]):
            continue
        clique = neighbours.pop(name) | {name}
        if not any(clique <= earlier for earlier in holding[name]):
            found.append(clique)
        for other in clique - {name}:
            holding[other].append(clique)
            neighbours[other] = (neighbours[other] | clique) - {name}
            heapq.heappush(queue, (len(neighbours[other]), other))
    return [tuple(sorted(clique)) for clique in found] or [()]


def sign_classes(support: Iterable[Monomial]) -> Callable[[Monomial], frozenset[str]]:
    """Monomials of one class change sign alike under every flip of signs that fixes all of `support`."""
    pivots: dict[str, frozenset[str]] = {}

    def reduced(monomial: Monomial) -> frozenset[str]:
        odd = frozenset(name for name in monomial if monomial.count(name) % 2)
        while reducible := [name for name in odd if name in pivots]:
            odd ^= pivots[max(reducible)]
        return odd

    for monomial in sorted(support, key=len):
        if odd := reduced(monomial):
            pivots[max(odd)] = odd
    return reduced


def _monomial_of(vector: Vector) -> Monomial:
    return next(monomial for entry in vector for monomial in entry.terms)


def _split(block: Block, labels: Iterable[object]) -> list[Block]:
    groups: dict[object, list[Vector]] = {}
    for vector, label in zip(block.basis, labels, strict=True):
        groups.setdefault(label, []).append(vector)
    return [block._replace(basis=tuple(group)) for group in groups.values()]


def _support(program: Program) -> set[Monomial]:
    polys = [entry for block in program.blocks for line in block.matrix for entry in line]
    polys += [program.target, *(ideal.poly for ideal in program.ideals)]
    return {monomial for poly in polys for monomial in poly.terms}


def by_sign_symmetry(program: Program) -> Program:
    """Split a program on monomial bases. No proof is lost: its average over the flips is one too."""
    sign_class = sign_classes(_support(program))
    blocks = [
        part for block in program.blocks for part in _split(block, (sign_class(_monomial_of(v)) for v in block.basis))
    ]
    ideals = (i._replace(monomials=tuple(m for m in i.monomials if not sign_class(m))) for i in program.ideals)
    return program.with_blocks(blocks)._replace(ideals=tuple(ideals))


def by_term_sparsity(program: Program) -> Program:
    """Keep two basis monomials together only if their product meets a term of the data, or a square."""
    support = _support(program)
    support |= {tuple(sorted(2 * _monomial_of(vector))) for block in program.blocks for vector in block.basis}
    blocks = []
    for block in program.blocks:
        shifts = {monomial for line in block.matrix for entry in line for monomial in entry.terms}
        monomials = [_monomial_of(vector) for vector in block.basis]
        labels = list(range(len(monomials)))
        for i, first in enumerate(monomials):
            for j, second in enumerate(monomials[:i]):
                if labels[i] != labels[j] and any(tuple(sorted(first + second + m)) in support for m in shifts):
                    merged = labels[i]
                    labels = [labels[j] if label == merged else label for label in labels]
        blocks += _split(block, labels)
    return program.with_blocks(blocks)
