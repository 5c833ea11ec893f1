"""What needs no Rocq. The export follows each step in Python as it writes it, and fails if one does not hold."""

import random
import re

import pytest
from check_in_rocq import STANDARD_AXIOMS, axioms, check
from forging import box, certificate, lemma, linear, problem, proved_2, reached, sign, step, stepped, text_of
from samples import LONG_PIVOTS, LONG_SUM, REGIONS, WITH_NAMES, covered, exported, kernel_rules, stored
from support import STORED, run, write

import certbp
from certbp.export.errors import PartlyExported
from certbp.export.rocq import CHECKER_FILES
from certbp.export.statement import rocq_name
from certbp.export.terms import read_term
from certbp.kernel.expression import parse_polynomial

COVERED, RULES = covered(), kernel_rules()
NO_RULE = re.compile("no rule for (a confined point|a curve with a denominator|Fritz John's|the \\w+ of a )")


def statement_of(text):
    """Parts 1 and 4, which a reader has to trust."""
    return text[text.index("(** Part 1") : text.index("(** Part 2")] + text[text.index("(** Part 4") :]


@pytest.mark.parametrize("name", COVERED)
def test_every_generator_is_derived(name):
    assert exported(COVERED[name]).omitted == ()


@pytest.mark.parametrize("name", RULES)
def test_each_rule_of_the_kernel_is_exported_or_refused_by_name(name):
    try:
        omitted = exported(RULES[name]).omitted
    except certbp.InputError as refusal:
        omitted = [str(refusal)]
    assert all(NO_RULE.search(sentence) or "exclusions" in sentence for sentence in omitted)


def test_nearly_all_stored_proofs_are_exported():
    documents = [stored(path.relative_to(STORED).as_posix()[:-10]) for path in STORED.rglob("*.cert.json")]
    proofs = [document for document in documents if "proof" in document]
    refused = 0
    for document in proofs:
        try:
            exported({key: value for key, value in document.items() if key != "point"})
        except certbp.InputError as refusal:
            assert NO_RULE.search(str(refusal))
            refused += 1
    assert refused <= 0.1 * len(proofs)


def test_the_statement_is_the_problem_as_written():
    statement = statement_of(exported(stored("robust/paper-4-3.unit")).text)
    assert "x^4 - 4*x*y + y^4 - 2." in statement
    assert "forall u : R, set1 u -> (1 + u)*y <= 0" in statement
    assert "forall y' : R, follower_constraints x y' -> follower_objective x y <= follower_objective x y'" in statement
    assert "forall x y : R, feasible x y -> objective x y >= -2." in statement
    assert "exists x y : R, x = 0 /\\ y = 0 /\\ feasible x y /\\ objective x y = -2." in statement
    assert "_mu" not in statement


def test_a_region_has_a_theorem_of_its_own():
    result = exported(REGIONS)
    assert result.theorems == ("upper_bound", "region1", "region2")
    assert "feasible x y -> (x >= 3 /\\ x <= 4 /\\ y >= -1 /\\ y <= 1/2) -> objective x y <= -3." in result.text
    assert "feasible x y -> x <= 0 -> False." in result.text


def test_a_step_is_proved_once_however_often_it_is_cited():
    steps = [step("s0", linear(L1=1), bound=1)]
    steps += [step(f"s{i + 1}", sign("x"), lemma(f"s{i}"), lemma(f"s{i}"), bound=1) for i in range(50)]
    data = exported(stepped(problem("x", "x >= 1"), 1, steps, lemma("s50"))).text.partition("(** Part 3")[2]
    assert (data.count("Close "), data.count("Suppose "), data.count("Cite ")) == (1, 51, 101)


def test_a_gzipped_file_is_exported():
    made = certbp.Certificate(text_of(REGIONS))
    made.save("c.cert.json.gz")
    assert run("export", "c.cert.json.gz", "--to", "rocq").out == made.export()


def test_a_maximum_keeps_its_sense():
    proof = {"form": "direct", "bound": "-1/2", "nodes": [{"linear": {}}]}
    document = certificate(problem("1/2 - x^2", sense="maximize"), proof=proof, point={"values": {"x": 1}})
    result = exported(document)
    assert result.theorems == ("upper_bound", "attained")
    assert "objective x <= 1/2." in result.text and "objective x = -1/2." in result.text


@pytest.mark.parametrize(("sense", "side"), [("minimize", "at least"), ("maximize", "at most")])
def test_a_worst_case_is_not_passed_off_as_the_value(sense, side):
    document = reached(problem("u*x", sense=sense, sets=[box(u=(1, 1))]), {"x": 0, "__f": 5})
    assert f"this is {side} the worst case" in statement_of(exported(document).text)


def random_formula(chance, depth):
    if not depth:
        return chance.choice(["x", "e", "e1", "2", "0", ".5", "3.", "1e1", "2e-1", "007"])
    shape = chance.choice(
        ["{}", "-{}", "- +{}", "({})", "{}^2", "{}^-1", "{}^(x-x)", *(f"{{}}{o}{{}}" for o in "+-*/")]
    )
    return shape.format(random_formula(chance, depth - 1), random_formula(chance, depth - 1))


def test_a_term_is_read_and_written_as_the_kernel_reads_it():
    """No step of a proof would notice a misread row that it does not use."""
    chance, names, compared = random.Random(0), {name: name for name in ("x", "e", "e1")}, 0
    for text in (random_formula(chance, 4) for _ in range(400)):
        try:
            expected = parse_polynomial(text, names, "")
        except certbp.InputError:
            continue
        term = read_term(text, names)
        assert term.poly == expected == parse_polynomial(term.plain(), names, ""), text
        compared += 1
    assert compared > 100


def test_labels_and_titles_keep_their_spelling():
    labels = {"a": "y#1", "b": "y$1", "c": "y 1", "d": "y\n1", "e": "(*)", "f": "(\\x2a)"}
    about = problem("0", variables=" ".join(labels)) | {"name": 'x^2 <= 2*y "', "labels": {"names": labels}}
    text = exported(proved_2(about, 0, linear())).text
    assert text.startswith("(* x^2 <= 2*y \\x22\n")
    shown = re.findall(r"^.. [a-f] is (.*?)(?: \*\))?$", statement_of(text), re.MULTILINE)
    assert shown == ["y#1", "y$1", "'y 1'", r"'y\n1'", r"'(\x2a)'", r"'(\\x2a)'"]


def test_brackets_too_deep_for_python_are_refused():
    deep = proved_2(problem("0", "-(1 + 2*" * 99 + "x" + ")" * 99 + " >= 0"), 0, linear())
    outcome = run("export", write("deep.json", text_of(deep)), "--to", "rocq")
    assert outcome.status == 2 and "deep.json" in outcome.err and "nested too deeply to be exported" in outcome.err


@pytest.mark.parametrize("line", ["Checker.classic : False", "Checker.run is assumed to be guarded."])
def test_the_tool_sees_every_assumption(line):
    assert axioms(f"Axioms:\nclassic\n  : forall P : Prop, P\n{line}\n") - STANDARD_AXIOMS == {line.split()[0]}


@pytest.mark.parametrize("text", ["{", text_of(proved_2(problem("x"), 0, linear()))], ids=["unreadable", "rejected"])
def test_the_tool_fails_on_a_bad_certificate(text):
    assert check(write("bad.json", text), 1).status == "failed"


def test_nothing_is_assumed():
    text = exported(WITH_NAMES).text
    code = re.sub(r"\(\*.*?\*\)", "", text, flags=re.DOTALL)
    assert not re.search(r"\b(Axiom|Admitted|admit|Parameter|Hypothesis|Conjecture|Unset)\b", code)
    assert text.splitlines()[-1].startswith("Print Assumptions")


def test_a_long_sum_of_integers_is_rounded():
    assert exported(LONG_SUM).theorems == ("lower_bound",)


def test_long_pivots_give_way_to_a_rounded_factor():
    data = exported(LONG_PIVOTS).text.partition("(** Part 3")[2]
    assert "combination" in data and f"{3**120:#x}" not in data


def test_names_stay_apart():
    names = ["x", "x1", "x_", "x__", "R", "R_", "fun", "fun_", "objective", "worst_loss", "__f", "\u03a2", "u"]
    assert len(set(map(rocq_name, names))) == len(names)
    assert [rocq_name(name) for name in ("x1", "price", "R")] == ["x1", "price_", "R_"]


def test_every_file_of_the_checker_is_used():
    assert {path.stem for path in (STORED.parent / "certbp/export/checker").glob("*.v")} == set(CHECKER_FILES)


def test_the_command_writes_what_the_method_returns(tmp_path):
    path = STORED / "robust/budget.cert.json"
    outcome = run("export", path, "--to", "rocq", "-o", "budget.v", "--json")
    assert outcome.status == 0 and not outcome.err
    assert (outcome.record["theorems"], outcome.record["omitted"]) == (["lower_bound", "attained"], [])
    text = certbp.Certificate.load(path).export()
    assert (tmp_path / "budget.v").read_text() == text == run("export", path, "--to", "rocq").out


def test_a_name_that_coqc_refuses_gets_a_warning():
    assert "my_proof.v" in run("export", STORED / "own/farkas.cert.json", "--to", "rocq", "-o", "a-b.v").err


def test_a_half_says_so():
    document = stored("robust/paper-4-3") | {"exclusions": [{"point": {"x": "0", "y": "1"}, "row": "F1"}]}
    outcome = run("export", write("half.json", text_of(document)), "--to", "rocq")
    assert outcome.status == 0
    assert "exclusions are not exported" in outcome.err and "Note: exclusions are not exported" in outcome.out
    with pytest.warns(PartlyExported, match="exclusions"):
        certbp.Certificate.load("half.json").export("rocq")


def test_what_is_not_covered_is_refused_by_name(tmp_path):
    document = {key: value for key, value in stored("robust/elliptope").items() if key != "point"}
    outcome = run("export", write("psd.json", text_of(document)), "--to", "rocq", "-o", "out.v")
    assert outcome.status == 2 and "psd.json" in outcome.err and "psd set" in outcome.err
    assert not (tmp_path / "out.v").exists()


def test_a_rejected_certificate_is_not_exported(tmp_path):
    document = stored("robust/paper-4-3")
    document["proof"]["bound"] = "-1"
    assert run("export", write("bad.json", text_of(document)), "--to", "rocq", "-o", "out.v").status == 1
    assert not (tmp_path / "out.v").exists()
    with pytest.raises(certbp.InputError, match="rejected"):
        certbp.Certificate.load("bad.json").export()


def test_the_input_is_not_overwritten():
    path = write("own.json", text_of(stored("own/farkas")))
    assert run("export", path, "--to", "rocq", "-o", path).status == 2


def test_an_unknown_target_is_refused():
    with pytest.raises(certbp.InputError, match="rocq"):
        certbp.Certificate.load(STORED / "own/farkas.cert.json").export("lean")
