"""Small random models, the tools that write them to files, and the solvers that answer from those files."""

import random
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import highspy
import pulp
import pyomo.environ as pyo

# The last row is `slope * gain <= side`, and the objective gains by `gain`, which is in no other row.
LAST_ROWS = {"optimal": (1, 3), "worse": (1, 2), "broken": (1, 4), "infeasible": (1, -1), "unbounded": (-1, 3)}


class Model(NamedTuple):
    columns: dict  # each name's lower bound, upper bound and whether it is an integer
    rows: dict  # each name's lower side, coefficients and upper side
    costs: dict
    constant: int
    maximize: bool


def random_model(seed, kind):
    """Those of one seed differ only in their last row. All the others hold at a planted point."""
    rng = random.Random(seed)
    has_integers, maximize = seed % 2 == 1, seed % 4 >= 2
    names = [rng.choice([f"x{j}", f"amount_shipped_from_the_plant_{j}"]) for j in range(rng.randint(3, 6))]
    columns, planted = {}, {}
    for name in names:
        lower, upper = rng.choice([(0, 1), (0, 9), (0, 2000), (-4, 5), (2, 7), (-6, -1)])
        columns[name], planted[name] = (lower, upper, has_integers and rng.random() < 0.6), rng.randint(lower, upper)
    rows = {}
    for i in range(rng.randint(2, 4)):
        terms = {name: rng.choice([-7, -3, -1, 0.5, 1, 3, 11]) for name in rng.sample(names, rng.randint(2, 3))}
        value = sum(c * planted[name] for name, c in terms.items())
        below, above = value - rng.randint(1, 5), value + rng.randint(1, 5)
        lower, upper = rng.choice([(below, None), (None, above), (below, above), (value, value)])
        rows[rng.choice([f"r{i}", f"balance_at_the_warehouse_{i}"])] = lower, terms, upper
    slope, side = LAST_ROWS[kind]
    columns["gain"], rows["last"] = (0, None, False), (None, {"gain": slope}, side)
    costs = {name: rng.choice([-5, -2, -1, 1, 3, 4]) for name in names} | {"gain": 50 if maximize else -50}
    return Model(columns, rows, costs, rng.choice([0, 7, -12]), maximize)


def by_pulp(model, path):
    problem = pulp.LpProblem("m", pulp.LpMaximize if model.maximize else pulp.LpMinimize)
    own = {
        name: problem.add_variable(name, lower, upper, "Integer" if is_integer else "Continuous")
        for name, (lower, upper, is_integer) in model.columns.items()
    }
    problem += pulp.lpSum(c * own[name] for name, c in model.costs.items()) + model.constant
    for name, (lower, terms, upper) in model.rows.items():
        body = pulp.lpSum(c * own[column] for column, c in terms.items())
        if lower is not None:
            problem += (body == lower if lower == upper else body >= lower), f"{name}_from"
        if upper not in (None, lower):
            problem += body <= upper, f"{name}_to"
    problem.writeLP(path)


def by_pyomo(model, path, labels=True):
    own = pyo.ConcreteModel()
    own.x = pyo.Var(list(model.columns))
    for name, (lower, upper, is_integer) in model.columns.items():
        own.x[name].bounds, own.x[name].domain = (lower, upper), pyo.Integers if is_integer else pyo.Reals
    own.rows = pyo.Constraint(list(model.rows))
    for name, (lower, terms, upper) in model.rows.items():
        own.rows[name] = lower, sum(c * own.x[column] for column, c in terms.items()), upper
    cost = sum(c * own.x[name] for name, c in model.costs.items()) + model.constant
    own.cost = pyo.Objective(expr=cost, sense=pyo.maximize if model.maximize else pyo.minimize)
    own.write(path, io_options={"symbolic_solver_labels": labels})


def quiet_highs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    return highs


def by_highs(model, path):
    highs, index = quiet_highs(), {name: j for j, name in enumerate(model.columns)}
    for name, (lower, upper, is_integer) in model.columns.items():
        kind = highspy.HighsVarType.kInteger if is_integer else highspy.HighsVarType.kContinuous
        highs.addVariable(lower, highspy.kHighsInf if upper is None else upper, model.costs[name], kind, name)
    for i, (name, (lower, terms, upper)) in enumerate(model.rows.items()):
        sides = -highspy.kHighsInf if lower is None else lower, highspy.kHighsInf if upper is None else upper
        highs.addRow(*sides, len(terms), [index[column] for column in terms], list(terms.values()))
        highs.passRowName(i, name)
    highs.changeObjectiveOffset(model.constant)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize if model.maximize else highspy.ObjSense.kMinimize)
    highs.writeModel(path)


WRITERS = {
    "pulp.lp": by_pulp,
    "pyomo.lp": by_pyomo,
    "pyomo.mps": by_pyomo,
    "pyomo.nl": by_pyomo,
    "unnamed.nl": lambda model, path: by_pyomo(model, path, labels=False),
    "highs.lp": by_highs,
    "highs.mps": by_highs,
}


def highs_in_style(style):
    def solve(model, solution):
        highs = quiet_highs()
        highs.setOptionValue("presolve", "off" if style in (2, 3) else "on")  # GLPK has no "infeasible or unbounded"
        highs.readModel(model)
        highs.run()
        highs.writeSolution(solution, style)

    return solve


def pyscipopt(model, solution):
    from pyscipopt import Model as Scip

    scip = Scip()
    scip.hideOutput()
    scip.readProblem(model)
    scip.optimize()
    scip.writeBestSol(solution)


def command(*words):
    def solve(model, solution):
        kind = "--lp" if model.endswith(".lp") else "--freemps"
        filled = [word.format(model=model, solution=solution, kind=kind) for word in words]
        subprocess.run(filled, check=True, capture_output=True, timeout=30, stdin=subprocess.DEVNULL)

    return solve if shutil.which(words[0]) else None


SOLVERS = {  # None where it is not installed
    **{f"highs {style}": highs_in_style(style) for style in range(5)},
    "pyscipopt": pyscipopt if find_spec("pyscipopt") else None,
    "scip": command("scip", "-c", "read {model} optimize write solution {solution} quit"),
    # After its presolver, GLPK does not say why there is no optimum.
    "glpsol -o": command("glpsol", "{kind}", "{model}", "--nopresol", "-o", "{solution}"),
    "glpsol -w": command("glpsol", "{kind}", "{model}", "--nopresol", "-w", "{solution}"),
    "cbc": command("cbc", "{model}", "solve", "solu", "{solution}"),
    "cbc, with rows": command("cbc", "{model}", "solve", "printingOptions", "all", "solu", "{solution}"),
}


def solved(seed, kind, writer, solver):
    """The files of the model and of its solution."""
    model, solution = f"{kind}-{writer}", f"{kind}.sol"
    Path(solution).unlink(missing_ok=True)
    WRITERS[writer](random_model(seed, kind), model)
    SOLVERS[solver](model, solution)
    return model, solution
