"""Seeded random models, and the tools that write them to files."""

import gzip
import random
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

import highspy
import pulp
import pyomo.environ as pyomo
import pytest

PLAIN_NAMES = ["a", "b", "c", "e", "e1"]
ODD_NAMES = [
    *("u[0]", "u(0)", "u_0", "x[a,b]", "y#1", "q.r", "$d", "_z", "E2", "a'b", "~t", "α", "x-1", "a+b", "2y", "12"),
    *("1e3", "a*b", "a^2", "a:b", "a/b", "a<b", "a=b", "a\\b", "a b", "[v]", ".5", "*s", "inf", "free", "st", "end"),
    *("bin", "bounds", "min", "RHS", "MARKER", "NAME", "a_very_long_name_of_a_variable"),
]


@dataclass(frozen=True)
class Drawn:
    """Numbers are eighths, so that the writers' arithmetic is exact. A monomial is a sorted tuple of positions."""

    names: list
    bounds: list  # each (lower, upper)
    integers: set
    objective: dict  # no two variables have linear costs of one size, so a cost tells which one a writer renamed
    maximize: bool
    rows: list  # each (terms, lower, upper)

    def with_constant(self, constant):
        return replace(self, objective=self.objective | {(): constant})


def drawn_model(seed, objective_degree=1, row_degree=1, *, odd_names=False):
    draw, columns = random.Random(seed), range(len(PLAIN_NAMES))

    def number():
        return draw.choice([-1, 1]) * draw.randint(1, 99) / 8

    def ends(parts):
        low, high = (k / parts for k in sorted(draw.sample(range(-20, 20), 2)))
        return draw.choice([(low, high), (low, None), (None, high), (low, low)])

    def products(degree):
        degrees = [draw.randint(2, degree) for _ in range(3)] if degree > 1 else []
        return {tuple(sorted(draw.choices(columns, k=k))): number() for k in degrees}

    names = list(PLAIN_NAMES)
    if odd_names:
        names[draw.choice(columns)] = ODD_NAMES[seed % len(ODD_NAMES)]
    costs = {(j,): draw.choice([-1, 1]) * size / 8 for j, size in enumerate(draw.sample(range(1, 99), len(columns)))}
    rows = [({(j,): number() for j in draw.sample(columns, 2)} | products(row_degree), *ends(8)) for _ in range(4)]
    return Drawn(
        names,
        [draw.choice([ends(1), ends(1), (None, None), (0, None), (0, 1), (0, 0), (1, 1)]) for _ in columns],
        {j for j in columns if draw.random() < 0.4},
        costs | products(objective_degree) | {(): draw.choice([0, number()])},
        draw.random() < 0.5,
        rows + draw.choice([[], [], [({}, None, 3)], [({}, 2, None)]]),
    )


def _is_binary(drawn, j):
    return j in drawn.integers and drawn.bounds[j] in ((0, 1), (0, 0), (1, 1))


def by_pyomo(drawn, path):
    model = pyomo.ConcreteModel()
    variables = []
    for j, name in enumerate(drawn.names):
        whole = pyomo.Binary if _is_binary(drawn, j) else pyomo.Integers
        variables.append(pyomo.Var(within=whole if j in drawn.integers else pyomo.Reals, bounds=drawn.bounds[j]))
        model.add_component(name, variables[j])

    def expression(terms):
        return sum(c * pyomo.prod(variables[j] for j in monomial) for monomial, c in terms.items())

    model.shared = pyomo.Expression(expr=expression(drawn.objective))  # a common expression of a .nl file
    model.goal = pyomo.Objective(expr=model.shared, sense=pyomo.maximize if drawn.maximize else pyomo.minimize)
    model.nothing = pyomo.Param(initialize=0, mutable=True)
    model.rows = pyomo.ConstraintList()
    for terms, low, high in drawn.rows:
        model.rows.add((low, expression(terms) if terms else model.nothing * variables[0], high))
    written_as = path.suffix[1:].replace("pip", "lp")  # a linear LP file is a PIP file too
    model.write(str(path), format=written_as, io_options={"symbolic_solver_labels": True})


def by_pulp(drawn, path):
    model = pulp.LpProblem("drawn", pulp.LpMaximize if drawn.maximize else pulp.LpMinimize)
    variables = [
        model.add_variable(name, *drawn.bounds[j], pulp.LpInteger if j in drawn.integers else pulp.LpContinuous)
        for j, name in enumerate(drawn.names)
    ]

    def expression(terms):
        return pulp.lpSum(c * variables[monomial[0]] if monomial else c for monomial, c in terms.items())

    model += expression(drawn.objective)
    for terms, low, high in drawn.rows:
        if low is not None:
            model += expression(terms) >= low
        if high is not None:
            model += expression(terms) <= high
    if path.suffix == ".lp":
        model.writeLP(str(path))
    else:
        model.writeMPS(str(path), with_objsense=True)


def by_highs(drawn, path):
    def ends(low, high):
        return -highspy.kHighsInf if low is None else low, highspy.kHighsInf if high is None else high

    solver, count = highspy.Highs(), len(drawn.names)
    solver.silent()
    for j, name in enumerate(drawn.names):
        solver.addCol(drawn.objective[j,], *ends(*drawn.bounds[j]), 0, [], [])
        solver.passColName(j, name)
        if j in drawn.integers:
            solver.changeColIntegrality(j, highspy.HighsVarType.kInteger)
    for terms, low, high in drawn.rows:
        solver.addRow(*ends(low, high), len(terms), [j for (j,) in terms], list(terms.values()))
    if products := sorted((*monomial, c) for monomial, c in drawn.objective.items() if len(monomial) == 2):
        starts = [sum(i < j for i, _, _ in products) for j in range(count + 1)]
        entries = [2 * c if i == j else c for i, j, c in products]
        triangle = int(highspy.HessianFormat.kTriangular)
        solver.passHessian(count, len(products), triangle, starts, [j for _, j, _ in products], entries)
    solver.changeObjectiveOffset(drawn.objective[()])
    solver.changeObjectiveSense(highspy.ObjSense.kMaximize if drawn.maximize else highspy.ObjSense.kMinimize)
    solver.writeModel(str(path))


def by_pyscipopt(drawn, path):
    scip = pytest.importorskip("pyscipopt")
    model = scip.Model()
    model.hideOutput()
    variables = [
        model.addVar(name, "B" if _is_binary(drawn, j) else "I" if j in drawn.integers else "C", *drawn.bounds[j])
        for j, name in enumerate(drawn.names)
    ]

    def expression(terms):
        return scip.quicksum(c * scip.quickprod(variables[j] for j in monomial) for monomial, c in terms.items())

    for terms, low, high in drawn.rows:
        model.addCons(scip.ExprCons(expression(terms), low, high))
    model.setObjective(expression(drawn.objective), "maximize" if drawn.maximize else "minimize")
    model.writeProblem(str(path), verbose=False)


def _source(drawn, *, constant_sign, with_sense=False):
    """A linear model in free MPS, with every bound stated, for the programs that only convert files."""
    names = [name.replace(" ", "_").replace("$", "S") for name in drawn.names]
    lines = ["NAME drawn FREE", *(["OBJSENSE", " MAX"] if with_sense and drawn.maximize else []), "ROWS", " N cost"]
    lines += [
        f" {'L' if low is None else 'E' if low == high else 'G'} r{i}" for i, (_, low, high) in enumerate(drawn.rows)
    ]
    lines.append("COLUMNS")
    for j, name in enumerate(names):
        entries = [f" {name} cost {drawn.objective[j,]}"]
        entries += [f" {name} r{i} {terms[j,]}" for i, (terms, _, _) in enumerate(drawn.rows) if (j,) in terms]
        lines += [" M 'MARKER' 'INTORG'", *entries, " M 'MARKER' 'INTEND'"] if j in drawn.integers else entries
    lines += ["RHS", f" R cost {constant_sign * drawn.objective[()]}"]
    lines += [f" R r{i} {high if low is None else low}" for i, (_, low, high) in enumerate(drawn.rows)]
    lines.append("RANGES")
    lines += [
        f" R r{i} {high - low}" for i, (_, low, high) in enumerate(drawn.rows) if None not in (low, high) and low < high
    ]
    lines.append("BOUNDS")
    for name, (low, high) in zip(names, drawn.bounds, strict=True):
        if low is None and high is None:
            lines.append(f" FR B {name}")
            continue
        lines.append(f" MI B {name}" if low is None else f" LO B {name} {low}")
        lines.append(f" PL B {name}" if high is None else f" UP B {name} {high}")
    Path("source.mps").write_text("\n".join([*lines, "ENDATA\n"]), encoding="utf-8")
    return "source.mps"


def _run(*command):
    subprocess.run(command, check=True, capture_output=True, timeout=60)


def by_glpsol(drawn, path):
    option = "--wlp" if path.suffix == ".lp" else "--wfreemps" if "free" in path.stem else "--wmps"
    sense = "--max" if drawn.maximize else "--min"
    _run("glpsol", "--freemps", _source(drawn, constant_sign=1), sense, "--check", option, path)


def by_cbc(drawn, path):
    _run("cbc", _source(drawn, constant_sign=-1), "-presolve", "off", "-export", path)
    if (packed := Path(f"{path}.gz")).exists():  # some builds compress it unasked
        path.write_bytes(gzip.decompress(packed.read_bytes()))
        packed.unlink()


def by_scip(drawn, path):
    _run("scip", "-c", f"read {_source(drawn, constant_sign=-1, with_sense=True)} write problem {path} quit")
