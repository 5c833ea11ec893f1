"""Through the rules of format version 2, a small file buys neither a large computation nor a traceback."""

import copy

import pytest
import test_kernel_answers
import test_kernel_curves
import test_kernel_existence
import test_kernel_integers
import test_kernel_intervals
import test_kernel_kkt
import test_kernel_nested
import test_kernel_refutations
import test_kernel_steps
import test_kernel_worst_cases
from flint import fmpz
from forging import (
    answer,
    ball,
    box,
    certificate,
    ellipsoid,
    exactly,
    interval,
    kernel_answer,
    linear,
    minimising,
    problem,
    proof,
    proved_2,
    psd,
    reached,
    sign,
    square,
    text_of,
    version_2,
    whole,
    witnessed,
)

from certbp.kernel.limits import Limits

SMALL = Limits(work=20_000, work_per_byte=1, digits=2_000, terms=2_000)  # so that each case is quick
GOAL = interval({"goal": 1})
NAMES = [f"x{i}" for i in range(30)]
EVERY, TOTAL = " ".join(NAMES), "+".join(NAMES)
PRIMES = [p for p in range(100, 300) if fmpz(p).is_prime()]
PARAMETERS = [f"u{i}" for i in range(40)]
SEGMENT = whole(problem("x", "0 <= x <= 1"), "x")
WITH_ZERO = problem("x0", "0 >= 0", f"({TOTAL})^2 >= 0", variables=EVERY)
CONE = problem("-x", "+".join(PARAMETERS) + " <= x", sets=[ball(" ".join(PARAMETERS))])


def product(name, count):
    return " ".join([name] * count)


def repeated(leaf, count):
    return [*[node for _ in range(count) for node in (sign("1"), leaf)], leaf]


def regions(about, count, leaf=None):
    entry = {"region": {}, "proof": proof(0, leaf or {"empty": {"L1": 1}})}
    return version_2(certificate(about, exclusions=[entry] * count))


def diagonal(order):
    return [[int(i == j) for j in range(order)] for i in range(order)]


def on_a_sparse_set(document, has_interior=True):
    """A matrix of order 30 that is nearly all zeros, which cost nothing to multiply."""
    lines = diagonal(30)
    lines[0][1] = lines[1][0] = "u"
    lines[-1][-1] = int(has_interior)
    return witnessed(document | {"problem": document["problem"] | {"uncertainty": [psd("u", *lines)]}}, 30, u=0)


def by_kkt(about):
    return proved_2(about, 0, linear(), form="kkt")


def better_answers(about, count):
    return version_2(certificate(about, exclusions=[{"point": {"x": 0, "y": 0}, "better": {"y": -1}}] * count))


def numbered(letter, count):
    return " ".join(f"{letter}{i}" for i in range(count))


HOSTILE = {
    "a Gram form with different denominators": (
        "digits",
        proved_2(
            problem("0"),
            0,
            exactly(
                {"times": [], "basis": ["+".join(f"x^{i}/{p}^99" for i, p in enumerate(PRIMES[:12]))], "gram": [[1]]}
            ),
        ),
    ),
    "many copies": (
        "work",
        by_kkt(minimising("0", *["u^2 >= 0"] * 30, variables=numbered("y", 30), sets=[box(u=(0, 1))])),
    ),
    "copies of a sparse set": (
        "work",
        on_a_sparse_set(by_kkt(minimising("0", "u^2 >= 0", variables=numbered("y", 40)))),
    ),
    "duals of a sparse set": ("work", on_a_sparse_set(proved_2(problem("0", *["u >= x"] * 36), 0, linear()))),
    "scenarios in a sparse set": (
        "work",
        on_a_sparse_set(
            proved_2(problem("0", "u >= x"), 0, linear(), scenarios=[{"row": "L1", "at": {}}] * 80), has_interior=False
        ),
    ),
    "an answer on a sparse set": (
        "work",
        on_a_sparse_set(proved_2(minimising("0", *["u^2 >= y"] * 40), 0, answer(y=0))),
    ),
    "nested proofs on a sparse set": (
        "work",
        on_a_sparse_set(
            reached(
                problem("0", *["u^2 >= 0"] * 40), {"x": 0}, robust={f"L{i + 1}": proof(0, linear()) for i in range(40)}
            )
        ),
    ),
    "answers with many empty rows": (
        "work",
        proved_2(minimising("0", *["0 >= 0"] * 200), 0, *[answer()] * 200, linear()),
    ),
    "answers with many variables": (
        "work",
        proved_2(minimising("0", variables=numbered("y", 3000)), 0, *[answer()] * 900, linear()),
    ),
    "an answer of high degree": ("degree", proved_2(minimising("y^20"), 0, answer(y="x^20"))),
    "better answers with many empty rows": ("work", better_answers(minimising("y", *["0 >= 0"] * 100), 70)),
    "regions with many variables": ("work", regions(problem("0", "-1 >= 0", variables=numbered("x", 500)), 99)),
    "a large ellipsoid": ("work", by_kkt(minimising("0", sets=[ellipsoid(numbered("u", 32), *diagonal(32))]))),
    "many rows on an ellipsoid": (
        "work",
        by_kkt(minimising("0", *["u0 >= y"] * 10, sets=[ellipsoid(numbered("u", 18), *diagonal(18))])),
    ),
    "a product of high degree": ("degree", proved_2(SEGMENT, 0, interval({product("L1", 201): 1}))),
    "a product of constants": ("digits", proved_2(problem("x", "9^99 >= 0"), 0, interval({product("L1", 99): 1}))),
    "a product of long rows": ("work", proved_2(WITH_ZERO, 0, interval({"L2 L2": 1}))),
    "a product after a zero": ("work", proved_2(WITH_ZERO, 0, interval({"L1 " + product("L2", 99): 1}))),
    "a shift of many variables": (
        "terms",
        proved_2(problem("*".join(NAMES), *(f"{x} >= 1" for x in NAMES), variables=EVERY), 0, GOAL),
    ),
    "a shift by a long end": ("digits", proved_2(problem("x^99", "x >= 9^99"), 0, GOAL)),
    "a shift of fixed variables": (
        "work",
        proved_2(problem("x^150*(1 + y)^9", "x == 0", variables="x y"), 0, *repeated(GOAL, 15)),
    ),
    "a power of a long width": ("digits", proved_2(problem("-x^99", "0 <= x <= 9^99"), 0, GOAL)),
    "weights with different denominators": (
        "digits",
        proved_2(problem("x", *(f"1/{p}^99 >= 0" for p in PRIMES)), 0, interval({f"L{i}": 1 for i in range(1, 30)})),
    ),
    "a linear leaf with different denominators": (
        "digits",
        proved_2(problem("x", *(f"1/{p}^99 >= 0" for p in PRIMES)), 0, {"linear": {f"L{i}": 1 for i in range(1, 30)}}),
    ),
    "widths with different denominators": (
        "digits",
        proved_2(
            problem(
                f"-({TOTAL})", *(f"0 <= {x} <= 1/{p}^99" for x, p in zip(NAMES, PRIMES, strict=False)), variables=EVERY
            ),
            0,
            GOAL,
        ),
    ),
    "a sum with different denominators": ("digits", proved_2(SEGMENT, 0, sign("+".join(f"1/{p}^99" for p in PRIMES)))),
    "a long end, assumed again and again": (
        "work",
        proved_2(problem("x", "3^1200*x >= 7^1200"), 0, GOAL, lemmas=[{"assume": ["L1"] * 9000, "nodes": [GOAL]}]),
    ),
    "a long objective, rounded again and again": (
        "work",
        regions(
            whole(problem(f"7^2000*({TOTAL})", "-1 >= 0", variables=EVERY), EVERY), 60, interval({"L1": 1, "goal": 0})
        ),
    ),
    "a far gap": ("digits", proved_2(SEGMENT, 0, interval({"gap:x:" + "9" * 3000: 1}))),
    "a weight with a long exponent": ("digits", proved_2(SEGMENT, 0, interval({"goal": "1e-" + "9" * 30}))),
    "a curve of high degree": ("degree", reached(problem("-x^20"), {"x": 0}, curve={"x": "_t^20"})),
    "a long curve through a large cone": ("work", reached(CONE, {"x": 99}, curve={"x": "(1 + _t)^30 - 1"})),
    "a long denominator for many variables": (
        "work",
        reached(
            problem("-x0", variables=EVERY),
            dict.fromkeys(NAMES, 0),
            curve=dict.fromkeys(NAMES, "_t^41"),
            over="7^2000*(" + "+".join(f"_t^{k}" for k in range(40)) + ")",
        ),
    ),
    "a power of a long radius": (
        "digits",
        reached(problem("x"), {"x": 0}, radius="1/" + "7" * 99, equations={"x": "x^99"}, inverse={"x": {"x": 1}}),
    ),
}


@pytest.mark.parametrize("name", HOSTILE)
def test_a_dear_step_meets_a_limit(name):
    limit, document = HOSTILE[name]
    with SMALL.applied():
        assert f"over the limit on {limit}" in kernel_answer(text_of(document))


def test_a_long_weight_is_read_in_one_pass():
    # A pattern that could split the digits in many ways would take minutes to find that this is no decimal.
    document = proved_2(problem("x", "x >= 0"), 0, interval({"goal": "1" * 99_000 + "/3"}))
    assert kernel_answer(text_of(document)) == "bounded 0 None"


def test_a_product_with_zero_costs_nothing():
    leaf = interval({"goal": 1}, terms=[square(1, "L1", *["L2"] * 9000)])
    with SMALL.applied():
        assert kernel_answer(text_of(proved_2(WITH_ZERO | {"minimize": "0"}, 0, leaf))) == "bounded 0 None"


def test_an_honest_deep_tree_pays_its_own_way():
    rows = [f"-1/2 <= {x} <= 3" for x in NAMES]
    leaf = interval({"goal": 1} | {f"L{i} L{i + 7}": f"{1000 + 37 * i}e-5" for i in range(1, 51)})
    splits = [sign(f"x{i % 30} - {i}/100") for i in range(40)]
    document = proved_2(problem(TOTAL, *rows, variables=EVERY), -999, *splits, *[leaf] * 41)
    with Limits(work=0, work_per_byte=2).applied():
        assert kernel_answer(text_of(document)) == "bounded -999 None"


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


def replaced(document, path, value):
    parent = document = copy.deepcopy(document)
    for key in path[:-1]:
        parent = parent[key]
    is_same_type = type(parent[path[-1]]) is type(value)
    parent[path[-1]] = value
    return document, is_same_type


@pytest.mark.parametrize(
    "topic",
    [
        test_kernel_curves,
        test_kernel_existence,
        test_kernel_integers,
        test_kernel_intervals,
        test_kernel_answers,
        test_kernel_kkt,
        test_kernel_nested,
        test_kernel_refutations,
        test_kernel_steps,
        test_kernel_worst_cases,
    ],
)
def test_a_value_of_the_wrong_type_is_refused(topic):
    tried = set()
    for rule in topic.RULES:
        for path in list(places(rule.honest))[1:]:
            kind = tuple(key for key in path if isinstance(key, str))[:4], len(path)
            if kind in tried:
                continue
            tried.add(kind)
            for value in (True, 7, "x", [], [[]], {}, {"x": {}}, None):
                document, is_same_type = replaced(rule.honest, path, value)
                answer = kernel_answer(text_of(document))  # any other exception fails the test
                may_stand = is_same_type or (value is None and (path[-1] == "bound" or "region" in path))
                assert may_stand or answer.startswith(("unusable", "rejected")), (path, value)
    assert len(tried) > 20
