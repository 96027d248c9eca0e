import numpy as np
import pytest
from numpy.testing import assert_array_equal

from atomvc.core.inter.interpolation import SINC
from atomvc.core.picture import GREY, WHITE, inside
from atomvc.core.syntax.warps import MAX_TERM, TERMS
from atomvc.encoder.inter.picture_matching import match
from atomvc.encoder.inter.pyramids import pyramid
from atomvc.encoder.inter.warp_fitting import consensus, refined, warped
from atomvc.host.pictures import from_frame
from tests.support import clips
from tests.support.kernels import random_picture
from tests.support.streams import round_trip


def plain_warp(samples, terms, chroma):
    height, width = samples.shape
    y, x = np.indices(samples.shape)
    u, v = ((2 * i + 1 - side << 12) // max(height, width) for i, side in ((x, width), (y, height)))
    right, down, zoom, turn, stretch, shear, pan, tilt = terms
    depth = pan * u + tilt * v >> 6
    dx = (right << 12) + (zoom + stretch) * u + (shear - turn) * v + (depth * u >> 6)
    dy = (down << 12) + (shear + turn) * u + (zoom - stretch) * v + (depth * v >> 6)
    y, x = (16 * i + (d + (1024 << chroma) >> 11 + chroma) for i, d in ((y, dy), (x, dx)))
    taps, offsets = SINC.astype(int) // 2, np.arange(-3, 5)
    taps[0, 3] = 1 << 14
    rows = ((y >> 4)[..., None] + offsets).clip(0, height - 1)
    columns = ((x >> 4)[..., None] + offsets).clip(0, width - 1)
    squares = 16 * (samples[rows[..., None], columns[..., None, :]].astype(int) - GREY)
    filtered = 4 + (squares * taps[y % 16][..., None] >> 16).sum(axis=2)
    return np.clip(GREY + ((filtered * taps[x % 16]).sum(axis=2) + 32768 >> 16), 0, WHITE)


@pytest.mark.parametrize("size", [(8, 8), (40, 24), (16, 56)], ids=str)
@pytest.mark.parametrize("reach", [0, 20, 400, MAX_TERM])
def test_a_warp_matches_its_twin(size, reach):
    random = np.random.default_rng(reach)
    picture, terms = random_picture(random, *size), random.integers(-reach, reach + 1, TERMS)
    found = warped(picture, terms)
    for plane in range(3):
        expected = plain_warp(inside(picture, plane), terms, min(plane, 1))
        assert_array_equal(inside(found, plane), expected)


@pytest.mark.parametrize("term", range(TERMS))
def test_each_term_moves_the_far_corner_by_about_its_own_size(term):
    ramp, terms = from_frame(clips.grey(np.indices((64, 64)).sum(axis=0))), np.zeros(TERMS, int)
    terms[term] = -32  # four pixels
    change = inside(warped(ramp, terms) - ramp, 0) / 16
    assert 3.5 < abs(change).max() < 8.5


@pytest.mark.parametrize("terms", [(40, -9, 25, 0, 0, 0, 0, 0), (-6, 3, -10, 14, 3, -2, 6, -4)])
def test_the_search_finds_a_known_warp_behind_an_object_that_moves_otherwise(terms):
    reference = from_frame(clips.natural(1, 176, 144)[0])
    source = warped(reference, np.array(terms))
    inside(source, 0)[40:90, 50:100] = inside(reference, 0)[30:80, 60:110]
    inverse_lambda = np.full((18, 22), 1e-3)
    rough = consensus(match(pyramid(source), pyramid(reference)), inverse_lambda)
    assert (
        abs(refined(source, reference, rough, np.zeros(TERMS, int), inverse_lambda) - terms).max()
        <= 1
    )


@pytest.mark.parametrize("low_delay", [False, True])
def test_a_zoom_takes_fewer_bits_with_warps(low_delay):
    frames, overrides = clips.zoom(7, 96, 80), {"qp": 30, "low_delay": low_delay}
    plain = round_trip(frames, overrides | {"motion.warps": False})
    assert len(round_trip(frames, overrides).stream) < 0.95 * len(plain.stream)
