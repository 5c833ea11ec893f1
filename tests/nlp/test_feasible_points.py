"""Rational points near irrational minimisers."""

import pytest
from flint import fmpq

from certbp.exact.rationals import evaluate
from certbp.exact.systems import System
from certbp.kernel.expression import parse_polynomial
from certbp.kernel.lifting import scalar
from certbp.nlp import feasible
from certbp.sos.prover import Prover, Settings
from certbp.supervision.clock import Clock


@pytest.mark.parametrize("is_equality", [False, True])
@pytest.mark.parametrize("digits", [30, 150])
def test_points_come_as_close_as_the_gap_asks(is_equality, digits):
    """The least x + 2y on the unit disc or circle is minus the root of 5."""
    objective, disc = (parse_polynomial(text, "xy", "") for text in ("x + 2*y", "1 - x^2 - y^2"))
    gap = fmpq(1, 10**digits)
    prover = Prover(System(objective, (scalar("g1", disc, "", is_equality=is_equality),)), Settings(Clock(), gap=gap))
    prover.explore()
    *_, point = prover.points(prover.minimisers()[0])
    assert evaluate(disc, point) == 0 if is_equality else evaluate(disc, point) >= 0
    assert evaluate(objective, point) < 0 <= 5 - evaluate(objective, point) ** 2 < gap


def test_a_quadric_with_no_rational_point_is_searched_once_and_briefly(monkeypatch):
    quadric, lines = parse_polynomial("a^2 + b^2 + c^2 + d^2 + e^2 + 17", "abcde", ""), []
    monkeypatch.setattr(feasible, "_rational_roots", lambda *line: lines.append(line) or [])
    for value in range(3):
        assert feasible._onto_quadric(quadric, dict.fromkeys("abcde", fmpq(value))) is None
    assert 0 < len(lines) * len(quadric.terms) <= feasible.BASE_POINT_WORK
