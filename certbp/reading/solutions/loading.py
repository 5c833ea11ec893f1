"""From a solution file to a point of its problem. The content gives the format, as nearly all end in .sol."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from flint import fmpq

from ...kernel.errors import InputError
from ...kernel.limits import metered
from ..cautions import caution
from ..files import PathLike, decode, naming
from ..models.loading import unpacked
from ..models.numbers import INFINITE
from ..models.suffixes import stem_and_format
from ..statement import Origin, Statement
from . import ampl, cbc, cplex, glpk, gurobi, highs, scip
from .answer import NO_POINT, Answer, Error, Lines, Status
from .matching import matched


class Solution(NamedTuple):
    """A point with every variable of the problem, or else a status."""

    point: dict[str, fmpq]
    status: Status | None = None  # that there is no optimum
    objective: fmpq | None = None  # that the file states
    remarks: tuple[str, ...] = ()
    errors: Mapping[str, Error] = {}  # of the values that the file rounds, or omits as tiny
    unlisted: frozenset[str] = frozenset()  # variables that are read as 0, but that the file may omit at any value


def load_solution(path: PathLike, problem: Statement) -> Solution:
    with naming(path):
        solution = read_solution(decode(unpacked(path)), problem)
        for remark in solution.remarks:
            caution(remark)
        return solution


def read_solution(text: str, problem: Statement) -> Solution:
    with metered(len(text)):
        answer = _read_answer(text, problem)
    if answer.claims_no_optimum:
        return Solution({}, answer.status)
    if not answer.entries and not answer.omits_zeros:
        raise InputError("the file holds no values, so there is nothing to audit")
    if not answer.entries and answer.objective is not None and abs(answer.objective) >= INFINITE:
        raise InputError(f"the objective is infinite: {NO_POINT}")
    point, errors, remarks = matched(answer, problem.model)
    unlisted = frozenset(point.keys() - problem.model.integers if answer.may_list_only_integers else ())
    return Solution(point, None, answer.objective, tuple(remarks), errors, unlisted)


def _read_answer(text: str, problem: Statement) -> Answer:
    opening = next((line for line in Lines(text) if not line.startswith("#")), "")
    if opening.startswith("<"):
        return cplex.read_cplex(text)
    if opening.startswith("{"):
        return gurobi.read_json(text)
    lines = Lines(text)
    if ampl.OPTIONS in Lines(text):
        origin = _ordered(problem, "AMPL's .sol", [".nl"])
        with lines.placed():
            return ampl.read_ampl(lines, origin)
    if glpk.PLAIN_OPENING(opening):
        origin = _ordered(problem, "GLPK's plain solution", [".lp", ".mps", ".qps"])
        with lines.placed():
            return glpk.read_plain(lines, origin.columns)
    with lines.placed():
        if opening == highs.RAW_OPENING:
            return highs.read_raw(lines)
        if opening == highs.PRETTY_OPENING:
            return highs.read_pretty(lines)
        if opening.startswith(glpk.REPORT_OPENING):
            return glpk.read_report(lines)
        if cbc.OPENING(opening):
            return cbc.read_cbc(lines, problem)
        if opening.startswith(scip.OPENINGS) or scip.COST.search(opening):
            return scip.read_scip(lines, problem)
        try:
            return gurobi.read_list(lines)
        except InputError as error:
            formats = "Gurobi, SCIP, HiGHS, CPLEX, GLPK, CBC and AMPL"
            raise type(error)(f"{error}. The solution files of {formats} are read") from None


def _ordered(problem: Statement, kind: str, suffixes: Collection[str]) -> Origin:
    """For a kind of file that goes by the order of the columns."""
    if problem.origin is None or stem_and_format(problem.path or "")[1] not in suffixes:
        raise InputError(
            f"{kind} has no names, so it goes only with the {' or '.join(suffixes)} file that the solver read"
        )
    return problem.origin
