"""The command `inspect`."""

import json
import textwrap
from argparse import Namespace
from functools import partial

from ..api.certifying import start
from ..api.options import make_clock
from ..api.supervised import require_result
from ..api.theorems import HYPOTHESES_SECONDS, decide_hypotheses
from ..ci.results import PROVED, UNDECIDED
from ..kernel.fields import Json
from ..kernel.generators import generators_for
from ..kernel.lifting import Generator
from ..reading.statement import Statement, load_statement
from ..report.formulas import Notation
from ..report.hidden import first_order_words, hidden_names
from ..report.proof_text import WIDTH
from ..report.text import lines_text, problem_text
from ..search.incumbent import Request
from ..search.relaxations.single_level import MOST_VERTICES, vertex_count
from ..supervision.clock import Clock
from ..supervision.supervisor import supervise
from ..supervision.worker import Services
from .stopping import stopping_gently

_TITLES = {
    "slater": "The lower-level Slater condition (3.11)",
    "closed_cone": "Closedness of the follower's cone, at every x",
    "coercive": "Coercivity of the objective",
}
_MEANING = (
    "No certificate rests on (3.11) or on coercivity: whatever the checker accepts is true without them.",
    "Convergence of the relaxations (D_k) to the optimum does need both (Theorem 4.1).",
)
_WITH_INTEGERS = (
    "The generators and the hypotheses treat the integer variables as continuous. No certificate rests on the latter.",
    "The paper's results are for continuous variables, so `relax` and `--form paper|unit` do not take this problem.",
    "`certify` does, by splitting between whole values.",
)
_BEYOND_THE_PAPER = (
    "The paper's results do not cover this problem, so `relax` and `--form paper|unit` do not take it.",
    "`certify` does, and no certificate rests on these hypotheses.",
)
_KKT = "Generators of the kkt form"


def run_inspect(arguments: Namespace) -> int:
    clock = make_clock(HYPOTHESES_SECONDS if arguments.time_limit is None else arguments.time_limit)
    with stopping_gently(clock):
        ending = supervise(_inspect, arguments, clock=clock, reads=[arguments.problem, arguments.aux])
        status = UNDECIDED if clock.interrupted else PROVED
    print(require_result(ending, arguments.problem))
    return status


def _inspect(services: Services, arguments: Namespace) -> str:
    statement = load_statement(arguments.problem, arguments.aux)
    output = partial(_output, statement, *_generators(statement), arguments.json)
    return output(decide_hypotheses(statement, services.clock, output))


def _output(statement: Statement, generators: list[Generator], remark: str, as_json: bool, found: Json) -> str:
    names = [
        *(first_order_words(generators) if remark == _KKT else []),
        *hidden_names(statement.document, statement.model),
    ]
    meaning = _meaning(statement, found)
    notation = Notation(statement.model.labels)
    if as_json:
        listed = [
            {
                "name": g.name,
                "matrix" if len(g.matrix) > 1 else "polynomial": _entries(g, notation),
                "equation": g.is_equality,
                "about": notation.about(g),
            }
            for g in generators
        ]
        notes = [remark, *names, *meaning]
        return json.dumps({"problem": statement.document, "generators": listed, "hypotheses": found, "notes": notes})
    lines = [
        "",
        remark,
        *(f"  {notation.definition(g)}    ({notation.about(g)})" for g in generators),
        *(["", *textwrap.wrap(" ".join(names), WIDTH)] if names else []),
        "",
        "Hypotheses",
    ]
    lines += [
        f"  {_TITLES[name]}: {hypothesis['status']}; {hypothesis['reason']}." for name, hypothesis in found.items()
    ]
    return "\n".join([problem_text(statement.document, statement.model), lines_text([*lines, "", *meaning])])


def _entries(generator: Generator, notation: Notation) -> object:
    if len(generator.matrix) > 1:
        return [list(map(notation.poly, line)) for line in generator.matrix]
    return notation.poly(generator.poly)


def _generators(statement: Statement) -> tuple[list[Generator], str]:
    model, members = statement.model, start(statement, Request(), Clock()).members
    if not model.follower_variables:
        return generators_for(model, "direct", members), "Generators of the direct form"
    if statement.beyond_the_paper:
        return generators_for(model, "kkt", members), _KKT
    if model.integers and all(row.polyhedral for row in model.follower_rows):
        return generators_for(model, "cases", members), "Generators of the cases form"
    if (count := vertex_count(model)) > MOST_VERTICES:
        remark = f"Generators of the cases form; Theorem 3.4 would have one for each of {count:,} vertices"
        return generators_for(model, "cases", members), remark
    generators = generators_for(model, "paper", members)
    return generators, f"Generators of Theorem 3.4, with L = {sum(not g.is_equality for g in generators)}"


def _meaning(statement: Statement, found: Json) -> list[str]:
    model = statement.model
    if not statement.beyond_the_paper:
        return list(_WITH_INTEGERS) if model.integers else [*_MEANING, *_consequences(found)]
    by_scenarios = [
        f"{row.name} ({row.source}) is not affine in its parameters, so a proof uses it at single values of them."
        for row in model.leader_rows
        if not row.is_affine
    ]
    return [*by_scenarios, *_BEYOND_THE_PAPER]


def _consequences(found: Json) -> list[str]:
    statuses = [found[name]["status"] for name in ("slater", "coercive")]
    if statuses == ["holds", "holds"]:
        lines = ["Both hold here."]
    else:
        lines = ["Not both are known to hold, so `relax` and `--form paper` may miss the optimum at every degree."]
    if found["closed_cone"]["status"] != "holds":
        lines.append(
            "Without a closed cone an optimal answer may have no multipliers, and `certify` may find no point."
        )
    return lines
