"""The papers' test conditions."""

import numpy as np
import pytest

from atomvc import Settings, VideoInfo, inspect
from atomvc.encoder.groups import UnitEncoder
from tests.support import clips
from tests.support.streams import FPS, round_trip

KBPS = 16


def report_on(overrides, count=7):
    frames = clips.natural(count, 64, 48)
    return inspect(round_trip(frames, {"kbps": KBPS, **overrides}, "reference").stream)


@pytest.mark.parametrize(
    ("overrides", "spread"),
    [
        ({}, 0.08),  # A frame may miss its share by 4% either way.
        ({"pursuit.search": "one-block"}, 0.08),
        ({"pursuit.search": "exhaustive", "pursuit.entropy": "context"}, 0.08),
        ({"pursuit.matcher": "two-stage-vq"}, 0.08),
        ({"low_delay": True, "buffer": 1}, 0.08),
        ({"plan.group": 4}, 0.1),
        ({"residual.coder": "dct"}, 0.5),  # So few blocks have bits that rise in leaps.
        ({"pursuit.search": "scouted"}, 0.15),
    ],
    ids=str,
)
def test_every_inter_frame_gets_the_same_bits(overrides, spread):
    report = report_on(overrides)
    bits = [frame.bits for frame in report.frames[1:]]
    assert np.ptp(bits) <= spread * np.mean(bits)
    assert report.kbps == pytest.approx(KBPS, rel=0.02)


def test_the_frames_after_each_key_frame_pay_for_it():
    frames = report_on({"keyint": 5}, 10).frames
    for part in frames[:5], frames[5:]:
        assert sum(frame.bits for frame in part) == pytest.approx(500 * KBPS, rel=0.02)


def test_the_searches_start_from_the_same_key_frame_and_weigh_no_block():
    keys = []
    for search in "one-block", "multi-block":
        attempts, frames = [], clips.natural(4, 64, 48)
        settings = Settings.load("reference", overrides={"kbps": KBPS, "pursuit.search": search})
        encoder = UnitEncoder(VideoInfo(64, 48, FPS, 4), settings, observer=attempts.append)
        key, *_ = encoder.encode(frames)
        keys.append(key.data)
        assert [np.ptp(attempt.target.lambdas) for attempt in attempts] == [0] * 4
    assert keys[0] == keys[1]


@pytest.mark.parametrize("rate", [{"kbps": 0.01}, {"kbps": 5000}, {"qp": 30}], ids=str)
def test_a_rate_out_of_reach_or_none_still_gives_a_sound_stream(rate):
    assert len(round_trip(clips.natural(3, 16, 16), rate, "reference").frames) == 3
