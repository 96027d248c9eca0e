"""The decoder gives the encoder's reconstruction, byte for byte."""

import numpy as np
import pytest

from atomvc.decoder import Decoder, decode
from atomvc.encoder import Encoder, encode
from atomvc.errors import VideoError
from atomvc.frame import Frame, VideoInfo
from atomvc.settings import Settings
from tests.support import clips
from tests.support.streams import FPS, encoded, parse, pixels, round_trip

PRESETS = ("classic", "fast", "medium", "best")


def worst_error(frames, sources):
    """The largest root mean square error of any plane of any frame."""
    return max(
        np.sqrt(np.mean((one.astype(float) - other) ** 2))
        for frame, source in zip(frames, sources, strict=True)
        for one, other in zip(frame.planes, source.planes, strict=True)
    )


def key_frames(stream):
    return [unit.first_frame for unit in parse(stream)[1] if unit.key]


@pytest.mark.parametrize("low_delay", [False, True])
@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_gives_a_likeness_of_the_source(preset, low_delay):
    frames = clips.natural(10)
    result = round_trip(frames, {"qp": 28, "low_delay": low_delay}, preset)
    assert worst_error(result.frames, frames) < 10
    assert len(result.stream) < sum(map(len, pixels(frames))) / 8


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("loop_filter", "off"),
        ("loop_filter", "light"),
        ("loop_filter", "mirrored"),
        ("loop_filter", "large"),
        ("plan.group", 1),
        ("plan.group", 3),
        ("plan.lookahead", 1),
        ("plan.importance", 0),
        ("plan.temporal_filter", 0),
        ("plan.scene_cuts", False),
        ("plan.chroma_qp_offset", -12),
        ("plan.chroma_qp_offset", 12),
        ("motion.block_tree", False),
        ("motion.fine_vectors", False),
        ("motion.pairs", False),
        ("motion.flow_reference", False),
        ("motion.warps", False),
        ("motion.lighting", False),
        ("motion.references", 1),
        ("residual.patches", 6),
        ("residual.coder", "dct"),
        ("residual.trellis", False),
        ("pursuit.dictionary", "gabor"),
        ("pursuit.entropy", "bitplane"),
        ("intra.transform", "dct"),
        ("intra.modes", "h264"),
    ],
)
def test_each_tool_can_be_changed_alone(key, value):
    frames = clips.natural(6, 40, 24)
    assert worst_error(round_trip(frames, {key: value, "qp": 28}).frames, frames) < 12


@pytest.mark.parametrize("size", [(1, 1), (2, 67), (67, 2), (8, 8), (19, 19), (175, 143)], ids=str)
@pytest.mark.parametrize(
    ("preset", "coder"), [("classic", "pursuit"), ("medium", "pursuit"), ("fast", "dct")]
)
def test_odd_and_tiny_sizes_are_kept(size, preset, coder):
    frames = clips.natural(3, *size)
    result = round_trip(frames, {"residual.coder": coder}, preset)
    assert worst_error(result.frames, frames) < 16


@pytest.mark.parametrize("content", [clips.natural, clips.noise])
@pytest.mark.parametrize("preset", ["classic", "medium"])
def test_the_ends_of_the_qp_scale_are_near_lossless_and_near_empty(preset, content):
    frames = content(4, 19, 19)
    overrides = {"plan.scene_cuts": False}
    finest, coarsest = (round_trip(frames, overrides | {"qp": qp}, preset) for qp in (0, 63))
    assert worst_error(finest.frames, frames) < 1.5
    assert len(coarsest.stream) < 100 < len(finest.stream)


@pytest.mark.parametrize("preset", ["classic", "medium"])
@pytest.mark.parametrize("qp", [0, 30, 63])
def test_swings_from_black_to_white_do_not_wrap_round(preset, qp):
    state = np.indices((16, 24)).sum(axis=0) % 2 * 255
    frames = [clips.grey(luma) for luma in (state, 0 * state, 0 * state + 255, 255 - state)]
    result = round_trip(frames, {"qp": qp, "plan.scene_cuts": False}, preset)
    if qp < 63:  # at 63, the bits to mend even a full swing cost more than its error
        assert worst_error(result.frames, frames) < (25 if qp else 1.5)


@pytest.mark.parametrize("overrides", [{"low_delay": True}, {"plan.group": 4}, {"plan.group": 32}])
def test_references_stay_in_step_over_many_units(overrides):
    round_trip(clips.natural(40, 24, 16), overrides | {"motion.references": 5})


@pytest.mark.parametrize("keyint", [1, 2, 5])
def test_key_frames_come_at_the_interval(keyint):
    result = round_trip(clips.natural(11, 24, 16), {"keyint": keyint, "plan.scene_cuts": False})
    assert key_frames(result.stream) == list(range(0, 11, keyint))


@pytest.mark.parametrize("low_delay", [False, True])
def test_a_scene_cut_gets_a_key_frame(low_delay):
    frames = clips.natural(5, 64, 48) + clips.cuts(1, 64, 48) * 5
    assert key_frames(round_trip(frames, {"low_delay": low_delay}, "fast").stream) == [0, 5]


def test_seeking_gives_the_same_frames_from_anywhere():
    result = encoded(clips.natural(14, 24, 16), {"keyint": 6, "plan.group": 4})
    for seek in range(16):
        found = decode(result.stream, seek=seek, frames=3)
        assert pixels(found) == pixels(result.frames[seek : seek + 3])


def test_masks_are_not_dropped_because_the_first_frame_has_none():
    first, *others = clips.natural(3)
    with pytest.raises(VideoError, match="frame 1 has a mask but frame 0 has none"):
        encode([first, *clips.with_moving_disc(others)], Settings(qp=32), threads=1)


def test_with_low_delay_each_frame_is_decoded_before_the_next_goes_in():
    encoder = Encoder(VideoInfo(24, 16, FPS), Settings(qp=32, low_delay=True), threads=1)
    decoder = Decoder()
    for frame in clips.natural(18, 24, 16):
        (packet,) = encoder.push(frame)
        assert len(packet.frames) == 1
        assert pixels(decoder.push(packet.data)) == pixels(packet.frames)


def test_a_stream_may_arrive_a_byte_at_a_time():
    result, decoder = encoded(clips.natural(6, 24, 16), {"keyint": 4}), Decoder()
    frames = [frame for byte in result.stream for frame in decoder.push(bytes([byte]))]
    assert pixels([*frames, *decoder.finish()]) == pixels(result.frames)


def test_the_caller_may_fill_the_same_arrays_again():
    frames = clips.natural(5, 24, 16)

    def reusing():
        own = Frame(*(plane.copy() for plane in frames[0].planes))
        for frame in frames:
            for plane, samples in zip(own.planes, frame.planes, strict=True):
                plane[:] = samples
            yield own

    settings = Settings(qp=32)
    assert encode(reusing(), settings, threads=1) == encode(iter(frames), settings, threads=1)


def test_no_frames_and_a_change_of_size_are_refused():
    with pytest.raises(VideoError, match="no frames"):
        encode([], Settings(qp=32))
    with pytest.raises(VideoError, match=r"8x8 .* 16x8"):
        encode(clips.natural(1, 16, 8) + clips.natural(1, 8, 8), Settings(qp=32), threads=1)
