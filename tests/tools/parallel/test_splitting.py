from fractions import Fraction

import pytest

from atomvc import Settings, VideoInfo
from atomvc.tools.parallel.splitting import MAX_PIXELS, Splitter, segment_length
from tests.support import clips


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


def lengths_of(frames, frame_count, workers=2, **changes):
    info = VideoInfo(48, 40, Fraction(10), frame_count)
    splitter = Splitter(info, Settings.load("fast", overrides=changes), workers)
    segments = [*filter(None, map(splitter.push, frames)), *splitter.flush()]
    assert [frame for segment in segments for frame in segment] == frames
    return list(map(len, segments))


def scenes(*lengths):
    pictures = clips.cuts(len(lengths), 48, 40)
    return [picture for picture, count in zip(pictures, lengths, strict=True) for _ in range(count)]


@pytest.mark.parametrize("is_a_pipe", [False, True])
@pytest.mark.parametrize(
    ("shots", "workers", "lengths"),
    [
        ((83, 117), 2, [83, 117]),
        ((80, 35, 85), 2, [115, 85]),  # The nearer of two cuts wins.
        ((30, 170), 2, [100, 100]),  # This one is too far away.
        ((78, 144, 78), 3, [78, 144, 78]),
    ],
)
def test_a_segment_ends_at_a_scene_cut_if_one_is_near(shots, workers, lengths, is_a_pipe):
    assert lengths_of(scenes(*shots), None if is_a_pipe else sum(shots), workers) == lengths


def test_a_flash_is_no_cut_and_cuts_can_be_turned_off():
    frames = scenes(200, 1)
    assert lengths_of(frames[:90] + frames[-1:] + frames[91:200], 200) == [100, 100]
    assert lengths_of(scenes(83, 117), 200, **{"plan.scene_cuts": False}) == [100, 100]
