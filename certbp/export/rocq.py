"""One file for Rocq: the problem, the checker, the data of each proof, and the theorems."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial, reduce
from importlib.resources import files
from typing import NamedTuple

from ..kernel.errors import InputError
from ..kernel.fields import Json
from ..kernel.problem import read_model
from ..kernel.sets import check_sets
from ..kernel.statements import read_bound
from ..kernel.verdict import Checked
from ..report.words import rejection_reason
from .errors import NotCovered
from .statement import Statement, rocq_name
from .terms import Scope
from .theorems import Members, Proved, prove_bound, prove_point, prove_region

CHECKER_FILES = (
    "Polynomials",
    "Analysis",
    "Formulas",
    "Facts",
    "Rules",
    "Alternative",
    "Contraction",
    "Steps",
    "Checker",
    "Shorthand",
)
_OPENING = """\
(* {title}

   Written by certbp. Compile it with coqc; it needs only the standard library.

   Part 1 defines the problem, and part 4 states the theorems. Those two are all that a reader has to compare with
   the problem as posed. Rocq checks the rest.{omitted} *)

From Coq Require Import List QArith Qreals Reals Lia Lra Classical.
Import ListNotations.
Local Open Scope R_scope."""
_COMMENT_MARK = re.compile(r'"|(?<=\()\*|\*(?=\))')  # opens a string, or opens or ends a comment


class Export(NamedTuple):
    text: str
    theorems: tuple[str, ...]
    omitted: tuple[str, ...]  # a sentence for each part of the certificate that the file does not prove


def export(checked: Checked, document: Json) -> Export:
    """`checked` is the kernel's verdict on the document. Raises InputError if no part of it can be exported."""
    if checked.status == "rejected":
        raise InputError(f"a rejected certificate is not exported: {rejection_reason(checked)}")
    try:
        return _export(document)
    except RecursionError:
        raise InputError("a formula's brackets are nested too deeply to be exported") from None


def _export(document: Json) -> Export:
    model = read_model(document["problem"], "problem.", document["version"])
    members = check_sets(model.sets, document.get("sets", []), "sets")
    statement, proved, omitted = Statement(document["problem"], model), [], []
    for subject, prove in _provers(document, statement, members):
        try:
            proved.append(prove())
        except NotCovered as missing:
            omitted.append(f"{subject} is not exported: Rocq's checker has no rule for {missing}")
    exclusions = document.get("exclusions", [])
    if points := sum("proof" not in entry for entry in exclusions):
        omitted.append("exclusions are not exported" + (", but for regions" if points < len(exclusions) else ""))
    if not proved:
        raise InputError("; ".join(omitted) or "the certificate holds no bound and no point, so nothing is exported")
    text = _file(document["problem"], statement, proved, omitted)
    return Export(text, tuple(part.theorem.name for part in proved), tuple(omitted))


def _provers(document: Json, statement: Statement, members: Members) -> Iterator[tuple[str, Callable[[], Proved]]]:
    if "proof" in document:
        yield "the bound", partial(prove_bound, statement, document["proof"], members)
    if "point" in document:
        yield "the point", partial(prove_point, statement, document["point"], members)
    for number, entry in enumerate(document.get("exclusions", []), 1):
        if "proof" in entry:
            region = {v: (read_bound(low, v), read_bound(high, v)) for v, (low, high) in entry["region"].items()}
            prove = partial(prove_region, statement, f"region{number}", region, entry["proof"], members)
            yield f"the region of exclusion {number}", prove


def _file(problem: Json, statement: Statement, proved: list[Proved], omitted: list[str]) -> str:
    notes = "".join(f"\n\n   Note: {_in_comment(sentence)}." for sentence in omitted)
    checker = [files(__package__).joinpath("checker", f"{stem}.v").read_text("utf-8").strip() for stem in CHECKER_FILES]
    sections = [
        _OPENING.format(title=_in_comment(problem.get("name", "")).strip() or "A certificate", omitted=notes),
        "(** Part 1. The problem *)",
        *_legend(statement.model.labels.printed),
        statement.plain(),
        "(** Part 2. A checker, proved sound. It is the same in every export. *)",
        "Module Checker.",
        *checker,
        "End Checker.",
        "(** Part 3. The certificate, as steps for the checker *)",
        *map(_data, proved),
        "(** Part 4. The theorems *)",
        *(
            f"Theorem {theorem.name} :\n  {theorem.formula.plain()}.\n"
            f"Proof. exact_no_check (Checker.check_is_sound _ _ Of_{theorem.name}.accepted). Qed."
            for theorem, _ in proved
        ),
        _assumptions([theorem.name for theorem, _ in proved]),
    ]
    return "\n\n".join(sections) + "\n"


def _legend(labels: Mapping[str, str]) -> list[str]:
    """The user's own names, where a model file had some that the problem could not keep."""
    lines = [f"{rocq_name(name)} is {_in_comment(label)}" for name, label in labels.items()]
    return ["(* " + "\n   ".join(lines) + " *)"] if lines else []


def _assumptions(theorems: list[str]) -> str:
    """Asked once for all, as each answer takes a second."""
    if len(theorems) == 1:
        return f"Print Assumptions {theorems[0]}."
    together = reduce("(conj {} {})".format, theorems)
    return f"Definition all_theorems := {together}.\nPrint Assumptions all_theorems."


def _data(part: Proved) -> str:
    module = f"Of_{part.theorem.name}"
    return (
        f"Module {module}.\nImport Checker.\n"
        f"Definition claim := {part.theorem.formula.quoted(Scope({}, 0))}.\n{part.data}\n"
        "Lemma accepted : check claim steps = true.\nProof. vm_cast_no_check (eq_refl true). Qed.\n"
        f"End {module}."
    )


def _in_comment(text: str) -> str:
    """On one line, with an escape for what is invisible or means something to Rocq. Different names stay different."""
    visible = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    return _COMMENT_MARK.sub(lambda mark: f"\\x{ord(mark[0]):x}", visible)
