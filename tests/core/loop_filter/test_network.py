import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_array_equal

from atomvc.bitstream.formats import Tool, newest_format
from atomvc.core.building import build_filtered
from atomvc.core.loop_filter.channels import OUTPUTS
from atomvc.core.loop_filter.network import (
    MAX_ACTIVATION,
    Activations,
    run_network,
    take_activations,
)
from atomvc.core.loop_filter.runs import BLOCK_PLACES, STRENGTH_BLOCK
from atomvc.core.loop_filter.weights import (
    MAX_WEIGHT,
    OCTET,
    WEIGHT_BITS,
    load_network,
    pack_filter,
    take_network,
    width_of,
)
from atomvc.core.picture import WHITE, inside
from atomvc.core.quantiser import step_of
from atomvc.core.tables import shipped
from atomvc.errors import AtomvcError
from atomvc.host.shipped_tables import in_memory
from atomvc.jit import kernel
from atomvc.jit.structs import address_of, arena_at
from tests.support.kernels import bare_frame, random_picture

BORDER = (1, 1), (1, 1), (0, 0)
LUMA_INPUTS, LUMA_OUTPUTS = (0, 6, 12, 16, 24), (0,)
MIRRORS = (1, 1), (1, -1), (-1, 1), (-1, -1)
UNTOUCHED = 12345  # what the memory holds before a run, which is more than any activation

every_filter = pytest.mark.parametrize(
    "name", ["key_filter", "full_filter", "light_filter", "large_filter"]
)


@kernel
def load_and_run(table, mirrors, memory, wanted, features, output):
    arena, (rows, columns, _) = arena_at(address_of(memory)), output.shape
    network = take_network(arena, address_of(table), mirrors)
    _, hidden, tiles = take_activations(arena, rows, columns, width_of(network))
    load_network(address_of(table), network)
    run_network(network, wanted, Activations(features, hidden, tiles), output)


def run(table, features, mirrors=1, wanted=True):
    """`wanted` is a flag for each block, or one for all."""
    rows, columns, _ = features.shape
    blocks = np.full((-(-rows // BLOCK_PLACES), -(-columns // BLOCK_PLACES)), wanted)
    bordered = np.pad(features, BORDER, constant_values=UNTOUCHED)
    memory = np.full(1 << 22, UNTOUCHED, np.int16)
    output = np.full((rows, columns, OCTET), UNTOUCHED, np.int16)
    load_and_run(in_memory(pack_filter(table)), mirrors, memory, blocks, bordered, output)
    return output[:, :, :OUTPUTS]


def random_features(rows, columns):
    shape = rows, columns, newest_format().filter_inputs
    return np.random.default_rng(0).integers(-300, 300, shape, np.int16)


def mirrored(planes, firsts, down, across):
    turned = planes[::down, ::across].copy()
    for first in firsts:
        order = first + np.arange(4).reshape(2, 2)[::down, ::across].ravel()
        turned[..., first : first + 4] = turned[..., order]
    return turned


def plain_run(table, values):
    count = len(table) // 2
    for index in range(count):
        windows = sliding_window_view(np.pad(values.astype(np.int64), BORDER), (3, 3), (0, 1))
        sums = np.einsum("yxirc,orci->yxo", windows, table[f"weights.{index}"])
        sums += table[f"biases.{index}"] + (1 << WEIGHT_BITS - 1)
        floor = 0 if index < count - 1 else -MAX_ACTIVATION
        values = np.clip((4 * sums).astype(np.int32) >> WEIGHT_BITS + 2, floor, MAX_ACTIVATION)
    return values


@pytest.mark.parametrize("widths", [(), (16,), (32, 16), (64, 40, 64)], ids=str)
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
    assert_array_equal(run(table, features), plain_run(table, features))


@every_filter
def test_mirrored_weights_do_what_mirrored_pictures_would(name):
    table, features = shipped().read(name), random_features(12, 20)
    outputs = [
        mirrored(run(table, mirrored(features, LUMA_INPUTS, *mirror)), LUMA_OUTPUTS, *mirror)
        for mirror in MIRRORS
    ]
    found = run(table, features, len(MIRRORS))
    assert_array_equal(found, np.sum(outputs, axis=0) + 2 >> 2)
    assert not np.array_equal(found, outputs[0])


def test_without_mirrors_the_network_is_the_table_s_own():
    table, features = shipped().read("full_filter"), random_features(12, 20)
    assert_array_equal(run(table, features), plain_run(table, features))


@every_filter
def test_wanted_blocks_get_the_whole_pictures_answer_and_the_others_none(name):
    table, features = shipped().read(name), random_features(36, 52)
    whole, random = run(table, features), np.random.default_rng(0)
    y, x = np.indices(features.shape[:2]) // BLOCK_PLACES
    for wanted in random.random((8, 3, 4)) < 0.4:
        expected = np.where(wanted[y, x, None], whole, UNTOUCHED)
        assert_array_equal(run(table, features, wanted=wanted), expected)


@every_filter
def test_the_shipped_weights_are_small_enough_for_the_fast_convolution_to_be_exact(name):
    table = shipped().read(name)
    assert max(abs(table[f"weights.{i}"]).max() for i in range(len(table) // 2)) <= MAX_WEIGHT


@pytest.mark.parametrize(("layers", "width"), [(9, 32), (2, 65)])
def test_a_network_that_is_too_deep_or_too_wide_is_refused(layers, width):
    table = {f"weights.{index}": np.zeros((width, 3, 3, width)) for index in range(layers)}
    table |= {f"biases.{index}": np.zeros(width) for index in range(layers)}
    with pytest.raises(AtomvcError, match="8 layers of 64 channels"):
        pack_filter(table)


def test_the_answer_is_added_in_quarter_steps_by_each_blocks_strength():
    random, frame = np.random.default_rng(0), bare_frame(40, 72, Tool.LIGHT_FILTER)
    picture, before = frame.decoded.picture, random_picture(random, 40, 72)
    picture[:], frame.decoded.effective_qp = before, 40
    frame.strengths[:] = strengths = random.integers(0, 6, (3, 2, 2))
    frame.filter_output[:] = values = random.integers(-900, 900, (36, 20, OCTET))
    build_filtered(frame, frame.sequence.scratch)
    luma = values[:, :, :4].reshape(36, 20, 2, 2).swapaxes(1, 2).reshape(72, 40)
    for plane, change in enumerate([luma, values[:, :, 4], values[:, :, 5]]):
        y, x = np.indices(change.shape) // (STRENGTH_BLOCK >> (plane > 0))
        change = change * step_of(40) * strengths[y, x, min(plane, 1)] + (1 << 13) >> 14
        assert_array_equal(
            inside(picture, plane), np.clip(inside(before, plane) + change, 0, WHITE)
        )
