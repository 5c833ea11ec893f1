"""Gurobi's .sol, .mst and JSON files. The first is also the plain list of names and values that anyone can write."""

import re
from typing import Any

from ...kernel.errors import InputError
from ...kernel.fields import entries, record, table, text
from ..documents import as_text
from ..files import naming
from ..poema import foreign_json
from .answer import Answer, Lines, Status, name_and_value

_OBJECTIVE = re.compile(r"#\s*Objective value\s*=\s*(\S+)").fullmatch
_OFFSET = ("Constant",)  # it carries the objective's constant in an LP file, and is in no solution
RANGE_PREFIX = "MPS_Rg"  # with a row's name: the variable that Gurobi adds for its range in an MPS file
_STATUSES = {
    **{str(code): Status.POINT for code in (2, *range(7, 20))},  # optimal, or stopped early
    **dict.fromkeys(("1", "6"), Status.NOTHING),  # not solved, or nothing beats the cutoff
    "3": Status.INFEASIBLE,
    "4": Status.NO_OPTIMUM,
    "5": Status.RAY,
}
_BESIDE_THE_POINT = ("Constrs", "QConstrs")
_OF_A_VARIABLE = ("VarName", "X", "VTag", "RC", "VBasis", "Xn", "PoolNX", "UnbdRay", "BarX", "Start", "PStart")
_OF_SEVERAL_MODELS = ("ScenN", "ObjN")  # how the keys of several scenarios or objectives start


def read_list(lines: Lines) -> Answer:
    answer = Answer(constants=_OFFSET, advice="list every variable, as Gurobi's .sol does and a MIP start may not")
    for line in lines:
        if not line.startswith("#"):
            answer.add(*name_and_value(line), lines.place)
        elif stated := _OBJECTIVE(line):
            answer.state_objective(stated[1])
    return answer


def read_json(source: str) -> Answer:
    """It lists the variables that are not zero, unless some have tags: then it lists only those."""
    document: Any = foreign_json(source)
    if "SolutionInfo" not in document:
        raise InputError("of JSON files only Gurobi's are read, and this one has no 'SolutionInfo'")
    answer, about = Answer(omits_zeros=True, constants=_OFFSET), table(document["SolutionInfo"], "SolutionInfo")
    record(document, "the solution", ["SolutionInfo"], ["Vars", *_BESIDE_THE_POINT])
    if several := [key for key in about if key.startswith(_OF_SEVERAL_MODELS)]:
        raise InputError(f"SolutionInfo.{several[0][:40]}: a solution of several scenarios or objectives is not read")
    if "Status" in about:
        with naming("SolutionInfo.Status"):
            answer.state_status(as_text(about["Status"], "its value"), _STATUSES)
    if answer.claims_no_optimum:
        return answer
    if "Vars" not in document:
        raise InputError("there is no 'Vars'; if Gurobi found a solution, write it with JSONSolDetail=1 and no tags")
    if "ObjVal" in about:
        with naming("SolutionInfo.ObjVal"):
            answer.state_objective(as_text(about["ObjVal"], "its value"))
    for variable, place in entries(document["Vars"], "Vars"):
        if "VTag" in record(variable, place, (), _OF_A_VARIABLE) or not variable.keys() >= {"VarName", "X"}:
            raise InputError(f"{place}: expected 'VarName' and 'X', and no 'VTag'; write a .sol file instead")
        name, literal = text(variable["VarName"], f"{place}.VarName"), as_text(variable["X"], f"{place}.X")
        with naming(place):
            answer.add(name, literal, place)
    return answer
