"""The rate of whole streams, on ordinary and on awkward content."""

from dataclasses import replace

import numpy as np
import pytest

from atomvc import Encoder, Settings, VideoInfo, psnr
from atomvc.encoder.groups import UnitEncoder
from benchmarks.rate_sweep import deepest_dip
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
@pytest.mark.parametrize("kbps", range(20, 80, 5))
def test_one_frame_lands_on_its_rate(low_delay, kbps):
    result = round_trip(clips.natural(1, *SIZE), {"kbps": kbps, "low_delay": low_delay}, "fast")
    assert result.kbps == pytest.approx(kbps, rel=TOLERANCES[low_delay])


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


@pytest.mark.parametrize("kbps", [2, 4, 6])
def test_bits_that_were_counted_early_do_not_drain_from_an_empty_buffer(kbps):
    """The buffer holds one frame. Calm ones leave it empty, and the next fills it to the brim."""
    frames = [frame for frame in clips.noise(15, 16, 16) for _ in range(6)]
    overrides = {"kbps": kbps, "buffer": 0.1, "low_delay": True, "plan.scene_cuts": False}
    _, units = parse(round_trip(frames, overrides, "fast").stream)
    assert max(8 * unit.size for unit in units[3:]) <= 1000 * kbps / FPS  # past the header's debt


def test_a_buffer_too_small_for_the_header_is_reported(notices):
    round_trip(clips.natural(3, *SIZE), {"kbps": 10, "buffer": 0.005}, "fast")
    assert "raise --buffer" in notices.text


def luma_of(frames, result):
    return [frame.y for frame in psnr(frames, result.frames).frames]


@pytest.mark.parametrize("count", [2, 3, 8, 9, 10, 11, 18, 26, 34])
@pytest.mark.parametrize("keyint", [600, 9])
def test_a_file_of_any_length_lands_on_its_rate_and_sacrifices_no_frame(count, keyint):
    frames = clips.natural(count // 2, *SIZE) + clips.zoom(count - count // 2, *SIZE)
    result = round_trip(frames, {"kbps": 16, "plan.group": 8, "keyint": keyint}, "fast")
    assert result.kbps == pytest.approx(16, rel=TOLERANCES[False])
    assert deepest_dip(luma_of(frames, result), [count // 2, count - count // 2]) < 4


def piped(frames, kbps, change=lambda encoder, number: None, **overrides):
    """The seconds of `kbps` that each frame of a live pipe takes."""
    settings = Settings.load("fast", overrides={"kbps": kbps, "low_delay": True, **overrides})
    encoder, sizes = Encoder(VideoInfo(*SIZE, FPS), settings, threads=1), []
    for number, frame in enumerate(frames):
        change(encoder, number)
        sizes += [len(packet.data) for packet in encoder.push(frame)]
    return np.array(sizes) / (125 * kbps)


@pytest.mark.parametrize("overrides", [{}, {"buffer": 1}], ids=str)
@pytest.mark.parametrize("calm_first", [True, False])
def test_a_live_pipe_is_on_its_rate_wherever_it_ends_after_a_cut(calm_first, overrides):
    calm, busy = clips.natural(55, *SIZE), clips.screen_text(55, *SIZE)
    seconds = piped((calm + busy if calm_first else busy + calm)[:80], 6, **overrides)
    rates = np.cumsum(seconds) * float(FPS) / np.arange(1, 81)
    assert abs(rates[49:] - 1).max() <= TOLERANCES[True]
    assert seconds[10:].max() <= 2


@pytest.mark.parametrize("factor", [1 / 8, 8])
def test_a_new_rate_is_followed_within_two_seconds(factor):
    def change(encoder, number):
        encoder.kbps = 16 * (factor if number >= 30 else 1)

    seconds = piped(clips.natural(80, *SIZE), 16, change, buffer=1)
    assert seconds[50:].mean() * FPS == pytest.approx(factor, rel=0.25)
    assert seconds[30:].mean() * FPS == pytest.approx(factor, rel=0.1)


@pytest.mark.parametrize("keyint", [7, 25])
def test_no_key_frame_of_a_still_live_pipe_dips_far(keyint):
    frames, overrides = clips.natural(1, *SIZE) * 80, {"kbps": 8, "keyint": keyint}
    settings = Settings.load("fast", overrides={**overrides, "low_delay": True})
    encoder = Encoder(VideoInfo(*SIZE, FPS), settings, threads=1)
    shown = [each for frame in frames for packet in encoder.push(frame) for each in packet.frames]
    assert deepest_dip([frame.y for frame in psnr(frames, shown).frames], [len(frames)]) < 4


@pytest.mark.parametrize(("keeps_colour", "most_loss"), [(True, 0.5), (False, 1)])
def test_a_flash_costs_the_other_frames_little(keeps_colour, most_loss):
    frames, overrides = clips.natural(20, *SIZE), {"kbps": 12, "plan.group": 8}
    flash = clips.grey(frames[8].y + 120.0)
    flashed = [*frames[:8], replace(frames[8], y=flash.y) if keeps_colour else flash, *frames[9:]]
    plain, disturbed = (
        np.delete(luma_of(each, round_trip(each, overrides, "fast")), 8).mean()
        for each in (frames, flashed)
    )
    assert disturbed > plain - most_loss


def test_a_surplus_never_takes_b_frames_far_below_their_anchor():
    frames = clips.natural(1, *SIZE) * 17
    settings = Settings.load("fast", overrides={"kbps": 60})
    for unit in UnitEncoder(VideoInfo(*SIZE, FPS), settings).encode(frames):
        anchor, *between = (frame.base_qp for frame in unit.frames)
        assert min(between, default=anchor) >= anchor - 2
