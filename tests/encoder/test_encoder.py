"""Ending a stream early, and the order and depth of the searches."""

from concurrent.futures import CancelledError

import pytest

from atomvc import Encoder, Settings, VideoInfo, decode
from atomvc.encoder import groups
from atomvc.encoder.lookahead.costs import Costs
from atomvc.host.sequence import HostSequence
from atomvc.host.stream import HostStream
from tests.support import clips
from tests.support.streams import FPS, encoded, parse, pixels, round_trip


def test_an_interrupt_after_a_unit_is_framed_still_leaves_a_valid_stream(monkeypatch):
    frames = clips.natural(3)
    info = VideoInfo(frames[0].width, frames[0].height, FPS)
    encoder = Encoder(info, Settings(qp=32, low_delay=True), threads=1)
    packets = [packet for frame in frames[:2] for packet in encoder.push(frame)]

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("atomvc.encoder.shown", interrupt)
        list(encoder.push(frames[2]))
    stream = b"".join(packet.data for packet in packets + encoder.abort())
    assert pixels(decode(stream)) == pixels(packet.frames[0] for packet in packets)
    assert encoder.abort() == []


def test_an_abort_stops_a_thread_before_its_next_frame(monkeypatch):
    frames, searched = clips.natural(17), []
    info = VideoInfo(frames[0].width, frames[0].height, FPS)
    settings = Settings.load("best", overrides={"kbps": 20, "plan.group": 16})
    encoder, encode_frame = Encoder(info, settings, threads=2), groups.encode_frame

    def encode_then_abort(*arguments):
        searched.append(encode_frame(*arguments))
        encoder.abort()
        return searched[-1]

    monkeypatch.setattr(groups, "encode_frame", encode_then_abort)
    assert not [packet for frame in frames for packet in encoder.push(frame)]
    with pytest.raises((CancelledError, RuntimeError)):  # or the pool refuses the next task
        list(encoder.finish())
    assert 1 <= len(searched) <= 2


@pytest.mark.parametrize("layers", [0, 1, 2])
def test_only_the_light_layers_go_without_warps(layers, monkeypatch):
    monkeypatch.setattr(Costs, "is_one_group_cheaper", lambda *_: True)
    overrides = {"qp": 28, "plan.group": 4, "plan.light_layers": layers}
    header, units = parse(round_trip(clips.zoom(9, 128, 96), overrides).stream)
    state = HostStream(HostSequence(header))
    frames = [frame for unit in units for frame in state.read_unit(unit)][1:]
    assert max(frame.slot.layer for frame in frames if frame.warp_count) == 2 - layers


@pytest.mark.parametrize("overrides", [{"qp": 34}, {"kbps": 12}], ids=str)
def test_frames_searched_several_groups_ahead_do_not_depend_on_the_threads(overrides):
    frames = clips.natural(17, 48, 32) + clips.pan(24, 48, 32)
    overrides = overrides | {"plan.group": 16, "plan.scene_cuts": False}
    assert encoded(frames, overrides, threads=3).stream == round_trip(frames, overrides).stream
