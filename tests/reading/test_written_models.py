"""The real tools write seeded random models, and certbp must find the same polynomials in their files."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import writers
from flint import fmpq
from writers import ODD_NAMES, Drawn, drawn_model

from certbp import InputError
from certbp.kernel.polynomial import Poly
from certbp.reading.statement import load_statement

pytestmark = pytest.mark.filterwarnings("ignore::certbp.InputWarning", "ignore:The name .* has illegal characters")
SEEDS = range(25)
WRITTEN = Path(__file__).parent / "written"
PROGRAMS = ("glpsol", "cbc", "scip")
# Each file's name starts with its writer's. With the highest degree of an objective and of a row that it can hold.
FILES = {
    **{"pyomo.lp": (2, 2), "pyomo.pip": (1, 1), "pyomo.mps": (2, 2), "pyomo.nl": (4, 4)},
    **{"highs.lp": (2, 1), "highs.mps": (2, 1)},
    **{"pyscipopt.lp": (1, 2), "pyscipopt.mps": (1, 2), "pyscipopt.pip": (1, 4), "pyscipopt.nl": (1, 4)},
    **dict.fromkeys(("pulp.lp", "pulp.mps", "cbc.lp", "cbc.mps", "scip.lp", "scip.mps"), (1, 1)),
    **dict.fromkeys(("glpsol.lp", "glpsol.mps", "glpsol.free.mps"), (1, 1)),
}
# What GLPK 5.0, CBC 2.10 and SCIP 10 wrote of this model is kept in WRITTEN.
KEPT = Drawn(
    names=["x", "n", "b", "y(a,2)", "k"],
    bounds=[(None, 4), (-3, -1), (0, 1), (None, None), (1, 1)],
    integers={1, 2, 4},
    objective={(0,): 1, (1,): -2, (2,): -3, (3,): 0.5, (4,): 5, (): 7},
    maximize=True,
    rows=[({(0,): 2, (1,): 1}, 1, 4), ({(2,): 1, (3,): 1, (4,): 1}, None, -1), ({}, None, 3)],
)
# Remarks that a writer's ordinary files get. Any other would be noise.
USUAL = (
    "right-hand side is subtracted",
    "only a comment",
    "free follows",
    "under Integers",
    "1e20",
    "one number",
    "entry twice",
)


def exact(terms):
    return Poly({tuple(f"x{j}" for j in monomial): fmpq(*float(c).as_integer_ratio()) for monomial, c in terms.items()})


def normal(inequalities):
    """Of polynomials that are not negative. A constant one says nothing, or that there is no point."""
    return {poly if poly.degree else Poly.of(-1) for poly in inequalities if poly.degree or poly.constant < 0}


def meaning(drawn):
    sides = [
        (exact(terms) - exact({(): end})) * sign
        for terms, low, high in [*drawn.rows, *(({(j,): 1}, *ends) for j, ends in enumerate(drawn.bounds))]
        for end, sign in ((low, 1), (high, -1))
        if end is not None
    ]
    minimised = exact(drawn.objective) * (-1 if drawn.maximize else 1)
    return minimised, drawn.maximize, normal(sides), {f"x{j}" for j in drawn.integers}


def meaning_as_read(model, drawn):
    by_cost = {abs(exact({(): drawn.objective[j,]}).constant): f"x{j}" for j in range(len(drawn.names))}
    costs = {name: abs(model.objective.terms.get((name,), fmpq(0))) for name in model.variables}
    values = {name: Poly({(by_cost[cost],): fmpq(1)}) for name, cost in costs.items() if cost in by_cost}
    values["ONE_VAR_CONSTANT"] = Poly.of(1)  # Pyomo's way to write a constant

    def rewritten(poly):
        total = Poly.of(0)
        for monomial, coefficient in poly.terms.items():
            term = Poly.of(coefficient)
            for name in monomial:
                term *= values.get(name, Poly({(name,): fmpq(1)}))
            total += term
        return total

    for name, label in model.labels.names.items():
        if label.startswith("~r_"):  # GLPK writes a range as an equation with a bounded variable
            (row,) = (row for row in model.leader_rows if row.is_equality and (name,) in row.poly.terms)
            slack = Poly({(name,): fmpq(1)})
            values[name] = rewritten(slack - row.poly * (1 / row.poly.terms[name,]))
    sides = [rewritten(row.poly) * sign for row in model.leader_rows for sign in (1, -1)[: 1 + row.is_equality]]
    integers = {next(iter(values[name].terms))[0] if name in values else name for name in model.integers}
    return rewritten(model.objective), model.maximize, normal(sides), integers


def as_written(drawn, name, remarks):
    """Less what the writer leaves out. Where its file shows a trace of that, there must be a remark."""
    constant, said = drawn.objective[()], " ".join(remarks)
    if name == "glpsol.lp":
        assert (f"only a comment gives the objective the constant {constant:g}" in said) == bool(constant)
    elif name.startswith("glpsol"):
        assert ("GLPK, which wrote this file, adds it" in said) == bool(constant)
        return replace(drawn.with_constant(-constant), maximize=False)
    if name == "cbc.mps":  # it does not mark a fixed integer as one
        drawn = replace(
            drawn, integers={j for j in drawn.integers if None in drawn.bounds[j] or len(set(drawn.bounds[j])) > 1}
        )
    if name.startswith("cbc"):
        drawn = replace(drawn, maximize=False)
    return drawn.with_constant(0) if name in ("glpsol.lp", "cbc.lp", "pulp.lp", "pulp.mps") else drawn


def write_model(drawn, name):
    """It returns the model that was written."""
    writer = name.partition(".")[0]
    if writer in PROGRAMS and not shutil.which(writer):
        pytest.skip(f"{writer} is not installed")
    if name == "pyscipopt.mps":  # SCIP writes no range for a quadratic row
        drawn = replace(
            drawn, rows=[(terms, low if high in (None, low) else None, high) for terms, low, high in drawn.rows]
        )
    Path(name).unlink(missing_ok=True)
    getattr(writers, f"by_{writer}")(drawn, Path(name))
    return drawn


def assert_same(statement, drawn, name):
    assert meaning_as_read(statement.model, drawn) == meaning(as_written(drawn, name, statement.origin.remarks))


@pytest.mark.parametrize("name", FILES)
def test_a_written_model_is_read_as_the_same_problem(name):
    for seed in SEEDS:
        drawn = write_model(drawn_model(seed, *FILES[name]), name)
        statement = load_statement(name)
        assert_same(statement, drawn, name)
        assert [remark for remark in statement.origin.remarks if not any(usual in remark for usual in USUAL)] == []


@pytest.mark.parametrize("name", FILES)
def test_an_odd_name_never_makes_another_problem_in_silence(name):
    same = 0
    for seed in range(len(ODD_NAMES)):
        drawn = write_model(drawn_model(seed, odd_names=True), name)
        try:
            statement = load_statement(name)
        except InputError as error:
            assert str(error).startswith(f"{name}: line ") or "starts with __" in str(error)
            continue
        if not any("it is one name" in remark for remark in statement.origin.remarks):
            assert_same(statement, drawn, name)
            same += 1
    assert same > len(ODD_NAMES) / 3


@pytest.mark.parametrize("name", [name for name in FILES if name.partition(".")[0] in PROGRAMS])
def test_the_files_that_the_programs_wrote(name):
    assert_same(load_statement(WRITTEN / name), KEPT, name)
