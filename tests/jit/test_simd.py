import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from atomvc.jit import kernel
from atomvc.jit.integers import bit_length, divide, half_octaves
from atomvc.jit.simd import (
    LANES,
    join,
    load,
    load_pair,
    maximum,
    minimum,
    multiply_high,
    multiply_pairs,
    no_pairs,
    store,
    to_float,
    to_int16,
    to_int32,
    to_uint8,
    total,
)


@kernel
def on_integers(left, right, narrow, wide):
    a, b = load(left, (1,)), load(right, (1,))
    results = (a + b, a - b, a * b, a >> 3, a << 3, 7 - a, maximum(a, b), minimum(a, 5))
    for row, result in enumerate((*results, multiply_high(a, b), load_pair(left, (3,)))):
        store(narrow, (row, 0), result)
    store(wide, (0, 0), to_int32(a) * to_int32(b))
    store(wide, (1, 0), join(multiply_pairs(a, b), no_pairs()))
    store(wide, (2, 0), to_int32(to_uint8(a)))
    return total(a), total(multiply_pairs(a, b))


@kernel
def on_floats(left, right, out, truncated):
    a, b = to_float(load(left, (0,))), load(right, (0,))
    for row, result in enumerate((a + b, a - b, a * b, a / b, 1.0 / b, maximum(a, b))):
        store(out, (row, 0), result)
    store(truncated, (0,), to_int16(b))
    return total(b)


@kernel
def on_scalars(value, divisor):
    return bit_length(abs(value)), half_octaves(abs(value)), divide(value, divisor)


@pytest.mark.parametrize("seed", range(8))
def test_integer_lanes_wrap_as_numpy_does(seed):
    left, right = np.random.default_rng(seed).integers(-32768, 32768, (2, LANES + 1), np.int16)
    left[5:8], right[5:8] = (-32768, -32768, 32767), -32768
    narrow, wide = np.zeros((10, LANES), np.int16), np.zeros((3, LANES), np.int32)
    totals = on_integers(left, right, narrow, wide)
    a, b = left[1:].astype(np.int64), right[1:].astype(np.int64)
    plain = [a + b, a - b, a * b, a >> 3, a << 3, 7 - a, np.maximum(a, b), np.minimum(a, 5)]
    plain += [a * b >> 16, np.tile(left[3:5], LANES // 2)]
    assert_array_equal(narrow, np.array(plain).astype(np.int16))
    pairs = np.pad((a * b).reshape(-1, 2).sum(axis=1), (0, LANES // 2))
    assert_array_equal(wide, np.array([a * b, pairs, a & 0xFF]).astype(np.int32))
    assert totals == (a.sum().astype(np.int16), pairs.sum().astype(np.int32))


def test_float_lanes_agree_with_numpy():
    random = np.random.default_rng(0)
    a, b = random.integers(-999, 999, LANES, np.int16), random.normal(0, 500, LANES).astype("f4")
    out, truncated = np.zeros((6, LANES), np.float32), np.zeros(LANES, np.int16)
    assert on_floats(a, b, out, truncated) == pytest.approx(b.sum(), abs=0.01)
    assert_allclose(out, [a + b, a - b, a * b, a / b, 1 / b, np.maximum(a, b)], rtol=1e-6)
    assert_array_equal(truncated, np.trunc(b))


def test_the_integer_helpers_follow_their_definitions():
    starts = [0, 1, 2, 3, *(size << shift for shift in range(1, 10) for size in (2, 3))]
    for value in range(-300, 301):
        for divisor in -4, -1, 2, 7:
            nearest = np.copysign(np.floor(abs(value / divisor) + 0.5), value / divisor)
            scale = sum(start <= abs(value) for start in starts) - 1
            assert on_scalars(value, divisor) == (abs(value).bit_length(), scale, nearest)
