"""The only door to Clarabel, SCS and cvxpy's solvers. Every answer is only a hint.

They minimise cost.z with matrix z = rhs, and z in a product of cones.
"""

import contextlib
import importlib
import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..exact.arrays import Floats
from ..kernel.errors import InputError
from ..supervision.clock import Clock, OutOfTime
from ..supervision.steps import run_step

Ints = NDArray[np.int64]

INTERIOR_ORDER = 40  # up to this block order Clarabel is about as quick as SCS, and far more accurate
LARGEST_INTERIOR_ORDER = 100  # its time grows as the sixth power of the order, and its memory as the fourth
HEAVY_SECONDS = 0.25  # a solve that is predicted to take longer runs in a worker


class Conic(NamedTuple):
    """z holds `free` free entries and then each block's lower triangle by rows, off-diagonal entries times sqrt 2."""

    matrix: Any
    rhs: Floats
    cost: Floats
    free: int
    orders: Sequence[int]


class Solution(NamedTuple):
    primal: Floats
    dual: Floats  # y, with cost - matrix^T y in the dual cone
    accuracy: float  # as asked of the solver, or worse where it said so


class Method(NamedTuple):
    """One run of one solver. `solve` takes the problem, the accuracy and the clock."""

    name: str
    solve: Callable[[Conic, float, Clock], Solution | None]
    accuracy: float
    modules: Sequence[str] = ()  # that it imports
    is_final: bool = False  # once it has given a solution, no later method would give a better one
    heavy_seconds: float = HEAVY_SECONDS


SolverChoice = str | Sequence[Method] | None  # a solver's name, or the methods to try in turn; None goes by the size


def clarabel_method() -> Method:
    return Method("CLARABEL", _clarabel, 1e-11, ("clarabel", "scipy.linalg"), is_final=True)  # it uses scipy's LAPACK


def scs_method(accuracy: float) -> Method:
    return Method("SCS", _scs, accuracy, ("scs",))


def cvxpy_method(name: str) -> Method:
    return Method(name, partial(_cvxpy, name), 1e-7, ("cvxpy",))


def load_default_solvers() -> None:
    """Before a fork, or each child would load them again."""
    for module in (*clarabel_method().modules, *scs_method(0).modules):
        importlib.import_module(module)


def validate_solver(name: str) -> str:
    if name.upper() not in ("CLARABEL", "SCS"):
        import cvxpy
        from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC

        cones = {known: SOLVER_MAP_CONIC[known] for known in cvxpy.installed_solvers() if known in SOLVER_MAP_CONIC}
        able = [
            known for known, solver in cones.items() if any("PSD" in c.__name__ for c in solver.SUPPORTED_CONSTRAINTS)
        ]
        if name.upper() not in able:
            raise InputError(f"--solver: {name!r} is not an installed SDP solver; cvxpy has {', '.join(able)}")
    return name.upper()


def predicted_seconds(order: int) -> float:
    """Roughly what a block adds to one solve."""
    entries = order * (order + 1) / 2
    if order > LARGEST_INTERIOR_ORDER:
        return 60 + 1e-6 * order**3
    return 1e-4 + 2e-5 * entries + 5e-7 * entries**2 + 4e-10 * entries**3


def _methods(solver: SolverChoice, order: int, precise: bool) -> Sequence[Method]:
    """For blocks up to this order. Unless `precise`, rough and quick runs come first."""
    if solver is None and order <= LARGEST_INTERIOR_ORDER:
        rough = [] if precise or order <= INTERIOR_ORDER else [scs_method(1e-4)]
        return [*rough, clarabel_method(), scs_method(1e-7)]
    if solver is None or solver == "SCS":
        rough = [] if precise else [scs_method(1e-3), scs_method(1e-5)]
        return [*rough, scs_method(1e-9 if solver else 1e-7)]
    if isinstance(solver, str):
        return [clarabel_method() if solver == "CLARABEL" else cvxpy_method(solver)]
    return solver


def solutions(problem: Conic, solver: SolverChoice, clock: Clock, precise: bool = False) -> Iterator[Solution]:
    """Ever more accurate solutions, cheapest first. A solver that fails gives way to the next."""
    order = max(problem.orders, default=0)
    seconds = sum(predicted_seconds(order) for order in problem.orders)
    for method in _methods(solver, order, precise):
        clock.poll()
        clock.work += 0.004 + seconds
        for module in method.modules:
            importlib.import_module(module)
        label = f"The solver {method.name}, on blocks of order up to {order},"
        is_heavy = seconds + predicted_seconds(1) * problem.free > method.heavy_seconds
        try:
            solution = run_step(label, partial(_solve, problem, method, clock), clock, heavy=is_heavy)
        except _Infeasible:
            return
        if solution and np.isfinite(solution.primal).all() and np.isfinite(solution.dual).all():
            yield solution
            if method.is_final:
                return


def _solve(problem: Conic, method: Method, clock: Clock) -> Solution | None:
    try:
        return method.solve(problem, method.accuracy, clock)
    except (KeyboardInterrupt, SystemExit, OutOfTime, MemoryError, _Infeasible):
        raise
    except BaseException:  # a panic in Clarabel's Rust is no Exception
        return None


class _Infeasible(Exception):
    """The solver found the problem infeasible or unbounded, so that no other need try."""


def _clarabel(problem: Conic, accuracy: float, clock: Clock) -> Solution | None:
    """Our primal is Clarabel's dual, which keeps its linear systems small."""
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter, settings.max_threads = False, 100, 1
    settings.chordal_decomposition_enable = False
    settings.equilibrate_enable = False  # the equations come scaled, and its own scaling costs digits
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = accuracy
    cones = [clarabel.ZeroConeT(problem.free)] if problem.free else []
    cones += [
        clarabel.PSDTriangleConeT(order) if order > 1 else clarabel.NonnegativeConeT(1) for order in problem.orders
    ]
    size = len(problem.rhs)
    transposed = sparse.csc_matrix(problem.matrix.T)
    engine = clarabel.DefaultSolver(
        sparse.csc_matrix((size, size)), -problem.rhs, transposed, problem.cost, cones, settings
    )
    engine.set_termination_callback(lambda _: clock.expired)
    result = engine.solve()
    status = str(result.status)
    if status in ("PrimalInfeasible", "DualInfeasible"):
        raise _Infeasible
    reached = max(accuracy, result.r_prim, result.r_dual, abs(result.obj_val - result.obj_val_dual))
    if "Infeasible" in status or not reached < 1e-3:
        return None
    return Solution(np.array(result.z), np.array(result.x), reached)


def _scs(problem: Conic, accuracy: float, clock: Clock) -> Solution | None:
    """SCS wants the scalars first, and each lower triangle by columns."""
    import scs

    scalars: list[Ints] = []
    triangles: list[Ints] = []
    start = problem.free
    for order in problem.orders:
        column, row = np.triu_indices(order)
        (scalars if order == 1 else triangles).append(start + row * (row + 1) // 2 + column)
        start += len(row)
    layout = np.concatenate([np.arange(problem.free), *scalars, *triangles])
    data = {
        "A": sparse.csc_matrix(sparse.csr_matrix(problem.matrix.T)[layout]),
        "b": problem.cost[layout],
        "c": -problem.rhs,
    }
    cones = {"z": problem.free, "l": len(scalars), "s": [order for order in problem.orders if order > 1]}
    seconds = max(clock.remaining, 1e-3) if math.isfinite(clock.remaining) else 0.0
    options = {"eps_abs": accuracy, "eps_rel": accuracy, "max_iters": int(min(20_000, 25 / accuracy**0.35))}
    with contextlib.redirect_stdout(io.StringIO()):
        result = scs.SCS(data, cones, verbose=False, time_limit_secs=seconds, **options).solve()
    info = result["info"]
    if info["status_val"] == scs.SIGINT:  # SCS takes Ctrl-C for itself while it runs
        clock.interrupted = True
    if info["status_val"] in (scs.INFEASIBLE, scs.UNBOUNDED):
        raise _Infeasible
    if info["status_val"] not in (scs.SOLVED, scs.SOLVED_INACCURATE):
        return None
    primal = np.empty(len(layout))
    primal[layout] = result["y"]
    return Solution(primal, result["x"], max(accuracy, info["res_pri"], info["res_dual"]))


def _cvxpy(name: str, problem: Conic, accuracy: float, clock: Clock) -> Solution | None:
    """The solver keeps its own settings, and is taken to reach the accuracy."""
    import cvxpy

    z, start, constraints = cvxpy.Variable(len(problem.cost)), problem.free, []
    for order in problem.orders:
        row, column = np.indices((order, order))
        high, low = np.maximum(row, column), np.minimum(row, column)
        block = cvxpy.multiply(z[start + high * (high + 1) // 2 + low], np.where(row == column, 1, math.sqrt(0.5)))
        constraints.append(block >> 0 if order > 1 else block >= 0)
        start += order * (order + 1) // 2
    equations = problem.matrix @ z == problem.rhs
    with warnings.catch_warnings(action="ignore"):
        cvxpy.Problem(cvxpy.Minimize(problem.cost @ z), [equations, *constraints]).solve(solver=name)
    if z.value is None:
        return None
    return Solution(z.value, -np.atleast_1d(equations.dual_value), accuracy)
