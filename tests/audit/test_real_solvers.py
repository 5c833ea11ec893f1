"""What real solvers answer, from the files of real writers: a true answer is confirmed, and another model's is not.

The files in solver_files were written by GLPK 5.0, CBC 2.10.8 and SCIP, for models of `random_model`.
"""

from pathlib import Path

import pytest
from real_solvers import LAST_ROWS, SOLVERS, solved

from certbp import audit_solution

STORED = Path(__file__).parent / "solver_files"
# A seed's remainder by 4 gives an LP and a MIP that minimise, and then two that maximise. GLPK and CBC read neither
# an MPS file's sense nor HiGHS's LP files of integers, and GLPK has no word for an unbounded MIP.
RUNS = [
    ("highs 0", "pulp.lp", 3),
    ("highs 0", "highs.mps", 4),
    ("highs 1", "pyomo.lp", 2),
    ("highs 1", "highs.lp", 5),
    ("highs 2", "pyomo.mps", 6),
    ("highs 2", "pulp.lp", 8),
    ("highs 3", "highs.lp", 10),
    ("highs 4", "pyomo.mps", 7),
    ("pyscipopt", "unnamed.nl", 9),
    ("scip", "unnamed.nl", 3),
    ("scip", "pyomo.nl", 2),
    ("scip", "highs.lp", 1),
    ("glpsol -o", "pyomo.lp", 2),
    ("glpsol -w", "highs.mps", 4),
    ("cbc", "pulp.lp", 3),
    ("cbc, with rows", "pyomo.mps", 1),
]

pytestmark = pytest.mark.filterwarnings("ignore::certbp.InputWarning", "ignore::DeprecationWarning")


@pytest.mark.parametrize(("solver", "writer", "seed"), RUNS)
def test_a_random_model(solver, writer, seed):
    if SOLVERS[solver] is None:
        pytest.skip(f"{solver} is not installed")
    kinds = ["optimal", "worse", "broken"] if solver == "pyscipopt" else LAST_ROWS  # it writes no status
    for kind in kinds:
        model, solution = solved(seed, kind, writer, solver)
        assert audit_solution(model, solution).verdict == "confirmed", kind
        assert kind == "optimal" or audit_solution(f"optimal-{writer}", solution).verdict == "refuted", kind


@pytest.mark.parametrize("solver", ["glpk-report", "glpk-plain", "cbc", "scip"])
def test_stored_files(solver):
    for model in ("linear.lp", "integer.mps", "infeasible.lp", "unbounded.lp"):
        assert audit_solution(STORED / model, (STORED / model).with_suffix(f".{solver}.sol")).verdict == "confirmed"
    for model, other in [("linear", "infeasible"), ("linear", "unbounded"), ("infeasible", "linear")]:
        assert audit_solution(STORED / f"{model}.lp", STORED / f"{other}.{solver}.sol").verdict == "refuted"
