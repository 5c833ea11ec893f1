"""Seeded families of problems for the benchmarks. As a script it prints one: instances.py linear 5 2 1."""

import json
import random
import sys
from collections import Counter
from functools import partial
from itertools import combinations_with_replacement, pairwise, product
from typing import Any

Table = dict[str, Any]
HIGHEST_PRICE = 40
QUADRATIC_SHAPES = ("band", "grid", "random", "fit")


def ladder_data(kind: str, size: int, parameters: int, seed: int) -> Table:
    """A robust bilevel problem on [0, 10]^size at both levels, with `size` uncertain rows for the follower.

    A row reads leader.x + follower.y + sum of u * (weight * y[j] - offset) <= limit, for each u in [-1/2, 1/2].
    """
    draw = random.Random(f"{kind} {size} {parameters} {seed}")
    pick = draw.randint
    names = [f"{level}{i}" for level, i in product("xy", range(size))]
    data: Table = {"size": size, "parameters": parameters, "kind": kind, "rows": []}
    if kind == "linear":
        data["terms"] = {name: [pick(-9 * name.startswith("x"), 9)] for name in names}
    elif kind == "convex":
        data["terms"] = {name: [pick(1, 3), pick(0, 10 if name.startswith("x") else 3)] for name in names}
    else:
        data["terms"] = {name: [pick(0, 3), pick(4, 8)] for name in names}
        data["coupling"] = [pick(-9, 9) for _ in range(size)]
    for _ in range(size):
        row: Table = {"shifts": [(draw.randrange(size), pick(1, 2), pick(0, 3)) for _ in range(parameters)]}
        row["leader"] = [pick(-3, 3) for _ in range(size)]
        row["follower"] = [pick(-4, 9) for _ in range(size)]
        data["rows"].append(row | {"limit": pick(10, 40) + 3 * size + 2 * parameters})
    return data | {"cost": [pick(-9, 2) for _ in range(size)]}


def ladder(kind: str, size: int, parameters: int, seed: int, on_ball: bool = False) -> Table:
    """With `on_ball`, the parameters lie in the ball of radius 1/2."""
    data = ladder_data(kind, size, parameters, seed)
    shape = {"linear": "{1}*{0}", "convex": "{1}*({0} - {2})^2", "quartic": "({0} - {1})^2*({0} - {2})^2"}[kind]
    terms = [shape.format(name, *numbers) for name, numbers in data["terms"].items()]
    terms += [f"{c}*x{i}*y{i}" for i, c in enumerate(data.get("coupling", []))]

    def form(coefficients: list[int], level: str) -> list[str]:
        return [f"{c}*{level}{i}" for i, c in enumerate(coefficients) if c]

    rows = []
    for row in data["rows"]:
        shifts = [f"u{k}*({weight}*y{j} - {offset})" for k, (j, weight, offset) in enumerate(row["shifts"])]
        rows.append(f"{_sum(form(row['leader'], 'x') + form(row['follower'], 'y') + shifts)} <= {row['limit']}")
    xs, ys, us = (
        [f"{letter}{i}" for i in range(count)] for letter, count in zip("xyu", (size, size, parameters), strict=True)
    )
    follower = {
        "variables": ys,
        "minimize": _sum(form(data["cost"], "y")),
        "subject_to": rows + [f"0 <= {y} <= 10" for y in ys],
    }
    problem = {
        "variables": xs,
        "minimize": _sum(terms),
        "subject_to": [f"0 <= {x} <= 10" for x in xs],
        "follower": follower,
    }
    region = {"ball": {"radius": "1/2"}} if on_ball else {"box": [["-1/2", "1/2"]] * parameters}
    return problem | ({"uncertainty": [{"parameters": us} | region]} if us else {})


def pricing_data(size: int, seed: int) -> Table:
    """A buyer meets `size` uncertain demands, from the seller's goods y or a rival's z. The seller sets the prices.

    Good j costs cost[j] plus its price, and a unit of it meets yields[i][j] of demand i.
    """
    draw = random.Random(f"pricing {size} {seed}")
    ranges = {"cost": (1, 6), "capacity": (4, 12), "rival": (3, 9), "demand": (10, 30), "spread": (1, 4)}
    data: Table = {key: [draw.randint(*ends) for _ in range(size)] for key, ends in ranges.items()}
    data["yields"] = [{} for _ in range(size)]
    for i, j in product(range(size), repeat=2):
        amount = draw.randint(1, 3)
        if i == j or draw.random() < 2 / size:
            data["yields"][i][j] = amount
    return data


def pricing(size: int, seed: int) -> Table:
    data = pricing_data(size, seed)
    ps, ys, zs, us = ([f"{letter}{i}" for i in range(size)] for letter in "pyzu")
    supplies = [
        _sum([*(f"{amount}*y{j}" for j, amount in row.items()), f"z{i}"]) for i, row in enumerate(data["yields"])
    ]
    rows = [f"{supply} >= {data['demand'][i]} + {data['spread'][i]}*u{i}" for i, supply in enumerate(supplies)]
    rows += [f"0 <= {y} <= {capacity}" for y, capacity in zip(ys, data["capacity"], strict=True)]
    bill = [f"({data['cost'][j]} + p{j})*y{j} + {data['rival'][j]}*z{j}" for j in range(size)]
    return {
        "variables": ps,
        "maximize": _sum([f"{p}*{y}" for p, y in zip(ps, ys, strict=True)]),
        "subject_to": [f"0 <= {p} <= {HIGHEST_PRICE}" for p in ps],
        "follower": {"variables": ys + zs, "minimize": _sum(bill), "subject_to": rows + [f"{z} >= 0" for z in zs]},
        "uncertainty": [{"parameters": us, "box": [[-1, 1]] * size}],
    }


def dense(size: int, seed: int) -> Table:
    """A quartic with every monomial, whose Gram matrix F^T F is definite, so that 0 is a lower bound."""
    import numpy as np

    names = [f"x{i + 1}" for i in range(size)]
    monomials = [m for degree in (0, 1, 2) for m in combinations_with_replacement(names, degree)]
    root = np.random.default_rng(seed).integers(-5, 6, (len(monomials) + 5, len(monomials)))
    coefficients: Counter[str] = Counter()
    for (first, second), entry in zip(product(monomials, repeat=2), (root.T @ root).ravel().tolist(), strict=True):
        coefficients["".join(f"*{name}" for name in sorted(first + second))] += entry
    return {"variables": names, "minimize": _sum([f"{c}{tail}" for tail, c in coefficients.items() if c])}


def chain(size: int) -> Table:
    """The generalised Rosenbrock function, with minimum 1."""
    names = [f"x{i + 1}" for i in range(size)]
    return {
        "variables": names,
        "minimize": _sum(["1", *(f"100*({v} - {u}^2)^2 + (1 - {v})^2" for u, v in pairwise(names))]),
    }


def quadratic(shape: str, size: int, seed: int) -> Table:
    """A sparse convex quadratic on a box, with an inequality for each two variables and an equation for each ten.

    Its squares join neighbours in a `band` or a `grid`, or `random` pairs. A `fit` has only half as many as there are
    variables, each of three neighbours, so that it is not strictly convex.
    """
    draw = random.Random(f"quadratic {shape} {size} {seed}")
    names, side = [f"x{i}" for i in range(size)], round(size**0.5)

    def form(columns: list[int]) -> tuple[str, int]:
        """With its value where all variables are 1."""
        slopes = [draw.choice((-1, 1)) * draw.randint(1, 9) for _ in columns]
        return _sum([f"{c}*{names[j % size]}" for c, j in zip(slopes, columns, strict=True)]), sum(slopes)

    groups = {
        "band": [[j, j + 1, j + 2] for j in range(size)],
        "grid": [[j, j + step] for j in range(size) for step in (1, side)],
        "random": [[j, draw.randrange(size)] for j in range(size)] + [[j] for j in range(size)],
        "fit": [[j, j + 1, j + 2] for j in range(0, size, 2)],
    }[shape]
    terms = [f"({form(group)[0]})^2" for group in groups] + [f"{draw.randint(-200, 100)}*{name}" for name in names]
    forms = [form(draw.sample(range(size), 4)) for _ in range(size // 2 + size // 10)]
    rows = [f"{body} <= {value + draw.randint(0, 9)}" for body, value in forms[: size // 2]]
    rows += [f"{body} == {value}" for body, value in forms[size // 2 :]]
    return {"variables": names, "minimize": _sum(terms), "subject_to": rows + [f"0 <= {x} <= 5" for x in names]}


def _sum(terms: list[str]) -> str:
    return " + ".join(terms).replace("+ -", "- ") or "0"


def instance(name: str) -> Table:
    """By a name such as "linear 5 2 1", "linear 5 2 1 ball", "pricing 20 1", "chain 200" or "grid 50 1"."""
    kind, *words = name.removesuffix(" ball").split()
    others = {"dense": dense, "chain": chain, "pricing": pricing}
    others |= {shape: partial(quadratic, shape) for shape in QUADRATIC_SHAPES}
    family = others.get(kind, partial(ladder, kind, on_ball=name.endswith(" ball")))
    return {"name": name} | family(*map(int, words))


def _toml_value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {json.dumps(entry)}" for key, entry in value.items()) + " }"
    return json.dumps(value)


def as_toml(problem: Table) -> str:
    def lines(table: Table) -> list[str]:
        return [
            f"{key} = {_toml_value(value)}" for key, value in table.items() if key not in ("follower", "uncertainty")
        ]

    parts = lines(problem) + (["[follower]", *lines(problem["follower"])] if "follower" in problem else [])
    return (
        "\n".join(
            parts + [line for region in problem.get("uncertainty", []) for line in ("[[uncertainty]]", *lines(region))]
        )
        + "\n"
    )


if __name__ == "__main__":
    print(as_toml(instance(" ".join(sys.argv[1:]))), end="")
