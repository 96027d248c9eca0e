import math
from dataclasses import replace

import bjontegaard
import numpy as np
import pytest

from atomvc.tools.bench.curves import bd_rate, level_at, seconds_at


@pytest.mark.parametrize("seed", range(10))
def test_bd_rate_agrees_with_the_bjontegaard_package(make_curve, seed):
    random = np.random.default_rng(seed)
    anchor, test = (
        (8 * random.uniform(1.5, 2.5, count).cumprod(), 26 + random.uniform(2, 4, count).cumsum())
        for count in (6, 4)
    )
    expected = bjontegaard.bd_rate(
        *anchor, *test, method="pchip", require_matching_points=False, min_overlap=0
    )
    assert bd_rate(make_curve(*anchor), make_curve(*test)) == pytest.approx(expected, abs=1e-9)


def test_half_the_rate_is_minus_fifty_percent_in_any_order(make_curve):
    anchor, test = make_curve([10, 20, 40], [30, 33, 37]), make_curve([20, 5, 10], [37, 30, 33])
    assert bd_rate(anchor, test) == pytest.approx(-50)


def test_points_that_gain_nothing_are_left_out(make_curve):
    anchor = make_curve([10, 20], [30, 33])
    assert bd_rate(anchor, make_curve([10, 10, 15, 20, 30], [30, 30, 29, 33, 33])) == 0


@pytest.mark.parametrize("qualities", [[34, 37], [32.5, 37], [100, 100]])
def test_curves_with_too_little_in_common_have_no_bd_rate(make_curve, qualities):
    assert math.isnan(bd_rate(make_curve([10, 20], [30, 33]), make_curve([10, 20], qualities)))


def test_times_are_read_between_points_and_held_past_the_ends(make_curve):
    curve = make_curve([40, 10], [36, 30], seconds=[4, 1])
    assert seconds_at([5, 20, 80], curve, "encode_seconds") == pytest.approx(1 + 2 + 4)


def test_the_level_for_a_rate_follows_the_curve_past_its_ends(make_curve):
    low, high = make_curve([10, 40], [30, 36])
    curve = [replace(low, level=40), replace(high, level=28)]
    assert [level_at(kbps, curve) for kbps in (5, 20)] == pytest.approx([46, 34])
