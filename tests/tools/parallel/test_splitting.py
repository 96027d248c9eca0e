from fractions import Fraction

import pytest

from atomvc import VideoInfo
from atomvc.tools.parallel.splitting import MAX_PIXELS, segment_length


@pytest.mark.parametrize(
    ("frames", "keyint", "workers", "length"),
    [
        (150, 600, 4, 150),  # too short to be worth another key frame
        (300, 600, 2, 150),
        (300, 600, 8, 100),
        (1300, 600, 2, 325),  # two full rounds, not one and a half
        (60_000, 600, 4, 600),
        (100, 30, 2, 30),  # key frames that are due anyway
        (31, 30, 2, 16),
        (None, 250, 2, 500),
        (1, 1, 2, 1),
    ],
)
def test_segments_are_as_long_as_keeps_the_workers_busy(frames, keyint, workers, length):
    assert segment_length(VideoInfo(176, 144, Fraction(10), frames), keyint, workers) == length


@pytest.mark.parametrize("frames", [None, 50, 5000])
def test_large_pictures_make_short_segments(frames):
    length = segment_length(VideoInfo(1920, 1080, Fraction(30), frames), 600, 2)
    assert 0 < length * 1920 * 1080 <= MAX_PIXELS
