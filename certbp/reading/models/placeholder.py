"""PuLP cannot write an empty sum, so it puts a variable there that it fixes at 0."""

from ...kernel.polynomial import ZERO
from .formulation import Formulation

PLACEHOLDER = "__dummy"


def remove_placeholder(model: Formulation) -> None:
    """Put 0 in its place, which changes nothing. If the file does not hold it to 0, it stays, and is refused later."""
    if PLACEHOLDER not in model.columns or not _is_zero(model):
        return
    del model.columns[PLACEHOLDER]
    for owner in filter(None, (model.objective, model.follower_objective, *model.rows)):
        owner.terms = {monomial: c for monomial, c in owner.terms.items() if PLACEHOLDER not in monomial}


def _is_zero(model: Formulation) -> bool:
    column = model.columns[PLACEHOLDER]
    if column.lower == column.upper == ZERO:
        return True
    admits_zero = (column.lower is None or column.lower <= 0) and (column.upper is None or column.upper >= 0)
    return admits_zero and any(
        row.terms == {(PLACEHOLDER,): 1} and row.lower == row.upper == ZERO and row.of_follower == column.of_follower
        for row in model.rows
    )
