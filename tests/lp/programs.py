"""Seeded programs of every awkward kind, and a judge of answers that shares nothing with the engine."""

import random
from fractions import Fraction

from flint import fmpq

from certbp.lp.program import ExactProgram

KINDS = ("plain", "degenerate", "free", "fixed", "ranged", "badly scaled", "near tie", "beyond floats", "wild")


def random_program(seed, kind, width, squares=0):
    """All but the wild ones have a feasible point, before any tie is broken."""
    chance = random.Random(f"{seed} {kind} {width}")
    inside = [fmpq(chance.randint(-3, 3), chance.choice((1, 1, 3))) for _ in range(width)]
    rows, offsets, equations = [], [], set()

    def some_row():
        columns = chance.sample(range(width), chance.randint(1, min(width, 4)))
        return {j: fmpq(chance.choice((-3, -2, -1, 1, 2, 7))) for j in sorted(columns)}

    def add(row, slack, is_equation=False):
        equations.update([len(rows)] * is_equation)
        rows.append(row)
        offsets.append(fmpq(slack) - sum(entry * inside[j] for j, entry in row.items()))

    has_ties = kind in ("degenerate", "near tie", "beyond floats")
    for _ in range(chance.randint(width // 2, 2 * width)):
        row, is_equation = some_row(), chance.random() < 0.15
        slack = chance.randint(-4 * (kind == "wild"), 5) * (not is_equation) * (not has_ties or chance.random() < 0.3)
        add(row, slack, is_equation)
        if kind == "ranged":
            add({j: -entry for j, entry in row.items()}, chance.randint(0, 2))
        if has_ties and chance.random() < 0.3:
            add({j: 3 * entry for j, entry in row.items()}, 3 * slack, is_equation and chance.random() < 0.5)
    for j in range(width):
        if kind == "fixed" and chance.random() < 0.4:
            add({j: fmpq(-2)}, 0, chance.random() < 0.5)
            add({j: fmpq(3)}, 0)
        for sign in (1, -1):
            if chance.random() < {"free": 0.2, "wild": 0.5}.get(kind, 0.95):
                add({j: fmpq(sign)}, chance.randint(0, 4))
    cost = {j: fmpq(c) for j in range(width) if (c := chance.randint(-1, 1) if has_ties else chance.randint(-9, 9))}
    if kind in ("near tie", "beyond floats"):
        tiny = fmpq(1, 10 ** (chance.choice((9, 13, 30)) if kind == "near tie" else 400))
        least = -(seed % 2)
        offsets = [b + tiny * chance.randint(least, 3) * (i not in equations) for i, b in enumerate(offsets)]
        cost = {j: cost.get(j, 0) + tiny * chance.choice((-2, -1, 1, 2)) for j in range(width)}
    hessian = [{} for _ in range(width)] if squares else []
    for form in (some_row() for _ in range(squares)):
        for i, a in form.items():
            hessian[i] |= {j: hessian[i].get(j, 0) + a * b for j, b in form.items()}
    hessian = [{j: entry for j, entry in row.items() if entry} for row in hessian]
    if kind == "badly scaled":
        across, down = ([fmpq(10) ** chance.randint(-7, 7) for _ in range(count)] for count in (width, len(rows)))
        rows = [{j: entry * across[j] * down[i] for j, entry in row.items()} for i, row in enumerate(rows)]
        offsets = [b * factor for b, factor in zip(offsets, down, strict=True)]
        cost = {j: entry * across[j] for j, entry in cost.items()}
        hessian = [{j: entry * across[i] * across[j] for j, entry in row.items()} for i, row in enumerate(hessian)]
    return ExactProgram(width, rows, offsets, frozenset(equations), cost, hessian)


def _fraction(number):
    return Fraction(int(number.p), int(number.q))


def _times(row, vector):
    return sum(_fraction(entry) * _fraction(vector[j]) for j, entry in row.items())


def _meets(program, values):
    return all(value == 0 if i in program.equations else value >= 0 for i, value in enumerate(values))


def proved_status(program, answer):
    """What the answer proves, by the optimality conditions or by Farkas's lemma, in Python's own fractions."""
    point, multipliers, ray = answer
    assert all(weight >= 0 or i in program.equations for i, weight in multipliers.items())
    combined = [Fraction(0)] * program.width
    for i, weight in multipliers.items():
        for j, entry in program.rows[i].items():
            combined[j] += _fraction(weight) * _fraction(entry)
    if point is None:
        assert not any(combined) and _times(multipliers, program.offsets) == -1
        return "infeasible"
    slacks = [_times(row, point) + _fraction(b) for row, b in zip(program.rows, program.offsets, strict=True)]
    assert _meets(program, slacks)
    if ray is not None:
        assert _meets(program, [_times(row, ray) for row in program.rows])
        assert _times(program.cost, ray) < 0 and not any(_times(row, ray) for row in program.hessian)
        return "unbounded"
    assert not any(slacks[i] * _fraction(weight) for i, weight in multipliers.items())
    for j in range(program.width):
        curvature = _times(program.hessian[j], point) if program.hessian else 0
        assert combined[j] == _fraction(program.cost.get(j, fmpq(0))) + curvature
    return "optimal"
