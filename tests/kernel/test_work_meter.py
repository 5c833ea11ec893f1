"""The meter: each dear step is paid for before it is taken."""

import pytest
from flint import fmpq

from certbp.kernel.errors import LimitError
from certbp.kernel.expression import parse_polynomial
from certbp.kernel.identity import sum_of_squares
from certbp.kernel.lifting import scalar
from certbp.kernel.limits import Limits, metered
from certbp.kernel.linear import check_linear
from certbp.kernel.polynomial import Poly
from certbp.kernel.psd import dense, is_psd

NAMES = [f"x{i}" for i in range(40)]
LONG = parse_polynomial(" + ".join(NAMES), NAMES, "")
FULL = [[fmpq(1 + 40 * (i == j)) for j in range(i + 1)] for i in range(40)]
ROWS = {f"L{i}": scalar(f"L{i}", LONG, "") for i in range(120)}
STEPS = {
    "a product": lambda: LONG * LONG,
    "many sums": lambda: Poly.sum([LONG] * 40),
    "a long exponent": lambda: parse_polynomial("1e90000 * 0", (), "") + parse_polynomial("1e90000", (), ""),
    "an elimination": lambda: is_psd(FULL),
    "a dense matrix": lambda: dense(FULL, 40),
    "a linear leaf": lambda: check_linear(dict.fromkeys(ROWS, "0" * 200), "", Poly({}), ROWS),
    "a linear leaf in whole numbers": lambda: check_linear(dict.fromkeys(ROWS, "0"), "", Poly({}), ROWS),
    "a Gram form": lambda: sum_of_squares({"basis": [str(LONG)], "gram": [["1"]]}, "", ((Poly.of(1),),), NAMES),
}


@pytest.mark.parametrize("step", STEPS)
def test_a_step_needs_a_file_that_is_large_enough(step):
    with Limits(work=1000).applied():
        with metered(10_000):
            STEPS[step]()
        with metered(0), pytest.raises(LimitError, match="work"):
            STEPS[step]()
