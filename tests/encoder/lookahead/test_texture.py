import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import correlate

from atomvc.core.picture import ONE, WHITE, inside
from atomvc.encoder.lookahead.texture import raise_texture
from tests.support.kernels import random_picture

RING = np.abs(np.indices((5, 5)) - 2).sum(axis=0) == 2


def with_texture_raised(picture, share, lambda_):
    raise_texture(raised := picture.copy(), share, lambda_, np.empty_like(picture))
    return raised


def test_raising_texture_matches_its_twin_and_leaves_chroma_alone():
    picture = random_picture(np.random.default_rng(0), 40, 24)
    raised, luma = with_texture_raised(picture, 0.1, 10_000), inside(picture, 0).astype(float)
    detail = (luma - correlate(luma, RING / 8, mode="nearest")).clip(-70 * ONE, 70 * ONE)
    assert_allclose(inside(raised, 0), (luma + 0.1 * detail).clip(0, WHITE), atol=1)
    assert_array_equal(raised[1:], picture[1:])


def test_at_the_finest_quality_the_source_is_left_as_it_is():
    picture = random_picture(np.random.default_rng(0), 40, 24)
    assert_array_equal(with_texture_raised(picture, 0.08, 0.1), picture)
