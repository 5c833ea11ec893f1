"""What people are told of steps, names of one's own, strict sums and whole weights."""

import re
from functools import partial

import pytest
import sympy
from forging import (
    empty,
    forget,
    interval,
    lemma,
    linear,
    named,
    problem,
    proved,
    sign,
    square,
    step,
    stepped,
    text_of,
    use,
    version_3,
)
from pages import assert_fits, assert_plain_names
from support import run
from test_kernel_steps import BELOW_AN_ANSWER, CUT, HALF_LINE, RULES, SEVENTH, answered, citing, cutting

import certbp
from certbp.export.rocq import export
from certbp.kernel.problem import read_model
from certbp.kernel.verdict import verify
from certbp.report.argument import MOST_STEPS
from certbp.report.proofs import show
from certbp.report.symbolic import identities

HONEST = {rule.name: text for text, rule in {text_of(rule.honest): rule for rule in RULES}.items()}
SEGMENT = problem("x", "0 <= x <= 8")
GOAL = interval({"goal": 1})


def certificate(document):
    made = certbp.Certificate(text_of(document))
    assert made.verdict.status != "rejected", made.verdict.reason
    return made


def proof_lines(document):
    return certificate(document).show().partition("\nProof\n")[2].splitlines()


def assert_identities_hold(made):
    for left, terms in made.identities():
        assert sympy.expand(left - sum(term.multiplier * term.generator for term in terms)) == 0
        assert all(weight > 0 for term in terms for weight, _ in term.squares or ())


@pytest.mark.parametrize("name", HONEST)
def test_each_rule_is_shown_whole(name):
    made = certificate(HONEST[name])
    text, page = made.show(), made.show("html")
    assert set(re.findall(r"by Lemma (\S+)", text)) <= set(re.findall(r"(?m)^Lemma (\S+),", text))
    assert set(re.findall('href="#(.*?)"', page)) <= set(re.findall(' id="(.*?)"', page))
    assert page.count("<details") == page.count("</details>") and "more steps" not in text
    assert len(made.identities()) > 0
    assert_identities_hold(made)


def test_latex_fits_the_page():
    assert_fits(map(certificate, HONEST.values()))


def test_a_cut_is_used_and_then_proved():
    assert proof_lines(cutting(CUT)) == [
        "  Use [cut] = -x - y + 1 >= 0, by Lemma cut",
        "  f + 1 = [cut]",
        "",
        "Lemma cut, assuming nothing",
        "  Then [cut] = -x - y + 1 >= 0.",
        "  For suppose that [fails] = x + y - 2 >= 0.",
        "  -1 = [L1] + 2 * [fails]",
    ]


def test_a_step_has_its_own_bound_and_goal():
    far = step("far", GOAL, bound=2, assume={"case1": "x - 2 >= 0"})
    assert proof_lines(citing(far))[5:] == [
        "Lemma far, assuming x >= 2",
        "  Then f >= 2.",
        "  Here [goal] = 2 - f > 0.",
        "  0 < [goal] <= 0",
        "    on x >= 2",
    ]
    assert "[goal] = -x + 1" not in certificate(citing(far)).show()
    assert [str(identity.left) for identity in certificate(citing()).identities()] == ["x - 1", "x - 2"]


def test_a_name_that_is_given_again_is_told_apart():
    made = certificate(cutting(step("cut", empty(fails=1), shows="0"), forget("cut"), CUT))
    assert "by Lemma cut.2\n" in made.show()
    assert re.findall(r"Lemma (\S+), assuming nothing\n  Then (.*)", made.show()) == [
        ("cut.2", "[cut] = -x - y + 1 >= 0."),
        ("cut", "[cut] = 0 >= 0."),
    ]


def test_a_long_proof_is_shown_from_its_root():
    steps = [step("s0", GOAL, bound=0)]
    for i in range(1, MOST_STEPS):
        steps += [step(f"s{i}", sign(f"x - {i}"), GOAL, lemma(f"s{i - 1}"), bound=0), forget(f"s{i - 1}")]
    made = certificate(stepped(SEGMENT, 0, steps, lemma(steps[-2]["name"])))
    shown = list(map(int, re.findall(r"(?m)^Lemma s(\d+),", made.show())))
    assert shown == list(range(MOST_STEPS - 1, shown[-1] - 1, -1)) and len(shown) == MOST_STEPS // 3
    for format in ("text", "latex", "html"):
        assert f"Lemma s{shown[-1] - 1}, which is in the certificate" in made.show(format)
    assert f'href="#lemmas{shown[-1] - 1}"' not in made.show("html")


def test_the_variables_of_a_named_answer_have_symbols():
    broken = step("t", empty(case7w2=1, L1=1, a=1), assume={"case7w2": "_e7w2_u - x > 0", "a": "1 - _e7w2_u >= 0"})
    closed = empty(L1=1, L2=1)
    made = certificate(answered(named(SEVENTH, "case7w2"), closed, closed, steps=[broken, BELOW_AN_ANSWER]))
    assert "assuming η[7w2,u] - x > 0, [a] = -η[7w2,u] + 1 >= 0" in made.show()
    assert_plain_names(made)


def test_a_strict_sum_reaches_zero():
    lines = proof_lines(version_3(proved(HALF_LINE, 1, sign("x - 1"), linear(L1=1), empty(L1=1, case1=1))))
    assert lines[-1] == "    0 < [L1] + (-x + 1) <= 0"


@pytest.mark.parametrize("scale", [1, 7, 2**100])
def test_whole_weights_are_shown_at_a_readable_scale(scale):
    leaf = interval({"goal": 1048576 * scale, "L1": 524287 * scale}, terms=[square(1, "L1", weight=500000 * scale)])
    document = version_3(proved(SEGMENT, -1, leaf))
    assert proof_lines(document)[0] == "  0 < 1.048576 * [goal] + 0.524287 * [L1] + 1/2 * [L1] <= -1.048576"
    assert certificate(document).identities()[0].left == -1048576 * scale


def test_ends_that_cross_are_shown_in_place_of_an_idle_sum():
    document = version_3(proved(SEGMENT, 0, sign("2*x - 20"), interval(), GOAL))
    assert proof_lines(document)[1] == "    -1 = 1/4 * (2*x - 20) + 1/2 * [L2]"
    assert_identities_hold(certificate(document))


def test_the_proof_of_a_region_has_its_own_lemmas():
    own = {"form": "cases", "bound": "3", "steps": [step("s", linear(L2="1"), bound="3")], "nodes": [lemma("s")]}
    document = stepped(HALF_LINE, 1, [step("s", linear(L1=1), bound=1)], use(), lemma("s"))
    made = certificate(document | {"exclusions": [{"region": {"x": ["3", None]}, "proof": own}]})
    region = made.show().partition("Proof for a region. It is about the feasible points with x >= 3.")[2]
    assert "Lemma s, assuming nothing\n  Then f >= 3.\n  f - 3 = [L2]" in region
    anchors = re.findall(' id="(.*?)"', made.show("html"))
    assert len(set(anchors)) == 2 and "Proof for a region" in made.show("latex")


def test_a_gzipped_file_is_shown():
    made = certificate(cutting(CUT))
    made.save("c.cert.json.gz")
    assert run("show", "c.cert.json.gz").out == made.show() + "\n"


@pytest.mark.parametrize("view", [partial(show, format="text"), identities, lambda v, document, _: export(v, document)])
def test_an_unknown_node_is_an_error_even_under_a_good_verdict(view):
    honest = proved(HALF_LINE, 1, linear(L1=1))
    with pytest.raises(certbp.InputError, match="guess"):
        view(verify(text_of(honest)), proved(HALF_LINE, 1, {"guess": {"L1": 1}}), read_model(HALF_LINE))
