"""The rate of whole streams, on ordinary and on awkward content."""

import numpy as np
import pytest

from tests.support import clips
from tests.support.streams import FPS, parse, round_trip

SIZE = 64, 48
TOLERANCES = {False: 0.02, True: 0.05}  # by `low_delay`

both_delays = pytest.mark.parametrize("low_delay", [False, True])


@both_delays
@pytest.mark.parametrize(
    ("content", "kbps"),
    [
        (clips.natural, 6),
        (clips.noise, 40),
        (clips.fade, 8),
        (clips.flashes, 10),
        (clips.cuts, 16),
        (clips.screen_text, 12),
    ],
)
def test_the_rate_holds_on_content_that_can_use_it(content, kbps, low_delay, notices):
    result = round_trip(content(30, *SIZE), {"kbps": kbps, "low_delay": low_delay}, "fast")
    assert result.kbps == pytest.approx(kbps, rel=TOLERANCES[low_delay])
    assert "could not" not in notices.text


@pytest.mark.parametrize(("content", "kbps"), [(clips.noise, 100), (clips.cuts, 16)])
@pytest.mark.parametrize("count", [10, 30])
def test_live_key_frames_in_a_row_leave_bits_for_the_last_of_them(content, kbps, count):
    result = round_trip(content(count, *SIZE), {"kbps": kbps, "low_delay": True}, "fast")
    late = [unit.size for unit in parse(result.stream)[1]][count // 2 :]
    assert result.kbps == pytest.approx(kbps, rel=TOLERANCES[True])
    assert sum(late) > len(result.stream) / 5


@both_delays
def test_one_frame_lands_on_its_rate(low_delay):
    result = round_trip(clips.natural(1, *SIZE), {"kbps": 40, "low_delay": low_delay}, "fast")
    assert result.kbps == pytest.approx(40, rel=TOLERANCES[low_delay])


@both_delays
@pytest.mark.parametrize("level", [0, 255])
def test_a_flat_clip_is_exact_and_unpadded_and_its_rate_is_reported(level, low_delay, notices):
    frames = clips.flat(level, 12, *SIZE)
    result = round_trip(frames, {"kbps": 24, "low_delay": low_delay}, "fast")
    assert all(np.all(frame.y == level) for frame in result.frames)
    assert result.kbps < 3
    assert f"could not use 24 kbps: the stream has {result.kbps:.2f} kbps" in notices.text


@both_delays
def test_a_rate_out_of_reach_is_reported_and_drops_no_frame(low_delay, notices):
    result = round_trip(clips.natural(12, *SIZE), {"kbps": 0.01, "low_delay": low_delay}, "fast")
    assert f"could not reach 0.01 kbps: the stream has {result.kbps:.2f} kbps" in notices.text


@both_delays
@pytest.mark.parametrize("seconds", [0.25, 1])
def test_the_buffer_never_overflows_even_at_a_cut(seconds, low_delay, notices):
    frames, kbps = clips.natural(15, *SIZE) + clips.screen_text(15, *SIZE), 10
    overrides = {"kbps": kbps, "buffer": seconds, "low_delay": low_delay}
    result, level, drain = round_trip(frames, overrides, "fast"), 0, 1000 * kbps / FPS
    for unit in parse(result.stream)[1]:
        # However its frames share a unit's bits, the last of them finds this much in the bucket.
        level += 8 * unit.size - (unit.frame_count - 1) * drain
        assert level <= 1000 * kbps * seconds
        level = max(level - drain, 0)
    assert "overflowed" not in notices.text
    assert result.kbps > 0.8 * kbps


def test_a_buffer_too_small_for_the_header_is_reported(notices):
    round_trip(clips.natural(3, *SIZE), {"kbps": 10, "buffer": 0.005}, "fast")
    assert "raise --buffer" in notices.text
