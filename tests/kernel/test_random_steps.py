"""Steps that are grown at random, node by node, keeping whatever the kernel lets pass. Each must be true.

Names and polynomials come from small pools, so that they clash and nearly match.
"""

import itertools
import json
import random
from collections import Counter
from contextlib import suppress
from fractions import Fraction

import second_checker
from compare_checkers import mutants, with_steps
from forging import (
    answer,
    assert_verdict,
    box,
    forget,
    interval,
    lemma,
    minimising,
    named,
    sign,
    step,
    stepped,
    strings,
    use,
    whole,
)

from certbp.kernel.bound import setting_of
from certbp.kernel.errors import InputError, Rejected
from certbp.kernel.problem import read_model
from certbp.kernel.receipts import check_step
from certbp.kernel.sets import check_sets
from certbp.kernel.verdict import verdict_of, verify, verify_share

# The follower answers y = x + 1, where F1 and m:F2 vanish, and F2 and m:F1 do not.
ABOUT = minimising("y", "y >= x + u", "y <= 4", sets=[box(u=(0, 1))], objective="x", leader=["0 <= x <= 2"])
STEP_NAMES = ["s", "t", "u", "case1", "fails"]
SPLIT_NAMES = ["case1", "case2"]
GENERATORS = ["case1", "case2", "fails", "fails", "L1", "L2"]
POLYNOMIALS = ["x - 1", "1 - x"] * 3 + ["x", "2 - x", "x - 1/2", "x + 1 - y", "_e1_u - 1", "1 - _e1_u"]
HALVES = [Fraction(k, 2) for k in range(-1, 6)]
TRIES = 60  # for each step


def random_head(rng):
    names = rng.sample(["case1", "case1", "case2", "case1.1.2", "s", "F1", "m:F1"], rng.randrange(3))
    relations = (f"{rng.choice(POLYNOMIALS)} {rng.choice(['>', '>='])} 0" for _ in names)
    assume = {name: "tight" if "F" in name else relation for name, relation in zip(names, relations, strict=True)}
    shows = {"shows": rng.choice(POLYNOMIALS)} if rng.random() < 0.6 else {}
    return step(rng.choice(STEP_NAMES), bound=rng.choice([None, 1, 2]), assume=assume, **shows)


def nearly_restating(rng, cited):
    """A step that changes one part of another's statement, and would follow from it if that did not matter."""
    other = random_head(rng)
    assume = dict(cited["assume"])
    name = rng.choice([*assume, "case1"])
    relation = assume.pop(name, "x > 0")
    assume |= rng.choice([{}, {name: relation}, {name: relation.replace("> ", ">= ")}, other["assume"]])
    change = rng.choice([{"assume": assume}, {"assume": assume}, {"bound": other["bound"]}])
    name = cited["name"]
    nodes = [use(name), {"empty": {name: 1, "fails": 1}}] if "shows" in cited else [lemma(name)]
    return cited | change | {"name": other["name"], "nodes": nodes}


def random_node(rng, head, live, may_branch):
    cited = rng.choice([*live] or STEP_NAMES)
    if may_branch and rng.random() < 0.15:
        split = rng.choice([sign(rng.choice(POLYNOMIALS)), answer(y=rng.choice(["x + 1", "x", "x + _e1_u"]))])
        return rng.choice([split, named(split, rng.choice(SPLIT_NAMES)), {"tight": "F1"}, use(cited), use(cited)])
    names = rng.sample([*GENERATORS, *head["assume"], *live], rng.randint(1, 2))
    weights = {name: rng.choice([1, 1, 1, 1, 1, 1, 0, -1]) for name in names}
    leaves = [interval(weights), interval({"goal": 1}), {"empty": weights}, {"linear": weights}]
    return rng.choice([lemma(cited), *leaves])


def setting_in(document):
    model = read_model(document["problem"], "problem.", 3)
    return setting_of(model, document["proof"], "proof", check_sets(model.sets, document.get("sets", []), "sets"))


def refusal_of(candidate, setting, live):
    try:
        check_step(setting, json.dumps(strings(candidate)), strings([*live.values()]))
    except (Rejected, InputError) as refusal:
        return str(refusal)
    return None


def grown_step(rng, setting, live):
    if live and rng.random() < 0.7:
        restated = nearly_restating(rng, rng.choice([*live.values()]))
        return None if restated["name"] in live or refusal_of(restated, setting, live) else restated
    head, nodes = random_head(rng), []
    for _ in range(0 if head["name"] in live else TRIES):
        longer = head | {"nodes": [*nodes, random_node(rng, head, live, may_branch=len(nodes) < 2)]}
        refusal = refusal_of(longer, setting, live)
        if refusal is None:
            return longer
        if "a case is missing" in refusal:
            nodes = longer["nodes"]
    return None


def value_at(poly, point):
    return second_checker.polynomial(poly, point).value(point)


def is_met(name, relation, point):
    if relation == "tight":
        return name == "F1"
    value = value_at(relation.partition(" >")[0], point)
    return value >= 0 if ">=" in relation else value > 0


def counterexamples(stated, about):
    for x, free in itertools.product(HALVES, HALVES):
        point = {"x": x, "y": x + 1, "_e1_u": free}
        is_feasible = 0 <= x <= 2 and (x.denominator == 1 or "integer" not in about)
        is_below = stated["bound"] is None or x < stated["bound"]
        is_covered = is_feasible and is_below and all(is_met(*entry, point) for entry in stated["assume"].items())
        if is_covered and value_at(stated.get("shows", "-1"), point) < 0:
            yield point


def grow(seed, attempts):
    """How often each kind of node stands in the steps that were accepted."""
    rng, steps, live, kinds = random.Random(seed), [], {}, Counter()
    about = whole(ABOUT, "x" if seed % 2 else "")
    setting = setting_in(stepped(about, 0, []))
    for _ in range(attempts):
        if len(live) > 3:
            steps.append(forget(live.pop(rng.choice([*live]))["name"]))
        if grown := grown_step(rng, setting, live):
            steps.append(grown)
            assert not list(counterexamples(grown, about)), steps
            live[grown["name"]] = grown
            kinds.update(key for node in grown["nodes"] for key in node)
    assert_verdict(stepped(about, 0, steps, {"linear": {"L1": 1}}), "bounded 0 None")
    return kinds


def test_each_step_that_is_accepted_is_true():
    kinds = sum((grow(seed, attempts=150) for seed in range(2)), Counter())
    assert all(kinds[kind] for kind in ("sign", "use", "lemma", "interval"))


def receipts_of(text):
    document = json.loads(text)
    setting, live = setting_in(document), {}
    for entry in document["proof"]["steps"]:
        for name in entry.get("forget", []):
            del live[name]
        if "name" in entry:
            yield check_step(setting, json.dumps(entry), live.values())
            live[entry["name"]] = entry


def outcome(check):
    with suppress(InputError):
        checked = check()
        if checked.status != "rejected":
            return checked.status, checked.lower, checked.upper
    return "refused"


def compare_ways(count, seed):
    """How often each outcome came. It must be the same in one process, in shares and with the originals' receipts."""
    texts = {name: with_steps()[name] for name in ("cuts and closed cases", "steps below an answer")}
    receipts, outcomes = [receipt for text in texts.values() for receipt in receipts_of(text)], Counter()
    for _, _, text in mutants(texts, count, seed):
        plain = outcome(lambda text=text: verify(text))
        assert outcome(lambda text=text: verify(text, receipts=receipts)) == plain, text
        assert outcome(lambda text=text: verdict_of([verify_share(text, n, 3) for n in range(3)])) == plain, text
        outcomes[plain] += 1
    return outcomes


def test_neither_shares_nor_receipts_change_the_outcome_of_a_mutant():
    assert 0 < compare_ways(count=120, seed=0)["refused"] < 120
