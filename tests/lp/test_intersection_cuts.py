"""The cuts for rows that keep a point out of an ellipsoid."""

import random

import numpy as np
import pytest
from flint import fmpq

from certbp.kernel.facts import Facts
from certbp.kernel.interval import check_interval
from certbp.kernel.lifting import scalar
from certbp.kernel.polynomial import Poly
from certbp.lp.rlt.boxes import Box
from certbp.lp.rlt.columns import Columns
from certbp.lp.rlt.intersection_cuts import ExcludedEllipsoids

NAMES = ["x", "y", "z", "t"]


def ellipsoids_on(row, ranges):
    generators = [scalar("row", row, "")]
    for name, (low, high) in ranges.items():
        variable = Poly.variable(name)
        generators += [scalar(f"{name}.low", (variable - low) * 3, ""), scalar(f"{name}.high", -variable + high, "")]
    box = Box(NAMES, [1.0] * len(NAMES)).tightened(generators)
    return ExcludedEllipsoids(generators[:1], Columns(NAMES, row.terms), set()), box, generators


def test_the_cut_joins_the_points_where_the_edges_leave_the_disc():
    x, y = map(Poly.variable, "xy")
    ellipsoids, box, _ = ellipsoids_on(x * x + y * y - 4, {"x": (0, 70), "y": (-30, 0)})
    cut_off = ellipsoids.cut_off(0, box)
    crossings = [float(-cut_off.constant / cut_off.coefficient(name)) for name in "xy"]
    assert crossings == pytest.approx([2, -2], rel=2e-3)


def test_every_cut_has_a_leaf_that_the_kernel_accepts_and_a_row_that_agrees():
    draw, found = random.Random(0), 0
    for _ in range(300):
        row, ranges = Poly.variable("t") * draw.randint(-1, 1) - 2, {"t": (fmpq(-1, 3), fmpq(1, 7))}
        for name in NAMES[: draw.randint(2, 3)]:
            middle, near = draw.choice([0, 3, -50]), fmpq(draw.randint(-1200, 1200), 1000)
            far = near + draw.choice([-1, 1]) * draw.choice([0, fmpq(1, 10**5), fmpq(1, 3), 2, 10**5])
            row += (Poly.variable(name) - middle) ** 2 * fmpq(draw.randint(1, 6), 3)
            ranges[name] = sorted([middle + near, middle + far])
        ellipsoids, box, generators = ellipsoids_on(row, ranges)
        if not ellipsoids.on(box).depths[0]:
            continue
        found += 1
        cut_off = ellipsoids.cut_off(0, box)
        facts = Facts({g.name: g for g in (*generators, scalar("case1", cut_off, ""))}, set())
        check_interval(ellipsoids.leaf(0, box, "case1")["interval"], "leaf", facts, None, NAMES)
        far_corner = {name: high for name, (_, high) in ranges.items()}
        values, sizes = ellipsoids.rows(box)
        assert abs(np.sum(values) + float(cut_off.substitute(far_corner).constant)) <= 1e-14 * sizes.sum()
    assert found > 100
