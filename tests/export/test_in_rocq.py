"""Rocq accepts honest exports and rejects corrupted ones. `make rocq-sample` installs Coq and runs these."""

import os
import re

import pytest
import test_kernel_steps as rules
from check_in_rocq import STANDARD_AXIOMS, axioms, coqc
from flint import fmpq
from forging import box, follower, interval, lemma, linear, problem, proved_2, reached, sign, step, whole
from samples import ANSWERED, REGION, ROUNDED_GOALS, WITH_NAMES, covered, exported, kernel_rules, stored

from certbp.export.statement import Statement
from certbp.export.terms import Scope
from certbp.kernel.problem import read_model

pytestmark = pytest.mark.skipif(not os.environ.get("CERTBP_ROCQ"), reason="needs Coq: run `make rocq-sample`")
STORED_SAMPLE = ["robust/budget", "polynomial/motzkin", "polynomial/stengle", "own/cubic-ray", "own/farkas"]
WHOLE_CHECKER = re.compile(r"Module Checker\..*End Checker\.", re.DOTALL)
FAILED_CHECK = re.compile(r'"eq_refl" has type "true = true".*"check\s+claim\s+steps', re.DOTALL)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """One whole export, compiled as a user would. The other tests borrow its checker, which saves seconds each."""
    folder = tmp_path_factory.mktemp("rocq")
    return folder, coqc(folder, "first", exported(WITH_NAMES).text)


def compile_with(first, *texts):
    opening = texts[0][: texts[0].index("(** Part 1")] + "Require first.\n"
    modules = []
    for number, text in enumerate(texts):
        own = WHOLE_CHECKER.sub("Module Checker := first.Checker.", text)
        own = own[own.index("(** Part 1") : own.rindex("Print Assumptions")]
        modules.append(f"Module Sample{number}.\n{own}\nEnd Sample{number}.\n")
    return coqc(first[0], "later", opening + "".join(modules))


def test_an_export_stands_alone_on_the_standard_axioms(first):
    _, compiled = first
    assert compiled.complaint == ""
    assert axioms(compiled.output) == STANDARD_AXIOMS


def test_honest_exports_are_accepted(first):
    documents = [*covered().values(), *map(stored, STORED_SAMPLE)]
    assert compile_with(first, *(exported(document).text for document in documents)).complaint == ""


def test_each_rule_of_version_3_is_accepted(first):
    texts = [exported(document).text for document in kernel_rules("steps").values()]
    assert compile_with(first, *texts).complaint == ""


def between(text, start, end, new):
    opening = text.index(start) + len(start)
    return text[:opening] + new + text[text.index(end, opening) :]


def misstated(honest, theorem_of, **changes):
    """The steps of an honest export, under a false theorem: for another bound, or for a changed problem."""
    about = honest["problem"] | changes
    statement = Statement(about, read_model(about, "", 3))
    text, theorem = exported(honest).text, theorem_of(statement)
    text = between(text, "The problem *)\n", "\n(** Part 2", statement.plain())
    text = between(text, "\nDefinition claim := ", ".\n", theorem.formula.quoted(Scope({}, 0)))
    return between(text, f"\nTheorem {theorem.name} :\n", ".\nProof", theorem.formula.plain())


def bound(value):
    return lambda statement: statement.bound(fmpq(value))


def at_zero(statement):
    return statement.attained(dict.fromkeys(statement.model.variables, fmpq(0)))


def edited(honest, *edits):
    """Each edit is a pattern that occurs in the steps, and what stands in its place."""
    before, mark, data = exported(honest).text.partition("(** Part 3")
    for pattern, replacement in edits:
        data, found = re.subn(pattern, replacement, data)
        assert found, pattern
    return before + mark + data


def bound_alone(name):
    return {key: value for key, value in stored(name).items() if key != "point"}


OPTIMAL = reached(
    problem("y", follower=follower("y", "y <= 0")), {"x": 0, "y": 0}, multipliers=[{"row": "F1", "weight": 1}]
)
GAP = proved_2(whole(problem("x^2 - x"), "x"), 0, interval({"gap:x:0": 1, "goal": 1}))
NOT_STRICT = rules.strictly(">=", sign("-x"), lemma("s"), rules.ABSURD)
BELOW_AN_ANSWER = rules.answered(rules.SEVENTH, lemma("s"), rules.ABSURD, steps=[rules.BELOW_AN_ANSWER])
STEP_AND_PROOF = r"(Suppose .*\n)  Close .*\n"

FORGED = {
    "a better bound": lambda: misstated(bound_alone("robust/paper-4-3.unit"), bound(-1)),
    "a negative weight": lambda: edited(
        proved_2(problem("x", "x >= 0"), 0, linear(L1=1)),
        (r"\(WU 0x1 (\d+) Done\)", r"(WU 0x2 \1 (WU (-0x1) \1 Done))"),
    ),
    "the other case's fact": lambda: edited(
        proved_2(problem("x", "x >= 0"), 0, sign("x"), linear(case1=1), linear(L1=1)),
        (r"(Split .*\n)(  Close .*);\n  Close .*\]", r"\1\2;\n\2]"),
    ),
    "a gap that is too wide": lambda: misstated(GAP, bound(1)),
    "an answer that is not open": lambda: misstated(ANSWERED, bound(0), subject_to=["0 <= x <= 1"]),
    "an answer that is not optimal": lambda: misstated(OPTIMAL, at_zero, follower=follower("y", "y <= 1")),
    "a step with no proof": lambda: edited(rules.citing(), (STEP_AND_PROOF, r"\1")),
    "a step that cites itself": lambda: edited(NOT_STRICT, (STEP_AND_PROOF, r"\1  Cite 8 [] [Use 8];\n")),
    "an assumption that the case does not make": lambda: edited(rules.citing(), (r"Split .*;", "Split m0;")),
    "an assumption that is passed over": lambda: edited(NOT_STRICT, (r"(Cite \d+ \[\]) .*;", r"\1 nil;")),
    "a strict assumption that is met weakly": lambda: edited(NOT_STRICT, (r"\(Nonnegative,", "(Positive,")),
    "a tight assumption that is met weakly": lambda: edited(NOT_STRICT, (r"\(Nonnegative,", "(Zero,")),
    "a step with too low a bound": lambda: edited(
        rules.bounded_by(2, 2, lemma("s")), (r"\(Use \d+\)", r"(Plus \g<0> (Plain (int (-1))))")
    ),
    "a use of more than is shown": lambda: edited(
        rules.cutting(rules.CUT), (r"Split \(add m0 (.*)\)\);", r"Split \1);")
    ),
    "a cut that rounds too far": lambda: misstated(rules.cutting(rules.CUT), bound(-1), subject_to=["2*x + 2*y <= 4"]),
    "another value for a free variable": lambda: edited(BELOW_AN_ANSWER, (r"(Cite \d+) \[m\d+\]", r"\1 [O_]")),
    "a free variable that is not new": lambda: edited(
        rules.citing(), ("Suppose 1", "Suppose 0"), (r"(Cite \d+) \[\]", r"\1 [m0]")
    ),
    "a sum of 0 with no strict generator": lambda: edited(
        rules.on_the_strict_side(rules.empty(L1=1, case1=1)), (r"Split (.*);", r"Reversed (Split (opp \1));")
    ),
    "long whole weights under a better bound": lambda: misstated(ROUNDED_GOALS, bound(3)),
    "a named scenario outside its set": lambda: misstated(
        rules.at_scenarios("at7b", {"name": "at7b"}), bound(1), uncertainty=[box(u=(0, "1/2"))]
    ),
    "a nested step for a false row": lambda: misstated(
        rules.nested(lemma("s"), steps=[step("s", linear(), bound=0)]), at_zero, subject_to=["u^2 >= 1"]
    ),
    "a wider region": lambda: misstated(
        REGION, lambda statement: statement.bound_in_region("region1", {"x": (fmpq(2), None)}, fmpq(3))
    ),
}


@pytest.mark.parametrize("name", FORGED)
def test_rocq_rejects_a_forged_export(name, first):
    """The file is well formed, and it is the checker that says no."""
    assert FAILED_CHECK.search(compile_with(first, FORGED[name]()).complaint)


def test_stating_the_true_theorem_anew_breaks_nothing(first):
    assert compile_with(first, misstated(GAP, bound(0)), misstated(OPTIMAL, at_zero)).complaint == ""


@pytest.mark.parametrize(
    ("honest", "corrupted"), [("objective x y >= -2.", "objective x y >= -1."), ("(1 + u)*y <= 0", "(1 + u)*y <= 1")]
)
def test_rocq_rejects_a_statement_that_is_not_the_one_checked(honest, corrupted, first):
    text = exported(stored("robust/paper-4-3")).text
    assert honest in text
    assert "Checker.check_is_sound" in compile_with(first, text.replace(honest, corrupted)).complaint


def restated(text, module):
    """The file that the manual asks a wary reader to write: nothing of parts 2 and 3 is in its scope."""
    theorems = re.findall(r"^(Theorem (\w+) :\n.*)", text[text.index("(** Part 4") :], re.MULTILINE)
    proofs = [f"{statement}\nProof. exact {module}.{name}. Qed.\n" for statement, name in theorems]
    return f"{text[: text.index('(** Part 2')]}Require {module}.\n{''.join(proofs)}"


def test_the_theorems_hold_when_restated_apart_from_the_proof(first):
    folder, _ = first
    text = restated(exported(WITH_NAMES).text, "first")
    assert text.count("Qed.") == 2 and coqc(folder, "apart", text).complaint == ""


def test_restating_exposes_a_proof_that_hides_a_definition(first):
    folder, _ = first
    text = exported(proved_2(problem("x", "x >= 0"), 0, linear(L1=1))).text.replace("x >= 0.", "True.", 1)
    hiding = "Module Other. Definition feasible (x : R) := x >= 0. End Other. Import Other.\n(** Part 4"
    doctored = WHOLE_CHECKER.sub("Require first. Module Checker := first.Checker.", text).replace("(** Part 4", hiding)
    assert coqc(folder, "doctored", doctored[: doctored.rindex("Print Assumptions")]).complaint == ""
    assert "Other.feasible" in coqc(folder, "apart", restated(doctored, "doctored")).complaint
