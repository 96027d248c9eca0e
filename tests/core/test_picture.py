"""The kernels that work on whole pictures, each beside its plain twin."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from atomvc import Frame
from atomvc.core.atoms.contexts import cell_distances
from atomvc.core.inter.flow import blend
from atomvc.core.picture import MARGIN, ONE, WHITE, add_clipped, blank, from_frame, inside, to_frame
from tests.support import clips
from tests.support.streams import pixels

sizes = pytest.mark.parametrize("size", [(1, 1), (9, 7), (40, 24), (51, 43)], ids=str)


def two_pictures(size):
    return [from_frame(frame) for frame in clips.noise(2, *size)]


def with_margin(picture, plane):
    rows, columns = inside(picture, plane).shape
    return picture[plane, : rows + 2 * MARGIN, : columns + 2 * MARGIN]


@sizes
def test_a_frame_is_padded_with_its_edges_and_comes_back(size):
    (frame,) = clips.noise(1, *size)
    frame = Frame(
        frame.y[:, ::-1], np.frombuffer(frame.u, np.uint8).reshape(frame.u.shape), frame.v
    )
    picture = from_frame(frame)
    for plane, samples in enumerate(frame.planes):
        after = np.subtract(with_margin(picture, plane).shape, samples.shape) - MARGIN
        padded = np.pad(samples.astype(int) * ONE, [(MARGIN, each) for each in after], "edge")
        assert_array_equal(with_margin(picture, plane), padded)
    assert pixels([to_frame(picture + np.int16(ONE // 2 - 1), *size)]) == pixels([frame])


@sizes
def test_sums_stay_between_black_and_white(size):
    one, other = two_pictures(size)
    other = 2 * other - np.int16(WHITE)
    expected = np.clip(one + other, 0, WHITE)
    add_clipped(one, other)
    for plane in range(3):
        assert_array_equal(inside(one, plane), inside(expected, plane))


@sizes
def test_a_blend_is_the_mean_and_the_distance_from_it(size):
    (one, other), mean, spread = two_pictures(size), blank(*size), blank(*size, planes=1)
    blend(one, other, mean, spread)
    assert_array_equal(mean, one + other >> 1)
    assert_array_equal(spread[0], abs(one - mean)[0])


@sizes
def test_a_cells_distance_is_its_mean_in_64ths_of_a_step(size):
    (one, other), steps = two_pictures(size), (40, 913)
    found = cell_distances(one, other, steps)
    for plane in range(3):
        rows, columns = (side // 4 for side in inside(one, plane).shape)
        sums = abs(inside(one - other, plane)).reshape(rows, 4, columns, 4).sum(axis=(1, 3))
        assert_array_equal(found[plane, :rows, :columns], 16 * sums // steps[min(plane, 1)])
