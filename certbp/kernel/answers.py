"""An instance of the follower's optimality: another answer is not open to it, or costs it no less."""

from collections.abc import Container
from typing import Any

from .errors import Rejected
from .expression import parse_polynomial
from .facts import Assumption, sides
from .fields import record, text
from .lifting import membership
from .limits import spend
from .polynomial import Poly
from .problem import Model, Row


def read_answer(model: Model, content: Any, place: str, names: Container[str]) -> dict[str, Poly]:
    spend(len(model.follower_variables) // 32)
    answer = {
        y: parse_polynomial(text(source, f"{place}.{y}"), names, f"{place}.{y}")
        for y, source in record(content, place, (), dict.fromkeys(model.follower_variables)).items()
    }
    for y, poly in answer.items():
        if y in model.integers and not (
            poly.variables <= model.integers and all(c.q == 1 for c in poly.terms.values())
        ):
            raise Rejected(f"{place}.{y}: the answer is not shown to be a whole number")
    return answer


def answer_cases(model: Model, answer: dict[str, Poly], label: int | str) -> list[Assumption]:
    """One for each way in which the answer could break a row, and last the one in which it is open."""
    return answer_children(model, answer, label)[1]


def answer_children(model: Model, answer: dict[str, Poly], label: int | str) -> tuple[list[Row], list[Assumption]]:
    """The row that is broken in each case but the last, and the cases. `label` is the D of caseD and of _eD_p."""
    rows, cases = [], []
    for row in model.follower_rows:
        moved = row.poly.substitute(answer)
        if moved != row.poly:
            for side in (moved, -moved) if row.is_equality else (moved,):
                if side.degree or side.constant < 0:
                    rows.append(row)
                    cases.append(_broken(model, row, side, label))
    no_better = model.follower_cost.substitute(answer) - model.follower_cost
    return rows, [*cases, Assumption([sides(no_better, f"case{label}", model.integers).holds])]


def _broken(model: Model, row: Row, side: Poly, label: int | str) -> Assumption:
    """The row is negative at some value of its parameters, for which new variables stand."""
    fresh = {p: f"_e{label}_{p}" for region in row.sets for p in region.center}
    copies = {p: Poly.variable(name) for p, name in fresh.items()}
    negative = sides(side.substitute(copies), f"case{label}", model.integers).fails
    return Assumption([negative, *membership(row.sets, copies, f"case{label}")], frozenset(fresh.values()))
