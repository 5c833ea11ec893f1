"""Robust linear programs: certbp's exact proof beside HiGHS's floating solve of the counterpart, as whole processes.

Each linear model in the folder is made uncertain twice, on boxes and on budgets. Every inequality with several
variables gets a set of its own, in which each coefficient moves by 0.01%. Inventory models follow.
"""

import argparse
import json
import math
import random
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import highspy
from instances import Table, as_toml
from outcomes import FLOATING_TOLERANCE, Outcome, disagree
from timing import certify_and_check, geometric_mean, header, row, run, seconds

import certbp
from certbp.kernel.polynomial import Poly
from certbp.kernel.problem import read_model

Affine = dict[str, Fraction]  # by variable; the constant has the key ""
RELATIVE_ERROR = Fraction(1, 10_000)
BUDGET = 3  # parameters that may be at an end of their range at once
FACTORY_COSTS, CAPACITY, LEAST_STOCK, MOST_STOCK = (2, 3, 4), 600, 500, 2000
SOLVE = """
import highspy, json, sys
solver = highspy.Highs()
solver.silent()
solver.readModel(sys.argv[1])
solver.run()
print(json.dumps([solver.modelStatusToString(solver.getModelStatus()).lower(), solver.getObjectiveValue()]))
"""


class Constraint(NamedTuple):
    """nominal + the sum of each parameter times its slope >= 0, for parameters between -1 and 1."""

    nominal: Affine
    slopes: dict[str, Affine]
    is_equation: bool = False


class RobustProgram(NamedTuple):
    variables: list[str]
    cost: Affine
    constraints: list[Constraint]
    sets: list[list[str]]  # no constraint has parameters of two
    is_on_budgets: bool


def perturbed(path: Path, is_on_budgets: bool) -> RobustProgram:
    def affine(poly: Poly) -> Affine:
        return {"".join(monomial): Fraction(int(c.p), int(c.q)) for monomial, c in poly.terms.items()}

    model = read_model(certbp.Problem.load(path).to_dict())
    if model.integers or any(poly.degree > 1 for poly in (model.objective, *(own.poly for own in model.leader_rows))):
        raise SystemExit(f"{path} is not a linear program")
    constraints = []
    for i, own in enumerate(model.leader_rows):
        nominal = affine(own.poly)
        terms = [{name: c * RELATIVE_ERROR} for name, c in nominal.items() if name]
        is_uncertain = len(terms) > 1 and not own.is_equality
        slopes = {f"error{i}_{j}": term for j, term in enumerate(terms)} if is_uncertain else {}
        constraints.append(Constraint(nominal, slopes, own.is_equality))
    sets = [list(own.slopes) for own in constraints if own.slopes]
    return RobustProgram(list(model.variables), affine(model.objective), constraints, sets, is_on_budgets)


def inventory(periods: int, seed: int) -> RobustProgram:
    """Factories meet a seasonal demand, known to a fifth. What they make is affine in the demands so far."""
    draw, swings = random.Random(f"inventory {periods} {seed}"), [f"swing{t}" for t in range(periods)]
    stock: dict[str, Affine] = defaultdict(
        dict, {"": {"": Fraction(LEAST_STOCK)}}
    )  # by parameter; "" is the nominal part
    spare: dict[str, Affine] = defaultdict(dict, {"": {"bill": Fraction(1)}})
    variables, constraints = ["bill"], []

    def keep_within(amount: dict[str, Affine], low: int, high: int) -> None:
        for sign, end in ((1, low), (-1, high)):
            parts = {key: {name: sign * c for name, c in part.items()} for key, part in amount.items()}
            nominal = parts.pop("")
            constraints.append(Constraint(nominal | {"": nominal.get("", Fraction(0)) - sign * end}, parts))

    for t, swing in enumerate(swings):
        season = Fraction(round(100 + 50 * math.sin(2 * math.pi * t / 24)), 100)
        for factory, cost in enumerate(FACTORY_COSTS):
            rule = {seen: f"make{factory}_{t}{seen}" for seen in ("", *swings[:t])}
            variables += rule.values()
            keep_within({seen: {name: Fraction(1)} for seen, name in rule.items()}, 0, CAPACITY)
            for seen, name in rule.items():
                stock[seen][name], spare[seen][name] = Fraction(1), -cost * season
        demand = 1000 * season + draw.randint(-30, 30)
        stock[""][""] -= demand
        stock[swing][""] = -demand / 5
        keep_within(stock, LEAST_STOCK, MOST_STOCK)
    constraints.append(Constraint(spare.pop(""), dict(spare)))
    return RobustProgram(variables, {"bill": Fraction(1)}, constraints, [swings], is_on_budgets=True)


def problem_of(program: RobustProgram) -> Table:
    def text(nominal: Affine, slopes: dict[str, Affine]) -> str:
        parts = {"": nominal, **slopes}.items()
        terms = ("*".join(filter(None, [str(c), name, key])) for key, part in parts for name, c in part.items())
        return " + ".join(terms).replace("+ -", "- ") or "0"

    def shape(size: int) -> Table:
        return (
            {"budget": {"radius": [1] * size, "total": BUDGET}} if program.is_on_budgets else {"box": [[-1, 1]] * size}
        )

    return {
        "variables": program.variables,
        "minimize": text(program.cost, {}),
        "subject_to": [f"{text(*own[:2])} {'==' if own.is_equation else '>='} 0" for own in program.constraints],
        "uncertainty": [{"parameters": names} | shape(len(names)) for names in program.sets],
    }


def counterpart(program: RobustProgram) -> Iterator[Constraint]:
    """Soyster's on boxes, and Bertsimas and Sim's on budgets, which adds a price for each unit of the budget."""
    bounds = (own.nominal for own in program.constraints if not (own.slopes or own.is_equation))
    unsigned = {name for bound in bounds for name, c in bound.items() if len(bound) == 1 and c > 0}
    for i, own in enumerate(program.constraints):
        price = {f"_price{i}": Fraction(1)} if own.slopes and program.is_on_budgets else {}
        slack = own.nominal | dict.fromkeys(price, Fraction(-BUDGET))
        added = list(price)
        for parameter, slope in own.slopes.items():
            has_known_sign = len(slope) == 1 and unsigned.issuperset(slope)
            if has_known_sign and not price:
                slack |= {name: slack.get(name, 0) - abs(c) for name, c in slope.items()}
                continue
            added.append(loss := f"_loss{i}{parameter}")
            slack[loss] = Fraction(-1)
            for sign in (1, -1):
                if not has_known_sign or sign * sum(slope.values()) < 0:
                    yield Constraint(price | {loss: Fraction(1)} | {name: sign * c for name, c in slope.items()}, {})
        yield from (Constraint({name: Fraction(1)}, {}) for name in added)
        yield Constraint(slack, {}, own.is_equation)


def write_counterpart(program: RobustProgram, path: Path) -> None:
    solver, columns = highspy.Highs(), dict[str, int]()
    solver.silent()

    def column(name: str) -> int:
        if name not in columns:
            columns[name] = len(columns)
            solver.addCol(float(program.cost.get(name, 0)), -math.inf, math.inf, 0, [], [])
        return columns[name]

    for name in program.variables:
        column(name)
    for nominal, _, is_equation in counterpart(program):
        terms, side = {column(name): float(c) for name, c in nominal.items() if name}, -float(nominal.get("", 0))
        solver.addRow(side, side if is_equation else math.inf, len(terms), list(terms), list(terms.values()))
    solver.changeObjectiveOffset(float(program.cost.get("", 0)))
    solver.writeModel(str(path))


def programs(arguments: argparse.Namespace) -> Iterator[tuple[str, RobustProgram]]:
    for path in sorted(arguments.folder.glob("*.mps*")) if arguments.folder else ():
        name = path.name.split(".")[0]
        if arguments.only and name not in arguments.only:
            continue
        on_boxes = perturbed(path, is_on_budgets=False)
        rows = sum(len(own.nominal.keys() - {""}) > 1 for own in on_boxes.constraints)
        if on_boxes.sets and rows < arguments.rows:
            yield f"{name} box", on_boxes
            yield f"{name} budget", on_boxes._replace(is_on_budgets=True)
    for periods in arguments.periods:
        yield f"inventory {periods}", inventory(periods, arguments.seed)


def compare(name: str, program: RobustProgram, folder: Path, limit: float) -> tuple[bool, float]:
    """Print a line of the table. Returns whether the proof is exact, and the ratio of the times plus a second each."""
    problem, model = (folder / f"{name.replace(' ', '-')}.{suffix}" for suffix in ("toml", "mps"))
    problem.write_text(as_toml(problem_of(program)))
    write_counterpart(program, model)
    ours, peer = certify_and_check(problem, [], limit, repeats=1), run([sys.executable, "-c", SOLVE, model], limit)
    proved = Outcome(ours.verdict.get("status", "failed"), ours.verdict.get("lower"), ours.verdict.get("upper"))
    status, value = json.loads(peer.output) if peer.succeeded else ("failed", None)
    value = str(value) if status == "optimal" else None
    remark = " (HiGHS disagrees)" if disagree(proved, Outcome(status, value, value), FLOATING_TOLERANCE) else ""
    times = (seconds(result, limit) for result in (ours.certify, ours.check, peer))
    row(name, sum(map(len, program.sets)), proved.status + remark, *times, f"{ours.certify.megabytes:.0f}")
    return proved.status in ("optimal", "infeasible", "unbounded"), (1 + ours.certify.seconds) / (1 + peer.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="of .mps models; those with no inequality are left out")
    parser.add_argument("--rows", type=int, default=1000, help="take only the models with fewer, bounds aside")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="take only these models")
    parser.add_argument("--periods", type=int, nargs="*", default=[10, 24], help="of the inventory models")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="write the problems and their counterparts there")
    arguments = parser.parse_args()
    header("Problem", "Parameters", "Proved", "certify, s", "check, s", "HiGHS, s", "certify, MB")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        results = [compare(name, program, folder, arguments.time_limit) for name, program in programs(arguments)]
    if results:
        are_exact, ratios = zip(*results, strict=True)
        print(f"\nExact: {sum(are_exact)} of {len(results)}.")
        print(f"(1 s + certify) / (1 s + HiGHS) is {geometric_mean(ratios):.2f} in geometric mean.")


if __name__ == "__main__":
    main()
