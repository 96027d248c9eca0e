"""Ending a stream early."""

import pytest

from atomvc import Encoder, Settings, VideoInfo, decode
from atomvc.stream.coded_frame import CodedFrame
from tests.support import clips
from tests.support.streams import FPS, pixels


def test_an_interrupt_after_a_unit_is_framed_still_leaves_a_valid_stream(monkeypatch):
    frames = clips.natural(3)
    info = VideoInfo(frames[0].width, frames[0].height, FPS)
    encoder = Encoder(info, Settings(qp=32, low_delay=True), threads=1)
    packets = [packet for frame in frames[:2] for packet in encoder.push(frame)]

    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(CodedFrame, "shown", interrupt)
        list(encoder.push(frames[2]))
    stream = b"".join(packet.data for packet in packets + encoder.abort())
    assert pixels(decode(stream)) == pixels(packet.frames[0] for packet in packets)
    assert encoder.abort() == []
