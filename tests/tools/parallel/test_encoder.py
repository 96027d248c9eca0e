from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import numpy as np
import pytest

from atomvc import Encoder, Settings, SettingsError, VideoInfo, decode
from atomvc.core.tables import shipped
from atomvc.tools.parallel import splitting
from atomvc.tools.parallel.encoder import SegmentEncoder, open_encoder
from atomvc.tools.parallel.workers import Workers

INFO = VideoInfo(48, 32, Fraction(10))


@pytest.fixture
def workers():
    with ThreadPoolExecutor(1) as executor:
        yield Workers(executor, 2)


def fast(**changes):
    return Settings.load("fast", overrides=changes)


def packets_of(encoder, frames):
    return [*chain.from_iterable(map(encoder.push, frames)), *encoder.finish()]


def stream_of(packets):
    return b"".join(packet.data for packet in packets)


def assert_decodes_as_shown(packets):
    shown = [frame.to_bytes() for packet in packets for frame in packet.frames]
    assert [frame.to_bytes() for frame in decode(stream_of(packets))] == shown


def test_segments_join_into_one_stream_that_decodes_as_the_encoder_showed(frames, workers):
    packets = packets_of(SegmentEncoder(INFO, fast(qp=36, keyint=5), workers), frames[:13])
    assert [len(packet.frames) for packet in packets] == [5, 5, 3, 0]
    assert_decodes_as_shown(packets)


def test_masks_and_enhancements_survive_the_join(frames, workers):
    masks = [np.hypot(*np.ogrid[-16:16, -20 - n : 28 - n]) < 13 for n in range(6)]
    masked = [replace(frame, mask=mask) for frame, mask in zip(frames, masks, strict=False)]
    settings = fast(kbps=24, keyint=3, scalable=True, **{"shape.enabled": True})
    packets = packets_of(SegmentEncoder(INFO, settings, workers), masked)
    assert_decodes_as_shown(packets)
    assert np.array_equal([frame.mask for frame in decode(stream_of(packets))], masks)


def test_a_custom_dictionary_travels_with_the_jobs(frames, workers, tmp_path):
    path = tmp_path / "own.npz"
    np.savez(path, bases=shipped().read("gabor")["bases"][:64])
    settings = fast(qp=30, keyint=3, **{"pursuit.dictionary": str(path)})
    encoder = SegmentEncoder(INFO, settings, workers)
    path.unlink()
    assert_decodes_as_shown(packets_of(encoder, frames[:6]))


def test_a_hard_segment_takes_bits_from_an_easy_one_and_the_rate_is_met(frames, workers):
    still_then_moving = frames[:1] * 24 + frames[::2]
    packets = packets_of(SegmentEncoder(INFO, fast(kbps=8, keyint=24), workers), still_then_moving)
    assert len(packets[1].data) > 2 * len(packets[0].data)
    assert len(stream_of(packets)) == pytest.approx(4800, rel=0.02)


def test_a_long_pipe_is_coded_in_bounded_memory_and_on_its_rate(frames, workers, monkeypatch):
    monkeypatch.setattr(splitting, "LONGEST", 4)
    encoder, packets = SegmentEncoder(INFO, fast(kbps=12), workers), []
    for count, frame in enumerate(frames, 1):
        packets += encoder.push(frame)
        assert count - sum(len(packet.frames) for packet in packets) < 6 * 4
    packets += encoder.finish()
    assert len(stream_of(packets)) == pytest.approx(7200, rel=0.02)
    assert_decodes_as_shown(packets)


def test_aborting_keeps_the_segments_that_are_done(frames, monkeypatch):
    class StuckAfterOne:
        calls = 0

        def submit(self, function, *arguments):
            future, self.calls = Future(), self.calls + 1
            if self.calls == 1:
                future.set_result(function(*arguments))
            return future

    monkeypatch.setattr(splitting, "LONGEST", 3)
    encoder = SegmentEncoder(INFO, fast(qp=36), Workers(StuckAfterOne(), 2))
    assert not [packet for frame in frames[:7] for packet in encoder.push(frame)]
    assert len(list(decode(stream_of(encoder.abort())))) == 3


def test_a_clip_too_short_to_split_is_simply_encoded():
    with open_encoder(VideoInfo(48, 32, Fraction(10), 150), fast(qp=36), jobs=4) as encoder:
        assert isinstance(encoder, Encoder)


@pytest.mark.parametrize("changes", [{"low_delay": True}, {"buffer": 1}])
def test_what_needs_the_frames_in_turn_is_refused(changes):
    with (
        pytest.raises(SettingsError, match="--jobs"),
        open_encoder(INFO, fast(kbps=8, **changes), 2),
    ):
        pass
