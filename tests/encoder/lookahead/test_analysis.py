import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import convolve

from atomvc.core.order import Slot
from atomvc.core.picture import ONE, inside
from atomvc.encoder.lookahead.analysis import Source, plan_frame
from atomvc.encoder.lookahead.errors import BAND_SIZES, blur, cost_of
from tests.support import clips


def squares(values, side):
    rows, columns = values.shape
    return values.reshape(rows // side, side, columns // side, side)


@pytest.mark.parametrize("size", [(64, 48), (40, 24)], ids=str)
def test_the_errors_of_a_match_equal_their_twins(size):
    source, other = map(Source, clips.noise(2, *size))
    found = source.matched(other)
    wrong = (inside(source.pyramid, 0) - inside(found.picture, 0)) / ONE
    energies = [
        squares(squares(wrong, side).mean(axis=(1, 3)) ** 2, 8 // side).sum(axis=(1, 3)) * side**2
        for side in (1, 2, 4, 8)
    ]
    plain = -np.diff(energies, axis=0, append=0) / BAND_SIZES[:, None, None]
    assert_allclose(found.errors.bands, plain, rtol=1e-3, atol=0.05)
    assert_allclose(found.errors.cells, squares(wrong**2, 4).mean(axis=(1, 3)), rtol=1e-4)


def test_roughness_matches_its_twin():
    before, source, after = map(Source, clips.zoom(3, 96, 64))
    planned = plan_frame(Slot(1, 1, 0, 2), source, {0: before, 2: after})
    vectors = planned.vectors
    gaps = sum(abs(np.diff(vectors, axis=a, prepend=vectors.take([0], a))).sum(3) for a in (1, 2))
    assert gaps.any()
    assert_allclose(planned.roughness, ((gaps * planned.shares).sum(0) / 16).clip(0, 1), atol=1e-6)


def test_the_blur_equals_its_twin():
    values = np.random.default_rng(0).random((5, 7), np.float32)
    blur(values, 0.2, blurred := np.empty_like(values))
    weights = np.outer([0.2, 0.6, 0.2], [0.2, 0.6, 0.2])
    assert_allclose(blurred, convolve(values, weights, mode="nearest"), rtol=1e-5)


def test_a_smooth_error_costs_less_than_noise_when_both_are_coded_in_full():
    flat, (y, x) = Source(clips.flat(128, 1, 64, 48)[0]), np.indices((48, 64))
    noise = np.random.default_rng(0).normal(0, 10, x.shape)
    swell = 20 * np.sin(x / 8) * np.sin(y / 8)
    errors = [Source(clips.grey(128 + each)).matched(flat).errors for each in (swell, noise)]
    assert errors[0].cells.mean() == pytest.approx(errors[1].cells.mean(), rel=0.1)
    assert cost_of(errors[0].bands, 10.0) < cost_of(errors[1].bands, 10.0) / 3


def test_a_cost_matches_its_twin_even_for_the_largest_errors():
    bands = np.random.default_rng(0).uniform(0, 64 * 255**2, (4, 3, 70)).astype(np.float32)
    plain = BAND_SIZES @ np.log1p(bands / 50.0).sum(axis=(1, 2))
    assert cost_of(bands, 50.0) == pytest.approx(plain)
