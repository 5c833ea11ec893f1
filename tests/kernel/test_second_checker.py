"""The kernel and the checker written from the specification give the same verdicts."""

import ast
import gzip
import json
import sys
from pathlib import Path

import pytest
import second_checker
from compare_checkers import (
    CERTIFICATES,
    KINDS,
    REFUSED,
    TOO_LARGE,
    compare,
    false_verdicts,
    kernel_outcome,
    originals,
    second_outcome,
    with_known_optimum,
    with_steps,
)
from forging import (
    answer,
    assert_verdict,
    ball,
    box,
    budget,
    certificate,
    each,
    empty,
    exactly,
    interval,
    kernel_answer,
    linear,
    minimising,
    multiplier,
    problem,
    proof,
    proved_2,
    reached,
    sign,
    square,
    step,
    stepped,
    text_of,
    use,
    version_2,
)
from test_kernel_steps import RULES as RULES_OF_VERSION_3

import certbp

ORIGINALS = originals()


@pytest.mark.parametrize("name", ORIGINALS)
def test_both_accept_with_the_same_verdict(name):
    outcome = kernel_outcome(ORIGINALS[name])
    assert outcome not in (REFUSED, TOO_LARGE)
    assert second_outcome(ORIGINALS[name]) == outcome


@pytest.mark.parametrize("texts", [ORIGINALS, with_steps()], ids=["all", "with steps"])
def test_both_give_the_same_outcome_on_mutants(texts):
    tally, disagreements = compare(count=420, seed=0, texts=texts)
    assert disagreements == []
    assert all(tally[kind, "refused"] for kind in KINDS)
    assert sum(tally[kind, "accepted"] for kind in KINDS) > 20


@pytest.mark.parametrize("name", with_known_optimum())
def test_no_changed_field_gives_a_false_verdict(name):
    # The largest have thousands of Gram entries. `compare_checkers.py --fields` changes every one.
    statuses, false = false_verdicts(name, seed=0, most_entries=300_000 // len(ORIGINALS[name]))
    assert false == []
    assert statuses["refused"] > statuses.total() / 2


@each(RULES_OF_VERSION_3)
def test_both_refuse_each_forgery_of_version_3_in_the_same_way(rule):
    assert_verdict(rule.honest, rule.verdict)
    forged = text_of(rule.forged)
    assert second_checker.check(forged)["status"] == kernel_answer(forged).partition(":")[0]


@pytest.mark.parametrize(("number", "value"), [(1, "0"), (2, "-1")])
def test_the_examples_of_the_specification_are_optimal(number, value):
    page = (CERTIFICATES.parent / "docs" / "certificate-format.md").read_text(encoding="utf-8")
    example = page.split("```json")[number].split("```")[0]
    assert kernel_outcome(example) == second_outcome(example) == ("optimal", value, value)


ON_A_BUDGET = [budget("u", [1], 1)]


def excluded_at(**scenario):
    exclusion = {"point": {"x": 0}, "row": "L1", "at": scenario}
    return version_2(certificate(problem("x", "x >= u", sets=ON_A_BUDGET), exclusions=[exclusion]))


def with_two_balls(name):
    about = minimising("y", "y >= u + v", sets=[ball("u"), ball("v")])
    return proved_2(about, 0, exactly({"times": [name], "basis": [], "weights": []}), form="kkt")


def answering(poly):
    return proved_2(minimising("y", "y >= u", sets=ON_A_BUDGET), 0, answer(y=poly), *[linear()] * 2, let=["x"])


def with_crossed_ends(weights, **more):
    return proved_2(problem("x", "1 <= x <= 0"), None, interval(weights, **more))


def with_unknown(name):
    witness = {"radius": 1, "equations": {name: name}, "inverse": {name: {name: 1}}}
    return reached(problem("x"), {"x": 0, name: 0}, **witness)


def splitting_on(name):
    """In the nested proof L4 is 1 minus the share, so the share cannot reach 2."""
    nested = proof(0, sign(f"{name} - 2"), {"empty": {"case1": 1, "L4": 1}}, linear())
    return reached(problem("x", "u^2 >= x", sets=ON_A_BUDGET), {"x": 0}, robust={"L1": nested})


def with_a_cubic_row(**values):
    about = minimising("0", "u*y^3 <= 1", sets=[box(u=(-1, 1))])
    return reached(about, {"x": 0, "y": 0} | values)


def confined(radius=0, **at):
    sides = {"+y": [multiplier("cost", **at)], "-y": [multiplier("F1")]}
    return reached(minimising("y", "y >= 0"), {"x": 0, "y": 0}, radius=radius, confined=sides)


def splitting_tight(name):
    """A curved row brings the multiplier `m:cost`, and a step may have the name `cost`."""
    about, closed = minimising("y", "y^2 <= 1"), step("cost", empty(fails=1), shows="0")
    return stepped(about, 0, [closed], use("cost"), {"tight": name}, linear(), linear(), form="kkt")


FINE_POINTS = {
    "a step has no multiplier": (splitting_tight("F1"), "bounded 0 None", splitting_tight("cost"), "rejected"),
    "a scenario names its share": (excluded_at(u=1, __share_u=1), "unknown", excluded_at(u=1), "rejected"),
    "cones count through the sets": (with_two_balls("F1.k4"), "bounded 0 None", with_two_balls("F1.k5"), "rejected"),
    "an answer holds no parameter": (answering("_let1 + _m1 + y"), "bounded 0 None", answering("u"), "unusable"),
    "crossed ends excuse no weight": (with_crossed_ends({}), "infeasible", with_crossed_ends({"L1": -1}), "rejected"),
    "nor a term": (with_crossed_ends({}), "infeasible", with_crossed_ends({}, terms=[square(1, "L3")]), "rejected"),
    "nor an ideal": (with_crossed_ends({}), "infeasible", with_crossed_ends({}, ideal={"L1": 1}), "rejected"),
    "_k needs a digit": (with_unknown("_k0"), "bounded None 0", with_unknown("_k"), "unusable"),
    "a robust proof has the shares": (splitting_on("__share_u"), "bounded None 0", splitting_on("x"), "unusable"),
    "affine is in the parameters": (with_a_cubic_row(_Fa1=0), "bounded None 0", with_a_cubic_row(), "unusable"),
    "a radius has a sign": (confined(), "bounded None 0", confined(radius=-1), "unusable"),
    "the cost has no scenario": (confined(), "bounded None 0", confined(u=0), "rejected"),
}


@pytest.mark.parametrize(("honest", "verdict", "forged", "refusal"), FINE_POINTS.values(), ids=FINE_POINTS)
def test_both_read_a_fine_point_alike_and_refuse_in_the_same_way(honest, verdict, forged, refusal):
    assert_verdict(honest, verdict)
    assert kernel_answer(text_of(forged)).startswith(refusal)
    assert second_checker.check(text_of(forged))["status"] == refusal


PLAIN = ORIGINALS["cuts and closed cases"].encode()
PACKED, MIDDLE = gzip.compress(PLAIN), PLAIN.index(b'{"forget"')
FILES = {
    "gzip": (PACKED, "optimal"),
    "two members": (gzip.compress(PLAIN[:MIDDLE]) + gzip.compress(PLAIN[MIDDLE:]), "optimal"),
    "the first of two members": (gzip.compress(PLAIN[:MIDDLE]), "unusable"),
    "a certificate in each member": (PACKED + PACKED, "unusable"),
    "text after the gzip data": (PACKED + b"{}", "unusable"),
    "no length at the end": (PACKED[:-4], "unusable"),
    "a wrong checksum": (PACKED[:-8] + bytes(4) + PACKED[-4:], "unusable"),
    "gzip twice": (gzip.compress(PACKED), "unusable"),
    "nothing packed": (gzip.compress(b""), "unusable"),
    "text after the JSON": (PLAIN + b"{}", "unusable"),
    "sorted keys": (json.dumps(json.loads(PLAIN), sort_keys=True, indent=1).encode(), "optimal"),
    "an escaped key": (PLAIN.replace(b'"steps"', rb'"st\u0065ps"'), "optimal"),
    "a key repeated by an escape": (PLAIN.replace(b'"steps"', rb'"st\u0065ps": [], "steps"'), "unusable"),
}


@pytest.mark.parametrize(("content", "status"), FILES.values(), ids=FILES)
def test_both_read_a_file_alike(tmp_path, content, status):
    (path := tmp_path / "file.cert.json").write_bytes(content)
    assert second_checker.check(content)["status"] == status
    if status == "unusable":
        with pytest.raises(certbp.InputError):
            certbp.check(path)
    else:
        assert certbp.check(path).status == status


def test_the_second_checker_imports_only_the_standard_library():
    nodes = list(ast.walk(ast.parse(Path(second_checker.__file__).read_text(encoding="utf-8"))))
    modules = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    modules |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {module.partition(".")[0] for module in modules} <= sys.stdlib_module_names


def test_the_script_prints_a_line_for_each_file(tmp_path, capsys):
    good, forged = tmp_path / "good.json", tmp_path / "forged.json"
    good.write_text(ORIGINALS["sign splits and regions"])
    forged.write_text(ORIGINALS["sign splits and regions"].replace('"bound": "0"', '"bound": "1"'))
    assert second_checker.main([str(good)]) == 0
    assert second_checker.main([str(forged), str(good)]) == 1
    assert second_checker.main([str(tmp_path / "absent.json")]) == 2
    statuses = [json.loads(line)["status"] for line in capsys.readouterr().out.splitlines()]
    assert statuses == ["optimal", "rejected", "optimal", "unusable"]
