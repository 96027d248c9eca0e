import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose

from atomvc.core.picture import ONE, inside
from atomvc.encoder.inter.block_matching import moved
from atomvc.encoder.inter.picture_matching import match
from atomvc.encoder.inter.pyramids import pyramid
from atomvc.host.pictures import from_frame
from tests.support import clips

LUMA = clips.natural(1, 176, 144)[0].y


def shifted(dx, dy):
    """The picture whose vector into LUMA is (dx, dy) eighths of a pixel."""
    matrix = np.array([[1, 0, -dx / 8], [0, 1, -dy / 8]])
    luma = cv2.warpAffine(
        LUMA, matrix, LUMA.shape[::-1], flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REPLICATE
    )
    return from_frame(clips.grey(luma))


@pytest.mark.parametrize("vector", [(0, 0), (3, -2), (-13, 20), (85, 44), (-170, -6)], ids=str)
@pytest.mark.parametrize("hasty", [False, True])
def test_a_shift_is_found_to_an_eighth_of_a_pixel(vector, hasty):
    vectors = match(pyramid(shifted(*vector)), pyramid(shifted(0, 0)), hasty)[3:-3, 3:-3]
    assert (abs(vectors - vector).max(axis=2) <= 1).mean() > 0.8


@pytest.mark.parametrize("levels", [-60, 90])
def test_a_shift_is_found_though_the_light_has_changed(levels):
    source = shifted(-13, 20) + levels * ONE
    vectors = match(pyramid(source), pyramid(shifted(0, 0)))[3:-3, 3:-3]
    assert (abs(vectors - (-13, 20)).max(axis=2) <= 1).mean() > 0.8


def test_moved_blocks_match_their_twin():
    reference, random = shifted(0, 0), np.random.default_rng(0)
    vectors = random.integers(-100, 100, (18, 22, 2))
    y, x = np.indices(LUMA.shape, np.float32)
    dx, dy = vectors.repeat(8, 0).repeat(8, 1).astype(np.float32).transpose(2, 0, 1) / 8
    plain = cv2.remap(
        LUMA.astype(np.float32), x + dx, y + dy, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
    )
    assert_allclose(inside(moved(reference, vectors), 0) / ONE, plain, atol=2 / ONE)
