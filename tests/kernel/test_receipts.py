"""A receipt spares the check of a step, and never changes a verdict."""

import json
import pickle

import pytest
from forging import box, empty, forget, interval, lemma, linear, minimising, problem, sign, step, strings, use, whole
from test_kernel_steps import CUT, HALF_LINE, PACKING

import certbp
from certbp.api.certificate import certificate_of
from certbp.api.problem import statement_of
from certbp.kernel.bound import setting_of
from certbp.kernel.errors import InputError, Rejected
from certbp.kernel.limits import Limits
from certbp.kernel.problem import read_model
from certbp.kernel.receipts import Receipt, check_step
from certbp.kernel.sealed import KERNEL
from certbp.kernel.sets import check_sets
from certbp.kernel.verdict import verify

AGAIN = step("again", use("cut"), empty(cut=1, fails=1), shows="1 - x - y")
ROBUST = problem("x + y", "x + y >= u", "x >= u", variables="x y", sets=[box(u=(0, 1))])
AT_1, AT_0 = ({"row": "L1", "at": {"u": u}, "name": f"at{u}"} for u in "10")


def line_of(given):
    return json.dumps(strings(given))


def witnesses(about):
    return [{}] * len(about.get("uncertainty", []))


def receipt(about, given, *cited, **proof):
    model = read_model(about)
    setting = setting_of(model, {"form": "cases"} | proof, "proof", check_sets(model.sets, witnesses(about), "sets"))
    return pickle.loads(pickle.dumps(check_step(setting, line_of(given), strings(cited))))


def text_with(about, *steps, version=3, **proof):
    """Its own tree is the last step."""
    head = {"format": "certbp", "version": version, "problem": about, "sets": witnesses(about)}
    trees = {"form": "cases", "bound": steps[-1]["bound"], "steps": "here", "nodes": [lemma(steps[-1]["name"])]}
    lines = ",\n".join(map(line_of, steps))
    return json.dumps(head | {"proof": strings(trees | proof)}).replace('"here"', f"[\n{lines}\n]")


def refusal(text, receipts):
    try:
        return verify(text, receipts=receipts).reason
    except InputError as error:
        return str(error)


def assert_rejected_despite(receipts, text):
    assert refusal(text, ()) is not None
    assert refusal(text, receipts) == refusal(text, ())


def is_spared(real, text):
    """A receipt that claims more work than is allowed shows whether it is used."""
    try:
        return verify(text, receipts=[Receipt(KERNEL, **vars(real) | {"work": 10**12})]).status != "bounded"
    except InputError as error:
        return "limit on work" in str(error)


def test_a_certificate_takes_lines_and_receipts():
    last = step("all", use("again"), linear(again=1), bound=-1)
    receipts = [receipt(PACKING, CUT), receipt(PACKING, AGAIN, CUT), receipt(PACKING, last, AGAIN)]
    steps = [line_of(CUT), line_of(AGAIN), strings(forget("cut")), line_of(last)]
    proof = {"nodes": [lemma("all")], "steps": steps, "form": "cases", "bound": "-1"}
    made = certificate_of(statement_of(certbp.Problem(**PACKING)), {"proof": proof}, receipts=receipts)
    assert made.verdict.lower == certbp.check(made).lower == -1
    assert made.to_dict()["proof"]["steps"] == strings([CUT, AGAIN, forget("cut"), last])
    assert all(is_spared(each, made.text) for each in receipts)


def test_a_false_step_gets_no_receipt():
    with pytest.raises(Rejected, match=r"step\.nodes\[1\]"):
        receipt(HALF_LINE, step("s", linear(L1=1), bound=2))
    with pytest.raises(Rejected, match="no live step"):
        receipt(PACKING, AGAIN)


def test_only_the_kernel_makes_a_receipt():
    real = receipt(PACKING, CUT)
    with pytest.raises(TypeError):
        Receipt(object(), **vars(real))
    with pytest.raises(AttributeError):
        real.head = "{}"


def test_a_receipt_is_for_one_text():
    honest = step("s", linear(L1=1), bound=1)
    for forged in (honest | {"bound": 2}, honest | {"nodes": [linear(L1=2)]}):
        assert_rejected_despite([receipt(HALF_LINE, honest)], text_with(HALF_LINE, forged))


@pytest.mark.parametrize(
    "change", [{"minimize": "x - 1"}, {"subject_to": ["x + y >= 0"]}, {"integer": []}, {"variables": ["x", "y"]}]
)
def test_a_receipt_is_for_one_problem(change):
    about = whole(problem("x + y", "2*x + 2*y >= 1", variables="x y z"), "x y")
    proved = step("s", sign("z"), *[interval({"goal": 2, "L1": 1})] * 2, bound=1)
    assert is_spared(receipt(about, proved), text_with(about, proved))
    assert_rejected_despite([receipt(about, proved)], text_with(about | change, proved))


def test_a_receipt_is_for_one_follower():
    about = minimising("y^2", objective="-y^2")
    proved = step("s", {"answer": {"y": 0}}, linear(case1=1), bound=0)
    assert is_spared(receipt(about, proved), text_with(about, proved))
    assert_rejected_despite([receipt(about, proved)], text_with(minimising("y^2 - y", objective="-y^2"), proved))
    restricted = minimising("y^2", "y >= u^2", objective="-y^2", sets=[box(u=(0, 1))])
    unrestricted = restricted | {"follower": about["follower"]}
    assert_rejected_despite([receipt(unrestricted, proved)], text_with(restricted, proved))


def test_a_receipt_is_for_one_form_and_one_version():
    proved = step("s", linear(L1=1), bound=1)
    receipts = [receipt(HALF_LINE, proved)]
    assert_rejected_despite(receipts, text_with(HALF_LINE, proved, form="direct", nodes=[linear(L1=1)]))
    with pytest.raises(InputError, match="version 3"):
        verify(text_with(HALF_LINE, proved, version=2), receipts=receipts)


def test_a_receipt_is_for_the_limits_under_which_it_was_made():
    proved = step("s", sign("x^9"), *[linear(L1=1)] * 2, bound=1)
    receipts = [receipt(HALF_LINE, proved)]
    with Limits(degree=8).applied(), pytest.raises(InputError, match="degree"):
        verify(text_with(HALF_LINE, proved), receipts=receipts)


def test_a_setting_may_grow_but_not_shrink_or_change():
    proved = step("s", linear(at1=1), bound=1)
    real = receipt(ROBUST, proved, scenarios=[AT_1])
    assert is_spared(real, text_with(ROBUST, proved, scenarios=[AT_0, AT_1], let=["x*y"]))
    for scenarios in ([], [AT_0], [AT_0 | {"name": "at1"}]):
        assert_rejected_despite([real], text_with(ROBUST, proved, scenarios=scenarios))


def test_the_ranges_at_the_root_must_stay():
    about = problem("x^2", "x >= -u^2", sets=[box(u=(-2, -1))])
    proved = step("s", interval({"goal": 1}), bound=0)  # true of a free x, but not seen from the corner -1
    assert_rejected_despite(
        [receipt(about, proved)], text_with(about, proved, scenarios=[{"row": "L1", "at": {"u": -1}}])
    )


def test_what_a_step_cites_must_be_live_and_the_same():
    last = step("all", use("cut"), linear(cut=1), bound=-1)
    receipts, weaker = [receipt(PACKING, last, CUT)], step("cut", empty(L1=1, fails=2), shows="2 - x - y")
    assert is_spared(receipts[0], text_with(PACKING, CUT, last))
    for before in ([], [CUT, forget("cut")], [weaker], [CUT | {"bound": -2}], [CUT | {"assume": {"a": "x >= 0"}}]):
        assert_rejected_despite(receipts, text_with(PACKING, *before, last))


def test_a_step_with_a_receipt_still_needs_a_free_name():
    proved = step("s", linear(L1=1), bound=1)
    assert_rejected_despite([receipt(HALF_LINE, proved)], text_with(HALF_LINE, proved, proved))
