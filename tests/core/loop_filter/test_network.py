import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_array_equal

from atomvc.bitstream.formats import newest_format
from atomvc.core.loop_filter.features import OUTPUTS, STRENGTH_BLOCK, correct
from atomvc.core.loop_filter.network import (
    MAX_ACTIVATION,
    MAX_WEIGHT,
    WEIGHT_BITS,
    load_layers,
    run,
)
from atomvc.core.picture import WHITE, inside
from atomvc.core.quantiser import step_of
from atomvc.core.tables import shipped
from tests.support.kernels import random_picture

BORDER = (1, 1), (1, 1), (0, 0)


def plain_run(table, values):
    count = len(table) // 2
    for index in range(count):
        windows = sliding_window_view(np.pad(values.astype(np.int64), BORDER), (3, 3), (0, 1))
        sums = np.einsum("yxirc,orci->yxo", windows, table[f"weights.{index}"])
        sums += table[f"biases.{index}"] + (1 << WEIGHT_BITS - 1)
        floor = 0 if index < count - 1 else -MAX_ACTIVATION
        values = np.clip((4 * sums).astype(np.int32) >> WEIGHT_BITS + 2, floor, MAX_ACTIVATION)
    return values


@pytest.mark.parametrize("widths", [(), (16,), (32, 16)], ids=str)
@pytest.mark.parametrize("size", [(4, 4), (8, 20), (4, 52)], ids=str)
@pytest.mark.parametrize("reach", [300, MAX_WEIGHT])
def test_the_network_matches_its_twin_even_when_it_saturates(widths, size, reach):
    random, table = np.random.default_rng(0), {}
    for index, shape in enumerate(
        zip((*widths, OUTPUTS), (newest_format().filter_inputs, *widths), strict=True)
    ):
        outputs, inputs = shape
        table[f"weights.{index}"] = random.integers(-reach, reach, (outputs, 3, 3, inputs), "i2")
        table[f"biases.{index}"] = random.integers(-(1 << 19), 1 << 19, outputs, np.int32)
    features = random.integers(-2048, 2049, (*size, newest_format().filter_inputs), np.int16)
    output = run(load_layers(table), np.pad(features, BORDER))
    assert_array_equal(output[:, :, :OUTPUTS], np.pad(plain_run(table, features), BORDER))


@pytest.mark.parametrize("name", ["key_filter", "full_filter", "light_filter"])
def test_the_shipped_weights_are_small_enough_for_the_fast_convolution_to_be_exact(name):
    table = shipped().read(name)
    assert max(abs(table[f"weights.{i}"]).max() for i in range(len(table) // 2)) <= MAX_WEIGHT


def test_the_answer_is_added_in_quarter_steps_by_each_blocks_strength():
    random = np.random.default_rng(0)
    picture, strengths = random_picture(random, 40, 72), random.integers(0, 6, (3, 2, 2))
    output, before = random.integers(-900, 900, (38, 22, 16), np.int16), picture.copy()
    correct(picture, output, 40, strengths)
    values = output[1:-1, 1:-1].astype(np.int64)
    luma = values[:, :, :4].reshape(36, 20, 2, 2).swapaxes(1, 2).reshape(72, 40)
    for plane, change in enumerate([luma, values[:, :, 4], values[:, :, 5]]):
        y, x = np.indices(change.shape) // (STRENGTH_BLOCK >> (plane > 0))
        change = change * step_of(40) * strengths[y, x, min(plane, 1)] + (1 << 13) >> 14
        assert_array_equal(
            inside(picture, plane), np.clip(inside(before, plane) + change, 0, WHITE)
        )
