"""Random interval and linear leaves that just hold or just fail, with numbers of many sizes.

Each certificate gives the same names to several polynomials and ranges, so that nothing may be kept by name alone.
"""

import random
from collections import Counter
from fractions import Fraction

import pytest
from forging import (
    forget,
    interval,
    kernel_answer,
    problem,
    second_answer,
    sign,
    square,
    step,
    stepped,
    strings,
    text_of,
    whole,
)
from second_checker import (
    ONE,
    Case,
    Rejected,
    const,
    gap_generators,
    holds_and_fails,
    product,
    read_weight,
    right_side,
    scalar,
    total,
    var,
)

VARIABLES = ["x", "y", "z"]


def size(rng):
    digits = rng.choice([1, 1, 1, 3, 9, 10, 19, 20, 40, 160])
    return Fraction(rng.randrange(1, 10**digits), rng.choice([1, 1, 2**digits, rng.randrange(1, 10**digits)]))


def number(rng):
    return rng.choice([-1, 1]) * size(rng)


def random_polynomial(rng, degree):
    monomials = (product(map(var, rng.choices(VARIABLES, k=rng.randint(0, degree)))) for _ in range(rng.randint(1, 4)))
    return total(monomial.scaled(number(rng)) for monomial in monomials)


def written(poly):
    return " + ".join("*".join([str(c), *monomial]) for monomial, c in poly.terms.items()) or "0"


def random_ends(rng, name):
    """Mostly two, which sometimes meet."""
    low = rng.choice([0, number(rng)])
    high = low + rng.choice([0, size(rng), size(rng), size(rng)])
    ends = {f"low_{name}": var(name) - const(low), f"high_{name}": const(high) - var(name)}
    return {key: end.scaled(size(rng)) for key, end in ends.items() if rng.random() < 0.93}


def random_weight(rng, may_be_negative):
    decimal = f"{rng.randrange(10**4)}.{rng.randrange(10**12)}e{rng.randint(-30, 30)}"
    return rng.choice(["", "-"] if may_be_negative else [""]) + rng.choice([decimal, str(size(rng))])


def interval_step(rng, rows, margin, relation):
    """The top of its sum is minus the margin, where it has one."""
    assumed = {key: end for name in VARIABLES for key, end in random_ends(rng, name).items()}
    known = rows | assumed
    keys = [rng.choices(list(known), k=rng.randint(1, 3)) for _ in range(rng.randint(0, 4))]
    weights = {" ".join(key): random_weight(rng, "L1" in key) for key in keys}
    summands = [product(map(known.get, key.split())).scaled(read_weight(text)) for key, text in weights.items()]
    last, weight = random_polynomial(rng, 2) + var("x") * var("y"), size(rng)
    case = Case({}, {}, {}).adding({name: scalar(poly) for name, poly in assumed.items()})
    try:
        top = case.top(total([*summands, last.scaled(weight)]))
    except Rejected:
        return None
    assume = {name: f"{written(poly)} >= 0" for name, poly in assumed.items()}
    assume["last"] = f"{written(last - const((top + margin) / weight))} {relation} 0"
    return step("s", interval(weights | {"last": weight}), assume=assume)


def linear_step(rng, rows, margin, relation):
    """The target is reached with a square and the margin left over."""
    other = random_polynomial(rng, 3)
    weights, weight = {"L1": number(rng), "L2": size(rng), "other": size(rng)}, size(rng)
    summands = [(rows | {"other": other})[name].scaled(amount) for name, amount in weights.items()]
    root = rng.choice([const(0), var("z") + random_polynomial(rng, 1).at({"z": Fraction(0)})])
    rest = root * root + const(margin) + (ONE if relation == ">=" else const(0))
    last = total([*summands, rest]).scaled(-1 / weight)
    assume = {"other": f"{written(other)} >= 0", "last": f"{written(last)} {relation} 0"}
    return step("s", {"empty": weights | {"last": weight}}, assume=assume)


def drawn(make, rng, *arguments):
    while not (made := make(rng, *arguments)):
        pass
    return made


def compare_leaves(make_step, count, seed):
    """How many were accepted and refused."""
    rng, tally = random.Random(seed), Counter()
    for _ in range(count):
        rows = {name: random_polynomial(rng, 2) + var("x") * var("z") ** 2 for name in ("L1", "L2")}
        about = problem("0", f"{written(rows['L1'])} == 0", f"{written(rows['L2'])} >= 0", variables="x y z")
        tiny, relation = Fraction(1, 10 ** rng.choice([1, 17, 60, 400])), rng.choice([">", ">="])
        margin = rng.choice([-tiny, 0, tiny])
        steps = [drawn(make_step, rng, rows, tiny, ">="), forget("s"), drawn(make_step, rng, rows, margin, relation)]
        holds = margin > 0 or (margin == 0 and (relation == ">" or make_step is linear_step))
        text = text_of(stepped(about, 0, steps, {"linear": {}}))
        assert kernel_answer(text).startswith("bounded 0" if holds else "rejected: proof.steps[3]"), text
        assert second_answer(text) == ("bounded 0 None" if holds else "refused"), text
        tally[holds] += 1
    return tally


@pytest.mark.parametrize("make_step", [interval_step, linear_step])
def test_a_leaf_is_accepted_exactly_up_to_its_boundary(make_step):
    tally = compare_leaves(make_step, count=60, seed=0)
    assert min(tally[True], tally[False]) > 10


def random_tree(rng, case, depth=1):
    """Its nodes in preorder: each split as a node, and each leaf as its case."""
    if depth > 3:
        return [case]
    cut = var(rng.choice(VARIABLES)) - const(Fraction(rng.randint(-6, 6), rng.randint(2, 3)))
    poly = rng.choice([cut, -cut, cut.scaled(size(rng)), random_polynomial(rng, 2)])
    children = (case.adding({f"case{depth}": side}) for side in holds_and_fails(poly, {"z"}))
    return [sign(written(poly)), *(node for child in children for node in random_tree(rng, child, depth + 1))]


def random_combination(rng, rows):
    names = [*rows, "case1", "case2", "case3", "case3", "gap:z:0"]
    most_factors, has_more = rng.choice([1, 2]), rng.random() < 0.4
    keys = [rng.choices(names, k=rng.randint(1, most_factors)) for _ in range(rng.randint(0, 3))]
    weights = {" ".join(key): random_weight(rng, "L1" in key) for key in keys} | {"goal": "1"}
    term = square(written(random_polynomial(rng, 1)), *rng.sample(names, rng.randrange(2)), weight=size(rng))
    more = {"terms": [term], "ideal": {"L1": written(random_polynomial(rng, 1))}} if has_more else {}
    return strings(interval(weights, **more))


def top_at_bound_0(combination, case, objective):
    known = case.generators | {"goal": scalar(-objective)} | gap_generators(["gap:z:0"], {"z"})
    summands = [
        product(known[name].scalar() for name in key.split()).scaled(read_weight(text))
        for key, text in combination["weights"].items()
    ]
    return case.top(total([*summands, right_side(combination, known, VARIABLES)]))


def tree_with_one_leaf(rng):
    """The problem, the nodes and the best bound that they show. The same leaf closes every case."""
    ends = [const(3) + side for name in VARIABLES for side in (var(name), -var(name)) if rng.random() < 0.9]
    rows = {f"L{i}": poly for i, poly in enumerate([var("x") + var("y") - const(number(rng)), *ends], 1)}
    objective = var("x") + random_polynomial(rng, rng.choice([1, 1, 3]))
    root = Case({}, {}, {}).adding({name: scalar(poly, name == "L1") for name, poly in rows.items()})
    tree, leaf = random_tree(rng, root), random_combination(rng, rows)
    cases = [node for node in tree if isinstance(node, Case) and not node.has_crossed_ends()]
    try:
        bound = -max(top_at_bound_0(leaf["interval"], case, objective) for case in cases)
    except Rejected:
        return None
    relations = [f"{written(poly)} {'==' if name == 'L1' else '>='} 0" for name, poly in rows.items()]
    about = whole(problem(written(objective), *relations, variables="x y z"), "z")
    return (
        (about, [leaf if isinstance(node, Case) else node for node in tree], bound)
        if "x" in objective.names()
        else None
    )


def compare_trees(count, seed):
    rng = random.Random(seed)
    for _ in range(count):
        about, nodes, bound = drawn(tree_with_one_leaf, rng)
        best, beyond = (text_of(stepped(about, b, [], *nodes)) for b in (bound, bound + Fraction(1, 10**30)))
        assert kernel_answer(best) == second_answer(best) == f"bounded {bound} None", best
        assert "is not shown to be negative" in kernel_answer(beyond), beyond


def test_a_leaf_that_is_repeated_is_judged_in_each_case():
    compare_trees(count=40, seed=0)
