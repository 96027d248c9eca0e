from fractions import Fraction

import numpy as np
import pytest

from atomvc.errors import VideoError
from atomvc.frame import Frame, VideoInfo

LUMA, CHROMA = np.zeros((3, 5), np.uint8), np.zeros((2, 3), np.uint8)


@pytest.mark.parametrize(
    ("planes", "named"),
    [
        ((LUMA.astype(float), CHROMA, CHROMA), "y"),
        ((LUMA.tolist(), CHROMA, CHROMA), "y"),
        ((LUMA[0], CHROMA, CHROMA), "y"),
        ((LUMA[:0], CHROMA[:0], CHROMA[:0]), "y"),
        ((LUMA, CHROMA[:1, :2], CHROMA), "u"),
        ((LUMA, CHROMA, LUMA), "v"),
        ((LUMA, CHROMA, CHROMA, LUMA), "mask"),
        ((LUMA, CHROMA, CHROMA, CHROMA > 0), "mask"),
    ],
)
def test_a_wrong_plane_is_refused_by_name(planes, named):
    with pytest.raises(VideoError, match=f"frame's {named} must"):
        Frame(*planes)


@pytest.mark.parametrize("size", [(1, 1), (19, 19), (176, 144)])
def test_pyav_pictures_round_trip_exactly(noise, size):
    frame = noise(1, *size)[0]
    assert Frame.from_av(frame.to_av()).to_bytes() == frame.to_bytes()


@pytest.mark.parametrize("size", [(1, 1), (19, 19), (32, 16)])
@pytest.mark.parametrize(
    ("bgr", "yuv"),
    [((0, 0, 0), (16, 128, 128)), ((255, 255, 255), (235, 128, 128)), ((0, 0, 255), (81, 90, 240))],
)
def test_bgr_is_limited_range_bt601(size, bgr, yuv):
    image = np.full((*size, 3), bgr, np.uint8)
    frame = Frame.from_bgr(image)
    for plane, value in zip(frame.planes, yuv, strict=True):
        assert np.abs(plane.astype(int) - value).max() <= 1
    assert np.abs(frame.to_bgr().astype(int) - image).max() <= 2


def test_bgr_follows_the_range_and_matrix_of_the_video():
    def red_of(yuv, **tags):
        y, u, v = yuv
        frame = Frame(LUMA + y, CHROMA + u, CHROMA + v)
        return frame.to_bgr(VideoInfo(5, 3, Fraction(1), **tags))[0, 0].astype(int)

    assert np.abs(red_of((63, 102, 240), matrix="bt709") - (0, 0, 255)).max() <= 2
    assert np.abs(red_of((76, 85, 255), full_range=True) - (0, 0, 255)).max() <= 2


def test_an_image_that_is_not_bgr_is_refused():
    for image in LUMA, np.zeros((4, 4, 4), np.uint8), np.zeros((4, 4, 3)), None:
        with pytest.raises(VideoError, match="BGR"):
            Frame.from_bgr(image)
