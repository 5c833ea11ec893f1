"""Solve one ladder instance with SCIP, in floats: the follower's KKT conditions, with an SOS1 for each pair."""

import sys

from instances import ladder_data
from pyscipopt import Model, quicksum


def solve(kind: str, size: int, parameters: int, seed: int) -> float:
    data, model = ladder_data(kind, size, parameters, seed), Model()
    model.hideOutput()
    own = {name: model.addVar(lb=0, ub=10) for name in data["terms"]}
    # Each of the follower's rows as ({variable: coefficient}, limit), with one magnitude for each uncertain term.
    rows = [({f"y{j}": sign}, limit) for j in range(size) for sign, limit in ((-1, 0), (1, 10))]
    for i, row in enumerate(data["rows"]):
        terms = {
            f"{level}{j}": c
            for level, key in zip("xy", ("leader", "follower"), strict=True)
            for j, c in enumerate(row[key])
        }
        for k, (j, weight, offset) in enumerate(row["shifts"]):
            own[f"w{i}_{k}"], terms[f"w{i}_{k}"] = model.addVar(lb=None), 0.5
            rows += [({f"y{j}": sign * weight, f"w{i}_{k}": -1}, sign * offset) for sign in (1, -1)]
        rows.append((terms, row["limit"]))
    balance = {name: [data["cost"][int(name[1:])]] if name[0] == "y" else [] for name in own if name[0] != "x"}
    for terms, limit in rows:
        slack, multiplier = model.addVar(lb=0), model.addVar(lb=0)
        model.addCons(quicksum(c * own[name] for name, c in terms.items() if c) + slack == limit)
        model.addConsSOS1([slack, multiplier])
        for name in terms.keys() & balance:
            balance[name].append(terms[name] * multiplier)
    for parts in balance.values():
        model.addCons(quicksum(parts) == 0)
    if kind == "linear":
        model.setObjective(quicksum(c * own[name] for name, (c,) in data["terms"].items()))
    else:
        value = model.addVar(lb=0, obj=1)
        model.addCons(quicksum(c * (own[name] - center) ** 2 for name, (c, center) in data["terms"].items()) <= value)
    model.optimize()
    return float(model.getObjVal())


if __name__ == "__main__":
    print(solve(sys.argv[1], *map(int, sys.argv[2:])))
