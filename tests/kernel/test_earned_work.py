"""A short leaf, row or scenario earns the work of reading what it cites, and can spend that on nothing else."""

import pytest
from forging import (
    answer,
    box,
    exactly,
    interval,
    kernel_answer,
    linear,
    minimising,
    problem,
    proof,
    proved_2,
    reached,
    sign,
    square,
    step,
    stepped,
    text_of,
)

from certbp.kernel.limits import Limits

NAMES = [f"x{i}" for i in range(300)]
TOTAL = "+".join(NAMES)
DENSE = problem(
    TOTAL,
    f"{TOTAL} >= 0",
    "1 >= 0",
    *(f"0 <= {x} <= 1" for x in NAMES),
    *[f"{TOTAL} >= 0"] * 3,
    variables=" ".join(NAMES),
)
LONG = "1" + "0" * 200
PARAMETERS = box(**{f"u{i}": (0, 1) for i in range(150)})
FRUGAL = Limits(work=0, work_per_byte=4)  # so that few leaves are needed to show that none draws on the allowance


def repeated(about, *nodes, count=150):
    return proved_2(about, 0, *[sign("1"), *nodes] * count, *nodes)


HONEST = {
    "linear leaves": repeated(DENSE, linear(L1=1, L603=0, L604=0, L605=0), count=600),
    "interval leaves": repeated(DENSE, interval({"goal": 1, "L1 L2": 1}), count=600),
    "interval leaves with long numbers": repeated(DENSE, interval({"goal": LONG})),
    "identities": repeated(DENSE, exactly(square(1, "L1"))),
    "answers": repeated(minimising("y", f"{TOTAL} >= 0", variables="y " + " ".join(NAMES)), answer(y=0), linear()),
    "steps with their own bounds": stepped(
        DENSE, 0, [step(f"s{i}", linear(L1=1), bound=-i) for i in range(600)], linear(L1=1)
    ),
    "scenarios": proved_2(
        problem("0", "x >= u0", sets=[PARAMETERS]), 0, linear(), scenarios=[{"row": "L1", "at": {}}] * 400
    ),
    "rows on one set, at a point": reached(
        problem("0", *(f"x >= u{i}" for i in range(150)), sets=[PARAMETERS]), {"x": 1}
    )
    | {"proof": proof("0", linear())},
}


@pytest.mark.parametrize("name", HONEST)
def test_many_short_parts_may_cite_one_dense_one(name):
    with FRUGAL.applied():
        assert kernel_answer(text_of(HONEST[name])).startswith(("bounded 0", "optimal 0"))


def test_what_a_leaf_does_not_spend_lapses():
    dear = sign(f"({TOTAL})^2")
    with FRUGAL.applied():
        leaves = [sign("1"), linear(L1=1)] * 150
        assert "limit on work" in kernel_answer(text_of(proved_2(DENSE, 0, *leaves, dear, *[linear(L1=1)] * 2)))


def test_a_generator_earns_once_in_a_leaf():
    with FRUGAL.applied():
        leaf = exactly(square(1, "L1"), *[square(0, "L1", "L2", "L2")] * 600, *[square(2, "L1", weight=0)] * 600)
        assert "limit on work" in kernel_answer(text_of(proved_2(DENSE, 0, leaf)))


def test_the_blanks_with_which_a_release_padded_its_files_still_earn_work():
    text = text_of(proved_2(problem("x", "x >= 0"), 0, sign("(x + 1)^60"), *[linear(L1=1)] * 2))
    with FRUGAL.applied():
        assert "limit on work" in kernel_answer(text)
        assert kernel_answer(text.ljust(25_000) + "\n") == "bounded 0 None"
