"""The interval rule in whole numbers, for leaves with short numbers and no matrix. Large trees spend their time here.

It can only accept. Whatever it does not accept goes to `interval.check_combination`, which decides and says why.
"""

from collections.abc import Container
from typing import Any

from .corner import Corner, Expanded, LinearSum, Part
from .facts import Facts
from .identity import Generators
from .whole import TooLong, Whole, read_whole, short_number, weighted_sum, whole_of

_KEYS, _TERM_KEYS = {"weights", "terms", "ideal"}, {"times", "basis", "weights"}
_MOST_SQUARES = 100  # in one term
_SMALL_PRODUCT = 64  # terms, which the text that names the product pays for


def _require(is_usual: bool) -> None:
    if not is_usual:
        raise TooLong


class QuickIntervals:
    """For one walk of a tree, during which `facts`, `generators` and `names` are those of the leaf in hand."""

    def __init__(self, facts: Facts, generators: Generators, names: Container[str]) -> None:
        self._corner, self._generators, self._names = Corner(facts), generators, names

    def accepts(self, leaf: Any) -> bool:
        try:
            _require(type(leaf) is dict and type(leaf.get("weights")) is dict and leaf.keys() <= _KEYS)
            is_empty = self._corner.follow()
            top, is_positive = self._top(leaf)
        except (TooLong, KeyError):
            return False
        return is_empty or (top is not None and (top < 0 or (is_positive and top == 0)))

    def _top(self, leaf: dict[str, Any]) -> tuple[Any, bool]:
        """A positive multiple of the top, or None if there is none; and whether the sum is positive."""
        corner, weights = self._corner, leaf["weights"]
        _require(set(map(type, weights.values())) <= {str})
        # Propagation and reduced costs close many cases with one linear sum.
        key = frozenset(weights.items()) if len(leaf) == 1 else None
        if not (linear := corner.recall(key)):
            rows, parts, is_positive = self._weighted(weights)
            terms, denominator = weighted_sum(rows)  # rows overlap, so they are added before they are expanded
            if len(leaf) > 1 or parts or any(row.degree > 1 for _, _, row in rows):
                parts += self._squares(leaf.get("terms", [])) + self._ideal(leaf.get("ideal", {}))
                return corner.top(parts + corner.parts(terms, denominator)), is_positive
            linear = corner.remember(key, weights, (LinearSum.of(terms), is_positive), len(terms))
        return corner.linear_top(linear[0]), linear[1]

    def _weighted(self, weights: dict[str, str]) -> tuple[list[tuple[int, int, Whole]], list[Part], bool]:
        """The single generators, the products, and whether their sum is positive."""
        rows, parts, is_positive = [], [], False
        for key, value in weights.items():
            numerator, denominator = short_number(value, True)
            if " " in key:
                product, has_equation, is_strict = self._corner.recall(key) or self._product(key)
                parts.append((numerator, denominator, product))
            else:
                _, matrix, _, has_equation, is_strict = self._generators[key]
                _require(len(matrix) == 1)
                rows.append((numerator, denominator, whole_of(matrix[0][0])))
            if numerator < 0 and not has_equation:
                raise TooLong
            is_positive = is_positive or (is_strict and numerator > 0)
        return rows, parts, is_positive

    def _factor(self, name: Any) -> Whole:
        _require(type(name) is str and len(matrix := self._generators[name].matrix) == 1)
        return whole_of(matrix[0][0])

    def _product(self, key: str) -> tuple[Expanded, bool, bool]:
        """With whether it holds an equation, and whether it is strict."""
        names = key.split(" ")
        factors, generators = list(map(self._factor, names)), [self._generators[name] for name in names]
        product = self._corner.product(factors)
        found = product, any(g.is_equality for g in generators), all(g.is_strict for g in generators)
        self._remember(key, names, factors, found, product)
        return found

    def _remember(self, key: Any, names: list[str], factors: list[Whole], found: Any, product: Expanded) -> None:
        if len(product[0]) <= _SMALL_PRODUCT:
            self._corner.remember(key, set(names).union(*[each.variables for each in factors]), found, len(product[0]))

    def _squares(self, terms: Any) -> list[Part]:
        parts, recall = [], self._corner.recall
        _require(type(terms) is list)
        for term in terms:
            _require(type(term) is dict and term.keys() == _TERM_KEYS)
            times, basis, weights = term["times"], term["basis"], term["weights"]
            _require(type(times) is type(basis) is type(weights) is list and 0 < len(basis) == len(weights))
            _require(len(basis) <= _MOST_SQUARES and set(map(type, times + basis)) == {str})
            for vector, value in zip(basis, weights, strict=True):
                numerator, denominator = short_number(value, False)
                _require(numerator >= 0)
                parts.append((numerator, denominator, recall((vector, *times)) or self._square(vector, times)))
        return parts

    def _square(self, vector: str, times: list[str]) -> Expanded:
        root = read_whole(vector, self._names)
        factors = [root, root, *map(self._factor, times)]
        product = self._corner.product(factors)
        if "_e" not in vector:  # a variable that an answer brings may not be named everywhere
            self._remember((vector, *times), times, factors, product, product)
        return product

    def _ideal(self, ideal: Any) -> list[Part]:
        _require(type(ideal) is dict and all(self._generators[name].is_equality for name in ideal))
        pairs = [(self._factor(name), read_whole(multiplier, self._names)) for name, multiplier in ideal.items()]
        return [(1, 1, self._corner.product(pair)) for pair in pairs]
