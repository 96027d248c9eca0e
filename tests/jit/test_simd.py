import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from atomvc.jit import kernel
from atomvc.jit.integers import bit_length, divide, half_octaves
from atomvc.jit.simd import (
    LANES,
    add_halves,
    add_neighbours,
    clamp_lanes,
    divide_lanes,
    float_bits,
    half_octaves_of,
    halves,
    interleave,
    join,
    lane,
    load,
    load_double,
    load_half,
    load_pair,
    maximum,
    minimum,
    multiply_by_pair,
    multiply_high,
    multiply_pairs,
    no_pairs,
    store,
    to_float,
    to_int16,
    to_int32,
    to_uint8,
    total,
    twice,
)


@kernel
def on_integers(left, right, narrow, wide):
    a, b = load(left, (1,)), load(right, (1,))
    results = (a + b, a - b, a * b, a >> 3, a << 3, 7 - a, maximum(a, b), minimum(a, 5))
    for row, result in enumerate((*results, multiply_high(a, b), a & b)):
        store(narrow, (row, 0), result)
    store(wide, (0, 0), to_int32(a) * to_int32(b))
    store(wide, (1, 0), join(multiply_pairs(a, b), no_pairs()))
    store(wide, (2, 0), to_int32(to_uint8(a)))
    return total(a), total(multiply_pairs(a, b))


@kernel
def on_joined(left, right, high, pairs):
    a, b = load_double(left, (1,)), twice(load(right, (0,)))
    store(high, (0,), multiply_high(a, b))
    store(pairs, (0,), multiply_pairs(a, b))
    store(pairs, (LANES,), add_halves(multiply_pairs(a, b)))


@kernel
def on_floats(left, right, out, truncated):
    a, b = to_float(load(left, (0,))), load(right, (0,))
    for row, result in enumerate((a + b, a - b, a * b, a / b, 1.0 / b, maximum(a, b))):
        store(out, (row, 0), result)
    store(truncated, (0,), to_int16(b))
    return total(b)


@kernel
def rearrange(values, out):
    whole, half = load(values, (1,)), load_half(values, (3,))
    low, high = halves(whole)
    results = join(high, low), interleave(low, half), join(add_neighbours(whole), half)
    for row, result in enumerate((*results, clamp_lanes(whole, -900, 5000))):
        store(out, (row, 0), result)
    return lane(whole, 5)


@kernel
def by_pair(values, pairs, out):
    store(out, (0,), multiply_by_pair(load(values, (0,)), load_pair(pairs, (1,))))


@kernel
def bits_of(floats, out):
    store(out, (0,), float_bits(load(floats, (0,))))


@kernel
def divide_all(numerators, denominators, out):
    for first in range(0, len(out), LANES):
        below = load(denominators, (first,))
        store(out, (first,), divide_lanes(load(numerators, (first,)), below, 1.0 / to_float(below)))


@kernel
def scale_all(values, by_lanes, one_by_one):
    for first in range(0, len(values), LANES):
        store(by_lanes, (first,), half_octaves_of(load(values, (first,))))
    for index in range(len(values)):
        one_by_one[index] = half_octaves(values[index])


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
    plain += [a * b >> 16, a & b]
    assert_array_equal(narrow, np.array(plain).astype(np.int16))
    pairs = np.pad((a * b).reshape(-1, 2).sum(axis=1), (0, LANES // 2))
    assert_array_equal(wide, np.array([a * b, pairs, a & 0xFF]).astype(np.int32))
    assert totals == (a.sum().astype(np.int16), pairs.sum().astype(np.int32))


@pytest.mark.parametrize("seed", range(4))
def test_two_joined_vectors_are_multiplied_as_each_would_be(seed):
    left, right = np.random.default_rng(seed).integers(-32768, 32768, (2, 2 * LANES + 1), np.int16)
    left[19:21], right[2:4] = -32768, -32768
    high, pairs = np.zeros(2 * LANES, np.int16), np.zeros(LANES + LANES // 2, np.int32)
    on_joined(left, right, high, pairs)
    products = left[1:] * np.tile(right[:LANES], 2).astype(np.int64)
    sums = products.reshape(-1, 2).sum(axis=1)
    assert_array_equal(high, products >> 16)
    assert_array_equal(pairs, np.r_[sums, sums.reshape(2, -1).sum(axis=0)].astype(np.int32))


def test_float_lanes_agree_with_numpy():
    random = np.random.default_rng(0)
    a, b = random.integers(-999, 999, LANES, np.int16), random.normal(0, 500, LANES).astype("f4")
    out, truncated = np.zeros((6, LANES), np.float32), np.zeros(LANES, np.int16)
    assert on_floats(a, b, out, truncated) == pytest.approx(b.sum(), abs=0.01)
    assert_allclose(out, [a + b, a - b, a * b, a / b, 1 / b, np.maximum(a, b)], rtol=1e-6)
    assert_array_equal(truncated, np.trunc(b))


@pytest.mark.parametrize("dtype", [np.int16, np.int32])
def test_lanes_are_split_joined_and_interleaved_in_order(dtype):
    values = np.random.default_rng(0).integers(-32768, 32768, LANES + 1, dtype)
    whole, half, out = values[1:], values[3:][: LANES // 2], np.zeros((4, LANES), dtype)
    assert rearrange(values, out) == whole[5]
    low, high = np.split(whole, 2)
    assert_array_equal(out[0], [*high, *low])
    assert_array_equal(out[1], np.column_stack([low, half]).ravel())
    assert_array_equal(out[2], [*(whole[::2] + whole[1::2]), *half])
    assert_array_equal(out[3], whole.clip(-900, 5000))


@pytest.mark.parametrize("pair", [(3, -7), (-1, 1), (32767, -32768), (-32768, -32768)], ids=str)
def test_one_pair_multiplies_every_pair_of_lanes(pair):
    values = np.random.default_rng(0).integers(-32768, 32768, LANES, np.int16)
    values[:2] = -32768
    by_pair(values, np.array([9, *pair], np.int16), out := np.zeros(LANES // 2, np.int32))
    assert_array_equal(out, (values.reshape(-1, 2) @ np.array(pair, np.int64)).astype(np.int32))


def test_a_float_s_bits_are_read_as_they_lie():
    floats = np.random.default_rng(0).normal(0, 500, LANES).astype(np.float32)
    bits_of(floats, out := np.zeros(LANES, np.int32))
    assert_array_equal(out, floats.view(np.int32))


@pytest.mark.parametrize("beside", [-1, 0, 1])
def test_lanes_divide_exactly_at_and_beside_every_kind_of_multiple(beside):
    random = np.random.default_rng(0)
    denominators = (2 ** random.uniform(0, 20, 1 << 16)).astype(np.int32)
    multiples = denominators * random.integers(1, ((1 << 21) - 1) // denominators + 1)
    numerators = np.minimum(multiples + beside, (1 << 21) - 1).astype(np.int32)
    divide_all(numerators, denominators, out := np.zeros_like(numerators))
    assert_array_equal(out, numerators // denominators)


def test_half_octaves_of_lanes_are_those_of_scalars():
    steps = [size << shift for shift in range(7, 23) for size in (2, 3)]
    values = np.array([*range(255), *steps, *np.subtract(steps, 1), (1 << 24) - 1], np.int32)
    by_lanes, one_by_one = np.zeros((2, len(values)), np.int32)
    scale_all(values, by_lanes, one_by_one)
    assert_array_equal(by_lanes, one_by_one)


def test_the_integer_helpers_follow_their_definitions():
    starts = [0, 1, 2, 3, *(size << shift for shift in range(1, 10) for size in (2, 3))]
    for value in range(-300, 301):
        for divisor in -4, -1, 2, 7:
            nearest = np.copysign(np.floor(abs(value / divisor) + 0.5), value / divisor)
            scale = sum(start <= abs(value) for start in starts) - 1
            assert on_scalars(value, divisor) == (abs(value).bit_length(), scale, nearest)
