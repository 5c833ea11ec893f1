"""The identities of a certificate as SymPy expressions."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import sympy

from ..kernel.fields import Json
from ..kernel.nodes import Branch, Lemma
from ..kernel.problem import Model
from ..kernel.trees import Tree
from ..kernel.verdict import Checked
from ..reading.symbolic import sympy_expression, sympy_number
from .leaves import Leaf, LeafReader, Product
from .outline import Outline
from .parts import trees_of


class Term(NamedTuple):
    """multiplier * generator. For an inequality the multiplier is the sum of weight * base**2 over `squares`.

    Against a matrix inequality M, a base is a column b that contributes weight * b.T * M * b to the multiplier, and
    `generator` is the product of the other factors.
    """

    names: tuple[str, ...]
    generator: Any
    multiplier: Any
    squares: tuple[tuple[Any, Any], ...] | None  # None for the free multiplier of an equation


class Identity(NamedTuple):
    """left == sum(term.multiplier * term.generator for term in terms), once expanded.

    For an interval leaf, `left` is a number that is not positive, and the last term is named `ranges`: what the others
    leave over, which is not negative on the ranges of the case. A linear leaf whose sum is positive and yet is 0 has
    this shape too, with nothing left over.
    """

    left: Any
    terms: tuple[Term, ...]


def _term(product: Product) -> Term:
    matrix = next((g for g in product.factors if len(g.matrix) > 1), None)
    generator = sympy.Mul(*(sympy_expression(g.poly) for g in product.factors if g is not matrix))
    squares, parts = [], []
    for weight, vector in product.squares():
        base = sympy.Matrix(list(map(sympy_expression, vector))) if matrix else sympy_expression(vector[0])
        inner = None if matrix is None else sympy.Matrix([list(map(sympy_expression, line)) for line in matrix.matrix])
        squares.append((sympy_number(weight), base))
        parts.append(sympy_number(weight) * (base**2 if inner is None else (base.T * inner * base)[0]))
    is_free = any(weight < 0 for weight, _ in squares)
    names = tuple(g.name for g in product.factors)
    return Term(names, generator, sympy.Add(*parts), None if is_free else tuple(squares))


def _identity(leaf: Leaf, objective: Any) -> Identity:
    free = (Term((g.name,), sympy_expression(g.poly), sympy_expression(poly), None) for g, poly in leaf.ideal)
    terms = (*map(_term, leaf.products), *free)
    if leaf.ceiling is not None:
        top, one = leaf.ceiling.top, sympy.Integer(1)
        rest = Term(("ranges",), sympy_expression(-leaf.ceiling.total + top), one, ((one, one),))
        return Identity(sympy_number(top), (*terms, rest))
    left = sympy.Integer(-1) if leaf.bound is None else objective - sympy_number(leaf.bound)
    left = -(left**leaf.power) if leaf.power else left
    left *= sympy.Add(*(_term(product).multiplier for product in leaf.denominator)) if leaf.denominator else 1
    return Identity(left, terms)


def _leaves(tree: Tree) -> Iterator[Leaf]:
    reader = LeafReader(tree.model.objective, tree.statement.bound, tree.goal, tree.facts, tree.names)
    return (reader.read(visit.node) for visit in tree.walk() if not isinstance(visit.node, Branch | Lemma))


def identities(verdict: Checked, document: Json, model: Model) -> list[Identity]:
    """Those of the bound's proof, and then those of the proofs that are nested in the point.

    In each, those of its own tree come first, and then those of its steps and lemmas in their order.
    """
    found: list[Identity] = []
    for argument in Outline(verdict, document, model).arguments:
        objective, trees = sympy_expression(argument.model.objective), trees_of(argument.setting, argument.proof)
        *earlier, own = ([_identity(leaf, objective) for leaf in _leaves(tree)] for tree in trees)
        found += [identity for of_tree in (own, *earlier) for identity in of_tree]
    symbols = {sympy.Symbol(name): sympy.Symbol(label) for name, label in model.labels.names.items()}
    return [_renamed(identity, symbols) for identity in found] if symbols else found


def _renamed(identity: Identity, symbols: dict[Any, Any]) -> Identity:
    def renamed(term: Term) -> Term:
        squares = term.squares and tuple((weight, base.xreplace(symbols)) for weight, base in term.squares)
        return Term(term.names, term.generator.xreplace(symbols), term.multiplier.xreplace(symbols), squares)

    return Identity(identity.left.xreplace(symbols), tuple(map(renamed, identity.terms)))
