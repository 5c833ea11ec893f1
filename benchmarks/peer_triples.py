"""Prove a bound with triples. Reads a JSON file of `target`, `inequalities` and `equations`; prints the proof."""

import json
import sys
from pathlib import Path

import sympy
from triples import sum_of_squares

if __name__ == "__main__":
    data = json.loads(Path(sys.argv[1]).read_text())
    symbols = sympy.symbols(data["variables"])

    def expression(terms: list) -> sympy.Expr:
        return sympy.Poly.from_dict({tuple(powers): sympy.Rational(c) for powers, c in terms}, *symbols).as_expr()

    found = sum_of_squares(
        expression(data["target"]), *(list(map(expression, data[key])) for key in ("inequalities", "equations"))
    )
    if found is None:
        sys.exit(1)
    print(found.solution)
