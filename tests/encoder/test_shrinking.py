"""Pictures that are coded at less than the size that they are shown at."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose

from atomvc import Encoder, Frame, Settings, SettingsError, VideoInfo, decode, inspect, psnr
from atomvc.bitstream.container_writer import stream_of
from atomvc.bitstream.formats import Tool
from atomvc.core.enlarging import enlarge
from atomvc.core.inter.interpolation import BEFORE, PHASES, SINC
from atomvc.encoder.shrinking import shrunk
from atomvc.host.pictures import frame_over, from_frame
from tests.support import clips
from tests.support.streams import FPS, encoded, parse, pixels, round_trip

SMALLER = Tool.THREE_QUARTER_SIZE | Tool.HALF_SIZE
LARGE = 352, 288


def soft(count, size=LARGE):
    """A small picture that has been blown up."""
    halved = size[0] // 2, size[1] // 2
    return [
        Frame(
            *(
                cv2.resize(plane, each, interpolation=cv2.INTER_CUBIC)
                for plane, each in zip(frame.planes, (size, halved, halved), strict=True)
            )
        )
        for frame in clips.natural(count, 64, 48)
    ]


def chosen_size(frames, overrides):
    return parse(encoded(frames, overrides, "fast").stream)[0].tools & SMALLER


def stretched(samples, length):
    """Along the first axis, as the format says."""
    places = np.floor(((np.arange(length) + 0.5) * len(samples) / length - 0.5) * PHASES + 0.5)
    whole, phases = np.divmod(places.astype(int), PHASES)
    taps = SINC[phases] / 2**15
    taps[phases == 0, BEFORE] = 1
    under = samples[(whole[:, None] - BEFORE + np.arange(8)).clip(0, len(samples) - 1)]
    return np.einsum("pt,ptx->px", taps, under).clip(0, 255)


@pytest.mark.parametrize("size", [(96, 64), (65, 43), (48, 32)], ids=str)
def test_enlarging_matches_its_twin(size):
    (frame,), i420 = clips.natural(1, 48, 32), np.zeros(2 * size[0] * size[1], np.uint8)
    enlarge(from_frame(frame), *size, np.empty(48 + 64, np.int16), i420)
    shape = (size[1] + 1) // 2, (size[0] + 1) // 2
    found = frame_over(i420[: size[0] * size[1] + 2 * shape[0] * shape[1]], *size, None)
    for small, large in zip(frame.planes, found.planes, strict=True):
        plain = stretched(stretched(small, large.shape[0]).T, large.shape[1]).T
        assert_allclose(large, plain, atol=0.6)


def test_shrinking_keeps_a_slope_where_it_was_and_drops_what_would_alias():
    y, x = np.indices((64, 96))
    smaller = shrunk(clips.grey(40 + x + y + 30 * (x % 2 - 0.5)), 48, 32).y
    assert_allclose(smaller[4:-4, 4:-4], (41 + x + y)[8:-8:2, 8:-8:2], atol=1)


@pytest.mark.parametrize("size", [(96, 64), (75, 37), (1, 1)], ids=str)
@pytest.mark.parametrize("name", ["three-quarters", "half"])
@pytest.mark.parametrize("mode", [{}, {"low_delay": True, "kbps": 200}, {"bytes": 4000}], ids=str)
def test_a_smaller_size_decodes_at_the_source_s_own(size, name, mode):
    frames = clips.natural(5, *size)
    result = round_trip(frames, {"plan.coded_size": name, **mode})
    assert parse(result.stream)[0].tools & SMALLER
    assert psnr(frames, result.frames).mean.y > 22
    assert not inspect(result.stream).bits_by_kind["unreadable"]


def test_packets_give_back_the_frames_that_were_pushed():
    frames = [replace(frame, data=bytes([index])) for index, frame in enumerate(soft(8))]
    encoder = Encoder(VideoInfo(*LARGE, FPS), Settings.load("fast", overrides={"qp": 48}), 1)
    packets = [packet for frame in frames for packet in encoder.push(frame)] + [*encoder.finish()]
    stream = b"".join(packet.data for packet in packets)
    assert parse(stream)[0].tools & SMALLER == Tool.HALF_SIZE
    assert pixels(source for packet in packets for source in packet.sources) == pixels(frames)
    assert [frame.data for frame in decode(stream)] == [frame.data for frame in frames]


def test_only_a_soft_video_at_a_low_rate_is_made_smaller():
    assert chosen_size(soft(8), {"kbps": 10})
    assert not chosen_size(soft(8), {"qp": 10})
    assert not chosen_size(clips.noise(8, *LARGE), {"qp": 48})


@pytest.mark.parametrize(
    "overrides", [{"low_delay": True}, {"plan.lookahead": 4}, {"plan.coded_size": "full"}], ids=str
)
def test_nor_is_one_whose_end_is_not_in_view_or_whose_size_is_set(overrides):
    assert not chosen_size(soft(10), {"qp": 48, **overrides})


@pytest.mark.parametrize("other", ["scalable", "shape.enabled"])
def test_masks_and_enhancements_need_the_full_size(other):
    with pytest.raises(SettingsError, match=r"plan\.coded_size = half"):
        Settings.load(overrides={"qp": 30, "plan.coded_size": "half", other: True}).check_complete()
    frames = clips.natural(2)
    frames = clips.with_moving_disc(frames) if other == "shape.enabled" else frames
    result = encoded(frames, {other: True})
    header, units = parse(result.stream)
    marked = stream_of(replace(header, tools=header.tools | Tool.HALF_SIZE), 0, units)
    assert pixels(decode(marked)) == pixels(result.frames)
