"""A problem as the layers pass it round. The public `Problem` wraps one."""

import gc
import json
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from ..kernel.errors import InputError
from ..kernel.fields import Json
from ..kernel.limits import metered
from ..kernel.problem import Model, read_model
from .assumptions import Domain, check_settled, symbol_domains, with_domains
from .cautions import caution, caution_of_noise
from .claim_keys import take_claims
from .documents import TypedProblem, as_text, given_labels, parse_toml
from .files import PathLike, naming, read_text
from .models.document import problem_document
from .models.formulation import Formulation
from .models.suffixes import Aux, is_model_file
from .names import by_tidy_label, tidy, under_labels
from .notation import plain_name, quoting
from .poema import foreign_json, poema_problem
from .tokens import Declared


class Origin(NamedTuple):
    """What a model file says beyond the problem. Solution files go by this order."""

    columns: tuple[str, ...]  # the user's names
    rows: tuple[str | None, ...]  # free rows too; None has no name
    remarks: tuple[str, ...]
    files: tuple[str, ...]  # that were read beside the model's own


class Statement(NamedTuple):
    document: Json  # as a certificate holds it; shared, so never changed
    model: Model  # what the kernel reads from the document
    path: str | None = None  # the file to name in a complaint
    origin: Origin | None = None

    @property
    def sign(self) -> int:
        """The factor between a value in the problem's own sense and one of the minimised objective."""
        return -1 if self.model.maximize else 1

    @property
    def files(self) -> list[str]:
        """All that it was read from."""
        return [*filter(None, [self.path]), *(self.origin.files if self.origin else ())]

    @property
    def names(self) -> Declared:
        """Its variables, for reading mathematics that is typed about it."""
        return Declared(self.model.declared, self.model.labels.names)

    def by_name(self, table: Mapping[Any, Any], place: str) -> dict[str, Any]:
        """From the user's names or symbols as keys to the problem's. No entry is lost to another spelling."""
        labels = self.model.labels.names
        exactly = {label: name for name, label in labels.items()}
        tidily = by_tidy_label(labels)
        result: dict[str, Any] = {}
        for given, value in table.items():
            own = as_text(given, place)
            name = exactly.get(own) or tidily.get(tidy(own)) or plain_name(own)
            if name in result:
                first = labels.get(name, name)
                raise InputError(f"{place}: {first[:40]!r} is given twice, the second time as {str(given)[:40]!r}")
            result[name] = value
        return result

    def require_continuous(self, result: str, advice: str = "") -> None:
        """For a result of the paper, which has no integer variables."""
        if integers := [name for name in self.model.variables if name in self.model.integers]:
            with naming(self.path):
                name = self.model.labels.shown(integers[0])
                raise InputError(f"{result} is for continuous variables, but {name} is an integer{advice}")

    @property
    def beyond_the_paper(self) -> str | None:
        """Why the paper's problem (P) does not cover this one, even with the leader's integers taken as continuous."""
        model = self.model
        if model.variables != model.declared:
            return "an objective has parameters"
        if not model.integers.isdisjoint(model.follower_variables):
            return "the follower has integer variables"
        if not model.has_linear_follower:
            return "the follower is not a linear program with fixed costs and coefficients"
        if row := next((row for row in model.leader_rows if not row.is_affine), None):
            return f"the constraint {row.source[:200]} is not affine in its parameters"
        return None

    def require_covered(self, result: str, advice: str = "") -> None:
        """For a result of the paper."""
        if reason := self.beyond_the_paper:
            with naming(self.path):
                raise InputError(f"{result} does not apply, as {reason}{advice}")

    def require_point(self, names: Collection[str], place: str) -> None:
        """A point names every variable, and nothing else."""
        declared = dict.fromkeys(self.model.declared)
        for name in (*names, *declared):
            if (name in names) != (name in declared):
                fault = "is not a variable of the problem" if name in names else "has no value"
                raise InputError(f"{place}: {self.model.labels.names.get(name, name)[:40]!r} {fault}")


def strict_statement(document: Json, prefix: str = "") -> Statement:
    """From a document in the kernel's own notation. `prefix` is its place in a larger one."""
    with metered(len(json.dumps(document, default=repr))):
        try:
            return Statement(document, read_model(document, prefix))
        except InputError as error:
            if not str(error).startswith(f"{prefix}uncertainty["):  # the kernel reads the sets before the labels
                raise
            raise type(error)(under_labels(str(error), given_labels(document))) from None


def table_statement(table: Any) -> Statement:
    """From the table of a problem file, with its mathematics as people write it."""
    typed, domains = TypedProblem(table), symbol_domains(table)
    with quoting(typed.readings):
        statement = strict_statement(typed.document)
    if typed.settled:
        check_settled(typed.settled[0], typed.names, domains)
    if any(domain != Domain() for domain in domains.values()):
        statement = strict_statement(with_domains(typed.document, domains))
    caution_of_noise(typed.readings.values())
    return statement


def text_statement(text: str) -> Statement:
    """From the text of a problem file, a claim file or a POEMA JSON file."""
    if text.lstrip().startswith("{"):
        data = foreign_json(text)
        if data.get("format") == "certbp":
            raise InputError("this is a certificate, not a problem file")
        return table_statement(poema_problem(data))
    table = parse_toml(text)
    take_claims(table)  # this checks their keys: a constraint put below [claim] by mistake must not vanish
    return table_statement(table)


def formulation_statement(formulation: Formulation, files: Collection[str] = ()) -> Statement:
    """From another tool's model. Its remarks become warnings."""
    statement = strict_statement(problem_document(formulation))
    for remark in formulation.remarks:
        caution(remark)
    rows = tuple(row.name for row in formulation.rows)
    return statement._replace(origin=Origin(tuple(formulation.columns), rows, tuple(formulation.remarks), tuple(files)))


@contextmanager
def _without_cycle_collection() -> Iterator[None]:
    """A large model is millions of objects with no cycle among them. Searching them takes a fifth of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def load_statement(path: PathLike, aux: Aux = None) -> Statement:
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"expected the path of a file, not {type(path).__name__}; make a Problem of anything else with "
            "Problem.from_dict, from_pyomo or from_cvxpy"
        )
    with naming(path), _without_cycle_collection():
        if is_model_file(path):
            from .models.loading import load_formulation  # late, for the start-up time with a problem file

            return formulation_statement(*load_formulation(path, aux))._replace(path=str(path))
        if aux:
            raise InputError("an auxiliary file goes with a .mps or .lp model; a problem file has [follower]")
        return text_statement(read_text(path))._replace(path=str(path))
